//! Searches of a table by the state. Each is read as a loop over the whole table, in which every
//! comparison is a switch.

use crate::graph::{Id, Op};
use crate::syntax::lower::data::{Callable, Flow, Indexed, Lowering, Reenter, Scope, Value};
use quote::ToTokens;
use std::rc::Rc;
use syn::{ExprClosure, Ident, parse_quote_spanned};

impl Lowering {
    /// A method that searches its receiver with a closure, or that orders two numbers for one.
    pub fn search_method(&mut self, method: &Ident, operands: &[Value]) -> Flow<Option<Value>> {
        let [receiver, argument] = operands else { return Ok(None) };
        let (name, span) = (method.to_string(), method.span());
        let search: ExprClosure = match name.as_str() {
            "partial_cmp" | "total_cmp" => {
                let pair = [
                    self.operand(receiver.clone(), method)?,
                    self.operand(argument.clone(), method)?,
                ];
                return self.ordering(pair, name == "total_cmp", method).map(Some);
            }
            "partition_point" => parse_quote_spanned!(span=> |table, is_before| {
                let mut count = 0_usize;
                for item in table.iter() {
                    if is_before(item) {
                        count += 1;
                    }
                }
                count
            }),
            "binary_search_by" => parse_quote_spanned!(span=> |table, compare| {
                let (mut count, mut is_found) = (0_usize, false);
                for item in table.iter() {
                    let order: ::core::cmp::Ordering = compare(item);
                    is_found = is_found || order.is_eq();
                    if order.is_le() {
                        count += 1;
                    }
                }
                is_found.then(|| count - 1).ok_or(count)
            }),
            "position" => parse_quote_spanned!(span=> |items, fits| {
                let (mut count, mut is_found) = (0_usize, false);
                for item in items {
                    is_found = is_found || fits(item);
                    if !is_found {
                        count += 1;
                    }
                }
                is_found.then_some(count)
            }),
            "rposition" => parse_quote_spanned!(span=> |items, fits| {
                let count = items.len();
                items.rev().position(fits).map(|behind| count - 1 - behind)
            }),
            "contains" if matches!(self.plain(receiver.clone()), Value::Foreign(_)) => {
                parse_quote_spanned!(span=> |range, x| {
                    let (low, high, is_closed): (f64, f64, bool) = ::iode::__private::bounds(&range.clone());
                    low <= *x && if is_closed { *x <= high } else { *x < high }
                })
            }
            "find" => return self.found(receiver, argument, method).map(Some),
            _ => return Ok(None),
        };
        self.run_snippet(search, operands, method).map(Some)
    }

    fn run_snippet(
        &mut self,
        code: ExprClosure,
        operands: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let code = Value::Callable(Rc::new(Callable::Closure(code, Scope::default())));
        self.invoke(&code, operands.to_vec(), at)
    }

    fn found(&mut self, items: &Value, fits: &Value, method: &Ident) -> Flow<Value> {
        let search =
            parse_quote_spanned!(method.span()=> |items, fits| items.position(|item| fits(&item)));
        let position = self.run_snippet(search, &[items.clone(), fits.clone()], method)?;
        let (is_found, position) = self.opened(position, method)?;
        let Indexed { item, .. } = self.indexed(items.clone(), method)?;
        self.some_if(is_found, method, |this| item(this, &position))
    }

    fn ordering(&mut self, [a, b]: [Id; 2], is_total: bool, at: &Ident) -> Flow<Value> {
        let [less, greater] = [[a, b], [b, a]].map(|[low, high]| {
            let mut holds = self.graph.compare(Op::Less, low, high);
            self.note(holds, at);
            if is_total {
                // What `<` leaves open: the two zeros, and NaN.
                let opposite = self.graph.compare(Op::Less, high, low);
                let (is_open, tie) = (self.graph.not(opposite), self.graph.exceeds(high, low));
                let breaks_tie = self.graph.and(is_open, tie);
                holds = self.graph.or(holds, breaks_tie);
            }
            Value::Condition(holds)
        });
        let compare = parse_quote_spanned!(at.span()=> |less, greater| ::core::cmp::Ord::cmp(&greater, &less));
        let order = self.run_snippet(compare, &[less, greater], at)?;
        if is_total {
            return Ok(order);
        }
        let [a, b] = [a, b].map(|side| self.graph.compare(Op::Equal, side, side));
        Ok(Value::Optional(self.graph.and(a, b), Rc::new(order)))
    }
}
