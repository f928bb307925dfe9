//! Tanks and valves, whose flows go as the root of the head.

use super::draw::{Draw, Finding, Units, root};
use crate::common::distance;
use iode::implicit_ode;

/// It runs dry at 2, by Torricelli's law, and is fed from the time `opens`.
#[implicit_ode]
fn tank(
    t: f64,
    [level]: [f64; 1],
    #[param] u: Units,
    #[param] opens: f64,
    #[param] feed: f64,
) -> [f64; 1] {
    let inflow = if t / u.time > opens { feed } else { 0.0 };
    [(inflow - (level / u.state[0]).sqrt()) * u.state[0] / u.time]
}

pub fn refilled(draw: &mut Draw) -> Finding {
    let (opens, feed) = (draw.within(2.0..6.0), draw.power(-1.5..0.0));
    let time_to = |head: f64| opens - 2.0 * (head + feed * (-head / feed).ln_1p());
    let head = |s: f64| {
        if s < opens { (1.0 - 0.5 * s).max(0.0) } else { root(0.0, feed, |head| time_to(head) - s) }
    };
    let ivp = || draw.problem(Tank { u: draw.units, opens, feed }, 5.0, [1.0]);
    draw.judge(ivp, 100.0, |s, [level]| level - head(s).powi(2))
}

/// Two tanks and the flow between them, of which the second has this `area`.
#[implicit_ode(residual)]
fn joined(_t: f64, y: [f64; 3], z: [f64; 3], #[param] u: Units, #[param] area: f64) -> [f64; 3] {
    let (head, flow) = (y[0] / u.state[0] - y[1] / u.state[1], y[2] / u.state[2]);
    [
        u.row[0] * (z[0] * u.time / u.state[0] + flow),
        u.row[1] * (area * z[1] * u.time / u.state[1] - flow),
        u.row[2] * (flow * flow.abs() - head),
    ]
}

pub fn levelling(draw: &mut Draw) -> Finding {
    let (area, first, second) =
        (draw.power(-1.0..1.0), draw.within(0.0..1.0), draw.within(0.0..1.0));
    let guess = if draw.happens(0.5) { 0.0 } else { draw.within(-1.0..1.0) };
    let exact = |s: f64| {
        let flow = ((first - second).abs().sqrt() - 0.5 * (1.0 + 1.0 / area) * s).max(0.0);
        let head = (flow * flow).copysign(first - second);
        let lower = (first + area * second - head) / (1.0 + area);
        [lower + head, lower, head]
    };
    let ivp = || draw.problem(Joined { u: draw.units, area }, 3.0, [first, second, guess]);
    draw.judge(ivp, 100.0, |s, [a, b, flow]| distance(&[a, b, flow * flow.abs()], &exact(s)))
}

/// A basin follows the tide through a valve, so that its level is `sin(s + phase)`.
#[implicit_ode(residual)]
fn basin(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] u: Units,
    #[param] loss: f64,
    #[param] phase: f64,
) -> [f64; 2] {
    let (angle, flow) = (t / u.time + phase, y[1] / u.state[1]);
    let tide = angle.sin() + loss * angle.cos() * angle.cos().abs();
    [
        u.row[0] * (z[0] * u.time / u.state[0] - flow),
        u.row[1] * (loss * flow * flow.abs() - (tide - y[0] / u.state[0])),
    ]
}

pub fn tidal(draw: &mut Draw) -> Finding {
    let (loss, phase) = (draw.power(-1.0..1.0), draw.within(0.0..6.3));
    let ivp = || draw.problem(Basin { u: draw.units, loss, phase }, 10.0, [phase.sin(), 1.0]);
    draw.judge(ivp, 100.0, |s, [level, _]| level - (s + phase).sin())
}

/// A pump fills it until the time `stops`, a relief valve opens at the level 1, and it leaks.
#[implicit_ode]
fn vessel(
    t: f64,
    y: [f64; 2],
    #[param] u: Units,
    #[param] relief: f64,
    #[param] stops: f64,
) -> [f64; 2] {
    let spill = relief * (y[0] / u.state[0] - 1.0).max(0.0);
    let net = if t / u.time < stops { 1.0 } else { -0.2 };
    [(net - spill) * u.state[0] / u.time, spill * u.state[1] / u.time]
}

pub fn relieved(draw: &mut Draw) -> Finding {
    let (relief, stops) = (draw.power(0.0..8.0), draw.within(1.1..3.0));
    let filling = |s: f64| if s < 1.0 { s } else { 1.0 - (relief * (1.0 - s)).exp_m1() / relief };
    let (excess, rest) = (filling(stops) - 1.0, 0.2 / relief);
    let closes = stops + (excess / rest).ln_1p() / relief;
    let exact = |s: f64| {
        let level = match s {
            _ if s < stops => filling(s),
            _ if s < closes => 1.0 - rest + (excess + rest) * (relief * (stops - s)).exp(),
            _ => 1.0 - 0.2 * (s - closes),
        };
        [level, s.min(stops) - 0.2 * (s - stops).max(0.0) - level]
    };
    let ivp = || draw.problem(Vessel { u: draw.units, relief, stops }, 6.0, [0.0; 2]);
    draw.judge(ivp, 100.0, |s, y| distance(&y, &exact(s)))
}
