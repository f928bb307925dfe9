//! Deals with an accepted step: what happened within it, what to keep, and where to go on from.

use super::Course;
use crate::discontinuities::{Finding, Segment};
use crate::equation::Equation;
use crate::error::Error;
use crate::output::Interpolant;
use crate::system::Point;

#[inline(always)]
fn segment<'s, E: Equation>(
    [from, to]: [&'s Point<E>; 2],
    interpolant: &'s Interpolant,
) -> Segment<'s> {
    Segment { from: (from.t, &from.y), to: (to.t, &to.y), polynomial: interpolant.view() }
}

impl<E: Equation> Course<'_, E> {
    /// Whether the step has to be searched on its polynomial.
    #[inline(always)]
    pub fn screen(&mut self) -> bool {
        self.discontinuities.screen(&mut self.system, [&self.now, &self.next])
            || self.watches_whens()
    }

    /// Ends a step that has been screened at its first switch, if it has one. Tells whether it
    /// stands; if not, its size is wanted anew. See `Discontinuities::examine` for `widest_gap`.
    #[inline]
    pub fn examine(&mut self, widest_gap: Option<f64>) -> Result<bool, Error> {
        let step = segment([&self.now, &self.next], &self.interpolant);
        match self.discontinuities.examine(&mut self.system, step, widest_gap)? {
            Finding::Nothing => {}
            Finding::Switch(t) => self.cut_at(t),
            Finding::TakeBack(size) => {
                self.pace.wanted = size;
                return Ok(false);
            }
        }
        if E::HAS_WHENS && self.watches_whens() {
            self.search_whens()?;
        }
        Ok(true)
    }

    /// Ends the step at the first event that acts, if there is one, and moves on to its end. Tells
    /// whether the events there are still to [`act`](Self::act). See `Scheme::KEEPS_STATES`.
    #[inline(never)]
    pub fn search_events_and_move(&mut self, keeps_states: bool) -> Result<bool, Error> {
        let acts = self.search_events()?;
        if let Some(floor) = &mut self.discontinuities.floor {
            let (probe, span) = (self.system.probe(), (self.now.t, self.next.t));
            let is_clipped = floor.lift(&probe, span, &mut self.interpolant, &mut self.next.y);
            self.restart_due |= is_clipped && keeps_states;
        }
        self.record_and_move()?;
        Ok(acts
            || (!self.restart_due
                && self.discontinuities.is_at_boundary()
                && self.reach_event(false)))
    }

    /// Records the step and moves on to its end.
    #[inline]
    pub fn record_and_move(&mut self) -> Result<(), Error> {
        let Self { now, next, .. } = self;
        self.recorder.step((now.t, &now.y), (next.t, &next.y), self.interpolant.view());
        self.move_on();
        self.recorder.check_size()
    }

    #[inline(always)]
    pub fn move_on(&mut self) {
        std::mem::swap(&mut self.now, &mut self.next);
        self.arrive();
    }

    /// Takes `now` as the end of a step.
    #[inline(always)]
    pub fn arrive(&mut self) {
        (self.first, self.drifted) = (self.now.t, true);
        self.restart_due |= self.discontinuities.restarts_at(self.now.t);
    }

    /// Ends the step at `t`, for a restart.
    pub fn cut_at(&mut self, t: f64) {
        let next = &mut self.next;
        if t == self.now.t {
            next.assign(&self.now);
        } else if t != next.t {
            self.interpolant.view().value_and_slope(t, &mut next.y, &mut next.z);
        }
        (next.t, self.restart_due) = (t, true);
    }

    /// Records the events of the step, and tells whether one of them has ended it.
    fn search_events(&mut self) -> Result<bool, Error> {
        let ends_in_reset = self.is_when_found();
        let Some(events) = &mut self.discontinuities.events else { return Ok(false) };
        let step = segment([&self.now, &self.next], &self.interpolant);
        let ending = events.find(step, ends_in_reset)?;
        events.for_each_found(step, &mut |t, number, y| {
            self.discontinuities.floor.iter().for_each(|floor| _ = floor.clip(y));
            self.recorder.event(t, number, y);
        });
        let Some(t) = ending else { return Ok(false) };
        if t != self.next.t {
            self.discontinuities.forget_switch();
        }
        self.cut_at(t);
        Ok(true)
    }

    /// Stops or resets at `now`, as its events ask. Tells whether it has restarted from a reset.
    pub fn act(&mut self) -> Result<bool, Error> {
        self.undo_drift();
        let Some(events) = &mut self.discontinuities.events else { return Ok(false) };
        self.next.y.copy_from_slice(&self.now.y);
        let outcome =
            events.act(self.now.t, &mut self.next.y, self.system.structure().variables)?;
        self.stopped = outcome.stop;
        if outcome.reset {
            self.adopt_reset()?;
        } else {
            self.resume_events();
        }
        Ok(outcome.reset)
    }
}
