//! A crane is to carry its load along a path, and set it down without a swing. The path is written as
//! a constraint, and the forces that it takes are unknowns. They have index 5.

use iode::{Ivp, implicit_ode};

const GRAVITY: f64 = 9.81;
const DURATION: f64 = 6.0;

#[iode::differentiable]
#[derive(Clone, Copy, Debug, Default)]
struct Rig {
    trolley: f64,
    rope: f64,
    across: f64,
    down: f64,
    tension: f64,
    push: f64,
    winch: f64,
}

/// Rises from 0 to 1, with four derivatives that vanish at both ends.
#[iode::differentiable]
fn progress(t: f64) -> f64 {
    let s = (t / DURATION).min(1.0);
    s.powi(5) * (126.0 + s * (-420.0 + s * (540.0 + s * (-315.0 + s * 70.0))))
}

/// A trolley of 200 kg, and a winch that is as hard to turn as 30 kg are to move.
#[implicit_ode(order = 2)]
fn crane(t: f64, y: Rig, _speed: Rig, acceleration: Rig, #[param] load: f64) -> [bool; 7] {
    let (sin, cos) = ((y.across - y.trolley) / y.rope, y.down / y.rope);
    [
        200.0 * acceleration.trolley == y.push + y.tension * sin,
        30.0 * acceleration.rope == y.tension - y.winch,
        load * acceleration.across == -y.tension * sin,
        load * acceleration.down == load * GRAVITY - y.tension * cos,
        (y.across - y.trolley).hypot(y.down) == y.rope,
        y.across == 8.0 * progress(t),
        y.down == 6.0 - 3.0 * progress(t),
    ]
}

fn main() -> Result<(), iode::Error> {
    // The forces are guesses.
    let start = Rig { rope: 6.0, down: 6.0, tension: 1e3, ..Rig::default() };
    let solution = Ivp::new(Crane { load: 500.0 }, (0.0, DURATION + 1.0), (start, Rig::default()))
        .save_at((0..=14).map(|k| 0.5 * f64::from(k)))
        .solve()?;

    println!("  t    load  trolley   rope  push / N  winch / N");
    for (t, (rig, _)) in solution.times().iter().zip(solution.states()) {
        let Rig { across, trolley, rope, push, winch, .. } = rig;
        println!("{t:3.1} {across:7.3} {trolley:8.3} {rope:6.3} {push:9.1} {winch:10.1}");
    }
    Ok(())
}
