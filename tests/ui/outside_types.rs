// Outside values that are not the numbers they are taken for.

use iode::implicit_ode;
use iode::nalgebra::{Matrix2, Vector2};

fn gravity() -> Vector2<f64> {
    Vector2::new(0.0, -9.8)
}

fn turn() -> Matrix2<f64> {
    Matrix2::new(0.0, -1.0, 1.0, 0.0)
}

#[implicit_ode]
fn weight(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    y.x * gravity() + y
}

#[implicit_ode]
fn turned(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    t * turn() * y
}

type Rate = f64;

#[implicit_ode]
fn aliased(t: f64, y: f64, #[param] k: Rate) -> f64 {
    k * y
}

fn main() {}
