//! Equations that are nonlinear in the slope, built around their solutions.

use super::draw::{Draw, Finding, Units};
use crate::common::distance;
use iode::implicit_ode;

/// `z + c z³ + y = g`, whose solution is `sin(pace s + phase)`.
#[implicit_ode(residual)]
fn cubic(
    t: f64,
    y: [f64; 1],
    z: [f64; 1],
    #[param] u: Units,
    #[param] c: f64,
    #[param] pace: f64,
    #[param] phase: f64,
) -> [f64; 1] {
    let law = |y: f64, z: f64| z + c * z.powi(3) + y;
    let (angle, size) = (pace * t / u.time + phase, u.state[0]);
    [u.row[0] * (law(y[0] / size, z[0] * u.time / size) - law(angle.sin(), pace * angle.cos()))]
}

pub fn cubic_slope(draw: &mut Draw) -> Finding {
    let (c, pace, phase) = (draw.power(-2.0..4.0), draw.power(-0.5..0.5), draw.within(0.0..6.3));
    let ivp = || draw.problem(Cubic { u: draw.units, c, pace, phase }, 10.0, [phase.sin()]);
    draw.judge(ivp, 100.0, |s, [y]| y - (pace * s + phase).sin())
}

/// Two bodies, one held by an exponential drag and the other by a smoothed friction on their slip.
#[implicit_ode(residual)]
fn rubbing(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] u: Units,
    #[param] drag: f64,
    #[param] sharp: f64,
    #[param] phase: f64,
) -> [f64; 2] {
    let law = |[a, b]: [f64; 2], [da, db]: [f64; 2]| {
        let friction = (sharp * (da - db)).tanh();
        [(drag * da).sinh() / drag + friction + 2.0 * a - b, db - friction + 2.0 * b - a]
    };
    let (s, [p, q]) = (t / u.time, [u.state[0], u.state[1]]);
    let here = law([y[0] / p, y[1] / q], [z[0] * u.time / p, z[1] * u.time / q]);
    let there =
        law([(s + phase).sin(), (0.7 * s).cos()], [(s + phase).cos(), -0.7 * (0.7 * s).sin()]);
    [u.row[0] * (here[0] - there[0]), u.row[1] * (here[1] - there[1])]
}

pub fn friction(draw: &mut Draw) -> Finding {
    let (drag, sharp, phase) =
        (draw.power(-1.0..1.0), draw.power(-1.0..2.0), draw.within(0.0..6.3));
    let exact = |s: f64| [(s + phase).sin(), (0.7 * s).cos()];
    let ivp = || draw.problem(Rubbing { u: draw.units, drag, sharp, phase }, 10.0, exact(0.0));
    draw.judge(ivp, 100.0, |s, y| distance(&y, &exact(s)))
}

/// `z² = gap² + y²` has two slopes, which come as near as the `gap` where `y` passes zero.
#[implicit_ode(residual)]
fn hyperbola(_t: f64, y: [f64; 1], z: [f64; 1], #[param] u: Units, #[param] gap: f64) -> [f64; 1] {
    [u.row[0] * ((z[0] * u.time / u.state[0]).powi(2) - gap * gap - (y[0] / u.state[0]).powi(2))]
}

pub fn two_slopes(draw: &mut Draw) -> Finding {
    let (gap, guess) = (draw.power(-1.0..0.5), draw.power(-1.0..1.0));
    let (middle, slope) = ((1.0 / gap).asinh(), draw.in_units([guess / draw.units.time]));
    let ivp = || draw.problem(Hyperbola { u: draw.units, gap }, 2.0 * middle, [-1.0]).slope(slope);
    draw.judge(ivp, 100.0, |s, [y]| gap.min(1.0) * (y - gap * (s - middle).sinh()))
}
