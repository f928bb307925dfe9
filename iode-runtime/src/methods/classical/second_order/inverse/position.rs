//! `y = g(t, w)`: solves `F(t, y, w) = 0` for `y`.
//!
//! Without `dy` in the user's rows, the whole `F_y` is `[0, I; ∂F/∂y, 0]`, so its factors serve.

use super::formula::Formula;
use super::guard::{self, QuickTest};
use crate::control::{Convergence, Verdict};
use crate::equation::Equation;
use crate::error::Error;
use crate::linear::{Factors, Jacobians};
use crate::methods::scheme::{Failure, finite};
use crate::system::{Point, System, Vector, norm};

/// Enough for a double root, at which Newton gains one bit at a time.
const MAX_ITERATIONS: u32 = 50;

pub struct Position<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    /// Whether the factors, and the guard's verdict on them, hold everywhere.
    lasting: bool,
    work: Vector<E>,
    weights: Vector<E>,
    quick_test: QuickTest,
}

impl<E: Equation> Position<E> {
    pub fn new(system: &System<E>) -> Self {
        Self {
            jacobians: Jacobians::new(system.structure()),
            factors: Factors::new(system.structure()),
            lasting: false,
            work: system.vector(),
            weights: system.vector(),
            quick_test: QuickTest::new(system.size() / 2),
        }
    }

    /// Takes the Jacobians afresh, and refuses a step `h` that is unstable at this point.
    pub fn restart(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        h: f64,
        at: &Point<E>,
    ) -> Result<(), Error> {
        self.lasting = false;
        if !self.factor(system, at.t, at) {
            return Err(guard::no_restoring_force());
        }
        self.guard(system, formula, h, at.t, at)?;
        self.lasting = system.structure().constant_jacobians;
        Ok(())
    }

    fn factor(&mut self, system: &mut System<E>, t: f64, at: &Point<E>) -> bool {
        if self.lasting {
            return true;
        }
        system.jacobians(t, &at.y, &at.z, &mut self.jacobians);
        self.jacobians.make_finite(system.structure());
        system.stats.factorizations += 1;
        self.factors.factor(system.structure(), &self.jacobians, 1.0, 0.0)
    }

    /// Improves the `y` of `point` for its `w`. Errors are measured against the state `near` too.
    pub fn solve(
        &mut self,
        system: &mut System<E>,
        t: f64,
        near: &[f64],
        point: &mut Point<E>,
    ) -> Result<(), Failure> {
        let m = near.len() / 2;
        point.y[m..].copy_from_slice(&near[m..]);
        point.z[..m].copy_from_slice(&near[m..]);
        let mut convergence = Convergence::to_rounding(MAX_ITERATIONS);
        loop {
            system.stats.iterations += 1;
            system.residual(t, &point.y, &point.z, &mut self.work);
            finite(&self.work)?;
            if !self.factor(system, t, point) {
                return Err(Failure::NoConvergence { shrink: 0.5 });
            }
            self.factors.solve(&mut self.work);
            point.y.iter_mut().zip(&self.work[..m]).for_each(|(y, change)| *y -= change);
            system.weights(1.0, near, &point.y, &mut self.weights);
            match convergence.judge(norm(&self.work, &self.weights)) {
                Verdict::Continue if !self.lasting => {}
                Verdict::Failed(shrink) => return Err(Failure::NoConvergence { shrink }),
                _ => return Ok(()),
            }
        }
    }

    /// Gives the point just solved for its `dy = -F_y⁻¹ (F_t + F_w w')`, from each unknown's `w'`.
    pub fn differentiate(
        &mut self,
        system: &System<E>,
        t: f64,
        point: &mut Point<E>,
        third_derivative: impl Fn(usize) -> f64,
    ) {
        let m = point.y.len() / 2;
        system.time_partial(t, &point.y, &point.z, &mut self.work);
        for (i, j, value) in self.jacobians.z_entries(system.structure()).filter(|e| e.0 >= m) {
            self.work[i] += value * third_derivative(j - m);
        }
        self.factors.solve(&mut self.work);
        for j in 0..m {
            (point.y[m + j], point.z[j]) = (-self.work[j], -self.work[j]);
        }
    }

    /// Refuses a step `h` that is unstable at the point just solved for.
    pub fn guard(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        h: f64,
        t: f64,
        at: &Point<E>,
    ) -> Result<(), Error> {
        if self.lasting {
            return Ok(());
        }
        let m = at.y.len() / 2;
        for (j, column) in self.quick_test.matrix.chunks_exact_mut(m).enumerate() {
            self.work.fill(0.0);
            let entries = self.jacobians.z_entries(system.structure());
            entries.filter(|entry| entry.1 == m + j).for_each(|(i, _, value)| self.work[i] = value);
            self.factors.solve(&mut self.work);
            column.copy_from_slice(&self.work[..m]);
        }
        let is_safe = match self.quick_test.matrix[..] {
            [only] => formula.is_stable((h * h / only).into()),
            _ => self.quick_test.is_below(h * h / formula.radius),
        };
        if is_safe {
            return Ok(());
        }
        guard::require_stable(&mut system.probe(), formula, h, (t, &at.y, &at.z))
    }
}
