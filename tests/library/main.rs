//! What a model can call on, and what can be asked of its solution.

mod generic;
mod geometry;
mod iterations;
mod measures;
mod outputs;
mod searches;
mod spaces;
mod special;
mod tables;

#[track_caller]
fn assert_within(found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance * (1.0 + exact.abs()), "{found} is not {exact}");
}
