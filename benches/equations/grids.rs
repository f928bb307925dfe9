//! Equations on grids of any size.

use iode::{Equation, Ivp, implicit_ode};
use std::f64::consts::TAU;

#[implicit_ode]
pub fn square(t: f64, w: &[f64], #[param] side: usize) -> Vec<f64> {
    let diffusion = 0.1 * (side * side) as f64;
    let source = if t >= 1.1 { 5.0 } else { 0.0 };
    let mut rates = vec![0.0; w.len()];
    for i in 0..side {
        let (up, down) = ((i + 1) % side * side, (i + side - 1) % side * side);
        for j in 0..side {
            let (right, left) = ((j + 1) % side, (j + side - 1) % side);
            let (k, a, b) = (2 * (i * side + j), 2 * (up + j), 2 * (down + j));
            let (c, d) = (2 * (i * side + right), 2 * (i * side + left));
            let (x, y) = (i as f64 / side as f64, j as f64 / side as f64);
            let lit = if (x - 0.3).powi(2) + (y - 0.6).powi(2) <= 0.01 { 1.0 } else { 0.0 };
            let (u, v) = (w[k], w[k + 1]);
            let spread_u = w[a] + w[b] + w[c] + w[d] - 4.0 * u;
            let spread_v = w[a + 1] + w[b + 1] + w[c + 1] + w[d + 1] - 4.0 * v;
            rates[k] = 1.0 + u * u * v - 4.4 * u + diffusion * spread_u + lit * source;
            rates[k + 1] = 3.4 * u - u * u * v + diffusion * spread_v;
        }
    }
    rates
}

/// Fisher's equation between walls.
#[implicit_ode]
pub fn front(_t: f64, y: &[f64]) -> Vec<f64> {
    let n = y.len();
    let diffusion = 1e-3 * (n * n) as f64;
    let mut rates = vec![0.0; n];
    for i in 0..n {
        let (left, right) = (y[if i > 0 { i - 1 } else { i }], y[(i + 1).min(n - 1)]);
        rates[i] = diffusion * ((left - y[i]) + (right - y[i])) + y[i] * (1.0 - y[i]);
    }
    rates
}

/// Allen and Cahn's equation on a ring, in linear finite elements.
#[implicit_ode(residual)]
pub fn ring(_t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
    let n = y.len();
    let diffusion = 1e-3 * (n * n) as f64;
    let mut residual = vec![0.0; n];
    for i in 0..n {
        let (left, right) = ((i + n - 1) % n, (i + 1) % n);
        let spread = diffusion * ((y[left] - y[i]) + (y[right] - y[i]));
        residual[i] = (z[left] + 4.0 * z[i] + z[right]) / 6.0 - spread - y[i] + y[i].powi(3);
    }
    residual
}

fn on_grid<E>(equation: E, n: usize, profile: fn(f64) -> f64) -> Ivp<'static, E>
where
    E: Equation<State = Vec<f64>>,
{
    let start = (0..n).map(|i| profile((i as f64 + 0.5) / n as f64)).collect();
    Ivp::new(equation, (0.0, 5.0), start).atol(1e-6)
}

pub fn between_walls(n: usize) -> Ivp<'static, Front> {
    on_grid(Front, n, |x| (-100.0 * x * x).exp())
}

pub fn on_ring(n: usize) -> Ivp<'static, Ring> {
    on_grid(Ring, n, |x| 0.1 + 0.5 * (TAU * x).sin())
}
