//! Numbers: lanes, intervals, roots, and the operations that `f64` and slices do not have.

pub mod dual;
mod interval;
pub mod lanes;
mod powers;
pub mod roots;
pub mod special;

pub use interval::Interval;
pub use powers::Powers;

/// `f64`, under a name that no user's item can hide.
pub type Real = f64;

/// The product of the chain rule, in which zero times anything is zero.
///
/// A factor that is exactly zero says that nothing passes along this way, so an infinite or
/// undefined slope further on does not matter.
#[inline(always)]
pub fn chain(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.is_nan() && (a == 0.0 || b == 0.0) { 0.0 } else { product }
}

/// The lower half of `f64::clamp`.
#[inline(always)]
pub fn at_least(x: f64, low: f64) -> f64 {
    if x < low { low } else { x }
}

/// The upper half of `f64::clamp`.
#[inline(always)]
pub fn at_most(x: f64, high: f64) -> f64 {
    if x > high { high } else { x }
}

/// Below this `1 / h` comes too near overflow.
pub const LEAST_STEP: f64 = 1e-290;

/// The shortest step from `t` that the clock can tell apart.
#[inline]
pub fn least_step(t: f64) -> f64 {
    (f64::EPSILON * t.abs()).max(LEAST_STEP)
}

/// The next float after `t` in the direction of the solve.
pub fn next_float(t: f64, direction: f64) -> f64 {
    if direction > 0.0 { t.next_up() } else { t.next_down() }
}

const TOO_SHORT: &str = "a model's slices are as long as its structure says";

/// The first `N` values.
#[inline(always)]
pub fn leading<T, const N: usize>(values: &[T]) -> &[T; N] {
    values.first_chunk().expect(TOO_SHORT)
}

/// The first `N` values, to write to.
#[inline(always)]
pub fn leading_mut<T, const N: usize>(values: &mut [T]) -> &mut [T; N] {
    values.first_chunk_mut().expect(TOO_SHORT)
}
