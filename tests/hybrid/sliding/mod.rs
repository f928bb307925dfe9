//! Where a switch drives the solution back from both sides, it slides. All values are closed forms.
//!
//! Equations of run-time size share one compiled solver, so most of these are written that way.

mod features;
mod forms;
mod sensitivities;
mod several;
mod surfaces;

use crate::common::{distance, grid};
use iode::methods::{Bdf, Radau};
use iode::{Equation, Ivp, Solution};

/// Holds `solve()`, `Radau` and `Bdf` to the `exact` solution, at a loose and a tight tolerance.
#[track_caller]
fn check<E: Equation<State = Vec<f64>>>(
    ivp: impl Fn() -> Ivp<'static, E>,
    exact: impl Fn(f64) -> Vec<f64>,
) -> Solution<Vec<f64>> {
    let mut last = None;
    for tolerance in [1e-4, 1e-9] {
        let ivp = || ivp().rtol(tolerance).atol(tolerance).max_steps(3000);
        for result in
            [ivp().solve_with(Bdf::default()), ivp().solve_with(Radau::default()), ivp().solve()]
        {
            let solution = last.insert(result.unwrap());
            assert!(solution.stats().sliding_steps > 0, "{solution}");
            for t in grid(0.0, solution.final_time(), 97).skip(1) {
                let (found, exact) = (solution.at(t).unwrap(), exact(t));
                let size = exact.iter().fold(1.0, |size, y| y.abs().max(size));
                let error = distance(&found, &exact) / size;
                assert!(error < 30.0 * tolerance, "{found:?} for {exact:?} at {t}: {solution}");
            }
        }
    }
    last.unwrap()
}

/// The time since `start`, or zero before it.
fn since(start: f64, t: f64) -> f64 {
    (t - start).max(0.0)
}
