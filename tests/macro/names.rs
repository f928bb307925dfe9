//! What the names in an equation stand for: constants, variants, aliases and functions.

#![deny(warnings)]

use iode::nalgebra::{self, Matrix3, Vector3, matrix};
use iode::{Equation, Ivp, Signal, differentiable, implicit_ode};
use kinetics::{FIRST, SECOND};

const GUT: usize = 0;
const BLOOD: usize = GUT + 1;
const COMPARTMENTS: usize = Species::Count as usize;

enum Species {
    Monomer,
    Dimer,
    Count,
}

#[test]
fn constants_and_variants_of_the_same_file_are_indices_like_any_other() {
    #[implicit_ode]
    fn oral(t: f64, y: [f64; 2], #[param] p: [f64; 2]) -> [f64; 2] {
        let mut dy = [0.0; COMPARTMENTS];
        dy[GUT] = -p[GUT] * y[Species::Monomer as usize];
        dy[Species::Dimer as usize] = p[GUT] * y[GUT] - p[BLOOD] * y[BLOOD];
        dy
    }
    assert_eq!(*Oral::STRUCTURE.f_y_pattern, [(0, 0), (1, 0), (1, 1)]);
    assert!(Oral::ON_LANES.is_some_and(|lanes| lanes.residual));
    assert_eq!(Oral { p: [2.0, 0.5] }.f_p(0.0, [3.0, 1.0]), matrix![-3.0, 0.0; 3.0, -1.0]);
}

#[test]
fn constants_of_another_crate_hide_neither_a_constraint_nor_a_parameter() {
    #[implicit_ode]
    fn balance(t: f64, y: [f64; 2], z: [f64; 2], #[param] p: [f64; 2]) -> [bool; 2] {
        [z[FIRST] == -p[FIRST] * y[FIRST], y[FIRST] + y[SECOND] == p[SECOND]]
    }
    assert!(Balance::explain().contains("its structure depends on the index `FIRST`"));
    let problem = Ivp::new(Balance { p: [1.0, 3.0] }, (0.0, 1.0), [1.0, 0.0]).rtol(1e-9);
    let solution = problem.with_dy_dp().solve().unwrap();
    let left = (-1.0_f64).exp();
    assert!((solution.final_state()[1] - 3.0 + left).abs() < 1e-7);
    assert!((solution.dy_dp(1.0).unwrap() - matrix![-left, 0.0; left, 1.0]).norm() < 1e-6);
}

#[test]
fn the_rate_by_a_parameter_has_the_sign_of_the_function_as_written() {
    #[implicit_ode]
    fn both(t: f64, y: [f64; 2], z: [f64; 2], #[param] k: f64, #[param] odd: f64) -> [bool; 2] {
        [z[0] + k * y[0] == 0.0, k * y[1] * std::hint::black_box(odd) == z[1]]
    }
    let by_p = Both { k: 2.0, odd: 1.0 }.f_p(0.0, [3.0, 5.0], [0.0; 2]);
    assert_eq!(by_p.column(0), matrix![3.0; 5.0]);
    assert!(by_p[(1, 1)].is_nan());
}

#[differentiable]
type Real = f64;
#[differentiable]
type Amounts = [Real; COMPARTMENTS];
#[differentiable]
type V3 = Vector3<f64>;

#[test]
fn an_alias_means_the_type_that_it_stands_for() {
    #[implicit_ode]
    fn exchange(t: Real, [a, b]: Amounts, #[param] rate: Real, #[param] field: &V3) -> Amounts {
        let flow = rate * V3::new(a, b, t).cross(field).x;
        [-flow, flow]
    }
    let equation = Exchange { rate: 2.0, field: V3::new(0.0, 0.0, 4.0) };
    assert_eq!(equation.f_y(0.0, [1.0, 3.0]), matrix![0.0, -8.0; 0.0, 8.0]);
    assert_eq!(equation.f_p(0.0, [1.0, 3.0]).row(1), matrix![12.0, 0.0, 0.0, 6.0]);
}

#[test]
fn a_matrix_and_a_nested_array_are_states() {
    #[implicit_ode]
    fn attitude(t: f64, r: Matrix3<f64>, #[param] spin: Vector3<f64>) -> Matrix3<f64> {
        r * spin.cross_matrix()
    }
    /// `P' = -P P`, so the inverse of `P` grows by `t` times the identity.
    #[implicit_ode]
    fn riccati(t: f64, p: [[f64; COMPARTMENTS]; 2]) -> [[f64; COMPARTMENTS]; 2] {
        std::array::from_fn(|i| std::array::from_fn(|j| -p[i][0] * p[0][j] - p[i][1] * p[1][j]))
    }
    let (spin, r) = (Vector3::new(1.0, 2.0, 3.0), Matrix3::from_fn(|i, j| (i + 3 * j) as f64));
    assert_eq!(Attitude { spin }.f(0.0, r), attitude(0.0, r, spin));
    let problem = Ivp::new(Riccati, (0.0, 3.0), [[1.0, 2.0], [0.0, 1.0]]).rtol(1e-9);
    let end = problem.solve().unwrap().final_state();
    for (found, exact) in end.as_flattened().iter().zip([0.25, 0.125, 0.0, 0.25]) {
        assert!((found - exact).abs() < 1e-7, "{end:?}");
    }
}

#[test]
fn a_large_nested_array_keeps_its_loops() {
    #[implicit_ode]
    fn plate(t: f64, u: [[f64; 20]; 12]) -> [[f64; 20]; 12] {
        let mut rate = [[0.0; 20]; 12];
        for i in 1..11 {
            for j in 1..19 {
                rate[i][j] = u[i - 1][j] + u[i + 1][j] + u[i][j - 1] * u[i][j + 1];
            }
        }
        rate
    }
    let u = std::array::from_fn(|i| std::array::from_fn(|j| (i * i + 3 * j) as f64));
    assert!(Plate::explain().contains("not unrolled"));
    assert_eq!(Plate.f(0.0, u), plate(0.0, u));
    assert_eq!(Plate.f_y(0.0, u)[(21, 22)], u[1][0]);
}

macro_rules! mechanism {
    ($equation:ident: $($name:ident)*) => {
        $(
            #[differentiable]
            fn $name(c: f64) -> f64 {
                c * c
            }
        )*

        #[implicit_ode]
        fn $equation(t: f64, c: f64) -> f64 {
            0.0 $(+ $name(c))*
        }
    };
}

mechanism!(namesakes: line column file matrix path cold test);

mechanism! { many:
    a0 a1 a2 a3 a4 a5 a6 a7 a8 a9 b0 b1 b2 b3 b4 b5 b6 b7 b8 b9 c0 c1 c2 c3 c4 c5 c6 c7 c8 c9
    d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 e0 e1 e2 e3 e4 e5 e6 e7 e8 e9 f0 f1 f2 f3 f4 f5 f6 f7 f8 f9
    g0 g1 g2 g3 g4 g5 g6 g7 g8 g9 h0 h1 h2 h3 h4 h5 h6 h7 h8 h9 o0 o1 o2 o3 o4 o5 o6 o7 o8 o9
    j0 j1 j2 j3 j4 j5 j6 j7 j8 j9 k0 k1 k2 k3 k4 k5 k6 k7 k8 k9 l0 l1 l2 l3 l4 l5 l6 l7 l8 l9
    m0 m1 m2 m3 m4 m5 m6 m7 m8 m9 n0 n1 n2 n3 n4 n5 n6 n7 n8 n9
}

#[test]
fn there_may_be_any_number_of_functions_of_any_name() {
    assert_eq!((Many.f_y(0.0, 0.5), Namesakes.f_y(0.0, 0.5)), (140.0, 7.0));
    // The macros of those names stay usable.
    assert_eq!(matrix![f64::from(line!() - line!()), 2.0].sum(), 2.0);
}

mod tank {
    use iode::{Signal, differentiable};

    #[derive(Clone, Debug)]
    pub struct Plant {
        area: f64,
        inflow: Signal,
    }

    pub fn plant(inflow: Signal) -> Plant {
        Plant { area: 2.0, inflow }
    }

    #[differentiable]
    pub fn rise(p: &Plant, t: f64) -> f64 {
        p.inflow.at(t) / p.area
    }
}

#[test]
fn a_signal_in_a_private_field_has_its_spike_found() {
    #[implicit_ode]
    fn filling(t: f64, level: f64, #[param] p: &tank::Plant) -> f64 {
        tank::rise(p, t)
    }
    // The triangle has the area 3.
    let p = tank::plant(Signal::linear(&[50.0, 50.1, 50.2], &[0.0, 30.0, 0.0]).unwrap());
    let end = Ivp::new(Filling { p }, (0.0, 100.0), 0.0).solve().unwrap().final_state();
    assert!((end - 1.5).abs() < 1e-9, "{end}");
}

mod own_types {
    #[derive(Clone, Copy, Debug)]
    struct UnitQuaternion {
        re: f64,
    }

    impl UnitQuaternion {
        const fn new(half: f64) -> Self {
            Self { re: 2.0 * half }
        }

        fn norm(&self) -> f64 {
            self.re + 1.0
        }
    }

    const ONE: UnitQuaternion = UnitQuaternion::new(0.5);

    #[test]
    fn an_unmarked_type_may_have_the_name_of_one_in_the_prelude() {
        #[iode::implicit_ode]
        fn model(t: f64, y: f64, #[param] q: UnitQuaternion) -> f64 {
            let made: UnitQuaternion = UnitQuaternion::new(2.0);
            y * q.norm() * made.norm() + ONE.re * UnitQuaternion { re: 6.0 }.norm()
        }
        assert_eq!(Model { q: ONE }.f(0.0, 1.0), 17.0);
    }
}

/// Its name is that of another constant, which `globbed` imports.
const LAST: usize = 0;

mod globbed {
    use crate::outside::elsewhere::*;

    #[iode::implicit_ode]
    pub fn picked(t: f64, y: [f64; 2]) -> [f64; 2] {
        [y[LAST], Point2::new(1.0, 2.0).sum() * t]
    }
}

#[test]
fn a_glob_may_bring_a_name_that_the_macro_knows() {
    assert_eq!(globbed::Picked.f(1.0, [5.0, 7.0]), [7.0, 3.0]);
    assert_eq!(globbed::picked(1.0, [5.0, 7.0])[LAST], 7.0);
}
