//! Forward sensitivities: the derivatives of the solution by the parameters and the initial state.
//!
//! Each column `S` solves `F_y S + F_z S' + F_p = 0`. Radau takes the steps; this module starts
//! the columns, carries them over jumps and records them. A solve reaches all of it through
//! [`SensitivityHook`] alone, so none of it is compiled for an equation whose sensitivities nobody wants.

mod columns;
mod jump;
mod request;
mod scale;
mod singular;
mod start;

pub use columns::Columns;
pub use request::{Request, Wanted, across_reset, by_hand, other_method};
pub use scale::Scale;

use crate::control::Estimate;
use crate::equation::{Equation, Prepared};
use crate::error::{Error, ErrorKind};
use crate::methods::radau::{RadauScheme, Variation};
use crate::methods::scheme::{Failure, Step};
use crate::output::Sensitivities;
use crate::settings::Settings;
use crate::system::{Point, Probe, System};
use start::Restart;

/// What the driver and Radau tell the sensitivities of.
pub trait SensitivityHook<E: Equation>: Send {
    /// The steps are about to start afresh from `now`.
    /// `flipped` has the new mode of each watched switch that has ended the last step, else NaN.
    fn leave(&mut self, system: &System<E>, now: &Point<E>, flipped: Vec<f64>);

    /// That point has been made consistent, with the switches' new modes. The span goes on to `end`.
    fn arrive(&mut self, system: &mut System<E>, now: &Point<E>, end: f64) -> Result<(), Error>;

    /// Takes the step that Radau has just taken from `from`, and adds to its estimate.
    fn attempt(
        &mut self,
        scheme: &mut RadauScheme<E>,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        estimate: Estimate,
    ) -> Result<Estimate, Failure>;

    /// The solution has moved on to `t`: within the last attempt, or by a sliver if there was none.
    fn reach(&mut self, t: f64) -> Result<(), Error>;

    /// Closes the record at `t`.
    fn finish(&mut self, t: f64, stopped: bool) -> Box<Sensitivities>;
}

struct Forward<St: crate::linear::Storage> {
    columns: Columns,
    variation: Variation<St>,
    restart: Restart,
}

/// The hook for a system, or the reason why there can be none.
fn hook<E: Equation>(
    system: &System<E>,
    wanted: &Wanted,
    settings: &Settings,
) -> Result<Box<dyn SensitivityHook<E>>, Error> {
    let columns = Columns::new(system.equation.parametric(), system.size(), wanted, settings)?;
    let variation = Variation::new(system, &columns);
    Ok(Box::new(Forward { columns, variation, restart: Restart::default() }))
}

impl<E: Equation> SensitivityHook<E> for Forward<E::Storage> {
    fn leave(&mut self, system: &System<E>, now: &Point<E>, flipped: Vec<f64>) {
        self.restart.note(now.t, &now.y, &now.z, &system.modes, flipped);
    }

    fn arrive(&mut self, system: &mut System<E>, now: &Point<E>, end: f64) -> Result<(), Error> {
        if system.class.is_above_index_one() {
            return Err(request::above_index_one(system.structure(), system.class));
        }
        let System { equation, modes, tolerance, stats, singular_start, .. } = system;
        let (rtol, atol, structure) =
            (tolerance.relative, &tolerance.absolute, equation.structure());
        let probe = Probe { model: &*equation, structure, modes, rtol, atol, stats };
        let mut model = start::Equations { probe, parametric: equation.parametric(), end };
        self.restart.carry(&mut model, &mut self.columns, &now.y, &now.z, singular_start.as_ref())
    }

    fn attempt(
        &mut self,
        scheme: &mut RadauScheme<E>,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        estimate: Estimate,
    ) -> Result<Estimate, Failure> {
        scheme.vary(system, (step, from), (&mut self.variation, &mut self.columns), estimate)
    }

    fn reach(&mut self, t: f64) -> Result<(), Error> {
        self.columns.reach(t)
    }

    fn finish(&mut self, t: f64, stopped: bool) -> Box<Sensitivities> {
        self.columns.finish(t, stopped)
    }
}

/// The error for a derivative that does not exist or cannot be found.
#[cold]
pub fn refusal(detail: impl std::fmt::Display, remedy: &str) -> Error {
    Error::new(ErrorKind::NoSensitivities, format!("no sensitivities: {detail}"), remedy)
}
