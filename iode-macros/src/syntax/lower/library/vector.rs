//! nalgebra's vectors, and the methods that they share with matrices.

use crate::graph::{Function, Graph};
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, unknown_length};
use crate::syntax::lower::values::matrix::{Matrix, dot, is_complex, size_of};
use quote::ToTokens;

impl Lowering {
    pub fn vector_constructor(
        &mut self,
        name: &str,
        length: Option<usize>,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let length = || length.map_or_else(|| unknown_length(at), Ok);
        let items = match (name, arguments) {
            ("new", _) => arguments.to_vec(),
            (
                "from" | "from_column_slice" | "from_row_slice" | "from_iterator" | "from_vec",
                [source],
            ) => {
                let is_lazy = matches!(self.plain(source.clone()), Value::Sequence(_));
                if let (true, "from_iterator") = (is_lazy, name) {
                    let first = self
                        .adapted("take", source, &[Value::index(length()?)], at)?
                        .unwrap_or(Value::Unset);
                    let items = self.elements(first, Kind::Array, length()?, at)?;
                    return self.vector_constructor("new", None, &items, at);
                }
                match self.plain(source.clone()) {
                    // nalgebra takes as many as it needs.
                    Value::List(_, items) => {
                        items.iter().take(length().unwrap_or(usize::MAX)).cloned().collect()
                    }
                    source @ (Value::Sequence(_) | Value::Foreign(_))
                        if name == "from" || (name != "from_iterator" && source.is_in_memory()) =>
                    {
                        self.elements(source, Kind::Array, length()?, at)?
                    }
                    _ => return Ok(None),
                }
            }
            ("zeros", []) => vec![self.number(0.0); length()?],
            ("x" | "y" | "z", []) => {
                let axes = ["x", "y", "z"].map(Some).into_iter().chain(std::iter::repeat(None));
                axes.take(length()?)
                    .map(|axis| self.number(f64::from(axis == Some(name))))
                    .collect()
            }
            ("repeat" | "from_element", [value]) => vec![value.clone(); length()?],
            ("from_fn", [make]) => (0..length()?)
                .map(|row| self.invoke(make, vec![Value::index(row), Value::index(0)], at))
                .collect::<Flow<_>>()?,
            _ => return Ok(None),
        };
        self.of_entries(Matrix { rows: items.len(), entries: items }, at).map(Some)
    }

    /// A method of a vector or a matrix, if it is one that the macro knows.
    pub fn vector_method(
        &mut self,
        name: &str,
        receiver: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let arguments: Vec<_> = arguments
            .iter()
            .map(|argument| {
                let target =
                    size_of(receiver).map(|_| self.target_of(argument, at)).transpose()?.flatten();
                Ok(self.plain(target.unwrap_or_else(|| argument.clone())))
            })
            .collect::<Flow<_>>()?;
        let Some(size) = [receiver].into_iter().chain(&arguments).find_map(size_of) else {
            return Ok(None);
        };
        Ok(Some(match (name, &arguments[..]) {
            _ if is_complex(receiver) => {
                return self.matrix_method(name, receiver, size, &arguments, at);
            }
            ("norm" | "magnitude" | "norm_squared" | "magnitude_squared" | "normalize", []) => {
                let a = self.matrix(receiver, size, at)?;
                let square = dot(&mut self.graph, &a.entries, &a.entries);
                let norm = self.graph.call(Function::Sqrt, &[square]);
                match name {
                    "normalize" => a.map(|entry| self.graph.div(entry, norm)).value(),
                    "norm" | "magnitude" => Value::Real(norm),
                    _ => Value::Real(square),
                }
            }
            (
                "dot" | "cross" | "perp" | "component_mul" | "component_div" | "metric_distance",
                [other],
            ) => {
                let (a, b) = (self.matrix(receiver, size, at)?, self.matrix(other, size, at)?);
                return Ok(pair_method(&mut self.graph, name, &a, &b));
            }
            ("scale" | "unscale" | "add_scalar", [number]) => {
                let (a, k) = (self.matrix(receiver, size, at)?, self.real(number.clone(), at)?);
                let combine = match name {
                    "scale" => Graph::mul,
                    "unscale" => Graph::div,
                    _ => Graph::add,
                };
                a.map(|entry| combine(&mut self.graph, entry, k)).value()
            }
            ("lerp", [other, share]) => {
                let (a, b) = (self.matrix(receiver, size, at)?, self.matrix(other, size, at)?);
                let (share, one) = (self.real(share.clone(), at)?, self.graph.number(1.0));
                let rest = self.graph.sub(one, share);
                a.zip(&b, |a, b| dot(&mut self.graph, &[rest, share], &[a, b])).value()
            }
            ("abs", []) => {
                let a = self.matrix(receiver, size, at)?;
                a.map(|entry| self.function(Function::Abs, &[entry], at)).value()
            }
            ("max" | "min", []) => {
                // nalgebra keeps the later entry unless the earlier compares as better, NaN or not.
                let function = if name == "max" { Function::AtLeast } else { Function::AtMost };
                let entries = self.matrix(receiver, size, at)?.entries.into_iter();
                return Ok(entries
                    .reduce(|a, b| self.function(function, &[b, a], at))
                    .map(Value::Real));
            }
            ("mean", []) => {
                let entries = self.matrix(receiver, size, at)?.entries;
                let count = self.graph.number(entries.len() as f64);
                let sum = entries.into_iter().reduce(|sum, entry| self.graph.add(sum, entry));
                return Ok(sum.map(|sum| Value::Real(self.graph.div(sum, count))));
            }
            _ if size_of(receiver).is_none() => return Ok(None),
            _ => return self.matrix_method(name, receiver, size, &arguments, at),
        }))
    }
}

/// The methods of two operands of one size.
fn pair_method(graph: &mut Graph, name: &str, a: &Matrix, b: &Matrix) -> Option<Value> {
    let mut area = |(i, j): (usize, usize)| {
        let forward = graph.mul(a.entries[i], b.entries[j]);
        let backward = graph.mul(a.entries[j], b.entries[i]);
        graph.sub(forward, backward)
    };
    Some(match (name, a.entries.len()) {
        ("cross", 3) => {
            Matrix { rows: a.rows, entries: [(1, 2), (2, 0), (0, 1)].map(area).into() }.value()
        }
        ("perp", 2) => Value::Real(area((0, 1))),
        ("dot", _) => Value::Real(dot(graph, &a.entries, &b.entries)),
        ("component_mul", _) => a.zip(b, |a, b| graph.mul(a, b)).value(),
        ("component_div", _) => a.zip(b, |a, b| graph.div(a, b)).value(),
        ("metric_distance", _) => {
            let difference = a.zip(b, |a, b| graph.sub(a, b)).entries;
            let square = dot(graph, &difference, &difference);
            Value::Real(graph.call(Function::Sqrt, &[square]))
        }
        _ => return None,
    })
}
