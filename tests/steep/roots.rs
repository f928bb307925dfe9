//! Flows that go as the root of a head, which comes to rest at zero or near it.

use super::{TOLERANCES, assert_ends, within};
use crate::common::adaptive::{Way, every_way, three_ways};
use crate::common::assert_near;
use iode::{ErrorKind, Ivp, differentiable, implicit_ode};
use std::f64::consts::PI;

/// The integral of the root of the cosine over a quarter period: `√π Γ(3/4) / (2 Γ(5/4))`.
pub const QUARTER: f64 = 1.198_140_234_735_592;

#[differentiable]
fn orifice(head: f64) -> f64 {
    head.signum() * head.abs().sqrt()
}

#[implicit_ode]
fn basins(_t: f64, [a, b]: [f64; 2], #[param] inflow: f64) -> [f64; 2] {
    [inflow - orifice(a - b), orifice(a - b)]
}

#[test]
fn basins_level_out_and_rise_together() {
    for (tolerances, inflow) in TOLERANCES.into_iter().flat_map(|it| [(it, 0.0), (it, 1e-4)]) {
        let ivp = || within(Ivp::new(Basins { inflow }, (0.0, 100.0), [2.0, 1.0]), tolerances);
        let lower = 0.5 * (3.0 + 100.0 * inflow - (0.5 * inflow).powi(2));
        assert_ends(three_ways(ivp), 1, lower, tolerances.0);
    }
}

#[test]
fn a_sweep_does_not_crawl_where_no_limit_stops_it() {
    let ivp = || Ivp::new(Basins { inflow: 0.0 }, (0.0, 30.0), [2.0, 1.0]).rtol(1e-3);
    three_ways(ivp).solutions().for_each(|answer| assert!(answer.stats().steps < 200));
}

/// A row of tanks, each joined to the next by a law of this `power`, written in one of four ways.
#[implicit_ode]
fn row(_t: f64, levels: &[f64], #[param] way: usize, #[param] power: f64) -> Vec<f64> {
    let mut rates = vec![0.0; levels.len()];
    for i in 1..levels.len() {
        let head = levels[i - 1] - levels[i];
        let flow = if way == 0 {
            3.0 * head.signum() * (2.0 * head.abs()).powf(power)
        } else if way == 1 {
            head.abs().powf(power).copysign(head)
        } else if way == 2 {
            if head > 0.0 { head.powf(power) } else { -(-head).powf(power) }
        } else {
            head.cbrt()
        };
        rates[i - 1] -= flow;
        rates[i] += flow;
    }
    rates
}

#[test]
fn a_row_of_tanks_comes_to_rest_however_the_law_is_written() {
    for (way, power) in [(0, 0.5), (0, 0.25), (1, 0.54), (2, 0.5), (3, 0.0)] {
        for tolerances in TOLERANCES {
            let start = || vec![3.0, 1.0, 0.5, 1.5];
            let ivp = || within(Ivp::new(Row { way, power }, (0.0, 1e3), start()), tolerances);
            assert_ends(three_ways(ivp), 3, 1.5, tolerances.0);
        }
    }
    let ivp =
        || within(Ivp::new(Row { way: 0, power: 0.5 }, (0.0, 1e3), vec![2.0, 1.0]), (1e-6, 1e-9));
    // The other three are for equations that are not stiff.
    assert_ends(every_way(ivp).without(&[Way::Dop853, Way::Adams, Way::Urabe]), 0, 1.5, 1e-6);
}

/// Each tank drains into the next. The first is also pumped, and fed from the time 50 on.
#[implicit_ode]
fn cascade(t: f64, levels: &[f64], #[param] pump: f64, #[param] feed: f64) -> Vec<f64> {
    let mut rates = vec![0.0; levels.len()];
    rates[0] = if t > 50.0 { feed } else { -pump };
    for i in 1..levels.len() {
        rates[i - 1] -= levels[i - 1].sqrt();
        rates[i] += levels[i - 1].sqrt();
    }
    rates
}

#[test]
fn tanks_run_dry_and_fill_again() {
    for tolerances in TOLERANCES.into_iter().chain([(1e-4, 1e-7)]) {
        let ivp = |pump, end| {
            let tanks = Cascade { pump, feed: 0.1 };
            move || within(Ivp::new(tanks, (0.0, end), vec![1.0, 0.0, 0.0]), tolerances)
        };
        assert_ends(three_ways(ivp(0.0, 50.0)), 2, 1.0, tolerances.0);
        assert_ends(three_ways(ivp(0.0, 100.0)), 2, 1.0 + 5.0 - 2.0 * 0.01, tolerances.0);
        // A pump that goes on after the tank is empty is an error, and no straight root hides it.
        for failure in three_ways(ivp(0.1, 50.0)).errors(ErrorKind::NotFinite) {
            assert_near(failure.time().unwrap(), 2.0 - 0.2 * 11f64.ln(), 0.03);
        }
    }
}

/// A meter counts the flow under a head far below the tolerance of the levels, which it does not move.
#[implicit_ode]
fn meter(t: f64, y: &[f64]) -> Vec<f64> {
    vec![1e-7 * t.cos(), 0.0, orifice(y[0] - y[1])]
}

#[test]
fn a_root_is_not_straightened_where_that_would_show() {
    let ivp = || within(Ivp::new(Meter, (0.0, 2.5 * PI), vec![1.0, 1.0, 0.0]), (1e-4, 1e-9));
    for answer in three_ways(ivp).solutions() {
        assert_near(answer.final_state()[2] / 1e-7f64.sqrt(), QUARTER, 3e-3);
    }
}

#[test]
fn sensitivities_pass_into_rest() {
    let ivp = Ivp::new(Basins { inflow: 1e-4 }, (0.0, 100.0), [2.0, 1.0]);
    let solution = within(ivp, (1e-6, 1e-9)).with_sensitivities().solve().unwrap();
    assert_near(solution.dy_dp(100.0).unwrap()[(1, 0)], 50.0, 1e-3);
    assert_near(solution.dy_dy0(100.0).unwrap()[(1, 0)], 0.5, 1e-5);
}
