//! Linear multistep formulas with a fixed step.

use super::Multistep;
use super::formula::{Coefficients, Formula};
use super::plan::{Plan, check_order};
use crate::equation::{Equation, State};
use crate::error::Error;
use crate::methods::admission::require_fixed_step;
use crate::methods::classical::starter::StartingValues;
use crate::methods::{Iteration, scheme::Build};
use crate::system::System;

/// A linear multistep formula `Σ alpha[s] y[i + s] = h Σ beta[s] z[i + s]`, in which each slope `z`
/// meets the equation. It needs a `fixed_step`.
///
/// It starts itself without loss of order. A formula that damps stiff errors, as BDF does, also
/// takes equations of index 1. One that would be unstable on a singular start is refused. Sources:
/// Jackiewicz and Kwapisz, *On numerical integration of implicit ordinary differential equations*;
/// de Hoog and Weiss, *The application of linear multistep methods to singular initial value
/// problems*.
#[derive(Clone, Debug)]
pub struct LinearMultistep {
    /// A fault in the settings waits here until solving.
    formula: Result<Formula, Error>,
    predictor: Option<Result<Formula, Error>>,
    iteration: Iteration,
    starting_values: StartingValues,
}

impl LinearMultistep {
    /// Your own formula of up to 12 steps, with both lists from the oldest point to the new one.
    /// It is refused when solving unless it is consistent and meets the root condition.
    #[must_use]
    pub fn new(alpha: &[f64], beta: &[f64]) -> Self {
        Self::of(Formula::from_user(alpha, beta, None))
    }

    /// The explicit Adams formula of this order, from 1 to 6. It has `order` steps.
    #[must_use]
    pub fn adams_bashforth(order: usize) -> Self {
        let order = check_order("LinearMultistep::adams_bashforth", order, 1);
        Self::of(order.map(Formula::adams_bashforth))
    }

    /// The implicit Adams formula of this order, from 1 to 6. It has `order - 1` steps, or one.
    #[must_use]
    pub fn adams_moulton(order: usize) -> Self {
        let order = check_order("LinearMultistep::adams_moulton", order, 1);
        Self::of(order.map(Formula::adams_moulton))
    }

    /// The backward differentiation formula of this order, from 1 to 6. It has `order` steps.
    #[must_use]
    pub fn bdf(order: usize) -> Self {
        Self::of(check_order("LinearMultistep::bdf", order, 1).map(Formula::bdf))
    }

    fn of(formula: Result<Formula, Error>) -> Self {
        let (iteration, starting_values) = Default::default();
        Self { formula, predictor: None, iteration, starting_values }
    }

    /// How the formula and the slope are solved for; by Newton's method if not set.
    #[must_use]
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Corrects the explicit `predictor` once instead of solving the formula: predict, evaluate,
    /// correct, evaluate. The order is then at most one above the predictor's. Only the predictor's
    /// coefficients are used, and they need not meet the root condition.
    #[must_use]
    pub fn pece(self, predictor: Self) -> Self {
        Self { predictor: Some(predictor.formula), ..self }
    }

    /// The states at `t0 + h`, `t0 + 2h` and so on: one fewer than the formula, or a longer
    /// predictor, has steps.
    #[must_use]
    pub fn starting_values<S: State>(self, states: impl IntoIterator<Item = S>) -> Self {
        Self { starting_values: StartingValues::new(states), ..self }
    }

    fn plan(&self, fixed_step: Option<f64>) -> Result<Plan, Error> {
        let (formula, predictor) = (self.formula.clone()?, self.predictor.clone().transpose()?);
        formula.check_root_condition()?;
        if predictor.is_some_and(|predictor| formula.is_explicit() || !predictor.is_explicit()) {
            let detail = "`pece` needs an implicit formula and an explicit predictor";
            return Err(Error::invalid(detail, "pair `adams_moulton` with `adams_bashforth`, say"));
        }
        let name = "`LinearMultistep`";
        require_fixed_step(name, fixed_step)?;
        Ok(Plan {
            name,
            coefficients: Coefficients::stationary(formula, predictor),
            order: formula.order().min(predictor.map_or(usize::MAX, |p| p.order() + 1)),
            iteration: self.iteration,
            pece: predictor.is_some(),
        })
    }
}

impl Build for LinearMultistep {
    type Scheme<E: Equation> = Multistep<E, false>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<Self::Scheme<E>, Error> {
        Multistep::new(system, self.plan(system.fixed_step)?, &self.starting_values)
    }
}
