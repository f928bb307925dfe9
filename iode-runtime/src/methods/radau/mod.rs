//! Radau IIA on the fully implicit form.

pub(crate) mod collocation;
mod kernels;
pub(crate) mod order;
pub(crate) mod policy;
mod reduced;
pub(crate) mod tableau;

pub use collocation::Variation;
pub use reduced::reduction;

use super::scheme::{Build, Failure, Scheme, Step};
use crate::control::{Estimate, lesser};
use crate::equation::Equation;
use crate::error::Error;
use crate::output::Interpolant;
use crate::system::{Columns, Point, System};
use collocation::Collocation;
use order::OrderChoice;
use reduced::Substitute;

/// Radau IIA collocation of orders 5, 9 and 13, chosen as it goes.
///
/// It is L-stable, takes every form of equation and any index, and controls the error of its dense
/// output, whose degree is the number of stages. With `fixed_step` it has order 5 unless told
/// otherwise. Source: Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Radau {
    stages: Option<usize>,
}

impl Radau {
    /// Fixes the number of stages at 3, 5 or 7, for order 5, 9 or 13.
    /// Any other number is refused when solving.
    #[must_use]
    pub fn stages(self, stages: usize) -> Self {
        Self { stages: Some(stages) }
    }
}

impl Build for Radau {
    type Scheme<E: Equation> = RadauScheme<E>;

    #[inline(always)]
    fn has_sensitivities(&self) -> bool {
        true
    }

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<RadauScheme<E>, Error> {
        if let Some(stages) = self.stages.filter(|stages| ![3, 5, 7].contains(stages)) {
            return Err(Error::invalid(format!("Radau has no {stages} stages"), "use 3, 5 or 7"));
        }
        Ok(RadauScheme::new(system, self.stages))
    }
}

pub struct RadauScheme<E: Equation> {
    order: OrderChoice,
    collocation: Collocation<E>,
    /// Takes the steps while the index is reduced.
    substitute: Option<Box<dyn Substitute>>,
}

impl<E: Equation> RadauScheme<E> {
    /// With this many `stages`, or else as many as suit each step.
    #[inline(always)]
    pub(super) fn new(system: &System<E>, stages: Option<usize>) -> Self {
        let order = OrderChoice::new(stages.or(system.fixed_step.map(|_| 3)));
        Self { collocation: Collocation::new(system, order.stages()), order, substitute: None }
    }

    /// A constant where there can be none.
    #[inline(always)]
    fn substitute(&mut self) -> Option<&mut Box<dyn Substitute>> {
        if const { E::STRUCTURE.may_exceed_index_one() } { self.substitute.as_mut() } else { None }
    }

    /// Takes the step of the last attempt for the sensitivities, and gives their error.
    pub(crate) fn vary(
        &mut self,
        system: &mut System<E>,
        attempt: (&Step, &Point<E>),
        variation: &mut Variation<E::Storage>,
        columns: &mut Columns,
    ) -> Result<f64, Failure> {
        if let Some(substitute) = self.substitute()
            && let Some(original) = system.original()
        {
            return substitute.vary(original, attempt.0, columns);
        }
        self.collocation.vary(system, attempt, variation, columns)
    }
}

/// A step that would grow by no more than this stays as it is, to keep its factors (RADAU5).
const NOT_WORTH_FACTORING: f64 = 1.2;

impl<E: Equation> Scheme<E> for RadauScheme<E> {
    const NEEDS_EXACT_F_Y: bool = false;
    const WIDEST_GAP: f64 = 0.5;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        if const { E::STRUCTURE.may_exceed_index_one() } {
            let kept = self.substitute.take();
            if let Some((reduction, original)) = system.reduction.zip(system.original()) {
                let fresh = || *(reduction.stepper)().downcast().expect("it makes a substitute");
                let substitute = self.substitute.insert(kept.unwrap_or_else(fresh));
                return substitute.restart(
                    original,
                    self.order.fixed(),
                    from.t,
                    [&from.y, &from.z],
                );
            }
        }
        self.collocation.forget();
        let accuracy = system.tolerance.accuracy(&from.y);
        self.order.restart(accuracy, system.class.is_above_index_one());
        Ok(self.order.stages() as u32 + 1)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        self.collocation.set_stages(self.order.stages());
        let mut result = if let Some(substitute) = self.substitute()
            && let Some(original) = system.original()
        {
            substitute.attempt(original, step, [&from.y, &from.z], [&mut to.y, &mut to.z])
        } else {
            self.collocation.attempt(system, step, from, to)
        };
        if let Ok(estimate) = result
            && let Some(mut hook) = system.sensitivities.take_if(|_| estimate.error <= 1.0)
        {
            result = hook.attempt(self, system, step, from).map(|error| estimate.at_least(error));
            result.iter().for_each(|estimate| self.collocation.report.error = estimate.error);
            system.sensitivities = Some(hook);
        }
        if !result.as_ref().is_ok_and(|estimate| estimate.error <= 1.0) {
            self.collocation.renew_jacobians();
        }
        result
    }

    #[inline]
    fn accept(&mut self, _: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        if let Some(substitute) = self.substitute() {
            return substitute.accept(step, ratio);
        }
        let stages = self.order.stages();
        self.collocation.accept(step);
        let report = &self.collocation.report;
        let ratio = self.order.accept(report, lesser(ratio, policy::ceiling(report.theta)));
        let kept = self.collocation.keep_jacobians() && stages == self.order.stages();
        if kept && (1.0..=NOT_WORTH_FACTORING).contains(&ratio) { 1.0 } else { ratio }
    }

    #[inline]
    fn interpolate(
        &mut self,
        _: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        if let Some(substitute) = self.substitute() {
            return substitute.interpolate(from.t, step.h, [&from.y, &to.y], out);
        }
        self.collocation.interpolate(from.t, step.h, &to.y, out);
    }
}
