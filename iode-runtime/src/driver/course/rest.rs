//! Goes straight on from a state that is at rest to within the rounding of its equation.
//!
//! A step multiplies that rounding by its size. Along a conserved total nothing damps it, so it
//! would pass for an error that holds the steps back, and add up to a real one.

use super::Course;
use crate::equation::Equation;
use crate::numeric::least_step;
use crate::start::{Occasion, consistent_point};
use crate::system::{Probe, Step};

/// Noise that fails a step moves the state by a few tolerances. Anything faster is a real motion,
/// unless the step can be no shorter.
const STILL: f64 = 30.0;

impl<E: Equation> Course<'_, E> {
    /// After a failed step of size `h`, the step to the next stop on the way to `goal`, if `now` is
    /// at rest. Unknowns that no equation reads, as a clock or an integral, keep their speed.
    #[cold]
    pub fn rest(&mut self, goal: f64, h: f64) -> Option<Step> {
        let Self { system, now, .. } = self;
        let (structure, tolerance) = (system.structure(), &system.tolerance);
        let is_still = |&(_, j): &(usize, usize)| {
            (h * now.z[j]).abs()
                <= STILL * (tolerance.absolute[j] + tolerance.relative * now.y[j].abs())
        };
        if !structure.autonomous
            || (h > 2.0 * least_step(now.t) && !structure.f_y_pattern.iter().all(is_still))
            || structure.approximate_f_y
            || system.is_above_index_one()
            || system.fixed_step.is_some()
        {
            return None;
        }
        let z = system.with_whole_jacobians(now, |probe| {
            resting_slope(probe, (now.t, goal), &now.y, &now.z)
        })?;
        let is_moving = z.iter().any(|&z| z != 0.0);
        let end = self.next_stop(goal, true);
        let end = self.pace.farthest(self.now.t, end);
        // Nothing would see such an unknown go below zero.
        if !end.is_finite() || (is_moving && self.discontinuities.floor.is_some()) {
            return None;
        }
        if let Some(mut hook) = self.system.sensitivities.take() {
            let rests = !is_moving && hook.rest(&mut self.system, &self.now);
            self.system.sensitivities = Some(hook);
            rests.then_some(())?;
        }
        self.now.z.copy_from_slice(&z);
        Some(self.follow_slope(end))
    }
}

fn resting_slope(
    probe: &mut Probe<'_>,
    span: (f64, f64),
    y: &[f64],
    z: &[f64],
) -> Option<Vec<f64>> {
    let is_at_rest = |probe: &mut Probe<'_>, z: &[f64]| {
        let (residual, jacobians) = (probe.residual(span.0, y, z), probe.jacobians(span.0, y, z));
        probe.is_rounding(&jacobians, [y, z], &residual)
    };
    let mut is_read = vec![false; y.len()];
    probe.structure.f_y_pattern.iter().for_each(|&(_, j)| is_read[j] = true);
    let none = vec![0.0; y.len()];
    if is_at_rest(probe, &none) {
        return Some(none);
    } else if !is_read.contains(&false) {
        return None;
    }
    let (_, mut z) = consistent_point(probe, span, y, z, Occasion::Restart).ok()?;
    z.iter_mut().zip(is_read).filter(|(_, is_read)| *is_read).for_each(|(z, _)| *z = 0.0);
    is_at_rest(probe, &z).then_some(z)
}
