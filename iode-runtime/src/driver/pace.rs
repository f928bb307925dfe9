//! Lays out the steps in time: their limits, landing on a target, and noticing a stall.

use crate::control::{greater, lesser};
use crate::error::{Error, ErrorKind, Exact, Rounded};
use crate::numeric::{LEAST_STEP, least_step};
use crate::settings::Settings;

/// Seconds of work for a small equation, and more steps than the stored output has room for.
pub const DEFAULT_MAX_STEPS: usize = 10_000_000;
/// A distance of up to this many of the shortest steps leaves the stages of a method no distinct times.
const NO_ROOM_FOR_STAGES: f64 = 64.0;
/// A step is stretched by up to this much to reach its target. At order 8 that costs half the error
/// again, which the safety factor covers.
pub const STRETCH: f64 = 1.05;
/// A distance below this share of a step is covered by following the slope, whose error goes as
/// the square of it and so is below rounding.
const SLIVER: f64 = 1e-9;
/// Progress is judged over this many steps: a hundredth of the default limit, and far more than
/// any one transient takes.
pub const WINDOW: usize = 100_000;

pub struct Pace {
    /// 1 forward in time and -1 backward.
    pub direction: f64,
    /// The size that the next step should have.
    pub wanted: f64,
    max_step: f64,
    fixed_step: Option<f64>,
    /// Fixed steps end on multiples of their size from this time, so that rounding does not add up.
    anchor: f64,
    max_steps: Option<usize>,
    /// The count of steps that the limit is measured from.
    counted_from: usize,
    /// The time at which the current window began, and the advance of the window before.
    window: (f64, f64),
}

impl Pace {
    #[inline]
    pub fn new(settings: &Settings) -> Self {
        Self {
            direction: settings.direction(),
            wanted: f64::INFINITY,
            max_step: settings.max_step,
            fixed_step: settings.fixed_step,
            anchor: settings.start,
            max_steps: settings.max_steps,
            counted_from: 0,
            window: (settings.start, 0.0),
        }
    }

    #[inline]
    pub fn restart(&mut self, t: f64, first_step: f64) {
        (self.anchor, self.wanted) = (t, self.fixed_step.unwrap_or(first_step));
    }

    /// Starts the count of steps afresh, and refuses a limit on their size that rules out `goal`.
    #[inline]
    pub fn begin_run(
        &mut self,
        t: f64,
        goal: f64,
        steps: usize,
        may_stop: bool,
    ) -> Result<(), Error> {
        (self.counted_from, self.window) = (steps, (t, 0.0));
        let largest = self.fixed_step.unwrap_or(self.max_step);
        let needed = if may_stop { 0.0 } else { (goal - t).abs() / largest };
        if t != goal && largest < least_step(t) {
            Err(self.too_fine("is below the resolution of the time", "make it larger"))
        } else if self.max_steps.is_none() && needed > DEFAULT_MAX_STEPS as f64 {
            let detail = format!("means {} steps or more", Rounded(needed));
            Err(self.too_fine(&detail, "make it larger, or allow that many with `max_steps`"))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn too_fine(&self, detail: &str, remedy: &str) -> Error {
        let (name, h) = self.fixed_step.map_or(("max_step", self.max_step), |h| ("fixed_step", h));
        Error::invalid(format!("`{name}` of {} {detail}", Exact(h)), remedy)
    }

    /// The size that is wanted, within its limits.
    #[inline(always)]
    fn allowed(&self, t: f64, wanted: f64) -> f64 {
        greater(lesser(wanted, self.max_step), least_step(t))
    }

    /// How far the next step may reach, with room for a method that looks one step ahead.
    pub fn reach(&self, t: f64, wanted: f64) -> f64 {
        let h = self.allowed(t, wanted);
        (t + self.direction * 2.0 * STRETCH * h).clamp(f64::MIN, f64::MAX)
    }

    /// As far towards `target` as the limit on the size allows.
    pub fn farthest(&self, t: f64, target: f64) -> f64 {
        if (target - t).abs() <= self.max_step {
            target
        } else {
            t + self.direction * self.max_step
        }
    }

    /// Whether `target` is so near that a method could make nothing of the step.
    #[inline]
    pub fn is_sliver(&self, t: f64, target: f64) -> bool {
        let distance = (target - t).abs();
        distance < LEAST_STEP
            || (distance < SLIVER * self.wanted && distance <= NO_ROOM_FOR_STAGES * least_step(t))
    }

    /// Where the next step from `t` should end.
    #[inline]
    pub fn next_time(&self, t: f64, target: f64) -> f64 {
        if let Some(h) = self.fixed_step {
            return self.next_on_grid(t, target, h);
        }
        let distance = (target - t).abs();
        let h = self.allowed(t, self.wanted);
        if distance > 2.0 * h {
            t + self.direction * h
        } else if distance <= (STRETCH * h).min(self.max_step * (1.0 + 1e-12)) {
            target
        } else {
            // Two even steps are better than a long one and a stub.
            t + self.direction * (0.5 * distance).max(least_step(t)).min(distance)
        }
    }

    /// The same for a step that is neither stretched nor evened out.
    pub fn next_as_wanted(&self, t: f64, target: f64) -> f64 {
        let h = self.allowed(t, self.wanted);
        if (target - t).abs() <= h * (1.0 + SLIVER) { target } else { t + self.direction * h }
    }

    fn next_on_grid(&self, t: f64, target: f64, h: f64) -> f64 {
        let rounding = (SLIVER * h).max(4.0 * least_step(t)).min(0.25 * h);
        let passed = (((t - self.anchor).abs() + rounding) / h).floor();
        let next = self.anchor + self.direction * (passed + 1.0) * h;
        if (target - next) * self.direction <= rounding { target } else { next }
    }

    /// Fails when the steps are used up, or plainly will be.
    #[inline]
    pub fn check(&mut self, t: f64, goal: f64, steps: usize) -> Result<(), Error> {
        let taken = steps - self.counted_from;
        if taken >= self.max_steps.unwrap_or(DEFAULT_MAX_STEPS) {
            Err(too_many_steps(taken))
        } else if taken % WINDOW == WINDOW - 1 && self.max_steps.is_none() {
            self.check_progress(t, goal)
        } else {
            Ok(())
        }
    }

    /// A stall is steps that have stopped growing and would need a thousand times the limit.
    #[cold]
    fn check_progress(&mut self, t: f64, goal: f64) -> Result<(), Error> {
        let (advance, previous) = ((t - self.window.0).abs(), self.window.1);
        self.window = (t, advance);
        let needed = (goal - t).abs() / advance * WINDOW as f64;
        if goal.is_infinite() || advance > 2.0 * previous || needed < 1e3 * DEFAULT_MAX_STEPS as f64
        {
            return Ok(());
        }
        let advance = Rounded(advance);
        Err(Error::new(
            ErrorKind::NoProgress,
            format!("no progress: the last {WINDOW} steps advanced the time by only {advance}"),
            "look for chatter or a very fast oscillation there, or set `max_steps` to go on anyway",
        ))
    }
}

#[cold]
fn too_many_steps(steps: usize) -> Error {
    Error::new(
        ErrorKind::TooManySteps,
        format!("too many steps: the limit of {steps} was reached"),
        "raise `max_steps` or loosen the tolerances",
    )
}
