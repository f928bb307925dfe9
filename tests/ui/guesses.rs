// Names that do not mean what the macro takes them for.

use iode::implicit_ode;

mod kinetics {
    #[iode::differentiable]
    pub fn rate(c: f64) -> f64 {
        c * c
    }
}
#[allow(unused_imports)]
use kinetics::*;

fn rate(c: f64) -> f64 {
    3.0 * c
}

#[implicit_ode]
fn shadowed(t: f64, c: f64) -> f64 {
    -rate(c)
}

struct Vector2 {
    x: f64,
}

impl Vector2 {
    fn new(length: f64, angle: f64) -> Self {
        Self { x: length * angle.cos() }
    }
}

#[implicit_ode]
fn namesake(t: f64, y: f64) -> f64 {
    Vector2::new(y, t).x
}

fn repeat(x: f64) -> std::iter::Once<f64> {
    std::iter::once(x)
}

#[implicit_ode]
fn function(t: f64, y: f64) -> f64 {
    repeat(y).take(2).sum()
}

#[implicit_ode]
fn narrow(t: f64, y: f64) -> f64 {
    let gain = 0.1;
    let _stored: f32 = gain;
    gain as f64 * y
}

#[implicit_ode]
fn shifted(t: f64, y: f64) -> f64 {
    (1 << 31) as f64 * y
}

#[implicit_ode]
fn byte(t: f64, y: f64) -> f64 {
    let code = 200;
    let byte: u8 = code;
    ((code << 1) as f64 + byte as f64) * y
}

#[allow(dead_code)]
const FIRST: usize = 1;

macro_rules! first {
    ($name:ident) => {
        const $name: usize = 0;
    };
}

fn indexed() {
    first!(FIRST);

    #[implicit_ode]
    fn guessed(t: f64, y: [f64; 2]) -> [f64; 2] {
        [y[FIRST], t]
    }
}

fn main() {}
