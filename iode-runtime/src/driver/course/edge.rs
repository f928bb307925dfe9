//! Fires an event that lies where the steps cannot get to: at a blow-up or a pole, where the last of
//! the way takes less than the spacing of the times, or on the edge of a root's domain.

use super::Course;
use crate::equation::Equation;
use crate::start::{Occasion, make_consistent};

/// Each leg adds this share to the way so far, so none goes far beyond a pole.
const LEG: f64 = 0.5;
/// Enough to get from any tolerance to overflow.
const MOST_LEGS: usize = 3600;

impl<E: Equation> Course<'_, E> {
    /// Records the first event within the tolerance ahead of `now`, or if the steps are `stuck`,
    /// within what the tolerance allows of the time. Tells whether `now` has moved there, to `act`.
    #[cold]
    pub fn reach_event(&mut self, stuck: bool) -> bool {
        let Self { system, now, next, discontinuities, recorder, pace, .. } = self;
        let Some(events) = &mut discontinuities.events else { return false };
        let tolerances: Vec<f64> =
            (0..now.y.len()).map(|j| system.probe().tolerance(j, now.y[j])).collect();
        let speed = |j: &usize| now.z[*j].abs() / tolerances[*j];
        let lead = (0..now.y.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        let mut time_left = system.tolerance.accuracy(&now.y) * (now.t - self.origin.0).abs();
        let mut from = now.y.to_vec();
        next.assign(now);
        for j in (0..from.len()).filter(|&j| now.z[j] != 0.0 && !now.z[j].is_nan()) {
            next.y[j] += tolerances[j].copysign(now.z[j] * pace.direction);
        }
        for _ in 0..if stuck { MOST_LEGS } else { 1 } {
            if events.find_at_once(now.t, &from, &mut next.y) {
                discontinuities.floor.iter().for_each(|floor| _ = floor.clip(&mut next.y));
                events.found().for_each(|number| recorder.event(now.t, number, &next.y));
                // A mark alone must not take the solution beyond its end.
                if stuck && !events.acts() {
                    return false;
                }
                now.y.copy_from_slice(&next.y);
                recorder.amend(now.t, &now.y, false);
                (self.restart_due, self.drifted) = (true, false);
                return true;
            } else if !stuck || make_consistent(system, next, self.end, Occasion::Restart).is_err()
            {
                return false;
            }
            let time = LEG * ((next.y[lead] - now.y[lead]) / next.z[lead]) * pace.direction;
            time_left -= time;
            if !(time > 0.0 && time_left > 0.0) {
                return false;
            }
            from.copy_from_slice(&next.y);
            (0..from.len()).for_each(|j| next.y[j] += pace.direction * time * next.z[j]);
        }
        false
    }
}
