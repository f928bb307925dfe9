//! Iterators that are not unrolled, and the loops that consume them.

use crate::syntax::lower::data::{
    Flow, Indexed, ItemAt, Kind, Lowering, Round, Sequence, Value, mismatch, refuse, unknown_length,
};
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
                Sequence::Nested(_) => {
                    return refuse(
                        at,
                        "the macro cannot count the items after `filter` or `flat_map`; `collect` them first",
                    );
                }
                Sequence::View(_) => {}
            }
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
            Value::Sequence(sequence) => {
                if let Sequence::Nested(walk) = &*sequence {
                    return walk(self, round);
                }
            }
            Value::List(..) => {
                return self
                    .parts_as_borrowed(source)
                    .into_iter()
                    .try_for_each(|item| self.scoped(|this| round(this, item)));
            }
            Value::Foreign(_) => {}
            other => return mismatch(at, "a range or an array", &other),
        }
        let Indexed { length, item } = self.indexed(source, at)?;
        self.count_to(length.as_ref(), at, &mut |this, position| {
            let item = item(this, &position)?;
            round(this, item)
        })
    }

    pub fn fold(
        &mut self,
        source: Value,
        start: Value,
        at: &dyn ToTokens,
        combine: &mut dyn FnMut(&mut Self, Value, Value) -> Flow<Value>,
    ) -> Flow<Value> {
        self.scoped(|this| {
            let cell = this.cells.len();
            this.cells.push(start);
            this.for_each(source, at, &mut |this, item| {
                this.cells[cell] = combine(this, this.cells[cell].clone(), item)?;
                Ok(())
            })?;
            Ok(this.cells[cell].clone())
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
}
