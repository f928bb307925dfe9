//! Finds the quantities that cannot be negative, whose zeros need no watch.

use crate::graph::{Function, Graph, Id, Op};

/// Marks them among the nodes of a growing graph.
#[derive(Default)]
pub struct Signs(Vec<bool>);

impl Signs {
    pub fn is_never_negative(&mut self, graph: &Graph, id: Id) -> bool {
        while self.0.len() <= id.0 {
            self.0.push(self.decide(graph, Id(self.0.len())));
        }
        self.0[id.0]
    }

    fn decide(&self, graph: &Graph, id: Id) -> bool {
        use Function::*;
        let operands = &graph[id].operands[..];
        let holds = |operand: &Id| self.0[operand.0];
        match (graph[id].op, operands) {
            (Op::Number(bits), _) => f64::from_bits(bits) >= 0.0,
            (Op::Mul, &[a, b]) if a == b => true,
            (Op::Mul, &[a, b]) => match squared_with(graph, a, b) {
                Some((_, factor)) => holds(&factor),
                None => operands.iter().all(holds),
            },
            (Op::Add | Op::Div | Op::Call(Min | AtMost), _) => operands.iter().all(holds),
            (Op::Call(Max | AtLeast), _) => operands.iter().any(holds),
            (Op::Select, [_, arms @ ..]) => arms.iter().all(holds),
            // The held form of a corner follows its branch past the switch, but not for long.
            (Op::Either, [_, free, _]) => holds(free),
            (Op::Call(Sqrt | Abs | Exp | Exp2 | Cosh | Hypot | Erfc), _) => true,
            (Op::Call(Powi | Powf), [base, exponent]) => {
                holds(base)
                    || graph
                        .as_number(*exponent)
                        .is_some_and(|it| it % 2.0 != 1.0 && it % 2.0 != -1.0)
            }
            _ => false,
        }
    }
}

/// `x` and `k`, if the product of `a` and `b` is `k * x * x`.
pub fn squared_with(graph: &Graph, a: Id, b: Id) -> Option<(Id, Id)> {
    [(a, b), (b, a)].into_iter().find_map(|(product, x)| {
        match (graph[product].op, &graph[product].operands[..]) {
            (Op::Mul, &[k, other] | &[other, k]) if other == x => Some((x, k)),
            _ => None,
        }
    })
}
