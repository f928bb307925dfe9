//! Method calls, which go to the part of the library that knows the receiver.

use crate::syntax::Code;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, refuse};
use crate::syntax::types::unwrapped;
use syn::{Expr, ExprMethodCall};

impl Lowering {
    pub fn method_call(&mut self, call: &ExprMethodCall, whole: &Expr) -> Flow<Value> {
        let name = call.method.to_string();
        if let Some(result) = self.long_mutation(&name, call)? {
            return Ok(result);
        }
        if let Some(result) = self.mutating_method(&name, call)? {
            return Ok(result);
        }
        if let Some(result) = self.matrix_call(call)? {
            return Ok(result);
        }
        if let ("contains", Expr::Range(range), Some(item)) =
            (name.as_str(), unwrapped(&call.receiver), call.args.first())
        {
            let item = self.evaluate(item)?;
            return self.in_range(range, &item, whole).map(Value::Condition);
        }
        let mut operands = self.evaluate_all([&*call.receiver].into_iter().chain(&call.args))?;
        if let Value::Slot(slot) = &operands[0] {
            operands[0] = self.fetch(slot);
        }
        if let Some(value) = self.long_method(&name, &operands, call, whole)? {
            return Ok(value);
        }
        if let Some(value) = self.signal_method(call, &operands)? {
            return Ok(value);
        }
        let (receiver, arguments) = (&operands[0], &operands[1..]);
        let subject = self.plain(receiver.clone());
        // It is not known what a foreign receiver is, so its own method runs where it can.
        if let Value::Foreign(node) = subject {
            if name == "iter" && self.binding_of(&call.receiver).is_some() {
                return Ok(self.part_of(node, Code::Iter));
            }
            let is_zip = name == "zip"
                && arguments.iter().any(|it| matches!(self.plain(it.clone()), Value::List(..)));
            if !is_zip && let Some(passed) = self.pass_around(whole, &operands) {
                let is_power =
                    name == "powf" && arguments.iter().any(|it| self.is_parametric_number(it));
                if is_power || self.is_parametric_number(receiver) {
                    let number = self.real_method(&name, receiver, arguments, whole);
                    self.note_number(&passed, number.ok().flatten());
                }
                return Ok(passed);
            }
        }
        if let Some(value) = self.option_method(call, &operands)? {
            return Ok(value);
        }
        let known = match (&subject, name.as_str(), arguments) {
            (_, "clone" | "to_owned" | "into_owned" | "clone_owned", []) => Some(subject.clone()),
            (Value::List(Kind::Array | Kind::Vector, _) | Value::Real(_), "into", []) => {
                Some(subject.clone())
            }
            (Value::List(Kind::Vector, items), "as_slice", []) => {
                Some(Value::List(Kind::Array, items.clone()).shared())
            }
            (Value::Integer(integer), ..) => {
                let integers: Flow<Vec<_>> =
                    arguments.iter().map(|it| self.known_integer(it.clone(), whole)).collect();
                integers
                    .ok()
                    .and_then(|integers| integer.method(&name, &integers))
                    .map(Value::Integer)
            }
            (_, "zip", [other]) => Some(self.zip(receiver, other, whole)?),
            (Value::Real(_), ..) => self.real_method(&name, receiver, arguments, whole)?,
            _ => match self.vector_method(&name, &subject, arguments, whole)? {
                None if matches!(subject, Value::Foreign(_)) => {
                    self.real_method(&name, receiver, arguments, whole)?
                }
                None => self.sequence_method(&name, receiver, arguments, call)?,
                known => known,
            },
        };
        if let Some(result) = known.or_else(|| self.pass_around(whole, &operands)) {
            return Ok(result);
        }
        self.check_source(whole)?;
        let advice = match subject {
            Value::Real(_) => "write it with the methods of `f64`, in a nested `fn` or a closure",
            _ if name == "max_by" => "write `reduce(f64::max)` over the numbers",
            _ if name == "min_by" => "write `reduce(f64::min)` over the numbers",
            Value::Foreign(_) => {
                "the macro cannot see into that value, so index it in a loop with literal bounds"
            }
            Value::Optional(..) => "take it apart with `match` or `if let`",
            _ => "write a `for` loop over the components",
        };
        refuse(
            &call.method,
            format!("cannot differentiate `{name}` on {}; {advice}", subject.noun()),
        )
    }
}
