//! The sensitivities over one step: the exact derivative of the collocation equations.
//!
//! Each column's stages solve `F_y (S + U_i) + F_z (W U / h)_i + F_p = 0`, with the Jacobians of
//! each stage. The iteration and the error estimate are those of the state, on the same factors.

use super::Collocation;
use super::column::{Linear, add_product};
use super::newton::FIXED_STEP_ITERATIONS;
use crate::control::{Convergence, Verdict, attainable};
use crate::equation::{Arguments, Equation, Prepared, Structure};
use crate::linear::{Jacobians, Storage};
use crate::methods::radau::policy::{LEFT_WEIGHT, max_iterations};
use crate::methods::scheme::{Failure, Step};
use crate::numeric::lanes::{Octet, Simd, with_best_simd};
use crate::system::sliding::{Governed, Stage, Varied};
use crate::system::{Columns, Point, Scale, System, first_not_finite, relative_weights};

/// A step shorter than this share of the time is a point: it has four digits left.
const POINT: f64 = 1e-12;
/// The share of the tolerance that the iteration may leave undone, about as for the state.
const LEFT_OVER: f64 = 0.02;
/// The share of a correction that is left with constant Jacobians, whose factors may be those of a
/// step of a slightly different size.
const EXACT_FACTORS: f64 = 1e-6;

pub struct Variation<St: Storage> {
    jacobians: Jacobians<St>,
    /// The entries of `F_y`, of `F_z` and of the columns of `F_p`, one after the other.
    lanes: Vec<Octet>,
    /// The stages of the state, and the slopes of those of a column.
    stages: St::Array<Octet>,
    slopes: St::Array<Octet>,
    f_p: Vec<f64>,
    work: Vec<f64>,
    /// Unknowns by which `F` has no finite derivative somewhere in the step.
    steep: Vec<usize>,
    /// For each column, its largest entry so far.
    peaks: Vec<f64>,
    longest_step: f64,
    /// Empty unless the solution slides.
    slide: Vec<Stage>,
}

impl<St: Storage> Variation<St> {
    pub fn new<E: Equation<Storage = St>>(system: &System<E>, columns: &Columns) -> Self {
        let (structure, forcing) = (system.structure(), columns.chosen.len() * columns.rows);
        let entries = structure.f_y_pattern.len() + structure.f_z_pattern.len();
        Self {
            jacobians: Jacobians::new(structure),
            lanes: vec![Octet::default(); entries + forcing],
            stages: system.array(Octet::default()),
            slopes: system.array(Octet::default()),
            f_p: vec![0.0; forcing],
            work: Vec::new(),
            steep: Vec::new(),
            peaks: vec![0.0; columns.count()],
            longest_step: 0.0,
            slide: Vec::new(),
        }
    }
}

impl<E: Equation> Collocation<E> {
    /// Follows a successful attempt. It works in the state's place, and leaves the stages as it
    /// found them.
    pub fn vary(
        &mut self,
        system: &mut System<E>,
        (step, from): (&Step, &Point<E>),
        variation: &mut Variation<E::Storage>,
        columns: &mut Columns,
    ) -> Result<f64, Failure> {
        variation.longest_step = variation.longest_step.max(step.h.abs());
        let error = with_best_simd!(simd, this = &mut *self, variation = &mut *variation => {
            this.linearize(simd, system, step, from, variation, columns)?;
            this.vary_columns(simd, system, step, from, variation, columns)
        });
        self.u.copy_from_slice(&variation.stages);
        columns.attempt = Some((step.h, &self.tableau.dense_nodes[..self.stages()]));
        error
    }

    /// Evaluates the derivatives of `F` at the stages and at the probe.
    #[inline(always)]
    fn linearize<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        variation: &mut Variation<E::Storage>,
        columns: &Columns,
    ) -> Result<(), Failure> {
        let (structure, inverse_h) = (&*system.shared_structure(), 1.0 / step.h);
        let (in_y, in_z) = (structure.f_y_pattern.len(), structure.f_z_pattern.len());
        let Variation { jacobians, lanes, f_p, work, steep, stages, slide, .. } = variation;
        slide.clear();
        let probe = self.stages();
        stages.copy_from_slice(&self.u);
        self.spread_out(simd, inverse_h);
        for lane in 0..=probe {
            self.load_stage(lane, from);
            let (t, y, z) = (step.time(self.share_at(lane)), &*self.y, &*self.z);
            system.jacobians(t, y, z, jacobians);
            let at = Arguments { t, y, z, modes: &system.modes };
            if Governed::<E>::MAY_SLIDE
                && let Some((mut sliding, written)) = system.equation.slide()
            {
                slide.push(sliding.stage(written, at, columns, f_p).ok_or(Failure::SlopeLost)?);
            } else {
                columns.f_p(system.equation.parametric(), at, &system.free_modes, work, f_p);
            }
            let (of_y, rest) = lanes.split_at_mut(in_y);
            let (of_z, of_p) = rest.split_at_mut(in_z);
            fill_lane(of_y, lane, &jacobians.f_y);
            fill_lane(of_z, lane, &jacobians.f_z);
            fill_lane(of_p, lane, f_p);
        }
        // Zero times an entry is NaN unless that is finite.
        let mut sums = Octet::ZERO;
        for lanes in &*lanes {
            add_product(simd, &mut sums, lanes, [simd.splat(0.0); 2]);
        }
        steep.clear();
        if sums.0 != [0.0; 8] {
            for (lanes, &(_, j)) in
                lanes.iter_mut().zip(structure.f_y_pattern.iter().chain(&*structure.f_z_pattern))
            {
                if first_not_finite(&lanes[..=probe]).is_some() {
                    crate::linear::keep_finite(&mut lanes.0);
                    steep.push(j);
                }
            }
            let spoilt = |lanes: &Octet| first_not_finite(&lanes[..=probe]).is_some();
            if let Some(entry) = lanes[in_y + in_z..].iter().position(spoilt) {
                return Err(not_finite(structure, columns, entry / columns.rows));
            }
        }
        Ok(())
    }

    /// Solves for every column, and gives the largest error.
    #[inline(always)]
    fn vary_columns<V: Simd>(
        &mut self,
        simd: V,
        system: &System<E>,
        step: &Step,
        from: &Point<E>,
        variation: &mut Variation<E::Storage>,
        columns: &mut Columns,
    ) -> Result<f64, Failure> {
        let (structure, n, inverse_h) = (system.structure(), from.y.len(), 1.0 / step.h);
        let (f_y, rest) = variation.lanes.split_at(structure.f_y_pattern.len());
        let (f_z, f_p) = rest.split_at(structure.f_z_pattern.len());
        let (is_first, is_fixed) = (self.nodes.is_empty(), system.fixed_step.is_some());
        let is_singular = is_first && system.singular_start.is_some();
        // At a corner of a constraint the derivative of an algebraic variable jumps, which no
        // step can resolve. So a step that has shrunk to a point passes on its left defect alone.
        let is_point = step.h.abs() <= POINT * from.t.abs().max(variation.longest_step);
        let (accuracy, most) = (system.tolerance.accuracy(&from.y), max_iterations(self.stages()));
        let rounding = f64::EPSILON / accuracy;
        let left_over = attainable(LEFT_OVER, rounding);
        let is_sliding = system.equation.is_sliding();
        let eta = if structure.constant_jacobians && !is_sliding { EXACT_FACTORS } else { 1.0 };
        let (mut direct, mut worst) = (None, 0.0);
        for column in 0..columns.sizes.len() {
            let (first, size) = (column * n, columns.sizes[column]);
            let (start, slopes) =
                (&columns.now.values[first..][..n], &columns.now.slopes[first..][..n]);
            let f_p = f_p.get(first..first + n).unwrap_or_default();
            let slide = (Governed::<E>::MAY_SLIDE && is_sliding).then(|| Varied {
                stages: &variation.slide,
                written: system.equation.written(),
                modes: &system.modes,
                parameter: columns.chosen.get(column).copied(),
            });
            let linear = Linear { structure, f_y, f_z, f_p, start, inverse_h, slide };
            let differences = &columns.now.differences[first..][..n];
            if is_first {
                self.tableau.follow(simd, slopes, step.h, &mut self.u);
            } else {
                let ratio = step.h / self.last_h;
                self.tableau.extend(simd, (self.nodes, differences), ratio, &mut self.u);
            }

            let peak = variation.peaks[column];
            let scale = Scale { y: &from.y, size, peak };
            let mut convergence = match is_fixed {
                true => Convergence::to_rounding(FIXED_STEP_ITERATIONS),
                false => Convergence::within(left_over, most, eta).with_noise(rounding),
            };
            let mut verdict = if is_singular { Verdict::Failed(0.5) } else { Verdict::Continue };
            let mut is_fresh = is_first;
            self.weigh(system, start, scale);
            while verdict == Verdict::Continue {
                self.defects(simd, linear, &mut variation.slopes);
                let correction = self.correct(simd);
                // Entries that start from zero have no size to be measured against until now.
                if std::mem::take(&mut is_fresh) {
                    self.weigh(system, start, scale);
                    continue;
                }
                verdict = convergence.judge(correction);
            }
            match verdict {
                Verdict::Failed(shrink) if is_sliding || (!is_singular && !is_fixed) => {
                    return Err(Failure::NoConvergence { shrink });
                }
                Verdict::Failed(_) => {
                    self.solve_directly(simd, linear, &mut variation.slopes, &mut direct)
                }
                _ => {}
            }
            self.report.theta = self.report.theta.max(convergence.theta);
            self.report.iterations = self.report.iterations.max(convergence.count);

            let peak = self.weigh(system, start, scale);
            let [left, inside, change] = self.estimate(simd, linear, slopes);
            let moves = |&j: &usize| start[j] != 0.0 || self.y[j] != 0.0;
            if !(left + inside).is_finite() || variation.steep.iter().any(moves) {
                return Err(not_finite(structure, columns, column));
            }
            // The slope at a restart may be infinite or unknown. The two defects are of like size.
            let error = match (is_first, is_point) {
                (true, true) => 0.0,
                (true, false) => 4.0 * inside,
                (false, true) => LEFT_WEIGHT * left,
                (false, false) => LEFT_WEIGHT * left + inside,
            };
            if error > worst {
                worst = error;
                self.report.change = self.report.change.max((change / n as f64).sqrt());
            }
            if worst > n as f64 && !is_fixed {
                break;
            }
            variation.peaks[column] = peak;
            let next = &mut columns.next;
            next.values[first..][..n].copy_from_slice(&self.y);
            self.tableau.differences_of(simd, &self.u, &mut next.differences[first..][..n]);
            next.slopes[first..].iter_mut().zip(&*self.work).for_each(|(z, end)| *z = end[0]);
        }
        Ok(if is_fixed { 0.0 } else { (worst / n as f64).sqrt() })
    }

    /// Writes the end of a column in place of `y`, with its weights, and gives its new peak.
    #[inline(always)]
    fn weigh(&mut self, system: &System<E>, start: &[f64], scale: Scale<'_>) -> f64 {
        for (j, u) in self.u.iter().enumerate() {
            self.y[j] = start[j] + u[self.tableau.stages - 1];
        }
        if system.fixed_step.is_some() {
            relative_weights(start, &self.y, &mut self.weights);
            return scale.peak;
        }
        scale.weights(&system.tolerance, start, &self.y, &mut self.weights)
    }
}

#[inline(always)]
fn fill_lane(entries: &mut [Octet], lane: usize, values: &[f64]) {
    for (lanes, value) in entries.iter_mut().zip(values) {
        lanes[lane] = *value;
    }
}

/// A shorter step may stay clear of the point where the derivative is infinite.
#[cold]
fn not_finite(structure: &Structure, columns: &Columns, column: usize) -> Failure {
    Failure::Explained { error: columns.not_finite(structure, column), shrink: 0.25 }
}
