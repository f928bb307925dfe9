//! The Taylor series of each function, and what a series cannot see.

use crate::common::exact::Kwapisz;
use crate::common::{assert_near, distance};
use iode::methods::Taylor;
use iode::special::{erf, erfc, exprel, gamma, ln_gamma};
use iode::{Equation, ErrorKind, Ivp, Signal, Solution, implicit_ode, solve_many_with};
use std::f64::consts::{PI, TAU};

/// By Boole's rule, which knows nothing of series.
fn integral(f: impl Fn(f64) -> f64, end: f64, panels: u32) -> f64 {
    let h = end / f64::from(4 * panels);
    let panel = |i: u32| {
        let weights = [7.0, 32.0, 12.0, 32.0, 7.0].into_iter().zip(4 * i..);
        weights.map(|(weight, k)| weight * f(h * f64::from(k))).sum::<f64>()
    };
    (0..panels).map(panel).sum::<f64>() * h * 2.0 / 45.0
}

fn solve<E: Equation>(ivp: Ivp<'_, E>, tolerance: f64) -> Solution<E::State> {
    ivp.rtol(tolerance).atol(tolerance).solve_with(Taylor::default()).unwrap()
}

/// The first two unknowns are `sin t` and `cos t`, and no other is read.
#[implicit_ode]
#[rustfmt::skip]
fn functions(t: f64, y: [f64; 50], #[param] p: f64, #[param] n: i32) -> [f64; 50] {
    let (u, w) = (0.5 + 0.3 * y[0], 1.2 + y[1] / 3.0 + t);
    [
        y[1], -y[0], u * w, u / w, p / u, u.sqrt(), (-u).cbrt(), u.exp(), w.exp2(), u.exp_m1(),
        u.ln(), u.log2(), w.log10(), u.ln_1p(), w.sin(), u.cos(), u.tan(), u.asin(), u.acos(),
        w.atan(), u.sinh(), w.cosh(), u.tanh(), w.asinh(), (w + 1.0).acosh(), u.atanh(),
        u.next_up() + w.next_down(), y[0].powi(7), u.powi(-3), (-u).powi(n), u.powf(p),
        u.powf(w), p.powf(w), u.hypot(w), u.atan2(-w), erf(u), erfc(w), gamma(w), ln_gamma(u),
        exprel(y[0]), exprel(-3.0 * w), (-u).abs() * w, u.max(w) * u.min(w), w.clamp(u, 9.0),
        (w + 9.0) % 7.0 + (-w).rem_euclid(u + 4.0), u.copysign(-w) * (w / 9.0).floor().signum(),
        if u > 2.0 { (-u).sqrt() } else { u * u } + u,
        (u - w).mul_add(u, w).recip(), u.log(w + 1.0), (u * w + u).sin().powi(2) / (u + w).sqrt(),
    ]
}

/// One fixed step has no error control to make up for a wrong term. It goes a third of the way to the
/// nearest singularity, so some twenty terms count.
#[test]
fn one_step_integrates_each_function_to_rounding() {
    for h in [0.45, -0.4_f64] {
        let mut start = [0.0; 50];
        start[1] = 1.0;
        let ivp = Ivp::new(Functions { p: 1.7, n: 3 }, (0.0, h), start).fixed_step(h.abs());
        let solution = ivp.solve_with(Taylor::default().order(32)).unwrap();
        assert_eq!(solution.stats().steps, 1);
        let slopes = |t: f64| {
            let mut y = [0.0; 50];
            (y[0], y[1]) = t.sin_cos();
            functions(t, y, 1.7, 3)
        };
        for (j, found) in solution.final_state().into_iter().enumerate() {
            let exact = start[j] + integral(|t| slopes(t)[j], h, 100);
            assert!((found - exact).abs() < 2e-14 * exact.abs().max(1.0), "{j}: {found}, {exact}");
        }
    }
}

#[implicit_ode(order = 2)]
fn kepler(_t: f64, [x, y]: [f64; 2], _: [f64; 2], #[param] mass: f64) -> [f64; 2] {
    let pull = mass / (x * x + y * y).powf(1.5);
    [-pull * x, -pull * y]
}

/// An orbit of eccentricity 1/2 with this period, and its position at a time by Kepler's equation.
fn orbit(period: f64, end: f64) -> (Ivp<'static, Kepler>, impl Fn(f64) -> [f64; 2]) {
    let rate = TAU / period;
    let start = ([0.5, 0.0], [0.0, rate * 3f64.sqrt()]);
    let position = move |t: f64| {
        let anomaly = (0..60).fold(0.0, |anomaly: f64, _| rate * t + 0.5 * anomaly.sin());
        [anomaly.cos() - 0.5, 0.75f64.sqrt() * anomaly.sin()]
    };
    (Ivp::new(Kepler { mass: rate * rate }, (0.0, end), start), position)
}

#[test]
fn an_orbit_is_right_between_the_steps_in_any_unit_of_time() {
    for (period, tolerance) in
        [(TAU, 1e-4), (-TAU, 1e-9), (TAU, 1e-14), (1e-30, 1e-9), (1e30, 1e-9)]
    {
        let (ivp, position) = orbit(period, 2.0 * period);
        let (rate, atol) = (TAU / period.abs(), tolerance * 1e-3);
        let ivp = ivp.rtol(tolerance).atol_each(([atol; 2], [atol * rate; 2]));
        let solution = ivp.solve_with(Taylor::default()).unwrap();
        assert!(solution.stats().steps < 80 && solution.stats().rejected < 3, "{solution}");
        for t in (0..=100).map(|k| period * (f64::from(k) / 50.0)) {
            assert_near(distance(&solution.at(t).unwrap().0, &position(t)), 0.0, 20.0 * tolerance);
        }
    }
}

#[test]
fn a_fixed_order_is_that_of_the_error() {
    for order in [1, 2, 3, 6, 9] {
        let error = |steps: f64| {
            let (ivp, position) = orbit(TAU, 0.5);
            let solution = ivp.fixed_step(0.5 / steps).solve_with(Taylor::default().order(order));
            distance(&solution.unwrap().final_state().0, &position(0.5))
        };
        let steps = if order < 6 { 64.0 } else { 12.0 };
        assert_near((error(steps) / error(2.0 * steps)).log2(), order as f64, 0.45);
    }
    for order in [2, 4, 32] {
        let (ivp, position) = orbit(TAU, 1.0);
        let solution = ivp.rtol(1e-5).solve_with(Taylor::default().order(order)).unwrap();
        assert_near(distance(&solution.final_state().0, &position(1.0)), 0.0, 1e-4);
    }
}

#[test]
fn steppers_events_and_sweeps_take_it() {
    let (ivp, position) = orbit(TAU, f64::INFINITY);
    let mut stepper = ivp.rtol(1e-12).atol(1e-12).stepper_with(Taylor::default()).unwrap();
    for t in [1e-9, 0.3, 0.3001, 7.0] {
        stepper.advance_to(t).unwrap();
        assert_near(distance(&stepper.state().0, &position(t)), 0.0, 1e-11);
    }
    // Without a pull it goes straight on.
    let ([x, y], [u, v]) = stepper.state();
    stepper.equation_mut().mass = 0.0;
    stepper.advance_to(1007.0).unwrap();
    assert_near(distance(&stepper.state().0, &[x + 1e3 * u, y + 1e3 * v]), 0.0, 1e-10);

    let ivp = orbit(TAU, 10.0).0.stop_when(iode::Crossing::Falling, |_, state| state.0[1]);
    assert_near(solve(ivp, 1e-13).final_time(), PI, 1e-12);

    let periods = [1.0, 2.0, 7.0, -3.0, 0.1];
    let members = periods.map(|period| orbit(period, period).0.rtol(1e-11).atol(1e-11));
    for solution in solve_many_with(members, Taylor::default()) {
        assert_near(distance(&solution.unwrap().final_state().0, &[0.5, 0.0]), 0.0, 1e-9);
    }
}

/// The first two unknowns are `sin t` and `cos t` again, and the third integrates one of these terms.
#[implicit_ode]
fn hidden(t: f64, [s, c, _]: [f64; 3], #[param] which: usize, #[param] table: &Signal) -> [f64; 3] {
    let term = match which {
        // Series that vanish beyond any order at the start, and some at the end as well.
        0 => (t / 3.0).powi(40),
        1 => (0..6).fold(t.sin(), |power, _| power * power),
        2 => s.powi(4000),
        // Series that do not exist at the start, or for half of the time.
        3 => t.sqrt(),
        4 => (-c).max(0.0).powf(1.5),
        5 => (s * s + s.powi(4)).sqrt(),
        // Corners: one at the start, and a short visit to the other side of one that is smoothed.
        6 => (-s).abs() + c.min(0.3),
        7 => (s - 0.999).abs() * (s - 0.999),
        // An exponential that overflows, and a pole that the equation does not feel.
        8 => 1.0 / (1.0 + (900.0 * c).exp()),
        9 => (1.0 / (c * c)).min(4.0),
        _ => table.at(s),
    };
    [c, -s, term]
}

#[test]
fn what_a_series_cannot_see_is_found() {
    let table = Signal::cubic(&[-1.0, 0.2, 0.5, 0.9, 1.1], &[0.0, 1.0, 0.5, 2.0, 0.0]).unwrap();
    for which in 0..=10 {
        let term = |t: f64| hidden(t, [t.sin(), t.cos(), 0.0], which, &table)[2];
        // The substitution takes the root out of the start.
        let exact = integral(|u| 2.0 * u * term(u * u), PI.sqrt(), 50_000);
        for tolerance in [1e-4, 1e-7, 1e-10] {
            let equation = Hidden { which, table: table.clone() };
            let solution = solve(Ivp::new(equation, (0.0, PI), [0.0, 1.0, 0.0]), tolerance);
            let error = (solution.final_state()[2] - exact).abs();
            assert!(error < 5.0 * tolerance, "{which} at {tolerance:e}: {error:e}");
            assert!(solution.stats().steps < 150, "{which} at {tolerance:e}: {solution}");
        }
    }
}

#[implicit_ode]
fn relaxing(t: f64, y: f64, #[param] rate: f64) -> f64 {
    t.cos() - rate * (y - t.sin())
}

#[test]
fn stiffness_costs_steps_but_no_accuracy() {
    let solution = solve(Ivp::new(Relaxing { rate: 1e3 }, (0.0, 3.0), 0.0), 1e-8);
    for t in (0..=300).map(|k| f64::from(k) / 100.0) {
        assert_near(solution.at(t).unwrap(), t.sin(), 1e-8);
    }
    let hopeless = Ivp::new(Relaxing { rate: 1e9 }, (0.0, 3.0), 1.0).solve_with(Taylor::default());
    assert!(hopeless.unwrap_err().to_string().contains("the problem is stiff, and Taylor would"));
}

#[implicit_ode]
fn looped(_t: f64, y: &[f64]) -> Vec<f64> {
    y.iter().map(|y| -y).collect()
}

#[iode::differentiable]
fn opaque<T: iode::nalgebra::RealField + Copy>(x: T) -> T {
    x.sin()
}

#[implicit_ode]
fn calling(_t: f64, y: [f64; 33]) -> [f64; 33] {
    let mut slopes = y;
    slopes[0] = opaque(y[1]);
    slopes
}

#[test]
fn refusals_give_their_reasons() {
    let (method, span) = (Taylor::default(), (0.0, 1.0));
    let relaxing = || Ivp::new(Relaxing { rate: 1.0 }, span, 0.0);
    for (error, reason) in [
        (
            Ivp::new(Kwapisz, (1.0, 2.0), 0.0).solve_with(method).unwrap_err(),
            "an explicit equation",
        ),
        (Ivp::new(Looped, span, vec![1.0]).solve_with(method).unwrap_err(), "loops stay loops"),
        (Ivp::new(Calling, span, [1.0; 33]).solve_with(method).unwrap_err(), "does not read"),
    ] {
        assert!(error.kind() == ErrorKind::UnsuitableMethod && error.to_string().contains(reason));
    }
    for order in [0, 33] {
        let error = relaxing().solve_with(method.order(order)).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains("1 to 32"));
    }
    assert!(relaxing().with_dy_dp().solve_with(method).unwrap_err().to_string().contains("Radau"));
}
