//! The edges of the domains of roots, powers and logarithms.

use crate::common::adaptive::{Way, every_way, three_ways};
use crate::common::assert_near;
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};

#[implicit_ode]
fn washout(
    _t: f64,
    [c, _exposure, _entropy]: [f64; 3],
    #[param] k: f64,
    #[param] p: f64,
) -> [f64; 3] {
    [-k * c, c.powf(p) / (1.0 + c.powf(p)), -k * c * c.ln()]
}

#[test]
fn an_argument_below_zero_by_the_solvers_error_is_at_zero() {
    for (k, p, rtol) in [(1.0, 0.7, 1e-6), (20.0, 0.7, 1e-6), (80.0, 1.5, 1e-3), (5.0, 0.9, 1e-9)] {
        let ivp = || {
            Ivp::new(Washout { k, p }, (0.0, 72.0), [10.0, 0.0, 0.0])
                .rtol(rtol)
                .atol(1e-3 * rtol)
                .max_steps(20_000)
        };
        for answer in every_way(ivp).solutions() {
            let [c, exposure, entropy] = answer.final_state();
            assert_near(c, 0.0, 1e-2 * rtol);
            assert_near(exposure, 10f64.powf(p).ln_1p() / (p * k), 1e3 * rtol);
            assert_near(entropy, 10.0 - 10.0 * 10f64.ln(), 1e3 * rtol);
        }
    }
}

#[test]
fn such_a_state_is_taken_as_a_start_and_one_further_out_is_not() {
    let ivp = |c| Ivp::new(Washout { k: 1.0, p: 0.7 }, (0.0, 1.0), [c, 0.0, 0.0]);
    for answer in three_ways(|| ivp(-1e-10)).solutions() {
        assert_near(answer.final_state()[1], 0.0, 1e-6);
    }
    assert_eq!(
        three_ways(|| ivp(-1e-6)).errors(ErrorKind::NotFinite).count(),
        three_ways(|| ivp(1.0)).results().count()
    );
}

#[implicit_ode]
fn tank(_t: f64, level: f64, #[param] k: f64, #[param] pump: f64) -> f64 {
    -k * level.sqrt() - pump
}

#[test]
fn an_empty_tank_stays_empty_and_its_event_fires() {
    for (k, full, rtol) in [(0.1, 0.5, 1e-6), (0.3, 4.0, 1e-6), (2.0, 1.0, 1e-10), (1e4, 2.0, 1e-4)]
    {
        let empty = 2.0 * f64::sqrt(full) / k;
        let ivp = || {
            Ivp::new(Tank { k, pump: 0.0 }, (0.0, 50.0 * empty), full)
                .rtol(rtol)
                .atol(1e-3 * rtol)
                .max_steps(2000)
        };
        // An empty tank is stiff. Adams and Taylor crawl there, and end in `TooManySteps`.
        for answer in every_way(ivp).without(&[Way::Adams, Way::Taylor]).solutions() {
            assert_near(answer.final_state(), 0.0, 1e-2 * rtol);
        }
        // The root is a double one, so its time has only half the digits of the level.
        for answer in every_way(|| ivp().stop_when(Crossing::Falling, |_, it| *it)).solutions() {
            assert_near(answer.final_time() / empty, 1.0, 2.0 * rtol.sqrt());
        }
    }
}

#[test]
fn a_solution_that_is_driven_over_the_edge_ends_there() {
    // The integral of `1 / (1 + sqrt(h))` from 0 to 1.
    let end = 2.0 - 2.0 * 2f64.ln();
    for rtol in [1e-3, 1e-6, 1e-10] {
        let ivp =
            || Ivp::new(Tank { k: 1.0, pump: 1.0 }, (0.0, 1.0), 1.0).rtol(rtol).atol(1e-3 * rtol);
        for failure in every_way(ivp).errors(ErrorKind::NotFinite) {
            assert_near(failure.time().unwrap(), end, 30.0 * rtol);
        }
        assert!(ivp().solve().unwrap_err().solution().unwrap().stats().steps < 500);
        for answer in three_ways(|| ivp().stop_when(Crossing::Falling, |_, it| *it)).solutions() {
            assert_near(answer.final_time(), end, 30.0 * rtol);
        }
    }
}
