//! Random equations that are built around their solutions, in random units and both directions.
//!
//! Each draws its state towards a *course* with waves and a ramp. The pull is monotone, so errors fade
//! and the error at any time is a few tolerances.

use crate::common::adaptive::{Case, three_ways};
use crate::common::grid;
use iode::{Ivp, differentiable, implicit_ode};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The value and the slope of `2 + height sin(pace s + phase)`, plus a ramp that rises by 1.
#[differentiable]
fn course(s: f64, [height, pace, phase, onset, width]: [f64; 5]) -> [f64; 2] {
    let ramp = ((s - onset) / width).clamp(0.0, 1.0);
    let rise = if s > onset && s < onset + width { 1.0 / width } else { 0.0 };
    let angle = pace * s + phase;
    [2.0 + height * angle.sin() + ramp, height * pace * angle.cos() + rise]
}

/// Damping at two rates, of which the first is cubic and the second has a corner, and a rotation.
#[differentiable]
fn pull([a, b]: [f64; 2], [first, second, turn, knee]: [f64; 4]) -> [f64; 2] {
    [first * (a + 0.1 * a.powi(3)) + turn * b, second * (b + (b - knee).max(0.0)) - turn * a]
}

/// The units are those of the time, which is negative backward, of each state and of the equations.
#[implicit_ode]
fn explicit(
    t: f64,
    y: [f64; 2],
    #[param] units: [f64; 4],
    #[param] first: [f64; 5],
    #[param] second: [f64; 5],
    #[param] rates: [f64; 4],
) -> [f64; 2] {
    let ([p, dp], [q, dq]) = (course(t / units[0], first), course(t / units[0], second));
    let (here, there) = (pull([y[0] / units[1], y[1] / units[2]], rates), pull([p, q], rates));
    [
        (dp + there[0] - here[0]) * units[1] / units[0],
        (dq + there[1] - here[1]) * units[2] / units[0],
    ]
}

/// Nonlinear in a slope, and with a mass that depends on the state.
#[implicit_ode(residual)]
fn implicit(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] units: [f64; 4],
    #[param] first: [f64; 5],
    #[param] second: [f64; 5],
    #[param] rates: [f64; 4],
) -> [f64; 2] {
    let ([p, dp], [q, dq]) = (course(t / units[0], first), course(t / units[0], second));
    let (a, b) = (y[0] / units[1], y[1] / units[2]);
    let (da, db) = (z[0] * units[0] / units[1] - dp, z[1] * units[0] / units[2] - dq);
    let (here, there) = (pull([a, b], rates), pull([p, q], rates));
    [
        units[3] * ((2.0 + b.sin()) * da + 0.3 * db + here[0] - there[0]),
        0.3 * da + db + 0.5 * db.tanh() + here[1] - there[1],
    ]
}

#[implicit_ode(residual)]
fn algebraic(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] units: [f64; 4],
    #[param] first: [f64; 5],
    #[param] second: [f64; 5],
    #[param] rates: [f64; 4],
) -> [f64; 2] {
    let ([p, dp], [q, _]) = (course(t / units[0], first), course(t / units[0], second));
    let (here, there) = (pull([y[0] / units[1], y[1] / units[2]], rates), pull([p, q], rates));
    [z[0] * units[0] / units[1] - dp + here[0] - there[0], units[3] * (here[1] - there[1])]
}

#[derive(Clone, Copy, Debug)]
struct Draw {
    units: [f64; 4],
    first: [f64; 5],
    second: [f64; 5],
    rates: [f64; 4],
    rtol: f64,
}

/// The length of the span, in its unit.
const LENGTH: f64 = 5.0;

fn power(exponents: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    exponents.prop_map(|exponent| 10f64.powf(exponent))
}

fn courses() -> impl Strategy<Value = [f64; 5]> {
    (0.0..1.0, 0.1..5.0, 0.0..6.3, 0.0..LENGTH, power(-3.0..0.5)).prop_map(Into::into)
}

prop_compose! {
    fn draws()(
        units in (power(-6.0..6.0), power(-6.0..6.0), power(-6.0..6.0), power(-6.0..6.0)),
        backward in any::<bool>(),
        first in courses(),
        second in courses(),
        rates in (power(0.0..5.0), power(0.0..5.0), -3.0..3.0, 1.0..4.0),
        rtol in power(-10.0..-3.0),
    ) -> Draw {
        let mut units: [f64; 4] = units.into();
        units[0] *= if backward { -1.0 } else { 1.0 };
        Draw { units, first, second, rates: rates.into(), rtol }
    }
}

fn check<E: Case<State = [f64; 2]> + Copy>(equation: E, draw: Draw) {
    let Draw { units: [time, a, b, _], first, second, rtol, .. } = draw;
    let exact = |t: f64| [a * course(t / time, first)[0], b * course(t / time, second)[0]];
    let ivp = || {
        Ivp::new(equation, (0.0, LENGTH * time), exact(0.0))
            .rtol(rtol)
            .atol_each([a * rtol, b * rtol])
    };
    for solution in three_ways(ivp).solutions() {
        let stored = solution.times().iter().copied().zip(solution.states().iter().copied());
        let between = grid(0.0, LENGTH * time, 13).map(|t| (t, solution.at(t).unwrap()));
        for (t, state) in stored.chain(between) {
            for ((y, exact), unit) in state.into_iter().zip(exact(t)).zip([a, b]) {
                let tolerances = (y - exact).abs() / (rtol * (unit + exact));
                assert!(tolerances <= 10.0, "{tolerances} tolerances off at {t} in {equation:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1970), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn explicit_equations_meet_the_tolerance(draw @ Draw { units, first, second, rates, .. } in draws()) {
        check(Explicit { units, first, second, rates }, draw);
    }

    #[test]
    fn implicit_equations_meet_the_tolerance(draw @ Draw { units, first, second, rates, .. } in draws()) {
        check(Implicit { units, first, second, rates }, draw);
    }

    #[test]
    fn algebraic_equations_meet_the_tolerance(draw @ Draw { units, first, second, rates, .. } in draws()) {
        check(Algebraic { units, first, second, rates }, draw);
    }
}
