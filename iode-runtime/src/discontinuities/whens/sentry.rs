//! Watches the conditions that read the state, on the polynomial of each step.
//!
//! A switch that changes without turning a condition true changes nothing else, so the search goes
//! on past it and the step stands.

use super::super::{Segment, differs};
use super::roster::Roster;
use crate::equation::{Moment, Reading, SwitchKind, Whens, range_of};
use crate::error::Error;
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, Root, RootSearch, refine};

/// Crossings this many floats apart are simultaneous: two spellings of one threshold round differently.
const SIMULTANEOUS: f64 = 8.0;
/// After this many crossings the step is ended, so that the limit on steps bounds the work.
const MOST_CROSSINGS: usize = 1000;
/// A condition that turns false this soon after firing, as a share of its cycle, has rebounded.
const REBOUND: f64 = 1e-6;
/// The tolerances by which solving for the constraints and the slope may move an argument.
const DRIFT: f64 = 100.0;

/// One end of a switch's range. A comparison has one, which is the upper while it is false.
#[derive(Clone, Copy)]
struct Edge {
    instance: usize,
    slot: usize,
    /// Its position among all modes.
    mode: usize,
    kind: SwitchKind,
    upper: bool,
    /// How far the argument must go beyond it to count.
    slack: f64,
}

impl Edge {
    /// Above zero while the switch keeps its mode and below once it has left by this edge.
    /// The switch's own value settles the sign, so ties go as in the user's function.
    #[inline(always)]
    fn distance(&self, Reading { argument, value }: Reading, mode: f64) -> f64 {
        if value.is_nan() {
            return 1.0;
        }
        let upper = if self.kind == SwitchKind::Sign { mode == 0.0 } else { self.upper };
        let (low, high) = range_of(self.kind, mode);
        let distance = self.slack + if upper { high - argument } else { argument - low };
        if distance > 0.0 && distance < f64::INFINITY && (value == mode || self.slack > 0.0) {
            return distance;
        }
        let has_left = differs(value, mode) && (mode.is_nan() || (value > mode) == upper);
        let size = if distance.is_finite() { distance.abs() } else { 1.0 };
        size.max(f64::MIN_POSITIVE).copysign(if has_left { -1.0 } else { 1.0 })
    }
}

/// A switch that has ended the step.
struct Flip {
    instance: usize,
    slot: usize,
    /// The largest distance that it has had from its edge.
    scale: f64,
    argument: f64,
}

pub struct Sentry {
    /// The instances whose conditions the state can change, in rising order, and their edges.
    listeners: Vec<usize>,
    edges: Vec<Edge>,
    search: RootSearch,
    flips: Vec<Flip>,
    y: Vec<f64>,
    z: Vec<f64>,
    distances: [Vec<f64>; 2],
    reads_slope: bool,
}

struct AlongStep<'a> {
    whens: &'a dyn Whens,
    roster: &'a mut Roster,
    step: Segment<'a>,
    edges: &'a [Edge],
    y: &'a mut [f64],
    z: &'a mut [f64],
    reads_slope: bool,
    crossing: Option<f64>,
    failure: Option<Error>,
}

impl AlongStep<'_> {
    #[inline(always)]
    fn move_to(&mut self, t: f64) {
        if self.reads_slope {
            self.step.polynomial.value_and_slope(t, self.y, self.z);
        }
        self.step.state_at(t, self.y);
    }

    /// Shows the distance from each edge that is `wanted`, by its position.
    #[inline(always)]
    fn measure(
        &mut self,
        t: f64,
        wanted: impl Fn(usize) -> bool,
        mut show: impl FnMut(usize, f64),
    ) {
        self.move_to(t);
        let mut last = usize::MAX;
        for (index, edge) in self.edges.iter().enumerate().filter(|it| wanted(it.0)) {
            if std::mem::replace(&mut last, edge.instance) != edge.instance {
                let (instance, runner) = self.roster.split(edge.instance);
                if let Err(error) = runner.read(self.whens, instance, (t, self.y, self.z)) {
                    self.failure.get_or_insert(error);
                }
            }
            let reading = self.roster.runner.readings[edge.slot];
            show(index, edge.distance(reading, self.roster.modes[edge.mode]));
        }
    }
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.measure(t, |_| true, |index, distance| out[index] = distance);
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let count = self.edges.len();
        let Some(first) = samples.iter().position(|&distance| distance <= 0.0) else {
            return Some(false);
        };
        let (k, resolution) = (first / count, self.step.resolution());
        let row = |k: usize| &samples[k * count..][..count];
        let is_crossed = |index: usize| row(k)[index] <= 0.0;
        let nearest = |k: usize| {
            (0..count).filter(|&it| is_crossed(it)).fold(f64::INFINITY, |a, it| a.min(row(k)[it]))
        };
        let [before, after] = [k.saturating_sub(1), k].map(|k| (times[k], nearest(k)));
        let value_at = |t| {
            let mut nearest = f64::INFINITY;
            self.measure(t, is_crossed, |_, distance| nearest = nearest.min(distance));
            nearest
        };
        self.crossing = Some(refine(value_at, before, after, resolution));
        Some(true)
    }
}

impl Sentry {
    pub fn new(unknowns: usize, reads_slope: bool) -> Self {
        let (listeners, edges, flips, distances) = Default::default();
        let (y, z, search) = (vec![0.0; unknowns], vec![0.0; unknowns], RootSearch::new(0));
        Self { listeners, edges, search, flips, y, z, distances, reads_slope }
    }

    pub fn has_edges(&self) -> bool {
        !self.edges.is_empty()
    }

    pub fn clear(&mut self) {
        self.listeners.clear();
        self.edges.clear();
        self.flips.clear();
    }

    /// Begins or ends the watch on an instance, whose switches have just been held.
    pub fn enlist(&mut self, roster: &Roster, k: usize) {
        let first = self.edges.partition_point(|edge| edge.instance < k);
        match (self.listeners.binary_search(&k), roster.listens(k)) {
            (Ok(position), false) => {
                self.listeners.remove(position);
                self.edges.drain(first..self.edges.partition_point(|edge| edge.instance <= k));
            }
            (Err(position), true) => {
                self.listeners.insert(position, k);
                let slots = roster.entries[k].slots.clone().enumerate();
                let edges = slots.flat_map(|(slot, mode)| {
                    let it = roster.site(k).switch(slot);
                    let count =
                        if it.timed { 0 } else { 1 + usize::from(it.kind != SwitchKind::Sign) };
                    let edge = move |upper| Edge {
                        instance: k,
                        slot,
                        mode,
                        kind: it.kind,
                        upper,
                        slack: 0.0,
                    };
                    [false, true].map(edge).into_iter().take(count)
                });
                self.edges.splice(first..first, edges);
            }
            _ => {}
        }
    }

    /// The time at which the step must end, if a condition turns true within it.
    pub fn find(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        step: Segment<'_>,
    ) -> Result<Option<f64>, Error> {
        let Self { edges, search, flips, y, z, distances: [now, later], reads_slope, .. } = self;
        let (mut start, end, reads_slope) = (step.from.0, step.to.0, *reads_slope);
        search.resize(edges.len());
        for _ in 0..MOST_CROSSINGS {
            flips.clear();
            let (crossing, failure) = (None, None);
            let mut along =
                AlongStep { whens, roster, step, edges, y, z, reads_slope, crossing, failure };
            search.search(&mut along, start, end);
            let Some(mut t) = along.crossing else {
                along.failure.map_or(Ok(()), Err)?;
                return self.pass_step((whens, roster), step).map(|()| None);
            };
            now.resize(edges.len(), 0.0);
            along.evaluate(t, now);
            if edges.len() > 1 {
                let soon = t + (SIMULTANEOUS * least_step(t)).copysign(end - step.from.0);
                let soon = if (soon - t).abs() < (end - t).abs() { soon } else { end };
                later.resize(edges.len(), 0.0);
                along.evaluate(soon, later);
                let crossed = |all: &[f64]| all.iter().filter(|&&it| it <= 0.0).count();
                if crossed(later) > crossed(now) {
                    t = soon;
                    std::mem::swap(now, later);
                }
                along.move_to(t);
            }
            for (index, edge) in edges.iter_mut().enumerate().filter(|it| now[it.0] <= 0.0) {
                let (instance, slot, scale) = (edge.instance, edge.slot, search.scales[index]);
                flips.push(Flip { instance, slot, scale, argument: f64::NAN });
                edge.slack = 0.0;
            }
            for same in flips.chunk_by(|a, b| a.instance == b.instance) {
                let (k, cause) = (same[0].instance, Some(same[0].slot));
                free(edges, roster, k);
                let holds = roster.hold(whens, k, (t, y, z))?;
                let entry = &mut roster.entries[k];
                let stay = entry.gaps.last_time.map_or(f64::INFINITY, |last| (t - last).abs());
                entry.rebounds |= entry.holds && !holds && stay <= REBOUND * entry.gaps.last;
                roster.note(k, t, holds, cause);
            }
            if !roster.due.is_empty() {
                return Ok(Some(t));
            } else if t == end {
                return Ok(None);
            }
            start = t;
        }
        Ok(Some(start))
    }

    /// Deals with a step in which nothing has fired.
    fn pass_step(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        step: Segment<'_>,
    ) -> Result<(), Error> {
        let t = step.to.0;
        for &k in &self.listeners {
            let entry = &roster.entries[k];
            let is_overdue = |last: f64| (t - last).abs() > entry.gaps.last;
            if entry.rebounds
                && entry.holds
                && entry.gaps.are_fading()
                && entry.gaps.last_time.is_some_and(is_overdue)
            {
                return Err(entry.gaps.accumulation(roster.number(k)));
            }
        }
        for edge in self.edges.iter_mut().filter(|edge| edge.slack > 0.0) {
            step.polynomial.value_and_slope(t, &mut self.y, &mut self.z);
            roster.read(whens, edge.instance, (t, step.to.1, &self.z))?;
            let reading = roster.runner.readings[edge.slot];
            if edge.distance(reading, roster.modes[edge.mode]) > 2.0 * edge.slack {
                edge.slack = 0.0;
            }
        }
        Ok(())
    }

    pub fn forget_flips(&mut self) {
        self.flips.clear();
    }

    /// Forgets the flips whose arguments have changed since the last call. So from a call before
    /// the assignments and one after them, those are left that only a drift can take back.
    pub fn keep_untouched(&mut self, (whens, roster): (&dyn Whens, &mut Roster), at: Moment<'_>) {
        self.flips.retain_mut(|flip| {
            let is_read = roster.read(whens, flip.instance, at).is_ok();
            let argument = roster.runner.readings[flip.slot].argument;
            let earlier = std::mem::replace(&mut flip.argument, argument);
            is_read && (earlier.is_nan() || earlier == argument)
        });
    }

    /// Reads the conditions at a consistent point. A switch that has just been crossed stays so if
    /// no more than the drift at this `accuracy` has taken it back, or its event would fire twice.
    pub fn read_again(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        at: Moment<'_>,
        accuracy: f64,
    ) -> Result<(), Error> {
        for flip in &self.flips {
            let edges = self.edges.iter_mut();
            for edge in edges.filter(|it| (it.instance, it.slot) == (flip.instance, flip.slot)) {
                edge.slack = f64::MIN_POSITIVE;
                roster.read(whens, edge.instance, at)?;
                let miss =
                    -edge.distance(roster.runner.readings[edge.slot], roster.modes[edge.mode]);
                let noise = DRIFT * accuracy * flip.scale;
                // The slope of a polynomial is noisy in the next step too.
                let least = if roster.site(edge.instance).reads_slope { noise } else { 0.0 };
                edge.slack = if miss <= noise { least.max(2.0 * miss) } else { 0.0 };
            }
        }
        for edge in self.edges.iter_mut().filter(|edge| edge.slack > 0.0) {
            roster.read(whens, edge.instance, at)?;
            if edge.distance(roster.runner.readings[edge.slot], roster.modes[edge.mode]) <= 0.0 {
                edge.slack = 0.0;
            }
        }
        for &k in &self.listeners {
            free(&self.edges, roster, k);
            let holds = roster.hold(whens, k, at)?;
            roster.note(k, at.0, holds, None);
        }
        Ok(())
    }
}

/// Frees the instance's switches on the state, but for those that have slack.
fn free(edges: &[Edge], roster: &mut Roster, k: usize) {
    let own = &edges[edges.partition_point(|it| it.instance < k)..];
    let own = &own[..own.partition_point(|it| it.instance == k)];
    for both in own.chunk_by(|a, b| a.slot == b.slot) {
        if both.iter().all(|edge| edge.slack == 0.0) {
            roster.modes[both[0].mode] = f64::NAN;
        }
    }
}
