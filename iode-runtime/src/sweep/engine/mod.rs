//! Takes steps of one method in all lanes at once, each lane with its own size.
//!
//! Lanes go in lockstep, and one that has nothing to do keeps its values under a mask. Nothing that
//! a lane computes may depend on whether another lane made the work necessary.

mod branch;
mod dop853;
mod equations;
mod factors;
mod radau;
mod screen;
mod track;

use super::choice::Kind;
use super::member::{Member, SHORTEST_STEP, Settled};
use crate::control::{Controller, Estimate};
use crate::equation::{Equation, Form};
use crate::linear::Storage;
use crate::numeric::LEAST_STEP;
use crate::numeric::lanes::{self, Lanes, Mask, WithLanes, each_lane, gather};
use crate::output::Stats;
use branch::Branch;
use equations::Equations;
use screen::Screen;
use std::marker::PhantomData;
use track::{Point, Step, Track};

/// One `T` for each unknown.
type Array<E, T> = <<E as Equation>::Storage as Storage>::Array<T>;

#[inline(always)]
const fn size<E: Equation>() -> usize {
    E::STRUCTURE.variables.len()
}

#[inline(always)]
const fn is_explicit<E: Equation>() -> bool {
    matches!(E::STRUCTURE.form, Form::Explicit)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn array<E: Equation, T: Copy + Send>(fill: T) -> Array<E, T> {
    E::Storage::array(size::<E>(), fill)
}

/// Why a member leaves its lane.
#[derive(Clone, Copy)]
pub enum Exit {
    /// It has reached its stop, or a switch.
    Stop,
    OtherMethod,
    Checkpoint,
    Trouble,
}

/// Lanes of some width with some method.
pub trait Engine<E: Equation> {
    /// The number of free lanes.
    fn room(&self) -> usize;
    fn is_empty(&self) -> bool;
    fn load(&mut self, member: Box<Member<E>>);
    /// Takes steps until some member leaves.
    fn run(&mut self, exits: &mut Vec<(Box<Member<E>>, Exit)>);
}

/// A method's verdict on the steps that it has tried.
struct Attempt<V: Lanes> {
    estimate: Estimate<V>,
    /// Where the step could not be computed, and should be halved.
    failed: V::Mask,
    /// Where only the driver can go on.
    hopeless: V::Mask,
}

impl<V: Lanes> Attempt<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(estimate: Estimate<V>) -> Self {
        Self { estimate, failed: V::truth(false), hopeless: V::truth(false) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn passes(&self) -> V::Mask {
        self.estimate.error.less_equal(V::splat(1.0)) & !(self.failed | self.hopeless)
    }
}

/// A method at work in lanes.
trait Scheme<E: Equation, V: Lanes> {
    /// Those of its polynomial, as in an `Interpolant`.
    const NODES: &'static [f64];

    fn new() -> Self;
    /// Forgets the history of one lane.
    fn load(&mut self, lane: usize, member: &Member<E>);
    /// Adds to the counts of a member that leaves. `tally` has its steps in this lane.
    fn tally(&self, lane: usize, tally: &Stats, stats: &mut Stats);
    /// Tries a step, and writes its end with the weights there.
    fn attempt(
        &mut self,
        equations: &mut Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        to: &mut Point<E, V>,
    ) -> Attempt<V>;
    /// Makes the last attempt history in these lanes. Gives the greatest ratio for the next step,
    /// and where the other method would have done better.
    fn accept(&mut self, accepted: V::Mask, step: &Step<V>) -> (V, V::Mask);
    /// Writes the coefficients of the step just accepted, which are of use in the `wanted` lanes.
    fn interpolate(
        &mut self,
        wanted: V::Mask,
        equations: &Equations<E, V>,
        step: &Step<V>,
        ends: [&Point<E, V>; 2],
        out: &mut [V],
    );
}

pub fn new<'a, E: Equation + 'a>(kind: Kind) -> Box<dyn Engine<E> + 'a> {
    struct New<'a, E>(Kind, PhantomData<&'a E>);

    impl<'a, E: Equation> WithLanes for New<'a, E> {
        type Output = Box<dyn Engine<E> + 'a>;

        fn call<V: Lanes>(self) -> Self::Output {
            match self.0 {
                Kind::Radau { stages: 3 } => Lockstep::<E, V, radau::Radau<E, V, 3, 2>>::boxed(),
                Kind::Radau { stages: 5 } => Lockstep::<E, V, radau::Radau<E, V, 5, 3>>::boxed(),
                Kind::Radau { .. } => Lockstep::<E, V, radau::Radau<E, V, 7, 4>>::boxed(),
                Kind::Dop853 if const { is_explicit::<E>() } => {
                    Lockstep::<E, V::Wider, dop853::Dop853<E, V::Wider>>::boxed()
                }
                Kind::Dop853 => unreachable!("no plan has Dop853 for an implicit equation"),
            }
        }
    }

    lanes::with_widest(New(kind, PhantomData)).expect("there is no plan without lanes")
}

struct Lockstep<E: Equation, V: Lanes, Sc> {
    equations: Equations<E, V>,
    track: Track<E, V>,
    next: Point<E, V>,
    scheme: Box<Sc>,
    controller: Controller<V>,
    branch: Option<Box<Branch<E, V>>>,
    screen: Screen<E, V>,
    polynomial: Vec<V>,
    occupied: u32,
}

/// The lanes whose members leave after a round, as bits.
#[derive(Clone, Copy, Default)]
struct Leaving {
    trouble: u32,
    /// Those whose members go on from another point than the end of the step.
    cut: u32,
    /// Those of them that go back to its start, with a size of their own for the next.
    taken_back: u32,
    landed: u32,
    checkpoint: u32,
    other_method: u32,
}

impl Leaving {
    #[inline(always)]
    fn all(self) -> u32 {
        self.trouble | self.cut | self.landed | self.checkpoint | self.other_method
    }

    fn exit(self, lane: usize) -> Exit {
        match 1 << lane {
            bit if self.trouble & bit != 0 => Exit::Trouble,
            bit if (self.cut | self.landed) & bit != 0 => Exit::Stop,
            bit if self.checkpoint & bit != 0 => Exit::Checkpoint,
            _ => Exit::OtherMethod,
        }
    }
}

impl<E: Equation, V: Lanes, Sc: Scheme<E, V>> Lockstep<E, V, Sc> {
    #[inline(never)]
    fn boxed() -> Box<Self> {
        Box::new(Self {
            equations: Equations::new(),
            track: Track::new(),
            next: Point::new(),
            scheme: Box::new(Sc::new()),
            controller: Controller::default(),
            branch: if const { Branch::<E, V>::IS_NEEDED } { Some(Branch::boxed()) } else { None },
            screen: Screen::new(),
            polynomial: vec![V::splat(0.0); (Sc::NODES.len() + 1) * size::<E>()],
            occupied: 0,
        })
    }

    /// One attempt in every lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn round(&mut self) -> Leaving {
        let Self { equations, track, next, scheme, controller, .. } = self;
        let step = track.next_step();
        let mut attempt = scheme.attempt(equations, track, &step, next);
        for j in 0..size::<E>() {
            attempt.failed = attempt.failed | !next.y[j].is_finite();
        }
        if const { Branch::<E, V>::IS_NEEDED }
            && let Some(branch) = &mut self.branch
        {
            branch.inspect(equations, track, &step, next, &mut attempt);
        }
        let accepted = step.active & attempt.passes();
        let (ceiling, other_is_better) = scheme.accept(accepted, &step);
        let mut ratio = controller.next_ratio(step.h, accepted, attempt.estimate).smaller(ceiling);
        if attempt.failed.any() {
            ratio.put(attempt.failed, controller.retry_ratio(attempt.failed, V::splat(0.5)));
        }

        let mut leaving = Leaving::default();
        let mut unclear = V::truth(false);
        let due = accepted & ((step.end - track.due) * track.direction).above(0.0);
        if const { Screen::<E, V>::IS_NEEDED } {
            unclear = self.screen.crossed(accepted, equations, &step, [&track.now, next]);
        }
        let wanted = if Screen::<E, V>::TAKES_SAMPLES { accepted } else { due | unclear };
        if wanted.any() {
            scheme.interpolate(wanted, equations, &step, [&track.now, next], &mut self.polynomial);
            if const { Screen::<E, V>::TAKES_SAMPLES } {
                let polynomial = (Sc::NODES, &*self.polynomial);
                unclear = unclear | self.screen.unclear(accepted, equations, &step, polynomial);
            }
            if (due | unclear).any() {
                leaving = self.settle(step, (due | unclear).bits(), unclear.bits());
            }
        }

        let track = &mut self.track;
        let reviewed = accepted & track.has_seeds_due(&self.next);
        if reviewed.any() {
            for lane in each_lane(reviewed.bits() & !leaving.all()) {
                let course = self.equations.member_mut(lane);
                track.review_seeds(lane, course, step.end.lane(lane), &mut self.next);
            }
        }
        track.advance(&step, accepted, ratio, &self.next);
        let least = track.t.abs().scaled(f64::EPSILON).larger(V::splat(LEAST_STEP));
        let collapsed = !least.scaled(SHORTEST_STEP).less(track.wanted.smaller(track.max_step));
        let landed = accepted & step.lands;
        let trouble = (collapsed & !landed) | attempt.hopeless | track.is_unresolved();
        leaving.trouble |= (step.active & trouble).bits();
        leaving.landed = landed.bits();
        leaving.checkpoint = (accepted & track.steps_allowed.less_equal(track.steps)).bits();
        leaving.other_method =
            track.lean([accepted, attempt.failed], ratio, other_is_better).bits();
        leaving
    }

    /// Has the members of these `lanes` record their steps, and those of `searched` search them.
    #[inline(never)]
    fn settle(&mut self, step: Step<V>, lanes: u32, searched: u32) -> Leaving {
        let mut leaving = Leaving::default();
        for lane in each_lane(lanes) {
            let (member, bit) = (self.equations.member_mut(lane), 1 << lane);
            let (t, h) = (self.track.t.lane(lane), step.h.lane(lane));
            (member.now.t, member.next.t) = (t, step.end.lane(lane));
            member.first = step.first.lane(lane);
            self.track.now.unload(lane, &mut member.now);
            self.next.unload(lane, &mut member.next);
            gather(&self.polynomial, lane, member.interpolant.begin(t, h, Sc::NODES, size::<E>()));
            match member.settle(searched & bit != 0) {
                None => leaving.trouble |= bit,
                Some(Settled::Whole) => *self.track.due.lane_mut(lane) = member.due(),
                Some(Settled::Cut) => leaving.cut |= bit,
                Some(Settled::TakenBack) => {
                    (leaving.cut, leaving.taken_back) =
                        (leaving.cut | bit, leaving.taken_back | bit);
                    *self.track.steps.lane_mut(lane) -= 1.0;
                }
            }
            if searched & bit != 0 {
                self.screen.follow(lane, member);
            }
        }
        leaving
    }
}

impl<E: Equation, V: Lanes, Sc: Scheme<E, V>> Engine<E> for Lockstep<E, V, Sc> {
    fn room(&self) -> usize {
        V::WIDTH - self.occupied.count_ones() as usize
    }

    fn is_empty(&self) -> bool {
        self.occupied == 0
    }

    fn load(&mut self, mut member: Box<Member<E>>) {
        let lane = self.occupied.trailing_ones() as usize;
        self.occupied |= 1 << lane;
        self.track.load(lane, &mut member);
        self.scheme.load(lane, &member);
        self.controller.forget(lane);
        self.branch.iter_mut().for_each(|branch| branch.load(lane, &member));
        self.screen.load(lane, &member);
        self.equations.load(lane, member);
    }

    fn run(&mut self, exits: &mut Vec<(Box<Member<E>>, Exit)>) {
        let leaving = V::apart(
            #[inline(always)]
            || loop {
                let leaving = self.round();
                if leaving.all() != 0 {
                    break leaving;
                }
            },
        );
        for lane in each_lane(leaving.all()) {
            let mut member = self.equations.unload(lane);
            if leaving.cut >> lane & 1 == 0 {
                member.now.t = self.track.t.lane(lane);
                self.track.now.unload(lane, &mut member.now);
                member.arrive();
            }
            if leaving.taken_back >> lane & 1 == 1 {
                *self.track.wanted.lane_mut(lane) = member.pace.wanted;
            }
            let tally = self.track.unload(lane, &mut member);
            self.scheme.tally(lane, &tally, &mut member.system.stats);
            self.branch.iter().for_each(|branch| branch.tally(lane, &mut member.system.stats));
            exits.push((member, leaving.exit(lane)));
        }
        self.occupied &= !leaving.all();
    }
}
