//! Tries other guesses: for a start that the user's guess does not reach, and for all the slopes of
//! an equation that is nonlinear in them.

use super::stages::Stages;
use super::{Occasion, Setback, Start, from_guess};
use crate::error::{Error, ErrorKind, Rounded};
use crate::system::Probe;

/// Multiples of an unknown's scale: near it first, where most roots lie, and then far to both sides.
const MAGNITUDES: [f64; 12] = [1.0, 0.1, 10.0, 0.4, 2.5, 1e-2, 1e2, 1e-3, 1e3, 1e-6, 1e5, 1e8];
/// Guesses whose components differ in sign and size, for systems.
const MIXED_GUESSES: usize = 16;
/// Slopes that agree to this share are the same: a double root is found to little more.
const SAME_SLOPE: f64 = 1e-6;
/// More would not fit a message.
const MAX_LISTED: usize = 8;

/// The start, or what came of the best guess. The error is for several slopes.
pub fn find(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
    occasion: Occasion,
) -> Result<Result<Start, Setback>, Error> {
    let linear = probe.structure.linear_in_z;
    let unguessed = occasion == Occasion::Start { slope_given: false };
    let sizes: Vec<f64> = (0..y.len()).map(|j| y[j].abs() + probe.floor(j)).collect();
    let rates = sizes.iter().map(|size| size / stages.duration).collect();
    let mut search = Search { starts: Vec::new(), setback: None, sizes, rates };
    match from_guess(probe, stages, y, z) {
        Ok(start) if linear || (start.direct && !unguessed) => return Ok(Ok(start)),
        result if occasion == Occasion::Drift => return Ok(result),
        result => search.add(probe, result),
    }
    if !linear {
        search.vary_slope(probe, stages, y, z);
    }
    if search.starts.is_empty() && stages.algebraic.contains(&true) {
        search.vary_algebraic(probe, stages, y, z);
    }
    if search.starts.len() > 1 {
        search.drop_near_misses(probe, stages.t);
    }
    if unguessed && search.starts.len() > 1 {
        return Err(ambiguous(probe, search.starts));
    }
    let distance = |start: &Start| -> f64 {
        let differential = (0..z.len()).filter(|&j| !stages.algebraic[j]);
        differential.map(|j| ((start.z[j] - z[j]) / search.rates[j]).powi(2)).sum()
    };
    let nearest = search.starts.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    Ok(nearest.ok_or_else(|| {
        search.setback.unwrap_or_else(|| Setback::Undetermined { y: y.to_vec(), z: z.to_vec() })
    }))
}

struct Search {
    /// Those with different slopes.
    starts: Vec<Start>,
    /// The most telling of the failures.
    setback: Option<Setback>,
    /// The scale of each unknown, and the slope that would change it by that much over the span.
    sizes: Vec<f64>,
    rates: Vec<f64>,
}

impl Search {
    fn vary_slope(&mut self, probe: &mut Probe<'_>, stages: &Stages, y: &[f64], z: &[f64]) {
        // A slope that has been found tells the scale better than the span does.
        let found = self.starts.first().map_or(z, |start| &start.z);
        let scales: Vec<f64> =
            found.iter().zip(&self.rates).map(|(z, rate)| z.abs() + rate).collect();
        for guess in guesses(z, scales) {
            let result = from_guess(probe, stages, y, &guess);
            self.add(probe, result);
        }
        // Newton from outside stops at the outer two of a cluster of roots.
        let found: Vec<Vec<f64>> =
            self.starts.iter().take(MAX_LISTED).map(|start| start.z.clone()).collect();
        for (index, a) in found.iter().enumerate() {
            for b in &found[..index] {
                let middle: Vec<f64> = a.iter().zip(b).map(|(a, b)| 0.5 * (a + b)).collect();
                let result = from_guess(probe, stages, y, &middle);
                self.add(probe, result);
            }
        }
    }

    fn vary_algebraic(&mut self, probe: &mut Probe<'_>, stages: &Stages, y: &[f64], z: &[f64]) {
        for (mut guess, slope) in guesses(y, self.sizes.clone()).zip(guesses(z, self.rates.clone()))
        {
            (0..y.len()).filter(|&j| !stages.algebraic[j]).for_each(|j| guess[j] = y[j]);
            match from_guess(
                probe,
                stages,
                &guess,
                if probe.structure.linear_in_z { z } else { &slope },
            ) {
                Ok(start) if !probe.structure.linear_in_z => {
                    let y = start.y.clone();
                    self.starts.push(start);
                    return self.vary_slope(probe, stages, &y, z);
                }
                Ok(start) => return self.starts.push(start),
                failure => self.add(probe, failure),
            }
        }
    }

    /// Far up an exponential, any residual is within the tolerance of the slope.
    fn drop_near_misses(&mut self, probe: &mut Probe<'_>, t: f64) {
        let is_root = |Start { y, z, .. }: &mut Start| {
            let (residual, jacobians) = (probe.residual(t, y, z), probe.jacobians(t, y, z));
            let mut terms = vec![0.0; y.len()];
            jacobians
                .y_entries(probe.structure)
                .for_each(|(i, j, f_y)| terms[i] += f_y.abs() * self.sizes[j]);
            jacobians
                .z_entries(probe.structure)
                .for_each(|(i, j, f_z)| terms[i] += (f_z * z[j]).abs());
            (0..y.len()).all(|i| residual[i].abs() <= SAME_SLOPE * terms[i])
        };
        let roots: Vec<Start> = self.starts.extract_if(.., is_root).collect();
        if !roots.is_empty() {
            self.starts = roots;
        }
    }

    fn add(&mut self, probe: &Probe<'_>, result: Result<Start, Setback>) {
        let remaining = |setback: &Setback| match setback {
            Setback::Rejected(rejection) => rejection.size(),
            Setback::Undetermined { .. } => 0.0,
        };
        match result {
            Ok(start) => {
                let same = |other: &Start| {
                    probe.structure.f_z_pattern.iter().all(|&(_, j)| {
                        let (a, b) = (start.z[j], other.z[j]);
                        (a - b).abs() <= SAME_SLOPE * (a.abs() + self.rates[j])
                    })
                };
                if !self.starts.iter().any(same) {
                    self.starts.push(start);
                }
            }
            Err(setback)
                if self
                    .setback
                    .as_ref()
                    .is_none_or(|best| remaining(&setback) < remaining(best)) =>
            {
                self.setback = Some(setback);
            }
            Err(_) => {}
        }
    }
}

/// Guesses beside the given one, then on both sides of zero at many multiples of the `scales`.
pub fn guesses(given: &[f64], scales: Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
    let n = given.len();
    let unscaled: Vec<f64> = given.iter().zip(&scales).map(|(x, scale)| x / scale).collect();
    let beside = [0.01, -0.01, 0.3, -0.3].map(|share| nudged(&unscaled, share));
    let uniform = MAGNITUDES.into_iter().flat_map(|size| [size, -size]).chain([0.0]);
    let mixed = (0..if n > 1 { MIXED_GUESSES } else { 0 }).map(move |round| {
        let size = |j: usize| MAGNITUDES[round % 5] * 4.0 * (scatter(round * n + j) - 0.5);
        (0..n).map(size).collect()
    });
    let all = beside.into_iter().chain(uniform.map(move |value| vec![value; n])).chain(mixed);
    all.map(move |guess| guess.iter().zip(&scales).map(|(x, scale)| x * scale).collect())
}

/// Each value moved by about `share` of its size, no two alike.
pub fn nudged(values: &[f64], share: f64) -> Vec<f64> {
    let size = |value: f64| if value == 0.0 { 1.0 } else { value.abs() };
    let nudge = |(j, &value): (usize, &f64)| value + share * (0.5 + scatter(j)) * size(value);
    values.iter().enumerate().map(nudge).collect()
}

/// An irregular but repeatable number between 0 and 1.
pub fn scatter(index: usize) -> f64 {
    ((index + 1) as f64).powi(2).mul_add(std::f64::consts::SQRT_2, 0.1).fract()
}

pub fn ambiguous(probe: &Probe<'_>, starts: Vec<Start>) -> Error {
    let first = if probe.structure.second_order { probe.size() / 2 } else { 0 };
    let mut slopes: Vec<&[f64]> = starts.iter().map(|start| &start.z[first..]).collect();
    let size = |slope: &[f64]| slope.iter().map(|z| z.abs()).sum::<f64>();
    slopes.sort_by(|a, b| size(a).total_cmp(&size(b)));
    let more = if slopes.len() > MAX_LISTED { ", and more" } else { "" };
    slopes.truncate(MAX_LISTED);
    slopes.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let largest = slopes.iter().map(|slope| size(slope)).fold(0.0, f64::max);
    let show = |slope: &&[f64]| {
        let tidy = |&z: &f64| Rounded(if z.abs() < 1e-14 * largest { 0.0 } else { z }).to_string();
        let components = slope.iter().map(tidy).collect::<Vec<_>>().join(", ");
        if slope.len() > 1 { format!("[{components}]") } else { components }
    };
    let list = slopes.iter().map(show).collect::<Vec<_>>().join(", ");
    Error::new(
        ErrorKind::AmbiguousSlope,
        format!("several slopes: the equation is satisfied by {list}{more}"),
        "choose one with `.slope(..)`",
    )
}
