//! Multistep formulas that also use the second derivative.

use super::Multistep;
use super::formula::{Coefficients, Formula};
use super::plan::{Plan, check_order};
use crate::equation::{Equation, State};
use crate::error::Error;
use crate::methods::admission::require_fixed_step;
use crate::methods::classical::starter::StartingValues;
use crate::methods::{Iteration, scheme::Build};
use crate::system::System;

/// A formula `Σ alpha[s] y[i + s] = h Σ beta[s] z[i + s] + h² Σ gamma[s] g[i + s]`, in which `g` is
/// the exact second derivative. It needs a `fixed_step` and equations that determine every slope.
///
/// It starts itself without loss of order. Source: Jackiewicz and Kwapisz, *On numerical
/// integration of implicit ordinary differential equations*.
#[derive(Clone, Debug)]
pub struct SecondDerivative {
    /// A fault in the settings waits here until solving.
    formula: Result<Formula, Error>,
    iteration: Iteration,
    starting_values: StartingValues,
}

impl SecondDerivative {
    /// Your own formula of up to 12 steps, with each list from the oldest point to the new one.
    /// It is refused when solving unless it is consistent and meets the root condition.
    #[must_use]
    pub fn new(alpha: &[f64], beta: &[f64], gamma: &[f64]) -> Self {
        Self::of(Formula::from_user(alpha, beta, Some(gamma)))
    }

    /// Enright's formula of this order, from 3 to 6, for stiff equations. It has `order - 2` steps,
    /// and is L-stable at orders 3 and 4.
    #[must_use]
    pub fn enright(order: usize) -> Self {
        Self::of(check_order("SecondDerivative::enright", order, 3).map(Formula::enright))
    }

    /// Obreshkov's one-step formula of order 4. It is A-stable and symmetric, so it damps nothing.
    #[must_use]
    pub fn obreshkov() -> Self {
        Self::of(Ok(Formula::obreshkov()))
    }

    fn of(formula: Result<Formula, Error>) -> Self {
        Self {
            formula,
            iteration: Iteration::default(),
            starting_values: StartingValues::default(),
        }
    }

    /// How the formula and the slope are solved for; by Newton's method if not set.
    #[must_use]
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// The states at `t0 + h`, `t0 + 2h` and so on: one fewer than the formula has steps.
    #[must_use]
    pub fn starting_values<S: State>(self, states: impl IntoIterator<Item = S>) -> Self {
        Self { starting_values: StartingValues::new(states), ..self }
    }

    fn plan(&self, fixed_step: Option<f64>) -> Result<Plan, Error> {
        let (formula, name) = (self.formula.clone()?, "`SecondDerivative`");
        formula.check_root_condition()?;
        require_fixed_step(name, fixed_step)?;
        let coefficients = Coefficients::stationary(formula, None);
        Ok(Plan {
            name,
            coefficients,
            order: formula.order(),
            iteration: self.iteration,
            pece: false,
        })
    }
}

impl Build for SecondDerivative {
    type Scheme<E: Equation> = Multistep<E, true>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<Self::Scheme<E>, Error> {
        Multistep::new(system, self.plan(system.fixed_step)?, &self.starting_values)
    }
}
