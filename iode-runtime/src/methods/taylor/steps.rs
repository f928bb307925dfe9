//! Steps along series. This is compiled once, and sees the equation as a [`Source`].
//!
//! A series knows nothing of a corner ahead, and may vanish to any order where it begins. So every
//! step is checked by its defect: at its end, and wherever else something may hide. One that fails
//! is cut to the part that passes, which takes no new series.

use super::kernel::Kernel;
use super::series::{Series, Tolerances, padded, sum};
use crate::control::{Estimate, greater, lesser};
use crate::equation::Recurrences;
use crate::methods::scheme::{Failure, Step, finite};
use crate::numeric::lanes::{Lanes, Quad, Simd, with_best_simd};
use crate::output::Interpolant;

/// A step aims for this share of the longest, so that rounding never has it taken again.
const SAFETY: f64 = 0.98;
/// A series that ends allows any step, so steps grow no faster than the controller's.
const MAX_GROWTH: f64 = 8.0;
/// A watched argument may have a pole that the equation does not feel. Steps that shrink no faster
/// than this get past it.
const LEAST_FOR_WATCHED: f64 = 0.75;
/// A defect below this share of the state and of its change is rounding.
const ROUNDING: f64 = 256.0 * f64::EPSILON;
/// A step that the series has not sized may end on a zero of the defect, as `sin(t)³⁰` has at π. So
/// it is checked at this share too, which no such period is a multiple of.
const INSIDE: f64 = 0.618_033_988_749_895;
/// A check stays this share of the step away from a turn, which may be a place of `0 / 0`.
const BESIDE_TURN: f64 = 1e-3;
/// A step is cut to where the square of its error is in this range. The lower end puts it beyond a
/// corner, where the next series is that of the other side.
const CUT_TO: [f64; 2] = [1e-4, 0.25];
/// A second try is surely shorter than the first.
const LONGEST_CUT: f64 = 0.95;

/// An equation with its modes and tolerances.
pub trait Source {
    /// `Model::series_factors`. `zero` has a zero for each unknown, or more.
    fn values(&mut self, t: f64, y: &[f64], zero: &[f64], out: &mut [f64]);
    /// The slope alone.
    fn slope(&mut self, t: f64, y: &[f64], zero: &[f64], out: &mut [f64]);
    fn tolerances(&self) -> Tolerances<'_>;
}

/// What is known at the point that the next attempt starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Nothing,
    Values,
    Series,
    /// An attempt has failed, and the tolerances may have changed since.
    Failed,
}

/// What a step has for four unknowns.
#[derive(Clone, Copy, Default)]
struct Block {
    /// The slope of the series where it was last summed.
    slope: [f64; 4],
    /// What rounding took from the state at the start, and at the end of the attempt.
    lost: [[f64; 4]; 2],
}

pub struct Steps {
    series: Series,
    order: usize,
    is_adaptive: bool,
    stage: Stage,
    /// The size of the last step, the most that the series allows, and what is planned for it.
    taken: f64,
    longest: f64,
    planned: f64,
    blocks: Vec<Block>,
    /// The state where the series was last summed, the equation's slope there, and zeros.
    y: Vec<[f64; 4]>,
    slope: Vec<f64>,
    zero: Vec<f64>,
    checks: Vec<f64>,
}

impl Steps {
    pub fn new(table: &'static Recurrences, kernel: Kernel, is_adaptive: bool) -> Self {
        let n = table.slopes.len();
        Self {
            series: Series::new(table, kernel),
            order: 1,
            is_adaptive,
            stage: Stage::Nothing,
            taken: 0.0,
            longest: 0.0,
            planned: 0.0,
            blocks: vec![Block::default(); n.div_ceil(4)],
            y: vec![[0.0; 4]; n.div_ceil(4)],
            slope: vec![0.0; n],
            zero: vec![0.0; n],
            checks: Vec::with_capacity(1 + 4 * table.watched.len()),
        }
    }

    pub fn restart(&mut self, order: usize) {
        (self.order, self.stage) = (order, Stage::Nothing);
        self.blocks.fill(Block::default());
    }

    pub fn order(&self) -> usize {
        self.order
    }

    /// The size of the next step, from the end `y` of the last. None after a restart.
    pub fn plan(&mut self, tolerances: Tolerances<'_>, y: &[f64]) -> Option<f64> {
        if self.stage != Stage::Values || !self.is_adaptive {
            return None;
        }
        let last = self.planned;
        self.expand(tolerances, y, last.copysign(self.series.unit));
        let mut allowed = lesser(greater(MAX_GROWTH * self.taken, last), f64::MAX);
        if !self.series.work.table.watched.is_empty() {
            allowed = allowed.min(self.series.longest_watched().max(LEAST_FOR_WATCHED * last));
        }
        self.planned = lesser(SAFETY * self.longest, allowed);
        Some(self.planned)
    }

    fn expand(&mut self, tolerances: Tolerances<'_>, y: &[f64], unit: f64) {
        self.longest = with_best_simd!(simd, series = &mut self.series, order = self.order => {
            series.expand(simd, y, unit, order);
            series.longest_step(simd, tolerances)
        });
        self.stage = Stage::Series;
    }

    /// Tries a step from `y`, and writes the state and the slope at its end.
    pub fn attempt(
        &mut self,
        source: &mut dyn Source,
        step: &Step,
        y: &[f64],
        end: [&mut [f64]; 2],
    ) -> Result<Estimate, Failure> {
        if self.stage != Stage::Series {
            self.prepare(source, step, y)?;
        }
        let h = step.h.abs();
        self.stage = Stage::Failed;
        if self.is_adaptive && h > self.longest {
            return Ok(Estimate::new(h / self.longest, 1, SAFETY));
        }
        let error = with_best_simd!(simd, this = &mut *self, source = &mut *source => {
            this.advance(simd, source, step, end)
        });
        if error.is_nan() || error > 1.0 {
            finite(self.series.slopes())?;
        }
        if !self.is_adaptive {
            return Ok(Estimate::UNCHECKED);
        } else if error.is_nan() || error > 1.0 {
            return Err(self.cut(source, step, 1.0));
        }
        let is_its_own = h > 0.9 * self.longest && step.last != step.limit;
        if !is_its_own || !self.series.work.table.watched.is_empty() {
            self.check_inside(source, step, is_its_own)?;
        }
        Ok(Estimate::UNCHECKED)
    }

    /// Makes ready for an attempt that no plan has come before.
    #[inline(never)]
    fn prepare(&mut self, source: &mut dyn Source, step: &Step, y: &[f64]) -> Result<(), Failure> {
        if self.stage == Stage::Failed {
            let (series, tolerances) = (&self.series, source.tolerances());
            self.longest =
                with_best_simd!(simd, it = series, of = tolerances => it.longest_step(simd, of));
            self.planned = self.planned.min(SAFETY * self.longest);
            return Ok(());
        } else if self.stage == Stage::Nothing {
            source.values(step.first, y, &self.zero, self.series.work.values());
            finite(self.series.slopes())?;
        }
        self.expand(source.tolerances(), y, step.h);
        self.planned = step.h.abs().min(SAFETY * self.longest);
        Ok(())
    }

    /// Goes to the end of the step, evaluates the values there, and gives the square of the error.
    #[inline(always)]
    fn advance<V: Simd>(
        &mut self,
        simd: V,
        source: &mut dyn Source,
        step: &Step,
        [y, z]: [&mut [f64]; 2],
    ) -> f64 {
        self.sum_at(simd, step.h, true);
        let state = &self.y.as_flattened()[..y.len()];
        source.values(step.last, state, &self.zero, self.series.work.values());
        for (j, &slope) in self.series.slopes().iter().enumerate() {
            (y[j], z[j]) = (self.y[j / 4][j % 4], slope);
        }
        self.error(simd, source.tolerances(), step.h, self.series.slopes())
    }

    /// Sums the series at this distance from its point. At the end of a step that is Kahan's summation.
    #[inline(always)]
    fn sum_at<V: Simd>(&mut self, simd: V, distance: f64, is_end: bool) {
        let Series { unit, degree, .. } = self.series;
        let places = self.series.columns().iter().zip(&mut self.blocks).zip(&mut self.y);
        for ((column, block), y) in places {
            let [change, slope] = sum(simd, &column[..=degree], distance / unit);
            let (start, change) = (simd.quad(column[0]), change + simd.quad(block.lost[0]));
            (*y, block.slope) =
                ((start + change).to_array(), (slope / simd.splat(unit)).to_array());
            if is_end {
                block.lost[1] = (change - (simd.quad(*y) - start)).to_array();
            }
        }
    }

    /// The square of what the defect would add up to over the distance `h`, in tolerances.
    #[inline(always)]
    fn error<V: Simd>(&self, simd: V, (rtol, atol): Tolerances<'_>, h: f64, slope: &[f64]) -> f64 {
        let mut squares = simd.splat(0.0);
        for (q, (column, block)) in self.series.columns().iter().zip(&self.blocks).enumerate() {
            let size = simd.quad(column[0]).abs().larger(simd.quad(self.y[q]).abs());
            let own = simd.quad(block.slope);
            let allowed = padded(simd, atol, q, 1.0).plus_scaled(rtol + ROUNDING, size);
            let allowed = allowed.plus_scaled(ROUNDING * h.abs(), own.abs());
            squares.add_square((own - padded(simd, slope, q, 0.0)).scaled(h) / allowed);
        }
        squares.sum()
    }

    /// The same at this share of the step, or infinity where the equation has no value.
    fn error_at(&mut self, source: &mut dyn Source, step: &Step, share: f64) -> f64 {
        let t = step.time(share);
        let (distance, n) = (t - step.first, self.slope.len());
        with_best_simd!(simd, this = &mut *self, source = &mut *source => {
            this.sum_at(simd, distance, false);
            source.slope(t, &this.y.as_flattened()[..n], &this.zero, &mut this.slope);
            lesser(this.error(simd, source.tolerances(), distance, &this.slope), f64::INFINITY)
        })
    }

    #[inline(never)]
    fn check_inside(
        &mut self,
        source: &mut dyn Source,
        step: &Step,
        is_its_own: bool,
    ) -> Result<(), Failure> {
        let end = step.h / self.series.unit;
        self.checks.clear();
        self.series.find_turns(end, &mut self.checks);
        self.checks.iter_mut().for_each(|turn| *turn = *turn / end + BESIDE_TURN);
        self.checks.extend((!is_its_own).then_some(INSIDE));
        for i in 0..self.checks.len() {
            let share = self.checks[i];
            if share < 1.0 && self.error_at(source, step, share) > 1.0 {
                return Err(self.cut(source, step, share));
            }
        }
        Ok(())
    }

    /// The failure of a step whose defect is too large at this share of it.
    #[cold]
    fn cut(&mut self, source: &mut dyn Source, step: &Step, share: f64) -> Failure {
        let (mut passes, mut fails) = (0.0, share);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = f64::midpoint(passes, fails);
            let error = self.error_at(source, step, middle);
            *(if error <= CUT_TO[1] { &mut passes } else { &mut fails }) = middle;
            if (CUT_TO[0]..=CUT_TO[1]).contains(&error) && middle > 0.5 * fails {
                break;
            }
        }
        Failure::NoConvergence {
            shrink: if passes > 0.0 { passes } else { fails }.min(LONGEST_CUT),
        }
    }

    /// Makes the last attempt history, and gives the ratio to it of what was planned.
    #[inline]
    pub fn accept(&mut self, step: &Step) -> f64 {
        (self.stage, self.taken) = (Stage::Values, step.h.abs());
        self.blocks.iter_mut().for_each(|block| block.lost[0] = block.lost[1]);
        self.planned / self.taken
    }

    pub fn interpolate(&self, start: f64, h: f64, out: &mut Interpolant) {
        self.series.write(start, h, out);
    }
}
