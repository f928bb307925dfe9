//! What `RealField` asks of a type besides its functions. All of it goes by the value.

use super::{Dual, Nested};
use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, SimdValue};
use num_traits::{FromPrimitive, Num, One, Signed, Zero};
use simba::scalar::{SubsetOf, SupersetOf};
use std::cmp::Ordering;
use std::fmt;

impl<T: Nested> Field for Dual<T> {}

impl<T: Nested> PartialEq for Dual<T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.plain() == other.plain()
    }
}

impl<T: Nested> PartialOrd for Dual<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.plain().partial_cmp(&other.plain())
    }
}

impl<T: Nested> fmt::Display for Dual<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.plain().fmt(f)
    }
}

impl<T: Nested> Zero for Dual<T> {
    fn zero() -> Self {
        Self::constant(0.0)
    }
    fn is_zero(&self) -> bool {
        self.plain() == 0.0
    }
}

impl<T: Nested> One for Dual<T> {
    fn one() -> Self {
        Self::constant(1.0)
    }
}

impl<T: Nested> Num for Dual<T> {
    type FromStrRadixErr = T::FromStrRadixErr;
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        T::from_str_radix(text, radix).map(Self::flat)
    }
}

impl<T: Nested> Signed for Dual<T> {
    fn abs(&self) -> Self {
        ComplexField::abs(*self)
    }
    fn abs_sub(&self, other: &Self) -> Self {
        if self <= other { Self::zero() } else { *self - *other }
    }
    fn signum(&self) -> Self {
        Self::constant(self.plain().signum())
    }
    fn is_positive(&self) -> bool {
        self.plain().is_sign_positive()
    }
    fn is_negative(&self) -> bool {
        self.plain().is_sign_negative()
    }
}

impl<T: Nested> FromPrimitive for Dual<T> {
    fn from_i64(value: i64) -> Option<Self> {
        Self::from_f64(value as f64)
    }
    fn from_u64(value: u64) -> Option<Self> {
        Self::from_f64(value as f64)
    }
    fn from_f64(value: f64) -> Option<Self> {
        Some(Self::constant(value))
    }
}

impl<T: Nested> SubsetOf<Self> for Dual<T> {
    fn to_superset(&self) -> Self {
        *self
    }
    fn from_superset_unchecked(element: &Self) -> Self {
        *element
    }
    fn is_in_subset(_: &Self) -> bool {
        true
    }
}

macro_rules! supersets {
    ($($float:ty),*) => {$(
        impl<T: Nested> SupersetOf<$float> for Dual<T> {
            fn is_in_subset(&self) -> bool {
                true
            }
            fn to_subset_unchecked(&self) -> $float {
                self.plain() as $float
            }
            fn from_subset(element: &$float) -> Self {
                Self::constant((*element).into())
            }
        }
    )*};
}

supersets!(f32, f64);

#[allow(unsafe_code, reason = "the trait declares two methods so; their bodies are safe")]
impl<T: Nested> SimdValue for Dual<T> {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }
    fn extract(&self, _: usize) -> Self {
        *self
    }
    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }
    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }
    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }
    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

impl<T: Nested> AbsDiffEq for Dual<T> {
    type Epsilon = Self;
    fn default_epsilon() -> Self {
        Self::constant(f64::default_epsilon())
    }
    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.plain().abs_diff_eq(&other.plain(), epsilon.plain())
    }
}

impl<T: Nested> RelativeEq for Dual<T> {
    fn default_max_relative() -> Self {
        Self::constant(f64::default_max_relative())
    }
    fn relative_eq(&self, other: &Self, epsilon: Self, relative: Self) -> bool {
        self.plain().relative_eq(&other.plain(), epsilon.plain(), relative.plain())
    }
}

impl<T: Nested> UlpsEq for Dual<T> {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }
    fn ulps_eq(&self, other: &Self, epsilon: Self, ulps: u32) -> bool {
        self.plain().ulps_eq(&other.plain(), epsilon.plain(), ulps)
    }
}
