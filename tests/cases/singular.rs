//! Starts on a singular point.

use crate::common::adaptive::*;
use crate::common::answer::Answer;
use crate::common::{assert_near, distance, grid};
use iode::{ErrorKind, Ivp, implicit_ode};

/// The solutions from a singular start.
#[track_caller]
fn singular<'a, E: Case>(
    ivp: impl Fn() -> Ivp<'a, E> + 'a,
) -> impl Iterator<Item = Answer<'a, E::State>> {
    every_way(ivp).refused_by(NEED_A_REGULAR_START).solutions()
}

/// From `y(t0) = y0` the slope is the limit, and the dense output follows `exact`.
#[track_caller]
fn follows<E: Case<State = f64> + Copy>(
    equation: E,
    span: (f64, f64),
    slope: f64,
    exact: impl Fn(f64) -> f64,
) {
    for solution in singular(|| tight(equation, span, exact(span.0))) {
        solution.assert_slope(span.0, slope, 1e-10 * (1.0 + slope.abs()));
        for t in grid(span.0, span.1, 50) {
            assert_near(solution.at(t).unwrap(), exact(t), 2e-9 * (1.0 + exact(t).abs()));
        }
    }
}

/// The text of the error with which a start is refused.
#[track_caller]
fn refusal<E: Case + Copy>(equation: E, state: E::State) -> String {
    let ivp = || tight(equation, (0.0, 1.0), state.clone());
    let texts = errors(ErrorKind::SingularPoint, ivp).map(|error| {
        assert_eq!(error.time(), Some(0.0));
        assert!(error.solution().is_none());
        error.to_string()
    });
    texts
        .reduce(|a, b| {
            assert_eq!(a, b);
            b
        })
        .expect("no way has run")
}

/// With `m = -2` and `y(t0) = 0` the solution is `(t - t0) / 3`.
#[implicit_ode]
fn pole(t: f64, y: f64, #[param] m: f64, #[param] t0: f64) -> f64 {
    1.0 + m * y / (t - t0)
}

#[implicit_ode(residual)]
fn multiplied(t: f64, y: f64, z: f64, #[param] m: f64, #[param] t0: f64) -> f64 {
    (t - t0) * z - m * y - (t - t0)
}

#[test]
fn the_slope_is_the_limit_at_any_time_and_in_both_directions() {
    for (t0, length) in [(0.0, 3.0), (0.0, -3.0), (0.7, 3.0), (-1e4, -3.0), (0.0, 1e-9)] {
        for m in [-2.0, -0.5, -1e3] {
            let (span, slope) = ((t0, t0 + length), 1.0 / (1.0 - m));
            follows(Pole { m, t0 }, span, slope, |t| slope * (t - t0));
            follows(Multiplied { m, t0 }, span, slope, |t| slope * (t - t0));
        }
    }
}

#[test]
fn a_point_at_which_time_is_coarse_is_left_with_a_long_step() {
    for solution in singular(|| Ivp::new(Pole { m: -2.0, t0: 1e9 }, (1e9, 1e9 + 3.0), 0.0)) {
        assert_near(solution.final_state(), 1.0, 1e-6);
    }
}

#[test]
fn a_start_beside_the_singular_point_is_an_ordinary_one() {
    follows(Pole { m: -2.0, t0: 0.0 }, (1.0, 3.0), 1.0 / 3.0, |t| t / 3.0);
    follows(Multiplied { m: -2.0, t0: 0.0 }, (1.0, 3.0), 1.0 / 3.0, |t| t / 3.0);
}

/// Each choice of `kind` is another way to be singular at 0.
#[implicit_ode]
fn quotients(t: f64, y: f64, #[param] kind: f64) -> f64 {
    if kind == 0.0 {
        2.0 * t.cos() - y / t.tan()
    } else if kind == 1.0 {
        t.cos() + t.sin() / t - y / t
    } else if kind == 2.0 {
        t.sin() / t - (1.0 - t.cos()) / (t * t)
    } else if kind == 3.0 {
        (1.0 - t.cos()) / (t * t) - 2.0 * (t - t.sin()) / t.powi(3)
    } else if kind == 4.0 {
        t.exp() - 3.0 * (y.ln() - t) / t
    } else if kind == 5.0 {
        2.5 * t.sqrt() - y / t
    } else {
        1.0 + (-1e6 * t).exp() - (y - t - 1e-6 * (1.0 - (-1e6 * t).exp())) / t
    }
}

#[test]
fn poles_and_removable_quotients_of_every_kind() {
    let kind = |kind| Quotients { kind };
    let or_zero = |value: f64| if value.is_nan() { 0.0 } else { value };
    follows(kind(0.0), (0.0, 3.0), 1.0, f64::sin);
    follows(kind(1.0), (0.0, 3.0), 1.0, f64::sin);
    follows(kind(2.0), (0.0, 3.0), 0.5, |t| or_zero((1.0 - t.cos()) / t));
    follows(kind(3.0), (0.0, 3.0), 1.0 / 6.0, |t| or_zero((t - t.sin()) / (t * t)));
    follows(kind(4.0), (0.0, 3.0), 1.0, f64::exp);
    follows(kind(5.0), (0.0, 3.0), 0.0, |t| t.powf(1.5));
    follows(kind(6.0), (0.0, 3.0), 2.0, |t| t + 1e-6 * (1.0 - (-1e6 * t).exp()));
}

/// From `y(0) = 0` the solutions are `t` and `-2 t`.
#[implicit_ode]
fn two_slopes(t: f64, y: f64, z: f64) -> bool {
    z * z + y / t == 2.0
}

/// From `y(0) = 0` the solution is `sin t`.
#[implicit_ode]
fn cubic(t: f64, y: f64, z: f64) -> bool {
    t * (z + z.powi(3)) + 2.0 * y == t * (t.cos() + t.cos().powi(3)) + 2.0 * t.sin()
}

#[test]
fn equations_that_are_nonlinear_in_the_slope() {
    follows(Cubic, (0.0, 3.0), 1.0, f64::sin);
    for error in errors(ErrorKind::AmbiguousSlope, || tight(TwoSlopes, (0.0, 1.0), 0.0)) {
        assert!(error.to_string().contains("satisfied by -2, 1;"), "{error}");
    }
    for solution in singular(|| tight(TwoSlopes, (0.0, 1.0), 0.0).slope(0.8)) {
        assert_near(solution.final_state(), 1.0, 1e-9);
    }
    // On the other branch M is 1/4, and -2 t + c t^(1/4) solves the linearised equation.
    for error in errors(ErrorKind::SingularPoint, || tight(TwoSlopes, (0.0, 1.0), 0.0).slope(-3.0))
    {
        assert!(error.to_string().contains("the eigenvalue 0.25,"), "{error}");
    }
}

#[implicit_ode]
fn emden(r: f64, [u, du]: [f64; 2], #[param] n: f64) -> [f64; 2] {
    [du, -(2.0 * du + r * u.powf(n)) / r]
}

#[implicit_ode(order = 2)]
fn emden_five(r: f64, u: f64, du: f64, ddu: f64) -> bool {
    r * r * ddu + 2.0 * r * du + r * r * u.powi(5) == 0.0
}

/// Bratu's equation in a disc. From `u(0) = ln 8` the solution is `ln 8 - 2 ln(1 + r²)`.
#[implicit_ode(order = 2)]
fn bratu(r: f64, u: f64, du: f64) -> f64 {
    -(du + r * u.exp()) / r
}

fn fifth_polytrope(r: f64) -> f64 {
    (1.0 + r * r / 3.0).powf(-0.5)
}

#[test]
fn lane_emden_and_bratu_meet_their_exact_solutions() {
    type Exact = fn(f64) -> f64;
    let exact: [(f64, Exact); 3] =
        [(0.0, |r| 1.0 - r * r / 6.0), (1.0, |r| r.sin() / r), (5.0, fifth_polytrope)];
    for (n, exact) in exact {
        for solution in singular(|| tight(Emden { n }, (0.0, 2.0), [1.0, 0.0])) {
            solution.assert_slopes(0.0, [0.0, -1.0 / 3.0], 1e-15);
            for r in grid(1e-3, 2.0, 40) {
                assert_near(solution.at(r).unwrap()[0], exact(r), 1e-9);
            }
        }
    }
    for solution in singular(|| tight(EmdenFive, (0.0, 10.0), (1.0, 0.0))) {
        if let Some(solution) = solution.trajectory() {
            assert_near(solution.slope_at(0.0).unwrap().1, -1.0 / 3.0, 1e-15);
        }
        assert_near(solution.final_state().0, fifth_polytrope(10.0), 1e-9);
    }
    for solution in singular(|| tight(Bratu, (0.0, -1.0), (8f64.ln(), 0.0))) {
        if let Some(solution) = solution.trajectory() {
            assert_near(solution.slope_at(0.0).unwrap().1, -4.0, 1e-14);
        }
        assert_near(solution.final_state().0, 2f64.ln(), 1e-9);
    }
}

#[test]
fn fixed_steps_keep_their_order() {
    let divided = |h| Ivp::new(Emden { n: 5.0 }, (0.0, 1.0), [1.0, 0.0]).fixed_step(h).solve();
    let multiplied = |h| Ivp::new(EmdenFive, (0.0, 1.0), (1.0, 0.0)).fixed_step(h).solve();
    let [coarse, fine] = [0.05, 0.025].map(|h| {
        let ends = [divided(h).unwrap().final_state()[0], multiplied(h).unwrap().final_state().0];
        ends.map(|u| u - fifth_polytrope(1.0))
    });
    for (coarse, fine) in coarse.iter().zip(fine) {
        assert_near((coarse / fine).log2(), 5.0, 0.2);
    }
}

/// The spherical shell of de Hoog and Weiss, in which `M y` vanishes by cancellation.
#[implicit_ode]
fn shell(t: f64, [a, da, c, dc]: [f64; 4]) -> [f64; 4] {
    [
        (da - a) / t,
        (a - da) / t + 2.0 * t * (a * c + 1.0),
        (dc - c) / t,
        (c - dc) / t + 2.0 * t * (1.0 - a * a),
    ]
}

#[test]
fn the_shell_meets_its_boundary_conditions() {
    let (p, q, c) = (0.780_501_319_589_009_f64, -0.171_707_677_078_771, -0.104_357_247_608_327);
    // A state that misses M y = 0 by rounding alone is as good as one that meets it.
    for (start, rtol) in [([p, p, q, q], 1e-13), ([p, p.next_up(), q, q], 1e-8)] {
        for solution in singular(|| Ivp::new(Shell, (0.0, 1.0), start).rtol(rtol).atol(rtol)) {
            solution.assert_slopes(0.0, [0.0; 4], 1e-12);
            let end = [1.0, 1.444_084_549_408_693, c, c / 3.0];
            assert!(distance(&solution.final_state(), &end) < 10.0 * rtol);
        }
    }
}

/// No row loses its slopes at 0, but their difference does. The solution is `[1 + t, t]`.
#[implicit_ode]
fn mixed_rows(t: f64, [a, b]: [f64; 2], [da, db]: [f64; 2]) -> [bool; 2] {
    [da + db + a == 3.0 + t, da + (1.0 + t) * db + a + 2.0 * b == 3.0 + 4.0 * t]
}

#[test]
fn a_combination_of_rows_may_be_singular() {
    for solution in singular(|| tight(MixedRows, (0.0, 1.0), [1.0, 0.0])) {
        solution.assert_slopes(0.0, [1.0, 1.0], 1e-10);
        assert!(distance(&solution.final_state(), &[2.0, 1.0]) < 1e-9);
    }
    // The state is not moved to make the equations hold.
    assert!(refusal(MixedRows, [1.0, 0.5]).contains("no bounded solution"));
}

#[test]
fn a_state_with_no_bounded_solution_is_refused() {
    assert_eq!(
        refusal(Pole { m: -2.0, t0: 0.0 }, 1.0),
        "singular point at t = 0: equation 1 (for `y'`) is singular here, and no bounded solution \
         starts from `y` = 1; give a state at which the singular terms cancel (M y = 0 in \
         y' = M y / (t - t0) + f), or start a little way from here"
    );
    for y in [1.0, -1e-9, 1e9] {
        assert!(refusal(Multiplied { m: -2.0, t0: 0.0 }, y).contains("no bounded solution"));
    }
    assert!(refusal(EmdenFive, (1.0, 0.5)).contains("no bounded solution starts from `du` = 0.5"));
    assert!(refusal(Shell, [1.0, 1.0, 0.5, 0.500_001]).contains("c` = 0.5"));
}

#[implicit_ode]
fn spiral(t: f64, [w, a, b]: [f64; 3], #[param] growth: f64) -> [f64; 3] {
    [-w, (growth * a + 3.0 * b) / t, (growth * b - 3.0 * a) / t + 1.0]
}

#[implicit_ode]
fn power(t: f64, y: f64, #[param] of_state: f64, #[param] of_source: f64) -> f64 {
    t.powf(of_source) - y * t.powf(of_state)
}

#[implicit_ode]
fn with_constraint(t: f64, [a, b]: [f64; 2], [da, _]: [f64; 2]) -> [bool; 2] {
    [t * da + 2.0 * a == t * b, b == t.cos()]
}

#[test]
fn what_the_theory_does_not_cover_is_refused() {
    for m in [0.5, 1.0, 2.0] {
        let expected =
            format!("M has the eigenvalue {m}, so the state there does not determine `y`");
        assert!(refusal(Pole { m, t0: 0.0 }, 0.0).contains(&expected));
        assert!(refusal(Multiplied { m, t0: 0.0 }, 0.0).contains(&expected));
    }
    let spiral = |growth| refusal(Spiral { growth }, [1.0, 0.0, 0.0]);
    assert!(spiral(0.0).contains("M has the eigenvalues ±3i, so `"));
    assert!(spiral(0.5).contains("0.5 ± 3i") && !spiral(0.5).contains("`w`"));
    let power = |of_state, of_source| refusal(Power { of_state, of_source }, 0.0);
    assert!(power(-2.0, 0.0).contains("`y` depends on `y` through a pole of an order above 1"));
    assert!(power(-1.0, -0.5).contains("the slope of `y` has no finite limit"));
    assert!(power(0.0, -1.0).contains("no bounded solution"));
    assert!(refusal(WithConstraint, [0.0, 1.0]).contains("algebraic equations cannot start"));
}

#[test]
fn a_plain_nan_is_no_singular_point() {
    errors(ErrorKind::NotFinite, || tight(Pole { m: f64::NAN, t0: 0.0 }, (0.0, 1.0), 0.0)).count();
    errors(ErrorKind::NotFinite, || tight(Emden { n: 1.5 }, (0.0, 1.0), [-1.0, 0.0])).count();
}

#[test]
fn a_span_that_ends_on_the_singular_point_is_right_or_an_error() {
    /// Only where there is a `limit` may the solve succeed.
    fn check<E: Case<State = f64> + Copy>(equation: E, t0: f64, y: f64, limit: f64) {
        let ivp = || Ivp::new(equation, (t0 + 1.0, t0), y);
        // Rodas5P follows an unbounded solution towards zero until it overflows, and reports that.
        let overflowing: &[Way] = if limit.is_nan() && t0 == 0.0 { &[Way::Rodas5P] } else { &[] };
        for result in every_way(ivp)
            .without(overflowing)
            .refused_by(NEED_EXPLICIT)
            .results()
            .chain(three_ways(|| ivp().fixed_step(0.1)).results())
        {
            match result {
                Ok(solution) => assert_near(solution.final_state(), limit, 1e-7),
                Err(error) => {
                    let expected = format!("is singular at the end of the span, {t0}; start there");
                    assert!(error.to_string().contains(&expected), "{error}");
                }
            }
        }
    }
    for t0 in [0.0, 2.0] {
        for (m, y, limit) in [(-2.0, 1.0 / 3.0, 0.0), (-2.0, 1.0, f64::NAN), (2.0, 1.0, 0.0)] {
            check(Pole { m, t0 }, t0, y, limit);
            check(Multiplied { m, t0 }, t0, y, limit);
        }
    }
}
