//! `non_negative`.

use crate::common::adaptive::{errors, every_way, solutions, three_ways};
use crate::common::answer::Answer;
use crate::common::assert_near;
use crate::common::testset::Rober;
use crate::equations::{DECAY, Fall, Linear};
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};

/// The states at the steps' ends, and at seven times within each.
fn throughout<S: iode::State>(answer: &Answer<'_, S>) -> Vec<S> {
    let within = answer.times().windows(2).flat_map(|ends| {
        (1..8).map(|k| answer.at(ends[0] + (ends[1] - ends[0]) * f64::from(k) / 8.0).unwrap())
    });
    within.chain(answer.states().iter().cloned()).collect()
}

#[test]
fn robertson_keeps_its_signs_and_its_mass_at_loose_tolerances() {
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-6] {
        let ivp = || {
            let problem = Ivp::new(Rober, (0.0, 1e11), [1.0, 0.0, 0.0]);
            problem.rtol(tolerance).atol(tolerance).non_negative(0..3)
        };
        for answer in three_ways(ivp).solutions() {
            for y in throughout(&answer) {
                assert!(y.iter().all(|&y| y >= 0.0), "{y:?}");
                assert_near(y.iter().sum(), 1.0, tolerance);
            }
            // From the Test Set for IVP Solvers (Mazzia and Magherini).
            assert_near(answer.final_state()[0], 2.083_340_149_701_255e-8, tolerance);
            assert!(answer.stats().steps < 300, "{:?}", answer.stats());
        }
    }
}

#[test]
fn a_decay_stays_above_zero_between_long_steps() {
    for answer in solutions(|| Ivp::new(DECAY, (0.0, 300.0), 1.0).atol(1e-4).non_negative([0])) {
        assert!(throughout(&answer).iter().all(|&y| y >= 0.0));
        assert!(answer.trajectory().is_none_or(|it| it.trough().unwrap().1 >= 0.0));
        assert_near(answer.at(5.0).unwrap(), (-5f64).exp(), 1e-4);
        assert!(answer.final_state() < 1e-4 && answer.stats().steps < 3000, "{:?}", answer.stats());
    }
}

#[test]
fn a_real_drain_is_an_error_that_names_the_component() {
    // Slow or fast against `atol`, and forward or backward.
    for (start, source) in [(1.0, -1.0), (1e6, -1e-3), (1.0, 1e3), (0.0, -1e-3)] {
        let empty = -start / source;
        let span = (0.0, 2.0 * empty - f64::signum(source));
        let ivp = || Ivp::new(Linear { rate: 0.0, source }, span, start).non_negative([0]);
        for failure in errors(ErrorKind::BelowZero, ivp) {
            assert!(failure.to_string().contains("drives `y` negative"), "{failure}");
            assert_near(failure.time().unwrap(), empty, 2e-5 * (empty.abs() + 1e-3 / source.abs()));
            let states = failure.solution().unwrap().states();
            assert!(states.iter().all(|y| y[0] >= 0.0));
        }
    }
}

#[test]
fn an_event_at_zero_comes_before_the_error() {
    let ivp = || {
        Ivp::new(Fall, (0.0, 2.4), [5.0, 0.0])
            .reset_when(Crossing::Falling, |_, y| y[0], |_, y| y[1] *= -0.5)
            .non_negative([0])
    };
    for answer in every_way(ivp).solutions() {
        assert_eq!(answer.events().len(), 2);
        assert!(answer.events().iter().all(|event| event.state[0] >= 0.0));
        assert!(throughout(&answer).iter().all(|y| y[0] >= 0.0));
        assert_near(answer.final_state()[0], 0.2, 1e-4);
    }
}

#[implicit_ode]
fn touching(t: f64, [wave, tank, square]: [f64; 3], z: [f64; 3]) -> [bool; 3] {
    let pumped = if tank > 0.0 { 1.0 } else { 0.0 };
    [z[0] == t.cos(), z[1] == -pumped, square == wave * wave]
}

#[test]
fn a_solution_may_touch_zero_or_stop_there() {
    for rtol in [1e-3, 1e-6, 1e-9] {
        let ivp =
            || Ivp::new(Touching, (0.0, 200.0), [1.0, 3.0, 0.0]).rtol(rtol).non_negative(0..3);
        for answer in three_ways(ivp).solutions() {
            assert!(throughout(&answer).as_flattened().iter().all(|&y| y >= 0.0));
            let [wave, tank, _] = answer.final_state();
            assert_near(wave, 1.0 + 200f64.sin(), 30.0 * rtol);
            assert_near(tank, 0.0, 1e-9);
        }
    }
}

#[test]
fn what_cannot_be_kept_non_negative_is_refused() {
    let ivp = |start| Ivp::new(DECAY, (0.0, 2.0), start).non_negative([0]);
    let refusals = [
        (ivp(1.0).non_negative(0..), "names component"),
        (ivp(1.0).fixed_step(0.1), "`fixed_step` forbids"),
        (ivp(-1.0), "at t = 0: `y` is set to -1,"),
        (ivp(1.0).reset_at([1.0], |_, y| *y = -2.0), "at t = 1: `y` is set to -2,"),
    ];
    for (problem, text) in refusals {
        let error = problem.solve().unwrap_err();
        assert!(error.to_string().contains(text), "{error}");
    }
}
