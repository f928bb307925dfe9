//! Finds where an equation may jump, and rewrites it so that the solver can hold each such place.

use super::corners;
use super::levels::{Comparison, read_otherwise};
use super::quotients::{self, Quotient};
use super::signs::Signs;
use super::{boundaries, landmarks, roots as root_laws};
use crate::graph::{Function, Graph, Id, Op, Smoothness, SwitchKind};
use std::collections::HashMap;

/// A piecewise constant quantity inside the equation, or a place that is only watched.
pub struct Switch {
    /// Its `Op::Switch` node, or the operation that is watched.
    pub node: Id,
    /// The value that it takes when it is not held. NaN while it is dead, and if it never jumps.
    pub value: Id,
    pub argument: Id,
    /// The argument, or NaN while it is dead.
    pub enclosed: Id,
    pub kind: SwitchKind,
    pub timed: bool,
    pub text: String,
}

/// Rewrites `roots` in terms of switches, and lists those with each after the ones that feed it,
/// and then those that never jump. `texts` has the source of the nodes that may become switches.
/// What only outputs read is not `is_solved`, and its poles and domains must not stop the steps.
pub fn hold(
    graph: &mut Graph,
    roots: &mut [Id],
    texts: &HashMap<Id, String>,
    is_solved: &dyn Fn(Id) -> bool,
) -> Vec<Switch> {
    let cone = graph.cone(roots);
    let mut readers = vec![Vec::new(); graph.len()];
    roots.iter().for_each(|&root| readers[root.0].push(root));
    cone.iter().for_each(|&id| graph[id].operands.iter().for_each(|it| readers[it.0].push(id)));
    let signs_a_root = |graph: &Graph, id| root_laws::only_signs_a_root(graph, &readers, id);
    let quotients = quotients::find(graph, &cone);
    let switched = find_switched(graph, &cone, &quotients, &signs_a_root);
    let may_bend = |id: Id| matches!(graph[id].op, Op::Div | Op::Call(_)) && graph[id].facts.flows;
    if !cone.iter().any(|&id| switched[id.0] || may_bend(id)) {
        return Vec::new();
    }
    let read_otherwise = read_otherwise(graph, &cone, roots);
    let text_of = |id: Id| texts.get(&id).map_or("", String::as_str);
    let mut free_texts = HashMap::new();
    let mut rewriter =
        Rewriter { graph, text: "", switches: HashMap::new(), signs: Signs::default() };
    let mut rewritten: Vec<Id> = (0..switched.len()).map(Id).collect();
    for id in cone {
        let comparison = Comparison::of(rewriter.graph, id);
        if let Some(comparison) = comparison.filter(|it| !read_otherwise[it.rounded.0]) {
            rewriter.text = text_of(comparison.rounded);
            let x = rewritten[rewriter.graph[comparison.rounded].operands[0].0];
            let bounds = comparison.bounds(rewriter.graph, id, x);
            rewritten[id.0] = rewriter.all_held(&bounds);
            continue;
        }
        if let Some(quotient) = quotients[id.0] {
            rewriter.text =
                Some(text_of(id)).filter(|it| !it.is_empty()).unwrap_or(text_of(quotient.size.0));
            let (op, x) = (Op::Call(Function::Signum), [rewritten[quotient.x.0.0]]);
            let free = rewriter.graph.build(op, &x);
            let sign = rewriter.held(op, &x, free);
            rewritten[id.0] = quotient.with_sign(rewriter.graph, (id, 1), sign, &rewritten);
            continue;
        }
        let node = &rewriter.graph[id];
        let is_by_state = node.facts.flows && !node.facts.reads.time_alone();
        let op = if node.op == Op::Position && is_by_state { Op::Stretch } else { node.op };
        let mut operands: Vec<Id> = node.operands.iter().map(|it| rewritten[it.0]).collect();
        rewriter.text = text_of(id);
        if !switched[id.0] && signs_a_root(rewriter.graph, id) {
            rewritten[id.0] = root_laws::plain_sign(rewriter.graph, &operands);
            continue;
        }
        let unclamped = operands.first().copied().filter(|_| is_solved(id));
        if is_solved(id) {
            rewriter.clamp(op, &mut operands);
        }
        let free = rewriter.graph.build(op, &operands);
        if !rewriter.text.is_empty() {
            free_texts.insert(free, rewriter.text);
        }
        let divides =
            |it: &Id| rewriter.graph[*it].op == Op::Div && rewriter.graph[*it].operands[1] == id;
        rewritten[id.0] = match unclamped.filter(|_| !readers[id.0].iter().any(divides)) {
            _ if switched[id.0] => rewriter.held(op, &operands, free),
            Some(operand) => rewriter.straighten(free, operand),
            None => free,
        };
    }
    let solved: Vec<Id> =
        roots.iter().filter(|&&root| is_solved(root)).map(|root| rewritten[root.0]).collect();
    for root in roots.iter_mut() {
        *root = rewritten[root.0];
    }
    let Rewriter { graph, mut switches, .. } = rewriter;
    // No interval bounds a function whose body is unknown, so what it feeds is watched instead.
    let mut unbounded = vec![false; graph.len()];
    let listed = graph.cone(roots).into_iter().filter_map(|id| {
        let node = &graph[id];
        unbounded[id.0] = (node.op == Op::Supplied && node.facts.flows)
            || node.operands.iter().any(|operand| unbounded[operand.0]);
        switches.remove(&id).map(|it| Switch { timed: it.timed && !unbounded[id.0], ..it })
    });
    let (mut listed, boundaries): (Vec<_>, Vec<_>) = listed.partition(|it| it.kind.jumps());
    listed.extend(boundaries);
    listed.extend(corners::find(graph, roots, &free_texts));
    let is_unbounded = |id: Id| unbounded.get(id.0).is_none_or(|it| *it);
    listed.extend(landmarks::find(graph, &solved, &free_texts, &is_unbounded));
    listed
}

/// Marks each jump, and each corner that feeds a jump or moves with time alone.
fn find_switched(
    graph: &Graph,
    cone: &[Id],
    quotients: &[Option<Quotient>],
    signs_a_root: &dyn Fn(&Graph, Id) -> bool,
) -> Vec<bool> {
    let mut switched = vec![false; graph.len()];
    let mut feeds_switch = vec![false; graph.len()];
    for &id in cone.iter().rev() {
        let node = &graph[id];
        let flows = |operand: &Id| graph[*operand].facts.flows;
        let corner_counts = feeds_switch[id.0] || node.facts.reads.time_alone();
        switched[id.0] = node.operands.iter().any(flows)
            && match node.op {
                _ if !corner_counts && signs_a_root(graph, id) => false,
                Op::Less | Op::LessEqual | Op::SignPositive => true,
                Op::Call(Function::Copysign) => flows(&node.operands[1]) || corner_counts,
                Op::Call(function) => match function.row().smoothness {
                    Smoothness::Smooth => false,
                    Smoothness::Kink => corner_counts,
                    Smoothness::Step | Smoothness::Jump => true,
                },
                _ => false,
            };
        if let Some(Quotient { x: (x, _), .. }) = quotients[id.0] {
            (switched[id.0], feeds_switch[x.0]) = (true, true);
        }
        if (switched[id.0] && quotients[id.0].is_none()) || feeds_switch[id.0] {
            for operand in &node.operands {
                feeds_switch[operand.0] = true;
            }
        }
    }
    switched
}

struct Rewriter<'a> {
    graph: &'a mut Graph,
    /// The source of the node being rewritten.
    text: &'a str,
    switches: HashMap<Id, Switch>,
    signs: Signs,
}

impl Rewriter<'_> {
    /// The form of `free`, which applies `op` to `operands`, that is smooth while switches are held.
    fn held(&mut self, op: Op, operands: &[Id], free: Id) -> Id {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let function = match op {
            Op::Call(function) => function,
            Op::SignPositive => return self.switch(SwitchKind::Sign, free, x),
            _ => {
                let excess = self.graph.sub(y, x);
                return self.switch(SwitchKind::Sign, free, excess);
            }
        };
        let (switch, held) = match function {
            Function::Floor => {
                let floor = self.switch(SwitchKind::Floor, free, x);
                return match (self.graph[x].op, &self.graph[x].operands[..]) {
                    (Op::Stretch, &[signal, x]) => {
                        self.graph.intern(Op::Segment, &[signal, floor, x])
                    }
                    _ => floor,
                };
            }
            Function::Ceil => return self.switch(SwitchKind::Ceil, free, x),
            Function::Trunc => return self.switch(SwitchKind::Trunc, free, x),
            Function::Round | Function::RoundTiesEven => {
                return self.switch(SwitchKind::Round, free, x);
            }
            Function::Signum => self.signum(x),
            Function::Abs => self.abs(x),
            Function::Copysign => {
                let (of_sign, sign) = self.signum(y);
                let (of_size, size) = match self.graph[free].facts.reads.time_alone() {
                    false if self.graph[y].facts.flows => {
                        (of_sign, self.graph.call(Function::Abs, &[x]))
                    }
                    _ => self.abs(x),
                };
                let switch = if self.graph[y].facts.flows { of_sign } else { of_size };
                (switch, self.graph.mul(sign, size))
            }
            Function::Rem => self.remainder(SwitchKind::Trunc, Function::Trunc, x, y),
            Function::RemEuclid | Function::DivEuclid => {
                let (_, size) = self.abs(y);
                let (count, rest) = self.remainder(SwitchKind::Floor, Function::Floor, x, size);
                let (_, sign) = self.signum(y);
                let is_remainder = function == Function::RemEuclid;
                (count, if is_remainder { rest } else { self.graph.mul(sign, count) })
            }
            _ => {
                let (upper, returns_x) = function.upper_side(self.graph, x, y, free);
                let excess = self.graph.sub(x, y);
                let switch = self.switch(SwitchKind::Sign, upper, excess);
                let (above, below) = if returns_x { (x, y) } else { (y, x) };
                (switch, self.graph.select(switch, above, below))
            }
        };
        // A quotient that simplified to a constant leaves nothing to hold.
        if !self.switches.contains_key(&switch) {
            return free;
        }
        self.graph.intern(Op::Either, &[switch, free, held])
    }

    /// Lets the first of the `operands` be clamped, if `op` has an edge to its domain.
    fn clamp(&mut self, op: Op, operands: &mut [Id]) {
        let Some(boundary) = boundaries::of(self.graph, &mut self.signs, op, operands) else {
            return;
        };
        self.list(SwitchKind::Boundary, boundary.node, boundary.argument);
        operands[0] = boundary.operand;
    }

    /// What stands in for `call`, whose first operand was `operand` before any clamp.
    fn straighten(&mut self, call: Id, operand: Id) -> Id {
        let Some(root) = root_laws::of(self.graph, &mut self.signs, call, operand) else {
            return call;
        };
        self.list(SwitchKind::Root, root.node, root.argument);
        root.value
    }

    /// Takes note of a switch that has a mode but never jumps.
    fn list(&mut self, kind: SwitchKind, node: Id, argument: Id) {
        let (value, text) = (self.graph.number(f64::NAN), self.text.to_owned());
        let switch = Switch { node, value, argument, enclosed: argument, kind, timed: false, text };
        self.switches.entry(node).or_insert(switch);
    }

    /// The condition that all of these comparisons hold.
    fn all_held(&mut self, comparisons: &[(Op, [Id; 2])]) -> Id {
        comparisons.iter().fold(self.graph.truth(true), |all, (op, operands)| {
            let free = self.graph.build(*op, operands);
            let held = self.held(*op, operands, free);
            self.graph.and(all, held)
        })
    }

    fn switch(&mut self, kind: SwitchKind, free: Id, argument: Id) -> Id {
        let facts = self.graph[argument].facts;
        if !facts.flows {
            return free;
        }
        let node = self.graph.intern(Op::Switch(kind), &[free, argument]);
        let (timed, text) = (facts.reads.time_alone(), self.text.to_owned());
        let switch = Switch { node, value: free, argument, enclosed: argument, kind, timed, text };
        self.switches.entry(node).or_insert(switch);
        node
    }

    fn is_positive(&mut self, x: Id) -> Id {
        let free = self.graph.build(Op::SignPositive, &[x]);
        self.switch(SwitchKind::Sign, free, x)
    }

    // Each of the following gives its switch and its value in terms of that switch.

    fn signum(&mut self, x: Id) -> (Id, Id) {
        let positive = self.is_positive(x);
        (positive, self.graph.select_numbers(positive, 1.0, -1.0))
    }

    fn abs(&mut self, x: Id) -> (Id, Id) {
        let (positive, negated) = (self.is_positive(x), self.graph.neg(x));
        (positive, self.graph.select(positive, x, negated))
    }

    fn remainder(&mut self, kind: SwitchKind, rounding: Function, x: Id, y: Id) -> (Id, Id) {
        let quotient = self.graph.div(x, y);
        let free = self.graph.call(rounding, &[quotient]);
        let count = self.switch(kind, free, quotient);
        let multiple = self.graph.chain(y, count);
        (count, self.graph.sub(x, multiple))
    }
}
