//! The dense arithmetic within one front, which is stored column by column.

use crate::linear::Scalar;

/// A pivot must reach this share of the largest entry in its column. That bounds the growth of an
/// elimination by 50, which Newton's method absorbs, and puts few pivots off to a larger front.
const THRESHOLD: f64 = 0.02;

/// A square matrix whose first `ready` rows and columns are complete, and so may give pivots.
pub struct Block<'a, T> {
    pub values: &'a mut [T],
    pub rows: &'a mut [u32],
    pub columns: &'a mut [u32],
    pub ready: usize,
}

impl<T: Scalar> Block<'_, T> {
    /// Takes all the good pivots, moves them to the front and gives their number; none if the
    /// matrix is singular. Their columns then hold U, the pivot's inverse and the multipliers.
    pub fn eliminate(&mut self, trial: &mut [T]) -> Option<usize> {
        let size = self.rows.len();
        let (mut done, mut candidates) = (0, self.ready);
        while done < candidates {
            let (factored, rest) = self.values.split_at_mut(done * size);
            trial.copy_from_slice(&rest[..size]);
            forward(factored, done, trial);
            let (best, best_size) = largest(&trial[done..self.ready]);
            let rival = largest(&trial[self.ready..]).1;
            if !(best_size + rival > 0.0 && best_size + rival < f64::INFINITY) {
                return None;
            } else if best_size < THRESHOLD * rival {
                candidates -= 1;
                self.columns.swap(done, candidates);
                (0..size).for_each(|row| rest.swap(row, (candidates - done) * size + row));
                continue;
            }
            rest[..size].copy_from_slice(trial);
            if best > 0 {
                self.rows.swap(done, done + best);
                self.values
                    .chunks_exact_mut(size)
                    .for_each(|column| column.swap(done, done + best));
            }
            let column = &mut self.values[done * size + done..(done + 1) * size];
            let inverse = column[0].inverse();
            column[0] = inverse;
            column[1..].iter_mut().for_each(|value| *value = value.times(inverse));
            done += 1;
        }
        let (factored, rest) = self.values.split_at_mut(done * size);
        let mut pairs = rest.chunks_exact_mut(2 * size);
        for pair in &mut pairs {
            let (left, right) = pair.split_at_mut(size);
            forward_pair(factored, done, left, right);
        }
        if let last @ [_, ..] = pairs.into_remainder() {
            forward(factored, done, last);
        }
        Some(done)
    }
}

/// The index and the size of the best pivot.
#[inline]
fn largest<T: Scalar>(values: &[T]) -> (usize, f64) {
    let mut best = (0, 0.0);
    for (index, value) in values.iter().enumerate() {
        if value.pivot_size() > best.1 {
            best = (index, value.pivot_size());
        }
    }
    best
}

/// Applies the multipliers of the first `pivots` columns to `x`, four columns to a pass.
#[inline]
pub fn forward<T: Scalar>(factored: &[T], pivots: usize, x: &mut [T]) {
    let mut k = 0;
    while k + 4 <= pivots {
        sweep::<T, 4>(factored, k, x);
        k += 4;
    }
    if k + 2 <= pivots {
        sweep::<T, 2>(factored, k, x);
        k += 2;
    }
    if k < pivots {
        sweep::<T, 1>(factored, k, x);
    }
}

/// The same for two vectors, which share the loads.
#[inline]
fn forward_pair<T: Scalar>(factored: &[T], pivots: usize, x: &mut [T], y: &mut [T]) {
    let whole = pivots - pivots % 4;
    for k in (0..whole).step_by(4) {
        let (columns, of_x, x) = corner::<T, 4>(factored, k, x);
        let (_, of_y, y) = corner::<T, 4>(factored, k, y);
        let y = &mut y[..x.len()];
        for row in 0..x.len() {
            let multipliers = [columns[0][row], columns[1][row], columns[2][row], columns[3][row]];
            x[row] = minus_products(x[row], multipliers, of_x);
            y[row] = minus_products(y[row], multipliers, of_y);
        }
    }
    for x in [x, y] {
        match pivots - whole {
            1 => sweep::<T, 1>(factored, whole, x),
            2 => sweep::<T, 2>(factored, whole, x),
            3 => sweep::<T, 3>(factored, whole, x),
            _ => {}
        }
    }
}

#[inline(always)]
fn sweep<T: Scalar, const W: usize>(factored: &[T], k: usize, x: &mut [T]) {
    let (columns, known, x) = corner::<T, W>(factored, k, x);
    for row in 0..x.len() {
        let mut value = x[row];
        for j in 0..W {
            value = value.minus_product(columns[j][row], known[j]);
        }
        x[row] = value;
    }
}

/// Solves the triangle of columns `k..k + W`. Gives those columns below it, the values found, and
/// `x` below them.
#[inline(always)]
fn corner<'a, T: Scalar, const W: usize>(
    factored: &'a [T],
    k: usize,
    x: &'a mut [T],
) -> ([&'a [T]; W], [T; W], &'a mut [T]) {
    let size = x.len();
    let (head, below) = x[k..].split_at_mut(W);
    let (mut columns, mut known) = ([&factored[..0]; W], [T::ZERO; W]);
    known.copy_from_slice(head);
    for j in 0..W {
        let (top, rest) = factored[(k + j) * size + k..].split_at(W);
        for i in j + 1..W {
            known[i] = known[i].minus_product(top[i], known[j]);
        }
        columns[j] = &rest[..below.len()];
    }
    head.copy_from_slice(&known);
    (columns, known, below)
}

#[inline(always)]
fn minus_products<T: Scalar>(from: T, a: [T; 4], b: [T; 4]) -> T {
    let half = from.minus_product(a[0], b[0]).minus_product(a[1], b[1]);
    half.minus_product(a[2], b[2]).minus_product(a[3], b[3])
}

/// `from - a · b`, in four sums that do not wait for each other.
#[inline(always)]
pub fn minus_dot<T: Scalar>(from: T, a: &[T], b: &[T]) -> T {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [T::ZERO; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for lane in 0..4 {
            sums[lane] = sums[lane].minus_product(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).fold(from, |sum, (&a, &b)| sum.minus_product(a, b));
    let plus = |a: T, b: T| a.plus_scaled(b, 1.0);
    plus(rest, plus(plus(sums[0], sums[2]), plus(sums[1], sums[3])))
}
