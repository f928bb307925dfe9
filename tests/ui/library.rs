use iode::nalgebra::{Quaternion, RealField, Vector2};
use iode::{differentiable, implicit_ode};

#[implicit_ode]
fn output_in_a_branch(t: f64, y: f64) -> f64 {
    if t > 1.0 {
        #[output]
        let late = y;
    }
    -y
}

#[implicit_ode]
fn output_of_a_pattern(t: f64, y: f64) -> f64 {
    #[output]
    let (a, b) = (y, t);
    a * b
}

#[implicit_ode]
fn output_twice(t: f64, y: f64) -> f64 {
    #[output]
    let level = y;
    #[output]
    let level = 2.0 * level;
    level
}

#[implicit_ode]
fn output_of_a_vector(t: f64, y: Vector2<f64>) -> Vector2<f64> {
    #[output]
    let force = -y;
    force
}

#[implicit_ode]
fn bisection(t: f64, y: f64) -> f64 {
    let (mut low, mut high) = (0.0_f64, 9.0);
    while (high - low).abs() > 1e-12 {
        let middle = 0.5 * (low + high);
        if middle * middle < y { low = middle } else { high = middle }
    }
    low
}

#[implicit_ode]
fn series(t: f64, y: f64) -> f64 {
    let (mut sum, mut term) = (0.0, 1.0_f64);
    while term.abs() > 1e-16 {
        sum += term;
        term *= y;
    }
    sum
}

#[differentiable]
fn scaled<T: RealField + Copy>(x: T, factor: f64) -> T {
    x * T::from_f64(factor).unwrap()
}

#[differentiable]
fn total<T: RealField + Copy>(all: &[T]) -> T {
    all.iter().fold(T::zero(), |sum, &x| sum + x)
}

#[differentiable]
fn listed<T: RealField + Copy>(x: T) -> Vec<T> {
    vec![x]
}

#[differentiable]
fn doubled<T: RealField + Copy>(x: &mut T) -> T {
    *x + *x
}

#[implicit_ode]
fn state_as_a_plain_number(t: f64, y: f64) -> f64 {
    scaled(t, y)
}

#[implicit_ode]
fn too_many_numbers(t: f64, y: &[f64]) -> Vec<f64> {
    vec![total(y); y.len()]
}

#[implicit_ode]
fn result_on_the_heap(t: f64, y: f64) -> f64 {
    listed(y)[0]
}

#[implicit_ode]
fn changed_argument(t: f64, mut y: f64) -> f64 {
    doubled(&mut y)
}

#[implicit_ode]
fn rare_method(t: f64, y: f64) -> f64 {
    Quaternion::new(y, t, 0.0, 1.0).acosh().w
}

mod own {
    pub struct Unit(pub f64);

    impl Unit {
        pub fn new_normalize(_: iode::nalgebra::Vector3<f64>) -> iode::nalgebra::Vector3<f64> {
            iode::nalgebra::Vector3::zeros()
        }
    }

    #[iode::implicit_ode]
    fn another_unit(t: f64, y: f64) -> f64 {
        Unit::new_normalize(iode::nalgebra::Vector3::new(y, t, 1.0)).x
    }
}

fn main() {}
