//! Boundary value problems, by collocation at Gauss points on a mesh that adapts.
//!
//! The method is that of Ascher, Christiansen and Russell's COLSYS. It favours neither direction,
//! and never evaluates the equation at an end, which may therefore be singular (de Hoog and Weiss).
//! As in `draft`, each function is generic or `#[inline]`.

mod adapt;
mod collocation;
mod curve;
mod factors;
mod landmarks;
mod regimes;
mod system;

use super::LOOSEST_RTOL;
use super::given::check_lengths;
use crate::equation::{Equation, Flat, Prepared, flatten};
use crate::error::{Error, Exact};
use crate::output::{Labels, Solution};
use crate::recorded::{Boundary, Conditions};
use crate::settings::{Settings, check_each};
use std::fmt;
use system::System;

/// A boundary value problem: an equation, the conditions at the ends of a span, and a guess.
///
/// ```
/// use iode::{Bvp, implicit_ode};
///
/// /// Diffusion and reaction in a sphere, whose centre is a singular point.
/// #[implicit_ode]
/// fn pellet(r: f64, [c, slope]: [f64; 2]) -> [f64; 2] {
///     [slope, 4.0 * c - 2.0 * slope / r]
/// }
///
/// #[iode::boundary]
/// fn ends([_, slope]: [f64; 2], [c, _]: [f64; 2]) -> [bool; 2] {
///     [slope == 0.0, c == 1.0]
/// }
///
/// let solution = Bvp::new(Pellet, Ends, (0.0, 1.0), |_| [1.0, 0.0]).solve()?;
/// assert!((solution.at(0.0)?[0] - 2.0 / 2f64.sinh()).abs() < 1e-6);
/// # Ok::<(), iode::Error>(())
/// ```
#[must_use = "a problem does nothing until it is solved"]
#[derive(Clone)]
pub struct Bvp<E: Equation, B, G> {
    equation: E,
    conditions: B,
    span: (f64, f64),
    guess: G,
    rtol: f64,
    atol: f64,
    atol_each: Option<E::State>,
}

impl<E: Equation + fmt::Debug, B: fmt::Debug, G> fmt::Debug for Bvp<E, B, G> {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bvp")
            .field("equation", &self.equation)
            .field("conditions", &self.conditions)
            .field("span", &self.span)
            .finish_non_exhaustive()
    }
}

impl<E: Equation, B: Boundary, G: Fn(f64) -> E::State> Bvp<E, B, G> {
    /// The problem of meeting `conditions`, one for each differential variable, between the states
    /// at the start and at the end of `span`. Where there are several solutions, `guess` chooses.
    #[inline]
    pub fn new(equation: E, conditions: B, span: (f64, f64), guess: G) -> Self {
        Self { equation, conditions, span, guess, rtol: 1e-6, atol: 1e-9, atol_each: None }
    }

    /// The relative tolerance; 1e-6 by default. A component may be off by about `atol + rtol * |y|`
    /// anywhere in the span. Values above 0.01 act as 0.01.
    #[inline]
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance of every component; 1e-9 by default.
    #[inline]
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, atol_each: None, ..self }
    }

    /// An absolute tolerance for each component.
    #[inline]
    pub fn atol_each(self, atol: E::State) -> Self {
        Self { atol_each: Some(atol), ..self }
    }

    /// Solves the problem. The solution's `times` are its mesh.
    ///
    /// # Errors
    /// If a setting makes no sense, if the number of conditions is wrong, or if the index is above 1.
    /// Where no solution is found, the kind is [`NoSolution`](crate::ErrorKind::NoSolution) or
    /// [`NoConvergence`](crate::ErrorKind::NoConvergence), whichever is likelier, and the error's
    /// [`solution`](Error::solution) is the last iterate.
    #[inline]
    pub fn solve(self) -> Result<Solution<E::State>, Error> {
        check_settings(self.span, self.rtol)?;
        if self.equation.whens().is_some() {
            let detail = "a `Bvp` has no direction of time for a `#[when]` event to act in";
            return Err(Error::unsuitable(detail, "shoot with an `Ivp` and its `dy_dy0`"));
        }
        let sample = (self.guess)(self.span.0.midpoint(self.span.1));
        let (n, [size, _]) = (sample.flat_len(), sample.lengths());
        check_lengths("the guess of `dy`", sample.lengths(), size)?;
        let equation = E::Prepared::new(self.equation, n)?;
        let names = equation.structure().variables;
        if let Some(atol) = &self.atol_each {
            check_lengths("`atol_each`", atol.lengths(), size)?;
        }
        let atol = self.atol_each.as_ref().map_or_else(|| vec![self.atol; n], flatten);
        let remedy = "give a finite absolute tolerance that is not negative, such as 1e-9";
        check_each("`atol`", &atol, names, |atol| atol >= 0.0 && atol.is_finite(), remedy)?;
        let guess = |t: f64, y: &mut [f64]| {
            let state = (self.guess)(t);
            check_lengths("a later guess", state.lengths(), size)?;
            state.write_flat(y);
            check_each("the guess", y, names, f64::is_finite, "give a finite one")
                .map_err(|it| it.at(t))
        };
        let conditions = Conditions::new(&self.conditions, n)?;
        let tolerances = (self.rtol.min(LOOSEST_RTOL), atol);
        let model = (&equation as _, equation.structure(), Labels::Of(E::STRUCTURE));
        let system = System::new(model, conditions, self.span, tolerances, &guess)?;
        Ok(adapt::solve(&system)?.solution(&system))
    }
}

#[inline]
fn check_settings(span: (f64, f64), rtol: f64) -> Result<(), Error> {
    /// A span needs room for the points of a mesh, which this share of its ends leaves.
    const SHORTEST: f64 = 1e-12;
    let length = (span.1 - span.0).abs();
    if !(length.is_normal() && length > SHORTEST * span.0.abs()) {
        let detail = format!("the span is ({}, {})", Exact(span.0), Exact(span.1));
        return Err(Error::invalid(detail, "give two finite times that differ"));
    }
    Settings { rtol, ..Settings::new(span, 0) }.prepare(false)
}
