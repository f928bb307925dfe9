//! The events that an equation marks `#[when]`: finding where their conditions turn true, and
//! firing them.
//!
//! Their switches are apart from the equation's. The `agenda` has those on the time alone, and the
//! `sentry` watches those on the state, of the instances in which they matter.

mod agenda;
mod edges;
mod roster;
mod sentry;

use super::Segment;
use super::events::bad_reset;
use crate::equation::{Firing, Moment, Runner, Structure, Whens};
use crate::error::{Error, ErrorKind};
use crate::settings::Settings;
use agenda::Agenda;
use roster::{Due, Roster};
use sentry::Sentry;

/// The rounds of one instant that are allowed, beyond one for each instance: far more than any
/// model means to have, and still a moment's work.
const SPARE_ROUNDS: usize = 1000;

pub struct ModelEvents {
    roster: Roster,
    agenda: Agenda,
    /// None if no condition reads the state.
    sentry: Option<Box<Sentry>>,
    direction: f64,
    /// Where a timer is expected to run out, or NaN.
    alarm: f64,
    /// Whether the instances must be listed anew, as after a change of the parameters.
    pub is_stale: bool,
    /// The number of each event that has fired at the present instant.
    pub fired: Vec<usize>,
    rounds: usize,
}

impl ModelEvents {
    /// The closures' events come before `first_number`.
    pub fn new(
        whens: &dyn Whens,
        structure: &Structure,
        settings: &Settings,
        first_number: usize,
    ) -> Box<Self> {
        let (outline, direction) = (whens.outline(), settings.direction());
        let runner = Runner::new(outline, settings.state_len, structure.second_order);
        let sites = || outline.sites.iter();
        let listens = sites().any(|site| site.jumps || site.switches.iter().any(|it| !it.timed));
        let sentry = || Sentry::new(structure.variables.len(), sites().any(|it| it.reads_slope));
        Box::new(Self {
            roster: Roster::new(outline, first_number, runner),
            agenda: Agenda::new(direction, (settings.start, settings.end)),
            sentry: listens.then(|| Box::new(sentry())),
            direction,
            alarm: f64::NAN,
            is_stale: false,
            fired: Vec::new(),
            rounds: 0,
        })
    }

    /// Lists the instances and reads them at a consistent point. One that is new is due if it is
    /// true and on its edge. Any other is if it has turned true.
    pub fn enrol(&mut self, whens: &dyn Whens, at: Moment<'_>) -> Result<(), Error> {
        let Self { roster, agenda, sentry, .. } = self;
        let was_listed = roster.list(whens)?;
        agenda.clear(roster.entries.len());
        sentry.iter_mut().for_each(|sentry| sentry.clear());
        for k in 0..roster.entries.len() {
            let is_known = was_listed.get(k) == Some(&true);
            agenda.enrol((whens, roster), k, at, is_known)?;
            roster.add_terms(whens, k, at)?;
            let holds = roster.hold(whens, k, at)?;
            let edge = if holds && !is_known { roster.edge_of(whens, k, at)? } else { None };
            if is_known || edge.is_some() {
                roster.note(k, at.0, holds, edge);
            }
            roster.entries[k].holds = holds;
            sentry.iter_mut().for_each(|sentry| sentry.enlist(roster, k));
        }
        agenda.refresh();
        if let Some(sentry) = sentry {
            self.alarm = sentry.next_alarm((whens, roster), at, self.direction);
        }
        self.is_stale = false;
        Ok(())
    }

    /// Whether every step has to be searched.
    #[inline(always)]
    pub fn watches(&self) -> bool {
        self.sentry.as_ref().is_some_and(|sentry| sentry.has_edges())
    }

    /// Whether a condition may change at `t`, where a step has ended.
    #[inline(always)]
    pub fn stops_at(&self, t: f64) -> bool {
        self.agenda.next == t || self.alarm == t || (self.is_due() && self.roster.due_at == t)
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        !self.roster.due.is_empty()
    }

    /// The nearer of `stop` and the first timed change, as far as the `horizon`.
    #[inline]
    pub fn next_stop(
        &mut self,
        whens: &dyn Whens,
        stop: f64,
        horizon: impl FnOnce() -> f64,
    ) -> f64 {
        if self.agenda.may_look() {
            self.agenda.look_ahead((whens, &mut self.roster), horizon());
        }
        let nearer = |a: f64, b: f64| if (b - a) * self.direction < 0.0 { b } else { a };
        nearer(nearer(stop, self.agenda.next), self.alarm)
    }

    /// The time at which the step must end, if a condition turns true within it.
    pub fn find(&mut self, whens: &dyn Whens, step: Segment<'_>) -> Result<Option<f64>, Error> {
        let Some(sentry) = &mut self.sentry else { return Ok(None) };
        self.roster.changes.clear();
        let mut found = sentry.find((whens, &mut self.roster), step);
        if let (&Ok(end), true) = (&found, sentry.has_pending) {
            found =
                sentry.follow((whens, &mut self.roster), step, end.unwrap_or(step.to.0)).and(found);
        }
        found.inspect_err(|_| self.abandon())
    }

    /// See `Sentry::find_at_once`. A check that fails there leaves the error that the steps have met.
    #[cold]
    pub fn find_at_once(&mut self, whens: &dyn Whens, from: Moment<'_>, to: &mut [f64]) -> bool {
        let Self { sentry, roster, .. } = self;
        sentry
            .as_mut()
            .is_some_and(|it| it.find_at_once((whens, roster), from, to).unwrap_or(false))
    }

    /// Begins an instant: finds what is due there, before the state is made consistent.
    pub fn arrive(&mut self, whens: &dyn Whens, at: Moment<'_>) -> Result<(), Error> {
        let (Self { roster, agenda, sentry, direction, is_stale, .. }, t) = (self, at.0);
        // A closure's event may have ended the step sooner.
        roster.take_back(|time| (time - t) * *direction > 0.0);
        roster.changes.retain(|change| change.0 == t);
        if roster.due.is_empty() {
            sentry.iter_mut().for_each(|sentry| sentry.forget_flips());
        }
        while !*is_stale && let Some((k, cause)) = agenda.pass((whens, roster), t) {
            let holds = roster.hold(whens, k, at)?;
            // A crossing of the same instant may have been noted with the old modes.
            roster.due.retain(|due| holds || due.instance != k);
            roster.note(k, t, holds, cause);
            sentry.iter_mut().for_each(|sentry| sentry.enlist(roster, k));
        }
        Ok(())
    }

    /// Those that are due, in the order of firing.
    pub fn firings(&mut self) -> Vec<Firing<'_>> {
        self.roster.sort_due();
        let firing =
            |due: &Due| Firing { instance: self.roster.instance(due.instance), cause: due.cause };
        self.roster.due.iter().map(firing).collect()
    }

    /// Fires those that are due, on the state `y`.
    pub fn fire(
        &mut self,
        (whens, structure): (&dyn Whens, &Structure),
        (t, y, z): (f64, &mut [f64], &[f64]),
    ) -> Result<(), Error> {
        let Self { roster, sentry, fired, rounds, .. } = self;
        if roster.due.len() > 1 {
            roster.sort_due();
        }
        *rounds += 1;
        if *rounds > SPARE_ROUNDS + roster.entries.len() {
            return Err(endless(roster, roster.due[0].instance));
        }
        let mut watch_flips = |roster: &mut Roster, y: &[f64]| {
            sentry.iter_mut().for_each(|sentry| sentry.keep_untouched((whens, roster), (t, y, z)));
        };
        watch_flips(roster, y);
        for position in 0..roster.due.len() {
            let k = roster.due[position].instance;
            let (number, gaps) = (roster.number(k), &mut roster.entries[k].gaps);
            if *rounds == 1 || gaps.last_time != Some(t) {
                gaps.note(t, number)?;
            }
            let (instance, runner) = roster.split(k);
            let state = runner.assign(whens, instance, (t, y, z))?;
            for (j, (old, &new)) in y.iter_mut().zip(state).enumerate() {
                if !new.is_finite() {
                    return Err(bad_reset(number, &structure.variables.name(j), new));
                } else if *old != new && structure.variable_offsets[j] == 0 {
                    return Err(algebraic(number, &structure.variables.name(j)));
                }
                *old = new;
            }
            fired.push(number);
        }
        roster.due.clear();
        watch_flips(roster, y);
        Ok(())
    }

    /// Reads the conditions at the consistent point of a restart, for another round.
    #[inline]
    pub fn read_again(
        &mut self,
        whens: &dyn Whens,
        at: Moment<'_>,
        rtol: f64,
    ) -> Result<(), Error> {
        if self.is_stale {
            return self.enrol(whens, at);
        } else if let Some(sentry) = &mut self.sentry {
            sentry.read_again((whens, &mut self.roster), at, rtol)?;
            self.alarm = sentry.next_alarm((whens, &mut self.roster), at, self.direction);
        }
        Ok(())
    }

    /// Ends the instant.
    #[inline]
    pub fn depart(&mut self) {
        self.roster.changes.clear();
        self.fired.clear();
        self.rounds = 0;
        self.sentry.iter_mut().for_each(|sentry| sentry.forget_flips());
    }

    /// Goes back to before the step or the instant that has failed, so that another try meets the
    /// same events.
    #[cold]
    pub fn abandon(&mut self) {
        self.roster.take_back(|_| true);
        self.depart();
        self.is_stale = true;
    }
}

#[cold]
fn endless(roster: &Roster, k: usize) -> Error {
    let (number, text) = (roster.number(k), roster.site(k).text);
    Error::new(
        ErrorKind::EventsAccumulate,
        format!(
            "events accumulate: event {number} (`{text}`) is set off again and again at one instant"
        ),
        "make the assignments leave a state in which no further condition turns true",
    )
}

#[cold]
fn algebraic(number: usize, name: &str) -> Error {
    Error::invalid(
        format!("event {number} assigns to `{name}`, which is algebraic"),
        "assign to the variables that determine it",
    )
}
