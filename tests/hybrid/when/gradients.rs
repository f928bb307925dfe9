//! Sensitivities through events.

use super::thresholds::Ball;
use crate::common::adaptive::tight;
use crate::common::{assert_near, distance};
use iode::{ErrorKind, implicit_ode};

#[iode::differentiable]
#[derive(Clone, Debug)]
struct Dose {
    time: f64,
    amount: f64,
}

/// A level above 5 is halved at once.
#[implicit_ode]
fn lagged(
    t: f64,
    level: f64,
    #[param] lag: f64,
    #[param] doses: &[Dose],
    #[param] rate: f64,
) -> f64 {
    for dose in doses {
        #[when]
        if t >= dose.time + lag {
            level += dose.amount;
        }
    }
    #[when]
    if level > 5.0 {
        level *= 0.5;
    }
    -rate * level
}

fn course(lag: f64, doses: &[(f64, f64)]) -> Lagged {
    let doses = doses.iter().map(|&(time, amount)| Dose { time, amount }).collect();
    Lagged { lag, doses, rate: 0.5 }
}

#[test]
fn each_dose_has_its_derivatives_by_its_time_and_amount_and_the_lag() {
    let doses = [(0.0, 1.0), (1.0, 2.0), (1.0, 0.5)];
    for lag in [0.0, 0.25] {
        let solution =
            tight(course(lag, &doses), (0.0, 3.0), 0.0).with_sensitivities().solve().unwrap();
        for t in [1.0 + lag, 3.0] {
            let mut exact = [0.0; 8];
            for (k, (time, amount)) in doses.into_iter().enumerate() {
                let age = t - time - lag;
                let left = (-0.5 * age).exp();
                (exact[1 + 2 * k], exact[2 + 2 * k]) = (0.5 * amount * left, left);
                exact[0] += 0.5 * amount * left;
                exact[7] -= age * amount * left;
            }
            assert_near(distance(solution.dy_dp(t).unwrap().as_slice(), &exact), 0.0, 1e-8);
            assert_near(solution.dy_dy0(t).unwrap()[0], (-0.5 * t).exp(), 1e-8);
        }
    }
    assert_eq!(
        course(0.0, &doses).f_p(0.0, 3.0).as_slice(),
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -3.0]
    );
}

#[test]
fn an_event_that_is_set_off_moves_with_its_cause() {
    let solution = tight(course(1.0, &[(0.0, 8.0)]), (0.0, 3.0), 0.0).with_dy_dp().solve().unwrap();
    let left = (-1_f64).exp();
    let exact = [2.0 * left, 2.0 * left, 0.5 * left, -8.0 * left];
    assert_near(distance(solution.dy_dp(3.0).unwrap().as_slice(), &exact), 0.0, 1e-8);
}

#[test]
fn events_that_only_happen_to_coincide_are_refused_if_that_matters() {
    let ivp = || tight(course(1.0, &[(0.0, 4.0), (0.0, 4.0)]), (0.0, 3.0), 0.0);
    assert_eq!(ivp().with_dy_dp().solve().unwrap_err().kind(), ErrorKind::NoSensitivities);
    let by_lag = ivp().with_dy_dp_of(["lag"]).solve().unwrap().dy_dp(3.0).unwrap()[0];
    assert_near(by_lag, 2.0 * (-1_f64).exp(), 1e-8);
}

#[test]
fn a_bounce_has_derivatives_by_the_floor_the_rebound_and_the_start() {
    let ball = Ball { floor: 0.0, rebound: 0.5 };
    let solution = tight(ball, (0.0, 1.25), [1.0, 0.0]).with_sensitivities().solve().unwrap();
    // It lands at τ = √(h - floor), and is then at floor + 2 e τ s - s², with s = t - τ.
    let (s, e) = (0.25, 0.5);
    let by_landing = [2.0 * e * s - 2.0 * e + 2.0 * s, 2.0 * e + 2.0];
    let by_floor = [1.0 - 0.5 * by_landing[0], -0.5 * by_landing[1]];
    let exact = [by_floor, [2.0 * s, 2.0]].concat();
    assert_near(distance(solution.dy_dp(1.25).unwrap().as_slice(), &exact), 0.0, 1e-8);
    let by_height = by_landing.map(|rate| 0.5 * rate);
    assert_near(distance(&solution.dy_dy0(1.25).unwrap().as_slice()[..2], &by_height), 0.0, 1e-8);
}

fn opaque(x: f64) -> f64 {
    x
}

/// `x` falls at the rate 1 until `flow` is down to `low`, and is then set to the time.
#[implicit_ode]
fn refilled(t: f64, y: &[f64], z: &[f64], #[param] low: f64, #[param] gain: f64) -> Vec<bool> {
    #[when]
    if y[1] <= low {
        y[0] = t + opaque(gain);
    }
    #[when]
    if t >= 9.0 {
        y[y.len() - 1] = 7.0;
    }
    vec![z[0] == if y[0] > 3.0 { -2.0 } else { -1.0 }, y[1] == 2.0 * y[0]]
}

#[test]
fn an_algebraic_condition_and_a_thrown_switch_are_differentiated() {
    let ivp = |end| tight(Refilled { low: 2.0, gain: 5.0 }, (0.0, end), vec![2.0, 0.0]);
    // At τ = 2 - low / 2 it becomes τ + 5, and so is 3 τ + 5 - 2 t.
    let solution = ivp(1.5).with_dy_dp_of(["low"]).solve().unwrap();
    assert_near(distance(solution.dy_dp(1.5).unwrap().as_slice(), &[-1.5, -3.0]), 0.0, 1e-8);

    let error = ivp(1.5).with_dy_dp().solve().unwrap_err().to_string();
    assert!(error.contains("`gain` passes through code"), "{error}");
    let error = ivp(9.5).solve().unwrap_err().to_string();
    assert!(error.contains("assigns to `y[1]`, which is algebraic"), "{error}");
}

#[test]
fn the_steps_land_on_a_timer() {
    #[implicit_ode]
    fn sampled(t: f64, [level, due]: [f64; 2], #[param] period: f64) -> [f64; 2] {
        #[when]
        if t >= due {
            level += 1.0;
            due += period;
        }
        [-level, 0.0]
    }
    // The polynomial of a step that the tolerance allows would be further off.
    let ivp = iode::Ivp::new(Sampled { period: 0.125 }, (0.0, 2.0625), [0.0; 2]).rtol(1e-3);
    let by_period = ivp.with_dy_dp().solve().unwrap().dy_dp(2.0625).unwrap()[0];
    let exact = (0..17).map(f64::from).map(|k| k * (0.125 * k - 2.0625).exp()).sum();
    assert_near(by_period, exact, 1e-6);
}
