//! The Taylor series of a solution about one point: its terms, its sum and how far that holds.

use super::kernel::{Column, Kernel, Work};
use crate::control::{exp2, greater, lesser, log2};
use crate::equation::Recurrences;
use crate::numeric::lanes::{Lanes, Quad, Simd};
use crate::output::Interpolant;
use iode_structure::series::HIGHEST_ORDER;
use iode_structure::series::register::VALUES;

/// The last term may be this share of the tolerance, which makes it about as accurate as `Radau`.
const LAST_TERM: f64 = 0.02;
/// A series cannot diverge unseen by its last terms if its first moves the state by more tolerances.
const LITTLE_CHANGE: f64 = 100.0;
/// Before a singularity `s^a`, the ratio of the first terms is `2 / (1 - a)` times that of the last.
/// So this takes in `a < 3/4`, and not the rounding errors before a place of `0 / 0`.
const STEEP: f64 = 8.0;
/// The ratio of the last terms overrates the distance by up to a fifth.
const SHARE_TO_BLOW_UP: f64 = 0.6;
/// The series of a watched argument shows its turns while its last terms are this share of its first.
const RESOLVED: f64 = 1e-3;
/// Such a series has a few turns at most, and two that are this close make no dip to speak of.
const PANELS: usize = 16;

/// `rtol` and `atol`.
pub type Tolerances<'a> = (f64, &'a [f64]);

pub struct Series {
    pub work: Work,
    kernel: Kernel,
    /// The series is in `x = (t - t0) / unit`. With about a step for that, no term overflows.
    pub unit: f64,
    pub degree: usize,
    /// Whether some factor has had no finite value.
    is_singular: bool,
}

/// The `q`th four of some numbers.
#[inline(always)]
pub fn padded<V: Simd>(simd: V, values: &[f64], q: usize, padding: f64) -> V::Quad {
    let value = |lane: usize| values.get(4 * q + lane).copied().unwrap_or(padding);
    simd.quad([value(0), value(1), value(2), value(3)])
}

/// A column's sum at `x` without its first term, and the derivative of that by `x`.
#[inline(always)]
pub fn sum<V: Simd>(simd: V, terms: &[[f64; 4]], x: f64) -> [V::Quad; 2] {
    let (x, mut value, mut slope) = (simd.splat(x), simd.splat(0.0), simd.splat(0.0));
    for &term in terms[1..].iter().rev() {
        (value, slope) = (value.mul_add(x, simd.quad(term)), slope.mul_add(x, value));
    }
    [value * x, slope.mul_add(x, value)]
}

impl Series {
    pub fn new(table: &'static Recurrences, kernel: Kernel) -> Self {
        Self { work: Work::new(table), kernel, unit: 0.0, degree: 0, is_singular: false }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.work.table.slopes.len()
    }

    #[inline(always)]
    pub fn columns(&self) -> &[Column] {
        &self.work.columns[..self.size().div_ceil(4)]
    }

    /// The slopes among the values.
    #[inline(always)]
    pub fn slopes(&self) -> &[f64] {
        &self.work.registers[VALUES..VALUES + self.size()]
    }

    /// Expands the solution through `y`, where the values have been evaluated.
    ///
    /// A factor without a finite value, as of a root at zero, counts as zero. That is right while the
    /// argument stays there, and otherwise the defect shows how far it is wrong.
    #[inline(always)]
    pub fn expand<V: Simd>(&mut self, simd: V, y: &[f64], unit: f64, order: usize) {
        for q in 0..y.len().div_ceil(4) {
            let change = padded(simd, self.slopes(), q, 0.0).scaled(unit);
            let column = &mut self.work.columns[q];
            (column[0], column[1]) = (padded(simd, y, q, 0.0).to_array(), change.to_array());
        }
        (self.unit, self.degree) = (unit, order);
        if !self.is_singular {
            (self.kernel)(&mut self.work, unit, order);
            let mut spoilt = simd.splat(0.0);
            for column in self.columns() {
                spoilt = spoilt.plus_scaled(0.0, simd.quad(column[order]));
            }
            if spoilt.sum() == 0.0 {
                return;
            }
        }
        self.expand_singular();
    }

    /// The series ends before the first term that overflows.
    #[inline(never)]
    fn expand_singular(&mut self) {
        self.is_singular = false;
        for factor in self.work.values().iter_mut().filter(|factor| !factor.is_finite()) {
            (*factor, self.is_singular) = (0.0, true);
        }
        (self.kernel)(&mut self.work, self.unit, self.degree);
        let is_finite = |k: usize| self.columns().iter().flat_map(|it| it[k]).all(f64::is_finite);
        if !is_finite(self.degree) {
            self.degree = (2..=self.degree).take_while(|&k| is_finite(k)).count() + 1;
        }
    }

    /// The longest step that the last two terms allow, since one may vanish by symmetry.
    #[inline(always)]
    pub fn longest_step<V: Simd>(&self, simd: V, (rtol, atol): Tolerances<'_>) -> f64 {
        let (p, mut sums) = (self.degree, [simd.splat(0.0); 4]);
        for (q, column) in self.columns().iter().enumerate() {
            let size = simd.quad(column[0]).abs().larger(simd.quad(column[1]).abs());
            let weight = simd.splat(1.0) / padded(simd, atol, q, 1.0).plus_scaled(rtol, size);
            sums[0] = sums[0].plus_product(weight, size);
            sums[1] = sums[1].plus_product(weight, simd.quad(column[p - 1]).abs());
            sums[2] = sums[2].plus_product(weight, simd.quad(column[p]).abs());
            sums[3] = sums[3].plus_product(weight, simd.quad(column[1]).abs());
        }
        let sizes = [greater(sums[0].sum(), 1.0), sums[1].sum(), sums[2].sum(), LAST_TERM];
        let [size, before, last, allowed] = log2(simd.quad(sizes)).to_array();
        // The term before tells the radius of convergence, and that what the last would be.
        let (p, q) = (f64::from(p as u8), f64::from(p as u8 - 1));
        let foreseen = if q > 0.0 { size + (before - size) * (p / q) } else { last };
        let x = exp2(((allowed - greater(last, foreseen)) * p.recip()).within(-900.0, 900.0));
        // Near a pole the terms may be below the tolerance although they diverge, and a solution
        // would hop about there for ever.
        let may_diverge = x * sums[3].sum() < LITTLE_CHANGE && self.degree > 3;
        self.unit.abs() * if may_diverge { x.min(SHARE_TO_BLOW_UP * self.blow_up()) } else { x }
    }

    /// The `x` of the nearest place ahead at which the slope of an unknown becomes infinite.
    #[cold]
    fn blow_up(&self) -> f64 {
        let p = self.degree;
        let place = |column: &Column, lane: usize| {
            let [first, before, last] =
                [1, p - 2, p - 1].map(|k| column[k][lane] / column[k + 1][lane]);
            // One ratio alone may be small because a term vanishes.
            let is_even = (0.5..2.0).contains(&(before / last));
            (is_even && first > 0.0 && first < STEEP * last).then_some(last)
        };
        let places =
            self.columns().iter().flat_map(|it| (0..4).filter_map(move |lane| place(it, lane)));
        places.fold(f64::INFINITY, f64::min)
    }

    fn watched(&self) -> impl Iterator<Item = impl DoubleEndedIterator<Item = f64> + Clone> {
        let (columns, degree) = (&self.work.columns[self.size().div_ceil(4)..], self.degree);
        (0..self.work.table.watched.len())
            .map(move |i| columns[i / 4][1..degree].iter().map(move |term| term[i % 4]))
    }

    /// The longest step over which the series of the watched arguments hold.
    pub fn longest_watched(&self) -> f64 {
        let reaches = self.watched().filter(|_| self.degree > 5).map(|terms| {
            let first: f64 = terms.clone().take(2).map(f64::abs).sum();
            let last: f64 = terms.rev().take(2).map(f64::abs).sum();
            let share = (RESOLVED * first / last).powf(1.0 / (self.degree - 2) as f64);
            if first > 0.0 { share } else { f64::INFINITY }
        });
        self.unit.abs() * reaches.fold(f64::INFINITY, |least, reach| lesser(reach, least))
    }

    /// Adds about each `x` before `end` at which a watched argument turns.
    pub fn find_turns(&self, end: f64, turns: &mut Vec<f64>) {
        let width = end / PANELS as f64;
        let places: [f64; PANELS + 1] = std::array::from_fn(|i| i as f64 * width);
        for terms in self.watched() {
            let mut slopes = [0.0; PANELS + 1];
            for (term, k) in terms.rev().zip((1..self.degree as u8).rev()) {
                for (slope, x) in slopes.iter_mut().zip(places) {
                    *slope = *slope * x + f64::from(k) * term;
                }
            }
            for (pair, x) in slopes.windows(2).zip(places) {
                if (pair[0] < 0.0) != (pair[1] < 0.0) && pair[0] != 0.0 {
                    turns.push(x + width * pair[0] / (pair[0] - pair[1]));
                }
            }
        }
    }

    /// The series as the polynomial of a step of size `h` from the time `start`.
    pub fn write(&self, start: f64, h: f64, out: &mut Interpolant) {
        let (n, x, mut power) = (self.size(), h / self.unit, 1.0);
        let coefficients = out.begin(start, h, &[0.0; HIGHEST_ORDER][..self.degree], n);
        for (k, coefficients) in coefficients.chunks_exact_mut(n).enumerate() {
            for (j, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient = power * self.work.columns[j / 4][k][j % 4];
            }
            power *= x;
        }
    }
}
