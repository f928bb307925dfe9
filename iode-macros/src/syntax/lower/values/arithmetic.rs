//! Binary operators on numbers, integers and conditions.

use super::dispatch::method_of;
use super::matrix::{is_complex, size_of};
use crate::graph::{Function, Id, Op};
use crate::syntax::IntegerType;
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{Equality, Flow, Home, Kind, Lowering, Value, refuse};
use crate::syntax::prelude::key_of;
use crate::syntax::{Code, describe};
use quote::ToTokens;
use syn::BinOp;

impl Lowering {
    pub fn binary(
        &mut self,
        op: &BinOp,
        left: Value,
        right: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        use Value::{Condition, Foreign, List, Real};
        if let (&Real(a), &Real(b)) = (&left, &right)
            && let Some(result) = self.real_operator(op, a, b, at)
        {
            return Ok(result);
        }
        let mut operands = [left, right];
        // Beside a value of unknown type, only Rust can tell which operator is meant.
        let is_open =
            |it: &Value| matches!(self.plain(it.clone()), Foreign(_)) && self.hint(it).is_none();
        let is_constant = |it: &Value| !self.facts_of(it).flows && !self.facts_of(it).parametric;
        let is_marked = |it: &Value| match self.plain(it.clone()).struct_key() {
            Some(key) => self.known.types.get(&key).is_none_or(|it| it.items.home != Home::Prelude),
            None => matches!(self.hint(it), Some(Layout::Struct(it)) if !it.is_flat),
        };
        if !(operands.iter().any(is_open)
            && operands.iter().all(|it| is_constant(it) && !is_marked(it)))
        {
            operands = operands.map(|it| self.revealed(it, at));
        } else if operands.iter().any(|it| {
            self.hint(it).is_some_and(|it| *it != Layout::Number)
                || self.plain(it.clone()).struct_key().is_some()
        }) && !operands.iter().any(|it| self.is_integer(it))
            && let Some(passed) = self.apply(Code::Binary(*op), &operands, at)
        {
            return Ok(self.hinted_result(passed, op, &operands.map(|it| self.plain(it))));
        }
        if let Some(name) = method_of(op)
            && let Some(result) = self.overloaded(name, &operands, at)?
        {
            return Ok(result);
        }
        let sides = operands.map(|side| {
            let side = self.plain(side);
            self.piece_as_number(side)
        });
        if let Some(result) = self.dynamic_operator(op, &sides, at)? {
            return Ok(result);
        }
        let scales =
            sides.iter().any(|it| it.struct_key().is_some_and(|key| key == key_of("Complex")));
        if method_of(op).is_some()
            && sides.iter().any(|it| is_complex(it) || scales && size_of(it).is_some())
        {
            return self.complex_operator(op, &sides, at);
        }
        if let Some(key) = sides.iter().find_map(Value::struct_key) {
            if let Some(holds) = self.derived_comparison(op, &sides, at)? {
                return Ok(holds);
            }
            return self
                .apply(Code::Binary(*op), &sides, at)
                .map_or_else(|| self.no_operator(&describe(op), key, at), Ok);
        }
        let flows = |side: &Value| matches!(side, Real(node) if self.graph[*node].facts.flows);
        let result = match &sides {
            [Value::Integer(a), Value::Integer(b)] => {
                match (a.compare(op, *b), a.arithmetic(op, *b)) {
                    (Some(truth), _) => Some(Condition(self.graph.truth(truth))),
                    (_, Some(integer)) => {
                        // Bits that are shifted out are lost without a panic.
                        let types = ["i8", "u8", "i16", "u16", "i32", "u32"]
                            .into_iter()
                            .filter_map(IntegerType::named);
                        for ty in types.filter(|ty| {
                            matches!(op, BinOp::Shl(_))
                                && a.ty.is_none()
                                && b.value < i128::from(ty.bits)
                                && a.value <= ty.max()
                                && integer.value > ty.max()
                        }) {
                            self.doubt(ty.name, at);
                        }
                        Some(Value::Integer(integer))
                    }
                    _ => self
                        .checked_arithmetic(op, &sides, at)
                        .or_else(|| self.apply(Code::Binary(*op), &sides, at)),
                }
            }
            [List(Kind::Vector | Kind::Matrix(_), _), _]
            | [_, List(Kind::Vector | Kind::Matrix(_), _)] => {
                self.vector_operator(op, &sides, at)?
            }
            [Foreign(_), other] | [other, Foreign(_)] if !flows(other) => {
                let passed = self
                    .checked_arithmetic(op, &sides, at)
                    .or_else(|| self.apply(Code::Binary(*op), &sides, at));
                if let (Some(passed), Real(_) | Foreign(_)) = (&passed, other)
                    && sides.iter().any(|side| self.is_parametric_number(side))
                {
                    let [a, b] = sides.clone().map(|side| self.operand(side, at));
                    let number = self.real_operator(op, a?, b?, at);
                    self.note_number(passed, number);
                }
                passed.map(|passed| self.hinted_result(passed, op, &sides))
            }
            [a @ (Real(_) | Foreign(_)), b @ (Real(_) | Foreign(_))] => {
                let (a, b) = (self.operand(a.clone(), at)?, self.operand(b.clone(), at)?);
                self.real_operator(op, a, b, at)
            }
            [a @ (Condition(_) | Value::Equality(_)), b @ (Condition(_) | Value::Equality(_))] => {
                let (a, b) = (self.condition(a.clone(), at)?, self.condition(b.clone(), at)?);
                self.logical_operator(op, a, b).map(Condition)
            }
            _ => None,
        };
        result.map_or_else(
            || {
                let (symbol, [left, right]) = (describe(op), sides.map(|side| side.noun()));
                refuse(
                    at,
                    format!(
                        "cannot apply `{symbol}` to {left} and {right}; work on `f64` components"
                    ),
                )
            },
            Ok,
        )
    }

    fn real_operator(&mut self, op: &BinOp, a: Id, b: Id, at: &dyn ToTokens) -> Option<Value> {
        let (comparison, low, high) = match op {
            BinOp::Add(_) => return Some(Value::Real(self.graph.add(a, b))),
            BinOp::Sub(_) => return Some(Value::Real(self.graph.sub(a, b))),
            BinOp::Mul(_) => return Some(Value::Real(self.graph.mul(a, b))),
            BinOp::Div(_) => {
                let quotient = self.graph.div(a, b);
                if self.graph[b].facts.flows {
                    self.note(quotient, at);
                }
                return Some(Value::Real(quotient));
            }
            BinOp::Rem(_) => return Some(Value::Real(self.function(Function::Rem, &[a, b], at))),
            BinOp::Eq(_) => {
                return Some(Value::Equality(Equality {
                    left: a,
                    right: b,
                    text: describe(&at).into(),
                }));
            }
            BinOp::Ne(_) => {
                let equal = self.graph.compare(Op::Equal, a, b);
                return Some(Value::Condition(self.graph.not(equal)));
            }
            BinOp::Lt(_) => (Op::Less, a, b),
            BinOp::Le(_) => (Op::LessEqual, a, b),
            BinOp::Gt(_) => (Op::Less, b, a),
            BinOp::Ge(_) => (Op::LessEqual, b, a),
            _ => return None,
        };
        let node = self.graph.compare(comparison, low, high);
        self.note(node, at);
        Some(Value::Condition(node))
    }

    fn logical_operator(&mut self, op: &BinOp, a: Id, b: Id) -> Option<Id> {
        let not_b = self.graph.not(b);
        Some(match op {
            BinOp::BitAnd(_) => self.graph.and(a, b),
            BinOp::BitOr(_) => self.graph.or(a, b),
            BinOp::Eq(_) => self.graph.select_conditions(a, b, not_b),
            BinOp::Ne(_) | BinOp::BitXor(_) => self.graph.select_conditions(a, not_b, b),
            _ => return None,
        })
    }

    /// A function from the table, with its source kept for the switch that it may become.
    pub fn function(&mut self, function: Function, operands: &[Id], at: &dyn ToTokens) -> Id {
        let node = self.graph.call(function, operands);
        if self.graph[node].op == Op::Call(function) {
            self.note(node, at);
        }
        node
    }

    pub fn no_operator(&mut self, symbol: &str, key: u64, at: &dyn ToTokens) -> Flow<Value> {
        let name = self.type_name(key);
        refuse(
            at,
            format!(
                "cannot apply `{symbol}` to this `{name}`; mark the `impl` block of that operator `#[iode::differentiable]`, or work on the fields"
            ),
        )
    }
}
