//! Dormand and Prince's explicit Runge-Kutta pair of order 8.

mod dense;
mod sums;
pub(crate) mod tableau;
pub(crate) mod watch;

use super::admission::{require_ordinary, require_regular_start};
use super::scheme::{Build, Failure, Scheme, Step};
use crate::control::Estimate;
use crate::equation::{Equation, Form, SwitchKind};
use crate::error::Error;
use crate::linear::Storage;
use crate::numeric::lanes::{Simd, unrolled, with_best_simd};
use crate::output::{Interpolant, Stats};
use crate::system::{Point, System, Vector, first_not_finite};
use sums::{WIDE_FROM, component, write_sum};
use tableau::{A, C, E3, E5, END, SLOPES};
use watch::Watch;

/// The explicit Runge-Kutta method of order 8 by Dormand and Prince, with dense output of order 7.
///
/// It takes explicit equations that are not stiff, of first or second order. A problem that turns
/// out too stiff to finish ends in an error that says so. Source: Hairer, Nørsett and Wanner,
/// *Solving Ordinary Differential Equations I*, II.10.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dop853 {}

pub const ORDER: u32 = 8;
pub const SAFETY: f64 = 0.8;
pub const DENSE_NODES: [f64; 7] = [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0];
/// Above this `|h lambda|` the dense output can be far worse than the step, and is checked.
pub const CHECK_DENSE_ABOVE: f64 = 1.5;
/// The share of the step at which it is checked.
pub const PROBE: f64 = 0.35;
/// Elsewhere in the step its error may be this many times what shows there.
pub const PEAK_OVER_PROBE: f64 = 2.0;
/// The method is stable up to about 6, so above this it is stability that limits the step.
pub const STIFF_ABOVE: f64 = 3.0;
/// After this many more stiff steps than others, a rest of this many is given up on.
const STIFF_STEPS: u32 = 1000;
const HOPELESS_STEPS: f64 = 1e7;
/// The edge of stability. Under supervision a step beyond it is not taken, however small its error.
pub const UNSTABLE_ABOVE: f64 = 6.5;
/// Under supervision it works to this share of the tolerance, and so is about as accurate as `Radau`,
/// but not to a relative accuracy that rounding would spoil.
pub const SUPERVISED_SHARE: f64 = 0.05;
pub const FINEST_ACCURACY: f64 = 1e-15;
/// States that differ by less than this share say nothing about the eigenvalues.
pub const BLURRED: f64 = 100.0 * f64::EPSILON;

impl Build for Dop853 {
    type Scheme<E: Equation> = DopScheme<E>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<DopScheme<E>, Error> {
        Ok(DopScheme::new(system))
    }
}

pub struct DopScheme<E: Equation> {
    slopes: [Vector<E>; SLOPES],
    /// The state of the stage last computed.
    y: Vector<E>,
    zero: Vector<E>,
    weights: Vector<E>,
    defect: Vector<E>,
    /// The change over the step, and the slope of its polynomial at the probe.
    change: Vector<E>,
    probed: Vector<E>,
    /// What rounding took from the state at the start of the step, and at the end of the attempt.
    lost: [Vector<E>; 2],
    has_dense_slopes: bool,
    /// A stage of the dense output alone may then fall into a dip, and spoil the very polynomial
    /// that dips are looked for on. So that is always checked.
    has_corners: bool,
    /// Whether the slope that the next step starts from must be evaluated.
    slope_wanted: bool,
    /// An estimate of `|h lambda|` in the last attempt.
    reach: f64,
    /// The mean square of its third-order estimate.
    coarse: f64,
    watch: Watch,
    stiff_steps: u32,
    /// Whether another method stands by to take over, and what errors are multiplied by.
    supervised: bool,
    strictness: f64,
}

impl<E: Equation> DopScheme<E> {
    #[inline(always)]
    fn new(system: &System<E>) -> Self {
        Self {
            slopes: std::array::from_fn(|_| system.vector()),
            y: system.vector(),
            zero: system.vector(),
            weights: system.vector(),
            defect: system.vector(),
            change: system.vector(),
            probed: system.vector(),
            lost: [system.vector(), system.vector()],
            has_dense_slopes: false,
            has_corners: system.structure().switches.iter().any(|it| it.kind == SwitchKind::Corner),
            slope_wanted: false,
            reach: 0.0,
            coarse: 0.0,
            watch: Watch::NEW,
            stiff_steps: 0,
            supervised: false,
            strictness: 1.0,
        }
    }

    /// For use beside an implicit method.
    #[inline(always)]
    pub(super) fn supervised(system: &System<E>) -> Self {
        Self { supervised: true, ..Self::new(system) }
    }

    #[inline(always)]
    pub(super) fn reach(&self) -> f64 {
        self.reach
    }

    #[inline(always)]
    pub(super) fn distrust_slope(&mut self) {
        self.slope_wanted = true;
    }

    #[inline(always)]
    fn stage<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        y: &[f64],
        i: usize,
    ) {
        let (start, out) =
            if i == END { (&*self.lost[0], &mut self.defect) } else { (y, &mut self.y) };
        write_sum(simd, start, step.h, (A[i], &self.slopes), out);
        if i == END {
            // Kahan's summation. `defect` is left with the state of the stage before.
            let places = self.y.iter_mut().zip(&mut *self.defect).zip(&mut *self.lost[1]);
            for (((end, defect), lost), y) in places.zip(y) {
                let change = std::mem::replace(defect, *end);
                *end = y + change;
                *lost = change - (*end - y);
            }
        }
        // A zero that the compiler can see costs nothing.
        let zero = if E::Storage::ON_HEAP { &self.zero } else { &system.vector() };
        system.residual(step.time(C[i]), &self.y, zero, &mut self.slopes[i]);
    }

    /// Takes the step, and gives its error.
    #[inline(always)]
    fn step<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        (from, to): (&Point<E>, &mut Point<E>),
    ) -> Option<Estimate> {
        unrolled!(V, i in END => self.stage(simd, system, step, &from.y, i + 1));
        system.weights(step.h, &from.y, &self.y, &mut self.weights);

        // The slopes of the dense output are free until the step is accepted.
        let (n, h, mut sums) = (self.weights.len(), step.h, [0.0; 5]);
        let (slopes, [fifth, third, _]) = self.slopes.split_last_chunk_mut()?;
        if n >= WIDE_FROM {
            write_sum(simd, &self.zero, 1.0, (&E5, slopes), fifth);
            write_sum(simd, &self.zero, 1.0, (&E3, slopes), third);
        }
        let (fifth, third, y, z) = (&fifth[..n], &third[..n], &self.y[..n], &slopes[END][..n]);
        // The last two stages are at the same time, so they show the largest eigenvalue.
        let (other_y, other_z) = (&self.defect[..n], &slopes[END - 1][..n]);
        for (j, weight) in self.weights.iter().enumerate() {
            let (fifth, third) = if n >= WIDE_FROM {
                (fifth[j], third[j])
            } else {
                (component(simd, (&E5, slopes), j), component(simd, (&E3, slopes), j))
            };
            let terms = [h * fifth, h * third, h * (z[j] - other_z[j]), y[j] - other_y[j], y[j]];
            // One by one, since a wider copy would wait for these numbers to reach memory.
            (to.y[j], to.z[j]) = (y[j], z[j]);
            for k in 0..5 {
                sums[k] = simd.mul_add(terms[k] * weight, terms[k] * weight, sums[k]);
            }
        }
        let [fifth, third, slope_gap, state_gap, size] = sums;
        let is_clear = state_gap > BLURRED * BLURRED * size;
        self.reach = if is_clear { (slope_gap / state_gap).sqrt() } else { 0.0 };
        self.coarse = third * (1.0 / n as f64);
        let share = n as f64 / (self.strictness * self.strictness);
        let square =
            simd.mul_add(fifth, share, simd.mul_add(third, 0.01 * share, f64::MIN_POSITIVE));
        let estimate = Estimate::of_quotient(fifth, square, ORDER, SAFETY);
        (square + slope_gap).is_finite().then_some(estimate)
    }

    #[cold]
    fn not_finite(&self) -> Failure {
        let equation = self.slopes.iter().find_map(|slope| first_not_finite(slope));
        equation.map_or(Failure::NoConvergence { shrink: 0.2 }, |equation| Failure::NotFinite {
            equation,
        })
    }

    /// Counts a step that stability has limited, and gives up where there would be no end of them.
    fn note_stiffness(&mut self, step: &Step, stiffness: f64) -> Result<(), Failure> {
        self.stiff_steps = if stiffness > STIFF_ABOVE {
            self.stiff_steps + 1
        } else {
            self.stiff_steps.saturating_sub(1)
        };
        let remaining = (step.limit - step.first) / step.h;
        if self.stiff_steps < STIFF_STEPS || remaining < HOPELESS_STEPS || remaining.is_infinite() {
            return Ok(());
        }
        let detail =
            format!("the problem is stiff, and Dop853 would need about {remaining:.0e} more steps");
        Err(Failure::Explained {
            error: Error::unsuitable(detail, "use `solve()` or `Radau`"),
            shrink: 0.0,
        })
    }
}

impl<E: Equation> Scheme<E> for DopScheme<E> {
    const NEEDS_EXACT_F_Y: bool = false;
    const WIDEST_GAP: f64 = 0.5;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        let structure = system.structure();
        require_ordinary("Dop853", structure, system.class)?;
        require_regular_start("Dop853", structure, system.singular_start.as_ref())?;
        if structure.form != Form::Explicit {
            let remedy = "write it as `fn(t, y)`, or use `solve()`";
            return Err(Error::unsuitable("Dop853 needs an explicit equation", remedy));
        }
        self.lost[0].fill(0.0);
        self.watch = Watch::NEW;
        if self.supervised {
            let room = system.tolerance.accuracy(&from.y) / FINEST_ACCURACY;
            self.strictness = room.clamp(1.0, 1.0 / SUPERVISED_SHARE);
        }
        Ok(ORDER)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        self.has_dense_slopes = false;
        if self.slope_wanted {
            system.residual(step.first, &from.y, &self.zero, &mut self.slopes[0]);
        } else {
            self.slopes[0].copy_from_slice(&from.z);
        }
        let estimate = with_best_simd!(simd, this = &mut *self, system = &mut *system => {
            this.step(simd, system, step, (from, to))
        });
        let Some(estimate) = estimate else {
            self.reach = f64::INFINITY;
            return Err(self.not_finite());
        };
        if system.fixed_step.is_some() {
            return Ok(Estimate::UNCHECKED);
        } else if estimate.error <= 1.0 && self.supervised && self.reach > UNSTABLE_ABOVE {
            return Err(Failure::NoConvergence { shrink: 0.5 });
        } else if estimate.error <= 1.0
            && (self.watch.is_due(self.coarse)
                || self.reach > CHECK_DENSE_ABOVE
                || self.has_corners)
        {
            let stiffness = self.reach.min(2.0 * STIFF_ABOVE);
            if !self.supervised {
                self.note_stiffness(step, stiffness)?;
            }
            let error = self.dense_error(system, step, &from.y, stiffness);
            self.watch.note(error, self.coarse);
            return Ok(estimate.at_least(error));
        }
        Ok(estimate)
    }

    #[inline(always)]
    fn accept(&mut self, _: &mut System<E>, _: &Step, ratio: f64) -> f64 {
        self.slope_wanted = false;
        self.lost.swap(0, 1);
        ratio
    }

    #[inline(always)]
    fn tally(&self, stats: &mut Stats) {
        stats.explicit_steps += 1;
    }

    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        _: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.write_polynomial(system, step, from, out);
    }
}
