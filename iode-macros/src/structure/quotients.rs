//! Finds the sign of `x` where it is written as a quotient, as in `grip * x / x.abs()`.

use crate::graph::{Function, Graph, Id, Op};

/// How deep a product is searched for the two.
const MAX_DEPTH: usize = 4;

/// A product that has `x` and `|x|` on different sides of its line.
#[derive(Clone, Copy)]
pub struct Quotient {
    /// Each with its place in the product; see [`factors`].
    pub x: (Id, usize),
    pub size: (Id, usize),
}

/// Lists each factor with its place, which doubles on the way down, and whether it divides.
fn factors(
    graph: &Graph,
    found: &[Option<Quotient>],
    factor @ (id, place, divides): (Id, usize, bool),
    list: &mut Vec<(Id, usize, bool)>,
) {
    list.push(factor);
    let op = graph[id].op;
    if matches!(op, Op::Mul | Op::Div | Op::Neg) && place < 1 << MAX_DEPTH && found[id.0].is_none()
    {
        for (k, &operand) in graph[id].operands.iter().enumerate() {
            factors(
                graph,
                found,
                (operand, 2 * place + k, divides ^ (op == Op::Div && k == 1)),
                list,
            );
        }
    }
}

/// Whether `size` is `|x|`, of an `x` that the solution moves.
fn is_size_of(graph: &Graph, size: Id, x: Id) -> bool {
    let inside = match (graph[size].op, &graph[size].operands[..]) {
        (Op::Call(Function::Abs), &[inside]) => inside,
        (Op::Call(Function::Sqrt), &[square]) => {
            match (graph[square].op, &graph[square].operands[..]) {
                (Op::Mul, &[a, b]) if a == b => a,
                _ => return false,
            }
        }
        _ => return false,
    };
    let (a, b) = (&graph[inside], &graph[x]);
    let is_opposite =
        a.op == Op::Sub && b.op == Op::Sub && a.operands.iter().eq(b.operands.iter().rev());
    (inside == x || is_opposite) && b.facts.flows && !b.facts.reads.time_alone()
}

/// For each node, the quotient that it is the smallest product to hold.
pub fn find(graph: &Graph, cone: &[Id]) -> Vec<Option<Quotient>> {
    let (mut found, mut list) = (vec![None; graph.len()], Vec::new());
    let is_size = |id: &Id| matches!(graph[*id].op, Op::Call(Function::Abs | Function::Sqrt));
    if !cone.iter().any(is_size) {
        return found;
    }
    for &id in cone.iter().filter(|id| matches!(graph[**id].op, Op::Mul | Op::Div)) {
        list.clear();
        factors(graph, &found, (id, 1, false), &mut list);
        found[id.0] =
            list.iter().filter(|it| is_size(&it.0)).find_map(|&(size, place, divides)| {
                let x = list.iter().find(|it| it.2 != divides && is_size_of(graph, size, it.0))?;
                Some(Quotient { x: (x.0, x.1), size: (size, place) })
            });
    }
    found
}

impl Quotient {
    /// The part `id` of the product, at this `place`, with `sign` for the two and the other factors
    /// as they have been `rewritten`.
    pub fn with_sign(
        self,
        graph: &mut Graph,
        (id, place): (Id, usize),
        sign: Id,
        rewritten: &[Id],
    ) -> Id {
        let holds =
            |below: usize| below > place && below >> (below.ilog2() - place.ilog2()) == place;
        if place == self.x.1 {
            return sign;
        } else if place == self.size.1 {
            return graph.number(1.0);
        } else if !holds(self.x.1) && !holds(self.size.1) {
            return rewritten[id.0];
        }
        let mut operands = graph[id].operands.clone();
        for (k, operand) in operands.iter_mut().enumerate() {
            *operand = self.with_sign(graph, (*operand, 2 * place + k), sign, rewritten);
        }
        graph.build(graph[id].op, &operands)
    }
}
