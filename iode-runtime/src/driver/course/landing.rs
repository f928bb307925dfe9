//! Lands on a stop that is very near.
//!
//! Above index 1 a short step divides the drift off the constraints, and rounding errors, by powers
//! of its size.

use super::Course;
use crate::equation::{Equation, Form};
use crate::error::{Error, ErrorKind, Rounded};
use crate::numeric::LEAST_STEP;
use crate::start::{Occasion, beyond_knee, make_consistent};
use crate::system::{Class, Point, Step};

/// A step below this share of the usual one is a stub, and starts from the constraints.
const STUB: f64 = 0.2;
/// Below this share of the usual step, and of the state, its polynomial is noisy.
const NOISY: f64 = 2e-3;
/// Below this share, following the slope is better than any step.
const TINY: f64 = 1e-6;

/// A hop moves the differential variables by at most this share of their tolerances.
const HOP: f64 = 0.1;

/// The way back may be this many times the way there, as the two sides have other gains.
const BACK_AND_FORTH: f64 = 4.0;

impl<E: Equation> Course<'_, E> {
    #[inline(always)]
    pub fn is_above_index_one(&self) -> bool {
        Self::IS_IMPLICIT && self.system.class.is_above_index_one()
    }

    /// Whether the method steps on the equations of a higher index themselves.
    #[inline(always)]
    pub fn fears_short_steps(&self) -> bool {
        self.is_above_index_one() && !self.system.is_reduced()
    }

    /// Covers the way to `target` along the slope, if a method could make nothing of so short a step.
    #[inline(always)]
    pub fn take_sliver(&mut self, target: f64) -> Result<Option<Step>, Error> {
        if let Some(end) = self.system.leap {
            Ok(Some(self.take_planned_leap(end, target)))
        } else if self.pace.is_sliver(self.now.t, target) {
            self.follow_if_straight(target)
        } else {
            Ok(None)
        }
    }

    #[cold]
    fn follow_if_straight(&mut self, target: f64) -> Result<Option<Step>, Error> {
        let step = self.follow_slope(target);
        let (Self { system, next, .. }, h) = (self, step.h.abs());
        // What the slope may be off by: for an explicit equation, its change within the step.
        let mut doubt = next.z.clone();
        if system.structure().form == Form::Explicit {
            system.residual(step.last, &next.y, &next.z, &mut doubt);
        } else if h >= LEAST_STEP {
            return Ok(Some(step));
        }
        let probe = system.probe();
        if (0..doubt.len()).all(|j| h * doubt[j].abs() <= probe.tolerance(j, next.y[j])) {
            Ok(Some(step))
        } else if h >= LEAST_STEP {
            Ok(None)
        } else {
            let cause =
                format!("step too small: the state changes within a time of {}", Rounded(h));
            Err(Error::new(ErrorKind::StepTooSmall, cause, "count the time in smaller units"))
        }
    }

    pub(super) fn follow_slope(&mut self, target: f64) -> Step {
        let step = self.step_to(target, target);
        self.next.t = target;
        self.next.z.copy_from_slice(&self.now.z);
        for ((next, y), z) in self.next.y.iter_mut().zip(&*self.now.y).zip(&*self.now.z) {
            *next = y + step.h * z;
        }
        if Self::IS_IMPLICIT && self.is_above_index_one() {
            self.project_landing();
        }
        step
    }

    /// A cubic through both ends, but a line for a variable whose slope is not to be trusted.
    pub fn interpolate_sliver(&mut self) {
        let Self { system, now, next, interpolant, .. } = self;
        let (n, h) = (now.y.len(), next.t - now.t);
        let coefficients = interpolant.begin(now.t, h, &[0.0, 1.0, 0.0], n);
        for j in 0..n {
            let (change, first, last) = (next.y[j] - now.y[j], h * now.z[j], h * next.z[j]);
            let bent =
                system.indices.get(j) == Some(&1) && system.structure().variable_offsets[j] > 0;
            let bends = if bent { [change - first, first + last - 2.0 * change] } else { [0.0; 2] };
            for (order, value) in [now.y[j], change, bends[0], bends[1]].into_iter().enumerate() {
                coefficients[order * n + j] = value;
            }
        }
    }

    /// Gets past a knee in an algebraic equation, at which no step converges, by following the slope
    /// for too short a time to matter and solving for the algebraic variables with damping.
    #[cold]
    pub fn hop(&mut self, target: f64) -> Option<Step> {
        let (t, structure) = (self.now.t, self.system.structure());
        if !structure.has_switches()
            || !matches!(self.system.class, Class::IndexOne { .. })
            || self.system.fixed_step.is_some()
        {
            return None;
        }
        let (probe, Point { y, z, .. }) = (self.system.probe(), &self.now);
        let moves = |j: &usize| probe.structure.variable_offsets[*j] > 0;
        let times = (0..y.len()).filter(moves).map(|j| probe.tolerance(j, y[j]) / z[j].abs());
        let h = HOP * times.fold(probe.rtol * (t - self.start).abs(), f64::min);
        let end = if h < (target - t).abs() { t + h.copysign(target - t) } else { target };
        let step = self.step_to(end, target);
        let moved: Vec<f64> = (0..self.now.y.len())
            .map(|j| {
                self.now.y[j]
                    + if self.system.structure().variable_offsets[j] > 0 {
                        step.h * self.now.z[j]
                    } else {
                        0.0
                    }
            })
            .collect();
        let [y, z] = beyond_knee(&mut self.system.probe(), step.last, &moved, &self.now.z)
            .filter(|_| end != t)?;
        self.next.t = end;
        self.next.y.copy_from_slice(&y);
        self.next.z.copy_from_slice(&z);
        Some(step)
    }

    /// Undoing the drift moves the state off a switch that it has reached, and so off the constraints
    /// of the other side. Moves `next` onto those, and tells whether that is no more than this explains.
    #[cold]
    pub(super) fn absorb_drift(&mut self) -> bool {
        self.is_above_index_one()
            && make_consistent(&mut self.system, &mut self.next, self.end, Occasion::Drift).is_ok()
            && self.distance_to_next() <= BACK_AND_FORTH * self.drift
    }

    /// The most tolerances by which a variable of index 1 differs between `now` and `next`.
    pub(super) fn distance_to_next(&self) -> f64 {
        let (tolerance, indices) = (&self.system.tolerance, self.system.indices.iter());
        let points = self.now.y.iter().zip(&*self.next.y).zip(&*tolerance.absolute).zip(indices);
        let apart = |((a, b), atol): ((&f64, &f64), &f64)| {
            (a - b).abs() / (atol + tolerance.relative * a.abs().max(b.abs()))
        };
        points.filter(|(_, index)| **index == 1).map(|(point, _)| apart(point)).fold(0.0, f64::max)
    }

    pub fn is_stub(&self, target: f64) -> bool {
        (target - self.now.t).abs() < STUB * self.pace.wanted
    }

    /// Takes the stub to `target` along the slope, if it is too short for the method.
    pub fn take_stub(&mut self, target: f64) -> Option<Step> {
        let h = (target - self.now.t).abs();
        if h > TINY * self.pace.wanted || !self.moves_less(TINY, |j| h * self.now.z[j]) {
            return None;
        }
        // A state at rest may still be set going within the step.
        let step = self.follow_slope(target);
        let bend = |j: usize| h * (self.next.z[j] - self.now.z[j]);
        self.restart_due = self.moves_less(1e2 * TINY * TINY, bend);
        self.restart_due.then_some(step)
    }

    /// Solves the hidden constraints at the end of a step, which gives the multipliers far better
    /// than the step does. Tells whether the step's own polynomial is mostly noise.
    #[cold]
    pub fn project_landing(&mut self) -> bool {
        self.restart_due = true;
        // If this fails the point stays as it is, and the restart reports why.
        let solved = make_consistent(&mut self.system, &mut self.next, self.end, Occasion::Drift);
        let short = (self.next.t - self.now.t).abs() < NOISY * self.pace.wanted;
        solved.is_ok() && short && self.moves_less(NOISY, |j| self.next.y[j] - self.now.y[j])
    }

    /// Whether the differential variables of index 1 all change by less than this share of the
    /// largest of them, with each `atol` for the unit.
    fn moves_less(&self, share: f64, change: impl Fn(usize) -> f64) -> bool {
        let offsets = &self.system.structure().variable_offsets;
        let positions = || {
            (0..offsets.len()).filter(|&j| self.system.indices.get(j) == Some(&1) && offsets[j] > 0)
        };
        let unit = |j: usize| self.system.tolerance.absolute[j].max(1e-150);
        let size = positions().map(|j| self.now.y[j].abs() / unit(j)).fold(0.0, f64::max);
        positions().all(|j| change(j).abs() < share * size * unit(j))
    }
}
