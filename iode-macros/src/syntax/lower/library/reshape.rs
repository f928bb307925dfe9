//! Methods on long arrays and iterators that are made of the simpler ones.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Indexed, Kind, Lowering, Place, Reenter, Value, View};
use crate::syntax::lower::values::iterator::nested;
use quote::ToTokens;
use syn::ExprMethodCall;

impl Lowering {
    /// `reverse`, `rotate_left` or `rotate_right`.
    pub fn permute(
        &mut self,
        name: &str,
        view: &View,
        count: Option<&Value>,
        at: &dyn ToTokens,
    ) -> Flow<()> {
        let old = Value::from(self.copy_of(view, at)?);
        let Some(count) = count else {
            let reversed = self.rearranged("rev", old, &[], at)?;
            return self.overwrite(view, reversed, at);
        };
        let count = self.passive_index(count, at)?;
        let count = self.required("End", &count, &view.length, at);
        let middle = if name == "rotate_left" { count } else { self.minus(&view.length, &count) };
        let [head, tail] = self.split(&old, &middle, at)?;
        let rotated = self.chained(tail, head, at);
        self.overwrite(view, rotated, at)
    }

    /// A method that changes the length of a list, which is then built anew.
    pub fn rebuild(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        let (arguments, place) =
            (self.evaluate_all(&call.args)?, self.single_place(&call.receiver)?);
        let (old, mut result) = (self.read(&place), Value::unit());
        let items = match (name, &arguments[..]) {
            ("insert", [position, item]) => {
                let [head, tail] = self.split(&old, position, call)?;
                let head = self.chained(head, Value::list(Kind::Iterator, [item.clone()]), call);
                self.chained(head, tail, call)
            }
            ("resize", [count, item]) => {
                let item = item.clone();
                let padded =
                    self.chained(old, Indexed::value(None, move |_, _| Ok(item.clone())), call);
                self.rearranged("take", padded, std::slice::from_ref(count), call)?
            }
            ("truncate", [_]) => self.rearranged("take", old, &arguments, call)?,
            ("clear", []) => Value::list(Kind::Iterator, []),
            ("pop", []) => {
                let length = self.length(&old, call)?;
                let (has_items, last) =
                    (self.below(&Value::index(0), &length), self.minus(&length, &Value::index(1)));
                result =
                    self.some_if(has_items, call, |this| this.element_at(&old, &last, call))?;
                self.rearranged("take", old, &[last], call)?
            }
            ("append", [Value::Mutable(other)]) => {
                let (added, empty) = (self.read(other), self.empty_list(call));
                self.write(other, View { is_fresh: false, ..empty }.into());
                return self.lengthen(&place, added, call).map(Some);
            }
            _ => return Ok(None),
        };
        let new = match name {
            "clear" => self.empty_list(call),
            _ => self.collect(items, true, call)?,
        };
        self.write(&place, View { is_fresh: false, ..new }.into());
        Ok(Some(result))
    }

    pub fn lengthen(&mut self, list: &Place, added: Value, at: &dyn ToTokens) -> Flow<Value> {
        self.for_each(added, at, &mut |this, item| {
            let longer = this.pushed(&this.read(list), item, true, at)?;
            this.write(list, longer);
            Ok(())
        })?;
        Ok(Value::unit())
    }

    /// `get`, `first`, `last` or their mutable forms.
    pub fn element_if_any(
        &mut self,
        name: &str,
        view: &View,
        index: Option<&Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let position = self.named_position(name, view, index, at)?;
        let inside = self.below(&position, &view.length);
        self.some_if(inside, at, |this| {
            let slot = this.slot_at(view, &position);
            Ok(if name.ends_with("_mut") {
                this.reference(slot)
            } else {
                this.fetch(&slot).shared()
            })
        })
    }

    /// What `split_first` or `split_last` holds.
    pub fn end_and_rest(&mut self, name: &str, view: &View, at: &dyn ToTokens) -> Flow<Value> {
        let others = usize::from(name == "split_last");
        let mut parts = self.with_rest(view, [1 - others, others], at)?;
        parts.rotate_left(others);
        Ok(Value::list(Kind::Tuple, parts.into_iter().map(Value::shared)))
    }

    /// So many elements, then the slice between, then so many again.
    fn with_rest(
        &mut self,
        view: &View,
        [before, after]: [usize; 2],
        at: &dyn ToTokens,
    ) -> Flow<Vec<Value>> {
        let table = Value::from(view.clone());
        let named = self.required("End", &Value::index(before + after), &view.length, at);
        // The positions come from the checked count, so that the check is not dropped as unused.
        let (start, between) =
            (self.minus(&named, &Value::index(after)), self.minus(&view.length, &named));
        let end = self.plus(&start, &between);
        let (mut parts, item) = (Vec::new(), self.indexed(table.clone(), at)?.item);
        for i in 0..before {
            let position = self.minus(&start, &Value::index(before - i));
            parts.push(item(self, &position)?);
        }
        parts.push(self.part(&table, &start, between, at)?);
        for i in 0..after {
            let position = self.plus(&end, &Value::index(i));
            parts.push(item(self, &position)?);
        }
        Ok(parts)
    }

    /// The parts of a long array for a pattern of `count` parts, of which one may be the `rest`.
    pub fn long_parts(
        &mut self,
        table: Value,
        count: usize,
        rest: Option<usize>,
        at: &dyn ToTokens,
    ) -> Flow<Vec<Value>> {
        match table.view().zip(rest) {
            Some((view, rest)) => self.with_rest(view, [rest, count - rest - 1], at),
            None => self.unrolled(table, Some(count), at),
        }
    }

    /// The condition that its length fits such a pattern.
    pub fn fits_parts(
        &mut self,
        table: &Value,
        count: usize,
        rest: Option<usize>,
        at: &dyn ToTokens,
    ) -> Flow<Id> {
        let (length, named) =
            (self.length(table, at)?, Value::index(count - usize::from(rest.is_some())));
        let mut misfit = self.below(&length, &named);
        if rest.is_none() {
            let too_long = self.below(&named, &length);
            misfit = self.graph.or(misfit, too_long);
        }
        Ok(self.graph.not(misfit))
    }

    /// A method that does not change its receiver, if it is one of those here.
    pub fn derived(
        &mut self,
        name: &str,
        source: Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let (zero, tokens) = (Value::index(0), at.to_token_stream());
        let is_access = matches!(name, "get" | "first" | "last" | "split_first" | "split_last");
        let source = match source {
            Value::List(Kind::Array, _) if is_access => self.collect(source, false, at)?.into(),
            source => source,
        };
        let state = source.view().cloned();
        Ok(Some(match (name, arguments, state) {
            ("get", [_], Some(view)) | ("first" | "last", [], Some(view)) => {
                self.element_if_any(name, &view, arguments.first(), at)?
            }
            ("split_first" | "split_last", [], Some(view)) => {
                let has_items = self.below(&zero, &view.length);
                self.some_if(has_items, at, |this| this.end_and_rest(name, &view, at))?
            }
            ("reduce", [combine], _) => {
                let Indexed { length: Some(length), item } = self.indexed(source.clone(), at)?
                else {
                    return Ok(None);
                };
                let has_items = self.below(&zero, &length);
                self.some_if(has_items, at, |this| {
                    let first = item(this, &zero)?;
                    let rest = this.rearranged("skip", source.clone(), &[Value::index(1)], at)?;
                    this.fold(rest, first, at, &mut |this, total, item| {
                        this.invoke(combine, vec![total, item], at)
                    })
                })?
            }
            ("unzip", [], _) => {
                let pairs = Value::from(self.collect(source, true, at)?);
                let sides = [0, 1].map(|side| {
                    let tokens = tokens.clone();
                    let items = self.mapped(pairs.clone(), at, move |this, pair| {
                        Ok(this.elements(pair, Kind::Tuple, 2, &tokens)?.swap_remove(side))
                    });
                    self.collect(items, true, at).map(Value::from)
                });
                Value::list(Kind::Tuple, sides.into_iter().collect::<Flow<Vec<_>>>()?)
            }
            ("filter_map", [change], _) => {
                let change = change.clone();
                nested(move |this, round| {
                    this.for_each(source.clone(), &tokens, &mut |this, item| {
                        let option = this.invoke(&change, vec![item], &tokens)?;
                        let (present, content) = this.opened(option, &tokens)?;
                        this.only_if(present, &tokens, &mut |this| round(this, content.clone()))
                    })
                })
            }
            ("scan", [start, step], _) => scanned(source, [start.clone(), step.clone()], at),
            _ => return Ok(None),
        }))
    }
}

fn scanned(source: Value, [start, step]: [Value; 2], at: &dyn ToTokens) -> Value {
    let at = at.to_token_stream();
    nested(move |this, round| {
        this.scoped(|this| {
            let (state, goes_on) = (this.cells.len(), this.cells.len() + 1);
            this.cells.extend([start.clone(), Value::Condition(this.graph.truth(true))]);
            this.for_each(source.clone(), &at, &mut |this, item| {
                let is_running = this.condition(this.cells[goes_on].clone(), &at)?;
                this.only_if(is_running, &at, &mut |this| {
                    let arguments = vec![Value::Mutable(Place::whole(state)), item.clone()];
                    let option = this.invoke(&step, arguments, &at)?;
                    let (present, content) = this.opened(option, &at)?;
                    this.cells[goes_on] = Value::Condition(present);
                    this.only_if(present, &at, &mut |this| round(this, content.clone()))
                })
            })
        })
    })
}
