//! The edges of the domains of roots, powers and logarithms.
//!
//! An argument that is below zero by less than the solver's error is at zero. So once the steps
//! run into an edge, the argument is *clamped* there, by the mode of its switch, until it is clear
//! again. Far from the edge the equation stays as written, and a NaN shortens the step.

use super::Segment;
use super::noise::{At, Noise};
use crate::equation::{Structure, SwitchKind};
use crate::error::{Error, ErrorKind};
use crate::system::Probe;

/// An argument may be below zero by this many times its noise, in the mean over the unknowns: the
/// errors of several steps may add up.
const DEPTH: f64 = 10.0;
/// A step that goes deeper is taken again to the first share of that depth, and from beyond the
/// second the solution has left the domain. They only need to differ by more than rounding.
const LAST_STAND: [f64; 2] = [0.95, 0.9];
/// The share of a step over which the direction that an argument sets out in is taken.
const TANGENT: f64 = 1e-3;
const CLAMPED: f64 = 1.0;

/// What a step has done to the clamped arguments.
pub enum Verdict {
    Within,
    /// It must be taken again, with this share of its size.
    TooDeep(f64),
}

pub struct Boundaries {
    switches: Vec<usize>,
    /// For each switch, the depth allowed when it was clamped. The `atol` may be lowered later, but
    /// the error that took the argument there stays.
    granted: Vec<f64>,
    /// Whether any argument is clamped.
    pub is_touched: bool,
}

impl Boundaries {
    pub fn new(structure: &Structure) -> Self {
        let switches: Vec<usize> = structure.switches_of(SwitchKind::Boundary).collect();
        let granted = vec![0.0; switches.last().map_or(0, |last| last + 1)];
        Self { switches, granted, is_touched: false }
    }

    fn depth(&self, probe: &Probe<'_>, noise: &Noise, k: usize) -> f64 {
        (DEPTH * (probe.size() as f64).sqrt() * noise.sizes[k]).max(self.granted[k])
    }

    /// Clamps the arguments that are at their edges, or with `below` only those beyond them. Tells
    /// whether there were any.
    pub fn clamp(
        &mut self,
        probe: &mut Probe<'_>,
        at: At<'_>,
        noise: &mut Noise,
        below: bool,
    ) -> bool {
        if self.switches.is_empty() {
            return false;
        }
        noise.read_with(probe, at, probe.modes);
        if below && !self.switches.iter().any(|&k| noise.readings[k].argument < 0.0) {
            return false;
        }
        noise.measure_at(probe, at);
        let mut is_new = false;
        for &k in &self.switches {
            if probe.modes[k] != CLAMPED
                && noise.readings[k].argument.abs() <= self.depth(probe, noise, k)
            {
                self.granted[k] = self.depth(probe, noise, k);
                (probe.modes[k], self.is_touched, is_new) = (CLAMPED, true, true);
            }
        }
        // An argument that holds another root may have a value only now.
        if is_new {
            self.clamp(probe, at, noise, below);
        }
        is_new
    }

    /// Looks at the clamped arguments at the time `end` of a step, and frees those that are clear.
    pub fn check(
        &mut self,
        probe: &mut Probe<'_>,
        (step, end): (Segment<'_>, f64),
        noise: &mut Noise,
    ) -> Result<Verdict, Error> {
        noise.measure(probe, step, end);
        let is_deep = |&k: &usize| {
            probe.modes[k] == CLAMPED && noise.readings[k].argument < -self.depth(probe, noise, k)
        };
        if let Some(k) = self.switches.iter().copied().find(is_deep) {
            let last = noise.readings[k].argument;
            noise.measure(probe, step, step.from.0);
            let (first, depth) = (noise.readings[k].argument, self.depth(probe, noise, k));
            if first < -LAST_STAND[1] * depth {
                noise.read_polynomial(probe, step, step.from.0);
                let before = noise.readings[k].argument;
                noise.read_polynomial(probe, step, step.from.0 + TANGENT * (end - step.from.0));
                // Unless it sets out that way, it is the step's error that has taken it there.
                let heads_out =
                    noise.readings[k].argument - before < 0.5 * TANGENT * (last - first);
                return if heads_out {
                    Err(left_domain(probe.structure, k))
                } else {
                    Ok(Verdict::TooDeep(0.25))
                };
            }
            let share = (first + LAST_STAND[0] * depth) / (first - last);
            return Ok(Verdict::TooDeep(share.min(LAST_STAND[1])));
        }
        for &k in &self.switches {
            if noise.readings[k].argument > DEPTH * self.depth(probe, noise, k) {
                probe.modes[k] = f64::NAN;
            }
        }
        self.is_touched = self.switches.iter().any(|&k| probe.modes[k] == CLAMPED);
        Ok(Verdict::Within)
    }
}

fn left_domain(structure: &Structure, switch: usize) -> Error {
    Error::new(
        ErrorKind::NotFinite,
        format!(
            "not finite: the solution leaves the domain of `{}`",
            structure.switches[switch].text
        ),
        "stop there with `stop_when`, or say what holds beyond it",
    )
}
