//! A system with its type erased, for the work around the steps: starts, jumps and diagnoses.

use super::floating;
use crate::equation::{Arguments, Model, Structure};
use crate::linear::{Heap, Jacobians};
use crate::output::Stats;

/// Code written against this is compiled once, not for each equation.
pub struct Probe<'a> {
    pub model: &'a dyn Model,
    pub structure: &'a Structure,
    pub modes: &'a mut [f64],
    pub rtol: f64,
    pub atol: &'a [f64],
    pub stats: &'a mut Stats,
}

impl Probe<'_> {
    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.atol.len()
    }

    /// The tolerance of unknown `j`, or of a derivative of it, that has this value.
    pub fn tolerance(&self, j: usize, value: f64) -> f64 {
        self.atol[j] + self.rtol * value.abs()
    }

    /// The size below which unknown `j` counts as small.
    pub fn floor(&self, j: usize) -> f64 {
        super::tolerance::floor(self.atol[j], self.rtol)
    }

    pub fn arguments<'b>(&'b self, t: f64, y: &'b [f64], z: &'b [f64]) -> Arguments<'b> {
        Arguments { t, y, z, modes: self.modes }
    }

    pub fn residual(&mut self, t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
        self.stats.evaluations += 1;
        let mut out = vec![0.0; self.size()];
        self.model.residual(self.arguments(t, y, z), &mut out);
        out
    }

    /// Whether each row of `residual` is lost in the rounding of the terms that `y` and `z` make in it.
    pub fn is_rounding(
        &self,
        jacobians: &Jacobians<Heap>,
        [y, z]: [&[f64]; 2],
        residual: &[f64],
    ) -> bool {
        /// What a sum of a few terms may be off by, as a share of their sizes.
        const ROUNDING: f64 = 16.0 * f64::EPSILON;
        let mut sizes = vec![0.0; residual.len()];
        jacobians
            .y_entries(self.structure)
            .for_each(|(i, j, value)| sizes[i] += (value * y[j]).abs());
        jacobians
            .z_entries(self.structure)
            .for_each(|(i, j, value)| sizes[i] += (value * z[j]).abs());
        let is_lost = |(row, size): (&f64, f64)| {
            *row == 0.0 || (row.abs() <= ROUNDING * size && size.is_finite())
        };
        residual.iter().zip(sizes).all(is_lost)
    }

    pub fn time_partial(&self, t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.size()];
        self.model.time_partial(self.arguments(t, y, z), &mut out);
        out
    }

    pub fn jacobians(&mut self, t: f64, y: &[f64], z: &[f64]) -> Jacobians<Heap> {
        self.stats.jacobians += 1;
        let mut out = Jacobians::<Heap>::new(self.structure);
        self.model.jacobians(self.arguments(t, y, z), &mut out.f_y, &mut out.f_z);
        if floating::may_float(self.structure) {
            floating::anchor(
                self.model,
                self.structure,
                self.arguments(t, y, z),
                &|j| self.floor(j),
                &mut out.f_y,
            );
        }
        out
    }
}
