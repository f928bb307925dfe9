//! Conversions between values.

use crate::graph::{Id, Op, Sort};
use crate::syntax::lower::data::{
    Cause, Flow, Integer, Kind, Lowering, MAX_ROUNDS, MAX_STEPS, SHORT, Stop, Value, misfit,
    mismatch,
};
use crate::syntax::{Code, counted, describe};
use quote::ToTokens;

impl Lowering {
    /// The value behind any references.
    pub fn plain(&self, mut value: Value) -> Value {
        loop {
            value = match value {
                Value::Shared(inner) => (*inner).clone(),
                Value::Mutable(place) => self.read(&place),
                value => return value,
            };
        }
    }

    pub fn number(&mut self, value: f64) -> Value {
        Value::Real(self.graph.number(value))
    }

    /// The node of a value in a position where Rust demands an `f64`.
    pub fn real(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Id> {
        match self.settled(value) {
            Value::Real(node) => Ok(node),
            Value::Foreign(node) => {
                Ok(self.noted_number(node).unwrap_or_else(|| self.resorted(node, Sort::Real)))
            }
            value @ Value::List(Kind::Converting, _) => {
                let number = self.finish_conversion(value, &syn::parse_quote!(f64), at)?;
                self.real(number, at)
            }
            other => mismatch(at, "an `f64`", &other),
        }
    }

    /// The node of a value in a position where Rust also takes an `&f64`.
    pub fn operand(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Id> {
        match self.plain(value) {
            Value::Foreign(node) => {
                Ok(self.noted_number(node).unwrap_or_else(|| self.dereferenced(node)))
            }
            other => self.real(other, at),
        }
    }

    pub fn condition(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Id> {
        match self.plain(value) {
            Value::Condition(node) => Ok(node),
            Value::Equality(equality) => {
                Ok(self.graph.compare(Op::Equal, equality.left, equality.right))
            }
            Value::Foreign(node) => Ok(self.resorted(node, Sort::Condition)),
            other => mismatch(at, "a `bool`", &other),
        }
    }

    /// The `count` parts of a list, or of a foreign value that must be one of that `kind`.
    pub fn elements(
        &mut self,
        value: Value,
        kind: Kind,
        count: usize,
        at: &dyn ToTokens,
    ) -> Flow<Vec<Value>> {
        match self.plain(value) {
            Value::List(found, _)
                if found != kind
                    && [found, kind]
                        .iter()
                        .any(|it| matches!(it, Kind::Struct(_) | Kind::Converting)) =>
            {
                super::derived::no_conversion(at)
            }
            Value::List(_, items) if items.len() == count => Ok(items.to_vec()),
            Value::List(_, items) => {
                let found = counted(items.len(), "element");
                misfit(
                    at,
                    format!(
                        "sizes disagree: there is a list of {found} where one of {count} belongs"
                    ),
                )
            }
            sequence @ Value::Sequence(_) => self.unrolled(sequence, Some(count), at),
            Value::Foreign(node) => {
                if let Kind::Struct(key) = kind {
                    let whole = self.outside_struct(node, key, &[], at);
                    return self.elements(whole, kind, count, at);
                }
                let part = if kind == Kind::Tuple { Code::Field } else { Code::Element };
                Ok((0..count).map(|i| self.part_of(node, part(i))).collect())
            }
            other => mismatch(at, "an array, a tuple or a vector", &other),
        }
    }

    /// The value behind any references, those into arrays included.
    pub fn settled(&mut self, value: Value) -> Value {
        match self.plain(value) {
            Value::Slot(slot) => self.fetch(&slot),
            value => value,
        }
    }

    /// `f64::from(value)`, for a value that is not foreign.
    pub fn widened(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        match self.plain(value) {
            Value::Integer(integer) => Ok(self.number(integer.value as f64)),
            value @ (Value::Condition(_) | Value::Equality(_)) => {
                let condition = self.condition(value, at)?;
                Ok(Value::Real(self.graph.select_numbers(condition, 1.0, 0.0)))
            }
            value => self.real(value, at).map(Value::Real),
        }
    }

    /// A length, which must be known while compiling.
    pub fn count(&mut self, value: Value, at: &dyn ToTokens) -> Flow<usize> {
        let count = self.known_integer(value, at)?.value;
        match usize::try_from(count) {
            Ok(count) if count <= if self.memory.is_on { SHORT } else { MAX_ROUNDS } => Ok(count),
            _ => Cause::UnknownLength.refuse(
                at,
                format!("the macro must know all {count} items; keep to at most {MAX_ROUNDS}"),
            ),
        }
    }

    pub fn known_integer(&mut self, value: Value, at: &dyn ToTokens) -> Flow<Integer> {
        match self.plain(value) {
            Value::Integer(integer) => Ok(integer),
            _ => Cause::UnknownLength.refuse(
                at,
                "the macro must know this integer; write a literal, or a `const` declared inside the function",
            ),
        }
    }

    /// Keeps the source of a node that may become a switch.
    pub fn note(&mut self, node: Id, source: &dyn ToTokens) {
        if self.graph[node].facts.reads.any() {
            self.texts.entry(node).or_insert_with(|| describe(&source));
        }
    }

    /// Counts one unit of work against the limits.
    pub fn step(&mut self) -> Flow<()> {
        self.steps += 1;
        if self.steps > MAX_STEPS || self.graph.is_too_large() {
            Err(Stop::TooLarge)
        } else {
            Ok(())
        }
    }
}
