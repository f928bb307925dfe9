//! Indexing, fields, borrows and assignment.

use crate::graph::Id;
use crate::syntax::counted;
use crate::syntax::describe;
use crate::syntax::lower::data::{
    Binding, Flow, Kind, Lowering, Place, Reenter, Value, misfit, mismatch, refuse,
};

use crate::syntax::lower::values::matrix::{is_complex, size_of};
use crate::syntax::types::unwrapped;
use quote::ToTokens;
use syn::{
    BinOp, Expr, ExprAssign, ExprBinary, ExprField, ExprIndex, ExprRange, ExprReference, UnOp,
};

impl Lowering {
    pub fn borrow(&mut self, borrow: &ExprReference) -> Flow<Value> {
        if borrow.mutability.is_some() {
            if let Some(located) = self.locate_part(&borrow.expr)? {
                return Ok(located);
            }
            return self.single_place(&borrow.expr).map(Value::Mutable);
        }
        let value = self.evaluate(&borrow.expr)?;
        // A part of a foreign table may be a slice, which exists only behind its reference.
        let is_part = matches!(unwrapped(&borrow.expr), Expr::Index(_) | Expr::Field(_));
        if is_part && self.is_table_part(&value) {
            return Ok(value);
        } else if is_part
            && matches!(value, Value::Foreign(_))
            && !self.is_of_local(&borrow.expr)
            && let Some(passed) = self.pass(&Expr::Reference(borrow.clone()))
        {
            return Ok(self.hinted_by(passed, &value, |it| Some(it)));
        }
        Ok(value.shared())
    }

    /// Whether the table that `part` is taken from is a local variable.
    fn is_of_local(&self, part: &Expr) -> bool {
        match unwrapped(part) {
            Expr::Index(index) => self.is_of_local(&index.expr),
            Expr::Field(field) => self.is_of_local(&field.base),
            whole => self.binding_of(whole).is_some(),
        }
    }

    pub fn index(&mut self, index: &ExprIndex, whole: &Expr) -> Flow<Value> {
        let mut table = self.evaluate_plain(&index.expr)?;
        if table.struct_key().is_some()
            && !self.has_member("index", &table)
            && let Some(target) = self.target_of(&table, whole)?
        {
            table = self.plain(target);
        }
        if table.struct_key().is_some() {
            let operands = [table.clone().shared(), self.evaluate(&index.index)?];
            if let Some(element) = self.overloaded("index", &operands, whole)? {
                return Ok(self.dereference(element));
            }
            let message = "cannot index this struct; mark its `impl Index` `#[iode::differentiable]`, or index one of its fields";
            return refuse(&index.expr, message);
        }
        if let Some(value) = self.long_index(&table, index)? {
            return Ok(value);
        }
        if let (Value::List(_, items), Expr::Range(range)) = (&table, unwrapped(&index.index)) {
            let range = self.slice_bounds(range, items.len())?;
            return Ok(Value::list(Kind::Array, items[range].iter().cloned()));
        }
        let position = self.evaluate_plain(&index.index)?;
        let position = self.flat_index(&table, position, &index.index)?;
        // As written, a list of parameters would have no derivatives.
        let facts = self.facts_of(&table);
        let is_known =
            matches!((&table, &position), (Value::List(..), Value::Integer(_) | Value::List(..)))
                || matches!(table, Value::List(..)) && facts.parametric;
        if facts.flows {
            self.note_index(&position, &index.index);
        }
        if !is_known
            && let Some(passed) = self.pass_around(whole, &[table.clone(), position.clone()])
        {
            return Ok(passed);
        }
        let Value::List(_, items) = &table else {
            return mismatch(&index.expr, "an array or a vector", &table);
        };
        let item = self.pick(items, position, &index.index)?;
        match items.iter().find(|it| {
            matches!(item, Value::Real(_)) && is_complex(&table) && it.struct_key().is_some()
        }) {
            Some(complex) => self.shaped_like(complex, item, whole),
            None => Ok(item),
        }
    }

    pub fn slice_bounds(
        &mut self,
        range: &ExprRange,
        length: usize,
    ) -> Flow<std::ops::Range<usize>> {
        let start = range.start.as_ref().map_or(Ok(0), |start| self.evaluate_count(start))?;
        let closed = usize::from(matches!(range.limits, syn::RangeLimits::Closed(_)));
        let end =
            range.end.as_ref().map_or(Ok(length), |end| Ok(self.evaluate_count(end)? + closed))?;
        if start > end || end > length {
            let elements = counted(length, "element");
            return misfit(
                range,
                format!("`{start}..{end}` does not fit {elements}; keep within `0..{length}`"),
            );
        }
        Ok(start..end)
    }

    pub fn field(&mut self, field: &ExprField, whole: &Expr) -> Flow<Value> {
        let mut base = self.evaluate_plain(&field.base)?;
        if self.is_dynamic(&base) && base.view().is_some() && describe(&field.member) == "data" {
            return Ok(base);
        } else if let Value::Foreign(_) = base
            && let Some(passed) = self.pass_around(whole, std::slice::from_ref(&base))
        {
            return Ok(passed);
        }
        loop {
            base = match self.member(&base, &field.member) {
                Ok((_, value)) => return Ok(value),
                Err(refusal) => {
                    let target = self.target_of(&base, whole)?.ok_or(refusal)?;
                    self.plain(target)
                }
            };
        }
    }

    pub fn single_place(&mut self, expression: &Expr) -> Flow<Place> {
        match &self.places(expression)?[..] {
            [(_, place)] => Ok(self.followed(place.clone())),
            _ => unassignable(expression),
        }
    }

    /// The place that `place` points to, if it holds a mutable reference.
    fn followed(&self, place: Place) -> Place {
        match self.read(&place) {
            Value::Mutable(target) => self.followed(target),
            _ => place,
        }
    }

    /// Each place that the expression may stand for, with the condition for it.
    fn places(&mut self, expression: &Expr) -> Flow<Vec<(Id, Place)>> {
        let always = self.graph.truth(true);
        let place = match (unwrapped(expression), self.binding_of(expression)) {
            (_, Some(&Binding::Cell(cell))) => Place::whole(cell),
            (_, Some(Binding::Fixed(Value::Mutable(place)))) => place.clone(),
            (Expr::Unary(unary), _) if matches!(unary.op, UnOp::Deref(_)) => {
                self.single_place(&unary.expr)?
            }
            (Expr::Field(field), _) => {
                let mut base = self.single_place(&field.base)?;
                if self.member(&self.read(&base), &field.member).is_err() {
                    base = self.target_place(&base, expression)?.unwrap_or(base);
                }
                base.part(self.member(&self.read(&base), &field.member)?.0)
            }
            (Expr::Reference(borrow), _) if borrow.mutability.is_some() => {
                self.single_place(&borrow.expr)?
            }
            (Expr::MethodCall(_) | Expr::Call(_), _) => match self.evaluate(expression)? {
                Value::Mutable(place) => place,
                _ => return unassignable(expression),
            },
            (Expr::Index(index), _) => {
                let base = self.single_place(&index.expr)?;
                if self.read(&base).struct_key().is_some() {
                    let operands = [Value::Mutable(base), self.evaluate(&index.index)?];
                    return match self.overloaded("index_mut", &operands, expression)? {
                        Some(Value::Mutable(place)) => Ok(vec![(always, place)]),
                        _ => unassignable(&index.expr),
                    };
                }
                let ref table @ Value::List(_, ref items) = self.read(&base) else {
                    return unassignable(&index.expr);
                };
                if let Expr::Range(range) = unwrapped(&index.index) {
                    return Ok(vec![(always, base.slice(self.slice_bounds(range, items.len())?))]);
                }
                let position = self.evaluate_plain(&index.index)?;
                let mut position = self.flat_index(table, position, &index.index)?;
                if let (Value::Foreign(_), true) = (&position, self.memory.is_on) {
                    position = self.required("Index", &position, &Value::index(items.len()), index);
                }
                self.note_index(&position, &index.index);
                let positions = self.positions(position, items.len(), &index.index)?.into_iter();
                return Ok(positions
                    .map(|(condition, position)| (condition, base.part(position)))
                    .collect());
            }
            _ => return unassignable(expression),
        };
        Ok(vec![(always, place)])
    }

    pub fn assignment(&mut self, assign: &ExprAssign) -> Flow<Value> {
        let mut value = self.evaluate(&assign.right)?;
        if !matches!(unwrapped(&assign.left), Expr::Index(_)) {
            value = self.owned(value, true, assign)?;
        }
        self.assign(&assign.left, value).map(|()| Value::unit())
    }

    fn assign(&mut self, target: &Expr, value: Value) -> Flow<()> {
        let (kind, parts) = match unwrapped(target) {
            Expr::Infer(_) => return Ok(()),
            Expr::Tuple(tuple) => (Kind::Tuple, &tuple.elems),
            Expr::Array(array) => (Kind::Array, &array.elems),
            _ => {
                return self
                    .update(target, &|this, old| this.shaped_like(old, value.clone(), target));
            }
        };
        let values = self.elements(value, kind, parts.len(), target)?;
        parts.iter().zip(values).try_for_each(|(part, value)| self.assign(part, value))
    }

    pub fn compound_assignment(&mut self, op: &BinOp, whole: &ExprBinary) -> Flow<Value> {
        let right = self.evaluate(&whole.right)?;
        // A view of a matrix is changed where it points.
        let is_view = self.binding_of(&whole.left).is_some_and(|it| {
            matches!(self.value_of(it), Value::Mutable(_))
                || self.value_of(it).view().is_some_and(|it| it.is_mutable)
        });
        let (left, through) = (
            &whole.left,
            is_view.then(|| -> Expr {
                let left = &whole.left;
                syn::parse_quote!(*#left)
            }),
        );
        self.update(through.as_ref().unwrap_or(left), &|this, old| {
            if let Some(changed) = this.overloaded_assignment(op, old, &right, whole)? {
                return Ok(changed);
            }
            let right = match old {
                Value::Real(_)
                    if this.hint(&right).is_none()
                        && this.plain(right.clone()).struct_key().is_none() =>
                {
                    Value::Real(this.operand(right.clone(), &whole.right)?)
                }
                _ => right.clone(),
            };
            this.binary(op, old.clone(), right, whole)
        })?;
        Ok(Value::unit())
    }

    pub fn update(
        &mut self,
        target: &Expr,
        change: &dyn Fn(&mut Self, &Value) -> Flow<Value>,
    ) -> Flow<()> {
        if self.update_indexed(target, change)? {
            return Ok(());
        } else if let Some(located) = self.locate_part(target)? {
            return self.update_long(located, change, target);
        }
        for (condition, place) in self.places(target)? {
            let old = self.read(&place);
            let new = change(self, &old)?;
            let merged = self.merge(condition, new, old, target)?;
            self.write(&place, merged);
        }
        Ok(())
    }

    /// nalgebra's index `(row, column)` as a single one.
    fn flat_index(&mut self, table: &Value, index: Value, at: &Expr) -> Flow<Value> {
        let (Some(size), Value::List(Kind::Tuple, pair)) = (size_of(table), &index) else {
            return Ok(index);
        };
        let [row, column] = &pair[..] else { return Ok(index) };
        for (position, length) in [row, column].into_iter().zip(size) {
            if let Value::Integer(_) = position {
                self.known_position(position.clone(), length, at)?;
            }
        }
        let times = BinOp::Mul(Default::default());
        let start = self.binary(&times, column.clone(), Value::index(size[0]), at)?;
        self.binary(&BinOp::Add(Default::default()), start, row.clone(), at)
    }

    fn note_index(&mut self, position: &Value, index: &Expr) {
        if matches!(position, Value::Foreign(node) if self.graph.is_passive(*node)) {
            self.known.hiding_index.get_or_insert_with(|| describe(index));
        }
    }
}

fn unassignable<T>(at: &dyn ToTokens) -> Flow<T> {
    refuse(
        at,
        "cannot assign to this; use a `let mut` variable, and give an array a type such as `[f64; 3]`",
    )
}
