//! Steps along series. This is compiled once, and sees the equation as a [`Source`].
//!
//! A series knows nothing of a corner ahead, and may vanish to any order where it begins. So every
//! step is checked by its defect: at its end, and wherever else something may hide. One that fails
//! is cut to the part that passes, which takes no new series.

use super::kernel::Kernel;
use super::series::Series;
use crate::control::{Estimate, greater, lesser};
use crate::equation::Recurrences;
use crate::methods::scheme::{Failure, Step, finite};
use crate::numeric::lanes::{Baseline, with_best_simd};
use crate::numeric::least_step;
use crate::output::Interpolant;

/// A step aims for this share of the longest, since a second try is sized only to a percent.
const SAFETY: f64 = 0.98;
/// A series that ends allows any step, so steps grow no faster than the controller's.
const MAX_GROWTH: f64 = 8.0;
/// A watched argument may have a pole that the equation does not feel. Steps that shrink no faster
/// than this get past it.
const LEAST_FOR_WATCHED: f64 = 0.75;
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

/// `rtol` and `atol`.
pub type Tolerances<'a> = (f64, &'a [f64]);

/// An equation with its modes and tolerances.
pub trait Source {
    /// `Model::series_factors`. `zero` has a zero for each unknown, and `y` may be longer.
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

pub struct Steps {
    series: Series,
    order: usize,
    is_adaptive: bool,
    stage: Stage,
    /// The size of the last step, the most that the series allows, and what is planned for it.
    taken: f64,
    longest: f64,
    planned: f64,
    /// The equation's slope at a check inside the step.
    slopes: Vec<[f64; 4]>,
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
            slopes: vec![[0.0; 4]; n.div_ceil(4)],
            zero: vec![0.0; n],
            checks: Vec::with_capacity(1 + 4 * table.watched.len()),
        }
    }

    pub fn restart(&mut self, order: usize) {
        (self.order, self.stage) = (order, Stage::Nothing);
        self.series.blocks.iter_mut().for_each(|block| block.lost[0] = [0.0; 4]);
    }

    pub fn order(&self) -> usize {
        self.order
    }

    fn evaluate(&mut self, source: &mut dyn Source, t: f64, y: &[f64]) -> Result<(), Failure> {
        self.series.y.as_flattened_mut()[..y.len()].copy_from_slice(y);
        source.values(t, y, &self.zero, self.series.work.values());
        finite(self.series.slopes()).map(|()| self.stage = Stage::Values)
    }

    /// Takes in the tolerances, and tells whether `y` is the state that the series has.
    #[inline(always)]
    fn follow(&mut self, (rtol, atol): Tolerances<'_>, y: &[f64]) -> bool {
        let Series { blocks, y: own, .. } = &mut self.series;
        let mut is_same = true;
        for (j, ((&atol, y), own)) in atol.iter().zip(y).zip(own.as_flattened()).enumerate() {
            // Written in every step, it would hold up the load of all four.
            let kept = &mut blocks[j / 4].atol[j % 4];
            if *kept != atol {
                *kept = atol;
            }
            is_same &= y == own;
        }
        self.series.rtol = rtol;
        is_same
    }

    /// The size of the next step, from the end `y` of the last. None after a restart.
    #[inline]
    pub fn plan(&mut self, tolerances: Tolerances<'_>, y: &[f64]) -> Option<f64> {
        if self.stage == Stage::Values && !self.follow(tolerances, y) {
            self.stage = Stage::Nothing;
        }
        (self.stage == Stage::Values && self.is_adaptive).then(|| self.plan_from_values())
    }

    fn plan_from_values(&mut self) -> f64 {
        let last = self.planned;
        self.expand(last.copysign(self.series.unit));
        let mut allowed = lesser(greater(MAX_GROWTH * self.taken, last), f64::MAX);
        if !self.series.work.table.watched.is_empty() {
            allowed = allowed.min(self.series.longest_watched().max(LEAST_FOR_WATCHED * last));
        }
        self.planned = lesser(SAFETY * self.longest, allowed);
        self.planned
    }

    #[inline(always)]
    fn expand(&mut self, unit: f64) {
        let (series, order) = (&mut self.series, self.order);
        self.longest =
            with_best_simd!(simd, it = series, unit = unit => it.expand(simd, unit, order));
        self.stage = Stage::Series;
    }

    /// Tries a step from `y`.
    pub fn attempt(
        &mut self,
        source: &mut dyn Source,
        step: &Step,
        y: &[f64],
    ) -> Result<Estimate, Failure> {
        if self.stage != Stage::Series {
            self.prepare(source, step, y)?;
        }
        let h = step.h.abs();
        self.stage = Stage::Failed;
        // The end of a step of a few floats may have been rounded up.
        let rounding = lesser(least_step(step.first), 0.5 * self.longest);
        if self.is_adaptive && h > self.longest + rounding {
            return Ok(Estimate::new(h / self.longest, 1, SAFETY));
        }
        let Self { series, zero, .. } = self;
        let error = with_best_simd!(simd, series = &mut *series, source = &mut *source => {
            series.sum_at(simd, step.h, true);
            source.values(step.last, series.y.as_flattened(), zero, series.work.values());
            series.error(simd, step.h, series.slopes_in_fours())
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
        self.follow(source.tolerances(), y);
        if self.stage == Stage::Failed {
            self.longest = self.series.longest_step(Baseline).0;
            self.planned = self.planned.min(SAFETY * self.longest);
            return Ok(());
        } else if self.stage == Stage::Nothing {
            self.evaluate(source, step.first, y)?;
        }
        self.expand(step.h);
        self.planned = step.h.abs().min(SAFETY * self.longest);
        Ok(())
    }

    /// Writes the state and the slope at the end of the attempt.
    #[inline(always)]
    pub fn write_end(&self, y: &mut [f64], z: &mut [f64]) {
        y.copy_from_slice(&self.series.y.as_flattened()[..y.len()]);
        z.copy_from_slice(&self.series.slopes()[..z.len()]);
    }

    /// The square of the error at this share of the step, or infinity where the equation has no value.
    fn error_at(&mut self, source: &mut dyn Source, step: &Step, share: f64) -> f64 {
        let (Self { series, slopes, zero, .. }, t) = (self, step.time(share));
        with_best_simd!(simd, series = &mut *series, source = &mut *source => {
            series.sum_at(simd, t - step.first, false);
            let (y, out) = (series.y.as_flattened(), slopes.as_flattened_mut());
            source.slope(t, &y[..zero.len()], zero, &mut out[..zero.len()]);
            lesser(series.error(simd, t - step.first, slopes), f64::INFINITY)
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
        if !self.checks.is_empty() {
            with_best_simd!(simd, it = &mut self.series, h = step.h => it.sum_at(simd, h, true));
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
        self.series.blocks.iter_mut().for_each(|block| block.lost[0] = block.lost[1]);
        self.planned / self.taken
    }

    pub fn interpolate(&self, start: f64, h: f64, out: &mut Interpolant) {
        self.series.write(start, h, out);
    }
}
