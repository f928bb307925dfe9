//! A step does not pass a pole or a bend that holds the solution back, but a zero that cancels is free.

use crate::common::adaptive::{every_way, three_ways};
use crate::common::assert_near;
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};

/// Hill's law of order 1 or 2.
#[implicit_ode]
fn elimination(_t: f64, s: f64, #[param] k: f64, #[param] rate: f64, #[param] hill: bool) -> f64 {
    -rate * if hill { s * s / (k * k + s * s) } else { s / (k + s) }
}

#[test]
fn saturable_elimination_stops_at_zero() {
    for (rtol, atol) in [(1e-2, 1e-3), (1e-3, 1e-6), (1e-6, 1e-9), (1e-10, 1e-12)] {
        for (k, hill) in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10].map(|k| [(k, false), (k, true)]).concat() {
            for unit in [1.0, -1e-7] {
                let (equation, span) =
                    (Elimination { k, rate: 10.0 / unit, hill }, (0.0, 24.0 * unit));
                let ivp = || Ivp::new(equation, span, 100.0).rtol(rtol).atol(atol).max_steps(3000);
                println!("{equation:?} at {rtol}");
                for answer in three_ways(ivp).solutions() {
                    // Of order 2, `k² / s - s = 10 t - 100` to within `k²`.
                    let exact = if hill { k * k / 140.0 } else { 0.0 };
                    assert_near(answer.final_state(), exact, 10.0 * atol);
                    assert_near(answer.at(5.0 * unit).unwrap(), 50.0, k + 100.0 * rtol);
                }
            }
        }
    }
}

#[implicit_ode]
fn by_a_rate(_t: f64, y: &[f64], z: &[f64], #[param] k: f64) -> Vec<bool> {
    let cells = 0..y.len() / 2;
    let rows =
        |i: usize| [z[2 * i] == -y[2 * i + 1], y[2 * i + 1] == 10.0 * y[2 * i] / (k + y[2 * i])];
    cells.flat_map(rows).collect()
}

#[test]
fn so_does_a_rate_that_is_an_unknown_at_a_run_time_size() {
    for k in [1e-3, 1e-6, 1e-8] {
        let ivp =
            || Ivp::new(ByARate { k }, (0.0, 24.0), vec![100.0, 9.0, 30.0, 9.0]).max_steps(3000);
        for answer in three_ways(ivp).solutions() {
            answer.final_state().into_iter().step_by(2).for_each(|s| assert_near(s, 0.0, 1e-8));
        }
    }
}

#[implicit_ode]
fn collapse(_t: f64, y: f64, #[param] at: f64) -> f64 {
    -1.0 / (y - at)
}

#[test]
fn a_solution_that_ends_on_a_pole_is_reported_there() {
    for (at, tolerance) in [(0.0, 3e-2), (0.0, 1e-3), (0.0, 1e-9), (-3.0, 1e-3), (5.0, 1e-4)] {
        let ivp =
            || Ivp::new(Collapse { at }, (0.0, 0.6), at + 1.0).rtol(tolerance).atol(tolerance);
        for outcome in every_way(ivp).results() {
            let Err(failure) = outcome else { panic!("no error at {tolerance}") };
            assert!(
                matches!(failure.kind(), ErrorKind::SingularPoint | ErrorKind::StepTooSmall),
                "{failure}"
            );
            // The solution is `at + sqrt(1 - 2 t)`.
            assert_near(failure.time().unwrap(), 0.5, (100.0 * tolerance).min(0.08));
            // Steps that hover about the pole are many thousands.
            let steps = failure.solution().unwrap().stats().steps;
            assert!(at == 0.0 || steps < 200, "{steps} steps");
        }
        assert!(ivp().solve().unwrap_err().solution().unwrap().stats().steps < 2000);
    }
}

#[test]
fn an_event_on_the_pole_fires_and_one_beyond_it_does_not() {
    let ivp = |level: f64| {
        Ivp::new(Collapse { at: 0.0 }, (0.0, 0.6), 1.0)
            .stop_when(Crossing::Falling, move |_, y| y - level)
    };
    for answer in three_ways(|| ivp(0.0)).solutions() {
        assert_near(answer.final_time(), 0.5, 1e-5);
    }
    assert!(three_ways(|| ivp(-1e-3)).results().all(|outcome| outcome.is_err()));
}

/// A drop's radius, and the volume that has evaporated from it.
#[implicit_ode]
fn droplet(_t: f64, [r, _gone]: [f64; 2], #[param] power: f64) -> [f64; 2] {
    let rate = if r > 0.0 { 1.0 / r.powf(power) } else { 0.0 };
    [-rate, 3.0 * r * r * rate]
}

#[test]
fn a_switch_that_guards_a_pole_is_reached() {
    for (power, rtol) in [(0.5, 1e-6), (1.0, 1e-3), (1.0, 1e-9), (2.0, 1e-6), (2.0, 1e-10)] {
        let ivp = || Ivp::new(Droplet { power }, (0.0, 2.0), [1.0, 0.0]).rtol(rtol).max_steps(500);
        for answer in three_ways(ivp).solutions() {
            let [r, gone] = answer.final_state();
            assert_near(r, 0.0, 1e-9);
            assert_near(gone, 1.0, 10.0 * rtol + 1e-8);
            let before_the_end = 0.99 / (power + 1.0);
            assert_near(answer.at(before_the_end).unwrap()[0].powf(power + 1.0), 0.01, 1e-3);
        }
    }
}

/// The odd parts of the three rates cancel over a sweep of `x` from -3 to 3.
#[implicit_ode]
fn cancelling(_t: f64, [x, _a, _b, _c]: [f64; 4], #[param] speed: f64) -> [f64; 4] {
    let gate = x / (1.0 - (-x).exp());
    let langevin = 1.0 / x.tanh() - 1.0 / x;
    [1.0, gate - x / 2.0 / (x / 2.0).tanh() + 1.0, langevin + 2.0, (x * x + 3.0 * x) / x]
        .map(|it| speed * it)
}

#[test]
fn zeros_that_cancel_are_passed_at_no_cost() {
    for (speed, rtol) in [(1.0, 1e-3), (1.0, 1e-6), (1e-9, 1e-8), (-1e6, 1e-10)] {
        let ivp =
            || Ivp::new(Cancelling { speed }, (0.0, 6.0 / speed), [-3.0, 0.0, 0.0, 0.0]).rtol(rtol);
        for answer in three_ways(ivp).solutions() {
            let state = answer.final_state();
            (0..4).for_each(|j| assert_near(state[j], [3.0, 6.0, 12.0, 18.0][j], 100.0 * rtol));
            assert!(
                answer.trajectory().is_none_or(|it| it.stats().steps < 40),
                "{:?}",
                answer.stats()
            );
        }
    }
}

/// Both partners die away, until their sum is all error.
#[implicit_ode]
fn contact(_t: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    let meetings = x * y / (x + y);
    [-meetings - 3.0 * x, meetings - 50.0 * y]
}

#[test]
fn a_denominator_that_has_died_away_ends_nothing() {
    for rtol in [1e-2, 1e-4, 1e-6] {
        let ivp = || {
            Ivp::new(Contact, (0.0, 200.0), [1.0, 1.0])
                .rtol(rtol)
                .atol(1e-3 * rtol)
                .max_steps(20_000)
        };
        for answer in three_ways(ivp).solutions() {
            answer.final_state().into_iter().for_each(|it| assert_near(it, 0.0, 0.01 * rtol));
        }
    }
}

#[implicit_ode]
fn resonance(t: f64, _y: f64, #[param] strength: f64) -> f64 {
    1.0 + strength / (t - 7.0).powi(2)
}

#[test]
fn a_pole_in_time_is_not_passed_however_weak() {
    for strength in [1.0, 1e-9] {
        for outcome in three_ways(|| Ivp::new(Resonance { strength }, (0.0, 30.0), 0.0)).results() {
            assert_near(outcome.err().unwrap().time().unwrap(), 7.0, 1e-6);
        }
    }
}

/// An acid is titrated with a strong base, in mol/L.
#[implicit_ode]
fn titration(_t: f64, [acid, base, h]: [f64; 3], z: [f64; 3], #[param] ka: f64) -> [bool; 3] {
    [
        z[0] == -1e-3 * acid,
        z[1] == 1e-3 * (0.1 - base),
        h + base == 1e-14 / h + acid * ka / (ka + h),
    ]
}

#[test]
fn an_algebraic_denominator_far_below_atol_keeps_its_branch() {
    for (ka, rtol) in
        [(5e-10, 1e-3), (5e-10, 1e-6), (1.8e-5, 1e-6), (1.8e-5, 1e-9), (1e3, 1e-4), (1e3, 1e-8)]
    {
        let ivp = || {
            Ivp::new(Titration { ka }, (0.0, 2000.0), [0.1, 0.0, 1e-7]).rtol(rtol).max_steps(5000)
        };
        for answer in three_ways(ivp).solutions() {
            // The excess of base is all hydroxide, to within `h / ka`.
            let excess = 0.1 - 0.2 * (-2f64).exp();
            assert_near(answer.final_state()[2] * excess / 1e-14, 1.0, 0.01);
        }
    }
}
