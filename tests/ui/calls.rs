// Functions, methods and macros that cannot be differentiated.

use iode::implicit_ode;

const TABLE: [f64; 2] = [1.0, 2.0];

fn gain(x: f64) -> f64 {
    x * x
}

#[implicit_ode]
fn outside(t: f64, y: f64) -> f64 {
    y * gain(y)
}

#[implicit_ode]
fn mapped(t: f64, y: [f64; 2]) -> [f64; 2] {
    y.map(gain)
}

#[implicit_ode]
fn misspelt(t: f64, y: f64) -> f64 {
    y.sine()
}

#[implicit_ode]
fn sorted(t: f64, y: [f64; 2]) -> [f64; 2] {
    [y.iter().copied().peekable().sum(), t]
}

#[implicit_ode]
fn printed(t: f64, y: f64) -> f64 {
    format!("{}", y).len() as f64
}

#[implicit_ode]
fn endless(t: f64, y: f64) -> f64 {
    fn halve(x: f64) -> f64 {
        if x > 1.0 { halve(x / 2.0) } else { x }
    }
    halve(y)
}

#[implicit_ode]
fn miscounted(t: f64, y: f64) -> f64 {
    let double = |x: f64| 2.0 * x;
    double(y, t)
}

#[implicit_ode]
fn rotated(t: f64, y: f64) -> f64 {
    let mut order = [1.0, 2.0];
    order.rotate_left(t as usize);
    order[0] * y
}

fn main() {
    let _ = (outside(0.0, 1.0), Outside.f_y(0.0, 1.0));
}
