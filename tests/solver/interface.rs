//! What code that is built on the public types may rely on.

use crate::choice::Tracking;
use iode::methods::{Automatic, Method};
use iode::{Equation, Error, Event, Ivp, Observer, Signal, Solution, Stats, Stepper};
use std::fmt::Debug;
use std::ops::ControlFlow;

const MILD: Tracking = Tracking { stiffness: 1.0, growth: 0.0 };

#[test]
fn a_function_can_be_generic_over_every_part_of_a_problem() {
    fn state_at<E: Equation, M: Method, O: Observer<E::State>>(
        ivp: Ivp<'_, E, O>,
        method: M,
        t: f64,
    ) -> Result<E::State, Error> {
        let mut stepper: Stepper<'_, E, M, O> = ivp.rtol(1e-9).stepper_with(method)?;
        stepper.advance_to(t)?;
        Ok(stepper.state())
    }

    let mut last = 0.0;
    let ivp = Ivp::new(MILD, (0.0, 2.0), 0.0).on_step(|t, _| {
        last = t;
        ControlFlow::Continue(())
    });
    assert!((state_at(ivp, Automatic::default(), 1.0).unwrap() - 1f64.sin()).abs() < 1e-8);
    assert_eq!(last, 1.0);
}

#[test]
fn a_problem_shows_what_it_is() {
    let ivp = Ivp::new(MILD, (0.0, 2.0), 0.5).atol_each(0.25);
    let shown = "span: (0.0, 2.0), state: [0.5], rtol: 1e-6, atol: [0.25], .. }";
    assert_eq!(format!("{ivp:?}"), format!("Ivp {{ equation: {MILD:?}, {shown}"));
}

/// These traits follow from private fields, so a change there could lose them unnoticed.
const _: () = {
    const fn can_be_shared<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn can_be_sent<T: Debug + Send>() {}
    can_be_shared::<(Solution<Vec<f64>>, Event<f64>, Stats, Error, Signal)>();
    can_be_sent::<(Ivp<'static, Tracking>, Stepper<'static, Tracking>)>();
};

#[iode::implicit_ode]
fn fading(_t: f64, y: &[f64], #[param] rate: f64) -> Vec<f64> {
    y.iter().map(|y| -rate * y).collect()
}

#[iode::implicit_ode]
fn counted(_t: f64, y: &[f64], #[param] rate: std::rc::Rc<f64>) -> Vec<f64> {
    let rate = f64::clone(&rate);
    y.iter().map(|y| -rate * y).collect()
}

/// The shared solver does not know an equation's type, yet a stepper goes where its equation may.
#[test]
fn a_stepper_on_the_heap_can_be_sent_only_if_its_equation_can() {
    let mut stepper = Ivp::new(Fading { rate: 1.0 }, (0.0, 2.0), vec![1.0; 3]).stepper().unwrap();
    stepper.advance_to(1.0).unwrap();
    let elsewhere = std::thread::spawn(move || {
        stepper.equation_mut().rate = 2.0;
        stepper.advance_to(2.0).map(|()| stepper.state()[2])
    });
    assert!((elsewhere.join().unwrap().unwrap() - (-3f64).exp()).abs() < 1e-6);

    /// Its own constant hides the trait's, where it exists.
    struct Sendable<T>(T);
    impl<T: Send> Sendable<T> {
        const HOLDS: bool = true;
    }
    trait Otherwise {
        const HOLDS: bool = false;
    }
    impl<T> Otherwise for Sendable<T> {}
    let sendable =
        [Sendable::<Stepper<'_, Fading>>::HOLDS, Sendable::<Stepper<'_, Counted>>::HOLDS];
    assert_eq!(sendable, [true, false]);
    let local = Ivp::new(Counted { rate: 1.0.into() }, (0.0, 1.0), vec![1.0]).solve().unwrap();
    assert!((local.final_state()[0] - (-1f64).exp()).abs() < 1e-6);
}
