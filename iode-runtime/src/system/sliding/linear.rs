//! The sparse linear systems of a slide.

use crate::equation::Structure;
use crate::linear::{Elimination, Heap, Jacobians, SparseRows};

/// A sparse column, as (row, value).
pub type Column = Vec<(usize, f64)>;
/// An entry of a matrix, as ((row, column), value).
pub type Entry = ((usize, usize), f64);

/// The linearised equations. Only what `F_z` does not see of the state may change.
pub struct Implicit {
    pub jacobians: Jacobians<Heap>,
    elimination: Elimination,
}

impl Implicit {
    pub fn new(structure: &Structure, jacobians: Jacobians<Heap>, has_constraints: bool) -> Self {
        let n = structure.variables.len();
        let mut rows = vec![Column::new(); if has_constraints { 2 * n } else { n }];
        jacobians.z_entries(structure).for_each(|(i, j, value)| rows[i].push((j, value)));
        if has_constraints {
            jacobians.y_entries(structure).for_each(|(i, j, value)| rows[i].push((n + j, value)));
            jacobians
                .z_entries(structure)
                .for_each(|(i, j, value)| rows[n + i].push((n + j, value)));
            rows.rotate_left(n);
        }
        Self { jacobians, elimination: eliminate(rows) }
    }

    /// The changes of the state and of the slope that make up for this change of `F`.
    pub fn undo(&self, forcing: &[f64], has_constraints: bool) -> [Vec<f64>; 2] {
        let mut right = vec![0.0; if has_constraints { forcing.len() } else { 0 }];
        right.extend(forcing.iter().map(|value| -value));
        let mut dz = self.elimination.solve(&right);
        dz.resize(2 * forcing.len(), 0.0);
        [dz.split_off(forcing.len()), dz]
    }
}

/// The square matrix with these rows, reduced.
pub fn eliminate(rows: Vec<Column>) -> Elimination {
    let mut matrix = SparseRows::new(rows.len());
    rows.into_iter().for_each(|row| matrix.push(row));
    matrix.eliminate()
}

/// The rows of the square matrix with these columns.
pub fn transposed(columns: &[Column]) -> Vec<Column> {
    let mut rows = vec![Column::new(); columns.len()];
    for (j, column) in columns.iter().enumerate() {
        column.iter().for_each(|&(i, value)| rows[i].push((j, value)));
    }
    rows
}
