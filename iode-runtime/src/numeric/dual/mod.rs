//! Dual numbers, on which a function that is generic over its number is differentiated.
//!
//! They nest to any depth, and each level gives one more derivative. Comparisons see the value
//! alone, so the function takes the branches that it would take on `f64`.

mod field;
mod functions;

use nalgebra::RealField;
use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

/// A value, and its derivative in one direction.
#[derive(Clone, Copy, Debug)]
pub struct Dual<T> {
    value: T,
    slope: T,
}

/// `f64`, or dual numbers of it to any depth.
pub trait Nested: RealField + Copy {
    /// The number without any derivative.
    fn constant(value: f64) -> Self;
    /// The value under all derivatives.
    fn plain(self) -> f64;
    /// The product in which zero absorbs infinity and NaN.
    fn chain(self, other: Self) -> Self;
    /// Input `j`, where the first half of `numbers` has the values and the second the slopes.
    fn input(numbers: &[f64], j: usize) -> Self;
    /// The derivative in all directions, one after the other.
    fn highest(self) -> f64;
}

/// A function's numbers, each as [`Nested::input`] reads it.
#[inline]
pub fn inputs<T: Nested, const N: usize>(numbers: &[f64]) -> [T; N] {
    std::array::from_fn(|j| T::input(numbers, j))
}

impl Nested for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn plain(self) -> f64 {
        self
    }
    #[inline(always)]
    fn chain(self, other: Self) -> Self {
        super::chain(self, other)
    }
    #[inline(always)]
    fn input(numbers: &[f64], j: usize) -> Self {
        numbers[j]
    }
    #[inline(always)]
    fn highest(self) -> f64 {
        self
    }
}

impl<T: Nested> Nested for Dual<T> {
    #[inline]
    fn constant(value: f64) -> Self {
        Self::flat(T::constant(value))
    }
    #[inline]
    fn plain(self) -> f64 {
        self.value.plain()
    }
    #[inline]
    fn chain(self, other: Self) -> Self {
        self.by_both(other, self.value.chain(other.value), [other.value, self.value])
    }
    #[inline]
    fn input(numbers: &[f64], j: usize) -> Self {
        let (values, slopes) = numbers.split_at(numbers.len() / 2);
        Self { value: T::input(values, j), slope: T::input(slopes, j) }
    }
    #[inline]
    fn highest(self) -> f64 {
        self.slope.highest()
    }
}

impl<T: Nested> Dual<T> {
    #[inline]
    fn flat(value: T) -> Self {
        Self { value, slope: T::zero() }
    }

    /// A function of this number, given its value and its derivative.
    #[inline]
    fn by(self, value: T, derivative: T) -> Self {
        Self { value, slope: derivative.chain(self.slope) }
    }

    /// The same for a function of two.
    #[inline]
    fn by_both(self, other: Self, value: T, partials: [T; 2]) -> Self {
        Self { value, slope: partials[0].chain(self.slope) + partials[1].chain(other.slope) }
    }
}

macro_rules! operators {
    ($($plain:ident $method:ident $compound:ident $assign:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl<T: Nested> $plain for Dual<T> {
            type Output = Self;
            #[inline]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }

        impl<T: Nested> $compound for Dual<T> {
            #[inline]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign |a, b| Self { value: a.value + b.value, slope: a.slope + b.slope };
    Sub sub SubAssign sub_assign |a, b| Self { value: a.value - b.value, slope: a.slope - b.slope };
    Mul mul MulAssign mul_assign |a, b| a.by_both(b, a.value * b.value, [b.value, a.value]);
    Div div DivAssign div_assign |a, b| {
        let (quotient, reciprocal) = (a.value / b.value, b.value.recip());
        a.by_both(b, quotient, [reciprocal, -quotient.chain(reciprocal)])
    };
    Rem rem RemAssign rem_assign |a, b| {
        let rest = a.value % b.value;
        a.by_both(b, rest, [T::one(), ((rest - a.value) / b.value).round()])
    };
}

impl<T: Nested> Neg for Dual<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}
