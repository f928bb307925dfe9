//! `Signal::monotone` and `Surface`.

use crate::assert_within;
use iode::{Signal, Surface};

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
