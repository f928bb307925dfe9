//! Consistent starts, branches and folds.

use crate::common::adaptive::*;
use crate::common::exact::{Kwapisz, WolfeExponential};
use crate::common::testset::TRANSAMP;
use crate::common::{assert_near, distance, grid};
use iode::{ErrorKind, Ivp, implicit_ode};

#[implicit_ode(residual)]
fn cubic(_t: f64, y: [f64; 2], z: [f64; 2], #[param] scale: f64) -> [f64; 2] {
    [z[0] + y[1], scale * (y[1].powi(3) + y[1] - 2.0 * y[0])]
}

#[test]
fn algebraic_variables_are_solved_for_at_any_scaling() {
    for (scale, guess) in [(1.0, 5.0), (1e12, 5.0), (1e-12, 5.0), (1.0, -1e30)] {
        for solution in every_way(|| tight(Cubic { scale }, (0.0, 1.0), [1.0, guess]))
            .refused_by(NEED_SLOPES)
            .solutions()
        {
            assert_eq!(solution.states()[0][0], 1.0);
            assert_near(solution.states()[0][1], 1.0, 1e-14);
            solution.assert_slopes(0.0, [-1.0, -0.5], 1e-14);
            assert!(
                distance(&solution.final_state(), &[0.269384904431722, 0.448533068099345]) < 1e-8
            );
        }
    }
}

#[implicit_ode]
fn awkward(_t: f64, [x, v, a, w]: [f64; 4], z: [f64; 4]) -> [bool; 4] {
    [
        z[0] == -x,
        1e-12 * ((v / 0.025).exp() - 1.0) == 1e-3 * x,
        a.atan() == x,
        w.ln() + w.sqrt() == x,
    ]
}

#[test]
fn poor_guesses_are_survived() {
    for guess in [-5.0, 0.0, 12.0, 50.0] {
        let ivp = || Ivp::new(Awkward, (0.0, 0.1), [1.0, guess, guess, guess]);
        for solution in every_way(ivp).refused_by(NEED_SLOPES).solutions() {
            let start = solution.states()[0];
            assert!(
                distance(&start, &[1.0, 0.025 * 1e9f64.ln_1p(), 1f64.tan(), 1.0]) < 1e-13,
                "{start:?}"
            );
        }
    }
}

#[implicit_ode(residual)]
fn impossible(_t: f64, y: f64, z: f64) -> f64 {
    z * z + y * y + 1.0
}

#[test]
fn no_solution_is_an_error_with_the_residual() {
    for error in errors(ErrorKind::Inconsistent, || tight(Impossible, (0.0, 1.0), 0.0)) {
        let text = error.to_string();
        assert!(
            text.starts_with("no consistent initial value at t = 0: ")
                && text.contains("keeps a residual of 1;"),
            "{text}"
        );
    }
}

#[test]
fn a_singular_mass_matrix_keeps_its_charges() {
    // The same voltages across the capacitors as in the consistent state, but shifted in pairs.
    let start = [0.3, 3.3, 3.0, 5.0, 2.0, 3.0, 8.0, 2.0];
    for solution in every_way(|| tight(TRANSAMP.equation, (0.0, 1e-4), start))
        .refused_by(NEED_SLOPES)
        .solutions()
    {
        assert!(distance(&solution.states()[0], &TRANSAMP.start) < 1e-12);
    }
}

#[implicit_ode(residual)]
fn two_slopes(_t: f64, y: f64, z: f64) -> f64 {
    z * z - z * y - 2.0 * y * y
}

#[test]
fn the_guess_picks_the_nearest_slope() {
    for (guess, slope) in [(1.5, 2.0), (0.0, -1.0), (0.51, 2.0), (-1e6, -1.0)] {
        for solution in every_way(|| tight(TwoSlopes, (0.0, 1.0), 1.0).slope(guess))
            .refused_by(NEED_EXPLICIT)
            .solutions()
        {
            solution.assert_slope(0.0, slope, 1e-14);
            assert_near(solution.final_state(), slope.exp(), 1e-7);
        }
    }
    let at_the_ridge = || tight(TwoSlopes, (0.0, 1.0), 1.0).slope(0.5);
    for solution in every_way(at_the_ridge).refused_by(NEED_EXPLICIT).solutions() {
        solution.assert_slope(0.0, if solution.final_state() > 1.0 { 2.0 } else { -1.0 }, 1e-14);
        assert_near((solution.final_state().ln() - 0.5).abs(), 1.5, 1e-7);
    }
    // Plain Newton would go from 0.6 to -1.
    let wolfe = || tight(WolfeExponential, (0.0, 0.01), 1.0).slope(0.6);
    for solution in every_way(wolfe).refused_by(NEED_EXPLICIT).solutions() {
        solution.assert_slope(0.0, 1.0, 1e-14);
        assert_near(solution.final_state(), 0.01f64.exp(), 1e-9);
    }
}

#[test]
fn without_a_guess_one_slope_is_taken_and_several_are_listed() {
    for solution in
        every_way(|| tight(Kwapisz, (1.0, 2.0), 0.0)).refused_by(NEED_EXPLICIT).solutions()
    {
        solution.assert_slope(1.0, 1.0, 1e-14);
        assert_near(solution.final_state(), 2f64.ln(), 1e-8);
    }
    for error in errors(ErrorKind::AmbiguousSlope, || tight(WolfeExponential, (0.0, 1.0), 1.0)) {
        assert_eq!(
            error.to_string(),
            "several slopes at t = 0: the equation is satisfied by -1, 0, 1; choose one with `.slope(..)`"
        );
    }
}

#[implicit_ode]
fn impasse(_t: f64, [drive, x]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == -1.0, x.powi(3) - 3.0 * x == drive]
}

#[implicit_ode(residual)]
fn envelope(_t: f64, y: f64, z: f64) -> f64 {
    z * z + y - 1.0
}

#[test]
fn folds_are_reported_where_they_are() {
    for error in every_way(|| tight(Impasse, (0.0, 5.0), [2.0, 2.0]))
        .refused_by(NEED_SLOPES)
        .errors(ErrorKind::SingularPoint)
    {
        let so_far = error.solution().unwrap();
        if let Some(so_far) = error.trajectory() {
            assert_near(so_far.at(2.0).unwrap()[1], 3f64.sqrt(), 1e-8);
        }
        assert_near(so_far.final_time(), 4.0, 1e-6);
        assert!(distance(&so_far.final_state(), &[-2.0, 1.0]) < 1e-3);
        assert!(
            error.to_string().contains(
                "equation 2 (`x.powi(3) - 3.0 * x == drive`) stops determining `x` where"
            ),
            "{error}"
        );
    }
    for error in every_way(|| tight(Envelope, (0.0, 5.0), 0.0).slope(1.0))
        .refused_by(NEED_EXPLICIT)
        .errors(ErrorKind::SingularPoint)
    {
        if let Some(so_far) = error.trajectory() {
            assert_near(so_far.at(1.0).unwrap()[0], 0.75, 1e-8);
        }
        assert_near(error.time().unwrap(), 2.0, 1e-4);
    }
    for (slope, end) in [(0.0, 0.082930), (-1.0, 0.076452)] {
        for error in every_way(|| tight(WolfeExponential, (0.0, 1.0), 1.0).slope(slope))
            .refused_by(NEED_EXPLICIT)
            .errors(ErrorKind::SingularPoint)
        {
            assert_near(error.time().unwrap(), end, 1e-6);
        }
    }
    for rtol in [0.1, 1e-2, 1e-3, 1e-6] {
        for error in every_way(|| Ivp::new(Impasse, (0.0, 5.0), [2.0, 2.0]).rtol(rtol))
            .refused_by(NEED_SLOPES)
            .errors(ErrorKind::SingularPoint)
        {
            assert_near(error.time().unwrap(), 4.0, 10.0 * rtol);
        }
    }
}

#[implicit_ode]
fn fast_output(_t: f64, [clock, output]: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == 1.0, output == (20.0 * clock).sin()]
}

#[test]
fn algebraic_variables_are_right_between_the_steps() {
    for solution in
        every_way(|| tight(FastOutput, (0.0, 1.0), [0.0, 0.0])).refused_by(NEED_SLOPES).solutions()
    {
        for t in grid(0.0, 1.0, 1000) {
            assert_near(solution.at(t).unwrap()[1], (20.0 * t).sin(), 1e-8);
        }
    }
}

#[implicit_ode]
fn sharp_bend(_t: f64, [x, h]: [f64; 2], z: [f64; 2], #[param] gap: f64) -> [bool; 2] {
    [z[0] == 1.0, h * (h + x) == gap]
}

#[test]
fn a_sharp_bend_beside_another_branch_is_no_fold() {
    for (gap, rtol) in [(1e-8, 1e-6), (1e-4, 1e-3)] {
        for solution in every_way(|| {
            Ivp::new(SharpBend { gap }, (0.0, 20.0), [-10.0, 10.0]).rtol(rtol).atol(1e-16)
        })
        .refused_by(NEED_SLOPES)
        .solutions()
        {
            assert_near(
                solution.final_state()[1],
                2.0 * gap / (10.0 + (100.0 + 4.0 * gap).sqrt()),
                10.0 * rtol * gap,
            );
        }
    }
}
