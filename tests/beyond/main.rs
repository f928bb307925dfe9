//! Steady states, gradients, orbits and boundary value problems, against closed forms.

mod boundary;
mod gradient;
mod periodic;
mod published;
mod steady;

use iode::{Error, ErrorKind};

/// Asserts that each value is within `tolerance` of the exact one, relative to that or to 1.
#[track_caller]
fn assert_near(values: &[f64], exact: &[f64], tolerance: f64) {
    assert_eq!(values.len(), exact.len());
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(values.iter().zip(exact).all(is_near), "{values:?} is not {exact:?}");
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(
    result: Result<T, Error>,
    kind: ErrorKind,
    words: &str,
) -> Error {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
    error
}
