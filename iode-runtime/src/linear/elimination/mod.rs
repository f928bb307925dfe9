//! Gaussian elimination that reveals rank, for the rectangular and singular systems of a start.

mod reorder;
#[cfg(test)]
mod tests;

use super::sparse::graph::Lists;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// What is left of an entry counts as zero below this share of the terms that were summed into it.
/// The test is blind to the scaling of rows and of columns.
const CANCELLATION: f64 = 512.0 * f64::EPSILON;

/// The rows are taken as they come while that needs no more than this many products for each entry,
/// and this many besides. A narrow band stays below the first, and the second is about what planning
/// an order would cost.
const WORK_PER_ENTRY: usize = 16;
const FREE_WORK: usize = 100_000;

/// A matrix, gathered row by row.
pub struct SparseRows {
    columns: usize,
    rows: Lists<(usize, f64)>,
}

impl SparseRows {
    pub fn new(columns: usize) -> Self {
        Self { columns, rows: Lists::new() }
    }

    /// Adds a row of (column, value). Entries that are not finite count as zero.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.rows.push(entries.into_iter().filter(|(_, value)| value.is_finite() && *value != 0.0));
    }

    pub fn eliminate(&self) -> Elimination {
        let budget = FREE_WORK + WORK_PER_ENTRY * self.rows.items.len();
        self.eliminate_in_order(budget).unwrap_or_else(|| reorder::eliminate(self))
    }

    fn eliminate_in_order(&self, budget: usize) -> Option<Elimination> {
        let mut elimination = Elimination::new(self.rows.count(), self.columns);
        for row in 0..self.rows.count() {
            elimination.push_row(row, self.rows.of(row), |left| largest(left, |_| true));
            if elimination.work > budget {
                return None;
            }
        }
        Some(elimination)
    }
}

/// The position of the largest entry among those whose column is `allowed`.
fn largest(entries: &[(usize, f64)], allowed: impl Fn(usize) -> bool) -> Option<usize> {
    let positions = (0..entries.len()).filter(|&position| allowed(entries[position].0));
    positions.max_by(|&a, &b| entries[a].1.abs().total_cmp(&entries[b].1.abs()))
}

/// Reduced sparse rows. In whatever order they were taken, a dependent row is the last of its group.
pub struct Elimination {
    /// In the order in which they were taken, and the place in that of each given row.
    rows: Vec<Row>,
    places: Vec<usize>,
    work: usize,
    /// (earlier row, multiplier).
    lower: Vec<(usize, f64)>,
    /// (column, value), without the pivots.
    upper: Vec<(usize, f64)>,
    columns: Vec<Column>,
    touched: Vec<usize>,
    pending: BinaryHeap<Reverse<usize>>,
}

struct Row {
    given: usize,
    lower: Range<usize>,
    upper: Range<usize>,
    /// (column, value); none for a dependent row.
    pivot: Option<(usize, f64)>,
}

#[derive(Clone, Default)]
struct Column {
    pivot_row: Option<usize>,
    /// The entry of the row being reduced, and the sum of the magnitudes that went into it.
    value: f64,
    magnitude: f64,
    in_row: bool,
}

impl Column {
    fn take(&mut self, cancellation: f64) -> Option<f64> {
        let survives = self.value.abs() > cancellation * self.magnitude;
        let value = survives.then_some(self.value);
        *self = Self { pivot_row: self.pivot_row, ..Self::default() };
        value
    }
}

impl Elimination {
    fn new(rows: usize, columns: usize) -> Self {
        Self {
            rows: Vec::with_capacity(rows),
            places: vec![0; rows],
            work: 0,
            lower: Vec::new(),
            upper: Vec::new(),
            columns: vec![Column::default(); columns],
            touched: Vec::new(),
            pending: BinaryHeap::new(),
        }
    }

    /// Reduces row number `given` by those pushed before it. `choose` picks the pivot from what is
    /// left of it.
    fn push_row(
        &mut self,
        given: usize,
        entries: &[(usize, f64)],
        choose: impl FnOnce(&[(usize, f64)]) -> Option<usize>,
    ) {
        let (lower_start, upper_start) = (self.lower.len(), self.upper.len());
        entries.iter().for_each(|&(column, value)| self.add(column, value));
        while let Some(Reverse(earlier)) = self.pending.pop() {
            let Some((column, pivot)) = self.rows[earlier].pivot else { continue };
            let Some(value) = self.columns[column].take(CANCELLATION) else { continue };
            let multiplier = value / pivot;
            self.lower.push((earlier, multiplier));
            for position in self.rows[earlier].upper.clone() {
                let (column, value) = self.upper[position];
                self.add(column, -multiplier * value);
            }
        }
        for column in self.touched.drain(..) {
            self.upper.extend(self.columns[column].take(CANCELLATION).map(|value| (column, value)));
        }
        let chosen = choose(&self.upper[upper_start..]);
        let pivot = chosen.map(|position| self.upper.swap_remove(upper_start + position));
        if let Some((column, _)) = pivot {
            self.columns[column].pivot_row = Some(self.rows.len());
        }
        let (lower, upper) = (lower_start..self.lower.len(), upper_start..self.upper.len());
        self.places[given] = self.rows.len();
        self.rows.push(Row { given, lower, upper, pivot });
    }

    fn add(&mut self, column: usize, value: f64) {
        let entry = &mut self.columns[column];
        if !std::mem::replace(&mut entry.in_row, true) {
            match entry.pivot_row {
                Some(row) => self.pending.push(Reverse(row)),
                None => self.touched.push(column),
            }
        }
        self.work += 1;
        entry.value += value;
        entry.magnitude += value.abs();
    }

    pub fn is_dependent(&self, row: usize) -> bool {
        self.rows[self.places[row]].pivot.is_none()
    }

    /// The row that is solved for this column; none if the column is left free.
    pub fn pivot_row(&self, column: usize) -> Option<usize> {
        self.columns[column].pivot_row.map(|place| self.rows[place].given)
    }

    /// Solves the independent rows, with the unknowns that they leave free at zero.
    pub fn solve(&self, right_side: &[f64]) -> Vec<f64> {
        let mut reduced: Vec<f64> = self.rows.iter().map(|row| right_side[row.given]).collect();
        for (index, row) in self.rows.iter().enumerate() {
            reduced[index] -= dot(&self.lower[row.lower.clone()], &reduced);
        }
        let mut x = vec![0.0; self.columns.len()];
        for (row, value) in self.rows.iter().zip(reduced).rev() {
            if let Some((column, pivot)) = row.pivot {
                x[column] = (value - dot(&self.upper[row.upper.clone()], &x)) / pivot;
            }
        }
        x
    }

    /// Turns the uncertainty of each row into that of the row as reduced.
    pub fn spread(&self, uncertainty: &mut [f64]) {
        for row in &self.rows {
            for &(earlier, multiplier) in &self.lower[row.lower.clone()] {
                uncertainty[row.given] += multiplier.abs() * uncertainty[self.rows[earlier].given];
            }
        }
    }
}

fn dot(entries: &[(usize, f64)], values: &[f64]) -> f64 {
    entries.iter().map(|&(index, entry)| entry * values[index]).sum()
}
