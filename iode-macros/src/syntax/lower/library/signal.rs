//! Tables. The segment is a switch, and within it a signal or a surface is a plain polynomial.

use crate::graph::{Function, Id, Op, Sort};
use crate::syntax::Code;
use crate::syntax::lower::data::{Flow, Lowering, Value, refuse};
use crate::syntax::types::unwrapped;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ExprMethodCall;
use syn::spanned::Spanned;

impl Lowering {
    /// `signal.at(x)` or `surface.at(x, y)`, if that is what the call is.
    pub fn signal_method(
        &mut self,
        call: &ExprMethodCall,
        operands: &[Value],
    ) -> Flow<Option<Value>> {
        let plain: Vec<_> = operands.iter().map(|operand| self.plain(operand.clone())).collect();
        let flows = |it: &Value| matches!(it, &Value::Real(x) if self.graph[x].facts.flows);
        let (&Value::Foreign(table), arguments) = (&plain[0], &plain[1..]) else { return Ok(None) };
        if call.method != "at" || !arguments.iter().any(flows) {
            return Ok(None);
        }
        let value = match *arguments {
            [Value::Real(x)] => {
                let signal = self.borrowed_table(table, call, quote!(__iode::signal));
                let (segment, distance) = self.segment(signal, x, call)?;
                let coefficients =
                    [1, 2, 3, 4].map(|entry| self.coefficient(signal, segment, entry));
                self.cubic(coefficients, distance)
            }
            [ref x, ref y] => {
                let surface = self.borrowed_table(table, call, quote!(__iode::surface));
                let point = [self.real(x.clone(), call)?, self.real(y.clone(), call)?];
                self.on_surface(surface, point, call)?
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::Real(value)))
    }

    /// A `static` cannot be moved from.
    fn borrowed_table(&mut self, table: Id, call: &ExprMethodCall, borrow: TokenStream) -> Id {
        let (receiver, span) = (unwrapped(&call.receiver), call.receiver.span());
        if !matches!(receiver, syn::Expr::Path(_)) || self.binding_of(receiver).is_some() {
            return table;
        }
        let written = self.written(quote_spanned!(span=> #borrow(&#receiver)), Vec::new());
        self.harmless(Code::Written(written), &[], || span)
    }

    fn on_surface(&mut self, surface: Id, point: [Id; 2], call: &ExprMethodCall) -> Flow<Id> {
        let span = call.receiver.span();
        let [across, along] = [0, 1].map(|axis| {
            // It exists wherever the surface does.
            let guard = self.graph[surface].operands[0];
            let signal = self.node(Code::Table("axis", axis), guard, &[surface], || span);
            self.segment(signal, point[axis], call)
        });
        let ((i, u), (j, v)) = (across?, along?);
        let rows = [0, 4, 8, 12].map(|first| {
            let coefficients = [0, 1, 2, 3].map(|power| {
                let code = Code::Table("cell_coefficient", first + power);
                let node = self.harmless(code, &[surface, i, j], || span);
                self.resorted(node, Sort::Real)
            });
            self.cubic(coefficients, v)
        });
        Ok(self.cubic(rows, u))
    }

    /// The segment that `x` lies in, and the distance from its start.
    fn segment(&mut self, signal: Id, x: Id, call: &ExprMethodCall) -> Flow<(Id, Id)> {
        let position = self.position(signal, x, &call.receiver)?;
        let segment = self.function(Function::Floor, &[position], call);
        let start = self.coefficient(signal, segment, 0);
        Ok((segment, self.graph.sub(x, start)))
    }

    fn coefficient(&mut self, signal: Id, segment: Id, entry: usize) -> Id {
        let node = self.harmless(Code::Coefficient(entry), &[signal, segment], Span::call_site);
        self.resorted(node, Sort::Real)
    }

    fn cubic(&mut self, [value, a, b, c]: [Id; 4], distance: Id) -> Id {
        [b, a, value].into_iter().fold(c, |higher, coefficient| {
            let product = self.graph.chain(distance, higher);
            self.graph.add(coefficient, product)
        })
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
