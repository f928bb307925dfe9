//! Notices when the resets of one event pile up.

use crate::error::{Error, ErrorKind, Rounded};
use crate::numeric::least_step;

/// Gaps between resets that keep shrinking have piled up below this share of the longest, where a
/// bounce is 1e-18 of the first and so lost to rounding.
const PILED_UP: f64 = 1e-9;
/// Below this share, a function that used to rebound and now passes through has lost its rebound
/// to rounding. Gaps that have shrunk by less are no sign of rest.
const LOST_REBOUND: f64 = 1e-3;

pub const REMEDY: &str = "end the solve with `stop_when` before they pile up, or model the state of rest: below a least speed, set the speed to zero and switch to a mode in which it stays so";

/// The times between the resets of one event.
#[derive(Clone, Copy, Default)]
pub struct Gaps {
    pub last_time: Option<f64>,
    last: f64,
    longest: f64,
    /// How many in a row were no longer than the one before.
    shrinking: u32,
}

impl Gaps {
    /// Takes note of a reset by the event with this number.
    #[inline]
    pub fn note(&mut self, t: f64, number: usize) -> Result<(), Error> {
        let Some(last_time) = self.last_time.replace(t) else { return Ok(()) };
        let gap = (t - last_time).abs();
        self.shrinking = if gap <= self.last { self.shrinking + 1 } else { 0 };
        (self.last, self.longest) = (gap, self.longest.max(gap));
        let least = (PILED_UP * self.longest).max(1e3 * least_step(t));
        if self.shrinking >= 3 && gap < least { Err(self.accumulation(number)) } else { Ok(()) }
    }

    pub fn are_fading(&self) -> bool {
        self.shrinking > 0 && self.last < LOST_REBOUND * self.longest
    }

    #[cold]
    pub fn accumulation(&self, number: usize) -> Error {
        let gap = Rounded(self.last);
        Error::new(
            ErrorKind::EventsAccumulate,
            format!(
                "events accumulate: the resets of event {number} have come to be only {gap} apart"
            ),
            REMEDY,
        )
    }
}
