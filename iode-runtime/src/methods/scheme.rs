//! What the driver asks of a method.

pub use crate::system::{Failure, Step};

use crate::control::Estimate;
use crate::equation::Equation;
use crate::error::Error;
use crate::output::{Interpolant, Stats};
use crate::system::{Point, System, first_not_finite};

/// Turns a method's settings into its working state. Users cannot name this, which seals `Method`.
pub trait Build {
    type Scheme<E: Equation>: Scheme<E>;
    /// Whether it needs the Taylor series of an equation on the heap.
    const EXPANDS: bool = false;

    /// Whether its attempts take the sensitivities along.
    #[inline(always)]
    fn has_sensitivities(&self) -> bool {
        false
    }

    /// Allocates all that the steps will need, or refuses.
    fn build<E: Equation>(&self, system: &System<E>) -> Result<Self::Scheme<E>, Error>;
}

/// A method at work. It takes one step and interpolates within it; all else is the driver's.
pub trait Scheme<E: Equation> {
    /// Whether its accuracy rests on the whole of `F_y`; see `Structure::approximate_f_y`.
    const NEEDS_EXACT_F_Y: bool = true;
    /// No greater share of a step lies between two times at which it evaluates the equation.
    const WIDEST_GAP: f64 = 1.0;
    /// Whether it steps from its own copies of past states, and so must restart if `from` is moved.
    const KEEPS_STATES: bool = false;

    /// Forgets all history, or refuses the system as it now is. Called at the start and after each
    /// jump or reset, with a consistent point. Gives the order of the first step's error estimate.
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error>;

    /// The size of the next step, if the method has a rule of its own that overrides the
    /// controller. `t` is the time at which to evaluate the equation for `from`.
    #[inline(always)]
    fn own_step(&mut self, _system: &mut System<E>, _t: f64, _from: &Point<E>) -> Option<f64> {
        None
    }

    /// Tries a step, and writes the state and the slope at its end. Unless
    /// [`accept`](Self::accept) follows, the next call tries again from the same point.
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure>;

    /// Makes the last attempt history. `ratio` is the controller's choice for the next step over
    /// this one; the result is the ratio to use.
    #[inline(always)]
    fn accept(&mut self, _system: &mut System<E>, _step: &Step, ratio: f64) -> f64 {
        ratio
    }

    /// Counts the step just accepted as its own, if `Stats` tells its steps apart.
    #[inline(always)]
    fn tally(&self, _stats: &mut Stats) {}

    /// Writes the polynomial of the step just accepted. Called only where it is needed.
    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    );
}

/// Fails if an equation gave NaN or infinity.
#[inline(always)]
pub fn finite(residual: &[f64]) -> Result<(), Failure> {
    first_not_finite(residual).map_or(Ok(()), |equation| Err(Failure::NotFinite { equation }))
}

/// Component `j` of `sum_s weights[s] k[s]`.
#[inline(always)]
pub fn weighted<V: std::ops::Deref<Target = [f64]>>(weights: &[f64], k: &[V], j: usize) -> f64 {
    weights.iter().zip(k).map(|(weight, k)| weight * k[j]).sum()
}
