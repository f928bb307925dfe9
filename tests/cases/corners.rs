//! Corners in the state, which no step may pass over and no noise may trip.

use crate::common::adaptive::*;
use crate::common::{assert_near, distance};

use iode::{Ivp, implicit_ode};
use std::f64::consts::PI;

#[implicit_ode]
fn peak(t: f64, v: f64) -> f64 {
    ((2.0 * PI * t).sin() - v).max(0.0) * 100.0 - 0.01 * v
}

#[test]
fn a_peak_detector_is_charged_at_every_crest() {
    // From SciPy's DOP853 with steps of at most 0.002, at a tolerance of 1e-12.
    let exact = 0.991_041_688;
    for solution in solutions(|| Ivp::new(Peak, (0.0, 50.0), 1.0)) {
        assert_near(solution.final_state(), exact, 3e-3);
    }
    for solution in solutions(|| tight(Peak, (0.0, 50.0), 1.0)) {
        assert_near(solution.final_state(), exact, 1e-7);
    }
}

/// Between two crests the detector loses one percent, so one that is missed shows half a period on.
#[test]
fn no_crest_is_missed_whatever_the_steps() {
    for rtol in [1e-5, 6e-6, 3e-6, 1e-6, 3e-7] {
        for solution in solutions(|| Ivp::new(Peak, (0.0, 30.0), 1.0).rtol(rtol)) {
            for period in 5..30 {
                assert_near(solution.at(f64::from(period) + 1.0).unwrap(), 0.991_042, 4e-3);
            }
        }
    }
}

#[implicit_ode]
fn wall(_t: f64, [x, v]: [f64; 2], #[param] at: f64) -> [f64; 2] {
    [v, -100.0 * (1.0 - (x - at).abs()).max(0.0)]
}

#[test]
fn a_soft_wall_is_not_flown_through() {
    // Within the wall it makes half a swing of frequency 10.
    for (at, sign) in [(70.0, 1.0), (70.0, -1.0), (7000.0, 1.0)] {
        let time = 2.0 * at + 60.0;
        let exact = [2.0 * (at - 1.0) + PI / 10.0 - time, -sign];
        let span = (0.0, sign * time);
        for solution in solutions(|| tight(Wall { at }, span, [0.0, sign])) {
            assert!(distance(&solution.final_state(), &exact) < 1e-5 * at);
        }
    }
    for solution in solutions(|| Ivp::new(Wall { at: 70.0 }, (0.0, 200.0), [0.0, 1.0])) {
        assert_near(solution.final_state()[1], -1.0, 0.05);
    }
}

/// Bumps along `x = t`, each of which has an unknown to gather its area.
#[implicit_ode]
fn bumps(t: f64, [x, _a, _b, _c, _d]: [f64; 5]) -> [f64; 5] {
    [
        1.0,
        (1.0 - (x - 70.0).powi(2)).max(0.0),
        (x - 300.0).min(302.0 - x).clamp(0.0, 0.5),
        ((x - 900.0) * (x - 901.0)).abs() - (x - 900.0) * (x - 901.0),
        if t > 2000.0 { (1.0 - (x - 5000.0).abs()).max(0.0) } else { 0.0 },
    ]
}

#[test]
fn each_kind_of_corner_is_watched() {
    for solution in solutions(|| tight(Bumps, (0.0, 1e4), [0.0; 5])) {
        let state = solution.final_state();
        assert!(distance(&state[1..], &[4.0 / 3.0, 0.75, 1.0 / 3.0, 1.0]) < 1e-6, "{state:?}");
    }
}

/// Pulses along `x`, in which no corner is crossed twice. Each has an unknown to gather its area.
#[implicit_ode]
fn pulses(_t: f64, [x, _a, _b, _c, _d]: [f64; 5], #[param] w: f64, #[param] k: f64) -> [f64; 5] {
    [
        1.0 + k * x,
        ((x - 20.0) / w).clamp(0.0, 1.0) - ((x - 20.0 - w) / w).clamp(0.0, 1.0),
        ((x - 70.0 + w).abs() - 2.0 * (x - 70.0).abs() + (x - 70.0 - w).abs()) / (2.0 * w),
        (x - 200.0).max(0.0) * (200.0 + w - x).max(0.0) * 6.0 / (w * w),
        (-2.0 * (x - 600.0).abs() / w).exp(),
    ]
    .map(|rate| rate * (1.0 + k * x))
}

#[test]
fn ramps_that_cancel_are_not_stepped_over() {
    for (w, k) in [(1e-3, 0.0), (0.05, 0.0), (1.0, 0.0), (9.0, 0.0), (1e-2, 1e-4)] {
        // `x' = (1 + k x)²`, and each area is `w` over `1 + k x`, as `dx` is that much more.
        let areas = [20.0 + w, 70.0, 200.0, 600.0].map(|x| w / (1.0 + k * x));
        let end = 900.0 / (1.0 + k * 900.0);
        for (span, x, sign) in [((0.0, end), 0.0, 1.0), ((end, 0.0), 900.0, -1.0)] {
            let ivp = || Ivp::new(Pulses { w, k }, span, [x, 0.0, 0.0, 0.0, 0.0]);
            for solution in solutions(ivp) {
                let state = solution.final_state();
                let error = distance(&state[1..], &areas.map(|area| sign * area));
                assert!(error < 2e-3 * w, "{state:?} for a width of {w}");
            }
        }
    }
}

/// A piecewise linear table of `y[0]` feeds `y[1]`. The rest are oscillators that cross a corner
/// in every step, to no effect.
#[implicit_ode]
fn tabled(_t: f64, y: &[f64], #[param] knots: &[f64], #[param] bends: &[f64]) -> Vec<f64> {
    let table = knots.iter().zip(bends).map(|(knot, bend)| bend * (y[0] - knot).max(0.0)).sum();
    let mut rates = vec![1.0, table];
    for pair in y[2..].chunks_exact(2) {
        rates.extend([0.1 * pair[1], -0.1 * (pair[0].max(0.0) + pair[0].min(0.0))]);
    }
    rates
}

#[test]
fn a_spike_in_a_table_is_found_among_harmless_corners() {
    let mut knots: Vec<f64> = (1..40).map(f64::from).collect();
    let mut bends = vec![0.0; knots.len()];
    knots.extend([30.5, 30.5 + 1.0 / 512.0, 30.5 + 2.0 / 512.0]);
    bends.extend([512.0, -1024.0, 512.0]);
    for oscillators in [0, 100] {
        let phases = (0..oscillators).flat_map(|i| [f64::from(i).sin(), f64::from(i).cos()]);
        let start: Vec<f64> = [0.0; 2].into_iter().chain(phases).collect();
        let equation = || Tabled { knots: knots.clone(), bends: bends.clone() };
        for solution in solutions(|| Ivp::new(equation(), (0.0, 50.0), start.clone())) {
            assert_near(solution.final_state()[1], 1.0 / 512.0, 1e-5);
        }
    }
}

/// Three tanks in a row. The flows are written with corners, or with switches.
#[implicit_ode]
fn tanks(_t: f64, [a, b, c]: [f64; 3], #[param] with_corners: f64) -> [f64; 3] {
    let one_way = |from: f64, to: f64| {
        if with_corners > 0.0 {
            (from - to).max(0.0)
        } else if from > to {
            from - to
        } else {
            0.0
        }
    };
    let (first, second) = (0.7 * one_way(a, b), 1.3 * one_way(b, c) - 0.3 * one_way(c, b));
    [-first, first - second, second]
}

#[test]
fn levels_that_equalise_run_to_a_far_end() {
    for with_corners in [1.0, 0.0] {
        for rtol in [1e-3, 1e-6, 1e-10] {
            let ivp = |end| {
                let ivp = Ivp::new(Tanks { with_corners }, (0.0, end), [2.3, 0.7, 0.1]);
                ivp.rtol(rtol).atol(1e-2 * rtol)
            };
            for solution in solutions(|| ivp(1e3)).chain(three_ways(|| ivp(1e12)).solutions()) {
                let (state, steps) = (solution.final_state(), solution.stats().steps);
                assert!(distance(&state, &[3.1 / 3.0; 3]) < 30.0 * rtol, "{state:?}");
                assert!(steps < 5000, "{steps}");
            }
        }
    }
}

/// Follows `sin t` up through a diode of conductance `k`, whose knee has this `width`, and then
/// leaks away.
#[implicit_ode]
fn detector(t: f64, v: f64, #[param] k: f64, #[param] width: f64, #[param] tau: f64) -> f64 {
    let drop = t.sin() - v;
    let forward = if width > 0.0 { 0.5 * (drop + drop.hypot(width)) } else { drop.max(0.0) };
    k * forward - v / tau
}

/// The value at `t = 6`. To within `1 / k`, the diode lets go where the sine falls as fast as the leak.
fn detected(tau: f64) -> f64 {
    let release = PI - tau.atan();
    release.sin() * ((release - 6.0) / tau).exp()
}

#[test]
fn a_stiff_diode_lets_go() {
    for (k, rtol) in [(1e3, 1e-3), (1e6, 1e-6), (1e9, 1e-9), (1e9, 1e-5)] {
        for (width, tau) in [(0.0, 2.0), (0.0, 30.0), (1e-14, 3.4), (1e-14, 200.0)] {
            let ivp =
                || Ivp::new(Detector { k, width, tau }, (0.0, 6.0), 0.0).rtol(rtol).atol(rtol);
            // No explicit method is made for this, and the other three take very many steps along a
            // knee that is far narrower than the tolerance.
            let mut unfit = vec![Way::Dop853, Way::Taylor, Way::Adams];
            unfit.extend([Way::Bdf, Way::Rodas5P].into_iter().filter(|_| k * rtol >= 2.0));
            unfit.extend((k > 1e6).then_some(Way::Urabe));
            for solution in every_way(ivp).without(&unfit).solutions() {
                assert_near(solution.final_state(), detected(tau), 20.0 * rtol);
                assert!(solution.way != Way::Solve || solution.stats().steps <= 2000);
            }
        }
    }
}

/// Detectors with smooth knees, each with a `mass` that multiplies its whole equation.
#[implicit_ode(residual)]
fn detectors(t: f64, v: &[f64], z: &[f64], #[param] mass: f64, #[param] taus: &[f64]) -> Vec<f64> {
    let mut residual = vec![0.0; v.len()];
    for i in 0..v.len() {
        let drop = t.sin() - v[i];
        residual[i] = mass * (z[i] - 5e5 * (drop + drop.hypot(1e-14)) + v[i] / taus[i]);
    }
    residual
}

#[test]
fn stiff_diodes_let_go_at_run_time_sizes() {
    let taus = [3.4, 30.0, 200.0];
    for mass in [1e-6, 1.0, -1e3] {
        let ivp = || {
            Ivp::new(Detectors { mass, taus: taus.to_vec() }, (0.0, 6.0), vec![0.0; 3]).atol(1e-6)
        };
        // Adams's pair is not made for stiff equations.
        for solution in every_way(ivp).refused_by(NEED_EXPLICIT).without(&[Way::Adams]).solutions()
        {
            for (v, tau) in solution.final_state().into_iter().zip(taus) {
                assert_near(v, detected(tau), 2e-5);
            }
        }
    }
}

/// Two oscillators that are the same but for rounding, with a coupling that is then idle.
#[implicit_ode]
fn twins(_t: f64, [a, u, b, v]: [f64; 4], #[param] coupled: f64) -> [f64; 4] {
    let pull = if a > b { 0.5 * (a - b) } else { 0.1 * (a - b) } + 0.1 * (u - v).max(0.0);
    let pull = if coupled > 0.0 { pull } else { 0.0 };
    [u, -a - pull, v, -(0.1 * b + 0.9 * b) + pull]
}

#[test]
fn numbers_that_differ_by_rounding_alone_may_be_compared() {
    for rtol in [1e-6, 1e-10] {
        let ivp = |coupled| {
            Ivp::new(Twins { coupled }, (0.0, 100.0), [1.0, 0.0, 1.0, 0.0]).rtol(rtol).atol(rtol)
        };
        for (solution, apart) in solutions(|| ivp(1.0)).zip(solutions(|| ivp(0.0))) {
            assert_near(solution.final_state()[2], 100f64.cos(), 1e3 * rtol);
            let [steps, least] = [solution, apart].map(|it| it.stats().steps);
            assert!(steps < 3 * least, "{steps} against {least}");
        }
    }
}

/// Each body flies at a wall of its own, and the last term is dead until long after its pole.
#[implicit_ode]
fn walls(t: f64, y: &[f64]) -> Vec<f64> {
    let mut rates = vec![0.0; y.len()];
    for i in 0..y.len() / 2 {
        rates[2 * i] = y[2 * i + 1];
        rates[2 * i + 1] = -100.0 * (1.0 - (y[2 * i] - 70.0).abs()).max(0.0);
        if t > 1e3 {
            rates[2 * i] += (1.0 / (y[2 * i] - 50.0)).floor() + (1.0 / (t - 9.0)).floor();
        }
    }
    rates
}

#[test]
fn an_equation_of_run_time_size_has_corners_and_dead_switches_too() {
    let starts = [0.0, 13.0, 31.0];
    let state = || starts.iter().flat_map(|&x| [x, 1.0]).collect::<Vec<f64>>();
    for solution in solutions(|| tight(Walls, (0.0, 200.0), state())) {
        for (i, start) in starts.iter().enumerate() {
            assert_near(solution.final_state()[2 * i], PI / 10.0 - 62.0 - start, 1e-4);
        }
    }
}
