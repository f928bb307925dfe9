//! What index reduction needs: the time derivatives of the constraints and of their partial derivatives.
//!
//! The Jacobian of each derivative of a row is a sum of the latter with binomial weights (Griewank's
//! lemma), so the code grows with the offsets and not with their squares.

use super::System;
use crate::derivative;
use crate::graph::{Graph, Id, MAX_NODES, Op};
use iode_structure::{Irreducible, MAX_SUPPLIED_ORDER};

/// Up to index 3 only sensitivities need them, so they may add no more nodes than this to a build.
const OPTIONAL_NODES: usize = 10_000;

/// A time derivative of an entry. The columns are `t`, `y` and `z` in a row, or else the parameters.
#[derive(Clone, Copy)]
pub struct Rate {
    pub row: usize,
    pub order: usize,
    pub column: usize,
    pub value: Id,
}

/// Each list has the orders from 1 to the offset of the row.
pub struct Prolongation {
    /// All of them, by row and then by order.
    pub rows: Vec<Rate>,
    /// Those that may not be zero.
    pub partials: Vec<Rate>,
    pub by_parameters: Vec<Rate>,
}

impl Prolongation {
    /// None up to index 1.
    pub fn of(system: &mut System) -> Result<Option<Self>, Irreducible> {
        let System { graph, rows, f_t, f_y, f_z, offsets, by_parameters, .. } = system;
        if offsets.indices.iter().all(|&index| index == 1) {
            return Ok(None);
        }
        let (n, c) = (rows.len(), &offsets.equations);
        let is_supplied = |id: Id| graph[id].op == Op::Supplied && graph[id].facts.flows;
        // A row's Jacobian takes one derivative more than its offset.
        let mut deep = (0..n).filter(|&row| c[row] >= MAX_SUPPLIED_ORDER);
        if let Some(row) =
            deep.find(|&row| graph.cone(&[rows[row].solver]).into_iter().any(is_supplied))
        {
            // This tells a derivative by hand from the others.
            rates(graph, vec![(row, 0, rows[row].solver)], &vec![2; n], MAX_NODES)?;
            return Err(Irreducible::Unread(row));
        }
        let is_optional = offsets.beyond_index_three.is_none();
        let limit = if is_optional { graph.len() + OPTIONAL_NODES } else { MAX_NODES };
        let mut rates = |entries: Vec<(usize, usize, Id)>| rates(graph, entries, c, limit);

        let mut rows = rates((0..n).map(|row| (row, 0, rows[row].solver)).collect())?;
        rows.sort_by_key(|rate| (rate.row, rate.order));
        let by_time = (0..n).map(|row| (row, 0, f_t[row].solver));
        let by_unknowns = [(1, f_y), (1 + n, f_z)].into_iter().flat_map(|(first, entries)| {
            entries.iter().map(move |it| (it.row, first + it.column, it.value.solver))
        });
        let mut partials = rates(by_time.chain(by_unknowns).collect())?;
        let mut by_parameters = rates(by_parameters.f_p.clone())?;
        partials.retain(|rate| !graph.is_zero(rate.value));
        by_parameters.retain(|rate| !graph.is_zero(rate.value));
        Ok(Some(Self { rows, partials, by_parameters }))
    }
}

/// Differentiates each (row, column, value) as often as its row's offset says.
fn rates(
    graph: &mut Graph,
    mut entries: Vec<(usize, usize, Id)>,
    offsets: &[usize],
    limit: usize,
) -> Result<Vec<Rate>, Irreducible> {
    let mut rates = Vec::new();
    for order in 1..=offsets.iter().copied().max().unwrap_or(0) {
        entries.retain(|&(row, ..)| offsets[row] >= order);
        let roots = Vec::from_iter(entries.iter().map(|entry| entry.2));
        let values = derivative::along_solution(graph, &roots).ok();
        let values = values.filter(|_| graph.len() <= limit).ok_or(Irreducible::TooLarge)?;
        for (entry, value) in entries.iter_mut().zip(values) {
            if graph[value].facts.unknown {
                return Err(Irreducible::ByHand(entry.0));
            }
            entry.2 = value;
            rates.push(Rate { row: entry.0, order, column: entry.1, value });
        }
    }
    Ok(rates)
}
