//! The instants at which the equation's own events fire.

use super::Course;
use crate::discontinuities::{ModelEvents, Segment};
use crate::equation::{Equation, Prepared, Whens};
use crate::error::Error;
use crate::start::Occasion;
use crate::system::{Class, System};

#[inline(always)]
pub(super) fn whens_of<E: Equation>(system: &System<E>) -> Option<&dyn Whens> {
    if E::HAS_WHENS { system.equation.equation().whens() } else { None }
}

impl<E: Equation> Course<'_, E> {
    /// A constant for an equation on the stack that has none.
    #[inline(always)]
    fn model_events(&self) -> Option<&ModelEvents> {
        if E::HAS_WHENS { self.whens.as_deref() } else { None }
    }

    /// Whether every step has to be searched for them.
    #[inline(always)]
    pub fn watches_whens(&self) -> bool {
        self.model_events().is_some_and(ModelEvents::watches)
    }

    #[inline(always)]
    pub fn has_when_at(&self, t: f64) -> bool {
        self.model_events().is_some_and(|events| events.stops_at(t))
    }

    /// Whether the search of the step has found one.
    #[inline(always)]
    pub(super) fn is_when_found(&self) -> bool {
        self.model_events().is_some_and(ModelEvents::is_due)
    }

    /// Whether any may fire at `now`. A jump at the end has no restart that would show it.
    #[inline(always)]
    pub(super) fn is_when_due(&self) -> bool {
        self.has_when_at(self.now.t)
            || (self.watches_whens() && self.restart_due && self.now.t == self.end)
    }

    pub fn note_new_parameters(&mut self) {
        self.whens.iter_mut().for_each(|events| events.is_stale = true);
    }

    /// The nearer of `stop` and the next time at which a condition changes.
    #[inline(always)]
    pub(super) fn stop_for_whens(&mut self, stop: f64, all_the_way: bool) -> f64 {
        if !E::HAS_WHENS {
            return stop;
        }
        let Some((whens, events)) = whens_of(&self.system).zip(self.whens.as_mut()) else {
            return stop;
        };
        let (pace, t) = (&self.pace, self.now.t);
        let reach = || if all_the_way { stop } else { pace.reach(t, pace.wanted) };
        events.next_stop(whens, stop, reach)
    }

    /// Ends the step where the first condition turns true.
    #[inline(never)]
    pub(super) fn search_whens(&mut self) -> Result<(), Error> {
        let Self { system, whens: events, now, next, interpolant, .. } = self;
        let Some((whens, events)) = whens_of(system).zip(events.as_mut()) else { return Ok(()) };
        let (from, to) = ((now.t, &*now.y), (next.t, &*next.y));
        if let Some(t) = events.find(whens, Segment { from, to, polynomial: interpolant.view() })? {
            if t != self.next.t {
                self.discontinuities.forget_switch();
            }
            self.cut_at(t);
        }
        Ok(())
    }

    /// Fires what is due at `now`, and restarts.
    pub(super) fn fire_whens(&mut self) -> Result<(), Error> {
        self.note_arrival();
        if self.system.class != Class::Ordinary && !self.gather_whens()? {
            self.store_jump();
        }
        self.undo_drift();
        self.restart(Occasion::Restart)
    }

    /// Tells whether any event is due.
    fn gather_whens(&mut self) -> Result<bool, Error> {
        let Self { system, whens: events, now, .. } = self;
        let Some((whens, events)) = whens_of(system).zip(events.as_mut()) else { return Ok(false) };
        events.arrive(whens, (now.t, &now.y, &now.z)).inspect_err(|_| events.abandon())?;
        Ok(events.is_due())
    }

    /// A restart with all the events that it sets off. Those of the start are only found, since
    /// the record begins before them.
    pub(super) fn restart_with_whens(&mut self, occasion: Occasion) -> Result<(), Error> {
        if occasion != Occasion::Restart {
            self.restart_once(occasion)?;
            let Self { system, whens: events, now, .. } = self;
            let both = whens_of(system).zip(events.as_mut());
            return both.map_or(Ok(()), |it| it.1.enrol(it.0, (now.t, &now.y, &now.z)));
        }
        self.gather_whens()?;
        let Some(mut events) = self.whens.take() else { return self.restart_once(occasion) };
        let arrival = self.now.y.clone();
        let result = self.fire_in_rounds(&mut events);
        if result.is_err() {
            self.now.y = arrival;
            events.abandon();
        } else if !events.fired.is_empty() {
            self.record_firings(&events.fired, &arrival);
        }
        events.depart();
        self.whens = Some(events);
        result.and_then(|()| self.recorder.check_size())
    }

    fn fire_in_rounds(&mut self, events: &mut ModelEvents) -> Result<(), Error> {
        loop {
            if events.is_due() {
                self.fire_round(events)?;
            }
            self.restart_once(Occasion::Restart)?;
            let Self { system, now, .. } = self;
            let Some(whens) = whens_of(system) else { return Ok(()) };
            events.read_again(whens, (now.t, &now.y, &now.z), system.tolerance.relative)?;
            if !events.is_due() {
                return Ok(());
            }
        }
    }

    fn fire_round(&mut self, events: &mut ModelEvents) -> Result<(), Error> {
        let Self { system, now, discontinuities, .. } = self;
        if let Some(mut hook) = system.sensitivities.take() {
            let result = hook.fire(system, now, &events.firings());
            system.sensitivities = Some(hook);
            result?;
        }
        if let Some(closures) = &mut discontinuities.events
            && events.fired.is_empty()
            && !closures.acts()
        {
            // So that a mark on the same threshold is not crossed again by leaving it.
            closures.act(now.t, &mut now.y, system.structure().variables)?;
        }
        discontinuities.forget_switch();
        let Some(whens) = whens_of(system) else { return Ok(()) };
        events.fire((whens, system.structure()), (now.t, &mut now.y, &now.z))
    }

    fn record_firings(&mut self, numbers: &[usize], arrival: &[f64]) {
        let t = self.now.t;
        numbers.iter().for_each(|&number| self.recorder.further_event(t, number, arrival));
        self.recorder.reset(t, &self.now.y);
        self.recorder.restart_slope(t, &self.now.z);
        self.at_jump = None;
        // A closure that resets takes up its watch by itself.
        if !self.discontinuities.events.as_ref().is_some_and(|closures| closures.acts()) {
            self.resume_events();
        }
    }
}
