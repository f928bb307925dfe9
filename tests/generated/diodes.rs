//! Rectifiers that charge a capacitor from `sin s`, and circuits with a floating capacitor.

use super::draw::{Draw, Finding, Units, root};
use crate::common::distance;
use iode::implicit_ode;

const LENGTH: f64 = 16.0;

/// A diode by Shockley's law, which passes a unit current at the `drop`, and a steady `load`.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    thermal: f64,
    drop: f64,
    load: f64,
}

impl Junction {
    fn new(draw: &mut Draw) -> Self {
        let thermal = draw.power(-2.5..-1.5);
        Self { thermal, drop: thermal * draw.within(15.0..25.0), load: draw.power(-3.0..-1.3) }
    }

    /// The voltage from 0. The equation is linear in `exp(v / thermal)`, which leaves a quadrature.
    fn voltage(self) -> impl Fn(f64) -> f64 {
        const PANEL: f64 = 1.0 / 512.0;
        let Self { thermal, drop, load } = self;
        let drain = load + (-drop / thermal).exp();
        let advance = move |v: f64, from: f64, h: f64| {
            let charge = |node: f64, weight: f64| {
                let s = from + 0.5 * h * (1.0 + node);
                weight * ((s.sin() - drop - v + drain * (s - from)) / thermal).exp()
            };
            let gauss = charge(-0.6f64.sqrt(), 5.0) + charge(0.0, 8.0) + charge(0.6f64.sqrt(), 5.0);
            v - drain * h + thermal * (gauss * h / (18.0 * thermal)).ln_1p()
        };
        let mut table = vec![0.0];
        for k in 0..=(LENGTH / PANEL) as usize {
            table.push(advance(table[k], k as f64 * PANEL, PANEL));
        }
        move |s| {
            let k = (s / PANEL).floor();
            advance(table[k as usize], k * PANEL, s - k * PANEL)
        }
    }
}

#[implicit_ode]
fn half_wave(t: f64, [out]: [f64; 1], #[param] u: Units, #[param] j: Junction) -> [f64; 1] {
    let across = (t / u.time).sin() - out / u.state[0];
    let current = (-j.drop / j.thermal).exp() * ((across / j.thermal).exp() - 1.0);
    [(current - j.load) * u.state[0] / u.time]
}

pub fn shockley(draw: &mut Draw) -> Finding {
    let j = Junction::new(draw);
    let (ivp, exact) = (|| draw.problem(HalfWave { u: draw.units, j }, LENGTH, [0.0]), j.voltage());
    draw.judge(ivp, 100.0, |s, [out]| out - exact(s))
}

/// The same from two junctions in series, each with half the voltage and a leak of 1e-12.
#[implicit_ode(residual)]
fn stacked(t: f64, y: [f64; 2], z: [f64; 2], #[param] u: Units, #[param] j: Junction) -> [f64; 2] {
    let diode =
        |v: f64| (-j.drop / j.thermal).exp() * ((2.0 * v / j.thermal).exp() - 1.0) + 1e-12 * v;
    let (out, node) = (y[0] / u.state[0], y[1] / u.state[1]);
    [
        u.row[0] * (z[0] * u.time / u.state[0] + j.load - diode(node - out)),
        u.row[1] * (diode((t / u.time).sin() - node) - diode(node - out)),
    ]
}

pub fn shockley_pair(draw: &mut Draw) -> Finding {
    let j = Junction::new(draw);
    let (ivp, exact) =
        (|| draw.problem(Stacked { u: draw.units, j }, LENGTH, [0.0; 2]), j.voltage());
    draw.judge(ivp, 100.0, |s, [out, _]| out - exact(s))
}

/// A diode of this `conductance` beyond its `drop`, and a load that takes the share `decay`.
#[derive(Clone, Copy, Debug)]
pub struct Knee {
    conductance: f64,
    drop: f64,
    decay: f64,
}

impl Knee {
    fn new(draw: &mut Draw) -> Self {
        Self {
            conductance: draw.power(0.0..6.0),
            drop: draw.within(0.05..0.5),
            decay: draw.power(-2.0..0.0),
        }
    }

    /// The voltage at `s`, from `v` at `from`, while the diode is `on` or off.
    fn follow(self, (from, v, on): (f64, f64, bool), s: f64) -> f64 {
        let k = if on { self.conductance } else { 0.0 };
        let rate = k + self.decay;
        let steady =
            |s: f64| k * ((rate * s.sin() - s.cos()) / (1.0 + rate * rate) - self.drop / rate);
        steady(s) + (v - steady(from)) * (rate * (from - s)).exp()
    }

    /// The voltage from 0. No phase is shorter than the grid that looks for its end.
    fn voltage(self) -> impl Fn(f64) -> f64 {
        const GRID: f64 = 0.01;
        let mut phases = vec![(0.0, 0.0, false)];
        for s in (1..=(LENGTH / GRID) as u32 + 1).map(|k| f64::from(k) * GRID) {
            let phase @ (.., on) = phases[phases.len() - 1];
            let past = |s: f64| {
                (s.sin() - self.drop - self.follow(phase, s)) * if on { -1.0 } else { 1.0 }
            };
            if past(s) > 0.0 {
                let change = root(s - GRID, s, past);
                phases.push((change, self.follow(phase, change), !on));
            }
        }
        move |s| self.follow(phases[phases.partition_point(|phase| phase.0 <= s) - 1], s)
    }
}

#[implicit_ode]
fn cornered(t: f64, [out]: [f64; 1], #[param] u: Units, #[param] k: Knee) -> [f64; 1] {
    let v = out / u.state[0];
    let current = k.conductance * ((t / u.time).sin() - k.drop - v).max(0.0);
    [(current - k.decay * v) * u.state[0] / u.time]
}

pub fn knee(draw: &mut Draw) -> Finding {
    let k = Knee::new(draw);
    let (ivp, exact) = (|| draw.problem(Cornered { u: draw.units, k }, LENGTH, [0.0]), k.voltage());
    draw.judge(ivp, 100.0, |s, [out]| out - exact(s))
}

/// The diode is a resistor that its own current switches.
#[implicit_ode(residual)]
fn switched(t: f64, y: [f64; 2], z: [f64; 2], #[param] u: Units, #[param] k: Knee) -> [f64; 2] {
    let (v, current) = (y[0] / u.state[0], y[1] / u.state[1]);
    let resistance = if current > 0.0 { 1.0 / k.conductance } else { 1e12 };
    [
        u.row[0] * (z[0] * u.time / u.state[0] + k.decay * v - current),
        u.row[1] * ((t / u.time).sin() - k.drop - v - resistance * current),
    ]
}

pub fn ideal(draw: &mut Draw) -> Finding {
    let k = Knee::new(draw);
    let (ivp, exact) =
        (|| draw.problem(Switched { u: draw.units, k }, LENGTH, [0.0; 2]), k.voltage());
    draw.judge(ivp, 100.0, |s, [out, _]| out - exact(s))
}

/// Two knees in series. While they are off, at most the `leak` holds the node between them.
#[implicit_ode(residual)]
fn floating(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] u: Units,
    #[param] k: Knee,
    #[param] leak: f64,
) -> [f64; 2] {
    let diode = |v: f64| k.conductance * (2.0 * v - k.drop).max(0.0) + leak * v;
    let (out, node) = (y[0] / u.state[0], y[1] / u.state[1]);
    [
        u.row[0] * (z[0] * u.time / u.state[0] + k.decay * out - diode(node - out)),
        u.row[1] * (diode((t / u.time).sin() - node) - diode(node - out)),
    ]
}

pub fn knee_pair(draw: &mut Draw) -> Finding {
    let (k, leak) =
        (Knee::new(draw), if draw.happens(0.25) { 0.0 } else { draw.power(-12.0..-10.0) });
    let ivp = || draw.problem(Floating { u: draw.units, k, leak }, LENGTH, [0.0; 2]);
    let exact = k.voltage();
    draw.judge(ivp, 100.0, |s, [out, _]| out - exact(s))
}

/// A square wave drives a unit resistor, a capacitor that floats between `a` and `b`, and a diode of
/// this `conductance` with a unit resistor across it. Both nodes jump with the wave.
#[implicit_ode(residual)]
fn clamp(
    t: f64,
    y: [f64; 2],
    z: [f64; 2],
    #[param] u: Units,
    #[param] conductance: f64,
    #[param] period: f64,
) -> [f64; 2] {
    let source = if (t / u.time / period).fract() < 0.5 { 1.0 } else { -1.0 };
    let (a, b) = (y[0] / u.state[0], y[1] / u.state[1]);
    let current = (z[0] / u.state[0] - z[1] / u.state[1]) * u.time;
    [u.row[0] * (current + a - source), u.row[1] * (b + conductance * b.max(0.0) - current)]
}

pub fn clamper(draw: &mut Draw) -> Finding {
    let (conductance, period, offset) =
        (draw.power(0.0..6.0), draw.within(1.0..6.0), draw.within(-1.0..1.0));
    let relax = |v: f64, half: u32, time: f64| {
        let (source, resistance) = if half.is_multiple_of(2) {
            (1.0, 1.0 + 1.0 / (1.0 + conductance))
        } else {
            (-1.0, 2.0)
        };
        source + (v - source) * (-time / resistance).exp()
    };
    let exact = |s: f64| {
        let halves = (2.0 * s / period) as u32;
        let v = (0..halves).fold(0.0, |v, half| relax(v, half, 0.5 * period));
        relax(v, halves, s - 0.5 * period * f64::from(halves))
    };
    let ivp = || draw.problem(Clamp { u: draw.units, conductance, period }, LENGTH, [offset; 2]);
    draw.judge(ivp, 100.0, |s, [a, b]| a - b - exact(s))
}

/// A ramp that levels off lies across a capacitor, which has index 2. Another capacitor floats
/// between two resistors, and hides that from the structure.
#[implicit_ode(residual)]
fn looped(t: f64, y: [f64; 4], z: [f64; 4], #[param] u: Units, #[param] rise: f64) -> [f64; 4] {
    let (own, rate) = (|j: usize| y[j] / u.state[j], |j: usize| z[j] * u.time / u.state[j]);
    let (top, a, b, current) = (own(0), own(1), own(2), own(3));
    [
        u.row[0] * (rate(0) + top - a - current),
        u.row[1] * (rate(1) - rate(2) + a - top),
        u.row[2] * (rate(2) - rate(1) + b),
        u.row[3] * (top - (t / u.time / rise).min(1.0)),
    ]
}

pub fn source_loop(draw: &mut Draw) -> Finding {
    let rise = draw.power(-0.5..1.0);
    let response = |s: f64| if s > 0.0 { (s + 2.0 * (-0.5 * s).exp_m1()) / rise } else { 0.0 };
    let ivp = || draw.problem(Looped { u: draw.units, rise }, LENGTH, [0.0; 4]);
    draw.judge(ivp, 100.0, |s, [top, a, b, current]| {
        let charging = if s < rise { 1.0 / rise } else { 0.0 };
        // The current jumps at the top of the ramp, and has a digit less than the voltages.
        let of_current =
            if (s / rise - 1.0).abs() < 1e-9 { 0.0 } else { 0.1 * (current - b - charging) };
        distance(
            &[top, a - b, of_current],
            &[(s / rise).min(1.0), response(s) - response(s - rise), 0.0],
        )
    })
}
