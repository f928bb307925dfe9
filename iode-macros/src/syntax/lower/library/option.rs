//! `Option`s that hold the state, or whose contents go on to meet it.

use crate::graph::Id;
use crate::syntax::layout::Inside;
use crate::syntax::lower::data::{Callable, Flow, Lowering, Reenter, Value};
use crate::syntax::lower::values::matrix::size_of;
use crate::syntax::types::unwrapped;
use quote::ToTokens;
use syn::{Expr, ExprMethodCall};

/// Whether the expression is a call of a method that is known to give an `Option`.
fn gives_option(expression: &Expr) -> bool {
    let Expr::MethodCall(call) = unwrapped(expression) else { return false };
    match call.method.to_string().as_str() {
        "get" | "first" | "last" | "then" | "then_some" => true,
        "copied" | "cloned" | "map" | "filter" => gives_option(&call.receiver),
        name => name.starts_with("checked_"),
    }
}

impl Lowering {
    /// A method of `Option`, if the receiver is one and the macro knows the method.
    pub fn option_method(
        &mut self,
        call: &ExprMethodCall,
        operands: &[Value],
    ) -> Flow<Option<Value>> {
        let (name, at) = (call.method.to_string(), &call.method);
        if let ("then" | "then_some", [holds, content]) = (name.as_str(), operands) {
            let holds = self.condition(holds.clone(), at)?;
            let make = |this: &mut Self| {
                if name == "then" {
                    this.invoke(content, Vec::new(), at)
                } else {
                    Ok(content.clone())
                }
            };
            return self.some_if(holds, at, make).map(Some);
        }
        let is_option = match self.plain(operands[0].clone()) {
            Value::Optional(..) => true,
            it if matches!(self.inside(&it), Inside::Optional(_)) => true,
            Value::Foreign(_) if name == "map" => gives_option(&call.receiver),
            Value::Foreign(_) => name.starts_with("map_or") || name.starts_with("unwrap_or"),
            _ => false,
        };
        if !is_option {
            return Ok(None);
        }
        let (present, content) = self.opened(operands[0].clone(), at)?;
        let changed = |this: &mut Self, change| this.invoke(change, vec![content.clone()], at);
        let value = match (name.as_str(), &operands[1..]) {
            ("is_some" | "is_ok", []) => Value::Condition(present),
            ("ok", []) | ("ok_or" | "ok_or_else" | "map_err", [_])
                if !self.is_integer(&content) && !matches!(content, Value::Foreign(_)) =>
            {
                Value::Optional(present, content.into())
            }
            ("is_none" | "is_err", []) => Value::Condition(self.graph.not(present)),
            ("copied" | "cloned", []) => {
                self.some_if(present, at, |this| Ok(this.settled(content.clone())))?
            }
            ("map", [change]) => self.some_if(present, at, |this| changed(this, change))?,
            ("unwrap" | "expect", _) if self.graph.as_truth(present) == Some(true) => content,
            ("unwrap" | "expect", _) if self.graph.as_truth(present) == Some(false) => {
                self.number(f64::NAN)
            }
            ("unwrap", []) | ("expect", [_]) | ("unwrap_or_default", []) => {
                let missing = self.number(if name.ends_with("default") { 0.0 } else { f64::NAN });
                match self.plain(content.clone()) {
                    Value::Real(_) => self.merge(present, content.clone(), missing, at)?,
                    Value::Unset if name.ends_with("default") => missing,
                    other if name.ends_with("default") && size_of(&other).is_none() => {
                        return Ok(None);
                    }
                    whole => self.or_missing(present, whole, &missing, at)?,
                }
            }
            ("unwrap_or" | "unwrap_or_else" | "map_or" | "map_or_else", [other, change @ ..]) => {
                self.either(present, at, |this, present| match (present, change.first()) {
                    (true, Some(change)) => changed(this, change),
                    (true, None) => Ok(content.clone()),
                    // That of a `Result` is given the error, which the macro does not keep.
_ if name.ends_with("else") => {
    let takes_error = matches!(other, Value::Callable(it) if matches!(&**it, Callable::Closure(it, _) if !it.inputs.is_empty()));
    this.invoke(other, Vec::from_iter(takes_error.then_some(Value::Unset)), at)
}
                    _ => Ok(other.clone()),
                })?
            }
            _ => return Ok(None),
        };
        Ok(Some(value))
    }

    /// The value with each of its numbers `missing` where the condition does not hold.
    fn or_missing(
        &mut self,
        present: Id,
        value: Value,
        missing: &Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        match value {
            Value::Real(_) => self.merge(present, value, missing.clone(), at),
            Value::List(kind, parts) => {
                let parts =
                    parts.iter().map(|part| self.or_missing(present, part.clone(), missing, at));
                Ok(Value::list(kind, parts.collect::<Flow<Vec<_>>>()?))
            }
            other => Ok(other),
        }
    }
}
