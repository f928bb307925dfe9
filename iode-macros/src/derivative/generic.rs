//! The derivatives of a function that is run on dual numbers.
//!
//! Such a call is a foreign node whose last operands are its numbers. Its derivative in a direction
//! is the same code with that direction's entries as further operands, so there is no highest order.

use super::{Gradient, scaled, sum};
use crate::graph::{Graph, Id, Op};
use std::collections::BTreeSet;

/// Whether the `Op::Supplied` node is one number of such a call's result.
pub fn is_run(graph: &Graph, operands: &[Id]) -> bool {
    operands.get(2).and_then(|&partial| graph.as_number(partial)).is_some_and(f64::is_nan)
}

/// `inner` has the gradient of each of the node's `operands`.
pub fn gradient<K: Ord + Copy>(
    graph: &mut Graph,
    operands: &[Id],
    inner: Vec<Gradient<K>>,
) -> Gradient<K> {
    let inner: Vec<_> = inner.into_iter().skip(1).step_by(2).collect();
    let directions: BTreeSet<K> = inner.iter().flat_map(Gradient::keys).copied().collect();
    let zero = graph.number(0.0);
    // Each derivative takes a call, so they are by the directions or by the numbers, whichever are fewer.
    if directions.len() <= inner.iter().filter(|it| !it.is_empty()).count() {
        let entries = |k: K| Vec::from_iter(inner.iter().map(|it| *it.get(&k).unwrap_or(&zero)));
        return directions.into_iter().map(|k| (k, along(graph, operands, &entries(k)))).collect();
    }
    let count = inner.len();
    let varying = inner.into_iter().enumerate().filter(|it| !it.1.is_empty());
    varying.fold(Gradient::new(), |total, (j, gradient)| {
        let unit = Vec::from_iter((0..count).map(|i| graph.number(f64::from(i == j))));
        let partial = along(graph, operands, &unit);
        let term = scaled(graph, partial, gradient);
        sum(graph, total, term)
    })
}

fn along(graph: &mut Graph, operands: &[Id], direction: &[Id]) -> Id {
    let element = graph[operands[0]].clone();
    let call = graph[element.operands[1]].clone();
    let call = graph.intern(call.op, &[&call.operands, direction].concat());
    let element = graph.intern(element.op, &[element.operands[0], call]);
    let pairs = direction.iter().flat_map(|&entry| [entry, operands[2]]);
    graph.intern(
        Op::Supplied,
        &Vec::from_iter([element].into_iter().chain(operands[1..].iter().copied()).chain(pairs)),
    )
}
