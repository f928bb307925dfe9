//! Boundary conditions, which the macro emits as a residual whose `y` and `z` are the two ends.

use super::Body;
use super::recording::{Purpose, Recording};
use crate::equation::{Arguments, Structure};
use crate::error::Error;

/// The conditions of a [`Bvp`](crate::Bvp). `#[boundary]` implements it; it cannot be written by hand.
pub trait Boundary: Body {
    /// As for an `Equation`.
    #[doc(hidden)]
    const STRUCTURE: &'static Structure;
    /// The numbers in a state; none if that is known only at run time.
    #[doc(hidden)]
    const SIZE: Option<usize>;
}

/// Conditions with their recording.
pub struct Conditions<'a> {
    body: &'a dyn Body,
    recording: Recording,
    free_modes: Vec<f64>,
}

impl<'a> Conditions<'a> {
    pub fn new<B: Boundary>(body: &'a B, n: usize) -> Result<Self, Error> {
        if let Some(size) = B::SIZE.filter(|&size| size != n) {
            let detail = format!("the conditions are for a state of length {size}, but it has {n}");
            return Err(Error::invalid(detail, "give both ends the equation's type of state"));
        }
        let recording = Recording::new(body, B::STRUCTURE, n, Purpose::Conditions)?;
        Ok(Self { body, free_modes: vec![f64::NAN; recording.structure.switches.len()], recording })
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.recording.rows
    }

    #[inline]
    fn arguments<'b>(&'b self, [y, z]: &'b [Vec<f64>; 2]) -> Arguments<'b> {
        Arguments { t: 0.0, y, z, modes: &self.free_modes }
    }

    #[inline]
    pub fn residual(&self, ends: &[Vec<f64>; 2], out: &mut [f64]) {
        self.recording.residual(self.body, self.arguments(ends), out);
    }

    /// Shows the (row, end, component, value) of each partial derivative that is finite.
    #[inline]
    pub fn partials(&self, ends: &[Vec<f64>; 2], visit: &mut dyn FnMut(usize, usize, usize, f64)) {
        let Structure { f_y_pattern, f_z_pattern, .. } = &*self.recording.structure;
        let mut values = [f_y_pattern, f_z_pattern].map(|pattern| vec![0.0; pattern.len()]);
        let [f_y, f_z] = &mut values;
        self.recording.jacobians(self.body, self.arguments(ends), f_y, f_z);
        for (end, pattern) in [f_y_pattern, f_z_pattern].into_iter().enumerate() {
            let entries = pattern.iter().zip(&values[end]).filter(|entry| entry.1.is_finite());
            entries.for_each(|(&(row, j), &value)| visit(row, end, j, value));
        }
    }
}
