//! What would be a panic in the user's function is an error that quotes it.

use crate::solves::{Exchange, Heat, MeanField};
use iode::methods::Rodas5P;
use iode::{Crossing, Equation, ErrorKind, Ivp, implicit_ode};

fn ivp<E: Equation<State = Vec<f64>>>(equation: E, n: usize) -> Ivp<'static, E> {
    Ivp::new(equation, (0.0, 1.0), vec![1.0; n])
}

#[track_caller]
fn assert_invalid<E: Equation>(ivp: Ivp<'_, E>, text: &str) {
    let Err(error) = ivp.solve() else { panic!("solved, and not: {text}") };
    assert_eq!((error.kind(), &*error.to_string()), (ErrorKind::InvalidInput, text));
}

fn outside(i: usize) -> f64 {
    [1.0].get(i).copied().expect("no such rate")
}

#[implicit_ode]
fn faulty(
    t: f64,
    y: &[f64],
    #[param] fault: u8,
    #[param] m: usize,
    #[param] k: &[f64],
) -> Vec<f64> {
    let (n, mut out) = (y.len(), y.to_vec());
    for i in 0..n {
        out[i] = match fault {
            0 if y[i] < 0.0 => y[i + 1],
            1 => y[i - 1],
            2 => y[i % m],
            3 => k[i],
            4 => y[i..i + m].iter().sum(),
            5 => y[m..1].iter().sum(),
            6 => y.windows(m).map(|w| w[0]).sum(),
            7 => outside(i),
            8 => vec![t; m][0],
            _ => 0.0,
        };
    }
    if fault == 9 {
        out.copy_from_slice(k);
    }
    out
}

#[test]
fn indices_and_integers() {
    let cases = [
        (0, 0, "`y[i + 1]` has the index 3, but the length is 3"),
        (1, 0, "`i - 1` is 0 - 1, which does not fit `usize`"),
        (2, 0, "`i % m` divides by zero"),
        (3, 0, "`k[i]` has the index 2, but the length is 2"),
        (4, 2, "`y[i..i + m]` reaches to 4, but the length is 3"),
        (5, 2, "`y[m..1]` starts at 2, after its end at 1"),
        (6, 0, "`y.windows(m)` has a size of 0"),
        (7, 0, "code that the equation calls has panicked (no such rate)"),
        (8, 1 << 40, "`vec![t; m]` has the length 1099511627776, above the limit of 268435456"),
        (9, 0, "`out.copy_from_slice(k)` has the length 2 where 3 is needed"),
    ];
    for (fault, m, cause) in cases {
        let text =
            format!("invalid input: {cause}; check the length of the state against the parameters");
        assert_invalid(ivp(Faulty { fault, m, k: vec![1.0; 2] }, 3), &text);
    }
    assert_invalid(
        ivp(Exchange { edges: vec![(0, 1), (1, 7)], k: 1.0 }, 3),
        "invalid input: `c[to]` has the index 7, but the length is 3; check the length of the state against the parameters",
    );
}

#[implicit_ode]
fn differences(t: f64, y: &[f64]) -> Vec<f64> {
    y.windows(2).map(|w| w[1] - w[0]).collect()
}

#[implicit_ode(order = 2)]
fn falling(t: f64, x: &[f64], v: &[f64]) -> Vec<f64> {
    vec![-1.0; x.len()]
}

#[test]
fn lengths() {
    let misfit = |what: &str| {
        format!("{what} has the length 2, but the state has 3; give one number for each component")
    };
    let invalid = |what: &str| format!("invalid input: {}", misfit(what));
    assert_invalid(
        ivp(Heat, 0),
        "invalid input: the state is empty; give it at least one component",
    );
    assert_invalid(ivp(Heat, 3).slope(vec![0.0; 2]), &invalid("the slope"));
    assert_invalid(ivp(Heat, 3).atol_each(vec![1e-9; 2]), &invalid("`atol_each`"));
    assert_invalid(
        Ivp::new(Falling, (0.0, 1.0), (vec![0.0; 3], vec![0.0; 2])),
        &invalid("the initial `dy`"),
    );
    assert_invalid(
        ivp(Heat, 3).reset_when(Crossing::Rising, |t, _| t - 0.5, |_, y| y.truncate(2)),
        &format!("invalid input at t = 0.5: {}", misfit("what a reset leaves")),
    );
    assert_invalid(
        ivp(Differences, 3),
        "invalid input: the state has the length 3, but the equation's result has 2; give one equation for each component",
    );
    assert_invalid(
        Ivp::new(Falling, (0.0, 1.0), (vec![0.0; 3], vec![0.0, f64::NAN, 0.0])),
        "invalid input: the initial value of `v[1]` is NaN; give a finite state",
    );
}

/// Row `i` reads the slope `slopes[i]`, if there is one, and the state `states[i]`.
#[implicit_ode(residual)]
fn wired(
    t: f64,
    x: &[f64],
    z: &[f64],
    #[param] slopes: &[usize],
    #[param] states: &[usize],
) -> Vec<f64> {
    let read = |values: &[f64], j: usize| if j < values.len() { values[j] } else { t };
    (0..x.len()).map(|i| read(z, slopes[i]) - 2.0 * read(x, states[i])).collect()
}

#[test]
fn structure() {
    let wired = |slopes: &[usize], states: &[usize]| {
        ivp(Wired { slopes: slopes.to_vec(), states: states.to_vec() }, slopes.len())
    };
    assert_invalid(
        wired(&[0, 1, 9], &[1, 0, 1]),
        "the system is structurally singular: no equation determines `x[2]`; use it in one, or remove it from the state",
    );
    assert_invalid(
        wired(&[0, 9], &[1, 9]),
        "the system is structurally singular: equation 2 determines no unknown; replace it with one that does",
    );
    assert_invalid(
        wired(&[1, 9, 9], &[2, 0, 0]),
        "the system is structurally singular: equation 2 and equation 3 have too few unknowns between them, which leaves no equation for `x[2]`; replace one of them with an equation for it",
    );
    let chain = |n: usize| {
        let slopes: Vec<_> = [n].into_iter().chain(0..n - 1).collect();
        let error = wired(&slopes, &(0..n).collect::<Vec<_>>()).solve().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::IndexTooHigh);
        error.to_string()
    };
    assert!(chain(4).contains("`x[3]`"));
    assert!(chain(20_000).ends_with(
        "must be differentiated more than 100 times; replace it with its time derivatives"
    ));
}

#[implicit_ode(residual)]
fn shared_inertia(t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
    let total: f64 = z.iter().sum();
    y.iter().zip(z).map(|(y, z)| z + total + y).collect()
}

#[test]
fn dense_jacobians() {
    assert_invalid(
        ivp(SharedInertia, 50_000),
        "invalid input: the Jacobian is dense, with more than 16777216 terms, as equation 1 and many others read a sum over many unknowns; make each such sum an unknown of its own, with an equation that defines it",
    );
    assert_eq!(
        ivp(MeanField { k: 1.0 }, 2000).solve_with(Rodas5P::default()).unwrap_err().to_string(),
        "unsuitable method at t = 0: this method needs the whole Jacobian, which a sum over many unknowns makes dense; use `solve()`, or make the sum an unknown of its own"
    );
}

#[test]
fn a_stepper_refuses_a_new_pattern_and_goes_on_once_it_is_undone() {
    let equation = Exchange { edges: vec![(0, 1)], k: 0.5 };
    let mut stepper = Ivp::new(equation, (0.0, 1.0), vec![1.0, -1.0, 0.0]).stepper().unwrap();
    stepper.advance_to(0.5).unwrap();
    stepper.equation_mut().edges[0].1 = 2;
    assert_eq!(
        stepper.advance_to(1.0).unwrap_err().to_string(),
        "invalid input at t = 0.5: the new parameters change which unknowns the equations read, or how; set them back, or start a new stepper from `time()` and `state()`"
    );
    stepper.equation_mut().edges[0].1 = 3;
    assert!(stepper.advance_to(1.0).unwrap_err().to_string().contains("`c[to]` has the index 3"));
    stepper.equation_mut().edges[0].1 = 1;
    stepper.advance_to(1.0).unwrap();
    crate::common::assert_near(stepper.state()[0], (-1.0_f64).exp(), 1e-6);
}
