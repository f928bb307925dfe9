//! The public methods of the struct of an equation with loops.

use super::recording::{Purpose, Recording};
use super::{Body, Tangents};
use crate::equation::{Arguments, Form, Parameters, State, Structure};
use crate::support::point::{Square, block, undo_drift};
use nalgebra::DMatrix;

/// An equation at the arguments of one call, with every switch free.
///
/// Each method records the body anew, and panics where the user's function would.
pub struct Call<'a> {
    body: &'a dyn Body,
    outline: &'a Structure,
    t: f64,
    y: Vec<f64>,
    z: Vec<f64>,
    has_slope: bool,
}

impl<'a> Call<'a> {
    /// `derivatives` are the function's arguments after the time.
    ///
    /// # Panics
    /// If their lengths differ.
    pub fn new(body: &'a dyn Body, outline: &'a Structure, t: f64, derivatives: &[&[f64]]) -> Self {
        let (order, size) = (1 + usize::from(outline.second_order), derivatives[0].len());
        assert!(derivatives.iter().all(|it| it.len() == size), "the arguments' lengths differ");
        let (y, mut z) = (derivatives[..order].concat(), derivatives[1..].concat());
        z.resize(y.len(), 0.0);
        Self { body, outline, t, y, z, has_slope: derivatives.len() > order }
    }

    fn with<T>(
        &self,
        purpose: Purpose,
        evaluate: impl FnOnce(&Recording, Arguments<'_>) -> T,
    ) -> T {
        let recording = Recording::new(self.body, self.outline, self.y.len(), purpose)
            .unwrap_or_else(|error| panic!("{error}"));
        let modes = vec![f64::NAN; recording.structure.switches.len()];
        evaluate(&recording, Arguments { t: self.t, y: &self.y, z: &self.z, modes: &modes })
    }

    /// The user's rows of what `evaluate` writes.
    fn rows(
        &self,
        evaluate: impl FnOnce(&Recording, &dyn Body, Arguments<'_>, &mut [f64]),
    ) -> Vec<f64> {
        self.with(Purpose::Values, |recording, at| {
            let mut out = vec![0.0; self.y.len()];
            evaluate(recording, self.body, at, &mut out);
            out.split_off(recording.first)
        })
    }

    /// The user's rows of `F_y` or `F_z`, in the first or the last columns.
    fn partials<M: Square>(&self, by_slope: bool, last: bool) -> M {
        self.with(Purpose::Partials, |recording, at| {
            let (structure, first) = (&recording.structure, recording.first);
            let patterns = [&structure.f_y_pattern, &structure.f_z_pattern];
            let [mut f_y, mut f_z] = patterns.map(|pattern| vec![0.0; pattern.len()]);
            recording.jacobians(self.body, at, &mut f_y, &mut f_z);
            let (pattern, values) = if by_slope { (patterns[1], f_z) } else { (patterns[0], f_y) };
            block(pattern, &values, first..self.y.len(), if last { first } else { 0 })
        })
    }

    /// The user's function.
    pub fn f<S: State>(self) -> S {
        S::from_flat(&self.rows(Recording::residual))
    }

    /// Its partial derivative by the time.
    pub fn f_t<S: State>(self) -> S {
        S::from_flat(&self.rows(Recording::time_partial))
    }

    /// Its partial derivative by the state.
    pub fn f_y<M: Square>(self) -> M {
        self.partials(false, false)
    }

    /// Its partial derivative by the first derivative, in a second-order equation.
    pub fn f_dy<M: Square>(self) -> M {
        self.partials(false, true)
    }

    /// Its partial derivative by the highest derivative.
    pub fn f_z<M: Square>(self) -> M {
        self.partials(true, true)
    }

    /// Its partial derivatives by the parameters.
    pub fn f_p<E: Tangents>(self, equation: &E) -> DMatrix<f64> {
        let mut parameters = Parameters::default();
        equation.parameters(&mut parameters);
        let mut matrix = DMatrix::zeros(self.y.len(), parameters.values.len());
        let first = self.with(Purpose::Partials, |recording, at| {
            let at_rest = [&recording.zeros[..]; 2];
            for (k, column) in matrix.as_mut_slice().chunks_exact_mut(at.y.len()).enumerate() {
                recording.run(at, &[at_rest], |frame| equation.tangent(frame, 0.0, k, &mut []));
                recording.assemble(1, at_rest, column);
            }
            recording.first
        });
        for hidden in E::HIDDEN.iter().filter_map(|name| parameters.find(name)) {
            matrix.columns_range_mut(hidden).fill(f64::NAN);
        }
        matrix.remove_rows(0, first)
    }

    /// The derivative of the highest derivative, from `F_t + F_y z + F_z g = 0`.
    pub fn g<S: State>(mut self) -> S {
        let n = self.y.len();
        if !self.has_slope {
            let f = self.rows(Recording::residual);
            self.z[n - f.len()..].copy_from_slice(&f);
        }
        let rates = [[&self.z[..], &vec![0.0; n]]];
        let mut g =
            self.rows(|recording, body, at, out| recording.derivative(body, at, &rates, out));
        if self.outline.form != Form::Explicit {
            let mut f_z: DMatrix<f64> = self.partials(true, true);
            if self.outline.form == Form::FixedPoint {
                (0..g.len()).for_each(|i| f_z[(i, i)] -= 1.0);
            }
            undo_drift(&f_z, &mut g);
        }
        S::from_flat(&g)
    }
}
