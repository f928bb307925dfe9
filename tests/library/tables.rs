//! `Signal::monotone` and `Surface`.

use crate::assert_within;
use iode::{Ivp, Signal, Surface, implicit_ode, solve_many};
use std::sync::LazyLock;

const TIMES: [f64; 6] = [0.0, 0.5, 0.7, 2.0, 2.001, 4.0];
const VALUES: [f64; 6] = [1.0, 3.0, -1.0, 0.0, 2.0, 5.0];
const YS: [f64; 5] = [-1.0, 0.0, 0.25, 1.0, 3.0];

fn samples(function: fn(f64, f64) -> f64) -> Vec<f64> {
    TIMES.iter().flat_map(|&x| YS.map(|y| function(x, y))).collect()
}

fn bicubic(x: f64, y: f64) -> f64 {
    (x - 1.0).powi(3) * (y.powi(3) - y) + x * x - 2.0 * y
}

fn bilinear(x: f64, y: f64) -> f64 {
    1.0 + 2.0 * x - y + 0.5 * x * y
}

#[test]
fn the_monotone_cubic_is_pchip_and_never_overshoots() {
    let signal = Signal::monotone(&TIMES, &VALUES).unwrap();
    // From SciPy's `PchipInterpolator`.
    let exact = [(0.1, 1.976), (0.6, 1.0), (1.5, -0.7662841121644213), (3.5, 4.952211691335371)];
    exact.into_iter().for_each(|(t, value)| assert_within(signal.at(t), value, 1e-14));
    for n in 1..=6 {
        let signal = Signal::monotone(&TIMES[..n], &VALUES[..n]).unwrap();
        assert_eq!([-1.0, 9.0].map(|t| signal.at(t)), [VALUES[0], VALUES[n - 1]]);
        for i in 1..n {
            let at = |k| signal.at(TIMES[i - 1] + (TIMES[i] - TIMES[i - 1]) * f64::from(k) / 50.0);
            assert!((0..50).all(|k| (at(k + 1) - at(k)) * (VALUES[i] - VALUES[i - 1]) > 0.0));
        }
    }
    let flat = Signal::monotone(&TIMES[..4], &[0.0, 0.0, 1.0, 1.0]).unwrap();
    assert_eq!([flat.at(0.3), flat.at(1.0)], [0.0, 1.0]);
}

#[test]
fn surfaces_are_exact_for_their_degree_and_hold_their_edges() {
    let linear = Surface::linear(&TIMES, &YS, &samples(bilinear)).unwrap();
    let cubic = Surface::cubic(&TIMES, &YS, &samples(bicubic)).unwrap();
    for x in [f64::NEG_INFINITY, -1.0, 0.0, 0.6, 2.0, 3.3, 4.0, 7.0] {
        for y in [-4.0, -0.5, 0.25, 2.0, 3.0, f64::INFINITY] {
            let (u, v) = (x.clamp(0.0, 4.0), y.clamp(-1.0, 3.0));
            assert_within(linear.at(x, y), bilinear(u, v), 1e-14);
            assert_within(cubic.at(x, y), bicubic(u, v), 1e-9);
        }
    }
    assert!(linear.at(f64::NAN, 0.0).is_nan() && cubic.at(0.0, f64::NAN).is_nan());
    assert_eq!(Surface::cubic(&[1.0], &[0.0, 2.0], &[3.0, 5.0]).unwrap().at(7.0, 1.0), 4.0);
}

#[test]
fn a_bad_surface_is_refused_by_position() {
    let (axis, zeros) = (&[0.0, 1.0][..], &[0.0; 4][..]);
    let cases: [([&[f64]; 3], &str); 8] = [
        ([axis, axis, &[0.0; 3]], "a grid of 2 by 2, and 3 values"),
        ([axis, &[], &[]], "the surface has no points"),
        ([&[1.0, 0.0], axis, zeros], "x 0 at position 1 is below the 1 before it"),
        ([axis, &[2.0, 2.0], zeros], "y 2 at position 1 repeats"),
        ([axis, &[f64::NAN, 2.0], zeros], "y at position 0 is NaN"),
        ([axis, axis, &[0.0, 0.0, f64::INFINITY, 0.0]], "at position 2, or (1, 0), is inf"),
        ([axis, &[0.0, 1e-300], &[0.0, 1e300, 0.0, 0.0]], "overflows beside position (0, 0)"),
        ([&[f64::MIN, f64::MAX], axis, zeros], "overflows along x"),
    ];
    for make in [Surface::linear, Surface::cubic] {
        for ([xs, ys, values], message) in cases {
            let error = make(xs, ys, values).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}

#[implicit_ode]
fn engine(t: f64, y: f64, #[param] torque: &Surface, #[param] throttle: f64) -> f64 {
    torque.at(t, y) + torque.at(t, throttle)
}

#[test]
fn a_surface_is_differentiated_by_both_arguments() {
    static TORQUE: LazyLock<Surface> =
        LazyLock::new(|| Surface::cubic(&TIMES, &YS, &samples(bicubic)).unwrap());

    #[implicit_ode]
    fn engines(t: f64, y: &[f64], #[param] maps: &[Surface]) -> Vec<f64> {
        (0..y.len()).map(|i| maps[i].at(t, y[i]) + TORQUE.at(t, 1.0)).collect()
    }
    let one = Engine { torque: TORQUE.clone(), throttle: 1.0 };
    let many = Engines { maps: vec![TORQUE.clone(); 2] };
    for (t, y) in [(0.3, -0.5), (3.0, 0.1), (1.7, 2.9)] {
        let by_y = (t - 1.0_f64).powi(3) * (3.0 * y * y - 1.0) - 2.0;
        let by_t = 3.0 * (t - 1.0_f64).powi(2) * (y * y * y - y) + 4.0 * t;
        assert_within(one.f(t, y), engine(t, y, &TORQUE, 1.0), 1e-14);
        assert_within(one.f_y(t, y), by_y, 1e-8);
        assert_within(one.f_t(t, y), by_t, 1e-8);
        assert_within(many.f_y(t, &[0.0, y])[(1, 1)], by_y, 1e-8);
    }
    assert_eq!(one.f_y(1.0, 5.0), 0.0);
}

#[test]
fn a_solve_crosses_the_cells_and_leaves_the_grid() {
    // While `y < 3` it is `y' = 2 + throttle + y`, and from there on `y` counts as 3.
    let torque = Surface::linear(&TIMES, &YS, &samples(|_, y| 1.0 + y)).unwrap();
    let problem = |throttle| {
        Ivp::new(Engine { torque: torque.clone(), throttle }, (0.0, 5.0), -1.0).rtol(1e-10)
    };
    let exact = |p: f64| 3.0 + (5.0 + p) * (5.0 - ((5.0 + p) / (1.0 + p)).ln());
    for (solution, p) in solve_many([0.1, 0.5].map(problem)).into_iter().zip([0.1, 0.5]) {
        assert_within(solution.unwrap().final_state(), exact(p), 1e-7);
    }
    let by_throttle = problem(0.5).with_dy_dp().solve().unwrap().dy_dp(5.0).unwrap()[0];
    assert_within(by_throttle, 4.0 - (5.5_f64 / 1.5).ln() + 5.5 / 1.5, 1e-7);
}
