//! One problem of a sweep: a course whose steps are taken in a lane.
//!
//! A method that gives None has met something that is left to the driver.

use super::choice::{Choice, Kind, Plan};
use crate::discontinuities::Declared;
use crate::driver::{Course, DEFAULT_MAX_STEPS, Problem, WINDOW};
use crate::equation::{Equation, Form, SwitchKind};
use crate::numeric::least_step;
use crate::output::Saving;
use crate::settings::Settings;
use crate::start::Occasion;
use crate::system::{Class, Point, System, Tolerance};
use std::ops::{Deref, DerefMut};

/// A step of fewer of the shortest steps than this is left to the driver.
pub const SHORTEST_STEP: f64 = 64.0;
/// No greater share of a step lies between two stages of either method.
const WIDEST_GAP: f64 = 0.5;

/// About as many steps as a whole solve takes, and many against the cost of leaving a lane.
const SHORT_WINDOW: usize = 128;

pub struct Member<E: Equation> {
    pub position: usize,
    pub course: Course<'static, E>,
    pub choice: Choice,
    /// The next time to land on.
    pub stop: f64,
    /// The time of the last checkpoint, and the advance up to it.
    checked_at: f64,
    last_advance: f64,
    /// How many saved times lie behind.
    times_passed: usize,
    /// The problem as it was given, for the driver.
    pub settings: Settings,
    given: (Point<E>, Tolerance<E::Storage>),
    slope_given: bool,
}

impl<E: Equation> Deref for Member<E> {
    type Target = Course<'static, E>;
    fn deref(&self) -> &Self::Target {
        &self.course
    }
}

impl<E: Equation> DerefMut for Member<E> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.course
    }
}

/// What became of an accepted step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Settled {
    Whole,
    /// A restart is due at `now`, which is within it or at its end.
    Cut,
    TakenBack,
}

impl<E: Equation> Member<E> {
    pub fn new(position: usize, problem: Problem<'_, E>, plan: Plan) -> Box<Self> {
        let Problem { system, start, slope_given, settings, .. } = problem;
        let (t, tolerance) = (start.t, &system.tolerance);
        let tolerance = Tolerance::new(tolerance.relative, tolerance.absolute.clone());
        Box::new(Self {
            position,
            choice: Choice::new(plan),
            stop: t,
            checked_at: t,
            last_advance: 0.0,
            times_passed: 0,
            given: (Point { t, y: start.y.clone(), z: start.z.clone() }, tolerance),
            slope_given,
            course: Course::new(system, start, &settings, Declared::default()),
            settings,
        })
    }

    /// The problem as it was given.
    pub fn into_problem(self) -> Problem<'static, E> {
        let Self { course, given: (start, tolerance), slope_given, settings, .. } = self;
        let system =
            System::new(course.system.equation.into_written(), tolerance, settings.fixed_step);
        Problem { system, start, slope_given, settings, declared: Declared::default() }
    }

    pub fn is_done(&self) -> bool {
        self.now.t == self.end
    }

    pub fn start(&mut self) -> Option<()> {
        let Settings { start, end, max_step, fixed_step, first_step, .. } = self.settings;
        let is_usual = fixed_step.is_none() && start != end && (end - start).is_finite();
        require(is_usual && (end - start).abs() <= max_step * self.step_limit() as f64)?;
        self.restart(Occasion::Start { slope_given: self.slope_given })?;
        self.course.begin(first_step);
        self.go_on()
    }

    /// Gets ready for the steps from `now` to the next stop.
    pub fn go_on(&mut self) -> Option<()> {
        loop {
            if E::HAS_WHENS && self.is_reset_due() {
                self.reset_on_schedule().ok()?;
                self.plan(Occasion::Restart)?;
            }
            if self.restart_due {
                self.store_jump();
            }
            if self.is_done() {
                return Some(());
            }
            require(self.system.stats.steps < self.step_limit())?;
            if self.restart_due {
                self.undo_drift();
                self.restart(Occasion::Restart)?;
            }
            let (t, course) = (self.now.t, &mut self.course);
            self.stop = course.next_stop(course.end, true);
            // Otherwise it is only as far as the timetable could see.
            let is_met =
                course.discontinuities.restarts_at(self.stop) || course.has_when_at(self.stop);
            require(self.stop == course.end || is_met)?;
            if (self.stop - t).abs() > SHORTEST_STEP * least_step(t) {
                return Some(());
            }
            course.take_sliver(self.stop).ok()??;
            course.interpolate_sliver();
            (course.restart_due, course.system.stats.steps) = (true, course.system.stats.steps + 1);
            course.screen();
            course.examine(None).ok()?;
            course.record_and_move().ok()?;
        }
    }

    fn restart(&mut self, occasion: Occasion) -> Option<()> {
        self.course.restart(occasion).ok()?;
        self.plan(occasion)
    }

    /// Completes a restart.
    fn plan(&mut self, occasion: Occasion) -> Option<()> {
        let Course { system, now, .. } = &mut self.course;
        require(!system.class.is_above_index_one() && system.singular_start.is_none())?;
        require(system.leap.is_none() && !system.equation.is_sliding())?;
        require(system.class == Class::Ordinary || E::STRUCTURE.form != Form::Explicit)?;
        if occasion != Occasion::Restart {
            self.choice.begin(system, now);
        }
        self.course.plan_first_step(occasion, self.choice.kind.order());
        Some(())
    }

    /// Goes on after the other method has seemed the better for a while.
    pub fn review_method(&mut self) {
        let Course { system, now, next, first, pace, .. } = &mut self.course;
        if self.choice.review(system, *first, now, pace.wanted) == Some(Kind::Dop853) {
            // Its first stage must be the equation's own slope, not that of Radau's polynomial.
            next.z.fill(0.0);
            system.residual(*first, &now.y, &next.z, &mut now.z);
        }
    }

    fn step_limit(&self) -> usize {
        self.settings.max_steps.unwrap_or(DEFAULT_MAX_STEPS)
    }

    /// The count of steps at which to [`check_progress`](Self::check_progress).
    pub fn checkpoint(&self) -> usize {
        (self.system.stats.steps + 1).next_multiple_of(self.window()).min(self.step_limit())
    }

    /// Gives up if the steps are used up, or will be at their present size.
    pub fn check_progress(&mut self) -> Option<()> {
        let t = self.now.t;
        let advance = (t - std::mem::replace(&mut self.checked_at, t)).abs();
        let left = self.step_limit().saturating_sub(self.system.stats.steps);
        if self.window() == WINDOW {
            return require((self.end - t).abs() * (WINDOW as f64) < advance * left as f64);
        }
        let is_speeding_up = advance > 2.0 * std::mem::replace(&mut self.last_advance, advance);
        let needed = (self.end - t).abs() / advance * SHORT_WINDOW as f64;
        require(left > 0 && (is_speeding_up || needed < WINDOW as f64) && !self.ease_root_laws())
    }

    /// Only the driver eases root laws, so a member that may crawl on one is looked at often.
    fn window(&self) -> usize {
        let has_roots = E::STRUCTURE.switches_of(SwitchKind::Root).next().is_some();
        if has_roots || self.system.class != Class::Ordinary { SHORT_WINDOW } else { WINDOW }
    }

    /// A step that ends beyond this time must be [`settle`](Self::settle)d.
    pub fn due(&mut self) -> f64 {
        let (t, direction) = (self.now.t, self.pace.direction);
        let never = direction * f64::INFINITY;
        let saved = match &self.settings.saving {
            Saving::Steps => -never,
            _ if self.recorder.keeps_slopes() || self.watches_whens() => -never,
            Saving::At(times) => {
                let is_passed = |time: &&f64| (**time - t) * direction < 0.0;
                self.times_passed +=
                    times[self.times_passed..].iter().take_while(is_passed).count();
                times.get(self.times_passed).copied().unwrap_or(never)
            }
            Saving::Final | Saving::Nothing => never,
        };
        let is_sooner = |calm: &f64| calm.is_nan() || (calm - saved) * direction < 0.0;
        let calm = self.discontinuities.clearance().1.filter(is_sooner);
        calm.map_or(saved, |calm| if calm.is_nan() { -never } else { calm })
    }

    /// Settles the step from `now` to `next`, whose polynomial is in `interpolant`. Without `search`
    /// the state has been seen to reach no switch.
    pub fn settle(&mut self, search: bool) -> Option<Settled> {
        let search = search || self.watches_whens() || self.discontinuities.clearance().1.is_some();
        if search && self.screen() && !self.examine(Some(WIDEST_GAP)).ok()? {
            return Some(Settled::TakenBack);
        }
        self.record_and_move().ok()?;
        Some(if self.restart_due { Settled::Cut } else { Settled::Whole })
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
