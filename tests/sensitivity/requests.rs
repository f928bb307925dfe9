//! What can be asked for, where it can be read, and what is refused.

use crate::forms::Relaxation;
use crate::kinetics::{ROBER_RATES, ROBER_START, Rober};
use crate::{assert_agrees, both};
use iode::methods::Rodas5P;
use iode::{Crossing, Error, ErrorKind, Ivp, differentiable, implicit_ode};

fn decay() -> Ivp<'static, Relaxation> {
    Ivp::new(Relaxation { rate: 1.0, level: 0.0 }, (0.0, 2.0), 1.0)
}

fn exact(t: f64) -> [f64; 3] {
    [-t * (-t).exp(), 1.0 - (-t).exp(), (-t).exp()]
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, kind: ErrorKind, text: &str) {
    let error = result.err().expect("it is refused");
    assert_eq!((error.kind(), error.to_string().as_str()), (kind, text));
}

#[test]
fn they_are_kept_wherever_the_state_is() {
    let times = [0.0, 0.3, 0.3, 1.1];
    let saved = decay().with_sensitivities().save_at(times).solve().unwrap();
    for t in times.into_iter().chain([2.0]) {
        assert_agrees(&both(&saved, t), &exact(t), 1e-6, 1e-9);
    }
    let last = decay().save_final().with_sensitivities().solve().unwrap();
    assert_eq!(both(&last, 2.0), both(&saved, 2.0));
    let text =
        "no dense output: nothing was kept for t = 1; solve without `save_at` and `save_final`";
    assert_refused(saved.dy_dp(1.0), ErrorKind::NotStored, text);
    assert_eq!(last.dy_dy0(2.5).unwrap_err().kind(), ErrorKind::OutOfRange);

    let empty = Ivp::new(Relaxation { rate: 1.0, level: 0.0 }, (0.0, 0.0), 1.0);
    assert_agrees(&both(&empty.with_sensitivities().solve().unwrap(), 0.0), &exact(0.0), 0.0, 0.0);
}

#[test]
fn after_a_stop_they_are_at_fixed_time() {
    let problem = decay().stop_when(Crossing::Falling, |_, y| y - 0.5).save_final();
    let solution = problem.with_sensitivities().solve().unwrap();
    assert_agrees(&both(&solution, solution.final_time()), &exact(2.0_f64.ln()), 1e-6, 1e-9);
}

#[test]
fn some_parameters_only() {
    let problem = || Ivp::new(Rober { k: ROBER_RATES }, (0.0, 40.0), ROBER_START);
    let all = problem().with_dy_dp_of(["k"]).solve().unwrap().dy_dp(7.0).unwrap();
    let some = problem().with_dy_dp_of(["k[2]", "k[0]"]).solve().unwrap();
    let exact = all.select_columns(&[2, 0]).transpose();
    assert_agrees(&some.dy_dp(7.0).unwrap(), exact.as_slice(), 1e-6, 0.0);

    let text = "no sensitivities: `dy_dy0` was not asked for when solving; \
                add `with_sensitivities()` or `with_dy_dy0()` to the problem";
    assert_refused(some.dy_dy0(7.0), ErrorKind::NotStored, text);
    let text = text.replace("dy_dy0", "dy_dp");
    for problem in [problem(), problem().with_dy_dy0()] {
        assert_refused(problem.solve().unwrap().dy_dp(7.0), ErrorKind::NotStored, &text);
    }
    for name in ["q", "k[3]", "k[", "k[-1]", ""] {
        let text = format!(
            "invalid input: the equation has no real parameter `{name}`; \
             choose among `k` (`k[0]` to `k[2]`)"
        );
        assert_refused(problem().with_dy_dp_of([name]).solve(), ErrorKind::InvalidInput, &text);
    }
    let none = problem().with_dy_dp_of([""; 0]).solve().unwrap();
    assert_eq!(none.dy_dp(7.0).unwrap().shape(), (3, 0));
}

#[test]
fn other_methods_steppers_and_resets_are_refused() {
    assert_refused(
        decay().with_sensitivities().solve_with(Rodas5P::default()),
        ErrorKind::UnsuitableMethod,
        "unsuitable method: only Radau computes sensitivities; use `solve()` or `Radau`",
    );
    assert_refused(
        decay().with_sensitivities().stepper(),
        ErrorKind::NoSensitivities,
        "no sensitivities: a stepper keeps none; use `solve()` with `save_at`",
    );
    let reset_at = |time: f64| {
        let problem = decay().reset_when(Crossing::Rising, move |t, _| t - time, |_, y| *y *= 2.0);
        problem.with_sensitivities().solve()
    };
    assert_agrees(&both(&reset_at(5.0).unwrap(), 2.0), &exact(2.0), 1e-6, 1e-9);
    let before = reset_at(1.0).unwrap_err();
    assert_agrees(&both(before.solution().unwrap(), 1.0), &exact(1.0), 1e-6, 1e-9);
    assert_refused(
        reset_at(1.0),
        ErrorKind::NoSensitivities,
        "no sensitivities at t = 1: the derivative of a closure that resets the state is not \
         known; write the change in the equation, with `#[when]`",
    );
}

#[implicit_ode(residual)]
fn steered(t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
    vec![z[0] - y[1], y[0] - t]
}

#[test]
fn an_index_above_one_is_refused_on_slices() {
    assert_refused(
        Ivp::new(Steered, (0.0, 1.0), vec![0.0, 1.0]).with_sensitivities().solve(),
        ErrorKind::NoSensitivities,
        "no sensitivities at t = 0: `y[1]` has index 2, but the constraints of an equation whose \
         loops stay loops are not differentiated that far; give the state a fixed size that can be \
         unrolled, or replace the constraints with their time derivatives",
    );
}

pub fn ordinary(x: f64) -> f64 {
    2.0 * x
}

#[derive(Clone, Copy)]
struct Gain(f64);

#[differentiable(derivative = gain_slope)]
fn amplified(x: f64, gain: Gain) -> f64 {
    gain.0 * x
}

fn gain_slope(_: f64, gain: Gain) -> f64 {
    gain.0
}

#[implicit_ode]
fn opaque(t: f64, y: f64, #[param] p: [f64; 4]) -> f64 {
    let late = if t > ordinary(p[1]) { 1.0 } else { 0.0 };
    p[0] * ordinary(p[0]) + late + amplified(y * p[2], Gain(p[2])) + p[3]
}

#[test]
fn a_parameter_inside_unread_code_is_refused_by_name() {
    let problem = || Ivp::new(Opaque { p: [1.0, 0.2, 0.0, 1.0] }, (0.0, 1.0), 0.0);
    for name in ["p[0]", "p[1]", "p[2]"] {
        let text = format!(
            "no sensitivities: `{name}` passes through code that the macro does not look into; mark \
             the function that takes it `#[differentiable]`, or choose other parameters with `with_dy_dp_of`"
        );
        assert_refused(problem().with_dy_dp_of([name]).solve(), ErrorKind::NoSensitivities, &text);
    }
    let solution = problem().with_sensitivities().with_dy_dp_of(["p[3]"]).solve().unwrap();
    assert_agrees(&both(&solution, 1.0), &[1.0, 1.0], 1e-12, 0.0);
}

#[implicit_ode]
fn roots(_t: f64, y: f64, #[param] a: f64, #[param] b: f64) -> f64 {
    a.sqrt() - b * y.sqrt()
}

#[test]
fn an_infinite_derivative_is_refused() {
    let problem = || Ivp::new(Roots { a: 0.0, b: 1.0 }, (0.0, 1.0), 0.0);
    for (problem, name) in
        [(problem().with_dy_dp(), "`a`"), (problem().with_dy_dy0(), "the initial value of `y`")]
    {
        let text = format!(
            "no sensitivities at t = 0: the derivative by {name} is not finite; \
             keep roots and powers away from zero, or leave it out with `with_dy_dp_of`"
        );
        assert_refused(problem.solve(), ErrorKind::NoSensitivities, &text);
    }
    assert_eq!(problem().with_dy_dp_of(["b"]).solve().unwrap().dy_dp(1.0).unwrap()[0], 0.0);
}

/// Every stage of the chain depends on every parameter, so `F_p` is as large as their product.
#[implicit_ode]
fn deep(_t: f64, y: f64, #[param] p: [f64; 160]) -> f64 {
    p.iter().fold(y, |x, p| (x + p).sin())
}

#[test]
fn derivatives_that_would_slow_every_build_are_left_out() {
    let problem = || Ivp::new(Deep { p: [0.0; 160] }, (0.0, 1.0), 0.0);
    assert_refused(
        problem().with_dy_dp().solve(),
        ErrorKind::NoSensitivities,
        "no sensitivities: the equation's derivatives by its parameters are too large to compile; \
         write it on slices, or turn the parameters that are not fitted into constants",
    );
    let dy_dy0 = problem().with_dy_dy0().solve().unwrap().dy_dy0(1.0).unwrap();
    assert_agrees(&dy_dy0, &[1.0_f64.exp()], 1e-6, 0.0);
}
