//! Krishnaiah's inverse multistep methods.

mod formula;
mod guard;
mod position;
mod steps;

use super::require_no_rate;
use crate::equation::{Equation, State};
use crate::error::Error;
use crate::methods::admission::require_fixed_step;
use crate::methods::classical::starter::StartingValues;
use crate::methods::scheme::Build;
use crate::system::System;
use formula::Formula;
use steps::InverseScheme;

const NAME: &str = "InverseMultistep";

/// The inverse `k`-step methods, which follow the slow solution of a second-order equation without
/// `dy` in steps far longer than its fast oscillation. They need a `fixed_step`.
///
/// A step takes `w = y''` from `Σ β_j w_{n+j} = h⁻² Σ a_j y_{n+j}`, with `β_k = 1`, and solves the
/// equation for `y`. On `y'' = -λ² y + ..` the error is about `-C h^(k-2) y^(k) / λ²`.
///
/// **The fast oscillation is dropped, not followed**, even if the initial state has one. And the
/// methods blow up when the step is too *small*: such a step is refused, at the start or wherever
/// the Jacobian makes it so, with the smallest that is safe. Source: Krishnaiah, *Inverse linear
/// multistep methods for the numerical solution of initial value problems of second order
/// differential equations* (1981).
#[derive(Clone, Debug, PartialEq)]
pub struct InverseMultistep {
    k: usize,
    beta: Option<Vec<f64>>,
    starting_values: StartingValues,
}

impl InverseMultistep {
    /// The method of `k` steps with its free `β` at zero. A `k` other than 4, 5 or 6 is refused
    /// when solving.
    #[must_use]
    pub fn new(k: usize) -> Self {
        Self { k, beta: None, starting_values: StartingValues::default() }
    }

    /// The free coefficients `β_0` to `β_{k-1}`. They are refused when solving unless the roots of
    /// `Σ β_j ξ^j` lie inside the unit circle.
    #[must_use]
    pub fn beta(self, beta: impl IntoIterator<Item = f64>) -> Self {
        // One too many is enough to refuse, and an endless iterator must not hang.
        Self { beta: Some(beta.into_iter().take(7).collect()), ..self }
    }

    /// The `k - 1` states `(y, dy)` at `t0 + h`, `t0 + 2h` and so on. The method then starts from
    /// these and the initial state, and not on the slow solution. It only reports their `dy`.
    #[must_use]
    pub fn starting_values<S: State>(self, states: impl IntoIterator<Item = S>) -> Self {
        Self { starting_values: StartingValues::new(states), ..self }
    }

    /// `a_0` to `a_{k-1}`.
    ///
    /// # Errors
    /// If `k` or `beta` would be refused.
    pub fn coefficients(&self) -> Result<Vec<f64>, Error> {
        Ok(self.formula()?.a[..self.k].iter().rev().copied().collect())
    }

    /// The `C` with which a smooth `y` leaves `h⁻² Σ a_j y - Σ β_j y'' = C h^(k-2) y^(k)`.
    ///
    /// # Errors
    /// If `k` or `beta` would be refused.
    pub fn error_constant(&self) -> Result<f64, Error> {
        Ok(self.formula()?.error_constant())
    }

    /// The `(λh)²` above which the method is stable on `y'' = -λ² y`.
    ///
    /// # Errors
    /// If `k` or `beta` would be refused.
    pub fn stability_bound(&self) -> Result<f64, Error> {
        Ok(self.formula()?.edge(1.0.into()))
    }

    fn formula(&self) -> Result<Formula, Error> {
        Formula::new(self.k, self.beta.as_deref())
    }
}

impl Build for InverseMultistep {
    type Scheme<E: Equation> = InverseScheme<E>;

    fn build<E: Equation>(&self, system: &System<E>) -> Result<InverseScheme<E>, Error> {
        let formula = self.formula()?;
        require_no_rate(NAME, system.structure())?;
        let spacing = require_fixed_step(NAME, system.fixed_step)?;
        InverseScheme::new(system, formula, spacing, &self.starting_values)
    }
}
