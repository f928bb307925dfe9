//! Tightens the `atol` of algebraic variables that switches or denominators read, where they live
//! far below it.
//!
//! The current through a diode that is off may be a thousandth of its `atol`, so no error control
//! would follow it, and yet its sign decides when the diode turns on. It is known much better than
//! that: as well as the differential variables that determine it.

use super::noise::{At, Noise};
use crate::equation::SwitchKind;
use crate::start::{Occasion, consistent_point};
use crate::system::Probe;

/// A variable within this factor of its `atol` has fewer than three digits to place a switch with.
/// One that is determined this much more finely than its `atol` is followed that finely.
const SMALL: f64 = 1e3;
/// The square of a weight for a finer `atol` would overflow.
const FINEST: f64 = 1e-150;

/// The unknowns of an equation of index 1 that are to be followed more finely from this consistent
/// point on, each with its `atol`. The span goes on to `end`.
pub fn finer(probe: &mut Probe<'_>, at: At<'_>, end: f64, noise: &mut Noise) -> Vec<(usize, f64)> {
    let ((t, y, z), structure) = (at, probe.structure);
    let is_algebraic = |j: usize| structure.variable_offsets[j] == 0;
    let is_small = |j: usize| is_algebraic(j) && y[j].abs() <= SMALL * probe.atol[j];
    let small: Vec<usize> = (0..y.len()).filter(|&j| is_small(j)).collect();
    // Weights that no sum with simple coefficients cancels.
    let shift = |j: usize| probe.tolerance(j, y[j]) / (2.0 + j as f64).ln();
    let shifted = |chosen: &dyn Fn(usize) -> bool| -> Vec<f64> {
        (0..y.len()).map(|j| if chosen(j) { y[j] + shift(j) } else { y[j] }).collect()
    };
    let (by_small, by_differential) = (shifted(&is_small), shifted(&|j| !is_algebraic(j)));
    noise.read_with(probe, at, probe.modes);
    noise.other.copy_from_slice(&noise.readings);
    noise.read_with(probe, (t, &by_small, z), probe.modes);
    let is_moved = |k: usize| (noise.readings[k].argument - noise.other[k].argument).abs() > 0.0;
    if !(0..structure.switches.len()).any(|k| structure.switches[k].kind.jumps() && is_moved(k)) {
        return Vec::new();
    }
    let Ok((moved, _)) = consistent_point(probe, (t, end), &by_differential, z, Occasion::Restart)
    else {
        return Vec::new();
    };
    let rounding = |j: usize| SMALL * f64::EPSILON * (t * z[j]).abs();
    let errors = small.into_iter().map(|j| (j, (moved[j] - y[j]).abs()));
    let errors = errors.filter(|it| it.1.is_normal()).map(|(j, error)| (j, error.max(rounding(j))));
    errors.filter(|&(j, error)| SMALL * error < probe.atol[j]).collect()
}

/// Keeps denominators that are algebraic variables far above their noise, as the `h` of a pH balance
/// is at 1e-13. Otherwise Newton's method could end on the root beyond the pole. `is_idle` marks the
/// unknowns that have been seen to move no denominator.
pub fn finer_denominators(
    probe: &Probe<'_>,
    (t, y, z): At<'_>,
    is_idle: &mut [bool],
    noise: &mut Noise,
) -> Vec<(usize, f64)> {
    let (structure, mut finer) = (probe.structure, Vec::new());
    let is_small =
        |j: &usize| structure.variable_offsets[*j] == 0 && y[*j].abs() < SMALL * probe.atol[*j];
    for j in (0..y.len()).filter(is_small) {
        if is_idle[j] {
            continue;
        }
        let mut shifted = y.to_vec();
        shifted[j] += probe.atol[j];
        noise.read_with(probe, (t, &shifted, z), probe.modes);
        noise.other.copy_from_slice(&noise.readings);
        noise.read_with(probe, (t, y, z), probe.modes);
        let share = |k: usize| (noise.other[k].argument / noise.readings[k].argument - 1.0).abs();
        let most = structure.switches_of(SwitchKind::Pole).map(share).fold(0.0, f64::max);
        // Ten times finer than needed, so that it lasts for some steps.
        let atol = 0.1 * probe.atol[j] / (SMALL * most);
        is_idle[j] = most == 0.0;
        finer.extend((SMALL * most > 1.0 && atol > FINEST).then_some((j, atol)));
    }
    finer
}
