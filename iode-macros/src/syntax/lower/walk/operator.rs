//! Chains of binary operators, unary operators and casts.

use crate::graph::Function;
use crate::syntax::lower::data::{Flow, Integer, Kind, Lowering, Reenter, Value, refuse};
use crate::syntax::mentions::compound;
use crate::syntax::types::unwrapped;
use crate::syntax::types::{Known, recognise};
use crate::syntax::{Code, describe};
use syn::{BinOp, Expr, ExprCast, ExprUnary, UnOp};

impl Lowering {
    /// A long sum leans left, so that side is walked in a loop.
    pub fn binary_chain(&mut self, whole: &Expr) -> Flow<Value> {
        let (mut links, mut first) = (Vec::new(), whole);
        while let Expr::Binary(link) = first {
            if let Some(op) = compound(&link.op) {
                return self.compound_assignment(&op, link);
            }
            links.push(link);
            first = &link.left;
        }
        let mut value = self.evaluate(first)?;
        for link in links.into_iter().rev() {
            value = if let BinOp::And(_) | BinOp::Or(_) = link.op {
                let left = self.condition(value, &link.left)?;
                self.short_circuit(matches!(link.op, BinOp::And(_)), left, &link.right)?
            } else {
                let right = self.evaluate(&link.right)?;
                self.binary(&link.op, value, right, link)?
            };
        }
        Ok(value)
    }

    pub fn unary(&mut self, unary: &ExprUnary, whole: &Expr) -> Flow<Value> {
        let mut value = self.evaluate(&unary.expr)?;
        if let UnOp::Neg(_) = unary.op {
            value = self.revealed(value, whole);
        }
        let result = match (&unary.op, self.plain(value.clone())) {
            (UnOp::Neg(_) | UnOp::Not(_), Value::List(Kind::Struct(_), _)) => {
                let name = if let UnOp::Neg(_) = unary.op { "neg" } else { "not" };
                self.overloaded(name, std::slice::from_ref(&value), whole)?
            }
            (UnOp::Deref(_), _) if value.struct_key().is_some() => {
                let target = self.target_of(&value, whole)?;
                Some(target.map_or(value.clone(), |target| self.dereference(target)))
            }
            (UnOp::Deref(_), Value::Slot(slot)) => Some(self.fetch(&slot)),
            (UnOp::Deref(_), _) if !matches!(value, Value::Foreign(_)) => {
                Some(self.dereference(value.clone()))
            }
            (UnOp::Neg(_), Value::Real(node)) => Some(Value::Real(self.graph.neg(node))),
            (UnOp::Neg(_), Value::Integer(integer)) => integer.negated().map(Value::Integer),
            (
                UnOp::Neg(_),
                vector @ (Value::List(Kind::Vector | Kind::Matrix(_), _) | Value::Sequence(_)),
            ) => {
                let minus_one = self.number(-1.0);
                Some(self.binary(&BinOp::Mul(Default::default()), minus_one, vector, whole)?)
            }
            (UnOp::Not(_), Value::Condition(_) | Value::Equality(_)) => {
                let node = self.condition(value.clone(), whole)?;
                Some(Value::Condition(self.graph.not(node)))
            }
            _ => None,
        };
        match result.or_else(|| self.pass_around(whole, std::slice::from_ref(&value))) {
            Some(result) => {
                if matches!(unary.op, UnOp::Neg(_)) && self.is_parametric_number(&value) {
                    let operand = self.operand(value, whole)?;
                    let number = Value::Real(self.graph.neg(operand));
                    self.note_number(&result, Some(number));
                }
                Ok(result)
            }
            None => {
                let (symbol, noun) = (describe(&unary.op), value.noun());
                refuse(
                    whole,
                    format!("cannot apply `{symbol}` to {noun}; work on `f64` components"),
                )
            }
        }
    }

    pub fn cast(&mut self, cast: &ExprCast, whole: &Expr) -> Flow<Value> {
        let path = if let Expr::Path(it) = unwrapped(&cast.expr) {
            Some(&it.path).filter(|_| self.binding_of(&cast.expr).is_none())
        } else {
            None
        };
        let mut value = match path.and_then(|path| self.guessed_integer(path, true)) {
            Some(known) => known,
            None => self.evaluate_plain(&cast.expr)?,
        };
        value = self.discriminant(&value).unwrap_or(value);
        let ty = &self.resolved(&cast.ty);
        match (recognise(ty), &value) {
            (Known::Real, Value::Real(_) | Value::Integer(_)) => {
                if !matches!(unwrapped(&cast.expr), Expr::Lit(_)) {
                    self.doubt_width(&value, whole);
                }
                return self.widened(value, whole);
            }
            (Known::Integer(ty), Value::Integer(integer)) => {
                return Ok(Value::Integer(Integer { value: ty.wrap(integer.value), ty: Some(ty) }));
            }
            (Known::Integer(ty), Value::Real(node)) => {
                if let Some(number) = self.graph.as_number(*node) {
                    let value = (number as i128).clamp(ty.min(), ty.max());
                    return Ok(Value::Integer(Integer { value, ty: Some(ty) }));
                }
                if self.graph[*node].facts.flows {
                    value = Value::Real(self.function(Function::Trunc, &[*node], whole));
                }
            }
            (Known::Integer(ty), Value::Condition(node)) => {
                if let Some(truth) = self.graph.as_truth(*node) {
                    return Ok(Value::Integer(Integer { value: truth.into(), ty: Some(ty) }));
                }
            }
            _ => {}
        }
        // A variant that is not `Copy` can be cast only where it is named.
        let is_variant = path.is_some_and(|path| path.segments.len() > 1)
            && matches!((&value, recognise(ty)), (Value::Foreign(_), Known::Integer(_)));
        let passed = if is_variant { self.pass(whole) } else { None };
        let passed = passed.map(|passed| {
            if let Value::Foreign(node) = passed { self.typed(node, ty) } else { passed }
        });
        match passed.or_else(|| self.apply(Code::Cast(ty.clone()), &[value], whole)) {
            Some(result) if matches!(recognise(ty), Known::Real) => {
                self.real(result, whole).map(Value::Real)
            }
            Some(result) if matches!(recognise(ty), Known::Integer(_)) => {
                Ok(self.as_integer(result))
            }
            Some(result) => Ok(result),
            None => {
                refuse(&cast.ty, "cannot differentiate through this cast; keep the value in `f64`")
            }
        }
    }

    /// The number of a variant of an enum that is marked, and leaves its numbers to Rust.
    fn discriminant(&mut self, value: &Value) -> Option<Value> {
        let (key, position) = self.known_variant(value)?;
        let is_plain = self.type_of_key(key).variants().iter().all(|it| {
            it.discriminant.is_none() && !it.attrs.iter().any(|it| it.path().is_ident("cfg"))
        });
        is_plain.then(|| Value::index(position))
    }
}
