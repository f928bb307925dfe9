//! Branches. One that is not known runs both arms and merges their values.

use crate::graph::Id;
use crate::syntax::Code;
use crate::syntax::lower::data::{
    Arrival, Callable, Cause, Equality, Flow, Kind, Lowering, Reenter, Stop, Value, mismatch,
    refuse, unknown_length,
};
use quote::ToTokens;
use std::rc::Rc;
use syn::parse_quote;

impl Value {
    /// Whether they are one value, as far as that is plain to see.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Real(a), Self::Real(b))
            | (Self::Condition(a), Self::Condition(b))
            | (Self::Foreign(a), Self::Foreign(b)) => a == b,
            (Self::Equality(a), Self::Equality(b)) => (a.left, a.right) == (b.left, b.right),
            (Self::Integer(a), Self::Integer(b)) => a.value == b.value,
            (Self::List(_, a), Self::List(_, b)) => Rc::ptr_eq(a, b),
            (Self::Callable(a), Self::Callable(b)) => Rc::ptr_eq(a, b),
            (Self::Sequence(a), Self::Sequence(b)) => Rc::ptr_eq(a, b),
            (Self::Slot(a), Self::Slot(b)) => Rc::ptr_eq(a, b),
            (Self::Optional(p, a), Self::Optional(q, b)) => p == q && Rc::ptr_eq(a, b),
            (Self::Shared(a), Self::Shared(b)) => a.is_same(b),
            (Self::Mutable(a), Self::Mutable(b)) => a == b,
            _ => false,
        }
    }
}

impl Lowering {
    /// Runs `arm` for each value that `condition` can have, and merges the outcomes.
    pub fn either(
        &mut self,
        condition: Id,
        at: &dyn ToTokens,
        mut arm: impl FnMut(&mut Self, bool) -> Flow<Value>,
    ) -> Flow<Value> {
        if let Some(taken) = self.graph.as_truth(condition) {
            return arm(self, taken);
        }
        let (entry, jumps, cells) = (self.path, self.pending_jumps(), self.cells.clone());
        let mut arrivals = Vec::new();
        for (taken, condition) in [(true, condition), (false, self.graph.not(condition))] {
            self.path = self.graph.and(entry, condition);
            let outcome = arm(self, taken);
            let cells = std::mem::replace(&mut self.cells, cells.clone());
            match outcome {
                Ok(value) => arrivals.push(Arrival { condition, path: self.path, value, cells }),
                Err(Stop::Left) => {}
                Err(stop) => return Err(stop),
            }
        }
        self.join(arrivals, (self.pending_jumps() == jumps).then_some(entry), at)
    }

    /// Runs `body`, which assigns to nothing, for where the condition holds.
    pub fn on_path<T>(&mut self, condition: Id, body: impl FnOnce(&mut Self) -> T) -> T {
        let entry = self.path;
        self.path = self.graph.and(entry, condition);
        let result = body(self);
        self.path = entry;
        result
    }

    pub fn only_if(
        &mut self,
        condition: Id,
        at: &dyn ToTokens,
        action: &mut dyn FnMut(&mut Self) -> Flow<()>,
    ) -> Flow<()> {
        let outcome = self.either(condition, at, |this, taken| {
            if taken { this.scoped(&mut *action) } else { Ok(()) }.map(|()| Value::unit())
        });
        outcome.map(drop)
    }

    /// The value that is `then` where `condition` holds and `otherwise` elsewhere.
    pub fn merge(
        &mut self,
        condition: Id,
        then: Value,
        otherwise: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        use Value::{Condition, Foreign, List, Real, Shared, Unset};
        if let Some(truth) = self.graph.as_truth(condition) {
            return Ok(if truth { then } else { otherwise });
        }
        if let (&Foreign(a), &Foreign(b)) = (&then, &otherwise)
            && let Some(common) = self.common_integer(a, b)
        {
            return Ok(Foreign(common));
        }
        Ok(match (&then, &otherwise) {
            (Unset, _) => otherwise,
            (_, Unset) => then,
            _ if then.is_same(&otherwise) => then,
            (Shared(_), _) | (_, Shared(_)) => {
                let [then, otherwise] = [then, otherwise].map(|arm| match arm {
                    Foreign(node) => self.part_of(node, Code::Dereference),
                    arm => self.plain(arm),
                });
                self.merge(condition, then, otherwise, at)?.shared()
            }
            (Value::Optional(..), _) | (_, Value::Optional(..)) => {
                self.merge_options(condition, [then, otherwise], at)?
            }
            (Value::Sequence(_), _) | (_, Value::Sequence(_)) if !self.memory.is_on => {
                return unknown_length(at);
            }
            (Value::Sequence(_), _) | (_, Value::Sequence(_)) => {
                self.merge_long(condition, then, otherwise, at)?
            }
            (Value::Callable(_), Value::Callable(_)) => {
                Value::Callable(Rc::new(Callable::Choice(condition, [then, otherwise])))
            }
            // A number that `into` or `zeros` has left where a complex one belongs.
            (Real(_), List(Kind::Struct(_), _)) => {
                let then = self.shaped_like(&otherwise, then, at)?;
                self.merge(condition, then, otherwise, at)?
            }
            (List(Kind::Struct(_), _), Real(_)) => {
                let otherwise = self.shaped_like(&then, otherwise, at)?;
                self.merge(condition, then, otherwise, at)?
            }
            (Real(_), _) | (_, Real(_)) => {
                let (a, b) = (self.real(then, at)?, self.real(otherwise, at)?);
                Real(self.graph.select(condition, a, b))
            }
            (Value::Equality(a), Value::Equality(b)) => Value::Equality(Equality {
                left: self.graph.select(condition, a.left, b.left),
                right: self.graph.select(condition, a.right, b.right),
                text: a.text.clone(),
            }),
            (Condition(_) | Value::Equality(_), _) | (_, Condition(_) | Value::Equality(_)) => {
                let (a, b) = (self.condition(then, at)?, self.condition(otherwise, at)?);
                Condition(self.graph.select_conditions(condition, a, b))
            }
            (List(Kind::Struct(a), _), List(Kind::Struct(b), _)) if a != b => {
                return refuse(
                    at,
                    "cannot choose between values of two types at run time; make them variants of a marked enum",
                );
            }
            (List(_, a), List(_, b)) if a.len() != b.len() && !self.memory.is_on => {
                return Cause::UnknownLength.refuse(at, "the macro must know how long this list is in each branch; give both the same length");
            }
            (List(kind, items), _) | (_, List(kind, items)) => {
                let (kind, count) = (*kind, items.len());
                let then = self.elements(then, kind, count, at)?;
                let pairs = then.into_iter().zip(self.elements(otherwise, kind, count, at)?);
                let merged: Flow<Vec<_>> =
                    pairs.map(|(a, b)| self.merge(condition, a, b, at)).collect();
                Value::list(kind, merged?)
            }
            _ => {
                let operands = [Condition(condition), then.clone(), otherwise.clone()];
                match self.apply(Code::Choose, &operands, at) {
                    Some(chosen) if self.is_integer(&then) => self.as_integer(chosen),
                    Some(chosen) => {
                        if operands.iter().any(|it| self.is_parametric_number(it))
                            && let (Ok(a), Ok(b)) = (self.real(then, at), self.real(otherwise, at))
                        {
                            let number = Real(self.graph.select(condition, a, b));
                            self.note_number(&chosen, Some(number));
                        }
                        chosen
                    }
                    None => {
                        let noun = then.noun();
                        return refuse(
                            at,
                            format!("cannot choose {noun} at run time; choose between numbers"),
                        );
                    }
                }
            }
        })
    }

    /// Whether this is an `Option` that the macro has made, or `None` as written.
    pub fn is_option(&self, value: &Value) -> bool {
        match self.plain(value.clone()) {
            Value::Foreign(node) => {
                matches!(&self.foreign.codes[self.code_of(node)].code, Code::Written(it) if it.source.to_string() == "None")
            }
            other => matches!(other, Value::Optional(..)),
        }
    }

    /// `present.then(make)`.
    pub fn some_if(
        &mut self,
        present: Id,
        at: &dyn ToTokens,
        mut make: impl FnMut(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let content = self
            .either(present, at, |this, taken| if taken { make(this) } else { Ok(Value::Unset) })?;
        Ok(Value::Optional(present, Rc::new(content)))
    }

    /// The condition that the `Option` holds something, and what it then holds.
    pub fn opened(&mut self, option: Value, at: &dyn ToTokens) -> Flow<(Id, Value)> {
        match self.plain(option.clone()) {
            Value::Optional(present, content) if matches!(option, Value::Shared(_)) => {
                return Ok((present, Value::Shared(content)));
            }
            Value::Optional(present, content) => return Ok((present, (*content).clone())),
            Value::Foreign(node) if self.foreign.contents.contains_key(&node) => {
                return Ok((self.graph.truth(true), Value::Real(self.foreign.contents[&node])));
            }
            _ if self.is_option(&option) => return Ok((self.graph.truth(false), Value::Unset)),
            Value::Foreign(_) => {}
            other => return mismatch(at, "an `Option`", &other),
        }
        self.scoped(|this| {
            let pattern = parse_quote!(::core::option::Option::Some(__iode_content));
            let present = this.foreign_fields(&pattern, option, true)?;
            Ok((present, this.evaluate(&parse_quote!(__iode_content))?))
        })
    }

    fn merge_options(
        &mut self,
        condition: Id,
        [then, otherwise]: [Value; 2],
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        // Each arm's value exists only on its own path.
        let (entry, opposite) = (self.path, self.graph.not(condition));
        let [a, b] = [(condition, then), (opposite, otherwise)].map(|(holds, arm)| {
            self.path = self.graph.and(entry, holds);
            self.opened(arm, at)
        });
        self.path = entry;
        let (a, b) = (a?, b?);
        let present = self.graph.select_conditions(condition, a.0, b.0);
        self.some_if(present, at, |this| this.merge(condition, a.1.clone(), b.1.clone(), at))
    }
}
