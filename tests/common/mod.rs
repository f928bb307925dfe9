//! Problems and checks that the test programs share. Each program uses only some.
#![allow(dead_code)]

pub mod adaptive;
pub mod answer;
pub mod exact;
pub mod medakzo;
pub mod testset;

/// Asserts that `value` is within `bound` of `exact`; NaN is not.
#[track_caller]
pub fn assert_near(value: f64, exact: f64, bound: f64) {
    assert!((value - exact).abs() <= bound, "{value} is not within {bound:e} of {exact}");
}

/// The largest difference between two states; NaN counts as infinite.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let difference =
        |(a, b): (&f64, &f64)| if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() };
    a.iter().zip(b).map(difference).fold(0.0, f64::max)
}

/// `count + 1` evenly spaced times, with both ends exact.
pub fn grid(start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| start + (end - start) * k as f64 / count as f64).chain([end])
}
