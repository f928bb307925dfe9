//! Errors against exact solutions, at the end and between the steps.

use crate::common::exact::*;
use crate::common::{assert_near, distance, grid};
use iode::{Equation, Ivp, implicit_ode};

const TOLERANCES: [f64; 5] = [1e-3, 1e-5, 1e-7, 1e-10, 1e-13];

fn check_scalar<E>(equation: E, span: (f64, f64), slope: f64, exact: fn(f64) -> f64)
where
    E: Equation<State = f64, Slope = f64> + Copy,
{
    for tolerance in TOLERANCES {
        let ivp = Ivp::new(equation, span, exact(span.0)).slope(slope);
        let solution = ivp.rtol(tolerance).atol(tolerance).solve().unwrap();
        let allowed = |t| tolerance * (1.0 + exact(t).abs());
        assert_near(solution.final_state(), exact(span.1), 20.0 * allowed(span.1));
        for t in grid(span.0, span.1, 500) {
            assert_near(solution.at(t).unwrap(), exact(t), 100.0 * allowed(t));
        }
    }
}

#[test]
fn wolfe() {
    check_scalar(WolfeLine, (0.0, 2.0), 1.0, |t| t);
    check_scalar(WolfeExponential, (0.0, 1.0), 1.0, f64::exp);
}

#[test]
fn jackiewicz_and_kwapisz_forward_and_backward() {
    check_scalar(Kwapisz, (1.0, 4.0), 1.0, f64::ln);
    check_scalar(Kwapisz, (4.0, 1.0), 0.25, f64::ln);
}

#[implicit_ode]
fn prothero_robinson(t: f64, y: f64) -> f64 {
    -1e6 * (y - t.sin()) + t.cos()
}

#[test]
fn a_stiff_component_is_right_between_the_steps() {
    check_scalar(ProtheroRobinson, (0.0, 10.0), 1.0, f64::sin);
}

fn check_wave<E: Equation<State = [f64; 2]> + Copy>(equation: E, span: (f64, f64)) {
    for tolerance in TOLERANCES {
        let solution =
            Ivp::new(equation, span, wave(span.0)).rtol(tolerance).atol(tolerance).solve().unwrap();
        assert!(distance(&solution.slope_at(span.0).unwrap(), &wave_slope(span.0)) < 1e-13);
        for t in grid(span.0, span.1, 500) {
            assert!(distance(&solution.at(t).unwrap(), &wave(t)) < 100.0 * tolerance, "t = {t}");
            assert!(distance(&solution.slope_at(t).unwrap(), &wave_slope(t)) < 1e4 * tolerance);
        }
    }
}

#[test]
fn systems_find_their_slope_and_follow_the_solution() {
    check_wave(Coupled, (0.0, 10.0));
    check_wave(Constrained, (0.0, 10.0));
    check_wave(Constrained, (2.0, 0.0));
    check_wave(Turning, (0.0, 10.0));
}

#[implicit_ode]
fn infinite_jacobian(_t: f64, y: f64) -> f64 {
    1.0 - y.sqrt()
}

#[implicit_ode]
fn drag(_t: f64, [u, v]: [f64; 2]) -> [f64; 2] {
    let speed = (u * u + v * v).sqrt();
    [-speed * u, 4.0 - speed * v]
}

#[test]
fn starts_where_a_derivative_is_awkward() {
    let ivp = Ivp::new(InfiniteJacobian, (0.0, 2.0 * 2f64.ln() - 1.0), 0.0);
    assert_near(ivp.rtol(1e-10).atol(1e-12).solve().unwrap().final_state(), 0.25, 1e-9);
    let end = Ivp::new(Drag, (0.0, 1.0), [0.0, 0.0]).rtol(1e-10).atol(1e-12).solve().unwrap();
    assert!(distance(&end.final_state(), &[0.0, 2.0 * 2f64.tanh()]) < 1e-9);
}

#[implicit_ode]
fn rotation(
    _t: f64,
    y: iode::nalgebra::Vector2<f64>,
    #[param] rate: f64,
) -> iode::nalgebra::Vector2<f64> {
    iode::nalgebra::Vector2::new(-rate * y.y, rate * y.x)
}

#[test]
fn nalgebra_states_and_parameters() {
    let ivp = Ivp::new(Rotation { rate: 3.0 }, (0.0, 1.0), [1.0, 0.0].into());
    let end = ivp.rtol(1e-10).atol_each([1e-12, 1e-11].into()).solve().unwrap().final_state();
    assert!(distance(end.as_slice(), &[3f64.cos(), 3f64.sin()]) < 1e-9);
}

/// Each unknown decays at its own rate into the next: too large for the stack.
#[implicit_ode]
fn cascade(_t: f64, y: [f64; 60]) -> [f64; 60] {
    std::array::from_fn(|i| if i == 0 { -y[0] } else { y[i - 1] - y[i] })
}

#[test]
fn a_larger_system_follows_the_poisson_distribution() {
    let start = std::array::from_fn(|i| f64::from(i == 0));
    let end = Ivp::new(Cascade, (0.0, 10.0), start).rtol(1e-8).atol(1e-10).solve().unwrap();
    let mut poisson = (-10f64).exp();
    for (k, y) in end.final_state().into_iter().enumerate() {
        assert_near(y, poisson, 1e-8);
        poisson *= 10.0 / (k + 1) as f64;
    }
}
