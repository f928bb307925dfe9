//! Algebraic variables that are unique and continuous, but have no finite slope at some point.

use super::roots::QUARTER;
use super::{TOLERANCES, assert_ends, within};
use crate::common::adaptive::{NEED_SLOPES, every_way, three_ways};
use crate::common::assert_near;
use iode::{ErrorKind, Ivp, implicit_ode};
use std::f64::consts::PI;

/// A flow `q` under the head `a - b + tide cos t` moves the levels by `drain` and by 1.
#[implicit_ode]
fn pipe(
    t: f64,
    [a, b, q]: [f64; 3],
    z: [f64; 3],
    #[param] drain: f64,
    #[param] tide: f64,
) -> [bool; 3] {
    [z[0] == -drain * q, z[1] == q, q * q.abs() == drain * (a - b) + tide * t.cos()]
}

#[test]
fn a_flow_reverses_and_comes_to_rest() {
    for tolerances in TOLERANCES {
        let ivp = |drain, tide, end, start: [f64; 3]| {
            move || within(Ivp::new(Pipe { drain, tide }, (0.0, end), start), tolerances)
        };
        assert_ends(three_ways(ivp(0.0, 1.0, 2.5 * PI, [0.0, 0.0, 1.0])), 1, QUARTER, tolerances.0);
        assert_ends(three_ways(ivp(0.0, 1.0, -2.5 * PI, [0.0; 3])), 1, -QUARTER, tolerances.0);
        assert_ends(three_ways(ivp(1.0, 0.0, 1e3, [2.0, 1.0, 1.0])), 1, 1.5, tolerances.0);
        assert_ends(three_ways(ivp(1.0, 0.0, 1e3, [1.0, 1.0, 0.0])), 1, 1.0, tolerances.0);
    }
}

/// The state is a clock that runs down, a flow by one of many laws, and the integral of that.
#[implicit_ode(residual)]
fn flow(t: f64, y: &[f64], z: &[f64], #[param] law: usize) -> Vec<f64> {
    let (clock, q, total) = (y[0], y[1], y[2]);
    let drop = 2.0 * t.sin() - total;
    let miss = match law {
        0 => q * q * q - t,
        1 => q - clock.cbrt(),
        2 => q - (1.0 - t).sqrt(),
        3 => q * q.abs() - t.sin().max(0.0),
        4 => q * q.abs().powf(0.852) - t.cos(),
        5 if drop > 0.0 => q * q.abs() - drop,
        5 => q,
        6 => q - drop.max(0.0).sqrt(),
        7 => q * q - clock,
        8 => q * q * q - q - clock,
        9 => q * q - t,
        _ => q * clock - 1.0,
    };
    let leak = if law == 5 || law == 6 { 0.2 * total } else { 0.0 };
    vec![z[0] + 1.0, miss, z[2] - q + leak]
}

fn by(
    law: usize,
    start: [f64; 3],
    end: f64,
    tolerances: (f64, f64),
) -> impl Fn() -> Ivp<'static, Flow> {
    move || within(Ivp::new(Flow { law }, (0.0, end), start.to_vec()), tolerances)
}

#[test]
fn the_solve_starts_on_it_passes_it_and_ends_on_it() {
    let cases = [
        (0, [0.0; 3], 1.0, 0.75),
        (1, [1.0, 1.0, 0.0], 3.0, 0.75 * (1.0 - 2.0 * 2f64.cbrt())),
        (2, [0.0, 1.0, 0.0], 1.0, 2.0 / 3.0),
        (3, [0.0; 3], 3.5 * PI, 4.0 * QUARTER),
        (4, [0.0, 1.0, 0.0], 3.0 * PI, 0.0),
    ];
    for (law, start, end, exact) in cases {
        for tolerances in TOLERANCES {
            assert_ends(three_ways(by(law, start, end, tolerances)), 2, exact, tolerances.0);
        }
        assert_ends(
            every_way(move || by(law, start, end, (1e-6, 1e-9))().max_steps(10_000))
                .refused_by(NEED_SLOPES),
            2,
            exact,
            1e-5,
        );
    }
}

#[test]
fn a_check_valve_opens_and_shuts() {
    // By SciPy's DOP853 at 1e-12, with the flow eliminated.
    const PRESSURE: f64 = 1.063_076_62;
    for (law, tolerances) in TOLERANCES.into_iter().flat_map(|it| [(5, it), (6, it)]) {
        let ways = three_ways(by(law, [0.0, 0.0, 1.0], 20.0, tolerances));
        assert_ends(ways, 2, PRESSURE, tolerances.0.max(1e-9));
    }
}

#[test]
fn folds_and_poles_are_still_reported() {
    let turn = 1.0 + 2.0 / 27f64.sqrt();
    for tolerances in TOLERANCES {
        for (law, q, time) in [(7, 1.0, 1.0), (8, 1.3, turn), (9, 0.0, 0.0)] {
            let ways = three_ways(by(law, [1.0, q, 0.0], 3.0, tolerances));
            for failure in ways.errors(ErrorKind::SingularPoint) {
                assert_near(failure.time().unwrap(), time, 10.0 * tolerances.0);
            }
        }
        for result in three_ways(by(10, [1.0, 1.0, 0.0], 3.0, tolerances)).results() {
            assert_near(result.err().unwrap().time().unwrap(), 1.0, 1e-2);
        }
    }
}
