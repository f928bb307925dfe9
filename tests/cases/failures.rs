//! NaN, blow-ups, stalls and tolerances that cannot be met.

use crate::common::adaptive::*;
use crate::common::{assert_near, distance};
use crate::equations::*;
use iode::{ErrorKind, Ivp, implicit_ode};
use std::f64::consts::FRAC_PI_2;

#[test]
fn input_that_is_not_finite_is_refused_before_any_step() {
    let (nan, infinity) = (f64::NAN, f64::INFINITY);
    let inputs = [
        (0.0, 1.0, nan, 1e-6),
        (0.0, 1.0, infinity, 1e-6),
        (nan, 1.0, 1.0, 1e-6),
        (-infinity, 1.0, 1.0, 1e-6),
        (0.0, nan, 1.0, 1e-6),
        (0.0, 1.0, 1.0, nan),
    ];
    for (start, end, y, rtol) in inputs {
        for error in errors(ErrorKind::InvalidInput, || tight(DECAY, (start, end), y).rtol(rtol)) {
            assert!(error.to_string().starts_with("invalid input: ") && error.solution().is_none());
        }
    }
    for error in
        errors(ErrorKind::NotFinite, || tight(Linear { rate: nan, source: 0.0 }, (0.0, 1.0), 1.0))
    {
        assert_eq!(error.time(), Some(0.0));
    }
}

#[implicit_ode]
fn leaves_domain(t: f64, [a, _b]: [f64; 2]) -> [f64; 2] {
    [-a, (1.0 - t).sqrt()]
}

#[test]
fn nan_names_its_equation_and_keeps_the_solution() {
    for error in errors(ErrorKind::NotFinite, || tight(LeavesDomain, (0.0, 2.0), [1.0, 0.0])) {
        assert_near(error.time().unwrap(), 1.0, 1e-7);
        assert!(
            distance(&error.solution().unwrap().final_state(), &[(-1f64).exp(), 2.0 / 3.0]) < 1e-7
        );
        let text = "equation 2 (for `_b'`) gives NaN or infinity; check its parameters, and that its roots, logarithms and divisions stay in their domains";
        assert!(error.to_string().ends_with(text), "{error}");
    }
}

#[test]
fn a_parameter_that_is_nan_is_named() {
    let ivp = || tight(Linear { rate: -1.0, source: f64::NAN }, (0.0, 1.0), 1.0);
    for error in errors(ErrorKind::NotFinite, ivp) {
        assert!(error.to_string().ends_with("; the parameter `source` is NaN"), "{error}");
    }
}

#[test]
fn a_blow_up_is_an_error() {
    let tangent = || tight(Riccati { square: 1.0, source: 1.0 }, (0.0, 2.0), 0.0);
    for error in errors(ErrorKind::StepTooSmall, tangent) {
        assert_near(error.time().unwrap(), FRAC_PI_2, 1e-7);
        if let Some(so_far) = error.trajectory() {
            assert_near(so_far.at(1.0).unwrap()[0], 1f64.tan(), 1e-7);
        }
        assert!(
            error.to_string().ends_with(
                "the solution seems to blow up here, so check the model, and lower `atol` if a small value must keep its sign"
            ),
            "{error}"
        );
    }
    for rtol in [0.1, 1e-3] {
        for error in errors(ErrorKind::StepTooSmall, || tangent().rtol(rtol).atol(rtol)) {
            assert_near(error.time().unwrap(), FRAC_PI_2, 10.0 * rtol);
        }
    }
    let error = tangent().fixed_step(0.1).solve().unwrap_err();
    assert_eq!((error.kind(), error.time()), (ErrorKind::NoConvergence, Some(1.5)));
    for overflow in
        every_way(|| Ivp::new(Linear { rate: 1.0, source: 0.0 }, (0.0, 1000.0), 1.0)).results()
    {
        assert_near(overflow.unwrap_err().time().unwrap(), f64::MAX.ln(), 20.0);
    }
}

#[implicit_ode]
fn three_halves(_t: f64, y: f64) -> f64 {
    -y * y.sqrt()
}

#[test]
fn a_trial_outside_the_domain_is_retried() {
    for solution in solutions(|| tight(ThreeHalves, (0.0, 99.0), 4.0).first_step(10.0)) {
        assert_near(solution.final_state(), 4e-4, 4e-11);
    }
}

#[implicit_ode]
fn half_idle(t: f64, [wave, idle]: [f64; 2]) -> [f64; 2] {
    [t.cos() + 0.0 * wave, 0.0 * idle]
}

#[test]
fn zero_tolerances_and_zero_errors() {
    for error in
        errors(ErrorKind::ToleranceTooSmall, || tight(HalfIdle, (0.0, 1.0), [0.0, 0.0]).atol(0.0))
    {
        assert_eq!(
            error.to_string(),
            "zero tolerance at t = 0: `wave` is zero and so is its `atol`; give it an `atol` above zero"
        );
    }
    for solution in solutions(|| tight(HalfIdle, (0.0, 1.0), [0.0, 0.0])) {
        assert!(distance(&solution.final_state(), &[1f64.sin(), 0.0]) < 1e-8);
    }
    for solution in solutions(|| tight(Linear { rate: 0.0, source: 0.0 }, (0.0, 1e6), 7.0)) {
        assert_near(solution.final_state(), 7.0, 1e-12);
        assert!(solution.stats().steps < 100);
    }
    for error in
        errors(ErrorKind::ToleranceTooSmall, || tight(DECAY, (0.0, 1.0), 1.0).rtol(1e-20).atol(0.0))
    {
        assert_eq!(
            error.to_string(),
            "tolerance too small at t = 0: `y` = 1 cannot be resolved to 1e-20; use an `rtol` of 1e-15 or more"
        );
    }
    for solution in solutions(|| tight(DECAY, (0.0, 1.0), 1.0).rtol(0.0).atol(1e-9)) {
        assert_near(solution.final_state(), (-1f64).exp(), 1e-7);
    }
}

#[implicit_ode]
fn forced(t: f64, y: f64) -> f64 {
    -200.0 * (y - (3.0 * t).sin()) + 3.0 * (3.0 * t).cos()
}

#[test]
fn dependence_on_time_costs_no_accuracy() {
    assert_eq!(Forced.f_t(0.0, 0.0), 600.0);
    for solution in solutions(|| tight(Forced, (0.0, 2.0), 0.0)) {
        assert_near(solution.final_state(), 6f64.sin(), 1e-8);
    }
}

#[test]
fn a_hopeless_span_is_noticed() {
    let ivp = || Ivp::new(Forced, (0.0, 1e300), 0.0).rtol(1e-3).save_final();
    // The driver counts the steps, whatever method takes them, and these are many.
    for error in three_ways(ivp).errors(ErrorKind::NoProgress) {
        assert!(error.to_string().contains("the last 100000 steps advanced the time by only"));
    }
}
