//! The inverse multistep and the Störmer-Cowell methods.

use crate::common::adaptive::{Case, NEED_EXPLICIT, every_way, tight};
use crate::common::exact::{Kwapisz, wave, wave_slope};
use crate::common::{assert_near, distance, grid};
use iode::methods::{InverseMultistep, Method, StormerCowell};
use iode::{Crossing, Error, ErrorKind, Ivp, implicit_ode};

/// Nonlinear, dependent on time and implicit in every row; the solution is `wave`. Its modes have
/// a `λ²` of about `stiffness`.
#[implicit_ode(order = 2)]
fn springs(
    t: f64,
    [a, b]: [f64; 2],
    _: [f64; 2],
    w: [f64; 2],
    #[param] stiffness: f64,
) -> [bool; 2] {
    let first = |a: f64, b: f64, u: f64, v: f64| {
        u + u.sin() / 4.0 + b * v / 8.0 + stiffness * (2.0 * a + a.sin() + b * b / 4.0)
    };
    let second = |a: f64, b: f64, u: f64, v: f64| {
        v + v.powi(3) / 200.0 - u * a.sin() / 5.0 + stiffness * (b + b.powi(3) / 3.0 - a / 2.0)
    };
    let (p, q) = ((2.0 * t).sin() + (-t).exp(), 1.0 + 0.5 * (3.0 * t).cos());
    let (u, v) = (-4.0 * (2.0 * t).sin() + (-t).exp(), -4.5 * (3.0 * t).cos());
    [first(a, b, w[0], w[1]) == first(p, q, u, v), second(a, b, w[0], w[1]) == second(p, q, u, v)]
}

fn springs_from(stiffness: f64, span: (f64, f64), h: f64) -> Ivp<'static, Springs> {
    let t = span.0;
    Ivp::new(Springs { stiffness }, span, (wave(t), wave_slope(t)))
        .slope([-4.0 * (2.0 * t).sin() + (-t).exp(), -4.5 * (3.0 * t).cos()])
        .fixed_step(h)
}

/// The largest errors of `y` and of `dy` in the dense output from `skip` on, the end included.
fn worst(ivp: Ivp<'_, Springs>, method: impl Method, skip: f64) -> [f64; 2] {
    let solution = ivp.solve_with(method).unwrap();
    grid(skip, solution.final_time(), 307).fold([0.0; 2], |worst, t| {
        let (y, dy) = solution.at(t).unwrap();
        [distance(&y, &wave(t)).max(worst[0]), distance(&dy, &wave_slope(t)).max(worst[1])]
    })
}

#[track_caller]
fn assert_order(errors: impl Fn(f64) -> [f64; 2], h: f64, order: usize) {
    for (coarse, fine) in errors(h).into_iter().zip(errors(h / 2.0)) {
        let measured = (coarse / fine).log2();
        println!("order {order}: {measured:.2}, error {fine:.1e}");
        assert!((-0.3..0.6).contains(&(measured - order as f64)), "{measured} for {order}");
    }
}

#[test]
fn stormer_and_cowell_have_their_orders_in_both_directions() {
    for k in 2..=5 {
        let cowell = StormerCowell::new(k);
        for (method, order) in [(cowell.clone().explicit(), k), (cowell, (k + 1).max(4))] {
            // Neither span is a whole number of steps.
            for span in [(0.0, 2.003), (2.0, 0.007)] {
                let errors = |h| worst(springs_from(1.0, span, h), method.clone(), span.0);
                assert_order(errors, 0.02, order);
            }
        }
    }
}

#[test]
fn the_error_of_an_inverse_method_falls_as_h_to_the_k_minus_2() {
    for k in 4..=6 {
        let zero = InverseMultistep::new(k);
        let free = zero.clone().beta((0..k).map(|j| 0.2 - 0.1 * j as f64));
        for (method, span) in [(zero, (0.0, 2.003)), (free, (2.0, 0.007))] {
            let errors = |h| worst(springs_from(1e7, span, h), method.clone(), 1.0);
            assert_order(errors, 0.04, k - 2);
        }
    }
}

/// The slow solution is `cos t`.
#[implicit_ode(order = 2)]
fn forced(t: f64, y: f64, _: f64, w: f64, #[param] lambda2: f64) -> bool {
    y == t.cos() - (w + t.cos()) / lambda2
}

fn forced_to(end: f64, h: f64) -> Ivp<'static, Forced> {
    Ivp::new(Forced { lambda2: 1e4 }, (0.0, end), (1.0, 0.0)).fixed_step(h)
}

/// The text of an error that came before any step.
#[track_caller]
fn refusal<S>(kind: ErrorKind, result: Result<S, Error>) -> String {
    let error = result.err().expect("it was not refused");
    assert!(error.kind() == kind && error.solution().is_none(), "{error:?}");
    error.to_string()
}

fn smallest_safe_step(text: &str) -> f64 {
    let (_, rest) = text.split_once("the smallest safe step here is ").unwrap();
    rest.split(',').next().unwrap().parse().unwrap()
}

#[test]
fn the_guard_has_a_sharp_edge_and_names_it() {
    let solve = |h, method: &InverseMultistep| forced_to(100.0, h).solve_with(method.clone());
    let four = InverseMultistep::new(4);
    // An independent run of the formula ends 4.9e-7 off with h = 1/22, and 3.8e16 with h = 1/23.
    let error = solve(1.0 / 22.0, &four).unwrap().final_state().0 - 100f64.cos();
    assert_near(error.abs(), 4.9e-7, 1e-8);
    assert_eq!(
        refusal(ErrorKind::UnsuitableMethod, solve(0.0435, &four)),
        "unsuitable method at t = 0: InverseMultistep would blow up, as a `fixed_step` of 0.0435 is \
         too small for a mode of angular frequency 100; the smallest safe step here is 0.04473, \
         or use `solve()`"
    );
    // With β_3 = -1/2 a root passes -1 at H² = (20 - 12 / 2) / (1 + 1 / 2).
    let cases = [
        (four.clone(), 20.0),
        (InverseMultistep::new(5), 200.0 / 3.0),
        (InverseMultistep::new(6), 560.0 / 3.0),
        (four.beta([0.0, 0.0, 0.0, -0.5]), 28.0 / 3.0),
    ];
    for (method, bound) in cases {
        let edge = f64::sqrt(bound / 1e4);
        let text = refusal(ErrorKind::UnsuitableMethod, solve(0.9999 * edge, &method));
        let named = smallest_safe_step(&text);
        assert!((edge..1.001 * edge).contains(&named), "{text}");
        assert_near(solve(named, &method).unwrap().final_state().0, 100f64.cos(), 2e-6);
    }
}

/// Its `λ²` are `±1e4 i`, and its slow solution is `(cos t, 0)`.
#[implicit_ode(order = 2)]
fn skew(t: f64, [a, b]: [f64; 2], _: [f64; 2]) -> [f64; 2] {
    [1e4 * b - t.cos(), 1e4 * (t.cos() - a)]
}

#[test]
fn the_guard_tests_the_roots_for_complex_modes() {
    let solve = |h| {
        let ivp = Ivp::new(Skew, (0.0, 50.0), ([1.0, 0.0], [0.0; 2]));
        ivp.fixed_step(h).solve_with(InverseMultistep::new(4))
    };
    let named = smallest_safe_step(&refusal(ErrorKind::UnsuitableMethod, solve(0.03)));
    // By NumPy's roots; the bound for real modes would ask for 0.04473.
    assert_near(named, 0.041_246, 1e-5);
    assert!(distance(&solve(named).unwrap().final_state().0, &[50f64.cos(), 0.0]) < 1e-5);
}

#[implicit_ode(order = 2)]
fn softening(t: f64, y: f64, _: f64) -> f64 {
    -(1e4 - 1e3 * t) * (y - t.cos()) - t.cos()
}

#[test]
fn the_guard_follows_the_jacobian_along_the_run() {
    let ivp = Ivp::new(Softening, (0.0, 9.9), (1.0, 0.0)).fixed_step(0.11);
    let error = ivp.solve_with(InverseMultistep::new(4)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnsuitableMethod);
    // H² passes 20 at t = 8.347, within the step from 8.25.
    assert_near(error.time().unwrap(), 8.25, 1e-12);
    assert_near(smallest_safe_step(&error.to_string()), f64::sqrt(20.0 / 1640.0), 1e-4);
    assert_near(error.solution().unwrap().final_state()[0], 8.25f64.cos(), 1e-4);
}

#[test]
fn an_inverse_method_starts_on_the_slow_solution() {
    let ivp = Ivp::new(Forced { lambda2: 1e4 }, (0.0, 3.0), (1.001, 0.5)).fixed_step(0.05);
    let solution = ivp.solve_with(InverseMultistep::new(4)).unwrap();
    assert!(distance(&<[f64; 2]>::from(solution.at(0.0).unwrap()), &[1.001, 0.5]) < 1e-14);
    for t in grid(0.05, 3.0, 200) {
        let (y, dy) = solution.at(t).unwrap();
        assert_near(y, t.cos(), 3e-6);
        assert_near(dy, -t.sin(), 1e-4);
    }
    assert_eq!(solution.stats().steps, 60);
}

#[test]
fn steps_off_the_grid_break_nothing() {
    fn check(method: impl Method, lambda2: f64, bound: f64) {
        let ivp = |end| Ivp::new(Forced { lambda2 }, (0.0, end), (1.0, 0.0)).fixed_step(0.1);
        let assert_slow = |t: f64, (y, dy): (f64, f64)| {
            assert_near(y, t.cos(), bound);
            assert_near(dy, -t.sin(), 30.0 * bound);
        };
        for end in [1e-7, 0.25, 0.3, 2.0 + 1e-13, 2.0 + 1e-8, 2.001, 2.099_999] {
            assert_slow(end, ivp(end).solve_with(method.clone()).unwrap().final_state());
        }
        let broken = ivp(3.0).breakpoints([0.93, 1.0]).solve_with(method.clone()).unwrap();
        grid(0.0, 3.0, 77).for_each(|t| assert_slow(t, broken.at(t).unwrap()));
        let stopped = ivp(3.0).stop_when(Crossing::Falling, |_, (y, _)| *y);
        let root = stopped.solve_with(method.clone()).unwrap().final_time();
        assert_near(root, std::f64::consts::FRAC_PI_2, bound);
        let mut stepper = ivp(3.0).stepper_with(method).unwrap();
        for t in grid(0.0, 3.0, 70) {
            stepper.advance_to(t).unwrap();
            assert_slow(t, stepper.state());
        }
    }
    check(InverseMultistep::new(4), 1e4, 1e-5);
    check(StormerCowell::new(4), 2.0, 1e-6);
}

#[test]
fn starting_values_are_taken_as_given() {
    let given = [(0.9, -0.1)];
    let ivp = Ivp::new(Forced { lambda2: 1.0 }, (0.0, 0.2), (1.0, 0.0)).fixed_step(0.1);
    let solution = ivp.solve_with(StormerCowell::new(2).explicit().starting_values(given)).unwrap();
    assert_eq!(solution.states()[1], given[0]);
    // Here y'' = -y.
    assert_near(solution.final_state().0, 2.0 * 0.9 - 1.0 - 0.01 * 0.9, 1e-15);
    let short = forced_to(1.0, 0.1).solve_with(InverseMultistep::new(4).starting_values(given));
    assert!(refusal(ErrorKind::InvalidInput, short).contains("takes 3 `starting_values`"));
}

#[implicit_ode(order = 2)]
fn explicit(t: f64, y: f64, _: f64) -> f64 {
    -400.0 * (y - t.cos()) - t.cos()
}

#[implicit_ode(order = 2)]
fn fixed_point(t: f64, y: f64, _: f64, w: f64) -> f64 {
    -400.0 * (y - t.cos()) - t.cos() + (w + t.cos()).sin() / 4.0
}

#[implicit_ode(order = 2, residual)]
fn residual(t: f64, y: f64, _: f64, w: f64) -> f64 {
    (2.0 + y) * (w + t.cos()) + 1e3 * (y.exp() - t.cos().exp()) / t.cos().exp()
}

#[test]
fn every_form_of_a_second_order_equation_is_solved() {
    fn check<E: Case<State = (f64, f64)> + Copy>(equation: E) {
        let ivp = || tight(equation, (0.0, 3.0), (1.0, 0.0));
        let inverse = ivp().fixed_step(0.3).solve_with(InverseMultistep::new(4)).unwrap();
        assert_near(inverse.final_state().0, 3f64.cos(), 2e-3);
        let cowell = ivp().fixed_step(0.01).solve_with(StormerCowell::new(3)).unwrap();
        let adaptive = every_way(ivp).refused_by(NEED_EXPLICIT).solutions();
        for (y, dy) in adaptive.map(|it| it.final_state()).chain([cowell.final_state()]) {
            assert_near(y, 3f64.cos(), 1e-9);
            assert_near(dy, -3f64.sin(), 1e-8);
        }
    }
    check(Explicit);
    check(FixedPoint);
    check(Residual);
    check(Forced { lambda2: 400.0 });
}

/// From `(0, 1)` the solution is `t exp(-t / 2)`.
#[implicit_ode(order = 2)]
fn hydrogen(t: f64, y: f64, _: f64) -> f64 {
    y / 4.0 - y / t
}

#[test]
fn cowell_keeps_its_order_from_a_singular_start() {
    let ivp = |h| Ivp::new(Hydrogen, (0.0, 2.0), (0.0, 1.0)).fixed_step(h);
    let errors = |h| {
        let (y, dy) = ivp(h).solve_with(StormerCowell::new(2)).unwrap().final_state();
        [y - 2.0 / 1f64.exp(), dy]
    };
    assert_order(errors, 0.05, 4);
    let inverse = ivp(0.1).solve_with(InverseMultistep::new(4));
    assert!(refusal(ErrorKind::UnsuitableMethod, inverse).contains("is singular"));
}

#[implicit_ode(order = 2)]
fn damped(_: f64, x: f64, v: f64) -> f64 {
    -1e4 * x - v
}

#[implicit_ode(order = 2)]
fn tied(t: f64, [x, force]: [f64; 2], _: [f64; 2], [w, _]: [f64; 2]) -> [bool; 2] {
    [w == force, force == t - x]
}

#[implicit_ode(order = 2)]
fn free(t: f64, _y: f64, _: f64) -> f64 {
    t.cos()
}

#[test]
fn what_does_not_fit_is_refused_with_the_reason() {
    fn check(name: &str, method: impl Method) {
        let says = |text: String, reason: &str| {
            assert!(text.contains(name) && text.contains(reason), "{text}");
        };
        let kind = ErrorKind::UnsuitableMethod;
        let ivp = Ivp::new(Kwapisz, (1.0, 2.0), 0.0).fixed_step(0.1);
        says(refusal(kind, ivp.solve_with(method.clone())), "this one is of first order");
        let ivp = Ivp::new(Damped, (0.0, 1.0), (1.0, 0.0)).fixed_step(0.1);
        says(refusal(kind, ivp.solve_with(method.clone())), "contains `v`");
        let ivp = Ivp::new(Tied, (0.0, 1.0), ([0.0; 2], [0.0; 2])).fixed_step(0.1);
        says(refusal(kind, ivp.solve_with(method.clone())), "determine every slope");
        let ivp = Ivp::new(Forced { lambda2: 1e4 }, (0.0, 1.0), (1.0, 0.0));
        says(refusal(kind, ivp.solve_with(method)), "give a `fixed_step`");
    }
    check("InverseMultistep", InverseMultistep::new(4));
    check("StormerCowell", StormerCowell::new(2));

    let ivp = Ivp::new(Free, (0.0, 1.0), (1.0, 0.0)).fixed_step(0.1);
    let text = refusal(ErrorKind::UnsuitableMethod, ivp.solve_with(InverseMultistep::new(4)));
    assert!(text.contains("no step is safe"), "{text}");
    assert_eq!(
        refusal(ErrorKind::UnsuitableMethod, forced_to(1.0, 0.1).solve_with(StormerCowell::new(2))),
        "unsuitable method at t = 0: StormerCowell would blow up, as a `fixed_step` of 0.1 is too \
         large for an oscillation of angular frequency 100; the largest safe step is 0.02449, or \
         use `InverseMultistep` or `solve()`"
    );
}

#[test]
fn settings_are_checked() {
    let four = || InverseMultistep::new(4);
    for (method, reason) in [
        (InverseMultistep::new(3), "has no k = 3; use 4, 5 or 6"),
        (InverseMultistep::new(usize::MAX), "use 4, 5 or 6"),
        (four().beta([0.0; 3]), "is not 4 finite numbers"),
        (four().beta(std::iter::repeat(0.0)), "is not 4 finite numbers"),
        (four().beta([0.0, f64::NAN, 0.0, 0.0]), "is not 4 finite numbers"),
        (four().beta([0.0, 0.0, 0.0, 1.0]), "a root on or outside the unit circle"),
        (four().beta([1e308; 4]), "a root on or outside the unit circle"),
    ] {
        assert!(method.coefficients().is_err());
        let text = refusal(ErrorKind::InvalidInput, forced_to(1.0, 0.1).solve_with(method));
        assert!(text.contains(reason), "{text}");
    }
    for k in [0, 1, 6] {
        let result = forced_to(1.0, 0.01).solve_with(StormerCowell::new(k));
        assert!(refusal(ErrorKind::InvalidInput, result).contains("use 2, 3, 4 or 5"));
    }
}
