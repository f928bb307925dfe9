//! Interval arithmetic, which shows that a switch cannot change within a stretch of time.
//!
//! An interval encloses what evaluation in `f64` gives, and not the exact result. Rounding is
//! monotone, so the ends need no widening, and a single time gives a single value.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The values that a quantity takes where it is a number. Both ends are NaN if it never is one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    /// Every number.
    pub const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    /// A condition, as 0 or 1, that may or may not hold.
    pub const UNDECIDED: Self = Self { low: 0.0, high: 1.0 };
    const EMPTY: Self = Self::point(f64::NAN);

    /// A single value.
    pub const fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The least interval that holds those of `values` that are numbers.
    fn around(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().map(Self::point).fold(Self::EMPTY, Self::hull)
    }

    fn is_empty(self) -> bool {
        self.low.is_nan()
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part between `low` and `high`.
    pub fn within(self, low: f64, high: f64) -> Self {
        if self.low <= high && low <= self.high {
            Self { low: self.low.max(low), high: self.high.min(high) }
        } else {
            Self::EMPTY
        }
    }

    /// The range of a function that only rises or only falls.
    pub fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([self.low, self.high].map(function))
    }

    /// The range of a symmetric function that is monotone on each side of zero.
    pub fn even(self, function: impl Fn(f64) -> f64) -> Self {
        self.within(0.0, f64::INFINITY).hull((-self).within(0.0, f64::INFINITY)).monotone(function)
    }

    /// The range of a function that is monotone in each argument while the other stays.
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        // Where a corner is `0 * inf` or the like, the values beside it count instead.
        let ends = |of: Self| {
            [of.low, of.high, of.low.next_up().min(of.high), of.high.next_down().max(of.low)]
        };
        let over = |count: usize| {
            let (xs, ys, function) = (ends(self), ends(other), &function);
            (0..count * count).map(move |i| function(xs[i / count], ys[i % count]))
        };
        Self::around(over(if over(2).any(f64::is_nan) { 4 } else { 2 }))
    }

    /// Whether the two can be equal, as a condition. It is never certain, since either may be NaN.
    pub fn equals(self, other: Self) -> Self {
        if self.within(other.low, other.high).is_empty() {
            Self::point(0.0)
        } else {
            Self::UNDECIDED
        }
    }

    /// The arm that this condition takes, or both.
    pub fn select(self, then: Self, otherwise: Self) -> Self {
        match (self.low > 0.5, self.high > 0.5) {
            (true, _) => then,
            (_, false) => otherwise,
            _ => then.hull(otherwise),
        }
    }

    /// Whether it may hold `phase` plus a multiple of `period`, given that both are rounded.
    fn passes(self, phase: f64, period: f64) -> bool {
        let [first, last] = [self.low, self.high].map(|end| (end - phase) / period);
        let rounding = 4.0 * f64::EPSILON * first.abs().max(last.abs()).max(1.0);
        !self.is_point() && (first - rounding).ceil() <= last + rounding
    }

    /// The range of a sine wave that has a crest at `crest`.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let extrema = [(crest, 1.0), (crest + PI, -1.0)].into_iter();
        let passed = extrema.filter(|&(phase, _)| self.passes(phase, TAU));
        self.monotone(function).hull(Self::around(passed.map(|(_, value)| value)))
    }

    /// The range of the sine.
    pub fn sin(self) -> Self {
        self.wave(f64::sin, FRAC_PI_2)
    }

    /// The range of the cosine.
    pub fn cos(self) -> Self {
        self.wave(f64::cos, 0.0)
    }

    /// The range of the tangent.
    pub fn tan(self) -> Self {
        if self.passes(FRAC_PI_2, PI) { Self::ENTIRE } else { self.monotone(f64::tan) }
    }

    /// The range of a function that is monotone on each side of zero, where it may have a pole.
    fn by_sides(self, function: impl Fn(Self) -> Self) -> Self {
        if !self.contains(0.0) {
            return function(self);
        }
        let below = Self { low: if self.low < 0.0 { self.low } else { -0.0 }, high: -0.0 };
        let above = Self { low: 0.0, high: if self.high > 0.0 { self.high } else { 0.0 } };
        function(below).hull(function(above))
    }

    /// The range of a power whose exponent is an integer.
    pub fn powi(self, exponent: Self) -> Self {
        if !exponent.is_point() {
            return Self::ENTIRE;
        }
        self.by_sides(|side| side.monotone(|x| x.powi(exponent.low as i32)))
    }

    /// The range of a power.
    pub fn powf(self, exponent: Self) -> Self {
        if exponent.is_point() {
            // A negative base may give NaN at one end alone, which leaves the other end's value.
            return self.by_sides(|side| side.monotone(|x| x.powf(exponent.low)));
        }
        if self.low <= 0.0 && (self.low < 0.0 || exponent.low < 0.0) {
            return Self::ENTIRE;
        }
        self.corners(exponent, f64::powf)
    }

    /// The range of the distance from the origin.
    pub fn hypot(self, other: Self) -> Self {
        self.even(f64::abs).corners(other.even(f64::abs), f64::hypot)
    }

    /// The range of the angle of the point `(x, self)`.
    pub fn atan2(self, x: Self) -> Self {
        self.by_sides(|y| x.by_sides(|x| y.corners(x, f64::atan2)))
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (low, high) = (self.low + other.low, self.high + other.high);
        if low <= high { Self { low, high } } else { self.corners(other, f64::add) }
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.corners(other, f64::mul)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        other.by_sides(|side| self.corners(side, f64::div))
    }
}
