//! The extent of a step, and the ways in which one fails.

use crate::error::Error;

/// The extent of one step.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Its size; negative when time runs backward.
    pub h: f64,
    /// The times at which to evaluate the equation for its two ends. At a breakpoint they lie one
    /// float inside the step, so that the equation is seen from the right side.
    pub first: f64,
    pub last: f64,
    /// The next time at which the steps must stop. Nothing may be evaluated beyond it.
    pub limit: f64,
    /// Whether `limit` is just the end of the span, with no jump known there.
    pub open_ended: bool,
}

impl Step {
    /// The time at which to evaluate the equation for the point at the share `c` of the step.
    #[inline(always)]
    pub fn time(&self, c: f64) -> f64 {
        if c == 1.0 { self.last } else { self.first + c * (self.last - self.first) }
    }
}

/// Why a step could not be computed. The driver tries a shorter one where it may.
#[derive(Debug)]
pub enum Failure {
    /// This equation gave NaN or infinity at a trial point.
    NotFinite { equation: usize },
    /// The implicit equations were not solved; multiply the step by `shrink`.
    NoConvergence { shrink: f64 },
    /// The slope or an algebraic variable could not be followed, as happens at a fold.
    SlopeLost,
    /// The method can say better than the driver why it cannot go on, should a step multiplied by
    /// `shrink` not be allowed. With a `shrink` of 0 none is tried.
    Explained { error: Error, shrink: f64 },
}

impl Failure {
    /// What to multiply the step by for the next try.
    pub fn shrink(&self) -> f64 {
        match self {
            // Nothing tells how far off the step was, so it is cut by more than a rejection does.
            Self::NotFinite { .. } | Self::SlopeLost => 0.25,
            Self::NoConvergence { shrink } | Self::Explained { shrink, .. } => *shrink,
        }
    }
}
