//! Keeps the components that `non_negative` names from going below zero.
//!
//! An undershoot is clipped, which adds to any conserved total, so a step is taken back unless its
//! undershoot is far below `atol`. Shorter steps cannot help where the equation itself points below
//! zero. That is clipped as far as the solver's own error explains it, and is then an error.

use super::Segment;
use crate::equation::Names;
use crate::error::{Error, ErrorKind, Rounded};
use crate::numeric::Powers;
use crate::output::Interpolant;
use crate::start::{Occasion, consistent_point};
use crate::system::Probe;

/// The share of `atol` that the first undershoot may have. Each clip lowers it, so that `k` of them
/// add up to this times `ln k`: about one `atol` in a solve of 20,000 steps.
const UNDERSHOOT: f64 = 0.1;
/// The tolerances by which a solution that only touches zero may pass it, as at the edge of a domain.
const EXPLAINED: f64 = 10.0;

struct Bounded {
    unknown: usize,
    /// Its largest value so far, which its error is relative to.
    peak: f64,
    /// All that clipping has added to it, and the part since it was last clear of zero.
    added: f64,
    lately_added: f64,
}

impl Bounded {
    fn explained(&self, probe: &Probe<'_>) -> f64 {
        EXPLAINED * probe.tolerance(self.unknown, self.peak)
    }
}

pub struct Floor {
    components: Vec<Bounded>,
    /// A component's polynomial.
    powers: Powers,
}

impl Floor {
    pub fn new(unknowns: &[usize]) -> Box<Self> {
        let bounded = |&unknown| Bounded { unknown, peak: 0.0, added: 0.0, lately_added: 0.0 };
        Box::new(Self {
            components: unknowns.iter().map(bounded).collect(),
            powers: Powers::default(),
        })
    }

    /// The size to take the step again with, if it undershoots too far. The span goes on to `end`.
    pub fn examine(
        &mut self,
        probe: &mut Probe<'_>,
        step: Segment<'_>,
        end: f64,
    ) -> Result<Option<f64>, Error> {
        let (from, h) = (step.from.0, step.to.0 - step.from.0);
        for k in 0..self.components.len() {
            let (it, j) = (&self.components[k], self.components[k].unknown);
            step.polynomial.write_powers(j, (from, step.to.0), &mut self.powers);
            let first = UNDERSHOOT * probe.atol[j];
            let allowed = first * (-it.added / first).exp();
            let Some((lowest, value)) = self.powers.lowest_below(-allowed) else { continue };
            let share_to = |depth: f64| {
                self.powers.root_of(-depth, -1.0, lowest).map_or(0.5, |u| 0.5 * (u + 1.0))
            };
            let room = it.explained(probe) - it.lately_added;
            let t = from + h * share_to(0.5 * (-value).min(room));
            let (explained, shorter) = (it.explained(probe), share_to(0.75 * room));
            if !self.is_driven_down(probe, step, j, (t, end)) {
                return Ok(Some(0.5 * h.abs()));
            } else if -value > room && room < 0.5 * explained {
                return Err(driven_below_zero(probe.structure.variables, j));
            } else if -value > room {
                return Ok(Some(shorter * h.abs()));
            }
        }
        Ok(None)
    }

    /// Whether the equation takes unknown `j` below zero at `t`, though no component is negative.
    fn is_driven_down(
        &self,
        probe: &mut Probe<'_>,
        step: Segment<'_>,
        j: usize,
        (t, end): (f64, f64),
    ) -> bool {
        let (mut y, mut z) = (step.from.1.to_vec(), step.from.1.to_vec());
        step.point_at(t, &mut y, &mut z);
        let undershoot = y[j];
        self.clip(&mut y);
        let h = step.to.0 - step.from.0;
        // Without a consistent point there, the constraints are what holds it below zero.
        consistent_point(probe, (t, end), &y, &z, Occasion::Restart).ok().is_none_or(|(y, z)| {
            let is_algebraic = probe.structure.variable_offsets[j] == 0;
            y[j] < 0.5 * undershoot || (!is_algebraic && h * z[j] < 0.0)
        })
    }

    /// Takes a step that stands: lifts its polynomial clear of zero, and clips its end `y`.
    pub fn lift(
        &mut self,
        probe: &Probe<'_>,
        span: (f64, f64),
        polynomial: &mut Interpolant,
        y: &mut [f64],
    ) -> bool {
        for it in &mut self.components {
            let j = it.unknown;
            polynomial.view().write_powers(j, span, &mut self.powers);
            // What evaluating it may lose to rounding.
            let margin = 64.0 * f64::EPSILON * (self.powers.at(0.0).abs() + self.powers.reach());
            if let Some((_, lowest)) = self.powers.lowest_below(margin) {
                polynomial.raise(j, margin - lowest);
            }
            it.peak = it.peak.max(y[j]);
            if y[j] > it.explained(probe) {
                it.lately_added = 0.0;
            } else if y[j] < 0.0 && probe.structure.variable_offsets[j] > 0 {
                (it.added, it.lately_added) = (it.added - y[j], it.lately_added - y[j]);
            }
        }
        self.clip(y)
    }

    /// Clips a state that no step has reached, or refuses it.
    pub fn admit(&mut self, probe: &Probe<'_>, y: &mut [f64]) -> Result<(), Error> {
        if let Some(it) = self.components.iter().find(|it| y[it.unknown] < -it.explained(probe)) {
            let (name, value) =
                (probe.structure.variables.name(it.unknown), Rounded(y[it.unknown]));
            return Err(Error::new(
                ErrorKind::BelowZero,
                format!(
                    "below zero: `{name}` is set to {value}, though it is declared `non_negative`"
                ),
                "correct the start, the reset or the jump that gives this value",
            ));
        }
        self.components.iter_mut().for_each(|it| it.peak = it.peak.max(y[it.unknown]));
        self.clip(y);
        Ok(())
    }

    /// Tells whether any component was negative.
    pub fn clip(&self, y: &mut [f64]) -> bool {
        let mut has_clipped = false;
        for it in &self.components {
            if y[it.unknown] < 0.0 {
                (y[it.unknown], has_clipped) = (0.0, true);
            }
        }
        has_clipped
    }
}

fn driven_below_zero(names: Names, j: usize) -> Error {
    let name = names.name(j);
    Error::new(
        ErrorKind::BelowZero,
        format!(
            "below zero: the equation drives `{name}` negative, though it is declared `non_negative`"
        ),
        "make the terms that use it up vanish with it, or end the solve there with `stop_when`",
    )
}
