//! What the solver needs from an equation. Every equation arrives as `F(t, y, z) = 0` with `z = y'`.

mod erased;
mod fixed;
mod parametric;
mod parts;
mod prolonged;
mod state;
mod whens;

pub use crate::structure::{
    Form, Irreducible, Names, Structure, Switch, SwitchKind, range_of, slice,
};
pub use erased::{Erased, Sharing, Solved};
pub use fixed::{Compound, Fixed, read_next, write_next};
pub use iode_structure::series::Recurrences;
pub use parametric::{Direction, Obstacle, Parameters, Parametric, Pattern, Tables};
pub use parts::{Parts, Walk, count_numbers, find_address};
pub use prolonged::{Jet, Prolonged, RatePattern, rates_of_order};
pub use state::{Flat, State, StateBuffer, flatten};
pub use whens::{
    EventOutline, Firing, Instance, Moment, NO_PARAMETER, Runner, Scene, Site, Slots, Term, Whens,
    another, unshared,
};

use crate::error::Error;
use crate::linear::{KnownPattern, Pivots};
use crate::numeric::Interval;
use crate::numeric::lanes::Lanes;
use std::ops::Deref;
use std::sync::Arc;

/// An equation that can be solved. `#[implicit_ode]` implements it; it cannot be written by hand.
pub trait Equation: Sized + 'static {
    /// The solver's state: `y`, or the pair `(y, dy)` for a second-order equation.
    type State: State;
    /// The type of the highest derivative, as given to `Ivp::slope`.
    type Slope: State;

    /// `Stack<N>` for up to 32 unknowns, else `Heap`.
    #[doc(hidden)]
    type Storage: Sharing;
    /// `Self`, unless the structure is found only when solving.
    #[doc(hidden)]
    type Prepared: Prepared<Self>;
    /// What is known while compiling. For an equation of run-time size that is an outline: it has
    /// only the flags that hold at every size, one switch for each in the source, and empty lists.
    /// The solver reads it only to leave code out, since on the heap it gets one that says nothing.
    #[doc(hidden)]
    const STRUCTURE: &'static Structure;

    /// Read it through [`Prepared::series`], unless it must be a constant.
    #[doc(hidden)]
    const SERIES: Series = Err("its loops stay loops");

    /// Whether it may have events of its own.
    #[doc(hidden)]
    const HAS_WHENS: bool = false;
    /// Those events.
    #[doc(hidden)]
    fn whens(&self) -> Option<&dyn Whens> {
        None
    }

    /// None up to index 1, and where the structure says that the index is irreducible.
    #[doc(hidden)]
    fn prolonged(&self) -> Option<&dyn Prolonged> {
        None
    }

    /// None if the members of a sweep cannot go in lanes.
    #[doc(hidden)]
    const ON_LANES: Option<OnLanes> = None;
    /// `F`, or `f` for an explicit equation. `held` is from [`Model::held_constants`].
    #[doc(hidden)]
    fn residual_on_lanes<V: Lanes>(_t: V, _y: &[V], _z: &[V], _held: &[V], _out: &mut [V]) {}
    /// The values of `F_y`, and after them those of `F_z`.
    #[doc(hidden)]
    fn jacobians_on_lanes<V: Lanes>(_t: V, _y: &[V], _z: &[V], _held: &[V], _out: &mut [V]) {}
    /// The argument of each switch that is not timed, or NaN in a branch that is not taken.
    #[doc(hidden)]
    fn switches_on_lanes<V: Lanes>(_t: V, _y: &[V], _z: &[V], _held: &[V], _out: &mut [V]) {}
}

/// The recurrences of an equation's Taylor series, or why it has none.
pub type Series = Result<&'static Recurrences, &'static str>;

/// Which of its functions an [`Equation`] has on lanes. The others are called lane by lane.
#[derive(Clone, Copy, Debug)]
pub struct OnLanes {
    /// How many [`Model::held_constants`] there are.
    pub constants: usize,
    /// Whether it has the residual.
    pub residual: bool,
    /// Whether that is short enough to be inlined into each stage.
    pub is_small: bool,
    /// Whether it has the Jacobians.
    pub jacobians: bool,
    /// Whether it has the arguments of the switches.
    pub switches: bool,
}

impl<E: Equation> KnownPattern for E {
    const PIVOTS: &'static Pivots = &Pivots::of(E::STRUCTURE);
}

/// An equation together with its whole structure, ready to be evaluated.
pub trait Prepared<E>: Model + Sized + 'static {
    /// A handle on the structure that does not borrow the equation.
    type Shared: Deref<Target = Structure>;

    /// Prepares `equation` for a state of this many numbers.
    fn new(equation: E, unknowns: usize) -> Result<Self, Error>;
    /// The whole structure.
    fn structure(&self) -> &Structure;
    /// A handle on it.
    fn shared_structure(&self) -> Self::Shared;
    /// A handle whose type is the same for every equation.
    fn counted_structure(&self) -> Arc<Structure> {
        Arc::new(self.structure().clone())
    }
    /// The user's struct.
    fn equation(&self) -> &E;
    /// Nothing may be evaluated after this until `refresh` has succeeded.
    fn equation_mut(&mut self) -> &mut E;
    /// Takes in a change of the parameters, which must leave the structure as it is.
    fn refresh(&mut self) -> Result<(), Error>;
    /// The real parameters, by a way that has no derivatives compiled.
    fn listed_parameters(&self) -> Parameters;
    /// The derivatives by the parameters.
    fn parametric(&self) -> &dyn Parametric;
    /// The recurrences whose values [`Model::series_factors`] gives.
    #[inline(always)]
    fn series(&self) -> Series
    where
        E: Equation,
    {
        E::SERIES
    }
}

impl<E: Equation + Model + Tables> Prepared<E> for E {
    type Shared = &'static Structure;

    #[inline(always)]
    fn new(equation: E, _: usize) -> Result<Self, Error> {
        Ok(equation)
    }
    #[inline(always)]
    fn structure(&self) -> &Structure {
        E::STRUCTURE
    }
    #[inline(always)]
    fn shared_structure(&self) -> &'static Structure {
        E::STRUCTURE
    }
    fn equation(&self) -> &E {
        self
    }
    fn equation_mut(&mut self) -> &mut E {
        self
    }
    #[inline(always)]
    fn refresh(&mut self) -> Result<(), Error> {
        Ok(())
    }
    fn listed_parameters(&self) -> Parameters {
        Parametric::parameters(self)
    }
    #[inline(always)]
    fn parametric(&self) -> &dyn Parametric {
        self
    }
}

/// Where a [`Model`] is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a> {
    /// The time.
    pub t: f64,
    /// The state.
    pub y: &'a [f64],
    /// The slope.
    pub z: &'a [f64],
    /// For each switch, the value to hold it at, so that `F` is smooth within a step.
    /// NaN leaves a switch free: it then does what the user's function does.
    pub modes: &'a [f64],
}

/// One switch at one point, with the switches that feed it held at their modes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The smooth quantity that decides it; see [`SwitchKind`].
    pub argument: f64,
    /// The value that it would take if it were free, or NaN in a branch that is not taken.
    pub value: f64,
}

/// `F` and its derivatives. Each function writes all of its outputs; slices may be longer.
pub trait Model {
    /// `F`.
    fn residual(&self, at: Arguments<'_>, out: &mut [f64]);

    /// The values of `F_y` and `F_z`, in the order of the structure's patterns; the border's follow
    /// those of `F_y`.
    fn jacobians(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]);

    /// The same, but `f_z` may be left as it is, where that saves time.
    #[inline(always)]
    fn state_jacobian(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        self.jacobians(at, f_y, f_z);
    }

    /// `F_t`.
    fn time_partial(&self, at: Arguments<'_>, out: &mut [f64]);

    /// The total time derivative of the given `order` (1 or more) of each equation whose offset is
    /// at least `order`; other entries of `out` are left alone. `jet[k]` is the k-th derivative of
    /// `y`, for `k` in `0..=order + 1`. Needed only where some equation's offset is above 0.
    fn total_derivative(
        &self,
        _order: usize,
        _t: f64,
        _jet: &[&[f64]],
        _modes: &[f64],
        _out: &mut [f64],
    ) {
    }

    /// The terms that the functions on lanes read, which do not change while the switches are held.
    fn held_constants(&self, _at: Arguments<'_>, _out: &mut [f64])
    where
        Self: Sized,
    {
    }

    /// The values that the [`Recurrences`] read, where `z` is zero.
    fn series_factors(&self, _at: Arguments<'_>, _out: &mut [f64])
    where
        Self: Sized,
    {
    }

    /// The numbers that are marked `#[output]`.
    fn outputs(&self, _at: Arguments<'_>, _out: &mut [f64]) {}

    /// Reads every switch.
    fn read_switches(&self, _at: Arguments<'_>, _out: &mut [Reading]) {}

    /// Encloses the argument of each timed switch over `t`, with all switches held at `modes`
    /// (none is free). Entries of other switches are left alone.
    fn enclose_switches(&self, _t: Interval, _modes: &[f64], _out: &mut [Interval]) {}
}
