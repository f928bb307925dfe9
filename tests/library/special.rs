//! `iode::special`.

use crate::assert_within;
use iode::special::{self, erf, erfc as tail, gamma};
use iode::{Ivp, differentiable, implicit_ode, solve_many};

#[differentiable]
fn mixture(x: f64) -> f64 {
    erf(x)
        + 2.0 * tail(x * x)
        + gamma(x) * special::ln_gamma(x + 2.0)
        + iode::special::exprel(x - 1.0)
}

/// The argument, and `mixture` with two derivatives, from mpmath at 50 digits.
const EXACT: [(f64, [f64; 3]); 2] = [
    (0.3, [3.306497815042115, 0.1855557913764308, -4.396085062686659]),
    (2.5, [6.582570220447635, 5.582428129314702, 7.195720995150341]),
];

#[test]
fn values_and_slopes_are_right_however_they_are_imported() {
    #[implicit_ode]
    fn looped(t: f64, y: &[f64]) -> Vec<f64> {
        y.iter().map(|&x| mixture(x)).collect()
    }
    #[implicit_ode]
    fn single(t: f64, x: f64) -> f64 {
        use iode::special::*;
        mixture(x) * exprel(0.0)
    }
    for (x, [value, slope, _]) in EXACT {
        for found in [mixture(x), Single.f(0.0, x), Looped.f(0.0, &[1.0, x])[1]] {
            assert_within(found, value, 1e-14);
        }
        assert_within(Single.f_y(0.0, x), slope, 1e-14);
        assert_within(Looped.f_y(0.0, &[1.0, x])[(1, 1)], slope, 1e-14);
    }
}

#[test]
fn a_constraint_is_differentiated_twice() {
    #[implicit_ode]
    fn path(t: f64, [x, v, a]: [f64; 3], z: [f64; 3]) -> [bool; 3] {
        [x == mixture(t), z[0] == v, z[1] == a]
    }
    for (t, exact) in EXACT {
        let solution = Ivp::new(Path, (t, t + 0.01), [exact[0], exact[1], 0.0]).solve().unwrap();
        assert_within(solution.states()[0][2], exact[2], 1e-9);
    }
}

#[test]
fn a_short_dip_is_found_ahead_in_a_sweep() {
    #[implicit_ode]
    fn dip(t: f64, y: [f64; 2], #[param] k: f64) -> [f64; 2] {
        [if gamma(t) < 0.88561 { 1.0 } else { 0.0 }, k * erf(k * t)]
    }
    let members = [0.01, 0.02].map(|k| Ivp::new(Dip { k }, (0.5, 100.0), [0.0; 2]).rtol(1e-9));
    let area = |x: f64| x * erf(x) + (-x * x).exp() / std::f64::consts::PI.sqrt();
    for (solution, k) in solve_many(members).into_iter().zip([0.01, 0.02]) {
        let [width, integral] = solution.unwrap().final_state();
        // The distance between the two roots, from mpmath.
        assert_within(width, 0.007970640699510456, 1e-10);
        assert_within(integral, area(100.0 * k) - area(0.5 * k), 1e-8);
    }
}
