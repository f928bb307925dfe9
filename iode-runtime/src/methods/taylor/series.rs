//! The Taylor series of a solution about one point: its terms, its sum and how far that holds.

use super::kernel::{COUNT, Column, Kernel, Work};
use crate::control::{exp2, greater, lesser, log2};
use crate::equation::Recurrences;
use crate::numeric::lanes::{Lanes, Quad, Simd};
use crate::output::Interpolant;
use iode_structure::series::HIGHEST_ORDER;
use iode_structure::series::register::VALUES;

/// The last term may be this share of the tolerance, which makes it about as accurate as `Radau`.
const LAST_TERM: f64 = 0.005;
/// A defect below this share of the state and of its change is rounding.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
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

pub struct Series {
    pub work: Work,
    kernel: Kernel,
    pub blocks: Vec<Block>,
    /// The state where the series was last summed, or is to be expanded.
    pub y: Vec<[f64; 4]>,
    pub rtol: f64,
    /// The series is in `x = (t - t0) / unit`. With about a step for that, no term overflows.
    pub unit: f64,
    per_unit: f64,
    /// The terms beyond it are zero.
    degree: usize,
    /// Whether some factor has had no finite value.
    is_singular: bool,
}

/// What belongs to four unknowns.
#[derive(Clone, Copy, Default)]
pub struct Block {
    /// Infinite in a lane without an unknown.
    pub atol: [f64; 4],
    /// The slope of the series where it was last summed.
    slope: [f64; 4],
    /// What rounding took from the state at the start, and at the end of the step.
    pub lost: [[f64; 4]; 2],
}

/// The sum of terms 1 and up at `x`, and its derivative by `x`. Four sums in `x⁴` wait for each other
/// less than one in `x`.
#[inline(always)]
fn sum<V: Simd>(simd: V, terms: &[[[f64; 4]; 4]], x: f64) -> [V::Quad; 2] {
    let (square, zero) = (x * x, simd.splat(0.0));
    let (fourth, mut values, mut slopes) = (simd.splat(square * square), [zero; 4], [zero; 4]);
    for terms in terms.iter().rev() {
        for i in 0..4 {
            slopes[i] = slopes[i].mul_add(fourth, values[i]);
            values[i] = values[i].mul_add(fourth, simd.quad(terms[i]));
        }
    }
    for i in 0..4 {
        slopes[i] = (slopes[i] * fourth.scaled(4.0)).plus_scaled(COUNT[i + 1], values[i]);
    }
    let ([a, b, c, d], [e, f, g, h]) = (values, slopes);
    [
        a.plus_scaled(x, b).plus_scaled(square, c.plus_scaled(x, d)).scaled(x),
        e.plus_scaled(x, f).plus_scaled(square, g.plus_scaled(x, h)),
    ]
}

impl Series {
    pub fn new(table: &'static Recurrences, kernel: Kernel) -> Self {
        let blocks = table.slopes.len().div_ceil(4);
        Self {
            work: Work::new(table),
            kernel,
            blocks: vec![Block { atol: [f64::INFINITY; 4], ..Block::default() }; blocks],
            y: vec![[0.0; 4]; blocks],
            rtol: 0.0,
            unit: 0.0,
            per_unit: 0.0,
            degree: 0,
            is_singular: false,
        }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.work.table.slopes.len()
    }

    #[inline(always)]
    fn columns(&self) -> &[Column] {
        &self.work.columns[..self.blocks.len()]
    }

    /// The slopes among the values.
    #[inline(always)]
    pub fn slopes(&self) -> &[f64] {
        &self.work.registers[VALUES..VALUES + self.size()]
    }

    /// The same in fours, with anything in the lanes that are left over.
    #[inline(always)]
    pub fn slopes_in_fours(&self) -> &[[f64; 4]] {
        self.work.registers[VALUES..].as_chunks().0
    }

    /// Expands the solution through `y`, where the values have been evaluated, and gives the
    /// [`longest_step`](Self::longest_step).
    #[inline(always)]
    pub fn expand<V: Simd>(&mut self, simd: V, unit: f64, order: usize) -> f64 {
        for (column, &y) in self.work.columns.iter_mut().zip(&self.y) {
            simd.quad(y).store(&mut column[0]);
        }
        (self.unit, self.per_unit) = (unit, unit.recip());
        if order == self.degree && !self.is_singular {
            (self.kernel)(&mut self.work, unit, order);
            if let (longest, true) = self.longest_step(simd) {
                return longest;
            }
        }
        self.expand_with_care(order);
        self.longest_step(simd).0
    }

    /// A factor without a finite value, as of a root at zero, counts as zero. That is right while the
    /// argument stays there, and otherwise the defect shows how far it is wrong. The series ends before
    /// the first term that overflows.
    #[inline(never)]
    fn expand_with_care(&mut self, order: usize) {
        (self.degree, self.is_singular) = (order, false);
        for factor in self.work.values().iter_mut().filter(|factor| !factor.is_finite()) {
            (*factor, self.is_singular) = (0.0, true);
        }
        (self.kernel)(&mut self.work, self.unit, order);
        let is_finite = |k: usize| self.columns().iter().flat_map(|it| it[k]).all(f64::is_finite);
        if !is_finite(order) {
            self.degree = (2..=order).take_while(|&k| is_finite(k)).count() + 1;
        }
        let beyond = self.degree + 1..=self.degree.next_multiple_of(4);
        self.work.columns.iter_mut().for_each(|column| column[beyond.clone()].fill([0.0; 4]));
    }

    /// The longest step that the last two terms allow, since one may vanish by symmetry, and whether
    /// the last is finite.
    #[inline(always)]
    pub fn longest_step<V: Simd>(&self, simd: V) -> (f64, bool) {
        let (p, mut sums) = (self.degree.clamp(1, HIGHEST_ORDER), [simd.splat(-0.0); 4]);
        for (column, block) in self.work.columns.iter().zip(&self.blocks) {
            let first = simd.quad(column[1]).abs();
            let size = simd.quad(column[0]).abs().larger(first);
            let weight = simd.splat(1.0) / simd.quad(block.atol).plus_scaled(self.rtol, size);
            sums[0] = sums[0].plus_product(weight, size);
            sums[1] = sums[1].plus_product(weight, simd.quad(column[p - 1]).abs());
            sums[2] = sums[2].plus_product(weight, simd.quad(column[p]).abs());
            sums[3] = sums[3].plus_product(weight, first);
        }
        let sizes = [greater(sums[0].sum(), 1.0), sums[1].sum(), sums[2].sum(), LAST_TERM];
        let [size, before, last, allowed] = log2(simd.quad(sizes)).to_array();
        // The term before tells the radius of convergence, and that what the last would be.
        let (root, root_before) = (COUNT[p].recip(), COUNT[p - 1].max(1.0).recip());
        let foreseen = simd.mul_add(size - before, root_before, (allowed - size) * root);
        let x = exp2(lesser(lesser((allowed - last) * root, foreseen), 900.0).larger(-900.0));
        // Near a pole the terms may be below the tolerance although they diverge, and a solution
        // would hop about there for ever.
        let may_diverge = x * sums[3].sum() < LITTLE_CHANGE && p > 3;
        let x = if may_diverge { x.min(SHARE_TO_BLOW_UP * self.blow_up()) } else { x };
        (self.unit.abs() * x, sizes[2] < f64::INFINITY)
    }

    /// Sums the series into `y` at this distance from its point. At the end of a step that is Kahan's
    /// summation.
    #[inline(always)]
    pub fn sum_at<V: Simd>(&mut self, simd: V, distance: f64, is_end: bool) {
        let fours = self.degree.min(HIGHEST_ORDER).div_ceil(4);
        for ((column, block), y) in self.work.columns.iter().zip(&mut self.blocks).zip(&mut self.y)
        {
            let terms = &column[1..].as_chunks().0[..fours];
            let [change, slope] = sum(simd, terms, distance * self.per_unit);
            let (start, change) = (simd.quad(column[0]), change + simd.quad(block.lost[0]));
            (start + change).store(y);
            slope.scaled(self.per_unit).store(&mut block.slope);
            if is_end {
                (change - ((start + change) - start)).store(&mut block.lost[1]);
            }
        }
    }

    /// The square of what the defect there would add up to over that distance, in tolerances, if the
    /// equation has these `slopes`.
    #[inline(always)]
    pub fn error<V: Simd>(&self, simd: V, distance: f64, slopes: &[[f64; 4]]) -> f64 {
        let mut squares = simd.splat(0.0);
        let places = self.work.columns.iter().zip(&self.blocks).zip(&self.y).zip(slopes);
        for (((column, block), &y), &slope) in places {
            let size = simd.quad(column[0]).abs().larger(simd.quad(y).abs());
            let (own, atol) = (simd.quad(block.slope), simd.quad(block.atol));
            let allowed = atol.plus_scaled(self.rtol + ROUNDING, size);
            let allowed = allowed.plus_scaled(ROUNDING * distance.abs(), own.abs());
            let defect = (own - simd.quad(slope)).only(atol.is_finite());
            squares.add_square(defect.scaled(distance) / allowed);
        }
        squares.sum()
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
        let (columns, degree) = (&self.work.columns[self.blocks.len()..], self.degree);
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
