//! One problem of a sweep, and all that is done for it on plain numbers: its starts, the search for
//! its jumps, and its output. These follow the driver's rules with the driver's own parts.
//!
//! A method that gives None has met something that is left to the driver.

use super::choice::{Choice, Kind, Plan};
use crate::control::first_step;
use crate::discontinuities::{Corners, Timetable, Watch};
use crate::driver::{DEFAULT_MAX_STEPS, Problem, SLIVER, TRUST_IN_LAST_STEP, WINDOW};
use crate::equation::{Equation, Form, Prepared};
use crate::numeric::least_step;
use crate::numeric::next_float;
use crate::output::{Interpolant, Labels, Recorder, Saving, Solution};
use crate::settings::Settings;
use crate::start::{Occasion, make_consistent};
use crate::system::{Class, Point, System};

/// A step of fewer of the shortest steps than this is left to the driver.
pub const SHORTEST_STEP: f64 = 64.0;
/// No greater share of a step lies between two stages of either method.
const WIDEST_GAP: f64 = 0.5;

pub struct Member<E: Equation> {
    pub position: usize,
    pub system: System<E>,
    pub settings: Settings,
    given: Point<E>,
    slope_given: bool,
    pub choice: Choice,
    /// The point that has been reached, and the end of the step from it.
    pub now: Point<E>,
    pub next: Point<E>,
    /// The size that the next step should have.
    pub wanted: f64,
    /// The next time to land on.
    pub stop: f64,
    /// The times at which to evaluate the equation for `now` and `stop`; see `Step::first`.
    pub first: f64,
    pub last: f64,
    /// The time of the last checkpoint.
    checked_at: f64,
    /// How many breakpoints lie ahead, and how many saved times behind.
    breakpoints_left: usize,
    times_passed: usize,
    pub interpolant: Interpolant,
    recorder: Recorder<E::State>,
    timetable: Option<Box<Timetable>>,
    watch: Option<Box<Watch>>,
    corners: Option<Box<Corners>>,
}

/// What became of an accepted step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Settled {
    Whole,
    /// A switch has ended it early.
    Cut,
}

impl<E: Equation> Member<E> {
    const HAS_SWITCHES: bool = E::STRUCTURE.has_switches();

    pub fn new<O>(position: usize, problem: Problem<'_, E, O>, plan: Plan) -> Box<Self> {
        let Problem { system, start, slope_given, settings, .. } = problem;
        let (structure, direction) = (E::STRUCTURE, settings.direction());
        let timetable = || Timetable::new(structure.switches.len(), system.size(), direction);
        Box::new(Self {
            position,
            slope_given,
            choice: Choice::new(plan),
            now: Point { t: start.t, y: start.y.clone(), z: start.z.clone() },
            next: system.point(start.t),
            wanted: 0.0,
            stop: start.t,
            first: start.t,
            last: start.t,
            checked_at: start.t,
            breakpoints_left: settings.breakpoints.len(),
            times_passed: 0,
            interpolant: Interpolant::default(),
            recorder: Recorder::new(settings.saving.clone(), direction, start.t),
            timetable: Self::HAS_SWITCHES.then(|| Box::new(timetable())),
            watch: if Self::HAS_SWITCHES { Watch::new(structure).map(Box::new) } else { None },
            corners: if Self::HAS_SWITCHES { Corners::new(structure) } else { None },
            given: start,
            system,
            settings,
        })
    }

    /// The problem as it was given.
    pub fn into_problem(self) -> Problem<'static, E, ()> {
        let Self { system, given: start, slope_given, settings, .. } = self;
        let system = System::new(system.equation, system.tolerance, system.fixed_step);
        Problem { system, start, slope_given, settings, triggers: Vec::new(), observer: () }
    }

    pub fn is_done(&self) -> bool {
        self.now.t == self.settings.end
    }

    pub fn finish(&mut self) -> Solution<E::State> {
        let Self { recorder, now, system, .. } = self;
        recorder.finish(now.t, &now.y, false, system.stats, Labels::Of(E::STRUCTURE))
    }

    pub fn start(&mut self) -> Option<()> {
        let Settings { start, end, max_step, fixed_step, first_step, .. } = self.settings;
        let is_usual = fixed_step.is_none() && start != end && (end - start).is_finite();
        require(is_usual && (end - start).abs() <= max_step * self.step_limit() as f64)?;
        let fresh = self.make_consistent(Occasion::Start { slope_given: self.slope_given })?;
        self.wanted = first_step.unwrap_or(fresh);
        self.recorder.begin(&self.now.y, &self.now.z);
        self.find_stop()?;
        if self.is_near_stop() {
            self.follow_slope().and_then(|()| self.restart())
        } else {
            Some(())
        }
    }

    /// Goes on from a stop or a cut.
    pub fn restart(&mut self) -> Option<()> {
        while !self.is_done() {
            // An algebraic variable would first have to be moved back onto its constraint.
            require(self.system.class == Class::Ordinary)?;
            require(self.system.stats.steps < self.step_limit())?;
            let fresh = self.make_consistent(Occasion::Restart)?;
            self.wanted = self.wanted.clamp(fresh, TRUST_IN_LAST_STEP * fresh);
            self.find_stop()?;
            if !self.is_near_stop() {
                break;
            }
            self.follow_slope()?;
        }
        Some(())
    }

    /// Goes on after the other method has seemed the better for a while.
    pub fn review_method(&mut self) {
        let Self { system, now, next, .. } = self;
        if self.choice.review(system, self.first, now, self.wanted) == Some(Kind::Dop853) {
            // Its first stage must be the equation's own slope, not that of Radau's polynomial.
            next.z.fill(0.0);
            system.residual(self.first, &now.y, &next.z, &mut now.z);
        }
    }

    fn step_limit(&self) -> usize {
        self.settings.max_steps.unwrap_or(DEFAULT_MAX_STEPS)
    }

    /// The count of steps at which to [`check_progress`](Self::check_progress).
    pub fn checkpoint(&self) -> usize {
        (self.system.stats.steps + 1).next_multiple_of(WINDOW).min(self.step_limit())
    }

    /// Gives up if the steps are used up, or will be at their present size.
    pub fn check_progress(&mut self) -> Option<()> {
        let advance = (self.now.t - std::mem::replace(&mut self.checked_at, self.now.t)).abs();
        let left = self.step_limit().saturating_sub(self.system.stats.steps);
        require((self.settings.end - self.now.t).abs() * (WINDOW as f64) < advance * left as f64)
    }

    fn breakpoint(&self) -> Option<f64> {
        self.settings.breakpoints[..self.breakpoints_left].last().copied()
    }

    /// Holds the switches and solves for the slope. Gives a size for the first step.
    fn make_consistent(&mut self, occasion: Occasion) -> Option<f64> {
        let (t, end) = (self.now.t, self.settings.end);
        self.first = t;
        if self.breakpoint() == Some(t) {
            self.breakpoints_left -= 1;
            self.first = next_float(t, self.settings.direction());
        }
        let Self { system, now, timetable, watch, .. } = self;
        system.equation.refresh().ok()?;
        if let Some(timetable) = timetable.as_mut().filter(|_| Self::HAS_SWITCHES) {
            timetable.restart(&mut system.probe(), t, end);
            watch.iter().for_each(|watch| watch.hold_flipped(&mut system.modes));
        }
        now.t = self.first;
        make_consistent(system, now, end, occasion).ok()?;
        now.t = t;
        if let Some(watch) = watch.as_mut().filter(|_| Self::HAS_SWITCHES) {
            watch.hold_all(&mut system.probe(), t, &now.y, &now.z).ok()?;
        }
        require(!system.class.is_above_index_one() && system.singular_start.is_none())?;
        require(system.class == Class::Ordinary || E::STRUCTURE.form != Form::Explicit)?;
        system.tolerance.check(&now.y, E::STRUCTURE.variables).ok()?;
        if occasion != Occasion::Restart {
            self.choice.begin(system, now, end - t);
        }
        let order = self.choice.kind.order();
        let weights = &mut self.next.y;
        system.tolerance.weights(&now.y, &now.y, weights);
        Some(first_step(&now.y, &now.z, weights, (end - self.settings.start).abs().min(1.0), order))
    }

    /// The nearest of the end, a breakpoint and a timed jump.
    fn find_stop(&mut self) -> Option<()> {
        let direction = self.settings.direction();
        self.stop = self.breakpoint().unwrap_or(self.settings.end);
        if let Some(timetable) = self.timetable.as_mut().filter(|_| Self::HAS_SWITCHES)
            && let Some(jump) = timetable.look_ahead(&self.system.probe(), self.stop)
            && (jump - self.stop) * direction < 0.0
        {
            // Otherwise it is only as far as the timetable could see.
            require(timetable.jumps_at(jump))?;
            self.stop = jump;
        }
        let at_breakpoint = self.breakpoint() == Some(self.stop);
        self.last = if at_breakpoint { next_float(self.stop, -direction) } else { self.stop };
        require(self.stop == self.settings.end || self.system.class == Class::Ordinary)
    }

    fn is_near_stop(&self) -> bool {
        (self.stop - self.now.t).abs() <= SHORTEST_STEP * least_step(self.now.t)
    }

    /// Covers a distance that a method could make nothing of.
    #[cold]
    fn follow_slope(&mut self) -> Option<()> {
        let Self { now, next, interpolant, .. } = self;
        let (n, h) = (now.y.len(), self.stop - now.t);
        require(h.abs() < SLIVER * self.wanted)?;
        let line = interpolant.begin(now.t, h, &[0.0], n);
        for j in 0..n {
            (line[j], line[n + j]) = (now.y[j], h * now.z[j]);
            (next.y[j], next.z[j]) = (now.y[j] + h * now.z[j], now.z[j]);
        }
        next.t = self.stop;
        self.system.stats.steps += 1;
        self.settle(true)?;
        std::mem::swap(&mut self.now, &mut self.next);
        Some(())
    }

    /// A step that ends beyond this time must be [`settle`](Self::settle)d.
    pub fn due(&mut self, t: f64) -> f64 {
        let direction = self.settings.direction();
        let never = direction * f64::INFINITY;
        match &self.settings.saving {
            Saving::Steps => -never,
            Saving::At(times) => {
                let is_passed = |time: &&f64| (**time - t) * direction < 0.0;
                self.times_passed +=
                    times[self.times_passed..].iter().take_while(is_passed).count();
                times.get(self.times_passed).copied().unwrap_or(never)
            }
            Saving::Final | Saving::Nothing => never,
        }
    }

    /// Records the step from `now` to `next`, whose polynomial is in `interpolant`. With `search`
    /// it first looks for a switch that ends it early, and then moves `next` there.
    pub fn settle(&mut self, search: bool) -> Option<Settled> {
        let Self { system, now, next, interpolant, watch, corners, recorder, .. } = self;
        let (polynomial, mut settled) = (interpolant.view(), Settled::Whole);
        if Self::HAS_SWITCHES && search {
            let (probe, widest) = (system.probe(), WIDEST_GAP * (next.t - now.t).abs());
            if let Some(corners) = corners {
                require(!corners.find(&probe, (now.t, next.t), widest, polynomial))?;
            }
            if let Some(watch) = watch
                && let Some(t) = watch.find(&probe, (now.t, &now.y), next.t, polynomial).ok()?
            {
                if t == now.t {
                    next.assign(now);
                } else if t != next.t {
                    polynomial.value_and_slope(t, &mut next.y, &mut next.z);
                }
                (next.t, settled) = (t, Settled::Cut);
            }
        }
        recorder.step((now.t, &now.y), (next.t, &next.y), polynomial);
        recorder.check_size().ok()?;
        Some(settled)
    }

    /// The longest step whose samples the searches would believe.
    pub fn trusted_width(&self) -> f64 {
        let of_watch = self.watch.iter().map(|watch| watch.search.trusted_width);
        let of_corners = self.corners.iter().map(|corners| corners.search.trusted_width);
        of_watch.chain(of_corners).fold(f64::INFINITY, f64::min)
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
