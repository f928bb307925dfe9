//! Jumps that the macro finds, with nothing declared.

use crate::common::adaptive::*;
use crate::common::{assert_near, distance};
use iode::{Ivp, implicit_ode};
use std::f64::consts::PI;

/// Eight ways to write an input that is on for `width` about `centre`, with area 1.
#[implicit_ode]
fn pulses(t: f64, _y: [f64; 8], #[param] centre: f64, #[param] width: f64) -> [f64; 8] {
    let on = |condition: bool| if condition { 1.0 / width } else { 0.0 };
    let (half, at) = (0.5 * width, |k: f64| t - centre - k);
    [
        on(t >= centre - half && t < centre + half),
        on(at(1.0).abs() < half),
        on(at(2.0).powi(2) < half * half),
        on(t % (centre * 2.0) < width && t > 1.0),
        on((-(at(4.0) / half).powi(2)).exp() > (-1f64).exp()),
        ((at(5.0) + half).signum() - (at(5.0) - half).signum()) / (2.0 * width),
        (1.0 - at(6.0).abs() / width).max(0.0) / width,
        on((at(7.0) / width).clamp(-1.0, 1.0).floor() == 0.0),
    ]
}

#[test]
fn no_pulse_in_time_is_stepped_over() {
    for (span, sign) in [((0.0, 200.0), 1.0), ((200.0, 0.0), -1.0)] {
        for width in [0.01, 2f64.powi(-16)] {
            for solution in solutions(|| tight(Pulses { centre: 70.0, width }, span, [0.0; 8])) {
                assert!(
                    distance(&solution.final_state(), &[sign; 8]) < 1e-7,
                    "{:?}",
                    solution.final_state()
                );
            }
        }
    }
}

#[implicit_ode]
fn smooth_pulse(t: f64, _y: f64) -> f64 {
    (-100.0 * (t - 70.0).powi(2)).exp()
}

#[test]
fn a_smooth_pulse_is_found_with_a_largest_step_or_a_breakpoint() {
    let ivp = || tight(SmoothPulse, (0.0, 200.0), 0.0);
    for solution in solutions(|| ivp().max_step(0.1)).chain(solutions(|| ivp().breakpoints([70.0])))
    {
        assert_near(solution.final_state(), PI.sqrt() / 10.0, 1e-8);
    }
}

fn check_integral<E: Case<State = f64> + Copy>(equation: E, end: f64, exact: f64) {
    for solution in solutions(|| tight(equation, (0.0, end), 0.0)) {
        assert_near(solution.final_state(), exact, 1e-8 * exact.abs());
    }
}

#[implicit_ode]
fn trains(t: f64, _y: f64) -> f64 {
    let square = if t % 0.1 < 0.025 { 1.0 } else { 0.0 };
    let crests = if (PI * t).sin() > 0.999_999 { 100.0 } else { 0.0 };
    square + crests + t.floor()
}

#[test]
fn trains_of_jumps() {
    check_integral(Trains, 10.0, 2.5 + 5.0 * 100.0 * 2.0 * 0.999_999f64.acos() / PI + 45.0);
}

#[implicit_ode]
fn daylight(t: f64, _y: f64) -> f64 {
    if (PI * t / 43200.0).sin() > 0.0 { 1.0 } else { -1.0 }
}

#[test]
fn a_switch_that_starts_at_zero_is_read_on_the_side_that_it_goes_to() {
    for solution in solutions(|| Ivp::new(Daylight, (0.0, 100.0), 0.0)) {
        solution.assert_slope(0.0, 1.0, 1e-9);
        assert!(solution.times()[1] > 1e-20);
    }
}

#[implicit_ode]
fn steps_at(t: f64, y: f64) -> f64 {
    (if t > 0.0 { 1.0 } else { f64::NAN })
        + (if t > 1.0 { 1.0 } else { 0.0 })
        + (if t >= 2.0 { -y } else { 0.0 })
}

#[test]
fn steps_land_on_the_jumps_also_when_fixed() {
    let ivp = || tight(StepsAt, (0.0, 3.0), 0.0);
    for solution in solutions(ivp).chain(three_ways(|| ivp().fixed_step(0.03)).solutions()) {
        assert!(
            solution
                .trajectory()
                .is_none_or(|it| it.times().contains(&1.0) && it.times().contains(&2.0))
        );
        assert_near(solution.final_state(), 2.0 + (-1f64).exp(), 1e-8);
    }
}

#[implicit_ode]
fn on_state(_t: f64, y: f64) -> f64 {
    let slow = if (y - 3.5).abs() < 1e-4 { 1e-4 } else { 1.0 };
    (1.0 + y.floor()) * slow
}

#[implicit_ode]
fn draining(_t: f64, y: f64) -> f64 {
    if y < 1.0 { (1.0 - y).sqrt() + 1.0 } else { 2.0 }
}

#[test]
fn jumps_in_the_state_are_landed_on() {
    // A unit at each of the speeds 1 to 5, and half a time unit lost in the slow band.
    let time = 1.0 + 1.0 / 2.0 + 1.0 / 3.0 + (1.0 - 2e-4) / 4.0 + 0.5 + 0.5 / 5.0;
    for solution in solutions(|| tight(OnState, (0.0, time), 0.0)) {
        assert_near(solution.final_state(), 4.5, 1e-7);
    }
    // The first branch is NaN past its switch, which is reached at t = 2 - 2 ln 2.
    check_integral(Draining, 2.0, 1.0 + 4.0 * 2f64.ln());
}

/// An ideal diode charges a capacitor through a unit resistor.
#[implicit_ode]
fn peak_detector(t: f64, [v, current]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == current, t.sin() - v == if current > 0.0 { current } else { 1e12 * current }]
}

#[test]
fn a_switch_on_an_algebraic_variable() {
    // While it conducts v = (sin t - cos t + exp(-t)) / 2, until that meets sin t.
    let mut off: f64 = 2.3;
    for _ in 0..20 {
        off -= (off.sin() + off.cos() - (-off).exp()) / (off.cos() - off.sin() + (-off).exp());
    }
    for solution in every_way(|| tight(PeakDetector, (0.0, 6.0), [0.0, 0.0]))
        .refused_by(NEED_SLOPES)
        .solutions()
    {
        assert_near(solution.final_state()[0], off.sin(), 1e-8);
    }
}

#[implicit_ode]
fn relay(t: f64, [y, u]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [
        z[0] == u,
        u + u.powi(3)
            == if t < 1.0 {
                2.0
            } else if y > 0.5 {
                -10.0
            } else {
                -2.0
            },
    ]
}

#[test]
fn algebraic_variables_jump_with_their_equation() {
    for solution in
        every_way(|| tight(Relay, (0.0, 2.0), [0.0, 0.0])).refused_by(NEED_SLOPES).solutions()
    {
        assert!(distance(&solution.at(1.1).unwrap(), &[0.8, -2.0]) < 1e-9);
        assert!(distance(&solution.final_state(), &[-0.25, -1.0]) < 1e-9);
    }
}

#[implicit_ode]
fn sliding(_t: f64, y: f64) -> f64 {
    0.5 - y.signum()
}

#[implicit_ode]
fn dry_friction(_t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, -x - if v > 0.0 { 1.0 } else { -1.0 }]
}

#[test]
fn a_switch_that_drives_the_solution_back_holds_it() {
    // These build on derivatives that a slide does not have, and say so when they meet it.
    let cannot_slide = &[Way::Adams, Way::Rodas5P, Way::Taylor, Way::Urabe];
    for solution in every_way(|| tight(Sliding, (0.0, 5.0), 1.0)).without(cannot_slide).solutions()
    {
        assert_near(solution.at(1.0).unwrap(), 0.5, 1e-9);
        assert_eq!(solution.final_state(), 0.0);
        assert!(solution.stats().steps < 200);
    }
    // Each half swing loses 2, from 4.5 to -2.5 to 0.5, where it sticks.
    let friction = || tight(DryFriction, (0.0, 20.0), [4.5, 0.0]);
    for solution in every_way(friction).without(cannot_slide).solutions() {
        assert!(distance(&solution.final_state(), &[0.5, 0.0]) < 1e-7);
    }
}

#[implicit_ode]
fn never_on(t: f64, _y: f64) -> f64 {
    let touching = if t.sin() > 1.0 { 5.0 } else { 0.0 };
    let cancelling = if t * t - t.powi(2) > 1e-9 { 5.0 } else { 0.0 };
    1.0 + touching + cancelling
}

#[test]
fn conditions_that_intervals_cannot_decide_cost_bounded_work() {
    // Adams magnifies rounding as its step grows, and ends 1.4e-9 off.
    let ways = every_way(|| Ivp::new(NeverOn, (0.0, 100.0), 0.0)).without(&[Way::Adams]);
    for solution in ways.solutions() {
        assert_near(solution.final_state(), 100.0, 1e-9);
        assert!(solution.stats().steps < 100);
    }
}

#[implicit_ode]
fn dead_pole(t: f64, y: f64) -> f64 {
    if t > 1.0 { -(1.0 / y).floor() * 0.1 } else { 1.0 }
}

#[implicit_ode]
fn dead_flutter(t: f64, _y: f64) -> f64 {
    if t > 1.0 && (1.0 / (t - 0.5)).sin() > 0.0 { 1.0 } else { 0.0 }
}

#[implicit_ode]
fn dead_by_state(_t: f64, y: f64) -> f64 {
    if y < 1.0 || (1.0 / (y - 0.5)).sin() < 0.0 { 1.0 } else { 2.0 }
}

#[implicit_ode]
fn burst(t: f64, _y: f64) -> f64 {
    if t < 1e-3 { if (t * 1e4).fract() < 0.5 { 1.0 } else { 0.0 } } else { 0.0 }
}

#[implicit_ode]
fn slot(t: f64, _y: f64) -> f64 {
    if (t / 1e-3).floor() == 5.0 { 1e3 } else { 0.0 }
}

#[test]
fn a_switch_that_decides_nothing_is_not_landed_on() {
    for solution in solutions(|| tight(DeadPole, (0.0, 1.1), -0.5)) {
        assert_near(solution.final_state(), 0.48, 1e-9);
    }
    check_integral(DeadFlutter, 2.0, 1.0);
    check_integral(DeadByState, 2.0, 3.0);
    check_integral(Burst, 1e9, 5e-4);
    check_integral(Slot, 1e5, 1.0);
}

/// The staircase is NaN, which `max` drops, but within 2 of 70.
#[implicit_ode]
fn window(t: f64, _y: f64) -> f64 {
    (4.0 - (t - 70.0).powi(2)).sqrt().floor().max(0.0)
}

#[test]
fn an_argument_that_stops_being_nan_is_noticed() {
    // The top step lasts for as long as the root rounds to 2.
    for solution in solutions(|| tight(Window, (0.0, 200.0), 0.0)) {
        assert_near(solution.final_state(), 2.0 * 3f64.sqrt(), 1e-7);
    }
}
