//! Powers to about one percent. That is plenty for choosing a step, and `powf` would cost as much
//! as a Newton iteration on a small system.

use crate::numeric::lanes::Lanes;
use crate::numeric::lanes::elementary::{nearest, split, two_to};

/// `log2(|x|)` to 0.01, by a parabola; about -1023 at 0, and 1024 at infinity and NaN.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn log2<V: Lanes>(x: V) -> V {
    let (exponent, mantissa) = split(x.abs());
    (mantissa - V::splat(1.0)).mul_add(V::splat(1.6932).plus_scaled(-0.3466, mantissa), exponent)
}

/// `2^x` to 0.3 percent, by a parabola, for `|x| < 1000`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn exp2<V: Lanes>(x: V) -> V {
    let whole = nearest(x - V::splat(0.5));
    let fraction = x - whole;
    two_to(whole) * fraction.mul_add(V::splat(0.6602).plus_scaled(0.3398, fraction), V::splat(1.0))
}

/// `min` in one instruction; `b` if either is NaN.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// `max` likewise.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// `x^exponent`, for `x >= 0` and `|exponent| < 0.95`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn power<V: Lanes>(x: V, exponent: f64) -> V {
    exp2(log2(x).scaled(exponent))
}

#[cfg(test)]
mod tests {
    #[test]
    fn power_is_within_one_percent() {
        for k in -3000..3000 {
            let x = 1.237f64.powi(k);
            for exponent in [-0.9, -0.125, 0.25, 0.8] {
                let ratio = super::power(x, exponent) / x.powf(exponent);
                assert!((ratio - 1.0).abs() < 0.01, "{x}^{exponent}: {ratio}");
            }
        }
    }
}
