//! All equations but one are on slices, so that they share one compiled solver.

use crate::{assert_fails, assert_near};
use iode::{Crossing, ErrorKind, Ivp, SteadyState, implicit_ode};
use std::f64::consts::PI;

fn steady<E>(equation: E, start: &[f64]) -> Result<SteadyState<Vec<f64>>, iode::Error>
where
    E: iode::Equation<State = Vec<f64>> + Clone + Send + Sync,
{
    Ivp::new(equation, (0.0, 1.0), start.to_vec()).steady_state()
}

fn real_parts(steady: &SteadyState<Vec<f64>>) -> Vec<f64> {
    steady.eigenvalues().iter().map(|value| value.re).collect()
}

/// `a ⇌ b ⇌ c`, with a leak from `c`.
#[implicit_ode]
fn chain(_t: f64, y: &[f64], #[param] k: [f64; 4], #[param] leak: f64) -> Vec<f64> {
    vec![
        k[1] * y[1] - k[0] * y[0],
        k[0] * y[0] - k[1] * y[1] - k[2] * y[1] + k[3] * y[2],
        k[2] * y[1] - k[3] * y[2] - leak * y[2],
    ]
}

#[test]
fn a_total_is_kept_by_the_state_and_its_derivatives() {
    for (fast, tolerance) in [(1.0, 1e-11), (1e3 * PI, 1e-9), (1e8 * PI, 1e-5)] {
        let k = [fast, 0.5 * fast, 0.3, 0.1];
        let ivp = Ivp::new(Chain { k, leak: 0.0 }, (0.0, 0.0), vec![4.0, 5.0, 0.0]);
        let steady = ivp.with_dy_dp_of(["k[2]"]).steady_state().unwrap();
        // The shares are as 1 to 2 to 20 k[2].
        assert_near(&steady.state(), &[1.0, 2.0, 6.0], tolerance);
        let exact = [-20.0 / 9.0, -40.0 / 9.0, 60.0 / 9.0];
        assert_near(steady.dy_dp().unwrap().as_slice(), &exact, tolerance);
        assert!(real_parts(&steady)[0].abs() < tolerance);
    }
    let closed = steady(Chain { k: [1.0; 4], leak: 0.0 }, &[3.0, 0.0, 0.0]).unwrap();
    assert_near(&real_parts(&closed), &[0.0, -1.0, -3.0], 1e-12);
    assert_fails(closed.dy_dp(), ErrorKind::NoSensitivities, "by `leak`");
}

#[test]
fn a_slow_leak_is_no_conservation() {
    let drained = steady(Chain { k: [1.0; 4], leak: 1e-9 }, &[1.0, 1.0, 1.0]).unwrap();
    assert_near(&drained.state(), &[0.0; 3], 1e-12);
}

#[implicit_ode]
fn epidemic(_t: f64, y: &[f64], #[param] contact: f64) -> Vec<f64> {
    vec![-contact * y[0] * y[1], contact * y[0] * y[1] - y[1]]
}

#[test]
fn the_end_of_an_epidemic_depends_on_its_course() {
    // The final size solves ln(s / s0) = contact (s - s0 - i0).
    for infected in [1e-2, 1e-13] {
        let steady = steady(Epidemic { contact: 2.0 }, &[1.0 - infected, infected]).unwrap();
        let s = (0..200).fold(0.0f64, |s, _| (1.0 - infected) * (2.0 * (s - 1.0)).exp());
        assert_near(&steady.state(), &[s, 0.0], 1e-5);
        assert_near(steady.dy_dp().unwrap().as_slice(), &[(s - 1.0) / (1.0 / s - 2.0), 0.0], 1e-4);
    }
}

#[implicit_ode]
fn bistable(_t: f64, y: f64, #[param] depth: f64) -> f64 {
    depth * y - y * y * y
}

#[test]
fn it_is_the_root_that_the_solution_runs_into() {
    // Newton's method goes from the first two to other roots.
    for (start, end) in [(0.3, 2.0), (-1.1, -2.0), (1e-14, 2.0), (-1e-200, -2.0), (0.0, 0.0)] {
        let steady = Ivp::new(Bistable { depth: 4.0 }, (0.0, -1.0), start).steady_state().unwrap();
        assert_near(&[steady.state()], &[end], 1e-14);
        assert_near(&[steady.eigenvalues()[0].re], &[4.0 - 3.0 * end * end], 1e-13);
        assert_near(steady.dy_dp().unwrap().as_slice(), &[end / 8.0], 1e-14);
    }
    let triple = Ivp::new(Bistable { depth: 0.0 }, (0.0, 1.0), 1.0).steady_state().unwrap();
    assert!(triple.state().abs() < 1e-9);
}

#[implicit_ode]
fn toggle(_t: f64, y: &[f64]) -> Vec<f64> {
    vec![10.0 / (1.0 + y[1] * y[1]) - y[0], 10.0 / (1.0 + y[0] * y[0]) - y[1]]
}

#[test]
fn a_saddle_is_reached_from_its_stable_manifold_alone() {
    let saddle = steady(Toggle, &[0.0, 0.0]).unwrap();
    assert_near(&saddle.state(), &[2.0, 2.0], 1e-13);
    assert_near(&real_parts(&saddle), &[0.6, -2.6], 1e-13);
    let root = 24f64.sqrt();
    assert_near(
        &steady(Toggle, &[2.0 + 1e-9, 2.0]).unwrap().state(),
        &[5.0 + root, 5.0 - root],
        1e-13,
    );
}

#[implicit_ode]
fn robertson(_t: f64, y: &[f64]) -> Vec<f64> {
    let (slow, fast, fastest) = (0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] * y[1]);
    vec![fast - slow, slow - fast - fastest, fastest]
}

#[test]
fn a_stiff_reaction_that_ends_as_one_over_the_time() {
    assert_near(&steady(Robertson, &[1.0, 0.0, 0.0]).unwrap().state(), &[0.0, 0.0, 1.0], 1e-8);
}

#[implicit_ode(order = 2)]
fn oscillator(
    _t: f64,
    x: &[f64],
    v: &[f64],
    #[param] damping: f64,
    #[param] feed: f64,
) -> Vec<f64> {
    vec![1.0 - x[0] - damping * v[0] + feed * (1.0 - v[0] * v[0]) * v[0]]
}

#[test]
fn what_never_settles_is_an_error() {
    let problem =
        |damping, feed| Ivp::new(Oscillator { damping, feed }, (0.0, 1.0), (vec![0.0], vec![0.0]));
    let damped = problem(0.2, 0.0).steady_state().unwrap();
    assert_near(&damped.state().0, &[1.0], 1e-14);
    let value = damped.eigenvalues()[0];
    assert_near(&[value.re, value.im], &[-0.1, 0.99f64.sqrt()], 1e-13);
    for (feed, rtol) in [(0.0, 1e-6), (1.0, 1e-4)] {
        let result = problem(0.0, feed).rtol(rtol).steady_state();
        assert_fails(result, ErrorKind::NoSolution, "`periodic`");
    }
    assert_fails(problem(0.2, 0.0).max_steps(5).steady_state(), ErrorKind::TooManySteps, "5");
    let growing = steady(Chain { k: [1.0; 4], leak: -1.0 }, &[1.0; 3]);
    assert_fails(growing, ErrorKind::NoSolution, "keeps moving");
    let stopped = problem(0.2, 0.0).stop_when(Crossing::Rising, |t, _| t - 1.0);
    assert_fails(stopped.steady_state(), ErrorKind::InvalidInput, "closure");
}

#[test]
#[ignore = "takes a million steps, so run it with --release"]
fn a_swing_that_only_the_solver_damps_is_no_rest() {
    let problem =
        Ivp::new(Oscillator { damping: 0.0, feed: 0.0 }, (0.0, 1.0), (vec![0.0], vec![0.0]));
    assert_fails(problem.rtol(1e-2).steady_state(), ErrorKind::NoSolution, "`periodic`");
}

#[implicit_ode]
fn fed(t: f64, y: &[f64], #[param] k: [f64; 4]) -> Vec<f64> {
    let (step, pulse) =
        (if t > 1e4 && t < 1e4 + 1.0 { 1.0 } else { 0.0 }, (-(t - 700.0).powi(2)).exp());
    vec![k[0] * step + k[1] * pulse + k[2] * (-t).exp() + k[3]]
}

#[test]
fn an_input_that_is_still_to_come_counts() {
    let end = |k| steady(Fed { k }, &[1.0]).map(|steady| steady.state());
    assert_near(&end([2.0, 0.0, 0.0, 0.0]).unwrap(), &[3.0], 1e-9);
    assert_near(&end([0.0, 0.0, 2.0, 0.0]).unwrap(), &[3.0], 1e-5);
    assert_fails(end([0.0, 0.0, 0.0, 1e-12]), ErrorKind::NoSolution, "keeps moving");

    #[implicit_ode]
    fn pulsed(t: f64, y: &[f64]) -> Vec<f64> {
        vec![(-(t - 700.0).powi(2)).exp()]
    }
    assert_near(&steady(Pulsed, &[0.0]).unwrap().state(), &[PI.sqrt()], 1e-5);
}

/// Two tanks of the areas `area` and 1 level out through a pipe.
#[implicit_ode]
fn tanks(_t: f64, y: &[f64], z: &[f64], #[param] area: f64) -> Vec<bool> {
    vec![area * z[0] == -y[2], z[1] == y[2], y[2] + y[2].powi(3) == y[0] - y[1]]
}

#[test]
fn a_constraint_and_a_total_that_depends_on_a_parameter() {
    let steady = steady(Tanks { area: 3.0 }, &[2.0, 0.0, 0.0]).unwrap();
    assert_near(&steady.state(), &[1.5, 1.5, 0.0], 1e-9);
    assert_near(&real_parts(&steady), &[0.0, -4.0 / 3.0], 1e-12);
    assert_near(steady.dy_dp().unwrap().as_slice(), &[0.125, 0.125, 0.0], 1e-6);
}

#[implicit_ode]
fn spill(_t: f64, y: &[f64], #[param] inflow: f64) -> Vec<f64> {
    vec![inflow - y[0].sqrt() - if y[0] > 1.0 { 5.0 * (y[0] - 1.0) } else { 0.0 }]
}

#[test]
fn switches_and_roots() {
    assert_near(&steady(Spill { inflow: 17.0 }, &[0.5]).unwrap().state(), &[4.0], 1e-13);
    assert_near(&steady(Spill { inflow: 1.0 }, &[0.5]).unwrap().state(), &[1.0], 1e-13);
    assert_near(&steady(Spill { inflow: 0.0 }, &[2.0]).unwrap().state(), &[0.0], 1e-8);
}

/// A rod with insulated ends, which loses heat at the rate `loss` to the temperature `outside`.
#[implicit_ode]
fn rod(_t: f64, u: &[f64], #[param] loss: f64, #[param] outside: f64) -> Vec<f64> {
    let n = u.len();
    let flow = |i: usize| u[i.saturating_sub(1)] - 2.0 * u[i] + u[(i + 1).min(n - 1)];
    (0..n).map(|i| 0.1 * (n * n) as f64 * flow(i) + loss * (outside - u[i])).collect()
}

#[test]
fn a_large_system_stays_sparse() {
    let start = Vec::from_iter((0..400).map(|i| f64::from(i) / 399.0));
    let closed = steady(Rod { loss: 0.0, outside: 7.0 }, &start).unwrap();
    assert_near(&closed.state(), &[0.5; 400], 1e-9);
    let open = steady(Rod { loss: 0.5, outside: 7.0 }, &start).unwrap();
    assert_near(open.dy_dp().unwrap().as_slice(), &[[0.0; 400], [1.0; 400]].concat(), 1e-8);
}

#[test]
fn doses_that_are_still_to_come_count() {
    let dosed = |k| steady(crate::periodic::Dosed { k, times: vec![5.0, 1e6] }, &[0.0]).unwrap();
    assert_near(&[dosed(0.0).state()[0], dosed(1.0).state()[0]], &[2.0, 0.0], 1e-9);
}

#[test]
fn a_relay_holds_the_state_on_its_switch() {
    #[implicit_ode]
    fn relay(_t: f64, y: &[f64], #[param] aim: f64) -> Vec<f64> {
        vec![(if y[0] < aim { 5.0 } else { 0.0 }) - y[0], y[0] - y[1]]
    }
    let steady = steady(Relay { aim: 2.0 }, &[0.0, 0.0]).unwrap();
    assert_near(&steady.state(), &[2.0, 2.0], 1e-6);
    if let Ok(by_aim) = steady.dy_dp() {
        assert_near(by_aim.as_slice(), &[1.0, 1.0], 1e-6);
    }
}
