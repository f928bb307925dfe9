//! The end of a step and its error, from two defects of the polynomial, both filtered by the real
//! Newton matrix. The defect at the left end is Hairer and Wanner's estimate. It is blind to stiff
//! and algebraic components, which the one at the probe sees.

use super::Collocation;
use crate::control::Estimate;
use crate::equation::{Equation, Form};
use crate::methods::knee::Matrix;
use crate::methods::radau::policy;
use crate::methods::scheme::{Failure, Step};
use crate::numeric::lanes::{Octet, Simd};
use crate::system::{Point, System, first_not_finite};

impl<E: Equation> Collocation<E> {
    #[inline(always)]
    pub(super) fn finish<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        let (inverse_h, last) = (1.0 / step.h, self.stages() - 1);
        self.tableau.read(simd, &self.u, &mut self.work);
        for j in 0..from.y.len() {
            let [end, start, slope, value, ..] = self.work[j].0;
            to.y[j] = from.y[j] + self.u[j][last];
            to.z[j] = end * inverse_h;
            (self.y[j], self.z[j]) = (from.y[j] + value, slope * inverse_h);
            self.work[j][0] = start * inverse_h - from.z[j];
        }
        if system.fixed_step.is_some() {
            return Ok(Estimate::UNCHECKED);
        }
        system.residual(step.time(self.tableau.probe), &self.y, &self.z, &mut self.residual);
        self.z.fill(0.0);
        for (row, column, value) in self.jacobians.z_entries(system.structure()) {
            self.z[row] += value * self.work[column][0];
        }
        system.weights(step.h, &from.y, &to.y, &mut self.weights);
        let [mut left, mut inside, change] = self.filter(simd);
        if const { !matches!(E::STRUCTURE.form, Form::Explicit) }
            && system.is_above_index_one()
            && let Some(tangential) = &mut self.tangential
        {
            // A stiff stop that is met within the step would filter its own impact out of the left defect.
            let scale = step.h / self.tableau.eigenvalues[0];
            let error = |j: usize| [scale * self.work[j][0], self.x[j][4]];
            let along = tangential.measure(system, &self.jacobians, [from, to], step.h, &error);
            (left, inside) = (left + along[0], inside + along[1]);
        }
        if !(left + inside).is_finite()
            && let Some(equation) = first_not_finite(&self.residual)
        {
            return Err(Failure::NotFinite { equation });
        }
        let (n, iterations) = (from.y.len(), f64::from(self.report.iterations));
        let mut estimate = policy::estimate([left, inside], n, (self.stages(), iterations));
        let shift = self.tableau.eigenvalues[0] * inverse_h;
        let used = Matrix::of(&self.jacobians, shift, &self.weights);
        if estimate.error <= 1.0
            && let Some(error) = self.knee.hidden_error(system, &used, (step.last, &to.y, &to.z))
        {
            (estimate, self.jacobians_wanted) = (estimate.at_least(error), true);
            self.has_knee |= error > 1.0;
        }
        if self.has_knee && estimate.error <= 1.0 && !system.structure().constant_jacobians {
            self.spread_out(simd, inverse_h);
            estimate = estimate.at_least(self.hidden_inside(system, step, from, shift));
        }
        (self.report.error, self.report.change) =
            (estimate.error, (change * (1.0 / n as f64)).sqrt());
        Ok(estimate)
    }

    /// The greatest error that a knee hides at the other stages and at the probe.
    #[inline(never)]
    fn hidden_inside(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        shift: f64,
    ) -> f64 {
        (0..self.stages() - 1).chain([self.stages()]).fold(0.0, |worst, stage| {
            self.load_stage(stage, from);
            let used = Matrix::of(&self.jacobians, shift, &self.weights);
            let at = (step.time(self.share_at(stage)), &*self.y, &*self.z);
            self.knee.hidden_error(system, &used, at).map_or(worst, |error| error.max(worst))
        })
    }

    /// The weighted sums of squares of the filtered defects, which are given in `z` for the left end
    /// and in `residual` for the probe, and of the change over the step.
    #[inline(always)]
    pub(super) fn filter<V: Simd>(&mut self, simd: V) -> [f64; 3] {
        // The first system is real, so one solve serves two right sides.
        for ((x, &left), &inside) in self.x.iter_mut().zip(&*self.z).zip(&*self.residual) {
            *x = Octet::of([simd.quad([left, 0.0, 0.0, 0.0]), simd.quad([inside, 0.0, 0.0, 0.0])]);
        }
        self.solve_linear(simd);
        let (mut sums, last) = ([0.0; 3], self.stages() - 1);
        for ((x, u), weight) in self.x.iter().zip(&*self.u).zip(&*self.weights) {
            let [left, inside, change] = [x[0] * weight, x[4] * weight, u[last] * weight];
            sums[0] = simd.mul_add(left, left, sums[0]);
            sums[1] = simd.mul_add(inside, inside, sums[1]);
            sums[2] = simd.mul_add(change, change, sums[2]);
        }
        sums
    }
}
