//! Equations with events of their own.

use iode::{Ivp, implicit_ode};

/// Hours between two doses, and the size of each.
pub const DAY: f64 = 24.0;
pub const DOSE: f64 = 100.0;
/// A usual patient's rates of absorption and elimination, for each hour.
pub const RATES: [f64; 2] = [1.2, 0.08];

#[implicit_ode]
pub fn dosed(
    t: f64,
    [gut, plasma]: [f64; 2],
    #[param] rates: [f64; 2],
    #[param] times: &[f64],
) -> [f64; 2] {
    for &time in times {
        #[when]
        if t >= time {
            gut += DOSE;
        }
    }
    [-rates[0] * gut, rates[0] * gut - rates[1] * plasma]
}

/// A dose on each of so many `days`, to the noon of the last.
pub fn course_of_doses(rates: [f64; 2], days: u32, rtol: f64) -> Ivp<'static, Dosed> {
    let times = (0..days).map(|day| DAY * f64::from(day)).collect();
    Ivp::new(Dosed { rates, times }, (0.0, last_noon(days)), [0.0; 2]).rtol(rtol).atol(rtol)
}

pub fn last_noon(days: u32) -> f64 {
    DAY * (f64::from(days) - 0.5)
}

/// Izhikevich's regular spiking neuron (2003), in millivolts and milliseconds.
#[implicit_ode]
pub fn neuron(_t: f64, [v, u]: [f64; 2]) -> [f64; 2] {
    #[when]
    if v >= 30.0 {
        v = -65.0;
        u += 8.0;
    }
    [0.04 * v * v + 5.0 * v + 150.0 - u, 0.02 * (0.2 * v - u)]
}

pub const AT_REST: [f64; 2] = [-65.0, -13.0];
/// Halfway between the thousandth spike and the next.
pub const THOUSAND_SPIKES: f64 = 44_770.0;

pub fn spike_train(rtol: f64) -> Ivp<'static, Neuron> {
    Ivp::new(Neuron, (0.0, THOUSAND_SPIKES), AT_REST).rtol(rtol).atol(rtol)
}
