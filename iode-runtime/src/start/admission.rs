//! Tells a state that misses its constraints by a solver's own errors from one that is wrong.
//!
//! The steps hold a constraint only to the tolerances at their ends, which may be far above those
//! of a point between them, and its time derivative only to that over their size. Neither is known
//! at a start, but no step is much shorter or longer than the time in which the constraint bends.

use super::stages::{Rejection, Stages, row_entries};
use crate::system::Probe;

/// A distance of this many tolerances is no error of a step.
pub const FAR: f64 = 20.0;
/// A constraint has bent once its residual along the jet is this share of its terms.
const BENT: f64 = 0.1;
/// About how many steps that takes.
const STEPS_IN_A_BEND: f64 = 10.0;
/// The bend is looked for among the powers of 4 up to this exponent, on both sides of 1.
const FARTHEST: i32 = 60;

/// A constraint, or a time derivative of it, that the given state has missed.
#[derive(Clone, Copy)]
pub struct Miss {
    pub rejection: Rejection,
    /// In tolerances at that very point.
    pub excess: f64,
}

/// The first of the `misses` that no solve can have made. The `jet` holds the consistent state
/// nearest to the `given` one, with its derivatives.
pub fn refusal(
    probe: &mut Probe<'_>,
    stages: &Stages,
    given: &[f64],
    jet: &[Vec<f64>],
    misses: &[Miss],
) -> Option<Rejection> {
    let has_stayed = |j: usize| {
        stages.algebraic[j] || (jet[0][j] - given[j]).abs() <= FAR * probe.tolerance(j, given[j])
    };
    if misses.is_empty() || (0..given.len()).all(has_stayed) {
        return None;
    }
    let mut allowed = vec![None; misses.len()];
    let jacobians = probe.jacobians(stages.t, &jet[0], &jet[1]);
    for reach in (-FARTHEST..=FARTHEST).map(|exponent| 4f64.powi(exponent)) {
        if !allowed.contains(&None) {
            break;
        }
        let y = follow(jet, reach);
        let residual = probe.residual(stages.t + reach, &y, &follow(&jet[1..], reach));
        for (Miss { rejection, .. }, allowed) in misses.iter().zip(&mut allowed) {
            let (mut size, mut tolerance) = (0.0, 0.0);
            for (j, _, entry) in row_entries(probe.structure, &jacobians, rejection.equation)
                .filter(|entry| entry.1 == 0)
            {
                size += entry.abs() * (y[j].abs() + probe.floor(j));
                tolerance += entry.abs() * probe.tolerance(j, y[j]);
            }
            if allowed.is_none() && residual[rejection.equation].abs() >= BENT * size {
                *allowed =
                    Some(FAR * tolerance * (STEPS_IN_A_BEND / reach).powi(rejection.order as i32));
            }
        }
    }
    let is_refused = |(miss, allowed): &(&Miss, Option<f64>)| {
        allowed.is_none_or(|allowed| miss.rejection.size() > allowed)
    };
    misses.iter().zip(allowed).find(is_refused).map(|(miss, _)| miss.rejection)
}

/// The Taylor polynomial of the `jet`.
fn follow(jet: &[Vec<f64>], time: f64) -> Vec<f64> {
    let value = |j: usize| {
        let terms = jet.iter().enumerate().rev();
        terms.fold(0.0, |sum, (order, values)| values[j] + sum * time / (order + 1) as f64)
    };
    (0..jet[0].len()).map(value).collect()
}
