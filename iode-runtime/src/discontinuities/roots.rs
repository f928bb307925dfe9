//! Roots whose arguments rest at zero, as the head of an empty tank or between two level ones does.
//!
//! No method can take a long step on an infinite slope. So when a step fails with an argument within
//! its noise of zero, the root is straightened over a *width* below that noise, which is the mode of
//! its switch. That moves the argument by less than the solver's own error. What it does to the
//! state is estimated after each step, as a method's error is, and narrows the width if it counts.

use super::noise::{At, Noise};
use crate::equation::{Arguments, Structure, SwitchKind};
use crate::linear::{Factors, Heap, Jacobians, keep_finite};
use crate::system::Probe;

/// A width over its argument's noise: well above what Newton's method leaves undone.
const WIDTH: f64 = 0.5;
/// A width is changed by at least this factor, and dropped at this many times the noise.
const STRIDE: f64 = 4.0;

struct Root {
    switch: usize,
    /// NaN while the root is as written.
    width: f64,
    /// The most that the error control allows, until the argument is clear of zero.
    widest: f64,
}

pub struct Roots {
    roots: Vec<Root>,
    /// Whether any has a width.
    pub are_straightened: bool,
    matrix: Option<(Jacobians<Heap>, Factors<Heap, f64>)>,
}

impl Roots {
    pub fn new(structure: &Structure) -> Self {
        let root = |switch| Root { switch, width: f64::NAN, widest: f64::INFINITY };
        let roots = structure.switches_of(SwitchKind::Root).map(root).collect();
        Self { roots, are_straightened: false, matrix: None }
    }

    pub fn hold(&self, modes: &mut [f64]) {
        self.roots.iter().for_each(|root| modes[root.switch] = root.width);
    }

    /// Straightens those that are at zero, or widens them. Tells whether there were any.
    pub fn straighten(&mut self, probe: &mut Probe<'_>, at: At<'_>, noise: &mut Noise) -> bool {
        if self.roots.is_empty() {
            return false;
        }
        noise.measure_at(probe, at);
        let mut is_new = false;
        for root in &mut self.roots {
            let (x, noise) = (noise.readings[root.switch].argument, noise.sizes[root.switch]);
            let width = (WIDTH * noise).min(root.widest);
            if x.abs() <= noise
                && width.is_normal()
                && (root.width.is_nan() || width >= STRIDE * root.width)
            {
                (root.width, is_new) = (width, true);
            }
        }
        self.hold(probe.modes);
        self.are_straightened |= is_new;
        is_new
    }

    /// Looks at the end of a step of size `h`. Tells whether it has erred by too much through the
    /// widths, which are then narrowed.
    pub fn narrow(&mut self, probe: &mut Probe<'_>, at: At<'_>, h: f64, noise: &mut Noise) -> bool {
        noise.measure_at(probe, at);
        let distance = |root: &Root| noise.readings[root.switch].argument.abs();
        let is_within = |root: &Root| distance(root) < root.width;
        let error = if self.roots.iter().any(is_within) { self.error(probe, at, h) } else { 0.0 };
        for root in &mut self.roots {
            if error > 1.0 && is_within(root) {
                root.width /= STRIDE;
                root.widest = root.width;
            } else if distance(root) > STRIDE * noise.sizes[root.switch].max(root.width) {
                (root.width, root.widest) = (f64::NAN, f64::INFINITY);
            }
        }
        self.hold(probe.modes);
        self.are_straightened = self.roots.iter().any(|root| !root.width.is_nan());
        error > 1.0
    }

    /// What the widths do to the differential variables in a step of the implicit Euler method, in
    /// tolerances. Where a root pulls its argument to zero, that is less than its width.
    fn error(&mut self, probe: &mut Probe<'_>, (t, y, z): At<'_>, h: f64) -> f64 {
        let (structure, mut modes) = (probe.structure, probe.modes.to_vec());
        self.roots.iter().for_each(|root| modes[root.switch] = f64::NAN);
        let (mut change, mut written) = (probe.residual(t, y, z), y.to_vec());
        probe.model.residual(Arguments { t, y, z, modes: &modes }, &mut written);
        change.iter_mut().zip(written).for_each(|(change, written)| *change -= written);
        keep_finite(&mut change);
        let (jacobians, factors) =
            self.matrix.get_or_insert_with(|| (Jacobians::new(structure), Factors::new(structure)));
        probe.model.jacobians(probe.arguments(t, y, z), &mut jacobians.f_y, &mut jacobians.f_z);
        jacobians.make_finite(structure);
        (probe.stats.jacobians, probe.stats.factorizations) =
            (probe.stats.jacobians + 1, probe.stats.factorizations + 1);
        if !factors.factor(structure, jacobians, 1.0, 1.0 / h) {
            return 0.0;
        }
        factors.solve(&mut change);
        let differential = (0..y.len()).filter(|&j| structure.variable_offsets[j] > 0);
        differential.map(|j| change[j].abs() / probe.tolerance(j, y[j])).fold(0.0, f64::max)
    }
}
