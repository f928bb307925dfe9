//! Indices above 3, against closed forms.

use crate::common::{assert_near, distance, grid};
use iode::methods::{Bdf, Radau};
use iode::{Crossing, ErrorKind, Ivp, Signal, Solution, implicit_ode, solve_many};

/// Asserts that the dense output is within 20 tolerances of `exact` throughout.
#[track_caller]
fn assert_follows<const N: usize>(
    solution: &Solution<[f64; N]>,
    tolerance: f64,
    exact: impl Fn(f64) -> [f64; N],
) {
    for t in grid(solution.times()[0], solution.final_time(), 97) {
        let (state, exact) = (solution.at(t).unwrap(), exact(t));
        for j in 0..N {
            let bound = 20.0 * tolerance * (1.0 + exact[j].abs());
            assert!(
                (state[j] - exact[j]).abs() <= bound,
                "at {t}, {state:?} is not {exact:?} to {tolerance:e}"
            );
        }
    }
}

/// A free particle that a central force holds at the distance `sqrt(1 + t²)`. The force is itself
/// driven by its rate, which has index 4.
#[implicit_ode]
fn spiral(t: f64, [x, y, u, v, pull, rate]: [f64; 6], z: [f64; 6]) -> [bool; 6] {
    #[output]
    let momentum = x * v - y * u;
    [
        z[0] == u,
        z[1] == v,
        z[2] == -pull * x,
        z[3] == -pull * y,
        z[4] == rate,
        x * x + y * y == 1.0 + t * t,
    ]
}

fn spiral_with(momentum: f64, t: f64) -> [f64; 6] {
    let (r, (sin, cos)) = (t.hypot(1.0), (momentum * t.atan()).sin_cos());
    let (outward, around, pull) = (t / r, momentum / r, (momentum * momentum - 1.0) / r.powi(4));
    [
        r * cos,
        r * sin,
        outward * cos - around * sin,
        outward * sin + around * cos,
        pull,
        -4.0 * t * pull / (r * r),
    ]
}

fn spiral_from(start: f64, end: f64) -> Ivp<'static, Spiral> {
    let [x, y, u, v, pull, _] = spiral_with(6.0, start);
    Ivp::new(Spiral, (start, end), [x, y, u, v, pull, 0.0])
}

/// It passes each axis twice, and on an axis the coordinate along it does not determine the other.
#[test]
fn index_four_goes_on_where_any_fixed_choice_of_states_is_singular() {
    for tolerance in [1e-3, 1e-6, 1e-10] {
        for (start, end) in [(-2.0, 2.0), (0.0, -3.0)] {
            let solution = spiral_from(start, end).rtol(tolerance).atol(tolerance).solve().unwrap();
            assert_follows(&solution, 10.0 * tolerance, |t| spiral_with(6.0, t));
            assert!(solution.stats().steps < 200, "{:?}", solution.stats());
        }
    }
}

#[test]
fn a_fixed_step_has_its_order() {
    let error = |h: f64| {
        let solution = spiral_from(0.0, 1.0).fixed_step(h).solve_with(Radau::default()).unwrap();
        (solution.final_state()[0] - spiral_with(6.0, 1.0)[0]).abs()
    };
    assert!(
        error(0.02) < 1e-5 && error(0.005) < error(0.02) / 200.0,
        "{}, {}",
        error(0.02),
        error(0.005)
    );
}

#[test]
fn only_the_users_unknowns_are_seen() {
    let solution = spiral_from(0.5, 2.0).rtol(1e-9).solve().unwrap();
    let mut csv = Vec::new();
    solution.write_csv(&mut csv).unwrap();
    assert!(csv.starts_with(b"t,x,y,u,v,pull,rate,momentum\n"));
    assert_near(solution.output("momentum").unwrap().at(1.3).unwrap(), 6.0, 1e-7);
    // Even the slope of the algebraic variable is solved for at the start.
    assert_near(
        solution.slope_at(0.5).unwrap()[5],
        35.0 * (20.0 * 0.25 - 4.0) / 1.25_f64.powi(4),
        1e-10,
    );
    let stored: Solution<[f64; 6]> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert_eq!(stored.states(), solution.states());
}

#[test]
fn a_start_is_moved_onto_the_constraints_or_refused() {
    let first = spiral_from(0.0, 1.0).solve().unwrap();
    let second = Ivp::new(Spiral, (0.7, 2.0), first.at(0.7).unwrap()).solve().unwrap();
    assert_follows(&second, 1e-5, |t| spiral_with(6.0, t));
    let error = Ivp::new(Spiral, (0.0, 1.0), [1.0, 0.0, 0.0, 6.0, 30.0, 0.0]).solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Inconsistent);
    assert!(error.to_string().contains("time derivative 2 of equation 6"), "{error}");
}

#[test]
fn events_stop_and_reset() {
    let quarter = std::f64::consts::FRAC_PI_2;
    let solution = spiral_from(0.0, 2.0)
        .rtol(1e-9)
        .reset_when(Crossing::Falling, |_, state| state[0], |_, state| state[2] = -state[2])
        .stop_when(Crossing::Falling, |_, state| state[1])
        .solve()
        .unwrap();
    // It turns back after a quarter of a turn.
    assert_near(solution.events()[0].time, (quarter / 6.0).tan(), 1e-8);
    assert_near(solution.final_time(), (2.0 * quarter / 6.0).tan(), 1e-8);
    assert!(solution.final_state()[0] > 1.0);
}

/// The same at a wall along the second axis, which the particle meets head on.
#[implicit_ode]
fn walled(t: f64, y: [f64; 6], z: [f64; 6], #[param] restitution: f64) -> [bool; 6] {
    #[when]
    if y[0] < 0.0 {
        y[2] *= -restitution;
        y[4] = restitution * restitution * (y[4] + y[1].powi(-4)) - y[1].powi(-4);
    }
    [
        z[0] == y[2],
        z[1] == y[3],
        z[2] == -y[4] * y[0],
        z[3] == -y[4] * y[1],
        z[4] == y[5],
        y[0] * y[0] + y[1] * y[1] == 1.0 + t * t,
    ]
}

#[test]
fn sensitivities_pass_through_an_event_of_the_model() {
    let problem = Ivp::new(Walled { restitution: 0.5 }, (0.0, 1.0), spiral_with(6.0, 0.0));
    let solution = problem.rtol(1e-9).with_dy_dp().solve().unwrap();
    let (quarter, radius) = (std::f64::consts::FRAC_PI_2, 2_f64.sqrt());
    let beyond = 6.0 * 1_f64.atan() - quarter;
    assert_near(solution.final_state()[1], radius * (0.5 * beyond).cos(), 1e-7);
    assert_near(solution.dy_dp(1.0).unwrap()[1], -radius * beyond * (0.5 * beyond).sin(), 1e-7);
}

#[test]
fn other_methods_name_the_index() {
    let error = spiral_from(0.0, 1.0).solve_with(Bdf::default()).unwrap_err();
    assert!(error.to_string().contains("`rate` has index 4"), "{error}");
}

#[iode::differentiable]
#[derive(Clone, Copy, Debug)]
struct Rig {
    trolley: f64,
    rope: f64,
    load: [f64; 2],
    tension: f64,
    push: f64,
    winch: f64,
}

/// A crane whose load goes round a circle, which gives the forces on the trolley and the winch index 5.
#[implicit_ode(order = 2)]
fn crane(t: f64, y: Rig, dy: Rig, ddy: Rig, #[param] radius: f64) -> [bool; 7] {
    let (across, down) = (y.load[0] - y.trolley, y.load[1]);
    [
        3.0 * ddy.trolley == y.push + y.tension * across / y.rope,
        0.5 * ddy.rope == y.tension - y.winch,
        ddy.load[0] == -y.tension * across / y.rope,
        ddy.load[1] == 10.0 - y.tension * down / y.rope,
        across * across + down * down == y.rope * y.rope,
        y.load[0] == radius * t.sin(),
        y.load[1] == 10.0 + radius * t.cos(),
    ]
}

/// The rope is parallel to the load's acceleration less gravity, so the trolley stands still.
fn crane_at(radius: f64, t: f64) -> (Rig, Rig) {
    let (load, speed) =
        ([radius * t.sin(), 10.0 + radius * t.cos()], [radius * t.cos(), -radius * t.sin()]);
    let rope = load[0].hypot(load[1]);
    let hoist = 10.0 * speed[1] / rope;
    let winch = rope - 0.5 * (-10.0 * radius * t.cos() - hoist * hoist) / rope;
    let state = Rig { trolley: 0.0, rope, load, tension: rope, push: -load[0], winch };
    (state, Rig { trolley: 0.0, rope: hoist, load: speed, tension: hoist, push: 0.0, winch: 0.0 })
}

fn crane_of(radius: f64) -> Ivp<'static, Crane> {
    let (state, slope) = crane_at(radius, 0.0);
    Ivp::new(Crane { radius }, (0.0, 7.0), (Rig { push: 1.0, winch: 1.0, ..state }, slope))
        .rtol(1e-9)
}

#[test]
fn index_five_in_second_order_on_a_struct_in_a_sweep() {
    let radii = [0.0, 1.0, 6.0];
    for (solution, radius) in solve_many(radii.map(crane_of)).into_iter().zip(radii) {
        let solution = solution.unwrap();
        for t in grid(0.0, 7.0, 23) {
            let (state, exact) = (solution.at(t).unwrap().0, crane_at(radius, t).0);
            assert_near(state.trolley, 0.0, 1e-7);
            assert_near(state.push, exact.push, 1e-7);
            assert_near(state.winch, exact.winch, 1e-7);
        }
    }
}

#[test]
fn index_five_has_sensitivities() {
    let solution = crane_of(2.0).with_dy_dp().solve().unwrap();
    for t in [0.0, 2.5, 7.0] {
        let dy_dp = solution.dy_dp(t).unwrap();
        let winch = (crane_at(2.0 + 1e-5, t).0.winch - crane_at(2.0 - 1e-5, t).0.winch) / 2e-5;
        assert_eq!(dy_dp.shape(), (14, 1));
        assert_near(dy_dp[5], -t.sin(), 1e-7);
        assert_near(dy_dp[6], winch, 1e-7);
    }
}

/// A crane that carries its load from rest to rest. As that arrives, the derivatives of the path cancel
/// to rounding, and the motion across the rope stops depending on the tension.
#[implicit_ode]
fn delivery(
    t: f64,
    y: [f64; 11],
    z: [f64; 11],
    #[param] mass: f64,
    #[param] wait: f64,
) -> [bool; 11] {
    let [cart, rope, across, down, .., tension, push, winch] = y;
    let s = ((t - wait) / 3.0).clamp(0.0, 1.0);
    let progress = s.powi(5) * (126.0 + s * (-420.0 + s * (540.0 + s * (-315.0 + s * 70.0))));
    let lean = across - cart;
    [
        z[0] == y[4],
        z[1] == y[5],
        z[2] == y[6],
        z[3] == y[7],
        0.4 * mass * z[4] == push + tension * lean,
        0.1 * mass * z[5] == tension * rope - winch,
        mass * z[6] == -tension * lean,
        mass * z[7] == mass * 9.81 - tension * down,
        lean * lean + down * down == rope * rope,
        across == 8.0 * progress,
        down == 6.0 - 3.0 * progress,
    ]
}

#[test]
fn a_move_comes_to_rest_even_at_a_tolerance_below_its_rounding() {
    let start = std::array::from_fn(|j| if j == 1 || j == 3 { 6.0 } else { 0.0 });
    let problem = |mass| Ivp::new(Delivery { mass, wait: 1.0 }, (0.0, 5.0), start).max_steps(300);
    for (mass, rtol, atol) in [(1e-6, 1e-2, 1e-5), (1.0, 1e-10, 1e-13)] {
        let solution = problem(mass).rtol(rtol).atol(atol).solve().unwrap();
        // Halfway the rope hangs straight.
        assert_near(solution.at(2.5).unwrap()[0], 4.0, 10.0 * rtol);
        let rest = [8.0, 3.0, 8.0, 3.0, 0.0, 0.0, 0.0, 0.0, 3.27 * mass, 0.0, 9.81 * mass];
        assert!(distance(&solution.final_state(), &rest) < 1e-9);
    }
    // To wait longer is to do the same later.
    let solution = problem(1.0).rtol(1e-10).atol(1e-13).with_dy_dp().solve().unwrap();
    assert_near(solution.dy_dp(3.5).unwrap()[(0, 1)], -solution.at(3.5).unwrap()[4], 1e-8);
}

#[test]
fn a_start_at_rest_but_for_rounding_finds_its_forces() {
    for (lean, guess) in [(4e-15, 0.0), (4e-15, 2.0), (1e-11, 1.635)] {
        let start = [lean, 6.0, 0.0, 6.0, 1e-14, 0.0, 1e-14, -3e-15, guess, 0.0, 0.0];
        let solution =
            Ivp::new(Delivery { mass: 1.0, wait: 1.0 }, (0.0, 0.5), start).solve().unwrap();
        assert!(distance(&solution.states()[0][8..], &[1.635, 0.0, 9.81]) < 1e-12);
    }
}

#[implicit_ode]
fn tangent(t: f64, y: [f64; 7], z: [f64; 7]) -> [bool; 7] {
    [
        z[0] == y[1],
        z[1] == y[2],
        z[2] == y[3],
        z[3] == y[4],
        z[4] == y[5],
        z[5] == y[6].sinh(),
        y[0].atan() == t,
    ]
}

#[test]
fn index_seven() {
    let exact = |t: f64| {
        let (x, s) = (t.tan(), t.cos().powi(-2));
        let sixth = x * s * (32.0 - 480.0 * s + 720.0 * s * s);
        let fifth = s * (16.0 - 120.0 * s + 120.0 * s * s);
        [x, s, 2.0 * x * s, s * (6.0 * s - 4.0), x * s * (24.0 * s - 8.0), fifth, sixth.asinh()]
    };
    for tolerance in [1e-3, 1e-9] {
        let start = [0.0, 1.0, 0.0, 2.0, 0.0, 16.0, 1.0];
        assert_follows(
            &Ivp::new(Tangent, (0.0, 1.3), start).rtol(tolerance).atol(tolerance).solve().unwrap(),
            tolerance,
            exact,
        );
    }
}

/// A chain of integrators whose end is to follow a path.
#[implicit_ode]
fn follower(
    t: f64,
    y: [f64; 4],
    z: [f64; 4],
    #[param] path: &Signal,
    #[param] gain: f64,
    #[param] power: i32,
) -> [bool; 4] {
    let late = if t > 5.0 { (t - 5.0).powi(4) } else { 0.0 };
    [
        z[0] == y[1],
        z[1] == y[2],
        gain * z[2] == y[3],
        y[0] == path.at(t) + late + (t - 6.0).max(0.0).powi(power),
    ]
}

fn follower_of(power: i32) -> Ivp<'static, Follower> {
    let path = Signal::linear(&[0.0, 10.0], &[0.0, 10.0]).unwrap();
    Ivp::new(Follower { path, gain: 1.0, power }, (0.0, 7.0), [0.0, 1.0, 0.0, 0.0]).rtol(1e-8)
}

#[test]
fn an_algebraic_variable_may_jump() {
    let solution = follower_of(3).solve().unwrap();
    for (t, input) in [(4.9, 0.0), (5.5, 12.0), (6.0 - 1e-9, 24.0), (6.0 + 1e-9, 30.0), (7.0, 54.0)]
    {
        assert_near(solution.at(t).unwrap()[3], input, 1e-6);
    }
}

#[implicit_ode]
fn bent(t: f64, [x, v, a, input, s]: [f64; 5], z: [f64; 5], #[param] power: i32) -> [bool; 5] {
    [z[0] == v, z[1] == a, z[2] == input, z[4] == 1.0, x == s.abs() * s.powi(power)]
}

#[test]
fn a_corner_in_the_state_is_passed_unless_it_takes_an_impulse() {
    let solution =
        Ivp::new(Bent { power: 2 }, (0.0, 2.0), [1.0, -3.0, 6.0, 0.0, -1.0]).solve().unwrap();
    assert_follows(&solution, 1e-6, |t| {
        let s = t - 1.0;
        [s * s * s.abs(), 3.0 * s * s.abs(), 6.0 * s.abs(), 6.0 * s.signum(), s]
    });
    let error =
        Ivp::new(Bent { power: 1 }, (0.0, 2.0), [-1.0, 2.0, -2.0, 0.0, -1.0]).solve().unwrap_err();
    assert!(error.to_string().contains("makes `a` jump"), "{error}");
    assert_near(error.time().unwrap(), 1.0, 1e-9);
}

#[implicit_ode]
fn polar(t: f64, y: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    [z[0] == y[1], z[1] == y[2], z[2] == y[3], y[0] == 1.0 / (1.0 - t)]
}

#[test]
fn a_pole_is_not_passed() {
    let problem = Ivp::new(Polar, (0.0, 2.0), [1.0, 1.0, 2.0, 0.0]).rtol(1e-2).atol(1e-2);
    assert_near(problem.solve().unwrap_err().time().unwrap(), 1.0, 1e-9);
}

#[test]
fn a_jump_that_would_take_an_impulse_is_an_error() {
    let error = follower_of(2).solve().unwrap_err();
    assert_eq!((error.kind(), error.time()), (ErrorKind::Inconsistent, Some(6.0)));
}

#[test]
fn a_stepper_keeps_its_history_from_one_advance_to_the_next() {
    let mut stepper = spiral_from(0.0, 1.0).stepper().unwrap();
    grid(0.0, 1.0, 200).for_each(|t| stepper.advance_to(t).unwrap());
    assert!(distance(&stepper.state(), &spiral_with(6.0, 1.0)) < 1e-5);
    assert!(stepper.stats().factorizations < 400, "{:?}", stepper.stats());
}

#[test]
fn a_stepper_takes_in_new_parameters() {
    let mut stepper = follower_of(3).stepper().unwrap();
    for t in [1e-9, 5.25, 5.25 + 1e-12, 5.5] {
        stepper.advance_to(t).unwrap();
        assert_near(stepper.state()[3], 24.0 * (t - 5.0).max(0.0), 1e-7);
    }
    stepper.equation_mut().gain = 2.0;
    stepper.advance_to(5.75).unwrap();
    assert_near(stepper.state()[3], 36.0, 1e-7);
}

#[implicit_ode]
fn shaker(t: f64, y: [f64; 5], z: [f64; 5]) -> [bool; 5] {
    [z[0] == y[1], z[1] == y[2], z[2] == y[3], z[4] == y[3], y[0] == (1e3 * (t - 1e6)).sin()]
}

#[test]
fn a_start_far_from_the_origin_of_time() {
    let solution = Ivp::new(Shaker, (1e6, 1e6 + 0.01), [0.0, 1e3, 0.0, 0.0, 0.0]).solve().unwrap();
    assert_near(solution.final_state()[4], -1e6 * 10_f64.sin(), 100.0);
}

#[iode::differentiable]
fn wave<T: iode::nalgebra::RealField + Copy>(t: T) -> T {
    t.sin()
}

#[implicit_ode]
fn generic(t: f64, y: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    [z[0] == y[1], z[1] == y[2], z[2] == y[3], y[0] == wave(t)]
}

#[test]
fn a_fourth_derivative_of_a_generic_function_is_declined() {
    let error = Ivp::new(Generic, (0.0, 1.0), [0.0, 1.0, 0.0, -1.0]).solve().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::IndexTooHigh);
    let cause = "`y[3]` has index 4, but equation 4 (`y[0] == wave(t)`) needs more than 3 derivatives of a generic function";
    assert!(error.to_string().contains(cause), "{error}");
}

#[implicit_ode]
fn iterated(t: f64, y: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    let mut anomaly = t;
    while (anomaly - t - 0.5 * anomaly.sin()).abs() > 1e-13 {
        anomaly = t + 0.5 * anomaly.sin();
    }
    [z[0] == y[1], z[1] == y[2], z[2] == y[3], y[0] == anomaly]
}

#[test]
fn so_is_that_of_a_loop_that_converges() {
    assert!(Iterated::explain().contains("which the solver refuses: equation 4"));
}
