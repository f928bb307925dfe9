//! The sensitivities during a slide, of an equation that determines its slopes linearly.
//!
//! A column `S` stays on the linearised surfaces, `g_y S + g_p = 0`, and the shares vary as that
//! needs. Collocation of that constraint takes no second derivatives.

use super::linear::Column;
use super::motion::Motion;
use super::{Slide, Written};
use crate::equation::{Arguments, Direction};
use crate::numeric::lanes::Octet;
use crate::system::Columns;

/// The motion at one time of a step.
pub struct Stage {
    t: f64,
    motion: Motion,
}

impl Motion {
    /// How far a column lies off each surface.
    fn offsets_of(
        &self,
        written: Written<'_>,
        at: Arguments<'_>,
        y: &[f64],
        parameter: Option<usize>,
    ) -> Column {
        let (mut rates, z) = (vec![0.0; at.modes.len()], &vec![0.0; y.len()]);
        written.parametric.switch_rates(at, Direction { t: 0.0, y, z, parameter }, &mut rates);
        self.of_surfaces(&rates).enumerate().collect()
    }
}

impl Slide {
    /// The motion at `at`, where it writes the mixed `F_p` of the `columns`.
    pub fn stage(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
        columns: &Columns,
        f_p: &mut [f64],
    ) -> Option<Stage> {
        self.solve(written, at).then_some(())?;
        let mut motion = Motion::new(
            (self.surfaces().to_vec(), self.motion.shares.clone()),
            written,
            at,
            false,
        )?;
        if !f_p.is_empty() {
            let evaluate = |at: Arguments<'_>, out: &mut [f64]| {
                written.parametric.f_p(at, &columns.chosen, &mut Vec::new(), out);
            };
            let mut table = Vec::new();
            motion.blend.expand((written, at), (f_p.len(), &evaluate), &mut table);
            for (entry, value) in f_p.iter_mut().enumerate() {
                *value =
                    motion.blend.mix(&table, [entry, entry % columns.rows], &motion.shares, &[])[0];
            }
        }
        Some(Stage { t: at.t, motion })
    }

    /// Moves the columns onto the surfaces, as a solution that starts beside them is moved at once.
    pub fn admit(&mut self, written: Written<'_>, at: Arguments<'_>, columns: &mut Columns) {
        self.solve_or_guess(written, at);
        self.motion.linearize(written, at);
        for (k, column) in columns.now.values.chunks_exact_mut(columns.rows).enumerate() {
            let offsets =
                self.motion.offsets_of(written, at, column, columns.chosen.get(k).copied());
            let [_, change] = self.motion.undo(&self.motion.make_up_for(&offsets));
            column.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        }
    }
}

/// One column in a step, whose stages are followed by the point at which its error is judged.
#[derive(Clone, Copy)]
pub struct Varied<'a> {
    pub stages: &'a [Stage],
    pub written: Written<'a>,
    pub modes: &'a [f64],
    pub parameter: Option<usize>,
}

impl Varied<'_> {
    fn at(&self, stage: usize) -> (&Motion, Arguments<'_>) {
        let Stage { t, motion } = &self.stages[stage];
        (motion, Arguments { t: *t, y: &motion.y, z: &motion.z, modes: self.modes })
    }

    /// Adds to the stages' `defects` what the shares do. The column is `start + u` there, and
    /// `weights` over the step's size give slopes from values.
    pub fn confine(
        &self,
        (start, u): (&[f64], &[Octet]),
        (weights, inverse_h): (&[Octet], f64),
        defects: &mut [Octet],
    ) {
        let offsets = Vec::from_iter((0..self.stages.len() - 1).map(|stage| {
            let (motion, at) = self.at(stage);
            let column = Vec::from_iter(start.iter().zip(u).map(|(start, u)| start + u[stage]));
            motion.offsets_of(self.written, at, &column, self.parameter)
        }));
        for stage in 0..offsets.len() {
            let (motion, at) = self.at(stage);
            let mut rates = motion.respond(
                self.written,
                at,
                &Vec::from_iter(defects.iter().map(|it| it[stage])),
            );
            for (offsets, weights) in offsets.iter().zip(weights) {
                rates.extend(
                    offsets.iter().map(|&(k, offset)| (k, inverse_h * weights[stage] * offset)),
                );
            }
            defects
                .iter_mut()
                .zip(motion.make_up_for(&rates))
                .for_each(|(defect, more)| defect[stage] += more);
        }
    }

    /// The same for the defect at the last point.
    pub fn confine_last(&self, defect: &mut [f64]) {
        let (motion, at) = self.at(self.stages.len() - 1);
        motion.confine(self.written, at, defect);
    }
}
