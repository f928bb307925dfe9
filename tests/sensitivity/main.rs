//! Sensitivities, against closed forms and against differences of tight solves.

#[path = "../common/mod.rs"]
mod common;

mod constraints;
mod forms;
mod jumps;
mod kinetics;
mod loops;
mod requests;
mod singular;
mod stiff;

use iode::nalgebra::DMatrix;
use iode::{Equation, Ivp, Solution};

const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];

/// Asserts that each entry is within 100 tolerances of `exact`, which is given row by row.
#[track_caller]
fn assert_agrees(matrix: &DMatrix<f64>, exact: &[f64], rtol: f64, atol: f64) {
    assert_eq!(matrix.len(), exact.len());
    for (value, exact_entry) in matrix.transpose().iter().zip(exact) {
        let bound = 100.0 * (atol + rtol * exact_entry.abs());
        assert!((value - exact_entry).abs() <= bound, "{matrix:?} is not {exact:?} at {rtol:e}");
    }
}

/// `dy_dp` and `dy_dy0` side by side.
fn both<S: iode::State>(solution: &Solution<S>, t: f64) -> DMatrix<f64> {
    let (dy_dp, dy_dy0) = (solution.dy_dp(t).unwrap(), solution.dy_dy0(t).unwrap());
    let columns: Vec<_> = dy_dp.column_iter().chain(dy_dy0.column_iter()).collect();
    DMatrix::from_columns(&columns)
}

/// The derivative of `function` at 0, by central differences of order 6.
fn differences(function: impl Fn(f64) -> Vec<f64>, h: f64) -> Vec<f64> {
    let mut sum = Vec::new();
    for (k, weight) in [(1.0, 0.75), (2.0, -0.15), (3.0, 1.0 / 60.0)] {
        let (above, below) = (function(k * h), function(-k * h));
        sum.resize(above.len(), 0.0);
        for (sum, (a, b)) in sum.iter_mut().zip(above.iter().zip(below)) {
            *sum += weight * (a - b) / h;
        }
    }
    sum
}

/// Checks both matrices at each tolerance and at each of `times`. `exact` is the solution as a
/// function of the time, and of the parameters followed by the initial state, which are `inputs`.
#[track_caller]
fn check<E: Equation, const N: usize, const M: usize>(
    problem: impl Fn() -> Ivp<'static, E>,
    times: &[f64],
    inputs: [f64; M],
    exact: impl Fn(f64, [f64; M]) -> [f64; N],
) {
    for tolerance in TOLERANCES {
        let solution =
            problem().rtol(tolerance).atol(tolerance).with_sensitivities().solve().unwrap();
        for &t in times {
            let column = |k: usize| {
                let moved = |h| std::array::from_fn(|i| inputs[i] + if i == k { h } else { 0.0 });
                differences(|h| exact(t, moved(h)).to_vec(), 1e-3)
            };
            let exact = DMatrix::from_iterator(N, M, (0..M).flat_map(column)).transpose();
            assert_agrees(&both(&solution, t), exact.as_slice(), tolerance, tolerance);
        }
    }
}
