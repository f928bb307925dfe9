//! Jumps: which are found, how they are held, and how those in time are enclosed.

#![allow(clippy::manual_range_contains, reason = "each comparison is under test")]

use crate::samples;
use iode::__private::{Arguments, Interval, Model, Reading, SwitchKind};
use iode::{Equation, implicit_ode};

const FREE: f64 = f64::NAN;

/// A scalar explicit equation.
macro_rules! equation {
    (|$t:ident, $y:ident| $formula:expr) => {{
        #[implicit_ode]
        fn formula($t: f64, $y: f64) -> f64 {
            $formula
        }
        Formula
    }};
}

fn found<E: Equation>(_: &E) -> Vec<(&'static str, SwitchKind, bool)> {
    E::STRUCTURE.switches.iter().map(|switch| (switch.text, switch.kind, switch.timed)).collect()
}

fn value(equation: &impl Model, t: f64, y: f64, modes: &[f64]) -> f64 {
    let mut out = [0.0];
    equation.residual(Arguments { t, y: &[y], z: &[0.0], modes }, &mut out);
    out[0]
}

/// The argument and the free value of each switch.
fn read(equation: &impl Model, t: f64, y: f64, modes: &[f64]) -> Vec<(f64, f64)> {
    let mut out = vec![Reading::default(); modes.len()];
    equation.read_switches(Arguments { t, y: &[y], z: &[0.0], modes }, &mut out);
    out.iter().map(|reading| (reading.argument, reading.value)).collect()
}

fn enclose(equation: &impl Model, low: f64, high: f64, modes: &[f64]) -> Vec<(f64, f64)> {
    let mut out = vec![Interval { low: -7.0, high: -7.0 }; modes.len()];
    equation.enclose_switches(Interval { low, high }, modes, &mut out);
    out.iter().map(|range| (range.low, range.high)).collect()
}

#[test]
fn a_smooth_equation_has_none_but_its_poles() {
    assert_eq!(found(&equation!(|t, y| 3.0 * y.abs() * y + t * y * y.abs() + t.sin())), []);
    let sinc = equation!(|t, y| if y == 0.0 { 1.0 } else { y.sin() / y });
    assert_eq!(found(&sinc), [("y.sin() / y", SwitchKind::Pole, false)]);
}

#[test]
fn a_corner_in_the_state_is_listed_once_and_never_held() {
    let clipped = equation!(|t, y| y.max(0.0) + y.clamp(0.0, 1.0) + y * y.abs());
    let corners = ["y.max(0.0)", "y.clamp(0.0, 1.0)"].map(|it| (it, SwitchKind::Corner, false));
    assert_eq!(found(&clipped), corners);
    let readings = read(&clipped, 0.0, 3.0, &[FREE; 2]);
    assert_eq!([readings[0].0, readings[1].0], [3.0, 2.0]);
    assert!(readings.iter().all(|reading| reading.1.is_nan()));
}

#[test]
fn a_switch_is_dead_where_no_branch_that_is_taken_reads_it() {
    let twice = equation!(|t, y| {
        let (early, late, count) = (t < 1.0, t > 2.0, y.floor());
        (if early { count } else { 0.0 }) + (if late { 2.0 * count } else { 0.0 })
    });
    let values = [0.5, 1.5, 2.5].map(|t| read(&twice, t, 3.5, &[FREE; 3])[2].1.to_string());
    assert_eq!(values, ["3", "NaN", "3"]);
    // The timetable knows no state, and a condition that is not held may change within a step.
    let timed = equation!(|t, y| if y > 0.0 || t == 1.0 { t.floor() } else { 0.0 });
    assert_eq!(read(&timed, 2.5, -1.0, &[FREE; 2])[1].1, 2.0);
}

#[test]
fn a_rounded_value_that_is_only_compared_switches_at_its_bounds() {
    let compared = equation!(|t, y| {
        [y.floor(), y.ceil(), y.trunc()].iter().fold(0.0, |all, &x| {
            [-1.0, 0.0, 0.5, 1.0].iter().fold(all, |all, &k| {
                let tests = [x < k, x <= k, x == k, x >= k, x > k];
                tests.iter().fold(all, |all, &test| 1.1 * all + f64::from(test))
            })
        })
    });
    assert!(found(&compared).iter().all(|switch| switch.1 == SwitchKind::Sign));
    for y in (-10..=10).map(|k| 0.25 * f64::from(k)) {
        let mut expected = 0.0;
        for x in [y.floor(), y.ceil(), y.trunc()] {
            for k in [-1.0, 0.0, 0.5, 1.0] {
                for test in [x < k, x <= k, x == k, x >= k, x > k] {
                    expected = 1.1 * expected + f64::from(test);
                }
            }
        }
        assert_eq!(value(&compared, 0.0, y, &[FREE; 64]), expected);
    }
}

#[test]
fn each_atom_is_one_switch_after_those_that_feed_it() {
    use SwitchKind::{Floor, Sign, Trunc};
    let pulse = equation!(|t, y| if t >= 70.0 && t < 70.01 { 100.0 } else { f64::from(t < 70.01) });
    assert_eq!(found(&pulse), [("t >= 70.0", Sign, true), ("t < 70.01", Sign, true)]);
    let band = equation!(|t, y| if (y - t).abs() < 1.0 { y.floor() } else { 0.0 });
    let expected = [
        ("(y - t).abs()", Sign, false),
        ("(y - t).abs() < 1.0", Sign, false),
        ("y.floor()", Floor, false),
    ];
    assert_eq!(found(&band), expected);
    let dosing = equation!(|t, y| f64::from(t % 24.0 < 0.5) - y);
    assert_eq!(found(&dosing), [("t % 24.0", Trunc, true), ("t % 24.0 < 0.5", Sign, true)]);
    let triangle = equation!(|t, y| (1.0 - (t - 70.0).abs()).max(0.0) * y);
    assert_eq!(found(&triangle).len(), 2);
    assert_eq!(found(&equation!(|t, y| (y as i32 / 2) as f64)), [("y as i32", Trunc, false)]);
}

#[test]
fn a_held_switch_continues_its_side() {
    let dosing = equation!(|t, y| if t % 24.0 < 0.5 { t % 24.0 } else { -y });
    assert_eq!([48.25, 50.0].map(|t| value(&dosing, t, 3.0, &[FREE; 2])), [0.25, -3.0]);
    assert_eq!(value(&dosing, 50.0, 3.0, &[1.0, 1.0]), 26.0);
    assert_eq!(value(&dosing, 48.25, 3.0, &[2.0, 0.0]), -3.0);
    assert_eq!(read(&dosing, 48.0, 0.0, &[FREE; 2]), [(2.0, 2.0), (0.5, 1.0)]);
    assert_eq!(read(&dosing, 48.0, 0.0, &[1.0, 1.0]), [(2.0, 2.0), (-23.5, 0.0)]);

    let relay = equation!(|t, y| 0.5 - y.signum());
    assert_eq!([1.0, 0.0, FREE].map(|mode| value(&relay, 0.0, -1.0, &[mode])), [-0.5, 1.5, 1.5]);
    assert!(value(&relay, 0.0, f64::NAN, &[FREE]).is_nan());
    // A free remainder is exact, although the quotient rounds up to 10.
    assert_eq!(value(&equation!(|t, y| t % 0.1), 1.0, 0.0, &[FREE]), 1.0 % 0.1);
}

#[test]
fn holding_each_switch_at_its_reading_changes_nothing() {
    let all = equation!(|t, y| {
        let steps = y.floor() + t.ceil() + y.trunc() + (t * y).round() + t.fract() + y.signum();
        let remainders = y % t + t.rem_euclid(y) + y.div_euclid(t) + t.div_euclid(-0.3);
        let corners = t.abs() + t.max(0.3) + t.min(t * t) + t.clamp(-1.0, 1.0) + t.copysign(-1.0);
        steps
            + remainders
            + corners
            + y.copysign(t)
            + f64::from(y.is_sign_negative() || y.min(t) <= -1.0)
    });
    let (switches, mut sample) = (found(&all), samples(3.0));
    for _ in 0..500 {
        let (t, y, free) = (sample(), sample(), vec![FREE; switches.len()]);
        let readings = read(&all, t, y, &free);
        for (&(argument, value), (text, kind, _)) in readings.iter().zip(&switches) {
            let implied = match kind {
                SwitchKind::Sign => f64::from(argument > 0.0),
                SwitchKind::Floor => argument.floor(),
                SwitchKind::Ceil => argument.ceil(),
                SwitchKind::Trunc => argument.trunc(),
                SwitchKind::Round => argument.round(),
                _ => continue,
            };
            assert!(value == implied || (value.is_nan() && text.contains("y.min(t)")), "{text}");
        }
        let modes: Vec<f64> = readings.iter().map(|reading| reading.1).collect();
        assert!((value(&all, t, y, &modes) - value(&all, t, y, &free)).abs() < 1e-12);
    }
}

#[test]
fn enclosures_are_tight() {
    let square = equation!(|t, y| f64::from(t * t > 1.0) + f64::from(y > 0.0));
    assert_eq!(enclose(&square, -1.0, 2.0, &[0.0; 2]), [(-1.0, 3.0), (-7.0, -7.0)]);
    let wave = equation!(|t, y| (2.0 * t).sin().floor());
    assert_eq!(enclose(&wave, 0.25, 1.0, &[0.0]), [(0.5_f64.sin(), 1.0)]);
    assert_eq!(enclose(&wave, 1.0, 2.0, &[0.0]), [(4_f64.sin(), 2_f64.sin())]);
    let ramp = equation!(|t, y| (if t < 1.0 { 0.5 } else { (t - 1.0).sqrt() }).floor());
    assert_eq!(enclose(&ramp, 0.0, 10.0, &[1.0, 0.0])[1], (0.5, 0.5));
    assert_eq!(enclose(&ramp, 0.0, 10.0, &[0.0, 0.0])[1], (0.0, 3.0));
}

#[test]
fn enclosures_hold_every_point() {
    let timed = equation!(|t, y| {
        let u = 0.5 * t - 0.25;
        let arguments = [
            t * u,
            t / u,
            u / t,
            -t * t,
            t.powi(3),
            u.powi(4),
            t.powi(-2),
            t.powi(-3),
            t.powf(1.5),
            t.powf(-3.0),
            t.powf(u),
            2_f64.powf(t),
            t.hypot(u),
            t.atan2(u),
            u.atan2(-1.0),
            t.sqrt(),
            t.cbrt(),
            (200.0 * t).exp() * u,
            t.exp2(),
            t.exp_m1(),
            t.ln() * t,
            t.log2(),
            t.log10(),
            t.ln_1p(),
            t.sin(),
            t.cos(),
            t.tan(),
            t.asin(),
            t.acos(),
            t.atan(),
            t.sinh(),
            t.cosh(),
            t.tanh(),
            t.asinh(),
            t.acosh(),
            t.atanh(),
            t.next_up(),
            t.next_down(),
            t.abs(),
            t.max(u),
            t.min(u),
            t.clamp(0.0, 1.0),
            t % 0.3,
            t.rem_euclid(u),
            t.div_euclid(u) * t,
            t.copysign(u),
            t.signum() + t.round() * u,
            if t == 0.0 || u == 0.0 { 9.0 } else { t.sin() / t },
        ];
        arguments.iter().map(|argument| argument.floor()).sum()
    });
    let (switches, mut sample) = (found(&timed), samples(1.0));
    assert!(switches.iter().all(|switch| switch.2));
    for round in 0..1000 {
        // Every other interval ends on a multiple of a half, where the poles and edges are.
        let start = if round % 2 == 0 { 6.0 * sample() } else { (4.0 * sample()).round() / 2.0 };
        let end = start + 8.0 * sample().powi(5);
        let readings = read(&timed, start, 0.0, &vec![FREE; switches.len()]);
        let modes: Vec<f64> =
            readings.iter().map(|it| if it.1.is_finite() { it.1 } else { 0.0 }).collect();
        let (low, high) = (start.min(end), start.max(end));
        let ranges = enclose(&timed, low, high, &modes);
        let inside = (0..20).map(|_| low.midpoint(high) + 0.5 * (high - low) * sample());
        for t in inside.chain([low, high, 0.0, 0.5]).filter(|t| (low..=high).contains(t)) {
            for (i, (argument, _)) in read(&timed, t, 0.0, &modes).into_iter().enumerate() {
                let holds = argument.is_nan() || (ranges[i].0..=ranges[i].1).contains(&argument);
                assert!(
                    holds,
                    "switch {i} is {argument} at {t}, outside {:?} for {low}..{high}",
                    ranges[i]
                );
            }
        }
    }
}
