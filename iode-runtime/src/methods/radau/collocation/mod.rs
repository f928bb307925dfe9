//! One step with a given number of stages: predict, solve, estimate.
//!
//! With `U_i = Y_i - y` and `Z = W U / h`, the stages solve `F(t + c_i h, y + U_i, Z_i) = 0`. In the
//! eigenvectors of `W`, Newton's matrix falls apart into `F_y + (mu_k / h) F_z`.

mod column;
mod estimate;
mod evaluation;
mod newton;
mod tangential;
mod variation;

pub use variation::Variation;

use super::order::Report;
use super::tableau::Tableau;
use crate::control::{Estimate, NewtonNorm};
use crate::equation::{Equation, Form};
use crate::linear::{Jacobians, Shifted, Storage};
use crate::methods::knee::{KneeCheck, is_foreseen};
use crate::methods::scheme::{Failure, Step};
use crate::numeric::lanes::{Octet, Simd, with_best_simd};
use crate::output::Interpolant;
use crate::system::sliding::{Bordered, Governed};
use crate::system::{Point, System, Vector};
use tangential::Tangential;

type Array<E> = <<E as Equation>::Storage as Storage>::Array<Octet>;

/// Newton contracts well enough below this rate to keep the Jacobians for another step (RADAU5).
const KEEP_JACOBIANS_BELOW: f64 = 1e-3;

pub struct Collocation<E: Equation> {
    tableau: &'static Tableau,
    u: Array<E>,
    /// The stages' slopes, and then in their place the stages' residuals.
    work: Array<E>,
    /// The right sides of the linear systems, and then their solutions.
    x: Array<E>,
    factors: <E::Storage as Storage>::Shifted,
    jacobians: Jacobians<E::Storage>,
    /// What is factored in their place during a slide.
    bordered: Option<Box<Bordered>>,
    jacobians_wanted: bool,
    tangential: Option<Box<Tangential<E>>>,
    knee: KneeCheck<E>,
    has_knee: bool,
    /// The number of stages and the step that the factors were made for.
    factored: (usize, f64),
    /// The last accepted step's polynomial, less its final value: its divided differences, its
    /// nodes (none before the first step) and its size.
    differences: Array<E>,
    nodes: &'static [f64],
    last_h: f64,
    eta: f64,
    norm: NewtonNorm,
    weights: Vector<E>,
    y: Vector<E>,
    z: Vector<E>,
    residual: Vector<E>,
    pub report: Report,
}

impl<E: Equation> Collocation<E> {
    #[inline(always)]
    pub fn new(system: &System<E>, stages: usize) -> Self {
        Self {
            tableau: Tableau::of(stages),
            u: system.array(Octet::ZERO),
            work: system.array(Octet::ZERO),
            x: system.array(Octet::ZERO),
            factors: Shifted::new(system.structure()),
            jacobians: Jacobians::new(system.structure()),
            bordered: None,
            jacobians_wanted: true,
            tangential: if const { matches!(E::STRUCTURE.form, Form::Explicit) } {
                None
            } else {
                Tangential::new(system)
            },
            knee: KneeCheck::new(system),
            has_knee: is_foreseen(system.structure()),
            factored: (0, 0.0),
            differences: system.array(Octet::ZERO),
            nodes: &[],
            last_h: 0.0,
            eta: 1.0,
            norm: NewtonNorm::new(),
            weights: system.vector(),
            y: system.vector(),
            z: system.vector(),
            residual: system.vector(),
            report: Report::default(),
        }
    }

    #[inline(always)]
    pub fn stages(&self) -> usize {
        self.tableau.stages
    }

    #[inline(always)]
    pub fn set_stages(&mut self, stages: usize) {
        self.tableau = Tableau::of(stages);
    }

    #[inline]
    pub fn forget(&mut self) {
        (self.nodes, self.eta, self.jacobians_wanted) = (&[], 1.0, true);
    }

    /// Keeps the history for the same unknowns under other equations.
    #[inline]
    pub fn change_pattern(&mut self, system: &System<E>) {
        self.factors = Shifted::new(system.structure());
        (self.jacobians, self.knee) = (Jacobians::new(system.structure()), KneeCheck::new(system));
        self.jacobians_wanted = true;
    }

    #[inline]
    pub fn renew_jacobians(&mut self) {
        self.jacobians_wanted |= !E::STRUCTURE.constant_jacobians
            || (Governed::<E>::MAY_SLIDE && self.bordered.is_some());
    }

    /// Replaces the right sides in `x` with the solutions.
    #[inline(always)]
    fn solve_linear<V: Simd>(&mut self, simd: V) {
        match self.bordered.as_mut().filter(|_| Governed::<E>::MAY_SLIDE) {
            Some(bordered) => bordered.shifted.solve_in_use(&mut self.x),
            None => self.factors.solve::<E, V>(simd, &mut self.x),
        }
    }

    /// Decides after an accepted step whether its Jacobians serve the next.
    #[inline]
    pub fn keep_jacobians(&mut self) -> bool {
        if self.report.theta > KEEP_JACOBIANS_BELOW {
            self.renew_jacobians();
        }
        !self.jacobians_wanted
    }

    #[inline]
    pub fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        with_best_simd!(simd, this = self, system = system => {
            this.predict(simd, step.h, from);
            this.solve(simd, system, step, from)?;
            this.finish(simd, system, step, from, to)
        })
    }

    /// Continues the last step's polynomial, or at first the slope.
    #[inline(always)]
    fn predict<V: Simd>(&mut self, simd: V, h: f64, from: &Point<E>) {
        if self.nodes.is_empty() {
            self.tableau.follow(simd, &from.z, h, &mut self.u);
        } else {
            let last = (self.nodes, &*self.differences);
            self.tableau.extend(simd, last, h / self.last_h, &mut self.u);
        }
    }

    /// Makes every stage ready for [`load_stage`](Self::load_stage), and the probe after them.
    #[inline(always)]
    fn spread_out<V: Simd>(&mut self, simd: V, inverse_h: f64) {
        let probe = self.stages();
        self.tableau.slopes_of(simd, &self.u, inverse_h, &mut self.work);
        self.tableau.read(simd, &self.u, &mut self.x);
        for ((z, u), readings) in self.work.iter_mut().zip(&mut *self.u).zip(&*self.x) {
            let [_, _, slope, value, ..] = readings.0;
            (u[probe], z[probe]) = (value, slope * inverse_h);
        }
    }

    /// The share of the step at which such a point lies.
    #[inline(always)]
    fn share_at(&self, stage: usize) -> f64 {
        if stage < self.stages() { self.tableau.nodes[stage] } else { self.tableau.probe }
    }

    /// Copies one stage's state and slope out of the lanes.
    #[inline(always)]
    fn load_stage(&mut self, stage: usize, from: &Point<E>) {
        let n = from.y.len();
        let (y, z, u, work) = (&mut self.y[..n], &mut self.z[..n], &self.u[..n], &self.work[..n]);
        for j in 0..n {
            (y[j], z[j]) = (from.y[j] + u[j][stage], work[j][stage]);
        }
    }

    #[inline(always)]
    pub fn accept(&mut self, step: &Step) {
        with_best_simd!(simd, u = &self.u, differences = &mut self.differences => {
            self.tableau.differences_of(simd, u, differences)
        });
        (self.nodes, self.last_h) = (&self.tableau.dense_nodes[..self.stages()], step.h);
    }

    #[inline]
    pub fn interpolate(&self, start: f64, h: f64, end_state: &[f64], out: &mut Interpolant) {
        let n = end_state.len();
        let (constant, rest) = out.begin(start, h, self.nodes, n).split_at_mut(n);
        constant.copy_from_slice(end_state);
        for (order, coefficient) in rest.chunks_exact_mut(n).enumerate() {
            for (value, differences) in coefficient.iter_mut().zip(&*self.differences) {
                *value = differences[order];
            }
        }
    }
}
