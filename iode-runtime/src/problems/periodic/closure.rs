//! The linearised gap between the ends of an orbit, which is singular where orbits form a family.

use crate::start::newton::Inverse;
use nalgebra::{DMatrix, DVector};

/// A move along a family that changes the totals by less than this share cannot restore them.
const NO_HOLD: f64 = 1e-6;

/// The inverse of the Jacobian, in unknowns that are divided by their scales. A free oscillation has
/// a last row for its phase, and a last column for its period.
#[derive(Clone)]
pub struct Closure {
    scales: DVector<f64>,
    /// Its corrections leave the totals as they are.
    inverse: DMatrix<f64>,
    /// Its rows are the combinations of the gaps that no move changes.
    totals: DMatrix<f64>,
}

impl Closure {
    /// Pivots count as zero up to `noise` times the largest, or times 1. None if an entry is not finite.
    #[inline]
    pub fn new(jacobian: DMatrix<f64>, scales: DVector<f64>, noise: f64) -> Option<Self> {
        if jacobian.iter().any(|entry| !entry.is_finite()) {
            return None;
        }
        let zero = noise * jacobian.amax().max(1.0);
        let [mut inverse, totals, family] = invert(jacobian, zero)?;
        if !totals.is_empty() {
            let [restoring, ..] = invert(&totals * &family, NO_HOLD)?;
            inverse -= family * (restoring * (&totals * &inverse));
        }
        Some(Self { scales, inverse, totals })
    }

    #[inline]
    pub fn has_totals(&self) -> bool {
        !self.totals.is_empty()
    }

    /// By how much an error in the gaps may be magnified in the start.
    #[inline]
    pub fn magnification(&self) -> f64 {
        self.inverse.row_iter().map(|row| row.norm()).fold(1.0, f64::max)
    }

    #[inline]
    pub fn scaled(&self, gaps: &[f64]) -> DVector<f64> {
        let scaled = |j| gaps.get(j).unwrap_or(&0.0) / self.scales.get(j).unwrap_or(&1.0);
        DVector::from_fn(self.inverse.nrows(), |j, _| scaled(j))
    }

    /// How far the totals drift, by these gaps, as a share of the scales.
    #[inline]
    pub fn drift(&self, gaps: &[f64]) -> f64 {
        (&self.totals * self.scaled(gaps)).norm()
    }
}

impl Inverse for Closure {
    #[inline]
    fn solve(&self, gaps: &[f64]) -> Vec<f64> {
        let correction = &self.inverse * self.scaled(gaps);
        correction.iter().zip(&self.scales).map(|(share, scale)| share * scale).collect()
    }

    #[inline]
    fn is_dependent(&self, _: usize) -> bool {
        false
    }
}

/// The inverse of the part whose pivots are above `zero`, the left null vectors as rows, and the
/// right ones as columns. This pivots completely, as nalgebra's singular values can be off by 1e-5
/// for a matrix that is all but singular.
#[inline]
fn invert(matrix: DMatrix<f64>, zero: f64) -> Option<[DMatrix<f64>; 3]> {
    let n = matrix.nrows();
    let (rows, lower, mut upper, columns) = matrix.full_piv_lu().unpack();
    let rank = (0..n).take_while(|&k| upper[(k, k)].abs() > zero).count();
    upper.view_range_mut(rank.., rank..).fill_with_identity();
    let mut left = DMatrix::identity(n, n);
    rows.permute_rows(&mut left);
    let left = lower.solve_lower_triangular(&left)?;
    let mut right = upper.solve_upper_triangular(&DMatrix::identity(n, n))?;
    columns.inv_permute_rows(&mut right);
    let inverse = right.columns_range(..rank) * left.rows_range(..rank);
    Some([inverse, left.rows_range(rank..).into(), right.columns_range(rank..).into()])
}
