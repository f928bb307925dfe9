//! Measured input. The segment is a switch, and within it the signal is a plain polynomial.

use crate::graph::{Function, Id, Op, Sort};
use crate::syntax::Code;
use crate::syntax::lower::data::{Flow, Lowering, Value, refuse};
use crate::syntax::types::unwrapped;
use proc_macro2::Span;
use quote::{ToTokens, quote_spanned};
use syn::ExprMethodCall;
use syn::spanned::Spanned;

impl Lowering {
    /// `signal.at(x)`, if that is what the call is.
    pub fn signal_method(
        &mut self,
        call: &ExprMethodCall,
        operands: &[Value],
    ) -> Flow<Option<Value>> {
        let plain: Vec<_> = operands.iter().map(|operand| self.plain(operand.clone())).collect();
        let &[Value::Foreign(mut signal), Value::Real(x)] = &plain[..] else { return Ok(None) };
        if call.method != "at" || !self.graph[x].facts.flows {
            return Ok(None);
        }
        let (receiver, span) = (unwrapped(&call.receiver), call.receiver.span());
        // A `static` cannot be moved from.
        if matches!(receiver, syn::Expr::Path(_)) && self.binding_of(receiver).is_none() {
            let written =
                self.written(quote_spanned!(span=> __iode::signal(&#receiver)), Vec::new());
            signal = self.harmless(Code::Written(written), &[], || span);
        }
        let position = self.position(signal, x, &call.receiver)?;
        let segment = self.function(Function::Floor, &[position], call);
        let [start, value, a, b, c] = [0, 1, 2, 3, 4].map(|entry| {
            let node = self.harmless(Code::Coefficient(entry), &[signal, segment], Span::call_site);
            self.resorted(node, Sort::Real)
        });
        let distance = self.graph.sub(x, start);
        Ok(Some(Value::Real([b, a, value].into_iter().fold(c, |higher, coefficient| {
            let product = self.graph.chain(distance, higher);
            self.graph.add(coefficient, product)
        }))))
    }

    /// Where `x` lies in the signal's table. That is read whichever branch is taken.
    pub fn position(&mut self, signal: Id, x: Id, at: &dyn ToTokens) -> Flow<Id> {
        if self.is_guarded(signal) && !(self.memory.is_on && self.graph.is_passive(signal)) {
            return refuse(
                at,
                "this signal exists only inside a branch; bind it before the branch",
            );
        }
        Ok(self.graph.intern(Op::Position, &[signal, x]))
    }
}
