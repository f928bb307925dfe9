//! Finds the condition under which each switch matters, so that one in a branch that is not taken
//! is not landed on.

use super::Switch;
use crate::graph::{Graph, Id, Op, Program, Sort, Statement, walk};
use std::collections::HashSet;

/// A path leaves out any further conditions, and more paths merge into what they share. Both only
/// make a switch live more often, and they bound the work for each node.
const MAX_LENGTH: usize = 32;
const MAX_PATHS: usize = 4;

/// The conditions on the way to one use of a node, outermost first, each with the value it must have.
type Path = Vec<(Id, bool)>;

/// A node whose value is used, if the guard holds.
#[derive(Clone, Copy)]
pub struct Use {
    pub root: Id,
    pub guard: Option<Id>,
}

/// Makes the readings of each switch NaN while it is dead. `is_at_hand` tells whether a condition can
/// be computed where a switch is read.
pub fn gate(
    graph: &mut Graph,
    switches: &mut Vec<Switch>,
    uses: &[Use],
    is_at_hand: &dyn Fn(Id, Id) -> bool,
) {
    if switches.is_empty() {
        return;
    }
    let paths = find_paths(graph, switches, uses);
    let watched = above(graph, switches.iter().filter(|it| it.kind.jumps() && !it.timed));
    let nan = graph.number(f64::NAN);
    for switch in switches.iter_mut() {
        let paths = &paths[switch.node.0];
        let mut live = graph.truth(paths.is_empty());
        for path in paths {
            let mut taken = graph.truth(true);
            for &(condition, value) in path {
                // The timetable reads its switches with the state unknown.
                let reads = graph[condition].facts.reads;
                let is_timed = !(reads.state || reads.slope || watched[condition.0]);
                if (is_timed || !switch.timed) && is_at_hand(condition, switch.node) {
                    let holds = if value { condition } else { graph.not(condition) };
                    taken = graph.and(taken, holds);
                }
            }
            live = graph.or(live, taken);
        }
        if graph.as_truth(live) == Some(true) {
            continue;
        }
        if graph[switch.value].sort == Sort::Condition {
            switch.value = graph.select_numbers(switch.value, 1.0, 0.0);
        }
        switch.value = graph.select(live, switch.value, nan);
        switch.enclosed = graph.select(live, switch.argument, nan);
        if !switch.kind.jumps() {
            switch.argument = switch.enclosed;
        }
    }
    let mut seen = HashSet::new();
    switches.retain(|it| it.kind.has_mode() || seen.insert((it.kind, it.argument)));
}

/// The same for a program, where a switch is read once in each round of the loops that it varies in.
/// A condition that varies in any other loop says nothing about it.
pub fn gate_program(graph: &mut Graph, switches: &mut Vec<Switch>, program: &Program) {
    let (mut uses, mut nests) = (Vec::new(), vec![Vec::new(); graph.len()]);
    walk(&program.statements, &mut |statement, around| match statement {
        Statement::Load(id) => {
            uses.push(Use { root: *id, guard: None });
            nests[id.0] = around.iter().map(|inner| inner.round).collect();
        }
        Statement::Store(store) => {
            uses.push(Use { root: store.guard, guard: None });
            uses.push(Use { root: store.value, guard: Some(store.guard) });
        }
        _ => {}
    });
    for id in (0..graph.len()).map(Id) {
        for operand in &graph[id].operands {
            if nests[operand.0].len() > nests[id.0].len() {
                nests[id.0] = nests[operand.0].clone();
            }
        }
    }
    gate(graph, switches, &uses, &|condition, switch| {
        nests[switch.0].starts_with(&nests[condition.0])
    });
}

/// The operands that the node's value comes from while its switch is held.
pub fn held_operands(graph: &Graph, id: Id) -> impl Iterator<Item = (usize, Id)> {
    let free = match graph[id].op {
        Op::Switch(_) => Some(0),
        Op::Either => Some(1),
        _ => None,
    };
    graph[id].operands.iter().copied().enumerate().filter(move |it| Some(it.0) != free)
}

/// Marks the switches, and all that is computed from them.
fn above<'a>(graph: &Graph, switches: impl Iterator<Item = &'a Switch>) -> Vec<bool> {
    let mut marked = vec![false; graph.len()];
    switches.for_each(|switch| marked[switch.node.0] = true);
    for id in (0..graph.len()).map(Id) {
        marked[id.0] |= graph[id].operands.iter().any(|operand| marked[operand.0]);
    }
    marked
}

/// For each switch, paths of which one is taken whenever its value is used.
fn find_paths(graph: &Graph, switches: &[Switch], uses: &[Use]) -> Vec<Vec<Path>> {
    let matters = above(graph, switches.iter());
    let mut paths: Vec<Vec<Path>> = vec![Vec::new(); graph.len()];
    for &Use { root, guard } in uses {
        let mut path = Path::new();
        guard.into_iter().for_each(|guard| extend(graph, &mut path, guard, true));
        unite(&mut paths[root.0], path);
    }
    for id in (0..graph.len()).rev().map(Id) {
        let (below, own) = paths.split_at_mut(id.0);
        for (position, operand) in held_operands(graph, id).filter(|it| matters[it.1.0]) {
            let needed = match (graph[id].op, position) {
                (Op::Select | Op::And, 1) => Some(true),
                (Op::Select, 2) | (Op::Or, 1) => Some(false),
                _ => None,
            };
            for mut path in own[0].iter().cloned() {
                if let Some(value) = needed {
                    extend(graph, &mut path, graph[id].operands[0], value);
                }
                unite(&mut below[operand.0], path);
            }
        }
    }
    paths
}

/// Adds what follows from `condition` having this value, as far as it is constant within a step.
fn extend(graph: &Graph, path: &mut Path, condition: Id, value: bool) {
    let mut pending = vec![(condition, value)];
    for _ in 0..4 * MAX_LENGTH {
        let Some((id, value)) = pending.pop().filter(|_| path.len() < MAX_LENGTH) else { return };
        let node = &graph[id];
        match (node.op, value) {
            (Op::Not, _) => pending.push((node.operands[0], !value)),
            (Op::And, true) | (Op::Or, false) => {
                pending.extend(node.operands.iter().rev().map(|&operand| (operand, value)));
            }
            _ if node.facts.flows || node.facts.jumps || path.contains(&(id, value)) => {}
            _ => path.push((id, value)),
        }
    }
}

fn unite(paths: &mut Vec<Path>, mut path: Path) {
    if paths.iter().any(|known| path.starts_with(known)) {
        return;
    }
    // Both arms of one branch make up the path that leads to it.
    while let Some((&(last, value), stem)) = path.split_last()
        && paths.iter().any(|known| known.split_last() == Some((&(last, !value), stem)))
    {
        path.pop();
    }
    paths.retain(|known| !known.starts_with(&path));
    if paths.len() == MAX_PATHS {
        for known in paths.drain(..) {
            path.truncate(path.iter().zip(&known).take_while(|(a, b)| a == b).count());
        }
    }
    paths.push(path);
}
