//! The equations of one implicit step from the singular point, solved by Newton's method in full.
//!
//! Between the stages of that step the Jacobians differ by factors that do not shrink with it, so
//! the usual iteration with one Jacobian for all of them may diverge however short the step is.

use crate::linear::SparseRows;
use crate::numeric::lanes::Octet;
use crate::start::newton::{self, Equations, Linear, Trouble};
use crate::start::stages::{allowance, row_entries};
use crate::system::{Failure, Probe, Step};

/// Where rounding stops the iteration, the unknowns must be right to this share of their size.
const STALLED_WITHIN: f64 = 1e-6;

/// Improves the stages' increments `u` in a collocation step from `y`. As in Radau's tableau, the
/// rows of `u` (one for each unknown) and of `slopes` (one for each increment) end in a spare entry.
pub fn collocate(
    probe: &mut Probe<'_>,
    step: &Step,
    y: &[f64],
    nodes: &[f64],
    slopes: &[Octet],
    u: &mut [Octet],
) -> Result<(), Failure> {
    let (n, s, h) = (y.len(), nodes.len(), step.h);
    let times: Vec<f64> = nodes.iter().map(|&c| step.time(c)).collect();
    if times[0] == step.first {
        return Err(Failure::NoConvergence { shrink: 0.0 });
    }
    let slopes: Vec<f64> = (0..s * s).map(|k| slopes[k % s][k / s]).collect();
    let floors: Vec<f64> = (0..n).map(|j| probe.tolerance(j, y[j]) / h.abs()).collect();
    let mut x = (0..s * n).map(|k| u[k % n][k / n] / h).collect();
    let mut equations = FirstStep { probe, y, h, times: &times, slopes: &slopes, floors: &floors };
    equations.solve(&mut x).map_err(|not_finite| match not_finite {
        Some(equation) => Failure::NotFinite { equation },
        None => Failure::NoConvergence { shrink: 0.25 },
    })?;
    x.iter().enumerate().for_each(|(k, x)| u[k % n][k / n] = h * x);
    Ok(())
}

/// `F(times[i], y + h X_i, Σ_l slopes[i s + l] X_l) = 0` for each of the `s` stages `i`.
pub struct FirstStep<'a, 'p> {
    pub probe: &'a mut Probe<'p>,
    pub y: &'a [f64],
    pub h: f64,
    pub times: &'a [f64],
    pub slopes: &'a [f64],
    /// The size below which each component of an `X` counts as small.
    pub floors: &'a [f64],
}

impl FirstStep<'_, '_> {
    /// Improves `x`, which holds one `X` after the other. An error gives the equation that is not
    /// finite, if that was the trouble.
    pub fn solve(&mut self, x: &mut Vec<f64>) -> Result<(), Option<usize>> {
        match newton::solve(self, x, 1.0) {
            Ok(converged) if converged.regular => Ok(()),
            Err((row, Trouble::NotFinite)) => Err(Some(row % self.y.len())),
            _ => Err(None),
        }
    }

    fn weights(&self, stage: usize) -> &[f64] {
        &self.slopes[stage * self.times.len()..][..self.times.len()]
    }

    /// The state and the slope of one stage.
    fn stage(&self, stage: usize, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let n = self.y.len();
        let value = |j: usize| self.y[j] + self.h * x[stage * n + j];
        let slope = |j: usize| -> f64 {
            self.weights(stage).iter().zip(x.chunks_exact(n)).map(|(w, x)| w * x[j]).sum()
        };
        ((0..n).map(value).collect(), (0..n).map(slope).collect())
    }
}

impl Equations for FirstStep<'_, '_> {
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        let mut residual = Vec::with_capacity(x.len());
        for (stage, &t) in self.times.iter().enumerate() {
            let (y, z) = self.stage(stage, x);
            residual.extend(self.probe.residual(t, &y, &z));
        }
        residual
    }

    fn linearize(&mut self, x: &[f64]) -> Linear {
        self.probe.stats.iterations += 1;
        self.probe.stats.factorizations += 1;
        let (n, structure) = (self.y.len(), self.probe.structure);
        let mut matrix = SparseRows::new(x.len());
        let (mut tolerance, mut rounding, mut row) = (Vec::new(), Vec::new(), Vec::new());
        for (stage, &t) in self.times.iter().enumerate() {
            let (y, z) = self.stage(stage, x);
            let jacobians = self.probe.jacobians(t, &y, &z);
            for i in 0..n {
                row.clear();
                for (j, slope, value) in row_entries(structure, &jacobians, i) {
                    if slope == 0 {
                        row.push((stage * n + j, self.h * value));
                    } else {
                        let weights = self.weights(stage).iter().enumerate();
                        row.extend(weights.map(|(l, weight)| (l * n + j, weight * value)));
                    }
                }
                row.retain(|entry| entry.1.is_finite());
                matrix.push(row.iter().copied());
                let term = |&(k, value): &(usize, f64)| value.abs() * (x[k].abs() + self.floor(k));
                tolerance.push(STALLED_WITHIN * row.iter().map(term).sum::<f64>());
                rounding.push(
                    allowance(self.probe, row_entries(structure, &jacobians, i), 0, [&y, &z]).1,
                );
            }
        }
        Linear { elimination: matrix.eliminate(), tolerance, rounding }
    }

    fn floor(&self, unknown: usize) -> f64 {
        self.floors[unknown % self.y.len()]
    }
}
