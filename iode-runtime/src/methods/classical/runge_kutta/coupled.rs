//! Solves the stages of a full tableau together, to rounding.

use super::Stages;
use crate::control::{Convergence, HALF_THE_DIGITS, Verdict};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind};
use crate::linear::{Dense, Heap, Jacobians};
use crate::methods::classical::coefficients::advance;
use crate::methods::classical::iteration::Iteration;
use crate::methods::scheme::{Failure, Step, finite};
use crate::system::{Point, System, Vector, relative_weights};

pub struct Coupled<E: Equation> {
    /// Those of Newton's matrix; none for the other iterations.
    factors: Option<Dense<Heap, f64>>,
    jacobians: Vec<Jacobians<E::Storage>>,
    /// What the last round took off each stage's slope, one stage after the other.
    corrections: Vec<f64>,
    weights: Vector<E>,
}

impl<E: Equation> Coupled<E> {
    pub fn new(system: &System<E>, stages: usize, iteration: Iteration) -> Self {
        let size = stages * system.size();
        Self {
            factors: (iteration == Iteration::Newton).then(|| Dense::new(size)),
            jacobians: (0..stages).map(|_| Jacobians::new(system.structure())).collect(),
            corrections: vec![0.0; size],
            weights: system.vector(),
        }
    }

    pub(super) fn solve(
        &mut self,
        stages: &mut Stages<E>,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        let newton = self.factors.is_some();
        let mut convergence = Convergence::to_rounding(if newton { 50 } else { 500 });
        let (mut size, mut first) = (f64::INFINITY, None);
        loop {
            if newton {
                self.newton(stages, system, step, from, size > HALF_THE_DIGITS)?;
            } else {
                self.go_round(stages, system, step, from)?;
            }
            let (relative, absolute) = self.sizes(stages, step.h, from);
            size = relative;
            let runaway = !newton
                && size > HALF_THE_DIGITS
                && absolute > 1e3 * *first.get_or_insert(absolute);
            match convergence.judge(size) {
                Verdict::Converged => return Ok(()),
                Verdict::Continue if !runaway => {}
                _ if newton => return Err(Failure::NoConvergence { shrink: 0.5 }),
                _ => return Err(divergence(stages.method.iteration)),
            }
        }
    }

    /// With `s_r = y + h Σ a_rs k_s - Y_r`: `F_z dk_r + h F_y Σ a_rs dk_s = -(F + F_y s_r)`.
    fn newton(
        &mut self,
        stages: &mut Stages<E>,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        renew: bool,
    ) -> Result<(), Failure> {
        let Some(factors) = &mut self.factors else { return Ok(()) };
        let (structure, n, h) = (&*system.shared_structure(), system.size(), step.h);
        let Stages { method, nodes, y, k, known, .. } = stages;
        system.stats.iterations += 1;
        for (r, values) in self.corrections.chunks_exact_mut(n).enumerate() {
            let (t, jacobians) = (step.time(nodes[r]), &mut self.jacobians[r]);
            system.residual(t, &y[r], &k[r], values);
            finite(values)?;
            if renew {
                system.jacobians(t, &y[r], &k[r], jacobians);
                jacobians.make_finite(structure);
            }
            advance(&from.y, h, &method.a.0[r], k, known);
            for (i, j, f_y) in jacobians.y_entries(structure) {
                values[i] += f_y * (known[j] - y[r][j]);
            }
        }
        if renew {
            system.stats.factorizations += 1;
            let regular = factors.factor_sum(|add| {
                for (r, (jacobians, row)) in self.jacobians.iter().zip(&method.a.0).enumerate() {
                    for (i, j, f_y) in jacobians.y_entries(structure) {
                        (0..row.len()).for_each(|s| add(r * n + i, s * n + j, h * row[s] * f_y));
                    }
                    for (i, j, f_z) in jacobians.z_entries(structure) {
                        add(r * n + i, r * n + j, f_z);
                    }
                }
            });
            if !regular {
                return Err(Failure::NoConvergence { shrink: 0.5 });
            }
        }
        factors.solve(&mut self.corrections);
        let slopes = k.iter_mut().flat_map(|k| k.iter_mut());
        slopes.zip(&self.corrections).for_each(|(k, correction)| *k -= correction);
        y.iter_mut().zip(&method.a.0).for_each(|(y, row)| advance(&from.y, h, row, k, y));
        Ok(())
    }

    fn go_round(
        &mut self,
        stages: &mut Stages<E>,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        for (r, corrections) in self.corrections.chunks_exact_mut(system.size()).enumerate() {
            corrections.copy_from_slice(&stages.k[r]);
            stages.solve(system, step, from, r)?;
            corrections.iter_mut().zip(&*stages.k[r]).for_each(|(old, new)| *old -= new);
        }
        Ok(())
    }

    /// The sum of the last corrections of `h k`: relative to the state, and as they are.
    fn sizes(&mut self, stages: &Stages<E>, h: f64, from: &Point<E>) -> (f64, f64) {
        let (mut relative, mut absolute) = (0.0, 0.0);
        for (corrections, y) in self.corrections.chunks_exact(from.y.len()).zip(&stages.y) {
            relative_weights(&from.y, y, &mut self.weights);
            for (correction, weight) in corrections.iter().zip(&*self.weights) {
                relative += (h * correction * weight).abs();
                absolute += (h * correction).abs();
            }
        }
        (relative / self.corrections.len() as f64, absolute)
    }
}

#[cold]
fn divergence(iteration: Iteration) -> Failure {
    let error = Error::new(
        ErrorKind::NoConvergence,
        format!(
            "no convergence: `Iteration::{iteration:?}` diverges because the step couples the stages too strongly"
        ),
        "use `Iteration::Newton`, or a smaller `fixed_step`",
    );
    Failure::Explained { error, shrink: 0.5 }
}
