//! The public methods of an equation's struct, in terms of the code that the solver runs.

use super::elimination::solve;
use crate::equation::{Arguments, Equation, Form, Parameters, State, Tables};
use crate::numeric::chain;
use nalgebra::{DMatrix, SMatrix};
use std::ops::Range;

/// The functions of a `Model`, which give the user's `f` in place of `F` if `user` is set.
///
/// The two differ by a term or a sign, but `F + z` would lose the digits of a small `f`.
pub trait Evaluate: Equation {
    /// The value.
    fn rows(&self, at: Arguments<'_>, user: bool, out: &mut [f64]);
    /// The Jacobians, in the order of the structure's patterns.
    fn partials(&self, at: Arguments<'_>, user: bool, f_y: &mut [f64], f_z: &mut [f64]);
    /// The partial derivative by the time.
    fn rates(&self, at: Arguments<'_>, user: bool, out: &mut [f64]);
}

/// The type of a Jacobian in the struct's methods.
pub trait Square {
    fn zero(size: usize) -> Self;
    fn set(&mut self, row: usize, column: usize, value: f64);
}

impl Square for f64 {
    fn zero(_: usize) -> Self {
        0.0
    }
    fn set(&mut self, _: usize, _: usize, value: f64) {
        *self = value;
    }
}

impl<const N: usize> Square for SMatrix<f64, N, N> {
    fn zero(_: usize) -> Self {
        nalgebra::Matrix::from_data(nalgebra::ArrayStorage([[0.0; N]; N]))
    }
    fn set(&mut self, row: usize, column: usize, value: f64) {
        self.data.0[column][row] = value;
    }
}

impl Square for DMatrix<f64> {
    fn zero(size: usize) -> Self {
        let fits = crate::memory::DENSE.afford(size, 8 * size).is_ok();
        assert!(fits, "a dense Jacobian of {size} rows does not fit in memory");
        Self::zeros(size, size)
    }
    fn set(&mut self, row: usize, column: usize, value: f64) {
        self[(row, column)] = value;
    }
}

/// Whether a Jacobian is small enough for the stack.
#[derive(Debug)]
pub struct Small<const YES: bool>;

/// Chooses the type of a Jacobian of `N` rows.
pub trait Jacobian<const N: usize> {
    /// That type.
    type Matrix;
}

impl<const N: usize> Jacobian<N> for Small<true> {
    type Matrix = SMatrix<f64, N, N>;
}

impl<const N: usize> Jacobian<N> for Small<false> {
    type Matrix = DMatrix<f64>;
}

/// The square part of a Jacobian in these rows, and in the columns from `start`.
pub fn block<M: Square>(
    pattern: &[(usize, usize)],
    values: &[f64],
    rows: Range<usize>,
    start: usize,
) -> M {
    let mut matrix = M::zero(rows.len());
    for (&(row, column), &value) in pattern.iter().zip(values) {
        if rows.contains(&row) && (start..start + rows.len()).contains(&column) {
            matrix.set(row - rows.start, column - start, value);
        }
    }
    matrix
}

/// Replaces `drift` with `-f_z⁻¹ drift`, or with NaN if `f_z` is singular.
pub fn undo_drift(f_z: &DMatrix<f64>, drift: &mut [f64]) {
    if !solve((-f_z.transpose()).as_mut_slice(), drift) {
        drift.fill(f64::NAN);
    }
}

/// An equation of `N` unknowns at the arguments of one call, with every switch free.
#[derive(Debug)]
pub struct Point<
    'a,
    E,
    const N: usize,
    const SWITCHES: usize,
    const IN_F_Y: usize,
    const IN_F_Z: usize,
> {
    equation: &'a E,
    t: f64,
    y: [f64; N],
    z: [f64; N],
    has_slope: bool,
}

impl<
    'a,
    E: Evaluate,
    const N: usize,
    const SWITCHES: usize,
    const IN_F_Y: usize,
    const IN_F_Z: usize,
> Point<'a, E, N, SWITCHES, IN_F_Y, IN_F_Z>
{
    /// The first of the user's rows, and the first unknown whose slope is the highest derivative.
    const FIRST: usize = if E::STRUCTURE.second_order { N / 2 } else { 0 };

    /// `derivatives` are the function's arguments after the time.
    #[inline]
    pub fn new<S: State>(equation: &'a E, t: f64, derivatives: &[S]) -> Self {
        let size = N - Self::FIRST;
        let (mut y, mut z) = ([0.0; N], [0.0; N]);
        for (values, skipped) in [(&mut y, 0), (&mut z, 1)] {
            for (part, derivative) in values.chunks_mut(size).zip(&derivatives[skipped..]) {
                derivative.write_flat(part);
            }
        }
        Self { equation, t, y, z, has_slope: derivatives.len() > N / size }
    }

    #[inline]
    fn at(&self) -> Arguments<'_> {
        Arguments { t: self.t, y: &self.y, z: &self.z, modes: &[f64::NAN; SWITCHES] }
    }

    #[inline]
    fn values(
        &self,
        evaluate: impl FnOnce(&E, Arguments<'_>, bool, &mut [f64]),
        user: bool,
    ) -> [f64; N] {
        let mut out = [0.0; N];
        evaluate(self.equation, self.at(), user, &mut out);
        out
    }

    #[inline]
    fn partials(&self, user: bool) -> ([f64; IN_F_Y], [f64; IN_F_Z]) {
        let (mut f_y, mut f_z) = ([0.0; IN_F_Y], [0.0; IN_F_Z]);
        self.equation.partials(self.at(), user, &mut f_y, &mut f_z);
        (f_y, f_z)
    }

    /// The user's function.
    #[inline]
    pub fn f<S: State>(self) -> S {
        S::from_flat(&self.values(E::rows, true)[Self::FIRST..])
    }

    /// Its partial derivative by the time.
    pub fn f_t<S: State>(self) -> S {
        S::from_flat(&self.values(E::rates, true)[Self::FIRST..])
    }

    /// Its partial derivative by the state.
    pub fn f_y<M: Square>(self) -> M {
        block(&E::STRUCTURE.f_y_pattern, &self.partials(true).0, Self::FIRST..N, 0)
    }

    /// Its partial derivative by the first derivative, in a second-order equation.
    pub fn f_dy<M: Square>(self) -> M {
        block(&E::STRUCTURE.f_y_pattern, &self.partials(true).0, Self::FIRST..N, Self::FIRST)
    }

    /// Its partial derivative by the highest derivative.
    pub fn f_z<M: Square>(self) -> M {
        block(&E::STRUCTURE.f_z_pattern, &self.partials(true).1, Self::FIRST..N, Self::FIRST)
    }

    /// Its partial derivatives by the parameters.
    pub fn f_p(self) -> DMatrix<f64>
    where
        E: Tables,
    {
        let (mut parameters, mut values) = (Parameters::default(), vec![0.0; E::F_P.len()]);
        self.equation.parameters(&mut parameters);
        self.equation.f_p(self.at(), &mut values);
        // A row that the user has written as `z + g = 0` is `-g - z` to the solver.
        let mut signs = [1.0; N];
        for (&(row, _), by_slope) in E::STRUCTURE.f_z_pattern.iter().zip(self.partials(true).1) {
            if E::STRUCTURE.form == Form::Explicit && by_slope > 0.0 {
                signs[row] = -1.0;
            }
        }
        let mut matrix = DMatrix::zeros(N - Self::FIRST, parameters.values.len());
        for (k, mut column) in matrix.column_iter_mut().enumerate() {
            let Some(k) = self.equation.column_of(k) else { continue };
            let entries = E::F_P.iter().zip(&values).skip(E::F_P.partition_point(|it| it.1 < k));
            for (&(row, _), value) in entries.take_while(|(entry, _)| entry.1 == k) {
                column[row - Self::FIRST] = signs[row] * value;
            }
            if E::TOO_LARGE || E::HIDDEN.contains(&k) {
                column.fill(f64::NAN);
            }
        }
        matrix
    }

    /// The derivative of the highest derivative, from `F_t + F_y z + F_z g = 0`.
    pub fn g<S: State>(mut self) -> S {
        let (structure, first) = (E::STRUCTURE, Self::FIRST);
        if !self.has_slope {
            let f = self.values(E::rows, true);
            self.z[first..].copy_from_slice(&f[first..]);
        }
        let (mut drift, (f_y, f_z)) = (self.values(E::rates, false), self.partials(false));
        for (&(row, column), value) in structure.f_y_pattern.iter().zip(f_y) {
            drift[row] += chain(value, self.z[column]);
        }
        let g = &mut drift[first..];
        if structure.form != Form::Explicit {
            undo_drift(&block(&structure.f_z_pattern, &f_z, first..N, first), g);
        }
        S::from_flat(g)
    }
}
