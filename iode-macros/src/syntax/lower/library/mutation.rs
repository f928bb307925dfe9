//! The methods that change a long array, or unwrap one of its elements.

use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, View};
use crate::syntax::types::unwrapped;
use quote::ToTokens;
use syn::{Expr, ExprMethodCall};

impl Lowering {
    /// The methods that change a long array, and those that unwrap one of its elements.
    pub fn long_mutation(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        if !self.starts_in_memory(&call.receiver) {
            return Ok(None);
        }
        if matches!(name, "unwrap" | "expect" | "unwrap_or" | "map_or") {
            return self.optional_element(name, call);
        }
        if let ("push" | "extend" | "extend_from_slice", Some(added)) = (name, call.args.first()) {
            let added = self.evaluate(added)?;
            let added = if name == "push" { Value::list(Kind::Iterator, [added]) } else { added };
            let place = self.single_place(&call.receiver)?;
            return self.lengthen(&place, added, call).map(Some);
        }
        if matches!(name, "insert" | "resize" | "truncate" | "clear" | "pop" | "append") {
            return self.rebuild(name, call);
        }
        if !(name.ends_with("_mut")
            || name.starts_with("rotate_")
            || matches!(
                name,
                "fill"
                    | "swap"
                    | "reverse"
                    | "copy_from_slice"
                    | "clone_from_slice"
                    | "copy_from"
                    | "as_mut_slice"
            ))
        {
            return Ok(None);
        }
        let Some(table) = self.locate(&call.receiver)? else { return Ok(None) };
        let Some(view) = table.view() else { return Ok(None) };
        match (name, &self.evaluate_all(&call.args)?[..]) {
            ("get_mut", index @ [_]) | ("first_mut" | "last_mut", index @ []) => {
                return self.element_if_any(name, view, index.first(), call).map(Some);
            }
            ("rows_mut", [start, length]) if view.is_vector => {
                let [_, rest] = self.split(&table, start, call)?;
                return self.split(&rest, length, call).map(|[rows, _]| Some(rows));
            }
            ("as_mut_slice", []) => return Ok(Some(table.clone())),
            ("iter_mut", []) => return self.indexed(table.clone(), call).map(|it| Some(it.into())),
            ("chunks_mut" | "chunks_exact_mut", [size]) => {
                return self.pieces(name, table.clone(), size, call).map(Some);
            }
            ("split_at_mut", [middle]) => {
                return self
                    .split(&table, middle, call)
                    .map(|it| Some(Value::list(Kind::Tuple, it)));
            }
            ("reverse" | "rotate_left" | "rotate_right", count) => {
                self.permute(name, view, count.first(), call)?
            }
            ("fill", [item]) => self.fill(view, item, call)?,
            ("copy_from_slice" | "clone_from_slice" | "copy_from", [source]) => {
                self.overwrite(view, source.clone(), call)?
            }
            ("swap", [i, j]) => {
                let [i, j] =
                    [self.passive_index(i, call)?, self.passive_index(j, call)?].map(|position| {
                        let position = self.required("Index", &position, &view.length, call);
                        self.slot_at(view, &position)
                    });
                let [first, second] = [&i, &j].map(|slot| self.fetch(slot));
                let first = first
                    .view()
                    .map_or(Ok(first.clone()), |row| self.copy_of(row, call).map(Value::from))?;
                self.put(&i, second, call)?;
                self.put(&j, first, call)?;
            }
            _ => return Ok(None),
        }
        Ok(Some(Value::unit()))
    }

    /// Where `get`, `first` or `last` looks. Only in a table may that vary with the time or the state.
    pub fn named_position(
        &mut self,
        name: &str,
        view: &View,
        index: Option<&Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        match index {
            Some(index) if self.flows(view.array) => self.passive_index(index, at),
            Some(index) => self.integer(index.clone(), at),
            None if name.starts_with("last") => Ok(self.minus(&view.length, &Value::index(1))),
            None => Ok(Value::index(0)),
        }
    }

    /// `unwrap` or the like on what `get`, `first`, `last` or their mutable forms give.
    fn optional_element(&mut self, name: &str, call: &ExprMethodCall) -> Flow<Option<Value>> {
        let Expr::MethodCall(inner) = unwrapped(&call.receiver) else { return Ok(None) };
        let (access, is_copied) = match unwrapped(&inner.receiver) {
            Expr::MethodCall(access) if inner.method == "copied" || inner.method == "cloned" => {
                (access, true)
            }
            _ => (inner, false),
        };
        let (method, table) = (access.method.to_string(), self.evaluate_plain(&access.receiver)?);
        let Some(view) = table.view() else { return Ok(None) };
        let position = match (method.trim_end_matches("_mut"), access.args.first()) {
            _ if matches!(&*method, "split_first" | "split_last") && !name.ends_with("_or") => {
                return self.end_and_rest(&method, view, access).map(Some);
            }
            // The length is checked where the array is taken apart or given its type.
            ("try_into", None) if !name.ends_with("_or") => {
                let array = self.copy_of(&View { is_copy: true, ..view.clone() }, access)?;
                return Ok(Some(array.into()));
            }
            ("first" | "last", None) | ("get", Some(_)) => {
                let index = access.args.first().map(|it| self.evaluate(it)).transpose()?;
                self.named_position(&method, view, index.as_ref(), access)?
            }
            _ => return Ok(None),
        };
        let (always, arguments) = (self.graph.truth(true), self.evaluate_all(&call.args)?);
        let exists =
            if name.ends_with("_or") { self.below(&position, &view.length) } else { always };
        let element = self.either(exists, call, |this, exists| {
            if !exists {
                return Ok(arguments.first().cloned().unwrap_or(Value::Unset));
            }
            let position = this.required("Index", &position, &view.length, access);
            let slot = this.slot_at(view, &position);
            let element = match method.ends_with("_mut") {
                true => this.reference(slot),
                false if is_copied => this.fetch(&slot),
                false => this.fetch(&slot).shared(),
            };
            arguments
                .get(1)
                .map_or(Ok(element.clone()), |change| this.invoke(change, vec![element], call))
        });
        element.map(Some)
    }
}
