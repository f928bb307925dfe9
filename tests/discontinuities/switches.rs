//! Switches that flip together, that only seem to chatter, and what is stored on them.

use crate::common::adaptive::{Way, three_ways};
use crate::common::assert_near;
use iode::{Ivp, implicit_ode};

const LIFT: [f64; 4] = [0.0, 1.0, 3.0, 2.0];

#[implicit_ode]
fn cam(
    _t: f64,
    [angle, _flow, _count]: [f64; 3],
    #[param] turn: f64,
    #[param] speed: f64,
) -> [f64; 3] {
    let quarters = (angle % turn) / (turn / 4.0);
    [speed * turn, LIFT[quarters as usize], (angle / turn * 4.0 % 4.0).floor()]
}

#[test]
fn a_remainder_and_its_floor_wrap_together() {
    for turn in [360.0, 4.0, std::f64::consts::TAU, 0.1] {
        for (speed, start) in [(1.0, 0.0), (-1.0, 20.0 * turn + 1e-12)] {
            let ivp = || Ivp::new(Cam { turn, speed }, (0.0, 19.0), [start, 0.0, 0.0]);
            for answer in three_ways(ivp).solutions() {
                let [_, flow, count] = answer.final_state();
                [flow, count].into_iter().for_each(|it| assert_near(it, 19.0 * 1.5, 1e-6));
            }
        }
    }
}

#[implicit_ode]
fn stepped(t: f64, [x, u, v, w]: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    let level = |is_on: bool| if is_on { 5.0 } else { 0.0 };
    [z[0] == 1.0, u == level(t >= 1.0), v == level(t > 1.0), w == level(x >= 1.5)]
}

#[test]
fn what_is_stored_at_a_jump_is_as_the_equation_is_written() {
    for span in [(0.0, 1.0), (0.0, 2.0), (2.0, 0.0), (2.0, 1.0), (1.0, 2.0), (1.0, 0.0)] {
        let ivp = || Ivp::new(Stepped, span, [span.0, 0.0, 0.0, 0.0]);
        let saved = three_ways(|| ivp().save_at([1.0])).refused_by(&[Way::Stepper]).solutions();
        for answer in three_ways(ivp).solutions().chain(saved) {
            let [_, u, v, _] = answer.at(1.0).unwrap();
            assert_eq!([u, v], [5.0, 0.0], "over {span:?}");
            let Some(solution) = answer.trajectory() else { continue };
            for (&t, &[x, u, v, w]) in solution.times().iter().zip(solution.states()) {
                assert_eq!([u, v, w].map(|it| it > 2.5), [t >= 1.0, t > 1.0, x >= 1.5], "at {t}");
            }
        }
    }
}

/// A boost converter in discontinuous conduction: 5 V in, 10 µH, 10 µF, 100 Ω, 100 kHz.
#[implicit_ode]
fn boost(t: f64, [coil, out, node]: [f64; 3], z: [f64; 3], #[param] leak: f64) -> [bool; 3] {
    let transistor = node * if (t * 1e5).fract() < 0.3 { 100.0 } else { leak };
    let diode = (node - out) * if node > out { 100.0 } else { leak };
    [1e-5 * z[0] == 5.0 - node, 1e-5 * z[1] == diode - out / 100.0, coil == transistor + diode]
}

#[test]
fn a_diode_that_turns_off_does_not_chatter() {
    for (leak, rtol) in [(1e-9, 1e-4), (1e-9, 1e-6), (1e-9, 1e-8), (1e-12, 1e-4), (1e-12, 1e-6)] {
        let ivp =
            || Ivp::new(Boost { leak }, (0.0, 2e-4), [0.0, 5.0, 0.0]).rtol(rtol).max_steps(50_000);
        for answer in three_ways(ivp).solutions() {
            // SciPy's DOP853 at 1e-12, phase by phase with no leak.
            assert_near(answer.final_state()[1] / 11.003_473, 1.0, 1e-5 + 100.0 * rtol);
        }
    }
}

/// A diode as a resistor that its own current switches. While it is off that is about 1e-12.
#[implicit_ode]
fn rectifier(t: f64, [v, current]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == current - 0.1 * v, t.sin() - v == current * if current > 0.0 { 1e-4 } else { 1e12 }]
}

#[test]
fn a_current_far_below_atol_switches_on_time() {
    for rtol in [1e-4, 1e-8] {
        for answer in
            three_ways(|| Ivp::new(Rectifier, (0.0, 15.0), [0.0; 2]).rtol(rtol)).solutions()
        {
            // It lets go where the sine falls as fast as the load, and is off until the sine is back.
            let release = std::f64::consts::PI - 10f64.atan();
            for t in [6.0, 6.8, 6.9, 7.0, 7.5, 13.0, 13.2, 13.3] {
                let since = (t - release) % std::f64::consts::TAU;
                let exact = (release.sin() * (-0.1 * since).exp()).max(f64::sin(t));
                assert_near(answer.at(t).unwrap()[0], exact, 2e-4 + 3.0 * rtol);
            }
        }
    }
}

/// `abs(u) = 1 - t` has no solution beyond `t = 1`, where its two branches meet in a corner.
#[implicit_ode]
fn impasse(t: f64, [_area, u]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == u, 1.0 - t == if u > 0.0 { u } else { -0.3 * u }]
}

#[test]
fn a_continuous_law_with_no_solution_on_either_side_is_an_error() {
    for rtol in [1e-3, 1e-8] {
        for outcome in
            three_ways(|| Ivp::new(Impasse, (0.0, 1.01), [0.0, 1.0]).rtol(rtol)).results()
        {
            assert_near(outcome.err().unwrap().time().unwrap(), 1.0, 1e-5);
        }
    }
}
