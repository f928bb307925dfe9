//! Prepares each event for emission as two programs of its own, its condition and its assignments,
//! which can be run for any one round of the loops around it.

use super::{Looped, Switch, System};
use crate::derivative::{self, By, TooLarge};
use crate::graph::{
    EventSite, Facts, Graph, Id, Loop, Op, Program, Statement, Storage, SwitchKind, walk,
};
use std::collections::HashMap;

/// Loads of the state, each with its factor up to the sign.
pub type Terms = Vec<(Id, Id)>;

/// A sum of more parts than this is not worth taking apart.
const MOST_PARTS: usize = 256;

pub struct Event {
    pub site: EventSite,
    /// The `round` of each loop around it, outermost first, and then its own.
    pub nest: Vec<Id>,
    pub condition: Looped,
    pub assignments: Looped,
    /// If every timed switch compares `t` with a constant, the rate of each switch's argument.
    pub rates: Option<Vec<f64>>,
    /// If every other switch compares sums of multiples of the unknowns, the terms of each.
    pub terms: Option<Vec<Terms>>,
}

impl Event {
    /// Those of its condition, with the switches held.
    pub fn facts(&self) -> Facts {
        let (Looped { graph, program, .. }, mut facts) = (&self.condition, Facts::default());
        walk(&program.statements, &mut |statement, _| match statement {
            Statement::Store(store) if store.array == program.result => {
                facts = graph[store.value].facts
            }
            _ => {}
        });
        facts
    }
}

/// The events in the order of the program.
pub fn analyse(
    graph: &Graph,
    program: &Program,
    texts: &HashMap<Id, String>,
    sites: &[EventSite],
) -> Result<Vec<Event>, TooLarge> {
    let mut found = Vec::new();
    walk(&program.statements, &mut |statement, around| {
        if let Statement::Loop(own) = statement
            && let Some(site) = sites.iter().find(|site| site.round == own.round)
        {
            found.push((site, around.iter().chain([&own]).map(|it| it.round).collect()));
        }
    });
    let part =
        |result| Looped::analyse(graph.clone(), Program { result, ..program.clone() }, texts, 0);
    let event = |(site, nest): (&EventSite, _)| {
        let (mut condition, mut assignments) = (part(site.condition)?, part(site.state)?);
        condition.switches.retain(|switch| switch.kind.jumps());
        assignments.switches.clear();
        let rates = rates_of_time(&mut condition)?;
        let terms = terms_of_state(&mut condition);
        Ok(Event { site: site.clone(), nest, condition, assignments, rates, terms })
    };
    found.into_iter().map(event).collect()
}

fn rates_of_time(
    Looped { graph, switches, .. }: &mut Looped,
) -> Result<Option<Vec<f64>>, TooLarge> {
    let mut rates = vec![0.0; switches.len()];
    for (switch, rate) in switches.iter().zip(&mut rates).filter(|it| it.0.timed) {
        let is_switch = |id: &Id| matches!(graph[*id].op, Op::Switch(_));
        if switch.kind != SwitchKind::Sign || graph.cone(&[switch.argument]).iter().any(is_switch) {
            return Ok(None);
        }
        let gradients = derivative::partials(graph, &[switch.argument])?;
        // With any other rate, the quotient would be a rounding away from the user's time.
        match gradients[0].get(&By::Time).and_then(|&id| graph.as_number(id)) {
            Some(unit) if unit.abs() == 1.0 => *rate = unit,
            _ => return Ok(None),
        }
    }
    Ok(Some(rates))
}

fn terms_of_state(Looped { graph, program, switches, .. }: &mut Looped) -> Option<Vec<Terms>> {
    let terms = |switch: &Switch| {
        let (mut terms, mut pending) = (Vec::new(), vec![(switch.argument, graph.number(1.0))]);
        for _ in 0..MOST_PARTS {
            let Some((id, weight)) = pending.pop().filter(|_| !switch.timed) else {
                return (switch.timed || switch.kind == SwitchKind::Sign).then_some(terms);
            };
            let (node, storage) =
                (graph[id].clone(), graph.array_of(id).map(|it| &program.arrays[it].storage));
            let is_fixed = |operand: &Id| graph.is_passive(*operand);
            match (node.op, &node.operands[..]) {
                _ if graph.is_passive(id) => {}
                (Op::Time, _) => {}
                (Op::Add | Op::Sub | Op::Neg, all) => {
                    pending.extend(all.iter().map(|&it| (it, weight)))
                }
                (Op::Mul, &[a, b] | &[b, a]) if is_fixed(&b) => {
                    pending.push((a, graph.mul(weight, b)))
                }
                (Op::Div, &[a, b]) if is_fixed(&b) => pending.push((a, graph.div(weight, b))),
                (_, all)
                    if matches!(storage, Some(Storage::Argument(_)))
                        && !node.facts.reads.slope
                        && all.iter().all(is_fixed) =>
                {
                    terms.push((id, weight));
                }
                _ => return None,
            }
        }
        None
    };
    let is_watched = switches.iter().any(|switch| !switch.timed);
    switches.iter().map(terms).collect::<Option<_>>().filter(|_| is_watched)
}

/// What one round of a loop hands on to the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Carry {
    /// So any round can be run alone.
    Nothing,
    Constants,
    /// Something that depends on `t`, `y` or `z`.
    Variables,
}

pub fn carry_of(graph: &Graph, inner: &Loop) -> Carry {
    let ends_early = inner.body.iter().any(|it| matches!(it, Statement::Break(_)));
    let mut carry = if ends_early { Carry::Constants } else { Carry::Nothing };
    walk(&inner.body, &mut |statement, _| {
        if let Statement::Store(store) = statement
            && inner.outlasts_round(graph, store.array)
        {
            let is_constant = graph.is_passive(store.value);
            carry = carry.max(if is_constant { Carry::Constants } else { Carry::Variables });
        }
    });
    carry
}

impl System {
    /// Whether a row says just that the slope of this unknown is zero.
    pub fn is_mode(&self, unknown: usize) -> bool {
        let is_plain = |&id: &Id| match self.graph[id].op {
            Op::Variable { order, index } => (order, index) == (1, unknown),
            op => self.graph.is_zero(id) || matches!(op, Op::Add | Op::Sub | Op::Neg),
        };
        let mut rows = self.f_z.iter().filter(|entry| entry.column == unknown);
        rows.any(|entry| self.graph.cone(&[self.rows[entry.row].solver]).iter().all(is_plain))
    }

    /// Whether no row that the user wrote reads a derivative of this unknown.
    pub fn is_algebraic(&self, unknown: usize) -> bool {
        let first = if self.second_order { self.rows.len() / 2 } else { 0 };
        let reads = |entries: &[super::Entry], column: usize| {
            entries.iter().any(|it| {
                it.row >= first && it.column == column && !self.graph.is_zero(it.value.solver)
            })
        };
        if unknown < first {
            !reads(&self.f_y, first + unknown) && !reads(&self.f_z, first + unknown)
        } else {
            !reads(&self.f_z, unknown)
        }
    }
}
