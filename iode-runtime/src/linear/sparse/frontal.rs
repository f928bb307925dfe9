//! LU factors of a general sparse matrix, by the multifrontal method (Duff and Reid, 1984).
//!
//! Pivots are sought within each front. A column with no good one is handed on to the parent, where
//! more rows are complete, so the analysis is never redone and only the fronts concerned grow.

use super::Combination;
use super::front::{Block, forward, minus_dot};
use super::graph::sort_is_odd;
use super::tree::Tree;
use crate::linear::Scalar;

/// Up to this many pivots, a front is solved in place: copying it out would cost as much as the work.
const FEW_PIVOTS: usize = 2;
/// A dense row is in every front, and if it outweighed their pivots they would all be put off to
/// one full matrix. So it is made light, and a dense column may not make the other rows so.
const DENSE_ROW_WEIGHT: f64 = 1e-3;
const DENSE_COLUMN_WEIGHT: f64 = 1e-10;

pub struct Frontal<T> {
    /// One over the size of each row. Pivots are compared after this scaling.
    scales: Vec<f64>,
    /// (size, pivots) of each front, and the rows and columns of all, pivots first.
    shapes: Vec<(u32, u32)>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// The pivot columns of each front, and the rest of its pivot rows.
    panels: Vec<T>,
    upper: Vec<T>,
    odd: bool,
    front: Vec<T>,
    trial: Vec<T>,
    /// What the finished fronts have left for their parents.
    remainders: Vec<Remainder>,
    stack: Vec<T>,
    indices: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Remainder {
    front: usize,
    /// How many pivots were put off, and where their rows and columns are listed.
    delayed: usize,
    listed_at: usize,
}

impl<T: Scalar> Frontal<T> {
    pub fn new(tree: &Tree) -> Self {
        // A quarter to spare, for pivots that are put off.
        fn room<T>(needed: usize) -> Vec<T> {
            Vec::with_capacity(needed + needed / 4 + 64)
        }
        let (n, sizes) = (tree.rows.len(), tree.sizes());
        Self {
            scales: vec![0.0; n],
            shapes: Vec::with_capacity(tree.fronts.len()),
            rows: room(sizes.listed),
            columns: room(sizes.listed),
            panels: room(sizes.panels),
            upper: room(sizes.upper),
            odd: false,
            front: room(sizes.widest.pow(2)),
            trial: room(sizes.widest),
            remainders: Vec::with_capacity(tree.fronts.len()),
            stack: room(sizes.stack),
            indices: Vec::with_capacity(n),
        }
    }

    pub fn factor(&mut self, tree: &Tree, matrix: &Combination<'_, T>) -> bool {
        self.shapes.clear();
        self.rows.clear();
        self.columns.clear();
        self.panels.clear();
        self.upper.clear();
        self.remainders.clear();
        self.stack.clear();
        let regular = self.scale_rows(tree, matrix)
            && (0..tree.fronts.len()).all(|index| self.factor_front(tree, index, matrix));
        if regular {
            let mut column_of = std::mem::take(&mut self.indices);
            column_of.resize(self.scales.len(), 0);
            self.pivots().for_each(|(row, column, _)| column_of[row as usize] = column);
            self.odd = sort_is_odd(&mut column_of);
            self.indices = column_of;
        }
        regular
    }

    fn scale_rows(&mut self, tree: &Tree, matrix: &Combination<'_, T>) -> bool {
        self.scales.fill(0.0);
        for entry in &tree.entries.items {
            let source = entry.source as usize;
            let (row, column) = matrix.position(source);
            let is_sum = column >= matrix.structure.variables.len();
            let weight = if tree.dense[column] || is_sum { DENSE_COLUMN_WEIGHT } else { 1.0 };
            self.scales[row] += matrix.value(source, weight).pivot_size();
        }
        for (&row, &column) in tree.rows.iter().zip(&tree.columns) {
            let weight = if tree.dense[column as usize] { DENSE_ROW_WEIGHT } else { 1.0 };
            self.scales[row as usize] = weight / self.scales[row as usize];
        }
        self.scales.iter().all(|&scale| scale > 0.0 && scale < f64::INFINITY)
    }

    fn factor_front(&mut self, tree: &Tree, index: usize, matrix: &Combination<'_, T>) -> bool {
        let start = self.rows.len();
        let ready = self.assemble(tree, index, matrix) + tree.fronts[index].pivots;
        let (rows, columns) = (&mut self.rows[start..], &mut self.columns[start..]);
        let size = rows.len();
        self.trial.resize(size, T::ZERO);
        let mut block = Block { values: &mut self.front, rows, columns, ready };
        let Some(done) = block.eliminate(&mut self.trial) else { return false };

        let (panel, rest) = self.front.split_at(done * size);
        self.shapes.push((size as u32, done as u32));
        self.panels.extend_from_slice(panel);
        for row in 0..done {
            self.upper.extend(rest.chunks_exact(size).map(|column| column[row]));
        }
        for column in rest.chunks_exact(size) {
            self.stack.extend_from_slice(&column[done..]);
        }
        self.remainders.push(Remainder {
            front: index,
            delayed: ready - done,
            listed_at: start + done,
        });
        true
    }

    /// Lists the front's rows and columns and sums its values. Pivots that its children put off
    /// come first; the result is their number.
    fn assemble(&mut self, tree: &Tree, index: usize, matrix: &Combination<'_, T>) -> usize {
        let start = self.rows.len();
        let first_child = self.remainders.len() - tree.fronts[index].children;
        for child in self.remainders[first_child..].iter().rev() {
            self.rows.extend_from_within(child.listed_at..child.listed_at + child.delayed);
            self.columns.extend_from_within(child.listed_at..child.listed_at + child.delayed);
        }
        let delayed = self.rows.len() - start;
        self.rows.extend(tree.places(index).map(|place| tree.rows[place]));
        self.columns.extend(tree.places(index).map(|place| tree.columns[place]));
        let size = self.rows.len() - start;
        self.front.clear();
        self.front.resize(size * size, T::ZERO);

        for entry in tree.entries.of(index) {
            let (row, column) = (delayed + entry.row as usize, delayed + entry.column as usize);
            let scale = self.scales[self.rows[start + row] as usize];
            let sum = &mut self.front[column * size + row];
            *sum = sum.plus_scaled(matrix.value(entry.source as usize, scale), 1.0);
        }
        let mut next_delayed = 0;
        for child in self.remainders.drain(first_child..).rev() {
            let border = tree.borders.starts[child.front]..tree.borders.starts[child.front + 1];
            self.indices.clear();
            self.indices.extend(next_delayed..next_delayed + child.delayed as u32);
            self.indices.extend(tree.in_parent[border].iter().map(|at| at + delayed as u32));
            next_delayed += child.delayed as u32;
            let bottom = self.stack.len() - self.indices.len().pow(2);
            let sources = self.stack[bottom..].chunks_exact(self.indices.len());
            for (source, &column) in sources.zip(&self.indices) {
                let target = &mut self.front[column as usize * size..][..size];
                for (&value, &row) in source.iter().zip(&self.indices) {
                    target[row as usize] = target[row as usize].plus_scaled(value, 1.0);
                }
            }
            self.stack.truncate(bottom);
        }
        delayed
    }

    /// `scratch` is twice as long as `x`.
    pub fn solve(&self, x: &mut [T], scratch: &mut [T]) {
        let (reduced, local) = scratch.split_at_mut(x.len());
        for ((reduced, &x), &scale) in reduced.iter_mut().zip(&*x).zip(&self.scales) {
            *reduced = T::ZERO.plus_scaled(x, scale);
        }
        self.solve_lower(reduced, local);
        self.solve_upper(reduced, x, local);
    }

    fn solve_lower(&self, x: &mut [T], local: &mut [T]) {
        let (mut all_rows, mut panels) = (&self.rows[..], &self.panels[..]);
        for &(size, pivots) in &self.shapes {
            let (size, pivots) = (size as usize, pivots as usize);
            let (rows, panel);
            (rows, all_rows) = all_rows.split_at(size);
            (panel, panels) = panels.split_at(size * pivots);
            if pivots <= FEW_PIVOTS {
                for k in 0..pivots {
                    let known = x[rows[k] as usize];
                    for (&row, &multiplier) in rows[k + 1..].iter().zip(&panel[k * size + k + 1..])
                    {
                        x[row as usize] = x[row as usize].minus_product(multiplier, known);
                    }
                }
            } else {
                let local = &mut local[..size];
                local.iter_mut().zip(rows).for_each(|(local, &row)| *local = x[row as usize]);
                forward(panel, pivots, local);
                local.iter().zip(rows).for_each(|(&local, &row)| x[row as usize] = local);
            }
        }
    }

    fn solve_upper(&self, reduced: &[T], x: &mut [T], local: &mut [T]) {
        let (mut listed, mut panels, mut uppers) =
            (self.rows.len(), &self.panels[..], &self.upper[..]);
        for &(size, pivots) in self.shapes.iter().rev() {
            let (size, pivots) = (size as usize, pivots as usize);
            let rest = size - pivots;
            let (panel, upper);
            listed -= size;
            (panels, panel) = panels.split_at(panels.len() - size * pivots);
            (uppers, upper) = uppers.split_at(uppers.len() - rest * pivots);
            let rows = &self.rows[listed..listed + pivots];
            let (columns, border) = self.columns[listed..listed + size].split_at(pivots);
            if let (&[row], &[column]) = (rows, columns) {
                let mut sum = reduced[row as usize];
                for (&value, &column) in upper.iter().zip(border) {
                    sum = sum.minus_product(value, x[column as usize]);
                }
                x[column as usize] = sum.times(panel[0]);
                continue;
            }
            let (sums, known) = local[..size].split_at_mut(pivots);
            known.iter_mut().zip(border).for_each(|(known, &column)| *known = x[column as usize]);
            for (k, (sum, &row)) in sums.iter_mut().zip(rows).enumerate() {
                *sum = minus_dot(reduced[row as usize], &upper[k * rest..][..rest], known);
            }
            for k in (0..pivots).rev() {
                let value = sums[k].times(panel[k * size + k]);
                x[columns[k] as usize] = value;
                for (sum, &above) in sums[..k].iter_mut().zip(&panel[k * size..]) {
                    *sum = sum.minus_product(above, value);
                }
            }
        }
    }

    /// The row, the column and the inverse of each pivot, with the scaling undone.
    pub fn pivots(&self) -> impl Iterator<Item = (u32, u32, T)> {
        let (mut listed, mut stored) = (0, 0);
        self.shapes.iter().flat_map(move |&(size, pivots)| {
            let (size, pivots, first, panel) = (size as usize, pivots as usize, listed, stored);
            (listed, stored) = (listed + size, stored + size * pivots);
            (0..pivots).map(move |k| {
                let (row, inverse) = (self.rows[first + k], self.panels[panel + k * size + k]);
                (
                    row,
                    self.columns[first + k],
                    T::ZERO.plus_scaled(inverse, self.scales[row as usize]),
                )
            })
        })
    }

    /// Whether the pivots lie on an odd permutation.
    pub fn is_odd(&self) -> bool {
        self.odd
    }

    #[cfg(test)]
    pub fn stored(&self) -> usize {
        self.panels.len() + self.upper.len()
    }
}
