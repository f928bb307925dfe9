//! Conditions on the time alone.

use super::firings;
use crate::common::adaptive::{three_ways, tight};
use crate::common::assert_near;
use iode::{ErrorKind, Ivp, implicit_ode, solve_many};
use std::cell::Cell;

thread_local!(static READS: Cell<usize> = const { Cell::new(0) });

/// Counts how often the solver looks at a dose.
fn counted(time: f64) -> f64 {
    READS.set(READS.get() + 1);
    time
}

#[implicit_ode]
fn dosed(t: f64, level: f64, #[param] rate: f64, #[param] doses: &[(f64, f64)]) -> f64 {
    for &(time, amount) in doses {
        let due: f64 = counted(time);
        #[when]
        if t >= due {
            level += amount;
        }
    }
    -rate * level
}

fn exact(equation: &Dosed, t: f64) -> f64 {
    let given = equation.doses.iter().filter(|dose| (0.0..=t).contains(&dose.0));
    given.map(|(time, amount)| amount * (equation.rate * (time - t)).exp()).sum()
}

fn regimen() -> Dosed {
    let doses =
        [(2.5, 1.0), (0.0, 2.0), (-1.0, 9.0), (4.0, 3.0), (2.5, 0.5), (7.0, 9.0), (f64::NAN, 9.0)];
    Dosed { rate: 0.5, doses: doses.to_vec() }
}

#[test]
fn doses_fire_in_any_order_and_at_both_ends_of_the_span() {
    for answer in three_ways(|| tight(regimen(), (0.0, 4.0), 0.0)).solutions() {
        assert_eq!(firings(answer.events()), [(0.0, 0), (2.5, 0), (2.5, 0), (4.0, 0)]);
        for t in [0.0, 1.0, 2.5, 3.0, 4.0] {
            assert_near(answer.at(t).unwrap(), exact(&regimen(), t), 1e-9);
        }
    }
}

#[test]
fn before_is_the_state_on_arrival_however_the_solution_is_kept() {
    let ivp = || tight(regimen(), (0.0, 4.0), 0.0);
    for solution in [ivp(), ivp().save_at([0.0, 1.0, 2.5, 4.0])].map(|it| it.solve().unwrap()) {
        for (t, dose) in [(0.0, 2.0), (1.0, 0.0), (2.5, 1.5), (4.0, 3.0)] {
            assert_near(solution.at(t).unwrap(), exact(&regimen(), t), 1e-9);
            assert_near(solution.before(t).unwrap(), exact(&regimen(), t) - dose, 1e-9);
        }
        assert_eq!(solution.before(4.5).unwrap_err().kind(), ErrorKind::OutOfRange);
    }
    let solution = ivp().solve().unwrap();
    assert_eq!((&solution.times()[..2], &solution.states()[..2]), (&[0.0; 2][..], &[0.0, 2.0][..]));
    assert_eq!(solution.slope_at(0.0).unwrap(), -1.0);
    assert_eq!(tight(regimen(), (0.0, 0.0), 0.0).solve().unwrap().final_state(), 2.0);
}

#[test]
fn the_function_leaves_its_events_out() {
    assert_eq!(dosed(3.0, 2.0, 0.5, &regimen().doses), -1.0);
    assert_eq!(regimen().f(3.0, 2.0), -1.0);
}

#[test]
fn a_long_schedule_is_read_a_few_times_for_each_dose() {
    let equation = Dosed { rate: 0.5, doses: (0..10_000).map(|k| (f64::from(k), 1.0)).collect() };
    READS.set(0);
    let solution = Ivp::new(equation.clone(), (0.0, 1e4), 0.0).save_final().solve().unwrap();
    assert_near(solution.final_state(), exact(&equation, 1e4), 1e-6);
    assert!((10_000..50_000).contains(&READS.get()), "{}", READS.get());
    assert!(solution.stats().evaluations < 50 * 10_000, "{:?}", solution.stats());
}

#[test]
fn each_member_of_a_sweep_has_its_own_schedule() {
    let member = |k: u32| {
        let doses = (0..k % 7).map(|i| (f64::from(i * k % 11), 1.0)).collect();
        Dosed { rate: 0.1 * f64::from(k + 1), doses }
    };
    let solutions = solve_many((0..40).map(|k| tight(member(k), (0.0, 10.0), 0.0).save_final()));
    for (k, solution) in (0..).zip(solutions) {
        assert_near(solution.unwrap().final_state(), exact(&member(k), 10.0), 1e-9);
    }
    assert!(!Dosed::explain().contains("no lanes"));
}

#[test]
fn a_stepper_takes_doses_that_are_added_on_the_way() {
    let mut stepper = tight(regimen(), (0.0, f64::INFINITY), 0.0).stepper().unwrap();
    assert_eq!((stepper.state(), stepper.events().len()), (2.0, 1));
    stepper.advance_to(2.5).unwrap();
    // One that is past is not made up for, as at the start.
    stepper.equation_mut().doses.extend([(1.0, 9.0), (2.5, 4.0), (3.0, 5.0)]);
    stepper.advance_to(5.0).unwrap();
    let mut given = stepper.equation().clone();
    given.doses.retain(|dose| dose.0 != 1.0);
    assert_near(stepper.state(), exact(&given, 5.0), 1e-9);
}

#[implicit_ode]
fn tallies(t: f64, [strict, daily, timer, due, until]: [f64; 5]) -> [f64; 5] {
    #[when]
    if t > 2.0 {
        strict += 1.0;
    }
    #[when]
    if t.rem_euclid(24.0) < 1e-6 {
        daily += 1.0;
    }
    #[when]
    if t >= due {
        timer += 1.0;
        due += 12.0;
    }
    #[when]
    if t <= 1.0 {
        until += 1.0;
    }
    [0.0; 5]
}

#[test]
fn a_schedule_may_be_periodic_or_kept_in_a_timer() {
    let solution = Ivp::new(Tallies, (0.0, 48.0), [0.0; 5]).solve().unwrap();
    assert_eq!(solution.final_state(), [1.0, 3.0, 5.0, 60.0, 0.0]);
    let expected = [(0, 1), (0, 2), (2, 0), (12, 2), (24, 1), (24, 2), (36, 2), (48, 1), (48, 2)];
    assert_eq!(firings(solution.events()), expected.map(|(t, index)| (f64::from(t), index)));
    let mut stepper = Ivp::new(Tallies, (0.0, f64::INFINITY), [0.0; 5]).stepper().unwrap();
    stepper.advance_to(2400.0).unwrap();
    assert_eq!(stepper.state(), [1.0, 101.0, 201.0, 2412.0, 0.0]);
}

#[test]
fn of_two_spans_that_meet_the_second_has_a_strict_condition() {
    let [first, second] =
        [(1.5, 2.0), (2.0, 3.0)].map(|span| Ivp::new(Tallies, span, [0.0; 5]).solve().unwrap());
    assert_eq!([first.final_state()[0], second.at(2.0).unwrap()[0]], [0.0; 2]);
    assert_eq!(second.final_state()[0], 1.0);
}

#[test]
fn backward_a_condition_turns_true_in_the_direction_of_the_solve() {
    let solution = Ivp::new(Tallies, (3.0, 0.5), [0.0; 5]).solve().unwrap();
    assert_eq!(firings(solution.events()), [(1.0, 3)]);
    assert_eq!([solution.before(1.0).unwrap()[4], solution.at(1.0).unwrap()[4]], [0.0, 1.0]);
}
