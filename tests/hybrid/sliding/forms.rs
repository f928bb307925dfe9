//! Implicit equations, constraints and equations of second order.

use super::{check, since};
use crate::common::{assert_near, grid};
use iode::{ErrorKind, Ivp, implicit_ode};
use std::f64::consts::PI;

/// In each form the first unknown is a speed, with a friction of 1.
#[implicit_ode(residual)]
fn implicit(t: f64, y: &[f64], z: &[f64], #[param] form: u8) -> Vec<f64> {
    let (friction, push) = (y[0].signum(), 0.5 * t);
    match form {
        // A mass matrix, through which the second mass pulls on the first.
        0 => vec![2.0 * z[0] + z[1] + friction, z[0] + z[1] + push],
        // The friction is an algebraic variable.
        1 => vec![z[0] - push + y[1], y[1] - friction],
        // It reads an algebraic variable.
        2 => vec![z[0] - push + y[1].signum(), y[1] + y[1].powi(3) - y[0] - y[0].powi(3)],
        // It reads a slope.
        3 => vec![z[0] - push + z[1].signum(), z[1] - y[0]],
        // It reads the slope that it acts on.
        _ => vec![z[0] + z[0].signum() - push + 2.0, z[1]],
    }
}

fn speed(t: f64) -> f64 {
    0.25 * (since(t, 1.0) * (3.0 - t) + since(2.0, t).powi(2))
}

fn check_form(form: u8, other: impl Fn(f64) -> f64) {
    let exact = |t| vec![speed(t), other(t)];
    check(|| Ivp::new(Implicit { form }, (0.0, 4.1), exact(0.0)), exact);
}

#[test]
fn with_a_mass_matrix() {
    check_form(0, |t| -speed(t) - 0.25 * t * t);
}

#[test]
fn an_algebraic_force_is_the_one_that_holds() {
    check_form(1, |t| if (1.0..2.0).contains(&t) { 0.5 * t } else { 1.0 });
}

#[test]
fn a_switch_may_read_an_algebraic_variable() {
    check_form(2, speed);
}

#[test]
fn a_switch_may_read_a_slope() {
    let braking = |t: f64| 0.75 * t - 0.5 * t * t + t.powi(3) / 12.0;
    check_form(3, |t| braking(t.min(1.0)) + since(2.0, t).powi(3) / 12.0);
}

#[test]
fn an_equation_with_no_solution_on_either_side_is_an_error() {
    let ivp = Ivp::new(Implicit { form: 4 }, (0.0, 4.0), vec![0.0; 2])
        .slope(vec![-1.0, 0.0])
        .max_steps(1000);
    let error = ivp.solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoProgress, "{error}");
    assert_near(error.time().unwrap(), 2.0, 1e-5);
}

#[implicit_ode(order = 2)]
fn sprung(t: f64, x: &[f64], v: &[f64]) -> Vec<f64> {
    vec![-x[0] - v[0].signum()]
}

#[test]
fn of_second_order() {
    // Each half swing loses 2, from 4.5 to -2.5 to 0.5, where it sticks.
    let solution = Ivp::new(Sprung, (0.0, 1e6), (vec![4.5], vec![0.0])).rtol(1e-9).solve().unwrap();
    for t in grid(2.0 * PI + 1e-6, 1e6, 10) {
        let (x, v) = solution.at(t).unwrap();
        assert_near(x[0], 0.5, 1e-7);
        assert_eq!(v[0], 0.0);
    }
    assert!(solution.stats().sliding_steps < 15, "{solution}");
}

#[test]
fn sensitivities_are_refused_where_a_slide_has_a_constraint() {
    let ivp = Ivp::new(Implicit { form: 1 }, (0.0, 4.0), vec![0.75, 1.0]).with_dy_dy0();
    let error = ivp.solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoSensitivities);
    assert!(error.to_string().contains("slides along `y[0].signum()`"), "{error}");
    assert_near(error.time().unwrap(), 1.0, 1e-5);
}
