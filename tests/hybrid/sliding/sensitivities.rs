//! Derivatives through a slide, against those of closed forms.

use super::since;
use crate::common::{distance, grid};
use iode::{Ivp, implicit_ode};

#[implicit_ode(residual)]
fn tuned(t: f64, y: &[f64], z: &[f64], #[param] p: [f64; 2], #[param] law: u8) -> Vec<f64> {
    let (a, b) = (y[0], y[1]);
    match law {
        // A block with the mass `p[0]` and the friction `p[1]`, and its way.
        0 => vec![p[0] * z[0] - 0.5 * t + p[1] * a.signum(), z[1] - a],
        // It is held on the circle of radius `p[0]`, round which it goes at the rate `p[1]`.
        1 => {
            let outward = if a * a + b * b < p[0] * p[0] { 1.0 } else { -2.0 };
            vec![z[0] - outward * a + p[1] * b, z[1] - outward * b - p[1] * a]
        }
        // A thrown block drags the one below, with the grip `p[1]` against the ground's `p[0]`.
        2 => {
            let rub = p[1] * (b - a).signum();
            vec![z[0] - rub + p[0] * a.signum(), z[1] + rub]
        }
        // A push that comes at `p[0]` tears it loose.
        _ => vec![z[0] + p[1] * a.signum() - if t > p[0] { 3.0 } else { 0.5 }, z[1] - a],
    }
}

/// `exact` takes the time, the two parameters and the initial state. Its central differences are
/// right to 1e-8, as no time lies near a change.
#[track_caller]
fn check(law: u8, given: [f64; 4], exact: impl Fn(f64, [f64; 4]) -> [f64; 2]) {
    let ivp = Ivp::new(Tuned { p: [given[0], given[1]], law }, (0.0, 4.0), given[2..].to_vec());
    let solution = ivp.rtol(1e-9).max_steps(1000).with_sensitivities().solve().unwrap();
    assert!(solution.stats().sliding_steps > 0);
    for t in grid(0.13, 3.97, 17) {
        assert!(distance(&solution.at(t).unwrap(), &exact(t, given)) < 1e-7, "at {t}");
        let columns = [solution.dy_dp(t).unwrap(), solution.dy_dy0(t).unwrap()];
        for k in 0..4 {
            let [low, high] = [-1e-5, 1e-5]
                .map(|h| exact(t, std::array::from_fn(|j| given[j] + h * f64::from(j == k))));
            let expected = [0, 1].map(|i| (high[i] - low[i]) / 2e-5);
            let found = [0, 1].map(|i| columns[k / 2][(i, k % 2)]);
            assert!(distance(&found, &expected) < 1e-6, "{found:?} for {expected:?}: {k} at {t}");
        }
    }
}

#[test]
fn through_a_stop_and_a_start() {
    check(0, [1.5, 1.0, 0.4, 0.0], |t, [mass, grip, speed, place]| {
        let braking = t.min(2.0 * (grip - (grip * grip - mass * speed).sqrt()));
        let late = since(2.0 * grip, t);
        let way = (braking.powi(3) + late.powi(3)) / 12.0 - 0.5 * grip * braking * braking;
        let gain = 0.25 * (braking * braking + late * late) - grip * braking;
        [speed + gain / mass, place + speed * braking + way / mass]
    });
}

#[test]
fn along_a_curved_surface_that_a_parameter_moves() {
    check(1, [1.2, 0.8, 0.3, 0.1], |t, [radius, rate, a, b]| {
        let (size, angle) = ((a.hypot(b) * t.exp()).min(radius), b.atan2(a) + rate * t);
        [size * angle.cos(), size * angle.sin()]
    });
}

#[test]
fn with_two_surfaces() {
    check(2, [1.0, 2.0, 0.1, 3.0], |t, [ground, grip, lower, upper]| {
        if t < (upper - lower) / (2.0 * grip - ground) {
            return [lower + (grip - ground) * t, upper - grip * t];
        }
        [0.5 * since(ground * t, lower + upper); 2]
    });
}

#[test]
fn from_a_start_at_rest_and_over_a_jump_that_ends_the_slide() {
    check(3, [1.7, 1.0, 0.0, 0.0], |t, [push, grip, _, place]| {
        [(3.0 - grip) * since(push, t), place + 0.5 * (3.0 - grip) * since(push, t).powi(2)]
    });
}
