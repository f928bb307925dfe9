//! Damped Newton for systems that may be rectangular, singular or badly scaled.
//!
//! Progress is measured by the size of the next correction and not of the residual (Deuflhard's
//! natural monotonicity test), so multiplying an equation by any factor changes nothing.

use crate::linear::Elimination;
use crate::system::{first_not_finite, norm};

/// Even a double root, whose error each only halves, is reached to rounding in about half as many.
const MAX_ITERATIONS: usize = 100;
/// A correction from the flat side of an exponential can be too long by about this factor.
const LEAST_DAMPING: f64 = 1e-40;
/// By Kantorovich's theorem, corrections that shrink this fast lead to the root nearest the guess.
const DIRECT_CONTRACTION: f64 = 0.25;
/// After a relative correction this small, the next would be below rounding.
const LAST_CORRECTION: f64 = 1e-10;

/// A step that overshoots and leaves a correction this many times its own has run into a wall.
const STEEP: f64 = 4.0;
/// Enough to find the foot of a wall to rounding.
const BISECTIONS: usize = 52;

/// The share of a correction that gets past a knee which it stands at, and does no harm elsewhere.
const OVER_THE_KNEE: f64 = 1e-6;

/// What solves the linearised equations.
pub trait Inverse {
    fn solve(&self, residual: &[f64]) -> Vec<f64>;
    /// Whether `solve` leaves this row out, as a combination of the others.
    fn is_dependent(&self, row: usize) -> bool;
    /// Turns the uncertainty of each row into that of the row as reduced.
    fn spread(&self, _uncertainty: &mut [f64]) {}
}

impl Inverse for Elimination {
    fn solve(&self, residual: &[f64]) -> Vec<f64> {
        self.solve(residual)
    }
    fn is_dependent(&self, row: usize) -> bool {
        self.is_dependent(row)
    }
    fn spread(&self, uncertainty: &mut [f64]) {
        self.spread(uncertainty);
    }
}

pub trait Equations<I = Elimination> {
    fn residual(&mut self, x: &[f64]) -> Vec<f64>;
    fn linearize(&mut self, x: &[f64]) -> Linear<I>;
    /// The size below which an unknown counts as small.
    fn floor(&self, unknown: usize) -> f64;
}

/// The equations' Jacobian, and how large a residual each may keep.
pub struct Linear<I = Elimination> {
    pub elimination: I,
    /// What the user's tolerances allow.
    pub tolerance: Vec<f64>,
    /// What rounding accounts for.
    pub rounding: Vec<f64>,
}

pub struct Converged {
    /// Every equation is independent of the others.
    pub regular: bool,
    pub direct: bool,
    /// What is left of each dependent equation, the most tolerances first.
    pub leftovers: Vec<Leftover>,
}

#[derive(Clone, Copy)]
pub struct Leftover {
    pub row: usize,
    pub residual: f64,
    /// The residual in tolerances.
    pub excess: f64,
    /// The same as a share of the equation's terms.
    pub share: f64,
}

impl Converged {
    /// The greatest share that is left, if that is above rounding. However small, the short first
    /// steps would divide it by powers of their size.
    pub fn to_mend(&self) -> Option<f64> {
        self.leftovers
            .iter()
            .map(|it| it.share)
            .filter(|&share| share > 8.0 * f64::EPSILON)
            .reduce(f64::max)
    }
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
pub fn solve<I: Inverse>(
    equations: &mut dyn Equations<I>,
    x: &mut Vec<f64>,
    allowed: f64,
) -> Result<Converged, (usize, Trouble)> {
    let mut residual = equations.residual(x);
    if let Some(row) = first_not_finite(&residual) {
        return Err((row, Trouble::NotFinite));
    }
    let mut linear = equations.linearize(x);
    let (mut direct, mut settled, mut doubted, mut nudged) = (true, false, false, false);
    for _ in 0..MAX_ITERATIONS {
        let independent = |row: &usize| !linear.elimination.is_dependent(*row);
        settled = (0..residual.len())
            .filter(independent)
            .all(|row| residual[row].abs() <= linear.rounding[row]);
        if settled {
            break;
        }
        let correction = linear.elimination.solve(&residual);
        if correction.iter().zip(&*x).all(|(dx, x)| dx.abs() <= LAST_CORRECTION * x.abs()) {
            *x = moved(x, &correction, 1.0);
            let before = std::mem::replace(&mut residual, equations.residual(x));
            let has_fallen = |row: usize| {
                residual[row].abs() <= (0.5 * before[row].abs()).max(linear.rounding[row])
            };
            // If not, this is noise, or the steep side of a knee has been left. A second look tells.
            settled = (0..residual.len()).filter(independent).all(has_fallen)
                || first_not_finite(&residual).is_some()
                || std::mem::replace(&mut doubted, true);
            if settled {
                break;
            }
            linear = equations.linearize(x);
            continue;
        }
        // Rounding in terms that no Jacobian shows keeps an unknown that is about zero from settling.
        let is_small =
            |j: usize| correction[j].abs() <= LAST_CORRECTION * (x[j].abs() + equations.floor(j));
        let may_be_noise = (0..x.len()).all(is_small) && std::mem::replace(&mut doubted, true);
        let Some(step) = search_line(equations, &linear.elimination, x, &correction, may_be_noise)
        else {
            // Right at a knee, the Jacobian of this side judges every step onto the other wrongly.
            let beyond = moved(x, &correction, OVER_THE_KNEE);
            let there = (!may_be_noise && !std::mem::replace(&mut nudged, true))
                .then(|| equations.residual(&beyond));
            if let Some(there) = there.filter(|there| first_not_finite(there).is_none()) {
                (*x, residual, direct) = (beyond, there, false);
                linear = equations.linearize(x);
                continue;
            }
            settled = may_be_noise;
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
/// side of an exponential, is lengthened while that helps. One that makes next to none but
/// leaves the way as it was has passed a knee, and is kept.
fn search_line<I: Inverse>(
    equations: &mut dyn Equations<I>,
    jacobian: &I,
    x: &[f64],
    correction: &[f64],
    may_be_noise: bool,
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
        // An unknown that has arrived has no say in that.
        let onward = (0..x.len()).all(|j| {
            next[j] * correction[j] >= 0.0 || (next[j] * weights[j]).abs() <= LAST_CORRECTION
        });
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
    if onward && step.contraction <= 1.0 && !may_be_noise {
        return Some(step);
    }
    let mut wall = None;
    while step.contraction >= 1.0 - 0.25 * step.damping || step.contraction.is_nan() {
        if step.damping < LEAST_DAMPING || step.x == x {
            return None;
        }
        wall = (!onward && step.contraction > STEEP).then_some(step.damping);
        (step, onward) = try_step(step.damping * if step.contraction < 1e3 { 0.5 } else { 0.1 });
    }
    // The root lies at the foot of a wall, which damped steps would only creep up to.
    for _ in 0..BISECTIONS {
        let Some(beyond) = wall.filter(|_| onward && step.contraction > DIRECT_CONTRACTION) else {
            break;
        };
        match try_step(step.damping.midpoint(beyond)) {
            (longer, still_onward) if longer.contraction < step.contraction => {
                (step, onward) = (longer, still_onward)
            }
            (longer, _) => wall = Some(longer.damping),
        }
    }
    Some(step)
}

fn judge(
    linear: Linear<impl Inverse>,
    residual: &[f64],
    settled: bool,
    allowed: f64,
) -> Result<Converged, (usize, Trouble)> {
    let Linear { elimination, mut tolerance, mut rounding } = linear;
    tolerance.iter_mut().zip(&rounding).for_each(|(tolerance, rounding)| *tolerance += rounding);
    let rows = |dependent: bool, [tolerance, rounding]: [&[f64]; 2]| {
        let rows = (0..residual.len()).filter(|&row| elimination.is_dependent(row) == dependent);
        let mut rows = Vec::from_iter(rows.map(|row| {
            let over = |size: f64| residual[row].abs() / size.max(f64::MIN_POSITIVE);
            Leftover {
                row,
                residual: residual[row],
                excess: over(tolerance[row]),
                share: over(rounding[row]) * f64::EPSILON,
            }
        }));
        rows.sort_by(|a, b| b.excess.total_cmp(&a.excess));
        rows
    };
    let beyond = |rows: &[Leftover], limit: f64| {
        rows.first().copied().filter(|it| it.excess > limit || it.excess.is_nan())
    };
    if !settled
        && let Some(Leftover { row, residual, .. }) =
            beyond(&rows(false, [&tolerance, &rounding]), 1.0)
    {
        return Err((row, Trouble::Stalled { residual }));
    }
    elimination.spread(&mut tolerance);
    elimination.spread(&mut rounding);
    let leftovers = rows(true, [&tolerance, &rounding]);
    match beyond(&leftovers, allowed) {
        Some(Leftover { row, residual, .. }) => Err((row, Trouble::Violated { residual })),
        None => Ok(Converged { regular: leftovers.is_empty(), direct: true, leftovers }),
    }
}
