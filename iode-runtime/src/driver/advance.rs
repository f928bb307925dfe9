//! Takes one step: tries it, shorter and shorter, until the method and the controller accept it.

use super::branch::{Finding, is_long};
use super::diagnosis::{Stuck, diagnose};
use super::{Course, Driver};
use crate::control::{Estimate, greater, lesser};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind};
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::numeric::least_step;
use crate::system::{Class, first_not_finite};

/// Once failures have cut a step to this share, the point that it starts from may be at fault.
const SUSPECT_DRIFT_BELOW: f64 = 1e-3;

/// A step is not retried for the sake of its end if it spans fewer of the shortest steps than this.
const SHORTEST_RETRY: f64 = 1e3;

/// A method may hop to and fro across a root at zero and never fail. After so many steps that is
/// looked for anyway, which costs less than one of them.
const BETWEEN_LOOKS_AT_ROOTS: usize = 32;

/// An accepted step, whose end is in `next`.
pub struct Taken {
    pub step: Step,
    /// The method's own polynomial is of no use for it.
    pub sliver: bool,
    /// It has passed a singular point.
    pub folded: bool,
}

impl<E: Equation, Sc: Scheme<E>> Driver<'_, E, Sc> {
    #[inline]
    pub(super) fn advance(&mut self, goal: f64) -> Result<Taken, Error> {
        let (t, steps) = (self.course.now.t, self.course.system.stats.steps);
        if Course::<E>::HAS_SWITCHES
            && (steps + 1) % BETWEEN_LOOKS_AT_ROOTS == 0
            && self.course.straighten_roots()
        {
            self.restart_scheme()?;
        }
        let Course { system, first, now, .. } = &mut self.course;
        let own_step = self.scheme.own_step(system, *first, now);
        self.course.pace.wanted = own_step.unwrap_or(self.course.pace.wanted);
        let target = self.course.next_stop(goal, false);
        let mut sliver = self.course.take_sliver(target)?;
        if sliver.is_none() && self.course.fears_short_steps() && self.course.is_stub(target) {
            self.recover()?;
            sliver = self.course.take_stub(target);
        }
        if let Some(step) = sliver {
            return Ok(Taken { step, sliver: true, folded: false });
        }
        let mut end = match own_step {
            Some(_) => self.course.pace.next_as_wanted(t, target),
            None => self.course.pace.next_time(t, target),
        };
        let (mut last_failure, first_try) = (None, (end - t).abs());
        loop {
            if !(end - t).is_finite() {
                return Err(endless());
            }
            let step = self.course.step_to(end, target);
            let h = step.h.abs();
            let Course { system, now, next, .. } = &mut self.course;
            next.t = end;
            let attempt = self.scheme.attempt(system, &step, now, next);
            let ratio = match attempt.and_then(|estimate| self.inspect(&step, estimate)) {
                Ok((estimate, folded)) if estimate.error <= 1.0 => {
                    let sliver = self.accept(&step, estimate, end == target);
                    return Ok(Taken { step, sliver, folded });
                }
                Ok((estimate, _)) => self.controller.reject(estimate),
                Err(failure) => self.controller.fail(last_failure.insert(failure).shrink()),
            };
            self.course.system.stats.rejected += 1;
            self.course.pace.wanted = h * ratio;
            if let Some(step) = self.rescue(&step, [target, goal], first_try, &mut last_failure)? {
                return Ok(Taken { step, sliver: true, folded: false });
            }
            end = t + self.course.pace.direction * self.course.pace.wanted;
        }
    }

    /// After the `failed` attempt, mends what a shorter one would not. Gives a step along the slope
    /// if that is the way on, and else leaves the size to try in the pace.
    #[inline(never)]
    fn rescue(
        &mut self,
        failed: &Step,
        [target, goal]: [f64; 2],
        first_try: f64,
        failure: &mut Option<Failure>,
    ) -> Result<Option<Step>, Error> {
        let (t, h, wanted) = (self.course.now.t, failed.h.abs(), self.course.pace.wanted);
        if (Course::<E>::HAS_SWITCHES || Self::CAN_FOLD) && self.ease(failure.as_ref()) {
            self.restart_scheme()?;
        }
        if Course::<E>::HAS_SWITCHES {
            self.course.fall_into_pole(target)?;
        }
        if let Some(step) = self.course.rest(goal, h) {
            return Ok(Some(step));
        }
        let end = t + self.course.pace.direction * wanted;
        let is_shorter = wanted >= least_step(t) && (end - t).abs() < h;
        if !is_shorter && self.course.seeds.release(&mut self.course.system) {
            self.course.pace.wanted = h;
        } else if self.course.system.fixed_step.is_some() || !is_shorter {
            // What the method can explain, a restart beyond this point would only put off.
            let may_pass = !matches!(failure, Some(Failure::Explained { .. }));
            let hop = if Course::<E>::IS_IMPLICIT && may_pass {
                self.course.leap(target, h).or_else(|| self.course.hop(target))
            } else {
                None
            };
            return hop.map(Some).ok_or_else(|| self.give_up(h, failure.take()));
        } else if wanted < SUSPECT_DRIFT_BELOW * first_try {
            self.recover()?;
        }
        Ok(None)
    }

    /// After a failed attempt, eases the roots that `now` is at. Tells whether there were any.
    #[cold]
    fn ease(&mut self, failure: Option<&Failure>) -> bool {
        // A derivative that is infinite at the start would only be hidden by that.
        let is_refused = |error: &Error| error.kind() == ErrorKind::NoSensitivities;
        if self.course.system.stats.steps == 0
            && matches!(failure, Some(Failure::Explained { error, .. }) if is_refused(error))
        {
            return false;
        }
        (failure.is_some() && self.course.clamp_boundaries()) | self.course.ease_root_laws()
    }

    /// Picks the size of the next step. Tells whether this one is a [`Taken::sliver`].
    #[inline(always)]
    fn accept(&mut self, step: &Step, estimate: Estimate, landed: bool) -> bool {
        let h = step.h.abs();
        let ratio = self.controller.accept(h, estimate);
        let ratio = self.scheme.accept(&mut self.course.system, step, ratio);
        // A step that was cut short to land somewhere says little against a longer one.
        let kept = if landed && ratio > 1.0 { self.course.pace.wanted } else { 0.0 };
        self.course.pace.wanted = lesser(greater(h * ratio, kept), f64::MAX);
        self.course.system.note_step(h);
        landed && self.course.fears_short_steps() && self.course.project_landing()
    }

    /// Looks at the end of a step that the method is content with, and tells whether it lies beyond
    /// a singular point. A long step may only have cut a sharp bend, so it is first tried shorter.
    #[inline(always)]
    fn inspect(&mut self, step: &Step, estimate: Estimate) -> Result<(Estimate, bool), Failure> {
        let Course { system, now, next, discontinuities, .. } = &mut self.course;
        if let Some(equation) = first_not_finite(&next.y) {
            return Err(Failure::NotFinite { equation });
        }
        if Course::<E>::HAS_SWITCHES
            && estimate.error <= 1.0
            && discontinuities.narrow_roots(system, step, next)
        {
            self.course.follow_widths();
            let restarted = self.restart_scheme();
            return Err(restarted.map_or_else(
                |error| Failure::Explained { error, shrink: 0.0 },
                |()| Failure::NoConvergence { shrink: 0.5 },
            ));
        }
        if !Self::CAN_FOLD {
            return Ok((estimate, false));
        }
        let Some(branch) = self.branch.as_mut().filter(|_| estimate.error <= 1.0) else {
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

    /// An algebraic variable that is off by more than its tolerance fails every step, however short.
    #[cold]
    fn recover(&mut self) -> Result<(), Error> {
        if self.course.undo_drift() {
            self.restart_scheme()?;
        }
        Ok(())
    }

    #[cold]
    fn give_up(&mut self, h: f64, failure: Option<Failure>) -> Error {
        if let Some(error) = self.course.singular_end(h) {
            return error;
        }
        let Course { system, now, origin, .. } = &mut self.course;
        let (origin, fixed) = ((origin.0, &*origin.1), system.fixed_step.is_some());
        let is_index_one = matches!(system.class, Class::IndexOne { hidden: false, .. });
        let (mut probe, t, y, z) = (system.probe(), now.t, &*now.y, &*now.z);
        let stuck = Stuck { t, y, z, origin, h, is_index_one };
        diagnose(&mut probe, &stuck, failure, fixed)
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
