//! Adapters of iterators that are not unrolled. Most only rearrange positions.

use crate::syntax::lower::data::{Flow, Indexed, Lowering, Reenter, Value};
use crate::syntax::lower::values::iterator::{nested, pair};
use quote::ToTokens;

impl Lowering {
    pub fn long_zip(&mut self, a: &Value, b: &Value, at: &dyn ToTokens) -> Flow<Value> {
        let has_places = |this: &Self, side: &Value| {
            this.parts_as_borrowed(side.clone()).iter().any(|it| matches!(it, Value::Mutable(_)))
        };
        let unrolls = has_places(self, a) || has_places(self, b);
        let (a, b) = (self.counted(a.clone(), at)?, self.counted(b.clone(), at)?);
        let most = [&a, &b].iter().filter_map(|side| side.length.as_ref()?.short()).min();
        let length = match (&a.length, &b.length) {
            (Some(a), Some(b)) => Some(self.index_call("least", &[a, b])),
            (a, b) => a.clone().or(b.clone()),
        };
        let item = move |this: &mut Self, position: &Value| {
            Ok(pair((a.item)(this, position)?, (b.item)(this, position)?))
        };
        let (Some(most), Some(length), true) = (most, length.clone(), unrolls) else {
            return Ok(Indexed::value(length, item));
        };
        // References to variables cannot be chosen between at run time.
        let at = at.to_token_stream();
        Ok(nested(move |this, round| {
            (0..most).map(Value::index).try_for_each(|position| {
                let exists = this.below(&position, &length);
                this.only_if(exists, &at, &mut |this| {
                    item(this, &position).and_then(|it| round(this, it))
                })
            })
        }))
    }

    /// An adapter that takes a closure, or none.
    pub fn rearranging_adapter(
        &mut self,
        name: &str,
        source: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let (source, tokens) = (source.clone(), at.to_token_stream());
        Ok(Some(match (name, arguments.first().cloned()) {
            ("map", Some(change)) => {
                self.mapped(source, at, move |this, item| this.invoke(&change, vec![item], &tokens))
            }
            ("copied" | "cloned", None) => {
                let is_clone = name == "cloned";
                self.mapped(source, at, move |this, item| {
                    is_clone.then(|| this.check_clone(&item, &tokens)).transpose()?;
                    Ok(this.settled(item))
                })
            }
            ("filter", Some(keep)) => nested(move |this, round| {
                this.for_each(source.clone(), &tokens, &mut |this, item| {
                    let verdict = this.invoke(&keep, vec![item.clone().shared()], &tokens)?;
                    let verdict = this.condition(verdict, &tokens)?;
                    this.only_if(verdict, &tokens, &mut |this| round(this, item.clone()))
                })
            }),
            ("flat_map", Some(_)) | ("flatten" | "concat", None) => {
                let groups = self.adapted("map", &source, arguments, at)?.unwrap_or(source);
                nested(move |this, round| {
                    this.for_each(groups.clone(), &tokens, &mut |this, group| {
                        this.for_each(group, &tokens, round)
                    })
                })
            }
            ("enumerate", None) => match self.indexed(source.clone(), at) {
                Ok(Indexed { length, item }) => Indexed::value(length, move |this, position| {
                    Ok(pair(position.clone(), item(this, position)?))
                }),
                Err(_) => nested(move |this, round| {
                    let counted = this.fold(
                        source.clone(),
                        Value::index(0),
                        &tokens,
                        &mut |this, count, item| {
                            round(this, pair(count.clone(), item))?;
                            Ok(this.plus(&count, &Value::index(1)))
                        },
                    );
                    counted.map(drop)
                }),
            },
            ("zip", Some(other)) => self.long_zip(&source, &other, at)?,
            ("chain", Some(other)) => self.chained(source, other, at),
            ("rev" | "cycle", None) | ("skip" | "take" | "step_by", Some(_)) => {
                self.rearranged(name, source, arguments, at)?
            }
            _ => return self.derived(name, source, arguments, at),
        }))
    }

    pub fn chained(&mut self, first: Value, second: Value, at: &dyn ToTokens) -> Value {
        let (sides, at) = (
            (self.indexed(first.clone(), at), self.indexed(second.clone(), at)),
            at.to_token_stream(),
        );
        let (Ok(Indexed { length: Some(split), item: early }), Ok(Indexed { length, item: late })) =
            sides
        else {
            return nested(move |this, round| {
                this.for_each(first.clone(), &at, round)?;
                this.for_each(second.clone(), &at, round)
            });
        };
        Indexed::value(length.map(|length| self.plus(&split, &length)), move |this, position| {
            let is_early = this.below(position, &split);
            this.either(is_early, &at, |this, is_early| {
                let later = this.minus(position, &split);
                if is_early { early(this, position) } else { late(this, &later) }
            })
        })
    }

    pub fn rearranged(
        &mut self,
        name: &str,
        source: Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (source, one) = (self.counted(source, at)?, Value::index(1));
        let (length, count) =
            (source.length.clone(), self.passive_index(arguments.first().unwrap_or(&one), at)?);
        Ok(match name {
            "skip" => {
                let length = length.map(|length| self.minus(&length, &count));
                source.rearranged(length, move |this, position| this.plus(position, &count))
            }
            "cycle" => {
                let period = length.unwrap_or(Value::index(usize::MAX));
                let period = self.required("Stride", &period, &period, at);
                source.rearranged(None, move |this, position| {
                    let turns = this.index_call("over", &[position, &period]);
                    let passed = this.times(&turns, &period);
                    this.minus(position, &passed)
                })
            }
            "take" => {
                let length = length
                    .map_or(count.clone(), |length| self.index_call("least", &[&length, &count]));
                Indexed { length: Some(length), ..source }.into()
            }
            "step_by" => {
                let step = self.required("Stride", &count, &count, at);
                let length = length.map(|length| self.groups(&length, &step));
                source.rearranged(length, move |this, position| this.times(position, &step))
            }
            _ => {
                let last = self.minus(length.as_ref().unwrap_or(&one), &one);
                source.rearranged(length, move |this, position| this.minus(&last, position))
            }
        })
    }

    /// `length.div_ceil(size)`.
    fn groups(&mut self, length: &Value, size: &Value) -> Value {
        let spare = self.minus(size, &Value::index(1));
        let padded = self.plus(length, &spare);
        self.index_call("over", &[&padded, size])
    }

    /// `windows`, and `chunks` of any kind.
    pub fn pieces(
        &mut self,
        name: &str,
        table: Value,
        size: &Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (size, length) = (self.passive_index(size, at)?, self.length(&table, at)?);
        let (size, one) = (self.required("Stride", &size, &size, at), Value::index(1));
        let (is_ragged, is_shared) =
            (matches!(name, "chunks" | "chunks_mut"), !name.ends_with("_mut"));
        let (count, step) = match name {
            "windows" => {
                let overlap = self.minus(&size, &one);
                (self.minus(&length, &overlap), one)
            }
            _ if is_ragged => (self.groups(&length, &size), size.clone()),
            _ => (self.index_call("over", &[&length, &size]), size.clone()),
        };
        let at = at.to_token_stream();
        Ok(Indexed::value(Some(count), move |this, position| {
            let start = this.times(position, &step);
            let left = this.minus(&length, &start);
            let size =
                if is_ragged { this.index_call("least", &[&size, &left]) } else { size.clone() };
            let piece = this.part(&table, &start, size, &at)?;
            Ok(if is_shared && piece.view().is_some() { piece.shared() } else { piece })
        }))
    }
}
