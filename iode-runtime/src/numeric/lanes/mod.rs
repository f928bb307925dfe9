//! Numbers side by side in a vector register: the members of a sweep, or the stages of one step.
//!
//! Every operation is correctly rounded and works on each lane alone, so a lane's results depend
//! neither on its neighbours nor on the processor.
//!
//! Vector instructions reach only what is inlined into [`Lanes::apart`], so code on lanes is all
//! `inline(always)` and has no closures. Not so in a debug build, whose frames would outgrow a stack.

pub mod elementary;
mod pair;
mod portable;
mod simd;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use portable::Baseline;
pub use simd::{Octet, Quad, Simd};
pub(crate) use simd::{kernel, unrolled, with_best_simd};
#[cfg(target_arch = "x86_64")]
pub use x86::avx2;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// One truth for each lane.
pub trait Mask:
    Copy + Send + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// Lane `i` is bit `i`.
    fn bits(self) -> u32;

    /// Whether it holds in some lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any(self) -> bool {
        self.bits() != 0
    }
}

/// One `f64` for each lane.
pub trait Lanes:
    Copy
    + Send
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// What comparisons give.
    type Mask: Mask;
    /// More lanes if these are few, for work that mostly waits for its last result.
    type Wider: Lanes;
    /// The number of lanes.
    const WIDTH: usize;

    /// Runs `work`, which must be `inline(always)`, in a function that may use these registers.
    fn apart<T>(work: impl FnOnce() -> T) -> T;

    /// The same in every lane.
    fn splat(value: f64) -> Self;
    /// One lane.
    fn lane(&self, lane: usize) -> f64;
    /// One lane, to write to.
    fn lane_mut(&mut self, lane: usize) -> &mut f64;

    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// `if self > other { self } else { other }`.
    fn larger(self, other: Self) -> Self;
    /// `if self < other { self } else { other }`.
    fn smaller(self, other: Self) -> Self;

    /// `<`.
    fn less(self, other: Self) -> Self::Mask;
    /// `<=`.
    fn less_equal(self, other: Self) -> Self::Mask;
    /// `==`.
    fn equal(self, other: Self) -> Self::Mask;
    /// `if mask { then } else { otherwise }`.
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;

    /// `&` on the bits.
    fn and_bits(self, other: Self) -> Self;
    /// `|` on the bits.
    fn or_bits(self, other: Self) -> Self;
    /// `<< 52` on the bits, which moves the lowest into the exponent.
    fn shifted_up(self) -> Self;
    /// `>> 52` on the bits.
    fn shifted_down(self) -> Self;

    /// The same truth in every lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn truth(truth: bool) -> Self::Mask {
        Self::splat(f64::from(truth)).equal(Self::splat(1.0))
    }

    /// `self * factor`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scaled(self, factor: f64) -> Self {
        self * Self::splat(factor)
    }

    /// `self + factor * term`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn plus_scaled(self, factor: f64, term: Self) -> Self {
        term.mul_add(Self::splat(factor), self)
    }

    /// The magnitude.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn abs(self) -> Self {
        self.and_bits(Self::splat(f64::from_bits(u64::MAX >> 1)))
    }

    /// `self < bound`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn below(self, bound: f64) -> Self::Mask {
        self.less(Self::splat(bound))
    }

    /// `self > bound`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn above(self, bound: f64) -> Self::Mask {
        Self::splat(bound).less(self)
    }

    /// Neither NaN nor infinite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_finite(self) -> Self::Mask {
        self.abs().below(f64::INFINITY)
    }

    /// The nearest value within the bounds. NaN stays.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn within(self, low: f64, high: f64) -> Self {
        Self::splat(high).smaller(Self::splat(low).larger(self))
    }

    /// Zero where `mask` does not hold.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn only(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::splat(0.0))
    }

    /// Takes `value` where `mask` holds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put(&mut self, mask: Self::Mask, value: Self) {
        *self = Self::select(mask, value, *self);
    }

    /// Adds the square of `value`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_square(&mut self, value: Self) {
        *self = value.mul_add(value, *self);
    }

    /// Adds `amount` where `mask` holds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count(&mut self, mask: Self::Mask, amount: f64) {
        self.put(mask, *self + Self::splat(amount));
    }
}

/// The lanes whose bits are set.
pub fn each_lane(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Copies one lane out of each of `values`.
#[inline]
pub fn gather<V: Lanes>(values: &[V], lane: usize, out: &mut [f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out = value.lane(lane));
}

/// Copies `values` into one lane of each of `out`.
#[inline]
pub fn scatter<V: Lanes>(values: &[f64], lane: usize, out: &mut [V]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out.lane_mut(lane) = *value);
}

/// Something to be done with whichever lanes the processor has.
pub trait WithLanes {
    type Output;
    fn call<V: Lanes>(self) -> Self::Output;
}

/// None without a fused multiply-add in hardware.
pub fn with_widest<W: WithLanes>(work: W) -> Option<W::Output> {
    #[cfg(target_arch = "x86_64")]
    return x86::with_widest(work);
    #[cfg(not(target_arch = "x86_64"))]
    return portable::IS_FAST.then(|| work.call::<portable::Portable>());
}

/// The most lanes that [`with_widest`] gives.
pub fn width() -> Option<usize> {
    struct Width;
    impl WithLanes for Width {
        type Output = usize;
        fn call<V: Lanes>(self) -> usize {
            V::Wider::WIDTH
        }
    }
    with_widest(Width)
}
