//! Rounding in an equation that has come to rest is not taken for error.

use crate::common::adaptive::three_ways;
use crate::common::assert_near;
use iode::{Crossing, Ivp, implicit_ode};

/// Three species whose terms are written out, so that rounding does not keep their total; and the
/// integral of the last.
#[implicit_ode]
fn chain(_t: f64, [a, b, c, _exposure]: [f64; 4], #[param] k: [f64; 4]) -> [f64; 4] {
    [-k[0] * a + k[1] * b, k[0] * a - (k[1] + k[2]) * b + k[3] * c, k[2] * b - k[3] * c, c]
}

const RATES: [f64; 4] = [1.3e6, 0.7e6, 3.1e5, 1.1e3];

/// The last species in detailed balance.
fn balanced(k: [f64; 4]) -> f64 {
    1.0 / (1.0 + k[3] / k[2] * (1.0 + k[1] / k[0]))
}

#[test]
fn a_span_of_any_length_costs_few_steps_and_keeps_the_total() {
    for (end, rtol) in [(1e8, 1e-6), (1e14, 1e-6), (1e14, 1e-3), (1e100, 1e-9)] {
        let ivp = || Ivp::new(Chain { k: RATES }, (0.0, end), [1.0, 0.0, 0.0, 0.0]).rtol(rtol);
        for answer in three_ways(|| ivp().max_steps(500)).solutions() {
            let [.., c, exposure] = answer.final_state();
            assert_near(c, balanced(RATES), 3.0 * rtol);
            assert_near(exposure / end, balanced(RATES), 3.0 * rtol);
        }
    }
}

#[test]
fn events_still_fire_at_rest() {
    let solution = Ivp::new(Chain { k: RATES }, (0.0, 1e14), [1.0, 0.0, 0.0, 0.0])
        .stop_when(Crossing::Rising, |_, y| y[3] - 5e12 * balanced(RATES))
        .max_steps(500)
        .solve();
    assert_near(solution.unwrap().final_time() / 5e12, 1.0, 1e-5);
}

#[implicit_ode]
fn leaky(_t: f64, [a, b]: [f64; 2], #[param] leak: f64) -> [f64; 2] {
    let flux = 1e6 * (a - b);
    [-flux, flux - leak * b]
}

#[test]
fn a_leak_below_the_rounding_of_a_shared_flux_is_no_rest() {
    for leak in [1e-6, 1e-9] {
        let end =
            Ivp::new(Leaky { leak }, (0.0, 2.0 / leak), [2.0, 0.0]).solve().unwrap().final_state();
        assert_near(end[0], (-1f64).exp(), 1e-5);
    }
}

#[implicit_ode]
fn binding(_t: f64, [a, b, bound]: [f64; 3], #[param] on: f64, #[param] off: f64) -> [f64; 3] {
    let rate = on * a * b - off * bound;
    [-rate, -rate, rate]
}

#[test]
fn the_sensitivities_of_an_equilibrium_rest_with_it() {
    // There `on (1 - c) (0.5 - c) = off c`.
    let (on, off): (f64, f64) = (1e6, 1e3);
    let sum = 1.5 + off / on;
    let c = (sum - (sum * sum - 2.0).sqrt()) / 2.0;
    let exact = [(1.0 - c) * (0.5 - c), -c].map(|it| it / (on * (1.5 - 2.0 * c) + off));
    for end in [1e6, 1e10, 1e20] {
        let problem = Ivp::new(Binding { on, off }, (0.0, end), [1.0, 0.5, 0.0]).max_steps(200);
        let gradient = problem.with_sensitivities().solve().unwrap().dy_dp(end).unwrap();
        (0..2).for_each(|k| assert_near(gradient[(2, k)] / exact[k], 1.0, 1e-5));
    }
}
