//! Hands an accepted step to the course, with its polynomial where that is needed.

use super::advance::Taken;
use super::diagnosis::singular_point;
use super::{Driver, OnStep};
use crate::control::Controller;
use crate::equation::Equation;
use crate::error::{Error, ErrorKind};
use crate::methods::scheme::Scheme;
use crate::start::Occasion;

impl<E: Equation, Sc: Scheme<E>> Driver<'_, E, Sc> {
    #[inline]
    pub(super) fn settle(&mut self, taken: &Taken, on_step: &mut OnStep<'_>) -> Result<(), Error> {
        let searches = self.course.screen() || taken.folded;
        if searches {
            self.interpolate(taken);
            if !self.search_step(taken)? {
                return Ok(());
            }
        } else if self.course.recorder.wants(self.course.next.t) {
            self.interpolate(taken);
            self.count(taken);
            self.course.record_and_move()?;
        } else {
            self.count(taken);
            self.course.move_on();
        }

        if self.course.is_reset_due() {
            self.reset_on_schedule()?;
        }

        let course = &mut self.course;
        course.seeds.follow(&mut course.system, &course.next, &course.now);
        let (system, now) = (&course.system, &course.now);
        if on_step.as_mut().is_some_and(|observe| observe(now.t, &now.y).is_break()) {
            course.stopped = true;
        }
        if system.fixed_step.is_some() {
            return Ok(());
        }
        system.tolerance.check(&now.y, system.structure().variables)
    }

    #[inline]
    fn interpolate(&mut self, taken: &Taken) {
        let course = &mut self.course;
        if taken.sliver {
            return course.interpolate_sliver();
        }
        let (from, to, out) = (&course.now, &course.next, &mut course.interpolant);
        self.scheme.interpolate(&mut course.system, &taken.step, from, to, out);
        // The end of a landing has been projected, which has moved the whole polynomial off its start.
        if course.system.is_above_index_one() && course.restart_due {
            out.tilt(from.t, &from.y, &mut course.system.vector());
        }
    }

    #[inline(always)]
    fn count(&mut self, taken: &Taken) {
        self.course.system.stats.steps += 1;
        self.course.system.stats.sliding_steps +=
            usize::from(self.course.system.equation.is_sliding());
        self.scheme.tally(&mut self.course.system.stats);
        self.course.restart_due |= taken.sliver;
    }

    /// Ends the step at the first of a singular point, a switch and an event that acts. Tells
    /// whether it stands.
    #[inline(never)]
    fn search_step(&mut self, taken: &Taken) -> Result<bool, Error> {
        let course = &mut self.course;
        let fold = if Self::CAN_FOLD
            && taken.folded
            && let Some(branch) = &mut self.branch
        {
            let polynomial = course.interpolant.view();
            let t = branch.locate(&mut course.system, course.now.t, course.next.t, polynomial);
            course.cut_at(t);
            Some(t)
        } else {
            None
        };
        let has_stages = !taken.sliver && course.next.t != course.now.t;
        match course.examine(has_stages.then_some(Sc::WIDEST_GAP)) {
            Ok(true) => self.count(taken),
            Ok(false) => {
                course.system.stats.rejected += 1;
                self.controller = Controller::default();
                return self.restart_scheme().map(|()| false);
            }
            Err(error) => return self.end_in_event(error).map(|()| false),
        }
        let course = &mut self.course;
        if course.search_events_and_move(Sc::KEEPS_STATES)? {
            self.act()?;
        } else if fold == Some(course.now.t) && !course.discontinuities.has_found_switch() {
            let (mut probe, now) = (course.system.probe(), &course.now);
            let error = singular_point(&mut probe, now.t, &now.y, &now.z);
            self.end_in_event(error)?;
        }
        Ok(true)
    }

    fn act(&mut self) -> Result<(), Error> {
        if self.course.act()? { self.restart_steps(Occasion::Restart) } else { Ok(()) }
    }

    /// Where the solution ends, an event on that very edge comes before the `error`.
    #[cold]
    pub(super) fn end_in_event(&mut self, error: Error) -> Result<(), Error> {
        use ErrorKind::{NotFinite, SingularPoint, StepTooSmall};
        let is_end = matches!(error.kind(), NotFinite | SingularPoint | StepTooSmall);
        if is_end && self.course.reach_event(true) { self.act() } else { Err(error) }
    }
}
