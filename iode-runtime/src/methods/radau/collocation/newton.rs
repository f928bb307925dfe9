//! Solves for the stages by the simplified Newton iteration.

use super::Collocation;
use crate::control::{Convergence, Verdict};
use crate::equation::Equation;
use crate::linear::Shifted;
use crate::methods::radau::policy;
use crate::methods::scheme::{Failure, Step};
use crate::numeric::lanes::{Octet, Simd};
use crate::start::singular::collocate;
use crate::system::sliding::Governed;
use crate::system::{Point, System, first_not_finite};

/// A fixed step cannot be shortened, so it gets enough for 16 digits at a rate of 0.88.
pub(super) const FIXED_STEP_ITERATIONS: u32 = 300;
/// Above this rate it takes new Jacobians, which cost less than the 30 iterations still needed.
const RENEW_JACOBIANS_ABOVE: f64 = 0.3;

impl<E: Equation> Collocation<E> {
    /// Leaves the stages solved, and factors for their error estimate.
    #[inline(always)]
    pub(super) fn solve<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        let singular = !system.structure().autonomous
            && system.singular_start.is_some()
            && self.nodes.is_empty();
        if singular {
            self.solve_from_singular_point(system, step, from)?;
        }
        let mut may_retry = (system.fixed_step.is_some() || self.has_knee) && !singular;
        let mut relinearize = false;
        loop {
            let solved = self.iterate(simd, system, step, from, [singular, relinearize]);
            self.norm.note(solved.is_err());
            if solved.is_ok() || !std::mem::take(&mut may_retry) {
                return solved;
            }
            if system.fixed_step.is_some() {
                // It cannot be shortened when the prediction was wild, so try the tamest guess.
                self.u.fill(Octet::ZERO);
            } else {
                // A prediction on the soft side of a knee is first corrected to the stiff side.
                self.predict(simd, step.h, from);
                relinearize = true;
            }
            self.renew_jacobians();
        }
    }

    #[cold]
    fn solve_from_singular_point(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        // The factors that follow are of no use to the next step.
        (self.jacobians_wanted, self.report.theta) = (true, 1.0);
        let (nodes, slopes) = (&self.tableau.nodes[..self.stages()], &self.tableau.slopes);
        collocate(&mut system.probe(), step, &from.y, nodes, slopes, &mut self.u)
    }

    /// Stages that are `solved` already get their factors and nothing else. To `relinearize` is to
    /// begin again after one correction, with the Jacobians from there.
    #[inline(always)]
    fn iterate<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        [solved, mut relinearize]: [bool; 2],
    ) -> Result<(), Failure> {
        let (fixed, inverse_h) = (system.fixed_step.is_some(), 1.0 / step.h);
        let accuracy = system.tolerance.tightest(&from.y);
        let mut convergence = if fixed {
            Convergence::to_rounding(FIXED_STEP_ITERATIONS)
        } else {
            let least = policy::least_eta(system.structure(), system.class);
            let eta = [self.eta, if system.equation.is_sliding() { 1.0 } else { least }];
            let limit = policy::max_iterations(self.stages());
            policy::convergence((accuracy, system.class.is_above_index_one()), limit, eta)
        };
        self.y.copy_from_slice(&from.y);
        self.weigh_corrections(system, step.h, from, accuracy);
        let held = Self::held_constants::<V>(system, step, from);
        loop {
            self.tableau.slopes_of(simd, &self.u, inverse_h, &mut self.work);
            if fixed || (self.nodes.is_empty() && convergence.count < 2) {
                self.weigh_by_last_stage(system, step.h, from, accuracy);
            }
            if const { !E::STRUCTURE.looks_ordinary() } {
                for &(j, _) in &system.tolerance.raised {
                    self.weights[j] = convergence.noise / system.tolerance.attainable(j);
                }
            }
            if self.jacobians_wanted || (convergence.count == 0 && !self.is_factored(step.h)) {
                self.factor(simd, system, step, from)?;
            }
            if solved {
                return Ok(());
            }
            self.evaluate(simd, system, step, from, &held);
            let size = self.correct(simd);
            system.stats.iterations += 1;
            if std::mem::take(&mut relinearize) && size.is_finite() {
                self.renew_jacobians();
                continue;
            }
            match convergence.judge(size) {
                Verdict::Converged => break,
                Verdict::Continue if fixed && convergence.theta > RENEW_JACOBIANS_ABOVE => {
                    self.renew_jacobians();
                }
                Verdict::Continue => {}
                // What overflows after the iteration has begun to diverge is no fault of the equation.
                Verdict::Failed(shrink) if convergence.setbacks > 0 => {
                    return Err(Failure::NoConvergence { shrink });
                }
                Verdict::Failed(shrink) => return Err(self.failure(shrink)),
            }
        }
        self.eta = convergence.eta;
        (self.report.iterations, self.report.theta) = (convergence.count, convergence.theta);
        Ok(())
    }

    /// Components that start from zero have no size to be measured against yet.
    #[inline(never)]
    fn weigh_by_last_stage(&mut self, system: &System<E>, h: f64, from: &Point<E>, accuracy: f64) {
        self.load_stage(self.stages() - 1, from);
        self.weigh_corrections(system, h, from, accuracy);
    }

    /// For a step to the state in `y`.
    #[inline(always)]
    fn weigh_corrections(&mut self, system: &System<E>, h: f64, from: &Point<E>, accuracy: f64) {
        let (structure, last) = (system.structure(), self.stages() - 1);
        system.weights(h, &from.y, &self.y, &mut self.weights);
        for j in 0..if structure.linear_in_z { 0 } else { from.y.len() } {
            self.residual[j] = (h * from.z[j]).abs() + self.u[j][last].abs();
        }
        // Above index 1, what is near zero is rounding over a power of `h`.
        if system.fixed_step.is_none() && !system.is_above_index_one() {
            let step = [accuracy, h, system.end - from.t];
            self.norm.sharpen(structure, step, [&self.y, &self.residual], &mut self.weights);
        }
    }

    /// Steps of one size differ by the rounding of the time.
    #[inline(always)]
    fn is_factored(&self, h: f64) -> bool {
        self.factored.0 == self.stages() && (h - self.factored.1).abs() <= 1e-6 * h.abs()
    }

    #[inline(always)]
    fn factor<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        if self.jacobians_wanted {
            let stage = policy::linearized_stage(self.stages());
            self.load_stage(stage, from);
            let t = step.time(self.tableau.nodes[stage]);
            system.jacobians(t, &self.y, &self.z, &mut self.jacobians);
            self.jacobians.make_finite(system.structure());
            self.jacobians_wanted = false;
            if Governed::<E>::MAY_SLIDE {
                self.bordered = system.bordered(t, &self.y, &self.z);
            }
        }
        system.stats.factorizations += 1;
        let ([re, im], scale) = (simd.load(&self.tableau.eigenvalues), simd.splat(1.0 / step.h));
        let shifts = (Octet::of([re * scale, im * scale]), self.stages() / 2 + 1);
        let regular = match self.bordered.as_mut().filter(|_| Governed::<E>::MAY_SLIDE) {
            Some(bordered) => bordered.factor_shifted(shifts),
            None => self.factors.factor::<E, V>(simd, system.structure(), &self.jacobians, shifts),
        };
        self.factored = (if regular { self.stages() } else { 0 }, step.h);
        if regular { Ok(()) } else { Err(Failure::NoConvergence { shrink: 0.5 }) }
    }

    /// Makes one Newton correction and gives its size.
    #[inline(always)]
    pub(super) fn correct<V: Simd>(&mut self, simd: V) -> f64 {
        self.tableau.right_sides(simd, &self.work, &mut self.x);
        self.solve_linear(simd);
        self.tableau.correct(simd, &self.x, &self.weights, &mut self.u)
    }

    #[cold]
    fn failure(&self, shrink: f64) -> Failure {
        let spoilt = |stages: &Octet| first_not_finite(&stages[..self.stages()]).is_some();
        match self.work.iter().position(spoilt) {
            Some(equation) => Failure::NotFinite { equation },
            None => Failure::NoConvergence { shrink },
        }
    }
}
