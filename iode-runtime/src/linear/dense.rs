//! LU factors of a full matrix.

use super::{Jacobians, Scalar, Storage};
use crate::structure::Structure;

/// Dense LU factors with row pivoting. Plain loops, because nalgebra's fixed-size LU takes up to
/// four times as long at the smallest sizes and cannot work on lanes.
pub struct Dense<St: Storage, T: Scalar> {
    /// Row by row: the multipliers, the inverse of the pivot, then the rest of U.
    matrix: St::Square<T>,
    /// The row that was exchanged with each row.
    swaps: St::Array<usize>,
}

impl<St: Storage, T: Scalar> Dense<St, T> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        Self { matrix: St::square(n * n, T::ZERO), swaps: St::array(n, 0) }
    }

    /// Factors `a F_y + b F_z`. False if that is singular or not finite.
    #[inline(always)]
    #[must_use]
    pub fn factor(
        &mut self,
        structure: &Structure,
        jacobians: &Jacobians<impl Storage>,
        a: T,
        b: T,
    ) -> bool {
        let (n, matrix) = (self.swaps.len(), &mut *self.matrix);
        matrix.fill(T::ZERO);
        for (row, column, value) in jacobians.y_entries(structure) {
            matrix[row * n + column] = matrix[row * n + column].plus_scaled(a, value);
        }
        if St::ON_HEAP && n > structure.variables.len() {
            let values = &jacobians.f_y[structure.f_y_pattern.len()..];
            for (&(row, column), &value) in structure.border_pattern.iter().zip(values) {
                matrix[row * n + column] = matrix[row * n + column].plus_scaled(a, value);
            }
        }
        for (row, column, value) in jacobians.z_entries(structure) {
            matrix[row * n + column] = matrix[row * n + column].plus_scaled(b, value);
        }
        self.eliminate()
    }

    #[inline]
    fn eliminate(&mut self) -> bool {
        let (n, matrix) = (self.swaps.len(), &mut *self.matrix);
        for k in 0..n {
            let (mut best, mut best_size) = (k, matrix[k * n + k].pivot_size());
            for row in k + 1..n {
                let size = matrix[row * n + k].pivot_size();
                if size > best_size {
                    (best, best_size) = (row, size);
                }
            }
            if !(best_size > 0.0 && best_size < f64::INFINITY) {
                return false;
            }
            // A row with nothing else in it is stable as a pivot, and keeps a constant exactly so.
            let is_zero = |entry: &T| entry.pivot_size() == 0.0;
            if best != k
                && matrix[k * n + k].pivot_size().is_normal()
                && matrix[k * n..][k + 1..n].iter().all(is_zero)
            {
                best = k;
            }
            self.swaps[k] = best;
            if best != k {
                for column in 0..n {
                    matrix.swap(k * n + column, best * n + column);
                }
            }
            let inverse = matrix[k * n + k].inverse();
            matrix[k * n + k] = inverse;
            let (done, rest) = matrix.split_at_mut((k + 1) * n);
            let pivot_row = &done[k * n..];
            for row in rest.chunks_exact_mut(n) {
                if row[k].is_zero() {
                    continue;
                }
                let multiplier = row[k].times(inverse);
                row[k] = multiplier;
                for column in k + 1..n {
                    row[column] = row[column].minus_product(multiplier, pivot_row[column]);
                }
            }
        }
        true
    }

    /// Replaces the right-hand side `x` with the solution.
    #[inline(always)]
    pub fn solve(&self, x: &mut [T]) {
        let (n, matrix) = (self.swaps.len(), &*self.matrix);
        let x = &mut x[..n];
        for k in 0..n.saturating_sub(1) {
            if self.swaps[k] != k {
                x.swap(k, self.swaps[k]);
            }
        }
        for row in 1..n {
            let mut sum = x[row];
            for column in 0..row {
                sum = sum.minus_product(matrix[row * n + column], x[column]);
            }
            x[row] = sum;
        }
        for row in (0..n).rev() {
            let mut sum = x[row];
            for column in (row + 1..n).rev() {
                sum = sum.minus_product(matrix[row * n + column], x[column]);
            }
            x[row] = sum.times(matrix[row * n + row]);
        }
    }

    /// Also tells whether the number of exchanges is odd.
    #[inline(always)]
    pub fn visit_inverse_pivots(&self, mut visit: impl FnMut(T)) -> bool {
        let n = self.swaps.len();
        (0..n).for_each(|k| visit(self.matrix[k * n + k]));
        (0..n).fold(false, |odd, k| odd != (self.swaps[k] != k))
    }
}

impl Dense<super::Heap, f64> {
    /// Factors the sum of what `fill` adds, each as (row, column, value), for a matrix that is no
    /// combination of the Jacobians. False if it is singular or not finite.
    #[must_use]
    pub fn factor_sum(&mut self, fill: impl FnOnce(&mut dyn FnMut(usize, usize, f64))) -> bool {
        let n = self.swaps.len();
        self.factor_with(|matrix| fill(&mut |row, column, value| matrix[row * n + column] += value))
    }

    /// The same for what `fill` writes into a matrix of zeros, row by row.
    #[must_use]
    pub fn factor_with(&mut self, fill: impl FnOnce(&mut [f64])) -> bool {
        self.matrix.fill(0.0);
        fill(&mut self.matrix);
        self.eliminate()
    }
}
