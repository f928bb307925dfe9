// Types and sizes that are known only at run time.

use iode::nalgebra::{DMatrix, DVector};
use iode::{differentiable, implicit_ode};
use std::sync::Arc;

#[differentiable]
trait Force: std::fmt::Debug {
    fn force(&self, x: f64) -> f64;
}

#[implicit_ode]
fn behind_dyn(t: f64, x: f64, #[param] part: &Arc<dyn Force>) -> f64 {
    part.force(x)
}

#[differentiable]
#[derive(Debug)]
struct Spring(f64);

#[differentiable]
#[derive(Debug)]
struct Weight(f64);

#[differentiable]
impl Force for Spring {
    fn force(&self, x: f64) -> f64 {
        self.0 * x
    }
}

#[differentiable]
impl Force for Weight {
    fn force(&self, _: f64) -> f64 {
        self.0
    }
}

#[implicit_ode]
fn either_type(t: f64, x: f64) -> f64 {
    let part: &dyn Force = if t > 0.0 { &Spring(x) } else { &Weight(x) };
    part.force(x)
}

trait Work {
    fn work(&self, x: f64) -> f64;
}

#[differentiable]
impl<F: Force> Work for F {
    fn work(&self, x: f64) -> f64 {
        self.force(x) * x
    }
}

#[implicit_ode]
fn scaled_matrix(t: f64, y: &DVector<f64>, #[param] a: &DMatrix<f64>) -> DVector<f64> {
    a * t * y
}

#[differentiable]
enum Charge {
    Held(f64),
    Empty,
}

#[implicit_ode]
fn changed_in_place(t: f64, y: f64) -> f64 {
    let mut charge = if t > 0.0 { Charge::Held(y) } else { Charge::Empty };
    if let Charge::Held(level) = &mut charge {
        *level += 1.0;
    }
    if let Charge::Held(level) = charge { level } else { 0.0 }
}

enum Fault {
    Negative,
}

#[differentiable]
fn root(x: f64) -> Result<f64, Fault> {
    if x < 0.0 { Err(Fault::Negative) } else { Ok(x.sqrt()) }
}

#[implicit_ode]
fn told_apart(t: f64, y: f64) -> f64 {
    match root(y) {
        Err(Fault::Negative) => t,
        Ok(root) => root,
    }
}

#[implicit_ode]
fn pointer(t: f64, y: f64, #[param] forcing: &Forcing) -> f64 {
    (forcing.0)(t) - y
}

struct Forcing(fn(f64) -> f64);

#[implicit_ode]
fn ranked(t: f64, y: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..y.len()).collect();
    order.sort_by(|&a, &b| y[a].total_cmp(&y[b]));
    order.iter().map(|&i| y[i]).collect()
}

fn main() {}
