//! Indices 2 and 3.

use super::{assert_agrees, check, differences};
use iode::{Ivp, implicit_ode};

/// A free particle that a central force holds at the distance `hypot(gap, speed t)`.
#[implicit_ode]
fn tether(
    t: f64,
    [x, y, u, v, pull]: [f64; 5],
    z: [f64; 5],
    #[param] gap: f64,
    #[param] speed: f64,
) -> [bool; 5] {
    [z[0] == u, z[1] == v, z[2] == -pull * x, z[3] == -pull * y, x.hypot(y) == gap.hypot(speed * t)]
}

/// A start off the constraints moves along the tether, as an impulse would take it.
#[test]
fn index_three_through_several_turns() {
    let exact = |t: f64, [gap, speed, x, y, u, v, _]: [f64; 7]| {
        let (r, momentum) = (gap.hypot(speed * t), gap * (x * v - y * u) / x.hypot(y));
        let (sin, cos) =
            (y.atan2(x) + momentum / (gap * speed) * (speed * t / gap).atan()).sin_cos();
        let (outward, around) = (speed * speed * t / r, momentum / r);
        let pull = (momentum * momentum - (gap * speed).powi(2)) / r.powi(4);
        [r * cos, r * sin, outward * cos - around * sin, outward * sin + around * cos, pull]
    };
    for end in [4.0, -4.0] {
        let problem =
            || Ivp::new(Tether { gap: 1.0, speed: 0.5 }, (0.0, end), [0.6, 0.8, -2.4, 1.8, 0.0]);
        check(problem, &[0.0, 0.3 * end, end], [1.0, 0.5, 0.6, 0.8, -2.4, 1.8, 0.0], exact);
    }
}

/// The input that makes `x` rise once a `clock` has passed `start`, and faster from the time `on`. It also drives `y`.
#[implicit_ode]
fn servo(
    t: f64,
    [x, y, clock, input]: [f64; 4],
    z: [f64; 4],
    #[param] rate: f64,
    #[param] start: f64,
    #[param] on: f64,
) -> [bool; 4] {
    [
        z[0] == input,
        z[1] == input - y,
        z[2] == 1.0,
        x == rate * (clock - start).max(0.0) + (t - on).max(0.0),
    ]
}

#[test]
fn index_two_over_corners_that_move() {
    let exact = |t: f64, [rate, start, on, x, y, clock, _]: [f64; 7]| {
        let (first, second) = ((t + clock - start).max(0.0), (t - on).max(0.0));
        let y = (y - x) * (-t).exp() - rate * (-first).exp_m1() - (-second).exp_m1();
        let input = rate * f64::from(first > 0.0) + f64::from(second > 0.0);
        [rate * first + second, y, clock + t, input]
    };
    let problem =
        || Ivp::new(Servo { rate: 2.0, start: 1.0, on: 2.0 }, (0.0, 3.0), [0.0, 0.5, 0.0, 0.0]);
    check(problem, &[0.0, 0.5, 1.5, 3.0], [2.0, 1.0, 2.0, 0.0, 0.5, 0.0, 0.0], exact);
}

#[implicit_ode(order = 2)]
fn pendulum(
    t: f64,
    [x, y, tension]: [f64; 3],
    _dy: [f64; 3],
    ddy: [f64; 3],
    #[param] length: f64,
) -> [bool; 3] {
    [ddy[0] == -tension * x, ddy[1] == -tension * y - 1.0, x * x + y * y == length * length]
}

#[implicit_ode(order = 2)]
fn angle(t: f64, angle: f64, _rate: f64, #[param] length: f64) -> f64 {
    -angle.sin() / length
}

#[test]
fn a_second_order_pendulum_agrees_with_its_angle() {
    let start = ([1.6, 1.2, 0.0], [0.0; 3]);
    let solution = Ivp::new(Pendulum { length: 2.0 }, (0.0, 9.0), start)
        .rtol(1e-8)
        .with_dy_dp()
        .solve()
        .unwrap();
    let by_angle = |change: f64| {
        let length = 2.0 + change;
        let problem = Ivp::new(Angle { length }, (0.0, 9.0), (1.6_f64.atan2(-1.2), 0.0));
        let (angle, rate) = problem.rtol(1e-13).atol(1e-13).solve().unwrap().final_state();
        vec![length * angle.sin(), -length * angle.cos(), rate * rate + angle.cos() / length]
    };
    let dy_dp = solution.dy_dp(9.0).unwrap().rows(0, 3).into_owned();
    assert_agrees(&dy_dp, &differences(by_angle, 1e-3), 1e-8, 1e-8);
}
