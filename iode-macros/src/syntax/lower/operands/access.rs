//! Indexing, slicing and assigning to long arrays and outside tables.

use crate::syntax::Code;
use crate::syntax::layout::Inside;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, View};

use crate::syntax::types::unwrapped;
use quote::ToTokens;
use syn::{Expr, ExprIndex, ExprRange, RangeLimits, UnOp};

impl Lowering {
    fn slice(&mut self, table: &Value, range: &ExprRange, at: &dyn ToTokens) -> Flow<Value> {
        let length = self.length(table, at)?;
        let mut bound =
            |bound: &Expr| self.evaluate(bound).and_then(|it| self.passive_index(&it, bound));
        let start = range.start.as_deref().map_or(Ok(Value::index(0)), &mut bound)?;
        let end = match range.end.as_deref().map(bound).transpose()? {
            Some(end) => {
                let closed = matches!(range.limits, RangeLimits::Closed(_));
                let end = self.plus(&end, &Value::index(closed.into()));
                self.required("End", &end, &length, at)
            }
            None => length,
        };
        let start = self.required("Start", &start, &end, at);
        let length = self.minus(&end, &start);
        self.part(table, &start, length, at)
    }

    fn checked_position(&mut self, table: &Value, index: &ExprIndex) -> Flow<Value> {
        let position = self.evaluate(&index.index)?;
        let (position, length) =
            (self.integer(position, &index.index)?, self.length(table, index)?);
        Ok(self.required("Index", &position, &length, index))
    }

    /// `table[..]`, unless that is left to the code for unrolled arrays.
    pub fn long_index(&mut self, table: &Value, index: &ExprIndex) -> Flow<Option<Value>> {
        match (table, unwrapped(&index.index)) {
            _ if !self.memory.is_on => Ok(None),
            (
                _,
                Expr::Tuple(_)
                | Expr::Reference(_)
                | Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(_), .. }),
            ) => Ok(None),
            _ if matches!(self.inside(table), Inside::Map(_)) => Ok(None),
            (Value::List(_, items), Expr::Range(range))
                if self.slice_bounds(range, items.len()).is_ok() =>
            {
                Ok(None)
            }
            (Value::List(Kind::Matrix(_), _), _) => Ok(None),
            (_, Expr::Range(range)) => self.slice(table, range, index).map(Some),
            _ => {
                let position = self.checked_position(table, index)?;
                self.element_at(table, &position, index).map(Some)
            }
        }
    }

    /// Whether the variable that a place is a part of holds long arrays.
    pub fn starts_in_memory(&self, place: &Expr) -> bool {
        match unwrapped(place) {
            _ if !self.memory.is_on => false,
            Expr::Index(index) => self.starts_in_memory(&index.expr),
            Expr::Field(field) => self.starts_in_memory(&field.base),
            Expr::Unary(unary) => self.starts_in_memory(&unary.expr),
            Expr::Reference(borrow) => self.starts_in_memory(&borrow.expr),
            Expr::MethodCall(call) => self.starts_in_memory(&call.receiver),
            whole => self
                .binding_of(whole)
                .is_some_and(|it| self.plain(self.value_of(it)).is_in_memory()),
        }
    }

    /// `&mut place`, if that is an element of a long array or a run of them.
    pub fn locate(&mut self, place: &Expr) -> Flow<Option<Value>> {
        let base = match unwrapped(place) {
            _ if !self.starts_in_memory(place) => return Ok(None),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                return self.locate(&unary.expr);
            }
            Expr::Index(index) => self.locate(&index.expr)?,
            Expr::Field(field) => self.locate(&field.base)?,
            _ => None,
        };
        let located = match (unwrapped(place), base) {
            (Expr::Index(index), Some(Value::Slot(slot))) => {
                let parts = self.parts_of(&slot);
                let Some(first) = parts.first() else { return Ok(None) };
                let element = Some(first.element.clone());
                let view = View {
                    offset: slot.offset.clone(),
                    element,
                    ..View::whole(slot.array, Value::index(parts.len()))
                };
                self.locate_within(&view.into(), index)?
            }
            (Expr::Index(index), Some(table)) => self.locate_within(&table, index)?,
            (Expr::Field(field), Some(Value::Slot(slot))) => {
                let whole = self.fetch(&slot);
                let position = self.member(&whole, &field.member)?.0;
                let part = self.parts_of(&slot).swap_remove(position);
                self.reference(part)
            }
            _ => self.evaluate(place).map(|value| self.plain(value))?,
        };
        Ok(match located.view() {
            Some(view) => Some(View { is_mutable: true, ..view.clone() }.into()),
            None => matches!(located, Value::Slot(_)).then_some(located),
        })
    }

    /// The same, unless the place is a whole variable, which is replaced and not written into.
    pub fn locate_part(&mut self, place: &Expr) -> Flow<Option<Value>> {
        if self.binding_of(place).is_some() { Ok(None) } else { self.locate(place) }
    }

    /// Whether this is a range of an outside table, which is held by reference.
    pub fn is_table_part(&self, value: &Value) -> bool {
        matches!(value, Value::Foreign(node) if matches!(self.foreign.codes[self.code_of(*node)].code, Code::Part))
    }

    fn locate_within(&mut self, table: &Value, index: &ExprIndex) -> Flow<Value> {
        let (Some(view), false) = (table.view(), matches!(unwrapped(&index.index), Expr::Range(_)))
        else {
            return Ok(self.long_index(table, index)?.unwrap_or(Value::Unset));
        };
        let position = self.checked_position(table, index)?;
        let slot = self.slot_at(view, &position);
        Ok(self.reference(slot))
    }

    /// Sets a place that `locate` found to what `change` makes of its value.
    pub fn update_long(
        &mut self,
        located: Value,
        change: &dyn Fn(&mut Self, &Value) -> Flow<Value>,
        at: &dyn ToTokens,
    ) -> Flow<()> {
        let old = self.settled(located.clone());
        let new = change(self, &old)?;
        match (&located, located.view()) {
            (Value::Slot(slot), _) => self.put(slot, new, at),
            (_, view) => view.map_or(Ok(()), |view| self.overwrite(view, new, at)),
        }
    }
}
