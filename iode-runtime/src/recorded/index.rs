//! The arithmetic on positions that iterators and slices turn into. None of it can panic.

use super::Integer;

/// `a + b`.
#[inline(always)]
pub fn plus(a: usize, b: usize) -> usize {
    a.wrapping_add(b)
}

/// `a * b`, or a length that no array may have.
#[inline(always)]
pub fn times(a: usize, b: usize) -> usize {
    a.saturating_mul(b)
}

/// `a - b`, or 0.
#[inline(always)]
pub fn minus(a: usize, b: usize) -> usize {
    a.saturating_sub(b)
}

/// The smaller one.
#[inline(always)]
pub fn least(a: usize, b: usize) -> usize {
    a.min(b)
}

/// `a / b`, or 0.
#[inline(always)]
pub fn over(a: usize, b: usize) -> usize {
    a.checked_div(b).unwrap_or(0)
}

/// Whether `a < b`.
#[inline(always)]
pub fn below(a: usize, b: usize) -> bool {
    a < b
}

/// The length of `start..end`, with `extra` 1 for `start..=end`.
#[inline(always)]
pub fn count<T: Integer>(start: T, end: T, extra: usize) -> usize {
    (end.wide() - start.wide() + extra as i128).clamp(0, usize::MAX as i128) as usize
}

/// The item at this position of a range. Its end only gives the type.
#[inline(always)]
pub fn advance<T: Step>(start: T, _end: T, position: usize) -> T {
    start.advance(position)
}

/// An integer that a range runs through.
pub trait Step {
    /// `self + steps`.
    #[must_use]
    fn advance(self, steps: usize) -> Self;
}

macro_rules! integers {
    ($($ty:ident)*) => {$(
        impl Step for $ty {
            #[inline(always)]
            fn advance(self, steps: usize) -> Self {
                self.wrapping_add(steps as Self)
            }
        }

        impl Integer for $ty {
            const TYPE: (&'static str, i128, i128) = (stringify!($ty), Self::MIN as i128, Self::MAX as i128);

            #[inline(always)]
            fn wide(&self) -> i128 {
                *self as i128
            }
        }
    )*};
}

integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize i128);

/// Stands for an array in code that only takes its length.
#[derive(Clone, Copy, Debug)]
pub struct Measured(pub usize);

#[allow(clippy::len_without_is_empty)]
impl Measured {
    /// That length.
    pub fn len(self) -> usize {
        self.0
    }
}
