//! Symbolic differentiation in forward mode, with sparse gradients.

mod generic;

use crate::graph::{Graph, Id, MAX_NODES, Node, Op, Site, Sort, SwitchKind};
use std::collections::BTreeMap;

/// The derivatives that are not zero, by direction.
pub type Gradient<K> = BTreeMap<K, Id>;

/// The graph has grown past its limit.
#[derive(Debug)]
pub struct TooLarge;

/// What a partial derivative is taken by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum By {
    Time,
    State(usize),
    Slope(usize),
}

/// The partial derivatives of each root by `t`, `y` and `z`.
pub fn partials(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Gradient<By>>, TooLarge> {
    differentiate(graph, roots, flows, MAX_NODES, |graph, input| {
        let by = match graph[input].op {
            Op::Variable { order: 0, index } => By::State(index),
            Op::Variable { index, .. } => By::Slope(index),
            _ => By::Time,
        };
        (by, graph.number(1.0))
    })
}

/// The partial derivatives of each root by the loads in it.
pub fn by_loads(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Vec<(Id, Id)>>, TooLarge> {
    let gradients =
        differentiate(graph, roots, flows, MAX_NODES, |graph, input| (input, graph.number(1.0)))?;
    let loads = |gradient: Gradient<Id>| {
        gradient.into_iter().filter(|it| graph[it.0].op != Op::Time).collect()
    };
    Ok(gradients.into_iter().map(loads).collect())
}

/// The derivative of each root along a solution, in terms of the unknowns' next derivatives.
pub fn along_solution(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Id>, TooLarge> {
    let rates =
        differentiate(graph, roots, flows, MAX_NODES, |graph, input| match graph[input].op {
            Op::Load { site, order } => {
                let operands = graph[input].operands.clone();
                ((), graph.intern(Op::Load { site, order: order + 1 }, &operands))
            }
            Op::Variable { order, index } => ((), graph.variable(order + 1, index)),
            _ => ((), graph.number(1.0)),
        })?;
    let zero = graph.number(0.0);
    Ok(rates.iter().map(|rate| rate.get(&()).copied().unwrap_or(zero)).collect())
}

/// The partial derivatives of each root by the parameters, in a graph of at most `limit` nodes.
pub fn by_parameters(
    graph: &mut Graph,
    roots: &[Id],
    limit: usize,
) -> Result<Vec<Gradient<usize>>, TooLarge> {
    let varies = |node: &Node| node.facts.parametric && node.sort != Sort::Condition;
    differentiate(graph, roots, varies, limit, |graph, input| match graph[input].op {
        Op::Parameter(position) => (position, graph.number(1.0)),
        _ => unreachable!("{input:?} is no parameter"),
    })
}

/// The derivative of each root of a program with loops, along its loads' next layer and the seeds.
/// Foreign code counts as constant.
pub fn along_seeds(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Id>, TooLarge> {
    let varies = |node: &Node| {
        let is_read = node.sort == Sort::Real && !matches!(node.op, Op::Foreign { .. });
        is_read && (node.facts.flows || node.facts.parametric)
    };
    let rates = differentiate(graph, roots, varies, MAX_NODES, |graph, input| {
        let operands = graph[input].operands.clone();
        let rate = match graph[input].op {
            Op::Load { site, .. } => match graph.sites[site].facts {
                held if held.flows || held.parametric => Op::Load { site, order: 1 },
                _ => return ((), graph.number(0.0)),
            },
            Op::Parameter(position) => Op::Seed(Some(position)),
            _ => Op::Seed(None),
        };
        ((), graph.intern(rate, &operands))
    })?;
    let zero = graph.number(0.0);
    Ok(rates.iter().map(|rate| rate.get(&()).copied().unwrap_or(zero)).collect())
}

fn flows(node: &Node) -> bool {
    node.facts.flows && node.sort != Sort::Condition
}

/// `varies` picks the nodes that have a derivative, and `seed` gives an input's direction and its
/// derivative in that direction.
fn differentiate<K: Ord + Copy>(
    graph: &mut Graph,
    roots: &[Id],
    varies: fn(&Node) -> bool,
    limit: usize,
    seed: impl Fn(&mut Graph, Id) -> (K, Id),
) -> Result<Vec<Gradient<K>>, TooLarge> {
    let mut cone = graph.cone(roots);
    cone.retain(|&id| varies(&graph[id]));
    let mut pass =
        Pass { gradients: vec![Gradient::new(); graph.len()], uses: vec![0; graph.len()] };
    for id in cone.iter().flat_map(|&id| &graph[id].operands).chain(roots) {
        pass.uses[id.0] += 1;
    }
    for id in cone {
        pass.gradients[id.0] = match graph[id].op {
            Op::Time | Op::Variable { .. } | Op::Parameter(_) | Op::Load { .. } => {
                Gradient::from([seed(graph, id)])
            }
            _ => pass.rule(graph, id),
        };
        if graph.len() > limit {
            return Err(TooLarge);
        }
    }
    Ok(roots.iter().map(|&root| pass.take(root)).collect())
}

struct Pass<K> {
    gradients: Vec<Gradient<K>>,
    /// How many readers each gradient has left.
    uses: Vec<usize>,
}

impl<K: Ord + Copy> Pass<K> {
    /// The last reader gets the gradient itself, which keeps a long sum linear in its length.
    fn take(&mut self, id: Id) -> Gradient<K> {
        self.uses[id.0] -= 1;
        let gradient = &mut self.gradients[id.0];
        if self.uses[id.0] == 0 { std::mem::take(gradient) } else { gradient.clone() }
    }

    fn rule(&mut self, graph: &mut Graph, id: Id) -> Gradient<K> {
        let operands = graph[id].operands.clone();
        let mut inner: Vec<_> = operands.iter().map(|&operand| self.take(operand)).collect();
        if graph[id].op == Op::Supplied && generic::is_run(graph, &operands) {
            return generic::gradient(graph, &operands, inner);
        }
        let mut of = |position: usize| std::mem::take(&mut inner[position]);
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let (first, second) = match graph[id].op {
            Op::Add => (of(0), of(1)),
            Op::Sub => (of(0), map(graph, of(1), Graph::neg)),
            Op::Neg => return map(graph, of(0), Graph::neg),
            Op::Mul if x == y => {
                let twice = graph.scale(2.0, x);
                return scaled(graph, twice, of(0));
            }
            Op::Mul | Op::Chain => (scaled(graph, y, of(0)), scaled(graph, x, of(1))),
            Op::Div => {
                let reciprocal = graph.over(1.0, y);
                let by_numerator = match graph.as_number(reciprocal) {
                    Some(factor) if !factor.is_normal() => map(graph, of(0), |g, d| g.div(d, y)),
                    _ => scaled(graph, reciprocal, of(0)),
                };
                (by_numerator, map(graph, of(1), |g, d| by_denominator(g, id, y, d)))
            }
            Op::Call(function) => {
                let mut through = |position: usize, by_x: bool| {
                    let gradient = of(position);
                    if gradient.is_empty() {
                        return gradient;
                    }
                    let partial = (function.row().partial)(graph, Site { x, y, value: id, by_x });
                    let partial = if by_x { unless_clamped(graph, x, partial) } else { partial };
                    scaled(graph, partial, gradient)
                };
                (through(0, true), through(operands.len() - 1, false))
            }
            Op::Select => return selected(graph, x, &of(1), &of(2)),
            // The call that reads a clamped operand sees to that.
            Op::Either if graph.clamping_switch(y).is_some() => return of(1),
            Op::Either if graph[x].op == Op::Switch(SwitchKind::Root) => {
                let (free, zero) = (of(1), graph.number(0.0));
                let mut held = of(2);
                for (direction, entry) in &mut held {
                    let free = free.get(direction).copied().unwrap_or(zero);
                    *entry = graph.intern(Op::Either, &[x, free, *entry]);
                }
                return held;
            }
            Op::Either => return of(2),
            Op::Supplied => {
                return (1..operands.len()).step_by(2).fold(Gradient::new(), |total, argument| {
                    let term = scaled(graph, operands[argument + 1], of(argument));
                    sum(graph, total, term)
                });
            }
            Op::Foreign { .. } | Op::Position | Op::Stretch | Op::Unknown => {
                let unknown = graph.intern(Op::Unknown, &[id]);
                return inner.iter().flat_map(Gradient::keys).map(|&k| (k, unknown)).collect();
            }
            op => unreachable!("{op:?} is piecewise constant"),
        };
        sum(graph, first, second)
    }
}

/// The `partial` derivative of a call by its `operand`, or zero while that is clamped at a boundary.
fn unless_clamped(graph: &mut Graph, operand: Id, partial: Id) -> Id {
    let (Op::Either, &[switch, x, mut half]) = (graph[operand].op, &graph[operand].operands[..])
    else {
        return partial;
    };
    let mut is_clamped = graph.truth(false);
    while half != x && graph.clamping_switch(half).is_some() {
        let (inner, bound) = (graph[half].operands[0], graph[half].operands[1]);
        let is_at_bound = graph.compare(Op::Equal, half, bound);
        (half, is_clamped) = (inner, graph.or(is_clamped, is_at_bound));
    }
    let zero = graph.number(0.0);
    let held = graph.select(is_clamped, zero, partial);
    if held == partial { partial } else { graph.intern(Op::Either, &[switch, partial, held]) }
}

/// The change in `quotient` when its `denominator` changes by `change`.
fn by_denominator(graph: &mut Graph, quotient: Id, denominator: Id, change: Id) -> Id {
    let reciprocal = graph.over(1.0, denominator);
    let partial = graph.chain(quotient, reciprocal);
    let mut term = graph.chain(partial, change);
    if graph[denominator].facts.steep {
        // In the tail of a sigmoid the partial underflows long before the derivative does, so the
        // factors go in the other order for as long as that does not overflow.
        let moderate = graph.chain(quotient, change);
        // Unlike a comparison of its size, this is no switch where a loop's derivative is read.
        let (finite, zero) = (graph.sub(moderate, moderate), graph.number(0.0));
        let fits = graph.compare(Op::Equal, finite, zero);
        let accurate = graph.chain(moderate, reciprocal);
        term = graph.select(fits, accurate, term);
    }
    graph.neg(term)
}

fn map<K: Ord>(
    graph: &mut Graph,
    mut gradient: Gradient<K>,
    change: impl Fn(&mut Graph, Id) -> Id,
) -> Gradient<K> {
    gradient.retain(|_, entry| {
        *entry = change(graph, *entry);
        !graph.is_zero(*entry)
    });
    gradient
}

fn scaled<K: Ord>(graph: &mut Graph, factor: Id, gradient: Gradient<K>) -> Gradient<K> {
    map(graph, gradient, |graph, entry| graph.chain(factor, entry))
}

fn sum<K: Ord>(graph: &mut Graph, a: Gradient<K>, b: Gradient<K>) -> Gradient<K> {
    let (mut total, smaller) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    for (direction, mut entry) in smaller {
        if let Some(other) = total.remove(&direction) {
            entry = graph.add(other, entry);
        }
        if !graph.is_zero(entry) {
            total.insert(direction, entry);
        }
    }
    total
}

fn selected<K: Ord + Copy>(
    graph: &mut Graph,
    condition: Id,
    then: &Gradient<K>,
    otherwise: &Gradient<K>,
) -> Gradient<K> {
    let zero = graph.number(0.0);
    let entry = |arm: &Gradient<K>, direction: K| arm.get(&direction).copied().unwrap_or(zero);
    let directions = then.keys().chain(otherwise.keys());
    directions.map(|&k| (k, graph.select(condition, entry(then, k), entry(otherwise, k)))).collect()
}
