//! Chooses the number of stages.
//!
//! If a step at the tolerance moves the state by `A` tolerances, more stages lengthen it by a root
//! of `A`, at a fixed extra cost. So `A` decides, as long as Newton copes with the longer steps.

use crate::control::log2;

/// How the last step went.
#[derive(Clone, Copy, Default)]
pub struct Report {
    pub iterations: u32,
    /// Newton's rate of contraction.
    pub theta: f64,
    /// The estimated error and the change of the state, both in tolerances.
    pub error: f64,
    pub change: f64,
}

/// `log2(A)` above which 5 stages beat 3, and 7 beat 5: there they lengthen the step 1.8 times,
/// about as much as they add to its cost.
const WORTH_MORE: [f64; 2] = [10.0, 20.0];
/// How far to either side of that the order changes, so that it does not flap.
const HYSTERESIS: f64 = 1.0;
/// Mean Newton iterations up to which stages are added, and beyond which they are dropped: below
/// the limit for 3 stages, and about where the extra ones cost what the longer step gains.
const FEW_ITERATIONS: f64 = 4.5;
const MANY_ITERATIONS: f64 = 7.5;
/// The means reach back about this many steps, so that one odd step changes nothing.
const MEMORY: u32 = 4;
/// Steps that still grow by this much are not yet at the tolerance.
const STILL_GROWING: f64 = 2.0;
/// What two more stages are expected to do to the step: a little less than those 1.8 times.
const STEP_GAIN: f64 = 1.6;

/// The stages that a relative accuracy usually calls for: [`WORTH_MORE`] in round numbers.
#[inline]
pub fn usual_stages(accuracy: f64) -> usize {
    3 + 2 * (usize::from(accuracy < 2e-4) + usize::from(accuracy < 9e-9))
}

pub struct OrderChoice {
    stages: usize,
    fixed: bool,
    fewest: usize,
    /// Accepted steps since the last change.
    age: u32,
    mean_iterations: f64,
    mean_reach: f64,
}

impl OrderChoice {
    #[inline]
    pub fn new(fixed: Option<usize>) -> Self {
        let stages = fixed.unwrap_or(3);
        Self {
            stages,
            fixed: fixed.is_some(),
            fewest: 3,
            age: 0,
            mean_iterations: 0.0,
            mean_reach: 0.0,
        }
    }

    #[inline]
    pub fn stages(&self) -> usize {
        self.stages
    }

    /// The number of stages, if it is not to change.
    #[inline]
    pub fn fixed(&self) -> Option<usize> {
        self.fixed.then_some(self.stages)
    }

    /// Three stages give a multiplier only order 2, so they are not used `above_index_one`.
    #[inline]
    pub fn restart(&mut self, accuracy: f64, above_index_one: bool) {
        if !self.fixed {
            self.fewest = if above_index_one { 5 } else { 3 };
            self.stages = usual_stages(accuracy).max(self.fewest);
        }
        self.age = 0;
    }

    /// Takes an accepted step and the controller's ratio for the next, and gives the ratio to use.
    #[inline]
    pub fn accept(&mut self, report: &Report, ratio: f64) -> f64 {
        if self.fixed {
            return ratio;
        }
        // A tiny error is that of a step which is still growing, or rounding.
        let reach = log2(report.change) - log2(report.error.max(1e-6)) / (self.stages + 1) as f64;
        let weight = if self.age == 0 { 1.0 } else { 1.0 / f64::from(MEMORY) };
        self.mean_iterations += weight * (f64::from(report.iterations) - self.mean_iterations);
        self.mean_reach += weight * (reach - self.mean_reach);
        self.age = self.age.saturating_add(1);
        if self.age < MEMORY || ratio >= STILL_GROWING {
            return ratio;
        }
        let level = self.stages / 2 - 1;
        let worth_more =
            WORTH_MORE.get(level).is_some_and(|bar| self.mean_reach > bar + HYSTERESIS);
        if worth_more && self.mean_iterations < FEW_ITERATIONS {
            (self.stages, self.age) = (self.stages + 2, 0);
            ratio * STEP_GAIN
        } else if self.stages > self.fewest
            && (self.mean_reach < WORTH_MORE[level - 1] - HYSTERESIS
                || self.mean_iterations > MANY_ITERATIONS)
        {
            (self.stages, self.age) = (self.stages - 2, 0);
            ratio / STEP_GAIN
        } else {
            ratio
        }
    }
}
