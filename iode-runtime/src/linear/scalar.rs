//! The numbers that a matrix can hold: reals, or several complex numbers side by side.

use crate::numeric::lanes::Octet;

/// The arithmetic of a factorisation.
pub trait Scalar: Copy + Send + 'static {
    const ZERO: Self;
    /// `self + a * x`.
    fn plus_scaled(self, a: Self, x: f64) -> Self;
    /// `self - a * b`.
    fn minus_product(self, a: Self, b: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn inverse(self) -> Self;
    /// How good a pivot this is: its magnitude in the lane where that is least.
    fn pivot_size(self) -> f64;
    fn is_zero(self) -> bool;
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    #[inline(always)]
    fn plus_scaled(self, a: Self, x: f64) -> Self {
        self + a * x
    }
    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }
    #[inline(always)]
    fn pivot_size(self) -> f64 {
        self.abs()
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self == 0.0
    }
}

/// `K` complex numbers, so that `K` like matrices are factored at once in vector registers.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct ComplexLanes<const K: usize> {
    pub re: [f64; K],
    pub im: [f64; K],
}

impl<const K: usize> ComplexLanes<K> {
    #[inline(always)]
    pub fn real(value: f64) -> Self {
        Self { re: [value; K], im: [0.0; K] }
    }

    /// The first `K` of four complex numbers.
    #[inline(always)]
    pub fn narrowed(lanes: &Octet) -> Self {
        Self::from_fn(|k| (lanes[k], lanes[4 + k]))
    }

    /// Writes them back.
    #[inline(always)]
    pub fn widen(&self, lanes: &mut Octet) {
        lanes[..K].copy_from_slice(&self.re);
        lanes[4..][..K].copy_from_slice(&self.im);
    }

    #[inline(always)]
    pub fn scaled(self, x: f64) -> Self {
        Self::from_fn(|k| (self.re[k] * x, self.im[k] * x))
    }

    #[inline(always)]
    fn from_fn(lane: impl Fn(usize) -> (f64, f64)) -> Self {
        let mut lanes = Self::ZERO;
        for k in 0..K {
            (lanes.re[k], lanes.im[k]) = lane(k);
        }
        lanes
    }

    /// The inverse where the squared magnitude would leave the range of `f64`.
    #[cold]
    fn rescaled_inverse(self) -> Self {
        Self::from_fn(|k| {
            let size = self.re[k].abs() + self.im[k].abs();
            let (re, im) = (self.re[k] / size, self.im[k] / size);
            let scale = (re * re + im * im) * size;
            (re / scale, -im / scale)
        })
    }
}

impl<const K: usize> Scalar for ComplexLanes<K> {
    const ZERO: Self = Self { re: [0.0; K], im: [0.0; K] };

    #[inline(always)]
    fn plus_scaled(self, a: Self, x: f64) -> Self {
        Self::from_fn(|k| (self.re[k] + a.re[k] * x, self.im[k] + a.im[k] * x))
    }
    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        let product = a.times(b);
        Self::from_fn(|k| (self.re[k] - product.re[k], self.im[k] - product.im[k]))
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self::from_fn(|k| {
            (
                self.re[k] * other.re[k] - self.im[k] * other.im[k],
                self.re[k] * other.im[k] + self.im[k] * other.re[k],
            )
        })
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        // The lanes of a pivot are of like size, so one stands for all. Within these bounds the
        // squares of all are far from underflow and overflow.
        if !(1e-100..1e100).contains(&(self.re[K - 1].abs() + self.im[K - 1].abs())) {
            return self.rescaled_inverse();
        }
        Self::from_fn(|k| {
            let scale = 1.0 / (self.re[k] * self.re[k] + self.im[k] * self.im[k]);
            (self.re[k] * scale, -self.im[k] * scale)
        })
    }
    #[inline(always)]
    fn pivot_size(self) -> f64 {
        let mut least = self.re[0].abs() + self.im[0].abs();
        for k in 1..K {
            let size = self.re[k].abs() + self.im[k].abs();
            least = if size < least { size } else { least };
        }
        least
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        let mut bits = 0;
        for k in 0..K {
            bits |= self.re[k].to_bits() | self.im[k].to_bits();
        }
        bits << 1 == 0
    }
}

/// The sum of the first `count` of `rows`, each times its weight.
#[inline(always)]
pub fn combine<const L: usize>(rows: &[[f64; L]], weights: &[f64], count: usize) -> [f64; L] {
    let mut sum = [0.0; L];
    for lane in 0..L {
        sum[lane] = rows[0][lane] * weights[0];
    }
    for row in 1..count {
        for lane in 0..L {
            sum[lane] += rows[row][lane] * weights[row];
        }
    }
    sum
}

/// Zeroes the derivatives that are not finite, as that of `sqrt` at 0.
#[inline]
pub fn keep_finite(derivatives: &mut [f64]) {
    derivatives.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
}
