//! One stand-in for all equations on the heap, so that they share one compiled solver.
//!
//! Their sizes and patterns are no constants, so a solver of their own would gain them nothing,
//! and a call through a trait object is lost in the cost of an evaluation.

use super::{
    Arguments, Equation, Model, Parameters, Parametric, Prepared, Reading, Series, Structure, Whens,
};
use crate::error::Error;
use crate::linear::{Heap, Place, Stack, Storage};
use crate::numeric::Interval;
use std::any::Any;
use std::sync::Arc;

/// The type that the solver for `E` is compiled for.
pub type Solved<E> = <<E as Equation>::Storage as Sharing>::Solved<E>;

type Adopted<E> = <Solved<E> as Equation>::Prepared;

/// Which solver the equations with this storage get.
pub trait Sharing: Storage {
    type Solved<E: Equation<Storage = Self>>: Equation<Storage = Self>;

    fn adopt<E: Equation<Storage = Self>>(equation: E::Prepared) -> Adopted<E>;
    fn original<E: Equation<Storage = Self>>(adopted: &Adopted<E>) -> &E;
    fn original_mut<E: Equation<Storage = Self>>(adopted: &mut Adopted<E>) -> &mut E;
    /// Allows `Prepared::parametric`, whose code is compiled only where this is called.
    fn expose_parameters<E: Equation<Storage = Self>>(_adopted: &mut Adopted<E>) {}
    /// The same for `Prepared::series` and `Model::series_factors`.
    fn expose_series<E: Equation<Storage = Self>>(_adopted: &mut Adopted<E>) {}
}

impl<const N: usize, P: Place> Sharing for Stack<N, P> {
    type Solved<E: Equation<Storage = Self>> = E;

    #[inline(always)]
    fn adopt<E: Equation<Storage = Self>>(equation: E::Prepared) -> E::Prepared {
        equation
    }
    fn original<E: Equation<Storage = Self>>(adopted: &E::Prepared) -> &E {
        adopted.equation()
    }
    fn original_mut<E: Equation<Storage = Self>>(adopted: &mut E::Prepared) -> &mut E {
        adopted.equation_mut()
    }
}

impl Sharing for Heap {
    type Solved<E: Equation<Storage = Self>> = Erased;

    fn adopt<E: Equation<Storage = Self>>(equation: E::Prepared) -> Erased {
        Erased {
            structure: equation.counted_structure(),
            model: Box::new(equation),
            refresh: |model| known_mut::<E>(model).refresh(),
            parameters: |model| known::<E>(model).listed_parameters(),
            // A slide needs the rates of the switches.
            parametric: if const { E::STRUCTURE.may_slide() } {
                Some(|model| known::<E>(model).parametric())
            } else {
                None
            },
            series: (Erased::SERIES, |_, _, _| {}),
            whens: |model| known::<E>(model).equation().whens(),
        }
    }
    fn original<E: Equation<Storage = Self>>(adopted: &Erased) -> &E {
        known::<E>(&*adopted.model).equation()
    }
    fn original_mut<E: Equation<Storage = Self>>(adopted: &mut Erased) -> &mut E {
        known_mut::<E>(&mut *adopted.model).equation_mut()
    }
    fn expose_parameters<E: Equation<Storage = Self>>(adopted: &mut Erased) {
        adopted.parametric = Some(|model| known::<E>(model).parametric());
    }
    fn expose_series<E: Equation<Storage = Self>>(adopted: &mut Erased) {
        adopted.series = (E::SERIES, |model, at, out| known::<E>(model).series_factors(at, out));
    }
}

fn known<E: Equation>(model: &dyn Any) -> &E::Prepared {
    model.downcast_ref().expect("it is asked for as what it was made from")
}

fn known_mut<E: Equation>(model: &mut dyn Any) -> &mut E::Prepared {
    model.downcast_mut().expect("it is asked for as what it was made from")
}

trait AnyModel: Model + Any {}

impl<M: Model + Any> AnyModel for M {}

type Expose = fn(&dyn Any) -> &dyn Parametric;
type Factors = fn(&dyn Any, Arguments<'_>, &mut [f64]);

pub struct Erased {
    model: Box<dyn AnyModel>,
    structure: Arc<Structure>,
    refresh: fn(&mut dyn Any) -> Result<(), Error>,
    parameters: fn(&dyn Any) -> Parameters,
    parametric: Option<Expose>,
    whens: fn(&dyn Any) -> Option<&dyn Whens>,
    series: (Series, Factors),
}

impl Erased {
    /// An equation that the runtime has made itself, and that never changes.
    pub fn of<M: Model + Parametric + Any>(model: M, structure: Arc<Structure>) -> Self {
        Self {
            model: Box::new(model),
            structure,
            refresh: |_| Ok(()),
            whens: |_| None,
            parameters: |_| Parameters::default(),
            parametric: Some(|model| model.downcast_ref::<M>().expect("it was made from that")),
            series: (Self::SERIES, |_, _, _| {}),
        }
    }
}

// SAFETY: one of these outlives the call that made it only inside a `Stepper`, whose marker lets it
// be sent exactly if the model may be. A sweep sends `Ivp`s, and erases them on the thread that
// solves them. A safe type would have to ask `Send` of every equation, or deny it to every stepper.
#[allow(unsafe_code)]
unsafe impl Send for Erased {}

impl Equation for Erased {
    type State = Vec<f64>;
    type Slope = Vec<f64>;
    type Storage = Heap;
    type Prepared = Self;
    const STRUCTURE: &'static Structure = &Structure::UNKNOWN;
    const HAS_WHENS: bool = true;

    fn whens(&self) -> Option<&dyn Whens> {
        (self.whens)(&*self.model)
    }
}

impl Prepared<Self> for Erased {
    type Shared = Arc<Structure>;

    fn new(equation: Self, _: usize) -> Result<Self, Error> {
        Ok(equation)
    }
    #[inline(always)]
    fn structure(&self) -> &Structure {
        &self.structure
    }
    #[inline]
    fn shared_structure(&self) -> Arc<Structure> {
        self.structure.clone()
    }
    fn equation(&self) -> &Self {
        self
    }
    fn equation_mut(&mut self) -> &mut Self {
        self
    }
    fn refresh(&mut self) -> Result<(), Error> {
        (self.refresh)(&mut *self.model)
    }
    fn listed_parameters(&self) -> Parameters {
        (self.parameters)(&*self.model)
    }
    fn parametric(&self) -> &dyn Parametric {
        self.parametric.expect("a request for sensitivities exposes the parameters")(&*self.model)
    }
    fn series(&self) -> Series {
        self.series.0
    }
}

/// Methods of the boxed model.
macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[inline]
        fn $name(&self, $($argument: $type),*) {
            self.model.$name($($argument),*);
        }
    )*};
}

/// The lint sees to it that no method is left at its default.
#[deny(clippy::missing_trait_methods)]
impl Model for Erased {
    forward! {
        residual(at: Arguments<'_>, out: &mut [f64]);
        jacobians(at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]);
        state_jacobian(at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]);
        time_partial(at: Arguments<'_>, out: &mut [f64]);
        total_derivative(order: usize, t: f64, jet: &[&[f64]], modes: &[f64], out: &mut [f64]);
        outputs(at: Arguments<'_>, out: &mut [f64]);
        read_switches(at: Arguments<'_>, out: &mut [Reading]);
        enclose_switches(t: Interval, modes: &[f64], out: &mut [Interval]);
    }

    fn series_factors(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.series.1(&*self.model, at, out);
    }

    /// Nothing on the heap goes in lanes.
    fn held_constants(&self, _: Arguments<'_>, _: &mut [f64]) {}
}
