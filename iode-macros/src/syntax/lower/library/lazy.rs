//! The methods of iterators that must not be run item by item in advance: those whose closures
//! change variables, and those whose items depend on conditions.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Indexed, Kind, Lowering, Reenter, Sequence, Value, refuse};
use crate::syntax::lower::values::iterator::{nested, pair};
use quote::ToTokens;
use std::rc::Rc;

/// The methods that only an iterator has. On an array they would be those of a trait of the user's.
pub const OF_ITERATORS: &str = "all any chain cloned collect copied count cycle enumerate filter filter_map \
    flat_map fold for_each map_while next nth product reduce rev scan skip skip_while step_by sum take take_while unzip zip";

pub fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

impl Lowering {
    /// An adapter. What it gives has effects if anything that goes into it has.
    pub fn adapted(
        &mut self,
        name: &str,
        source: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let has_effects = self.has_effects(source);
        let is_walked = self.indexed(source.clone(), at).is_err();
        if has_effects && is_walked && name == "rev" {
            return refuse(
                at,
                "cannot reverse this, since a closure in it changes a variable; put `rev` first",
            );
        }
        let is_counted = has_effects || is_walked && !self.memory.is_on;
        let result = match (name, arguments) {
            ("skip" | "take" | "step_by", [count]) if is_counted => {
                Some(self.by_count(name, source.clone(), count.clone(), at))
            }
            ("zip", [other]) if is_counted && !self.has_effects(other) => {
                Some(self.beside(source.clone(), other, at)?)
            }
            ("take_while" | "skip_while" | "map_while", [test]) => {
                Some(while_so(name, source.clone(), test.clone(), at))
            }
            _ => self.rearranging_adapter(name, source, arguments, at)?,
        };
        Ok(result.map(|result| match result {
            Value::Sequence(inner)
                if !matches!(*inner, Sequence::View(_))
                    && (has_effects
                        || name == "scan"
                        || arguments.iter().any(|it| self.has_effects(it))) =>
            {
                Value::Sequence(Rc::new(Sequence::Effectful(inner)))
            }
            result => result,
        }))
    }

    /// Goes through the items with their positions, until `round` gives a condition that holds.
    fn counting(
        &mut self,
        source: Value,
        at: &dyn ToTokens,
        round: &mut dyn FnMut(&mut Self, &Value, Value) -> Flow<Id>,
    ) -> Flow<()> {
        let counted = self.with_variable(Value::index(0), |this, counter| {
            this.until(source, at, &mut |this, item| {
                let position = this.cells[counter].clone();
                this.cells[counter] = this.plus(&position, &Value::index(1));
                round(this, &position, item)
            })
        });
        counted.map(drop)
    }

    fn by_count(&mut self, name: &str, source: Value, count: Value, at: &dyn ToTokens) -> Value {
        let (name, at, one) = (name.to_owned(), at.to_token_stream(), Value::index(1));
        nested(move |this, round| {
            let always = this.graph.truth(true);
            let has_items =
                if name == "take" { this.below(&Value::index(0), &count) } else { always };
            this.only_if(has_items, &at, &mut |this| {
                this.counting(source.clone(), &at, &mut |this, position, item| {
                    let next = this.plus(position, &one);
                    let (is_kept, goes_on) = match &*name {
                        "take" => (always, this.below(&next, &count)),
                        "skip" => (this.below(&count, &next), always),
                        _ => {
                            let steps = this.index_call("over", &[position, &count]);
                            let start = this.times(&steps, &count);
                            let is_between = this.below(&start, position);
                            (this.graph.not(is_between), always)
                        }
                    };
                    this.only_if(is_kept, &at, &mut |this| round(this, item.clone()))?;
                    Ok(this.graph.not(goes_on))
                })
            })
        })
    }

    /// `zip`, which asks its first side for an item before it finds that the other has none.
    fn beside(&mut self, source: Value, other: &Value, at: &dyn ToTokens) -> Flow<Value> {
        let Indexed { length, item } = self.counted(other.clone(), at)?;
        let own = self.indexed(source.clone(), at).ok().and_then(|it| it.length);
        if own.zip(length.clone()).is_some_and(|(a, b)| a.is_same(&b)) {
            return self.long_zip(&source, other, at);
        }
        let at = at.to_token_stream();
        Ok(nested(move |this, round| {
            this.counting(source.clone(), &at, &mut |this, position, first| {
                let exists = match &length {
                    Some(length) => this.below(position, length),
                    None => this.graph.truth(true),
                };
                this.only_if(exists, &at, &mut |this| {
                    item(this, position).and_then(|it| round(this, pair(first.clone(), it)))
                })?;
                Ok(this.graph.not(exists))
            })
        }))
    }

    /// A method that gives one item of an iterator or stops at one, if this is such.
    pub fn consumed(
        &mut self,
        name: &str,
        source: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let (always, has_effects) = (self.graph.truth(true), self.has_effects(source));
        let none = Value::Optional(self.graph.truth(false), Rc::new(Value::Unset));
        let some = |item| Value::Optional(always, Rc::new(item));
        let source = match self.plain(source.clone()) {
            Value::List(..) => source.clone(),
            sequence => sequence,
        };
        Ok(Some(match (name, arguments) {
            ("any" | "all", [test]) if has_effects || self.has_effects(test) => {
                let start = Value::Condition(self.graph.truth(name == "all"));
                self.with_variable(start, |this, result| {
                    this.until(source, at, &mut |this, item| {
                        let holds = this.invoke(test, vec![item], at)?;
                        let holds = this.condition(holds, at)?;
                        this.cells[result] = Value::Condition(holds);
                        Ok(if name == "all" { this.graph.not(holds) } else { holds })
                    })
                })?
            }
            ("next" | "last", []) if self.memory.is_on && !matches!(source, Value::List(..)) => {
                // A loop cannot carry an `Option`. Only a walk to the end may run every closure.
                let items = match (has_effects, name) {
                    (true, "next") => self.by_count("take", source, Value::index(1), at),
                    _ => source,
                };
                let items = if has_effects { self.collect(items, true, at)?.into() } else { items };
                let (Indexed { length, item }, zero) = (self.counted(items, at)?, Value::index(0));
                let exists = length.as_ref().map_or(always, |length| self.below(&zero, length));
                let position = match (name, length) {
                    ("last", Some(length)) => self.minus(&length, &Value::index(1)),
                    _ => zero,
                };
                self.some_if(exists, at, |this| item(this, &position))?
            }
            ("next", []) => self.with_variable(none, |this, result| {
                this.until(source, at, &mut |this, item| {
                    this.cells[result] = some(item);
                    Ok(always)
                })
            })?,
            ("last", []) => self.fold(source, none, at, &mut |_, _, item| Ok(some(item)))?,
            ("reduce", [combine]) if !self.memory.is_on => {
                self.fold(source, none, at, &mut |this, total, item| {
                    let (has_begun, total) = this.opened(total, at)?;
                    let total = this.either(has_begun, at, |this, has_begun| match has_begun {
                        true => this.invoke(combine, vec![total.clone(), item.clone()], at),
                        false => Ok(item.clone()),
                    });
                    total.map(some)
                })?
            }
            _ => return Ok(None),
        }))
    }

    /// `next`, `next_back` or `nth` on an iterator in a variable, which keeps the rest.
    pub fn advanced(&mut self, name: &str, call: &syn::ExprMethodCall) -> Flow<Option<Value>> {
        if !matches!(name, "next" | "next_back" | "nth" | "by_ref")
            || self.binding_of(&call.receiver).is_none()
        {
            return Ok(None);
        }
        let items = match self.evaluate_plain(&call.receiver)? {
            Value::List(Kind::Iterator, items) if name != "by_ref" => items,
            Value::List(Kind::Iterator, _) | Value::Sequence(_) => {
                return refuse(
                    &call.method,
                    "cannot keep the rest of this iterator; `collect` it and index that, or write a `for` loop",
                );
            }
            _ => return Ok(None),
        };
        let skipped =
            call.args.first().map_or(Ok(0), |count| self.evaluate_count(count))?.min(items.len());
        let (place, mut rest) =
            (self.single_place(&call.receiver)?, items[skipped..].iter().cloned());
        let item = if name == "next_back" { rest.next_back() } else { rest.next() };
        self.write(&place, Value::list(Kind::Iterator, rest));
        Ok(Some(Value::Optional(
            self.graph.truth(item.is_some()),
            Rc::new(item.unwrap_or(Value::Unset)),
        )))
    }
}

/// `take_while`, `skip_while` or `map_while`.
fn while_so(name: &str, source: Value, test: Value, at: &dyn ToTokens) -> Value {
    let (name, at) = (name.to_owned(), at.to_token_stream());
    nested(move |this, round| {
        let verdict = |this: &mut Lowering, item: Value| {
            if name == "map_while" {
                return this.invoke(&test, vec![item], &at).and_then(|it| this.opened(it, &at));
            }
            let holds = this.invoke(&test, vec![item.clone().shared()], &at)?;
            Ok((this.condition(holds, &at)?, item))
        };
        if name != "skip_while" {
            return this.until(source.clone(), &at, &mut |this, item| {
                let (holds, item) = verdict(this, item)?;
                this.only_if(holds, &at, &mut |this| round(this, item.clone()))?;
                Ok(this.graph.not(holds))
            });
        }
        let skips = Value::Condition(this.graph.truth(true));
        let walked = this.fold(source.clone(), skips, &at, &mut |this, skips, item| {
            let skips = this.condition(skips, &at)?;
            let still = this.either(skips, &at, |this, skips| {
                Ok(Value::Condition(if skips {
                    verdict(this, item.clone())?.0
                } else {
                    this.graph.truth(false)
                }))
            })?;
            let still = this.condition(still, &at)?;
            let is_kept = this.graph.not(still);
            this.only_if(is_kept, &at, &mut |this| round(this, item.clone()))?;
            Ok(Value::Condition(still))
        });
        walked.map(drop)
    })
}
