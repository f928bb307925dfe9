//! Wolfe's predictor-corrector scheme.

use super::Multistep;
use super::formula::{Coefficients, EVEN};
use super::plan::{Plan, check_order};
use crate::equation::{Equation, State};
use crate::error::Error;
use crate::methods::classical::starter::StartingValues;
use crate::methods::{Iteration, scheme::Build};
use crate::system::System;

/// An Adams-Bashforth predictor with the Adams-Moulton corrector of the same order, for non-stiff
/// equations that determine every slope.
///
/// It starts itself without loss of order, on a singular point too. Unless `fixed_step` is set it
/// chooses its steps from the difference between the corrected and the predicted state.
/// Source: Wolfe, *The numerical solution of implicit first order ordinary differential equations
/// with initial conditions*.
#[derive(Clone, Debug, PartialEq)]
pub struct PredictorCorrector {
    order: usize,
    iteration: Iteration,
    pece: bool,
    starting_values: StartingValues,
}

impl PredictorCorrector {
    /// The pair of this order, from 2 to 6. Any other is refused when solving.
    #[must_use]
    pub fn adams(order: usize) -> Self {
        let (iteration, starting_values) = Default::default();
        Self { order, iteration, pece: false, starting_values }
    }

    /// How the corrector and the slope are solved for; by Newton's method if not set.
    #[must_use]
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// Corrects once instead of solving the corrector: predict, evaluate, correct, evaluate.
    /// For an implicit equation each evaluation solves for the slope.
    #[must_use]
    pub fn pece(self) -> Self {
        Self { pece: true, ..self }
    }

    /// The `order - 1` states at `t0 + h`, `t0 + 2h` and so on, for a `fixed_step` of `h`.
    #[must_use]
    pub fn starting_values<S: State>(self, states: impl IntoIterator<Item = S>) -> Self {
        Self { starting_values: StartingValues::new(states), ..self }
    }

    fn plan(&self) -> Result<Plan, Error> {
        let order = check_order("PredictorCorrector::adams", self.order, 2)?;
        let (coefficients, name) = (Coefficients::adams(order, &EVEN), "`PredictorCorrector`");
        Ok(Plan { name, coefficients, order, iteration: self.iteration, pece: self.pece })
    }
}

impl Build for PredictorCorrector {
    type Scheme<E: Equation> = Multistep<E, false>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<Self::Scheme<E>, Error> {
        Multistep::new(system, self.plan()?, &self.starting_values)
    }
}
