//! The functions of emitted code, on lanes. Each is `f64`'s of the same name to a few last places.
//!
//! The argument is reduced to where a Taylor series is short. A lane outside the range that this
//! serves gets `f64`'s own function.

#![allow(missing_docs)]

use super::{Lanes, Mask, each_lane};
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, LOG10_E, SQRT_2};

/// Adding this leaves the nearest integer in the lowest bits.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
const TWO_TO_52: f64 = (1u64 << 52) as f64;
const BIAS: f64 = 1023.0;
/// `ln 2` and `pi / 2` as sums.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const HALF_PI_PARTS: [f64; 3] =
    [FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];
/// Up to here `exp` is finite.
const EXP_LIMIT: f64 = 709.0;

/// `sign^i / (first + stride i)!`.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut factorial, mut k) = ([0.0; N], 1.0, 1);
    while k < first + stride * N {
        factorial *= k as f64;
        if k >= first && (k - first).is_multiple_of(stride) {
            terms[(k - first) / stride] = 1.0 / factorial;
            factorial *= sign;
        }
        k += 1;
    }
    terms
}

/// Horner's scheme on the even and the odd terms apart, which halves the wait. `N` is even.
#[cfg_attr(not(debug_assertions), inline(always))]
fn polynomial<V: Lanes, const N: usize>(x: V, terms: &[f64; N]) -> V {
    let square = x * x;
    let (mut even, mut odd) = (V::splat(terms[N - 2]), V::splat(terms[N - 1]));
    for i in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, V::splat(terms[2 * i]));
        odd = odd.mul_add(square, V::splat(terms[2 * i + 1]));
    }
    odd.mul_add(x, even)
}

/// The nearest integer, for a magnitude below 2^51.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn nearest<V: Lanes>(x: V) -> V {
    (x + V::splat(ROUNDER)) - V::splat(ROUNDER)
}

/// `2^k` for an integer from -1022 to 1023.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn two_to<V: Lanes>(k: V) -> V {
    (k + V::splat(TWO_TO_52 + BIAS)).shifted_up()
}

/// `k` and `m` in `[1, 2)` with `x = m 2^k`, for a normal `x` above zero.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn split<V: Lanes>(x: V) -> (V, V) {
    let exponent = x.shifted_down().or_bits(V::splat(TWO_TO_52)) - V::splat(TWO_TO_52 + BIAS);
    (exponent, x.and_bits(V::splat(f64::from_bits((1 << 52) - 1))).or_bits(V::splat(1.0)))
}

/// `value`, but `function` of `x` and `y` in the lanes that are not `served`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn or_else<V: Lanes>(served: V::Mask, value: V, x: V, y: V, function: fn(f64, f64) -> f64) -> V {
    if (!served).any() { mended((!served).bits(), value, x, y, function) } else { value }
}

#[cold]
#[inline(never)]
fn mended<V: Lanes>(lanes: u32, mut value: V, x: V, y: V, function: fn(f64, f64) -> f64) -> V {
    each_lane(lanes).for_each(|lane| *value.lane_mut(lane) = function(x.lane(lane), y.lane(lane)));
    value
}

/// For a function that has no form on lanes.
#[inline(never)]
pub fn lane_by_lane<V: Lanes>(mut x: V, y: V, function: fn(f64, f64) -> f64) -> V {
    (0..V::WIDTH).for_each(|lane| *x.lane_mut(lane) = function(x.lane(lane), y.lane(lane)));
    x
}

/// `k` and `r` with `x = k ln 2 + r`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn reduced<V: Lanes>(x: V) -> (V, V) {
    let k = nearest(x.scaled(LOG2_E));
    (k, x.plus_scaled(-LN_2_PARTS[0], k).plus_scaled(-LN_2_PARTS[1], k))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn small_exp_m1<V: Lanes>(r: V) -> V {
    (r * r).mul_add(polynomial(r, &const { taylor::<12>(2, 1, 1.0) }), r)
}

/// `2^k exp(r)`, in two factors so that it overflows and underflows as it should.
#[cfg_attr(not(debug_assertions), inline(always))]
fn raised<V: Lanes>(k: V, r: V) -> V {
    let half = nearest(k.scaled(0.5));
    let first = two_to(half);
    small_exp_m1(r).mul_add(first, first) * two_to(k - half)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp<V: Lanes>(x: V) -> V {
    let (k, r) = reduced(x.within(-750.0, 750.0));
    raised(k, r)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp2<V: Lanes>(x: V) -> V {
    let x = x.within(-1100.0, 1100.0);
    raised(nearest(x), (x - nearest(x)).scaled(LN_2))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn finite_exp_m1<V: Lanes>(x: V) -> V {
    let (k, r) = reduced(x.within(-40.0, EXP_LIMIT));
    small_exp_m1(r).mul_add(two_to(k), two_to(k) - V::splat(1.0))
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp_m1<V: Lanes>(x: V) -> V {
    or_else(x.below(EXP_LIMIT), finite_exp_m1(x), x, x, |x, _| x.exp_m1())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sinh<V: Lanes>(x: V) -> V {
    let e = finite_exp_m1(x.abs());
    let size = (e + e / (e + V::splat(1.0))).scaled(0.5);
    or_else(x.abs().below(EXP_LIMIT), copysign(size, x), x, x, |x, _| x.sinh())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn cosh<V: Lanes>(x: V) -> V {
    let (k, r) = reduced(x.abs().within(0.0, 750.0));
    let half = raised(k - V::splat(1.0), r);
    half + V::splat(0.25) / half
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn tanh<V: Lanes>(x: V) -> V {
    let e = finite_exp_m1(x.abs().scaled(2.0));
    copysign(e / (e + V::splat(2.0)), x)
}

/// `k` and `f` with `x = 2^k (1 + f)`, and `1 + f` within a factor `sqrt 2` of 1.
#[cfg_attr(not(debug_assertions), inline(always))]
fn near_one<V: Lanes>(x: V) -> (V, V) {
    let (mut k, mut m) = split(x);
    let high = m.above(SQRT_2);
    k.count(high, 1.0);
    m.put(high, m.scaled(0.5));
    (k, m - V::splat(1.0))
}

/// `2 atanh(s) / s - 2`. With `s = f / (2 + f)`, `ln(1 + f)` is `2 atanh(s)`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn atanh_rest<V: Lanes>(s: V) -> V {
    const TERMS: [f64; 12] = {
        let (mut terms, mut i) = ([0.0; 12], 0);
        while i < terms.len() {
            terms[i] = 2.0 / (2 * i + 3) as f64;
            i += 1;
        }
        terms
    };
    s * s * polynomial(s * s, &TERMS)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn is_positive_normal<V: Lanes>(x: V) -> V::Mask {
    x.above(f64::MIN_POSITIVE) & x.below(f64::INFINITY)
}

/// `k` and `ln(x / 2^k)`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn logarithm<V: Lanes>(x: V) -> (V, V) {
    let (k, f) = near_one(x);
    let s = f / (f + V::splat(2.0));
    (k, s.mul_add(atanh_rest(s) - f, f))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn normal_ln<V: Lanes>(x: V) -> V {
    let (k, rest) = logarithm(x);
    rest.plus_scaled(LN_2_PARTS[1], k).plus_scaled(LN_2_PARTS[0], k)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn ln<V: Lanes>(x: V) -> V {
    or_else(is_positive_normal(x), normal_ln(x), x, x, |x, _| x.ln())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn log2<V: Lanes>(x: V) -> V {
    let (k, rest) = logarithm(x);
    or_else(is_positive_normal(x), k.plus_scaled(LOG2_E, rest), x, x, |x, _| x.log2())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn log10<V: Lanes>(x: V) -> V {
    ln(x).scaled(LOG10_E)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn ln_1p<V: Lanes>(x: V) -> V {
    let sum = x + V::splat(1.0);
    let value = normal_ln(sum) + (x - (sum - V::splat(1.0))) / sum;
    or_else(is_positive_normal(sum), value, x, x, |x, _| x.ln_1p())
}

/// The logarithm is carried as a sum of two numbers, since the exponential magnifies its error.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn powf<V: Lanes>(x: V, y: V) -> V {
    let ((k, f), two) = (near_one(x), V::splat(2.0));
    let divisor = f + two;
    let inverse = V::splat(1.0) / divisor;
    let s = f * inverse;
    let s_low = (-s).mul_add(f - (divisor - two), (-s).mul_add(divisor, f)) * inverse;
    let (whole, twice) = (k.scaled(LN_2_PARTS[0]), s + s);
    let lead = whole + twice;
    let small = s_low.mul_add(twice.mul_add(s, two), (whole - lead) + twice);
    let rest = s.mul_add(atanh_rest(s), small.plus_scaled(LN_2_PARTS[1], k));
    let high = lead + rest;
    let product = y * high;
    let product_low = y.mul_add(rest - (high - lead), y.mul_add(high, -product));
    let (k, r) = reduced(product);
    let value = small_exp_m1(r + product_low).mul_add(two_to(k), two_to(k));
    or_else(is_positive_normal(x) & product.abs().below(128.0), value, x, y, f64::powf)
}

/// For an exponent that is known while compiling.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn powi<V: Lanes>(mut x: V, exponent: i32) -> V {
    let (mut product, mut left) = (V::splat(1.0), exponent.unsigned_abs());
    while left > 0 {
        product = if left % 2 == 1 { product * x } else { product };
        (x, left) = (x * x, left / 2);
    }
    if exponent < 0 { V::splat(1.0) / product } else { product }
}

/// The sine and the cosine, and the lanes in which they hold.
#[cfg_attr(not(debug_assertions), inline(always))]
fn sin_cos<V: Lanes>(x: V) -> (V, V, V::Mask) {
    let (k, mut r) = (nearest(x.scaled(FRAC_2_PI)), x);
    for part in HALF_PI_PARTS {
        r = r.plus_scaled(-part, k);
    }
    let square = r * r;
    let sine = (-r * square).mul_add(polynomial(square, &const { taylor::<8>(3, 2, -1.0) }), r);
    let cosine =
        (-square).mul_add(polynomial(square, &const { taylor::<8>(2, 2, -1.0) }), V::splat(1.0));
    // From -2 to 2.
    let quarter = k.plus_scaled(-4.0, nearest(k.scaled(0.25)));
    let (odd, opposite) = (quarter.abs().equal(V::splat(1.0)), quarter.abs().above(1.5));
    let (sine, cosine) = (V::select(odd, cosine, sine), V::select(odd, -sine, cosine));
    let negated = opposite | quarter.below(0.0);
    (V::select(negated, -sine, sine), V::select(negated, -cosine, cosine), x.abs().below(1e9))
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sin<V: Lanes>(x: V) -> V {
    let (sine, _, served) = sin_cos(x);
    or_else(served, sine, x, x, |x, _| x.sin())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn cos<V: Lanes>(x: V) -> V {
    let (_, cosine, served) = sin_cos(x);
    or_else(served, cosine, x, x, |x, _| x.cos())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn tan<V: Lanes>(x: V) -> V {
    let (sine, cosine, served) = sin_cos(x);
    or_else(served, sine / cosine, x, x, |x, _| x.tan())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn hypot<V: Lanes>(x: V, y: V) -> V {
    let square = x.mul_add(x, y * y);
    or_else(square.above(1e-290) & square.below(f64::INFINITY), square.sqrt(), x, y, f64::hypot)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sqrt<V: Lanes>(x: V) -> V {
    x.sqrt()
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn abs<V: Lanes>(x: V) -> V {
    x.abs()
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn copysign<V: Lanes>(x: V, sign: V) -> V {
    x.abs().or_bits(sign.and_bits(V::splat(-0.0)))
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn is_sign_positive<V: Lanes>(x: V) -> V::Mask {
    copysign(V::splat(1.0), x).above(0.0)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn max<V: Lanes>(x: V, y: V) -> V {
    V::select(y.equal(y), x.larger(y), x)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn min<V: Lanes>(x: V, y: V) -> V {
    V::select(y.equal(y), x.smaller(y), x)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn at_least<V: Lanes>(x: V, low: V) -> V {
    low.larger(x)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn at_most<V: Lanes>(x: V, high: V) -> V {
    high.smaller(x)
}

/// The product of the chain rule, in which zero times anything is zero.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn chain<V: Lanes>(a: V, b: V) -> V {
    (a * b).only(!(a.equal(V::splat(0.0)) | b.equal(V::splat(0.0))))
}
