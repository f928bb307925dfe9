//! Equations whose loops stay loops, so that their structure is known only at run time.
//!
//! The macro emits such a [`Body`] once for each purpose. Whatever does not depend on `t`, `y` or
//! `z` decides alone which statements run, so one recording, on a [`Tape`], holds for every later
//! evaluation. It checks the indices, and yields the structure and a plan for the Jacobians.

mod call;
mod check;
mod conditions;
pub mod index;
mod plan;
mod recording;
mod tangents;
mod tape;

pub use call::Call;
pub use check::{Fault, Integer, Requirement, check_arithmetic, check_rounds};
pub use conditions::{Boundary, Conditions};
pub use plan::Stream;
pub use tangents::Tangents;
pub use tape::{Partial, Tape};

use crate::equation::{
    Arguments, Equation, Model, Parameters, Parametric, Prepared, Reading, Structure,
};
use crate::error::Error;
use crate::numeric::Interval;
use recording::{Purpose, Recording};
use std::sync::Arc;

/// An array's values and their first three derivatives along a direction.
const LAYERS: usize = 4;

/// What one run of a [`Body`] reads and writes.
#[derive(Debug)]
pub struct Frame<'a> {
    /// The time.
    pub t: f64,
    /// The length of each of the function's arguments.
    pub size: usize,
    /// For each layer, the function's arguments after the time.
    pub inputs: [[&'a [f64]; 3]; LAYERS],
    /// How many derivatives are wanted.
    pub depth: usize,
    /// The solver's modes.
    pub modes: &'a [f64],
    /// For each switch in the source, the position among them of its first execution.
    pub first_modes: &'a [usize],
    /// The layers of each of the body's arrays, beginning with the result and any outputs.
    pub arrays: &'a mut [Vec<f64>],
}

/// The user's function, as the macro emits it.
pub trait Body {
    /// How many arrays it has.
    fn arrays(&self) -> usize;
    /// Runs all that does not depend on `t`, `y` or `z`, with checks, and notes what the rest reads.
    ///
    /// # Errors
    /// Where the user's function would panic.
    fn record(&self, frame: Frame<'_>, tape: &mut Tape) -> Result<(), Fault>;
    /// Computes the result.
    fn values(&self, frame: Frame<'_>);
    /// Gives the partial derivatives of each statement by what it reads, in the order recorded.
    fn partials(&self, frame: Frame<'_>, stream: Stream<'_>);
    /// Computes the result's derivatives along the inputs' layers, with the time at unit rate. An
    /// equation that is written without `z` has one; any other has one more than its order.
    fn rates(&self, frame: Frame<'_>);
    /// Computes the outputs.
    fn outputs(&self, _frame: Frame<'_>) {}
    /// As for a `Model`.
    fn read_switches(&self, _frame: Frame<'_>, _out: &mut [Reading]) {}
    /// As for a `Model`.
    fn enclose_switches(&self, _frame: Frame<'_>, _t: Interval, _out: &mut [Interval]) {}
}

/// An equation with its recording.
pub struct Recorded<E> {
    equation: E,
    recording: Recording,
    /// Whether the parameters may have changed since.
    stale: bool,
}

impl<E: Equation + Body + Tangents> Prepared<E> for Recorded<E> {
    type Shared = Arc<Structure>;

    fn new(equation: E, unknowns: usize) -> Result<Self, Error> {
        let recording = Recording::new(&equation, E::STRUCTURE, unknowns, Purpose::Solving)?;
        Ok(Self { equation, recording, stale: false })
    }

    #[inline(always)]
    fn structure(&self) -> &Structure {
        &self.recording.structure
    }

    fn shared_structure(&self) -> Arc<Structure> {
        self.recording.structure.clone()
    }

    fn counted_structure(&self) -> Arc<Structure> {
        self.shared_structure()
    }

    fn equation(&self) -> &E {
        &self.equation
    }

    fn equation_mut(&mut self) -> &mut E {
        self.stale = true;
        &mut self.equation
    }

    fn listed_parameters(&self) -> Parameters {
        Parametric::parameters(self)
    }

    fn parametric(&self) -> &dyn Parametric {
        self
    }

    fn refresh(&mut self) -> Result<(), Error> {
        if self.stale {
            self.recording.renew(&self.equation, E::STRUCTURE)?;
            self.stale = false;
        }
        Ok(())
    }
}

impl<E: Body> Model for Recorded<E> {
    fn residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.recording.residual(&self.equation, at, out);
    }

    fn jacobians(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        self.recording.jacobians(&self.equation, at, f_y, f_z);
    }

    fn state_jacobian(&self, at: Arguments<'_>, f_y: &mut [f64], _: &mut [f64]) {
        self.recording.jacobians(&self.equation, at, f_y, &mut []);
    }

    fn time_partial(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.recording.time_partial(&self.equation, at, out);
    }

    fn total_derivative(
        &self,
        order: usize,
        t: f64,
        jet: &[&[f64]],
        modes: &[f64],
        out: &mut [f64],
    ) {
        self.recording.total_derivative(&self.equation, order, t, jet, modes, out);
    }

    fn outputs(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.recording.run(at, &[], |frame| {
            self.equation.outputs(Frame { arrays: frame.arrays, ..frame });
            out.copy_from_slice(&frame.arrays[LAYERS]);
        });
    }

    fn read_switches(&self, at: Arguments<'_>, out: &mut [Reading]) {
        self.recording.run(at, &[], |frame| self.equation.read_switches(frame, out));
    }

    fn enclose_switches(&self, t: Interval, modes: &[f64], out: &mut [Interval]) {
        let at = Arguments { t: t.low, y: &[], z: &[], modes };
        self.recording.run(at, &[], |frame| self.equation.enclose_switches(frame, t, out));
    }
}

/// Makes `array` hold `length` copies of `value`. It allocates only the first time.
#[inline]
pub fn refill(array: &mut Vec<f64>, length: usize, value: f64) {
    array.clear();
    array.resize(length, value);
}

/// Makes `array` at least this long.
#[inline]
pub fn extend(array: &mut Vec<f64>, length: usize) {
    while array.len() < length {
        array.push(0.0);
    }
}

/// An element at an index that changes with the time or the state, which no recording can check.
#[inline]
pub fn look_up(table: &[f64], index: usize) -> f64 {
    table.get(index).copied().unwrap_or(f64::NAN)
}

/// The name of unknown `j` of `n`, given those of the arguments that make up the state.
pub fn variable_name(arguments: &[&str], j: usize, n: usize) -> String {
    let size = n / arguments.len();
    format!("{}[{}]", arguments[j / size], j % size)
}

/// The name of row `i` of `n`. Unless it is a `residual`, each is written for one unknown.
pub fn equation_name(arguments: &[&str], residual: bool, i: usize, n: usize) -> String {
    let definitions = n - n / arguments.len();
    let Some(position) = i.checked_sub(definitions) else {
        return iode_structure::definition_name(&variable_name(arguments, definitions + i, n));
    };
    let unknown = (!residual).then(|| variable_name(arguments, position, n));
    iode_structure::equation_name(position, unknown.as_deref(), arguments.len())
}
