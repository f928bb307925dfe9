//! Urabe's own iteration, `y_1 ← φ(y_1)`, on the formulas as he wrote them.

use crate::control::{Convergence, Verdict};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::keep_finite;
use crate::methods::classical::iteration::{Corrector, Iteration, Stage};
use crate::methods::scheme::{Failure, Step};
use crate::system::{Curvature, Point, System, Vector, norm, relative_weights};

/// Enough for 16 digits at a rate of 0.96.
const MAX_SWEEPS: u32 = 1000;
/// Changes that have grown this much since the least of them will not come back.
const RUNAWAY: f64 = 100.0;
/// What a step with error control may leave unsolved, in tolerances. The second stage magnifies it 32 times.
const SHARE_OF_TOLERANCE: f64 = 0.003;

pub struct Sweeps<E: Equation> {
    /// They stop once no component changes by more than this.
    threshold: f64,
    /// Whether they must meet the tolerance as well.
    controlled: bool,
    slopes: Corrector<E>,
    /// At the end of the step and one step beyond it.
    y: [Vector<E>; 2],
    z: [Vector<E>; 2],
    g: [Vector<E>; 2],
    /// The step after which `y[1]` is a guess for the next; 0 if it is none.
    pub guessed_for: f64,
    change: Vector<E>,
    weights: Vector<E>,
}

impl<E: Equation> Sweeps<E> {
    pub fn new(system: &System<E>, threshold: f64, controlled: bool) -> Self {
        let pair = || [system.vector(), system.vector()];
        Self {
            threshold,
            controlled,
            slopes: Corrector::new(system, Iteration::Newton),
            y: pair(),
            z: pair(),
            g: pair(),
            guessed_for: 0.0,
            change: system.vector(),
            weights: system.vector(),
        }
    }

    pub fn forget(&mut self) {
        self.guessed_for = 0.0;
        self.slopes.forget();
    }

    /// Replaces the predicted stages `x` with the solved ones.
    pub fn solve(
        &mut self,
        system: &mut System<E>,
        curvature: &mut Curvature<E>,
        step: &Step,
        from: &Point<E>,
        x: &mut [[f64; 6]],
    ) -> Result<(), Failure> {
        let h = step.h;
        let same_step = (std::mem::take(&mut self.guessed_for) / h - 1.0).abs() < 1e-9;
        for (j, &[_, _, z_1, z_2, z_0, g_0]) in x.iter().enumerate() {
            self.y[0][j] = if same_step { self.y[1][j] } else { from.y[j] + z_0 + 0.5 * g_0 };
            (self.z[0][j], self.z[1][j]) = (z_1 / h, z_2 / h);
        }
        self.evaluate(system, curvature, step, from, x)?;
        let (mut convergence, mut least) = (Convergence::to_rounding(MAX_SWEEPS), f64::INFINITY);
        loop {
            system.stats.iterations += 1;
            let largest = self.sweep(h, from, x);
            least = least.min(largest);
            relative_weights(&from.y, &self.y[0], &mut self.weights);
            let verdict = convergence.judge(norm(&self.change, &self.weights));
            let done = verdict == Verdict::Converged
                || (largest <= self.threshold && self.meets_tolerance(system, h, from));
            if !done && (verdict != Verdict::Continue || largest > RUNAWAY * least) {
                return Err(divergence(h));
            }
            self.evaluate(system, curvature, step, from, x)?;
            if done {
                return Ok(());
            }
        }
    }

    fn meets_tolerance(&mut self, system: &System<E>, h: f64, from: &Point<E>) -> bool {
        system.weights(h, &from.y, &self.y[0], &mut self.weights);
        !self.controlled || norm(&self.change, &self.weights) <= SHARE_OF_TOLERANCE
    }

    /// Evaluates both stages from `y_1`.
    fn evaluate(
        &mut self,
        system: &mut System<E>,
        curvature: &mut Curvature<E>,
        step: &Step,
        from: &Point<E>,
        x: &mut [[f64; 6]],
    ) -> Result<(), Failure> {
        let h = step.h;
        for (stage, t) in [step.last, step.time(2.0)].into_iter().enumerate() {
            let (y, z, g) = (&self.y[stage], &mut self.z[stage], &mut self.g[stage]);
            self.slopes.solve(system, &Stage { t, h, known: y, a: 0.0 }, &mut self.change, z)?;
            if !curvature.at(system, t, y, z, g) {
                keep_finite(g);
            }
            for (j, x) in x.iter_mut().enumerate() {
                x[2 + stage] = h * z[j];
                if stage == 0 {
                    x[0] = self.y[0][j] - from.y[j];
                    x[1] =
                        32.0 * x[0] - 14.0 * x[4] - 16.0 * x[2] - 2.0 * x[5] + 4.0 * h * (h * g[j]);
                    self.y[1][j] = from.y[j] + x[1];
                }
            }
        }
        Ok(())
    }

    /// Applies `φ` and gives the largest change.
    fn sweep(&mut self, h: f64, from: &Point<E>, x: &[[f64; 6]]) -> f64 {
        let mut largest = 0.0_f64;
        for (j, &[_, _, z_1, z_2, z_0, g_0]) in x.iter().enumerate() {
            let slopes = 101.0 * z_0 + 128.0 * z_1 + 11.0 * z_2;
            let bends = 13.0 * g_0 - h * (h * (40.0 * self.g[0][j] + 3.0 * self.g[1][j]));
            let new = from.y[j] + (slopes + bends) / 240.0;
            self.change[j] = new - std::mem::replace(&mut self.y[0][j], new);
            largest = largest.max(self.change[j].abs());
        }
        largest
    }
}

#[cold]
fn divergence(h: f64) -> Failure {
    let error = Error::new(
        ErrorKind::NoConvergence,
        format!(
            "no convergence: Urabe's fixed-point iteration needs 2 |h f_y| < 1, and diverges at a step of {}",
            Rounded(h.abs())
        ),
        "leave out `fixed_point` to use Newton's method, or take shorter steps",
    );
    Failure::Explained { error, shrink: 0.5 }
}
