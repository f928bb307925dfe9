//! Adapts the mesh until the solution is within its tolerances.
//!
//! The defects at the ends of the intervals tell where the error is made. What it adds up to is
//! measured by one Newton step with two more Gauss points in each interval, which also gives the result.

use super::collocation::{Collocation, is_within};
use super::curve::{Basis, Curve, MOST_STAGES};
use super::factors::DENSE;
use super::landmarks;
use super::regimes::Regimes;
use super::system::System;
use crate::equation::{Arguments, SwitchKind};
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::{Heap, Jacobians};
use crate::memory;
use crate::numeric::least_step;
use crate::start::newton::Inverse;
use crate::system::first_not_finite;

const FIRST_INTERVALS: f64 = 6.0;
const MOST_INTERVALS: usize = 50_000;
/// Enough to close in on a point to the resolution of the time, twice over.
const MOST_MESHES: usize = 100;
/// How often Newton's method may fail, and get a finer mesh.
const MOST_FAILURES: usize = 6;
/// An interval becomes at least and at most this many of the next mesh.
const PIECES: (f64, f64) = (0.4, 4.0);
/// The share of the allowed error that the next mesh aims at.
const SAFETY: f64 = 0.25;
/// Nodes stay where they are after this many meshes, or within this factor of the aim, so that the
/// meshes cannot go round in a circle.
const MOVING_MESHES: usize = 16;
const NEARLY: f64 = 8.0;
/// The Gauss points that the estimate of the error has more.
const MORE_STAGES: usize = 2;

#[inline]
pub fn solve(system: &System<'_>) -> Result<Curve, Error> {
    let basis = Basis::new(stages(system.rtol));
    let timed = landmarks::timed(system, MOST_INTERVALS);
    let mesh = spread(&[system.span.0, system.span.1], &[FIRST_INTERVALS], timed.clone());
    let mut curve = Curve::new(system, &basis, mesh, None)?;
    let mut regimes = Regimes::of(system, &curve);
    if !regimes.edges.is_empty() {
        let mesh =
            spread(&curve.mesh, &vec![1.0; curve.intervals()], [&*timed, &regimes.edges].concat());
        curve = Curve::new(system, &basis, mesh, None)?;
    }
    let (mut solved, mut failures, mut allowed) = (None::<Curve>, 0, 1.0);
    for round in 0..MOST_MESHES {
        afford(system, &curve)?;
        let (mut x, mut fixed) = (curve.x.clone(), timed.clone());
        let has_converged = Collocation::new(system, &curve, &regimes).solve(&mut x);
        curve.x = x;
        if !has_converged {
            failures += 1;
            if failures > MOST_FAILURES || 2 * curve.intervals() > MOST_INTERVALS {
                return Err(diagnose(&Collocation::new(system, &curve, &regimes))
                    .with_solution(curve.solution(system)));
            }
            // The solution on a coarse mesh may be a worse guess than the user's, so they take turns.
            let source = solved.as_ref().filter(|_| failures % 2 == 0);
            let pieces = if solved.is_some() && source.is_none() { 1.0 } else { 2.0 };
            let mesh = spread(&curve.mesh, &vec![pieces; curve.intervals()], curve.mesh.clone());
            curve = Curve::new(system, &basis, mesh, source)?;
            continue;
        }
        let (errors, edges) = (defects(system, &curve, &regimes), regimes.edges.clone());
        let (worst, is_fitted) =
            (errors.iter().copied().fold(0.0, f64::max), regimes.follow(system, &curve));
        if worst <= allowed && is_fitted {
            match verify(system, &curve)? {
                (finer, error) if error <= 1.0 => return Ok(finer),
                (_, error) => allowed = 0.5 * worst / error.min(1e3),
            }
        }
        let exponent = 1.0 / (basis.stages + 1) as f64;
        let moves = round < MOVING_MESHES && worst > NEARLY * allowed;
        let pieces = |error: &f64| match moves || *error > allowed || allowed == 0.0 {
            true => (error / (SAFETY * allowed)).powf(exponent).min(PIECES.1).max(PIECES.0),
            false => 1.0,
        };
        let bends = |k: usize| {
            matches!(system.structure.switches[k].kind, SwitchKind::Corner | SwitchKind::Centre)
        };
        let is_wanted = |t: &f64| moves || errors[curve.interval_at(*t)] > allowed;
        fixed.extend(landmarks::crossings(system, &curve, &bends).into_iter().filter(is_wanted));
        fixed.extend(&regimes.edges);
        fixed.extend(curve.mesh.iter().filter(|t| !moves && !edges.contains(t)));
        let mesh = spread(&curve.mesh, &Vec::from_iter(errors.iter().map(pieces)), fixed);
        if mesh.len() > MOST_INTERVALS || (is_fitted && mesh == curve.mesh) {
            break;
        }
        let next = Curve::new(system, &basis, mesh, Some(&curve))?;
        solved = Some(std::mem::replace(&mut curve, next));
    }
    Err(unresolved(system, &curve).with_solution(curve.solution(system)))
}

/// The Gauss points in an interval. More digits are cheaper at a higher order.
#[inline]
fn stages(rtol: f64) -> usize {
    let digits = if rtol > 0.0 { -rtol.log10() } else { 6.0 };
    ((2.5 + 0.5 * digits) as usize).clamp(4, MOST_STAGES - MORE_STAGES)
}

#[inline]
fn afford(system: &System<'_>, curve: &Curve) -> Result<(), Error> {
    // A sparse elimination is taken to fill each row as much as the largest dense one.
    let unknowns = system.size() * (curve.basis.stages + MORE_STAGES);
    memory::FACTORS.afford(curve.intervals() * unknowns, 16 * unknowns.min(DENSE))
}

/// A mesh through the `fixed` nodes, with about so many `pieces` in each interval of the old one.
#[inline]
fn spread(old: &[f64], pieces: &[f64], mut fixed: Vec<f64>) -> Vec<f64> {
    /// The Gauss points of an interval need this many of the shortest steps to be told apart.
    const NARROWEST: f64 = 64.0;
    let mut counts = vec![0.0];
    pieces.iter().for_each(|pieces| counts.push(counts[counts.len() - 1] + pieces));
    let map = |from: &[f64], to: &[f64], x: f64| {
        let i = from.partition_point(|&node| node <= x).clamp(1, pieces.len());
        to[i - 1] + (to[i] - to[i - 1]) * ((x - from[i - 1]) / (from[i] - from[i - 1]))
    };
    fixed.sort_by(f64::total_cmp);
    let (mut mesh, end) = (vec![old[0]], old[pieces.len()]);
    for stretch in fixed.windows(2) {
        let [from, to] = [stretch[0], stretch[1]].map(|t| map(old, &counts, t));
        let count = (to - from - 1e-6).ceil().max(1.0);
        let inner =
            (1..count as usize).map(|k| map(&counts, old, from + (to - from) * k as f64 / count));
        for t in inner.chain([stretch[1]]) {
            let room = NARROWEST * least_step(t).max(f64::MIN_POSITIVE.sqrt());
            if t - mesh[mesh.len() - 1] > room && end - t > room {
                mesh.push(t);
            }
        }
    }
    mesh.push(end);
    mesh
}

/// For each interval, the greatest defect at its ends, over what a change by the tolerances makes.
/// A defect there peaks, and acts for about the distance to the first Gauss point. It also shows a
/// jump that lies beyond all of those.
#[inline]
fn defects(system: &System<'_>, curve: &Curve, regimes: &Regimes) -> Vec<f64> {
    /// Where the equation has no value at an end, it is judged at this share of the interval.
    const ASIDE: f64 = 1e-3;
    let (n, structure, tolerances) = (system.size(), system.structure, curve.tolerances(system));
    let [mut y, mut z, mut rows, mut allowed] = [0; 4].map(|_| vec![0.0; n]);
    let (mut jacobians, ends) =
        (Jacobians::<Heap>::new(structure), [0.0, 1.0].map(|x| curve.basis.at(x)));
    let mut defect = |i: usize, end: usize, aside: f64| {
        let (h, node) = (curve.width(i), curve.mesh[i + end]);
        let t = node + aside * if end == 0 { 1.0 } else { -1.0 };
        let at = if aside == 0.0 { ends[end] } else { curve.basis.at((t - curve.mesh[i]) / h) };
        curve.read(system, i, &at, &mut y, &mut z);
        let at = Arguments { t, y: &y, z: &z, modes: regimes.modes(curve, i) };
        system.residual(at, &mut rows);
        system.model.jacobians(at, &mut jacobians.f_y, &mut jacobians.f_z);
        jacobians.make_finite(structure);
        let (tolerances, rate) = (&tolerances[i * n..], curve.basis.stages.pow(2) as f64 / h);
        allowed.fill(f64::MIN_POSITIVE);
        jacobians
            .y_entries(structure)
            .for_each(|(i, j, f_y)| allowed[i] += f_y.abs() * tolerances[j]);
        jacobians
            .z_entries(structure)
            .for_each(|(i, j, f_z)| allowed[i] += rate * f_z.abs() * tolerances[j]);
        let worst = rows
            .iter()
            .zip(&allowed)
            .fold(0.0, |worst, (row, allowed)| (row.abs() / allowed).max(worst));
        first_not_finite(&rows).is_none().then_some(worst)
    };
    let mut at_end = |i: usize, end: usize| {
        let (near, node) = (ASIDE * curve.width(i), curve.mesh[i + end]);
        let mut found = defect(i, end, 0.0);
        if found.is_some_and(|error| error > 1.0) && structure.has_jumps() {
            found = defect(i, end, (2.0 * system.sliver(node)).min(0.25 * curve.width(i)));
        }
        found.or_else(|| defect(i, end, near)).unwrap_or(f64::INFINITY)
    };
    let errors = Vec::from_iter((0..curve.intervals()).map(|i| at_end(i, 0).max(at_end(i, 1))));
    system.stats.borrow_mut().evaluations += 2 * errors.len();
    errors
}

/// The solution of a higher order, and how many tolerances it is from this one. Every switch is free.
#[inline]
fn verify(system: &System<'_>, curve: &Curve) -> Result<(Curve, f64), Error> {
    let basis = Basis::new(curve.basis.stages + MORE_STAGES);
    let mut finer = Curve::new(system, &basis, curve.mesh.clone(), Some(curve))?;
    let free = Regimes::free(system);
    let (collocation, tolerances) =
        (Collocation::new(system, &finer, &free), finer.tolerances(system));
    let (jacobian, (n, len)) = (collocation.jacobian(&finer.x), collocation.lengths());
    let size = |change: &[f64]| {
        let shares = change.chunks(len).enumerate().flat_map(|(i, block)| {
            let tolerances = &tolerances[i.min(curve.intervals() - 1) * n..][..n];
            block.iter().zip(tolerances.iter().cycle()).map(|(change, it)| change.abs() / it)
        });
        if first_not_finite(change).is_some() { f64::INFINITY } else { shares.fold(0.0, f64::max) }
    };
    let is_split = |i| (1..=basis.stages).all(|k| system.is_split_for(jacobian.at(i, k).1));
    if system.is_algebraic.contains(&true) && !(0..curve.intervals()).all(is_split) {
        return Err(Error::unsuitable(
            "which combinations of the slopes the equations leave out changes along the span",
            "write each constraint as an equation of its own, free of derivatives",
        ));
    }
    let correction = jacobian.solve(&collocation.residual(&finer.x));
    let x = Vec::from_iter(finer.x.iter().zip(&correction).map(|(x, dx)| x - dx));
    let [allowed, mut noise] = jacobian.allowance(&x);
    // That bound is some thirty times what rounding usually does, and its signs are random.
    noise
        .iter_mut()
        .zip(1u32..)
        .for_each(|(noise, row)| *noise *= f64::from(row).powi(2).sin() / 30.0);
    let (noise, mut error) = (size(&jacobian.solve(&noise)), size(&correction));
    if noise > 1.0 && noise.is_finite() {
        return Err(ill_conditioned(system, noise).with_solution(curve.solution(system)));
    } else if !is_within(&collocation.residual(&x), &allowed) {
        error = f64::INFINITY;
    }
    drop(jacobian);
    finer.x = x;
    Ok((finer, error))
}

/// Why Newton's method has stopped here. Beside a fold, where solutions end, its correction is far
/// larger than the iterate; where conditions contradict each other, it mends nothing.
#[inline]
fn diagnose(collocation: &Collocation<'_>) -> Error {
    /// The sizes of a correction, over the iterate's, beyond which it is one or the other.
    const USUAL: std::ops::Range<f64> = 1e-9..30.0;
    /// An iterate that changes by this share of its size from one point to the next has gone astray.
    const ROUGH: f64 = 0.1;
    let (Collocation { system, curve, .. }, (n, len)) = (collocation, collocation.lengths());
    let residual = collocation.residual(&curve.x);
    if let Some(row) = first_not_finite(&residual) {
        let culprit = match row < n {
            true => format!("boundary condition {}", row + 1),
            false => {
                let t = Rounded(curve.mesh[row / len]);
                format!(
                    "{} near {} = {t}",
                    system.structure.equations.name(row % n),
                    system.structure.time
                )
            }
        };
        let cause = format!("not finite: with the guess, {culprit} gives NaN or infinity");
        return Error::new(ErrorKind::NotFinite, cause, "guess within the equation's domain");
    }
    let correction = collocation.jacobian(&curve.x).solve(&residual);
    let shares = correction.iter().zip(collocation.scales.iter().cycle());
    let size = shares.fold(0.0, |most, (dx, scale)| (dx.abs() / scale).max(most));
    let is_rough = |point: usize| {
        let step = |j: usize| (curve.x[point * n + j] - curve.x[(point - 1) * n + j]).abs();
        (0..n).any(|j| step(j) > ROUGH * collocation.scales[j])
    };
    match USUAL.contains(&size) || (1..curve.x.len() / n).any(is_rough) {
        false => Error::new(
            ErrorKind::NoSolution,
            "no solution: there is likely none, for Newton's method stops at a singular Jacobian on every mesh",
            "check the conditions and the parameters, or try another guess",
        ),
        true => Error::new(
            ErrorKind::NoConvergence,
            "no convergence: the guess is likely too far from a solution",
            "give a better one, such as the solution for milder parameters",
        ),
    }
}

/// Rounding errors move the solution by this many tolerances.
#[inline]
fn ill_conditioned(system: &System<'_>, noise: f64) -> Error {
    /// If they leave fewer digits than this share does, the problem is singular.
    const SINGULAR: f64 = 1e-6;
    if noise * system.rtol > SINGULAR {
        let cause = "no solution: there is likely none, or a whole family, for the problem is singular but for rounding";
        return Error::new(ErrorKind::NoSolution, cause, "check the conditions and the parameters");
    }
    let cause = format!(
        "tolerance too small: rounding moves the solution by {} tolerances",
        Rounded(noise)
    );
    Error::new(ErrorKind::ToleranceTooSmall, cause, "loosen them")
}

#[inline]
fn unresolved(system: &System<'_>, curve: &Curve) -> Error {
    let errors = defects(system, curve, &Regimes::free(system));
    let worst = (0..errors.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
    let (time, t, intervals) = (system.structure.time, Rounded(curve.mesh[worst]), errors.len());
    Error::new(
        ErrorKind::NoConvergence,
        format!(
            "no convergence: a mesh of {intervals} intervals still misses the tolerances, most of all near {time} = {t}"
        ),
        "look for a pole there, loosen the tolerances, or give a better guess",
    )
}
