//! Random expressions, with and without simplification, against dual numbers.

use super::dual::Dual;
use crate::derivative::{By, partials};
use crate::graph::{Function, Graph, Id, Op};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// The numbers that the rules of simplification look for, and a few others.
const CONSTANTS: [f64; 8] = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, 3.0, -0.7];
const EXTREMES: [f64; 9] =
    [0.0, -0.0, 1.0, -2.0, 1e300, -1e-310, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const DIRECTIONS: [By; 3] = [By::Time, By::State(0), By::Slope(0)];

/// An operation on earlier values, of which the first are `t`, `y`, `z` and the constants.
type Instruction = (Op, [Index; 4]);

fn programs() -> impl Strategy<Value = Vec<Instruction>> {
    let arithmetic = select(vec![Op::Add, Op::Sub, Op::Mul, Op::Div, Op::Neg, Op::Select]);
    let elementary = Function::ALL.iter().copied().filter(|function| !function.is_special());
    let call = select(Vec::from_iter(elementary)).prop_map(Op::Call);
    vec((prop_oneof![arithmetic, call], any::<[Index; 4]>()), 1..24)
}

/// The operands' positions. They favour recent values and inputs, so that expressions get deep.
fn positions((op, picks): &Instruction, count: usize) -> [usize; 4] {
    let recent = if count > 3 + CONSTANTS.len() { count - 3..count } else { 0..3 };
    let pool: Vec<usize> = (0..count).chain(0..3).chain(recent.cycle().take(count)).collect();
    let mut positions = picks.map(|pick| *pick.get(&pool));
    if *op == Op::Call(Function::Powi) {
        positions[1] = 3 + *picks[1].get(&[0, 2, 3, 4, 6]);
    }
    positions
}

fn build(program: &[Instruction], make: fn(&mut Graph, Op, &[Id]) -> Id) -> (Graph, Vec<Id>) {
    let mut graph = Graph::default();
    let mut nodes = vec![graph.intern(Op::Time, &[]), graph.variable(0, 0), graph.variable(1, 0)];
    nodes.extend(CONSTANTS.map(|constant| graph.number(constant)));
    for instruction in program {
        let [a, b, c, d] = positions(instruction, nodes.len()).map(|position| nodes[position]);
        let operands = match instruction.0 {
            Op::Select => vec![make(&mut graph, Op::Less, &[c, d]), a, b],
            Op::Neg => vec![a],
            Op::Call(function) if function.row().arity == 1 => vec![a],
            _ => vec![a, b],
        };
        nodes.push(make(&mut graph, instruction.0, &operands));
    }
    (graph, nodes)
}

fn oracle(program: &[Instruction], point: [f64; 3], direction: usize) -> Vec<Dual> {
    let mut values: Vec<_> = (0..3).map(|i| Dual(point[i], f64::from(i == direction))).collect();
    values.extend(CONSTANTS.map(Dual::from));
    for instruction in program {
        let [a, b, c, d] = positions(instruction, values.len()).map(|position| values[position]);
        values.push(match instruction.0 {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Neg => -a,
            Op::Call(function) => a.call(function.row().name, b),
            _ if c.0 < d.0 => a,
            _ => b,
        });
    }
    values
}

/// The value of every node, with 0 and 1 for conditions.
fn evaluate(graph: &Graph, point: [f64; 3]) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::new();
    for node in (0..graph.len()).map(|id| &graph[Id(id)]) {
        let [a, b, c] = [0, 1, 2].map(|i| node.operands.get(i).map_or(f64::NAN, |id| values[id.0]));
        values.push(match node.op {
            Op::Number(bits) => f64::from_bits(bits),
            Op::Truth(truth) => truth.into(),
            Op::Time => point[0],
            Op::Variable { order, .. } => point[1 + order],
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Chain if a == 0.0 || b == 0.0 => 0.0,
            Op::Mul | Op::Chain => a * b,
            Op::Div => a / b,
            Op::Neg => -a,
            Op::Call(function) => function.row().fold.unwrap()(a, b),
            Op::Select if a == 1.0 => b,
            Op::Select => c,
            Op::Less => (a < b).into(),
            Op::Equal => (a == b).into(),
            Op::Not => 1.0 - a,
            op => panic!("{op:?} is not drawn"),
        });
    }
    values
}

/// Whether the result hangs on something that Rust leaves open: a NaN's sign, or a tie of zeros.
fn is_unspecified(instruction: &Instruction, earlier: &[Dual]) -> bool {
    let [a, b, ..] = positions(instruction, earlier.len()).map(|position| earlier[position].0);
    match instruction.0 {
        Op::Call(Function::Copysign) => b.is_nan(),
        Op::Call(Function::Max | Function::Min) => a == 0.0 && b == 0.0,
        _ => false,
    }
}

/// Whether the instruction sits on a corner or a jump, where a derivative is a matter of choice.
fn is_on_edge(instruction: &Instruction, earlier: &[Dual]) -> bool {
    let [a, b, ..] = positions(instruction, earlier.len()).map(|position| earlier[position]);
    let Op::Call(function) = instruction.0 else { return false };
    let near_integer = |x: f64| (x - x.round()).abs() < 1e-9;
    let is_remainder = matches!(function, Function::Rem | Function::RemEuclid);
    (a.0 == 0.0 && a.1 != 0.0)
        || (a.0 == b.0 && a.1 != b.1)
        || (is_remainder && b.1 != 0.0 && near_integer(a.0 / b.0))
}

proptest! {
    #![proptest_config(super::seeded(2000))]

    #[test]
    fn values_are_exact_even_at_the_extremes(
        program in programs(),
        point in prop::array::uniform3(prop_oneof![select(&EXTREMES[..]), -2.0..2.0]),
    ) {
        let expected = oracle(&program, point, 0);
        let first = expected.len() - program.len();
        for make in [Graph::intern, Graph::build] {
            let (graph, nodes) = build(&program, make);
            let values = evaluate(&graph, point);
            for i in (first..nodes.len()).take_while(|&i| !is_unspecified(&program[i - first], &expected[..i])) {
                let (found, expected) = (values[nodes[i].0], expected[i].0);
                let same = found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan());
                prop_assert!(same, "value {i} is {found}, not {expected}");
            }
        }
    }

    #[test]
    fn derivatives_agree(program in programs(), point in prop::array::uniform3(-2.0..2.0)) {
        for make in [Graph::intern, Graph::build] {
            let (mut graph, nodes) = build(&program, make);
            let gradients = partials(&mut graph, &nodes).unwrap();
            let (values, first) = (evaluate(&graph, point), nodes.len() - program.len());
            for (direction, by) in DIRECTIONS.iter().enumerate() {
                let expected = oracle(&program, point, direction);
                // The oracle has no word on values that come from an edge, or from huge ones.
                let mut trusted = vec![true; first];
                for (i, instruction) in (first..).zip(&program) {
                    let Dual(value, slope) = expected[i];
                    trusted.push(
                        positions(instruction, i).iter().all(|&position| trusted[position])
                            && value.abs().max(slope.abs()) < 1e4
                            && !(value + slope).is_nan()
                            && !is_on_edge(instruction, &expected[..i]),
                    );
                }
                for (i, Dual(_, slope)) in expected.into_iter().enumerate().filter(|(i, _)| trusted[*i]) {
                    let found = gradients[i].get(by).map_or(0.0, |id| values[id.0]);
                    let agrees = (found - slope).abs() <= 1e-9 * (1.0 + slope.abs());
                    prop_assert!(agrees, "derivative {i} by {by:?} is {found}, not {slope}");
                }
            }
        }
    }
}
