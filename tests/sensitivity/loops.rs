//! Equations whose size is known only at run time.

use crate::requests::{assert_refused, ordinary};
use crate::{assert_agrees, check};
use iode::{ErrorKind, Ivp, implicit_ode};

const HALF: f64 = 0.5;

/// Unknown `i` decays at a rate that sums the first `i + 1` parts, until it is down to `floor`.
#[implicit_ode]
fn decays(
    _t: f64,
    y: &[f64],
    #[param] scale: f64,
    #[param] skipped: usize,
    #[param] parts: &[f64],
    #[param] floor: f64,
) -> Vec<f64> {
    let mut rates = vec![0.0; y.len()];
    let mut total = 0.0;
    for i in 0..y.len() {
        total += parts[skipped + i] * HALF;
        rates[i] = scale * total;
    }
    y.iter().zip(&rates).map(|(y, rate)| if *y > floor { -rate * y } else { -0.1 }).collect()
}

#[test]
fn slices_sums_and_switches() {
    let equation = Decays { scale: 2.0, skipped: 1, parts: vec![9.0, 0.4, 0.7], floor: 0.5 };
    let problem = || Ivp::new(equation.clone(), (0.0, 3.0), vec![1.0, 2.0]);
    let inputs = [2.0, 9.0, 0.4, 0.7, 0.5, 1.0, 2.0];
    check(problem, &[0.0, 1.0, 1.5, 3.0], inputs, |t, [scale, _, a, b, floor, u0, v0]| {
        [(u0, a), (v0, a + b)].map(|(y0, total)| {
            let rate = HALF * scale * total;
            let down = (y0 / floor).ln() / rate;
            if t < down { y0 * (-rate * t).exp() } else { floor - 0.1 * (t - down) }
        })
    });
}

#[implicit_ode(order = 2)]
fn pushed(
    t: f64,
    x: &[f64],
    _v: &[f64],
    a: &[f64],
    #[param] mass: &[f64],
    #[param] on: [f64; 2],
) -> Vec<bool> {
    (0..x.len()).map(|i| mass[i] * a[i] == if t > on[1] { on[0] } else { 0.0 }).collect()
}

#[test]
fn second_order_with_a_timed_switch() {
    let equation = Pushed { mass: vec![2.0], on: [3.0, 1.0] };
    let problem = || Ivp::new(equation.clone(), (0.0, 2.0), (vec![1.0], vec![0.5]));
    check(problem, &[0.5, 2.0], [2.0, 3.0, 1.0, 1.0, 0.5], |t, [mass, force, on, x0, v0]| {
        let past = (t - on).max(0.0);
        [x0 + v0 * t + 0.5 * force / mass * past * past, v0 + force / mass * past]
    });
}

/// The odd unknowns are algebraic, and some rows are written with the slope on the left.
#[implicit_ode]
fn pairs(_t: f64, y: &[f64], z: &[f64], #[param] k: &[f64]) -> Vec<bool> {
    (0..y.len())
        .map(|i| if i % 2 == 0 { z[i] == -y[i + 1] } else { y[i] == k[i / 2] * y[i - 1] })
        .collect()
}

#[test]
fn two_entries_of_a_long_parameter() {
    let n = 2000;
    let problem =
        || Ivp::new(Pairs { k: vec![0.5; 20_000] }, (0.0, 1.0), vec![1.0; 2 * n]).save_final();
    let solution = problem().with_dy_dp_of(["k[1999]", "k[3]"]).solve().unwrap();
    let mut exact = vec![[0.0; 2]; 2 * n];
    for (column, pair) in [1999, 3].into_iter().enumerate() {
        exact[2 * pair][column] = -(-0.5_f64).exp();
        exact[2 * pair + 1][column] = 0.5 * (-0.5_f64).exp();
    }
    assert_agrees(&solution.dy_dp(1.0).unwrap(), exact.as_flattened(), 1e-6, 0.0);
    assert_refused(
        problem().with_sensitivities().solve(),
        ErrorKind::TooMuchOutput,
        "too much output: the sensitivities would take at least 22.9 GiB, above the limit of 16 GiB; \
         ask only for the parameters that you need, with `with_dy_dp_of`",
    );
}

fn first(values: &[f64]) -> f64 {
    values[0]
}

#[implicit_ode]
fn unread(
    _t: f64,
    y: &[f64],
    z: &[f64],
    #[param] a: &[f64],
    #[param] b: &[f64],
    #[param] c: [f64; 3],
) -> Vec<bool> {
    let doubled: Vec<f64> = b.iter().map(|b| 2.0 * b).collect();
    (0..y.len())
        .map(|i| z[i] == first(a) + ordinary(doubled[i]) + ordinary(c[0]) + c[1] + c[2].sqrt())
        .collect()
}

#[test]
fn a_parameter_inside_unread_code_is_refused_by_name() {
    let problem =
        || Ivp::new(Unread { a: vec![1.0], b: vec![1.0], c: [0.0; 3] }, (0.0, 1.0), vec![0.0]);
    for name in ["a[0]", "b[0]", "c[0]"] {
        let error = problem().with_dy_dp_of([name]).solve().unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("no sensitivities: `{name}` passes through")),
            "{error}"
        );
    }
    let solution = problem().with_dy_dp_of(["c[1]"]).solve().unwrap();
    assert_agrees(&solution.dy_dp(1.0).unwrap(), &[1.0], 1e-12, 0.0);
}

#[implicit_ode]
fn mean_field(_t: f64, y: &[f64], #[param] pull: f64) -> Vec<f64> {
    let mean = y.iter().sum::<f64>() / y.len() as f64;
    y.iter().map(|y| pull * (mean - y)).collect()
}

#[test]
fn a_sum_over_all_unknowns_is_followed_or_refused() {
    let solve = |n: usize| {
        let start = (0..n).map(|i| (i % 2) as f64).collect();
        Ivp::new(MeanField { pull: 1.0 }, (0.0, 1.0), start).with_dy_dp().solve()
    };
    let exact = [0.5, -0.5].map(|half| half * (-1.0_f64).exp()).repeat(5);
    assert_agrees(&solve(10).unwrap().dy_dp(1.0).unwrap(), &exact, 1e-6, 0.0);
    assert_refused(
        solve(5000),
        ErrorKind::NoSensitivities,
        "no sensitivities: they need the whole Jacobian, which a sum over many unknowns makes dense; \
         make each such sum an unknown of its own, with an equation that defines it",
    );
}

#[implicit_ode]
fn scheduled(t: f64, y: &[f64], #[param] doses: &[f64], #[param] length: f64) -> Vec<f64> {
    vec![doses[(t / length) as usize]; y.len()]
}

#[test]
fn a_slice_that_is_indexed_by_the_time() {
    let equation = Scheduled { doses: vec![1.0, 5.0, 2.0], length: 1.0 };
    let problem = || Ivp::new(equation.clone(), (0.0, 2.5), vec![0.0]);
    check(problem, &[2.5], [1.0, 5.0, 2.0, 1.0, 0.0], |t, [a, b, c, length, y0]| {
        [y0 + (a + b) * length + c * (t - 2.0 * length)]
    });
}
