//! Mechanisms with stops, held to their energy. Its errors add up over the swings, so it is allowed
//! more tolerances than a state that forgets them.

use super::draw::{Draw, Finding, Units};
use iode::{Crossing, implicit_ode};

const LENGTH: f64 = 15.0;
const TOLERANCES: f64 = 300.0;

/// A mass on a spring, with an elastic stop of this `stiffness` at `wall`.
#[implicit_ode]
fn oscillator(
    _t: f64,
    y: [f64; 2],
    #[param] u: Units,
    #[param] stiffness: f64,
    #[param] wall: f64,
) -> [f64; 2] {
    let x = y[0] / u.state[0];
    let force = stiffness * (wall - x).max(0.0) - x;
    [y[1] / u.state[1] * u.state[0] / u.time, force * u.state[1] / u.time]
}

pub fn end_stop(draw: &mut Draw) -> Finding {
    let (stiffness, wall) = (draw.power(1.0..8.0), draw.within(-0.9..0.5));
    let ivp = || draw.problem(Oscillator { u: draw.units, stiffness, wall }, LENGTH, [1.0, 0.0]);
    draw.judge(ivp, TOLERANCES, |_, [x, v]| {
        imbalance(0.5 * (x * x + v * v - 1.0), stiffness, wall - x)
    })
}

/// The error of the energy, given the `gain` of all but the stop's. The stop's force magnifies an
/// error of its `depth`, so that is divided out.
fn imbalance(gain: f64, stiffness: f64, depth: f64) -> f64 {
    let force = stiffness * depth.max(0.0);
    (gain + 0.5 * force * depth) / (1.0 + force)
}

/// At index 3, with a stop, a quadratic `drag`, and the work that this has done.
#[implicit_ode(residual)]
fn pendulum(
    _t: f64,
    state: [f64; 6],
    z: [f64; 6],
    #[param] u: Units,
    #[param] stiffness: f64,
    #[param] wall: f64,
    #[param] drag: f64,
) -> [f64; 6] {
    let (own, rate) = (|j: usize| state[j] / u.state[j], |j: usize| z[j] * u.time / u.state[j]);
    let (x, y, p, q, pull) = (own(0), own(1), own(2), own(3), own(4));
    let resistance =
        |speed: f64| if drag > 0.0 { drag * speed * speed * speed.signum() } else { 0.0 };
    let stop = if stiffness > 0.0 { stiffness * (wall - x).max(0.0) } else { 0.0 };
    [
        u.row[0] * (rate(0) - p),
        u.row[1] * (rate(1) - q),
        u.row[2] * (rate(2) + pull * x + resistance(p) - stop),
        u.row[3] * (rate(3) + pull * y + resistance(q) + 1.0),
        u.row[4] * (x * x + y * y - 1.0),
        u.row[5] * (rate(5) - p * resistance(p) - q * resistance(q)),
    ]
}

/// With `resumed`, it goes on from a state that another solve has handed out.
fn swing(draw: &mut Draw, stiffness: f64, drag: f64, resumed: bool) -> Finding {
    let (angle, wall, pause) =
        (draw.within(0.6..1.5), draw.within(-0.5..0.3), draw.within(0.0..LENGTH));
    let equation = Pendulum { u: draw.units, stiffness, wall, drag };
    let whole = || draw.problem(equation, LENGTH, [angle.sin(), -angle.cos(), 0.0, 0.0, 0.0, 0.0]);
    let span = (pause * draw.units.time, LENGTH * draw.units.time);
    let handed_out = resumed.then(|| whole().solve().and_then(|it| it.at(span.0)).ok()).flatten();
    let ivp = || handed_out.map_or_else(whole, |state| draw.resumed(equation, span, state));
    draw.judge(ivp, TOLERANCES, |_, [x, y, p, q, _, work]| {
        let gain = 0.5 * (p * p + q * q) + y + angle.cos() + work;
        imbalance(gain, stiffness, wall - x).abs().max((x.hypot(y) - 1.0).abs())
    })
}

pub fn pendulum_stop(draw: &mut Draw) -> Finding {
    let stiffness = draw.power(1.0..7.0);
    swing(draw, stiffness, 0.0, false)
}

pub fn pendulum_drag(draw: &mut Draw) -> Finding {
    let drag = draw.power(-2.0..0.5);
    swing(draw, 0.0, drag, false)
}

pub fn pendulum_resumed(draw: &mut Draw) -> Finding {
    swing(draw, 0.0, 0.0, true)
}

#[implicit_ode]
fn ball(_t: f64, y: [f64; 2], #[param] u: Units) -> [f64; 2] {
    [y[1] / u.state[1] * u.state[0] / u.time, -2.0 * u.state[1] / u.time]
}

/// It falls from 1 for a unit of time, and bounces for nine tenths of the time that it takes to rest.
pub fn bouncing(draw: &mut Draw) -> Finding {
    let bounce = draw.within(0.3..0.9);
    let height = |s: f64| {
        let (mut apex, mut speed) = (0.0, 1.0);
        while s > apex + speed {
            (apex, speed) = (apex + speed * (1.0 + bounce), speed * bounce);
        }
        speed * speed - (s - apex).powi(2)
    };
    let ivp = || {
        let fall =
            draw.problem(Ball { u: draw.units }, 0.9 * (1.0 + bounce) / (1.0 - bounce), [1.0, 0.0]);
        fall.reset_when(Crossing::Falling, |_, y| y[0], move |_, y| y[1] *= -bounce)
    };
    draw.judge(ivp, TOLERANCES, |s, [y, _]| y - height(s))
}
