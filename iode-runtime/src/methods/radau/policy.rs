//! Radau's rules for its Newton iteration and its error, for a single solve and for lanes.

use crate::control::{Convergence, Estimate, attainable, carried_eta, power, safety};
use crate::equation::Structure;
use crate::numeric::lanes::Lanes;
use crate::system::Class;

/// The square of the error of the polynomial over the square of its defect at the left end.
pub const LEFT_WEIGHT: f64 = 0.1;

/// The limits of Hairer and Wanner's RADAU: 7, 12 and 17.
#[inline(always)]
pub const fn max_iterations(stages: usize) -> u32 {
    (5 * stages as u32 - 1) / 2
}

/// The stage whose Jacobians are used: a little past the middle, as late ones are predicted worst.
#[inline(always)]
pub const fn linearized_stage(stages: usize) -> usize {
    if stages == 3 { 1 } else { stages / 2 + 1 }
}

/// The least share of itself that a first correction is taken to leave undone. Only a linear
/// equation is sure to contract in this step as it did in the last, and what is left in a
/// constraint or a slope is not damped by the next.
#[inline(always)]
pub fn least_eta(structure: &Structure, class: Class) -> f64 {
    match class {
        _ if structure.constant_jacobians => 0.0,
        Class::Ordinary if structure.linear_in_z => 0.03,
        _ => 1.0,
    }
}

/// The end of a step is more accurate than its inside by a power of the relative `accuracy`, and
/// the iteration should not spoil it. It leaves at most RADAU5's 0.03 tolerances, and above index 1,
/// where each step differentiates what the last has left, far less.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn convergence<V: Lanes>(
    (accuracy, is_above_index_one): (V, bool),
    limit: u32,
    [last_eta, least_eta]: [V; 2],
) -> Convergence<V> {
    let rounding = V::splat(f64::EPSILON) / accuracy;
    let most = V::splat(if is_above_index_one { 1e-4 } else { 0.03 });
    let tolerance = attainable(power(accuracy, 0.4).smaller(most), rounding);
    let eta = carried_eta(last_eta).larger(least_eta);
    Convergence::within(tolerance, limit, eta).with_noise(rounding)
}

/// From the sums of the squares of the two filtered defects of `n` unknowns.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn estimate<V: Lanes>(
    [left, inside]: [V; 2],
    n: usize,
    (stages, iterations): (usize, V),
) -> Estimate<V> {
    let square = inside.plus_scaled(LEFT_WEIGHT, left).scaled(1.0 / n as f64);
    Estimate::of_root(square, stages as u32 + 1, safety(iterations, max_iterations(stages)))
}

/// The greatest ratio of the next step to one whose iteration contracted at the rate `theta`. That
/// rate grows about as the step does, and above 0.3 the iterations cost more than the step gains.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn ceiling<V: Lanes>(theta: V) -> V {
    (V::splat(0.3) / theta).larger(V::splat(1.0))
}
