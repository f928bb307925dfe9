//! How work that goes along with a solve, as the sensitivities do, hears of its course.

use super::{Failure, Point, Step, System};
use crate::equation::{Equation, Firing, Parametric};
use crate::error::Error;
use crate::output::Sensitivities;
use std::any::Any;

/// A solve reaches such work through this trait alone, so none is compiled unless it is asked for.
pub trait Hook<E: Equation>: Send {
    /// The steps are about to start afresh from `now`.
    /// `flipped` has the new mode of each watched switch that has ended the last step, else NaN.
    fn leave(&mut self, system: &System<E>, now: &Point<E>, flipped: Vec<f64>);

    /// That point has been made consistent, with the switches' new modes. The span goes on to `end`.
    fn arrive(&mut self, system: &mut System<E>, now: &Point<E>, end: f64) -> Result<(), Error>;

    /// These events of the equation are about to fire at `now`, in this order. A restart follows.
    fn fire(
        &mut self,
        system: &mut System<E>,
        now: &Point<E>,
        firings: &[Firing<'_>],
    ) -> Result<(), Error>;

    /// Takes the step that `scheme` has just taken from `from`, and gives its own error.
    fn attempt(
        &mut self,
        scheme: &mut dyn Any,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<f64, Failure>;

    /// Whether it is at rest along with the state at `now`. It then stays as it is in the next step.
    fn rest(&mut self, system: &mut System<E>, now: &Point<E>) -> bool;

    /// The solution has moved on to `t`: within the last attempt, or by a sliver if there was none.
    fn reach(&mut self, t: f64) -> Result<(), Error>;

    /// The equation's derivatives, by a way that has them compiled only along with the hook.
    fn parametric<'a>(&self, system: &'a System<E>) -> &'a dyn Parametric;

    /// Closes the record at `t`.
    fn finish(&mut self, t: f64, stopped: bool) -> Box<Sensitivities>;
}
