//! Judges an iteration by the sizes of its corrections. Numbers without a reason are those of
//! RADAU5 (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8).

use super::power;
use crate::numeric::lanes::{Lanes, Mask};

/// At this rate of contraction an iteration counts as diverging.
const DIVERGENT: f64 = 0.99;
/// A correction above this share of the one before has stagnated; noise seldom falls so far.
const STAGNANT: f64 = 0.3;
/// No larger correction, in tolerances, is the last: a rate may be tiny only because the correction
/// before was wild.
const LARGEST_LAST: f64 = 3.0;
/// Relative corrections that stop shrinking below this are rounding noise. Newton's method needs no
/// new Jacobians below it, as it then gains as many digits with each correction.
pub const HALF_THE_DIGITS: f64 = 1e-7;
/// How much an equation may magnify rounding errors, as an amplifier of several stages does, and
/// the share of the tolerance that they may then take.
const MAGNIFICATION: f64 = 1e5;
const LOUDEST_NOISE: f64 = 0.5;

/// What to do after a correction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Converged,
    Continue,
    /// Give up, and multiply the step by this.
    Failed(f64),
}

/// The share of the tolerance that an iteration may leave: what is `wanted`, as far as errors of
/// the size `rounding` allow, but too little to disturb the error estimate.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn attainable<V: Lanes>(wanted: V, rounding: V) -> V {
    wanted.larger(rounding.scaled(10.0)).smaller(V::splat(0.1))
}

/// The `eta` to expect of a first correction, from that of the last step.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn carried_eta<V: Lanes>(eta: V) -> V {
    power(eta.larger(V::splat(f64::EPSILON)), 0.8)
}

/// The safety factor of a step, which falls as the `iterations` near their `limit`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn safety<V: Lanes>(iterations: V, limit: u32) -> V {
    let room = f64::from(2 * limit);
    V::splat(0.9 * (room + 1.0)) / (iterations + V::splat(room))
}

/// Hairer and Wanner's test, or one that goes on to rounding.
pub struct Convergence<V = f64> {
    /// None to go on to rounding.
    tolerance: Option<V>,
    /// A correction below this that does not shrink is taken for rounding noise.
    pub noise: V,
    limit: u32,
    /// Corrections so far.
    pub count: u32,
    /// The rate of contraction; 0 until there is one.
    pub theta: V,
    /// The error left is about this times the last correction.
    pub eta: V,
    last_size: V,
    last_ratio: V,
    /// The error that would be left after further corrections.
    outlook: V,
    least_size: f64,
    /// In going on to rounding, the corrections since the smallest.
    pub setbacks: u32,
}

impl<V: Lanes> Convergence<V> {
    /// Stops once the error left is below `tolerance`, or as soon as `limit` corrections will not
    /// get it there. `eta` is what is expected of the first correction; 1 if nothing is known.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn within(tolerance: V, limit: u32, eta: V) -> Self {
        Self {
            tolerance: Some(tolerance),
            noise: tolerance,
            limit,
            count: 0,
            theta: V::splat(0.0),
            eta,
            last_size: V::splat(0.0),
            last_ratio: V::splat(0.0),
            outlook: V::splat(0.0),
            least_size: f64::INFINITY,
            setbacks: 0,
        }
    }

    /// Allows for equations that magnify rounding errors, where one has the size `rounding`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with_noise(self, rounding: V) -> Self {
        let noise = rounding.scaled(MAGNIFICATION).smaller(V::splat(LOUDEST_NOISE));
        Self { noise: noise.larger(self.noise), ..self }
    }

    /// Takes the size of the correction just made in the lanes that are `iterating`. Tells which of
    /// them have converged, and which may yet.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn judge_lanes(&mut self, size: V, iterating: V::Mask) -> [V::Mask; 2] {
        let tolerance = self.tolerance.unwrap_or(V::splat(0.0));
        self.measure(size, iterating);
        if self.count == 1 {
            let converged = iterating & (self.eta * size).less_equal(tolerance);
            return [converged, iterating & !converged & size.is_finite()];
        }
        // Rounding noise does not contract, and is no reason to shorten a step or to refactor.
        let mut converged = iterating & size.less_equal(self.noise);
        if converged.any() {
            converged = converged & self.last_ratio.above(STAGNANT);
            self.theta.put(converged, V::splat(0.1 * STAGNANT));
        }
        let contracts = iterating & !converged & self.theta.below(DIVERGENT);
        if !contracts.any() {
            return [converged, contracts];
        }
        self.eta.put(contracts, self.theta / (V::splat(1.0) - self.theta));
        self.outlook = self.eta.larger(tolerance.scaled(1.0 / LARGEST_LAST)) * size;
        let mut doubtful = contracts & tolerance.less(self.outlook);
        converged = converged | (contracts & !doubtful);
        for _ in self.count..self.limit {
            if !doubtful.any() {
                break;
            }
            self.outlook = self.outlook * self.theta;
            doubtful = doubtful & tolerance.less(self.outlook);
        }
        [converged, contracts & !converged & !doubtful]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn measure(&mut self, size: V, iterating: V::Mask) {
        self.count += 1;
        if self.count > 1 {
            let ratio = size / self.last_size;
            let theta = if self.count > 2 { (ratio * self.last_ratio).sqrt() } else { ratio };
            self.theta.put(iterating, theta);
            self.last_ratio = ratio;
        }
        self.last_size = size;
    }
}

impl Convergence {
    /// Goes on while there is anything to gain. Sizes must be relative to the unknowns.
    #[inline]
    pub fn to_rounding(limit: u32) -> Self {
        Self { tolerance: None, noise: HALF_THE_DIGITS, ..Self::within(0.0, limit, 1.0) }
    }

    /// Takes the size of the correction just made.
    #[inline(always)]
    pub fn judge(&mut self, size: f64) -> Verdict {
        let Some(tolerance) = self.tolerance else { return self.judge_to_rounding(size) };
        match self.judge_lanes(size, true) {
            [true, _] => Verdict::Converged,
            [_, true] => Verdict::Continue,
            _ if self.theta >= DIVERGENT || !size.is_finite() => Verdict::Failed(0.5),
            _ => {
                let exponent = -1.0 / f64::from(4 + self.limit.saturating_sub(self.count));
                Verdict::Failed(0.8 * power((self.outlook / tolerance).min(20.0), exponent))
            }
        }
    }

    fn judge_to_rounding(&mut self, size: f64) -> Verdict {
        if !size.is_finite() {
            return Verdict::Failed(0.5);
        }
        self.measure(size, true);
        self.setbacks = if size < self.least_size { 0 } else { self.setbacks + 1 };
        self.least_size = self.least_size.min(size);
        if size <= 0.5 * f64::EPSILON || (self.setbacks >= 2 && size <= self.noise) {
            Verdict::Converged
        } else if self.count >= self.limit {
            Verdict::Failed(0.5)
        } else {
            Verdict::Continue
        }
    }
}
