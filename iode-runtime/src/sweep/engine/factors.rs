//! LU factors of `F_y + shift F_z` in lanes, for `K` shifts of which the first is real.
//!
//! All lanes have the pivots that were planned from the pattern. They suit any short enough step,
//! so where one is poor the step fails.

use super::equations::Equations;
use super::{is_explicit, size};
use crate::equation::Equation;
use crate::linear::{ABSENT, GROWTH_SQUARED, KnownPattern, Pivots, each_bit};
use crate::numeric::lanes::Lanes;
use std::marker::PhantomData;

/// Runs `body` for each turn of the plan. In an optimised build each turn has its own copy, in
/// which the pattern is a constant.
macro_rules! each_turn {
    ($turn:ident => $body:block) => {
        #[cfg(debug_assertions)]
        for $turn in 0..size::<E>() $body
        #[cfg(not(debug_assertions))]
        each_turn!($turn, $body,
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    };
    ($turn:ident, $body:block, $($value:literal)*) => {
        $(if const { $value < size::<E>() } {
            let $turn: usize = $value;
            $body
        })*
    };
}

/// One complex number for each shift. `im[0]` is not used.
#[derive(Clone, Copy)]
pub struct Systems<V, const K: usize> {
    pub re: [V; K],
    pub im: [V; K],
}

/// What the factors can be applied to.
pub trait Side<V, const K: usize>: Copy {
    fn times(self, factor: &Systems<V, K>) -> Self;
    /// `self + factor * other`.
    fn plus_product(self, factor: &Systems<V, K>, other: &Self) -> Self;
}

impl<V: Lanes, const K: usize> Side<V, K> for Systems<V, K> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(self, factor: &Self) -> Self {
        let mut product = self;
        product.re[0] = self.re[0] * factor.re[0];
        for k in 1..K {
            product.re[k] = self.re[k].mul_add(factor.re[k], -(self.im[k] * factor.im[k]));
            product.im[k] = self.re[k].mul_add(factor.im[k], self.im[k] * factor.re[k]);
        }
        product
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn plus_product(mut self, a: &Self, b: &Self) -> Self {
        self.re[0] = a.re[0].mul_add(b.re[0], self.re[0]);
        for k in 1..K {
            self.re[k] = (-a.im[k]).mul_add(b.im[k], a.re[k].mul_add(b.re[k], self.re[k]));
            self.im[k] = a.im[k].mul_add(b.re[k], a.re[k].mul_add(b.im[k], self.im[k]));
        }
        self
    }
}

/// Two right sides of the real system.
impl<V: Lanes, const K: usize> Side<V, K> for [V; 2] {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(self, factor: &Systems<V, K>) -> Self {
        [self[0] * factor.re[0], self[1] * factor.re[0]]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn plus_product(self, factor: &Systems<V, K>, other: &Self) -> Self {
        [factor.re[0].mul_add(other[0], self[0]), factor.re[0].mul_add(other[1], self[1])]
    }
}

impl<V: Lanes, const K: usize> Systems<V, K> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn real(value: V) -> Self {
        Self { re: [value; K], im: [V::splat(0.0); K] }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn negated(mut self) -> Self {
        for k in 0..K {
            (self.re[k], self.im[k]) = (-self.re[k], -self.im[k]);
        }
        self
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn squared_size(&self, k: usize) -> V {
        let square = self.re[k] * self.re[k];
        if k == 0 { square } else { self.im[k].mul_add(self.im[k], square) }
    }
}

pub struct Factors<E, V, const K: usize> {
    /// The entries that are not zero, row by row. Each pivot is held as minus its inverse, and what
    /// is to its right has been multiplied by that.
    entries: Vec<Systems<V, K>>,
    equation: PhantomData<fn(E)>,
}

impl<E: Equation, V: Lanes, const K: usize> Factors<E, V, K> {
    const PIVOTS: &'static Pivots = E::PIVOTS;
    /// Where each row starts, and last the number of entries.
    const STARTS: &'static [usize; 33] = &{
        let (mut starts, mut row) = ([0; 33], 0);
        while row < size::<E>() {
            starts[row + 1] = starts[row] + Self::columns(row).count_ones() as usize;
            row += 1;
        }
        starts
    };

    pub fn new() -> Self {
        let entries = vec![Systems::real(V::splat(0.0)); Self::STARTS[size::<E>()]];
        Self { entries, equation: PhantomData }
    }

    #[inline(always)]
    const fn columns(row: usize) -> u32 {
        Self::PIVOTS.left[row] | 1 << row | Self::PIVOTS.right[row]
    }

    #[inline(always)]
    fn at(row: usize, column: usize) -> usize {
        Self::STARTS[row] + (Self::columns(row) & ((1 << column) - 1)).count_ones() as usize
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(jacobians: &[V], shifts: &Systems<V, K>, row: usize, column: usize) -> Systems<V, K> {
        let [in_y, in_z] = Self::PIVOTS.sources[row][column];
        let f_y = if in_y == ABSENT { V::splat(0.0) } else { jacobians[usize::from(in_y)] };
        let mut entry = Systems::real(f_y);
        if in_z != ABSENT {
            let in_z = Equations::<E, V>::IN_F_Y + usize::from(in_z);
            let f_z = if is_explicit::<E>() { V::splat(-1.0) } else { jacobians[in_z] };
            for k in 0..K {
                (entry.re[k], entry.im[k]) = (shifts.re[k].mul_add(f_z, f_y), shifts.im[k] * f_z);
            }
        }
        entry
    }

    /// Tells where the factors are sound.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn factor(&mut self, jacobians: &[V], shifts: &Systems<V, K>) -> V::Mask {
        let entries = &mut self.entries[..Self::STARTS[size::<E>()]];
        Self::factor_into(entries, &jacobians[..Equations::<E, V>::ENTRIES], shifts)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor_into(
        entries: &mut [Systems<V, K>],
        jacobians: &[V],
        shifts: &Systems<V, K>,
    ) -> V::Mask {
        let mut sound = V::truth(true);
        each_turn!(row => {
            each_bit!(column in Self::columns(row) => {
                entries[Self::at(row, column)] = Self::entry(jacobians, shifts, row, column);
            });
        });
        each_turn!(turn => {
            let given = Self::entry(jacobians, shifts, turn, turn);
            sound = sound & Self::eliminate(entries, &given, turn);
        });
        sound
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn eliminate(entries: &mut [Systems<V, K>], given: &Systems<V, K>, turn: usize) -> V::Mask {
        let (mut pivot, mut sound) = (entries[Self::at(turn, turn)], V::truth(true));
        for k in 0..K {
            let square = pivot.squared_size(k);
            if Self::PIVOTS.left[turn] != 0 {
                sound = sound & square.less_equal(given.squared_size(k).scaled(GROWTH_SQUARED));
            }
            // A square that overflows would make every correction zero.
            sound = sound & square.below(f64::INFINITY);
            if k == 0 {
                pivot.re[0] = V::splat(-1.0) / pivot.re[0];
            } else {
                let scale = V::splat(1.0) / square;
                (pivot.re[k], pivot.im[k]) = (-(pivot.re[k] * scale), pivot.im[k] * scale);
            }
        }
        entries[Self::at(turn, turn)] = pivot;
        each_bit!(column in Self::PIVOTS.right[turn] => {
            entries[Self::at(turn, column)] = entries[Self::at(turn, column)].times(&pivot);
        });
        each_bit!(row in Self::PIVOTS.below[turn] => {
            let below = entries[Self::at(row, turn)];
            each_bit!(column in Self::PIVOTS.right[turn] => {
                let (above, at) = (entries[Self::at(turn, column)], Self::at(row, column));
                entries[at] = entries[at].plus_product(&below, &above);
            });
        });
        sound
    }

    /// The correction of Newton's method for these `residuals`: minus the solution.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn correction<T: Side<V, K>>(&self, residuals: &[T], out: &mut [T]) {
        let (n, entries) = (size::<E>(), &self.entries[..Self::STARTS[size::<E>()]]);
        Self::substitute(entries, &residuals[..n], &mut out[..n]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn substitute<T: Side<V, K>>(entries: &[Systems<V, K>], residuals: &[T], out: &mut [T]) {
        each_turn!(turn => {
            let sum = residuals[Self::PIVOTS.rows[turn]];
            let sum = Self::add_row(sum, entries, turn, Self::PIVOTS.left[turn], out);
            out[Self::PIVOTS.columns[turn]] = sum.times(&entries[Self::at(turn, turn)]);
        });
        each_turn!(k => {
            let turn = size::<E>() - 1 - k;
            let own = Self::PIVOTS.columns[turn];
            out[own] = Self::add_row(out[own], entries, turn, Self::PIVOTS.right[turn], out);
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_row<T: Side<V, K>>(
        mut sum: T,
        entries: &[Systems<V, K>],
        row: usize,
        columns: u32,
        x: &[T],
    ) -> T {
        each_bit!(column in columns => {
            sum = sum.plus_product(&entries[Self::at(row, column)], &x[Self::PIVOTS.columns[column]]);
        });
        sum
    }

    /// 1 or -1 with the sign of the real system's determinant, up to one that never changes, and
    /// NaN where that is zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn side(&self) -> V {
        let mut side = V::splat(1.0);
        for turn in 0..size::<E>() {
            let inverse = self.entries[Self::at(turn, turn)].re[0];
            side.put(inverse.below(0.0), -side);
            side.put(!inverse.is_finite(), V::splat(f64::NAN));
        }
        side
    }
}
