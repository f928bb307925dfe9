//! Narrow smooth pulses in time and in the state, and hats at loose tolerances.

use crate::common::adaptive::three_ways;
use crate::common::assert_near;
use iode::{Ivp, implicit_ode};
use std::f64::consts::PI;

/// A pulse of area 1 about `u = 0`, or for the last shape about each multiple of `100 pi`.
#[iode::differentiable]
fn pulse(u: f64, w: f64, shape: usize) -> f64 {
    let x = u / w;
    let height = match shape {
        0 => (-x * x).exp() / PI.sqrt(),
        1 => ((x + 1.0).tanh() - (x - 1.0).tanh()) / 4.0,
        2 => 2.0 / (1.0 + x * x).powi(2) / PI,
        3 => 0.5 / x.cosh().powi(2),
        4 => 1.0 / (1.0 + (x - 0.5).exp()) - 1.0 / (1.0 + (x + 0.5).exp()),
        _ => (-(100.0 * (u / 100.0).sin() / w).powi(2)).exp() / PI.sqrt(),
    };
    height / w
}

/// `x` keeps time, and the background is there to hide the pulse.
#[implicit_ode]
fn gathered(
    t: f64,
    [x, _area]: [f64; 2],
    #[param] at: f64,
    #[param] w: f64,
    #[param] shape: usize,
    #[param] by_time: bool,
) -> [f64; 2] {
    let pulse = if by_time { pulse(t - at, w, shape) } else { pulse(x - at, w, shape) };
    [1.0, pulse + 0.01 * (t * PI / 100.0).sin()]
}

#[test]
fn no_smooth_pulse_is_stepped_over() {
    for (shape, by_time) in (0..6).flat_map(|shape| [(shape, true), (shape, false)]) {
        for (at, w, rtol) in
            [(70.0, 0.1, 1e-3), (133.3, 1e-3, 1e-6), (9.1, 1e-6, 1e-6), (50.0, 0.03, 1e-9)]
        {
            for (span, sign) in [((0.0, 200.0), 1.0), ((200.0, 0.0), -1.0)] {
                let equation = Gathered { at, w, shape, by_time };
                let ivp = || Ivp::new(equation, span, [span.0, 0.0]).rtol(rtol).max_steps(2000);
                println!("{equation:?}");
                for answer in three_ways(ivp).solutions() {
                    assert_near(answer.final_state()[1], sign, 100.0 * rtol);
                }
            }
        }
    }
}

/// Neither has a square whose zero would give it away. By von Mises, each peak of the first has the
/// area `sqrt(2 pi / k) (1 + 1 / 8k)`, to within `1 / k²`.
#[implicit_ode]
fn train(t: f64, _y: [f64; 2], #[param] k: f64) -> [f64; 2] {
    [(k * ((t - 3.0).cos() - 1.0)).exp(), (-100.0 * (t * t - 140.0 * t + 4900.0)).exp()]
}

#[test]
fn nor_is_any_of_a_train_or_one_that_is_multiplied_out() {
    for k in [1e4, 1e7] {
        for answer in three_ways(|| Ivp::new(Train { k }, (0.0, 100.0), [0.0; 2])).solutions() {
            let [train, single] = answer.final_state();
            assert_near(train / (2.0 * PI / k).sqrt(), 16.0 + 2.0 / k, 1e-3);
            assert_near(single, PI.sqrt() / 10.0, 1e-5);
        }
    }
}

#[implicit_ode]
fn hat(_t: f64, [x, _area]: [f64; 2], #[param] at: f64, #[param] width: f64) -> [f64; 2] {
    [1.0, (1.0 - ((x - at) / width).abs()).max(0.0) / width]
}

#[test]
fn a_hat_is_gathered_wherever_it_stands() {
    let places = (0..2000).map(|k| 0.15 + 0.0003 * f64::from(k));
    let ivp = |at| Ivp::new(Hat { at, width: 1e-3 }, (0.0, 1.0), [0.0, 1.0]).rtol(1e-3).atol(1e-6);
    let alone = places.clone().map(|at| ivp(at).solve());
    for result in alone.chain(iode::solve_many(places.map(ivp))) {
        assert_near(result.unwrap().final_state()[1], 2.0, 0.05);
    }
}

#[implicit_ode]
fn decay(_t: f64, y: f64, #[param] life: f64) -> f64 {
    -y / life
}

#[test]
fn a_vanishing_span_is_solved_or_refused() {
    for life in [1e-30, 1e-280, 1e-295, 1e-300] {
        for outcome in three_ways(|| Ivp::new(Decay { life }, (0.0, life), 1.0)).results() {
            match outcome {
                Ok(answer) => assert_near(answer.final_state(), (-1f64).exp(), 1e-5),
                Err(failure) => assert!(life < 1e-200, "{failure}"),
            }
        }
    }
}

/// The second pulse is the first, written as a diode that a sine drives.
#[implicit_ode]
fn crested(t: f64, [angle, _a, _b]: [f64; 3], #[param] k: f64) -> [f64; 3] {
    [1.0, (k * (angle.cos() - 1.0)).exp(), (k * ((t - 1.0).cos() - angle + t + 2.0)).exp()]
}

#[test]
fn nor_is_a_crest_of_an_exponent_in_the_state() {
    for (k, rtol) in [(300.0, 1e-4), (1e4, 1e-6), (1e6, 1e-8)] {
        for answer in
            three_ways(|| Ivp::new(Crested { k }, (0.0, 61.0), [3.0, 0.0, 0.0]).rtol(rtol))
                .solutions()
        {
            for area in &answer.final_state()[1..] {
                assert_near(area / (2.0 * PI / k).sqrt(), 10.0 + 1.25 / k, 1e3 * rtol);
            }
        }
    }
}
