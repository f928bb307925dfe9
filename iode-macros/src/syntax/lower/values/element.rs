//! The elements and parts of lists, long arrays and outside tables.

use super::matrix::named_entry;
use crate::graph::Id;
use crate::syntax::lower::data::{
    Element, Flow, Kind, Lowering, Slot, Value, View, misfit, mismatch, refuse,
};
use crate::syntax::{Code, counted};
use proc_macro2::Span;
use quote::ToTokens;
use std::rc::Rc;
use syn::{BinOp, Member};

impl Lowering {
    pub fn length(&mut self, table: &Value, at: &dyn ToTokens) -> Flow<Value> {
        let length = match (table, table.view()) {
            (_, Some(view)) => Some(view.length.clone()),
            (Value::List(_, items), _) => Some(Value::index(items.len())),
            (Value::Foreign(node), _) => {
                Some(Value::Foreign(self.harmless(Code::Length, &[*node], Span::call_site)))
            }
            _ => None,
        };
        match length {
            Some(length) => Ok(self.as_integer(length)),
            None => mismatch(at, "an array", table),
        }
    }

    /// The element of a view, a list or a foreign table at a position that is known to be inside.
    pub fn element_at(
        &mut self,
        table: &Value,
        position: &Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        match (table, table.view()) {
            (_, Some(view)) => {
                if self.flows(view.array) {
                    self.passive_index(position, at)?;
                }
                let slot = self.slot_at(view, position);
                Ok(self.fetch(&slot))
            }
            (Value::List(_, items), _) => self.pick(items, position.clone(), at),
            _ => Ok(self
                .apply(Code::At, &[table.clone(), position.clone()], at)
                .unwrap_or(Value::Unset)),
        }
    }

    /// The part of a table that is known to be inside.
    pub fn part(
        &mut self,
        table: &Value,
        start: &Value,
        length: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let view = match (table, table.view()) {
            (_, Some(view)) => view.clone(),
            (Value::List(_, items), _) if !self.memory.is_on => {
                let (start, length) = (self.count(start.clone(), at)?, self.count(length, at)?);
                return Ok(Value::list(
                    Kind::Array,
                    items.iter().skip(start).take(length).cloned(),
                )
                .shared());
            }
            (Value::List(..), _) => self.collect(table.clone(), true, at)?,
            _ => {
                return Ok(self
                    .apply(Code::Part, &[table.clone(), start.clone(), length], at)
                    .unwrap_or(Value::Unset));
            }
        };
        let Slot { offset, element, .. } = self.slot_at(&view, start);
        Ok(View { offset, length, element: Some(element), is_copy: false, ..view }.into())
    }

    /// A mutable reference to the element.
    pub fn reference(&mut self, slot: Slot) -> Value {
        match slot.element {
            Element::Row(row) => {
                View { array: slot.array, offset: slot.offset, is_mutable: true, ..*row }.into()
            }
            _ => Value::Slot(Rc::new(slot)),
        }
    }

    /// The item at a position that need not be known.
    pub fn pick(&mut self, items: &[Value], position: Value, at: &dyn ToTokens) -> Flow<Value> {
        let mut chosen = None;
        for (condition, position) in self.positions(position, items.len(), at)? {
            let item = items[position].clone();
            let otherwise = match (chosen, &item) {
                (Some(chosen), _) => chosen,
                (None, Value::Real(_)) => self.number(f64::NAN),
                (None, _) => Value::Unset,
            };
            chosen = Some(self.merge(condition, item, otherwise, at)?);
        }
        Ok(chosen.unwrap_or(Value::Unset))
    }

    pub fn known_position(
        &mut self,
        index: Value,
        length: usize,
        at: &dyn ToTokens,
    ) -> Flow<usize> {
        let index = self.known_integer(index, at)?.value;
        match usize::try_from(index) {
            Ok(position) if position < length => Ok(position),
            _ => {
                let elements = counted(length, "element");
                misfit(
                    at,
                    format!(
                        "index {index} is past the end of {elements}; keep within `0..{length}`"
                    ),
                )
            }
        }
    }

    /// Each position that an index may have, with the condition for it.
    pub fn positions(
        &mut self,
        index: Value,
        length: usize,
        at: &dyn ToTokens,
    ) -> Flow<Vec<(Id, usize)>> {
        match index {
            Value::Integer(_) => {
                Ok(vec![(self.graph.truth(true), self.known_position(index, length, at)?)])
            }
            Value::Foreign(_) => (0..length)
                .map(|position| {
                    self.step()?;
                    let op = BinOp::Eq(Default::default());
                    let fits = self.binary(&op, index.clone(), Value::index(position), at)?;
                    Ok((self.condition(fits, at)?, position))
                })
                .collect(),
            other => mismatch(at, "an integer", &other),
        }
    }

    /// The parts of a list, each borrowed as the list is.
    pub fn parts_as_borrowed(&self, value: Value) -> Vec<Value> {
        let Value::List(kind, items) = self.plain(value.clone()) else { return Vec::new() };
        match value {
            _ if kind == Kind::Iterator => items.to_vec(),
            Value::Shared(_) => items.iter().cloned().map(Value::shared).collect(),
            Value::Mutable(place) => {
                (0..items.len()).map(|i| Value::Mutable(place.part(i))).collect()
            }
            _ => items.to_vec(),
        }
    }

    pub fn split(&mut self, table: &Value, middle: &Value, at: &dyn ToTokens) -> Flow<[Value; 2]> {
        let (middle, length) = (self.passive_index(middle, at)?, self.length(table, at)?);
        let middle = self.required("End", &middle, &length, at);
        let rest = self.minus(&length, &middle);
        Ok([
            self.part(table, &Value::index(0), middle.clone(), at)?,
            self.part(table, &middle, rest, at)?,
        ])
    }

    /// The position and value of a field, or of a vector's named component.
    pub fn member(&mut self, base: &Value, member: &Member) -> Flow<(usize, Value)> {
        // A number that `zeros` or the like has left where a complex one belongs.
        if let (Value::Real(_), Member::Named(name)) = (base, member)
            && (name == "re" || name == "im")
        {
            return refuse(
                member,
                "the macro takes this for a real number; give what holds it its type",
            );
        }
        let found = match (base, member) {
            (Value::List(Kind::Struct(key), items), _) => {
                let name = member.to_token_stream().to_string().replace("r#", "");
                self.type_of_key(*key)
                    .fields()
                    .iter()
                    .position(|field| field.0 == name)
                    .map(|i| (items, i))
            }
            (Value::List(Kind::Tuple, items), Member::Unnamed(index)) => {
                Some((items, index.index as usize))
            }
            (Value::List(Kind::Vector, items), Member::Named(name)) => {
                ["x", "y", "z", "w", "a", "b"]
                    .iter()
                    .position(|known| name == known)
                    .map(|i| (items, i))
            }
            (Value::List(Kind::Matrix(rows), items), Member::Named(name)) => {
                named_entry(*rows, name).map(|i| (items, i))
            }
            _ => None,
        };
        match found.and_then(|(items, position)| Some((position, items.get(position)?.clone()))) {
            Some(found) => Ok(found),
            None => refuse(
                member,
                format!(
                    "{} has no such field; index it, or name its parts in a pattern",
                    base.noun()
                ),
            ),
        }
    }
}
