//! AVX-512 and AVX2, chosen at run time.
//!
//! They make a sweep two to four times as fast as a loop (`docs/performance.md`). Safe code cannot
//! turn them on at run time, the compiler does not find them reliably by itself, and a crate that
//! wraps them would lengthen every user's build.

// SAFETY, for the whole file: the intrinsics need nothing but their processor features. The types
// are private, and leave this file only through `with_avx512`, `with_avx2` and `avx2`, which have
// seen those features. A register is as large as its lanes, and any bits are valid for both.
#![allow(unsafe_code)]

use super::pair::Pair;
use super::{Lanes, Mask, Quad, Simd, WithLanes};
use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub fn with_widest<W: WithLanes>(work: W) -> Option<W::Output> {
    with_avx512(work).or_else(with_avx2).ok()
}

pub fn with_avx512<W: WithLanes>(work: W) -> Result<W::Output, W> {
    let present = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
    if present { Ok(work.call::<Avx512>()) } else { Err(work) }
}

pub fn with_avx2<W: WithLanes>(work: W) -> Result<W::Output, W> {
    if avx2().is_some() { Ok(work.call::<Avx2>()) } else { Err(work) }
}

#[inline(always)]
pub fn avx2() -> Option<impl Simd> {
    (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(HasAvx2)
}

#[derive(Clone, Copy)]
struct HasAvx2;

#[derive(Clone, Copy)]
struct Avx512(__m512d);

#[derive(Clone, Copy)]
struct Bits(__mmask8);

/// As a mask, each lane has all bits set or none.
#[derive(Clone, Copy)]
struct Avx2(__m256d);

macro_rules! operators {
    ($type:ident: $($trait:ident $name:ident $function:path,)*) => {$(
        impl $trait for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            #[cfg_attr(debug_assertions, inline)]
            #[allow(unused_unsafe)]
            fn $name(self, other: Self) -> Self {
                Self(unsafe { $function(self.0, other.0) })
            }
        }
    )*};
}

/// Methods whose bodies are `unsafe` blocks.
macro_rules! intrinsics {
    ($(fn $name:ident($($arguments:tt)*) -> $output:ty { $body:expr })*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn $name($($arguments)*) -> $output {
            unsafe { $body }
        }
    )*};
}

macro_rules! register {
    ($width:literal, $features:literal) => {
        const WIDTH: usize = $width;

        #[inline(always)]
        fn apart<T>(work: impl FnOnce() -> T) -> T {
            #[target_feature(enable = $features)]
            #[inline(never)]
            fn enabled<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            unsafe { enabled(work) }
        }

        intrinsics! {
            fn lane(&self, lane: usize) -> f64 {
                (*(&raw const self.0).cast::<[f64; $width]>())[lane % $width]
            }
            fn lane_mut(&mut self, lane: usize) -> &mut f64 {
                &mut (*(&raw mut self.0).cast::<[f64; $width]>())[lane % $width]
            }
            fn splat(value: f64) -> Self { std::mem::transmute::<[f64; $width], Self>([value; $width]) }
        }
    };
}

operators! { Avx512:
    Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd,
}
operators! { Bits: BitAnd bitand u8::bitand, BitOr bitor u8::bitor, }
operators! { Avx2:
    Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd,
    BitAnd bitand _mm256_and_pd, BitOr bitor _mm256_or_pd,
}

impl Neg for Avx512 {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        Self::splat(-0.0) - self
    }
}

impl Neg for Avx2 {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn neg(self) -> Self {
        Self::splat(-0.0) - self
    }
}

impl Not for Bits {
    type Output = Self;
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl Not for Avx2 {
    type Output = Self;
    intrinsics! {
        fn not(self) -> Self { Self(_mm256_xor_pd(self.0, _mm256_castsi256_pd(_mm256_set1_epi8(-1)))) }
    }
}

impl Mask for Bits {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bits(self) -> u32 {
        self.0.into()
    }
}

impl Mask for Avx2 {
    intrinsics! {
        fn bits(self) -> u32 { _mm256_movemask_pd(self.0) as u32 }
    }
}

impl Lanes for Avx512 {
    type Mask = Bits;
    type Wider = Self;
    register!(8, "avx512f,avx512dq");

    intrinsics! {
        fn mul_add(self, a: Self, b: Self) -> Self { Self(_mm512_fmadd_pd(self.0, a.0, b.0)) }
        fn sqrt(self) -> Self { Self(_mm512_sqrt_pd(self.0)) }
        fn larger(self, other: Self) -> Self { Self(_mm512_max_pd(self.0, other.0)) }
        fn smaller(self, other: Self) -> Self { Self(_mm512_min_pd(self.0, other.0)) }
        fn less(self, b: Self) -> Bits { Bits(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, b.0)) }
        fn less_equal(self, b: Self) -> Bits { Bits(_mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, b.0)) }
        fn equal(self, b: Self) -> Bits { Bits(_mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, b.0)) }
        fn select(mask: Bits, a: Self, b: Self) -> Self { Self(_mm512_mask_blend_pd(mask.0, b.0, a.0)) }
        fn and_bits(self, other: Self) -> Self { Self(_mm512_and_pd(self.0, other.0)) }
        fn or_bits(self, other: Self) -> Self { Self(_mm512_or_pd(self.0, other.0)) }
        fn shifted_up(self) -> Self {
            Self(_mm512_castsi512_pd(_mm512_slli_epi64::<52>(_mm512_castpd_si512(self.0))))
        }
        fn shifted_down(self) -> Self {
            Self(_mm512_castsi512_pd(_mm512_srli_epi64::<52>(_mm512_castpd_si512(self.0))))
        }
    }
}

impl Lanes for Avx2 {
    type Mask = Self;
    type Wider = Pair<Self>;
    register!(4, "avx2,fma");

    intrinsics! {
        fn mul_add(self, a: Self, b: Self) -> Self { Self(_mm256_fmadd_pd(self.0, a.0, b.0)) }
        fn sqrt(self) -> Self { Self(_mm256_sqrt_pd(self.0)) }
        fn larger(self, other: Self) -> Self { Self(_mm256_max_pd(self.0, other.0)) }
        fn smaller(self, other: Self) -> Self { Self(_mm256_min_pd(self.0, other.0)) }
        fn less(self, b: Self) -> Self { Self(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, b.0)) }
        fn less_equal(self, b: Self) -> Self { Self(_mm256_cmp_pd::<_CMP_LE_OQ>(self.0, b.0)) }
        fn equal(self, b: Self) -> Self { Self(_mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, b.0)) }
        fn select(mask: Self, a: Self, b: Self) -> Self { Self(_mm256_blendv_pd(b.0, a.0, mask.0)) }
        fn and_bits(self, other: Self) -> Self { Self(_mm256_and_pd(self.0, other.0)) }
        fn or_bits(self, other: Self) -> Self { Self(_mm256_or_pd(self.0, other.0)) }
        fn shifted_up(self) -> Self {
            Self(_mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(self.0))))
        }
        fn shifted_down(self) -> Self {
            Self(_mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(self.0))))
        }
    }
}

impl Quad for Avx2 {
    intrinsics! {
        fn to_array(self) -> [f64; 4] { std::mem::transmute::<Self, [f64; 4]>(self) }
        fn store(self, out: &mut [f64; 4]) -> () { _mm256_storeu_pd(out.as_mut_ptr(), self.0) }
        fn minus_product(self, a: Self, b: Self) -> Self { Self(_mm256_fnmadd_pd(a.0, b.0, self.0)) }
    }
}

impl Simd for HasAvx2 {
    type Quad = Avx2;
    const FUSED: bool = true;

    #[inline(always)]
    fn quad(self, values: [f64; 4]) -> Avx2 {
        unsafe { std::mem::transmute::<[f64; 4], Avx2>(values) }
    }

    #[inline(always)]
    fn run<A, B, R>(self, a: A, b: B, work: impl FnOnce(A, B) -> R) -> R {
        #[target_feature(enable = "avx2,fma")]
        fn enabled<A, B, R>(a: A, b: B, work: impl FnOnce(A, B) -> R) -> R {
            work(a, b)
        }
        unsafe { enabled(a, b, work) }
    }
}
