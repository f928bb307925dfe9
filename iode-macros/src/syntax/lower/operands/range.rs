//! Ranges, unrolled or not.

use crate::syntax::lower::data::{
    Flow, Indexed, Integer, Kind, Lowering, Reenter, Stop, Value, refuse, unknown_length,
};
use crate::syntax::types::unwrapped;
use syn::{Expr, ExprRange, RangeLimits};

impl Lowering {
    pub fn range(&mut self, range: &ExprRange) -> Flow<Value> {
        match self.unrolled_range(range) {
            Err(Stop::Refused(_))
                if self.memory.is_on || (range.end.is_none() && range.start.is_some()) =>
            {
                self.long_range(range)
            }
            outcome => outcome,
        }
    }

    fn unrolled_range(&mut self, range: &ExprRange) -> Flow<Value> {
        let (Some(start), Some(end)) = (&range.start, &range.end) else {
            return unknown_length(range);
        };
        let [start, end] = [start, end]
            .map(|bound| self.evaluate(bound).and_then(|value| self.known_integer(value, bound)));
        let (start, end) = (start?, end?);
        let closed = i128::from(matches!(range.limits, RangeLimits::Closed(_)));
        let count = Integer { value: (end.value + closed - start.value).max(0), ty: None };
        let count = self.count(Value::Integer(count), range)? as i128;
        let ty = start.ty.or(end.ty);
        Ok(Value::list(
            Kind::Iterator,
            (0..count).map(|i| Value::Integer(Integer { value: start.value + i, ty })),
        ))
    }

    /// A range that cannot be unrolled passes through as written. If that then leads nowhere, this
    /// gives the reason that it was not unrolled.
    pub fn check_source(&mut self, mut chain: &Expr) -> Flow<()> {
        while let Expr::MethodCall(call) = unwrapped(chain) {
            chain = &call.receiver;
        }
        match unwrapped(chain) {
            Expr::Range(range) => self.range(range).map(drop),
            _ => Ok(()),
        }
    }

    fn long_range(&mut self, range: &ExprRange) -> Flow<Value> {
        let mut bound =
            |bound: &syn::Expr| self.evaluate(bound).and_then(|it| self.integer(it, bound));
        let Some(start) = range.start.as_deref().map(&mut bound).transpose()? else {
            return refuse(range, "this range has no start; write one");
        };
        let end = range.end.as_deref().map(bound).transpose()?;
        let closed = Value::index(matches!(range.limits, RangeLimits::Closed(_)).into());
        let length = end.as_ref().map(|end| self.index_call("count", &[&start, end, &closed]));
        let end = end.unwrap_or(start.clone());
        Ok(Indexed::value(length, move |this, position| {
            Ok(this.index_call("advance", &[&start, &end, position]))
        }))
    }
}
