//! Lanes in plain Rust, which the compiler maps onto the registers that the target always has.

use super::pair::Pair;
use super::{Lanes, Mask, Quad, Simd};
use std::ops::{Add, Div, Mul, Neg, Sub};

#[cfg(any(test, not(target_arch = "x86_64")))]
pub type Portable = Pair<Pair<Single<true>>>;

/// Whether `f64::mul_add` is one instruction.
pub const IS_FAST: bool = cfg!(any(
    target_arch = "aarch64",
    target_arch = "loongarch64",
    target_arch = "powerpc64",
    target_arch = "riscv64",
    target_arch = "s390x",
    target_feature = "fma",
));

/// Unless it is `FUSED`, `mul_add` rounds twice, which serves linear algebra alone.
#[derive(Clone, Copy)]
pub struct Single<const FUSED: bool>(f64);

/// The instructions that every processor of the target has.
#[derive(Clone, Copy)]
pub struct Baseline;

impl Simd for Baseline {
    type Quad = Pair<Pair<Single<IS_FAST>>>;
    const FUSED: bool = IS_FAST;
    /// Few processors of that family lack AVX2.
    const UNROLLS: bool = !cfg!(any(debug_assertions, target_arch = "x86_64"));

    #[inline(always)]
    fn quad(self, [a, b, c, d]: [f64; 4]) -> Self::Quad {
        Pair([Pair([Single(a), Single(b)]), Pair([Single(c), Single(d)])])
    }
    #[inline(never)]
    fn run<A, B, R>(self, a: A, b: B, work: impl FnOnce(A, B) -> R) -> R {
        work(a, b)
    }
}

impl<const FUSED: bool> Quad for Pair<Pair<Single<FUSED>>> {
    #[inline]
    fn to_array(self) -> [f64; 4] {
        let Pair([Pair([a, b]), Pair([c, d])]) = self;
        [a.0, b.0, c.0, d.0]
    }
    #[inline]
    fn minus_product(self, a: Self, b: Self) -> Self {
        (-a).mul_add(b, self)
    }
}

macro_rules! operators {
    ($($trait:ident $name:ident($($other:ident)?)),*) => {$(
        impl<const FUSED: bool> $trait for Single<FUSED> {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $name(self $(, $other: Self)?) -> Self {
                Self(self.0.$name($($other.0)?))
            }
        }
    )*};
}

operators!(Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());

macro_rules! inlined {
    ($($method:item)*) => { $(#[cfg_attr(not(debug_assertions), inline(always))] $method)* };
}

impl Mask for bool {
    inlined! {
        fn bits(self) -> u32 { self.into() }
    }
}

impl<const FUSED: bool> Lanes for Single<FUSED> {
    type Mask = bool;
    type Wider = Self;
    const WIDTH: usize = 1;

    #[inline(never)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    inlined! {
        fn splat(value: f64) -> Self { Self(value) }
        fn lane(&self, _: usize) -> f64 { self.0 }
        fn lane_mut(&mut self, _: usize) -> &mut f64 { &mut self.0 }
        fn mul_add(self, a: Self, b: Self) -> Self {
            Self(if FUSED { self.0.mul_add(a.0, b.0) } else { self.0 * a.0 + b.0 })
        }
        fn sqrt(self) -> Self { Self(self.0.sqrt()) }
        fn larger(self, other: Self) -> Self { if self.0 > other.0 { self } else { other } }
        fn smaller(self, other: Self) -> Self { if self.0 < other.0 { self } else { other } }
        fn less(self, other: Self) -> bool { self.0 < other.0 }
        fn less_equal(self, other: Self) -> bool { self.0 <= other.0 }
        fn equal(self, other: Self) -> bool { self.0 == other.0 }
        fn select(mask: bool, a: Self, b: Self) -> Self { if mask { a } else { b } }
        fn and_bits(self, b: Self) -> Self { Self(f64::from_bits(self.0.to_bits() & b.0.to_bits())) }
        fn or_bits(self, b: Self) -> Self { Self(f64::from_bits(self.0.to_bits() | b.0.to_bits())) }
        fn shifted_up(self) -> Self { Self(f64::from_bits(self.0.to_bits() << 52)) }
        fn shifted_down(self) -> Self { Self(f64::from_bits(self.0.to_bits() >> 52)) }
    }
}
