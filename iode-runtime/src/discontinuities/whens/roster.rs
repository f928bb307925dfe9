//! The instances of an equation's events, with the modes of their switches.

use super::super::pile_up::Gaps;
use crate::equation::{
    Direction, EventOutline, Instance, Moment, Runner, Site, Term, Whens, range_of,
};
use crate::error::Error;
use crate::memory;
use std::ops::Range;

pub struct Entry {
    pub site: usize,
    first_round: usize,
    pub slots: Range<usize>,
    terms: Range<usize>,
    /// Its condition, as last read.
    pub holds: bool,
    pub gaps: Gaps,
}

/// An instance whose condition has turned true, and the slot of the switch that has done that.
#[derive(Clone, Copy)]
pub struct Due {
    pub instance: usize,
    pub cause: Option<usize>,
}

pub struct Roster {
    pub outline: &'static EventOutline,
    /// The number of the first event in the source.
    pub first_number: usize,
    pub entries: Vec<Entry>,
    rounds: Vec<usize>,
    pub modes: Vec<f64>,
    /// Those of each instance, by their slots.
    pub terms: Vec<Term>,
    pub runner: Runner,
    /// Those that are to fire at `due_at`.
    pub due: Vec<Due>,
    pub due_at: f64,
    /// The time and the instance of each change of a condition that may yet be taken back.
    pub changes: Vec<(f64, usize)>,
}

impl Roster {
    pub fn new(outline: &'static EventOutline, first_number: usize, runner: Runner) -> Self {
        let (entries, rounds, modes, terms, due, changes) = Default::default();
        Self {
            outline,
            first_number,
            entries,
            rounds,
            modes,
            terms,
            runner,
            due,
            due_at: f64::NAN,
            changes,
        }
    }

    /// Lists the instances anew, with no slots yet. Tells of each whether it was listed before, in
    /// which case it keeps its past.
    pub fn list(&mut self, whens: &dyn Whens) -> Result<Vec<bool>, Error> {
        let (mut entries, mut rounds) = (Vec::new(), Vec::new());
        for (site, it) in self.outline.sites.iter().enumerate() {
            let first = rounds.len();
            self.runner.list(whens, site, &mut rounds)?;
            memory::EQUATION.afford(rounds.len() / it.places.len(), 2 * size_of::<Entry>())?;
            entries.extend((first..rounds.len()).step_by(it.places.len()).map(|first_round| {
                Entry {
                    site,
                    first_round,
                    slots: 0..0,
                    terms: 0..0,
                    holds: false,
                    gaps: Gaps::default(),
                }
            }));
        }
        let mut was_listed = vec![false; if self.entries.is_empty() { 0 } else { entries.len() }];
        // Both lists are sorted by their keys.
        let mut earlier = (0..self.entries.len()).peekable();
        for (entry, was_listed) in entries.iter_mut().zip(&mut was_listed) {
            let depth = self.outline.sites[entry.site].places.len();
            let key = (entry.site, &rounds[entry.first_round..][..depth]);
            let key_of = |k: usize| (self.entries[k].site, self.instance(k).rounds);
            while earlier.next_if(|&k| key_of(k) < key).is_some() {}
            if let Some(k) = earlier.next_if(|&k| key_of(k) == key) {
                let Entry { holds, gaps, .. } = self.entries[k];
                (entry.holds, entry.gaps, *was_listed) = (holds, gaps, true);
            }
        }
        (self.entries, self.rounds) = (entries, rounds);
        self.terms.clear();
        self.modes.clear();
        self.modes.reserve(self.entries.len());
        Ok(was_listed)
    }

    /// Gives the instance a free mode for each slot of the last reading.
    pub fn add_slots(&mut self, k: usize) {
        let first = self.modes.len();
        self.modes.resize(first + self.runner.readings.values.len(), f64::NAN);
        self.entries[k].slots = first..self.modes.len();
    }

    pub fn add_terms(&mut self, whens: &dyn Whens, k: usize, at: Moment<'_>) -> Result<(), Error> {
        if self.site(k).is_affine {
            let (mut terms, (instance, runner)) = (Vec::new(), self.split(k));
            runner.terms(whens, instance, at, &mut terms)?;
            terms.sort_unstable_by_key(|term| term.slot);
            self.entries[k].terms = self.terms.len()..self.terms.len() + terms.len();
            self.terms.append(&mut terms);
        }
        Ok(())
    }

    /// The positions of the terms of one switch, if its argument is affine.
    pub fn terms_of(&self, k: usize, slot: usize) -> Option<Range<usize>> {
        let all = self.entries[k].terms.clone();
        let before =
            |slot| all.start + self.terms[all.clone()].partition_point(|it| it.slot < slot);
        self.site(k).is_affine.then(|| before(slot)..before(slot + 1))
    }

    #[inline(always)]
    pub fn site(&self, k: usize) -> &'static Site {
        &self.outline.sites[self.entries[k].site]
    }

    pub fn number(&self, k: usize) -> usize {
        self.first_number + self.site(k).number
    }

    #[inline(always)]
    pub fn instance(&self, k: usize) -> Instance<'_> {
        let Entry { site, first_round, ref slots, .. } = self.entries[k];
        let rounds = &self.rounds[first_round..][..self.outline.sites[site].places.len()];
        Instance { site, rounds, modes: &self.modes[slots.clone()] }
    }

    #[inline(always)]
    pub fn split(&mut self, k: usize) -> (Instance<'_>, &mut Runner) {
        let Entry { site, first_round, ref slots, .. } = self.entries[k];
        let (rounds, modes) = (&self.rounds[first_round..], &self.modes[slots.clone()]);
        (Instance { site, rounds, modes }, &mut self.runner)
    }

    #[inline(always)]
    pub fn modes_mut(&mut self, k: usize) -> &mut [f64] {
        &mut self.modes[self.entries[k].slots.clone()]
    }

    /// Reads the instance with its switches as they are held.
    #[inline]
    pub fn read(&mut self, whens: &dyn Whens, k: usize, at: Moment<'_>) -> Result<bool, Error> {
        let (instance, runner) = self.split(k);
        runner.read(whens, instance, at)
    }

    /// The same, and holds the free switches on the state at their values.
    pub fn hold(&mut self, whens: &dyn Whens, k: usize, at: Moment<'_>) -> Result<bool, Error> {
        let (holds, site) = (self.read(whens, k, at)?, self.site(k));
        let modes = self.modes[self.entries[k].slots.clone()].iter_mut();
        for (slot, (mode, reading)) in modes.zip(&self.runner.readings.values).enumerate() {
            if !site.switch(slot).timed && (mode.is_nan() || reading.value.is_nan()) {
                *mode = reading.value;
            }
        }
        Ok(holds)
    }

    /// The rate of a switch's argument along the solution, unless it reads the slope.
    pub fn speed(&mut self, whens: &dyn Whens, (k, slot): (usize, usize), at: Moment<'_>) -> f64 {
        let ((instance, runner), along) =
            (self.split(k), Direction { t: 1.0, y: at.2, z: at.2, parameter: None });
        runner.switch_rate(whens, (instance, slot), at, along).unwrap_or(f64::NAN)
    }

    /// Whether the state can change its condition as its timed switches stand.
    pub fn listens(&self, k: usize) -> bool {
        let (site, modes) = (self.site(k), &self.modes[self.entries[k].slots.clone()]);
        let is_live = |(slot, mode): (usize, &f64)| !site.switch(slot).timed && !mode.is_nan();
        site.jumps || modes.iter().enumerate().any(is_live)
    }

    /// Takes note of the condition at `t`. It is due if that has turned true.
    #[inline]
    pub fn note(&mut self, k: usize, t: f64, holds: bool, cause: Option<usize>) {
        if std::mem::replace(&mut self.entries[k].holds, holds) != holds {
            self.changes.push((t, k));
            if holds {
                self.due.push(Due { instance: k, cause });
                self.due_at = t;
            }
        }
    }

    /// Takes back the changes from the latest on, as long as their times `are_undone`.
    pub fn take_back(&mut self, are_undone: impl Fn(f64) -> bool) {
        while let Some((_, k)) = self.changes.pop_if(|change| are_undone(change.0)) {
            self.entries[k].holds ^= true;
        }
        if are_undone(self.due_at) {
            self.due.clear();
        }
    }

    /// Puts those that are due in the order in which the function meets them.
    pub fn sort_due(&mut self) {
        let mut due = std::mem::take(&mut self.due);
        let key =
            |it: &Due| self.site(it.instance).places.iter().zip(self.instance(it.instance).rounds);
        due.sort_unstable_by(|a, b| key(a).cmp(key(b)));
        self.due = due;
    }

    /// For a condition that is true as written: a switch that is on its edge, and beyond which it
    /// would be false.
    pub fn edge_of(
        &mut self,
        whens: &dyn Whens,
        k: usize,
        at: Moment<'_>,
    ) -> Result<Option<usize>, Error> {
        let (site, (instance, runner)) = (self.site(k), self.split(k));
        let mut beyond = vec![f64::NAN; instance.modes.len()];
        if !runner.read(whens, Instance { modes: &beyond, ..instance }, at)? {
            return Ok(None);
        }
        let on_edge = runner.readings.values.iter().enumerate().filter_map(|(slot, reading)| {
            let (low, high) = range_of(site.switch(slot).kind, reading.value);
            let step = f64::from(reading.argument == high) - f64::from(reading.argument == low);
            (step != 0.0 && !reading.value.is_nan()).then_some((slot, reading.value + step))
        });
        let on_edge: Vec<_> = on_edge.collect();
        // One at a time, and then all together.
        for moved in on_edge.chunks(1).chain((on_edge.len() > 1).then_some(&on_edge[..])) {
            beyond.fill(f64::NAN);
            moved.iter().for_each(|&(slot, mode)| beyond[slot] = mode);
            if !runner.read(whens, Instance { modes: &beyond, ..instance }, at)? {
                return Ok(Some(moved[0].0));
            }
        }
        Ok(None)
    }
}
