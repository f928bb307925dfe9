//! Lets the solver clamp the argument of a root, a power or a logarithm at the edge of its domain.

use super::signs::Signs;
use crate::graph::{Function, Graph, Id, Op, SwitchKind};

/// A call whose first operand has an edge.
pub struct Boundary {
    /// Its `Op::Switch` node, which holds while the operand is clamped.
    pub node: Id,
    /// What is below zero outside the domain.
    pub argument: Id,
    /// What stands in for the operand.
    pub operand: Id,
}

/// None if no error of the solver can take the call out of its domain.
pub fn of(graph: &mut Graph, signs: &mut Signs, op: Op, operands: &[Id]) -> Option<Boundary> {
    use Function::*;
    let (Op::Call(function), &[x, ..]) = (op, operands) else { return None };
    let (low, high) = match function {
        Sqrt => (0.0, None),
        Powf if graph.as_number(operands[1]).is_none_or(|it| it.fract() != 0.0) => (0.0, None),
        // At zero itself `x * x.ln()` would have no value.
        Ln | Log2 | Log10 => (f64::MIN_POSITIVE, None),
        Acosh => (1.0, None),
        Asin | Acos => (-1.0, Some(1.0)),
        _ => return None,
    };
    let facts = graph[x].facts;
    if !facts.flows
        || facts.reads.time_alone()
        || (low < 1.0 && high.is_none() && signs.is_never_negative(graph, x))
    {
        return None;
    }
    let mut argument = if low.abs() == 1.0 { graph.offset(x, -low) } else { x };
    if let Some(high) = high {
        let beyond = graph.offset(x, -high);
        let within = graph.neg(beyond);
        argument = graph.mul(argument, within);
    } else if function == Powf && !graph[operands[1]].facts.flows {
        // A whole power has no edge.
        let (whole, nan) = (graph.call(Trunc, &operands[1..]), graph.number(f64::NAN));
        let is_whole = graph.compare(Op::Equal, whole, operands[1]);
        argument = graph.select(is_whole, nan, argument);
    }
    let never = graph.truth(false);
    let node = graph.intern(Op::Switch(SwitchKind::Boundary), &[never, argument]);
    let mut held = x;
    for (half, edge, open) in [(AtLeast, Some(low), f64::MIN), (AtMost, high, f64::MAX)] {
        if let Some(edge) = edge {
            let bound = graph.select_numbers(node, edge, open);
            held = graph.call(half, &[held, bound]);
        }
    }
    Some(Boundary { node, argument, operand: graph.intern(Op::Either, &[node, x, held]) })
}
