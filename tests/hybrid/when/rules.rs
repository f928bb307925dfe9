//! The order within an instant, and its rounds.

use super::firings;
use iode::{ErrorKind, Ivp, implicit_ode};

#[implicit_ode]
fn chain(t: f64, y: &[f64], #[param] factors: &[f64], #[param] toggles: bool) -> Vec<f64> {
    #[when]
    if y[0] > 10.0 {
        y[1] = y[0];
    }
    for factor in factors {
        #[when]
        if t >= 1.0 {
            y[0] += 1.0;
        }
        let scaled = factor * y[0];
        #[when]
        if t >= 1.0 {
            y[0] = scaled;
        }
    }
    if toggles && t >= 2.0 {
        #[when]
        if y[2] < 0.5 {
            y[2] = 1.0;
        }
        #[when]
        if y[2] > 0.5 {
            y[2] = 0.0;
        }
    }
    vec![0.0; 3]
}

fn problem(factors: &[f64], toggles: bool) -> Ivp<'static, Chain> {
    Ivp::new(Chain { factors: factors.to_vec(), toggles }, (0.0, 3.0), vec![1.0, 0.0, 0.0])
}

#[test]
fn events_fire_in_the_order_met_and_then_set_off_others() {
    let solution = problem(&[2.0, 3.0], false).solve().unwrap();
    assert_eq!(solution.at(1.0).unwrap(), [15.0, 15.0, 0.0]);
    assert_eq!(firings(solution.events()), [1, 2, 1, 2, 0].map(|index| (1.0, index)));
    assert!(solution.events().iter().all(|event| event.state == [1.0, 0.0, 0.0]));
    assert_eq!(solution.times().iter().filter(|&&t| t == 1.0).count(), 2);
}

#[test]
fn a_closure_fires_first_and_may_set_an_event_off() {
    let solution = problem(&[2.0], false).reset_at([1.0, 2.0], |_, y| y[0] += 3.0).solve().unwrap();
    assert_eq!(firings(solution.events()), [(1.0, 0), (1.0, 2), (1.0, 3), (2.0, 0), (2.0, 1)]);
    assert_eq!(solution.final_state(), [13.0, 13.0, 0.0]);
    assert_eq!(solution.before(1.0).unwrap(), [1.0, 0.0, 0.0]);
}

#[test]
fn an_endless_round_is_an_error_each_time_that_it_is_met() {
    let error = problem(&[], true).solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::EventsAccumulate);
    assert!(error.to_string().contains("again and again"), "{error}");
    assert_eq!(error.solution().unwrap().final_time(), 2.0);

    let mut stepper = problem(&[], true).stepper().unwrap();
    for _ in 0..2 {
        assert_eq!(stepper.advance_to(3.0).unwrap_err().kind(), ErrorKind::EventsAccumulate);
        assert_eq!((stepper.time(), stepper.state()), (2.0, vec![1.0, 0.0, 0.0]));
    }
    stepper.equation_mut().toggles = false;
    stepper.advance_to(3.0).unwrap();
}

#[test]
fn an_assignment_that_is_not_finite_is_an_error() {
    let error = problem(&[f64::INFINITY], false).solve().unwrap_err();
    assert!(error.to_string().contains("the reset of event 2 set `y[0]` to inf"), "{error}");
}
