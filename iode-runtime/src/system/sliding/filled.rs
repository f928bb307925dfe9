//! The equation of a slide with its whole `F_y`, for work that needs more than Newton's matrix.

use super::linear::Entry;
use super::{Slide, Written};
use crate::equation::{Arguments, Model, Reading, Structure};
use crate::numeric::Interval;
use crate::system::Probe;
use std::cell::RefCell;

struct Filled<'a> {
    mixed: &'a dyn Model,
    slide: &'a RefCell<Slide>,
    written: Written<'a>,
    pattern: &'a [(usize, usize)],
}

impl Slide {
    /// The entries of the mixed `F_y`, then what the shares add to it, and the values of `F_z`.
    fn whole_jacobians(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
    ) -> (Vec<Entry>, Vec<f64>) {
        self.solve_or_guess(written, at);
        let motion = &mut self.motion;
        let jacobians = motion.jacobians(written, at);
        let mut entries = Vec::from_iter(
            jacobians.y_entries(written.structure).map(|(i, j, value)| ((i, j), value)),
        );
        motion.linearize(written, at);
        for (j, column) in motion.responses(written, at, &entries) {
            let fill = motion.make_up_for(&column).into_iter().enumerate();
            entries.extend(fill.filter(|entry| entry.1 != 0.0).map(|(i, value)| ((i, j), value)));
        }
        (entries, jacobians.f_z)
    }
}

/// Does the `work` on that equation in place of the probe's, with the pattern that it has at this point.
pub fn with_filled<T>(
    probe: Probe<'_>,
    (slide, written): (&RefCell<Slide>, Written<'_>),
    (t, y, z): (f64, &[f64], &[f64]),
    work: impl FnOnce(&mut Probe<'_>) -> T,
) -> T {
    let (entries, _) = slide.borrow_mut().whole_jacobians(written, probe.arguments(t, y, z));
    let mut pattern = Vec::from_iter(entries.iter().map(|entry| entry.0));
    pattern.sort_unstable();
    pattern.dedup();
    let structure = &Structure {
        f_y_pattern: pattern.into(),
        border_pattern: Vec::new().into(),
        constant_jacobians: false,
        ..probe.structure.clone()
    };
    let model = &Filled { mixed: probe.model, slide, written, pattern: &structure.f_y_pattern };
    work(&mut Probe { model, structure, ..probe })
}

impl Model for Filled<'_> {
    fn residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.mixed.residual(at, out);
    }

    fn jacobians(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        let (entries, of_slopes) = self.slide.borrow_mut().whole_jacobians(self.written, at);
        f_y.fill(0.0);
        for (place, value) in entries {
            self.pattern.binary_search(&place).into_iter().for_each(|k| f_y[k] += value);
        }
        f_z.copy_from_slice(&of_slopes);
    }

    fn time_partial(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.mixed.time_partial(at, out);
    }

    fn read_switches(&self, at: Arguments<'_>, out: &mut [Reading]) {
        self.mixed.read_switches(at, out);
    }

    fn enclose_switches(&self, t: Interval, modes: &[f64], out: &mut [Interval]) {
        self.mixed.enclose_switches(t, modes, out);
    }
}
