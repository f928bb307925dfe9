//! Starts on the singular point of `y' = M y / (t - t0) + f(t, y)`, in whatever form that is written.
//!
//! If `M y0 = 0` and each eigenvalue of `M` is zero or has a negative real part, one smooth solution
//! leaves the point (de Hoog and Weiss, *The application of linear multistep methods to singular
//! initial value problems*, 1977).

mod flat;
mod leap;
mod limit;
mod residue;
mod stages;

pub use flat::is_near_fold;
pub(super) use flat::{has_slid_off_fold, start_beside};
pub use leap::{Leap, over_vertical_tangent};
pub use residue::{NEGLIGIBLE, limit_of_entry};
pub use stages::collocate;

use super::search::{ambiguous, guesses, nudged};
use super::stages::{Stages, weakest_equation};
use super::{Occasion, Start};
use crate::error::{Error, ErrorKind, Exact, Rounded};
use crate::system::{Class, Probe, SingularStart, first_not_finite, not_finite};
use limit::{Approach, Limit, NoLimit, RUNG_RATIO};

/// Slopes that agree to this share are the same; limits are less accurate than regular slopes.
const SAME_SLOPE: f64 = 1e-5;

/// How an equation is singular at one time.
#[derive(Clone, Copy)]
struct Singularity {
    equation: usize,
    /// It is not finite there. Otherwise it has been multiplied out, and its slope drops out.
    pole: bool,
}

/// The start of a span from `t` to `end`; none unless `t` is a singular point.
pub(super) fn start(
    probe: &mut Probe<'_>,
    (t, end): (f64, f64),
    y: &[f64],
    z: &[f64],
    occasion: Occasion,
) -> Option<Result<Start, Error>> {
    let singularity = singularity(probe, (t, end), y, z)?;
    let approach = Approach::new(probe, t, y, end);
    let leap = leap::from_infinite_rate(probe, (t, approach.middle()), y, z, occasion);
    Some(leap.unwrap_or_else(|| leave(probe, &approach, singularity, z, occasion)))
}

/// The error for steps that are stuck at `t`, if they were about to reach a singular point at `end`.
/// They came from `origin`, and the last one tried had the size `h`.
pub fn ends_span(
    probe: &mut Probe<'_>,
    [origin, t, end]: [f64; 3],
    h: f64,
    y: &[f64],
    z: &[f64],
) -> Option<Error> {
    if !end.is_finite() || (end - t).abs() > h.max(1e-6 * (end - origin).abs()) {
        return None;
    }
    // The slope may have overflowed on the way there.
    let z: Vec<f64> = z.iter().map(|&z| if z.is_finite() { z } else { 0.0 }).collect();
    let equation =
        probe.structure.equations.name(singularity(probe, (end, origin), y, &z)?.equation);
    Some(Error::new(
        ErrorKind::SingularPoint,
        format!("singular point: {equation} is singular at the end of the span, {}", Exact(end)),
        "start there and solve in the other direction, or end the span a little before it",
    ))
}

/// What is amiss at the time `t`, if nothing is a moment nearer to `towards` with the same state.
fn singularity(
    probe: &mut Probe<'_>,
    (t, towards): (f64, f64),
    y: &[f64],
    z: &[f64],
) -> Option<Singularity> {
    if probe.structure.autonomous {
        return None;
    }
    let beside = t + Approach::new(probe, t, y, towards).middle();
    let z = [nudged(z, 1e-3), nudged(z, -1e-3)]
        .into_iter()
        .find(|z| first_not_finite(&probe.residual(beside, y, z)).is_none())?;
    if let Some(equation) = first_not_finite(&probe.residual(t, y, &z)) {
        return Some(Singularity { equation, pole: true });
    }
    let mut is_regular = |t| Stages::new(probe.structure, t, false).is_regular(probe, y, &z);
    (!is_regular(t) && is_regular(beside))
        .then(|| Singularity { equation: weakest_equation(probe, t, y, &z).0, pole: false })
}

fn leave(
    probe: &mut Probe<'_>,
    approach: &Approach<'_>,
    singularity: Singularity,
    guess: &[f64],
    occasion: Occasion,
) -> Result<Start, Error> {
    if !probe.structure.looks_ordinary() {
        return Err(singularity.error(
            probe,
            "and a system with algebraic equations cannot start on such a point",
            "eliminate the algebraic variables, or start a little way from here",
        ));
    }
    // The residue takes up to six matrices at once.
    crate::memory::DENSE.afford(guess.len(), 6 * size_of_val(guess))?;
    let mut limits = limits(probe, approach, guess)
        .map_err(|why| explain(probe, approach, singularity, guess, why))?;
    let start =
        |z, singular| Start { singular, ..Start::of(approach.y.to_vec(), z, Class::Ordinary) };
    if limits.len() > 1 && occasion == (Occasion::Start { slope_given: false }) {
        return Err(ambiguous(probe, limits.into_iter().map(|l| start(l.z, None)).collect()));
    }
    let distance = |z: &[f64]| z.iter().zip(guess).map(|(z, g)| (z - g).powi(2)).sum::<f64>();
    limits.sort_by(|a, b| distance(&a.z).total_cmp(&distance(&b.z)));
    let Limit { z, offsets, first_step } = limits.swap_remove(0);
    let eigenvalues = residue::spectrum(probe, approach, offsets, &z, &z)?
        .ok_or_else(|| singularity.no_slope(probe))?;
    let equation = singularity.equation;
    Ok(start(z, Some(SingularStart { eigenvalues, equation, first_step, offsets })))
}

/// Every limit of the slope that is found; at least one.
fn limits(
    probe: &mut Probe<'_>,
    approach: &Approach<'_>,
    guess: &[f64],
) -> Result<Vec<Limit>, NoLimit> {
    let same = |a: &[f64], b: &[f64]| {
        (0..a.len()).all(|j| (a[j] - b[j]).abs() <= SAME_SLOPE * (a[j].abs() + approach.floors[j]))
    };
    let mut seeds = Vec::from_iter(approach.slope(probe, approach.middle(), guess));
    let linear = probe.structure.linear_in_z;
    let is_only = |z: &Vec<f64>| !approach.is_curved(probe, z, &nudged(z, 0.5));
    if !(linear && seeds.first().is_some_and(is_only)) {
        for guess in guesses(guess, vec![1.0; guess.len()]) {
            let seed = approach.slope(probe, approach.middle(), &guess);
            seeds.extend(seed.filter(|seed| !seeds.iter().any(|known| same(known, seed))));
        }
    }
    let (mut limits, mut failure) = (Vec::<Limit>::new(), NoLimit::Lost);
    for seed in seeds.iter().rev() {
        match approach.limit(probe, seed) {
            Ok(limit) if limits.iter().any(|known| same(&known.z, &limit.z)) => {}
            Ok(limit) => limits.push(limit),
            Err(NoLimit::Lost) => {}
            Err(diverges) => failure = diverges,
        }
    }
    if limits.is_empty() { Err(failure) } else { Ok(limits) }
}

/// Blames `M` for a slope without a limit if it can, since then no other state would help.
fn explain(
    probe: &mut Probe<'_>,
    approach: &Approach<'_>,
    singularity: Singularity,
    guess: &[f64],
    why: NoLimit,
) -> Error {
    let offsets = [RUNG_RATIO * approach.middle(), approach.middle()];
    let (rest, z) = (vec![0.0; guess.len()], nudged(guess, 1e-3));
    if probe.structure.linear_in_z
        && let Err(error) = residue::spectrum(probe, approach, offsets, &rest, &z)
    {
        return error;
    }
    let NoLimit::Diverges { unknown, pole } = why else {
        let nearer = probe.residual(approach.t + approach.offset(1e-15), approach.y, &z);
        return match first_not_finite(&nearer) {
            Some(equation) if singularity.pole => not_finite(probe.structure, equation),
            _ => singularity.no_slope(probe),
        };
    };
    let (name, value) = (probe.structure.variables.name(unknown), Rounded(approach.y[unknown]));
    if pole {
        singularity.error(
            probe,
            &format!("and no bounded solution starts from `{name}` = {value}"),
            "give a state at which the singular terms cancel (M y = 0 in y' = M y / (t - t0) + f), or start a little way from here",
        )
    } else {
        singularity.error(
            probe,
            &format!("and the slope of `{name}` has no finite limit"),
            "change the independent variable so that it has, or start a little way from here",
        )
    }
}

impl Singularity {
    fn error(self, probe: &Probe<'_>, consequence: &str, remedy: &str) -> Error {
        let equation = probe.structure.equations.name(self.equation);
        let cause = format!("singular point: {equation} is singular here, {consequence}");
        Error::new(ErrorKind::SingularPoint, cause, remedy)
    }

    fn no_slope(self, probe: &Probe<'_>) -> Error {
        self.error(
            probe,
            "and no slope was found with which a solution could leave",
            "check the state, give a guess with `slope`, or start a little way from here",
        )
    }
}
