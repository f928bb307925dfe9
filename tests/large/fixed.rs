//! Arrays whose size the macro cannot see or will not unroll, and what is found out at run time.
#![allow(clippy::needless_range_loop, reason = "equations are written as on paper")]

use crate::common::{assert_near, distance};
use crate::oracle::{assert_same, irregular, jacobian, rate};
use crate::solves::{Elements, Heat, MeanField};
use iode::__private::{Arguments, Form, Model, Prepared};
use iode::nalgebra::{DMatrix, SMatrix};
use iode::{Crossing, Equation, Ivp, implicit_ode};
use std::ops::ControlFlow;

const N: usize = 12;
const RATES: [f64; N] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0];

#[implicit_ode]
fn named(t: f64, mut y: [f64; N], z: [f64; N], #[param] k: [f64; N]) -> [bool; N] {
    let before = y;
    for (i, rate) in RATES.iter().enumerate() {
        y[i] *= rate * before[(i + 1) % N];
    }
    let halves: [f64; N / 2] = std::array::from_fn(|i| y[2 * i] + t * y[2 * i + 1]);
    let cubes = z.map(|z| z * z * z);
    std::array::from_fn(|i| k[i] * z[i] + cubes[N - 1 - i] == halves[i / 2])
}

#[test]
fn an_outside_constant() {
    let function = |t: f64, y: &[f64], z: &[f64]| -> Vec<f64> {
        let product = |i: usize| RATES[i] * y[(i + 1) % N] * y[i];
        let right = |i: usize| product(i) + t * product(i + 1);
        (0..N).map(|i| RATES[i] * z[i] + z[N - 1 - i].powi(3) - right(i / 2 * 2)).collect()
    };
    let [y, z] = [0.1, 0.7].map(|seed| <[f64; N]>::try_from(irregular(N, seed)).unwrap());
    let it = Named { k: RATES };
    let (f_y, f_z): (SMatrix<f64, N, N>, _) = (it.f_y(0.4, y, z), it.f_z(0.4, y, z));
    assert_same(&it.f(0.4, y, z), &function(0.4, &y, &z), 1e-14);
    assert_same(f_y.as_slice(), jacobian(|y| function(0.4, y, &z), &y).as_slice(), 1e-9);
    assert_same(f_z.as_slice(), jacobian(|z| function(0.4, &y, z), &z).as_slice(), 1e-9);
    let g = it.g(0.4, y, z);
    let moved =
        |x: [f64; N], by: [f64; N], h: f64| (0..N).map(|i| x[i] + h * by[i]).collect::<Vec<_>>();
    assert_same(&rate(|h| function(0.4 + h, &moved(y, z, h), &moved(z, g, h))), &[0.0; N], 1e-8);
}

#[implicit_ode]
fn decay<const M: usize>(t: f64, y: [f64; M], #[param] k: f64) -> [f64; M] {
    y.map(|y| -k * y)
}

#[implicit_ode]
fn conveyor(t: f64, y: [f64; 5000]) -> [f64; 5000] {
    let mut out = [1.0; 5000];
    for i in 1..5000 {
        out[i] = y[i - 1] - y[i] + 1.0;
    }
    out
}

#[test]
fn large_arrays_fit_a_small_stack() {
    fn generic() {
        let solution =
            Ivp::new(Decay { k: 2.0 }, (0.0, 0.1), [1.0; 40_000]).save_final().solve().unwrap();
        assert_near(solution.states()[0][39_999], (-0.2_f64).exp(), 1e-6);
    }
    fn with_every_setting() {
        let solution = Ivp::new(Conveyor, (0.0, 1.0), [0.0; 5000])
            .slope([1.0; 5000])
            .atol_each([1e-9; 5000])
            .reset_when(Crossing::Rising, |_, y| y[77] - 0.75, |_, y| y.fill(0.0))
            .on_step(|_, _| ControlFlow::Continue(()))
            .solve()
            .unwrap();
        assert!(distance(&solution.at(0.5).unwrap(), &[0.5; 5000]) < 1e-9);
        assert!(distance(&solution.final_state(), &[0.25; 5000]) < 1e-9);
    }
    for solve in [generic, with_every_setting] {
        std::thread::Builder::new().stack_size(1 << 20).spawn(solve).unwrap().join().unwrap();
    }
    assert_eq!(Decay { k: 2.0 }.f_y(0.0, [1.0; 3]), DMatrix::from_diagonal_element(3, 3, -2.0));
}

#[implicit_ode]
fn series(t: f64, y: f64, #[param] terms: u32) -> f64 {
    -(1..=terms).map(|k| y / f64::from(k * (k + 1))).sum::<f64>()
}

#[implicit_ode]
fn long_loop(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
    [v, (0..1_000_000).fold(0.0, |force, _| force - 1e-6 * x)]
}

#[test]
fn small_states_with_long_loops() {
    let solution = Ivp::new(Series { terms: 99 }, (0.0, 1.0), 1.0).solve().unwrap();
    assert_near(solution.final_state(), (-0.99_f64).exp(), 1e-6);
    assert_near(LongLoop.f_y(0.0, [1.0, 0.0])[(1, 0)], -1.0, 1e-9);
}

#[implicit_ode(residual)]
fn disguised(t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
    let mut out = z.to_vec();
    for i in 0..y.len() {
        out[i] = if i % 3 == 0 { t * y[i] - out[i] } else { out[i] - y[i - 1] * y[i] };
    }
    out
}

fn prepared<E: Equation>(equation: E, n: usize) -> E::Prepared {
    E::Prepared::new(equation, n).unwrap()
}

#[test]
fn facts_are_found_when_solving() {
    let flags = |it: &iode::__private::Structure| {
        (it.form, it.constant_f_z, it.constant_jacobians, it.f_y_pattern.len())
    };
    assert_eq!(flags(prepared(Heat, 10).structure()), (Form::Explicit, true, true, 28));
    assert_eq!(flags(prepared(Elements, 10).structure()), (Form::Residual, true, true, 30));
    assert_eq!(
        flags(prepared(MeanField { k: 1.0 }, 50).structure()),
        (Form::Explicit, true, true, 2500)
    );
    assert_eq!(
        flags(prepared(MeanField { k: 1.0 }, 5000).structure()),
        (Form::Explicit, true, true, 5000)
    );

    let model = prepared(Disguised, 2);
    assert_eq!(flags(model.structure()), (Form::Explicit, true, false, 3));
    let at = Arguments { t: 2.0, y: &[3.0, 5.0], z: &[1.0, 1.0], modes: &[] };
    let (mut rows, mut f_y, mut f_z) = ([0.0; 2], [0.0; 3], [0.0; 2]);
    model.residual(at, &mut rows);
    model.jacobians(at, &mut f_y, &mut f_z);
    assert_eq!((rows, f_y, f_z), ([5.0, 14.0], [2.0, 5.0, 3.0], [-1.0; 2]));
}
