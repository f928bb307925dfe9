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
