//! Hands an accepted step to the course, with its polynomial where that is needed.

use super::advance::Taken;
use super::diagnosis::singular_point;
use super::{Driver, OnStep};
use crate::control::Controller;
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::scheme::Scheme;
use crate::start::Occasion;

impl<E: Equation, Sc: Scheme<E>> Driver<'_, E, Sc> {
    #[inline]
    pub(super) fn settle(&mut self, taken: &Taken, on_step: &mut OnStep<'_>) -> Result<(), Error> {
        let searches = taken.folded || self.course.discontinuities.has_searches();
        let has_polynomial = searches || self.course.recorder.wants(self.course.next.t);
        if has_polynomial {
            self.interpolate(taken);
        }
        let course = &mut self.course;
        if searches && !taken.sliver && course.takes_back(Sc::WIDEST_GAP) {
            course.system.stats.rejected += 1;
            (self.controller, course.pace.wanted) = (Controller::default(), taken.step.h.abs());
            return self.scheme.restart(&mut course.system, &course.now).map(|_| ());
        }
        course.system.stats.steps += 1;
        self.scheme.tally(&mut course.system.stats);
        course.restart_due |= taken.sliver;
        if searches {
            self.search_step(taken.folded)?;
        } else if has_polynomial {
            course.record_and_move()?;
        } else {
            course.move_on();
        }

        let course = &mut self.course;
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
    }

    /// Ends the step at the first of a singular point, a switch and an event that acts.
    #[inline(never)]
    fn search_step(&mut self, folded: bool) -> Result<(), Error> {
        let course = &mut self.course;
        let fold = self.branch.as_mut().filter(|_| folded).map(|branch| {
            let polynomial = course.interpolant.view();
            let t = branch.locate(&mut course.system, course.now.t, course.next.t, polynomial);
            course.cut_at(t);
            t
        });
        if course.search_and_move()? {
            return if course.act()? { self.restart_steps(Occasion::Restart) } else { Ok(()) };
        }
        if fold != Some(course.now.t) || course.discontinuities.has_found_switch() {
            return Ok(());
        }
        let now = &course.now;
        Err(singular_point(&mut course.system.probe(), now.t, &now.y, &now.z))
    }
}
