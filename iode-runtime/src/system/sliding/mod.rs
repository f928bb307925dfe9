//! The equation while its solution slides along switches that drive it back from both sides.
//!
//! The shares of the sides are solved for within each evaluation, so methods see a smooth equation in
//! the same unknowns. Its switches read as if they flipped where a side lets go.

mod blend;
mod bordered;
mod filled;
mod governed;
mod linear;
mod motion;
mod surface;
mod varied;

pub use blend::{nudged, scattered};
pub use bordered::{Bordered, NewtonFactors};
pub use filled::with_filled;
pub use governed::Governed;
pub use linear::{Column, eliminate, transposed};
pub use motion::Motion;
pub use surface::{Spelling, Surface, Threshold};
pub use varied::{Stage, Varied};

use crate::equation::{Arguments, Direction, Model, Parametric, Reading, Structure};
use blend::Blend;

/// The equation as the user wrote it, with its type erased.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    pub model: &'a dyn Model,
    pub parametric: &'a dyn Parametric,
    pub structure: &'a Structure,
}

impl Written<'_> {
    /// The derivative of each switch's argument as the time, the state and the slope change so.
    pub fn rates(self, at: Arguments<'_>, t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; at.modes.len()];
        self.parametric.switch_rates(at, Direction { t, y, z, parameter: None }, &mut rates);
        rates
    }

    /// Reads the switches with all `surfaces` on each of their sides.
    pub fn read_sides(self, at: Arguments<'_>, surfaces: &[Surface]) -> [Vec<Reading>; 2] {
        let mut modes = at.modes.to_vec();
        [0, 1].map(|side| {
            let mut readings = vec![Reading::default(); modes.len()];
            surfaces.iter().for_each(|surface| surface.hold(side, &mut modes));
            self.model.read_switches(Arguments { modes: &modes, ..at }, &mut readings);
            readings
        })
    }
}

/// A slide, from one restart to the next.
pub struct Slide {
    pub motion: Motion,
    /// The state and the shares at its start, which is at the time `from`.
    pub first_state: Vec<f64>,
    pub first_shares: Vec<f64>,
    pub from: f64,
    /// How far beyond 0 or 1 a share must go for a side to let go.
    pub margin: f64,
    /// For each surface, the rate at which a switch that should follow from it has parted from it.
    pub parting_rates: Vec<f64>,
}

impl Slide {
    pub fn surfaces(&self) -> &[Surface] {
        &self.motion.blend.surfaces
    }

    /// The source of the first surface, for messages.
    pub fn text(&self, structure: &Structure) -> &'static str {
        structure.switches[self.surfaces()[0].switch()].text
    }

    pub fn solve(&mut self, written: Written<'_>, at: Arguments<'_>) -> bool {
        self.motion.solve(written, at, &self.first_shares)
    }

    /// Solves for the shares, or else takes the first: derivatives only guide an iteration.
    fn solve_or_guess(&mut self, written: Written<'_>, at: Arguments<'_>) {
        if !self.solve(written, at) {
            self.motion.shares.copy_from_slice(&self.first_shares);
        }
    }

    /// A method needs the smooth continuation beyond the slide's end. What judges a step needs the
    /// equation that `is_bounded`, whose defect shows a pulse that would have ended it.
    pub fn residual(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
        is_bounded: bool,
        out: &mut [f64],
    ) {
        if self.solve(written, at) {
            self.motion.residual(written, at, is_bounded, out);
        } else {
            out[..at.y.len()].fill(f64::NAN);
        }
    }

    /// With the shares held; [`Bordered`] has the rest.
    fn jacobians(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
        f_y: &mut [f64],
        f_z: &mut [f64],
    ) {
        self.solve_or_guess(written, at);
        let mixed = self.motion.jacobians(written, at);
        f_y[..mixed.f_y.len()].copy_from_slice(&mixed.f_y);
        f_z[..mixed.f_z.len()].copy_from_slice(&mixed.f_z);
    }

    fn time_partial(&mut self, written: Written<'_>, at: Arguments<'_>, out: &mut [f64]) {
        self.solve_or_guess(written, at);
        self.motion.time_partial(written, at, out);
    }

    fn bordered(&mut self, written: Written<'_>, at: Arguments<'_>) -> Option<Box<Bordered>> {
        self.solve(written, at).then(|| Bordered::new(&mut self.motion, written, at))
    }

    /// An output is mixed as the equation is, so a force of friction is the one that holds.
    fn outputs(&mut self, written: Written<'_>, at: Arguments<'_>, out: &mut [f64]) {
        if !self.solve(written, at) {
            return out.fill(f64::NAN);
        }
        let (blend, table) = self.expand_outputs(written, at);
        blend.mix_rows(
            &table,
            &Vec::from_iter(self.motion.shares.iter().map(|it| it.clamp(0.0, 1.0))),
            out,
        );
    }

    fn expand_outputs(&self, written: Written<'_>, at: Arguments<'_>) -> (Blend, Vec<f64>) {
        let (mut blend, mut table) = (self.motion.blend.uncoloured(), Vec::new());
        let outputs = |at: Arguments<'_>, out: &mut [f64]| written.model.outputs(at, out);
        blend.expand((written, at), (written.structure.outputs.len(), &outputs), &mut table);
        (blend, table)
    }

    /// Raises each of these to the jumps of its output, at the start.
    fn raise_to_jumps(&self, written: Written<'_>, modes: &[f64], jumps: &mut [f64]) {
        let at = Arguments { t: self.from, y: &self.first_state, z: &self.motion.z, modes };
        for term in self.expand_outputs(written, at).1.chunks_exact(jumps.len()).skip(1) {
            let finite = jumps.iter_mut().zip(term).filter(|it| it.1.is_finite());
            finite.for_each(|(jump, value)| *jump = jump.max(value.abs()));
        }
    }

    /// Any other switch is read on the side where it counts. One that the sides give different values
    /// is left free.
    fn read_switches(&mut self, written: Written<'_>, at: Arguments<'_>, out: &mut [Reading]) {
        let [first, second] = written.read_sides(at, self.surfaces());
        for (k, (first, second)) in first.into_iter().zip(second).enumerate() {
            let is_dead =
                first.value.is_nan() && (first.argument.is_nan() || !second.value.is_nan());
            out[k] = match (second.value - first.value).abs() > 0.0 {
                true if at.modes[k].is_nan() => Reading { value: f64::NAN, ..first },
                true if first.value == at.modes[k] => second,
                _ if is_dead => second,
                _ => first,
            };
        }
        let is_solved = self.solve(written, at);
        let Motion { shares, rates, reduced, .. } = &self.motion;
        for (k, surface) in self.surfaces().iter().enumerate() {
            let held = (shares[k] + self.margin) * (1.0 + self.margin - shares[k]);
            for (position, spelling) in surface.spellings.iter().enumerate() {
                let is_implied = position > 0 || reduced.is_dependent(k);
                let parts = (rates[spelling.switch] / spelling.scale).abs() > self.parting_rates[k];
                // Halfway between its sides, a surface is held by a quarter.
                let inside = match position {
                    _ if !is_solved || (is_implied && parts) => -0.25,
                    0 => held,
                    _ => 0.25,
                };
                out[spelling.switch] = spelling.reading(inside);
            }
        }
    }

    /// Moves `y`, the state of `at`, back onto the surfaces.
    fn project(&mut self, written: Written<'_>, at: Arguments<'_>, y: &mut [f64]) {
        if self.solve(written, at) {
            self.motion.linearize(written, at);
            self.motion.project(written, at, &[], y);
        }
    }
}
