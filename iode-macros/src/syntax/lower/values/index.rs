//! Integers that are known only at run time, and the checks on them.

use crate::graph::{Id, Sort};
use crate::syntax::lower::data::{Flow, Integer, Lowering, SHORT, Value, mismatch, refuse};
use crate::syntax::{Code, describe};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::BinOp;

impl Value {
    /// The index or count, if it is known while compiling.
    pub fn known(&self) -> Option<usize> {
        match self {
            Self::Integer(integer) => integer.value.try_into().ok(),
            _ => None,
        }
    }

    /// The integer, if it is known and small enough to unroll to.
    pub fn short(&self) -> Option<usize> {
        self.known().filter(|&count| count <= SHORT)
    }
}

impl Lowering {
    pub fn is_integer(&self, value: &Value) -> bool {
        match value {
            Value::Foreign(node) => self.memory.integers.contains(node),
            Value::Shared(inner) => self.is_integer(inner),
            _ => matches!(value, Value::Integer(_)),
        }
    }

    /// Notes that the value is an integer.
    pub fn as_integer(&mut self, value: Value) -> Value {
        if let Value::Foreign(node) = value {
            self.memory.integers.insert(node);
        }
        value
    }

    pub fn own_integer(&mut self, code: TokenStream) -> Value {
        let node = self.harmless(Self::own_code(code, 0), &[], Span::call_site);
        self.as_integer(Value::Foreign(node))
    }

    /// The user's `a op b` on integers, in a form that a recording can check.
    pub fn checked_arithmetic(
        &mut self,
        op: &BinOp,
        sides: &[Value; 2],
        at: &dyn ToTokens,
    ) -> Option<Value> {
        let is_arithmetic = matches!(
            op,
            BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_) | BinOp::Rem(_)
        );
        if !(self.memory.is_on && is_arithmetic && sides.iter().any(|side| self.is_integer(side))) {
            return None;
        }
        let result = self.apply(Code::Checked(*op, describe(&at)), sides, at)?;
        Some(self.as_integer(result))
    }

    /// The one integer that both arms of a branch compute, each under its own guard.
    pub fn common_integer(&mut self, a: Id, b: Id) -> Option<Id> {
        let (op, [of_a, of_b]) =
            (self.graph[a].op, [a, b].map(|id| self.graph[id].operands.clone()));
        if a == b {
            return Some(a);
        } else if !self.memory.is_on || op != self.graph[b].op || !self.memory.integers.contains(&a)
        {
            return None;
        }
        let pairs = of_a.iter().zip(&of_b).skip(1);
        let operands: Vec<Id> =
            pairs.map(|(&a, &b)| self.common_integer(a, b)).collect::<Option<_>>()?;
        let guard = self.guard();
        let guard = self.widened_guard(guard, &operands);
        let node = self.graph.intern(op, &[&[guard], &operands[..]].concat());
        self.memory.integers.insert(node);
        Some(node)
    }

    /// What stands for a long array in foreign code that only takes its `len()`.
    pub fn measured(&mut self, value: &Value) -> Option<Id> {
        let length = self.plain(value.clone()).view()?.length.clone();
        let length = self.index_node(&length);
        Some(self.harmless(Code::Index("Measured"), &[length], Span::call_site))
    }

    /// The value as an index, a count or a length.
    pub fn integer(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        match self.plain(value) {
            integer @ (Value::Integer(_) | Value::Foreign(_)) => Ok(integer),
            other => mismatch(at, "an integer", &other),
        }
    }

    pub fn passive_index(&mut self, value: &Value, at: &dyn ToTokens) -> Flow<Value> {
        let integer = self.integer(value.clone(), at)?;
        if self.is_passive(&integer) {
            return Ok(integer);
        }
        refuse(
            at,
            "an index or a length here depends on the time or the state; loop over all positions, and choose between numbers with `if`",
        )
    }

    pub fn index_node(&mut self, integer: &Value) -> Id {
        self.reify(integer).expect("an integer is a node")
    }

    /// A function of the runtime's `index` module.
    pub fn index_call(&mut self, name: &'static str, operands: &[&Value]) -> Value {
        match (name, operands) {
            ("count", [Value::Integer(start), Value::Integer(end), Value::Integer(extra)])
                if !self.memory.is_on =>
            {
                return Value::index((end.value + extra.value - start.value).max(0) as usize);
            }
            ("advance", [Value::Integer(start), Value::Integer(end), Value::Integer(steps)]) => {
                return Value::Integer(Integer {
                    value: start.value + steps.value,
                    ty: start.ty.or(end.ty),
                });
            }
            _ => {}
        }
        let numbers: Vec<_> = operands.iter().map(|operand| operand.known()).collect();
        match (name, &numbers[..]) {
            ("plus", &[Some(a), Some(b)]) => return Value::index(a.wrapping_add(b)),
            ("times", &[Some(a), Some(b)]) => return Value::index(a.saturating_mul(b)),
            ("minus", &[Some(a), Some(b)]) => return Value::index(a.saturating_sub(b)),
            ("least", &[Some(a), Some(b)]) => return Value::index(a.min(b)),
            ("over", &[Some(a), Some(b @ 1..)]) => return Value::index(a / b),
            ("plus" | "minus", [_, Some(0)]) | ("times" | "over", [_, Some(1)]) => {
                return operands[0].clone();
            }
            ("plus", [Some(0), _]) => return operands[1].clone(),
            _ => {}
        }
        let nodes: Vec<Id> = operands.iter().map(|operand| self.index_node(operand)).collect();
        let node = self.harmless(Code::Index(name), &nodes, Span::call_site);
        self.as_integer(Value::Foreign(node))
    }

    pub fn plus(&mut self, a: &Value, b: &Value) -> Value {
        self.index_call("plus", &[a, b])
    }

    pub fn minus(&mut self, a: &Value, b: &Value) -> Value {
        self.index_call("minus", &[a, b])
    }

    pub fn times(&mut self, a: &Value, b: &Value) -> Value {
        self.index_call("times", &[a, b])
    }

    pub fn below(&mut self, a: &Value, b: &Value) -> Id {
        if let Some((a, b)) = a.known().zip(b.known()) {
            return self.graph.truth(a < b);
        }
        let nodes = [a, b].map(|operand| self.index_node(operand));
        let node = self.harmless(Code::Index("below"), &nodes, Span::call_site);
        self.resorted(node, Sort::Condition)
    }

    /// `value`, which a recording checks against `limit` by the runtime's `Requirement` of this name.
    pub fn required(
        &mut self,
        requirement: &'static str,
        value: &Value,
        limit: &Value,
        at: &dyn ToTokens,
    ) -> Value {
        let holds = match (requirement, value.known(), limit.known()) {
            ("Index", Some(value), Some(limit)) => value < limit,
            ("End" | "Start", Some(value), Some(limit)) => value <= limit,
            ("Length", Some(value), Some(limit)) => value == limit,
            ("Stride", Some(value), _) => value > 0,
            ("Capacity", Some(value), _) => value <= SHORT,
            _ => false,
        };
        if holds || !self.memory.is_on || !self.is_passive(value) || !self.is_passive(limit) {
            return value.clone();
        }
        let code = Code::Required(requirement, describe(&at));
        let checked = self.apply(code, &[value.clone(), limit.clone()], at);
        self.as_integer(checked.expect("integers are nodes"))
    }
}
