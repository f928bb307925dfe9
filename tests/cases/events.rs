//! Events: marks, stops and resets.

use crate::common::adaptive::*;
use crate::common::answer::Answer;
use crate::common::{assert_near, distance, grid};
use crate::constraints::constrained;
use crate::equations::*;
use iode::{Crossing, ErrorKind, Ivp, implicit_ode};
use std::f64::consts::PI;
use std::ops::ControlFlow;

#[track_caller]
fn assert_events<S: iode::State>(solution: &Answer<S>, expected: &[(f64, usize)], bound: f64) {
    assert_eq!(solution.events().len(), expected.len(), "{:?}", solution.events());
    for (event, &(time, index)) in solution.events().iter().zip(expected) {
        assert_near(event.time, time, bound);
        assert_eq!(event.index, index);
    }
}

#[test]
fn a_root_at_the_start_does_not_count_and_one_at_the_end_does() {
    let throw = || tight(Fall, (0.0, 3.0), [0.0, 5.0]).stop_when(Crossing::Either, |_, y| y[0]);
    for solution in every_way(|| throw().save_at([2.0])).refused_by(&[Way::Stepper]).solutions() {
        assert_near(solution.final_time(), 1.0, 1e-9);
        assert_near(solution.final_state()[1], -5.0, 1e-8);
        assert_eq!(solution.states(), [solution.final_state()]);
    }
    for solution in
        solutions(|| tight(CLOCK, (0.0, 3.0), 0.0).mark_when(Crossing::Either, |t, _| t - 3.0))
    {
        assert_events(&solution, &[(3.0, 0)], 0.0);
    }
}

#[test]
fn crossings_within_one_step_are_all_found() {
    let clock = || tight(CLOCK, (0.0, 100.0), 0.0);
    for gap in [1.0, 1e-6] {
        let dip = move |_, y: &f64| (y - 20.0) * (y - 20.0 - gap);
        let notch = move |_, y: &f64| (y - 50.0).abs() - gap;
        let ivp = || {
            clock()
                .mark_when(Crossing::Rising, dip)
                .mark_when(Crossing::Falling, dip)
                .mark_when(Crossing::Either, notch)
        };
        for solution in solutions(ivp) {
            assert_events(
                &solution,
                &[(20.0, 1), (20.0 + gap, 0), (50.0 - gap, 2), (50.0 + gap, 2)],
                1e-9,
            );
        }
    }
    for solution in solutions(|| clock().mark_when(Crossing::Either, |_, y| (10.0 * y).sin())) {
        let expected: Vec<_> = (1..=318).map(|k| (f64::from(k) * PI / 10.0, 0)).collect();
        assert_events(&solution, &expected, 1e-9);
    }
}

#[test]
fn a_narrow_notch_is_found_wherever_it_lies() {
    for centre in (0..100).map(|k| 30.0 + 0.37 * f64::from(k)) {
        let notch = move |_, y: &f64| (y - centre).abs() - 1e-6;
        for solution in
            solutions(|| tight(CLOCK, (0.0, 100.0), 0.0).mark_when(Crossing::Either, notch))
        {
            assert_events(&solution, &[(centre - 1e-6, 0), (centre + 1e-6, 0)], 1e-9);
        }
    }
}

#[test]
fn simultaneous_events_fire_once_in_order_of_declaration() {
    let clock = || tight(CLOCK, (0.0, 3.0), 0.0);
    let marks = || {
        clock()
            .mark_when(Crossing::Either, |_, y| y - 1.0)
            .mark_when(Crossing::Either, |_, y| 2.0 - 2.0 * y)
    };
    for solution in solutions(marks) {
        assert_events(&solution, &[(1.0, 0), (1.0, 1)], 1e-12);
        assert_near(solution.final_state(), 3.0, 1e-12);
    }
    let resets = || {
        clock().reset_when(Crossing::Rising, |t, _| t - 1.0, |_, y| *y += 1.0).reset_when(
            Crossing::Falling,
            |t, _| 0.3 - 0.3 * t,
            |_, y| *y *= 10.0,
        )
    };
    for solution in solutions(resets) {
        assert_events(&solution, &[(1.0, 0), (1.0, 1)], 1e-15);
        assert_near(solution.final_state(), 22.0, 1e-10);
    }
}

fn ball(end: f64, floor: f64, bounce: f64, crossing: Crossing) -> Ivp<'static, Fall> {
    tight(Fall, (0.0, end), [floor + 5.0, 0.0]).reset_when(
        crossing,
        move |_, y| y[0] - floor,
        move |_, y| y[1] *= -bounce,
    )
}

#[test]
fn a_reset_fires_once_for_each_crossing() {
    for crossing in [Crossing::Falling, Crossing::Either] {
        for solution in solutions(|| ball(2.9, 0.0, 0.5, crossing)) {
            assert_events(&solution, &[1.0, 2.0, 2.5, 2.75, 2.875].map(|t| (t, 0)), 1e-8);
            assert_near(solution.at(2.25).unwrap()[0], 0.3125, 1e-8);
            assert_near(solution.events()[0].state[1], -10.0, 1e-8);
            assert_near(solution.at(solution.events()[0].time).unwrap()[1], 5.0, 1e-8);
        }
    }
}

#[test]
fn resets_that_pile_up_end_in_an_error_and_nothing_falls_through() {
    for (floor, bounce) in [(0.0, 0.5), (1000.0, 0.5), (1.0, 0.9), (1.0, 0.01)] {
        let rest = (1.0 + bounce) / (1.0 - bounce);
        for error in errors(ErrorKind::EventsAccumulate, || {
            ball(rest + 1.0, floor, bounce, Crossing::Falling)
        }) {
            assert_near(error.time().unwrap(), rest, 1e-3);
            assert!(error.to_string().contains("the resets of event 0 have come to be only"));
            assert!(error.solution().unwrap().states().iter().all(|y| y[0] > floor - 1e-7));
            let Some(so_far) = error.trajectory() else { continue };
            assert!(
                grid(0.0, so_far.final_time(), 999)
                    .all(|t| so_far.at(t).unwrap()[0] > floor - 1e-7)
            );
        }
    }
}

#[implicit_ode]
fn tank(_t: f64, [level, flow]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == -flow, flow + flow.powi(3) == level + level.powi(3)]
}

#[test]
fn a_reset_makes_the_state_consistent_again() {
    let refill = || {
        tight(Tank, (0.0, 2.0), [1.0, 0.0]).reset_when(
            Crossing::Falling,
            |_, y| y[1] - 0.5,
            |_, y| y[0] = 1.0,
        )
    };
    for solution in every_way(refill).refused_by(NEED_SLOPES).solutions() {
        let half_life = 2f64.ln();
        assert_events(&solution, &[(half_life, 0), (2.0 * half_life, 0)], 1e-8);
        assert!(distance(&solution.at(solution.events()[0].time).unwrap(), &[1.0, 1.0]) < 1e-12);
        assert_near(solution.final_state()[1], 4.0 * (-2f64).exp(), 1e-8);
    }
}

#[test]
fn a_reset_must_respect_the_constraints() {
    let swing = || tight(Pendulum { g: 1.0 }, (0.0, PERIOD / 2.0), [1.0, 0.0, 0.0, 0.0, 0.0]);
    let reverse = |_, y: &mut [f64; 5]| (y[2], y[3]) = (-y[2], -y[3]);
    for solution in constrained(|| swing().reset_when(Crossing::Falling, |_, y| y[0], reverse)) {
        assert_events(&solution, &[(PERIOD / 4.0, 0)], 1e-7);
        assert!(distance(&solution.final_state()[..2], &[1.0, 0.0]) < 1e-7);
    }
    let lift = || swing().reset_when(Crossing::Falling, |_, y| y[0], |_, y| y[1] = -0.9);
    for error in every_way(lift).refused_by(NEED_INDEX_ONE).errors(ErrorKind::Inconsistent) {
        assert!(error.to_string().contains("violates a constraint, as equation 5"), "{error}");
    }
}

#[test]
fn bad_event_functions_and_resets_are_errors() {
    let clock = || tight(CLOCK, (0.0, 3.0), 0.0);
    for error in errors(ErrorKind::NotFinite, || {
        clock().mark_when(Crossing::Either, |t, _| 1.0 + (2.0 - t).sqrt())
    }) {
        assert!(
            error.to_string().contains("the function of event 0 gives NaN from about t = 2;"),
            "{error}"
        );
    }
    for error in errors(ErrorKind::NotFinite, || {
        clock().reset_when(Crossing::Rising, |t, _| t - 1.0, |_, y| *y = f64::NAN)
    }) {
        assert_eq!(
            error.to_string(),
            "not finite at t = 1: the reset of event 0 set `y` to NaN; make it give a finite state"
        );
        assert_near(error.solution().unwrap().final_state()[0], 1.0, 1e-12);
    }
}

#[test]
fn a_function_that_was_once_huge_is_still_searched_closely() {
    let dip = |_, y: &f64| (y - 80.0) * (y - 80.001) * (-y).exp();
    for solution in solutions(|| tight(CLOCK, (0.0, 100.0), 0.0).mark_when(Crossing::Either, dip)) {
        assert_events(&solution, &[(80.0, 0), (80.001, 0)], 1e-9);
    }
}

#[test]
fn rounding_noise_about_zero_costs_bounded_work() {
    let energy = |_, y: &[f64; 2]| 10.0 * y[0] + 0.5 * y[1] * y[1] - 50.0;
    for solution in
        solutions(|| tight(Fall, (0.0, 1.0), [5.0, 0.0]).mark_when(Crossing::Either, energy))
    {
        assert!(solution.events().len() < 20 * solution.stats().steps);
    }
}

#[test]
fn an_endless_span_runs_until_it_is_stopped() {
    let endless = |level| {
        tight(DECAY, (0.0, f64::INFINITY), 1.0).stop_when(Crossing::Falling, move |_, y| y - level)
    };
    for solution in solutions(|| endless(0.5)) {
        assert_near(solution.final_time(), 2f64.ln(), 1e-8);
    }
    assert_eq!(endless(-1.0).solve().unwrap_err().kind(), ErrorKind::NoProgress);
}

#[test]
fn on_step_sees_every_step_and_can_stop() {
    let seen = std::rc::Rc::new(std::cell::RefCell::new(vec![0.0]));
    let ivp = tight(DECAY, (0.0, 10.0), 1.0).on_step(|t, y| {
        seen.borrow_mut().push(t);
        if *y < 0.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let solution = ivp.solve().unwrap();
    assert_eq!(solution.times(), *seen.borrow());
    assert!(solution.final_state() < 0.1 && solution.final_time() < 10.0);
}
