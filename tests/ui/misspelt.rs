// A name that does not exist is reported once, and one that lacks its mark is told so.

use iode::implicit_ode;

const RATE: f64 = 1.0;

fn gain(x: f64) -> f64 {
    RATE * x
}

trait Softened {
    fn softened(self) -> f64;
}

impl Softened for f64 {
    fn softened(self) -> f64 {
        gain(self)
    }
}

#[implicit_ode]
fn variable(t: f64, y: f64, #[param] rate: f64) -> f64 {
    -rat * y
}

#[implicit_ode]
fn constant(t: f64, y: f64) -> f64 {
    -RAT * y
}

#[implicit_ode]
fn function(t: f64, y: f64) -> f64 {
    gian(y)
}

#[implicit_ode]
fn unmarked_method(t: f64, y: f64) -> f64 {
    y.softened()
}

mod kinetics {
    #[iode::differentiable]
    #[derive(Clone, Debug)]
    pub struct Drug(pub f64);

    #[iode::differentiable]
    pub fn uptake(c: f64) -> f64 {
        c * c
    }
}

#[implicit_ode]
fn parameter_type(t: f64, y: f64, #[param] drug: &kinetics::Drgu) -> f64 {
    drug.0 * y
}

#[implicit_ode]
fn state_type(t: f64, y: Levle) -> f64 {
    t
}

#[implicit_ode]
fn end_of_path(t: f64, y: f64) -> f64 {
    kinetics::uptak(y)
}

#[implicit_ode]
fn start_of_path(t: f64, y: f64) -> f64 {
    kinetcs::uptake(y)
}

fn main() {}
