//! The time that steps are short or long against, above index 1.
//!
//! A step of size `h` turns an error of a constraint into one over `h` in the variables of index 2,
//! and over `h²` in those of index 3. Their tolerances can only be met by steps long enough to make
//! that small, and this time tells how long, in whatever unit the user counts.

use crate::system::Probe;

/// The share of its tolerance to which Newton's method can be relied on to meet a constraint.
const LEFT_BY_NEWTON: f64 = 1e-3;
/// Rounding, with room for the error estimate to magnify it and still be far below 1.
const LEFT_BY_ROUNDING: f64 = 1e6 * f64::EPSILON;

/// The error to reckon with in a constraint with this `tolerance` and this `rounding`, as
/// [`allowance`](super::stages::allowance) gives them.
pub fn noise(tolerance: f64, rounding: f64) -> f64 {
    (LEFT_BY_NEWTON * tolerance).max(LEFT_BY_ROUNDING * rounding / f64::EPSILON)
}

/// The size of step at which `response` over its power `order` is the tolerance of unknown `j`.
pub fn to_absorb(probe: &Probe<'_>, (j, y): (usize, f64), response: f64, order: usize) -> f64 {
    let time = (response.abs() / probe.tolerance(j, y)).powf(1.0 / order as f64);
    if time.is_finite() { time } else { 0.0 }
}
