// Vectors and matrices that do not fit together.

use iode::implicit_ode;
use iode::nalgebra::{Matrix2, Matrix2x3, Vector2, Vector3};

fn oblong_matrix() -> Matrix2x3<f64> {
    Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0)
}

#[implicit_ode]
fn product(t: f64, y: Vector3<f64>, #[param] a: Matrix2<f64>) -> Vector3<f64> {
    a * y
}

#[implicit_ode]
fn sum(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    y + y.transpose()
}

#[implicit_ode]
fn ragged(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    matrix![1.0, t; 2.0] * y
}

#[implicit_ode]
fn block(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    y.fixed_rows::<2>(1).into()
}

#[implicit_ode]
fn oblong(t: f64, y: Vector3<f64>) -> Vector3<f64> {
    y * (oblong_matrix() * y).norm()
}

fn main() {}
