//! What is too small for `atol` to see keeps its sign, and its relative accuracy if it may grow.

use crate::common::adaptive::*;
use crate::common::assert_near;
use crate::common::testset::ROBER;
use iode::methods::Bdf;
use iode::{Crossing, Ivp, implicit_ode};

/// Lotka and Volterra's prey and predators.
#[implicit_ode]
fn hunt(_t: f64, [x, y]: [f64; 2], #[param] birth: f64, #[param] appetite: f64) -> [f64; 2] {
    [x * (birth - appetite * y), y * (appetite * x - 1.0)]
}

#[test]
fn a_seed_of_any_size_grows_at_its_rate() {
    for (seed, rtol, sign) in [(1e-15, 1e-6, 1.0), (-1e-60, 1e-3, -1.0), (1e-7, 1e-9, 1.0)] {
        let equation = Hunt { birth: sign, appetite: 0.0 };
        let ivp = || Ivp::new(equation, (0.0, 50.0 * sign), [seed, 0.0]).rtol(rtol);
        for answer in solutions(ivp) {
            assert_near(answer.final_state()[0] / (seed * 50f64.exp()), 1.0, 300.0 * rtol);
        }
    }
}

#[test]
fn a_seed_may_come_with_a_reset() {
    let ivp = || {
        let ivp = Ivp::new(Hunt { birth: 1.0, appetite: 0.0 }, (0.0, 50.0), [0.0, 0.0]);
        ivp.reset_when(Crossing::Rising, |t, _| t - 10.0, |_, y| y[0] = 1e-18)
    };
    for answer in three_ways(ivp).solutions() {
        assert_near(answer.final_state()[0] / (1e-18 * 40f64.exp()), 1.0, 1e-4);
    }
}

/// Both fall to about 1e-16 in each cycle, and the invariant holds their logarithms.
#[test]
fn a_population_comes_back_from_its_trough() {
    let invariant = |[x, y]: [f64; 2]| x - x.ln() + y - y.ln();
    let ivp = || Ivp::new(Hunt { birth: 1.0, appetite: 1.0 }, (0.0, 100.0), [40.0, 1.0]);
    for answer in solutions(ivp) {
        assert_near(invariant(answer.final_state()), invariant([40.0, 1.0]), 0.02);
    }
}

#[implicit_ode]
fn swing(_t: f64, [x, v]: [f64; 2], #[param] k: [f64; 2], #[param] source: f64) -> [f64; 2] {
    [v, k[0] * x + k[1] * v + source]
}

#[test]
fn the_mode_may_be_shared_or_oscillate_or_have_a_weak_source() {
    let spiral = 1e-14 * 20f64.exp() * (40f64.cos() - 0.5 * 40f64.sin());
    for (k, source, start, exact) in [
        ([1.0, 0.0], 0.0, 1e-14, 1e-14 * 20f64.cosh()),
        ([-5.0, 2.0], 0.0, 1e-14, spiral),
        ([0.0, 1.0], 1e-14, 0.0, 1e-14 * (20f64.exp() - 21.0)),
    ] {
        let ivp = || Ivp::new(Swing { k, source }, (0.0, 20.0), [start, 0.0]);
        for answer in three_ways(ivp).solutions() {
            assert_near(answer.final_state()[0] / exact, 1.0, 1e-4);
        }
    }
}

#[test]
fn a_decay_that_cannot_turn_is_not_followed() {
    let ivp = || Ivp::new(Hunt { birth: 0.0, appetite: 0.0 }, (0.0, 1e4), [1.0, 1.0]);
    three_ways(ivp).solutions().for_each(|answer| assert!(answer.stats().steps < 60));
}

/// Near zero, rounding makes a staircase of the rate.
#[implicit_ode]
fn runaway(_t: f64, y: f64) -> f64 {
    y.exp() - 1.0
}

#[test]
fn a_seed_in_rounding_noise_does_not_stall_the_steps() {
    let ivp = || Ivp::new(Runaway, (0.0, 25.0), 1e-13).rtol(1e-10).max_steps(3000);
    for answer in three_ways(ivp).solutions() {
        assert_near(answer.final_state() / (1e-13 * 25f64.exp()), 1.0, 0.02);
    }
}

/// Fisher's equation on a ring.
#[implicit_ode]
fn ring(_t: f64, u: &[f64]) -> Vec<f64> {
    let n = u.len();
    let mut rates = vec![0.0; n];
    for i in 0..n {
        rates[i] = 100.0 * (u[(i + 1) % n] - 2.0 * u[i] + u[(i + n - 1) % n]) + u[i] * (1.0 - u[i]);
    }
    rates
}

#[test]
fn a_seed_spreads_over_a_grid() {
    let mut start = vec![0.0; 40];
    start[7] = 1e-25;
    let end = Ivp::new(Ring, (0.0, 40.0), start).solve().unwrap().final_state();
    assert_near(end.iter().sum::<f64>() / (1e-25 * 40f64.exp()), 1.0, 1e-3);
}

/// The second species is 4e-5 at most, and blows up from below zero.
#[test]
fn a_fast_species_far_below_its_tolerance_stays_positive() {
    for tolerance in [1e-2, 5e-3, 2e-3, 1e-3, 1e-4] {
        let ivp = || {
            let ivp = Ivp::new(ROBER.equation, (0.0, 40.0), ROBER.start).max_steps(500);
            ivp.rtol(tolerance).atol(tolerance)
        };
        let ends = three_ways(ivp).solutions().map(|answer| answer.final_state());
        for end in ends.chain([ivp().solve_with(Bdf::default()).unwrap().final_state()]) {
            // By SciPy's Radau at rtol 1e-13.
            assert_near(end[0], 0.715_827_068_719_4, 5.0 * tolerance);
        }
    }
}

/// The second unknown is zero, as a difference of terms that are not.
#[implicit_ode]
fn balance(t: f64, [x, gap]: [f64; 2], #[param] size: f64) -> [f64; 2] {
    let noise = (x + size) * (x - size) - x * x + size * size;
    [t.cos() + gap * gap, 1e6 * (noise - gap)]
}

#[test]
fn newton_does_not_chase_noise_in_a_zero() {
    for size in [1.0, 100.0] {
        let ivp = || Ivp::new(Balance { size }, (0.0, 20.0), [0.0; 2]).max_steps(1000);
        for answer in three_ways(ivp).solutions() {
            assert_near(answer.final_state()[0], 20f64.sin(), 1e-5);
        }
    }
}

/// A cooled batch reactor that runs away. Its burnt-out reactant leaves a rate of thousands.
#[implicit_ode]
fn reactor(_t: f64, [c, temperature, integral]: [f64; 3]) -> [f64; 3] {
    let rate = 1e12 * (-1e5 / (8.314 * temperature)).exp() * c;
    let deviation = 330.0 - temperature;
    let jacket = (330.0 + 10.0 * deviation + 0.02 * integral).clamp(290.0, 360.0);
    [-rate, 0.06 * rate + 1e-3 * (jacket - temperature), deviation]
}

#[test]
fn explicit_steps_that_keep_failing_give_way_in_a_sweep_too() {
    for rtol in [1e-2, 1e-3, 1e-5] {
        let ivp = || Ivp::new(Reactor, (0.0, 8000.0), [5000.0, 320.0, 0.0]).rtol(rtol);
        let alone = ivp().solve().unwrap().stats();
        let swept = iode::solve_many([ivp().max_steps(20_000)]).remove(0).unwrap().stats();
        assert!(swept.rejected < 2 * alone.rejected, "{swept:?}");
    }
}

/// Each of its 200 cells sees the tissue decay, in a step of its own.
#[test]
fn a_front_is_not_searched_for_seeds_cell_by_cell() {
    let stats = crate::common::medakzo::ivp(1e-4).save_final().solve().unwrap().stats();
    assert!(stats.jacobians < stats.steps / 2, "{stats:?}");
}

/// Prey and predators, beside substances that only decay.
#[implicit_ode]
fn crowded(_t: f64, y: &[f64]) -> Vec<f64> {
    let mut rates = vec![y[0] * (1.0 - y[1]); y.len()];
    rates[1] = y[1] * (y[0] - 1.0);
    for i in 2..y.len() {
        rates[i] = -(i as f64) * y[i] * (1.0 + y[i]);
    }
    rates
}

#[test]
fn many_decays_of_one_law_do_not_hide_a_seed_of_another() {
    let invariant = |y: &[f64]| y[0] - y[0].ln() + y[1] - y[1].ln();
    let mut start = vec![1.0; 60];
    start[0] = 40.0;
    let end = Ivp::new(Crowded, (0.0, 100.0), start.clone()).solve().unwrap().final_state();
    assert_near(invariant(&end), invariant(&start), 0.1);
}
