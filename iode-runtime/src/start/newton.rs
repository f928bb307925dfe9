//! Damped Newton for systems that may be rectangular, singular or badly scaled.
//!
//! Progress is measured by the size of the next correction and not of the residual (Deuflhard's
//! natural monotonicity test), so multiplying an equation by any factor changes nothing.

use crate::linear::Elimination;
use crate::system::{first_not_finite, norm};

const MAX_ITERATIONS: usize = 100;
const LEAST_DAMPING: f64 = 1e-40;
/// By Kantorovich's theorem, corrections that shrink this fast lead to the root nearest the guess.
const DIRECT_CONTRACTION: f64 = 0.25;
/// After a relative correction this small, the next would be below rounding.
const LAST_CORRECTION: f64 = 1e-10;

pub trait Equations {
    fn residual(&mut self, x: &[f64]) -> Vec<f64>;
    fn linearize(&mut self, x: &[f64]) -> Linear;
    /// The size below which an unknown counts as small.
    fn floor(&self, unknown: usize) -> f64;
}

/// The equations' Jacobian, and how large a residual each may keep.
pub struct Linear {
    pub elimination: Elimination,
    /// What the user's tolerances allow.
    pub tolerance: Vec<f64>,
    /// What rounding accounts for.
    pub rounding: Vec<f64>,
}

pub struct Converged {
    /// Every equation is independent of the others.
    pub regular: bool,
    pub direct: bool,
    /// The largest residual of a dependent equation, in tolerances.
    pub leftover: f64,
    /// The (row, residual, that in tolerances) of each dependent equation.
    pub misses: Vec<(usize, f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    NotFinite,
    /// No unknown can mend this equation.
    Violated {
        residual: f64,
    },
    /// Newton made no more progress.
    Stalled {
        residual: f64,
    },
}

/// Improves `x`. A dependent equation may keep `allowed` tolerances. An error names its equation.
pub fn solve(
    equations: &mut dyn Equations,
    x: &mut Vec<f64>,
    allowed: f64,
) -> Result<Converged, (usize, Trouble)> {
    let mut residual = equations.residual(x);
    if let Some(row) = first_not_finite(&residual) {
        return Err((row, Trouble::NotFinite));
    }
    let mut linear = equations.linearize(x);
    let (mut direct, mut settled) = (true, false);
    for _ in 0..MAX_ITERATIONS {
        let independent = |row: &usize| !linear.elimination.is_dependent(*row);
        settled = (0..residual.len())
            .filter(independent)
            .all(|row| residual[row].abs() <= linear.rounding[row]);
        if settled {
            break;
        }
        let correction = linear.elimination.solve(&residual);
        settled = correction.iter().zip(&*x).all(|(dx, x)| dx.abs() <= LAST_CORRECTION * x.abs());
        if settled {
            *x = moved(x, &correction, 1.0);
            residual = equations.residual(x);
            break;
        }
        let Some(step) = search_line(equations, &linear.elimination, x, &correction) else {
            // Rounding in terms that no Jacobian shows keeps an unknown that is about zero from settling.
            settled = (0..x.len()).all(|j| {
                correction[j].abs() <= LAST_CORRECTION * (x[j].abs() + equations.floor(j))
            });
            break;
        };
        direct &= step.damping == 1.0 && step.contraction <= DIRECT_CONTRACTION;
        (*x, residual) = (step.x, step.residual);
        linear = equations.linearize(x);
    }
    judge(linear, &residual, settled, allowed).map(|converged| Converged { direct, ..converged })
}

struct Step {
    x: Vec<f64>,
    residual: Vec<f64>,
    damping: f64,
    contraction: f64,
}

fn moved(x: &[f64], correction: &[f64], damping: f64) -> Vec<f64> {
    x.iter().zip(correction).map(|(x, dx)| x - damping * dx).collect()
}

/// Shortens the correction until it makes progress. A whole one that makes little, as on the steep
/// side of an exponential, is lengthened while that helps.
fn search_line(
    equations: &mut dyn Equations,
    jacobian: &Elimination,
    x: &[f64],
    correction: &[f64],
) -> Option<Step> {
    let mut weights: Vec<f64> =
        (0..x.len()).map(|j| 1.0 / (x[j].abs() + equations.floor(j))).collect();
    let largest =
        correction.iter().zip(&weights).fold(0.0, |largest, (dx, w)| (dx * w).abs().max(largest));
    weights.iter_mut().for_each(|weight| *weight /= largest);
    let size = norm(correction, &weights);
    let mut try_step = |damping: f64| {
        let x = moved(x, correction, damping);
        let residual = equations.residual(&x);
        let next = jacobian.solve(&residual);
        let finite = first_not_finite(&residual).is_none() && first_not_finite(&x).is_none();
        let contraction = if finite { norm(&next, &weights) / size } else { f64::INFINITY };
        let onward = next.iter().zip(correction).all(|(next, dx)| next * dx >= 0.0);
        (Step { x, residual, damping, contraction }, onward)
    };
    let (mut step, mut onward) = try_step(1.0);
    if onward && (DIRECT_CONTRACTION..0.5).contains(&step.contraction) {
        while onward {
            let (longer, still_onward) = try_step(2.0 * step.damping);
            onward = still_onward && longer.contraction < 0.5 * step.contraction;
            step = if onward { longer } else { step };
        }
        return Some(step);
    }
    while step.contraction >= 1.0 - 0.25 * step.damping || step.contraction.is_nan() {
        if step.damping < LEAST_DAMPING || step.x == x {
            return None;
        }
        step = try_step(step.damping * if step.contraction < 1e3 { 0.5 } else { 0.1 }).0;
    }
    Some(step)
}

fn judge(
    linear: Linear,
    residual: &[f64],
    settled: bool,
    allowed: f64,
) -> Result<Converged, (usize, Trouble)> {
    let Linear { elimination, mut tolerance, rounding } = linear;
    tolerance.iter_mut().zip(rounding).for_each(|(tolerance, rounding)| *tolerance += rounding);
    let rows = |dependent: bool, tolerance: &[f64]| -> Vec<(usize, f64, f64)> {
        let rows = (0..residual.len()).filter(|&row| elimination.is_dependent(row) == dependent);
        rows.map(|i| (i, residual[i], residual[i].abs() / tolerance[i].max(f64::MIN_POSITIVE)))
            .collect()
    };
    let worst =
        |rows: &[(usize, f64, f64)]| rows.iter().copied().max_by(|a, b| a.2.total_cmp(&b.2));
    if !settled
        && let Some((row, residual, _)) =
            worst(&rows(false, &tolerance)).filter(|worst| worst.2 > 1.0 || worst.2.is_nan())
    {
        return Err((row, Trouble::Stalled { residual }));
    }
    elimination.spread(&mut tolerance);
    let misses = rows(true, &tolerance);
    let (row, residual, leftover) = worst(&misses).unwrap_or_default();
    if leftover <= allowed {
        Ok(Converged { regular: misses.is_empty(), direct: true, leftover, misses })
    } else {
        Err((row, Trouble::Violated { residual }))
    }
}
