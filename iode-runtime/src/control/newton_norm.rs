//! How Newton's corrections are weighed.
//!
//! The next step is predicted from what this one leaves, and linearised there. So a value far below
//! its tolerance must still be right to a share of itself, and so must a slope in which the equation
//! is nonlinear, however short the step. Only rounding bounds what is asked.

use crate::equation::Structure;
use crate::numeric::lanes::Lanes;

/// That share is the loosest `rtol`.
const SHARE: f64 = 0.01;
/// An iteration may have to go on to a thousandth of what is asked, which is then still ten
/// rounding errors.
const ROUNDING: f64 = 1e4 * f64::EPSILON;
/// Louder noise would leave no `rtol` to be met.
const MOST_MAGNIFICATION: f64 = 1e8;

pub struct NewtonNorm<V = f64> {
    /// How much the equation is suspected of magnifying rounding errors.
    magnification: V,
}

impl<V: Lanes> NewtonNorm<V> {
    pub fn new() -> Self {
        Self { magnification: V::splat(1.0) }
    }

    pub fn forget(&mut self, lane: usize) {
        *self.magnification.lane_mut(lane) = 1.0;
    }

    /// Rewrites the `weights` of the error as those of the iteration, for a step `h` from `y` at this
    /// relative `accuracy`, with the time `left` to go. The `changes` are about `h z`, and are read
    /// only where the equation is nonlinear in the slopes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn sharpen(
        &self,
        structure: &Structure,
        [accuracy, h, left]: [V; 3],
        [y, changes]: [&[V]; 2],
        weights: &mut [V],
    ) {
        let floor = self.magnification.scaled(ROUNDING) / accuracy;
        // The bound on a slope must not grow as the step shrinks.
        let of_slope = floor * (h / left).abs().larger(V::splat(f64::EPSILON));
        for j in 0..if structure.constant_jacobians { 0 } else { weights.len() } {
            let is_slope = !structure.linear_in_z && structure.variable_offsets[j] > 0;
            let (floor, size) = if is_slope { (of_slope, changes[j]) } else { (floor, y[j]) };
            let share = floor.plus_scaled(SHARE, size.abs() * weights[j]);
            weights[j] = weights[j] / share.smaller(V::splat(1.0));
        }
    }

    /// Takes note of an iteration. One that `failed` may have been chasing noise, as in a zero that
    /// is a difference of large terms. These rates balance where a third fail, which is more than
    /// a hard equation causes and still lets the steps grow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn note(&mut self, failed: V::Mask) {
        let factor = V::select(failed, V::splat(3.0), V::splat(0.6));
        self.magnification = (self.magnification * factor).within(1.0, MOST_MAGNIFICATION);
    }
}
