//! nalgebra's vectors whose size is known only at run time. They are long arrays with operators.

use crate::syntax::layout::Inside;
use crate::syntax::lower::data::{Callable, Cause, Flow, Lowering, Scope, Value, View, refuse};
use quote::ToTokens;
use std::rc::Rc;
use syn::{BinOp, parse_quote};

/// The long array as such a vector.
pub fn as_dynamic(value: Value) -> Value {
    match (&value, value.view()) {
        (Value::Shared(inner), _) => as_dynamic((**inner).clone()).shared(),
        (_, Some(view)) => View { is_vector: true, is_copy: false, ..view.clone() }.into(),
        _ => value,
    }
}

impl Lowering {
    pub fn is_dynamic(&self, value: &Value) -> bool {
        *self.inside(value) == Inside::Vector
            || self.plain(value.clone()).view().is_some_and(|it| it.is_vector)
    }

    /// `DVector::from_iterator`.
    pub fn dynamic_vector(
        &mut self,
        length: &Value,
        source: Value,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        if !self.memory.is_on {
            return Cause::UnknownLength
                .refuse(at, "the length of a `DVector` is known only at run time");
        }
        let mut items = self.counted(source, at)?;
        let length = self.passive_index(length, at)?;
        items.length =
            Some(self.required("Length", items.length.as_ref().unwrap_or(&length), &length, at));
        Ok(as_dynamic(self.collect(items.into(), true, at)?.into()))
    }

    /// The operator, if a side is such a vector or matrix and it cannot pass through.
    pub fn dynamic_operator(
        &mut self,
        op: &BinOp,
        sides: &[Value; 2],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let [left, right] = [0, 1].map(|side| self.is_dynamic(&sides[side]));
        let has_matrix = sides.iter().any(|side| *self.inside(side) == Inside::Matrix);
        let is_read = |it: &Value| it.view().is_some() || self.facts_of(it).flows;
        if !(left || right || has_matrix) || !sides.iter().any(is_read) {
            return Ok(None);
        }
        let mut scope = Scope::default();
        scope.declare(
            "k".to_owned(),
            crate::syntax::lower::data::Binding::Fixed(sides[usize::from(left)].clone()),
        );
        let closure = |code| Value::Callable(Rc::new(Callable::Closure(code, scope)));
        let (name, arguments) = match op {
            BinOp::Mul(_) if has_matrix && right => ("product", sides.to_vec()),
            _ if has_matrix || sides.iter().any(|it| matches!(it, Value::List(..))) => {
                let message = "a `DMatrix` can only multiply a `DVector`, which mixes only with its kind and with numbers; \
                    apply it to the vector first, or write a sum over `a[(i, j)] * y[j]`";
                return refuse(at, message);
            }
            BinOp::Add(_) | BinOp::Sub(_) => {
                ("entrywise", [&sides[..], &[closure(parse_quote!(|a, b| a #op b))]].concat())
            }
            _ => (
                "each_entry",
                vec![sides[usize::from(!left)].clone(), closure(parse_quote!(|x| x #op k))],
            ),
        };
        self.call_prelude(name, arguments, at)
    }
}
