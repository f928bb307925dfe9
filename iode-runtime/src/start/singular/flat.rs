//! Points where the system Jacobian is singular but the solution is unique, as where `q |q| = p`
//! or `q³ = p` passes zero. Unlike at a fold, the determinant has one sign all around them.

use crate::linear::{Factors, Heap, Terms};
use crate::start::search::scatter;
use crate::start::stages::Stages;
use crate::start::{Start, index_one};
use crate::system::{Class, Probe};

/// The share of its tolerance by which an unknown is moved off such a point. Newton's method leaves
/// more than that undone, so it does not have to converge on a multiple root.
const ASIDE: f64 = 1e-6;

/// A start may miss its equations by the tolerances, so a fold this many away may lie behind it.
const NEAR: f64 = 10.0;

/// A point as the state followed by the slope. These of its numbers are what the equations are
/// solved for at index 0 or 1.
pub fn solved_for<'a>(probe: &Probe<'a>) -> impl Iterator<Item = usize> + use<'a> {
    let offsets = &probe.structure.variable_offsets;
    offsets.iter().enumerate().map(|(j, &offset)| j + offset.min(1) * offsets.len())
}

/// A move of those numbers that is too small to matter, no two alike.
pub fn step_aside(probe: &Probe<'_>, point: &[f64]) -> Vec<f64> {
    let mut step = vec![0.0; point.len()];
    for k in solved_for(probe) {
        let size = ASIDE * probe.tolerance(k % probe.size(), point[k]);
        step[k] = (1.0 + scatter(k)) * size.max(4.0 * f64::EPSILON * point[k].abs());
    }
    step
}

/// Whether the determinant has one sign at `point ± step`. The signs of the step's parts are mixed
/// by the bits of their positions, so that two folds do not hide each other.
fn is_monotone(probe: &mut Probe<'_>, t: f64, point: &[f64], step: &[f64]) -> bool {
    let (n, structure) = (probe.size(), probe.structure);
    let mut factors = Factors::<Heap, f64>::of(structure, Terms::Leading);
    let mut side = |is_back: &dyn Fn(usize) -> bool| {
        let mut moved = point.to_vec();
        for k in solved_for(probe) {
            moved[k] += if is_back(k % n) { -step[k] } else { step[k] };
        }
        factors.side(structure, &mut probe.jacobians(t, &moved[..n], &moved[n..]))
    };
    let ahead = side(&|_| false);
    let mut bits = 0..=n.next_power_of_two().ilog2();
    ahead != 0.0 && bits.all(|bit| side(&|j| (j >> bit) & 1 == 0) == ahead)
}

/// Whether the determinant changes its sign within `step` or some tolerances of the point.
pub fn is_near_fold(probe: &mut Probe<'_>, t: f64, point: &[f64], step: &[f64]) -> bool {
    let mut reach = step_aside(probe, point);
    reach
        .iter_mut()
        .zip(step)
        .for_each(|(reach, step)| *reach = (*reach * (NEAR / ASIDE)).max(step.abs()));
    !is_monotone(probe, t, point, &reach)
}

/// Whether the `given` state is on a fold, and a search has only found one of its two branches.
pub fn has_slid_off_fold(
    probe: &mut Probe<'_>,
    stages: &Stages,
    given: &[f64],
    start: &Start,
) -> bool {
    let is_near = |j: usize| (start.y[j] - given[j]).abs() <= NEAR * probe.tolerance(j, given[j]);
    matches!(start.class, Class::IndexOne { hidden: false, .. })
        && (0..given.len()).all(is_near)
        && start.y != given
        && !stages.is_regular(probe, given, &start.z)
        && is_near_fold(
            probe,
            stages.t,
            &[&*start.y, &start.z].concat(),
            &vec![0.0; 2 * given.len()],
        )
}

/// The start beside a consistent point at which the equations are flat.
pub fn start_beside(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> Option<Start> {
    let point = [y, z].concat();
    let step = step_aside(probe, &point);
    let mut y: Vec<f64> = point.iter().zip(&step).map(|(at, step)| at + step).collect();
    let mut z = y.split_off(z.len());
    // The slopes of the algebraic variables have no limit there.
    (0..z.len()).filter(|&j| probe.structure.variable_offsets[j] == 0).for_each(|j| z[j] = 0.0);
    let class = index_one::classify(probe, t, &y, &mut z.clone(), false, None)?;
    is_monotone(probe, t, &point, &step).then(|| Start::of(y, z, class))
}
