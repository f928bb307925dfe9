//! Evaluates an operand as the kind of value that its place calls for.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Lowering, Reenter, Value};
use crate::syntax::types::{Known, recognise, recognise_name};
use syn::{Expr, ExprPath};

impl Lowering {
    pub fn evaluate_plain(&mut self, expression: &Expr) -> Flow<Value> {
        self.evaluate(expression).map(|value| self.settled(value))
    }

    pub fn evaluate_condition(&mut self, expression: &Expr) -> Flow<Id> {
        let value = self.evaluate(expression)?;
        self.condition(value, expression)
    }

    pub fn evaluate_all<'a>(
        &mut self,
        list: impl IntoIterator<Item = &'a Expr>,
    ) -> Flow<Vec<Value>> {
        list.into_iter().map(|expression| self.evaluate(expression)).collect()
    }
}

/// The type that a path such as `Vector3::new` or `<f64>::sin` starts with.
pub fn owner(path: &ExprPath) -> Known<'_> {
    match (&path.qself, path.path.segments.iter().nth_back(1)) {
        (Some(qself), _) => recognise(&qself.ty),
        (None, Some(segment)) => recognise_name(segment),
        (None, None) => Known::Other,
    }
}

pub fn last_name(path: &ExprPath) -> String {
    path.path.segments.last().map_or(String::new(), |segment| segment.ident.to_string())
}
