//! Urabe's one-step method of order 6.

mod formula;
mod stages;
mod sweeps;

use crate::control::Estimate;
use crate::equation::Equation;
use crate::error::{Error, Exact};
use crate::linear::keep_finite;
use crate::methods::admission::{require_ordinary, require_regular_start};
use crate::methods::scheme::{Build, Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Curvature, Point, System, Vector};
use formula::{AHEAD, CLOSING};
use stages::Stages;
use sweeps::Sweeps;

/// Urabe's implicit one-step method of order 6, which uses the second derivative `g`.
///
/// It is A-stable with `R(∞) = 1/2`, and takes explicit and implicit equations that determine every
/// slope. Unless told otherwise it solves each step by Newton's method and controls the error,
/// that of its dense output of degree 5 included.
///
/// The formula evaluates the equation one step beyond the step that it takes. Where that would
/// pass a jump or the end of the span, or gives NaN, an A-stable formula of order 6 that stays
/// within the step takes its place. The one exception follows the paper: with `fixed_step` or the
/// mesh rule, the last step does look beyond the end of the span, if the equation is finite there.
///
/// Source: M. Urabe, *An implicit one-step method of high-order accuracy for the numerical
/// integration of ordinary differential equations*, Numerische Mathematik.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Urabe {
    threshold: Option<f64>,
    mesh: Option<MeshRule>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct MeshRule {
    h_max: f64,
    kappa: f64,
}

impl Urabe {
    /// Solves each step by Urabe's fixed-point iteration, until no component changes by more than
    /// `alpha`; 0 goes on to rounding. It converges only while `2 |h f_y| < 1` or so. Under error
    /// control it also goes on until the change is far below the tolerance.
    #[must_use]
    pub fn fixed_point(self, alpha: f64) -> Self {
        Self { threshold: Some(alpha), ..self }
    }

    /// Takes as each step the largest `h_max / 2^m` with `2 h |J| ≤ kappa`, where `|J|` is the
    /// largest row sum of `∂y'/∂y` and `0 < kappa < 1`.
    ///
    /// This makes the fixed-point iteration contract. It is **not error control**, and the
    /// tolerances have no say: on `y' = cos 50t` every step is `h_max`.
    #[must_use]
    pub fn mesh_rule(self, h_max: f64, kappa: f64) -> Self {
        Self { mesh: Some(MeshRule { h_max, kappa }), ..self }
    }

    fn check(&self, fixed_step: Option<f64>) -> Result<(), Error> {
        let invalid = |name: &str, value: f64, remedy: &str| {
            Err(Error::invalid(format!("Urabe's `{name}` is {}", Exact(value)), remedy))
        };
        if let Some(alpha) = self.threshold.filter(|alpha| !(0.0..f64::INFINITY).contains(alpha)) {
            return invalid("alpha", alpha, "give a finite threshold of 0 or more");
        }
        let Some(MeshRule { h_max, kappa }) = self.mesh else { return Ok(()) };
        if !(h_max > 0.0 && h_max.is_finite()) {
            invalid("h_max", h_max, "give a finite step above 0")
        } else if !(kappa > 0.0 && kappa < 1.0) {
            invalid("kappa", kappa, "give a number between 0 and 1")
        } else if fixed_step.is_some() {
            Err(Error::invalid("both `mesh_rule` and `fixed_step` set the step", "leave one out"))
        } else {
            Ok(())
        }
    }
}

impl Build for Urabe {
    type Scheme<E: Equation> = UrabeScheme<E>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<UrabeScheme<E>, Error> {
        self.check(system.fixed_step)?;
        let unchecked = system.fixed_step.is_some() || self.mesh.is_some();
        Ok(UrabeScheme {
            mesh: self.mesh,
            stages: Stages::new(system, unchecked),
            sweeps: self.threshold.map(|alpha| Box::new(Sweeps::new(system, alpha, !unchecked))),
            curvature: Curvature::new(system),
            fresh: true,
            swept: false,
            work: [system.vector(), system.vector()],
        })
    }
}

pub struct UrabeScheme<E: Equation> {
    mesh: Option<MeshRule>,
    stages: Stages<E>,
    sweeps: Option<Box<Sweeps<E>>>,
    curvature: Curvature<E>,
    /// Whether `g` is yet to be evaluated at the point of the restart.
    fresh: bool,
    /// Whether the last attempt was solved by the fixed-point iteration.
    swept: bool,
    work: [Vector<E>; 2],
}

/// With constant Jacobians, a step that would grow by no more than this keeps its factors instead.
const NOT_WORTH_FACTORING: f64 = 1.1;

impl<E: Equation> UrabeScheme<E> {
    #[inline(never)]
    fn start(&mut self, system: &mut System<E>, t: f64, from: &Point<E>) {
        let g = &mut self.work[0];
        if !self.curvature.at(system, t, &from.y, &from.z, g) {
            keep_finite(g);
        }
        self.stages.start(&from.z, g);
        self.fresh = false;
    }

    #[inline(always)]
    fn solve_ahead(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        let Self { stages, curvature, .. } = self;
        let Some(sweeps) = &mut self.sweeps else {
            return stages.solve(system, &AHEAD, step, from);
        };
        stages.predict(&AHEAD, step.h);
        sweeps.solve(system, curvature, step, from, &mut stages.x)?;
        self.swept = true;
        if stages.unchecked {
            return Ok(());
        }
        stages.linearize(system, &AHEAD, step.h, &curvature.jacobians)
    }

    /// The largest row sum of `-F_z⁻¹ F_y`, less any infinite entry.
    fn stiffness(&mut self, system: &mut System<E>, t: f64, from: &Point<E>) -> f64 {
        let [column, sums] = &mut self.work;
        let _ = self.curvature.at(system, t, &from.y, &from.z, column);
        self.curvature.jacobians.make_finite(system.structure());
        sums.fill(0.0);
        for j in 0..sums.len() {
            column.fill(0.0);
            let entries = self.curvature.jacobians.y_entries(system.structure());
            entries.filter(|entry| entry.1 == j).for_each(|(row, _, value)| column[row] = value);
            self.curvature.solve_for_slope(column);
            keep_finite(column);
            sums.iter_mut().zip(&**column).for_each(|(sum, entry)| *sum += entry.abs());
        }
        sums.iter().fold(0.0, |largest, sum| sum.max(largest))
    }
}

impl<E: Equation> Scheme<E> for UrabeScheme<E> {
    #[inline]
    fn restart(&mut self, system: &mut System<E>, _: &Point<E>) -> Result<u32, Error> {
        require_ordinary("Urabe", system.structure(), system.class)?;
        require_regular_start("Urabe", system.structure(), system.singular_start.as_ref())?;
        self.fresh = true;
        self.sweeps.iter_mut().for_each(|sweeps| sweeps.forget());
        Ok(6)
    }

    #[inline(always)]
    fn own_step(&mut self, system: &mut System<E>, t: f64, from: &Point<E>) -> Option<f64> {
        let MeshRule { h_max: mut h, kappa } = self.mesh?;
        let stiffness = self.stiffness(system, t, from);
        while 2.0 * h * stiffness > kappa {
            h *= 0.5;
        }
        Some(h)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if self.fresh {
            self.start(system, step.first, from);
        }
        self.swept = false;
        let unchecked = self.stages.unchecked;
        let has_room = (step.limit - step.time(2.0)) * step.h.signum() >= 0.0;
        let mut ahead = has_room || (unchecked && step.open_ended);
        if ahead {
            match self.solve_ahead(system, step, from) {
                Ok(()) => {}
                // The trouble may lie beyond the step.
                Err(Failure::NotFinite { .. }) => ahead = false,
                Err(Failure::NoConvergence { .. }) if unchecked => ahead = false,
                Err(failure) => return Err(failure),
            }
        }
        if !ahead {
            self.stages.solve(system, &CLOSING, step, from)?;
        }
        self.stages.finish(system, if ahead { &AHEAD } else { &CLOSING }, step, from, to)
    }

    #[inline]
    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        self.stages.accept(step.h);
        if let Some(sweeps) = &mut self.sweeps {
            sweeps.guessed_for = if self.swept { step.h } else { 0.0 };
        }
        let keep =
            system.structure().constant_jacobians && (1.0..=NOT_WORTH_FACTORING).contains(&ratio);
        if keep { 1.0 } else { ratio }
    }

    #[inline]
    fn interpolate(
        &mut self,
        _: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        _: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.stages.interpolate(step.h, from, out);
    }
}
