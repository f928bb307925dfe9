//! Conditions on the state.

use crate::common::adaptive::{every_way, three_ways, tight};
use crate::common::assert_near;
use iode::{Crossing, ErrorKind, implicit_ode};

#[implicit_ode]
pub fn ball(
    t: f64,
    [height, speed]: [f64; 2],
    #[param] floor: f64,
    #[param] rebound: f64,
) -> [f64; 2] {
    #[when]
    if height <= floor {
        speed *= -rebound;
    }
    [speed, -2.0]
}

/// Dropped from a height of 1, it lands at 1, 2, 2.5 and so on, and rests at 3.
const BALL: Ball = Ball { floor: 0.0, rebound: 0.5 };

#[test]
fn a_ball_bounces_in_every_way() {
    for answer in every_way(|| tight(BALL, (0.0, 2.8), [1.0, 0.0])).solutions() {
        assert_eq!(answer.events().len(), 4);
        for (event, (time, speed)) in
            answer.events().iter().zip([(1.0, -2.0), (2.0, -1.0), (2.5, -0.5)])
        {
            assert_near(event.time, time, 1e-8);
            assert_near(event.state[1], speed, 1e-8);
        }
        assert_near(answer.final_state()[0], 0.05 * 0.075, 1e-8);
    }
}

#[test]
fn bounces_that_pile_up_end_with_the_solution_so_far() {
    // Above zero the rebound is lost to rounding long before the gaps are.
    for floor in [0.0, 1.0, 1e3] {
        let ivp = move || tight(Ball { floor, ..BALL }, (0.0, 4.0), [floor + 1.0, 0.0]);
        for failure in three_ways(ivp).errors(ErrorKind::EventsAccumulate) {
            let so_far = failure.solution().unwrap();
            assert_near(so_far.final_time(), 3.0, 1e-4);
            assert_near(so_far.final_state()[0], floor, 1e-8);
        }
    }
}

#[test]
fn a_rebound_too_slight_to_see_is_no_way_through_the_floor() {
    for rebound in [1e-4, 1e-6, 1e-9, 1e-12] {
        let error = tight(Ball { rebound, ..BALL }, (0.0, 4.0), [1.1, 0.0]).solve().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::EventsAccumulate);
        assert_near(error.solution().unwrap().final_state()[0], 0.0, 1e-8);
    }
}

#[test]
fn at_the_start_only_a_condition_on_its_edge_fires() {
    let speed_from =
        |height| tight(BALL, (0.0, 0.1), [height, -2.0]).solve().unwrap().at(0.0).unwrap()[1];
    assert_eq!([0.0, -1e-300, 1e-300].map(speed_from), [1.0, -2.0, -2.0]);
}

#[test]
fn closures_are_numbered_first_and_see_no_crossing_in_an_assignment() {
    let solution = tight(BALL, (0.0, 4.0), [1.0, 0.0])
        .mark_when(Crossing::Either, |_, y| y[0])
        .mark_when(Crossing::Rising, |_, y| y[1])
        .stop_when(Crossing::Rising, |t, _| t - 2.25)
        .solve()
        .unwrap();
    assert_eq!(Vec::from_iter(solution.events().iter().map(|it| it.index)), [0, 3, 0, 3, 2]);
}

#[test]
fn a_closure_that_ends_the_step_sooner_takes_the_event_back() {
    let solution = tight(BALL, (0.0, 1.5), [1.0, 0.0])
        .reset_when(Crossing::Falling, |_, y| y[0] - 1e-6, |_, y| y[1] *= -1.0)
        .solve()
        .unwrap();
    assert_eq!(Vec::from_iter(solution.events().iter().map(|it| it.index)), [0]);
}

#[test]
fn a_new_parameter_or_state_of_a_stepper_may_turn_a_condition_true() {
    let mut stepper = tight(BALL, (0.0, 9.0), [1.0, 0.0]).stepper().unwrap();
    stepper.advance_to(0.5).unwrap();
    stepper.equation_mut().floor = 0.8;
    stepper.advance_to(0.5).unwrap();
    assert_near(stepper.state()[1], 0.5, 1e-9);
    stepper.set_state([2.0, 0.0]).unwrap();
    stepper.set_state([0.0, -4.0]).unwrap();
    assert_eq!((stepper.state(), stepper.events().len()), ([0.0, 2.0], 2));
}

#[iode::differentiable]
fn is_above(level: f64, limit: f64) -> bool {
    level >= limit
}

/// Each cell charges at its own rate, and the last counts how often any is more than half full.
#[implicit_ode]
fn cells(t: f64, y: &[f64], #[param] drives: &[f64]) -> Vec<f64> {
    let n = y.len() - 1;
    for i in 0..n {
        #[when]
        if is_above(y[i], 1.0) {
            y[i] = 0.0;
        }
    }
    #[when]
    if y[..n].iter().any(|&level| level > 0.5) && t < 1.0 {
        y[n] += 1.0;
    }
    (0..y.len()).map(|i| if i < n { drives[i] - y[i] } else { 0.0 }).collect()
}

#[test]
fn each_cell_of_a_network_spikes_with_its_own_period() {
    let drives = [2.0_f64, 2.0, 1.5, 0.5];
    let ivp = || tight(Cells { drives: drives.to_vec() }, (0.0, 5.0), vec![0.0; 5]);
    for answer in three_ways(ivp).solutions() {
        for (&drive, level) in drives.iter().zip(answer.final_state()) {
            let period = if drive > 1.0 { (drive / (drive - 1.0)).ln() } else { f64::INFINITY };
            assert_near(level, drive * (1.0 - (-(5.0 % period)).exp()), 1e-8);
        }
        assert_eq!(answer.events().iter().filter(|it| it.index == 0).count(), 7 + 7 + 4);
        // The third cell is above a half while the first two spike.
        assert_eq!(answer.final_state()[4], 1.0);
    }
}

#[test]
fn an_index_beyond_the_state_is_an_error() {
    #[implicit_ode]
    fn stray(t: f64, y: &[f64], #[param] target: usize) -> Vec<f64> {
        #[when]
        if t >= 1.0 {
            y[target] = 0.0;
        }
        y.to_vec()
    }
    let error = tight(Stray { target: 2 }, (0.0, 2.0), vec![1.0; 2]).solve().unwrap_err();
    assert!(
        error.to_string().contains("`y[target]` has the index 2, but the length is 2"),
        "{error}"
    );
    assert_eq!(error.solution().unwrap().final_time(), 1.0);
}

#[test]
fn a_crest_within_one_step_is_seen() {
    /// `x` is `2 t - t²`, which one step follows exactly, and so is above the level for 2e-4.
    #[implicit_ode]
    fn toss(t: f64, [x, linear, cubic]: [f64; 3], #[param] level: f64) -> [f64; 3] {
        #[when]
        if 2.0 * x > 2.0 * level {
            linear = t;
        }
        #[when]
        if x * x * x > level.powi(3) {
            cubic += 1.0;
        }
        [2.0 - 2.0 * t, 0.0, 0.0]
    }
    let ivp = |level| tight(Toss { level }, (0.0, 3.0), [0.0; 3]).first_step(3.0);
    let [_, time, count] = ivp(1.0 - 1e-8).solve().unwrap().final_state();
    assert_near(time, 1.0 - 1e-4, 1e-9);
    assert_eq!((count, ivp(1.0 + 1e-8).solve().unwrap().events().len()), (1.0, 0));
}

#[test]
fn a_threshold_is_reached_where_the_solution_ends() {
    /// From 0 the voltage blows up after 1, and from 1 the tank is empty after 2.
    #[implicit_ode]
    fn ends(t: f64, y: f64, #[param] is_neuron: bool) -> f64 {
        #[when]
        if y >= 50.0 || (!is_neuron && y <= 0.0) {
            y = if is_neuron { 0.0 } else { 1.0 };
        }
        if is_neuron { y.exp() } else { -y.sqrt() }
    }
    for (is_neuron, start, period) in [(true, 0.0, 1.0), (false, 1.0, 2.0)] {
        for answer in
            three_ways(|| tight(Ends { is_neuron }, (0.0, 3.5 * period), start)).solutions()
        {
            assert_eq!(answer.events().len(), 3);
            assert_near(answer.events()[2].time, 3.0 * period, 1e-4);
        }
    }
}
