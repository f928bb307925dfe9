//! The function given to `on_step`, or the lack of one.

use crate::driver::{Driver, OnStep};
use crate::equation::{Equation, State, StateBuffer};
use crate::error::Error;
use crate::methods::scheme::Scheme;
use std::ops::ControlFlow;

/// The function given to [`Ivp::on_step`](crate::Ivp::on_step), or `()` where there is none.
///
/// It is a type parameter of a problem, so that the function need not be `Send`. Name this trait to
/// take any problem:
///
/// ```
/// use iode::{Equation, Error, Ivp, Observer, methods::Method};
///
/// fn count_steps<E: Equation, O: Observer<E::State>>(
///     problem: Ivp<'_, E, O>,
///     method: impl Method,
/// ) -> Result<usize, Error> {
///     Ok(problem.save_final().solve_with(method)?.stats().steps)
/// }
/// ```
pub trait Observer<S>: Observe<S> {}

impl<S, O: Observe<S>> Observer<S> for O {}

/// Sees every step. Users cannot name this trait, which seals [`Observer`].
pub trait Observe<S> {
    /// False where there is no function, so that no state is built for it.
    const WATCHES: bool;
    fn observe(&mut self, t: f64, state: &S) -> ControlFlow<()>;
}

impl<S> Observe<S> for () {
    const WATCHES: bool = false;
    fn observe(&mut self, _: f64, _: &S) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<S, F: FnMut(f64, &S) -> ControlFlow<()>> Observe<S> for F {
    const WATCHES: bool = true;
    fn observe(&mut self, t: f64, state: &S) -> ControlFlow<()> {
        self(t, state)
    }
}

/// An observer, with room for the states that it is shown.
pub struct Watcher<S, O>(O, StateBuffer<S>);

impl<S: State, O: Observer<S>> Watcher<S, O> {
    pub fn new(observer: O) -> Self {
        Self(observer, StateBuffer::new())
    }

    /// Has the driver go on to `goal`, and watches each step.
    #[inline]
    pub fn run_to<E: Equation>(
        &mut self,
        driver: &mut Driver<'_, E, impl Scheme<E>>,
        goal: f64,
    ) -> Result<(), Error> {
        let (Self(observer, buffer), len) = (self, driver.course.recorder.state_len());
        let mut observe = |t, y: &[f64]| buffer.show(&y[..len], |y| observer.observe(t, y));
        let on_step: OnStep<'_> = if O::WATCHES { Some(&mut observe) } else { None };
        driver.run_to(goal, on_step)
    }
}
