//! Turns the rows of an explicit equation into the recurrences of their Taylor series.
//!
//! A node that only scales or shifts another needs no series of its own. The others are *cores*.

mod rules;
mod table;

pub use table::Table;

use super::{Both, Form};
use crate::graph::{Function, Graph, Id, Op};
use rules::{Part, Rule};
use std::collections::{HashMap, HashSet};

/// The most operations. Their factors slow the builds even of those who use no series, and the cost
/// of a step grows with each product times the square of the order.
const MAX_OPERATIONS: usize = 1500;
const TOO_LARGE: &str = "it has more than 1500 operations";
/// What a division or a root, and any other call, cost in multiplications.
const DIVISION_COST: usize = 5;
const CALL_COST: usize = 40;

/// The recurrences, or why there are none.
pub fn of(graph: &mut Graph, form: Form, rows: &[Both]) -> Result<Table, &'static str> {
    if form != Form::Explicit {
        return Err("it is not explicit");
    } else if rows.len() > MAX_OPERATIONS {
        return Err(TOO_LARGE);
    }
    let rows: Vec<Id> = rows.iter().map(|row| row.solver).collect();
    let (cone, mut finder) = (graph.cone(&rows), Finder::new(graph));
    let slopes = rows.iter().map(|&row| finder.sum_for(row)).collect::<Result<Vec<_>, _>>()?;
    finder.close()?;
    for &id in &cone {
        // The segment of a table is no operand of the series, but its abscissa is.
        if let (Op::Segment, &[_, _, x]) = (finder.graph[id].op, &finder.graph[id].operands[..]) {
            finder.arguments.extend(finder.multiples.contains_key(&x).then_some(x));
        }
    }
    finder.close()?;
    let Finder { graph, cores, watched, .. } = finder;
    let evaluation_cost = cone.iter().map(|&id| cost(graph, id)).sum();
    Ok(Table { evaluation_cost, ..table::write(graph, &cores, (rows, slopes), &watched) })
}

fn cost(graph: &Graph, id: Id) -> usize {
    match graph[id].op {
        _ if !graph[id].facts.flows || graph[id].operands.is_empty() => 0,
        Op::Div | Op::Call(Function::Sqrt | Function::Powi) => DIVISION_COST,
        Op::Call(function) if function.row().smoothness == crate::graph::Smoothness::Smooth => {
            CALL_COST
        }
        _ => 1,
    }
}

/// The product of two factors. A zero, as of a branch that is not taken, absorbs any other.
fn times(graph: &mut Graph, a: Id, b: Id) -> Id {
    match graph.as_number(a).or(graph.as_number(b)) {
        Some(_) => graph.chain(a, b),
        None => graph.intern(Op::Chain, &[a.min(b), a.max(b)]),
    }
}

struct Finder<'a> {
    graph: &'a mut Graph,
    /// For each node, a factor and the core that it is that multiple of; none for a constant.
    multiples: HashMap<Id, Option<(Id, Id)>>,
    /// The rule of each core, in terms of cores. The unknowns and the time have none.
    cores: HashMap<Id, Rule>,
    /// Rules that are still in terms of any nodes.
    pending: Vec<(Id, Rule)>,
    /// Arguments that are still to be watched, and the cores that are.
    arguments: Vec<Id>,
    watched: Vec<Id>,
    is_watched: HashSet<Id>,
}

impl<'a> Finder<'a> {
    fn new(graph: &'a mut Graph) -> Self {
        let (multiples, cores, pending, arguments, watched, is_watched) = Default::default();
        Self { graph, multiples, cores, pending, arguments, watched, is_watched }
    }

    /// The node as a multiple of a core.
    fn multiple(&mut self, mut id: Id) -> Result<Option<(Id, Id)>, &'static str> {
        let (mut way, one) = (Vec::new(), self.graph.number(1.0));
        while !self.multiples.contains_key(&id) {
            if self.multiples.len() + way.len() > MAX_OPERATIONS {
                return Err(TOO_LARGE);
            }
            let multiple = match self.graph[id].op {
                _ if !self.graph[id].facts.flows => None,
                Op::Time | Op::Variable { order: 0, .. } => Some((one, id)),
                _ => {
                    self.arguments.extend(rules::watched(self.graph, id));
                    let rule = rules::of(self.graph, id)?;
                    if let [(factor, Part::Term(inner))] = rule[..] {
                        way.push((std::mem::replace(&mut id, inner), factor));
                        continue;
                    }
                    let multiple = (!rule.is_empty()).then_some((one, id));
                    self.pending.extend(multiple.map(|_| (id, rule)));
                    multiple
                }
            };
            self.multiples.insert(id, multiple);
        }
        let mut multiple = self.multiples[&id];
        for (id, outer) in way.into_iter().rev() {
            multiple = multiple.map(|(inner, core)| (times(self.graph, outer, inner), core));
            self.multiples.insert(id, multiple);
        }
        Ok(multiple)
    }

    fn sum_for(&mut self, id: Id) -> Result<Rule, &'static str> {
        Ok(Vec::from_iter(self.multiple(id)?.map(|(factor, core)| (factor, Part::Term(core)))))
    }

    /// Finds every core that those found so far read.
    fn close(&mut self) -> Result<(), &'static str> {
        loop {
            if let Some((core, rule)) = self.pending.pop() {
                let parts = rule.into_iter().map(|(factor, part)| self.on_cores(factor, part));
                let rule = parts.filter_map(Result::transpose).collect::<Result<_, _>>()?;
                self.cores.insert(core, rule);
            } else if let Some(argument) = self.arguments.pop() {
                let core = self.multiple(argument)?.map(|(_, core)| core);
                // The time never turns.
                let turns = core.filter(|&core| self.graph[core].op != Op::Time);
                self.watched.extend(turns.filter(|&core| self.is_watched.insert(core)));
            } else {
                return Ok(());
            }
        }
    }

    fn on_cores(&mut self, factor: Id, part: Part) -> Result<Option<(Id, Part)>, &'static str> {
        let (Part::Term(a @ b) | Part::Interior(a, b) | Part::Weighted(a, b)) = part;
        let (Some((of_a, a)), Some((of_b, b))) = (self.multiple(a)?, self.multiple(b)?) else {
            return Ok(None);
        };
        let factor = times(self.graph, factor, of_a);
        let part = match part {
            Part::Term(_) => return Ok(Some((factor, Part::Term(a)))),
            Part::Interior(..) => Part::Interior(a.min(b), a.max(b)),
            Part::Weighted(..) => Part::Weighted(a, b),
        };
        Ok(Some((times(self.graph, factor, of_b), part)))
    }
}
