//! Elimination in an order with little fill, which finds the same rows dependent as the given order.

use super::{Column, Elimination, SparseRows, largest};
use crate::linear::sparse::graph::{Lists, NONE, components, undirected};
use crate::linear::sparse::matching::matching;
use crate::linear::sparse::minimum_degree::{dense_above, minimum_degree};
use std::collections::BinaryHeap;

/// The planned pivot must reach this share of its largest rival. That gives up at most two digits
/// to keep the order that was planned against fill.
const THRESHOLD: f64 = 0.01;
/// A row's weight in a dependence counts as zero below this share of the terms summed into it. It has
/// passed through a whole back substitution, so this allows far more than one sum's rounding.
const NO_PART: f64 = 1e-9;

pub fn eliminate(matrix: &SparseRows) -> Elimination {
    let count = matrix.rows.count();
    let elimination = eliminate_with(matrix, &vec![false; count]);
    let last = last_of_each_group(&elimination);
    if (0..count).all(|row| last[row] == elimination.is_dependent(row)) {
        elimination
    } else {
        drop(elimination);
        eliminate_with(matrix, &last)
    }
}

/// Plans a pivot for as many rows as can have one, but for those `put_off`, and takes them by
/// minimum degree. The others follow.
fn eliminate_with(&SparseRows { columns, ref rows }: &SparseRows, put_off: &[bool]) -> Elimination {
    let entries = (0..rows.count()).filter(|&row| !put_off[row]).flat_map(|row| {
        rows.of(row).iter().map(move |&(column, value)| (row, column, value.abs()))
    });
    let row_of = matching((rows.count(), columns), entries.clone());
    let planned = |column: usize| row_of[column] != NONE;
    let mut column_of = vec![NONE; rows.count()];
    (0..columns).filter(|&j| planned(j)).for_each(|j| column_of[row_of[j] as usize] = j as u32);
    let edges = entries.map(|(row, column, _)| (column_of[row], column));
    let edges = edges.filter(|&(from, to)| from != NONE && planned(to));
    let blocks =
        components(&Lists::grouped(columns, edges.clone().map(|(a, b)| (a as usize, b as u32))));
    let order = minimum_degree(&undirected(columns, edges.map(|(from, to)| (from as usize, to))));

    let (mut heights, most) = (vec![0; columns], dense_above(columns));
    rows.items.iter().for_each(|&(column, _)| heights[column] += 1);
    let is_sparse = |column: usize| heights[column] <= most;
    let any = |left: &[(usize, f64)]| largest(left, is_sparse).or_else(|| largest(left, |_| true));
    let mut elimination = Elimination::new(rows.count(), columns);
    for column in order.into_iter().map(|node| node as usize).filter(|&node| planned(node)) {
        // What lies in another block of the triangular form never comes back to a pivot of this one.
        let is_rival = |j: usize| is_sparse(j) && (blocks[j] == blocks[column] || !planned(j));
        let row = row_of[column] as usize;
        elimination.push_row(row, rows.of(row), |left| {
            let rival = largest(left, is_rival);
            let least = rival.map_or(0.0, |rival| THRESHOLD * left[rival].1.abs());
            let own = left.iter().position(|&(j, value)| j == column && value.abs() >= least);
            own.or(rival).or_else(|| any(left))
        });
    }
    for late in [false, true] {
        for row in (0..rows.count()).filter(|&row| column_of[row] == NONE && put_off[row] == late) {
            elimination.push_row(row, rows.of(row), any);
        }
    }
    elimination
}

/// Whether each row depends on those given before it. Each dependent row of `elimination` yields a
/// combination of rows that vanishes, and in echelon form those end at the rows sought.
fn last_of_each_group(elimination: &Elimination) -> Vec<bool> {
    let Elimination { rows, lower, .. } = elimination;
    let mut echelon = Elimination::new(rows.len(), rows.len());
    let (mut weights, mut pending) = (vec![Column::default(); rows.len()], BinaryHeap::new());
    let mut combination = Vec::new();
    for dependent in (0..rows.len()).filter(|&place| rows[place].pivot.is_none()) {
        combination.clear();
        weights[dependent].value = 1.0;
        pending.push(dependent);
        while let Some(place) = pending.pop() {
            let Some(weight) = weights[place].take(NO_PART) else { continue };
            combination.push((rows[place].given, weight));
            for &(earlier, multiplier) in &lower[rows[place].lower.clone()] {
                let sum = &mut weights[earlier];
                sum.value -= weight * multiplier;
                sum.magnitude += (weight * multiplier).abs();
                if !std::mem::replace(&mut sum.in_row, true) {
                    pending.push(earlier);
                }
            }
        }
        echelon
            .push_row(dependent, &combination, |left| (0..left.len()).max_by_key(|&k| left[k].0));
    }
    echelon.columns.iter().map(|column| column.pivot_row.is_some()).collect()
}
