//! The times at which the timed switches of events change, nearest first.
//!
//! A comparison of `t` with a constant gives its time at once. Any other instance has a timetable.

use super::super::differs;
use super::super::timed::{Timetable, just_after};
use super::roster::Roster;
use crate::equation::{
    Arguments, Instance, Model, Moment, Reading, Runner, Slots, Structure, Whens,
};
use crate::error::Error;
use crate::numeric::Interval;
use crate::output::Stats;
use crate::system::Probe;
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    /// The switch in this slot takes this mode.
    Flip(usize, bool),
    /// A switch of this clock changes.
    Jump(usize),
    /// This clock has been cleared so far, and no step need end here.
    LookOn(usize),
}

/// They sort by time, and at the same time with the looks last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Item {
    rank: i64,
    is_look: bool,
    instance: usize,
    task: Task,
}

/// Maps the bits of floats to integers in the same order, and back.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

struct Clock {
    timetable: Timetable,
    structure: Structure,
    /// Those of the timed switches, as the timetable holds them.
    modes: Vec<f64>,
    ranges: Slots<Interval>,
}

pub struct Agenda {
    direction: f64,
    start: f64,
    end: f64,
    items: BinaryHeap<Reverse<Item>>,
    clocks: Vec<Clock>,
    /// The time of the first item, unless that is a look.
    pub next: f64,
}

impl Agenda {
    pub fn new(direction: f64, (start, end): (f64, f64)) -> Self {
        Self { direction, start, end, items: BinaryHeap::new(), clocks: Vec::new(), next: f64::NAN }
    }

    pub fn clear(&mut self, room: usize) {
        self.items.clear();
        self.items.reserve(room);
        self.clocks.clear();
        self.next = f64::NAN;
    }

    fn time_of(&self, item: &Item) -> f64 {
        f64::from_bits(ordered(item.rank).cast_unsigned()) * self.direction + 0.0
    }

    fn push(&mut self, t: f64, instance: usize, task: Task) {
        if t.is_finite() && (self.end - t) * self.direction >= 0.0 {
            let rank = ordered((t * self.direction + 0.0).to_bits().cast_signed());
            let is_look = matches!(task, Task::LookOn(_));
            self.items.push(Reverse(Item { rank, is_look, instance, task }));
        }
    }

    /// To be called after the items have changed.
    pub fn refresh(&mut self) {
        let first = self.items.peek().filter(|it| !it.0.is_look);
        self.next = first.map_or(f64::NAN, |it| self.time_of(&it.0));
    }

    /// Gives a new instance its slots, holds its timed switches and plans their changes. They are
    /// held as written, or as they are just after `at` if that instant `is_passed`.
    pub fn enrol(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        k: usize,
        at: Moment<'_>,
        is_passed: bool,
    ) -> Result<(), Error> {
        let (site, (t, y, z)) = (roster.site(k), at);
        let is_affine = site.rates.iter().any(|&rate| rate != 0.0);
        // At zero the argument of `t >= c` is exactly `-c`.
        roster.read(whens, k, if is_affine { (0.0, y, z) } else { at })?;
        roster.add_slots(k);
        if !is_affine {
            if site.switches.iter().any(|switch| switch.timed) {
                self.add_clock((whens, roster), k, t, is_passed);
            }
            return Ok(());
        }
        let mut ties = Vec::new();
        for slot in 0..roster.entries[k].slots.len() {
            let rate = site.rates[slot % site.rates.len()];
            let time = -roster.runner.readings[slot].argument * rate;
            if rate == 0.0 || time.is_nan() {
                continue;
            }
            let after = rate * self.direction > 0.0;
            let is_behind = (t - time) * self.direction > 0.0 || (time == t && is_passed);
            roster.modes_mut(k)[slot] = f64::from(after == is_behind);
            if is_behind {
            } else if time == t || time == self.end {
                ties.push((slot, time, after));
            } else {
                self.push(time, k, Task::Flip(slot, after));
            }
        }
        // At the ends of the span it matters whether a comparison is strict.
        for (slot, time, after) in ties {
            let (instance, runner) = roster.split(k);
            runner.read(whens, Instance { modes: &[], ..instance }, (time, y, z))?;
            let Reading { argument, value } = runner.readings[slot];
            let is_strict = argument == 0.0 && value == f64::from(!after);
            if !is_strict && time == t {
                roster.modes_mut(k)[slot] = f64::from(after);
            } else if !is_strict {
                self.push(time, k, Task::Flip(slot, after));
            } else if time != self.end {
                self.push(just_after(t, self.direction, self.end), k, Task::Flip(slot, after));
            }
        }
        Ok(())
    }

    fn add_clock(&mut self, of: (&dyn Whens, &mut Roster), k: usize, t: f64, is_passed: bool) {
        let (whens, roster) = of;
        let (site, slots) = (roster.site(k), roster.entries[k].slots.len());
        let switches = (0..slots).map(|slot| *site.switch(slot)).collect();
        let structure = Structure { switches, ..Structure::UNKNOWN };
        let (timetable, modes) =
            (Timetable::new(&structure, self.direction), vec![f64::NAN; slots]);
        let (clock, ranges) = (self.clocks.len(), Slots::new(Interval::point(f64::NAN)));
        self.clocks.push(Clock { timetable, structure, modes, ranges });
        for slot in (0..slots).filter(|&slot| site.switch(slot).timed) {
            roster.modes_mut(k)[slot] = roster.runner.readings[slot].value;
        }
        let written = roster.modes_mut(k).to_vec();
        if self.wind((whens, roster), k, clock, t).is_some() && !is_passed {
            roster.modes_mut(k).copy_from_slice(&written);
            self.push(just_after(t, self.direction, self.end), k, Task::Jump(clock));
        } else {
            self.push(t, k, Task::LookOn(clock));
        }
    }

    /// Holds the timed switches as they are just after `t`, and gives the first that this changes.
    fn wind(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        k: usize,
        clock: usize,
        t: f64,
    ) -> Option<usize> {
        let (clock, end) = (&mut self.clocks[clock], self.end);
        clock.modes.fill(f64::NAN);
        clock.run((whens, roster), k, |timetable, probe| timetable.restart(probe, t, end));
        let mut first = None;
        for (slot, mode) in roster.modes_mut(k).iter_mut().enumerate() {
            if clock.structure.switches[slot].timed {
                let old = std::mem::replace(mode, clock.modes[slot]);
                first = first.or((differs(*mode, old) && !old.is_nan()).then_some(slot));
            }
        }
        first
    }

    #[inline(always)]
    pub fn may_look(&self) -> bool {
        self.next.is_nan() && !self.clocks.is_empty()
    }

    /// Has the clocks look as far as `horizon`, so that `next` is the first change up to there.
    pub fn look_ahead(&mut self, (whens, roster): (&dyn Whens, &mut Roster), horizon: f64) {
        let endless = (horizon + (horizon - self.start)).clamp(f64::MIN, f64::MAX);
        let endless = just_after(endless, self.direction, self.end).clamp(f64::MIN, f64::MAX);
        let far = if self.end.is_finite() { self.end } else { endless };
        while let Some(&Reverse(item @ Item { task: Task::LookOn(clock), instance, .. })) =
            self.items.peek()
            && (horizon - self.time_of(&item)) * self.direction >= 0.0
        {
            self.items.pop();
            let found = self.clocks[clock].run((whens, roster), instance, |timetable, probe| {
                timetable.look_ahead(probe, far).map(|t| (t, timetable.jumps_at(t)))
            });
            match found {
                Some((t, true)) => self.push(t, instance, Task::Jump(clock)),
                Some((t, false)) => self.push(t, instance, Task::LookOn(clock)),
                None if far == self.end || far.abs() == f64::MAX => {}
                None => self.push(far, instance, Task::LookOn(clock)),
            }
        }
        self.refresh();
    }

    /// Changes the switches of one instance that are due at `t`, and gives it with the first of them.
    pub fn pass(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        t: f64,
    ) -> Option<(usize, Option<usize>)> {
        let (k, mut cause) = (self.items.peek().filter(|_| self.next == t)?.0.instance, None);
        while self.next == t && self.items.peek()?.0.instance == k {
            match self.items.pop()?.0.task {
                Task::Flip(slot, mode) => {
                    roster.modes_mut(k)[slot] = f64::from(mode);
                    cause = cause.or(Some(slot));
                }
                Task::Jump(clock) | Task::LookOn(clock) => {
                    cause = self.wind((whens, roster), k, clock, t);
                    self.push(t, k, Task::LookOn(clock));
                }
            }
            self.refresh();
        }
        Some((k, cause))
    }
}

impl Clock {
    fn run<T>(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        k: usize,
        work: impl FnOnce(&mut Timetable, &mut Probe<'_>) -> T,
    ) -> T {
        let Self { timetable, structure, modes, ranges } = self;
        let (instance, runner) = roster.split(k);
        let model = &Switches { whens, instance, memory: RefCell::new((runner, ranges)) };
        let stats = &mut Stats::default();
        work(timetable, &mut Probe { model, structure, modes, rtol: 0.0, atol: &[], stats })
    }
}

/// An instance as a timetable sees it: an equation with switches and no rows. Its checks do not
/// depend on the time, and were passed when it was enrolled.
struct Switches<'a> {
    whens: &'a dyn Whens,
    instance: Instance<'a>,
    memory: RefCell<(&'a mut Runner, &'a mut Slots<Interval>)>,
}

impl Model for Switches<'_> {
    fn residual(&self, _: Arguments<'_>, _: &mut [f64]) {}
    fn jacobians(&self, _: Arguments<'_>, _: &mut [f64], _: &mut [f64]) {}
    fn time_partial(&self, _: Arguments<'_>, _: &mut [f64]) {}

    fn read_switches(&self, at: Arguments<'_>, out: &mut [Reading]) {
        let (runner, _) = &mut *self.memory.borrow_mut();
        runner.read_timed(self.whens, Instance { modes: at.modes, ..self.instance }, at.t);
        out.copy_from_slice(&runner.readings.values);
    }

    fn enclose_switches(&self, t: Interval, modes: &[f64], out: &mut [Interval]) {
        let (runner, ranges) = &mut *self.memory.borrow_mut();
        _ = runner.enclose(self.whens, Instance { modes, ..self.instance }, t, ranges);
        out.copy_from_slice(&ranges.values);
    }
}
