//! Index 1 by the numbers, which also covers a singular `F_z` that the structure does not show.
//!
//! The index is at most 1 if `F_z dy = 0` and `F_y dy + F_z dz = r` can be solved for every `r`.
//! Such a `dy` leaves the differential part of the state, `F_z y`, as it is.

use super::newton::{self, Equations, Linear};
use super::stages::{Stages, allowance, row_entries};
use crate::linear::{Elimination, Heap, Jacobians, SparseRows};
use crate::system::{Class, Probe, first_not_finite};

/// Those equations in `(dy, dz)`, with `mass` for the `F_z` of the first half.
pub fn doubled(
    probe: &Probe<'_>,
    mass: &Jacobians<Heap>,
    jacobians: &Jacobians<Heap>,
) -> Elimination {
    let n = probe.size();
    let mut matrix = SparseRows::new(2 * n);
    for i in 0..n {
        let entries = row_entries(probe.structure, mass, i).filter(|entry| entry.1 == 1);
        matrix.push(entries.map(|(j, _, value)| (j, value)));
    }
    for i in 0..n {
        let entries = row_entries(probe.structure, jacobians, i);
        matrix.push(entries.map(|(j, slope, value)| (j + slope * n, value)));
    }
    matrix.eliminate()
}

/// The class at a consistent point; none if the index is above 1. At index 1 it also completes the
/// slope, which `F = 0` alone leaves open, from the time derivatives of the constraints.
pub fn classify(
    probe: &mut Probe<'_>,
    t: f64,
    y: &[f64],
    z: &mut [f64],
    hidden: bool,
    jacobians: Option<Jacobians<Heap>>,
) -> Option<Class> {
    let n = y.len();
    let jacobians = jacobians.unwrap_or_else(|| probe.jacobians(t, y, z));
    let elimination = doubled(probe, &jacobians, &jacobians);
    let Some(constraint) = (0..n).find(|&row| elimination.is_dependent(row)) else {
        return Some(Class::Ordinary);
    };
    if (n..2 * n).any(|row| elimination.is_dependent(row)) {
        return None;
    }
    let mut drift = [vec![0.0; n], probe.time_partial(t, y, z)].concat();
    for (i, j, value) in jacobians.y_entries(probe.structure).filter(|entry| z[entry.1] != 0.0) {
        drift[n + i] += value * z[j];
    }
    // An infinite term, as from `sqrt(t)`, may well lie in a row that the slope does not depend on.
    drift.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    let correction = elimination.solve(&drift);
    if first_not_finite(&correction[..n]).is_none() {
        z.iter_mut().zip(correction).for_each(|(z, correction)| *z -= correction);
    }
    Some(Class::IndexOne { constraint, hidden })
}

/// Satisfies the equations by moving the state within the null space of `F_z`, as the node voltages
/// of a circuit settle while its charges stay. None unless that null space is the same at both
/// ends of the move, for only then is it clear what stays.
pub fn move_onto_constraints(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
) -> Option<(Vec<f64>, Vec<f64>)> {
    let t = stages.t;
    let mass = mass_if_movable(probe, stages, y, z)?;
    let mut x = [y, z].concat();
    newton::solve(
        &mut NullMove { probe, t, duration: stages.duration, mass, given: y },
        &mut x,
        1.0,
    )
    .ok()?;
    let mut moved_z = x.split_off(y.len());
    let stayed = has_kept_its_mass(probe, t, y, &x, &moved_z);
    (stayed && classify(probe, t, &x, &mut moved_z, true, None).is_some()).then_some((x, moved_z))
}

/// The Jacobians, if `F_z` is a mass matrix that gives every differential variable some mass.
pub fn mass_if_movable(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
) -> Option<Jacobians<Heap>> {
    if !probe.structure.linear_in_z {
        return None;
    }
    let mass = probe.jacobians(stages.t, y, z);
    let mut in_use = stages.algebraic.clone();
    mass.z_entries(probe.structure).for_each(|(_, j, value)| in_use[j] |= value != 0.0);
    (!in_use.contains(&false)).then_some(mass)
}

/// Whether the move from `given` to `y` lies in the null space of `F_z` at `y` too.
pub fn has_kept_its_mass(
    probe: &mut Probe<'_>,
    t: f64,
    given: &[f64],
    y: &[f64],
    z: &[f64],
) -> bool {
    let (mut change, mut scale) = (vec![0.0; y.len()], vec![0.0; y.len()]);
    for (i, j, value) in probe.jacobians(t, y, z).z_entries(probe.structure) {
        change[i] += value * (y[j] - given[j]);
        scale[i] += value.abs() * probe.tolerance(j, y[j].abs().max(given[j].abs()));
    }
    change.iter().zip(scale).all(|(change, scale)| change.abs() <= scale)
}

/// `F_z (y - given) = 0` and `F = 0`, in the unknowns `(y, z)`.
struct NullMove<'s, 'p> {
    probe: &'s mut Probe<'p>,
    t: f64,
    duration: f64,
    mass: Jacobians<Heap>,
    given: &'s [f64],
}

impl Equations for NullMove<'_, '_> {
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        let (y, z) = x.split_at(self.given.len());
        let mut residual = vec![0.0; y.len()];
        for (i, j, value) in self.mass.z_entries(self.probe.structure) {
            residual[i] += value * (y[j] - self.given[j]);
        }
        residual.extend(self.probe.residual(self.t, y, z));
        residual
    }

    fn linearize(&mut self, x: &[f64]) -> Linear {
        let (y, z) = x.split_at(self.given.len());
        let jacobians = self.probe.jacobians(self.t, y, z);
        let (probe, rows) = (&*self.probe, 0..y.len());
        let masses = rows.clone().map(|i| {
            let entries = row_entries(probe.structure, &self.mass, i);
            allowance(
                probe,
                entries.filter(|entry| entry.1 == 1).map(|(j, _, value)| (j, 0, value)),
                0,
                [y, y],
            )
        });
        let equations =
            rows.map(|i| allowance(probe, row_entries(probe.structure, &jacobians, i), 0, [y, z]));
        let (tolerance, rounding) = masses.chain(equations).unzip();
        Linear { elimination: doubled(probe, &self.mass, &jacobians), tolerance, rounding }
    }

    fn floor(&self, unknown: usize) -> f64 {
        let n = self.given.len();
        self.probe.floor(unknown % n) / if unknown < n { 1.0 } else { self.duration }
    }
}
