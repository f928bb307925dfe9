//! The polynomial of a step, which takes three more stages, and its error.

use super::sums::write_sum;
use super::tableau::{A, D, END, SLOPES};
use super::{DENSE_NODES, DopScheme, ORDER, PEAK_OVER_PROBE, PROBE};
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
        let (k, change) = (&self.slopes, self.change[j]);
        let (first, last) = (h * k[0][j], h * k[END][j]);
        [
            y,
            change,
            change - first,
            first + last - 2.0 * change,
            k[1][j],
            k[2][j],
            -k[3][j],
            -k[4][j],
        ]
    }

    /// The error of the polynomial, from its defect at the probe.
    #[inline(never)]
    pub(super) fn dense_error(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        y: &[f64],
        stiffness: f64,
    ) -> f64 {
        self.prepare(system, step, y);
        let inverse_h = 1.0 / step.h;
        for (j, &start) in y[..self.y.len()].iter().enumerate() {
            let coefficients = self.coefficients(step.h, start, j);
            let (mut value, mut slope) = (0.0, 0.0);
            // The value and the slope of each basis polynomial are constants.
            let mut basis = (1.0, 0.0);
            for (order, coefficient) in coefficients.into_iter().enumerate() {
                (value, slope) = (value + coefficient * basis.0, slope + coefficient * basis.1);
                let factor = PROBE - DENSE_NODES.get(order).unwrap_or(&0.0);
                basis = (basis.0 * factor, basis.1 * factor + basis.0);
            }
            (self.y[j], self.probed[j]) = (value, slope * inverse_h);
        }
        system.residual(step.time(PROBE), &self.y, &self.probed, &mut self.defect);
        let at_probe = norm(&self.defect, &self.weights) / (f64::from(ORDER) + stiffness);
        PEAK_OVER_PROBE * step.h.abs() * at_probe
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
