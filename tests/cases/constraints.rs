//! Index 2 and 3, with nothing declared.

use crate::common::adaptive::*;
use crate::common::answer::Answer;
use crate::common::{assert_near, distance};
use crate::equations::{PERIOD, Pendulum};
use iode::{ErrorKind, Ivp, implicit_ode};

/// The solutions of a problem of index 2 or 3.
#[track_caller]
pub fn constrained<'a, E: Case>(
    ivp: impl Fn() -> Ivp<'a, E> + 'a,
) -> impl Iterator<Item = Answer<'a, E::State>> {
    every_way(ivp).refused_by(NEED_INDEX_ONE).solutions()
}

#[implicit_ode]
fn prescribed(t: f64, [position, speed]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == speed, position == t.powi(3)]
}

#[test]
fn index_two() {
    for solution in constrained(|| tight(Prescribed, (1.0, 2.0), [1.0, 0.0])) {
        assert_near(solution.states()[0][1], 3.0, 1e-14);
        assert!(distance(&solution.final_state(), &[8.0, 12.0]) < 1e-6);
    }
}

#[test]
fn the_pendulum_returns_after_its_period_at_every_tolerance() {
    for digits in 3..=12 {
        let tolerance = 10f64.powi(-digits);
        let ivp = || Ivp::new(Pendulum { g: 1.0 }, (0.0, PERIOD), [1.0, 0.0, 0.0, 0.0, 7.0]);
        for solution in constrained(|| ivp().rtol(tolerance).atol(tolerance)) {
            assert!(
                distance(&solution.final_state()[..2], &[1.0, 0.0]) < 100.0 * tolerance,
                "{digits}"
            );
            assert!(
                distance(&solution.at(PERIOD / 4.0).unwrap()[..2], &[0.0, -1.0])
                    < 100.0 * tolerance,
                "{digits}"
            );
        }
    }
}

#[implicit_ode]
fn shuffled(_t: f64, [tension, v, x, u, y]: [f64; 5], [_, dv, dx, du, dy]: [f64; 5]) -> [bool; 5] {
    [dv == -tension * y - 1.0, x * x + y * y == 1.0, u == dx, du + tension * x == 0.0, dy == v]
}

#[implicit_ode(order = 2)]
fn newtonian(
    _t: f64,
    [x, y, tension]: [f64; 3],
    _dy: [f64; 3],
    [ax, ay, _]: [f64; 3],
) -> [bool; 3] {
    [ax == -tension * x, ay == -tension * y - 1.0, x * x + y * y == 1.0]
}

#[test]
fn multipliers_come_from_the_hidden_constraints_however_the_model_is_written() {
    // At (0.6, -0.8) with speed 2 the tension is 2² + 0.8.
    for moving in constrained(|| tight(Shuffled, (0.0, 1.0), [0.0, 1.2, 0.6, 1.6, -0.8])) {
        assert!(distance(&moving.states()[0], &[4.8, 1.2, 0.6, 1.6, -0.8]) < 1e-14);
    }
    for second_order in
        constrained(|| tight(Newtonian, (0.0, 1.0), ([0.6, -0.8, 0.0], [1.6, 1.2, 0.0])))
    {
        assert_near(second_order.states()[0].0[2], 4.8, 1e-14);
    }
    for swing in constrained(|| tight(Newtonian, (0.0, PERIOD / 4.0), ([1.0, 0.0, 0.0], [0.0; 3])))
    {
        assert!(distance(&swing.final_state().0, &[0.0, -1.0, 3.0]) < 1e-5);
    }
}

#[test]
fn a_start_that_violates_a_constraint_is_refused() {
    for (state, what) in [
        ([1.1, 0.0, 0.0, 0.0, 0.0], "equation 5 (`x * x + y * y == 1.0`) is off by 0.21"),
        (
            [1.0, 0.0, 0.5, 0.0, 0.0],
            "the time derivative of equation 5 (`x * x + y * y == 1.0`) is off by 1",
        ),
    ] {
        let text = format!(
            "no consistent initial value at t = 0: the state violates a constraint, as {what}; give a state that satisfies it to within the tolerances"
        );
        for error in
            errors(ErrorKind::Inconsistent, || tight(Pendulum { g: 1.0 }, (0.0, 1.0), state))
        {
            assert_eq!(error.to_string(), text);
        }
    }
}

#[test]
fn a_start_within_the_tolerances_is_accepted() {
    let start = [1.0 + 5e-7, 0.0, 0.0, 0.0, 0.0];
    for solution in constrained(|| Ivp::new(Pendulum { g: 1.0 }, (0.0, PERIOD), start)) {
        assert!(distance(&solution.final_state()[..2], &[1.0, 0.0]) < 1e-4);
    }
}

#[implicit_ode]
fn chain(t: f64, [x, v, a, jerk]: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    [z[0] == v, z[1] == a, z[2] == jerk, x == t.sin()]
}

#[test]
fn index_four_is_reduced() {
    for solution in constrained(|| tight(Chain, (0.0, 1.0), [0.0, 1.0, 0.0, 0.0])) {
        let (sin, cos) = 1f64.sin_cos();
        assert!(distance(&solution.final_state(), &[sin, cos, -sin, -cos]) < 1e-8);
    }
}

#[implicit_ode(residual)]
fn floating(_t: f64, y: [f64; 2], z: [f64; 2]) -> [f64; 2] {
    [z[0] - z[1] + y[0], z[1] - z[0] + y[1]]
}

#[implicit_ode(residual)]
fn redundant(_t: f64, y: [f64; 2], z: [f64; 2]) -> [f64; 2] {
    [z[0] + z[1] + y[0] + y[1], 2.0 * (z[0] + z[1] + y[0] + y[1])]
}

#[test]
fn where_the_structure_misleads_the_numbers_decide() {
    for solution in
        every_way(|| tight(Floating, (0.0, 2.0), [1.0, -1.0])).refused_by(NEED_SLOPES).solutions()
    {
        assert!(distance(&solution.final_state(), &[(-1f64).exp(), -(-1f64).exp()]) < 1e-8);
    }
    for error in errors(ErrorKind::IndexTooHigh, || tight(Redundant, (0.0, 1.0), [1.0, 0.0])) {
        assert!(error.to_string().starts_with("hidden constraint at t = 0: equation 2"), "{error}");
    }
}

#[implicit_ode]
fn switched_gravity(
    t: f64,
    [x, y, u, v, tension]: [f64; 5],
    z: [f64; 5],
    #[param] off: f64,
) -> [bool; 5] {
    let g = if t < off { 1.0 } else { 0.0 };
    [z[0] == u, z[1] == v, z[2] == -tension * x, z[3] == -tension * y - g, x * x + y * y == 1.0]
}

#[test]
fn a_mechanism_restarts_after_a_jump() {
    // Gravity ends at the bottom of the swing, and the bob circles on at the speed sqrt 2.
    let (off, angle) = (PERIOD / 4.0, 2f64.sqrt());
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let ivp = || Ivp::new(SwitchedGravity { off }, (0.0, off + 1.0), [1.0, 0.0, 0.0, 0.0, 0.0]);
        for solution in constrained(|| ivp().rtol(tolerance).atol(tolerance)) {
            let end = solution.final_state();
            assert!(distance(&end[..2], &[-angle.sin(), -angle.cos()]) < 100.0 * tolerance);
        }
    }
}

#[test]
fn a_short_step_does_not_spoil_the_multiplier() {
    let ivp = |end| Ivp::new(Pendulum { g: 9.81 }, (0.0, end), [1.0, 0.0, 0.0, 0.0, 0.0]);
    let check = |[_, y, _, _, tension]: [f64; 5]| assert_near(tension, -3.0 * 9.81 * y, 0.02);
    for gap in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-12, 1e-16] {
        for solution in constrained(|| ivp(0.5).breakpoints([0.3, 0.3 + gap, 0.5 - gap])) {
            check(solution.final_state());
            check(solution.at(0.3 + 0.5 * gap).unwrap());
        }

        let mut stepper = ivp(1.0).stepper().unwrap();
        for k in 0..20 {
            stepper.advance_to(0.3 + f64::from(k) * gap).unwrap();
            check(stepper.state());
        }
    }
}

#[test]
fn the_work_at_index_three_does_not_depend_on_the_unit_of_time() {
    for scale in [1e-4, 1.0, 10.0, 1e3] {
        let ivp = || {
            Ivp::new(
                Pendulum { g: 1.0 / (scale * scale) },
                (0.0, PERIOD * scale),
                [1.0, 0.0, 0.0, 0.0, 0.0],
            )
        };
        for solution in constrained(ivp) {
            assert!(distance(&solution.final_state()[..2], &[1.0, 0.0]) < 1e-4);
            assert!(solution.stats().steps < 150, "{scale}: {:?}", solution.stats());
        }
    }
}
