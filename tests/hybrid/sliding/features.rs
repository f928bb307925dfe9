//! A slide together with the rest of the library, for an equation of fixed size.

use super::since;
use crate::common::{assert_near, distance, grid};
use iode::methods::Rodas5P;
use iode::{Crossing, ErrorKind, Ivp, implicit_ode, solve_many};
use std::f64::consts::PI;

/// A sprung block with dry friction, pulled by a force that grows from t = 20.
#[implicit_ode]
fn block(t: f64, [x, v]: [f64; 2], #[param] pull: f64) -> [f64; 2] {
    #[output]
    let friction = 0.3 * v.signum();
    [v, -x - friction + pull * (t - 20.0).max(0.0)]
}

/// It turns at -1.4 and 0.8, sticks at -0.2 from t = 3π, and breaks away at t = 30.
fn ivp() -> Ivp<'static, Block> {
    Ivp::new(Block { pull: 0.01 }, (0.0, 35.0), [2.0, 0.0]).rtol(1e-9).atol(1e-11)
}

fn exact(t: f64) -> [f64; 2] {
    let s = since(30.0, t);
    [-0.2 + 0.01 * (s - s.sin()), 0.01 * (1.0 - s.cos())]
}

#[test]
fn dense_output_outputs_and_statistics() {
    let solution = ivp().solve().unwrap();
    let friction = solution.output("friction").unwrap();
    for t in grid(9.5, 35.0, 100) {
        assert!(distance(&solution.at(t).unwrap(), &exact(t)) < 1e-8, "at {t}");
        assert_near(friction.at(t).unwrap(), (0.2 + 0.01 * since(20.0, t)).min(0.3), 1e-8);
    }
    assert_eq!(solution.at(10.0).unwrap(), solution.at(29.0).unwrap());
    let stats = solution.stats();
    assert!((1..12).contains(&stats.sliding_steps), "{stats}");
    assert_eq!(stats.explicit_steps, stats.steps, "the spring is no stiffness while it is held");
    assert!(stats.to_string().contains(&format!(", {} sliding", stats.sliding_steps)));
}

#[test]
fn an_output_is_right_from_a_start_at_rest_however_small_it_is() {
    let solution = Ivp::new(Block { pull: 1e-9 }, (20.0, 21.0), [0.0; 2]).solve().unwrap();
    let friction = solution.output("friction").unwrap();
    assert_near(friction.states()[0], 0.0, 1e-16);
    assert_near(friction.integral(20.0, 21.0).unwrap(), 0.5e-9, 1e-14);
}

#[test]
fn events_fire_during_a_slide_and_a_reset_ends_it() {
    let ivp = ivp().mark_when(Crossing::Rising, |t, [x, _]| t + 10.0 * x - 10.0);
    let solution = ivp.reset_at([15.0], |_, y| y[1] = 0.1).solve().unwrap();
    assert_near(solution.events().iter().rfind(|it| it.index == 0).unwrap().time, 12.0, 1e-7);
    // It swings about -0.3 until it stops again.
    assert_near(solution.at(19.0).unwrap()[0], -0.3 + 0.1_f64.hypot(0.1), 1e-8);
}

#[test]
fn a_stepper_may_change_the_equation_and_the_state() {
    let mut stepper = ivp().stepper().unwrap();
    for t in grid(10.0, 25.0, 30) {
        stepper.advance_to(t).unwrap();
        assert!(distance(&stepper.state(), &exact(t)) < 1e-8);
    }
    stepper.equation_mut().pull = 0.0;
    stepper.advance_to(31.0).unwrap();
    assert!(distance(&stepper.state(), &[-0.2, 0.0]) < 1e-8);
    stepper.set_state([0.5, 0.0]).unwrap();
    stepper.advance_to(35.0).unwrap();
    assert!(distance(&stepper.state(), &[0.1, 0.0]) < 1e-8);
}

#[test]
fn members_of_a_sweep_slide() {
    let starts = [2.0, 1.9, 1.8, 2.05];
    let members = starts.map(|x| Ivp::new(Block { pull: 0.0 }, (0.0, 15.0), [x, 0.0]).rtol(1e-9));
    for (result, x) in solve_many(members).into_iter().zip(starts) {
        assert!(distance(&result.unwrap().final_state(), &[1.8 - x, 0.0]) < 1e-7);
    }
}

#[test]
fn what_cannot_slide_says_so() {
    let error = ivp().solve_with(Rodas5P::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnsuitableMethod);
    assert!(error.to_string().contains("cannot slide along `v.signum()`"), "{error}");
    assert_near(error.time().unwrap(), 3.0 * PI, 1e-6);
}

#[test]
fn an_event_of_the_model_may_share_the_surface() {
    #[implicit_ode]
    fn counted(t: f64, y: &[f64]) -> Vec<f64> {
        #[when]
        if y[0] <= 0.0 {
            y[1] += 1.0;
        }
        #[when]
        if y[0] > 0.0 {
            y[2] += 1.0;
        }
        vec![0.5 * t - y[0].signum(), 0.0, 0.0]
    }
    let solution =
        Ivp::new(Counted, (0.0, 4.0), vec![0.75, 0.0, 0.0]).max_steps(100).solve().unwrap();
    assert!(distance(&solution.final_state(), &[1.0; 3]) < 1e-6, "{solution}");
}
