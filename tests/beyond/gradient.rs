use crate::{assert_fails, assert_near};
use iode::{ErrorKind, Ivp, implicit_ode};

/// An infusion from the time `on`, which is cleared at the rate `k`.
#[implicit_ode]
fn infusion(t: f64, y: &[f64], #[param] k: f64, #[param] on: f64) -> Vec<f64> {
    vec![(if t > on { 1.0 } else { 0.0 }) - k * y[0]]
}

fn problem(span: (f64, f64)) -> Ivp<'static, Infusion> {
    Ivp::new(Infusion { k: 0.5, on: 1.0 }, span, vec![2.0]).rtol(1e-9).atol(1e-12)
}

#[test]
fn the_terms_add_up_in_any_order() {
    let (times, mut seen) = ([3.0, 0.0, 0.5, 3.0], Vec::new());
    let term = |k: usize, y: &Vec<f64>| {
        seen.push(k);
        ((k + 1) as f64 * y[0], vec![(k + 1) as f64])
    };
    let gradient = problem((0.0, f64::INFINITY)).gradient(times, term).unwrap();
    assert_eq!(seen, [1, 2, 0, 3]);
    let mut exact = [0.0; 4];
    for (weight, t) in (1..).map(f64::from).zip(times) {
        let (left, since) = ((-0.5 * t).exp(), f64::max(t - 1.0, 0.0));
        let fading = (-0.5 * since).exp();
        let by_k = -2.0 * t * left - 4.0 * (1.0 - fading) + 2.0 * since * fading;
        let each = [2.0 * left + 2.0 * (1.0 - fading), by_k, -fading * f64::from(t > 1.0), left];
        exact.iter_mut().zip(each).for_each(|(sum, term)| *sum += weight * term);
    }
    let found =
        [&[gradient.value], gradient.by_parameters.as_slice(), gradient.by_start.as_slice()];
    assert_near(&found.concat(), &exact, 1e-7);
}

#[test]
fn backward_by_chosen_parameters_and_without_times() {
    let first = |_, y: &Vec<f64>| (y[0], vec![1.0]);
    let back = problem((0.0, -2.0)).with_dy_dp_of(["k"]).gradient([-2.0], first).unwrap();
    assert_near(back.by_parameters.as_slice(), &[4.0 * 1f64.exp()], 1e-7);
    let none = problem((0.0, 2.0)).gradient([0.0; 0], first).unwrap();
    assert_eq!((none.value, none.by_parameters.as_slice()), (0.0, &[0.0; 2][..]));
}

#[test]
fn bad_terms_are_refused() {
    let spoilt = |k, y: &Vec<f64>| (if k == 1 { f64::NAN } else { y[0] }, vec![1.0]);
    let result = problem((0.0, 3.0)).gradient([1.0, 2.5], spoilt);
    assert_eq!(assert_fails(result, ErrorKind::NotFinite, "term 1").time(), Some(2.5));
    let result = problem((0.0, 3.0)).gradient([1.0], |_, _| (0.0, vec![f64::INFINITY]));
    assert_fails(result, ErrorKind::NotFinite, "gradient of the loss");
    let result = problem((0.0, 3.0)).gradient([1.0], |_, _| (0.0, vec![1.0; 2]));
    assert_fails(result, ErrorKind::InvalidInput, "length 2");
    assert_fails(problem((0.0, 3.0)).gradient([4.0], spoilt), ErrorKind::InvalidInput, "outside");
    assert_fails(problem((0.0, 3.0)).gradient([f64::NAN], spoilt), ErrorKind::InvalidInput, "NaN");
}
