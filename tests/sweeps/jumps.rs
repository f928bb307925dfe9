//! No jump, pulse or dip is stepped over in lanes.

use crate::common::{assert_near, grid};
use crate::{Tracking, is_from_driver, sweep};
use iode::methods::{Automatic, Method, Radau};
use iode::{Ivp, Signal, implicit_ode};

/// `x` runs with the time. The others each add up a pulse of area 1 at `at`: one by the clock, one
/// by the state, and a tent with corners.
#[implicit_ode]
fn pulses(t: f64, [x, _, _, _]: [f64; 4], #[param] at: [f64; 3], #[param] width: f64) -> [f64; 4] {
    let timed = if t > at[0] && t < at[0] + width { 1.0 / width } else { 0.0 };
    let watched = if (x - at[1]).powi(2) < 0.25 * width * width { 1.0 / width } else { 0.0 };
    [1.0, timed, watched, (1.0 - (x - at[2]).abs() / width).max(0.0) / width]
}

fn check_pulses(method: impl Method) {
    // Each member has one of the pulses within its span.
    let at =
        |i: usize| std::array::from_fn(|k| if k == i % 3 { 1.0 + 0.61 * i as f64 } else { -9.0 });
    let member = |i: usize| {
        let width = 0.1f64.powi(1 + i as i32 % 4);
        Ivp::new(Pulses { at: at(i), width }, (0.0, 10.0), [0.0; 4]).rtol(1e-8)
    };
    for (i, result) in sweep(12, method, member).into_iter().enumerate() {
        let end = result.unwrap().final_state();
        (0..3).for_each(|k| assert_near(end[1 + k], f64::from(k == i % 3), 1e-5));
    }
}

#[test]
fn narrow_pulses_are_all_found() {
    check_pulses(Automatic::default());
    check_pulses(Radau::default());
}

/// A spring that is stiffer on one side, and whose dry friction at last holds it.
#[implicit_ode]
fn lopsided(t: f64, [x, v]: [f64; 2], #[param] rate: f64, #[param] friction: f64) -> [f64; 2] {
    [v, if x > 0.0 { -rate * rate * x } else { -x } - friction * v.signum()]
}

#[test]
fn members_go_on_in_lanes_after_a_switch() {
    let rate = |i| 1.5 + i as f64;
    let period = |i| std::f64::consts::PI * (1.0 + 1.0 / rate(i));
    let member = |i| {
        let equation = Lopsided { rate: rate(i), friction: 0.0 };
        Ivp::new(equation, (0.0, 2.9 * period(i)), [0.0, 1.0]).rtol(1e-8)
    };
    for (i, result) in sweep(10, Automatic::default(), member).into_iter().enumerate() {
        assert!(!is_from_driver(&result, member(i)));
        let solution = result.unwrap();
        for t in grid(0.0, 2.9 * period(i), 100) {
            let phase = t % period(i);
            let late = phase - std::f64::consts::PI / rate(i);
            let exact = if late < 0.0 { (rate(i) * phase).sin() / rate(i) } else { -late.sin() };
            assert_near(solution.at(t).unwrap()[0], exact, 1e-6);
        }
    }
}

#[test]
fn a_member_that_slides_is_left_to_the_driver() {
    let member = |_| Ivp::new(Lopsided { rate: 1.0, friction: 0.3 }, (0.0, 20.0), [1.0, 0.5]);
    let result = sweep(1, Automatic::default(), member).remove(0);
    assert!(is_from_driver(&result, member(0)));
    assert_eq!(result.unwrap().final_state()[1], 0.0);
}

/// Fills with the inflow, and drains as Torricelli has it until it is empty.
#[implicit_ode]
fn tanks(t: f64, [_, level]: [f64; 2], #[param] inflow: &Signal) -> [f64; 2] {
    [inflow.at(t), if level > 0.0 { -level.sqrt() } else { 0.0 }]
}

#[test]
fn each_member_has_its_own_signal_and_a_branch_may_leave_its_domain() {
    let member = |i: usize| {
        let peak = 1.0 + 0.3 * i as f64;
        let times = [0.0, peak - 1e-3, peak, peak + 1e-3, 5.0];
        let inflow = Signal::linear(&times, &[0.0, 0.0, 1e3 * peak, 0.0, 0.0]).unwrap();
        Ivp::new(Tanks { inflow }, (0.0, 5.0), [0.0, peak * peak])
    };
    for (i, result) in sweep(10, Automatic::default(), member).into_iter().enumerate() {
        let (peak, [filled, level]) = (1.0 + 0.3 * i as f64, result.unwrap().final_state());
        assert_near(filled, peak, 1e-6);
        assert_near(level, (peak - 2.5).max(0.0).powi(2), 1e-5);
    }
}

#[test]
fn breakpoints_are_landed_on() {
    let points = |i: usize| [0.0, 0.1 * (1 + i) as f64, 1.5, 1.5f64.next_up(), 2.0];
    let equation = |i: usize| Tracking { k: 10f64.powi(i as i32 % 5) };
    let member = |i| Ivp::new(equation(i), (0.0, 2.0), 2.0).breakpoints(points(i));
    for (i, result) in sweep(10, Automatic::default(), member).into_iter().enumerate() {
        let solution = result.unwrap();
        for t in points(i) {
            assert!(solution.times().contains(&t));
            assert_near(solution.at(t).unwrap(), equation(i).exact((0.0, 2.0), t), 1e-5);
        }
    }
}
