//! The one loop of every method, which steps along a [`Course`].

mod advance;
mod branch;
mod course;
mod diagnosis;
mod pace;
mod settle;

pub use branch::{FAR, NOISY_BELOW};
pub use course::Course;
pub use pace::{DEFAULT_MAX_STEPS, STRETCH, WINDOW};

use crate::control::Controller;
use crate::discontinuities::Declared;
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::scheme::{Build, Scheme};
use crate::settings::Settings;
use crate::start::Occasion;
use crate::system::sliding::Governed;
use crate::system::{Point, System};
use branch::Branch;
use std::ops::ControlFlow;

/// Sees the time and the unknowns after each step, and may stop the solve.
pub type OnStep<'o> = Option<&'o mut dyn FnMut(f64, &[f64]) -> ControlFlow<()>>;

/// A problem whose settings have been checked.
pub struct Problem<'a, E: Equation> {
    pub system: System<E>,
    pub start: Point<E>,
    pub slope_given: bool,
    pub settings: Settings,
    pub declared: Declared<'a>,
}

pub struct Driver<'a, E: Equation, Sc> {
    pub course: Course<'a, E>,
    scheme: Sc,
    controller: Controller,
    branch: Option<Branch<E>>,
}

impl<'a, E: Equation, Sc: Scheme<E>> Driver<'a, E, Sc> {
    const CAN_FOLD: bool = Branch::<E>::is_needed(E::STRUCTURE);

    /// Finds a consistent start, and has the method accept or refuse the problem.
    pub fn new(
        problem: Problem<'a, E>,
        method: &impl Build<Scheme<E> = Sc>,
    ) -> Result<Self, Error> {
        let Problem { system, start, slope_given, settings, declared } = problem;
        let course = Course::new(system, start, &settings, declared);
        let system = &course.system;
        let mut driver = Self {
            scheme: method.build(system)?,
            controller: Controller::default(),
            branch: if Self::CAN_FOLD && Branch::<E>::is_needed(system.structure()) {
                Some(Branch::new(system))
            } else {
                None
            },
            course,
        };
        driver
            .start(slope_given)
            .map_err(|error| driver.course.explain(error).at(settings.start))?;
        driver.course.begin(settings.first_step);
        if driver.course.is_reset_due() {
            driver.reset_on_schedule().map_err(|error| error.at(settings.start))?;
            settings
                .first_step
                .into_iter()
                .for_each(|h| driver.course.pace.restart(settings.start, h));
        }
        Ok(driver)
    }

    fn start(&mut self, slope_given: bool) -> Result<(), Error> {
        if Sc::NEEDS_EXACT_F_Y && self.course.system.structure().approximate_f_y {
            return Err(Error::unsuitable(
                "this method needs the whole Jacobian, which a sum over many unknowns makes dense",
                "use `solve()`, or make the sum an unknown of its own",
            ));
        }
        let occasion = Occasion::Start { slope_given };
        self.course.restart(occasion).and_then(|()| self.restart_steps(occasion))
    }

    /// Drops the history of the steps, once the course has restarted.
    fn restart_steps(&mut self, occasion: Occasion) -> Result<(), Error> {
        if Sc::NEEDS_EXACT_F_Y
            && Governed::<E>::MAY_SLIDE
            && let Some((slide, written)) = self.course.system.equation.slide()
        {
            return Err(cannot_slide(slide.text(written.structure)));
        }
        let Course { system, now, first, .. } = &mut self.course;
        let order = self.scheme.restart(system, now)?;
        if Self::CAN_FOLD
            && let Some(branch) = &mut self.branch
        {
            branch.restart(system, *first, &now.y, &now.z);
        }
        self.controller = Controller::default();
        self.course.plan_first_step(occasion, order);
        Ok(())
    }

    #[inline(never)]
    fn reset_on_schedule(&mut self) -> Result<(), Error> {
        self.course.reset_on_schedule()?;
        self.restart_steps(Occasion::Restart)
    }

    pub fn set_state(&mut self, state: &[f64]) -> Result<(), Error> {
        self.course.set_state(state)?;
        self.restart_steps(Occasion::Restart)
    }

    /// Has the method forget its history and what it knows of `now`.
    fn restart_scheme(&mut self) -> Result<(), Error> {
        self.scheme.restart(&mut self.course.system, &self.course.now).map(drop)
    }

    pub fn run_to(&mut self, goal: f64, mut on_step: OnStep<'_>) -> Result<(), Error> {
        let Course { pace, now, system, discontinuities, stopped, .. } = &mut self.course;
        let may_stop =
            on_step.is_some() || discontinuities.events.as_ref().is_some_and(|it| it.can_stop());
        pace.begin_run(now.t, goal, system.stats.steps, may_stop)?;
        *stopped = false;
        loop {
            let (t, course) = (self.course.now.t, &mut self.course);
            if course.restart_due {
                course.store_jump();
            }
            // A jump at the very end of the span starts nothing.
            if course.stopped || t == course.end {
                return Ok(());
            } else if course.restart_due {
                course.undo_drift();
                course
                    .restart(Occasion::Restart)
                    .map_err(|it| course.singular_end(0.0).unwrap_or(it))?;
                self.restart_steps(Occasion::Restart)?;
            }
            if t == goal {
                return Ok(());
            }
            self.course.pace.check(t, goal, self.course.system.stats.steps)?;
            match self.advance(goal) {
                Ok(taken) => self.settle(&taken, &mut on_step)?,
                Err(error) => self.end_in_event(error)?,
            }
            if let Some(hook) = &mut self.course.system.sensitivities {
                hook.reach(self.course.now.t)?;
            }
        }
    }
}

fn cannot_slide(switch: &str) -> Error {
    Error::unsuitable(
        format!(
            "this method cannot slide along `{switch}`, where each side drives the solution to the other"
        ),
        "use `solve()`, `Dop853`, `Radau` or `Bdf`",
    )
}
