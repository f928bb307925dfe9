//! How a solve reaches index reduction, so that none of it is compiled for an equation that needs none.

use super::{Class, Probe, System};
use crate::equation::{Equation, Prepared, Prolonged};
use std::any::Any;

pub struct Reduction<E: Equation> {
    pub prolonged: fn(&E::Prepared) -> Option<&dyn Prolonged>,
    /// Makes what takes the steps, whose type only the methods know.
    pub stepper: fn() -> Box<dyn Any>,
}

/// A system whose index is reduced, with its type erased.
pub struct Original<'a> {
    pub probe: Probe<'a>,
    pub prolonged: &'a dyn Prolonged,
    pub fixed_step: Option<f64>,
    /// The end of the span.
    pub end: f64,
}

impl<E: Equation> System<E> {
    /// Whether the steps are taken on equations of index 1 in place of these.
    #[inline(always)]
    pub fn is_reduced(&self) -> bool {
        (const { E::STRUCTURE.may_exceed_index_one() })
            && self.reduction.is_some()
            && self.class == Class::HigherIndex
    }

    /// None unless it [`is_reduced`](Self::is_reduced).
    #[inline(always)]
    pub fn original(&mut self) -> Option<Original<'_>> {
        let reduction = self.reduction.filter(|_| self.is_reduced())?;
        let Self { equation, modes, tolerance, stats, fixed_step, end, .. } = self;
        let (rtol, atol, structure) =
            (tolerance.relative, &tolerance.absolute, equation.structure());
        let probe = Probe { model: equation.model(), structure, modes, rtol, atol, stats };
        let prolonged = (reduction.prolonged)(equation)?;
        Some(Original { probe, prolonged, fixed_step: *fixed_step, end: *end })
    }
}
