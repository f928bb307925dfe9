//! Whatever the settings, a solve ends, and a success is within 100 tolerances.

use crate::common::adaptive::*;
use iode::{Ivp, implicit_ode};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

const ODD: [f64; 12] = [
    0.0,
    -0.0,
    -1.0,
    5e-324,
    1e-310,
    1e-300,
    1e-17,
    1e17,
    1e300,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

/// Mostly a power of ten within the range, and at times something odd.
fn size(exponents: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    prop_oneof![12 => exponents.prop_map(|exponent| 10f64.powf(exponent)), 1 => select(&ODD[..])]
}

fn sometimes<T: Strategy>(value: T) -> impl Strategy<Value = Option<T::Value>> {
    proptest::option::weighted(0.25, value)
}

#[derive(Clone, Debug)]
struct Settings {
    start: f64,
    length: f64,
    rtol: f64,
    atol: f64,
    first_step: Option<f64>,
    max_step: Option<f64>,
    /// As shares of the span.
    saved: Option<Vec<f64>>,
    breakpoints: Vec<f64>,
}

fn shares() -> impl Strategy<Value = Vec<f64>> {
    let share = prop_oneof![20 => 0.0..1.0, 2 => Just(1.0), 1 => select(&ODD[..])];
    proptest::collection::vec(share, 0..5).prop_map(|mut shares| {
        shares.sort_by(f64::total_cmp);
        shares
    })
}

prop_compose! {
    fn settings()(
        start in prop_oneof![Just(0.0), -10.0..10.0, size(0.0..13.0)],
        length in size(-12.0..1.5),
        backward in any::<bool>(),
        rtol in size(-14.0..0.0),
        atol in size(-16.0..0.0),
        first_step in sometimes(size(-20.0..3.0)),
        max_step in sometimes(size(-2.0..3.0)),
        saved in sometimes(shares()),
        breakpoints in shares(),
    ) -> Settings {
        let length = if backward { -length } else { length };
        Settings { start, length, rtol, atol, first_step, max_step, saved, breakpoints }
    }
}

/// In the time `s` run since the start, `u` is 1 + 1/(1 + s) for `sign` times the direction.
#[implicit_ode]
fn explicit(_t: f64, [u, w]: [f64; 2], #[param] sign: f64) -> [f64; 2] {
    [-sign * (u - 1.0).powi(2), -sign * (30.0 * (w - u * u) + 2.0 * u * (u - 1.0).powi(2))]
}

/// The same solution, with `w = u²` as a constraint.
#[implicit_ode]
fn algebraic(_t: f64, [u, w]: [f64; 2], z: [f64; 2], #[param] sign: f64) -> [bool; 2] {
    [z[0] * sign == 2.0 * u - w - 1.0, w + w.powi(3) == u * u + u.powi(6)]
}

fn check<E: Case<State = [f64; 2]> + Copy>(equation: E, may_refuse: &[Way], settings: &Settings) {
    let Settings { start, length, rtol, atol, .. } = *settings;
    let times =
        |shares: &[f64]| shares.iter().map(|share| start + share * length).collect::<Vec<_>>();
    let ivp = || {
        let mut ivp = Ivp::new(equation, (start, start + length), [2.0, 4.0]).rtol(rtol).atol(atol);
        ivp = ivp.max_steps(3000).breakpoints(times(&settings.breakpoints));
        ivp = settings.first_step.into_iter().fold(ivp, Ivp::first_step);
        ivp = settings.max_step.into_iter().fold(ivp, Ivp::max_step);
        settings.saved.iter().map(|shares| times(shares)).fold(ivp, Ivp::save_at)
    };
    let ordinary = start.abs() <= 10.0
        && (1e-10..1.0).contains(&rtol)
        && (1e-16..1.0).contains(&atol)
        && length.abs() < 40.0
        && settings.first_step.is_none()
        && settings.max_step.is_none()
        && settings.saved.is_none()
        && settings.breakpoints.iter().all(|share| share.is_finite());
    let stepper = settings.saved.as_ref().map(|_| Way::Stepper);
    for result in every_way(ivp).refused_by(may_refuse).refused_by(stepper.as_slice()).results() {
        let solution = match result {
            Ok(solution) => solution,
            Err(error) => {
                assert!(
                    !(ordinary && matches!(error.way, Way::Solve | Way::Stepper | Way::Sweep)),
                    "{error}"
                );
                continue;
            }
        };
        assert_eq!(solution.final_time(), start + length);
        assert!(settings.saved.as_ref().is_none_or(|saved| saved.len() == solution.times().len()));
        let between =
            times(&[0.1, 0.37, 0.9]).into_iter().filter_map(|t| Some((t, solution.at(t).ok()?)));
        let saved = solution.times().iter().copied().zip(solution.states().iter().copied());
        for (t, state) in
            saved.chain(between).chain([(solution.final_time(), solution.final_state())])
        {
            let u = 1.0 + 1.0 / (1.0 + (t - start).abs());
            for (y, exact) in state.into_iter().zip([u, u * u]) {
                assert!(
                    (y - exact).abs() <= 100.0 * (atol + rtol * exact),
                    "{y} for {exact} at {t}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1970), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_success_is_accurate(settings in settings()) {
        check(Explicit { sign: settings.length.signum() }, &[], &settings);
        check(Algebraic { sign: settings.length.signum() }, NEED_SLOPES, &settings);
    }
}
