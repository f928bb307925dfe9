//! Arithmetic between parameters and outside constants, as in `(-energy / GAS_CONSTANT).exp()`.
//!
//! It passes through as written, since the constant may be of any type. Should the result turn out
//! to be an `f64`, the same arithmetic as a graph takes its place, so that it can be differentiated.

use crate::graph::Id;
use crate::syntax::lower::data::{Lowering, Value};

impl Lowering {
    /// Whether the value is a number that depends on a parameter, or would be one as an `f64`.
    pub fn is_parametric_number(&self, value: &Value) -> bool {
        match self.plain(value.clone()) {
            Value::Real(node) => self.graph[node].facts.parametric,
            Value::Foreign(node) => self.as_numbers.contains_key(&node),
            _ => false,
        }
    }

    /// Notes what `passed` is if it is an `f64`.
    pub fn note_number(&mut self, passed: &Value, number: Option<Value>) {
        if let (Value::Foreign(passed), Some(Value::Real(number))) = (passed, number) {
            self.as_numbers.insert(*passed, number);
        }
    }

    /// The graph of a foreign value that has turned out to be an `f64`.
    pub fn noted_number(&self, passed: Id) -> Option<Id> {
        self.as_numbers.get(&passed).copied()
    }
}
