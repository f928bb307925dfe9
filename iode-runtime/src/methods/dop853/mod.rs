//! Dormand and Prince's explicit Runge-Kutta pair of order 8.

mod dense;
pub(crate) mod policy;
mod sums;
pub(crate) mod tableau;

use super::admission::{require_an_end, require_ordinary, require_regular_start};
use super::scheme::{Build, Failure, Scheme, Step};
use crate::control::Estimate;
use crate::equation::{Equation, Form};
use crate::error::Error;
use crate::linear::Storage;
use crate::numeric::lanes::{Simd, unrolled, with_best_simd};
use crate::output::{Interpolant, Stats};
use crate::system::{Point, System, Vector, first_not_finite};
use policy::{DenseCheck, Findings, ORDER, UNSTABLE_ABOVE};
use sums::{WIDE_FROM, component, write_sum};
use tableau::{A, C, E3, E5, END, SLOPES};

/// The explicit Runge-Kutta method of order 8 by Dormand and Prince, with dense output of order 7.
///
/// It takes explicit equations that are not stiff, of first or second order. A problem that turns
/// out too stiff to finish ends in an error that says so. Source: Hairer, Nørsett and Wanner,
/// *Solving Ordinary Differential Equations I*, II.10.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dop853 {}

/// Above half the edge of stability, it is stability that limits the step.
const STIFF_ABOVE: f64 = 3.0;
/// After this many more stiff steps than others, a rest of the default `max_steps` is given up on.
const STIFF_STEPS: u32 = 1000;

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
    /// Whether the slope that the next step starts from must be evaluated.
    slope_wanted: bool,
    /// An estimate of `|h lambda|` in the last attempt.
    reach: f64,
    dense_check: DenseCheck<f64>,
    stiff_steps: u32,
    /// Whether another method stands by to take over, and the `share` for [`Findings::new`].
    supervised: bool,
    share: f64,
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
            slope_wanted: false,
            reach: 0.0,
            dense_check: DenseCheck::new(),
            stiff_steps: 0,
            supervised: false,
            share: 1.0,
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

    #[inline(always)]
    fn step<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        (from, to): (&Point<E>, &mut Point<E>),
    ) -> Option<Findings<f64>> {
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
        Some(Findings::new(sums, n, self.share)).filter(|findings| findings.is_finite)
    }

    #[cold]
    fn not_finite(&self) -> Failure {
        let equation = self.slopes.iter().find_map(|slope| first_not_finite(slope));
        equation.map_or(Failure::NoConvergence { shrink: 0.2 }, |equation| Failure::NotFinite {
            equation,
        })
    }

    /// Counts a step that stability has limited, and gives up where there would be no end of them.
    fn note_stiffness(&mut self, step: &Step) -> Result<(), Failure> {
        self.stiff_steps = if self.reach > STIFF_ABOVE {
            self.stiff_steps + 1
        } else {
            self.stiff_steps.saturating_sub(1)
        };
        if self.stiff_steps < STIFF_STEPS { Ok(()) } else { require_an_end("Dop853", step) }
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
        self.dense_check = DenseCheck::new();
        if self.supervised {
            self.share = policy::supervised_share(system.tolerance.accuracy(&from.y));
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
        let findings = with_best_simd!(simd, this = &mut *self, system = &mut *system => {
            this.step(simd, system, step, (from, to))
        });
        let Some(findings) = findings else {
            self.reach = f64::INFINITY;
            return Err(self.not_finite());
        };
        self.reach = findings.reach;
        let passed = findings.estimate.error <= 1.0;
        if system.fixed_step.is_some() {
            Ok(Estimate::UNCHECKED)
        } else if passed && self.supervised && self.reach > UNSTABLE_ABOVE {
            Err(Failure::NoConvergence { shrink: 0.5 })
        } else if passed
            && (self.dense_check.is_due(true, &findings) || policy::has_corners(system.structure()))
        {
            if !self.supervised {
                self.note_stiffness(step)?;
            }
            let defect = self.defect_at_probe(system, step, &from.y);
            Ok(self.dense_check.judge(true, &findings, defect))
        } else {
            Ok(findings.estimate)
        }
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
