//! Lets the solver straighten a root near zero, where its slope is infinite.
//!
//! Within a *width* of zero, which is the mode of its switch, `x^p` is then the chord `x w^(p - 1)`.

use super::signs::Signs;
use crate::graph::{Function, Graph, Id, Op, SwitchKind};

/// How many products deep a factor is looked for, which keeps the work linear.
const MAX_FACTORS: usize = 4;

/// A root that may be straightened.
pub struct Root {
    /// Its `Op::Switch` node, which is the width.
    pub node: Id,
    /// Its operand, with the sign that an `abs` or a `max` in that has taken off.
    pub argument: Id,
    /// What stands in for the root.
    pub value: Id,
}

/// The base and the exponent of a call that may be a root of the state.
fn as_root(graph: &Graph, id: Id) -> Option<(Id, Result<f64, Id>)> {
    let exponent = match (graph[id].op, &graph[id].operands[..]) {
        (Op::Call(Function::Sqrt), _) => Ok(0.5),
        (Op::Call(Function::Cbrt), _) => Ok(1.0 / 3.0),
        (Op::Call(Function::Powf), &[_, p]) if !graph[p].facts.flows => graph.as_number(p).ok_or(p),
        _ => return None,
    };
    let (x, is_whole) = (graph[id].operands[0], exponent.is_ok_and(|p| p <= 0.0 || p >= 1.0));
    (graph[x].facts.flows && !graph[x].facts.reads.time_alone() && !is_whole)
        .then_some((x, exponent))
}

/// None unless `call` is a root whose operand can pass through zero, as no sum of squares does.
/// `operand` is that before any clamp.
pub fn of(graph: &mut Graph, signs: &mut Signs, call: Id, operand: Id) -> Option<Root> {
    let (x, exponent) = as_root(graph, call)?;
    let mut argument = match signed(graph, operand, MAX_FACTORS) {
        None if signs.is_never_negative(graph, operand) => return None,
        signed => signed.unwrap_or(operand),
    };
    let zero = graph.number(0.0);
    if let Err(p) = exponent {
        let (one, nan) = (graph.number(1.0), graph.number(f64::NAN));
        let is_root = between(graph, [zero, p, one]);
        argument = graph.select(is_root, argument, nan);
    }
    let width = graph.intern(Op::Switch(SwitchKind::Root), &[zero, argument]);
    let operands: Vec<Id> = [width].iter().chain(&graph[call].operands[1..]).copied().collect();
    let height = graph.build(graph[call].op, &operands);
    let (slope, below) = (graph.div(height, width), graph.neg(width));
    let (chord, is_near) = (graph.mul(slope, operand), between(graph, [below, operand, width]));
    let mut beyond = call;
    if x != operand {
        // The chord runs on below a clamp, so that the root does not rest on a corner.
        let (is_wide, is_below) =
            (graph.compare(Op::Less, zero, width), graph.compare(Op::Less, operand, zero));
        let (is_deep, lowest) = (graph.and(is_wide, is_below), graph.neg(height));
        beyond = graph.select(is_deep, lowest, call);
    }
    let held = graph.select(is_near, chord, beyond);
    Some(Root { node: width, argument, value: graph.intern(Op::Either, &[width, call, held]) })
}

fn between(graph: &mut Graph, [low, x, high]: [Id; 3]) -> Id {
    let (above, below) = (graph.compare(Op::Less, low, x), graph.compare(Op::Less, x, high));
    graph.and(above, below)
}

/// A product with `x` in place of its factor `|x|` or `x.max(0)`, if it has one.
fn signed(graph: &mut Graph, id: Id, depth: usize) -> Option<Id> {
    let (op, mut operands) = (graph[id].op, graph[id].operands.clone());
    let factors = match (op, &operands[..]) {
        (Op::Call(Function::Abs), &[x]) => return Some(x),
        (Op::Call(Function::Max | Function::AtLeast), &[x, zero] | &[zero, x])
            if graph.is_zero(zero) =>
        {
            return Some(x);
        }
        (Op::Either, &[_, free, _]) => return signed(graph, free, depth),
        (Op::Mul, _) if depth > 0 => 2,
        (Op::Div, _) if depth > 0 => 1,
        _ => 0,
    };
    let (k, factor) =
        (0..factors).find_map(|k| Some((k, signed(graph, operands[k], depth - 1)?)))?;
    operands[k] = factor;
    Some(graph.build(op, &operands))
}

/// Whether the node only lends the sign of `x` to a root of `|x|`, as in `x.signum() * x.abs().sqrt()`.
/// It then makes no jump. `readers` lists those of each node, and a result is its own.
pub fn only_signs_a_root(graph: &Graph, readers: &[Vec<Id>], id: Id) -> bool {
    match (graph[id].op, &graph[id].operands[..]) {
        (Op::Call(Function::Copysign), &[size, x]) => {
            has_root_of(graph, size, x, false, 2 * MAX_FACTORS)
        }
        (Op::Call(Function::Signum), &[x]) => is_multiplied(graph, readers, id, x, MAX_FACTORS),
        _ => false,
    }
}

fn is_multiplied(graph: &Graph, readers: &[Vec<Id>], id: Id, x: Id, depth: usize) -> bool {
    let passes_on = |reader| depth > 0 && is_multiplied(graph, readers, reader, x, depth - 1);
    readers[id.0].iter().all(|&reader| match (graph[reader].op, &graph[reader].operands[..]) {
        _ if reader == id => false,
        (Op::Mul, &[a, b]) => {
            has_root_of(graph, if a == id { b } else { a }, x, false, 2 * MAX_FACTORS)
                || passes_on(reader)
        }
        (Op::Div, &[_, divisor]) => divisor != id && passes_on(reader),
        (Op::Neg, _) => passes_on(reader),
        _ => false,
    })
}

/// Whether a product has a factor `|x|` under a root, or any if it is `within` one already.
fn has_root_of(graph: &Graph, id: Id, x: Id, within: bool, depth: usize) -> bool {
    let (factors, within) = match graph[id].op {
        Op::Call(Function::Abs) => return within && graph[id].operands[0] == x,
        _ if depth == 0 => return false,
        Op::Mul => (2, within),
        Op::Div | Op::Neg => (1, within),
        _ => (usize::from(as_root(graph, id).is_some()), true),
    };
    graph[id].operands[..factors].iter().any(|&it| has_root_of(graph, it, x, within, depth - 1))
}

/// Such a sign, with the same choice at zero as the derivative of `abs` makes.
pub fn plain_sign(graph: &mut Graph, operands: &[Id]) -> Id {
    let zero = graph.number(0.0);
    let is_negative = graph.compare(Op::Less, operands[operands.len() - 1], zero);
    let sign = graph.select_numbers(is_negative, -1.0, 1.0);
    let &[size, _] = operands else { return sign };
    let is_negative = graph.compare(Op::Less, size, zero);
    let own = graph.select_numbers(is_negative, -1.0, 1.0);
    let sign = graph.mul(sign, own);
    graph.mul(sign, size)
}
