//! Event functions that jump, that a reset re-arms, and that cross just before a blow-up.

use crate::common::adaptive::three_ways;
use crate::common::assert_near;
use iode::{Crossing, Ivp, implicit_ode};
use std::sync::{Arc, Mutex};

#[implicit_ode]
fn clearance(_t: f64, [level, height, speed]: [f64; 3], #[param] gravity: f64) -> [f64; 3] {
    [-0.1 * level, speed, -gravity]
}

fn week() -> Ivp<'static, Clearance> {
    Ivp::new(Clearance { gravity: 0.0 }, (0.0, 170.0), [0.0; 3])
}

fn check_doses(ivp: impl Fn() -> Ivp<'static, Clearance> + 'static, first: f64, period: f64) {
    let due: Vec<f64> =
        (0..).map(|k| first + period * f64::from(k)).take_while(|&t| t < 170.0).collect();
    for answer in three_ways(ivp).solutions() {
        assert_eq!(answer.events().len(), due.len(), "{:?}", answer.events());
        answer
            .events()
            .iter()
            .zip(&due)
            .for_each(|(event, due)| assert_near(event.time, *due, 1e-9));
        let exact = due.iter().map(|t| 100.0 * f64::exp(-0.1 * (170.0 - t))).sum();
        assert_near(answer.final_state()[0], exact, 1e-3);
    }
}

fn dose(_: f64, y: &mut [f64; 3]) {
    y[0] += 100.0;
}

#[test]
fn a_reset_may_move_its_own_threshold() {
    let ivp = || {
        let next = Arc::new(Mutex::new(12.0));
        let due = next.clone();
        week().reset_when(
            Crossing::Rising,
            move |t, _| t - *due.lock().unwrap(),
            move |t, y| {
                dose(t, y);
                *next.lock().unwrap() += 24.0;
            },
        )
    };
    check_doses(ivp, 12.0, 24.0);
}

#[test]
fn a_function_may_cross_by_a_jump() {
    let clock = |t: f64, _: &[f64; 3]| t % 24.0 - 12.0;
    check_doses(move || week().reset_when(Crossing::Falling, clock, dose), 24.0, 24.0);
    check_doses(move || week().reset_when(Crossing::Either, clock, dose), 12.0, 12.0);
}

#[test]
fn a_function_may_be_a_sign_alone() {
    for hours in [12.0, 0.25] {
        let is_on = move |t: f64, _: &[f64; 3]| if (t + 19.0) % 24.0 < hours { 1.0 } else { -1.0 };
        if hours < 5.0 {
            check_doses(move || week().reset_when(Crossing::Rising, is_on, dose), 5.0, 24.0);
        } else {
            check_doses(move || week().reset_when(Crossing::Either, is_on, dose), 5.0, 12.0);
        }
    }
    // The ball is a trace below the floor at each bounce, and coming back up is no event.
    let ball = || {
        Ivp::new(Clearance { gravity: 10.0 }, (0.0, 2.4), [0.0, 5.0, 0.0]).reset_when(
            Crossing::Either,
            |_, y| y[1].signum(),
            |_, y| y[2] *= -0.5,
        )
    };
    for answer in three_ways(ball).solutions() {
        assert_eq!(answer.events().len(), 2, "{:?}", answer.events());
        assert_near(answer.events()[1].time, 2.0, 1e-9);
    }
}

/// From 0, `v = -ln(1 - t)`.
#[implicit_ode]
fn runaway(_t: f64, [v, _clock]: [f64; 2]) -> [f64; 2] {
    [v.exp(), 1.0]
}

#[test]
fn a_threshold_just_before_a_blow_up_is_reached() {
    for (cutoff, rtol) in [(20.0, 1e-6), (45.0, 1e-6), (45.0, 1e-3), (300.0, 1e-9)] {
        let ivp = || {
            Ivp::new(Runaway, (0.0, 4.5), [0.0; 2]).rtol(rtol).reset_when(
                Crossing::Rising,
                move |_, y| y[0] - cutoff,
                |_, y| y[0] = 0.0,
            )
        };
        for answer in three_ways(ivp).solutions() {
            assert_eq!(answer.events().len(), 4);
            for (event, k) in answer.events().iter().zip(1..) {
                assert_near(event.time, f64::from(k), 30.0 * rtol);
                assert_near(event.state[0], cutoff, 0.01);
                assert_near(event.state[1], event.time, 30.0 * rtol);
            }
        }
    }
}
