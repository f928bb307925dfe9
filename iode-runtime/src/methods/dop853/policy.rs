//! Dop853's rules for its error and its polynomial, for a single solve and for lanes.
//!
//! The pair's own estimate can be a hundred times too small for the dense output where forcing
//! drives the solution, and more where that estimate passes through zero. A check costs a third of a
//! step, so its result is foreseen from the square of the third-order estimate, which goes as the
//! same power.

use crate::control::Estimate;
use crate::equation::{Structure, SwitchKind};
use crate::numeric::lanes::Lanes;

pub const ORDER: u32 = 8;
/// Below DOP853's 0.9, since a rejected step wastes twelve evaluations.
const SAFETY: f64 = 0.8;
pub const DENSE_NODES: [f64; 7] = [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0];
/// The share of the step at which the dense output is checked, near the peak of its defect.
pub const PROBE: f64 = 0.35;
/// Elsewhere in the step its error may be this many times what shows there.
const PEAK_OVER_PROBE: f64 = 2.0;
/// Above this `|h lambda|` the dense output can be far worse than the step, and is always checked.
const CHECK_DENSE_ABOVE: f64 = 1.5;
/// The edge of stability. Under supervision a step beyond it is not taken, however small its error.
pub const UNSTABLE_ABOVE: f64 = 6.5;
/// Under supervision it works to this share of the tolerance, and so is about as accurate as `Radau`,
/// but not to a relative accuracy that rounding would spoil.
const SUPERVISED_SHARE: f64 = 0.05;
const FINEST_ACCURACY: f64 = 1e-15;
/// States that differ by less than this share are rounding, and say nothing about the eigenvalues.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// A check is due once it is expected to find this share of the tolerance, so a forecast may be ten
/// times too low.
const DUE_ABOVE: f64 = 0.1;
/// What is expected grows by this factor with each unchecked step: tenfold in 24.
const DISTRUST: f64 = 1.1;
/// No check is needed where even the third-order estimate is below ten tolerances.
const HARMLESS: f64 = 100.0;
/// No check vouches for a step that makes the square of that estimate this many times as large.
const FARTHEST: f64 = 1e3;

/// The square of the share of the tolerance that is aimed for, where another method stands by.
pub fn supervised_share(accuracy: f64) -> f64 {
    (FINEST_ACCURACY / accuracy).clamp(SUPERVISED_SHARE, 1.0).powi(2)
}

/// A stage of the dense output alone may fall into a corner's dip, and spoil the very polynomial
/// that dips are looked for on. So with corners that is always checked.
#[inline(always)]
pub fn has_corners(structure: &Structure) -> bool {
    structure.switches.iter().any(|switch| switch.kind == SwitchKind::Corner)
}

/// What a step shows.
pub struct Findings<V: Lanes> {
    pub estimate: Estimate<V>,
    pub is_finite: V::Mask,
    /// An estimate of `|h lambda|`.
    pub reach: V,
    /// The mean square of the third-order estimate.
    pub coarse: V,
}

impl<V: Lanes> Findings<V> {
    /// From sums of `n` weighted squares: of the two estimates, of the gaps in `h z` and in `y`
    /// between the last two stages, which are at the same time, and of the state. The estimates are
    /// blended as in DOP853, and measured against the root of `share`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new([fifth, third, slope_gap, state_gap, state]: [V; 5], n: usize, share: V) -> Self {
        let blend = fifth.plus_scaled(0.01, third);
        let square = blend.mul_add(share.scaled(n as f64), V::splat(f64::MIN_POSITIVE));
        let is_clear = state.scaled(ROUNDING * ROUNDING).less(state_gap);
        Self {
            estimate: Estimate::of_root(fifth * (fifth / square), ORDER, V::splat(SAFETY)),
            is_finite: (square + slope_gap).is_finite(),
            reach: (slope_gap / state_gap).sqrt().only(is_clear),
            coarse: third.scaled(1.0 / n as f64),
        }
    }
}

/// Says in which steps the dense output must be checked, and what a check amounts to.
pub struct DenseCheck<V> {
    /// The error of the dense output over [`Findings::coarse`]: as expected, and at the last check.
    expected: V,
    last: V,
}

impl<V: Lanes> DenseCheck<V> {
    pub fn new() -> Self {
        Self { expected: V::splat(f64::INFINITY), last: V::splat(0.0) }
    }

    pub fn forget(&mut self, lane: usize) {
        (*self.expected.lane_mut(lane), *self.last.lane_mut(lane)) = (f64::INFINITY, 0.0);
    }

    /// To be asked once in each step that has `passed`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_due(&mut self, passed: V::Mask, step: &Findings<V>) -> V::Mask {
        self.expected.put(passed, self.expected.scaled(DISTRUST));
        let is_near = step.coarse.above(HARMLESS) & (self.expected * step.coarse).above(DUE_ABOVE);
        passed & (is_near | step.reach.above(CHECK_DENSE_ABOVE))
    }

    /// The step's estimate, given the size of `h` times the `defect` at the probe where it was `checked`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn judge(&mut self, checked: V::Mask, step: &Findings<V>, defect: V) -> Estimate<V> {
        let damping = step.reach.smaller(V::splat(UNSTABLE_ABOVE)) + V::splat(f64::from(ORDER));
        let error = defect.scaled(PEAK_OVER_PROBE) / damping;
        let ratio =
            error.larger(V::splat(DUE_ABOVE / FARTHEST)) / step.coarse.larger(V::splat(HARMLESS));
        // One check alone may have met a zero of the error, so the larger of two counts.
        self.expected.put(checked, ratio.larger(self.last));
        self.last.put(checked, ratio);
        step.estimate.at_least(error.only(checked))
    }
}

/// The coefficients on [`DENSE_NODES`], from the state, its change, `h z` at both ends and the sums
/// of the tableau's `D`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn polynomial<V: Lanes>([y, change, first, last]: [V; 4], [a, b, c, d]: [V; 4]) -> [V; 8] {
    [y, change, change - first, (first + last).plus_scaled(-2.0, change), a, b, -c, -d]
}

/// Its value at the probe, and `h` times its slope.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn at_probe<V: Lanes>(coefficients: [V; 8]) -> (V, V) {
    // The value and the slope of each basis polynomial are constants.
    let (mut value, mut slope, mut basis) = (coefficients[0], V::splat(-0.0), (1.0, 0.0));
    for k in 0..DENSE_NODES.len() {
        let (node, coefficient) = (DENSE_NODES[k], coefficients[k + 1]);
        basis = (basis.0 * (PROBE - node), basis.1 * (PROBE - node) + basis.0);
        value = value.plus_scaled(basis.0, coefficient);
        slope = slope.plus_scaled(basis.1, coefficient);
    }
    (value, slope)
}
