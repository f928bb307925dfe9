//! Reaches an event or a switch that lies where the steps cannot get to: at a blow-up or a pole, where the last of
//! the way takes less than the spacing of the times, or on the edge of a root's domain.

use super::Course;
use super::when::whens_of;
use crate::equation::{Equation, Reading, SwitchKind};
use crate::error::Error;
use crate::start::{Occasion, make_consistent};
use crate::system::Probe;

/// Each leg adds this share to the way so far, so none goes far beyond a pole.
const LEG: f64 = 0.5;
/// Enough to get from any tolerance to overflow.
const MOST_LEGS: usize = 3600;

impl<E: Equation> Course<'_, E> {
    /// After a failed attempt on the way to `target`; see `Discontinuities::fall_into_pole`.
    #[cold]
    pub fn fall_into_pole(&mut self, target: f64) -> Result<(), Error> {
        let Self { system, now, discontinuities, first, .. } = self;
        let has_poles = system
            .structure()
            .switches_of(SwitchKind::Pole)
            .any(|k| !system.structure().switches[k].timed);
        if !has_poles || system.fixed_step.is_some() || system.is_above_index_one() {
            return Ok(());
        }
        let left = system.tolerance.accuracy(&now.y) * (now.t - self.start).abs();
        let (at, left) = ((*first, &*now.y, &*now.z), left.min((target - now.t).abs()));
        discontinuities.fall_into_pole(&mut system.probe(), at, left).map_or(Ok(()), Err)
    }

    /// Records the first event within the tolerance ahead of `now`, or if the steps are `stuck`,
    /// within what the tolerance allows of the time. A switch then counts too, as `if r > 0.0` does where
    /// a drop evaporates ever faster. Tells whether `now` has moved there, to `act`.
    #[cold]
    pub fn reach_event(&mut self, stuck: bool) -> bool {
        let may_fire = self.watches_whens() && !(stuck && self.system.sensitivities.is_some());
        let Self { system, now, next, discontinuities, recorder, pace, whens, .. } = self;
        // The derivatives of so sudden a jump are not known.
        let may_switch = stuck && system.structure().has_jumps() && system.sensitivities.is_none();
        if discontinuities.events.is_none() && !may_switch && !may_fire {
            return false;
        }
        let tolerances: Vec<f64> =
            (0..now.y.len()).map(|j| system.probe().tolerance(j, now.y[j])).collect();
        let speed = |j: &usize| now.z[*j].abs() / tolerances[*j];
        let lead = (0..now.y.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        let mut time_left = system.tolerance.accuracy(&now.y) * (now.t - self.start).abs();
        let mut from = now.y.to_vec();
        next.assign(now);
        for j in (0..from.len()).filter(|&j| now.z[j] != 0.0 && !now.z[j].is_nan()) {
            next.y[j] += tolerances[j].copysign(now.z[j] * pace.direction);
        }
        for _ in 0..if stuck { MOST_LEGS } else { 1 } {
            let switches = Self::HAS_SWITCHES
                && may_switch
                && cut_at_switch(&system.probe(), now.t, &from, (&mut next.y, &next.z));
            let own = whens_of(system).zip(whens.as_mut()).filter(|_| may_fire);
            let switches = switches
                | own.is_some_and(|it| {
                    it.1.find_at_once(it.0, (now.t, &from, &next.z), &mut next.y)
                });
            let mut events = discontinuities.events.as_deref_mut();
            let fires =
                events.as_mut().is_some_and(|it| it.find_at_once(now.t, &from, &mut next.y));
            if switches || fires {
                let events = events.filter(|_| fires);
                discontinuities.floor.iter().for_each(|floor| _ = floor.clip(&mut next.y));
                let found = events.iter().flat_map(|it| it.found());
                found.for_each(|number| recorder.event(now.t, number, &next.y));
                // A mark alone must not take the solution beyond its end.
                if stuck && !switches && !events.is_some_and(|it| it.acts()) {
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

/// Moves `to` back to just beyond the first switch on the straight way from `from`, which takes no
/// time. Tells whether there is one.
fn cut_at_switch(probe: &Probe<'_>, t: f64, from: &[f64], (to, z): (&mut [f64], &[f64])) -> bool {
    let mut readings = vec![Reading::default(); probe.modes.len()];
    let mut has_switched = |y: &[f64]| {
        probe.model.read_switches(probe.arguments(t, y, z), &mut readings);
        probe.structure.switches.iter().enumerate().any(|(k, switch)| {
            switch.kind.jumps() && !switch.timed && (readings[k].value - probe.modes[k]).abs() > 0.0
        })
    };
    if has_switched(from) || !has_switched(to) {
        return false;
    }
    let mut before = from.to_vec();
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle: Vec<f64> = before.iter().zip(&*to).map(|(a, b)| a.midpoint(*b)).collect();
        if has_switched(&middle) { &mut *to } else { &mut before }.copy_from_slice(&middle);
    }
    true
}
