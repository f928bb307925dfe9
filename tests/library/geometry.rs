//! nalgebra's complex numbers, quaternions, rotations and factors, held against nalgebra itself.

use crate::assert_within;
use iode::nalgebra::{
    Complex, ComplexField, DMatrix, DVector, Isometry2, Isometry3, Matrix2, Matrix3, Matrix4,
    Matrix5, Point2, Point3, Quaternion, Rotation2, Rotation3, Translation3, Unit, UnitComplex,
    UnitQuaternion, Vector2, Vector3, Vector5, distance,
};
use iode::{Ivp, implicit_ode, solve_many};
use proptest::prelude::*;

type Triple = [f64; 3];

/// Holds `f` against calling the function, and `f_y` against differences of it, at the origin
/// if that is `smooth`, and at random points.
fn compare(
    function: fn(f64, Triple) -> Triple,
    emitted: fn(Triple) -> (Triple, Matrix3<f64>),
    smooth: bool,
) {
    let check = |y: Triple| {
        let (f, f_y) = emitted(y);
        (0..3).for_each(|i| assert_within(f[i], function(0.0, y)[i], 1e-11));
        for j in 0..3 {
            let at = |step: f64| {
                Vector3::from(function(0.0, (Vector3::from(y) + Vector3::ith(j, step)).into()))
            };
            let slopes = (8.0 * (at(1e-5) - at(-1e-5)) - (at(2e-5) - at(-2e-5))) / 12e-5;
            (0..3).for_each(|i| assert_within(f_y[(i, j)], slopes[i], 1e-6));
        }
        Ok(())
    };
    for near in [0.0, 1e-3, 0.03, 0.11].into_iter().filter(|_| smooth) {
        check([near, -near, 0.5 * near]).unwrap();
    }
    let config =
        ProptestConfig { cases: 50, failure_persistence: None, ..ProptestConfig::default() };
    let seeded = proptest::test_runner::TestRng::deterministic_rng(config.rng_algorithm);
    let mut runner = proptest::test_runner::TestRunner::new_with_rng(config, seeded);
    runner.run(&prop::array::uniform3(-2.0..2.0), check).unwrap();
}

macro_rules! agree {
    ($($test:ident, smooth: $smooth:literal, |$y:tt| $body:block)*) => {$(
        #[test]
        fn $test() {
            #[implicit_ode]
            fn model(_t: f64, $y: [f64; 3]) -> [f64; 3] $body
            compare(model, |y| (Model.f(0.0, y), Model.f_y(0.0, y)), $smooth);
        }
    )*};
}

const GAIN: Complex<f64> = Complex::new(0.5, -1.5);
const UP: Vector3<f64> = Vector3::new(0.1, 0.2, 1.0);

agree! {
    complex_arithmetic, smooth: true, |[a, b, c]| {
        let (u, v) = (Complex::new(a, b), Complex::from_polar(3.0 + c, a));
        let gain: Complex<f64> = GAIN;
        let mut w = u * v - u / v + (-u).conj() * gain + Complex::i() * c + Complex::I * a * Complex::ONE + Complex::ZERO + 2.0 / v - (1.0 - u) / 3.0;
        w += (u + 1.0) * (v - b) + (a + v.inv()) + 0.5 * u.powu(3) + v.powi(-2).scale(b).unscale(2.0);
        w.im *= c;
        let Complex { re, im } = w + Complex::from(a) + Complex::cis(b) + Complex { re: c, im: a };
        [re, im, u.norm_sqr() + v.norm()]
    }
    complex_functions, smooth: false, |[a, b, c]| {
        let u = Complex::new(a, b);
        let w = u.exp() + u.ln() + u.sqrt() + u.powf(c) + u.powc(Complex::new(c, a)) + u.sin() * u.cos();
        let w = w + u.tan() + u.sinh() * u.cosh() + u.tanh() + u.recip() + u.conjugate() + Complex::from_real(c);
        let (radius, phase) = u.to_polar();
        [w.real(), w.imaginary(), radius * phase + u.l1_norm() + u.modulus() * u.argument() + u.modulus_squared()]
    }
    quaternions, smooth: true, |y| {
        let v = Vector3::from(y);
        let (p, q) = (Quaternion::new(3.0, v.x, v.y, v.z), Quaternion::from_parts(v.x, v.cross(&Vector3::y())));
        let mut r = p * q.conjugate() - 0.5 * p.normalize() + p.try_inverse().unwrap() / 2.0;
        r += -p.lerp(&q, v.z).squared().half() + Quaternion::from_imag(v).exp() + Quaternion::identity();
        r.coords.x += r.normalize_mut();
        let sum = r.vector() + r.imag() * r.scalar() + r.coords.xyz() * p.dot(&q);
        [sum.x + r.i * r.w, sum.y + r.j * p.norm(), sum.z + r.k * r[3] * q.norm_squared()]
    }
    unit_quaternions, smooth: true, |[a, b, c]| {
        let (v, up): (_, Vector3<f64>) = (Vector3::new(a, b, c), UP);
        let p = UnitQuaternion::from_euler_angles(a, b, c) * UnitQuaternion::from_axis_angle(&Vector3::y_axis(), c);
        let q = UnitQuaternion::from_quaternion(Quaternion::new(-1.0, a, b, c)) / UnitQuaternion::from_scaled_axis(v);
        let turned = p * up + q.inverse_transform_vector(&v) + p.inverse().to_rotation_matrix() * up;
        let pure = p.into_inner() * q.quaternion() * p.w;
        (turned + q.scaled_axis() + p.rotation_to(&q).scaled_axis() + pure.imag() + (p * Vector3::z_axis()).into_inner()).into()
    }
    angles, smooth: false, |[a, b, c]| {
        let p = UnitQuaternion::new(Vector3::new(a, b, c));
        let (roll, pitch, yaw) = p.nlerp(&UnitQuaternion::identity(), 0.1).euler_angles();
        [roll + p.angle(), pitch + p.to_rotation_matrix().angle(), yaw + Rotation2::new(a).angle()]
    }
    vectors, smooth: false, |[a, b, c]| {
        let (v, mut m) = (Vector3::new(a, b, c), Matrix3::zeros());
        let q = UnitQuaternion::from_rotation_matrix(&Rotation3::new(1.5 * v));
        m.set_column(1, &v.cap_magnitude(2.0));
        m.set_row(2, &v.try_normalize(1.5).unwrap_or(q.imag()).transpose());
        (m.symmetric_part() * v + q.imag() * q.w + Vector3::new(v.amax(), v.amin(), v.angle(&Vector3::x()))).into()
    }
    rotations, smooth: true, |[a, b, c]| {
        let v = Vector3::new(a, b, c);
        let axis = Unit::new_normalize(v + Vector3::repeat(3.0));
        let r = Rotation3::from_euler_angles(a, b, c) * Rotation3::from_axis_angle(&axis, b).inverse() / Rotation3::new(v);
        let flat = Rotation2::new(a) * Rotation2::new(c).transpose() * Vector2::new(1.0, b);
        let m = r * Matrix3::from_diagonal(&v) * r.transpose();
        (r * v + r.inverse_transform_vector(&Vector3::x()) + m * r.matrix().column(1) + flat.push(axis.x * axis[1] * r[(0, 2)]) + *axis).into()
    }
    motions, smooth: true, |[a, b, c]| {
        let (v, mut p) = (Vector3::new(a, b, c), Point3::new(b, c, 4.0));
        p.x += a;
        let m = Isometry3::from_parts(Translation3::new(c, 1.0, a), UnitQuaternion::new(v)) * Isometry3::translation(b, 0.0, 1.0);
        let flat = Isometry2::new(v.xy(), c).inverse() * Isometry2::rotation(a) * Point2::from(v.zx());
        let turn: Rotation3<f64> = m.rotation.into();
        let moved = m * p - m.inverse_transform_point(&(p + v)) + m.inverse() * v + m.translation.vector;
        (moved + flat.coords.push(distance(&p, &Point3::origin())) + turn * (UnitComplex::new(b) * v.yz()).push(a)).into()
    }
    views, smooth: true, |y| {
        let (v, mut m) = (Vector3::from(y), Matrix4::identity());
        m.fixed_view_mut::<3, 3>(0, 1).copy_from(&v.cross_matrix());
        let mut first = m.column_mut(0);
        first += v.push(1.0);
        first[2] *= v.x;
        m.swap_rows(0, 3);
        let blocks = m.fixed_view::<2, 2>(1, 0).kronecker(&Matrix2::new(v.x, 1.0, 2.0, v.y));
        (m.pow(2) * blocks.upper_triangle().column_sum() + m.row_sum().transpose() * v.variance()).xyz().into()
    }
    spectra, smooth: true, |y| {
        let v = Vector3::from(y);
        let m = v * v.transpose() / 4.0 + Matrix3::from_diagonal(&Vector3::new(1.0, 3.0, 6.0));
        [m.symmetric_eigenvalues().max(), m.singular_values()[2], (v.cross_matrix() - m).exp().sum()]
    }
    complex_matrices, smooth: true, |[a, b, c]| {
        let (u, v) = (Complex::new(a, b), Complex::new(c, 1.0));
        let (m, x) = (Matrix2::new(u, v, u * v, 2.0.into()), Vector2::new(v, u.conj()));
        let w = x.dotc(&(m.adjoint() * x)) + m.determinant() + (m * GAIN - m.transpose()).trace();
        [w.re, w.im, x.normalize().dot(&x).re]
    }
    matrices_of_known_size, smooth: true, |y| {
        let mass = DMatrix::from_fn(3, 3, |i, j| (y[i] - y[j]).cos() + if i == j { 2.0 } else { 0.0 });
        let x = mass.lu().solve(&DVector::from_row_slice(&y)).unwrap();
        [x[0], x[1], x[2]]
    }
    pivots, smooth: true, |[a, b, c]| {
        // Its determinant stays away from zero while its first column changes its largest entry.
        let m = Matrix3::new(a, 5.0, b, 4.0 + c, c, 0.0, 3.0 * b, 1.0, 9.0 + a * a);
        let factors = m.lu();
        let x = factors.solve(&m.qr().solve(&Vector3::new(1.0, a, b)).unwrap()).unwrap() + factors.try_inverse().unwrap().column(2);
        (x * factors.determinant() + m.try_inverse().unwrap() * m.full_piv_lu().solve(&x).unwrap() / m.determinant()).into()
    }
    larger_matrices, smooth: true, |[a, b, c]| {
        let m = Matrix5::from_fn(|i, j| if (i + 2) % 5 == j { 9.0 } else { [a, b, c][(i * j) % 3] * 0.5 });
        let four: Matrix4<f64> = m.fixed_view::<4, 4>(0, 0) + Matrix4::identity() * 20.0;
        let x = m.try_inverse().unwrap() * Vector5::repeat(a);
        [x.sum(), m.determinant() / 1e4, four.try_inverse().unwrap().m12 * four.determinant() / 100.0]
    }
    cholesky, smooth: true, |[a, b, c]| {
        let m = Matrix3::new(4.0 + a * a, 77.0, 77.0, a, 5.0, 77.0, b, c, 9.0);
        let factors = m.cholesky().expect("the mass is positive");
        let singular = Matrix2::new(0.0, a, 0.0, b).lu().solve(&Vector2::new(a, b)).map_or(c, |x| x.x);
        let indefinite = if Matrix2::new(1.0, 3.0, 3.0, c).cholesky().is_none() { singular } else { 7.0 };
        let x = factors.solve(&Vector3::new(a, 1.0, c)) + factors.inverse().column(0) + factors.l().row(2).transpose();
        [x.x, x.y + factors.determinant(), x.z + indefinite]
    }
}

#[test]
fn a_change_of_pivot_is_no_switch() {
    #[implicit_ode]
    fn spiral(t: f64, x: Vector2<f64>, #[param] k: f64) -> Vector2<f64> {
        let turn = *Rotation2::new(k * t).matrix();
        turn.lu().solve(&Vector2::x()).unwrap()
    }
    assert!(!Spiral::explain().contains("switch") && !Spiral::explain().contains("corner"));
    let problem = |k| Ivp::new(Spiral { k }, (0.0, 10.0), Vector2::zeros()).rtol(1e-9);
    for (solution, k) in solve_many([1.0, 2.0].map(problem)).into_iter().zip([1.0, 2.0]) {
        assert_within(solution.unwrap().final_state().x, (10.0_f64 * k).sin() / k, 1e-7);
    }
    let by_k = problem(1.0).with_dy_dp().solve().unwrap().dy_dp(10.0).unwrap();
    assert_within(by_k[0], 10.0 * 10.0_f64.cos() - 10.0_f64.sin(), 1e-6);
}

#[test]
fn a_body_turns_and_moves_along_its_own_axis() {
    #[implicit_ode]
    fn turning(t: f64, y: [f64; 6], #[param] tilt: UnitQuaternion<f64>) -> [f64; 6] {
        let q = Quaternion::new(y[0], y[1], y[2], y[3]);
        let dq = q * Quaternion::from_imag(Vector3::z()) * 0.5;
        let velocity = tilt * UnitQuaternion::from_quaternion(q) * Vector3::x();
        [dq.w, dq.i, dq.j, dq.k, velocity.x, velocity.y]
    }
    let tilt = UnitQuaternion::from_euler_angles(1.0, 0.0, 0.0);
    let problem = Ivp::new(Turning { tilt }, (0.0, 2.0), [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let end = problem.rtol(1e-9).solve().unwrap().final_state();
    assert_within(end[4], 2.0_f64.sin(), 1e-7);
    assert_within(end[5], (1.0 - 2.0_f64.cos()) * 1.0_f64.cos(), 1e-7);
}
