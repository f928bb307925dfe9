//! A loop that runs until it converges, and what is done with the graph of one of its rounds.

use super::{Function, Graph, Id, Op, Sort};
use std::collections::{HashMap, HashSet};

/// The largest number in the source that is taken for a tolerance.
const LOOSEST_TOLERANCE: f64 = 1e-3;
/// How many operations deep a magnitude or a tolerance is recognised.
const MAX_DEPTH: usize = 8;

/// The code of a foreign node whose operands are the variables' first values and then the `inputs`.
/// It gives the tuple of the variables at the start of the last round, followed by the `reports`.
pub struct Iteration {
    /// What stands for each variable within a round, and its value for the next.
    pub variables: Vec<(Id, Id)>,
    /// The numbers and conditions that a round reads, and that are the same in every round.
    pub inputs: Vec<Id>,
    pub goes_on: Id,
    /// Conditions in the last round.
    pub reports: Vec<Id>,
}

impl Iteration {
    pub fn new(graph: &Graph, variables: Vec<(Id, Id)>, goes_on: Id, reports: Vec<Id>) -> Self {
        let mut iteration = Self { variables, inputs: Vec::new(), goes_on, reports };
        let mut pending = iteration.results();
        let varying =
            graph.readers(iteration.variables.iter().map(|variable| variable.0), &pending);
        let mut seen: HashSet<Id> = iteration.variables.iter().map(|variable| variable.0).collect();
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            } else if varying.contains(&id) || graph[id].sort == Sort::Opaque {
                pending.extend(&graph[id].operands);
            } else {
                iteration.inputs.push(id);
            }
        }
        iteration
    }

    /// What each round computes.
    pub fn results(&self) -> Vec<Id> {
        let next = self.variables.iter().map(|variable| variable.1);
        next.chain([self.goes_on]).chain(self.reports.iter().copied()).collect()
    }
}

impl Graph {
    /// The `sources`, and what reads them on the way to `roots`.
    pub fn readers(&self, sources: impl IntoIterator<Item = Id>, roots: &[Id]) -> HashSet<Id> {
        let mut readers = HashSet::from_iter(sources);
        for id in self.cone(roots) {
            if self[id].operands.iter().any(|operand| readers.contains(operand)) {
                readers.insert(id);
            }
        }
        readers
    }

    /// The `roots` with some of the nodes in them replaced.
    pub fn substituted(&mut self, roots: &[Id], mut replaced: HashMap<Id, Id>) -> Vec<Id> {
        for id in self.cone(roots) {
            let new = |id: &Id| *replaced.get(id).unwrap_or(id);
            let operands: Vec<Id> = self[id].operands.iter().map(new).collect();
            if operands != self[id].operands && !replaced.contains_key(&id) {
                replaced.insert(id, self.build(self[id].op, &operands));
            }
        }
        roots.iter().map(|root| *replaced.get(root).unwrap_or(root)).collect()
    }

    /// The `roots` where `condition` holds.
    pub fn assuming(&mut self, condition: Id, roots: &[Id]) -> Vec<Id> {
        let (mut pending, mut known) = (vec![(condition, true)], HashMap::new());
        while let Some((id, truth)) = pending.pop() {
            match (self[id].op, truth) {
                _ if self.is_passive(id) => {}
                (Op::Not, _) => pending.push((self[id].operands[0], !truth)),
                (Op::And, true) | (Op::Or, false) => {
                    pending.extend(self[id].operands.iter().map(|&operand| (operand, truth)));
                }
                _ => drop(known.insert(id, self.truth(truth))),
            }
        }
        self.substituted(roots, known)
    }

    /// For a comparison of a magnitude with a tolerance, whether it holds once they have converged.
    /// `next` has each variable's next value.
    pub fn tolerance_test(&self, comparison: Id, next: &HashMap<Id, Id>) -> Option<bool> {
        let &[low, high] = &self[comparison].operands[..] else { return None };
        let fits = |size: Id, limit| {
            self.is_magnitude(*next.get(&size).unwrap_or(&size), MAX_DEPTH)
                && self.is_tolerance(limit, MAX_DEPTH)
        };
        fits(low, high).then_some(true).or(fits(high, low).then_some(false))
    }

    fn is_magnitude(&self, id: Id, depth: usize) -> bool {
        let is = |operand: &Id| depth > 0 && self.is_magnitude(*operand, depth - 1);
        match (self[id].op, &self[id].operands[..]) {
            (Op::Call(Function::Abs | Function::Sqrt | Function::Hypot), _) => true,
            (Op::Mul, [a, b]) if a == b => true,
            (Op::Add | Op::Mul | Op::Call(Function::Max), both) => both.iter().rev().any(is),
            (Op::Div, [numerator, _]) => is(numerator),
            _ => false,
        }
    }

    fn is_tolerance(&self, id: Id, depth: usize) -> bool {
        let is = |operand: &Id| depth > 0 && self.is_tolerance(*operand, depth - 1);
        match (self[id].op, &self[id].operands[..]) {
            (Op::Number(bits), _) => (0.0..=LOOSEST_TOLERANCE).contains(&f64::from_bits(bits)),
            _ if self.is_passive(id) => true,
            (Op::Mul, both) => both.iter().any(is),
            (Op::Add | Op::Call(Function::Max), both) => both.iter().all(is),
            _ => false,
        }
    }
}
