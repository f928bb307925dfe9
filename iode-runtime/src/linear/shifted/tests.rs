//! Planned factors, judged by the residuals of their solutions.

use super::planned::Factored;
use super::*;
use crate::linear::Stack;
use crate::linear::sparse::tests::Random;
use crate::linear::storage::Inline;
use crate::numeric::lanes::{Baseline, with_best_simd};
use crate::structure::{Form, Names};
use nalgebra::Complex;
use std::borrow::Cow::Borrowed;

const N: usize = 5;
const SHIFTS: Octet = Octet([8.0, 7.0, 4.0, 8.0, 0.0, 3.0, 10.0, 0.0]);

const fn structure(
    [f_y, f_z]: [&'static [(usize, usize)]; 2],
    [c, d]: [&'static [usize]; 2],
) -> Structure {
    Structure {
        form: Form::Residual,
        second_order: false,
        autonomous: true,
        time: "t",
        linear_in_z: true,
        constant_f_z: false,
        constant_jacobians: false,
        approximate_f_y: false,
        outputs: &[],
        outputs_read_slope: false,
        border_pattern: std::borrow::Cow::Borrowed(&[]),
        f_y_pattern: Borrowed(f_y),
        f_z_pattern: Borrowed(f_z),
        variables: Names::Listed(&[""; N]),
        equations: Names::Listed(&[""; N]),
        equation_offsets: Borrowed(c),
        variable_offsets: Borrowed(d),
        variable_indices: Borrowed(&[1; N]),
        beyond_index_three: None,
        irreducible: None,
        switches: Borrowed(&[]),
    }
}

/// The first row and column are full, so taking them first would fill everything.
const ARROW: &Structure = &structure(
    [
        &[(0, 1), (0, 2), (0, 3), (0, 4), (1, 0), (2, 0), (3, 0), (4, 0)],
        &[(0, 0), (1, 1), (2, 2), (3, 3), (4, 4)],
    ],
    [&[0; N], &[1; N]],
);

/// A pendulum in `x, y, u, v, lambda`, with its constraint written first.
const PENDULUM: &Structure = &structure(
    [
        &[(0, 0), (0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (4, 1), (4, 4)],
        &[(1, 0), (2, 1), (3, 2), (4, 3)],
    ],
    [&[2, 1, 1, 0, 0], &[2, 2, 1, 1, 0]],
);

struct Arrow;
struct Pendulum;

impl KnownPattern for Arrow {
    const PIVOTS: &'static Pivots = &Pivots::of(ARROW);
}

impl KnownPattern for Pendulum {
    const PIVOTS: &'static Pivots = &Pivots::of(PENDULUM);
}

/// Solves with random entries, each in turn made tiny, and counts how often the plan held.
fn count_planned<P: KnownPattern, V: Simd>(simd: V, structure: &Structure) -> usize {
    let (mut random, mut factors, mut planned) =
        (Random(7), Planned::<N, Inline>::new(structure), 0);
    for round in 0..120 {
        let mut of = Jacobians::<Stack<N>>::new(structure);
        of.f_y.iter_mut().chain(&mut *of.f_z).for_each(|value| *value = random.value());
        match round % 24 {
            entry @ 0..2 => of.f_y[entry] *= 1e-13,
            entry @ 2..4 => of.f_z[entry] *= 1e-13,
            _ => {}
        }
        assert!(factors.factor::<P, V>(simd, structure, &of, (SHIFTS, 4)));
        planned += usize::from(matches!(factors.0, Factored::AsPlanned(_)));
        let mut x = Stack::<N>::array(N, Octet::ZERO);
        x.iter_mut().for_each(|x| x.fill_with(|| random.value()));
        let right_side = x.clone();
        factors.solve::<P, V>(simd, &mut x);
        for k in 0..4 {
            let lane = |lanes: &Octet| Complex::new(lanes[k], lanes[4 + k]);
            let mut residual: Vec<_> = right_side.iter().map(lane).collect();
            of.y_entries(structure).for_each(|(i, j, a)| residual[i] -= lane(&x[j]) * a);
            of.z_entries(structure)
                .for_each(|(i, j, b)| residual[i] -= lane(&x[j]) * lane(&SHIFTS) * b);
            let size: f64 = x.iter().map(|x| lane(x).l1_norm()).sum();
            assert!(residual.iter().all(|r| r.l1_norm() < 1e-8 * size), "round {round}");
        }
    }
    planned
}

#[test]
fn solutions_are_right_whether_or_not_the_plan_holds() {
    let counts = [
        count_planned::<Arrow, _>(Baseline, ARROW),
        count_planned::<Pendulum, _>(Baseline, PENDULUM),
        with_best_simd!(simd, a = ARROW, _b = () => count_planned::<Arrow, _>(simd, a)),
        with_best_simd!(simd, a = PENDULUM, _b = () => count_planned::<Pendulum, _>(simd, a)),
    ];
    assert!(counts.iter().all(|count| (100..120).contains(count)), "{counts:?}");
}

#[test]
fn an_arrow_gets_no_fill() {
    let Pivots { left, right, .. } = Arrow::PIVOTS;
    assert_eq!(left.iter().chain(right).map(|mask| mask.count_ones()).sum::<u32>(), 8);
}

#[test]
fn a_singular_matrix_is_refused() {
    let (of, mut factors) = (Jacobians::new(ARROW), Planned::<N, Inline>::new(ARROW));
    assert!(!factors.factor::<Arrow, _>(Baseline, ARROW, &of, (SHIFTS, 4)));
}
