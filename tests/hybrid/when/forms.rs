//! Events in each form of equation, and on each kind of state.

use crate::common::adaptive::{three_ways, tight};
use crate::common::{assert_near, distance};
use iode::{Ivp, implicit_ode};
use std::f64::consts::{FRAC_PI_2, LN_2, PI};

#[iode::differentiable]
#[derive(Clone, Copy, Debug)]
struct Tank {
    level: f64,
    outflow: f64,
    refills: f64,
}

/// The outflow is algebraic. The valve opens further at 2, which sets the refill off as well.
#[implicit_ode]
fn drain(t: f64, y: Tank, z: Tank) -> [bool; 3] {
    #[when]
    if y.outflow <= 0.25 || y.outflow > 2.0 {
        y = Tank { level: 1.0, refills: y.refills + 1.0, ..y };
    }
    #[output]
    let opening = if t >= 2.0 { 9.0 } else { 1.0 };
    [z.level == -y.level, y.outflow == opening * y.level * y.level, z.refills == 0.0]
}

fn draining(end: f64) -> Ivp<'static, Drain> {
    tight(Drain, (0.0, end), Tank { level: 1.0, outflow: 0.0, refills: 0.0 })
}

#[test]
fn a_condition_may_read_an_algebraic_variable_and_its_jump() {
    for end in [2.0, 2.1] {
        for answer in three_ways(|| draining(end)).solutions() {
            let times = Vec::from_iter(answer.events().iter().map(|event| event.time));
            assert_near(distance(&times, &[LN_2, 2.0 * LN_2, 2.0]), 0.0, 1e-8);
            let after = answer.at(2.0).unwrap();
            assert_near(distance(&[after.outflow, after.refills], &[9.0, 3.0]), 0.0, 1e-8);
        }
    }
}

#[test]
fn before_has_the_other_side_of_a_jump_of_the_equation() {
    for solution in [draining(2.1), draining(2.1).save_at([2.0])].map(|it| it.solve().unwrap()) {
        #[cfg(feature = "serde")]
        let solution: iode::Solution<Tank> =
            serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
        assert_near(solution.before(2.0).unwrap().outflow, 16.0 * (-4.0_f64).exp(), 1e-8);
        let opening = solution.output("opening").unwrap();
        assert_eq!([opening.before(2.0).unwrap(), opening.at(2.0).unwrap()], [1.0, 9.0]);
    }
}

#[test]
fn drift_does_not_fire_an_event_twice() {
    /// Counts the times that `cube` and the slope of `x` rise through a half.
    #[implicit_ode]
    fn counter(t: f64, [x, cube, a, b]: [f64; 4], [dx, _, da, db]: [f64; 4]) -> [bool; 4] {
        #[when]
        if cube >= 0.5 {
            a += 1.0;
        }
        #[when]
        if dx >= 0.5 {
            b += 1.0;
        }
        [dx == t.cos(), cube.exp() == (x * x * x).exp(), da == 0.0, db == 0.0]
    }
    for rtol in [1e-3, 1e-6, 1e-9] {
        let solution = Ivp::new(Counter, (0.0, 40.0 * PI), [0.0; 4]).rtol(rtol).solve().unwrap();
        assert_near(distance(&solution.final_state()[2..], &[20.0; 2]), 0.0, 1e-9);
    }
}

#[test]
fn a_second_order_equation_assigns_to_either_half_of_its_state() {
    #[implicit_ode(order = 2)]
    fn wall(t: f64, mut x: f64, v: f64) -> f64 {
        #[when]
        if x < 0.0 {
            (x, v) = (0.0, -v);
        }
        -x
    }
    let solution = tight(Wall, (0.0, 10.0), (1.0, 0.0)).solve().unwrap();
    assert_near(solution.events()[2].time, 5.0 * FRAC_PI_2, 1e-8);
    assert_near(solution.final_state().0, 10_f64.cos().abs(), 1e-8);
}

#[test]
fn an_array_is_copied_and_replaced_as_in_rust() {
    #[implicit_ode]
    fn shuffle(t: f64, y: [f64; 3], #[param] gaps: &[f64]) -> [f64; 3] {
        let mut due = 0.0;
        for gap in gaps {
            due += gap;
            #[when]
            if t >= due {
                let old = y;
                y = [old[1], old[2], old[0]];
                y[0] += old[0];
            }
        }
        [0.0; 3]
    }
    let solution = Ivp::new(Shuffle { gaps: vec![1.0, 2.0, 9.0] }, (0.0, 4.0), [1.0, 10.0, 100.0]);
    assert_eq!(solution.solve().unwrap().at(3.0).unwrap(), [111.0, 1.0, 11.0]);
}

#[test]
fn a_mode_stays_exact_in_implicit_steps() {
    /// The mode is an index, and weighs more in the other rows than in its own.
    #[implicit_ode]
    fn staged(t: f64, [x, stage, v]: [f64; 3], #[param] times: &[f64]) -> [f64; 3] {
        let next = stage as usize;
        #[when]
        if next < times.len() && t >= times[next] && stage == stage.floor() {
            stage += 1.0;
        }
        [1e3 * (stage * t.cos() - x) + v, 0.0, 7e3 * (stage - v) - x * x]
    }
    let ivp = || Ivp::new(Staged { times: vec![1.0, 2.0, 3.0] }, (0.0, 4.0), [0.3, 0.0, 0.7]);
    let (radau, bdf) = (iode::methods::Radau::default(), iode::methods::Bdf::default());
    for solution in [ivp().solve_with(radau), ivp().solve_with(bdf)].map(Result::unwrap) {
        assert_eq!(super::firings(solution.events()), [(1.0, 0), (2.0, 0), (3.0, 0)]);
        assert!(solution.states().iter().all(|y| y[1] == y[1].round()));
    }
}

#[test]
fn a_kick_frees_a_block_that_sticks() {
    /// Each kick takes it 1 further before friction stops it.
    #[implicit_ode]
    fn kicked(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        #[when]
        if t % 5.0 < 1.0 {
            v += 1.0;
        }
        [v, -0.5 * v.signum()]
    }
    let end = tight(Kicked, (0.0, 19.0), [0.0; 2]).solve().unwrap().final_state();
    assert_near(distance(&end, &[3.0, 0.0]), 0.0, 1e-9);
}
