//! The variables that a loop changes, which pass from round to round through memory.

use crate::graph::{Extent, Facts, Id, Op, Storage};
use crate::syntax::Code;
use crate::syntax::lower::data::{Element, Flow, Lowering, Place, Value, View, mismatch, refuse};
use proc_macro2::Span;
use quote::ToTokens;

/// How a variable is kept. A later one can stand in for an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keeping {
    Opaque,
    Number,
    Truth,
    /// An `Option` of numbers.
    Optional,
    /// A list that grows, whose length is kept.
    Length,
    /// A list that is replaced, and so is also copied.
    Contents,
}

pub struct Carried {
    pub place: Place,
    keeping: Keeping,
    variable: usize,
    /// Those for the numbers that an `Option` holds.
    contents: Vec<usize>,
    /// Its value before the loop, with any list moved to an array of its own.
    initial: Value,
}

/// The numbers in a value that has nothing else.
fn numbers_in(value: &Value) -> Option<Vec<Id>> {
    match value {
        Value::Real(number) => Some(vec![*number]),
        Value::Shared(inner) => numbers_in(inner),
        Value::List(_, parts) => {
            parts.iter().map(numbers_in).collect::<Option<Vec<_>>>().map(|it| it.concat())
        }
        _ => None,
    }
}

fn with_numbers(shape: &Value, numbers: &mut dyn Iterator<Item = Id>) -> Value {
    match shape {
        Value::Shared(inner) => with_numbers(inner, numbers).shared(),
        Value::List(kind, parts) => {
            Value::list(*kind, Vec::from_iter(parts.iter().map(|it| with_numbers(it, numbers))))
        }
        _ => numbers.next().map_or(Value::Unset, Value::Real),
    }
}

impl Lowering {
    /// The places that differ from what they were at the `start` of the round, and are not yet
    /// kept in a way that fits.
    pub fn newly_carried(
        &mut self,
        start: &[Value],
        carried: &[Carried],
        at: &dyn ToTokens,
    ) -> Flow<Vec<(Place, Keeping, Value)>> {
        let mut pending: Vec<_> =
            start.iter().enumerate().map(|(cell, old)| (Place::whole(cell), old.clone())).collect();
        let mut newly = Vec::new();
        while let Some((place, old)) = pending.pop() {
            let new = self.read(&place);
            if old.is_same(&new) || matches!(old, Value::Unset) {
                continue;
            } else if let (Value::List(_, parts), Value::List(..)) = (&old, &new) {
                pending.extend(
                    parts.iter().enumerate().map(|(i, part)| (place.part(i), part.clone())),
                );
                continue;
            }
            let keeping = match (&self.dereference(old.clone()), &self.dereference(new.clone())) {
                _ if matches!(old, Value::Mutable(_)) => None,
                (_, Value::Optional(_, content)) => numbers_in(content).map(|_| Keeping::Optional),
                (Value::Real(_), _) | (_, Value::Real(_)) => Some(Keeping::Number),
                (Value::Condition(_) | Value::Equality(_), _)
                | (_, Value::Condition(_) | Value::Equality(_)) => Some(Keeping::Truth),
                (Value::Integer(_) | Value::Foreign(_), Value::Integer(_) | Value::Foreign(_)) => {
                    Some(Keeping::Opaque)
                }
                (old, new) => old.view().zip(new.view()).filter(|(old, _)| !old.is_mutable).map(
                    |(old, new)| {
                        let stays = old.array == new.array && old.offset.is_same(&new.offset);
                        if stays { Keeping::Length } else { Keeping::Contents }
                    },
                ),
            };
            let Some(keeping) = keeping else {
                let noun = old.noun();
                return refuse(
                    at,
                    format!(
                        "this loop replaces {noun}; change only numbers, integers, conditions and arrays of numbers"
                    ),
                );
            };
            if !carried.iter().any(|it| it.place == place && it.keeping >= keeping) {
                newly.push((place, keeping, new));
            }
        }
        Ok(newly)
    }

    pub fn begin_carrying(
        &mut self,
        (place, keeping, later): (Place, Keeping, Value),
        at: &dyn ToTokens,
    ) -> Flow<Carried> {
        let mut initial = self.read(&place);
        if let (Keeping::Contents, Some(view)) = (keeping, self.plain(initial.clone()).view()) {
            initial = View { is_fresh: false, ..self.copy_of(view, at)? }.into();
        }
        let mut contents = Vec::new();
        if let (Keeping::Optional, Value::Optional(_, shape)) = (keeping, self.plain(later)) {
            let (present, content) = self.opened(initial, at)?;
            let blank = self.blank_like(&shape);
            let blank = if let Value::Shared(_) = *shape { blank.shared() } else { blank };
            let count = numbers_in(&blank).map_or(0, |it| it.len());
            contents.extend((0..count).map(|_| self.allocate(Storage::Number, Facts::default())));
            initial = Value::Optional(present, self.merge(present, content, blank, at)?.into());
        }
        let is_number = matches!(keeping, Keeping::Number | Keeping::Truth | Keeping::Optional);
        let variable = self
            .allocate(if is_number { Storage::Number } else { Storage::Opaque }, Facts::default());
        let carried = Carried { place, keeping, variable, contents, initial };
        self.store_variable(&carried, carried.initial.clone(), at)?;
        Ok(carried)
    }

    fn store_variable(&mut self, carried: &Carried, value: Value, at: &dyn ToTokens) -> Flow<()> {
        let (value, mut guard) = (self.plain(value), self.graph.truth(true));
        let node = match carried.keeping {
            Keeping::Number => self.operand(value, at)?,
            Keeping::Optional => {
                let (present, content) = self.opened(value, at)?;
                let numbers = if let Value::Unset = content {
                    Some(Vec::new())
                } else {
                    numbers_in(&content)
                };
                let Some(numbers) = numbers else {
                    return mismatch(at, "an `Option` of numbers", &content);
                };
                for (&variable, number) in carried.contents.iter().zip(numbers) {
                    self.store_under(guard, variable, Extent::Variable, number);
                }
                self.encoded(&Element::Truth, Value::Condition(present), at)?
            }
            Keeping::Truth => {
                let condition = Value::Condition(self.condition(value, at)?);
                self.encoded(&Element::Truth, condition, at)?
            }
            _ => {
                let kept = value.view().map_or(&value, |view| &view.length).clone();
                let kept = self.integer(kept, at)?;
                let (node, full) = (self.index_node(&kept), self.guard());
                guard = self.widened_guard(full, &[node]);
                node
            }
        };
        self.store_under(guard, carried.variable, Extent::Variable, node);
        Ok(())
    }

    pub fn store_carried(&mut self, carried: &[Carried], at: &dyn ToTokens) -> Flow<()> {
        let own = |it: &Carried| {
            it.initial.view().filter(|_| it.keeping == Keeping::Contents).map(|view| view.array)
        };
        let mut copies = Vec::new();
        for it in carried {
            let value = self.plain(self.read(&it.place));
            let (Some(array), Some(view)) = (own(it), value.view()) else { continue };
            // Two lists may have been exchanged.
            let is_in_the_way = carried.iter().any(|other| own(other) == Some(view.array));
            copies
                .push((array, if is_in_the_way { self.copy_of(view, at)? } else { view.clone() }));
        }
        copies.iter().try_for_each(|(array, view)| self.copy_into(*array, view, at))?;
        carried.iter().try_for_each(|it| self.store_variable(it, self.read(&it.place), at))
    }

    pub fn load_carried(&mut self, carried: &[Carried]) {
        for Carried { place, keeping, variable, contents, initial } in carried {
            let mut value = match keeping {
                Keeping::Number => Value::Real(self.load(*variable, None)),
                Keeping::Truth | Keeping::Optional => {
                    let (number, zero) = (self.load(*variable, None), self.graph.number(0.0));
                    Value::Condition(self.graph.compare(Op::Equal, number, zero))
                }
                _ => {
                    let (option, guard) = (self.load_opaque(*variable), self.guard());
                    Value::Foreign(self.node(Code::Present, guard, &[option], Span::call_site))
                }
            };
            if let (Value::Optional(_, shape), &Value::Condition(present)) = (initial, &value) {
                let numbers = Vec::from_iter(contents.iter().map(|&it| self.load(it, None)));
                value =
                    Value::Optional(present, with_numbers(shape, &mut numbers.into_iter()).into());
            } else if let Some(view) = self.plain(initial.clone()).view() {
                value = View { length: self.as_integer(value), ..view.clone() }.into();
            } else if self.is_integer(initial) {
                value = self.as_integer(value);
            }
            self.write(place, if let Value::Shared(_) = initial { value.shared() } else { value });
        }
    }
}
