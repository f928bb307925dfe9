//! Rates that are infinite at the start, with a finite integral.

use super::{TOLERANCES, assert_ends, within};
use crate::common::adaptive::{every_way, three_ways};
use crate::common::assert_near;
use iode::{ErrorKind, Ivp, implicit_ode};

/// Weibull's hazard from the time `t0`, either way. The survivors are `exp(-k |t - t0|^shape)`.
#[implicit_ode]
fn survival(t: f64, y: &[f64], #[param] k: f64, #[param] shape: f64, #[param] t0: f64) -> Vec<f64> {
    let lost = k * shape * (t - t0).abs().powf(shape - 1.0) * y[0];
    vec![-lost, lost]
}

fn weibull(
    shape: f64,
    t0: f64,
    span: f64,
    tolerances: (f64, f64),
) -> impl Fn() -> Ivp<'static, Survival> {
    let hazard = Survival { k: 0.5 * span.signum(), shape, t0 };
    move || within(Ivp::new(hazard, (t0, t0 + span), vec![1.0, 0.0]), tolerances)
}

fn survivors(shape: f64, age: f64) -> f64 {
    (-0.5 * age.abs().powf(shape)).exp()
}

#[test]
fn the_survivors_follow_the_closed_form() {
    for shape in [0.99, 0.7, 0.5, 0.2] {
        for (tolerances, span) in TOLERANCES.into_iter().zip([4.0, -4.0, 1e-6, 4.0]) {
            for answer in three_ways(weibull(shape, 0.0, span, tolerances)).solutions() {
                for t in [1e-12 * span, 0.1 * span, span] {
                    assert_near(answer.at(t).unwrap()[0], survivors(shape, t), 30.0 * tolerances.0);
                }
            }
        }
    }
    assert_ends(every_way(weibull(0.5, 0.0, 4.0, (1e-6, 1e-9))), 0, survivors(0.5, 4.0), 1e-5);
}

#[test]
fn a_later_start_is_as_good_as_its_clock() {
    assert_ends(three_ways(weibull(0.5, 24.0, 4.0, (1e-6, 1e-9))), 0, survivors(0.5, 4.0), 1e-6);
    // A fiftieth is gone within the spacing of the times.
    for failure in
        three_ways(weibull(0.1, 24.0, 4.0, (1e-10, 1e-13))).errors(ErrorKind::StepTooSmall)
    {
        assert!(failure.to_string().contains("count the time from this point"));
    }
}

#[implicit_ode]
fn hazard(t: f64, y: &[f64], z: &[f64]) -> Vec<bool> {
    vec![z[0] == -y[1] * y[0], y[1] == 0.25 / t.sqrt()]
}

#[test]
fn the_rate_may_be_an_algebraic_variable() {
    let ivp = || within(Ivp::new(Hazard, (0.0, 4.0), vec![1.0, 0.0]), (1e-6, 1e-9));
    assert_ends(three_ways(ivp), 0, survivors(0.5, 4.0), 1e-6);
}

#[test]
fn sensitivities_follow_or_are_refused() {
    let solution =
        weibull(0.5, 0.0, 4.0, (1e-6, 1e-9))().with_dy_dp_of(["k", "shape"]).solve().unwrap();
    let (by, left) = (solution.dy_dp(4.0).unwrap(), survivors(0.5, 4.0));
    assert_near(by[(0, 0)], -2.0 * left, 1e-4);
    assert_near(by[(0, 1)], -4f64.ln() * left, 1e-4);
    let late = weibull(0.5, 24.0, 4.0, (1e-6, 1e-9))().with_dy_dp_of(["k"]).solve();
    assert_eq!(late.unwrap_err().kind(), ErrorKind::NoSensitivities);
}

#[test]
fn fixed_steps_are_refused() {
    let error = weibull(0.5, 0.0, 4.0, (1e-6, 1e-9))().fixed_step(0.1).solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnsuitableMethod);
}
