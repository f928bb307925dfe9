//! The linear solver: LU factors of `a F_y + b F_z`.

use super::dense::Dense;
use super::{Place, Scalar, Stack, Storage};
use crate::structure::Structure;

/// The values of `F_y` and `F_z` at one point, in the order of the structure's patterns.
pub struct Jacobians<St: Storage> {
    pub f_y: St::Square<f64>,
    pub f_z: St::Square<f64>,
    pub(super) plan: St::Plan,
}

impl<St: Storage> Jacobians<St> {
    #[inline(always)]
    pub fn new(structure: &Structure) -> Self {
        Self {
            f_y: St::square(structure.f_y_len(), 0.0),
            f_z: St::square(structure.f_z_pattern.len(), 0.0),
            plan: St::Plan::default(),
        }
    }

    /// Each entry of `F_y` as (row, column, value).
    #[inline(always)]
    pub fn y_entries<'a>(
        &'a self,
        structure: &'a Structure,
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        entries(&structure.f_y_pattern, &self.f_y)
    }

    /// Each entry of `F_z` as (row, column, value).
    #[inline(always)]
    pub fn z_entries<'a>(
        &'a self,
        structure: &'a Structure,
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        entries(&structure.f_z_pattern, &self.f_z)
    }

    /// The entries of the border in the equations' rows, or else in those of the sums.
    fn border<'a>(
        &'a self,
        structure: &'a Structure,
        of_sums: bool,
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        let (pattern, n) = (&*structure.border_pattern, structure.variables.len());
        let split = pattern.partition_point(|&(row, _)| row < n);
        let part = if of_sums { split..pattern.len() } else { 0..split };
        entries(&pattern[part.clone()], &self.f_y[structure.f_y_pattern.len()..][part])
    }

    /// The derivatives of the border's sums in the direction `x`.
    pub fn sums_along(&self, structure: &Structure, x: &[f64], sums: &mut [f64]) {
        let n = x.len();
        sums.fill(0.0);
        for (i, j, value) in self.border(structure, true).filter(|(i, j, _)| i != j) {
            sums[i - n] += value * if j < n { x[j] } else { sums[j - n] };
        }
    }

    /// Adds to `rows` how they change with these changes of the `sums`, times `scale`.
    pub fn add_through_sums(
        &self,
        structure: &Structure,
        sums: &[f64],
        scale: f64,
        rows: &mut [f64],
    ) {
        for (i, j, value) in self.border(structure, false) {
            rows[i] += scale * value * sums[j - rows.len()];
        }
    }

    /// Zeroes all but the [`Terms::Leading`].
    #[inline(always)]
    pub fn keep_leading(&mut self, structure: &Structure) {
        for (value, &(i, j)) in self.f_y.iter_mut().zip(&*structure.f_y_pattern) {
            *value = if Terms::Leading.include(structure, false, i, j) { *value } else { 0.0 };
        }
        for (value, &(i, j)) in self.f_z.iter_mut().zip(&*structure.f_z_pattern) {
            *value = if Terms::Leading.include(structure, true, i, j) { *value } else { 0.0 };
        }
    }

    /// Zeroes what is not finite, and tells whether all was. An infinite derivative, as of `sqrt`
    /// at 0, would freeze Newton's method; without that entry it iterates to a fixed point.
    #[inline(always)]
    pub fn make_finite(&mut self, structure: &Structure) -> bool {
        let (f_y, f_z) = (structure.f_y_len(), structure.f_z_pattern.len());
        let mut all_finite = true;
        for values in [&mut self.f_y[..f_y], &mut self.f_z[..f_z]] {
            for value in values.iter_mut().filter(|value| !value.is_finite()) {
                (*value, all_finite) = (0.0, false);
            }
        }
        all_finite
    }
}

#[inline(always)]
fn entries<'a>(
    pattern: &'a [(usize, usize)],
    values: &'a [f64],
) -> impl Iterator<Item = (usize, usize, f64)> {
    pattern.iter().zip(values).map(|(&(row, column), &value)| (row, column, value))
}

/// The entries of the Jacobians that a matrix can hold. The caller sees to it that all others are
/// zero or have a weight of zero; sparse factors then do without them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Terms {
    All,
    /// Those of `F_z`.
    Slopes,
    /// Those of Pryce's system Jacobian.
    Leading,
}

impl Terms {
    /// The number of rows of the matrix. That of all terms is bordered by the sums.
    pub fn size(self, structure: &Structure) -> usize {
        structure.variables.len() + if self == Self::All { structure.sums() } else { 0 }
    }

    /// Whether this entry of `F_z`, if `slope`, or else of `F_y`, is one of them.
    #[inline(always)]
    pub fn include(self, structure: &Structure, slope: bool, row: usize, column: usize) -> bool {
        let (c, d) = (&structure.equation_offsets, &structure.variable_offsets);
        match self {
            Self::All => true,
            Self::Slopes => slope,
            Self::Leading => d[column] == c[row] + usize::from(slope),
        }
    }
}

/// What a storage does for [`Factors`].
pub trait Lu<St: Storage, T: Scalar>: Send {
    fn new(structure: &Structure, terms: Terms) -> Self;
    #[inline(always)]
    fn reserve(&mut self, _structure: &Structure, _jacobians: &Jacobians<St>) {}
    fn factor(&mut self, structure: &Structure, jacobians: &Jacobians<St>, a: T, b: T) -> bool;
    fn solve(&self, x: &mut [T]);
    fn cost(&self) -> f64;
    /// Also tells whether the pivots lie on an odd permutation.
    fn visit_inverse_pivots(&self, visit: impl FnMut(T)) -> bool;
}

impl<const N: usize, P: Place, T: Scalar> Lu<Stack<N, P>, T> for Dense<Stack<N, P>, T> {
    #[inline(always)]
    fn new(_: &Structure, _: Terms) -> Self {
        Self::new(N)
    }
    #[inline(always)]
    fn factor(&mut self, structure: &Structure, of: &Jacobians<Stack<N, P>>, a: T, b: T) -> bool {
        self.factor(structure, of, a, b)
    }
    #[inline(always)]
    fn solve(&self, x: &mut [T]) {
        self.solve(x);
    }
    #[inline(always)]
    fn cost(&self) -> f64 {
        dense_cost(N)
    }
    #[inline(always)]
    fn visit_inverse_pivots(&self, visit: impl FnMut(T)) -> bool {
        self.visit_inverse_pivots(visit)
    }
}

/// [`Factors::cost`] for a full matrix.
#[inline]
pub fn dense_cost(n: usize) -> f64 {
    2.0 + n as f64 / 3.0
}

/// LU factors of `a F_y + b F_z`: dense on the stack, and on the heap of the kind that suits the
/// size and the pattern.
pub struct Factors<St: Storage, T: Scalar>(St::Lu<T>);

impl<St: Storage, T: Scalar> Factors<St, T> {
    /// On the heap they take no memory until they are used.
    #[inline(always)]
    pub fn new(structure: &Structure) -> Self {
        Self::of(structure, Terms::All)
    }

    #[inline(always)]
    pub fn of(structure: &Structure, terms: Terms) -> Self {
        Self(Lu::new(structure, terms))
    }

    /// Allocates now what the first factorisation would.
    #[inline(always)]
    pub fn reserve(&mut self, structure: &Structure, jacobians: &Jacobians<St>) {
        self.0.reserve(structure, jacobians);
    }

    /// Factors `a F_y + b F_z`. False if that is singular or not finite.
    #[inline(always)]
    #[must_use]
    pub fn factor(&mut self, structure: &Structure, jacobians: &Jacobians<St>, a: T, b: T) -> bool {
        self.0.factor(structure, jacobians, a, b)
    }

    /// Replaces the right-hand side `x` with the solution.
    #[inline(always)]
    pub fn solve(&self, x: &mut [T]) {
        self.0.solve(x);
    }

    /// About how many solves take as long as a factorisation. Known once there has been one.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        self.0.cost()
    }
}

impl<St: Storage> Factors<St, f64> {
    /// One over the magnitude of the smallest pivot.
    #[inline(always)]
    pub fn largest_inverse_pivot(&self) -> f64 {
        let mut largest = 0.0;
        self.0.visit_inverse_pivots(|inverse| largest = inverse.abs().max(largest));
        largest
    }

    /// Factors Pryce's system Jacobian, and gives the sign of its determinant; 0 if it is singular.
    #[inline(always)]
    pub fn side(&mut self, structure: &Structure, jacobians: &mut Jacobians<St>) -> f64 {
        jacobians.keep_leading(structure);
        match self.factor(structure, jacobians, 1.0, 1.0) {
            false => 0.0,
            true if self.is_positive() => 1.0,
            true => -1.0,
        }
    }

    /// The logarithm of the determinant's magnitude.
    pub fn log_determinant(&self) -> f64 {
        let mut sum = 0.0;
        self.0.visit_inverse_pivots(|inverse| sum -= inverse.abs().ln());
        sum
    }

    /// Whether the determinant is positive.
    #[inline(always)]
    pub fn is_positive(&self) -> bool {
        let mut negative = false;
        self.0.visit_inverse_pivots(|inverse| negative ^= inverse < 0.0) == negative
    }
}
