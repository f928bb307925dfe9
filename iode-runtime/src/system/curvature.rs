//! The second derivative along a solution, `g = -F_z⁻¹ (F_t + F_y z)`, where `F_z` is regular.

use super::{System, first_not_finite};
use crate::equation::{Equation, Form};
use crate::linear::{Factors, Jacobians, Terms};

pub struct Curvature<E: Equation> {
    /// Those of the last point, for Newton's matrix. They need not be finite.
    pub jacobians: Jacobians<E::Storage>,
    /// The factors of `F_z` there.
    mass: Factors<E::Storage, f64>,
    is_explicit: bool,
}

impl<E: Equation> Curvature<E> {
    #[inline]
    pub fn new(system: &System<E>) -> Self {
        let structure = system.structure();
        Self {
            jacobians: Jacobians::new(structure),
            is_explicit: structure.form == Form::Explicit,
            mass: Factors::of(structure, Terms::Slopes),
        }
    }

    /// Writes `g` at a point with the slope `z`. False if it is not finite or `F_z` is singular.
    #[inline(always)]
    #[must_use]
    pub fn at(
        &mut self,
        system: &mut System<E>,
        t: f64,
        y: &[f64],
        z: &[f64],
        g: &mut [f64],
    ) -> bool {
        let structure = &*system.shared_structure();
        system.jacobians(t, y, z, &mut self.jacobians);
        system.time_partial(t, y, z, g);
        for (row, column, value) in self.jacobians.y_entries(structure) {
            // What stands still adds nothing, even through an infinite derivative.
            g[row] += if z[column] == 0.0 { 0.0 } else { value * z[column] };
        }
        if structure.form != Form::Explicit {
            system.stats.factorizations += 1;
            if !self.mass.factor(structure, &self.jacobians, 0.0, 1.0) {
                g.fill(f64::NAN);
                return false;
            }
        }
        self.solve_for_slope(g);
        first_not_finite(g).is_none()
    }

    /// Replaces a change `x` of `F` at the last point with the change of slope that undoes it,
    /// `-F_z⁻¹ x`.
    #[inline(always)]
    pub fn solve_for_slope(&self, x: &mut [f64]) {
        if E::STRUCTURE.form != Form::Explicit && !self.is_explicit {
            self.mass.solve(x);
            x.iter_mut().for_each(|x| *x = -*x);
        }
    }
}
