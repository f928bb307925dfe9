//! Surfaces that slide at once.

use super::{check, since};
use crate::common::distance;
use iode::{ErrorKind, Ivp, implicit_ode};

/// The speeds of a pile of unit masses. Block `i` rubs on what is below it with `grips[i]`.
#[implicit_ode]
fn pile(t: f64, v: &[f64], #[param] grips: &[f64], #[param] pull: f64) -> Vec<f64> {
    let n = v.len();
    let rub = |i: usize| grips[i] * (v[i] - if i > 0 { v[i - 1] } else { 0.0 }).signum();
    let above = |i: usize| if i + 1 < n { rub(i + 1) } else { 0.0 };
    (0..n).map(|i| above(i) - rub(i) + if i == 0 { pull * t } else { 0.0 }).collect()
}

#[test]
fn a_block_on_a_block_rests_rides_and_slips() {
    let ivp = || Ivp::new(Pile { grips: vec![1.0, 0.5], pull: 1.0 }, (0.0, 4.0), vec![0.0; 2]);
    check(ivp, |t| {
        let upper = 0.25 * since(1.0, t.min(2.0)).powi(2) + 0.5 * since(2.0, t);
        vec![upper + 0.5 * since(2.0, t).powi(2), upper]
    });
}

#[test]
fn a_thrown_block_drags_the_one_below_until_both_rest() {
    let ivp = || Ivp::new(Pile { grips: vec![1.0, 2.0], pull: 0.0 }, (0.0, 5.0), vec![0.0, 3.0]);
    check(ivp, |t| if t < 1.0 { vec![t, 3.0 - 2.0 * t] } else { vec![0.5 * since(t, 3.0); 2] });
}

#[test]
fn a_tall_pile_slips_at_its_weakest_joint() {
    // All 12 move from t = 1, until the top four would need more than their grip, at t = 4.
    let grips = Vec::from_iter((0..12).map(|i| if i % 8 == 0 { 1.0 } else { 50.0 }));
    check(
        || Ivp::new(Pile { grips: grips.clone(), pull: 1.0 }, (0.0, 6.0), vec![0.0; 12]),
        |t| {
            let upper = since(1.0, t.min(4.0)).powi(2) / 24.0 + since(4.0, t) / 4.0;
            (0..12).map(|i| upper + f64::from(i < 8) * since(4.0, t).powi(2) / 16.0).collect()
        },
    );
}

#[implicit_ode]
fn coupled(t: f64, y: &[f64], #[param] law: u8) -> Vec<f64> {
    let (a, b) = (y[0], y[1]);
    let (sa, sb) = (a.signum(), b.signum());
    match law {
        0 => vec![t - sa - 3.0 * (a - b).signum(), -sb + 3.0 * (a - b).signum(), 0.0],
        1 => vec![0.5 - sa, 0.25 - sb, sa * sb],
        _ => vec![t - sa - (a - t * t).signum(), 0.0, 0.0],
    }
}

#[test]
fn two_surfaces_may_imply_a_third() {
    let ivp = || Ivp::new(Coupled { law: 0 }, (0.0, 4.0), vec![0.0; 3]);
    check(ivp, |t| [0.25, 0.25, 0.0].map(|it| it * since(2.0, t).powi(2)).to_vec());
}

#[test]
fn a_product_of_signs_has_the_product_of_their_means() {
    let ivp = || Ivp::new(Coupled { law: 1 }, (0.0, 4.0), vec![0.0; 3]);
    check(ivp, |t| vec![0.0, 0.0, 0.125 * t]);
}

#[test]
fn surfaces_that_only_touch_part_again() {
    // Between the ground and the belt their frictions cancel.
    let ivp = || Ivp::new(Coupled { law: 2 }, (0.0, 1.5), vec![0.0; 3]);
    let end = ivp().solve().unwrap().final_state();
    assert!((end[0] - 1.125).abs() < 1e-4, "{end:?}");
}

#[implicit_ode]
fn clutched(t: f64, v: &[f64]) -> Vec<f64> {
    let torque = 5.0 * (v[0] - v[1]).signum();
    vec![-1e6 * (v[0] - t.cos()) - 2.0 * t.sin() - torque, torque]
}

#[test]
fn a_stiff_slide_takes_long_steps() {
    let solution = check(|| Ivp::new(Clutched, (0.0, 10.0), vec![1.0; 2]), |t| vec![t.cos(); 2]);
    assert!(solution.stats().steps < 150, "{solution}");
}

#[test]
fn a_steady_state_may_lie_on_a_surface() {
    #[implicit_ode]
    fn house(t: f64, y: &[f64], #[param] power: f64) -> Vec<f64> {
        // The first room would run away by itself. The second has half as much of its heater.
        let heater = if y[0] < 20.0 { power } else { -power };
        vec![0.1 * y[0] + y[1] + heater, 0.5 * heater - y[1]]
    }
    let steady =
        Ivp::new(House { power: 5.0 }, (0.0, 1.0), vec![15.0, 0.0]).steady_state().unwrap();
    assert!(distance(&steady.state(), &[20.0, -2.0 / 3.0]) < 1e-9, "{steady:?}");
    let rates = Vec::from_iter(steady.eigenvalues().iter().map(|it| it.re));
    assert!(distance(&rates, &[0.0, -1.5]) < 1e-9, "{rates:?}");
    assert_eq!(steady.dy_dp().unwrap_err().kind(), ErrorKind::NoSensitivities);
}

/// The speed of a block whose friction falls as it speeds up, and that of one which rests on it.
#[implicit_ode]
fn weakening(t: f64, v: &[f64], #[param] grip: f64) -> Vec<f64> {
    let rub = grip * (v[0] - v[1]).signum();
    vec![t - 4.0 - rub - v[0].signum() * (1.0 - v[0].abs()), rub]
}

#[test]
fn a_speed_that_grows_from_rest_is_no_seed_and_may_flip_an_idle_switch() {
    for grip in [0.0, 100.0] {
        let mass = if grip > 0.0 { 2.0 } else { 1.0 };
        // It breaks away at t = 5.
        let ivp = Ivp::new(Weakening { grip }, (3.5, 6.0), vec![0.0; 2]).rtol(1e-8).max_steps(60);
        let exact = mass * (1.0_f64 / mass).exp_m1() - 1.0;
        assert!((ivp.solve().unwrap().final_state()[0] - exact).abs() < 1e-7);
    }
}

/// A ring of blocks, each of which rubs on the ground and on the next.
#[implicit_ode]
fn ring(t: f64, v: &[f64]) -> Vec<f64> {
    let n = v.len();
    let rub = |i: usize| 2.0 * (v[i % n] - v[(i + 1) % n]).signum();
    (0..n)
        .map(|i| t * (1.0 + (i * i) as f64 / 55.0) - v[i].signum() - rub(i) + rub(i + n - 1))
        .collect()
}

#[test]
fn many_more_surfaces_than_speeds_give_way_one_by_one() {
    let ivp = || Ivp::new(Ring, (0.0, 2.0), vec![0.0; 6]);
    let solution = check(ivp, |t| vec![7.0 / 12.0 * since(6.0 / 7.0, t).powi(2); 6]);
    assert!(solution.stats().steps < 100, "{solution}");
}
