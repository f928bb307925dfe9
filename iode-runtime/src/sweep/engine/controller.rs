//! The rules of `control::Controller`, in lanes.

use crate::control::{
    FIRST_FAILURE_RATIO, FIRST_MIN_RATIO, LEAST_TELLING_ERROR, MAX_RATIO, MIN_RATIO,
};
use crate::numeric::lanes::Lanes;
use crate::numeric::lanes::elementary::{nearest, split, two_to};

/// `log2(x)` to 0.01, for `x >= 0`; about -1023 at 0, and 1024 at infinity.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn log2<V: Lanes>(x: V) -> V {
    let (exponent, mantissa) = split(x.abs());
    let fraction = mantissa - V::splat(1.0);
    fraction.mul_add(V::splat(1.3466).plus_scaled(-0.3466, fraction), exponent)
}

/// `2^x` to 0.3 percent, for `|x| < 1000`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp2<V: Lanes>(x: V) -> V {
    let whole = nearest(x - V::splat(0.5));
    let fraction = x - whole;
    two_to(whole) * fraction.mul_add(V::splat(0.6602).plus_scaled(0.3398, fraction), V::splat(1.0))
}

/// A method's verdict on the steps that it has computed.
pub struct Estimate<V: Lanes> {
    /// The square of the error, in units of the tolerance.
    pub square: V,
    pub safety: V,
    /// Where the step could not be computed, and should be multiplied by `shrink`.
    pub failed: V::Mask,
    pub shrink: V,
    /// Where only the driver can go on.
    pub hopeless: V::Mask,
}

impl<V: Lanes> Estimate<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn passes(&self) -> V::Mask {
        self.square.less_equal(V::splat(1.0)) & !(self.failed | self.hopeless)
    }
}

pub struct Controller<V> {
    /// The logarithms of the last accepted step and of its error, infinite if there is none.
    log_h: V,
    log_error: V,
    /// The greatest ratio after the next accepted step.
    largest: V,
}

impl<V: Lanes> Controller<V> {
    pub fn new() -> Self {
        Self { log_h: V::splat(0.0), log_error: V::splat(0.0), largest: V::splat(1.0) }
    }

    pub fn load(&mut self, lane: usize) {
        *self.log_error.lane_mut(lane) = f64::INFINITY;
        *self.largest.lane_mut(lane) = MAX_RATIO;
    }

    /// The ratio of the next attempt to this one, at most `ceiling` after an accepted one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn next_ratio(
        &mut self,
        h: V,
        accepted: V::Mask,
        estimate: &Estimate<V>,
        order: f64,
        ceiling: V,
    ) -> V {
        let (log_h, exponent) = (log2(h), 1.0 / order);
        let log_error = log2(estimate.square).scaled(0.5);
        let trend = (log_h - self.log_h).plus_scaled(exponent, self.log_error - log_error);
        let log_ratio = trend.within(-100.0, 0.0).only(accepted).plus_scaled(-exponent, log_error);
        let ratio = estimate.safety * exp2(log_ratio);

        let has_last = self.log_error.below(f64::INFINITY);
        let least = V::select(has_last | accepted, V::splat(MIN_RATIO), V::splat(FIRST_MIN_RATIO));
        let largest = V::select(accepted, self.largest.smaller(ceiling), V::splat(0.9));
        let shrink = V::select(has_last, estimate.shrink, V::splat(FIRST_FAILURE_RATIO));

        self.largest.put(has_last | estimate.failed, V::splat(1.0));
        self.largest.put(accepted, V::splat(MAX_RATIO));
        self.log_h.put(accepted, log_h);
        self.log_error.put(accepted, log_error.larger(log2(V::splat(LEAST_TELLING_ERROR))));
        V::select(estimate.failed, shrink, ratio.larger(least).smaller(largest))
    }
}
