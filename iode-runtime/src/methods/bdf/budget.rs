//! How much error a step may add.
//!
//! The steps are many and each makes all the error that it may. So the allowance shrinks as they go
//! on, and the sum of their errors grows only as the logarithm of their number.

use crate::control::{exp2, log2};

/// Shares of the tolerance, and the steps after which the first has halved. The errors of `n` steps
/// then add up to `12 ln(n / 40)` tolerances at worst, until 4,000 steps reach the least.
const FIRST_SHARE: f64 = 0.3;
const HALVED_AFTER: f64 = 40.0;
const LEAST_SHARE: f64 = 3e-3;
/// The noise of the error estimate in rounding errors: that of a sixth difference, and the most
/// where the equations magnify them, as for `Convergence`.
const LEAST_NOISE: f64 = 20.0;
const MOST_NOISE: f64 = 1e5;

#[derive(Default)]
pub struct Budget {
    /// One rounding error, in tolerances.
    pub rounding: f64,
    /// All so far, whatever restarts came between.
    steps: usize,
    /// Failed attempts, in halves, less a tenth of that for each step: it grows while over a tenth fail.
    setbacks: f64,
    /// Failed attempts, less one for each step.
    streak: u32,
}

impl Budget {
    /// In tolerances.
    pub fn allowed(&self) -> f64 {
        let share = FIRST_SHARE / (1.0 + self.steps as f64 / HALVED_AFTER);
        let noise = LEAST_NOISE * self.rounding;
        // Steps that keep failing may be chasing noise, which no shorter step lessens.
        let suspected = (noise * exp2(self.setbacks)).min(1.0);
        // A point counts as consistent within the whole tolerance, so a step from it may need all.
        let eased = share.max(LEAST_SHARE) * f64::from(1 << self.streak.saturating_sub(2));
        eased.min(1.0).max(noise).max(suspected)
    }

    /// Whether `rounding` should be measured again. It changes only as the state does.
    pub fn is_due(&self) -> bool {
        self.steps.is_multiple_of(16)
    }

    pub fn accept(&mut self) {
        (self.steps, self.streak) = (self.steps + 1, self.streak.saturating_sub(1));
        self.setbacks = (self.setbacks - 0.05).max(0.0);
    }

    pub fn fail(&mut self) {
        self.streak = (self.streak + 1).min(12);
        self.setbacks = (self.setbacks + 0.5).min(log2(MOST_NOISE / LEAST_NOISE));
    }
}
