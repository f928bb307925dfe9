//! Takes one step: tries it, shorter and shorter, until the method and the controller accept it.

use super::branch::{Finding, is_long};
use super::diagnosis::{Stuck, diagnose};
use super::{Driver, Observer};
use crate::control::{Estimate, greater, lesser};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind};
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::numeric::least_step;
use crate::numeric::next_float;
use crate::start::singular::ends_span;
use crate::system::first_not_finite;

/// Once failures have cut a step to this share, the point that it starts from may be at fault.
const SUSPECT_DRIFT_BELOW: f64 = 1e-3;

/// A step is not retried for the sake of its end if it spans fewer of the shortest steps than this.
const SHORTEST_RETRY: f64 = 1e3;

/// An accepted step, whose end is in `next`.
pub struct Taken {
    pub step: Step,
    /// The method's own polynomial is of no use for it.
    pub sliver: bool,
    /// It has passed a singular point.
    pub folded: bool,
}

impl<E: Equation, Sc: Scheme<E>, O: Observer<E::State>> Driver<'_, E, Sc, O> {
    #[inline]
    pub(super) fn advance(&mut self, goal: f64) -> Result<Taken, Error> {
        let t = self.now.t;
        let own_step = self.scheme.own_step(&mut self.system, self.first, &self.now);
        self.pace.wanted = own_step.unwrap_or(self.pace.wanted);
        let target = self.next_stop(goal);
        if self.pace.is_sliver(t, target) {
            return Ok(self.follow_slope(target));
        } else if self.is_above_index_one()
            && let Some(taken) = self.prepare_stub(target)?
        {
            return Ok(taken);
        }
        let mut end = match own_step {
            Some(_) => self.pace.next_as_wanted(t, target),
            None => self.pace.next_time(t, target),
        };
        let (mut last_failure, first_try) = (None, (end - t).abs());
        loop {
            if !(end - t).is_finite() {
                return Err(endless());
            }
            let step = self.step_to(end, target);
            let h = step.h.abs();
            self.next.t = end;
            let attempt = self.scheme.attempt(&mut self.system, &step, &self.now, &mut self.next);
            let ratio = match attempt.and_then(|estimate| self.inspect(&step, estimate)) {
                Ok((estimate, folded)) if estimate.error <= 1.0 => {
                    let sliver = self.accept(&step, estimate, end == target);
                    return Ok(Taken { step, sliver, folded });
                }
                Ok((estimate, _)) => self.controller.reject(estimate),
                Err(failure) => self.controller.fail(last_failure.insert(failure).shrink()),
            };
            self.system.stats.rejected += 1;
            self.pace.wanted = h * ratio;
            end = t + self.pace.direction * self.pace.wanted;
            let shorter = self.pace.wanted >= least_step(t) && (end - t).abs() < h;
            if self.system.fixed_step.is_some() || !shorter {
                return Err(self.give_up(h, last_failure));
            } else if self.pace.wanted < SUSPECT_DRIFT_BELOW * first_try {
                self.recover()?;
            }
        }
    }

    /// Picks the size of the next step. Tells whether this one is a [`Taken::sliver`].
    #[inline(always)]
    fn accept(&mut self, step: &Step, estimate: Estimate, landed: bool) -> bool {
        let h = step.h.abs();
        let ratio = self.controller.accept(h, estimate);
        let ratio = self.scheme.accept(&mut self.system, step, ratio);
        // A step that was cut short to land somewhere says little against a longer one.
        let kept = if landed && ratio > 1.0 { self.pace.wanted } else { 0.0 };
        self.pace.wanted = lesser(greater(h * ratio, kept), f64::MAX);
        self.system.note_step(h);
        landed && self.is_above_index_one() && self.project_landing()
    }

    /// The nearest of the goal, a breakpoint, a dip and a timed jump.
    #[inline(always)]
    fn next_stop(&mut self, goal: f64) -> f64 {
        let direction = self.pace.direction;
        let nearer = |a: f64, b: f64| if (a - b) * direction < 0.0 { a } else { b };
        let stop = self.breakpoints.last().map_or(goal, |&breakpoint| nearer(breakpoint, goal));
        let stop = self.corners.as_mut().filter(|_| Self::HAS_SWITCHES).map_or(stop, |corners| {
            self.pace.wanted = self.pace.wanted.min(corners.step_limit(self.now.t));
            corners.stop().map_or(stop, |dip| nearer(dip, stop))
        });
        let Some(timetable) = self.timetable.as_mut().filter(|_| Self::HAS_SWITCHES) else {
            return stop;
        };
        let horizon = nearer(self.pace.reach(self.now.t), stop);
        timetable.look_ahead(&self.system.probe(), horizon).map_or(stop, |jump| nearer(jump, stop))
    }

    #[inline(always)]
    fn step_to(&self, end: f64, target: f64) -> Step {
        let at_breakpoint = self.breakpoints.last() == Some(&target);
        let limit = if at_breakpoint { next_float(target, -self.pace.direction) } else { target };
        let last = if end == target { limit } else { end };
        let open_ended = target == self.end && !at_breakpoint;
        Step { h: end - self.now.t, first: self.first, last, limit, open_ended }
    }

    /// Looks at the end of a step that the method is content with, and tells whether it lies beyond
    /// a singular point. A long step may only have cut a sharp bend, so it is first tried shorter.
    #[inline(always)]
    fn inspect(&mut self, step: &Step, estimate: Estimate) -> Result<(Estimate, bool), Failure> {
        let Self { system, now, next, .. } = self;
        if let Some(equation) = first_not_finite(&next.y) {
            return Err(Failure::NotFinite { equation });
        }
        let Some(branch) = self.branch.as_mut().filter(|_| Self::CAN_FOLD && estimate.error <= 1.0)
        else {
            return Ok((estimate, false));
        };
        let finding = branch.inspect(system, step, now, next);
        let may_shorten =
            system.fixed_step.is_none() && step.h.abs() > SHORTEST_RETRY * least_step(now.t);
        match finding {
            Finding::Leapt => Err(Failure::SlopeLost),
            Finding::OffConstraint if may_shorten => Err(Failure::NoConvergence { shrink: 0.4 }),
            Finding::Folded if may_shorten && is_long(&system.probe(), &now.y, &next.y) => {
                Err(Failure::NoConvergence { shrink: 0.4 })
            }
            _ => Ok((estimate, finding == Finding::Folded)),
        }
    }

    #[cold]
    pub(super) fn follow_slope(&mut self, target: f64) -> Taken {
        let step = self.step_to(target, target);
        self.next.t = target;
        self.next.z.copy_from_slice(&self.now.z);
        for ((next, y), z) in self.next.y.iter_mut().zip(&*self.now.y).zip(&*self.now.z) {
            *next = y + step.h * z;
        }
        if self.is_above_index_one() {
            self.project_landing();
        }
        Taken { step, sliver: true, folded: false }
    }

    #[cold]
    fn give_up(&mut self, h: f64, failure: Option<Failure>) -> Error {
        let (now, origin) = (&self.now, (self.origin.0, &*self.origin.1));
        let times = [origin.0, now.t, self.end];
        if let Some(error) = ends_span(&mut self.system.probe(), times, h, &now.y, &now.z) {
            return error;
        }
        let stuck =
            Stuck { t: now.t, y: &now.y, z: &now.z, origin, h, can_fold: self.branch.is_some() };
        let fixed = self.system.fixed_step.is_some();
        diagnose(&mut self.system.probe(), &stuck, failure, fixed)
    }
}

#[cold]
fn endless() -> Error {
    Error::new(
        ErrorKind::NoProgress,
        "no end: the time has outgrown `f64` and nothing has stopped the solve",
        "give a shorter span, or check the condition that should stop it",
    )
}
