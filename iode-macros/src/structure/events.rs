//! Prepares each event for emission as two programs of its own, its condition and its assignments,
//! which can be run for any one round of the loops around it.

use super::{Looped, System};
use crate::derivative::{self, By, TooLarge};
use crate::graph::{EventSite, Facts, Graph, Id, Loop, Op, Program, Statement, SwitchKind, walk};
use std::collections::HashMap;

pub struct Event {
    pub site: EventSite,
    /// The `round` of each loop around it, outermost first, and then its own.
    pub nest: Vec<Id>,
    pub condition: Looped,
    pub assignments: Looped,
    /// If every timed switch compares `t` with a constant, the rate of each switch's argument.
    pub rates: Option<Vec<f64>>,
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
        Ok(Event { site: site.clone(), nest, condition, assignments, rates })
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
