//! Loops that run until they converge. Most solve Kepler's equation `e - k sin(e) = m`.

use crate::assert_within;
use far::kepler;
use iode::nalgebra::{Matrix2, Vector2};
use iode::{Ivp, implicit_ode, solve_many};

const TOLERANCE: f64 = 1e-14;
const MOST_ROUNDS: usize = 200;
const HALF: [f64; 1] = [0.5];

/// Tests the root and its slope, also at 0, where the first guess is the root already.
macro_rules! iterations {
    ($($test:ident: |$m:ident| $root:block)*) => {$(
        #[test]
        fn $test() {
            #[implicit_ode]
            fn anomaly(_t: f64, $m: f64) -> f64 $root
            for e in [0.0_f64, 0.4, -1.0, 2.5] {
                let m = e - 0.5 * e.sin();
                assert_within(Anomaly.f(0.0, m), anomaly(0.0, m), 1e-15);
                assert_within(Anomaly.f(0.0, m), e, 1e-12);
                assert_within(Anomaly.f_y(0.0, m), 1.0 / (1.0 - 0.5 * e.cos()), 1e-10);
            }
        }
    )*};
}

iterations! {
    newton: |m| {
        let mut e = m;
        let mut step;
        loop {
            step = (e - 0.5 * e.sin() - m) / (1.0 - 0.5 * e.cos());
            e -= step;
            if step.abs() < 1e-13 {
                break e;
            }
        }
    }
    fixed_point: |m| {
        let mut e = m;
        while (m + 0.5 * e.sin() - e).abs() > 1e-14 {
            e = m + HALF[0] * e.sin();
        }
        e
    }
    with_a_count_and_an_error: |m| {
        let (mut e, mut error, mut rounds) = (m, 1.0, 0);
        while error > TOLERANCE && rounds < MOST_ROUNDS {
            let next = m + 0.5 * e.sin();
            error = (next - e).abs();
            e = next;
            rounds += 1;
        }
        e
    }
    with_a_flag: |m| {
        let (mut e, mut is_done) = (0.0_f64, false);
        while !is_done {
            let next = m + 0.5 * e.sin();
            is_done = (next - e).abs() <= 1e-15 * next.abs();
            e = next;
        }
        e
    }
    with_a_return: |m| {
        let mut e = m;
        for _ in 0..MOST_ROUNDS {
            let miss = e - HALF[0] * e.sin() - m;
            if miss.abs() < TOLERANCE {
                return e;
            }
            e -= (miss / (1.0 - 0.5 * e.cos())).clamp(-1.0, 1.0);
        }
        f64::NAN
    }
    in_two_unknowns: |m| {
        let mut x = Vector2::new(m, 0.0);
        for _ in 0..50 {
            let miss = Vector2::new(x[0] - 0.5 * x[1] - m, x[1] - x[0].sin());
            x -= Matrix2::new(1.0, -0.5, -x[0].cos(), 1.0).try_inverse().unwrap() * miss;
            if miss.norm() < 1e-12 {
                break;
            }
        }
        x[0]
    }
}

mod far {
    const MOST_ROUNDS: usize = 100;
    const TOLERANCE: f64 = 1e-14;

    #[iode::differentiable]
    pub fn kepler(m: f64, k: f64) -> f64 {
        let mut e = m;
        for _ in 0..MOST_ROUNDS {
            let miss = e - k * e.sin() - m;
            if miss.abs() < TOLERANCE {
                break;
            }
            e -= miss;
        }
        e
    }
}

/// Its solution is the eccentric anomaly.
#[implicit_ode]
fn orbit(t: f64, y: f64, #[param] k: f64) -> f64 {
    1.0 / (1.0 - k * kepler(t, k).cos())
}

#[test]
fn it_is_solved_swept_and_differentiated_without_switches() {
    assert!(!Orbit::explain().contains("switch") && !Orbit::explain().contains("corner"));
    let problem = |k| Ivp::new(Orbit { k }, (0.0, 4.0), 0.0).rtol(1e-9);
    for (solution, k) in solve_many([0.2, 0.5].map(problem)).into_iter().zip([0.2, 0.5]) {
        assert_within(solution.unwrap().final_state(), kepler(4.0, k), 1e-7);
    }
    let (by_k, e) = (problem(0.5).with_dy_dp().solve().unwrap().dy_dp(4.0), kepler(4.0, 0.5));
    assert_within(by_k.unwrap()[0], e.sin() / (1.0 - 0.5 * e.cos()), 1e-7);
}

#[test]
fn a_constraint_has_its_second_derivative() {
    #[implicit_ode]
    fn guided(t: f64, [x, v, a]: [f64; 3], z: [f64; 3]) -> [bool; 3] {
        [x == kepler(t, 0.5), z[0] == v, z[1] == a]
    }
    let e = kepler(1.0, 0.5);
    let v = 1.0 / (1.0 - 0.5 * e.cos());
    let solution = Ivp::new(Guided, (1.0, 1.01), [e, v, 0.0]).solve().unwrap();
    assert_within(solution.states()[0][2], -0.5 * e.sin() * v.powi(3), 1e-9);
}

#[test]
fn each_round_of_a_long_loop_has_its_own() {
    #[implicit_ode]
    fn planets(t: f64, m: &[f64], #[param] k: &[f64]) -> Vec<f64> {
        let mut anomalies = vec![0.0; m.len()];
        for i in 0..m.len() {
            let mut e = m[i];
            for _ in 0..100 {
                let next = m[i] + k[i] * e.sin();
                if (next - e).abs() < 1e-14 {
                    break;
                }
                e = next;
            }
            anomalies[i] = e;
        }
        anomalies
    }
    let slopes = Planets { k: vec![0.1, 0.5] }.f_y(0.0, &[0.0, 1.0]);
    assert_within(slopes[(0, 0)], 1.0 / 0.9, 1e-12);
    assert_within(slopes[(1, 1)], 1.0 / (1.0 - 0.5 * kepler(1.0, 0.5).cos()), 1e-12);
}

#[test]
fn a_loop_that_does_not_converge_gives_no_false_number() {
    #[implicit_ode]
    fn endless(t: f64, a: f64) -> f64 {
        let mut root = 1.0;
        while (root * root - a).abs() > 1e-14 {
            root = 0.5 * (root + a / root);
        }
        root
    }
    assert_within(Endless.f(0.0, 4.0), 2.0, 1e-15);
    assert!(Endless.f(0.0, -3.0).is_nan());
    // The count ends this one, far from any fixed point.
    assert!(Orbit { k: 30.0 }.f(1.0, 0.0).is_finite() && Orbit { k: 30.0 }.f_t(1.0, 0.0).is_nan());
}

/// A solar cell charges a capacitor. Each round divides by an exponential.
#[implicit_ode]
fn cell(_t: f64, v: f64) -> f64 {
    let mut current = 8.0;
    for _ in 0..50 {
        let diode = 1e-9 * ((v + 0.2 * current) / 1.6).exp();
        let residual = 8.0 - diode - current;
        current += residual / (diode / 8.0 + 1.0);
        if residual.abs() < 1e-12 {
            break;
        }
    }
    current - v / 10.0
}

#[test]
fn the_rounding_of_the_last_residual_is_no_switch() {
    assert!(!Cell::explain().contains("switch"), "{}", Cell::explain());
    // At rest the current is `v / 10`.
    let v = Ivp::new(Cell, (0.0, 50.0), 0.0).solve().unwrap().final_state();
    assert_within(1e-9 * (1.02 * v / 1.6).exp() + v / 10.0, 8.0, 1e-3);
}
