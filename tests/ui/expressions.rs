// Expressions that cannot be differentiated.

use iode::implicit_ode;

struct Pair {
    first: f64,
}

#[implicit_ode]
fn inequality(t: f64, y: [f64; 2], z: [f64; 2]) -> [bool; 2] {
    [z[0] == y[1], z[1] < y[0]]
}

#[implicit_ode]
fn integer_result(t: f64, y: [f64; 2]) -> [f64; 2] {
    [y[1], 0]
}

#[implicit_ode]
fn integer_factor(t: f64, y: f64) -> f64 {
    2 * y
}

#[implicit_ode]
fn negated_array(t: f64, y: [f64; 2]) -> [f64; 2] {
    -y
}

#[implicit_ode]
fn narrowed(t: f64, y: f64) -> f64 {
    (y as f32) as f64
}

#[implicit_ode]
fn structured(t: f64, y: f64) -> f64 {
    Pair { first: y }.first
}

#[implicit_ode]
fn destructured(t: f64, y: f64) -> f64 {
    struct Pair {
        first: f64,
    }
    let Pair { first } = y;
    first
}

#[implicit_ode]
fn either_side(t: f64, y: f64) -> f64 {
    if let (0.0, x) | (x, 0.0) = (t, y) { x } else { t }
}

#[implicit_ode]
fn waiting(t: f64, y: f64) -> f64 {
    while let 0.0 = y {}
    t
}

#[implicit_ode]
fn configured(t: f64, y: f64) -> f64 {
    #[cfg(windows)]
    let y = 2.0 * y;
    y
}

#[implicit_ode]
fn wrapped(t: f64, y: f64) -> f64 {
    match y {
        Some(x) => x,
        _ => t,
    }
}

#[implicit_ode]
fn indexed_number(t: f64, y: f64) -> f64 {
    y[0]
}

fn main() {}
