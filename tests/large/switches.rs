//! Many switches on the state, which flip together or in turn.

use crate::common::distance;
use iode::methods::Dop853;
use iode::{Ivp, implicit_ode};

/// Each `y` has a law of its own kind, on its own or with its neighbour `v`.
#[implicit_ode]
fn cells(t: f64, y: &[f64], #[param] law: u8) -> Vec<f64> {
    let rate = |i: usize| {
        let (v, k) = (y[i ^ 1], (1 + i) as f64);
        match law {
            0 => 1.0 + f64::from(y[i] > 1.0),
            1 => 0.2 * t - y[i].signum(),
            2 => 0.1 * t - 0.5 - (100.0 * y[i]).floor(),
            3 if i.is_multiple_of(2) => v,
            3 => -k * v - 0.01 * y[i].signum() * y[i] * y[i],
            _ => (if y[i] > 1.0 { 30.0 } else { 7.0 }) * k * (1.0 - y[i]) + 0.3 * (v - y[i]),
        }
    };
    (0..y.len()).map(rate).collect()
}

#[test]
fn switches_that_flip_together() {
    let start: Vec<f64> = (0..600).map(|i| 0.25 * f64::from(i % 3)).collect();
    let exact: Vec<f64> = start.iter().map(|y| 1.0 + 2.0 * (0.5 + y)).collect();
    let solution = Ivp::new(Cells { law: 0 }, (0.0, 1.5), start).save_final().solve().unwrap();
    assert!(distance(&solution.final_state(), &exact) < 1e-12);
}

#[test]
fn switches_that_begin_to_slide_in_turn() {
    for (law, atol) in [(1, 1e-9), (1, 1e-4), (2, 1e-9), (2, 1e-4)] {
        let ivp = Ivp::new(Cells { law }, (0.0, 2.0), vec![0.0, 1e-16, 3e-13, -1e-12]);
        let end = ivp.atol(atol).max_steps(1000).solve().unwrap().final_state();
        assert!(distance(&end, &[0.0; 4]) < 1e-15, "{end:?}");
    }
}

#[test]
fn oscillators_that_restart_each_other_do_not_chatter() {
    let ivp = Ivp::new(Cells { law: 3 }, (0.0, 200.0), vec![1e-3, 0.0, 1e-3, 0.0]);
    let end = ivp.solve().unwrap().final_state();
    for (pair, k) in end.chunks(2).zip([2_f64, 4.0]) {
        // Averaging gives A' = -4 c w A² / 3π for the drag c v |v|.
        let exact = 1.0 / (1e3 + 4.0 * 0.01 * k.sqrt() * 200.0 / (3.0 * std::f64::consts::PI));
        assert!((pair[0].hypot(pair[1] / k.sqrt()) - exact).abs() < 1e-7, "{end:?}");
    }
}

#[test]
fn a_state_of_rest_on_a_switch_without_a_jump_does_not_chatter() {
    let ivp = Ivp::new(Cells { law: 4 }, (0.0, 40.0), vec![0.3, 1.7, 1.0, 0.9]);
    let end = ivp.solve_with(Dop853::default()).unwrap().final_state();
    assert!(distance(&end, &[1.0; 4]) < 1e-4);
}

#[implicit_ode]
fn limited(t: f64, y: &[f64]) -> Vec<f64> {
    let n = y.len();
    let minmod = |a: f64, b: f64| match () {
        () if a * b <= 0.0 => 0.0,
        () if a.abs() < b.abs() => a,
        () => b,
    };
    let face = |i: usize| y[i] + 0.5 * minmod(y[i] - y[(i + n - 1) % n], y[(i + 1) % n] - y[i]);
    let faces: Vec<f64> = (0..n).map(face).collect();
    (0..n).map(|i| 8.0 * (faces[(i + n - 1) % n] - faces[i])).collect()
}

#[test]
fn a_limiter_on_a_square_wave_does_not_chatter() {
    let start: Vec<f64> = (0..40).map(|i| f64::from((11..20).contains(&i))).collect();
    let (mut euler, h) = (start.clone(), 1e-5);
    for _ in 0..1000 {
        euler = euler.iter().zip(limited(0.0, &euler)).map(|(y, f)| y + h * f).collect();
    }
    let solution = Ivp::new(Limited, (0.0, 0.01), start).solve().unwrap();
    assert!(distance(&solution.final_state(), &euler) < 1e-5);
}
