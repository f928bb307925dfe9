//! Solves `F(t, y, z) = 0` for `z` from a good guess, where `F_z` is regular.

use super::{System, Vector, first_not_finite};
use crate::equation::{Equation, Form};
use crate::linear::{Factors, Jacobians, Terms};

/// By Kantorovich's theorem, corrections that shrink this fast lead to the root nearest the guess.
const TRUSTED_CONTRACTION: f64 = 0.25;
/// After a relative correction this small, the next would be below rounding.
const LAST_CORRECTION: f64 = 1e-9;
/// A pivot this far below the largest entry of `F_z` may be the rounding error of a zero.
const DOUBTFUL_PIVOT: f64 = 1e-11;
/// At that contraction Newton's method doubles its digits, so half of these reach rounding.
const MAX_ITERATIONS: usize = 12;

pub struct SlopeSolver<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    correction: Vector<E>,
}

impl<E: Equation> SlopeSolver<E> {
    #[inline]
    pub fn new(system: &System<E>) -> Self {
        let structure = system.structure();
        let (factors, correction) = (Factors::of(structure, Terms::Slopes), system.vector());
        Self { jacobians: Jacobians::new(structure), factors, correction }
    }

    /// Improves `z` to rounding. False, with `z` spoilt, if there is any doubt of the result.
    #[inline]
    pub fn solve(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &mut [f64]) -> bool {
        let structure = &*system.shared_structure();
        if structure.linear_in_z {
            z.fill(0.0);
        }
        let mut previous = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            system.residual(t, y, z, &mut self.correction);
            if structure.form == Form::Explicit {
                z.copy_from_slice(&self.correction);
                return first_not_finite(z).is_none();
            }
            system.jacobians(t, y, z, &mut self.jacobians);
            system.stats.factorizations += 1;
            system.stats.iterations += 1;
            self.jacobians.f_y.fill(0.0);
            if !self.factors.factor(structure, &self.jacobians, 0.0, 1.0) || self.is_doubtful() {
                return false;
            }
            self.factors.solve(&mut self.correction);
            let (mut size, mut settled) = (0.0, true);
            for (z, correction) in z.iter_mut().zip(&*self.correction) {
                *z -= correction;
                size += correction.abs();
                settled &= correction.abs() <= LAST_CORRECTION * z.abs();
            }
            if !size.is_finite() || (size > TRUSTED_CONTRACTION * previous && !settled) {
                return false;
            } else if settled || structure.linear_in_z {
                return true;
            }
            previous = size;
        }
        false
    }

    fn is_doubtful(&self) -> bool {
        let largest = self.jacobians.f_z.iter().fold(0.0, |largest, v| v.abs().max(largest));
        self.factors.largest_inverse_pivot() * largest * DOUBTFUL_PIVOT > 1.0
    }
}
