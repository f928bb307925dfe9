//! Forward sensitivities: the derivatives of the solution by the parameters and the initial state.
//!
//! Each column `S` solves `F_y S + F_z S' + F_p = 0`. Radau takes the steps; this module starts
//! the columns, carries them over jumps and records them. A solve reaches all of it through
//! [`Hook`] alone, so none of it is compiled for an equation whose sensitivities nobody wants.

mod jump;
mod record;
mod request;
mod singular;
mod sliding;
mod start;
mod when;

pub use request::{Request, Wanted, across_reset, by_hand, other_method};

use crate::equation::{Equation, Firing, Parametric, Prepared};
use crate::error::Error;
use crate::methods::radau::{RadauScheme, Variation};
use crate::methods::scheme::{Failure, Step};
use crate::output::Sensitivities;
use crate::settings::Settings;
use crate::system::{Columns, Hook, Point, Probe, System};
use record::ColumnRecord;
use start::Restart;
use std::any::Any;

struct Forward<St: crate::linear::Storage> {
    columns: Columns,
    variation: Variation<St>,
    restart: Restart,
    record: ColumnRecord,
    instant: when::Instant,
}

/// The hook for a system, or the reason why there can be none.
fn hook<E: Equation>(
    system: &System<E>,
    wanted: &Wanted,
    settings: &Settings,
) -> Result<Box<dyn Hook<E>>, Error> {
    let parameters = system.equation.parametric().parameters();
    let chosen = wanted.choose(system.equation.parametric(), &parameters)?;
    let whens = system.equation.equation().whens();
    whens.iter().try_for_each(|whens| when::refuse_hidden(*whens, &parameters, &chosen))?;
    let mut columns =
        Columns::new(parameters, chosen, wanted.dy_dy0, system.size(), settings.start)?;
    columns.now.values[..wanted.start.len()].copy_from_slice(&wanted.start);
    settings.saving.afford::<Vec<f64>>(columns.now.values.len() + system.size())?;
    let record = ColumnRecord::new(&columns, wanted, settings);
    let variation = Variation::new(system, &columns);
    let instant = when::Instant::new(whens, system.structure(), settings);
    Ok(Box::new(Forward { columns, variation, restart: Restart::default(), record, instant }))
}

/// The system with its type erased, for a span that goes on to `end`, and the user's equation.
fn equations_of<E: Equation>(system: &mut System<E>, end: f64) -> (start::Equations<'_>, &E) {
    let reduction = system.reduction.filter(|_| system.is_reduced());
    let System { equation, modes, tolerance, stats, .. } = system;
    let (rtol, atol, structure) = (tolerance.relative, &tolerance.absolute, equation.structure());
    let probe = Probe { model: &**equation, structure, modes, rtol, atol, stats };
    let prolonged = reduction.and_then(|it| (it.prolonged)(equation));
    (
        start::Equations { probe, parametric: equation.parametric(), prolonged, end },
        equation.equation(),
    )
}

impl<E: Equation> Hook<E> for Forward<E::Storage> {
    fn leave(&mut self, system: &System<E>, now: &Point<E>, flipped: Vec<f64>) {
        self.restart.note(now.t, &now.y, &now.z, &system.modes, flipped);
        sliding::leave(system, now, &mut self.restart);
    }

    fn arrive(&mut self, system: &mut System<E>, now: &Point<E>, end: f64) -> Result<(), Error> {
        if system.class.is_above_index_one() && !system.is_reduced() {
            return Err(request::above_index_one(system.structure(), system.class));
        }
        if let Some(end) = system.leap {
            let probe = system.probe();
            // The columns stand still during a leap.
            if (0..now.y.len())
                .any(|j| ((end - now.t) * now.z[j]).abs() > probe.tolerance(j, now.y[j]))
            {
                return Err(request::across_leap());
            }
        }
        self.restart.sliding = sliding::enter(system)?;
        let singular_start = system.singular_start.clone();
        let (mut model, _) = equations_of(system, end);
        let is_first = self.restart.origin.is_none();
        let delays = self.restart.carry(
            &mut model,
            &mut self.columns,
            &now.y,
            &now.z,
            singular_start.as_ref(),
        )?;
        sliding::admit(system, now, &mut self.columns);
        if self.instant.note_restart(self.columns.now.t, delays) {
            self.record.reset(&self.columns);
        }
        if is_first {
            self.record.begin(&self.columns, system.structure().outputs_read_slope);
        }
        Ok(())
    }

    fn fire(
        &mut self,
        system: &mut System<E>,
        now: &Point<E>,
        firings: &[Firing<'_>],
    ) -> Result<(), Error> {
        self.record.reach(&mut self.columns, now.t)?;
        let (mut model, equation) = equations_of(system, system.end);
        let Some(whens) = equation.whens().filter(|_| E::HAS_WHENS) else { return Ok(()) };
        self.instant.fire(&mut model, whens, &mut self.columns, (now.t, &now.y, &now.z), firings)
    }

    fn attempt(
        &mut self,
        scheme: &mut dyn Any,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<f64, Failure> {
        let radau: &mut RadauScheme<E> = scheme.downcast_mut().expect("other methods are refused");
        radau.vary(system, (step, from), &mut self.variation, &mut self.columns)
    }

    fn rest(&mut self, system: &mut System<E>, now: &Point<E>) -> bool {
        self.columns.attempt = None;
        !system.equation.is_sliding()
            && equations_of(system, system.end).0.are_at_rest(&self.columns, now.t, &now.y)
    }

    fn reach(&mut self, t: f64) -> Result<(), Error> {
        self.record.reach(&mut self.columns, t)
    }

    fn parametric<'a>(&self, system: &'a System<E>) -> &'a dyn Parametric {
        system.equation.parametric()
    }

    fn finish(&mut self, t: f64, stopped: bool) -> Box<Sensitivities> {
        self.record.finish(&mut self.columns, t, stopped)
    }
}
