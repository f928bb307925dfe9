//! The residuals of the stages: four at a time where the equation has a form on lanes.

use super::Collocation;
use crate::equation::{Arguments, Equation, Form, Model};
use crate::linear::Storage;
use crate::methods::scheme::Step;
use crate::numeric::lanes::{Quad, Simd};
use crate::system::{Point, System};

/// The most terms that depend on parameters alone, of an equation that goes on lanes. They
/// take 2 kB of the stack.
const MOST_HELD: usize = 64;

impl<E: Equation> Collocation<E> {
    /// How many such terms there are, if it does. A switch may have to be freed for one stage.
    const HELD: Option<usize> = match E::ON_LANES {
        Some(on) if on.residual && on.constants <= MOST_HELD && !E::STRUCTURE.has_jumps() => {
            Some(on.constants)
        }
        _ => None,
    };

    #[inline(always)]
    pub(super) fn held_constants<V: Simd>(
        system: &System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> [f64; MOST_HELD] {
        let mut held = [0.0; MOST_HELD];
        if const { V::FUSED && Self::HELD.is_some() } {
            let at = Arguments { t: step.first, y: &from.y, z: &from.z, modes: &system.modes };
            system.equation.held_constants(at, &mut held);
        }
        held
    }

    /// Replaces the stages' slopes with their residuals.
    #[inline(always)]
    pub(super) fn evaluate<V: Simd>(
        &mut self,
        simd: V,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        held: &[f64; MOST_HELD],
    ) {
        if const { V::FUSED && Self::HELD.is_some() } {
            system.stats.evaluations += self.stages();
            for half in 0..self.stages().div_ceil(4) {
                self.evaluate_four(simd, step, from, held, half % 2);
            }
            for leak in system.leaks() {
                let (y, u) = (from.y[leak.column], self.u[leak.column]);
                self.work[leak.row]
                    .iter_mut()
                    .zip(*u)
                    .for_each(|(out, u)| *out += leak.value(y + u));
            }
        } else {
            for (stage, &node) in self.tableau.nodes.iter().enumerate().take(self.stages()) {
                self.load_stage(stage, from);
                system.residual(step.time(node), &self.y, &self.z, &mut self.residual);
                for (work, residual) in self.work.iter_mut().zip(&*self.residual) {
                    work[stage] = *residual;
                }
            }
        }
    }

    /// Whatever the spare lanes give is never read.
    #[inline(always)]
    fn evaluate_four<V: Simd>(
        &mut self,
        simd: V,
        step: &Step,
        from: &Point<E>,
        held: &[f64; MOST_HELD],
        half: usize,
    ) {
        let (n, zero) = (from.y.len(), simd.splat(0.0));
        let mut constants = [zero; MOST_HELD];
        for k in 0..Self::HELD.unwrap_or(0) {
            constants[k] = simd.splat(held[k]);
        }
        // Counted from the end, so that rounding takes no stage beyond it.
        let rest = simd.splat(1.0) - simd.half(&self.tableau.nodes, half);
        let t = simd.splat(step.last).minus_product(rest, simd.splat(step.last - step.first));
        let (mut y, mut z) = (E::Storage::array(n, zero), E::Storage::array(n, zero));
        let mut out = E::Storage::array(n, zero);
        for j in 0..n {
            y[j] = simd.splat(from.y[j]) + simd.half(&self.u[j], half);
            z[j] = simd.half(&self.work[j], half);
        }
        E::residual_on_lanes(t, &y, &z, &constants, &mut out);
        for j in 0..n {
            let residual = if E::STRUCTURE.form == Form::Explicit { out[j] - z[j] } else { out[j] };
            self.work[j][4 * half..][..4].copy_from_slice(&residual.to_array());
        }
    }
}
