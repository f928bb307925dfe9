//! Finds where a smooth equation may change too suddenly for a step's stages to see it: its poles,
//! the centres of its bends, its steep functions, and its terms in time alone. The solver only watches these.

use super::Switch;
use super::liveness::held_operands;
use super::signs::{Signs, squared_with};
use crate::graph::{Function, Graph, Id, Op, SwitchKind};
use std::collections::HashMap;

/// How many nodes are looked at below each site, which keeps the work linear. A longer denominator
/// is still watched as a whole.
const REACH: usize = 48;
/// A higher power of a wave or a parabola makes a pulse too narrow for eight stages.
const HIGHEST_GENTLE_POWER: f64 = 8.0;

struct Finder<'a> {
    graph: &'a mut Graph,
    signs: Signs,
    /// The kinds and the arguments at the present site.
    found: Vec<(SwitchKind, Id)>,
    budget: usize,
}

/// Those of `roots`, whose switches are held. `is_unbounded` tells where intervals are of no use.
pub fn find(
    graph: &mut Graph,
    roots: &[Id],
    texts: &HashMap<Id, &str>,
    is_unbounded: &dyn Fn(Id) -> bool,
) -> Vec<Switch> {
    let mut is_read = vec![false; graph.len()];
    roots.iter().for_each(|root| is_read[root.0] = true);
    for id in (0..graph.len()).rev().map(Id) {
        // What only decides a switch moves nothing within a step.
        if is_read[id.0] && graph[id].facts.flows {
            held_operands(graph, id).for_each(|(_, operand)| is_read[operand.0] = true);
        }
    }
    let value = graph.number(f64::NAN);
    let mut finder = Finder { graph, signs: Signs::default(), found: Vec::new(), budget: 0 };
    let mut landmarks = Vec::new();
    for node in (0..is_read.len()).map(Id).filter(|id| is_read[id.0]) {
        finder.look_at(node, !is_unbounded(node));
        let graph = &*finder.graph;
        landmarks.extend(finder.found.drain(..).map(|(kind, argument)| Switch {
            node,
            value,
            argument,
            enclosed: argument,
            kind,
            timed: kind == SwitchKind::Forcing
                || (kind == SwitchKind::Pole && graph[argument].op == Op::Time),
            text: texts.get(&node).copied().unwrap_or_default().to_owned(),
        }));
    }
    landmarks
}

impl Finder<'_> {
    fn flows(&self, id: Id) -> bool {
        self.graph[id].facts.flows
    }

    fn look_at(&mut self, site: Id, has_intervals: bool) {
        use Function::*;
        let node = &self.graph[site];
        let (op, in_time) = (node.op, has_intervals && node.facts.reads.time_alone());
        let (Some(&x), Some(&y), true) =
            (node.operands.first(), node.operands.last(), node.facts.flows)
        else {
            return;
        };
        self.budget = REACH;
        let exponent = self.graph.as_number(y);
        match op {
            Op::Div => self.denominator(y, in_time),
            Op::Call(Powi | Powf) if exponent.is_none_or(|it| it < 0.0) => {
                self.denominator(x, in_time)
            }
            Op::Call(Tan) => {
                let cosine = self.graph.call(Cos, &[x]);
                self.found.push((SwitchKind::Pole, cosine));
            }
            Op::Call(Sqrt | Powf | Ln | Ln1p | Log2 | Log10) => self.least_of_sum(x),
            Op::Call(Hypot) if self.flows(x) != self.flows(y) => {
                self.centre(if self.flows(x) { x } else { y })
            }
            Op::Call(Exp | Exp2 | ExpM1) if !in_time => {
                let squares = self.squares(x, true).unwrap_or_default();
                squares.into_iter().for_each(|base| self.centre(base));
            }
            Op::Call(Tanh | Atan | Erf | Erfc | Cosh) if !in_time || self.is_straight(x) => {
                self.centre(x)
            }
            _ => {}
        }
        // An unknown by itself swings no further than its own error control sees.
        let is_scaled = !self.graph[x].operands.is_empty() && self.graph.array_of(x).is_none();
        let is_steep = matches!(op, Op::Call(Exp | Exp2 | ExpM1 | Sinh | Tanh | Atan | Erf | Erfc));
        if is_steep && is_scaled && !self.graph[x].facts.reads.time_alone() {
            self.add(SwitchKind::Steep, x);
        }
        self.budget = REACH;
        let has_features = in_time
            && match op {
                Op::Div => !self.has_straight_factors(y),
                Op::Call(Powi | Powf) => {
                    exponent.is_none_or(|it| !(0.0..=HIGHEST_GENTLE_POWER).contains(&it))
                        && (self.flows(y) || !self.is_straight(x))
                }
                Op::Call(Exp | Exp2 | ExpM1 | Tanh | Atan | Erf | Erfc) => !self.is_straight(x),
                _ => false,
            };
        if has_features {
            // A numerator has its own, and would only loosen the enclosure.
            let term = if op == Op::Div { self.graph.over(1.0, y) } else { site };
            self.found.push((SwitchKind::Forcing, term));
        }
    }

    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    /// Whether it is a straight line in what flows, as far as a short look shows.
    fn is_straight(&mut self, id: Id) -> bool {
        let operands = self.graph[id].operands.clone();
        !self.flows(id)
            || self.spend()
                && match (self.graph[id].op, &operands[..]) {
                    (Op::Time, _) => true,
                    (Op::Add | Op::Sub | Op::Neg, _) => {
                        operands.iter().all(|&it| self.is_straight(it))
                    }
                    (Op::Mul | Op::Div | Op::Chain, &[a, b]) if !self.flows(b) => {
                        self.is_straight(a)
                    }
                    (Op::Mul | Op::Chain, &[a, b]) if !self.flows(a) => self.is_straight(b),
                    (Op::Either, &[_, _, held]) => self.is_straight(held),
                    (Op::Select, &[_, a, b]) => self.is_straight(a) && self.is_straight(b),
                    _ => false,
                }
    }

    /// Whether all that it does as a denominator is to make poles.
    fn has_straight_factors(&mut self, id: Id) -> bool {
        let (op, operands) = (self.graph[id].op, self.graph[id].operands.clone());
        match op {
            Op::Mul | Op::Call(Function::Powi | Function::Powf | Function::Sqrt)
                if self.spend() =>
            {
                operands.iter().all(|&factor| self.has_straight_factors(factor))
            }
            _ => self.is_straight(id),
        }
    }

    fn add(&mut self, kind: SwitchKind, argument: Id) {
        if self.flows(argument) && !self.found.contains(&(kind, argument)) {
            self.found.push((kind, argument));
        }
    }

    /// A zero is the same at any scale, and one argument serves all the sites that share it.
    fn centre(&mut self, mut id: Id) {
        loop {
            id = match (self.graph[id].op, &self.graph[id].operands[..]) {
                (Op::Neg, &[a]) => a,
                (Op::Mul | Op::Div, &[a, b]) if !self.flows(b) => a,
                (Op::Mul, &[a, b]) if !self.flows(a) => b,
                _ => break,
            };
        }
        if !self.signs.is_never_negative(self.graph, id) {
            self.add(SwitchKind::Centre, id);
        }
    }

    /// Watches each factor of a denominator, so that a square is seen to vanish too.
    fn denominator(&mut self, id: Id, in_time: bool) {
        use Function::*;
        let operands = self.graph[id].operands.clone();
        let op = self.graph[id].op;
        match op {
            _ if !self.flows(id) => {}
            _ if !self.spend() => self.add(SwitchKind::Pole, id),
            Op::Mul => operands.iter().for_each(|&factor| self.denominator(factor, in_time)),
            Op::Neg | Op::Div | Op::Call(Powi | Powf | Sqrt | Cbrt | Abs) => {
                self.denominator(operands[0], in_time);
            }
            _ => {
                if !self.signs.is_never_negative(self.graph, id) {
                    self.add(SwitchKind::Pole, id);
                }
                if !in_time {
                    self.least_of_sum(id);
                }
            }
        }
    }

    /// Watches where a sum such as `k + s * s` or `1 + exp(u)` turns. Several squares seldom vanish
    /// at once, and what they make near such a point reaches far enough to be seen.
    fn least_of_sum(&mut self, id: Id) {
        if let Some(&[base]) = self.squares(id, false).as_deref() {
            self.centre(base);
        }
    }

    /// What is squared, or raised to another power, in the terms of a sum. Unless the sum is an
    /// `exponent`, there are none if it has a difference, and the arguments of its exponentials
    /// are centres.
    fn squares(&mut self, sum: Id, exponent: bool) -> Option<Vec<Id>> {
        use Function::*;
        let (mut pending, mut bases, mut turns) = (vec![sum], Vec::new(), Vec::new());
        while let Some(id) = pending.pop().filter(|_| self.spend()) {
            let node = &self.graph[id];
            match (node.op, &node.operands[..]) {
                _ if !node.facts.flows => {}
                (Op::Sub | Op::Neg, _) if !exponent => return None,
                (Op::Add | Op::Sub | Op::Neg, terms) => pending.extend(terms),
                (Op::Mul, &[a, b]) if a == b => bases.push(a),
                (Op::Mul, &[a, b]) => match squared_with(self.graph, a, b) {
                    Some((base, _)) if self.flows(base) => bases.push(base),
                    _ => pending.extend([a, b]),
                },
                (Op::Div | Op::Call(Sqrt), &[a, ..]) | (Op::Either, &[_, _, a]) => pending.push(a),
                (Op::Call(Powi | Powf), &[base, _]) if self.flows(base) => bases.push(base),
                (Op::Call(Exp | Exp2), &[argument]) if !exponent => turns.push(argument),
                _ => {}
            }
        }
        turns.into_iter().for_each(|argument| self.centre(argument));
        bases.sort_unstable();
        bases.dedup();
        Some(bases)
    }
}
