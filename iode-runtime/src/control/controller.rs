//! Picks the next step from the error of the last.

use super::{exp2, log2, power};
use crate::numeric::lanes::Lanes;
use crate::system::norm;

/// The limits of Hairer and Wanner's RADAU5 on the ratio of two steps.
const MIN_RATIO: f64 = 0.2;
const MAX_RATIO: f64 = 8.0;
/// A first step is a guess, so it may be cut much harder: after an error, and after a failure.
const FIRST_MIN_RATIO: f64 = 0.01;
const FIRST_FAILURE_RATIO: f64 = 0.1;
/// A second try is surely shorter than the first.
const MAX_RETRY_RATIO: f64 = 0.9;
/// An error below this says little about how the error is changing (RADAU5).
const LEAST_TELLING_ERROR: f64 = 0.01;

/// A method's verdict on the step that it has computed.
#[derive(Clone, Copy, Debug)]
pub struct Estimate<V = f64> {
    /// In units of the tolerance. The step is accepted if this is at most 1.
    pub error: V,
    /// The error goes as `h` to this power.
    order: u32,
    /// The share of the largest acceptable step to aim for.
    safety: V,
    /// The next step waits for this, so it is found without the root where there is one.
    log_error: V,
}

impl Estimate {
    /// For a step that is taken without error control.
    pub const UNCHECKED: Self = Self { error: 0.0, order: 2, safety: 1.0, log_error: -1023.0 };
}

impl<V: Lanes> Estimate<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(error: V, order: u32, safety: V) -> Self {
        Self { error, order, safety, log_error: log2(error) }
    }

    /// For an error of `sqrt(square)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of_root(square: V, order: u32, safety: V) -> Self {
        Self { error: square.sqrt(), order, safety, log_error: log2(square).scaled(0.5) }
    }

    /// With this error in its place, where that is larger or NaN.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at_least(self, error: V) -> Self {
        let log_error = self.log_error.larger(log2(error));
        Self { error: self.error.larger(error), log_error, ..self }
    }
}

/// Gustafsson's predictive controller (ACM TOMS 20, 1994), never bolder than the classical one.
pub struct Controller<V = f64> {
    /// The logarithms of the last accepted step and of its error, which is infinite before the first.
    log_h: V,
    log_error: V,
    order: u32,
    /// The greatest ratio after the next accepted step.
    largest: V,
}

impl<V: Lanes> Default for Controller<V> {
    fn default() -> Self {
        let (log_error, largest) = (V::splat(f64::INFINITY), V::splat(MAX_RATIO));
        Self { log_h: V::splat(0.0), log_error, order: 0, largest }
    }
}

impl<V: Lanes> Controller<V> {
    pub fn forget(&mut self, lane: usize) {
        (*self.log_error.lane_mut(lane), *self.largest.lane_mut(lane)) = (f64::INFINITY, MAX_RATIO);
    }

    /// The ratio of the next attempt to this one, of size `h`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn next_ratio(&mut self, h: V, accepted: V::Mask, estimate: Estimate<V>) -> V {
        let Estimate { log_error, order, safety, .. } = estimate;
        let (log_h, exponent) = (log2(h), 1.0 / f64::from(order));
        let mut log_ratio = log_error.scaled(-exponent);
        // Lanes keep one order.
        if V::WIDTH > 1 || std::mem::replace(&mut self.order, order) == order {
            let trend = (log_h - self.log_h).plus_scaled(exponent, self.log_error - log_error);
            // The lower bound only keeps `exp2` within its range.
            log_ratio = log_ratio + trend.within(-100.0, 0.0).only(accepted);
        }
        let is_under_way = accepted | self.log_error.below(f64::INFINITY);
        let least = V::select(is_under_way, V::splat(MIN_RATIO), V::splat(FIRST_MIN_RATIO));
        let largest = V::select(accepted, self.largest, V::splat(MAX_RETRY_RATIO));
        // No step grows right after a rejection.
        self.largest.put(is_under_way, V::select(accepted, V::splat(MAX_RATIO), V::splat(1.0)));
        self.log_h.put(accepted, log_h);
        self.log_error.put(accepted, log_error.larger(log2(V::splat(LEAST_TELLING_ERROR))));
        (safety * exp2(log_ratio)).larger(least).smaller(largest)
    }

    /// The ratio for another try where the step `failed` to be computed, and the method wants `shrink`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn retry_ratio(&mut self, failed: V::Mask, shrink: V) -> V {
        self.largest.put(failed, V::splat(1.0));
        let at_first = shrink.smaller(V::splat(FIRST_FAILURE_RATIO));
        V::select(self.log_error.below(f64::INFINITY), shrink, at_first)
    }
}

impl Controller {
    #[inline]
    pub fn accept(&mut self, h: f64, estimate: Estimate) -> f64 {
        self.next_ratio(h, true, estimate)
    }

    pub fn reject(&mut self, estimate: Estimate) -> f64 {
        self.next_ratio(1.0, false, estimate)
    }

    pub fn fail(&mut self, shrink: f64) -> f64 {
        self.retry_ratio(true, shrink)
    }
}

/// A size for the first step of a method of this order, from the state and its slope alone, so
/// that the equation is not evaluated at any trial point. Nothing is expected to take more than
/// the `longest` time.
#[inline]
pub fn first_step(y: &[f64], z: &[f64], weights: &[f64], longest: f64, order: u32) -> f64 {
    /// With nothing moving, start short and let the steps grow into whatever is coming.
    const SHARE_AT_REST: f64 = 1e-6;
    let (size, rate) = (norm(y, weights).min(1e150), norm(z, weights).min(1e150));
    let mut time_scale = longest;
    if rate * time_scale <= 1.0 {
        return SHARE_AT_REST * time_scale;
    } else if size > 1.0 {
        time_scale = time_scale.min(size / rate);
    }
    time_scale * power(size.max(rate * time_scale), -1.0 / f64::from(order.max(2)))
}
