//! The methods of arrays and iterators that are unrolled into lists.

use super::lazy::{OF_ITERATORS, is_among};
use crate::graph::Op;
use crate::syntax::Code;
use crate::syntax::describe;
use crate::syntax::lower::data::{
    Flow, Home, Integer, Kind, Lowering, Reenter, Value, mismatch, refuse, unknown_length,
};
use crate::syntax::lower::values::iterator::pair;
use crate::syntax::types::{Known, is_real, recognise, unwrapped};
use quote::ToTokens;
use syn::{BinOp, Expr, ExprMethodCall, GenericArgument};

fn iterator(items: impl IntoIterator<Item = Value>) -> Value {
    Value::list(Kind::Iterator, items)
}

impl Lowering {
    /// What iterating over the value gives.
    pub fn items(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Vec<Value>> {
        match self.plain(value.clone()) {
            Value::List(..) => Ok(self.parts_as_borrowed(value)),
            Value::Sequence(_) => self.unrolled(value, None, at),
            Value::Foreign(_) => unknown_length(at),
            other => mismatch(at, "a range or an array", &other),
        }
    }

    /// A foreign side is taken to be as long as the other one.
    pub fn zip(&mut self, a: &Value, b: &Value, at: &dyn ToTokens) -> Flow<Value> {
        let mut alongside = |known: &Value, foreign: &Value| -> Flow<(Vec<Value>, Vec<Value>)> {
            let known = self.items(known.clone(), at)?;
            let others = match self.plain(foreign.clone()) {
                Value::Foreign(_) => {
                    let nth = |i| self.apply(Code::Nth, &[foreign.clone(), Value::index(i)], at);
                    (0..known.len()).filter_map(nth).collect()
                }
                _ => self.items(foreign.clone(), at)?,
            };
            Ok((known, others))
        };
        let (first, second) = match a {
            Value::Foreign(_) => alongside(b, a).map(|(second, first)| (first, second))?,
            _ => alongside(a, b)?,
        };
        Ok(iterator(first.into_iter().zip(second).map(|(a, b)| pair(a, b))))
    }

    /// The methods that take an array by `&mut`.
    pub fn mutating_method(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        if !matches!(name, "iter_mut" | "fill" | "swap" | "copy_from_slice") {
            return Ok(None);
        }
        let (array, range) = match unwrapped(&call.receiver) {
            Expr::Index(index) => match unwrapped(&index.index) {
                Expr::Range(range) => (&index.expr, Some(range)),
                _ => (&call.receiver, None),
            },
            _ => (&call.receiver, None),
        };
        let whole = self.single_place(array)?;
        let length = self.items(self.read(&whole), array)?.len();
        let range = range.map_or(Ok(0..length), |range| self.slice_bounds(range, length))?;
        let places: Vec<_> = range.map(|i| whole.part(i)).collect();
        let values = match (name, &self.evaluate_all(&call.args)?[..]) {
            ("fill", [value]) => vec![value.clone(); places.len()],
            ("copy_from_slice", [source]) => {
                self.elements(source.clone(), Kind::Array, places.len(), &call.args)?
            }
            ("swap", [i, j]) => {
                let mut values: Vec<_> = places.iter().map(|place| self.read(place)).collect();
                let i = self.known_position(i.clone(), values.len(), &call.args[0])?;
                let j = self.known_position(j.clone(), values.len(), &call.args[1])?;
                values.swap(i, j);
                values
            }
            _ => return Ok(Some(iterator(places.into_iter().map(Value::Mutable)))),
        };
        places.iter().zip(values).for_each(|(place, value)| self.write(place, value));
        Ok(Some(Value::unit()))
    }

    /// A method of an array or an iterator, if it is one that the macro knows.
    pub fn sequence_method(
        &mut self,
        name: &str,
        receiver: &Value,
        arguments: &[Value],
        call: &ExprMethodCall,
    ) -> Flow<Option<Value>> {
        let Value::List(kind, list) = self.plain(receiver.clone()) else { return Ok(None) };
        let is_own = match kind {
            Kind::Struct(_) | Kind::Tuple | Kind::Converting => false,
            Kind::Vector | Kind::Matrix(_) => {
                matches!(name, "sum" | "product" | "fold") || !is_among(OF_ITERATORS, name)
            }
            Kind::Array => !is_among(OF_ITERATORS, name),
            Kind::Iterator => true,
        };
        if !is_own {
            return Ok(None);
        }
        let items = list.iter().cloned();
        let at: &dyn ToTokens = call.args.last().map_or(call, |last| last);
        Ok(Some(match (name, arguments) {
            ("len" | "count", []) => Value::index(list.len()),
            ("iter", []) => iterator(items.map(Value::shared)),
            ("into_iter", []) => iterator(self.parts_as_borrowed(receiver.clone())),
            ("as_slice", []) => Value::list(Kind::Array, items).shared(),
            ("copied" | "cloned", []) => iterator(items.map(|item| match item {
                Value::Foreign(node) => self.part_of(node, Code::Dereference),
                item => self.dereference(item),
            })),
            ("rev", []) => iterator(items.rev()),
            ("enumerate", []) => {
                iterator((0..).map(Value::index).zip(items).map(|(a, b)| pair(a, b)))
            }
            ("chain", [other]) => iterator(items.chain(self.items(other.clone(), at)?)),
            ("skip", [count]) => iterator(items.skip(self.count(count.clone(), at)?)),
            ("take", [count]) => iterator(items.take(self.count(count.clone(), at)?)),
            ("step_by" | "windows" | "chunks", [size]) => {
                let slice =
                    |part: &[Value]| Value::list(Kind::Array, part.iter().cloned()).shared();
                match (name, self.count(size.clone(), at)?) {
                    (_, 0) => return Ok(None),
                    ("step_by", size) => iterator(items.step_by(size)),
                    ("windows", size) => iterator(list.windows(size).map(slice)),
                    (_, size) => iterator(list.chunks(size).map(slice)),
                }
            }
            ("map", [change]) => Value::list(kind, self.each(change, items, at)?),
            ("for_each", [action]) => self.each(action, items, at).map(|_| Value::unit())?,
            ("flat_map", [expand]) => {
                let groups = self.each(expand, items, at)?;
                if groups.iter().any(|group| {
                    matches!(self.plain(group.clone()), Value::Sequence(_) | Value::Optional(..))
                }) {
                    return self.adapted("flatten", &iterator(groups), &[], at);
                }
                let groups = groups.into_iter().map(|group| self.items(group, at));
                iterator(groups.collect::<Flow<Vec<_>>>()?.concat())
            }
            ("collect" | "to_vec", [])
                if self.memory.unrolls_vectors
                    || self.facts_of(receiver).flows
                    || self.scope.home() == Home::Prelude =>
            {
                if call.turbofish.as_ref().is_some_and(|it| {
                    !describe(&it.args).contains("Vec") && describe(&it.args) != "_"
                }) {
                    return Ok(None);
                }
                Value::list(Kind::Array, items)
            }
            ("any" | "all", [test]) => {
                let mut result = self.graph.truth(name == "all");
                for outcome in self.each(test, items, at)? {
                    let holds = self.condition(outcome, at)?;
                    result = self
                        .graph
                        .build(if name == "all" { Op::And } else { Op::Or }, &[result, holds]);
                }
                Value::Condition(result)
            }
            ("fold", [start, combine]) => list.iter().try_fold(start.clone(), |total, item| {
                self.invoke(combine, vec![total, item.clone()], at)
            })?,
            ("sum" | "product", []) => self.total(name == "sum", &list, call)?,
            _ => return Ok(None),
        }))
    }

    fn each(
        &mut self,
        function: &Value,
        items: impl Iterator<Item = Value>,
        at: &dyn ToTokens,
    ) -> Flow<Vec<Value>> {
        items.map(|item| self.invoke(function, vec![item], at)).collect()
    }

    /// The sum or the product.
    pub fn total(&mut self, is_sum: bool, items: &[Value], call: &ExprMethodCall) -> Flow<Value> {
        let op =
            if is_sum { BinOp::Add(Default::default()) } else { BinOp::Mul(Default::default()) };
        let ty = call.turbofish.as_ref().and_then(|list| match list.args.first() {
            Some(GenericArgument::Type(ty)) => Some(ty),
            _ => None,
        });
        if let Some(key) = items.first().and_then(|first| self.plain(first.clone()).struct_key())
            && let Some(total) = self.total_of_structs(key, iterator(items.to_vec()), call)?
        {
            return Ok(total);
        }
        let mut terms = Vec::new();
        for item in items {
            terms.push(match self.plain(item.clone()) {
                item if ty.is_some_and(is_real) => Value::Real(self.operand(item, call)?),
                item => item,
            });
        }
        let Some((first, rest)) = terms.split_first() else {
            // The standard library's empty sum is the negative zero.
            return Ok(match ty.map(recognise) {
                Some(Known::Integer(ty)) => {
                    Value::Integer(Integer { value: (!is_sum).into(), ty: Some(ty) })
                }
                _ => self.number(if is_sum { -0.0 } else { 1.0 }),
            });
        };
        rest.iter().try_fold(first.clone(), |total, term| {
            self.step()?;
            self.binary(&op, total, term.clone(), call)
        })
    }

    /// What the `Sum` or `Product` of a struct of the user's gives, which need not be what `+` does.
    pub fn total_of_structs(
        &mut self,
        key: u64,
        items: Value,
        call: &ExprMethodCall,
    ) -> Flow<Option<Value>> {
        if self.type_of_key(key).items.home == Home::Prelude {
            return Ok(None);
        }
        let mut found = self.members(&call.method.to_string());
        found.retain(|it| {
            it.impl_block().is_some_and(|block| block.trait_.is_some())
                && self.owner_type(it).is_some_and(
                    |ty| matches!(recognise(&ty), Known::Struct(owner, _) if owner == key),
                )
        });
        match &found[..] {
            [only] => self.call_declared(only.clone(), Vec::new(), vec![items], call).map(Some),
            _ => refuse(
                &call.method,
                format!(
                    "cannot differentiate `{}` of `{}`s; mark the one `impl` block for that `#[iode::differentiable]`, or write a `fold`",
                    call.method,
                    self.type_name(key)
                ),
            ),
        }
    }
}
