//! Deals with an accepted step: what happened within it, what to keep, and where to go on from.

use super::advance::Taken;
use super::diagnosis::singular_point;
use super::{Driver, Observer};
use crate::control::Controller;
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::scheme::Scheme;
use crate::start::Occasion;

impl<E: Equation, Sc: Scheme<E>, O: Observer<E::State>> Driver<'_, E, Sc, O> {
    #[inline]
    pub(super) fn settle(&mut self, taken: &Taken) -> Result<(), Error> {
        let searches = taken.folded || self.has_searches();
        if searches {
            self.interpolate(taken);
            if self.takes_back(taken)? {
                return Ok(());
            }
        }
        self.system.stats.steps += 1;
        self.scheme.tally(&mut self.system.stats);
        if searches {
            self.search_step(taken.folded)?;
        } else if self.recorder.wants(self.next.t) {
            self.interpolate(taken);
            self.record_and_move()?;
        } else {
            self.move_on(taken.sliver);
        }

        let Self { system, now, .. } = self;
        if O::WATCHES && self.observed.show(&now.y, |y| self.observer.observe(now.t, y)).is_break()
        {
            self.stopped = true;
        }
        if system.fixed_step.is_some() {
            return Ok(());
        }
        system.tolerance.check(&now.y, system.structure().variables)
    }

    #[inline]
    fn interpolate(&mut self, taken: &Taken) {
        let Self { system, now, next, interpolant, .. } = self;
        if !taken.sliver {
            return self.scheme.interpolate(system, &taken.step, now, next, interpolant);
        }
        // A cubic through both ends, but a line for a variable whose slope is not to be trusted.
        let (n, h) = (now.y.len(), taken.step.h);
        let coefficients = interpolant.begin(now.t, h, &[0.0, 1.0, 0.0], n);
        for j in 0..n {
            let (change, first, last) = (next.y[j] - now.y[j], h * now.z[j], h * next.z[j]);
            let bent =
                system.indices.get(j) == Some(&1) && system.structure().variable_offsets[j] > 0;
            let bends = if bent { [change - first, first + last - 2.0 * change] } else { [0.0; 2] };
            for (order, value) in [now.y[j], change, bends[0], bends[1]].into_iter().enumerate() {
                coefficients[order * n + j] = value;
            }
        }
        self.restart_due = true;
    }

    #[inline]
    fn record_and_move(&mut self) -> Result<(), Error> {
        let Self { now, next, .. } = self;
        self.recorder.step((now.t, &now.y), (next.t, &next.y), self.interpolant.view());
        self.move_on(false);
        self.recorder.check_size()
    }

    #[inline(always)]
    fn move_on(&mut self, restart: bool) {
        std::mem::swap(&mut self.now, &mut self.next);
        let t = self.now.t;
        (self.first, self.drifted) = (t, true);
        let jumped =
            Self::HAS_SWITCHES && self.timetable.as_ref().is_some_and(|table| table.jumps_at(t));
        let dips =
            Self::HAS_SWITCHES && self.corners.as_ref().is_some_and(|it| it.stop() == Some(t));
        self.restart_due |= restart || jumped || dips || self.breakpoints.last() == Some(&t);
    }

    /// Drops a step that has passed over a dip or a pulse. It is taken again up to the dip, since a stage that
    /// serves the polynomial alone may have met the dip, and no error estimate has seen that stage.
    #[inline]
    fn takes_back(&mut self, taken: &Taken) -> Result<bool, Error> {
        let Self { system, now, next, corners, .. } = self;
        let Some(corners) = corners.as_mut().filter(|_| Self::HAS_SWITCHES) else {
            return Ok(false);
        };
        let h = taken.step.h.abs();
        let (span, widest) = ((now.t, next.t), Sc::WIDEST_GAP * h);
        system.weights(h, &now.y, &next.y, corners.weights_mut());
        if taken.sliver || !corners.find(&system.probe(), span, widest, self.interpolant.view()) {
            return Ok(false);
        }
        system.stats.rejected += 1;
        self.scheme.restart(system, now)?;
        (self.controller, self.pace.wanted) = (Controller::default(), h);
        Ok(true)
    }

    /// Ends the step at the first of a singular point, a switch and an event that acts.
    #[inline(never)]
    fn search_step(&mut self, mut folded: bool) -> Result<(), Error> {
        let start = self.now.t;
        if let Some(branch) = self.branch.as_mut().filter(|_| folded) {
            let t = branch.locate(&mut self.system, start, self.next.t, self.interpolant.view());
            self.cut_at(t);
        }
        if let Some(watch) = self.watch.as_mut().filter(|_| Self::HAS_SWITCHES)
            && let Some(t) = watch.find(
                &self.system.probe(),
                (start, &self.now.y),
                self.next.t,
                self.interpolant.view(),
            )?
        {
            folded = false;
            self.cut_at(t);
        }
        let acted = self.search_events()?;
        self.record_and_move()?;
        if acted {
            self.act()
        } else if folded {
            Err(singular_point(&mut self.system.probe(), self.now.t, &self.now.y, &self.now.z))
        } else {
            Ok(())
        }
    }

    fn cut_at(&mut self, t: f64) {
        let next = &mut self.next;
        if t == self.now.t {
            next.y.copy_from_slice(&self.now.y);
            next.z.copy_from_slice(&self.now.z);
        } else if t != next.t {
            self.interpolant.view().value_and_slope(t, &mut next.y, &mut next.z);
        }
        (next.t, self.restart_due) = (t, true);
    }

    /// Records the events of the step, and tells whether one of them has ended it.
    fn search_events(&mut self) -> Result<bool, Error> {
        let Self { now, next, .. } = self;
        let Some(events) = &mut self.events else { return Ok(false) };
        let polynomial = self.interpolant.view();
        let ending = events.find((now.t, &now.y), (next.t, &next.y), polynomial)?;
        let mut y = None;
        for (t, index) in events.found() {
            let y = y.get_or_insert_with(|| self.system.vector());
            polynomial.value(t, y);
            self.recorder.event(
                t,
                index,
                if t == next.t {
                    &next.y
                } else if t == now.t {
                    &now.y
                } else {
                    y
                },
            );
        }
        let Some(t) = ending else { return Ok(false) };
        if t != next.t {
            self.watch.iter_mut().for_each(|watch| watch.forget());
        }
        self.cut_at(t);
        Ok(true)
    }

    /// Stops or resets at `now`, as its events ask.
    fn act(&mut self) -> Result<(), Error> {
        self.undo_drift();
        let Some(events) = &mut self.events else { return Ok(()) };
        self.next.y.copy_from_slice(&self.now.y);
        let outcome =
            events.act(self.now.t, &mut self.next.y, self.system.structure().variables)?;
        self.stopped = outcome.stop;
        if outcome.reset {
            if self.system.sensitivities.is_some() {
                return Err(crate::sensitivity::across_reset());
            }
            self.now.y.copy_from_slice(&self.next.y);
            self.watch.iter_mut().for_each(|watch| watch.forget());
            self.restart(Occasion::Restart)?;
            self.recorder.reset(self.now.t, &self.now.y);
        }
        self.events.iter_mut().for_each(|events| events.resume(self.now.t, &self.now.y));
        Ok(())
    }
}
