//! Chooses the rows of a stage that are only checked.
//!
//! Above index 3 an algebraic variable is often in several of them, as the tension of a rope is in
//! the motion across it and along it. The first may hardly depend on it, and would give mere noise.

use super::stages::{allowance, row_entries};
use crate::linear::{Heap, Jacobians, SparseRows};
use crate::system::Probe;

/// Moves the spare ones among the `rows` to the end, where they come out dependent. Each algebraic
/// variable is left to the row that gives it most precisely. The `rows` and the `columns` are those
/// of a stage, each with its order.
pub fn put_last(
    probe: &Probe<'_>,
    (jet, jacobians): (&[Vec<f64>], &Jacobians<Heap>),
    rows: &mut Vec<(usize, usize)>,
    columns: &[(usize, usize)],
) {
    let (n, structure) = (probe.size(), probe.structure);
    let own = |&(i, order): &(usize, usize)| {
        let is_own = move |&(j, slope, _): &(usize, usize, f64)| {
            columns.binary_search(&(j, order + slope)).is_ok()
        };
        row_entries(structure, jacobians, i)
            .filter(is_own)
            .map(move |(j, slope, value)| (j, order + slope, value))
    };
    let (mut matrix, mut doubts) = (SparseRows::new(n), Vec::new());
    for row @ &(i, order) in &*rows {
        matrix.push(own(row).filter(|entry| entry.1 > 0).map(|(j, _, value)| (j, value)));
        let (tolerance, rounding) = allowance(
            probe,
            row_entries(structure, jacobians, i),
            order,
            [&jet[order], &jet[order + 1]],
        );
        doubts.push(tolerance + rounding);
    }
    // What is left of the rows once the derivatives are eliminated.
    let derivatives = matrix.eliminate();
    derivatives.spread(&mut doubts);
    let mut precisions = SparseRows::new(rows.len());
    for &(unknown, _) in columns.iter().filter(|column| column.1 == 0) {
        let direct = |row| own(row).filter(|entry| entry.0 == unknown).map(|entry| entry.2).sum();
        let mut change = derivatives.solve(&Vec::from_iter(rows.iter().map(direct)));
        change[unknown] = -1.0;
        let left = |k: usize| own(&rows[k]).map(|(j, _, value)| value * change[j]).sum::<f64>();
        let dependent = (0..rows.len()).filter(|&k| derivatives.is_dependent(k));
        precisions.push(dependent.map(|k| (k, left(k) / doubts[k].max(1e-150))));
    }
    let precisions = precisions.eliminate();
    let is_spare = |k: usize| derivatives.is_dependent(k) && precisions.pivot_row(k).is_none();
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by_key(|&k| is_spare(k));
    *rows = order.into_iter().map(|k| rows[k]).collect();
}
