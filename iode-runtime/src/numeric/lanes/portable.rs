//! Lanes in plain Rust, which the compiler maps onto the registers that the target always has.

use super::pair::Pair;
use super::{Lanes, Mask, Quad, Simd};

#[cfg(any(test, not(target_arch = "x86_64")))]
pub type Portable = Pair<Pair<f64>>;

/// Whether `f64::mul_add` is one instruction, or is being tested. Otherwise that of these lanes
/// rounds twice, which serves linear algebra and the choice of steps alone.
pub const IS_FAST: bool = cfg!(any(
    test,
    target_arch = "aarch64",
    target_arch = "loongarch64",
    target_arch = "powerpc64",
    target_arch = "riscv64",
    target_arch = "s390x",
    target_feature = "fma",
));

/// The instructions that every processor of the target has.
#[derive(Clone, Copy)]
pub struct Baseline;

impl Simd for Baseline {
    type Quad = Pair<Pair<f64>>;
    const FUSED: bool = IS_FAST;
    /// Few processors of that family lack AVX2.
    const UNROLLS: bool = !cfg!(any(debug_assertions, target_arch = "x86_64"));

    #[inline(always)]
    fn quad(self, [a, b, c, d]: [f64; 4]) -> Self::Quad {
        Pair([Pair([a, b]), Pair([c, d])])
    }
    #[inline(never)]
    fn run<A, B, R>(self, a: A, b: B, work: impl FnOnce(A, B) -> R) -> R {
        work(a, b)
    }
}

impl Quad for Pair<Pair<f64>> {
    #[inline]
    fn to_array(self) -> [f64; 4] {
        let Pair([Pair([a, b]), Pair([c, d])]) = self;
        [a, b, c, d]
    }
    #[inline]
    fn minus_product(self, a: Self, b: Self) -> Self {
        (-a).mul_add(b, self)
    }
}

macro_rules! inlined {
    ($($method:item)*) => { $(#[cfg_attr(not(debug_assertions), inline(always))] $method)* };
}

impl Mask for bool {
    inlined! {
        fn bits(self) -> u32 { self.into() }
    }
}

/// One lane, so that a rule is written once for a single solve and for a sweep.
impl Lanes for f64 {
    type Mask = bool;
    type Wider = Self;
    const WIDTH: usize = 1;

    #[inline(never)]
    fn apart<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    inlined! {
        fn splat(value: f64) -> Self { value }
        fn lane(&self, _: usize) -> f64 { *self }
        fn lane_mut(&mut self, _: usize) -> &mut f64 { self }
        fn mul_add(self, a: Self, b: Self) -> Self {
            if IS_FAST { f64::mul_add(self, a, b) } else { self * a + b }
        }
        fn sqrt(self) -> Self { f64::sqrt(self) }
        fn abs(self) -> Self { f64::abs(self) }
        fn larger(self, other: Self) -> Self { if self > other { self } else { other } }
        fn smaller(self, other: Self) -> Self { if self < other { self } else { other } }
        fn less(self, other: Self) -> bool { self < other }
        fn less_equal(self, other: Self) -> bool { self <= other }
        fn equal(self, other: Self) -> bool { self == other }
        fn select(mask: bool, a: Self, b: Self) -> Self { if mask { a } else { b } }
        fn and_bits(self, other: Self) -> Self { f64::from_bits(self.to_bits() & other.to_bits()) }
        fn or_bits(self, other: Self) -> Self { f64::from_bits(self.to_bits() | other.to_bits()) }
        fn shifted_up(self) -> Self { f64::from_bits(self.to_bits() << 52) }
        fn shifted_down(self) -> Self { f64::from_bits(self.to_bits() >> 52) }
    }
}
