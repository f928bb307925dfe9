//! Infinite slopes that are harmless: root laws, vertical tangents and rates that start infinite.

#[path = "../common/mod.rs"]
mod common;

mod rates;
mod roots;
mod tangents;

use common::adaptive::Ways;
use iode::{Equation, Ivp, State};

/// Pairs of `rtol` and `atol`.
const TOLERANCES: [(f64, f64); 4] = [(1e-2, 1e-5), (1e-6, 1e-9), (1e-8, 1e-8), (1e-10, 1e-13)];
/// A crawl takes many times as many.
const FEW_STEPS: usize = 3000;

fn within<E: Equation>(ivp: Ivp<'static, E>, (rtol, atol): (f64, f64)) -> Ivp<'static, E> {
    ivp.rtol(rtol).atol(atol).max_steps(FEW_STEPS)
}

/// Checks component `j` at the end, to 30 tolerances of a value of the size 1.
#[track_caller]
fn assert_ends<S>(ways: Ways<'_, S>, j: usize, exact: f64, rtol: f64)
where
    S: State + std::ops::Index<usize, Output = f64>,
{
    for answer in ways.solutions() {
        common::assert_near(answer.final_state()[j], exact, 30.0 * rtol * exact.abs().max(1.0));
    }
}
