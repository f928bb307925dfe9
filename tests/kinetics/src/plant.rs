//! Marked types whose fields, constants and helpers are private.

use ode::{differentiable, Signal};

const VISCOSITY: f64 = 0.5;
const ROUGHNESS: [f64; 4] = [1.0, 1.5, 2.0, 3.0];

fn threshold(grade: usize) -> f64 {
    0.25 * ROUGHNESS[grade]
}

/// How a pipe's flow follows from its drop in pressure.
#[differentiable]
#[derive(Clone, Copy, Debug)]
pub enum Law {
    /// In proportion.
    Laminar,
    /// With this factor on the cube.
    Cubic(f64),
}

#[differentiable]
impl Law {
    fn apply(&self, drop: f64) -> f64 {
        match self {
            Self::Laminar => drop,
            Self::Cubic(factor) => drop + factor * drop.powi(3),
        }
    }
}

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Bore {
    width: f64,
}

/// A pipe between two nodes.
#[differentiable]
#[derive(Clone, Debug)]
pub struct Pipe {
    from: usize,
    to: usize,
    bore: Bore,
    length: f64,
    law: Law,
    grade: usize,
}

#[differentiable]
impl Pipe {
    /// A pipe of the second grade.
    #[must_use]
    pub fn new(from: usize, to: usize, width: f64, length: f64, law: Law) -> Self {
        Self { from, to, bore: Bore { width }, length, law, grade: 1 }
    }

    /// `width law(drop) / (0.75 length) + 0.375`.
    #[must_use]
    pub fn flow(&self, drop: f64) -> f64 {
        let resistance = VISCOSITY * ROUGHNESS[self.grade] * self.length;
        self.bore.width * self.law.apply(drop) / resistance + threshold(self.grade)
    }

    /// Moves its flow from one node to the other.
    pub fn carry(&self, pressure: &[f64], rates: &mut [f64]) {
        let flow = self.flow(pressure[self.from] - pressure[self.to]);
        rates[self.from] -= flow;
        rates[self.to] += flow;
    }

    /// What no equation calls.
    #[must_use]
    pub fn describe(&self) -> String {
        format!("{} to {}, {} long", self.from, self.to, self.length)
    }
}

/// Pipes, and a feed into the first node.
#[differentiable]
#[derive(Clone, Debug)]
pub struct Plant {
    name: String,
    pipes: Vec<Pipe>,
    volumes: Vec<f64>,
    feed: Signal,
    is_fed: bool,
}

#[differentiable]
impl Plant {
    /// A plant that is fed.
    #[must_use]
    pub fn new(pipes: Vec<Pipe>, volumes: Vec<f64>, feed: Signal) -> Self {
        Self { name: "plant".to_owned(), pipes, volumes, feed, is_fed: true }
    }

    /// The rate of each node's pressure.
    #[must_use]
    pub fn rates(&self, t: f64, pressure: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; pressure.len()];
        if self.is_fed && !self.name.is_empty() {
            rates[0] += self.feed.at(t);
        }
        for pipe in &self.pipes {
            pipe.carry(pressure, &mut rates);
        }
        rates.iter().zip(&self.volumes).map(|(rate, volume)| rate / volume).collect()
    }
}

/// The sum of the squares, weighted by 1, 1.5, 2 and 3.
#[differentiable]
#[must_use]
pub fn weighted_squares(x: &[f64]) -> f64 {
    x.iter().zip(ROUGHNESS).map(|(x, weight)| weight * x * x).sum::<f64>()
}

/// The entries, times 1, 1.5, 2 and 3.
#[differentiable]
#[must_use]
pub fn roughened<const N: usize>(x: [f64; N]) -> [f64; N] {
    std::array::from_fn(|i| ROUGHNESS[i] * x[i])
}
