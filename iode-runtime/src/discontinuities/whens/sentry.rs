//! Watches the conditions that read the state, on the polynomial of each step.
//!
//! A switch that changes without turning a condition true changes nothing else, so the search goes
//! on past it and the step stands.

use super::super::Segment;
use super::super::pile_up::REMEDY;
use super::edges::{AlongStep, Edge, measure_all};
use super::roster::Roster;
use crate::equation::{Moment, SwitchKind, Whens};
use crate::error::{Error, ErrorKind};
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, RootSearch};
use std::ops::Range;

/// Crossings this many floats apart are simultaneous: two spellings of one threshold round differently.
const SIMULTANEOUS: f64 = 8.0;
/// After this many crossings the step is ended, so that the limit on steps bounds the work.
const MOST_CROSSINGS: usize = 1000;
/// A speed below this share of the one before, or a way below this share of the longest, is rounding.
const ROUNDING: f64 = 1e-13;
/// The tolerances by which solving for the constraints and the slope may move an argument.
const DRIFT: f64 = 100.0;

/// A switch that has ended the step.
struct Flip {
    instance: usize,
    slot: usize,
    argument: f64,
    /// The rate of the argument on arrival.
    speed: f64,
}

pub struct Sentry {
    /// The instances whose conditions the state can change, in rising order, and their edges.
    listeners: Vec<usize>,
    edges: Vec<Edge>,
    /// The time at which their `last_distance`s were measured, unless something has changed since.
    measured_at: f64,
    /// The positions of those that the present step has to be searched for.
    suspects: Vec<usize>,
    search: RootSearch,
    flips: Vec<Flip>,
    y: Vec<f64>,
    z: Vec<f64>,
    distances: [Vec<f64>; 2],
    reads_slope: bool,
    /// Whether any edge may be pending.
    pub has_pending: bool,
}

impl Sentry {
    pub fn new(unknowns: usize, reads_slope: bool) -> Self {
        let (listeners, edges, suspects, flips, distances) = Default::default();
        let (y, z, search) = (vec![0.0; unknowns], vec![0.0; unknowns], RootSearch::new(0));
        Self {
            listeners,
            edges,
            measured_at: f64::NAN,
            has_pending: false,
            suspects,
            search,
            flips,
            y,
            z,
            distances,
            reads_slope,
        }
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
        let own = edges_of(&self.edges, k);
        self.measured_at = f64::NAN;
        match (self.listeners.binary_search(&k), roster.listens(k)) {
            (Ok(position), false) => {
                self.listeners.remove(position);
                self.edges.drain(own);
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
                        deepest: f64::INFINITY,
                        scale: 0.0,
                        last_distance: 0.0,
                        terms: roster.terms_of(k, slot),
                    };
                    [false, true].map(edge).into_iter().take(count)
                });
                self.edges.splice(own, edges);
            }
            _ => {}
        }
    }

    /// Finds the suspects. An affine argument strays from its chord by no more than its terms do,
    /// which clears most steps from their ends alone.
    fn screen(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        Segment { from, to, polynomial }: Segment<'_>,
    ) -> Result<(), Error> {
        let Self { edges, suspects, z, .. } = self;
        suspects.clear();
        if edges.iter().all(|edge| edge.terms.is_none()) {
            suspects.extend(0..edges.len());
            return Ok(());
        }
        if std::mem::replace(&mut self.measured_at, to.0) != from.0 {
            let note = |_: &Roster, _, edge: &mut Edge, distance| edge.last_distance = distance;
            measure_all((whens, roster), edges, (from.0, from.1, z), note)?;
        }
        let judge = |roster: &Roster, index, edge: &mut Edge, distance: f64| {
            let nearest = std::mem::replace(&mut edge.last_distance, distance).min(distance);
            let Some(terms) = edge.terms.clone() else { return suspects.push(index) };
            let bulges = roster.terms[terms]
                .iter()
                .map(|term| term.weight.abs() * polynomial.bulge(term.unknown, (from.0, to.0)));
            if roster.modes[edge.mode].is_nan() || nearest > bulges.sum() {
                edge.scale = edge.scale.max(distance);
            } else {
                suspects.push(index);
            }
        };
        // A check may fail beyond a crossing, which only the search can tell.
        if measure_all((whens, roster), edges, (to.0, to.1, z), judge).is_err() {
            *suspects = (0..edges.len()).collect();
        }
        // One switch may bring another of its instance to life.
        for position in 0..suspects.len() {
            let k = edges[suspects[position]].instance;
            if position == 0 || edges[suspects[position - 1]].instance != k {
                let (own, index) = (edges_of(edges, k), suspects[position]);
                suspects.extend(own.filter(|&other| other != index));
            }
        }
        suspects.sort_unstable();
        suspects.dedup();
        Ok(())
    }

    /// The time at which the step must end, if a condition turns true within it.
    pub fn find(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        step: Segment<'_>,
    ) -> Result<Option<f64>, Error> {
        let (mut start, end) = (step.from.0, step.to.0);
        self.screen((whens, roster), step)?;
        for _ in 0..MOST_CROSSINGS {
            self.flips.clear();
            let found = match self.suspects.is_empty() {
                true => None,
                false => self.first_crossing((whens, roster), step, start)?,
            };
            let Some(t) = found else { return Ok(None) };
            self.cross((whens, roster), t)?;
            if !roster.due.is_empty() {
                return Ok(Some(t));
            } else if t == end {
                return Ok(None);
            }
            start = t;
        }
        Ok(Some(start))
    }

    /// Searches from `start` on. If it finds a crossing, `y`, `z` and the first `distances` are there.
    fn first_crossing(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        step: Segment<'_>,
        start: f64,
    ) -> Result<Option<f64>, Error> {
        let Self { edges, suspects, search, y, z, distances: [now, later], .. } = self;
        let (end, reads_slope, trusted) = (step.to.0, self.reads_slope, search.trusted_width);
        search.resize(suspects.len());
        search.scales.iter_mut().zip(&*suspects).for_each(|(scale, &it)| *scale = edges[it].scale);
        // A polynomial hides nothing between its samples.
        let are_affine = suspects.iter().all(|&it| edges[it].terms.is_some());
        search.trusted_width = if are_affine { f64::INFINITY } else { trusted };
        let (crossing, failure) = (None, None);
        let mut along = AlongStep {
            whens,
            roster,
            step,
            edges,
            suspects,
            y,
            z,
            reads_slope,
            crossing,
            failure,
        };
        search.search(&mut along, start, end);
        search.trusted_width = if are_affine { trusted } else { search.trusted_width };
        let mut found = along.crossing;
        if let Some(t) = &mut found {
            now.resize(suspects.len(), 0.0);
            along.evaluate(*t, now);
            if suspects.len() > 1 {
                let soon = *t + (SIMULTANEOUS * least_step(*t)).copysign(end - step.from.0);
                let soon = if (soon - *t).abs() < (end - *t).abs() { soon } else { end };
                later.resize(suspects.len(), 0.0);
                along.evaluate(soon, later);
                let crossed = |all: &[f64]| all.iter().filter(|&&it| it <= 0.0).count();
                if crossed(later) > crossed(now) {
                    *t = soon;
                    std::mem::swap(now, later);
                }
                along.move_to(*t);
            }
        } else if let Some(failure) = along.failure {
            return Err(failure);
        }
        search.scales.iter().zip(&*suspects).for_each(|(scale, &it)| edges[it].scale = *scale);
        Ok(found)
    }

    /// Looks along the straight way from the state `from` to `to`, which takes no time. Moves `to`
    /// back to just beyond the first edge, and tells whether there is one.
    pub fn find_at_once(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        (t, from, z): Moment<'_>,
        to: &mut [f64],
    ) -> Result<bool, Error> {
        let Self { edges, distances: [now, _], .. } = self;
        now.resize(edges.len(), 0.0);
        let mut is_beyond = |y: &[f64]| {
            let note = |_: &Roster, index: usize, _: &mut Edge, distance| now[index] = distance;
            measure_all((whens, roster), edges, (t, y, z), note)?;
            Ok::<_, Error>(now.iter().any(|&distance| distance <= 0.0))
        };
        if !is_beyond(to)? {
            return Ok(false);
        }
        let mut before = from.to_vec();
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle: Vec<f64> = before.iter().zip(&*to).map(|(a, b)| a.midpoint(*b)).collect();
            if is_beyond(&middle)? { &mut *to } else { &mut before }.copy_from_slice(&middle);
        }
        is_beyond(to)?;
        (self.y, self.z, self.suspects) =
            (to.to_vec(), z.to_vec(), (0..self.edges.len()).collect());
        self.flips.clear();
        self.cross((whens, roster), t).map(|()| true)
    }

    /// Flips the suspects that the first `distances` show to be crossed.
    fn cross(&mut self, (whens, roster): (&dyn Whens, &mut Roster), t: f64) -> Result<(), Error> {
        let Self { edges, suspects, flips, y, z, distances: [now, _], .. } = self;
        self.measured_at = f64::NAN;
        for (&index, _) in suspects.iter().zip(&*now).filter(|it| *it.1 <= 0.0) {
            let Edge { instance, slot, .. } = edges[index];
            flips.push(Flip { instance, slot, argument: f64::NAN, speed: f64::NAN });
            edges[index].clear();
        }
        for same in flips.chunk_by(|a, b| a.instance == b.instance) {
            let (k, cause) = (same[0].instance, Some(same[0].slot));
            // Its other switches may take new modes too.
            let own = edges_of(edges, k);
            edges[own].iter_mut().for_each(|edge| edge.deepest = f64::INFINITY);
            free(edges, roster, k);
            let holds = roster.hold(whens, k, (t, y, z))?;
            roster.note(k, t, holds, cause);
        }
        Ok(())
    }

    /// Follows the edges that are pending, as far as the time `t` of a step.
    #[cold]
    pub fn follow(
        &mut self,
        (whens, roster): (&dyn Whens, &mut Roster),
        step: Segment<'_>,
        t: f64,
    ) -> Result<(), Error> {
        step.polynomial.value_and_slope(t, &mut self.y, &mut self.z);
        step.state_at(t, &mut self.y);
        for edge in self.edges.iter_mut().filter(|edge| edge.is_pending()) {
            let distance = edge.read((whens, roster), (t, &self.y, &self.z))?;
            let matters = roster.entries[edge.instance].holds && !roster.modes[edge.mode].is_nan();
            if distance > edge.deepest && matters {
                return Err(lost_rebound(roster, edge.instance));
            } else if edge.slack > 0.0 && distance > 2.0 * edge.slack {
                (edge.slack, self.measured_at) = (0.0, f64::NAN);
            }
        }
        self.has_pending = self.edges.iter().any(Edge::is_pending);
        Ok(())
    }

    /// The first time after `at` at which a timer runs out: a comparison of `t` with components
    /// that are at rest. It is watched like any other, but a step that lands there is the more accurate.
    pub fn next_alarm(
        &self,
        (whens, roster): (&dyn Whens, &mut Roster),
        at: Moment<'_>,
        direction: f64,
    ) -> f64 {
        let ((t, y, z), mut first) = (at, f64::NAN);
        for edge in &self.edges {
            let is_at_rest =
                |terms: Range<usize>| roster.terms[terms].iter().all(|it| z[it.unknown] == 0.0);
            if roster.modes[edge.mode].is_nan() || !edge.terms.clone().is_some_and(is_at_rest) {
                continue;
            }
            let speed = roster.speed(whens, (edge.instance, edge.slot), at);
            if speed.is_normal() && roster.read(whens, edge.instance, (0.0, y, z)).is_ok() {
                let time = -roster.runner.readings[edge.slot].argument / speed;
                let is_ahead = (time - t) * direction > SIMULTANEOUS * least_step(t);
                if is_ahead && (first.is_nan() || (time - first) * direction < 0.0) {
                    first = time;
                }
            }
        }
        first
    }

    pub fn forget_flips(&mut self) {
        self.flips.clear();
    }

    /// Forgets the flips whose arguments have changed since the last call. So from a call before
    /// the assignments and one after them, those are left that are still on their edges.
    pub fn keep_untouched(&mut self, (whens, roster): (&dyn Whens, &mut Roster), at: Moment<'_>) {
        self.flips.retain_mut(|flip| {
            let is_read = roster.read(whens, flip.instance, at).is_ok();
            let argument = roster.runner.readings[flip.slot].argument;
            let earlier = std::mem::replace(&mut flip.argument, argument);
            if earlier.is_nan() {
                flip.speed = roster.speed(whens, (flip.instance, flip.slot), at);
            }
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
        self.measured_at = f64::NAN;
        for flip in &self.flips {
            let own = edges_of(&self.edges, flip.instance);
            let reads_slope = roster.site(flip.instance).reads_slope;
            let rebound = -roster.speed(whens, (flip.instance, flip.slot), at) / flip.speed;
            for edge in self.edges[own].iter_mut().filter(|it| it.slot == flip.slot) {
                edge.slack = f64::MIN_POSITIVE;
                let miss = -edge.read((whens, roster), at)?;
                let noise = DRIFT * accuracy * edge.scale;
                // The slope of a polynomial is noisy in the next step too.
                let least = if reads_slope { noise } else { 0.0 };
                edge.slack = if miss <= noise { least.max(2.0 * miss) } else { 0.0 };
                if rebound > ROUNDING && !reads_slope && edge.kind == SwitchKind::Sign {
                    edge.deepest = 2.0 * (edge.slack - miss) + ROUNDING * edge.scale;
                }
                self.has_pending |= edge.is_pending();
            }
        }
        for edge in self.edges.iter_mut().filter(|edge| edge.is_pending()) {
            let distance = edge.read((whens, roster), at)?;
            if distance <= 0.0 {
                edge.clear();
            } else if distance > edge.deepest {
                edge.deepest = f64::INFINITY;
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

fn edges_of(edges: &[Edge], k: usize) -> Range<usize> {
    edges.partition_point(|it| it.instance < k)..edges.partition_point(|it| it.instance <= k)
}

/// Frees the instance's switches on the state, but for those that have slack.
fn free(edges: &[Edge], roster: &mut Roster, k: usize) {
    for both in edges[edges_of(edges, k)].chunk_by(|a, b| a.slot == b.slot) {
        if both.iter().all(|edge| edge.slack == 0.0) {
            roster.modes[both[0].mode] = f64::NAN;
        }
    }
}

#[cold]
fn lost_rebound(roster: &Roster, k: usize) -> Error {
    let (number, text) = (roster.number(k), roster.site(k).text);
    let cause = format!(
        "events accumulate: the rebound from event {number} (`{text}`) is lost in rounding"
    );
    Error::new(ErrorKind::EventsAccumulate, cause, REMEDY)
}
