//! The driver in the user's hands.

use super::given::{Given, check_lengths};
use super::observer::{Observer, Watcher};
use crate::driver::{Driver, Problem};
use crate::equation::{Equation, Flat, Sharing, Solved};
use crate::error::{Error, Exact};
use crate::methods::scheme::Build;
use crate::methods::{Automatic, Method};
use crate::output::{Event, Labels, Stats};
use crate::settings::{check_each, snap_to_span};
use std::fmt;
use std::marker::PhantomData;

/// A solve that is advanced by hand, for control loops and co-simulation.
/// [`Ivp::stepper`](crate::Ivp::stepper) makes one.
///
/// ```
/// # use iode::{Ivp, implicit_ode};
/// #[implicit_ode]
/// fn tank(t: f64, level: f64, #[param] inflow: f64) -> f64 {
///     inflow
/// }
///
/// let mut stepper = Ivp::new(Tank { inflow: 2.0 }, (0.0, f64::INFINITY), 0.0).stepper()?;
/// stepper.advance_to(1.0)?;
/// stepper.equation_mut().inflow = -0.5;
/// stepper.advance_to(3.0)?;
/// assert!((stepper.state() - 1.0).abs() < 1e-12);
/// # Ok::<(), iode::Error>(())
/// ```
pub struct Stepper<'a, E: Equation, M: Method = Automatic, O = ()> {
    driver: Box<DriverOf<'a, Solved<E>, M>>,
    edge: Box<Edge<E, O>>,
}

type DriverOf<'a, E, M> = Driver<'a, E, <M as Build>::Scheme<E>>;

/// All that has the user's types. It is boxed so that a stepper is small and `Unpin` with any of them.
struct Edge<E: Equation, O> {
    watcher: Watcher<E::State, O>,
    events: Vec<Event<E::State>>,
    /// The driver owns one, though its type may not say so. `Erased` relies on this marker.
    equation: PhantomData<E::Prepared>,
}

impl<'a, E: Equation, M: Method, O: Observer<E::State>> Stepper<'a, E, M, O> {
    pub(super) fn new(
        problem: Problem<'a, Solved<E>>,
        method: &M,
        observer: O,
    ) -> Result<Self, Error> {
        let edge =
            Edge { watcher: Watcher::new(observer), events: Vec::new(), equation: PhantomData };
        let (driver, mut edge) = (Box::new(Driver::new(problem, method)?), Box::new(edge));
        driver.course.recorder.copy_new_events(&mut edge.events);
        Ok(Self { driver, edge })
    }

    /// Advances to exactly `t`, or to where `stop_when` or `on_step` stops it first; the next call
    /// goes on from there. The limit on the number of steps holds for each call.
    ///
    /// # Errors
    /// If `t` is behind the present time or beyond the span, or as for a solve. The stepper then
    /// stays at the last point that it reached, and may be advanced again.
    pub fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        let (now, end) = (self.time(), self.driver.course.end);
        let within = snap_to_span(t, self.driver.course.start, end).filter(|_| t.is_finite());
        let Some(goal) = within.and_then(|t| snap_to_span(t, now, end)) else {
            let (t, end) = (Exact(t), Exact(end));
            let detail = format!(
                "`advance_to` was given {t}, which is not between the present time and the end of the span, {end}"
            );
            return Err(Error::invalid(detail, "give a time between them").at(now));
        };
        let result = self.edge.watcher.run_to(&mut self.driver, goal);
        self.driver.course.recorder.copy_new_events(&mut self.edge.events);
        result.map_err(|error| self.driver.course.snapshot_into(error, Labels::Of(E::STRUCTURE)))
    }

    /// The time that has been reached.
    #[must_use]
    pub fn time(&self) -> f64 {
        self.driver.course.now.t
    }

    /// The state at that time.
    #[must_use]
    pub fn state(&self) -> E::State {
        E::State::from_flat(self.flat_state())
    }

    /// Replaces the state, and solves for the algebraic variables and the slope again. A function
    /// of an event that changes its sign by this does not fire.
    ///
    /// # Errors
    /// If the state has another size, is not finite, or violates a constraint. The stepper then
    /// keeps the state that it had.
    pub fn set_state(&mut self, state: E::State) -> Result<(), Error> {
        let (given, now) = (Given::<E::Storage>::new(&state), self.time());
        let names = self.driver.course.system.structure().variables;
        let result = check_lengths("the new state", given.lengths, self.state().lengths()[0])
            .and_then(|()| {
                check_each(
                    "the new value",
                    &given.values,
                    names,
                    f64::is_finite,
                    "give a finite state",
                )
            })
            .and_then(|()| self.driver.set_state(&given.values));
        self.driver.course.recorder.copy_new_events(&mut self.edge.events);
        result.map_err(|error| error.at(now))
    }

    fn flat_state(&self) -> &[f64] {
        &self.driver.course.state()[..self.driver.course.recorder.state_len()]
    }

    /// Whether the last advance was ended by `stop_when` or `on_step`.
    #[must_use]
    pub fn stopped(&self) -> bool {
        self.driver.course.stopped
    }

    /// The equation, with its parameters.
    #[must_use]
    pub fn equation(&self) -> &E {
        E::Storage::original::<E>(&self.driver.course.system.equation)
    }

    /// The equation, to change its parameters. The next advance first solves for the algebraic
    /// variables and the slope again.
    pub fn equation_mut(&mut self) -> &mut E {
        self.driver.course.undo_drift();
        self.driver.course.restart_due = true;
        self.driver.course.note_new_parameters();
        E::Storage::original_mut::<E>(&mut self.driver.course.system.equation)
    }

    /// The events so far.
    #[must_use]
    pub fn events(&self) -> &[Event<E::State>] {
        &self.edge.events
    }

    /// The work so far.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.driver.course.system.stats
    }
}

impl<E, M, O> fmt::Debug for Stepper<'_, E, M, O>
where
    E: Equation + fmt::Debug,
    M: Method,
    O: Observer<E::State>,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("equation", self.equation())
            .field("time", &self.time())
            .field("state", &self.flat_state())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
