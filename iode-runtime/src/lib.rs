//! The solvers of `iode`. Depend on that crate, which re-exports this one.
#![cfg_attr(docsrs, feature(doc_cfg))]

mod control;
mod discontinuities;
mod driver;
mod equation;
mod error;
mod linear;
mod memory;
pub mod methods;
mod numeric;
mod output;
#[cfg(feature = "plot")]
mod plot;
mod problems;
mod recorded;
mod sensitivity;
mod settings;
mod start;
mod structure;
mod support;
mod sweep;
mod system;
mod tables;

pub use discontinuities::Crossing;
pub use equation::{Equation, State};
pub use error::{Error, ErrorKind};
pub use nalgebra;
pub use output::{Event, Solution, Stats};
#[cfg(feature = "plot")]
pub use plot::{Component, Figure};
pub use problems::{Bvp, Gradient, Ivp, Observer, SteadyState, Stepper};
pub use recorded::Boundary;
pub use sweep::{solve_each, solve_each_with, solve_many, solve_many_with};
pub use tables::{Signal, Surface};

/// What emitted code names. Not part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::equation::{
        Arguments, EventOutline, Form, Model, Names, OnLanes, Parameters, Pattern, Prepared,
        Reading, Scene, Site, Slots, Structure, Switch, SwitchKind, Tables, Term, Whens, another,
        count_numbers, unshared,
    };
    pub use crate::equation::{Irreducible, Jet, Prolonged, RatePattern, rates_of_order};
    pub use crate::equation::{Recurrences, Series};
    pub use crate::linear::{Boxed, Heap, Stack};
    pub use crate::numeric::lanes::{Lanes, Mask, elementary};
    pub use crate::numeric::{Interval, Real, at_least, at_most, chain, leading, leading_mut};
    pub use crate::numeric::{dual, special};
    pub use crate::recorded::{
        Body, Call, Fault, Frame, Partial, Recorded, Requirement, Stream, Tangents, Tape,
        check_arithmetic, check_rounds, equation_name, extend, index, look_up, refill,
        variable_name,
    };
    pub use crate::support::*;
    pub use crate::tables::reading::*;
    pub use std::borrow::Cow::Borrowed;
}
