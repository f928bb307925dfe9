//! Solves the linearised collocation equations.
//!
//! For a small system, dense factors eliminate the Gauss points of each interval, which leaves the
//! nodes to the sparse elimination. A large one goes to that whole, and so stays sparse.

use super::collocation::{Collocation, Jacobian};
use crate::linear::{Dense, Elimination, Heap, SparseRows};

/// The most unknowns at the Gauss points of an interval that are eliminated as a dense matrix.
pub const DENSE: usize = 160;

pub struct Factors {
    /// One for each interval, or none.
    blocks: Vec<Block>,
    elimination: Elimination,
    /// The row that each of its rows stands for.
    order: Vec<usize>,
    /// The (place in that order, column, value) of their entries at Gauss points that are eliminated.
    couplings: Vec<(usize, usize, f64)>,
}

struct Block {
    factors: Dense<Heap, f64>,
    /// For each coordinate of the node, how the Gauss points fall as it rises.
    responses: Vec<f64>,
}

impl Block {
    #[inline]
    fn new(jacobian: &Jacobian<'_>, i: usize) -> Option<Self> {
        let (n, len) = jacobian.of.lengths();
        let (mut factors, mut responses) = (Dense::new(len - n), vec![0.0; n * (len - n)]);
        let is_regular = factors.factor_with(|matrix| {
            jacobian.each_in(i, |row, column, value| match column.checked_sub(n) {
                Some(column) => matrix[(row - n) * (len - n) + column] += value,
                None => responses[column * (len - n) + row - n] += value,
            });
        });
        responses.chunks_exact_mut(len - n).for_each(|column| factors.solve(column));
        is_regular.then_some(Self { factors, responses })
    }
}

impl Factors {
    #[inline]
    pub fn new(jacobian: &Jacobian<'_>) -> Self {
        let (of, (n, len)) = (jacobian.of, jacobian.of.lengths());
        let intervals = of.curve.intervals();
        of.system.stats.borrow_mut().factorizations += 1;
        let blocks = (0..intervals).filter(|_| len - n <= DENSE).map(|i| Block::new(jacobian, i));
        let blocks: Vec<Block> = blocks.collect::<Option<_>>().unwrap_or_default();
        let kept = if blocks.is_empty() { len } else { n };
        let mut matrix = SparseRows::new(intervals * kept + n);
        let (mut order, mut couplings, mut reduced) = (Vec::new(), Vec::new(), Vec::new());
        // Columns are scaled, since the largest entry of a row becomes its pivot.
        let mut push = |row: usize, entries: &[(usize, f64)]| {
            let mut through = None;
            for &(column, value) in entries {
                let (i, within) = (column / len, column % len);
                if within < kept {
                    reduced.push((i * kept + within, value * of.scales[within % n]));
                    continue;
                }
                couplings.push((order.len(), column, value));
                // No row reads the Gauss points of two intervals.
                let first = *through.get_or_insert_with(|| {
                    reduced.extend((0..n).map(|j| (i * n + j, 0.0)));
                    reduced.len() - n
                });
                for (j, entry) in reduced[first..][..n].iter_mut().enumerate() {
                    entry.1 -=
                        value * blocks[i].responses[j * (len - n) + within - n] * of.scales[j];
                }
            }
            matrix.push(reduced.drain(..));
            order.push(row);
        };
        // The conditions at the first node come first, which makes the matrix a band.
        let is_early = |row: &usize| jacobian.first_rows[*row].iter().all(|entry| entry.0 < len);
        (0..n).filter(is_early).for_each(|row| push(row, &jacobian.first_rows[row]));
        let mut rows = vec![Vec::new(); kept];
        for i in 0..intervals {
            if blocks.is_empty() {
                jacobian
                    .each_in(i, |row, column, value| rows[row - n].push((i * len + column, value)));
            }
            (0..n).for_each(|j| {
                of.tie(j, i, 1, &mut |column, value| rows[kept - n + j].push((column, value)))
            });
            for (entries, row) in rows.iter_mut().zip((i + 1) * len + n - kept..) {
                push(row, entries);
                entries.clear();
            }
        }
        (0..n).filter(|row| !is_early(row)).for_each(|row| push(row, &jacobian.first_rows[row]));
        Self { elimination: matrix.eliminate(), blocks, order, couplings }
    }

    /// Rows that depend on the others are left out.
    #[inline]
    pub fn solve(&self, of: &Collocation<'_>, residual: &[f64]) -> Vec<f64> {
        let ((n, len), mut x) = (of.lengths(), residual.to_vec());
        let mut right_side = Vec::from_iter(self.order.iter().map(|&row| residual[row]));
        for (block, x) in self.blocks.iter().zip(x.chunks_exact_mut(len)) {
            block.factors.solve(&mut x[n..]);
        }
        self.couplings
            .iter()
            .for_each(|&(place, column, value)| right_side[place] -= value * x[column]);
        let mut solved = self.elimination.solve(&right_side);
        solved.iter_mut().zip(of.scales.iter().cycle()).for_each(|(x, scale)| *x *= scale);
        if self.blocks.is_empty() {
            return solved;
        }
        for (i, (x, node)) in x.chunks_mut(len).zip(solved.chunks_exact(n)).enumerate() {
            x[..n].copy_from_slice(node);
            let responses = self.blocks.get(i).map_or(&[][..], |block| &block.responses);
            for (response, rise) in responses.chunks_exact(len - n).zip(node) {
                x[n..].iter_mut().zip(response).for_each(|(x, fall)| *x -= fall * rise);
            }
        }
        x
    }
}
