//! Changes of the state from outside the equation: by a closure, or through a stepper.

use super::Course;
use crate::equation::Equation;
use crate::error::Error;
use crate::start::Occasion;

impl<E: Equation> Course<'_, E> {
    /// Restarts from the state in `next`. If that cannot be made consistent, `now` stays.
    pub(super) fn adopt_reset(&mut self) -> Result<(), Error> {
        if self.system.sensitivities.is_some() {
            return Err(crate::sensitivity::across_reset());
        }
        let arrival = self.now.y.clone();
        self.now.y.copy_from_slice(&self.next.y);
        self.discontinuities.forget_switch();
        (self.restart_due, self.at_jump) = (true, None);
        self.restart(Occasion::Restart).inspect_err(|_| self.now.y = arrival)?;
        self.recorder.reset(self.now.t, &self.now.y);
        self.resume_events();
        Ok(())
    }

    /// Takes up the watch for the closures' events, at a state that no step has reached.
    #[inline]
    pub(super) fn resume_events(&mut self) {
        if let Some(events) = &mut self.discontinuities.events {
            events.resume(self.now.t, &self.now.y);
        }
    }

    #[inline(always)]
    pub fn is_reset_due(&self) -> bool {
        self.is_schedule_due() || self.is_when_due()
    }

    #[inline(always)]
    fn is_schedule_due(&self) -> bool {
        self.discontinuities.schedule.as_ref().is_some_and(|it| it.is_due(self.now.t))
    }

    /// Carries out the resets of `reset_at` and `#[when]` that are due, and restarts.
    pub fn reset_on_schedule(&mut self) -> Result<(), Error> {
        if E::HAS_WHENS && !self.is_schedule_due() {
            return self.fire_whens();
        }
        self.undo_drift();
        let Self { now, next, system, recorder, discontinuities, .. } = self;
        let Some(schedule) = &mut discontinuities.schedule else { return Ok(()) };
        schedule.due(now.t).for_each(|number| recorder.event(now.t, number, &now.y));
        next.y.copy_from_slice(&now.y);
        schedule.act(now.t, &mut next.y, system.structure().variables)?;
        self.adopt_reset()
    }

    /// Replaces the user's state, and restarts.
    pub fn set_state(&mut self, state: &[f64]) -> Result<(), Error> {
        self.next.y.copy_from_slice(&self.now.y);
        self.next.y[..state.len()].copy_from_slice(state);
        self.adopt_reset()
    }
}
