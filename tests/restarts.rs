//! Starts and restarts of constrained models: consistent at every index, cheap, and true to the energy.

mod common;

use common::adaptive::{Way, three_ways};
use common::{assert_near, distance, grid};
use iode::{ErrorKind, Ivp, implicit_ode};

/// A spring of stiffness `k` pushes back where x < -0.2. The time is in units of `tick` seconds.
#[implicit_ode]
fn pendulum(
    _t: f64,
    [x, y, u, v, pull]: [f64; 5],
    z: [f64; 5],
    #[param] k: f64,
    #[param] tick: f64,
) -> [bool; 5] {
    let (z, stop) = (z.map(|z| z / tick), k * (-0.2 - x).max(0.0));
    [z[0] == u, z[1] == v, z[2] == stop - pull * x, z[3] == -pull * y - 9.81, x * x + y * y == 1.0]
}

const TICKS: [f64; 3] = [1.0, 1e-9, -1e9];

#[test]
fn an_elastic_stop_keeps_the_energy_over_a_dozen_impacts() {
    let start = [0.6, -0.8, 0.0, 0.0, 0.0];
    let settings = [(1e4, 1e-6), (1e6, 1e-6), (1e8, 1e-6), (1e4, 1e-8), (1e6, 1e-8), (1e6, 1e-4)];
    for ((k, rtol), tick) in settings.into_iter().zip(TICKS.into_iter().cycle()) {
        let energy = |[x, y, u, v, _]: [f64; 5]| {
            0.5 * (u * u + v * v) + 9.81 * (1.0 + y) + 0.5 * k * (-0.2 - x).max(0.0).powi(2)
        };
        let ivp = || Ivp::new(Pendulum { k, tick }, (0.0, 20.0 / tick), start).rtol(rtol);
        for swing in three_ways(ivp).solutions() {
            assert_near(energy(swing.final_state()) / energy(start), 1.0, 200.0 * rtol);
        }
    }
}

#[test]
fn a_solve_goes_on_from_any_point_of_another() {
    for (tick, rtol) in
        TICKS.into_iter().flat_map(|tick| [1e-3, 1e-6, 1e-9].map(|rtol| (tick, rtol)))
    {
        let ivp = |span, state| {
            Ivp::new(Pendulum { k: 0.0, tick }, span, state).rtol(rtol).atol(1e-3 * rtol)
        };
        let whole = ivp((0.0, 3.0 / tick), [1.0, 0.0, 0.0, 0.0, 0.0]).solve().unwrap();
        for t in grid(0.0, 2.9 / tick, 29) {
            let later = t + 0.1 / tick;
            for rest in three_ways(|| ivp((t, later), whole.at(t).unwrap())).solutions() {
                let expected = whole.at(later.clamp(-3.0 / tick.abs(), 3.0 / tick.abs())).unwrap();
                assert!(distance(&rest.final_state()[..2], &expected[..2]) < 30.0 * rtol);
            }
        }
    }
}

#[test]
fn the_dense_output_has_no_gap_before_a_landing() {
    let ivp = Ivp::new(Pendulum { k: 0.0, tick: 1.0 }, (0.0, 3.0), [1.0, 0.0, 0.0, 0.0, 0.0]);
    let swing = ivp.rtol(1e-3).breakpoints([1.0, 2.0]).solve().unwrap();
    // A stub of a step starts from the constraints instead.
    let points =
        swing.times().windows(2).zip(swing.states()).filter(|(step, _)| step[1] - step[0] > 0.05);
    for (t, state) in points.map(|(step, state)| (step[0], state)) {
        assert!(distance(&swing.at(t + 1e-12).unwrap()[..4], &state[..4]) < 1e-9, "at {t}");
    }
}

#[test]
fn a_velocity_across_the_constraint_is_refused_in_any_unit() {
    for tick in TICKS {
        for state in
            [[1.0, 0.0, 0.01, 0.0, 0.0], [0.0, -1.0, 2.0, 0.01, 0.0], [0.0, -1.0, 0.0, 1e-5, 0.0]]
        {
            let ivp = || Ivp::new(Pendulum { k: 0.0, tick }, (0.0, 1.0 / tick), state);
            for error in three_ways(ivp).errors(ErrorKind::Inconsistent) {
                assert!(error.to_string().contains("the time derivative of equation 5"), "{error}");
            }
        }
    }
}

/// A source across a capacitor, which has index 2.
#[implicit_ode]
fn driven(t: f64, [top, current]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [current == z[0], top == 300.0 * t.sin()]
}

/// A second capacitor floats between two resistors, and hides that index from the structure.
#[implicit_ode]
fn coupled(t: f64, [top, a, b, current]: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    [current == z[0] + top - a, z[1] - z[2] == top - a, z[1] - z[2] == b, top == 300.0 * t.sin()]
}

/// There a tolerance is far below those that the steps about it were held to.
#[test]
fn a_state_from_where_a_constraint_passes_zero_is_accepted() {
    let driven = Ivp::new(Driven, (0.0, 20.0), [0.0; 2]).solve().unwrap();
    let coupled = Ivp::new(Coupled, (0.0, 20.0), [0.0; 4]).solve().unwrap();
    for t in (1..6).map(|k| f64::from(k) * std::f64::consts::PI) {
        for rest in three_ways(|| Ivp::new(Driven, (t, 20.0), driven.at(t).unwrap())).solutions() {
            assert_near(rest.states()[0][1], 300.0 * t.cos(), 1e-9);
        }
        for rest in three_ways(|| Ivp::new(Coupled, (t, 20.0), coupled.at(t).unwrap())).solutions()
        {
            assert!(distance(&rest.final_state(), &coupled.final_state()) < 1e-2);
        }
    }
    three_ways(|| Ivp::new(Driven, (0.0, 20.0), [0.1, 0.0]))
        .errors(ErrorKind::Inconsistent)
        .count();
    three_ways(|| Ivp::new(Coupled, (0.0, 20.0), [0.1, 0.0, 0.0, 0.0]))
        .errors(ErrorKind::Inconsistent)
        .count();
}

/// Two diodes in series charge a capacitor, and the node between them has no capacitance.
#[implicit_ode]
fn rectifier(
    t: f64,
    [out, node]: [f64; 2],
    [rise, _]: [f64; 2],
    #[param] leak: f64,
    #[param] branching: bool,
) -> [bool; 2] {
    let forward = |u: f64| {
        if !branching {
            (u - 0.3).max(0.0)
        } else if u > 0.3 {
            u - 0.3
        } else {
            0.0
        }
    };
    let diode = |u: f64| 100.0 * forward(u) + leak * u;
    [rise == diode(node - out) - 0.2 * out, diode(2.0 * t.sin() - node) == diode(node - out)]
}

#[test]
fn a_node_between_two_knees_is_followed_with_any_leak_or_none() {
    for (leak, branching) in
        [1e-6, 1e-9, 1e-12, 0.0].into_iter().flat_map(|leak| [(leak, false), (leak, true)])
    {
        for rtol in [2e-3, 1e-3, 1e-5, 1e-7, 5e-9, 5e-10] {
            println!("leak {leak:e}, rtol {rtol:e}, {branching}");
            let ivp = || {
                Ivp::new(Rectifier { leak, branching }, (0.0, 20.0), [0.0; 2])
                    .rtol(rtol)
                    .max_steps(5000)
            };
            for solution in three_ways(ivp).solutions() {
                // From SciPy's DOP853 at 1e-12, with no leak and the node eliminated.
                let [out, node] = solution.final_state();
                assert_near(out, 1.204_098_05, 1e-8 + 10.0 * leak + 30.0 * rtol);
                assert_near(node, 20f64.sin() + 0.5 * out, 30.0 * rtol);
            }
        }
    }
}

/// Stages of a lag and a clipped amplifier, each driving the next.
#[implicit_ode]
fn chain(t: f64, y: &[f64], z: &[f64]) -> Vec<bool> {
    let mut rows = Vec::new();
    for k in 0..y.len() / 2 {
        let (input, wanted) = (if k == 0 { t.sin() } else { y[2 * k - 1] }, 3.0 * y[2 * k]);
        let limited = if wanted > 1.0 { 1.0 } else { wanted };
        let output = if wanted < -1.0 { -1.0 } else { limited };
        rows.extend([0.1 * z[2 * k] == input - y[2 * k], y[2 * k + 1] == output]);
    }
    rows
}

#[test]
fn each_switch_of_a_long_chain_costs_a_few_jacobians() {
    // SciPy's DOP853 at 1e-11, with the outputs eliminated, gives the value and counts 359 crossings.
    for rtol in [1e-8, 1e-6, 1e-4] {
        let ivp = || Ivp::new(Chain, (0.0, 20.0), vec![0.0; 60]).rtol(rtol);
        // A sweep solves an equation of run-time size just as `.solve()` does.
        for solution in three_ways(ivp).without(&[Way::Sweep]).solutions() {
            assert_near(solution.final_state()[26], 0.460_510_34, 1000.0 * rtol);
            assert!(solution.stats().jacobians <= 20 * 359, "{:?}", solution.stats());
        }
    }
}

/// A transistor's channel draws equal charges onto two capacitors, which is of index 2.
#[implicit_ode]
fn channel(
    t: f64,
    [a, b, charge, gate, current]: [f64; 5],
    z: [f64; 5],
    #[param] c: f64,
    #[param] w: f64,
) -> [bool; 5] {
    let drive = gate - 0.2;
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    let (near, far) = (drive - low, if drive > high { drive - high } else { 0.0 });
    let drawn = if drive > low { c * (near + far - near * far / (near + far)) } else { 0.0 };
    [
        4.0 * c * a == drawn,
        c * b == drawn,
        charge == 2.0 * drawn + 0.01 * c * gate,
        z[2] == current,
        gate == 20.0 * (w * t).sin(),
    ]
}

#[test]
fn three_switches_may_change_at_once() {
    // Above the threshold b is a fixed share s of the drive, with 41 s² - 92 s + 48 = 0.
    let share = (92.0 - 592_f64.sqrt()) / 82.0;
    for (c, w, rtol) in [(1.0, 1.0, 1e-6), (1e-3, 30.0, 1e-4), (1.0, 1.0, 1e-8), (1e-12, 1e8, 1e-6)]
    {
        let ivp =
            || Ivp::new(Channel { c, w }, (0.0, 20.0 / w), [0.0; 5]).rtol(rtol).max_steps(20_000);
        for answer in three_ways(ivp).solutions() {
            for phase in [1.0, 4.0, 8.0, 17.0, 20.0_f64] {
                let exact = share * (20.0 * phase.sin() - 0.2).max(0.0);
                assert_near(answer.at(phase / w).unwrap()[1], exact, 1e3 * rtol);
            }
        }
    }
}

/// Quadratic drag written with `signum`, whose two switches change at once at each turning point.
#[implicit_ode]
fn dragged(_t: f64, [x, y, u, v, pull]: [f64; 5], z: [f64; 5]) -> [bool; 5] {
    let drag = |speed: f64| speed * speed * speed.signum();
    [
        z[0] == u,
        z[1] == v,
        z[2] == -pull * x - drag(u),
        z[3] == -pull * y - 9.81 - drag(v),
        x * x + y * y == 1.0,
    ]
}

#[test]
fn a_mechanism_swings_through_switches_that_come_together() {
    for rtol in [1e-4, 1e-6, 1e-8] {
        let ivp =
            || Ivp::new(Dragged, (0.0, 10.0), [1.0, 0.0, 0.0, 0.0, 0.0]).rtol(rtol).max_steps(5000);
        for swing in three_ways(ivp).solutions() {
            // From SciPy's DOP853 at 1e-12, in the angle.
            assert_near(swing.final_state()[0], 0.038_603_680, 1e-9 + 100.0 * rtol);
        }
    }
}
