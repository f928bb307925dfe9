//! A smooth table that the state reads is not restarted at each knot, and hides nothing.

use crate::common::adaptive::three_ways;
use crate::common::{assert_near, grid};
use iode::{Ivp, Signal, Surface, implicit_ode};

#[implicit_ode]
fn swept(
    _t: f64,
    [x, _line, _sheet]: [f64; 3],
    #[param] line: &Signal,
    #[param] sheet: &Surface,
) -> [f64; 3] {
    [1.0, line.at(x), sheet.at(x, 1.0)]
}

/// The integrals from 0 to 1 of a signal and a surface through samples of `curve`, and the steps.
fn check(curve: impl Fn(f64) -> f64, exact: f64, most_steps: usize) {
    let knots: Vec<f64> = grid(0.0, 1.0, 1000).collect();
    let values: Vec<f64> = knots.iter().map(|&x| curve(x)).collect();
    let rows: Vec<f64> = values.iter().flat_map(|&value| [0.0, 2.0 * value]).collect();
    let (line, sheet) = (
        Signal::cubic(&knots, &values).unwrap(),
        Surface::cubic(&knots, &[0.0, 2.0], &rows).unwrap(),
    );
    for (span, sign) in [((0.0, 1.0), 1.0), ((1.0, 0.0), -1.0)] {
        let ivp = || {
            Ivp::new(Swept { line: line.clone(), sheet: sheet.clone() }, span, [span.0, 0.0, 0.0])
                .rtol(1e-8)
        };
        for answer in three_ways(ivp).solutions() {
            answer.final_state()[1..]
                .iter()
                .for_each(|area| assert_near(*area, sign * exact, 3e-7));
            assert!(
                answer.trajectory().is_none_or(|it| it.stats().steps < most_steps),
                "{:?}",
                answer.stats()
            );
        }
    }
}

#[test]
fn a_smooth_curve_takes_few_steps() {
    check(|x| 3.0 - 0.4 * (-12.0 * x).exp(), 3.0 - 0.4 * (1.0 - (-12f64).exp()) / 12.0, 40);
}

#[test]
fn a_low_bump_and_a_single_stray_point_are_found() {
    let area = 0.01 * 0.004 * std::f64::consts::PI.sqrt();
    check(|x| 1.0 + 0.01 * (-((x - 0.613) / 0.004).powi(2)).exp(), 1.0 + area, 200);
    check(|x| if (x - 0.377).abs() < 1e-4 { 1.01 } else { 1.0 }, 1.0 + 1e-5, 200);
}
