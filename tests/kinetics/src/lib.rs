//! Shared pieces whose constants, helpers and imports are all private.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, unreachable_pub, unused_qualifications, clippy::pedantic)]

pub use laws::{damped, uptake};

pub mod plant;

/// An index.
pub const FIRST: usize = 0;
/// Another.
pub const SECOND: usize = 1;

mod laws {
    use crate::saturation::saturation as saturated;

    const LIMITS: [f64; 2] = [3.0, 7.0];

    fn limit(strain: usize) -> f64 {
        LIMITS[strain]
    }

    /// `[3, 7][strain] c / (2 + c)`.
    #[ode::differentiable]
    #[must_use]
    pub fn uptake(c: f64, strain: usize) -> f64 {
        limit(strain) * saturated(c)
    }

    fn slope(x: f64) -> f64 {
        -damped(x)
    }

    /// `exp(-x)`.
    #[ode::differentiable(derivative = slope)]
    #[must_use]
    pub fn damped(x: f64) -> f64 {
        std::hint::black_box(-x).exp()
    }
}

mod saturation {
    const HALF: f64 = 2.0;

    #[ode::differentiable]
    pub(crate) fn saturation(c: f64) -> f64 {
        c / (HALF + c)
    }
}
