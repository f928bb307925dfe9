use crate::{assert_fails, assert_near};
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};
use std::f64::consts::{PI, TAU};

#[implicit_ode(order = 2)]
fn driven(t: f64, x: &[f64], v: &[f64], #[param] damping: f64, #[param] spring: f64) -> Vec<f64> {
    vec![t.cos() - damping * v[0] - spring * x[0]]
}

fn drive(damping: f64, spring: f64, end: f64) -> Ivp<'static, Driven> {
    Ivp::new(Driven { damping, spring }, (0.0, end), (vec![0.0], vec![0.0]))
}

#[test]
fn a_forced_oscillation_however_long_its_transient() {
    // The last is unstable, and the one before it grows for a million periods.
    for (damping, spring, end) in
        [(0.3, 2.0, TAU), (0.3, 2.0, -TAU), (3e-7, 1.0, TAU), (0.1, -0.2, TAU)]
    {
        let orbit = drive(damping, spring, end).with_dy_dp_of(["spring"]).periodic().unwrap();
        let response = iode::nalgebra::Complex::new(spring - 1.0, damping).inv();
        let (t, size) = (0.3 * end, response.norm());
        let exact = response * iode::nalgebra::Complex::from_polar(1.0, t);
        assert_near(&[orbit.at(t).unwrap().0[0] / size], &[exact.re / size], 2e-6);
        let by_spring = orbit.dy_dp(t).unwrap()[0] / (size * size);
        assert_near(&[by_spring], &[(-exact * response).re / (size * size)], 1e-5);
    }
    assert_fails(drive(0.0, 1.0, TAU).periodic(), ErrorKind::NoSolution, "resonance");
    assert_fails(
        drive(3e-9, 1.0, TAU).rtol(1e-11).periodic(),
        ErrorKind::ToleranceTooSmall,
        "lasts",
    );
}

#[test]
fn the_settings_hold_for_the_orbit() {
    let problem =
        drive(1.0, 1.0, TAU).save_at([PI / 2.0]).mark_when(Crossing::Falling, |_, y| y.0[0]);
    let orbit = problem.with_dy_dy0().periodic().unwrap();
    assert_near(&[orbit.states()[0].0[0], orbit.events()[0].time], &[1.0, PI], 1e-6);
    assert_near(&[orbit.dy_dy0(TAU).unwrap().determinant()], &[(-TAU).exp()], 1e-8);
    assert_fails(drive(1.0, 1.0, 0.0).periodic(), ErrorKind::InvalidInput, "one period");
    assert_fails(
        drive(1.0, 1.0, TAU).fixed_step(0.1).periodic(),
        ErrorKind::InvalidInput,
        "max_step",
    );
    let dosed = drive(1.0, 1.0, TAU).reset_at([0.0], |_, y| y.1[0] += 1.0);
    assert_fails(dosed.periodic(), ErrorKind::InvalidInput, "#[when]");
}

/// A buck converter, whose current is an algebraic variable.
#[implicit_ode]
fn chopper(t: f64, y: &[f64], z: &[f64], #[param] duty: f64) -> Vec<bool> {
    vec![z[0] == y[1], y[1] == (if t.fract() < duty { 1.0 } else { 0.0 }) - y[0]]
}

#[test]
fn a_switched_orbit_with_a_constraint() {
    let problem = Ivp::new(Chopper { duty: 0.3 }, (0.0, 1.0), vec![5.0, 0.0]);
    let orbit = problem.with_sensitivities().periodic().unwrap();
    let (e, rise) = (1f64.exp(), 0.3f64.exp());
    let low = (rise - 1.0) / (e - 1.0);
    assert_near(&orbit.at(0.0).unwrap(), &[low, 1.0 - low], 1e-7);
    assert_near(orbit.dy_dp(0.0).unwrap().as_slice(), &[rise / (e - 1.0), -rise / (e - 1.0)], 1e-6);
}

/// The first two exchange under a swaying bias. The third is logistic, with an unstable orbit at 0.
#[implicit_ode]
fn seasons(t: f64, y: &[f64], #[param] bias: f64, #[param] rate: f64) -> Vec<f64> {
    let flow = y[0] - y[1] + bias * t.cos();
    vec![-flow, flow, rate * y[2] * (1.0 + 0.5 * t.cos()) * (3.0 - y[2])]
}

#[test]
fn totals_are_kept_and_the_orbit_attracts() {
    for rate in [0.1, 1e-7] {
        let problem = Ivp::new(Seasons { bias: 1.0, rate }, (0.0, TAU), vec![7.0, 1.0, 0.01]);
        let orbit = problem.with_dy_dp_of(["bias"]).periodic().unwrap();
        assert_near(&orbit.final_state(), &[3.6, 4.4, 3.0], 1e-6);
        assert_near(orbit.dy_dp(0.0).unwrap().as_slice(), &[-0.4, 0.4, 0.0], 1e-6);
    }
}

/// Its cycle has the radius `radius`, and the period `2π / (speed + radius²)`.
#[implicit_ode]
fn hopf(
    _t: f64,
    y: &[f64],
    #[param] pull: f64,
    #[param] radius: f64,
    #[param] speed: f64,
) -> Vec<f64> {
    let square = y[0] * y[0] + y[1] * y[1];
    let (growth, turn) = (pull * (radius * radius.abs() - square), speed + square);
    vec![growth * y[0] - turn * y[1], growth * y[1] + turn * y[0]]
}

#[test]
fn a_free_oscillation_from_rough_guesses() {
    for (pull, start, guess) in
        [(1.0, 0.01, 1.0), (1.0, 9.0, 7.0), (1.0, 1.0, 0.1), (1e-7, 1.5, 1.0), (-0.1, 1.95, 1.0)]
    {
        let problem =
            Ivp::new(Hopf { pull, radius: 2.0, speed: 1.0 }, (1.0, 1.0 + guess), vec![start, 0.0]);
        let orbit = problem.with_dy_dp_of(["radius"]).periodic().unwrap();
        let (y, by_radius) = (orbit.at(1.7).unwrap(), orbit.dy_dp(1.7).unwrap());
        assert_near(&[orbit.final_time(), y[0].hypot(y[1])], &[1.0 + TAU / 5.0, 2.0], 2e-6);
        assert_near(&[y[0] * by_radius[0] + y[1] * by_radius[1]], &[2.0], 1e-4);
    }
    for (radius, start) in [(-1.0, 1.0), (2.0, 0.0)] {
        let problem =
            Ivp::new(Hopf { pull: 1.0, radius, speed: 1.0 }, (0.0, 5.0), vec![start, 0.0]);
        assert_fails(problem.periodic(), ErrorKind::NoSolution, "comes to rest");
    }
}

#[test]
fn a_conservative_orbit_goes_through_the_start() {
    let problem = Ivp::new(Hopf { pull: 0.0, radius: 2.0, speed: 1.0 }, (0.0, 2.0), vec![1.0, 0.0]);
    let orbit = problem.with_dy_dp_of(["speed"]).periodic().unwrap();
    assert_near(&[orbit.final_time(), orbit.final_state()[0]], &[PI, 1.0], 1e-9);
    assert_near(orbit.dy_dp(PI / 2.0).unwrap().as_slice(), &[0.0, -PI / 2.0], 1e-7);
}

#[implicit_ode]
fn van_der_pol(_t: f64, y: &[f64], #[param] mu: f64) -> Vec<f64> {
    vec![y[1], mu * (1.0 - y[0] * y[0]) * y[1] - y[0]]
}

#[test]
fn van_der_pol_from_weak_to_stiff() {
    // The series of Lindstedt and of Dorodnitsyn, and the period in Hairer, Nørsett and Wanner, I.16.
    let mu: f64 = 1000.0;
    let stiff =
        (3.0 - 4f64.ln()) * mu + 7.014_322 / mu.cbrt() - 2.0 / 3.0 * mu.ln() / mu - 1.3232 / mu;
    for (mu, guess, period) in
        [(1e-6, 6.0, TAU), (1.0, 5.0, 6.663_286_859_323), (mu, 1500.0, stiff)]
    {
        let orbit = Ivp::new(VanDerPol { mu }, (0.0, guess), vec![0.5, 0.0]).periodic().unwrap();
        assert_near(&[orbit.final_time()], &[period], 2e-6);
        let swing = (0..=1000).map(|k| orbit.at(period * 0.000_999 * f64::from(k)).unwrap()[0]);
        assert_near(&[swing.fold(0.0, f64::max)], &[2.0], 5e-3);
    }
}

/// A dose at each of `times`.
#[implicit_ode]
pub fn dosed(t: f64, y: &[f64], #[param] k: f64, #[param] times: &[f64]) -> Vec<f64> {
    for &time in times {
        #[when]
        if t >= time {
            y[0] += 1.0;
        }
    }
    vec![-k * y[0]]
}

#[test]
fn a_dose_counts_once_in_each_period() {
    let peak = 1.0 / (1.0 - (-1f64).exp());
    for times in [vec![0.0], vec![2.0], vec![0.0, 2.0, 4.0]] {
        let problem = Ivp::new(Dosed { k: 0.5, times }, (0.0, 2.0), vec![0.0]);
        let orbit = problem.with_dy_dp_of(["k"]).periodic().unwrap();
        let level = peak * (-0.5f64).exp();
        assert_near(&orbit.at(1.0).unwrap(), &[level], 1e-6);
        assert_near(orbit.dy_dp(1.0).unwrap().as_slice(), &[level * (1.0 - 2.0 * peak)], 1e-5);
    }
}

#[test]
fn a_neuron_that_fires_by_itself() {
    #[implicit_ode]
    fn neuron(_t: f64, y: &[f64]) -> Vec<f64> {
        #[when]
        if y[0] >= 1.0 {
            y[0] = 0.0;
        }
        vec![1.5 - y[0]]
    }
    let orbit = Ivp::new(Neuron, (0.0, 1.0), vec![0.0]).periodic().unwrap();
    assert_near(&[orbit.final_time()], &[3f64.ln()], 1e-6);
}
