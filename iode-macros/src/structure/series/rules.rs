//! The recurrence of each operation (Jorba and Zou, *Experimental Mathematics* 14, 2005).
//!
//! Most functions need none of their own: `v' = p u'` gives the series of `v = f(u)` from that of
//! its partial derivative `p`, and the table of functions is closed under differentiation.

use crate::graph::{Function, Graph, Id, Op, Site, Smoothness};
use iode_structure::series::HIGHEST_ORDER;

/// A higher power can be flat at both ends of a step and not between them.
const HIGHEST_GENTLE_POWER: f64 = 8.0;

/// What term `k` of a node is made of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    /// Term `k` of another node.
    Term(Id),
    /// `Σ a[j] b[k - j]` over `0 < j < k`.
    Interior(Id, Id),
    /// The same with `j / k` in each summand.
    Weighted(Id, Id),
}

/// A sum of parts, each with its factor.
pub type Rule = Vec<(Id, Part)>;

pub const SUPPLIED: &str = "it calls a function that the macro does not read, or has a loop that runs \
    until it converges, and only their first derivatives are known";

pub fn of(graph: &mut Graph, id: Id) -> Result<Rule, &'static str> {
    use Part::{Interior, Term};
    let (op, operands) = (graph[id].op, graph[id].operands.clone());
    let (one, minus_one) = (graph.number(1.0), graph.number(-1.0));
    let rule = match (op, &operands[..]) {
        // The row of an explicit equation is its right side where the slope is zero.
        (Op::Variable { .. }, _) => Vec::new(),
        (Op::Add, &[a, b]) => vec![(one, Term(a)), (one, Term(b))],
        (Op::Sub, &[a, b]) => vec![(one, Term(a)), (minus_one, Term(b))],
        (Op::Neg, &[a]) => vec![(minus_one, Term(a))],
        (Op::Mul | Op::Chain, &[a, b]) => vec![(b, Term(a)), (a, Term(b)), (one, Interior(a, b))],
        (Op::Div, &[a, b]) => {
            let reciprocal = graph.over(1.0, b);
            let opposite = graph.neg(reciprocal);
            let by_b = graph.mul(opposite, id);
            vec![(reciprocal, Term(a)), (by_b, Term(b)), (opposite, Interior(id, b))]
        }
        (Op::Select, &[condition, a, b]) => {
            let [then, otherwise] =
                [1.0, 0.0].map(|taken| graph.select_numbers(condition, taken, 1.0 - taken));
            vec![(then, Term(a)), (otherwise, Term(b))]
        }
        (Op::Either, &[_, _, held]) => vec![(one, Term(held))],
        (Op::Call(function), _) => call(graph, function, id, &operands),
        _ => return Err(SUPPLIED),
    };
    let flows =
        |id: Id| graph[id].facts.flows && !matches!(graph[id].op, Op::Variable { order: 1, .. });
    let is_present = |&(factor, part): &(Id, Part)| {
        !graph.is_zero(factor)
            && match part {
                Term(a) => flows(a),
                Interior(a, b) | Part::Weighted(a, b) => flows(a) && flows(b),
            }
    };
    Ok(rule.into_iter().filter(is_present).collect())
}

fn call(graph: &mut Graph, function: Function, value: Id, operands: &[Id]) -> Rule {
    use Function::*;
    let (x, y, one) = (operands[0], operands[operands.len() - 1], graph.number(1.0));
    let integral =
        |partial, of| vec![(partial, Part::Term(of)), (one, Part::Weighted(of, partial))];
    match (function, graph.as_number(y)) {
        (Sqrt, _) => {
            let slope = graph.over(0.5, value);
            vec![(slope, Part::Term(x)), (graph.neg(slope), Part::Interior(value, value))]
        }
        (Cbrt, _) => {
            let third = graph.number(1.0 / 3.0);
            power(graph, value, x, third)
        }
        // Unlike the rule for any power, products hold at zero too.
        (Powi | Powf, Some(n)) if n.fract() == 0.0 && (1.0..=f64::from(i32::MAX)).contains(&n) => {
            vec![(one, Part::Term(by_squaring(graph, x, n as u32)))]
        }
        (Powf, _) if graph[y].facts.flows => {
            let logarithm = graph.call(Ln, &[x]);
            integral(value, graph.mul(y, logarithm))
        }
        (Powi | Powf, _) => power(graph, value, x, y),
        // The table's form keeps the digits of the tails, at more than twice the products.
        (Tanh, _) => {
            let square = graph.mul(value, value);
            integral(graph.sub(one, square), x)
        }
        // No term of a series reads a higher member of these families.
        (Polygamma | ExprelDerivative, Some(order)) if order >= HIGHEST_ORDER as f64 => Vec::new(),
        _ => {
            let mut rule = Vec::new();
            for (position, &operand) in operands.iter().enumerate() {
                if graph[operand].facts.flows {
                    let site = Site { x, y, value, by_x: position == 0 };
                    rule.extend(integral((function.row().partial)(graph, site), operand));
                }
            }
            rule
        }
    }
}

/// From `x v' = exponent x' v`.
fn power(graph: &mut Graph, value: Id, x: Id, exponent: Id) -> Rule {
    let (reciprocal, raised) = (graph.over(1.0, x), graph.offset(exponent, 1.0));
    let (scale, weight) = (graph.mul(exponent, reciprocal), graph.mul(raised, reciprocal));
    vec![
        (graph.mul(scale, value), Part::Term(x)),
        (weight, Part::Weighted(x, value)),
        (graph.neg(reciprocal), Part::Interior(x, value)),
    ]
}

fn by_squaring(graph: &mut Graph, x: Id, exponent: u32) -> Id {
    (0..exponent.ilog2()).rev().fold(x, |power, bit| {
        let square = graph.mul(power, power);
        if exponent >> bit & 1 == 1 { graph.mul(square, x) } else { square }
    })
}

/// The argument whose turns the node may hide from a series; see `Recurrences::watched`.
pub fn watched(graph: &mut Graph, id: Id) -> Option<Id> {
    use Function::*;
    let (Op::Call(function), operands) = (graph[id].op, &graph[id].operands) else { return None };
    let (x, y) = (operands[0], operands[operands.len() - 1]);
    match function {
        Abs | Copysign | Tanh | Erf | Erfc => Some(x),
        Powf if graph[y].facts.flows => Some(y),
        Powi | Powf => {
            graph.as_number(y).is_none_or(|n| n.abs() > HIGHEST_GENTLE_POWER).then_some(x)
        }
        _ if function.row().smoothness == Smoothness::Kink => Some(graph.sub(x, y)),
        _ => function.is_exponential().then_some(x),
    }
}
