//! The resets that `reset_at` asks for, in the order in which the solve meets them.

use super::events::{Reset, bad_reset};
use crate::equation::Names;
use crate::error::Error;
use crate::system::first_not_finite;

/// One call of `reset_at`.
pub struct TimedReset<'a> {
    /// Its number among the events.
    pub number: usize,
    pub times: Vec<f64>,
    pub reset: Reset<'a>,
}

pub struct Schedule<'a> {
    resets: Vec<TimedReset<'a>>,
    /// The time and the reset of each firing that is still to come, the next last.
    firings: Vec<(f64, usize)>,
}

impl<'a> Schedule<'a> {
    pub fn new(mut resets: Vec<TimedReset<'a>>, direction: f64) -> Box<Self> {
        let mut firings = Vec::new();
        for (k, reset) in resets.iter_mut().enumerate().rev() {
            firings.extend(std::mem::take(&mut reset.times).into_iter().map(|t| (t, k)));
        }
        // Adding zero makes -0 and 0 one time. The sort is stable, so the first declared fires first.
        firings.sort_by(|a, b| (b.0 * direction + 0.0).total_cmp(&(a.0 * direction + 0.0)));
        Box::new(Self { resets, firings })
    }

    #[inline]
    pub fn is_due(&self, t: f64) -> bool {
        self.firings.last().is_some_and(|next| next.0 == t)
    }

    /// The number of each event that is due at `t`.
    pub fn due(&self, t: f64) -> impl Iterator<Item = usize> {
        let firings = self.firings.iter().rev().take_while(move |firing| firing.0 == t);
        firings.map(|firing| self.resets[firing.1].number)
    }

    /// Carries them out.
    pub fn act(&mut self, t: f64, y: &mut [f64], names: Names) -> Result<(), Error> {
        while let Some((_, k)) = self.firings.pop_if(|next| next.0 == t) {
            (self.resets[k].reset)(t, y)?;
            if let Some(j) = first_not_finite(y) {
                return Err(bad_reset(self.resets[k].number, &names.name(j), y[j]));
            }
        }
        Ok(())
    }
}
