//! Each form of equation and of condition in a `Bvp`, and each way to fail.

use crate::published::{Bratu, Dirichlet, check};
use crate::{assert_fails, assert_near};
use iode::{Bvp, ErrorKind, boundary, differentiable, implicit_ode};
use std::f64::consts::PI;

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Mode {
    shape: f64,
    slope: f64,
    value: f64,
}

#[implicit_ode]
fn wire(_t: f64, y: Mode) -> Mode {
    #[output]
    let force = y.value * y.shape;
    Mode { shape: y.slope, slope: -force, value: 0.0 }
}

#[boundary]
fn pinned(a: Mode, b: Mode, #[param] slope: f64) -> [bool; 3] {
    [a.shape == 0.0, b.shape == 0.0, a.slope.powi(3) == slope.powi(3)]
}

#[test]
fn an_eigenvalue_with_a_struct_and_an_output_backward() {
    let guess = |t: f64| Mode { shape: t * (t - 1.0), slope: 2.0 * t - 1.0, value: 5.0 };
    let solution = Bvp::new(Wire, Pinned { slope: PI }, (1.0, 0.0), guess).solve().unwrap();
    let (y, slope) = (solution.at(0.3).unwrap(), solution.slope_at(0.3).unwrap());
    let exact = [-(0.3 * PI).sin(), PI * PI, -PI * (0.3 * PI).cos(), 0.0];
    assert_near(&[y.shape, y.value, slope.shape, solution.final_time()], &exact, 1e-6);
    assert_near(
        &[solution.output("force").unwrap().integral(0.0, 1.0).unwrap()],
        &[-2.0 * PI],
        1e-6,
    );
}

#[test]
fn an_implicit_equation_of_second_order_with_periodic_ends() {
    #[implicit_ode(order = 2)]
    fn ring(t: f64, y: f64, _dy: f64, ddy: f64) -> bool {
        ddy + ddy.powi(3) - y == -2.0 * t.cos() - t.cos().powi(3)
    }
    #[boundary]
    fn closed(a: (f64, f64), b: (f64, f64)) -> [bool; 2] {
        [a.0 == b.0, a.1 == b.1]
    }
    let (y, dy) =
        Bvp::new(Ring, Closed, (0.0, 2.0 * PI), |_| (0.0, 0.0)).solve().unwrap().at(1.0).unwrap();
    assert_near(&[y, dy], &[1f64.cos(), -1f64.sin()], 1e-6);
}

/// `u'' = u`, with the last of three unknowns algebraic, or of index 2, or with all three mixed.
#[implicit_ode]
fn constrained(_t: f64, y: &[f64], z: &[f64], #[param] kind: usize) -> Vec<bool> {
    let mixed = if kind == 2 { z[2] } else { 0.0 };
    let bound = if kind == 0 {
        y[2] + y[2].powi(3) - y[0].powi(3)
    } else if kind == 1 {
        0.0
    } else {
        y[2]
    };
    let pull = if kind == 2 { y[0] + y[2] } else { y[2] };
    vec![z[0] + mixed == y[1], z[1] == pull, bound == y[0]]
}

#[boundary]
fn last_ones(a: &[f64], b: &[f64], #[param] count: usize) -> Vec<bool> {
    (0..count).map(|k| if k == 0 { a[2] == 1.0 } else { b[2] == 0.0 }).collect()
}

#[test]
fn constraints_of_index_one() {
    let solve = |kind, count| {
        Bvp::new(Constrained { kind }, LastOnes { count }, (0.0, 1.0), |_| vec![0.0; 3]).solve()
    };
    for (kind, factor) in [(0, 1.0), (2, 2.0)] {
        for t in [0.0, 0.37, 1.0] {
            let (u, du) = (f64::sinh(1.0 - t) / 1f64.sinh(), -f64::cosh(1.0 - t) / 1f64.sinh());
            assert_near(&solve(kind, 2).unwrap().at(t).unwrap(), &[u, factor * du, u], 1e-6);
        }
    }
    assert_fails(
        solve(0, 3),
        ErrorKind::InvalidInput,
        "number 3, and the differential variables 2",
    );
    assert_fails(solve(0, 4), ErrorKind::InvalidInput, "number 4");
    assert_fails(solve(1, 2), ErrorKind::UnsuitableMethod, "index");
}

#[implicit_ode]
fn rough(t: f64, [y, dy]: [f64; 2], #[param] kind: usize) -> [f64; 2] {
    let pull = match kind {
        0 => {
            if (t - 0.3).powi(2) < 1e-10 {
                1e5
            } else {
                0.0
            }
        }
        1 => 1e4 * (-(1e4 * (t - 0.3)).powi(2)).exp() * 2.0 / PI.sqrt(),
        2 => {
            if y > 0.0 {
                2.0
            } else {
                0.0
            }
        }
        3 => y.abs(),
        4 => 0.75 / t.sqrt(),
        _ => -2.0 * dy / t - y.powi(5),
    };
    [dy, pull]
}

#[test]
fn jumps_pulses_corners_and_singular_ends() {
    let bent = |t: f64| {
        if (t - 0.3).abs() < 1e-5 {
            1e-5 * (1e5 * (t - 0.3) + 1.0).powi(2) / 2.0
        } else {
            2.0 * (t - 0.3).max(0.0)
        }
    };
    check(Rough { kind: 0 }, (0.0, 1.0), bent);
    let smooth = |x: f64| x * (1.0 + iode::special::erf(x)) + (-x * x).exp() / PI.sqrt();
    check(Rough { kind: 1 }, (0.0, 1.0), |t| 1e-4 * smooth(1e4 * (t - 0.3)));
    check(Rough { kind: 2 }, (-1.0, 0.9), |t| t + t.max(0.0).powi(2));
    // The crossing moves further than the edge that causes it.
    check(Rough { kind: 2 }, (-1.0, 1.5), |t| 0.2 * t + t.max(0.0).powi(2));
    check(Rough { kind: 3 }, (-1.0, 1.3), |t| if t > 0.0 { t.sinh() } else { t.sin() });
    check(Rough { kind: 4 }, (0.0, 1.0), |t| t.powf(1.5));

    #[boundary]
    fn star([_, slope]: [f64; 2], [edge, _]: [f64; 2]) -> [bool; 2] {
        [slope == 0.0, edge == 0.75f64.sqrt()]
    }
    let solution = Bvp::new(Rough { kind: 5 }, Star, (0.0, 1.0), |_| [1.0, 0.0]).solve().unwrap();
    assert!(crate::published::error(&solution, 1e-6, &|t| (1.0 + t * t / 3.0).powf(-0.5)) < 1.0);
}

#[test]
fn laplace_by_lines_stays_sparse() {
    #[implicit_ode(order = 2)]
    fn plate(_t: f64, u: &[f64], _du: &[f64]) -> Vec<f64> {
        let n = u.len();
        let beside = |i: usize| {
            (if i > 0 { u[i - 1] } else { 0.0 }) + if i + 1 < n { u[i + 1] } else { 0.0 }
        };
        (0..n).map(|i| ((n + 1) * (n + 1)) as f64 * (2.0 * u[i] - beside(i))).collect()
    }
    #[boundary]
    fn edges(
        (a, _): (&[f64], &[f64]),
        (b, _): (&[f64], &[f64]),
        #[param] top: &[f64],
    ) -> Vec<bool> {
        (0..a.len()).map(|i| a[i] == 0.0).chain((0..a.len()).map(|i| b[i] == top[i])).collect()
    }
    let top = Vec::from_iter((1..20).map(|i| (PI * f64::from(i) / 20.0).sin()));
    let problem =
        Bvp::new(Plate, Edges { top: top.clone() }, (0.0, 1.0), |_| (vec![0.0; 19], vec![0.0; 19]));
    let rate = 40.0 * (PI / 40.0).sin();
    let exact = Vec::from_iter(top.iter().map(|u| u * (0.6 * rate).sinh() / rate.sinh()));
    assert_near(&problem.rtol(1e-4).solve().unwrap().at(0.6).unwrap().0, &exact, 1e-5);
}

#[test]
fn a_failure_says_what_is_likelier_and_keeps_the_iterate() {
    let ends = Dirichlet { values: [0.0; 2] };
    let bratu = |heat, height| Bvp::new(Bratu { heat }, ends, (0.0, 1.0), move |_| [height, 0.0]);
    for heat in [3.52, 10.0] {
        let error = assert_fails(bratu(heat, 0.0).solve(), ErrorKind::NoSolution, "likely none");
        assert_eq!(error.solution().unwrap().final_time(), 1.0);
    }
    assert_fails(bratu(1.0, 1e3).solve(), ErrorKind::NotFinite, "with the guess, equation 2");
    assert_fails(bratu(1.0, f64::NAN).solve(), ErrorKind::InvalidInput, "the guess of `y`");
    assert_fails(bratu(1.0, 0.0).rtol(-1.0).solve(), ErrorKind::InvalidInput, "`rtol`");
    assert_fails(bratu(1.0, 0.0).atol_each([0.0, -1.0]).solve(), ErrorKind::InvalidInput, "`dy`");
    for span in [(1.0, 1.0), (0.0, f64::INFINITY), (f64::NAN, 1.0)] {
        assert_fails(
            Bvp::new(Bratu { heat: 1.0 }, ends, span, |_| [0.0; 2]).solve(),
            ErrorKind::InvalidInput,
            "span",
        );
    }
    let dosed = crate::periodic::Dosed { k: 1.0, times: vec![0.5] };
    assert_fails(
        Bvp::new(dosed, ends, (0.0, 1.0), |_| vec![0.0]).solve(),
        ErrorKind::UnsuitableMethod,
        "#[when]",
    );
    let misfit = Bvp::new(Constrained { kind: 0 }, ends, (0.0, 1.0), |_| vec![0.0; 3]);
    assert_fails(misfit.solve(), ErrorKind::InvalidInput, "length 2");

    #[implicit_ode]
    fn spring(_t: f64, [y, dy]: [f64; 2], #[param] k: f64) -> [f64; 2] {
        [dy, -k * y]
    }
    #[boundary]
    fn slopes(a: [f64; 2], b: [f64; 2]) -> [bool; 2] {
        [a[1] == 0.0, b[1] == 1.0]
    }
    for k in [0.0, PI * PI] {
        assert_fails(
            Bvp::new(Spring { k }, Slopes, (0.0, 1.0), |_| [0.0; 2]).solve(),
            ErrorKind::NoSolution,
            "likely none",
        );
    }
}
