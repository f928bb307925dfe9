//! Finds the corners that are not held, which the solver only watches.

use super::Switch;
use super::liveness::held_operands;
use crate::graph::{Function, Graph, Id, Op, Smoothness, SwitchKind};
use std::collections::HashMap;

/// How many products deep a factor is looked for.
const MAX_FACTORS: usize = 4;

/// Whether the node is continuous in what varies, but has a corner.
fn is_corner(graph: &Graph, id: Id) -> bool {
    let node = &graph[id];
    let Op::Call(function) = node.op else { return false };
    node.facts.flows
        && graph.clamping_switch(id).is_none()
        && (function.row().smoothness == Smoothness::Kink || function == Function::Copysign)
}

/// The corners of `roots`, whose switches are held.
pub fn find(graph: &mut Graph, roots: &[Id], texts: &HashMap<Id, &str>) -> Vec<Switch> {
    // A root counts as its own reader.
    let mut readers = vec![Vec::new(); graph.len()];
    roots.iter().for_each(|&root| readers[root.0].push(root));
    for id in (0..graph.len()).rev().map(Id) {
        if !readers[id.0].is_empty() {
            held_operands(graph, id).for_each(|(_, operand)| readers[operand.0].push(id));
        }
    }
    let mut corners = Vec::new();
    for node in (0..readers.len()).map(Id) {
        if readers[node.0].is_empty() || !is_corner(graph, node) {
            continue;
        }
        let operands = &graph[node].operands;
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let argument = match graph[node].op {
            Op::Call(Function::Abs | Function::Copysign) => {
                if is_smoothed(graph, &readers, node, x, MAX_FACTORS) {
                    continue;
                }
                x
            }
            _ => graph.sub(x, y),
        };
        corners.push(Switch {
            node,
            value: graph.number(f64::NAN),
            argument,
            enclosed: argument,
            kind: SwitchKind::Corner,
            timed: false,
            text: texts.get(&node).copied().unwrap_or_default().to_owned(),
        });
    }
    corners
}

/// Whether every use of `id` multiplies it by `x` or by itself, as in `k * x.abs() * x`.
fn is_smoothed(graph: &Graph, readers: &[Vec<Id>], id: Id, x: Id, depth: usize) -> bool {
    let passes_on = |reader| depth > 0 && is_smoothed(graph, readers, reader, x, depth - 1);
    readers[id.0].iter().all(|&reader| match (graph[reader].op, &graph[reader].operands[..]) {
        _ if reader == id => false,
        (Op::Mul, &[a, b]) => {
            a == b || has_factor(graph, if a == id { b } else { a }, x, depth) || passes_on(reader)
        }
        (Op::Div, &[_, divisor]) => divisor != id && passes_on(reader),
        (Op::Neg, _) => passes_on(reader),
        _ => false,
    })
}

fn has_factor(graph: &Graph, product: Id, x: Id, depth: usize) -> bool {
    let factors = match graph[product].op {
        Op::Mul if depth > 0 => 2,
        Op::Div | Op::Neg if depth > 0 => 1,
        _ => 0,
    };
    product == x
        || graph[product].operands[..factors].iter().any(|&it| has_factor(graph, it, x, depth - 1))
}
