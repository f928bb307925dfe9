//! Rates that saturate, or go as a fractional power, and concentrations that run out.

use super::draw::{Draw, Finding, Units, root};
use crate::common::distance;
use iode::{Crossing, implicit_ode};

/// Michaelis and Menten's law, whose pole lies only `half` below zero.
#[implicit_ode]
fn drug(_t: f64, [amount]: [f64; 1], #[param] u: Units, #[param] half: f64) -> [f64; 1] {
    let c = amount / u.state[0];
    [-c / (half + c) * u.state[0] / u.time]
}

/// Four doses of 1. Each is all but gone after a unit of time.
pub fn dosed(draw: &mut Draw) -> Finding {
    let (half, interval) = (draw.power(-7.0..0.0), draw.within(0.7..3.0));
    let left = |c: f64, s: f64| c * root(-60.0, 0.0, |ln| half * ln + c * ln.exp_m1() + s).exp();
    let exact = |s: f64| {
        let doses = (s / interval).floor();
        left((0..doses as u32).fold(1.0, |c, _| left(c, interval) + 1.0), s - doses * interval)
    };
    let Units { time, state: [dose, ..], .. } = draw.units;
    let ivp = || {
        let course = draw.problem(Drug { u: draw.units, half }, 3.9 * interval, [1.0]);
        (1..4).map(|k| f64::from(k) * interval).fold(course, |course, due| {
            course.reset_when(
                Crossing::Rising,
                move |t, _| t / time - due,
                move |_, y| y[0] += dose,
            )
        })
    };
    // The time of a dose has two states.
    let is_dosed = |s: f64| (s / interval - (s / interval).round()).abs() < 1e-9;
    draw.judge(ivp, 100.0, |s, [c]| if is_dosed(s) { 0.0 } else { c - exact(s) })
}

/// Cells grow on a substrate by Monod's law.
#[implicit_ode]
fn culture(_t: f64, y: [f64; 2], #[param] u: Units, #[param] half: f64) -> [f64; 2] {
    let (cells, food) = (y[0] / u.state[0], y[1] / u.state[1]);
    let growth = (1.0 + half) * cells * food / (half + food) / u.time;
    [growth * u.state[0], -growth * u.state[1]]
}

/// The seed is often below `atol`. Each of its up to 28 e-foldings adds to the error.
pub fn monod(draw: &mut Draw) -> Finding {
    let (half, seed) = (draw.power(-5.0..0.5), draw.power(-12.0..-1.0));
    // In the logarithm of the ratio of cells to food, whose sum is 1.
    let potential = |odds: f64| (half * odds - (-odds).exp().ln_1p()) / (1.0 + half);
    let first = (seed / (1.0 - seed)).ln();
    let exact = |s: f64| {
        let odds = root(first, 50.0, |odds| potential(odds) - potential(first) - s);
        [odds, -odds].map(|odds| 1.0 / (1.0 + (-odds).exp()))
    };
    let ivp = || draw.problem(Culture { u: draw.units, half }, 5.0 - first, [seed, 1.0 - seed]);
    draw.judge(ivp, 300.0, |s, y| distance(&y, &exact(s)))
}

/// A reaction of an `order` below 1, which uses its reactant up at `1 / (1 - order)`.
#[implicit_ode]
fn reaction(_t: f64, y: [f64; 2], #[param] u: Units, #[param] order: f64) -> [f64; 2] {
    let rate = (y[0] / u.state[0]).powf(order) / u.time;
    [-rate * u.state[0], rate * u.state[1]]
}

pub fn fractional(draw: &mut Draw) -> Finding {
    let order = draw.within(0.2..0.9);
    let left = |s: f64| (1.0 - (1.0 - order) * s).max(0.0).powf(1.0 / (1.0 - order));
    let ivp = || draw.problem(Reaction { u: draw.units, order }, 2.0 / (1.0 - order), [1.0, 0.0]);
    draw.judge(ivp, 100.0, |s, y| distance(&y, &[left(s), 1.0 - left(s)]))
}
