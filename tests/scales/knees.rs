//! A step may begin and end on the stiff side of a knee, and must still see the other side between.

use crate::common::adaptive::*;
use crate::common::grid;
use iode::{Ivp, implicit_ode};

/// A peak detector whose diode is a smooth knee with the conductance `k`.
#[implicit_ode]
fn detector(t: f64, v: f64, #[param] k: f64) -> f64 {
    let drop = k * (t.sin() + 1.2 - v);
    0.5 * (drop + (drop * drop + 1e-6).sqrt()) - 0.5 * v
}

#[test]
fn no_step_passes_a_whole_off_phase() {
    // An ideal diode holds the larger of the source and what the leak has left.
    let mut ideal = vec![1.2f64];
    for t in (1..=200_000).map(|k| f64::from(k) * 1e-4) {
        ideal.push((ideal[ideal.len() - 1] * (-0.5e-4f64).exp()).max(t.sin() + 1.2));
    }
    for (k, rtol) in [(1e9, 1e-5), (1e12, 1e-2), (1e12, 1e-5)] {
        let ivp =
            || Ivp::new(Detector { k }, (0.0, 20.0), 1.2).rtol(rtol).atol(rtol).max_steps(1000);
        for answer in three_ways(ivp).solutions() {
            let Some(solution) = answer.trajectory() else { continue };
            let errors = grid(0.0, 20.0, 200)
                .map(|t| (t, solution.at(t).unwrap() - ideal[(t * 1e4).round() as usize]));
            let (t, error) = errors.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
            assert!(error.abs() < 30.0 * rtol, "off by {error} at {t} for {k:e} and {rtol:e}");
        }
    }
}
