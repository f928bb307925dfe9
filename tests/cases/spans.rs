//! Time spans and output.

use crate::common::adaptive::*;
use crate::common::assert_near;
use crate::equations::*;
use iode::{Crossing, ErrorKind, implicit_ode};

#[test]
fn time_runs_backward() {
    let level = (-1.5f64).exp();
    let ivp =
        || tight(Gaussian, (2.0, 0.0), 1.0).mark_when(Crossing::Falling, move |_, y| y - level);
    for solution in solutions(ivp) {
        assert_near(solution.at(1.0).unwrap(), level, 1e-8);
        assert_near(solution.final_state(), (-2f64).exp(), 1e-8);
        assert!(solution.times().is_sorted_by(|a, b| a > b));
        assert_eq!(solution.events().len(), 1);
        assert_near(solution.events()[0].time, 1.0, 1e-7);
    }
    for solution in every_way(|| tight(Gaussian, (2.0, 0.0), 1.0).save_at([2.0, 1.0, 0.0]))
        .refused_by(&[Way::Stepper])
        .solutions()
    {
        assert_near(solution.states()[1], level, 1e-8);
    }
}

#[test]
fn empty_and_tiny_spans() {
    for solution in solutions(|| tight(DECAY, (3.0, 3.0), 2.0)) {
        assert_eq!((solution.times(), solution.states()), (&[3.0][..], &[2.0][..]));
        solution.assert_slope(3.0, -2.0, 0.0);
    }
    for scale in [1e15, 1e100] {
        for solution in
            solutions(|| tight(Linear { rate: -scale, source: 0.0 }, (0.0, 1.0 / scale), 1.0))
        {
            assert_near(solution.final_state(), (-1f64).exp(), 1e-8);
        }
    }
    for span in [(0.0, 5e-324), (1.0, 1f64.next_up())] {
        for solution in solutions(|| tight(DECAY, span, 2.0)) {
            assert_eq!(solution.times(), [span.0, span.1]);
            assert_near(solution.final_state(), 2.0, 1e-15);
        }
    }
}

/// NaN on both sides of the span from 0 to 0.001.
#[implicit_ode]
fn fenced(t: f64, _y: f64) -> f64 {
    (0.001 - t).sqrt() + 1e-30 * t.sqrt()
}

#[test]
fn the_equation_is_not_evaluated_outside_the_span() {
    let area = 2.0 / 3.0 * 0.001f64.powf(1.5);
    for (span, change) in [((0.0, 0.001), area), ((0.001, 0.0), -area)] {
        for solution in solutions(|| tight(Fenced, span, 1.0)) {
            assert_near(solution.final_state(), 1.0 + change, 1e-8);
        }
    }
}

#[test]
fn far_ends_and_far_starts() {
    let ivp = || tight(Riccati { square: -1e6, source: 0.0 }, (0.0, 1e12), 1.0).atol(1e-30);
    for solution in solutions(ivp) {
        assert_near(solution.final_state(), 1e-18, 1e-25);
    }
    for solution in solutions(|| tight(DECAY, (1e12, 1e12 + 1.0), 1.0)) {
        assert_near(solution.final_state(), (-1f64).exp(), 1e-8);
        assert_near(solution.at(1e12 + 0.5).unwrap(), (-0.5f64).exp(), 1e-8);
    }
}

#[test]
fn rounding_loses_no_output_and_slivers_do_no_harm() {
    let times = (0..8).map(|k| f64::from(k) * 0.1);
    let ivp = || tight(DECAY, (0.0, 0.7), 1.0).save_at(times.clone());
    let slivers = || ivp().breakpoints([0.1 + 0.2, 0.3, 0.0, 0.7, 9.0]);
    let ways = [every_way(ivp), every_way(slivers)];
    for solution in ways.into_iter().flat_map(|ways| ways.refused_by(&[Way::Stepper]).solutions()) {
        assert_eq!((solution.times().len(), solution.times()[7]), (8, 0.7));
        assert_near(solution.states()[7], (-0.7f64).exp(), 1e-8);
        assert_eq!(
            (solution.at(0.0).unwrap(), solution.at(0.7).unwrap()),
            (1.0, solution.states()[7])
        );
    }
}

#[test]
fn nothing_is_extrapolated() {
    for solution in solutions(|| tight(DECAY, (0.0, 0.7), 1.0)) {
        for t in [0.8, -0.1, f64::NAN] {
            assert!(solution.at(t).is_err());
            let Some(solution) = solution.trajectory() else { continue };
            let error = solution.at(t).unwrap_err();
            assert_eq!(solution.slope_at(t).unwrap_err().kind(), ErrorKind::OutOfRange);
            assert_eq!(
                error.to_string(),
                format!(
                    "out of range: t = {t} is outside the solved range from 0 to 0.7; ask for a time within it, or solve over a longer span"
                )
            );
        }
    }
}
