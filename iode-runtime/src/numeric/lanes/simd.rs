//! Four lanes within one solve: the stages of a step, its linear systems, or its unknowns.

use super::Lanes;
use std::ops::{Deref, DerefMut};

/// A set of instructions. A value of it proves that the processor has them.
pub trait Simd: Copy {
    type Quad: Quad;
    /// Whether `mul_add` rounds once, which the [`elementary`](super::elementary) functions need.
    const FUSED: bool;
    /// Whether code for it is worth the compile time of `unrolled` loops.
    const UNROLLS: bool = !cfg!(debug_assertions);

    fn quad(self, values: [f64; 4]) -> Self::Quad;
    /// Calls `work`, which must be `inline(always)`, compiled for these instructions. What is passed
    /// as an argument, unlike what is captured, is known to the compiler to have no alias.
    fn run<A, B, R>(self, a: A, b: B, work: impl FnOnce(A, B) -> R) -> R;

    /// `a * b + c`.
    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if Self::FUSED { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self::Quad {
        self.quad([value; 4])
    }

    /// Calls a part of such work. A debug build compiles that once instead of into each caller.
    #[inline(always)]
    fn part<R>(self, work: impl FnOnce() -> R) -> R {
        if cfg!(debug_assertions) {
            self.run(
                (),
                (),
                #[inline(always)]
                |(), ()| work(),
            )
        } else {
            work()
        }
    }

    #[inline(always)]
    fn half(self, octet: &Octet, half: usize) -> Self::Quad {
        self.quad(octet.as_chunks().0[half])
    }

    #[inline(always)]
    fn load(self, lanes: &Octet) -> [Self::Quad; 2] {
        let [a, b, c, d, e, f, g, h] = lanes.0;
        [self.quad([a, b, c, d]), self.quad([e, f, g, h])]
    }
}

/// Four lanes.
pub trait Quad: Lanes {
    fn to_array(self) -> [f64; 4];
    /// `self - a * b`.
    fn minus_product(self, a: Self, b: Self) -> Self;

    /// Writes it in one piece. A load of lanes that were written one by one waits for the cache.
    #[inline(always)]
    fn store(self, out: &mut [f64; 4]) {
        *out = self.to_array();
    }

    /// `self + a * b`.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        a.mul_add(b, self)
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let [a, b, c, d] = self.to_array();
        (a + c) + (b + d)
    }
}

/// Two quads in memory: a number for each stage, or the real and imaginary parts of four numbers.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub struct Octet(pub [f64; 8]);

impl Octet {
    pub const ZERO: Self = Self([0.0; 8]);

    #[inline(always)]
    pub fn of<Q: Quad>([low, high]: [Q; 2]) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (low.to_array(), high.to_array());
        Self([a, b, c, d, e, f, g, h])
    }
}

impl Deref for Octet {
    type Target = [f64; 8];
    #[inline(always)]
    fn deref(&self) -> &[f64; 8] {
        &self.0
    }
}

impl DerefMut for Octet {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; 8] {
        &mut self.0
    }
}

/// `with_best_simd!(simd, a = x, b = y => body)` runs `body` compiled for the best instructions.
macro_rules! with_best_simd {
    ($simd:ident, $a:ident = $x:expr, $b:ident = $y:expr => $body:expr) => {
        'chosen: {
            use $crate::numeric::lanes::Simd as _;
            #[cfg(target_arch = "x86_64")]
            if let Some($simd) = $crate::numeric::lanes::avx2() {
                break 'chosen $simd.run(
                    $x,
                    $y,
                    #[inline(always)]
                    |$a, $b| $body,
                );
            }
            let $simd = $crate::numeric::lanes::Baseline;
            break 'chosen $simd.run(
                $x,
                $y,
                #[inline(always)]
                |$a, $b| $body,
            );
        }
    };
}
pub(crate) use with_best_simd;

/// The body of a kernel, as a [`Simd::part`].
macro_rules! kernel {
    ($simd:ident, $body:block) => {
        $simd.part(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use kernel;

/// A loop of at most 32 rounds, each with its own copy of `body`, in which the index is a constant.
macro_rules! unrolled {
    ($V:ident, $index:ident in $count:expr => $body:expr) => {
        if const { $V::UNROLLS } {
            unrolled!(@ $index, $count, $body,
                0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
        } else {
            for $index in 0..$count {
                $body
            }
        }
    };
    (@ $index:ident, $count:expr, $body:expr, $($value:literal)*) => {
        $(if const { $value < $count } {
            // The remainder keeps lints from objecting to rounds that are never compiled.
            let $index: usize = const { $value % $count };
            $body
        })*
    };
}
pub(crate) use unrolled;

#[cfg(test)]
mod tests {
    use super::*;

    fn check<V: Simd>(simd: V) {
        let (a, b) = (simd.quad([1.0, -2.0, 3.0, 8.0]), simd.quad([4.0, 0.5, -3.0, 2.0]));
        assert_eq!((a + b).to_array(), [5.0, -1.5, 0.0, 10.0]);
        assert_eq!((a - b).to_array(), [-3.0, -2.5, 6.0, 6.0]);
        assert_eq!((a * b).to_array(), [4.0, -1.0, -9.0, 16.0]);
        assert_eq!((a / b).to_array(), [0.25, -4.0, -1.0, 4.0]);
        assert_eq!(a.plus_product(a, b).to_array(), [5.0, -3.0, -6.0, 24.0]);
        assert_eq!(a.minus_product(a, b).to_array(), [-3.0, -1.0, 12.0, -8.0]);
        assert_eq!((a.sum(), simd.mul_add(2.0, 3.0, 4.0)), (10.0, 10.0));
        assert_eq!(Octet::of(simd.load(&Octet::of([a, b])))[3..6], [8.0, 4.0, 0.5]);
    }

    #[test]
    fn every_set_of_instructions_computes_the_same() {
        check(crate::numeric::lanes::Baseline);
        #[cfg(target_arch = "x86_64")]
        crate::numeric::lanes::avx2().into_iter().for_each(check);
    }
}
