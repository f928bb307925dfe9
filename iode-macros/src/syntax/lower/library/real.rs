//! The methods of `f64`.

use crate::graph::{Function, Id, Op};
use crate::syntax::lower::data::{Flow, Kind, Lowering, Value};
use quote::ToTokens;
use std::f64::consts::PI;

impl Lowering {
    /// A method of `f64`, if it is one that the macro knows.
    pub fn real_method(
        &mut self,
        name: &str,
        receiver: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let mut nodes = vec![self.operand(receiver.clone(), at)?];
        for argument in arguments {
            nodes.push(match self.plain(argument.clone()) {
                Value::Integer(exponent) if name == "powi" => {
                    self.graph.number(exponent.value as f64)
                }
                Value::Foreign(exponent) if name == "powi" => self.exponent(exponent),
                value @ (Value::Real(_) | Value::Foreign(_)) if name != "powi" => {
                    self.real(value, at)?
                }
                _ => return Ok(None),
            });
        }
        if let Some(function) = Function::from_method(name).filter(|f| f.row().arity == nodes.len())
        {
            return Ok(Some(Value::Real(self.function(function, &nodes, at))));
        }
        if let ("sin_cos", [_]) = (name, &nodes[..]) {
            let both =
                [Function::Sin, Function::Cos].map(|f| Value::Real(self.graph.call(f, &nodes)));
            return Ok(Some(Value::list(Kind::Tuple, both)));
        }
        let number = self.composite(name, &nodes, at).map(Value::Real);
        Ok(number.or_else(|| self.predicate(name, &nodes, at).map(Value::Condition)))
    }

    /// The methods that are short formulas in others.
    fn composite(&mut self, name: &str, operands: &[Id], at: &dyn ToTokens) -> Option<Id> {
        Some(match (name, operands) {
            ("recip", &[x]) => self.graph.over(1.0, x),
            ("to_degrees", &[x]) => self.graph.scale(180.0 / PI, x),
            ("to_radians", &[x]) => self.graph.scale(PI / 180.0, x),
            ("fract", &[x]) => {
                let whole = self.function(Function::Trunc, &[x], at);
                self.graph.sub(x, whole)
            }
            ("log", &[x, base]) => {
                let [x, base] = [x, base].map(|node| self.graph.call(Function::Ln, &[node]));
                self.graph.div(x, base)
            }
            ("midpoint", &[a, b]) => {
                let [a, b] = [a, b].map(|node| self.graph.scale(0.5, node));
                self.graph.add(a, b)
            }
            ("mul_add", &[a, b, c]) => {
                let product = self.graph.mul(a, b);
                self.graph.add(product, c)
            }
            ("clamp", &[x, low, high]) => {
                let raised = self.function(Function::AtLeast, &[x, low], at);
                self.function(Function::AtMost, &[raised, high], at)
            }
            _ => return None,
        })
    }

    fn predicate(&mut self, name: &str, operands: &[Id], at: &dyn ToTokens) -> Option<Id> {
        let &[x] = operands else { return None };
        let holds = match name {
            "is_sign_positive" | "is_sign_negative" => {
                let positive = self.graph.build(Op::SignPositive, &[x]);
                self.note(positive, at);
                positive
            }
            "is_nan" => self.graph.compare(Op::Equal, x, x),
            "is_finite" => {
                let (difference, zero) = (self.graph.sub(x, x), self.graph.number(0.0));
                self.graph.compare(Op::Equal, difference, zero)
            }
            "is_infinite" => {
                let [up, down] = [f64::INFINITY, f64::NEG_INFINITY].map(|end| {
                    let end = self.graph.number(end);
                    self.graph.compare(Op::Equal, x, end)
                });
                self.graph.or(up, down)
            }
            _ => return None,
        };
        Some(if matches!(name, "is_sign_negative" | "is_nan") {
            self.graph.not(holds)
        } else {
            holds
        })
    }
}
