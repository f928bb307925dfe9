//! The one driver of every method: the start, the steps, jumps, events, output and errors.

mod advance;
mod branch;
mod diagnosis;
mod landing;
mod observer;
mod pace;
mod restart;
mod settle;
mod stepper;

pub use branch::{FAR, NOISY_BELOW};
pub use observer::Observer;
pub use pace::{DEFAULT_MAX_STEPS, SLIVER, STRETCH, WINDOW};
pub use restart::TRUST_IN_LAST_STEP;
pub use stepper::Stepper;

use crate::control::Controller;
use crate::discontinuities::{Corners, Events, Timetable, Trigger, Watch};
use crate::equation::{Equation, StateBuffer};
use crate::error::Error;
use crate::methods::scheme::{Build, Scheme};
use crate::output::{Interpolant, Labels, Recorder, Solution};
use crate::settings::Settings;
use crate::start::Occasion;
use crate::system::{Point, System, Vector};
use branch::Branch;
use pace::Pace;

/// A problem whose settings have been checked.
pub struct Problem<'a, E: Equation, O> {
    pub system: System<E>,
    pub start: Point<E>,
    pub slope_given: bool,
    pub settings: Settings,
    pub triggers: Vec<Trigger<'a>>,
    pub observer: O,
}

pub struct Driver<'a, E: Equation, Sc, O> {
    system: System<E>,
    scheme: Sc,
    controller: Controller,
    pace: Pace,
    /// The span.
    start: f64,
    end: f64,
    /// The point that has been reached, and the end of the step from it.
    now: Point<E>,
    next: Point<E>,
    /// The time and the state of the last restart.
    origin: (f64, Vector<E>),
    /// Whether `now` must be made consistent, and the history dropped, before the next step.
    restart_due: bool,
    /// Whether `now` is the end of a step, and so meets the constraints only to the tolerances.
    drifted: bool,
    stopped: bool,
    /// Those not yet passed, the nearest last.
    breakpoints: Vec<f64>,
    /// The time to evaluate the equation at for `now`, which differs from it at a breakpoint.
    first: f64,
    interpolant: Interpolant,
    recorder: Recorder<E::State>,
    timetable: Option<Box<Timetable>>,
    watch: Option<Box<Watch>>,
    corners: Option<Box<Corners>>,
    events: Option<Box<Events<'a>>>,
    branch: Option<Branch<E>>,
    observer: O,
    observed: StateBuffer<E::State>,
}

impl<'a, E: Equation, Sc: Scheme<E>, O: Observer<E::State>> Driver<'a, E, Sc, O> {
    const HAS_SWITCHES: bool = E::STRUCTURE.has_switches();
    const CAN_FOLD: bool = E::STRUCTURE.can_fold();
    const LABELS: Labels = Labels::Of(E::STRUCTURE);

    /// Finds a consistent start, and has the method accept or refuse the problem.
    #[inline]
    pub fn new(
        problem: Problem<'a, E, O>,
        method: &impl Build<Scheme<E> = Sc>,
    ) -> Result<Self, Error> {
        let Problem { mut system, start, slope_given, settings, triggers, observer } = problem;
        system.end = settings.end;
        let (structure, n, direction) = (system.structure(), system.size(), settings.direction());
        let (switches, adaptive) = (structure.switches.len(), system.fixed_step.is_none());
        let mut driver = Self {
            scheme: method.build(&system)?,
            controller: Controller::default(),
            pace: Pace::new(&settings),
            start: settings.start,
            end: settings.end,
            next: system.point(start.t),
            origin: (start.t, system.vector()),
            restart_due: true,
            drifted: false,
            stopped: false,
            breakpoints: settings.breakpoints,
            first: start.t,
            interpolant: Interpolant::default(),
            recorder: Recorder::new(settings.saving, direction, start.t),
            timetable: Self::HAS_SWITCHES.then(|| Box::new(Timetable::new(switches, n, direction))),
            watch: if Self::HAS_SWITCHES { Watch::new(structure).map(Box::new) } else { None },
            corners: if Self::HAS_SWITCHES && adaptive { Corners::new(structure) } else { None },
            events: (!triggers.is_empty()).then(|| Box::new(Events::new(triggers, n))),
            branch: (Self::CAN_FOLD && structure.can_fold()).then(|| Branch::new(&system)),
            observer,
            observed: StateBuffer::new(),
            now: start,
            system,
        };
        driver.begin(slope_given, settings.first_step).map_err(|error| error.at(settings.start))?;
        Ok(driver)
    }

    fn begin(&mut self, slope_given: bool, first_step: Option<f64>) -> Result<(), Error> {
        if Sc::NEEDS_EXACT_F_Y && self.system.structure().approximate_f_y {
            return Err(Error::unsuitable(
                "this method needs the whole Jacobian, which a sum over many unknowns makes dense",
                "use `solve()`, or make the sum an unknown of its own",
            ));
        }
        self.restart(Occasion::Start { slope_given })?;
        if let Some(h) = first_step {
            self.pace.restart(self.now.t, h);
        }
        if let Some(events) = &mut self.events {
            events.resume(self.now.t, &self.now.y);
        }
        self.recorder.begin(&self.now.y, &self.now.z);
        if self.recorder.wants(self.end) || self.has_searches() {
            self.interpolant = Interpolant::with_room(self.system.size());
        }
        Ok(())
    }

    /// Whether anything is searched for within each step.
    #[inline(always)]
    fn has_searches(&self) -> bool {
        self.events.is_some()
            || (Self::HAS_SWITCHES && (self.watch.is_some() || self.corners.is_some()))
    }

    #[inline]
    pub fn solve(&mut self) -> Result<Solution<E::State>, Error> {
        let result = self.run_to(self.end);
        let stopped = self.stopped && result.is_ok();
        let mut solution =
            self.recorder.finish(self.now.t, &self.now.y, stopped, self.system.stats, Self::LABELS);
        if let Some(hook) = &mut self.system.sensitivities {
            solution.sensitivities = Some(hook.finish(self.now.t, stopped));
        }
        match result {
            Ok(()) => Ok(solution),
            Err(error) => Err(error.with_solution(solution.flattened())),
        }
    }

    /// Gives the error the solution so far, and leaves the driver ready to try again.
    fn snapshot_into(&mut self, error: Error) -> Error {
        self.restart_due = true;
        let solution = self.recorder.clone().finish(
            self.now.t,
            &self.now.y,
            false,
            self.system.stats,
            Self::LABELS,
        );
        error.with_solution(solution.flattened())
    }

    fn run_to(&mut self, goal: f64) -> Result<(), Error> {
        let may_stop = O::WATCHES || self.events.as_ref().is_some_and(|events| events.can_stop());
        self.pace.begin_run(self.now.t, goal, self.system.stats.steps, may_stop)?;
        self.stopped = false;
        loop {
            // A jump at the very end of the span starts nothing.
            if self.stopped || self.now.t == self.end {
                return Ok(());
            } else if self.restart_due {
                self.undo_drift();
                self.restart(Occasion::Restart)?;
            }
            if self.now.t == goal {
                return Ok(());
            }
            self.pace.check(self.now.t, goal, self.system.stats.steps)?;
            let taken = self.advance(goal)?;
            self.settle(&taken)?;
            if let Some(hook) = &mut self.system.sensitivities {
                hook.reach(self.now.t)?;
            }
        }
    }
}
