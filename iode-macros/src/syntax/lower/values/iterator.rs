//! Iterators that are not unrolled, and the loops that consume them.

use crate::graph::Id;
use crate::syntax::layout::{Inside, Layout};
use crate::syntax::lower::data::{
    Binding, Callable, Cause, Flow, Indexed, ItemAt, Jump, Kind, Lowering, MAX_ROUNDS, Round,
    Sequence, Stop, Value, mismatch, refuse, unknown_length,
};
use crate::syntax::mentions::Mentions;
use quote::ToTokens;
use std::rc::Rc;

impl Indexed {
    pub fn value(
        length: Option<Value>,
        item: impl Fn(&mut Lowering, &Value) -> Flow<Value> + 'static,
    ) -> Value {
        Self { length, item: Rc::new(item) }.into()
    }

    /// The iterator of this length whose item at each position is this one's at `source(position)`.
    pub fn rearranged(
        self,
        length: Option<Value>,
        source: impl Fn(&mut Lowering, &Value) -> Value + 'static,
    ) -> Value {
        Self::value(length, move |this, position| {
            let position = source(this, position);
            (self.item)(this, &position)
        })
    }
}

impl From<Indexed> for Value {
    fn from(indexed: Indexed) -> Self {
        Self::Sequence(Rc::new(Sequence::Indexed(indexed)))
    }
}

pub fn nested(walk: impl Fn(&mut Lowering, &mut Round<'_>) -> Flow<()> + 'static) -> Value {
    Value::Sequence(Rc::new(Sequence::Nested(Box::new(walk))))
}

pub fn pair(first: Value, second: Value) -> Value {
    Value::list(Kind::Tuple, [first, second])
}

impl Lowering {
    /// What iterating over the value gives.
    pub fn indexed(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Indexed> {
        let (table, tokens) = (self.plain(value.clone()), at.to_token_stream());
        if let Value::Sequence(sequence) = &table {
            match &**sequence {
                Sequence::Indexed(indexed) => return Ok(indexed.clone()),
                Sequence::Effectful(inner) => {
                    return self.indexed(Value::Sequence(inner.clone()), at);
                }
                Sequence::Nested(_) => {
                    return refuse(
                        at,
                        "the macro cannot count the items after `filter` or `flat_map`; `collect` them first",
                    );
                }
                Sequence::View(_) => {}
            }
        }
        if let (Inside::Map(value), Value::Foreign(node)) = (self.inside(&table), &table) {
            let other = |inside| Layout::Other { is_large: false, inside };
            let entry = other(Inside::Tuple(vec![other(Inside::Unknown), (**value).clone()]));
            let entries =
                Self::own_code(quote::quote!(::std::vec::Vec::from_iter(__iode_own_0.iter())), 1);
            let entries =
                Value::Foreign(self.harmless(entries, &[*node], proc_macro2::Span::call_site));
            let entries = self.hinted(entries, Some(Layout::Table(entry.into())));
            let length = Some(self.length(&entries, at)?);
            let item = move |this: &mut Self, position: &Value| {
                this.element_at(&entries, position, &tokens)
            };
            return Ok(Indexed { length, item: Rc::new(item) });
        }
        let length = Some(self.length(&table, at)?);
        let item: Rc<ItemAt> = match (table.view().cloned(), &value) {
            (Some(view), _)
                if matches!(value, Value::Mutable(_))
                    || (view.is_mutable && !matches!(value, Value::Shared(_))) =>
            {
                Rc::new(move |this, position| {
                    let slot = this.slot_at(&view, position);
                    Ok(this.reference(slot))
                })
            }
            _ if matches!(table, Value::List(..)) => {
                let items = self.parts_as_borrowed(value);
                Rc::new(move |this, position| this.pick(&items, position.clone(), &tokens))
            }
            // An outside table is nearly always walked by reference.
            (_, Value::Shared(_) | Value::Foreign(_)) => Rc::new(move |this, position| {
                this.element_at(&table, position, &tokens).map(Value::shared)
            }),
            _ => Rc::new(move |this, position| this.element_at(&table, position, &tokens)),
        };
        Ok(Indexed { length, item })
    }

    /// The same, with the items collected first if they can only be walked through.
    pub fn counted(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Indexed> {
        if !self.memory.is_on && self.indexed(value.clone(), at).is_err() {
            let items = Value::list(Kind::Iterator, self.listed(value, at)?);
            return self.indexed(items, at);
        }
        self.indexed(value.clone(), at).or_else(|refusal| match self.collect(value, false, at) {
            Ok(items) => self.indexed(items.into(), at),
            Err(_) => Err(refusal),
        })
    }

    /// The items of a long sequence that must have just `count`, or else few enough to unroll.
    pub fn unrolled(
        &mut self,
        value: Value,
        count: Option<usize>,
        at: &dyn ToTokens,
    ) -> Flow<Vec<Value>> {
        if !self.memory.is_on {
            let items = Value::list(Kind::Array, self.listed(value, at)?);
            return match count {
                Some(count) => self.elements(items, Kind::Array, count, at),
                None => Ok(self.parts_as_borrowed(items)),
            };
        }
        let Indexed { length, item } = self.indexed(value, at)?;
        let Some((length, count)) =
            length.and_then(|it| count.or(it.short()).map(|count| (it, count)))
        else {
            return unknown_length(at);
        };
        let length = self.required("Length", &length, &Value::index(count), at);
        // Each position comes from the checked length, so that the check is not dropped as unused.
        let position = |this: &mut Self, i: usize| this.minus(&length, &Value::index(count - i));
        (0..count)
            .map(|i| {
                let position = position(self, i);
                item(self, &position)
            })
            .collect()
    }

    pub fn for_each(
        &mut self,
        source: Value,
        at: &dyn ToTokens,
        round: &mut Round<'_>,
    ) -> Flow<()> {
        match self.plain(source.clone()) {
            Value::Sequence(sequence) => match &*sequence {
                Sequence::Nested(walk) => return walk(self, round),
                Sequence::Effectful(inner) => {
                    return self.for_each(Value::Sequence(inner.clone()), at, round);
                }
                _ => {}
            },
            Value::List(..) => {
                return self
                    .parts_as_borrowed(source)
                    .into_iter()
                    .try_for_each(|item| self.scoped(|this| round(this, item)));
            }
            Value::Optional(present, content) => {
                return self.only_if(present, at, &mut |this| round(this, (*content).clone()));
            }
            Value::Foreign(_) if !self.memory.is_on => return unknown_length(at),
            Value::Foreign(_) => {}
            other => return mismatch(at, "a range or an array", &other),
        }
        let Indexed { length, item } = self.indexed(source, at)?;
        let mut round = |this: &mut Self, position: Value| {
            let item = item(this, &position)?;
            round(this, item)
        };
        if self.memory.is_on {
            return self.count_to(length.as_ref(), at, &mut round);
        }
        // An endless iterator is unrolled for as long as it is known to go on.
        let (count, entry) = (length.map(|length| self.count(length, at)).transpose()?, self.path);
        for position in 0..count.unwrap_or(MAX_ROUNDS) {
            self.step()?;
            self.scoped(|this| round(this, Value::index(position)))?;
            if count.is_none() && self.path != entry {
                break;
            }
        }
        count.map_or_else(|| unknown_length(at), |_| Ok(()))
    }

    pub fn fold(
        &mut self,
        source: Value,
        start: Value,
        at: &dyn ToTokens,
        combine: &mut dyn FnMut(&mut Self, Value, Value) -> Flow<Value>,
    ) -> Flow<Value> {
        self.with_variable(start, |this, cell| {
            this.for_each(source, at, &mut |this, item| {
                this.cells[cell] = combine(this, this.cells[cell].clone(), item)?;
                Ok(())
            })
        })
    }

    pub fn mapped(
        &mut self,
        source: Value,
        at: &dyn ToTokens,
        change: impl Fn(&mut Self, Value) -> Flow<Value> + 'static,
    ) -> Value {
        if let Ok(Indexed { length, item }) = self.indexed(source.clone(), at) {
            return Indexed::value(length, move |this, position| {
                item(this, position).and_then(|it| change(this, it))
            });
        }
        let at = at.to_token_stream();
        nested(move |this, round| {
            this.for_each(source.clone(), &at, &mut |this, item| {
                change(this, item).and_then(|it| round(this, it))
            })
        })
    }

    /// The items, if it is known while compiling which there are.
    pub fn listed(&mut self, source: Value, at: &dyn ToTokens) -> Flow<Vec<Value>> {
        let (mut items, entry) = (Vec::new(), self.path);
        self.for_each(source, at, &mut |this, item| {
items.push(item);
if this.path == entry { Ok(()) } else { Cause::UnknownLength.refuse(at, "the macro must know which items remain; `map` the others to `0.0` with an `if`") }
})?;
        Ok(items)
    }

    /// Runs `round` for each item, until it gives a condition that holds.
    pub fn until(
        &mut self,
        source: Value,
        at: &dyn ToTokens,
        round: &mut dyn FnMut(&mut Self, Value) -> Flow<Id>,
    ) -> Flow<()> {
        let target = self.targets.len();
        let outcome = self.region(Jump::Satisfied, None, at, |this| {
            this.for_each(source, at, &mut |this, item| {
                let is_satisfied = round(this, item)?;
                this.only_if(is_satisfied, at, &mut |this| {
                    let arrival = this.arrival(Value::unit());
                    this.targets[target].arrivals.push(arrival);
                    Err(Stop::Left)
                })
            })?;
            Ok(Value::unit())
        });
        outcome.map(drop)
    }

    /// Runs `body` with a variable of its own, and gives what is left in that.
    pub fn with_variable(
        &mut self,
        start: Value,
        body: impl FnOnce(&mut Self, usize) -> Flow<()>,
    ) -> Flow<Value> {
        self.scoped(|this| {
            let cell = this.cells.len();
            this.cells.push(start);
            body(this, cell).map(|()| this.cells[cell].clone())
        })
    }

    /// Whether the closure, or one in the iterator, may change a variable outside it.
    pub fn has_effects(&self, value: &Value) -> bool {
        match self.plain(value.clone()) {
            Value::Sequence(sequence) => matches!(*sequence, Sequence::Effectful(_)),
            Value::Callable(callable) => {
                let Callable::Closure(closure, scope) = &*callable else { return false };
                let mentions = Mentions::of(&closure.clone().into());
                mentions.names.keys().filter_map(|name| Some((name, scope.variable(name)?))).any(
                    |(name, binding)| {
                        let value = self.value_of(binding);
                        let is_mutable = matches!(binding, Binding::Cell(_))
                            || matches!(value, Value::Mutable(_) | Value::Slot(_))
                            || value.view().is_some_and(|view| view.is_mutable);
                        let is_lent = matches!(value, Value::Mutable(_))
                            || mentions.receivers.contains(name)
                                && !matches!(value, Value::Real(_) | Value::Integer(_));
                        is_mutable && (mentions.changed.contains(name) || is_lent)
                            || self.has_effects(&value)
                    },
                )
            }
            _ => false,
        }
    }
}
