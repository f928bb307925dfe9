//! What sensitivities need: the derivatives by the parameters, and those of the switches' arguments.

use super::{Both, Switch};
use crate::derivative::{self, By, TooLarge};
use crate::graph::{Graph, Id, Op, Sort};
use std::collections::BTreeSet;

/// The derivatives may add this many nodes, and as many again for each node that there is, so that
/// they never make up most of the time that a large equation takes to compile.
const FREE_NODES: usize = 10_000;

/// An entry that may not be zero: its row, its column and its value.
pub type Partial = (usize, usize, Id);

#[derive(Default)]
pub struct ByParameters {
    /// The rows are the equations and the columns are the parameters.
    pub f_p: Vec<Partial>,
    /// The rows are the switches and the columns are `t`, `y`, `z` and the parameters, in a row.
    pub gradients: Vec<Partial>,
    /// The same for the outputs.
    pub output_gradients: Vec<Partial>,
    /// The parameters that pass through code that the graph does not look into.
    pub hidden: BTreeSet<usize>,
    /// The derivatives by the parameters were left out for their size.
    pub too_large: bool,
}

impl ByParameters {
    pub fn new(
        graph: &mut Graph,
        rows: &[Both],
        switches: &[Switch],
        outputs: &[Id],
    ) -> Result<Self, TooLarge> {
        let n = rows.len();
        let held = switches.iter().take_while(|switch| switch.kind.jumps());
        let mut arguments: Vec<Id> = held.map(|it| moving_argument(graph, it)).collect();
        let first_output = arguments.len();
        arguments.extend(outputs);
        let roots: Vec<Id> = rows.iter().map(|row| row.solver).chain(arguments.clone()).collect();
        let position = |id: Id| if let Op::Parameter(k) = graph[id].op { Some(k) } else { None };
        let hidden = hidden(graph, &roots, &[]).into_iter().filter_map(position).collect();
        let mut result = Self { hidden, ..Self::default() };

        let by_variables = derivative::partials(graph, &arguments)?;
        for (row, gradient) in by_variables.into_iter().enumerate() {
            result.gradients.extend(gradient.into_iter().map(|(by, value)| match by {
                By::Time => (row, 0, value),
                By::State(j) => (row, 1 + j, value),
                By::Slope(j) => (row, 1 + n + j, value),
            }));
        }
        let limit = 2 * graph.len() + FREE_NODES;
        let by_parameters = derivative::by_parameters(graph, &roots, limit);
        result.too_large = by_parameters.is_err();
        for (row, gradient) in by_parameters.into_iter().flatten().enumerate() {
            for (k, value) in gradient.into_iter().filter(|(k, _)| !result.hidden.contains(k)) {
                match row.checked_sub(n) {
                    None => result.f_p.push((row, k, value)),
                    Some(switch) => result.gradients.push((switch, 1 + 2 * n + k, value)),
                }
            }
        }
        result.f_p.sort_by_key(|&(row, column, _)| (column, row));
        let of_outputs = result.gradients.extract_if(.., |entry| entry.0 >= first_output);
        result.output_gradients =
            of_outputs.map(|(row, column, value)| (row - first_output, column, value)).collect();
        Ok(result)
    }
}

/// What the time of a switch's jumps is found from. A position in a signal has no derivative, but it
/// rises with its operand, so the two pass a knot together.
pub fn moving_argument(graph: &Graph, switch: &Switch) -> Id {
    let node = &graph[switch.argument];
    match node.op {
        // Nothing jumps there, so anything that stands still will do.
        _ if !switch.kind.jumps() => switch.value,
        Op::Position | Op::Stretch => node.operands[1],
        _ => switch.argument,
    }
}

/// The parameters and the loads that reach `roots` by way of foreign code, where `contents` has what
/// is stored in each array. Conditions and switches pass on no derivative, so the search ends there.
pub fn hidden(graph: &Graph, roots: &[Id], contents: &[Vec<Id>]) -> BTreeSet<Id> {
    let mut found = BTreeSet::new();
    let mut seen = vec![[false; 2]; graph.len()];
    let mut pending: Vec<(Id, bool)> = roots.iter().map(|&root| (root, false)).collect();
    while let Some((id, inside)) = pending.pop() {
        let node = &graph[id];
        let is_new = !std::mem::replace(&mut seen[id.0][usize::from(inside)], true);
        if !is_new || !node.facts.parametric || node.sort == Sort::Condition {
            continue;
        }
        let mut visit = |ids: &[Id], inside| pending.extend(ids.iter().map(|&id| (id, inside)));
        match node.op {
            Op::Parameter(_) => found.extend(inside.then_some(id)),
            Op::Load { site, .. } => {
                found.extend(inside.then_some(id));
                visit(&contents[graph.sites[site].array], inside);
            }
            Op::Foreign { .. } => visit(&node.operands, true),
            // The number of a table's segment passes on no derivative.
            Op::Position if !node.facts.flows => visit(&node.operands[..1], inside),
            Op::Either => visit(&node.operands[2..], inside),
            Op::Supplied => {
                let arguments: Vec<Id> = node.operands[1..].iter().step_by(2).copied().collect();
                visit(&arguments, inside);
                visit(&other_inputs(graph, node.operands[0], arguments), true);
            }
            _ => visit(&node.operands, inside),
        }
    }
    found
}

/// What a call reads besides the `arguments` that its derivatives are given for.
fn other_inputs(graph: &Graph, call: Id, mut arguments: Vec<Id>) -> Vec<Id> {
    let (mut others, mut pending) = (Vec::new(), vec![call]);
    let mut opened = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if let Some(position) = arguments.iter().position(|&argument| argument == id) {
            arguments.swap_remove(position);
        } else if matches!(graph[id].op, Op::Foreign { .. }) && opened.insert(id) {
            pending.extend(&graph[id].operands[1..]);
        } else {
            others.push(id);
        }
    }
    others
}
