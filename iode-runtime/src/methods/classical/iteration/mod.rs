//! Solves a corrector or a stage: `y = known + a z` together with `F(t, y, z) = 0`.

mod sweep;

use crate::control::{Convergence, HALF_THE_DIGITS, Verdict, attainable};
use crate::equation::{Equation, Form};
use crate::linear::{Factors, Jacobians, Storage};
use crate::methods::scheme::{Failure, finite};
use crate::system::{System, Vector};
use sweep::{Linearised, Row, Sweep};

/// How the implicit equations `y = known + a z`, `z = f(t, y, z)` of a step are solved.
///
/// All but `Newton` do without a linear solve, and so need `F_z` to be regular and the step to be
/// short against the fastest time scale. One that diverges ends the solve with an error that says
/// why. An equality or a residual `F` is read as `f = z ± F`, with the sign that suits each row, so
/// `z == f(..)` may be written either way round. If it is linear in `z`, each row is also divided
/// by the coefficient of its slope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Iteration {
    /// Wolfe's first algorithm: `z ← f` and `y ← known + a f`. Needs `|f_z + a f_y| < 1`.
    FixedPoint,
    /// Wolfe's second algorithm: a Newton correction for each unknown on its own, from the
    /// diagonals of `f_y` and `f_z`. It allows `|f_z| ≥ 1` if the coupling is weak.
    Diagonal,
    /// Wolfe's third algorithm: Newton's method with the exact Jacobians.
    #[default]
    Newton,
    /// The simple iteration of Jackiewicz and Kwapisz: `y` and `z` both from the last iterate.
    /// Needs `|f_z| < 1`.
    Simple,
    /// Their modified iteration: first `y`, then `z` from the new `y`. Needs `|f_z| < 1`.
    Modified,
}

/// The equations `y = known + a z`, `F(t, y, z) = 0`. With `a = 0` they are a slope solve.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub t: f64,
    /// The size of the step, which says how much an error in `z` matters.
    pub h: f64,
    pub known: &'a [f64],
    pub a: f64,
}

/// What an adaptive step may leave unsolved, in tolerances. Predictors magnify it.
const SHARE_OF_TOLERANCE: f64 = 0.003;
/// Relative corrections below this may grow by rounding alone.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Sweeps that converge may take this many to show their rate.
const SETTLING: u32 = 10;

/// Solves stages to rounding under a fixed step, and otherwise to a share of the tolerance.
pub struct Corrector<E: Equation> {
    /// How far below the tolerance the method holds its own error; 1 unless it is set.
    pub strictness: f64,
    iteration: Iteration,
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    /// The `a` of the factors, if they hold everywhere.
    factored: Option<f64>,
    rows: <E::Storage as Storage>::Array<Row>,
    residual: Vector<E>,
    weights: Vector<E>,
    /// The first guess, which is where a divergence is looked into.
    guess: [Vector<E>; 2],
    /// Whether it was within the tolerance, so that no shorter step would fare better.
    guess_was_good: bool,
    /// The iterate before the last correction.
    before: [Vector<E>; 2],
}

impl<E: Equation> Corrector<E> {
    #[inline]
    pub fn new(system: &System<E>, iteration: Iteration) -> Self {
        let mut rows = system.array(Row::default());
        rows.iter_mut().enumerate().for_each(|(j, row)| row.equation = j);
        Self {
            strictness: 1.0,
            iteration,
            jacobians: Jacobians::new(system.structure()),
            factors: Factors::new(system.structure()),
            factored: None,
            rows,
            residual: system.vector(),
            weights: system.vector(),
            guess: [system.vector(), system.vector()],
            guess_was_good: false,
            before: [system.vector(), system.vector()],
        }
    }

    /// Drops the factors. Call it at each restart, since the parameters may have changed.
    #[inline]
    pub fn forget(&mut self) {
        self.factored = None;
    }

    /// Improves the guess `(y, z)`, which need not meet `y = known + a z`. A failure spoils both.
    pub fn solve(
        &mut self,
        system: &mut System<E>,
        stage: &Stage<'_>,
        y: &mut [f64],
        z: &mut [f64],
    ) -> Result<(), Failure> {
        if stage.a == 0.0 {
            y.copy_from_slice(stage.known);
            if system.structure().form == Form::Explicit {
                self.residual.fill(0.0);
                system.residual(stage.t, y, &self.residual, z);
                return finite(z);
            }
        }
        let (newton, fixed) = (self.iteration == Iteration::Newton, system.fixed_step.is_some());
        // Enough for Newton at a double root or as in RADAU5, and for sweeps at a rate of 0.99.
        let mut convergence = if fixed {
            Convergence::to_rounding(if newton { 50 } else { 5000 })
        } else {
            let rounding = f64::EPSILON / system.tolerance.tightest(y);
            let share = attainable(SHARE_OF_TOLERANCE / self.strictness, rounding);
            Convergence::within(share, if newton { 7 } else { 500 }, 1.0)
        };
        copy_pair(&mut self.guess, y, z);
        let (mut size, mut contracts) = (f64::INFINITY, false);
        loop {
            copy_pair(&mut self.before, y, z);
            let first = convergence.count == 0;
            let corrected = if newton {
                self.newton(system, stage, y, z, first || (fixed && size > HALF_THE_DIGITS))
            } else {
                self.sweep(system, stage, y, z, first)
            };
            match corrected {
                Err(failure) if newton || first => return Err(failure),
                Err(failure) => return Err(self.divergence(system, stage).unwrap_or(failure)),
                Ok(()) => size = self.size_of_correction(system, stage, y, z),
            }
            if first {
                self.guess_was_good = size <= 1.0;
            }
            let verdict = convergence.judge(size);
            // From a good guess a divergence looks like noise at first, and may end on another root.
            if !newton && !contracts && convergence.theta >= 1.0 && (size > ROUNDING || !fixed) {
                self.divergence(system, stage).map_or(Ok(()), Err)?;
                contracts = true;
            }
            match verdict {
                Verdict::Converged => return Ok(()),
                Verdict::Continue => {}
                Verdict::Failed(shrink) if newton => return Err(Failure::NoConvergence { shrink }),
                Verdict::Failed(_) if convergence.count < SETTLING && size.is_finite() => {}
                Verdict::Failed(shrink) => {
                    let divergence = self.divergence(system, stage);
                    let slow = || self.iteration.too_slow(fixed, shrink);
                    return Err(divergence.unwrap_or_else(slow));
                }
            }
        }
    }

    /// With `s = known + a z - y`: `(F_z + a F_y) dz = -(F + F_y s)` and `dy = s + a dz`.
    #[inline]
    fn newton(
        &mut self,
        system: &mut System<E>,
        stage: &Stage<'_>,
        y: &mut [f64],
        z: &mut [f64],
        renew: bool,
    ) -> Result<(), Failure> {
        let (&Stage { t, known, a, .. }, structure) = (stage, &*system.shared_structure());
        system.stats.iterations += 1;
        system.residual(t, y, z, &mut self.residual);
        finite(&self.residual)?;
        if renew && self.factored != Some(a) {
            self.differentiate(system, t, y, z);
            system.stats.factorizations += 1;
            self.factored = None;
            if !self.factors.factor(structure, &self.jacobians, a, 1.0) {
                return Err(Failure::NoConvergence { shrink: 0.5 });
            }
            self.factored = structure.constant_jacobians.then_some(a);
        }
        for (row, j, value) in self.jacobians.y_entries(structure) {
            self.residual[row] += value * (known[j] + a * z[j] - y[j]);
        }
        self.factors.solve(&mut self.residual);
        for (j, correction) in self.residual.iter().enumerate() {
            z[j] -= correction;
            y[j] = known[j] + a * z[j];
        }
        Ok(())
    }

    #[inline]
    fn differentiate(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &[f64]) {
        system.jacobians(t, y, z, &mut self.jacobians);
        self.jacobians.make_finite(system.structure());
    }

    #[inline]
    fn sweep(
        &mut self,
        system: &mut System<E>,
        stage: &Stage<'_>,
        y: &mut [f64],
        z: &mut [f64],
        first: bool,
    ) -> Result<(), Failure> {
        let (iteration, structure) = (self.iteration, &*system.shared_structure());
        if iteration == Iteration::Diagonal || (first && structure.form == Form::Residual) {
            self.differentiate(system, stage.t, y, z);
            let Jacobians { f_y, f_z, .. } = &self.jacobians;
            Linearised { structure, f_y, f_z }.read_rows(&mut self.rows);
        }
        let sweep = Sweep { iteration, a: stage.a, rows: &self.rows };
        if first && iteration == Iteration::Modified {
            (0..y.len()).for_each(|j| y[j] = stage.known[j] + stage.a * z[j]);
        }
        // The simple iteration passes an error to and fro between y and z; only two sweeps shrink it.
        for _ in 0..if iteration == Iteration::Simple { 2 } else { 1 } {
            system.stats.iterations += 1;
            system.residual(stage.t, y, z, &mut self.residual);
            finite(&self.residual)?;
            sweep.apply(|j| stage.known[j], &self.residual, y, z);
        }
        Ok(())
    }

    /// The larger of the changes in `y` and in `h z`.
    #[inline]
    fn size_of_correction(
        &mut self,
        system: &System<E>,
        stage: &Stage<'_>,
        y: &[f64],
        z: &[f64],
    ) -> f64 {
        let reach = &mut self.residual;
        for j in 0..y.len() {
            let ahead = if system.fixed_step.is_some() { stage.h * z[j] } else { 0.0 };
            reach[j] = y[j].abs() + ahead.abs();
        }
        system.weights(stage.h, stage.known, reach, &mut self.weights);
        let [old_y, old_z] = &self.before;
        let mut squares = 0.0;
        for (j, weight) in self.weights.iter().enumerate() {
            let (in_y, in_z) = ((y[j] - old_y[j]).abs(), (stage.h * (z[j] - old_z[j])).abs());
            squares += (weight * if in_y > in_z { in_y } else { in_z }).powi(2);
        }
        (squares / y.len() as f64).sqrt()
    }

    /// Why the sweeps cannot converge near the first guess, if they cannot.
    #[cold]
    fn divergence(&mut self, system: &mut System<E>, stage: &Stage<'_>) -> Option<Failure> {
        let structure = &*system.shared_structure();
        system.jacobians(stage.t, &self.guess[0], &self.guess[1], &mut self.jacobians);
        self.jacobians.make_finite(structure);
        let Jacobians { f_y, f_z, .. } = &self.jacobians;
        let linearised = Linearised { structure, f_y, f_z };
        linearised.read_rows(&mut self.rows);
        let [y, z] = &mut self.before;
        let sweep = Sweep { iteration: self.iteration, a: stage.a, rows: &self.rows };
        let (work, fixed) = ([&mut **y, z, &mut self.residual], system.fixed_step.is_some());
        sweep.divergence(&linearised, work, fixed, self.guess_was_good)
    }
}

#[inline(always)]
fn copy_pair(pair: &mut [impl std::ops::DerefMut<Target = [f64]>; 2], y: &[f64], z: &[f64]) {
    pair[0].copy_from_slice(y);
    pair[1].copy_from_slice(z);
}
