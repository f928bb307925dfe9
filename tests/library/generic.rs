//! Functions that are generic over their number, and so are run on dual numbers.

use crate::assert_within;
use iode::nalgebra::{DMatrix, DVector, Matrix2, RealField, Vector2, convert};
use iode::{Ivp, differentiable, implicit_ode, solve_many};

mod far {
    use iode::nalgebra::RealField;

    fn halved<T: RealField + Copy>(x: T, depth: u32) -> T {
        let two = T::one() + T::one();
        if depth == 0 { x.sin() } else { two * halved(x / two, depth - 1) * (x / two).cos() }
    }

    /// `k sin x`, by way of recursion, a trait object and a sorted list.
    #[iode::differentiable]
    pub fn wave<T: RealField + Copy>([x, k]: [T; 2], depth: u32) -> T {
        let sine: Box<dyn Fn(T) -> T> = Box::new(|x| halved(x, depth));
        let mut factors = Vec::from([sine(x), k]);
        factors.sort_by(|a, b| a.partial_cmp(b).unwrap());
        factors[0] * factors[1]
    }
}

#[differentiable]
fn twice(x: f64, k: f64) -> f64 {
    2.0 * far::wave([x, k], 2)
}

#[implicit_ode]
fn drift(t: f64, y: f64, #[param] k: f64) -> f64 {
    far::wave([y, k], 3) - twice(y, k)
}

#[test]
fn it_is_differentiated_solved_and_swept() {
    let (y, equation) = (0.7_f64, Drift { k: 3.0 });
    assert_within(equation.f(0.0, y), drift(0.0, y, 3.0), 1e-15);
    assert_within(equation.f_y(0.0, y), -3.0 * y.cos(), 1e-14);
    assert_within(equation.g(0.0, y), 9.0 * y.sin() * y.cos(), 1e-14);

    let problem = |k| Ivp::new(Drift { k }, (0.0, 1.0), 2.0).rtol(1e-9);
    let exact = |k: f64| 2.0 * (1.0_f64.tan() * (-k).exp()).atan();
    for (solution, k) in solve_many([1.0, 3.0].map(problem)).into_iter().zip([1.0, 3.0]) {
        assert_within(solution.unwrap().final_state(), exact(k), 1e-7);
    }
    let by_k = problem(3.0).with_dy_dp().solve().unwrap().dy_dp(1.0).unwrap();
    assert_within(by_k[0], -exact(3.0).sin(), 1e-7);
}

#[test]
fn a_constraint_is_differentiated_twice() {
    #[implicit_ode]
    fn guided(t: f64, [x, v, a]: [f64; 3], z: [f64; 3]) -> [bool; 3] {
        [far::wave([x, t], 1) == 0.5, z[0] == v, z[1] == a]
    }
    // `x = asin(1 / 2t)`, so `v = -1 / (t √(4t² - 1))`.
    let start = [0.5_f64.asin(), -1.0 / 3.0_f64.sqrt(), 0.0];
    let solution = Ivp::new(Guided, (1.0, 2.0), start).rtol(1e-8).solve().unwrap();
    assert_within(solution.states()[0][2], 7.0 / 27.0_f64.sqrt(), 1e-9);
    assert_within(solution.final_state()[0], 0.25_f64.asin(), 1e-7);
}

#[test]
fn each_round_of_a_loop_calls_it() {
    #[implicit_ode]
    fn drifts(t: f64, y: &[f64], z: &[f64], #[param] k: &[f64]) -> Vec<bool> {
        (0..y.len()).map(|i| z[i] == -far::wave([y[i], k[i]], i as u32)).collect()
    }
    let problem = Ivp::new(Drifts { k: vec![1.0, 3.0] }, (0.0, 1.0), vec![2.0; 2]).rtol(1e-9);
    let solution = problem.with_dy_dp().solve().unwrap();
    let (end, by_k) = (solution.final_state(), solution.dy_dp(1.0).unwrap());
    assert_within(end[1], 2.0 * (1.0_f64.tan() * (-3.0_f64).exp()).atan(), 1e-7);
    assert_within(by_k[(1, 1)], -end[1].sin(), 1e-7);
    assert_eq!(by_k[(0, 1)], 0.0);
}

#[test]
fn it_takes_and_gives_numbers_in_any_shape() {
    #[differentiable]
    fn mixed<T>(m: &Matrix2<T>, rest: &[T], scale: f64) -> (Vector2<T>, [T; 1])
    where
        T: RealField + Copy,
    {
        let solved = DMatrix::from_column_slice(2, 2, m.as_slice())
            .qr()
            .solve(&DVector::from_row_slice(rest));
        (solved.unwrap().fixed_rows::<2>(0) * convert::<f64, T>(scale), [m.m12])
    }
    #[differentiable]
    fn reversed<T: RealField + Copy, const N: usize>(mut x: [T; N]) -> [T; N] {
        x.reverse();
        x
    }
    #[implicit_ode]
    fn model(t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
        let (x, [corner]) = mixed(&Matrix2::new(a, b, 0.0, 2.0), &[c, 4.0], 3.0);
        reversed([corner, x.y, x.x])
    }
    // The rows are `3 (c - 2 b) / a`, 6 and `b`.
    let exact = [-3.75, -3.0, 1.5, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    let found = Model.f_y(0.0, [2.0, 1.0, 7.0]).transpose();
    found.iter().zip(exact).for_each(|(&found, exact)| assert_within(found, exact, 1e-14));
}

/// The same formula is read by the macro, whose derivatives other tests vouch for.
#[test]
fn every_function_has_the_derivatives_that_the_macro_gives() {
    macro_rules! both {
        (|$x:ident, $y:ident| $($term:expr),*) => {
            #[differentiable]
            fn on_duals<T: RealField + Copy>($x: T, $y: T) -> T {
                $x $(+ $term)*
            }
            #[implicit_ode]
            fn run(t: f64, [a, b]: [f64; 2]) -> [f64; 2] {
                let ($x, $y) = (a, b);
                [on_duals(a, b), $x $(+ $term)*]
            }
        };
    }
    both!(
        |x, y| x.sqrt(),
        x.cbrt(),
        x.recip(),
        x.exp(),
        x.exp2(),
        x.exp_m1(),
        x.ln(),
        x.log2(),
        x.log10(),
        x.ln_1p(),
        x.sin(),
        x.cos(),
        x.tan(),
        x.asin(),
        y * x.acos(),
        x.atan(),
        x.sinh(),
        x.cosh(),
        x.tanh(),
        x.asinh(),
        y.acosh(),
        x.atanh(),
        (x - y).abs(),
        y.floor(),
        y.ceil(),
        y.round(),
        y.trunc(),
        y.fract(),
        x.sin_cos().0 * y.sin_cos().1,
        x.powi(-3),
        x.powf(y),
        x.log(y),
        x.hypot(y),
        x.mul_add(y, x),
        x.copysign(-y),
        x.max(y) * y,
        x.min(y),
        x.atan2(-y),
        y.clamp(x, x + x),
        y % x,
        x / y
    );
    for point in [[0.3, 1.7], [0.9, 1.1]] {
        let (values, slopes) = (Run.f(0.0, point), Run.f_y(0.0, point));
        assert_within(values[0], values[1], 1e-14);
        (0..2).for_each(|j| assert_within(slopes[(0, j)], slopes[(1, j)], 1e-13));
    }

    #[differentiable]
    fn flat<T: RealField + Copy>(x: T, y: T) -> T {
        x.sqrt() + y.sinc() + y.sinhc() * y
    }
    #[implicit_ode]
    fn edge(t: f64, [x, y]: [f64; 2]) -> [f64; 2] {
        [flat(x, y), 0.0]
    }
    // An infinite slope does not spoil the others.
    assert_eq!([0, 1].map(|j| Edge.f_y(0.0, [0.0; 2])[(0, j)]), [f64::INFINITY, 1.0]);
    assert_within(
        Edge.f_y(0.0, [1.0, 0.9])[(0, 1)],
        (0.9_f64.cos() - 0.9_f64.sin() / 0.9) / 0.9 + 0.9_f64.cosh(),
        1e-14,
    );
}
