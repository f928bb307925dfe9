//! Equations with jumps, kinks and inputs.

use iode::implicit_ode;

/// A drug is infused for six minutes in every twelve hours: jumps in time.
#[implicit_ode]
pub fn patient(t: f64, [blood, tissue]: [f64; 2], #[param] dose: f64) -> [f64; 2] {
    let infusion = if t < 72.0 && t % 12.0 < 0.1 { 10.0 * dose } else { 0.0 };
    let exchange = 0.5 * blood - 0.2 * tissue;
    [infusion - exchange - 40.0 * blood / (100.0 + blood), exchange]
}

/// An ideal diode charges a capacitor: a switch in the state, and stiff while it conducts.
#[implicit_ode]
pub fn rectifier(t: f64, voltage: f64) -> f64 {
    let drop = 10.0 * t.sin() - voltage;
    let current = if drop > 0.0 { 1e3 * drop } else { 0.0 };
    current - 0.1 * voltage
}

#[implicit_ode]
pub fn ball(_t: f64, [_, speed]: [f64; 2]) -> [f64; 2] {
    [speed, -9.81 - 0.01 * speed * speed.abs()]
}

#[implicit_ode]
pub fn cart(_t: f64, [place, speed]: [f64; 2], #[param] force: f64) -> [f64; 2] {
    [speed, force - place.sin() - 0.1 * speed]
}
