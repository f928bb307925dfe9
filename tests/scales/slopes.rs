//! Equations that rise with their slopes have one slope and no fold, at any tolerance and in any unit.

use crate::common::adaptive::*;
use crate::common::assert_near;
use iode::{Ivp, implicit_ode};

/// A damper that hardens, driven so that `y = 2 + sin(w t / unit)`.
#[implicit_ode]
fn damper(t: f64, y: f64, z: f64, #[param] w: f64, #[param] c: f64, #[param] unit: f64) -> bool {
    let (angle, speed) = (w * t / unit, unit * z);
    let exact = w * angle.cos();
    speed + c * speed.powi(3) + y == exact + c * exact.powi(3) + 2.0 + angle.sin()
}

#[test]
fn a_loose_tolerance_gives_a_rough_answer() {
    for (rtol, w, c) in
        [(1e-2, 11.0, 10.0), (1e-3, 30.0, 2.0), (3e-4, 17.0, 5.0), (1e-4, 24.0, 10.0)]
    {
        let ivp =
            || Ivp::new(Damper { w, c, unit: 1.0 }, (0.0, 1.0), 2.0).rtol(rtol).max_steps(5000);
        for answer in every_way(ivp).refused_by(NEED_EXPLICIT).solutions() {
            assert_near(answer.final_state(), 2.0 + w.sin(), 30.0 * rtol);
        }
    }
}

#[test]
fn the_unit_of_time_changes_neither_the_curve_nor_the_steps() {
    let ivp = |unit: f64| tight(Damper { w: 1.0, c: 1.0, unit }, (0.0, 3.0 * unit), 2.0);
    let steps = ivp(1.0).solve().unwrap().stats().steps;
    for unit in [1e-12, -1e-3, 3e9, 1e14] {
        for answer in every_way(|| ivp(unit)).refused_by(NEED_EXPLICIT).solutions() {
            assert_near(answer.final_state(), 2.0 + 3f64.sin(), 1e-7);
            assert!(answer.way != Way::Solve || answer.stats().steps.abs_diff(steps) <= 2);
        }
    }
}

#[test]
fn a_tiny_first_step_does_not_lose_the_slope() {
    let ivp = || Ivp::new(Damper { w: 2.0, c: 2e3, unit: 1.0 }, (0.0, 3.0), 2.0).first_step(1e-13);
    for answer in three_ways(ivp).solutions() {
        assert_near(answer.final_state(), 2.0 + 6f64.sin(), 1e-4);
    }
}

/// Dry friction, smoothed over slips of a hundredth, on a body that follows `sin(t + phase)`.
#[implicit_ode]
fn rubbing(t: f64, y: f64, z: f64, #[param] phase: f64) -> bool {
    let (place, speed) = ((t + phase).sin(), (t + phase).cos());
    z + (90.0 * z).tanh() + y == speed + (90.0 * speed).tanh() + place
}

#[test]
fn a_slope_that_a_step_leaves_beyond_a_bend_is_found_again() {
    for phase in (0..12).map(|k| 0.5 * f64::from(k)) {
        let ivp =
            || Ivp::new(Rubbing { phase }, (0.0, 10.0), phase.sin()).rtol(3e-3).max_steps(2000);
        for answer in three_ways(ivp).solutions() {
            assert_near(answer.final_state(), (10.0 + phase).sin(), 0.03);
        }
    }
}
