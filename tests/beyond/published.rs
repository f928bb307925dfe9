//! Published boundary value problems with closed forms, from guesses that know nothing of them.
//! The numbers are those of Cash and Mazzia's test set.

use iode::{Bvp, Equation, Solution, boundary, implicit_ode, special::erf};
use std::f64::consts::PI;

#[boundary]
pub fn dirichlet([a, _]: [f64; 2], [b, _]: [f64; 2], #[param] values: [f64; 2]) -> [bool; 2] {
    [a == values[0], b == values[1]]
}

/// The greatest error of the first component, in tolerances, at the nodes and between them.
pub fn error(solution: &Solution<[f64; 2]>, tolerance: f64, exact: &dyn Fn(f64) -> f64) -> f64 {
    let times = solution
        .times()
        .windows(2)
        .flat_map(|t| [0.0, 0.13, 0.5, 0.96].map(|x| t[0] + x * (t[1] - t[0])));
    let error =
        |t| (solution.at(t).unwrap()[0] - exact(t)).abs() / (tolerance * (1.0 + exact(t).abs()));
    times.map(error).fold(0.0, |most, error| if error <= most { most } else { error })
}

#[track_caller]
pub fn check<E: Equation<State = [f64; 2]> + Clone + std::fmt::Debug>(
    equation: E,
    (a, b): (f64, f64),
    exact: impl Fn(f64) -> f64,
) {
    let values = [exact(a), exact(b)];
    let slope = (values[1] - values[0]) / (b - a);
    for tolerance in [1e-4, 1e-9] {
        let guess = |t| [values[0] + slope * (t - a), slope];
        let problem = Bvp::new(equation.clone(), Dirichlet { values }, (a, b), guess);
        let solution = problem.rtol(tolerance).atol(tolerance).solve();
        let solution =
            solution.unwrap_or_else(|error| panic!("{equation:?} at {tolerance}: {error}"));
        let error = error(&solution, tolerance, &exact);
        assert!(
            error <= 1.0 && solution.stats().steps < 2000,
            "{equation:?} at {tolerance}: {error}"
        );
    }
}

#[implicit_ode]
fn cash(t: f64, [y, dy]: [f64; 2], #[param] number: usize, #[param] e: f64) -> [f64; 2] {
    let (cos, sin) = ((PI * t).cos(), (PI * t).sin());
    let pull = match number {
        1 => y,
        2 => dy,
        4 => (1.0 + e) * y - dy,
        6 => -t * dy - e * PI * PI * cos - PI * t * sin,
        7 => y - t * dy - (1.0 + e * PI * PI) * cos - PI * t * sin,
        9 => -e * (4.0 * t * dy + 2.0 * y) / (e + t * t),
        10 => -t * dy,
        14 => y - (1.0 + e * PI * PI) * cos,
        16 => -PI * PI * y / (4.0 * e),
        17 => -3.0 * e * e * y / (e + t * t).powi(2),
        20 => 1.0 - dy * dy,
        _ => y + y * y - (-2.0 * t / e.sqrt()).exp(),
    };
    [dy, pull / e]
}

#[test]
fn layers_at_the_ends() {
    for e in [1e-2, 1e-4] {
        let (problem, root) = (|number| Cash { number, e }, f64::sqrt(e));
        let fall = |distance: f64| (-distance / root).exp();
        check(problem(1), (0.0, 1.0), |t| (fall(t) - fall(2.0 - t)) / (1.0 - fall(2.0)));
        check(problem(2), (0.0, 1.0), |t| ((t - 1.0) / e).exp_m1() / (-1.0 / e).exp_m1());
        check(problem(4), (-1.0, 1.0), |t| (t - 1.0).exp() + (-(1.0 + e) * (1.0 + t) / e).exp());
        check(problem(14), (-1.0, 1.0), |t| (PI * t).cos() + fall(1.0 - t) + fall(1.0 + t));
        check(problem(21), (0.0, 1.0), fall);
    }
}

#[test]
fn shocks_corners_and_waves_within() {
    for e in [1e-2, 1e-4] {
        let (problem, width) = (|number| Cash { number, e }, f64::sqrt(2.0 * e));
        let shock = |t: f64| erf(t / width) / erf(1.0 / width);
        let corner = |t: f64| t * erf(t / width) + width / PI.sqrt() * (-(t / width).powi(2)).exp();
        check(problem(6), (-1.0, 1.0), |t| (PI * t).cos() + shock(t));
        check(problem(7), (-1.0, 1.0), |t| (PI * t).cos() + t + corner(t) / corner(1.0));
        check(problem(10), (-1.0, 1.0), |t| 1.0 + shock(t));
        check(problem(17), (-0.2, 0.2), |t| t / (e + t * t).sqrt());
    }
    check(Cash { number: 9, e: 0.01 }, (-1.0, 1.0), |t| 1.0 / (0.01 + t * t));
    check(Cash { number: 16, e: 1.0 / 51.0 }, (0.0, 1.0), |t| (25.5 * PI * t).sin());
    check(Cash { number: 20, e: 0.05 }, (0.0, 1.0), |t| {
        1.0 + 0.05 * ((t - 0.745) / 0.05).cosh().ln()
    });
}

#[implicit_ode]
pub fn bratu(_t: f64, [y, dy]: [f64; 2], #[param] heat: f64) -> [f64; 2] {
    [dy, -heat * y.exp()]
}

#[test]
fn bratu_up_to_its_fold() {
    for theta in [1.5f64, 4.7] {
        let heat = 0.5 * (theta / (0.25 * theta).cosh()).powi(2);
        let exact = |t: f64| -2.0 * ((0.5 * theta * (t - 0.5)).cosh() / (0.25 * theta).cosh()).ln();
        check(Bratu { heat }, (0.0, 1.0), exact);
    }
}

#[implicit_ode]
fn troesch(_t: f64, [y, dy]: [f64; 2], #[param] mu: f64) -> [f64; 2] {
    [dy, mu * (mu * y).sinh()]
}

#[test]
fn troesch_with_its_first_slope() {
    // From the first integral, `y'² = y'(0)² + 4 sinh²(μ y / 2)`, by quadrature.
    for (mu, first) in
        [(5.0, 4.575_046_140_6e-2), (10.0, 3.583_377_846_3e-4), (20.0, 1.648_773_182_8e-8)]
    {
        let problem =
            Bvp::new(Troesch { mu }, Dirichlet { values: [0.0, 1.0] }, (0.0, 1.0), |_| [0.0; 2]);
        let solution = problem.rtol(1e-8).atol(1e-16).solve().unwrap();
        let last = f64::hypot(first, 2.0 * (0.5 * mu).sinh());
        crate::assert_near(
            &[solution.states()[0][1] / first, solution.final_state()[1]],
            &[1.0, last],
            1e-8,
        );
    }
}

#[allow(dead_code)]
#[path = "../../examples/spherical_shell.rs"]
mod shell;

#[test]
fn de_hoog_and_weiss_shell_agrees_with_shooting() {
    #[boundary]
    fn clamped(centre: [f64; 4], edge: [f64; 4]) -> [bool; 4] {
        [centre[0] == centre[1], centre[2] == centre[3], edge[0] == 1.0, edge[3] == edge[2] / 3.0]
    }
    let problem = Bvp::new(shell::SHELL, Clamped, (0.0, 1.0), |_| [1.0, 1.0, 0.0, 0.0]);
    let ([p, _, q, _], shot) =
        (problem.rtol(1e-10).atol(1e-10).solve().unwrap().states()[0], shell::shoot().unwrap());
    crate::assert_near(&[p, q], shot.as_slice(), 1e-10);
}
