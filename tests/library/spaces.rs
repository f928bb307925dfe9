//! States that are complex matrices or nalgebra's `DVector`, held against exact solutions.

use crate::assert_within;
use iode::nalgebra::{Complex, DMatrix, DVector, Matrix2};
use iode::{Ivp, differentiable, implicit_ode};

#[differentiable]
type Operator = Matrix2<Complex<f64>>;

#[test]
fn a_driven_atom_settles() {
    #[implicit_ode]
    fn atom(t: f64, rho: Operator, #[param] rabi: f64) -> Operator {
        let h = Matrix2::new(0.0, rabi, rabi, 0.0).cast::<Complex<f64>>().unscale(2.0);
        let mut jump = Operator::zeros();
        jump[(0, 1)] = Complex::from(1.0);
        let number = jump.adjoint() * jump;
        (h * rho - rho * h) * -Complex::i() + jump * rho * jump.adjoint()
            - (number * rho + rho * number).scale(0.5)
    }
    let start = Operator::from_fn(|i, j| Complex::from(f64::from(i + j == 0)));
    let end = Ivp::new(Atom { rabi: 2.0 }, (0.0, 40.0), start).rtol(1e-9).solve().unwrap();
    // The excited share is rabi² / (1 + 2 rabi²).
    assert_within(end.final_state()[(1, 1)].re, 4.0 / 9.0, 1e-7);
}

#[test]
fn a_dvector_is_a_state() {
    #[implicit_ode]
    fn rates(t: f64, r: &DVector<f64>, #[param] weights: &DMatrix<f64>) -> DVector<f64> {
        let mut drive = weights * r - r.map(f64::ln).component_mul(r) * t;
        drive[0] += r.norm_squared();
        drive += r / 2.0;
        -drive
    }
    let (weights, r) = (DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0]), [1.0, 2.0].to_vec());
    let (expected, r) = (rates(3.0, &r.clone().into(), &weights), r.into());
    let equation = Rates { weights };
    assert_within((equation.f(3.0, &r) - expected).norm(), 0.0, 1e-14);
    assert_eq!(equation.f_y(0.0, &r).as_slice(), [-3.5, -3.0, -6.0, -4.5]);
}
