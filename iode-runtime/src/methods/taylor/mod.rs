//! The Taylor series method, on the recurrences that the macro writes.

mod kernel;
mod series;
mod steps;

use super::admission::{require_an_end, require_ordinary, require_regular_start};
use super::automatic::Gauge;
use super::scheme::{Build, Failure, Scheme, Step};
use crate::control::{Estimate, log2};
use crate::equation::{Arguments, Equation, Form, Model, Prepared};
use crate::error::Error;
use crate::output::{Interpolant, Stats};
use crate::system::{Point, System, first_not_finite};
use iode_structure::series::HIGHEST_ORDER;
use steps::{Source, Steps, Tolerances};

/// The Taylor series method, whose terms the macro's graph gives to any order.
///
/// It takes explicit equations that are not stiff, of first or second order, and is the fastest
/// method for small and smooth ones at tight tolerances. The series is its own dense output. It
/// refuses an equation whose loops stay loops, or that calls a function which the macro does not
/// read. Source: Jorba and Zou, *Experimental Mathematics* 14 (2005).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Taylor {
    order: Option<usize>,
}

impl Taylor {
    /// Fixes the order, from 1 to 32. By default it follows from the tolerance, with a
    /// `fixed_step` too.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

/// The fastest order is about this many above the digits that are asked for.
const ORDER_ABOVE_DIGITS: f64 = 14.0;
/// Steps between two looks at the Jacobian, which tell whether stiffness leaves any hope.
const BETWEEN_LOOKS: usize = 1000;

impl Build for Taylor {
    type Scheme<E: Equation> = TaylorScheme<E>;
    const EXPANDS: bool = true;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<TaylorScheme<E>, Error> {
        let table = admit(self.order, system.structure().form, system.equation.series())?;
        let steps = Steps::new(table, kernel::best::<E>(), system.fixed_step.is_none());
        Ok(TaylorScheme { steps, order: self.order, gauge: None })
    }
}

fn admit<T>(order: Option<usize>, form: Form, series: Result<T, &str>) -> Result<T, Error> {
    if let Some(order) = order.filter(|order| !(1..=HIGHEST_ORDER).contains(order)) {
        let remedy = format!("use one from 1 to {HIGHEST_ORDER}");
        return Err(Error::invalid(format!("Taylor has no order {order}"), remedy));
    } else if form != Form::Explicit {
        let remedy = "write it as `fn(t, y)`, or use `solve()`";
        return Err(Error::unsuitable("Taylor needs an explicit equation", remedy));
    }
    series.map_err(|reason| {
        let detail = format!("Taylor has no series for this equation: {reason}");
        Error::unsuitable(detail, "use `solve()` or `Dop853`")
    })
}

/// The order for a relative accuracy.
fn usual_order(accuracy: f64) -> usize {
    let digits = -log2(accuracy.clamp(1e-16, 1.0)) * std::f64::consts::LOG10_2;
    (ORDER_ABOVE_DIGITS + digits + 0.5) as usize
}

/// Above this `|h lambda|` it is stability that limits a step. That ends near `0.37 order + 1.3`, and
/// a step that follows the mode reaches less than half as far.
fn stiff_reach(order: usize) -> f64 {
    0.25 * order as f64 + 0.9
}

pub struct TaylorScheme<E: Equation> {
    steps: Steps,
    order: Option<usize>,
    gauge: Option<Gauge<E>>,
}

impl<E: Equation> TaylorScheme<E> {
    #[cold]
    fn look_at_stiffness(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        at: &Point<E>,
    ) -> Result<(), Failure> {
        let gauge = self.gauge.get_or_insert_with(|| Gauge::new(system));
        let is_stiff =
            gauge.reach(system, step.first, at, step.h) > stiff_reach(self.steps.order());
        if is_stiff { require_an_end("Taylor", step) } else { Ok(()) }
    }
}

impl<E: Equation> Scheme<E> for TaylorScheme<E> {
    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        require_ordinary("Taylor", system.structure(), system.class)?;
        require_regular_start("Taylor", system.structure(), system.singular_start.as_ref())?;
        let order = self.order.unwrap_or_else(|| usual_order(system.tolerance.accuracy(&from.y)));
        self.steps.restart(order);
        Ok(order as u32)
    }

    #[inline(always)]
    fn own_step(&mut self, system: &mut System<E>, _: f64, from: &Point<E>) -> Option<f64> {
        self.steps.plan(system.tolerances(), &from.y)
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if (system.stats.steps + 1).is_multiple_of(BETWEEN_LOOKS) && system.fixed_step.is_none() {
            self.look_at_stiffness(system, step, from)?;
        }
        let estimate = self.steps.attempt(system, step, &from.y)?;
        self.steps.write_end(&mut to.y, &mut to.z);
        Ok(estimate)
    }

    #[inline(always)]
    fn accept(&mut self, _: &mut System<E>, step: &Step, _: f64) -> f64 {
        self.steps.accept(step)
    }

    #[inline(always)]
    fn tally(&self, stats: &mut Stats) {
        stats.explicit_steps += 1;
        stats.taylor_steps += 1;
    }

    #[inline]
    fn interpolate(
        &mut self,
        _: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        _: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.steps.interpolate(from.t, step.h, out);
    }
}

impl<E: Equation> Source for System<E> {
    fn values(&mut self, t: f64, y: &[f64], z: &[f64], out: &mut [f64]) {
        self.stats.evaluations += 1;
        self.equation.series_factors(Arguments { t, y, z, modes: &self.modes }, out);
        // As for the residual, a held branch may have been followed out of its domain.
        if self.structure().has_jumps() && first_not_finite(&out[..z.len()]).is_some() {
            self.equation.series_factors(Arguments { t, y, z, modes: &self.free_modes }, out);
        }
    }

    fn slope(&mut self, t: f64, y: &[f64], zero: &[f64], out: &mut [f64]) {
        self.residual(t, y, zero, out);
    }

    #[inline(always)]
    fn tolerances(&self) -> Tolerances<'_> {
        (self.tolerance.relative, &self.tolerance.absolute)
    }
}
