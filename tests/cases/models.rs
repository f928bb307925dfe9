//! Mechanisms and circuits whose mass matrices depend on the state, at any scale of time.

use crate::common::adaptive::*;
use crate::common::{assert_near, distance, grid};
use crate::constraints::constrained;
use iode::{ErrorKind, Ivp, implicit_ode};

/// The pendulum in polar coordinates, with its length as a constraint.
#[implicit_ode(order = 2)]
fn polar(
    _t: f64,
    [r, a, pull]: [f64; 3],
    [dr, da, _]: [f64; 3],
    [ddr, dda, _]: [f64; 3],
    #[param] g: f64,
) -> [bool; 3] {
    [
        ddr - r * da * da == g * a.cos() - pull,
        r * r * dda + 2.0 * r * dr * da == -g * r * a.sin(),
        r.exp() == 1f64.exp(),
    ]
}

#[test]
fn a_mechanism_keeps_its_period_and_its_forces() {
    for scale in [1e-6, 1.0, 1e4] {
        let (g, period) = (1.0 / (scale * scale), crate::equations::PERIOD * scale);
        let start = ([1.0, std::f64::consts::FRAC_PI_2, 0.0], [0.0; 3]);
        let atol = ([1e-8, 1e-8, 1e-8 * g], [1e-8 / scale, 1e-8 / scale, 1e-8 * g / scale]);
        for swing in
            constrained(|| Ivp::new(Polar { g }, (0.0, period), start).rtol(1e-8).atol_each(atol))
        {
            assert_near(swing.final_state().0[1], start.0[1], 1e-6);
            for t in grid(0.0, period, 200) {
                let [_, angle, pull] = swing.at(t).unwrap().0;
                assert_near(pull / g, 3.0 * angle.cos(), 1e-4);
            }
        }
    }
}

/// A source across two like junctions in series, so that each has half its voltage.
#[implicit_ode]
fn junctions(
    t: f64,
    [top, middle, current]: [f64; 3],
    z: [f64; 3],
    #[param] rate: f64,
) -> [bool; 3] {
    let capacitance = |v: f64| 1.0 / (rate * (1.0 + v).sqrt());
    [
        current == capacitance(top - middle) * (z[0] - z[1]),
        current == capacitance(middle) * z[1],
        top == 2.0 + (rate * t).sin(),
    ]
}

#[test]
fn a_loop_of_nonlinear_capacitances_has_the_right_current() {
    for rate in [1e-3, 1.0, 1e9] {
        let ivp = || Ivp::new(Junctions { rate }, (0.0, 20.0 / rate), [2.0, 1.0, 0.0]);
        for run in constrained(|| ivp().rtol(1e-8).atol(1e-8)) {
            for t in grid(0.0, 20.0 / rate, 400) {
                let ([_, middle, current], (sin, cos)) = (run.at(t).unwrap(), (rate * t).sin_cos());
                assert_near(middle, 1.0 + 0.5 * sin, 1e-6);
                assert_near(current, 0.5 * cos / (2.0 + 0.5 * sin).sqrt(), 1e-5);
            }
        }
    }
}

/// A capacitor of charge `v + v³/3` floats between two unit resistors to ground.
#[implicit_ode(residual)]
fn floating_junction(_t: f64, [a, b]: [f64; 2], [da, db]: [f64; 2]) -> [f64; 2] {
    let current = (1.0 + (a - b).powi(2)) * (da - db);
    [current + a, b - current]
}

#[test]
fn a_floating_nonlinear_capacitance_keeps_its_charge_and_discharges() {
    // From v = 2 to v = 1 takes 2 ln 2 + 3.
    let ivp = || tight(FloatingJunction, (0.0, 2.0 * 2f64.ln() + 3.0), [2.0, 0.0]);
    for run in every_way(ivp).refused_by(NEED_SLOPES).refused_by(&[Way::Rodas5P]).solutions() {
        assert_near(run.states()[0][0], 1.0, 1e-14);
        assert_near(run.final_state()[1], -0.5, 1e-8);
    }
}

/// Nodal analysis of a source across two like junctions, and of a unit capacitor that floats between
/// a resistor from the source and one to ground. Structurally the floating capacitor looks regular.
#[implicit_ode(residual)]
fn loop_and_floating(
    t: f64,
    [top, middle, a, b, current]: [f64; 5],
    z: [f64; 5],
    #[param] load: f64,
) -> [f64; 5] {
    let capacitance = |v: f64| 1.0 / (1.0 + v).sqrt();
    let upper = capacitance(top - middle) * (z[0] - z[1]);
    let drain = if t > 3.0 { load * top } else { 0.0 };
    [
        upper + (top - a) + drain - current,
        capacitance(middle) * z[1] - upper,
        (z[2] - z[3]) + (a - top),
        (z[3] - z[2]) + b,
        top - 2.0 - t.sin(),
    ]
}

#[test]
fn index_two_is_found_where_a_floating_capacitor_hides_it() {
    // The floating capacitor's voltage follows 2 v' + v = 2 + sin t, and starts on its steady swing.
    let exact = |t: f64| {
        let (top, voltage) = (2.0 + t.sin(), 2.0 + (t.sin() - 2.0 * t.cos()) / 5.0);
        let b = 0.5 * (top - voltage);
        let drain = if t > 3.0 { 0.25 * top } else { 0.0 };
        [top, 0.5 * top, voltage + b, b, 0.5 * t.cos() / (1.0 + 0.5 * top).sqrt() + b + drain]
    };
    let ivp = |state| Ivp::new(LoopAndFloating { load: 0.25 }, (0.0, 7.0), state);
    for tolerance in [1e-4, 1e-7, 1e-10] {
        for run in constrained(|| ivp([2.0, 1.0, 1.6, 0.0, 9.0]).rtol(tolerance).atol(tolerance)) {
            assert!(distance(&run.states()[0], &exact(0.0)) < 1e-14);
            for t in grid(0.0, 7.0, 100) {
                let (state, exact) = (run.at(t).unwrap(), exact(t));
                assert!(distance(&state[..4], &exact[..4]) < 100.0 * tolerance);
                assert_near(state[4], exact[4], 1e3 * tolerance);
            }
        }
    }
    for error in errors(ErrorKind::Inconsistent, || ivp([2.5, 1.0, 1.6, 0.0, 0.0])) {
        assert!(error.to_string().contains("violates a constraint, as equation 5"), "{error}");
    }
    let refusal = ivp(exact(0.0)).solve_with(iode::methods::Rodas5P::default()).unwrap_err();
    assert!(refusal.to_string().contains("`current` has index 2"), "{refusal}");
}

/// A floating source between `a` and `b` feeds a smoothed load through four diodes.
#[implicit_ode]
fn bridge(t: f64, [a, b, out, current]: [f64; 4], z: [f64; 4], #[param] leak: f64) -> [bool; 4] {
    let diode = |v: f64| 1e-12 * ((v / 0.026).exp() - 1.0) + leak * v;
    [
        current + diode(a - out) == diode(-a),
        diode(b - out) == current + diode(-b),
        1e-4 * z[2] + out / 1e3 == diode(a - out) + diode(b - out),
        a - b == 10.0 * (100.0 * std::f64::consts::PI * t).sin(),
    ]
}

/// While all diodes are off, only their leakage holds the source midway between the rails.
#[test]
fn a_bridge_rectifier_stays_symmetric() {
    for (leak, rtol) in
        [(1e-6, 1e-6), (1e-9, 1e-3), (1e-9, 1e-6), (1e-9, 1e-8), (1e-12, 1e-6), (1e-12, 1e-8)]
    {
        println!("leak {leak:e}, rtol {rtol:e}");
        let ivp = || Ivp::new(Bridge { leak }, (0.0, 0.1), [0.0; 4]).rtol(rtol);
        // Rodas5P does not iterate, so a step may leave the floating source far from its place.
        let unfit = (leak < 1e-9).then_some(Way::Rodas5P);
        for run in every_way(ivp).refused_by(NEED_SLOPES).without(unfit.as_slice()).solutions() {
            for &[a, b, out, _] in run.states() {
                assert_near(a + b, out, 1e3 * rtol);
            }
        }
    }
}
