//! All of a solve but the taking of its steps: where it is, where it must stop, what happens there,
//! and what is kept. The driver and each member of a sweep step along one of these.

mod edge;
mod jump;
mod landing;
mod leap;
mod reset;
mod rest;
mod restart;
mod seeds;
mod settle;
mod when;

use super::pace::Pace;
use crate::discontinuities::{Declared, Discontinuities, ModelEvents};
use crate::equation::{Equation, Form, Prepared, State};
use crate::error::Error;
use crate::output::{Interpolant, Labels, Recorder, Solution, Source};
use crate::settings::Settings;
use crate::system::{Class, Point, Step, System, Vector};
use seeds::Seeds;

pub struct Course<'a, E: Equation> {
    pub system: System<E>,
    pub pace: Pace,
    /// The span.
    pub start: f64,
    pub end: f64,
    /// The point that has been reached, and the end of the step from it.
    pub now: Point<E>,
    pub next: Point<E>,
    /// The time to evaluate the equation at for `now`, which differs from it at a breakpoint.
    pub first: f64,
    /// The time and the state of the last restart.
    pub origin: (f64, Vector<E>),
    /// Whether `now` must be made consistent, and the history dropped, before the next step.
    pub restart_due: bool,
    /// Whether `now` is the end of a step, and so meets the constraints only to the tolerances.
    drifted: bool,
    /// By how many tolerances `now` has been moved to undo that, at the time of the last restart.
    drift: f64,
    pub stopped: bool,
    /// The time of the last jump and the state to hand out for it, if that is not `now`'s.
    at_jump: Option<(f64, Vec<f64>)>,
    /// The polynomial from `now` to `next`, where it is needed.
    pub interpolant: Interpolant,
    pub recorder: Recorder,
    pub discontinuities: Discontinuities<'a>,
    /// The equation's own events.
    whens: Option<Box<ModelEvents>>,
    pub seeds: Seeds<E>,
}

impl<'a, E: Equation> Course<'a, E> {
    /// What a constant rules out is not compiled at all, even in a debug build.
    pub const IS_IMPLICIT: bool = !matches!(E::STRUCTURE.form, Form::Explicit);
    pub const HAS_SWITCHES: bool = E::STRUCTURE.has_switches();

    #[inline]
    pub fn new(
        mut system: System<E>,
        start: Point<E>,
        settings: &Settings,
        declared: Declared<'a>,
    ) -> Self {
        system.end = settings.end;
        Self {
            pace: Pace::new(settings),
            start: settings.start,
            end: settings.end,
            next: system.point(start.t),
            first: start.t,
            origin: (start.t, system.vector()),
            restart_due: true,
            drifted: false,
            drift: 0.0,
            stopped: false,
            at_jump: None,
            interpolant: Interpolant::default(),
            whens: when::whens_of(&system).map(|whens| {
                ModelEvents::new(whens, system.structure(), settings, declared.event_count())
            }),
            discontinuities: Discontinuities::new(system.structure(), settings, declared),
            recorder: settings.recorder(settings.state_len),
            seeds: Seeds::new(&system),
            now: start,
            system,
        }
    }

    /// Begins the record, at the consistent start.
    #[inline]
    pub fn begin(&mut self, first_step: Option<f64>) {
        if let Some(h) = first_step {
            self.pace.restart(self.now.t, h);
        }
        self.resume_events();
        if self.system.structure().outputs_read_slope {
            self.recorder.keep_slopes();
        }
        self.recorder.begin(&self.now.y, &self.now.z);
        let has_switches = self.system.structure().has_switches();
        if Self::IS_IMPLICIT
            && self.system.class != Class::Ordinary
            && (has_switches || self.first != self.now.t)
        {
            self.store_as_written();
        }
        if self.recorder.wants(self.end)
            || self.discontinuities.may_search()
            || self.watches_whens()
        {
            self.interpolant = Interpolant::with_room(self.system.size());
        }
    }

    /// The time that the next step must not pass, or with `all_the_way` any step, on the way to `goal`.
    #[inline(always)]
    pub fn next_stop(&mut self, goal: f64, all_the_way: bool) -> f64 {
        let Self { system, pace, discontinuities, .. } = self;
        let (t, mut wanted) = (self.now.t, pace.wanted);
        let reach = |wanted| if all_the_way { goal } else { pace.reach(t, wanted) };
        let stop = discontinuities.next_stop(system, (t, goal), &mut wanted, reach);
        pace.wanted = wanted;
        self.stop_for_whens(stop, all_the_way)
    }

    /// The step from `now` to `end`, on the way to the stop `target`.
    #[inline(always)]
    pub fn step_to(&self, end: f64, target: f64) -> Step {
        let limit = self.discontinuities.time_before(target);
        let last = if end == target { limit } else { end };
        Step { h: end - self.now.t, first: self.first, last, limit, open_ended: limit == self.end }
    }

    /// Hands over the solution, or gives it to the error that the solve has ended in.
    #[inline]
    pub fn finish<S: State>(
        &mut self,
        result: Result<(), Error>,
        labels: Labels,
    ) -> Result<Solution<S>, Error> {
        match result {
            Ok(()) => Ok(self.solution(self.stopped, labels)),
            Err(error) => Err(self.explain(error).with_solution(self.solution(false, labels))),
        }
    }

    #[inline]
    fn solution<S: State>(&mut self, stopped: bool, labels: Labels) -> Solution<S> {
        let Self { recorder, now, system, at_jump, .. } = self;
        let state = at_jump.as_ref().filter(|it| it.0 == now.t).map_or(&*now.y, |it| &it.1);
        let mut solution = recorder.finish(now.t, state, stopped, system.stats, labels);
        solution.sensitivities = system.sensitivities.as_mut().map(|it| it.finish(now.t, stopped));
        let (model, structure) = (system.equation.model(), system.structure());
        if !structure.outputs.is_empty() {
            let parametric = system.sensitivities.as_ref().map(|it| it.parametric(system));
            solution.derive_outputs(&Source {
                model,
                structure,
                parametric,
                final_slope: &now.z,
                atol: &system.tolerance.absolute,
                jumps: &system.equation.output_jumps(&system.free_modes),
            });
        }
        solution
    }

    /// Has the error name a parameter that is NaN.
    #[cold]
    pub fn explain(&self, error: Error) -> Error {
        self.system.equation.listed_parameters().blame(error)
    }

    /// Gives the error the solution so far, and stays ready to try again.
    pub fn snapshot_into(&mut self, error: Error, labels: Labels) -> Error {
        self.restart_due = true;
        let recorder = self.recorder.clone();
        let error = self.explain(error).with_solution(self.solution(false, labels));
        self.recorder = recorder;
        error
    }
}
