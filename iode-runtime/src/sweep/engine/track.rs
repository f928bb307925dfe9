//! Where each lane is, where it is going, and how it lays out its steps.

use super::{Array, array, size};
use crate::driver::{Course, STRETCH};
use crate::equation::Equation;
use crate::numeric::lanes::{Lanes, gather, scatter};
use crate::output::Stats;
use crate::sweep::member::Member;
use crate::system::{self, LEAST_RELATIVE};

/// A step that grows by more than this is still finding its size, and speaks for neither method.
const STILL_GROWING: f64 = 1.25;
/// An explicit attempt that fails outweighs this many steps, as in a single solve's `Setbacks`.
const FAILURE_VOTES: f64 = 3.0;

/// A state and its slope, with one over the tolerance of each component.
pub struct Point<E: Equation, V: Lanes> {
    pub y: Array<E, V>,
    pub z: Array<E, V>,
    pub weights: Array<E, V>,
}

impl<E: Equation, V: Lanes> Point<E, V> {
    pub fn new() -> Self {
        let ones = || array::<E, V>(V::splat(1.0));
        Self { y: ones(), z: ones(), weights: ones() }
    }

    #[inline]
    pub fn unload(&self, lane: usize, point: &mut system::Point<E>) {
        gather(&self.y, lane, &mut point.y);
        gather(&self.z, lane, &mut point.z);
    }
}

/// The extent of one step in each lane.
#[derive(Clone, Copy)]
pub struct Step<V: Lanes> {
    /// The lanes that have a member.
    pub active: V::Mask,
    /// Those whose steps end on their stops.
    pub lands: V::Mask,
    pub h: V,
    pub end: V,
    /// The times at which to evaluate the equation for its two ends.
    pub first: V,
    pub last: V,
}

impl<V: Lanes> Step<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn time(&self, c: f64) -> V {
        if c == 1.0 { self.last } else { self.first.plus_scaled(c, self.last - self.first) }
    }
}

/// Fields mean what those of a [`Member`] do.
pub struct Track<E: Equation, V: Lanes> {
    pub now: Point<E, V>,
    pub t: V,
    first: V,
    pub stop: V,
    last: V,
    /// 1 or -1, and 0 in a free lane.
    pub direction: V,
    pub wanted: V,
    pub max_step: V,
    pub due: V,
    pub rtol: V,
    pub atol: Array<E, V>,
    /// The lanes in which some state would have a tolerance that cannot be met.
    wary: u32,
    /// Since the member was loaded.
    pub steps: V,
    attempts: V,
    pub steps_allowed: V,
    /// Those of the `Seeds`: their `watch`, and the steps at which they are to be reviewed.
    watch: Array<E, V>,
    review_at: V,
    leaning: V,
    patience: V,
}

impl<E: Equation, V: Lanes> Track<E, V> {
    pub fn new() -> Self {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        Self {
            now: Point::new(),
            t: one,
            first: one,
            stop: one,
            last: one,
            direction: zero,
            wanted: one,
            max_step: one,
            due: one,
            rtol: one,
            atol: array::<E, V>(one),
            wary: 0,
            steps: zero,
            attempts: zero,
            steps_allowed: zero,
            watch: array::<E, V>(zero),
            review_at: zero,
            leaning: zero,
            patience: zero,
        }
    }

    pub fn load(&mut self, lane: usize, member: &mut Member<E>) {
        let due = member.due();
        let last = member.discontinuities.time_before(member.stop);
        let allowed = member.checkpoint().saturating_sub(member.system.stats.steps);
        let Member {
            course: Course { system, now, next, first, pace, seeds, .. }, settings, ..
        } = member;
        let tolerance = &system.tolerance;
        tolerance.weights(&now.y, &now.y, &mut next.y);
        scatter(&now.y, lane, &mut self.now.y);
        scatter(&now.z, lane, &mut self.now.z);
        scatter(&next.y, lane, &mut self.now.weights);
        scatter(&tolerance.absolute, lane, &mut self.atol);
        scatter(&seeds.watch, lane, &mut self.watch);
        self.wary |= u32::from(tolerance.may_vanish) << lane;
        for (field, value) in [
            (&mut self.t, now.t),
            (&mut self.first, *first),
            (&mut self.stop, member.stop),
            (&mut self.last, last),
            (&mut self.direction, settings.direction()),
            (&mut self.wanted, pace.wanted),
            (&mut self.max_step, settings.max_step),
            (&mut self.due, due),
            (&mut self.rtol, tolerance.relative),
            (&mut self.steps, 0.0),
            (&mut self.review_at, seeds.steps_left),
            (&mut self.attempts, 0.0),
            (&mut self.steps_allowed, allowed as f64),
            (&mut self.leaning, member.choice.leaning),
            (&mut self.patience, member.choice.patience()),
        ] {
            *field.lane_mut(lane) = value;
        }
    }

    /// Frees the lane, and gives the steps that were taken and rejected in it.
    pub fn unload(&mut self, lane: usize, member: &mut Member<E>) -> Stats {
        member.pace.wanted = self.wanted.lane(lane);
        member.choice.leaning = self.leaning.lane(lane);
        member.seeds.steps_left = self.review_at.lane(lane) - self.steps.lane(lane);
        *self.direction.lane_mut(lane) = 0.0;
        self.wary &= !(1 << lane);
        let steps = self.steps.lane(lane) as usize;
        let rejected = self.attempts.lane(lane) as usize - steps;
        member.system.stats.steps += steps;
        member.system.stats.rejected += rejected;
        Stats { steps, rejected, ..Stats::default() }
    }

    /// One over the tolerance of component `j` at the value `y`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weight(&self, j: usize, y: V) -> V {
        V::splat(1.0) / y.abs().mul_add(self.rtol, self.atol[j])
    }

    /// As `Pace::next_time`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn next_step(&self) -> Step<V> {
        let (distance, h) = ((self.stop - self.t).abs(), self.wanted.smaller(self.max_step));
        let active = self.direction.abs().above(0.0);
        let lands =
            distance.less_equal(h.scaled(STRETCH).smaller(self.max_step.scaled(1.0 + 1e-12)));
        let even = distance.scaled(0.5).smaller(h);
        let end = V::select(lands, self.stop, self.direction.mul_add(even, self.t));
        // A free lane is given a step that keeps its values ordinary, which is the fastest.
        let h = V::select(active, end - self.t, V::splat(1e-30));
        Step { active, lands, h, end, first: self.first, last: V::select(lands, self.last, end) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn advance(&mut self, step: &Step<V>, accepted: V::Mask, ratio: V, to: &Point<E, V>) {
        // A step that was cut short to land somewhere says little against a longer one.
        let kept = self.wanted.only(accepted & step.lands & ratio.above(1.0));
        self.wanted = (step.h.abs() * ratio).larger(kept).smaller(V::splat(f64::MAX));
        self.t.put(accepted, step.end);
        self.first.put(accepted, step.end);
        for j in 0..size::<E>() {
            self.now.y[j].put(accepted, to.y[j]);
            self.now.z[j].put(accepted, to.z[j]);
            self.now.weights[j].put(accepted, to.weights[j]);
        }
        self.steps.count(accepted, 1.0);
        self.attempts = self.attempts + V::splat(1.0);
    }

    /// Where `Seeds::follow` would review them after a step to `to`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_seeds_due(&self, to: &Point<E, V>) -> V::Mask {
        let mut is_due = self.review_at.less_equal(self.steps);
        for j in 0..size::<E>() {
            is_due = is_due | to.y[j].abs().less(self.watch[j]);
        }
        is_due
    }

    /// Reviews them after a step that ends at the time `end`.
    #[inline(never)]
    pub fn review_seeds(
        &mut self,
        lane: usize,
        course: &mut Course<E>,
        end: f64,
        to: &mut Point<E, V>,
    ) {
        let Course { system, now, next, seeds, .. } = course;
        self.now.unload(lane, now);
        to.unload(lane, next);
        (next.t, seeds.steps_left) = (end, self.review_at.lane(lane) - self.steps.lane(lane));
        seeds.review(system, now, next);
        *self.review_at.lane_mut(lane) = self.steps.lane(lane) + seeds.steps_left;
        system.tolerance.weights(&next.y, &next.y, &mut now.y);
        scatter(&now.y, lane, &mut to.weights);
        scatter(&system.tolerance.absolute, lane, &mut self.atol);
        scatter(&seeds.watch, lane, &mut self.watch);
    }

    /// Where `Tolerance::check` would fail.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_unresolved(&self) -> V::Mask {
        let mut unresolved = V::truth(false);
        if self.wary != 0 {
            for j in 0..size::<E>() {
                let y = self.now.y[j].abs();
                let least = y.scaled(LEAST_RELATIVE).larger(V::splat(f64::MIN_POSITIVE));
                unresolved = unresolved | (self.atol[j] + self.rtol * y).less(least);
            }
        }
        unresolved
    }

    /// Counts the steps for and against the other method, and tells where it should take over.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn lean(
        &mut self,
        [accepted, failed]: [V::Mask; 2],
        ratio: V,
        other_is_better: V::Mask,
    ) -> V::Mask {
        let vote = V::select(other_is_better, V::splat(1.0), V::splat(-1.0));
        self.leaning.put(
            accepted & ratio.below(STILL_GROWING),
            (self.leaning + vote).larger(V::splat(0.0)),
        );
        self.leaning.count(failed & other_is_better, FAILURE_VOTES);
        accepted & self.patience.less_equal(self.leaning)
    }
}
