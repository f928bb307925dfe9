//! The stretches of the span in which the jumps on the state are held at one mode.
//!
//! Newton's method then meets smooth equations alone. The edges between the stretches are moved, by
//! Broyden's method, to where the solution that they give does cross its switches.

use super::curve::Curve;
use super::landmarks::{Reader, crossings};
use super::system::System;
use nalgebra::{DMatrix, DVector};

pub struct Regimes {
    /// In rising order.
    pub edges: Vec<f64>,
    /// For each stretch; NaN for a switch that is left free.
    modes: Vec<Vec<f64>>,
    /// The edges before, how far the crossings were from them, and the inverse of the derivative of that.
    secant: Option<(DVector<f64>, DVector<f64>, DMatrix<f64>)>,
}

impl Regimes {
    #[inline]
    pub fn free(system: &System<'_>) -> Self {
        Self { edges: Vec::new(), modes: vec![system.free_modes.clone()], secant: None }
    }

    /// Those that a curve goes through.
    #[inline]
    pub fn of(system: &System<'_>, curve: &Curve) -> Self {
        let switches = &*system.structure.switches;
        let is_held = |k: usize| switches[k].kind.jumps() && !switches[k].timed;
        if !(0..switches.len()).any(is_held) {
            return Self::free(system);
        }
        let mut edges = crossings(system, curve, &is_held);
        edges.dedup_by(|later, earlier| *later - *earlier <= system.sliver(*later));
        let (bounds, mut reader) =
            ([&[system.span.0], &*edges, &[system.span.1]].concat(), Reader::new(system, curve));
        let modes = |stretch: &[f64]| {
            let readings = reader.read(stretch[0].midpoint(stretch[1])).iter().enumerate();
            readings.map(|(k, reading)| if is_held(k) { reading.value } else { f64::NAN }).collect()
        };
        Self { modes: bounds.windows(2).map(modes).collect(), edges, secant: None }
    }

    /// The modes of interval `i`.
    #[inline]
    pub fn modes(&self, curve: &Curve, i: usize) -> &[f64] {
        &self.modes[self.edges.partition_point(|&edge| edge < curve.time(i, 0.5))]
    }

    /// Takes in the curve that these have given, and tells whether it agrees with them.
    #[inline]
    pub fn follow(&mut self, system: &System<'_>, curve: &Curve) -> bool {
        let found = Self::of(system, curve);
        let bits = |it: &Self| Vec::from_iter(it.modes.iter().flatten().map(|mode| mode.to_bits()));
        if found.edges.len() != self.edges.len() || bits(&found) != bits(self) {
            *self = found;
            return false;
        }
        let edges = DVector::from_column_slice(&self.edges);
        let (misses, count) = (DVector::from_column_slice(&found.edges) - &edges, edges.len());
        let mut inverse = -DMatrix::identity(count, count);
        if let Some((old_edges, old_misses, old)) = self.secant.take() {
            let (step, change) = (&edges - old_edges, &misses - old_misses);
            let update = (step - &old * &change) * change.transpose() / change.norm_squared();
            inverse = if update.iter().all(|entry| entry.is_finite()) { old + update } else { old };
        }
        let next = &edges - &inverse * &misses;
        let is_near =
            |k: usize| misses[k].abs().max((next[k] - edges[k]).abs()) <= system.sliver(edges[k]);
        if (0..count).all(is_near) {
            return true;
        }
        if [&[system.span.0], next.as_slice(), &[system.span.1]].concat().is_sorted() {
            (self.edges, self.secant) = (next.data.into(), Some((edges, misses, inverse)));
        } else {
            *self = found;
        }
        false
    }
}
