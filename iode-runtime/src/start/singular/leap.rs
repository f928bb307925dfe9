//! Crosses an instant at which a slope is infinite but the solution is continuous, which no
//! polynomial can follow. A *leap* is a straight line over a very short time.

use super::flat::{is_near_fold, solved_for, step_aside};
use crate::error::{Error, ErrorKind};
use crate::numeric::least_step;
use crate::start::{Occasion, Start, from_guess, search, stages::Stages};
use crate::system::Probe;
use std::ops::Range;

/// The share of the tolerance that a leap may take, as a method's steps do.
const SHARE: f64 = 0.1;
/// Each length that is tried over the next.
const SHRINK: f64 = 16.0;
/// A rate `t^(p - 1)` counts as infinite and integrable for these `p`. Below, the integral from the
/// smallest `f64` on is far from whole; above, the rate is all but constant.
const POWERS: Range<f64> = 0.02..1.0 - 1e-6;
/// A continuous change at least halves in this many bisections if it goes as a tenth root or more,
/// and a jump does not.
const BISECTIONS: usize = 12;

/// Where a leap ends, and its slope.
pub struct Leap {
    pub end: f64,
    pub z: Vec<f64>,
}

/// The start at `t` of rates such as `(τ - t)^(-1/2)`, with the mean slope of its leap. None unless
/// there is such a rate and nothing worse. The leap is tried from the length `longest` down.
pub fn from_infinite_rate(
    probe: &mut Probe<'_>,
    (t, longest): (f64, f64),
    y: &[f64],
    z: &[f64],
    occasion: Occasion,
) -> Option<Result<Start, Error>> {
    let at = |probe: &mut Probe<'_>, h: f64, y: &[f64], z: &[f64], occasion| {
        let stages = Stages::new(probe.structure, t + h, false);
        let start = search::find(probe, &stages, y, z, occasion).ok()?.ok()?;
        (!start.class.is_above_index_one()).then_some(start)
    };
    let differential: Vec<usize> =
        (0..y.len()).filter(|&j| probe.structure.variable_offsets[j] > 0).collect();
    let (mut h, mut far) = (longest, at(probe, longest, y, z, occasion)?);
    loop {
        let shorter = (t + h / SHRINK) - t;
        let near = at(probe, shorter, &far.y, &far.z, Occasion::Restart)?;
        let nearest = at(probe, (t + shorter / SHRINK) - t, &near.y, &near.z, Occasion::Restart)?;
        let power = |a: f64, b: f64| {
            Some(1.0 - (b / a).log(h / shorter))
                .filter(|p| *p > 0.0 || a * b > 0.0)
                .unwrap_or(1.0)
                .min(2.0)
        };
        let powers: Vec<f64> = (0..y.len()).map(|j| power(far.z[j], near.z[j])).collect();
        let least = differential.iter().map(|&j| powers[j]).fold(1.0, f64::min);
        if !POWERS.contains(&least) {
            return None;
        }
        let mut moved = far.y.clone();
        differential.iter().for_each(|&j| moved[j] += h * far.z[j] / powers[j]);
        let fed_back = at(probe, h, &moved, &far.z, Occasion::Restart);

        // In tolerances: the change, its error, and what the rounding of the time does to the next steps.
        let (mut change, mut error, mut slopes) = (0.0_f64, 0.0_f64, vec![0.0; y.len()]);
        let mut feedback = 0.0_f64;
        for &j in &differential {
            let tolerance = probe.tolerance(j, moved[j]);
            let (first, later) =
                (far.z[j] / powers[j], fed_back.as_ref().map_or(f64::INFINITY, |it| it.z[j]));
            let second = (later - far.z[j]) / (powers[j] + least);
            let doubt = (first - far.z[j] / power(near.z[j], nearest.z[j])).abs();
            change = change.max((h * first).abs() / tolerance);
            feedback = feedback.max((h * second).abs() / tolerance);
            error = error.max(h.abs() * doubt / tolerance);
            slopes[j] = first + second;
        }
        error = error.max(feedback * feedback / change);
        let noise = change * least_step(t) / shorter.abs();
        if change <= SHARE || noise > SHARE || shorter.abs() < SHRINK * SHRINK * least_step(t) {
            // A term such as `y / t` feeds back as strongly however short the leap is.
            return (feedback <= SHARE * change).then(|| match error <= 1.0 {
                true => Ok(Start { leap: Some(t + h), z: slopes, ..far }),
                false => Err(unresolved()),
            });
        }
        (h, far) = (shorter, near);
    }
}

fn unresolved() -> Error {
    Error::new(
        ErrorKind::StepTooSmall,
        "step too small: a rate is infinite here, and the time is too coarse to integrate it",
        "count the time from this point, or loosen the tolerances",
    )
}

/// From a point that the steps cannot leave, across the vertical tangent of an algebraic variable.
/// None at a fold, a pole or a jump. The leap is tried from the length `longest` down to `shortest`.
pub fn over_vertical_tangent(
    probe: &mut Probe<'_>,
    (t, y, z): (f64, &[f64], &[f64]),
    [shortest, longest]: [f64; 2],
) -> Option<Leap> {
    let (n, here) = (y.len(), [y, z].concat());
    let is_differential = |j: &usize| probe.structure.variable_offsets[*j] > 0;
    let (differential, aside): (Vec<usize>, _) =
        ((0..n).filter(is_differential).collect(), step_aside(probe, &here));
    let after = |probe: &mut Probe<'_>, h: f64, guess: &[f64]| {
        let mut guess: Vec<f64> = guess.iter().zip(&aside).map(|(at, step)| at + step).collect();
        differential.iter().for_each(|&j| guess[j] = y[j] + h * z[j]);
        let stages = Stages::new(probe.structure, t + h, false);
        let start = from_guess(probe, &stages, &guess[..n], &guess[n..]).ok()?;
        Some([start.y, start.z].concat())
    };

    let mut h = (t + longest) - t;
    let there = loop {
        let is_straight = |probe: &Probe<'_>, there: &[f64]| {
            differential
                .iter()
                .all(|&j| (h * (there[n + j] - z[j])).abs() <= SHARE * probe.tolerance(j, y[j]))
        };
        match after(probe, h, &here) {
            Some(there) if is_straight(probe, &there) => break there,
            _ if h.abs() < SHRINK * shortest => return None,
            _ => h = (t + h / SHRINK) - t,
        }
    };

    let step: Vec<f64> = there.iter().zip(&here).map(|(there, here)| there - here).collect();
    let mut sizes = step.clone();
    for k in solved_for(probe) {
        let tolerance = probe.tolerance(k % n, here[k % n]);
        sizes[k] = step[k].abs() + 2.0 * if k < n { tolerance } else { 1e-6 * tolerance / h.abs() };
    }
    let share = |probe: &Probe<'_>, a: &[f64], b: &[f64]| {
        solved_for(probe).map(|k| (a[k] - b[k]).abs() / sizes[k]).fold(0.0, f64::max)
    };
    // A leap that is too short to be bisected is judged together with the way to it.
    let from = h - (f64::from(4 << BISECTIONS) * least_step(t)).max(h.abs()).copysign(h);
    let before = if from == 0.0 { here.clone() } else { after(probe, from, &here)? };
    let whole = share(probe, &before, &there);
    let mut ends = [(from, before), (h, there)];
    for _ in 0..BISECTIONS {
        let half = ends[0].0.midpoint(ends[1].0);
        let middle = after(probe, half, &ends[1].1)?;
        let is_early = share(probe, &ends[0].1, &middle) > share(probe, &middle, &ends[1].1);
        ends[usize::from(is_early)] = (half, middle);
    }
    let is_continuous = share(probe, &ends[0].1, &ends[1].1) <= 0.5 * whole.max(1.0);
    let z = step[..n].iter().map(|change| change / h).collect();
    (is_continuous && !is_near_fold(probe, t, &here, &step)).then_some(Leap { end: t + h, z })
}
