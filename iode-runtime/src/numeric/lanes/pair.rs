//! Two registers as one, so that the processor has other work while it waits for a result.

use super::{Lanes, Mask};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

#[derive(Clone, Copy)]
pub struct Pair<V>(pub(super) [V; 2]);

#[derive(Clone, Copy)]
pub struct Masks<V: Lanes>([V::Mask; 2]);

/// Methods that do the same to both halves.
macro_rules! halves {
    ($($name:ident($($other:ident),*) -> $output:ty, $wrap:ident;)*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self $(, $other: Self)*) -> $output {
            $wrap([self.0[0].$name($($other.0[0]),*), self.0[1].$name($($other.0[1]),*)])
        }
    )*};
}

macro_rules! operators {
    ($type:ident: $($trait:ident $name:ident($($other:ident)?)),*) => {$(
        impl<V: Lanes> $trait for $type<V> {
            type Output = Self;
            halves! { $name($($other)?) -> Self, Self; }
        }
    )*};
}

operators!(Pair: Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());
operators!(Masks: BitAnd bitand(other), BitOr bitor(other), Not not());

impl<V: Lanes> Mask for Masks<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bits(self) -> u32 {
        self.0[0].bits() | self.0[1].bits() << V::WIDTH
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn any(self) -> bool {
        (self.0[0] | self.0[1]).any()
    }
}

impl<V: Lanes> Lanes for Pair<V> {
    type Mask = Masks<V>;
    type Wider = Self;
    const WIDTH: usize = 2 * V::WIDTH;

    #[inline(always)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        V::apart(work)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn splat(value: f64) -> Self {
        Self([V::splat(value); 2])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lane(&self, lane: usize) -> f64 {
        self.0[lane / V::WIDTH % 2].lane(lane % V::WIDTH)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lane_mut(&mut self, lane: usize) -> &mut f64 {
        self.0[lane / V::WIDTH % 2].lane_mut(lane % V::WIDTH)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn select(mask: Masks<V>, a: Self, b: Self) -> Self {
        Self([V::select(mask.0[0], a.0[0], b.0[0]), V::select(mask.0[1], a.0[1], b.0[1])])
    }

    halves! {
        mul_add(factor, term) -> Self, Self;
        sqrt() -> Self, Self;
        larger(other) -> Self, Self;
        smaller(other) -> Self, Self;
        less(other) -> Masks<V>, Masks;
        less_equal(other) -> Masks<V>, Masks;
        equal(other) -> Masks<V>, Masks;
        and_bits(other) -> Self, Self;
        or_bits(other) -> Self, Self;
        shifted_up() -> Self, Self;
        shifted_down() -> Self, Self;
    }
}
