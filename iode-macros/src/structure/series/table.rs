//! Lays the rules of the cores out as multiply-adds on registers.
//!
//! Each order waits for the one before, so the run is kept shallow: a core with one reader is
//! multiplied out into that, and the terms of a sum that are ready last are added last.

use super::rules::{Part, Rule};
use super::times;
use crate::graph::{Graph, Id, Op};
use iode_structure::series::register::{MINUS_ONE, NOTHING, ONE, PERIOD, RATE, TIME, VALUES};
use std::collections::HashMap;

/// A longer sum is not multiplied out, which keeps the work linear.
const LONGEST_INLINED: usize = 6;

/// `Recurrences`, with the node of each value.
pub struct Table {
    pub values: Vec<Id>,
    pub multiply_adds: Vec<[usize; 3]>,
    pub products: Vec<[usize; 2]>,
    pub slopes: Vec<usize>,
    pub watched: Vec<usize>,
    pub evaluation_cost: usize,
}

/// A register, before it is known how many of each kind there are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Register {
    /// One that every equation has, or a value.
    Given(usize),
    Unknown(usize),
    Interior(usize),
    Result(usize),
}

/// Registers, each with its factor.
type Sum = Vec<(Id, Register)>;

/// `rows` are the slopes at the point, and `slopes` their rules.
pub fn write(
    graph: &mut Graph,
    cores: &HashMap<Id, Rule>,
    (rows, slopes): (Vec<Id>, Vec<Rule>),
    watched: &[Id],
) -> Table {
    // A core that is needed by itself counts as read twice.
    let mut readers: HashMap<Id, usize> = watched.iter().map(|&core| (core, 2)).collect();
    for &(_, part) in cores.values().chain(&slopes).flatten() {
        let (Part::Term(a @ b) | Part::Interior(a, b) | Part::Weighted(a, b)) = part;
        let reads = if matches!(part, Part::Term(_)) { [(a, 1), (b, 0)] } else { [(a, 2), (b, 2)] };
        reads.into_iter().for_each(|(core, count)| *readers.entry(core).or_default() += count);
    }
    let (sums, interiors, factors, results, products) = Default::default();
    let mut writer =
        Writer { graph, cores, readers, sums, interiors, factors, values: rows, results, products };
    let slopes: Vec<_> = slopes.iter().map(|rule| writer.add_up_rule(rule)).collect();
    let watched: Vec<_> = watched.iter().map(|&core| writer.register_of(core)).collect();
    let (mut products, mut rates) = (Vec::new(), HashMap::new());
    // The side of a product may bring in further products.
    while let Some(&part) = writer.products.get(products.len()) {
        let (Part::Term(a @ b) | Part::Interior(a, b) | Part::Weighted(a, b)) = part;
        let mut sides = [a, b].map(|core| writer.register_of(core));
        if matches!(part, Part::Weighted(..)) {
            sides[0] = *rates.entry(a).or_insert_with(|| writer.scaled(sides[0], RATE));
        }
        products.push(sides);
    }
    let Writer { values, results, .. } = writer;
    let first_unknown = VALUES + values.len();
    let number = |register| match register {
        Register::Given(number) => number,
        Register::Unknown(j) => first_unknown + j,
        Register::Interior(i) => first_unknown + slopes.len() + i,
        Register::Result(i) => first_unknown + slopes.len() + products.len() + i,
    };
    Table {
        multiply_adds: results.iter().map(|(operands, _)| operands.map(number)).collect(),
        products: products.iter().map(|sides| sides.map(number)).collect(),
        slopes: slopes.iter().copied().map(number).collect(),
        watched: watched.into_iter().map(number).collect(),
        values,
        evaluation_cost: 0,
    }
}

struct Writer<'a> {
    graph: &'a mut Graph,
    cores: &'a HashMap<Id, Rule>,
    readers: HashMap<Id, usize>,
    /// Term `k` of each core that has been reached.
    sums: HashMap<Id, Sum>,
    interiors: HashMap<Part, Register>,
    factors: HashMap<Id, Register>,
    values: Vec<Id>,
    /// Each multiply-add, and how many others it waits for.
    results: Vec<([Register; 3], usize)>,
    products: Vec<Part>,
}

impl Writer<'_> {
    fn register_of(&mut self, core: Id) -> Register {
        let one = self.graph.number(1.0);
        self.add_up_rule(&vec![(one, Part::Term(core))])
    }

    fn add_up_rule(&mut self, rule: &Rule) -> Register {
        let terms = |rule: &Rule| {
            let term =
                |&(_, part): &(Id, Part)| if let Part::Term(a) = part { Some(a) } else { None };
            rule.iter().filter_map(term).collect::<Vec<_>>()
        };
        let (mut pending, one) = (terms(rule), self.graph.number(1.0));
        while let Some(&core) = pending.last() {
            let sum = match (self.graph[core].op, self.cores.get(&core)) {
                _ if self.sums.contains_key(&core) => {
                    pending.pop();
                    continue;
                }
                (Op::Variable { index, .. }, _) => vec![(one, Register::Unknown(index))],
                (_, None) => vec![(one, Register::Given(TIME))],
                (_, Some(rule)) => {
                    let waiting = pending.len();
                    pending
                        .extend(terms(rule).into_iter().filter(|it| !self.sums.contains_key(it)));
                    if pending.len() > waiting {
                        continue;
                    }
                    let sum = self.multiplied_out(rule);
                    let is_inlined = self.readers[&core] == 1 && sum.len() <= LONGEST_INLINED;
                    if is_inlined { sum } else { vec![(one, self.add_up(sum))] }
                }
            };
            self.sums.insert(core, sum);
        }
        let sum = self.multiplied_out(rule);
        self.add_up(sum)
    }

    /// The cores of the rule's terms have been reached.
    fn multiplied_out(&mut self, rule: &Rule) -> Sum {
        let (mut total, one) = (Sum::new(), self.graph.number(1.0));
        for &(outer, part) in rule {
            let sum = match part {
                // A difference may vanish for good where the factor is huge, as under a root.
                Part::Term(core) if self.is_plain_sum(core) && !self.graph.is_passive(outer) => {
                    vec![(one, self.add_up(self.sums[&core].clone()))]
                }
                Part::Term(core) => self.sums[&core].clone(),
                _ => vec![(one, self.interior(part))],
            };
            for (inner, register) in sum {
                let factor = times(self.graph, outer, inner);
                match total.iter_mut().find(|term| term.1 == register) {
                    Some(term) => term.0 = self.graph.add(term.0, factor),
                    None => total.push((factor, register)),
                }
            }
        }
        total
    }

    fn is_plain_sum(&self, core: Id) -> bool {
        self.cores
            .get(&core)
            .is_some_and(|rule| rule.iter().all(|it| matches!(it.1, Part::Term(_))))
    }

    fn interior(&mut self, part: Part) -> Register {
        if let Some(&register) = self.interiors.get(&part) {
            return register;
        }
        let mut register = Register::Interior(self.products.len());
        if matches!(part, Part::Weighted(..)) {
            register = self.scaled(register, PERIOD);
        }
        self.products.push(part);
        self.interiors.insert(part, register);
        register
    }

    fn add_up(&mut self, mut sum: Sum) -> Register {
        // A sum begins for nothing with a term whose factor is 1.
        sum.sort_by_key(|&(factor, it)| {
            (self.depth(it), self.graph.as_number(factor) != Some(1.0))
        });
        let nothing = Register::Given(NOTHING);
        sum.into_iter().fold(nothing, |total, (factor, register)| match self.factor(factor) {
            Register::Given(ONE) if total == nothing => register,
            factor => self.multiply_add([factor, register, total]),
        })
    }

    fn factor(&mut self, node: Id) -> Register {
        match self.graph.as_number(node) {
            Some(1.0) => Register::Given(ONE),
            Some(-1.0) => Register::Given(MINUS_ONE),
            _ => *self.factors.entry(node).or_insert_with(|| {
                self.values.push(node);
                Register::Given(VALUES + self.values.len() - 1)
            }),
        }
    }

    fn scaled(&mut self, register: Register, given: usize) -> Register {
        self.multiply_add([Register::Given(given), register, Register::Given(NOTHING)])
    }

    fn multiply_add(&mut self, operands: [Register; 3]) -> Register {
        let depth = operands.into_iter().map(|it| self.depth(it) + 1).fold(0, usize::max);
        self.results.push((operands, depth));
        Register::Result(self.results.len() - 1)
    }

    fn depth(&self, register: Register) -> usize {
        match register {
            Register::Result(i) => self.results[i].1,
            // The order before has only just given it.
            Register::Unknown(_) => 1,
            _ => 0,
        }
    }
}
