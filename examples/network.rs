//! A town's water: reservoirs joined by pipes, pumps and valves, and drained by a daily demand.
//!
//! Each part knows its own law, and the network is data. The solver finds the sparsity, the times at
//! which a valve shuts, and how the tower's level depends on every part.

use iode::{Ivp, Signal, differentiable, implicit_ode};
use std::f64::consts::PI;

const GRAVITY: f64 = 9.81;
const HOUR: f64 = 3600.0;

/// Lengths in m.
#[differentiable]
#[derive(Clone, Debug)]
struct Tank {
    name: &'static str,
    floor: f64,
    area: f64,
}

#[differentiable]
#[derive(Clone, Copy, Debug)]
enum Fitting {
    None,
    /// Lets water pass one way only.
    CheckValve,
    /// Adds this head.
    Pump(f64),
}

#[differentiable]
#[derive(Clone, Debug)]
struct Pipe {
    from: usize,
    to: usize,
    length: f64,
    diameter: f64,
    fitting: Fitting,
}

#[differentiable]
impl Pipe {
    const FRICTION: f64 = 0.02;
    /// Below this head, in m, the flow is laminar.
    const LAMINAR: f64 = 0.01;

    fn new(from: usize, to: usize, length: f64, diameter: f64) -> Self {
        Self { from, to, length, diameter, fitting: Fitting::None }
    }

    fn with(self, fitting: Fitting) -> Self {
        Self { fitting, ..self }
    }

    fn cross_section(&self) -> f64 {
        PI * self.diameter.powi(2) / 4.0
    }

    /// In m³/s, by Darcy and Weisbach.
    fn flow(&self, head: f64) -> f64 {
        let head = match self.fitting {
            Fitting::None => head,
            Fitting::CheckValve => head.max(0.0),
            Fitting::Pump(lift) => head + lift,
        };
        let conductance = (2.0 * GRAVITY * self.diameter / (Self::FRICTION * self.length)).sqrt();
        self.cross_section() * conductance * head / head.hypot(Self::LAMINAR).sqrt()
    }
}

#[differentiable]
#[derive(Clone, Debug)]
struct Town {
    tanks: Vec<Tank>,
    pipes: Vec<Pipe>,
    /// What the last tank loses, in m³/s, by the hour.
    demand: Signal,
}

#[differentiable]
impl Town {
    fn head(&self, levels: &[f64], tank: usize) -> f64 {
        self.tanks[tank].floor + levels[tank]
    }

    fn inflows(&self, hour: f64, levels: &[f64]) -> Vec<f64> {
        let mut inflows = vec![0.0; self.tanks.len()];
        for pipe in &self.pipes {
            let flow = pipe.flow(self.head(levels, pipe.from) - self.head(levels, pipe.to));
            inflows[pipe.from] -= flow;
            inflows[pipe.to] += flow;
        }
        *inflows.last_mut().unwrap() -= self.demand.at(hour);
        inflows
    }
}

#[implicit_ode]
fn supply(hour: f64, levels: &[f64], #[param] town: &Town) -> Vec<f64> {
    let inflows = town.inflows(hour, levels);
    inflows.iter().zip(&town.tanks).map(|(inflow, tank)| HOUR * inflow / tank.area).collect()
}

fn main() -> Result<(), iode::Error> {
    let tanks = vec![
        Tank { name: "lake", floor: 0.0, area: 1e6 },
        Tank { name: "tower", floor: 30.0, area: 80.0 },
        Tank { name: "hill", floor: 28.0, area: 150.0 },
        Tank { name: "town", floor: 24.0, area: 60.0 },
    ];
    let pipes = vec![
        Pipe::new(0, 1, 900.0, 0.2).with(Fitting::Pump(32.0)),
        Pipe::new(1, 2, 1500.0, 0.15),
        Pipe::new(1, 3, 1200.0, 0.15),
        Pipe::new(2, 3, 600.0, 0.15).with(Fitting::CheckValve),
    ];
    let hours = [0.0, 5.0, 7.0, 10.0, 17.0, 19.0, 22.0, 24.0];
    let demand = Signal::linear(&hours, &[0.005, 0.005, 0.05, 0.025, 0.025, 0.045, 0.01, 0.005])?;
    let town = Town { tanks: tanks.clone(), pipes, demand };

    let diameters = ["town.pipes[0].diameter", "town.pipes[2].diameter"];
    let start = vec![5.0, 4.0, 4.0, 7.0];
    let day = Ivp::new(Supply { town }, (0.0, 24.0), start).with_dy_dp_of(diameters).solve()?;

    for hour in [6.0, 9.0, 12.0, 20.0, 24.0] {
        let levels = day.at(hour)?;
        let levels =
            tanks.iter().zip(levels).map(|(tank, level)| format!("{} {level:.2} m", tank.name));
        println!("{hour:>2} h: {}", levels.collect::<Vec<_>>().join(", "));
    }
    for (name, gain) in diameters.iter().zip(day.dy_dp(20.0)?.row(3).iter()) {
        println!(
            "a centimetre more of {name} raises the town's level at 20 h by {:.2} m",
            0.01 * gain
        );
    }
    Ok(())
}
