//! `reset_at` and `set_state`.

use crate::common::adaptive::{NEED_INDEX_ONE, errors, every_way, solutions, tight};
use crate::common::assert_near;
use crate::equations::{CLOCK, DECAY, PERIOD, Pendulum};
use iode::{Crossing, ErrorKind, Ivp};

#[test]
fn doses_fire_at_the_start_at_the_end_and_in_any_order() {
    let times = [3.0, -1.0, 1.0, 0.0, 7.0, 1.0];
    let level = |t: f64| {
        let given = times.iter().filter(|&&time| (0.0..=t).contains(&time));
        given.map(|time| (time - t).exp()).sum::<f64>()
    };
    for answer in solutions(|| tight(DECAY, (0.0, 3.0), 0.0).reset_at(times, |_, y| *y += 1.0)) {
        for t in [0.0, 0.5, 1.0, 2.9, 3.0] {
            assert_near(answer.at(t).unwrap(), level(t), 1e-8);
        }
        let fired: Vec<f64> = answer.events().iter().map(|event| event.time).collect();
        assert_eq!(fired, [0.0, 1.0, 1.0, 3.0]);
        assert_near(answer.events()[2].state, (-1f64).exp(), 1e-8);
    }
}

#[test]
fn saved_times_show_the_state_after_a_reset_in_either_direction() {
    for sign in [1.0, -1.0] {
        // The last time is 0.7000000000000001.
        let times = [0, 3, 7].map(|k| sign * 0.1 * f64::from(k));
        let problem = tight(CLOCK, (0.0, sign * 0.7), 1.0).reset_at(times, |_, y| *y *= 2.0);
        let solution = problem.save_at(times).solve().unwrap();
        let exact = [2.0, 4.0 + sign * 0.6, 8.0 + sign * 2.0];
        solution.states().iter().zip(exact).for_each(|(y, exact)| assert_near(*y, exact, 1e-12));
        assert_eq!(solution.states().len(), 3);
    }
}

#[test]
fn timed_resets_are_numbered_among_the_other_closures() {
    let ivp = || {
        tight(CLOCK, (0.0, 4.0), 0.0)
            .reset_at([1.0], |_, y| *y += 1.0)
            .mark_when(Crossing::Rising, |_, y| y - 1.5)
            .reset_at([1.0], |_, y| *y *= 2.0)
            .stop_when(Crossing::Rising, |_, y| y - 5.0)
    };
    for answer in solutions(ivp) {
        // The jump from 1 to 4 is no crossing of 1.5.
        assert_eq!(answer.events().iter().map(|it| it.index).collect::<Vec<_>>(), [0, 2, 3]);
        assert_near(answer.final_time(), 2.0, 1e-12);
    }
}

#[test]
fn a_timed_reset_has_the_constraints_solved_again() {
    // Turned round after an eighth of its period, the pendulum is back after a quarter.
    let ivp = || {
        tight(Pendulum { g: 1.0 }, (0.0, PERIOD / 4.0), [1.0, 0.0, 0.0, 0.0, 0.0])
            .reset_at([PERIOD / 8.0], |_, y| (y[2], y[3], y[4]) = (-y[2], -y[3], 99.0))
    };
    for answer in every_way(ivp).refused_by(NEED_INDEX_ONE).solutions() {
        let [_, height, .., tension] = answer.at(PERIOD / 8.0).unwrap();
        assert_near(tension, -3.0 * height, 1e-6);
        assert_near(answer.final_state()[1], 0.0, 1e-7);
    }
}

#[test]
fn bad_timed_resets_are_errors() {
    let ivp = |time, value| {
        move || tight(DECAY, (0.0, 2.0), 1.0).reset_at([time], move |_, y| *y = value)
    };
    for failure in errors(ErrorKind::NotFinite, ivp(1.0, f64::NAN)) {
        assert_eq!(failure.time(), Some(1.0));
        assert!(failure.to_string().contains("the reset of event 0 set `y` to NaN"), "{failure}");
    }
    let error = ivp(f64::NAN, 0.0)().solve().unwrap_err();
    assert!(error.to_string().contains("position 0 of `reset_at` is NaN"), "{error}");
}

#[test]
fn a_stepper_goes_on_from_a_state_that_is_set() {
    let problem = tight(DECAY, (0.0, f64::INFINITY), 1.0);
    let mut stepper = problem.mark_when(Crossing::Either, |_, y| y - 2.0).stepper().unwrap();
    stepper.advance_to(1.0).unwrap();
    stepper.set_state(4.0).unwrap();
    assert_eq!(stepper.set_state(f64::NAN).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!((stepper.time(), stepper.state()), (1.0, 4.0));
    stepper.advance_to(3.0).unwrap();
    assert_near(stepper.state(), 4.0 * (-2f64).exp(), 1e-9);
    let [event] = stepper.events() else { panic!("{:?}", stepper.events()) };
    assert_near(event.time, 1.0 + 2f64.ln(), 1e-9);
}

#[test]
fn a_state_that_is_set_is_made_consistent_or_refused() {
    let problem = Ivp::new(Pendulum { g: 1.0 }, (0.0, 100.0), [1.0, 0.0, 0.0, 0.0, 0.0]);
    let mut stepper = problem.rtol(1e-9).stepper().unwrap();
    stepper.advance_to(1.0).unwrap();
    stepper.set_state([0.0, -1.0, 2f64.sqrt(), 0.0, 0.0]).unwrap();
    assert_near(stepper.state()[4], 3.0, 1e-12);
    let off_the_circle = stepper.set_state([2.0, 0.0, 0.0, 0.0, 0.0]).unwrap_err();
    assert_eq!(off_the_circle.kind(), ErrorKind::Inconsistent);
    stepper.advance_to(1.0 + PERIOD / 4.0).unwrap();
    assert_near(stepper.state()[1], 0.0, 1e-6);
}
