//! Calls of a function whose derivative is given by hand.

use crate::graph::{Id, Op};
use crate::syntax::lower::data::{Flow, Kind, Lowering, Value, refuse};
use crate::syntax::lower::values::matrix::kind_of;
use crate::syntax::types::{Known, is_transparent, literal_length, recognise};
use crate::syntax::{Code, Written};
use quote::{ToTokens, format_ident, quote_spanned};
use syn::spanned::Spanned;
use syn::{Path, Type, parse_quote};

/// The numbers in a value, with a matrix row by row.
fn in_reading_order(value: &Value) -> Vec<Id> {
    match value {
        Value::Real(node) => vec![*node],
        Value::Shared(inner) => in_reading_order(inner),
        Value::List(Kind::Matrix(rows), items) => (0..*rows)
            .flat_map(|row| items[row..].iter().step_by(*rows))
            .flat_map(in_reading_order)
            .collect(),
        Value::List(_, items) => items.iter().flat_map(in_reading_order).collect(),
        _ => Vec::new(),
    }
}

/// A value of the resolved type whose numbers are what `next` gives, if it is made of numbers.
pub fn made_of(ty: &Type, next: &mut dyn FnMut() -> Value) -> Option<Value> {
    let mut list = |kind, parts: Vec<&Type>| {
        Some(Value::list(
            kind,
            parts.into_iter().map(|part| made_of(part, next)).collect::<Option<Vec<_>>>()?,
        ))
    };
    let real = parse_quote!(f64);
    match recognise(ty) {
        Known::Real => Some(next()),
        Known::Reference(inner) => made_of(inner, next).map(Value::shared),
        Known::Tuple(parts) => list(Kind::Tuple, parts),
        Known::Array(element, length) => list(Kind::Array, vec![element; literal_length(length)?]),
        Known::Vector(it) if is_transparent(ty) => {
            list(Kind::Vector, vec![&real; it.length.literal()?])
        }
        Known::Matrix(it) => {
            it.literal_size().and_then(|size| list(kind_of(size), vec![&real; size[0] * size[1]]))
        }
        _ => None,
    }
}

impl Lowering {
    /// The value, unrolled as far as `model` is.
    fn unrolled_like(&mut self, model: &Value, value: Value, at: &dyn ToTokens) -> Flow<Value> {
        Ok(match model {
            Value::Shared(inner) => self.unrolled_like(inner, value, at)?.shared(),
            Value::List(kind, models) => {
                let parts = models.iter().zip(self.elements(value, *kind, models.len(), at)?);
                Value::list(
                    *kind,
                    parts
                        .map(|(model, part)| self.unrolled_like(model, part, at))
                        .collect::<Flow<Vec<_>>>()?,
                )
            }
            _ => Value::Real(self.operand(value, at)?),
        })
    }

    /// The result of the call. The types are resolved.
    pub fn supplied(
        &mut self,
        paths: [&Path; 2],
        arguments: Vec<(Type, Value)>,
        result: &Type,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (mut numbers, mut operands) = (Vec::new(), Vec::new());
        for (ty, mut value) in arguments {
            let model = made_of(&ty, &mut || Value::Unset);
            if let Some(model) = &model {
                value = self.unrolled_like(model, value, at)?;
                numbers.extend(in_reading_order(&value));
            }
            let Some(operand) = self.reify_as(&value, model.is_some()) else {
                return refuse(
                    at,
                    "cannot differentiate by an argument of this function; declare it as `f64`, or as an array, tuple, vector or matrix of fixed size",
                );
            };
            operands.push(operand);
        }
        let mut count = 0;
        let Some(positions) = made_of(result, &mut || {
            count += 1;
            Value::Real(Id(count - 1))
        }) else {
            return refuse(
                at,
                "a function with a `derivative` returns `f64`, or arrays, tuples, vectors or matrices of fixed size",
            );
        };
        let values = self.numbers_from(paths[0], &operands, count)?;
        let partials = self.numbers_from(paths[1], &operands, count * numbers.len())?;

        let mut results = vec![Value::Unset; count];
        for (row, position) in in_reading_order(&positions).into_iter().enumerate() {
            let pairs =
                numbers.iter().zip(&partials[row * numbers.len()..]).flat_map(|(&x, &d)| [x, d]);
            let operands: Vec<_> = [values[row]].into_iter().chain(pairs).collect();
            results[position.0] = Value::Real(self.graph.intern(Op::Supplied, &operands));
        }
        let mut results = results.into_iter();
        Ok(made_of(result, &mut || results.next().unwrap_or(Value::Unset)).unwrap_or(Value::Unset))
    }

    /// The `count` numbers that the function gives.
    fn numbers_from(&mut self, path: &Path, operands: &[Id], count: usize) -> Flow<Vec<Id>> {
        let names: Vec<_> = (0..operands.len()).map(|i| format_ident!("__iode_own_{i}")).collect();
        let source = quote_spanned!(path.span()=> ::iode::__private::numbers::<#count, _>(#path(#(#names),*)));
        let (written, guard): (Written, _) = (self.written(source, names), self.guard());
        let call = self.node(Code::Written(written), guard, operands, || path.span());
        let length = proc_macro2::Literal::usize_unsuffixed(count);
        let call = self.typed(call, &parse_quote!([f64; #length]));
        let parts = self.elements(call, Kind::Array, count, path)?;
        parts.into_iter().map(|part| self.real(part, path)).collect()
    }
}
