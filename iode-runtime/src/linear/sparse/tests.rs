//! Each kind of factors against nalgebra's dense LU, on seeded random matrices.

use super::*;
use crate::linear::ComplexLanes;
use crate::structure::{Form, Names};
use nalgebra::{Complex, DMatrix, DVector};

pub type Pattern = Vec<(usize, usize)>;

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, n: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % n
    }

    /// Between -1 and 1.
    pub fn value(&mut self) -> f64 {
        (self.below(1 << 20) as f64 + 0.5) / f64::from(1 << 19) - 1.0
    }

    pub fn shuffled(&mut self, n: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..n).collect();
        (1..n).for_each(|k| order.swap(k, self.below(k + 1)));
        order
    }
}

fn structure(n: usize, f_y: Pattern, f_z: Pattern) -> Structure {
    let tidy = |mut pattern: Pattern| {
        pattern.sort_unstable();
        pattern.dedup();
        pattern.into()
    };
    let names = Names::Numbered(n, |position, _| position.to_string());
    Structure {
        form: Form::Residual,
        second_order: false,
        autonomous: true,
        linear_in_z: true,
        constant_f_z: false,
        constant_jacobians: false,
        approximate_f_y: false,
        outputs: &[],
        outputs_read_slope: false,
        f_y_pattern: tidy(f_y),
        border_pattern: Vec::new().into(),
        f_z_pattern: tidy(f_z),
        time: "t",
        variables: names,
        equations: names,
        equation_offsets: vec![0; n].into(),
        variable_offsets: vec![1; n].into(),
        variable_indices: vec![1; n].into(),
        beyond_index_three: None,
        irreducible: None,
        switches: Vec::new().into(),
    }
}

fn diagonal(n: usize) -> Pattern {
    (0..n).map(|i| (i, i)).collect()
}

fn banded(n: usize, width: usize) -> Pattern {
    (0..n)
        .flat_map(|i| (i.saturating_sub(width)..n.min(i + width + 1)).map(move |j| (i, j)))
        .collect()
}

fn ring(n: usize) -> Pattern {
    (0..n).flat_map(|i| [(i, (i + n - 1) % n), (i, i), (i, (i + 1) % n)]).collect()
}

pub fn torus(side: usize) -> Pattern {
    let along = |k: usize, (a, b): (usize, usize)| {
        [(k * side + a, k * side + b), (a * side + k, b * side + k)]
    };
    (0..side).flat_map(|k| ring(side).into_iter().flat_map(move |pair| along(k, pair))).collect()
}

fn bordered(n: usize) -> Pattern {
    banded(n, 1).into_iter().chain((0..n).flat_map(|i| [(0, i), (i, n / 2)])).collect()
}

fn random_values(structure: &Structure, random: &mut Random) -> Jacobians<Heap> {
    let mut jacobians = Jacobians::<Heap>::new(structure);
    jacobians.f_y.iter_mut().chain(&mut jacobians.f_z).for_each(|value| *value = random.value());
    jacobians
}

fn kind<T: Scalar>(lu: &HeapLu<T>) -> &'static str {
    match lu.state.as_ref().unwrap().1 {
        Kernel::Dense(_) => "dense",
        Kernel::Band(_) => "band",
        Kernel::Frontal(_) => "frontal",
        Kernel::Singular => "singular",
    }
}

/// Factors with a leading, a middling and a vanishing `F_z`, so that the pivots keep changing.
fn check(structure: &Structure, random: &mut Random) -> &'static str {
    let n = structure.variables.len();
    let mut real = HeapLu::<f64>::new(structure, Terms::All);
    let mut complex = HeapLu::<ComplexLanes<2>>::new(structure, Terms::All);
    for b in [1e3, 1.0, 1e-7, -1e3] {
        let jacobians = random_values(structure, random);
        let matrix = |b: Complex<f64>| {
            let mut matrix = DMatrix::<Complex<f64>>::zeros(n, n);
            jacobians.y_entries(structure).for_each(|(i, j, value)| matrix[(i, j)] += value);
            jacobians.z_entries(structure).for_each(|(i, j, value)| matrix[(i, j)] += b * value);
            matrix
        };
        let right: Vec<f64> = (0..n).map(|_| random.value()).collect();
        let assert_solves = |b, x: Vec<Complex<f64>>| {
            let (matrix, x) = (matrix(b), DVector::from_vec(x));
            let defect = &matrix * &x - DVector::from_fn(n, |i, _| Complex::from(right[i]));
            let error = defect.norm() / (matrix.norm() * x.norm());
            assert!(error < 1e-13, "backward error {error:e} at size {n}");
        };

        assert!(real.factor(structure, &jacobians, 1.0, b));
        let mut x = right.clone();
        real.solve(&mut x);
        assert_solves(b.into(), x.into_iter().map(Complex::from).collect());
        let mut determinant = 1.0;
        let odd = real.visit_inverse_pivots(|inverse| determinant /= inverse);
        let expected = matrix(b.into()).map(|value| value.re).determinant();
        let ratio = if odd { -determinant } else { determinant } / expected;
        assert!((ratio - 1.0).abs() < 1e-3, "the determinant is off by {ratio}");

        let shifts = ComplexLanes { re: [b, 0.6 * b], im: [0.0, 0.9 * b] };
        assert!(complex.factor(structure, &jacobians, ComplexLanes::real(1.0), shifts));
        let mut x: Vec<_> = right.iter().map(|&value| ComplexLanes::real(value)).collect();
        complex.solve(&mut x);
        for lane in 0..2 {
            let of = |x: &ComplexLanes<2>| Complex::new(x.re[lane], x.im[lane]);
            assert_solves(of(&shifts), x.iter().map(of).collect());
        }
    }
    kind(&real)
}

#[test]
fn each_pattern_gets_its_kind_of_factors_and_they_are_right() {
    let random = &mut Random(1);
    let mut cases =
        vec![(6, ring(6), "dense"), (20, banded(20, 19), "dense"), (40, ring(40), "band")];
    cases.extend([0, 1, 2, 3, 4, 6].map(|width| (50, banded(50, width), "band")));
    cases.extend([(64, torus(8), "frontal"), (60, bordered(60), "frontal")]);
    cases.push((50, banded(50, 49), "frontal"));
    for (n, pattern, expected) in cases {
        assert_eq!(check(&structure(n, pattern.clone(), diagonal(n)), random), expected);
        // Equations and unknowns in any order.
        let (rows, columns) = (random.shuffled(n), random.shuffled(n));
        let moved =
            |pattern: Pattern| pattern.iter().map(|&(i, j)| (rows[i], columns[j])).collect();
        check(&structure(n, moved(pattern), moved(diagonal(n))), random);
    }
}

#[test]
fn random_patterns_with_gaps_in_the_diagonal() {
    for seed in 0..60 {
        let random = &mut Random(seed);
        let n = 9 + random.below(40);
        let mut f_y: Pattern = random.shuffled(n).into_iter().enumerate().collect();
        f_y.extend((0..random.below(4 * n)).map(|_| (random.below(n), random.below(n))));
        let f_z = (0..random.below(n)).map(|_| (random.below(n), random.below(n))).collect();
        check(&structure(n, f_y, f_z), random);
    }
}

#[test]
fn a_border_is_eliminated_from_products_and_solves() {
    // The first sum reads all, the second the first and a half, and all rows read both.
    let (n, random) = (200, &mut Random(5));
    let mut border: Pattern = (0..n).flat_map(|i| [(i, n), (i, n + 1)]).collect();
    border.extend((0..=n).map(|j| (n, j)).chain((n / 2..n + 2).map(|j| (n + 1, j))));
    let structure =
        &Structure { border_pattern: border.into(), ..structure(n, ring(n), diagonal(n)) };
    let mut jacobians = random_values(structure, random);
    let mut whole = DMatrix::zeros(n + 2, n + 2);
    let pattern = structure.f_y_pattern.iter().chain(&*structure.border_pattern);
    for (&(i, j), value) in pattern.zip(&mut jacobians.f_y) {
        *value = if i == j && i >= n { -1.0 } else { *value };
        whole[(i, j)] = *value;
    }
    let corner = whole.view((n, n), (2, 2)).try_inverse().unwrap();
    let through_sums = -whole.view((0, n), (n, 2)) * corner * whole.view((n, 0), (2, n));
    let right = DVector::from_fn(n, |_, _| random.value());
    let mut product = DVector::zeros(n);
    let (x, sums) = (right.as_slice(), &mut [0.0; 2]);
    jacobians.sums_along(structure, x, sums);
    jacobians.add_through_sums(structure, sums, 1.0, product.as_mut_slice());
    assert!((product - &through_sums * &right).norm() < 1e-11);

    let f_y = (whole.view((0, 0), (n, n)) + through_sums).map(Complex::from);
    let f_z = DVector::from_vec(jacobians.f_z.clone()).map(Complex::from);
    let assert_solves = |b: Complex<f64>, x: DVector<Complex<f64>>| {
        let defect = &f_y * &x + f_z.component_mul(&x) * b - right.map(Complex::from);
        assert!(defect.norm() < 1e-13 * (f_y.norm() + b.norm()) * x.norm());
    };
    for b in [1e3, 1.0, 1e-7] {
        let (mut real, mut x) = (HeapLu::<f64>::new(structure, Terms::All), right.clone());
        assert!(real.factor(structure, &jacobians, 1.0, b));
        real.solve(x.as_mut_slice());
        assert_solves(b.into(), x.map(Complex::from));

        let mut complex = HeapLu::<ComplexLanes<1>>::new(structure, Terms::All);
        let shift = ComplexLanes { re: [b], im: [b] };
        assert!(complex.factor(structure, &jacobians, ComplexLanes::real(1.0), shift));
        let mut x: Vec<_> = right.iter().map(|&value| ComplexLanes::real(value)).collect();
        complex.solve(&mut x);
        let x = DVector::from_fn(n, |i, _| Complex::new(x[i].re[0], x[i].im[0]));
        assert_solves(Complex::new(b, b), x);
    }
    // A part of the Jacobians has no border.
    let (mut mass, mut x) = (HeapLu::<f64>::new(structure, Terms::Slopes), jacobians.f_z.clone());
    assert!(mass.factor(structure, &jacobians, 0.0, 1.0));
    mass.solve(&mut x);
    assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-15));
}

#[test]
fn a_singular_or_infinite_matrix_is_refused_and_the_next_is_not() {
    for (n, pattern) in [(40, banded(40, 2)), (40, ring(40)), (81, torus(9))] {
        let structure = structure(n, pattern, Vec::new());
        let mut lu = HeapLu::<f64>::new(&structure, Terms::All);
        type Spoil = fn(usize, usize) -> Option<f64>;
        let spoilers: [Spoil; 4] = [
            |i, _| (i == 7).then_some(0.0),
            |_, j| (j == 7).then_some(0.0),
            |i, j| (i == 7 && j == 8).then_some(f64::NAN),
            |i, j| (i == 8 && j == 7).then_some(f64::INFINITY),
        ];
        for spoil in spoilers {
            let mut jacobians = random_values(&structure, &mut Random(2));
            assert!(lu.factor(&structure, &jacobians, 1.0, 0.0));
            for (value, &(i, j)) in jacobians.f_y.iter_mut().zip(&*structure.f_y_pattern) {
                *value = spoil(i, j).unwrap_or(*value);
            }
            assert!(!lu.factor(&structure, &jacobians, 1.0, 0.0));
        }
    }
    let gap =
        structure(40, ring(40).into_iter().filter(|entry| entry.1 != 3).collect(), Vec::new());
    let mut lu = HeapLu::<f64>::new(&gap, Terms::All);
    assert!(!lu.factor(&gap, &random_values(&gap, &mut Random(3)), 1.0, 0.0));
    assert_eq!(kind(&lu), "singular");
}

#[test]
fn a_part_has_a_plan_of_its_own_and_follows_its_values() {
    let structure = structure(144, torus(12), diagonal(144));
    let (mut lu, random) = (HeapLu::<f64>::new(&structure, Terms::Slopes), &mut Random(4));
    let (first, second) = (random_values(&structure, random), random_values(&structure, random));
    for (jacobians, b) in [(&first, 1.0), (&first, 1.0), (&first, 2.0), (&second, 2.0)] {
        assert!(lu.factor(&structure, jacobians, 0.0, b));
        let mut x = jacobians.f_z.clone();
        lu.solve(&mut x);
        assert!(x.iter().all(|x| (x * b - 1.0).abs() < 1e-15));
    }
    assert_eq!(kind(&lu), "band");
}

/// The numbers that the factors hold for each unknown, with the pivots put off as they really are.
fn fill(n: usize, pattern: Pattern, value: impl Fn(usize, usize) -> f64) -> f64 {
    let structure = structure(n, pattern, Vec::new());
    let mut jacobians = Jacobians::<Heap>::new(&structure);
    jacobians.f_y = structure.f_y_pattern.iter().map(|&(i, j)| value(i, j)).collect();
    let mut lu = HeapLu::<f64>::new(&structure, Terms::All);
    assert!(lu.factor(&structure, &jacobians, 1.0, 0.0));
    let Some((_, Kernel::Frontal(frontal))) = &lu.state else { panic!("{}", kind(&lu)) };
    frontal.stored() as f64 / n as f64
}

#[test]
fn fill_stays_near_linear() {
    // Nested dissection of a k by k mesh fills 15.5 log2 k for each unknown (George, 1973).
    assert!(fill(1024, torus(32), |i, j| if i == j { 4.1 } else { -1.0 }) < 15.5 * 5.0);
    // A dense row and column, both far larger than the rest.
    let value = |i, j| {
        if i == 0 || j == 500 {
            1e6
        } else if i == j {
            2.5
        } else {
            -1.0
        }
    };
    assert!(fill(1000, bordered(1000), value) < 14.0);
    // No pivot on the diagonal is any good.
    let skew = |i: usize, j: usize| {
        if i == j {
            1e-9
        } else if i < j {
            1.0
        } else {
            -1.0
        }
    };
    assert!(fill(1024, torus(32), skew) < 2.0 * 15.5 * 5.0);
}
