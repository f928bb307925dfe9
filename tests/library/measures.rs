//! `integral`, `peak` and `trough`.

use crate::assert_within;
use iode::methods::Radau;
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};
use std::f64::consts::{FRAC_PI_4, PI};

/// `y = exp(-t) sin t`, if it starts on that curve.
#[implicit_ode]
fn ringing(t: f64, y: f64) -> f64 {
    (-t).exp() * t.cos() - y
}

fn curve(t: f64) -> f64 {
    (-t).exp() * t.sin()
}

fn area(t: f64) -> f64 {
    -0.5 * (-t).exp() * (t.sin() + t.cos())
}

#[test]
fn they_are_right_in_both_directions() {
    for (from, to) in [(0.0, 7.0), (7.0, 0.0)] {
        let solution = Ivp::new(Ringing, (from, to), curve(from)).rtol(1e-11).atol(1e-14);
        let solution = solution.solve().unwrap();
        for (a, b) in [(0.0, 7.0), (5.5, 0.3), (2.0, 2.0), (1.0, 1.001)] {
            assert_within(solution.integral(a, b).unwrap(), area(b) - area(a), 1e-9);
        }
        let extremes = [solution.peak().unwrap(), solution.trough().unwrap()];
        for ((time, value), exact) in extremes.into_iter().zip([FRAC_PI_4, FRAC_PI_4 + PI]) {
            assert_within(time, exact, 1e-7);
            assert_within(value, curve(exact), 1e-9);
        }
    }
}

#[test]
fn they_are_exact_for_a_coarse_dense_output() {
    let problem = Ivp::new(Ringing, (0.0, 7.0), 0.0).rtol(1e-2).atol(1e-2);
    let solution = problem.solve_with(Radau::default()).unwrap();
    let at = |t| solution.at(t).unwrap();
    let simpson = solution.times().windows(2).flat_map(|step| {
        let h = (step[1] - step[0]) / 1000.0;
        let starts = (0..1000).map(move |k| step[0] + f64::from(k) * h);
        starts.map(move |t| h / 6.0 * (at(t) + 4.0 * at(t + 0.5 * h) + at((t + h).min(step[1]))))
    });
    assert_within(solution.integral(0.0, 7.0).unwrap(), simpson.sum(), 1e-13);
    let (time, highest) = solution.peak().unwrap();
    assert_within(at(time), highest, 1e-15);
    assert!((0..7000).all(|k| at(f64::from(k) / 1000.0) <= highest));
}

#[test]
fn both_sides_of_a_reset_count() {
    #[implicit_ode]
    fn ramp(t: f64, y: f64) -> f64 {
        1.0
    }
    let problem = Ivp::new(Ramp, (0.0, 3.5), 0.0);
    let solution =
        problem.reset_when(Crossing::Rising, |_, y| y - 1.0, |t, y| *y = -t).solve().unwrap();
    // It falls to -1 at t = 1, and to -3 at t = 3.
    assert_within(solution.integral(0.0, 3.5).unwrap(), 0.5 + 0.0 - 1.375, 1e-12);
    let ((_, highest), (time, lowest)) = (solution.peak().unwrap(), solution.trough().unwrap());
    assert_within(highest, 1.0, 1e-12);
    assert_within(time, 3.0, 1e-12);
    assert_within(lowest, -3.0, 1e-12);
}

#[test]
fn they_need_the_dense_output_and_times_within_it() {
    let problem = |end| Ivp::new(Ringing, (0.0, end), 2.0);
    let sparse = problem(1.0).save_at([0.0, 1.0]).solve().unwrap();
    assert_eq!(sparse.integral(0.0, 1.0).unwrap_err().kind(), ErrorKind::NotStored);
    assert_eq!(sparse.peak().unwrap_err().kind(), ErrorKind::NotStored);
    let instant = problem(0.0).solve().unwrap();
    assert_eq!((instant.integral(0.0, 0.0).unwrap(), instant.peak().unwrap()), (0.0, (0.0, 2.0)));
    for end in [1.0, f64::NAN] {
        assert_eq!(instant.integral(0.0, end).unwrap_err().kind(), ErrorKind::OutOfRange);
    }
}
