//! One surface: how it is written, how it is shaped, and how it is met and left.

use super::{check, since};
use crate::common::assert_near;
use iode::{ErrorKind, Ivp, implicit_ode};
use std::f64::consts::PI;

/// A block with a friction of 1, which is pushed with the force `t / 2`.
#[implicit_ode]
fn spelled(t: f64, y: &[f64], #[param] way: u8) -> Vec<f64> {
    let v = y[0];
    let friction = match way {
        0 => v.signum(),
        1 => f64::from(v > 0.0) - f64::from(v < 0.0),
        2 if v > 0.0 => 1.0,
        2 if 3.0 * v < 0.0 => -1.0,
        3 if v == 0.0 => 0.0,
        3 => 1_f64.copysign(v),
        4 => 0.5 * v.signum() + if v * (2.0 + t.sin()) >= 0.0 { 0.5 } else { -0.5 },
        5 if v.abs() > 0.0 => v.signum(),
        6 if v > 0.0 => 1.0 + 0.0 * v.sqrt(),
        6 => -1.0,
        7 => v / v.abs(),
        8 => -0.25 / (v * v).sqrt() * -v * 4.0,
        _ => 0.0,
    };
    vec![0.5 * t - friction]
}

#[test]
fn a_surface_may_be_written_in_any_way_and_the_start_may_lie_on_it() {
    for way in 0..9 {
        for start in [0.0, 0.75] {
            println!("way {way} from {start}");
            let before =
                |t: f64| if t < 1.0 && start > 0.0 { start - t + 0.25 * t * t } else { 0.0 };
            let exact = |t| vec![before(t) + 0.25 * since(2.0, t).powi(2)];
            check(|| Ivp::new(Spelled { way }, (0.0, 4.0), vec![start]), exact);
        }
    }
}

/// The speed of a block on a belt whose speed is `sin t`.
#[implicit_ode]
fn carried(t: f64, y: &[f64], #[param] grip: f64) -> Vec<f64> {
    vec![grip * (t.sin() - y[0]) / (y[0] - t.sin()).abs()]
}

#[test]
fn a_surface_may_move_with_the_time() {
    // It is carried from where it meets the belt until that slows down by more than the grip.
    let (met, lost) = (PI / 2.0, 2.0 * PI / 3.0);
    let exact = |t: f64| vec![t.clamp(met, lost).sin() + 0.5 * (since(t, met) - since(lost, t))];
    check(|| Ivp::new(Carried { grip: 0.5 }, (0.0, 4.0), exact(0.0)), exact);
}

#[test]
fn a_long_slide_does_not_drift() {
    let ivp = Ivp::new(Carried { grip: 2.0 }, (0.0, 2000.0), vec![0.0]).rtol(1e-4).atol(1e-4);
    let solution = ivp.solve().unwrap();
    for (t, y) in solution.times().iter().zip(solution.states()) {
        assert_near(y[0], t.sin(), 1e-3);
    }
}

#[implicit_ode]
fn steered(t: f64, y: &[f64], #[param] law: u8) -> Vec<f64> {
    match law {
        0 => vec![y[1], -(y[0] + y[1]).signum()],
        1 => {
            let outward = if y[0] * y[0] + y[1] * y[1] < 1.0 { 1.0 } else { -2.0 };
            vec![outward * y[0] - y[1], outward * y[1] + y[0]]
        }
        2 => vec![0.5 + t - y[0].floor(), y[0]],
        3 => vec![2.0 * (-((t - 50.0) / 0.1).powi(2)).exp() - y[0].signum(), y[0]],
        4 => vec![y[1], -5.0 * y[0].signum() - 2.0 * y[1].signum()],
        _ => vec![0.5 + y[0].signum(), y[0]],
    }
}

#[test]
fn a_relay_steers_along_its_line() {
    let exact = |t: f64| match since(1.0, t) {
        0.0 => vec![1.5 - 0.5 * t * t, -t],
        late => vec![(-late).exp(), -(-late).exp()],
    };
    check(|| Ivp::new(Steered { law: 0 }, (0.0, 8.0), exact(0.0)), exact);
}

#[test]
fn a_surface_may_be_curved() {
    let exact = |t: f64| [t.cos(), t.sin()].map(|it| it * (t - 1.0).exp().min(1.0)).to_vec();
    check(|| Ivp::new(Steered { law: 1 }, (0.0, 10.0), exact(0.0)), exact);
}

#[test]
fn a_staircase_is_held_at_each_step() {
    // From t = 1.5 on, each whole number holds it until the drive is half as high again.
    let ivp = Ivp::new(Steered { law: 2 }, (0.0, 3.0), vec![0.875, 0.0]).rtol(1e-9);
    let solution = ivp.solve().unwrap();
    assert_near(solution.at(0.4).unwrap()[0], 1.0, 1e-12);
    assert_near(solution.at(1.5).unwrap()[0], 1.5, 1e-7);
}

#[test]
fn a_narrow_kick_ends_a_long_rest() {
    let solution = Ivp::new(Steered { law: 3 }, (0.0, 100.0), vec![0.0, 0.0]).solve().unwrap();
    // The kick exceeds the friction within this time of its peak.
    let half = 0.1 * 2_f64.ln().sqrt();
    let fastest = 0.2 * PI.sqrt() * iode::special::erf(half / 0.1) - 2.0 * half;
    assert_near(solution.at(50.0 + half).unwrap()[0], fastest, 1e-6);
    assert_eq!(solution.final_state()[0], 0.0);
}

#[test]
fn time_may_run_backward() {
    let exact = |t: f64| {
        let moved = t.max(-2.0);
        vec![3.0 + 1.5 * moved, 3.0 * moved + 0.75 * moved * moved]
    };
    check(|| Ivp::new(Steered { law: 5 }, (0.0, -5.0), exact(0.0)), exact);
}

#[test]
fn chatter_that_is_no_slide_is_an_error() {
    // The twisting controller circles the origin ever faster, and neither line holds it.
    for tolerance in [1e-3, 1e-9] {
        let ivp = Ivp::new(Steered { law: 4 }, (0.0, 10.0), vec![1.0, 0.0]).atol(tolerance);
        let error = ivp.max_steps(2000).solve().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NoProgress, "{error}");
        assert!(error.to_string().contains("`y[0].signum()` chatters"), "{error}");
    }
}
