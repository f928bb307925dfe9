// Marks that are missing, and what a marked item cannot be or do.

use iode::{differentiable, implicit_ode};

#[derive(Clone, Debug)]
struct Plain {
    x: f64,
}

#[differentiable]
impl Plain {
    fn new(x: f64) -> Self {
        Self { x }
    }
}

#[implicit_ode]
fn unmarked_state(t: f64, y: Plain) -> Plain {
    y
}

#[implicit_ode]
fn unmarked_type(t: f64, y: f64) -> f64 {
    Plain::new(y).x
}

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Point {
    x: f64,
}

impl Point {
    fn new(x: f64) -> Self {
        Self { x }
    }

    fn length(&self) -> f64 {
        self.x.abs()
    }
}

impl std::ops::Add for Point {
    type Output = Self;
    fn add(self, _: Self) -> Self {
        self
    }
}

impl std::ops::Index<usize> for Point {
    type Output = f64;
    fn index(&self, _: usize) -> &f64 {
        &self.x
    }
}

impl From<Point> for f64 {
    fn from(point: Point) -> f64 {
        point.x
    }
}

#[implicit_ode]
fn unmarked_function(t: f64, y: Point) -> Point {
    Point::new(y.x)
}

#[implicit_ode]
fn unmarked_method(t: f64, y: Point) -> Point {
    Point { x: y.length() }
}

#[implicit_ode]
fn unmarked_operator(t: f64, y: Point) -> Point {
    y + y
}

#[implicit_ode]
fn unmarked_index(t: f64, y: Point) -> Point {
    Point { x: y[0] }
}

#[implicit_ode]
fn converted(t: f64, y: Point) -> Point {
    Point { x: y.into() }
}

#[differentiable]
#[derive(Clone, Debug)]
struct Counted {
    x: f64,
    count: usize,
}

#[implicit_ode]
fn discrete_state(t: f64, y: Counted) -> Counted {
    y
}

type Rate = f64;

#[differentiable]
struct Aliased {
    k: Rate,
}

#[differentiable(derivative = f64::cos)]
struct Optioned;

#[differentiable]
struct Configured {
    #[cfg(unix)]
    x: f64,
}

#[implicit_ode]
fn reversed(t: f64, y: [f64; 2]) -> [f64; 2] {
    let mut total = 0.0;
    let kept = y.iter().filter(|v| {
        total += *v;
        total > 1.0
    });
    [kept.rev().fold(t, |sum, v| 0.5 * sum + v), t]
}

#[implicit_ode]
fn resumed(t: f64, y: [f64; 2]) -> [f64; 2] {
    let mut positive = y.iter().filter(|v| **v > 0.0);
    [*positive.next().unwrap_or(&t), positive.sum()]
}

fn main() {}
