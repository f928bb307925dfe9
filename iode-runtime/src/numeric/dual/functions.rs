//! The functions of `RealField`. At a corner the derivative is that of one side.

use super::{Dual, Nested};
use nalgebra::{ComplexField, RealField};
use std::f64::consts::{LOG2_E, LOG10_E};

/// Each function with its derivative, in terms of the argument and the value.
macro_rules! functions {
    ($($name:ident |$x:pat_param, $y:pat_param| $derivative:expr;)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            let value = ComplexField::$name(self.value);
            let ($x, $y) = (self.value, value);
            self.by(value, $derivative)
        }
    )*};
}

macro_rules! constants {
    ($($name:ident)*) => {$(
        fn $name() -> Self {
            Self::flat(T::$name())
        }
    )*};
}

impl<T: Nested> Dual<T> {
    /// `sin(x) / x` for the sign -1 and `sinh(x) / x` for 1. Near zero the quotient's derivatives
    /// would cancel, and ten terms of its series reach rounding.
    fn over_argument(self, numerator: fn(Self) -> Self, sign: f64) -> Self {
        if self.plain().abs() > 1.0 {
            return numerator(self) / self;
        }
        (1..=10).rev().map(f64::from).fold(Self::constant(1.0), |rest, k| {
            Self::constant(1.0)
                + Self::constant(sign / (2.0 * k * (2.0 * k + 1.0))) * self * self * rest
        })
    }
}

impl<T: Nested> ComplexField for Dual<T> {
    type RealField = Self;

    functions! {
        sqrt |_, y| T::constant(0.5) / y;
        cbrt |_, y| T::constant(1.0 / 3.0) / (y * y);
        recip |_, y| -y * y;
        exp |_, y| y;
        exp2 |_, y| T::ln_2() * y;
        exp_m1 |x, _| x.exp();
        ln |x, _| x.recip();
        log2 |x, _| T::constant(LOG2_E) / x;
        log10 |x, _| T::constant(LOG10_E) / x;
        ln_1p |x, _| (T::one() + x).recip();
        sin |x, _| x.cos();
        cos |x, _| -x.sin();
        tan |_, y| T::one() + y * y;
        asin |x, _| ((T::one() - x) * (T::one() + x)).sqrt().recip();
        acos |x, _| -((T::one() - x) * (T::one() + x)).sqrt().recip();
        atan |x, _| (T::one() + x * x).recip();
        sinh |x, _| x.cosh();
        cosh |x, _| x.sinh();
        tanh |x, _| x.cosh().powi(-2);
        asinh |x, _| x.hypot(T::one()).recip();
        acosh |x, _| ((x - T::one()).sqrt() * (x + T::one()).sqrt()).recip();
        atanh |x, _| ((T::one() - x) * (T::one() + x)).recip();
        abs |x, _| T::constant(1.0_f64.copysign(x.plain()));
        floor |_, _| T::zero();
        ceil |_, _| T::zero();
        round |_, _| T::zero();
        trunc |_, _| T::zero();
        fract |_, _| T::one();
    }

    fn sin_cos(self) -> (Self, Self) {
        let (sine, cosine) = self.value.sin_cos();
        (self.by(sine, cosine), self.by(cosine, -sine))
    }
    fn sinc(self) -> Self {
        self.over_argument(Self::sin, -1.0)
    }
    fn sinhc(self) -> Self {
        self.over_argument(Self::sinh, 1.0)
    }
    #[inline]
    fn powi(self, n: i32) -> Self {
        let lower = self.value.powi(n.saturating_sub(1));
        self.by(self.value.powi(n), T::constant(n.into()).chain(lower))
    }
    fn powf(self, exponent: Self) -> Self {
        let (x, n) = (self.value, exponent.value);
        let power = x.powf(n);
        self.by_both(exponent, power, [n.chain(x.powf(n - T::one())), power.chain(x.ln())])
    }
    fn powc(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }
    fn hypot(self, other: Self) -> Self {
        let radius = self.value.hypot(other.value);
        let cosine = |side: Self| if radius.is_zero() { T::one() } else { side.value / radius };
        self.by_both(other, radius, [cosine(self), cosine(other)])
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self { value: self.value.mul_add(factor.value, term.value), ..self * factor + term }
    }
    fn try_sqrt(self) -> Option<Self> {
        (self.plain() >= 0.0).then(|| self.sqrt())
    }
    fn is_finite(&self) -> bool {
        self.plain().is_finite()
    }
    fn to_exp(self) -> (Self, Self) {
        let sign = Self::constant(self.plain().to_exp().1);
        (sign * self, sign)
    }
    fn argument(self) -> Self {
        Self::constant(self.plain().argument())
    }
    fn from_real(real: Self) -> Self {
        real
    }
    fn real(self) -> Self {
        self
    }
    fn imaginary(self) -> Self {
        Self::constant(0.0)
    }
    fn conjugate(self) -> Self {
        self
    }
    fn modulus(self) -> Self {
        self.abs()
    }
    fn modulus_squared(self) -> Self {
        self * self
    }
    fn norm1(self) -> Self {
        self.abs()
    }
    fn scale(self, factor: Self) -> Self {
        self * factor
    }
    fn unscale(self, factor: Self) -> Self {
        self / factor
    }
}

impl<T: Nested> RealField for Dual<T> {
    constants!(pi two_pi frac_pi_2 frac_pi_3 frac_pi_4 frac_pi_6 frac_pi_8 frac_1_pi frac_2_pi);
    constants!(frac_2_sqrt_pi e log2_e log10_e ln_2 ln_10);

    fn is_sign_positive(&self) -> bool {
        self.plain().is_sign_positive()
    }
    fn is_sign_negative(&self) -> bool {
        self.plain().is_sign_negative()
    }
    fn copysign(self, sign: Self) -> Self {
        if self.is_sign_positive() == sign.is_sign_positive() { self } else { -self }
    }
    fn max(self, other: Self) -> Self {
        if self.plain().max(other.plain()) == self.plain() { self } else { other }
    }
    fn min(self, other: Self) -> Self {
        if self.plain().min(other.plain()) == other.plain() { other } else { self }
    }
    fn clamp(self, low: Self, high: Self) -> Self {
        if self < low {
            low
        } else if self > high {
            high
        } else {
            self
        }
    }
    fn atan2(self, x: Self) -> Self {
        let radius = self.value.hypot(x.value);
        let partials = [x.value, -self.value].map(|side| side / radius / radius);
        self.by_both(x, self.value.atan2(x.value), partials)
    }
    fn min_value() -> Option<Self> {
        T::min_value().map(Self::flat)
    }
    fn max_value() -> Option<Self> {
        T::max_value().map(Self::flat)
    }
}
