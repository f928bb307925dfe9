//! Special functions that equations can call and differentiate, to any order.
//!
//! ```
//! use iode::special::exprel;
//!
//! /// Hodgkin and Huxley's rate is `0 / 0` at -55 mV, unless it is written with `exprel`.
//! #[iode::implicit_ode]
//! fn gate(t: f64, open: f64, #[param] voltage: f64) -> f64 {
//!     0.1 / exprel(-(voltage + 55.0) / 10.0) * (1.0 - open)
//! }
//!
//! assert_eq!(Gate { voltage: -55.0 }.f(0.0, 0.0), 0.1);
//! ```

use crate::differentiable;
use iode_runtime::__private::special::Special;

/// The error function.
#[differentiable]
#[must_use]
#[inline]
pub fn erf(x: f64) -> f64 {
    x.__iode_erf()
}

/// `1 − erf(x)`, with all its digits where it is small.
#[differentiable]
#[must_use]
#[inline]
pub fn erfc(x: f64) -> f64 {
    x.__iode_erfc()
}

/// The gamma function. It is infinite at zero, and NaN at its other poles, the negative integers.
#[differentiable]
#[must_use]
#[inline]
pub fn gamma(x: f64) -> f64 {
    x.__iode_gamma()
}

/// The logarithm of `gamma(x).abs()`, which stays finite where that overflows.
#[differentiable]
#[must_use]
#[inline]
pub fn ln_gamma(x: f64) -> f64 {
    x.__iode_ln_gamma()
}

/// `(eˣ − 1) / x`, which is 1 at 0. It and its derivatives keep their digits near there.
#[differentiable]
#[must_use]
#[inline]
pub fn exprel(x: f64) -> f64 {
    x.__iode_exprel()
}
