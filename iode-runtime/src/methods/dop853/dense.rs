//! The polynomial of a step, which takes three more stages, and its error.

use super::DopScheme;
use super::policy::{DENSE_NODES, PROBE, at_probe, polynomial};
use super::sums::write_sum;
use super::tableau::{A, D, END, SLOPES};
use crate::equation::Equation;
use crate::methods::scheme::Step;
use crate::numeric::lanes::{Simd, unrolled, with_best_simd};
use crate::output::Interpolant;
use crate::system::{Point, System, norm};

impl<E: Equation> DopScheme<E> {
    #[inline(always)]
    fn prepare(&mut self, system: &mut System<E>, step: &Step, y: &[f64]) {
        if !std::mem::replace(&mut self.has_dense_slopes, true) {
            with_best_simd!(simd, this = self, system = system => this.extend(simd, system, step, y));
        }
    }

    /// Slopes 1 to 4 have no weight from here on, so the four highest coefficients take their place.
    #[inline(always)]
    fn extend<V: Simd>(&mut self, simd: V, system: &mut System<E>, step: &Step, y: &[f64]) {
        unrolled!(V, i in SLOPES - END - 1 => self.stage(simd, system, step, y, END + 1 + i));
        write_sum(simd, &self.zero, step.h, (A[END], &self.slopes), &mut self.change);
        unrolled!(V, row in D.len() => {
            write_sum(simd, &self.zero, step.h, (&D[row], &self.slopes), &mut self.y);
            self.slopes[1 + row].copy_from_slice(&self.y);
        });
    }

    /// The coefficients of component `j` on [`DENSE_NODES`].
    #[inline(always)]
    fn coefficients(&self, h: f64, y: f64, j: usize) -> [f64; 8] {
        let k = &self.slopes;
        let ends = [y, self.change[j], h * k[0][j], h * k[END][j]];
        polynomial(ends, [k[1][j], k[2][j], k[3][j], k[4][j]])
    }

    /// The size of `h` times the defect of the polynomial at the probe.
    #[inline(never)]
    pub(super) fn defect_at_probe(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        y: &[f64],
    ) -> f64 {
        self.prepare(system, step, y);
        let inverse_h = 1.0 / step.h;
        for (j, &start) in y[..self.y.len()].iter().enumerate() {
            let (value, slope) = at_probe(self.coefficients(step.h, start, j));
            (self.y[j], self.probed[j]) = (value, slope * inverse_h);
        }
        system.residual(step.time(PROBE), &self.y, &self.probed, &mut self.defect);
        step.h.abs() * norm(&self.defect, &self.weights)
    }

    #[inline]
    pub(super) fn write_polynomial(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.prepare(system, step, &from.y);
        let n = from.y.len();
        let coefficients = out.begin(from.t, step.h, &DENSE_NODES, n);
        for (j, &y) in from.y.iter().enumerate() {
            for (order, value) in self.coefficients(step.h, y, j).into_iter().enumerate() {
                // A stage of the dense output alone may leave the domain; the cubic still holds.
                coefficients[order * n + j] = if value.is_finite() { value } else { 0.0 };
            }
        }
    }
}
