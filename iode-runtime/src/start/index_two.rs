//! Index 2 by the numbers, for systems whose singular `F_z` misleads the structural analysis, such
//! as a circuit with both a floating capacitor and a loop of capacitors and sources.
//!
//! It solves `F = 0` and `F_t + F_y z + F_z y'' = 0` with `F_z y` held. The index is at most 2 if
//! that fixes `y`, and the variables of index 2 are those that need the second set for it.

use super::admission::{FAR, Miss, refusal};
use super::index_one::{has_kept_its_mass, mass_if_movable};
use super::newton::{self, Equations, Leftover, Linear, Trouble};
use super::stages::{Rejection, Stages, allowance, row_entries};
use super::time_scale::{noise, to_absorb};
use crate::linear::{Heap, Jacobians, SparseRows};
use crate::system::Probe;

/// The unknowns are `y`, `z` and `y''` over these. That makes every pivot fall on the highest
/// derivative in its row, so a row that is solved for a `y` holds no derivatives.
const UNITS: [f64; 3] = [1.0, (1u128 << 120) as f64, (1u128 << 120) as f64 * (1u128 << 120) as f64];

pub struct Solved {
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    /// The index of each variable.
    pub indices: Vec<usize>,
}

/// None if the system is not of this kind.
pub fn solve(
    probe: &mut Probe<'_>,
    stages: &Stages,
    y: &[f64],
    z: &[f64],
) -> Option<Result<Solved, Rejection>> {
    let n = y.len();
    let mass = mass_if_movable(probe, stages, y, z)?;
    let mut x = join(y, z);
    let mut array = DerivativeArray { probe, t: stages.t, mass, given: y, sets: SETS };
    array.indices(&x)?;
    let converged = newton::solve(&mut array, &mut x, f64::INFINITY).ok()?;
    if converged.leftovers.iter().all(|it| it.excess <= 1.0)
        && !has_kept_its_mass(array.probe, stages.t, y, &x[..n], z)
    {
        return None;
    }
    if converged.to_mend().is_some() {
        array.sets.rotate_left(1);
        newton::solve(&mut array, &mut x, f64::INFINITY).ok()?;
        array.sets.rotate_right(1);
        let misses = converged.leftovers.iter().filter(|it| it.excess > FAR && !stages.drifted);
        let miss = |&Leftover { row, residual, excess, .. }| {
            let (order, trouble) = ((row / n).checked_sub(1)?, Trouble::Violated { residual });
            Some(Miss {
                rejection: Rejection { equation: row % n, order, trouble, constraint: true },
                excess,
            })
        };
        let misses: Vec<Miss> = misses.map(miss).collect::<Option<_>>()?;
        if let Some(rejection) = refusal(array.probe, stages, y, &split(&x)[..2], &misses) {
            return Some(Err(rejection));
        }
    }
    let indices = array.indices(&x).filter(|indices| indices.contains(&2))?;
    let [y, z, _] = split(&x);
    Some(Ok(Solved { y, z, indices }))
}

fn split(x: &[f64]) -> [Vec<f64>; 3] {
    let n = x.len() / 3;
    [0, 1, 2].map(|order| x[order * n..][..n].iter().map(|x| x * UNITS[order]).collect())
}

/// See the module `time_scale`.
pub fn time_scale(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> f64 {
    let (n, mass) = (y.len(), probe.jacobians(t, y, z));
    let mut array = DerivativeArray { probe, t, mass, given: y, sets: SETS };
    let Linear { elimination, tolerance, rounding } = array.linearize(&join(y, z));
    let mut disturbance = vec![0.0; 2 * n];
    disturbance.extend((n..2 * n).map(|row| noise(tolerance[row], rounding[row])));
    let response = elimination.solve(&disturbance);
    (0..n).map(|j| to_absorb(array.probe, (j, y[j]), response[j], 1)).fold(0.0, f64::max)
}

fn join(y: &[f64], z: &[f64]) -> Vec<f64> {
    let mut x: Vec<f64> = y.iter().copied().chain(z.iter().map(|z| z / UNITS[1])).collect();
    x.resize(3 * y.len(), 0.0);
    x
}

const SETS: [Set; 3] = [Set::Mass, Set::Plain, Set::Differentiated];

/// One equation for each row of `F`.
#[derive(Clone, Copy, PartialEq)]
enum Set {
    /// `F_z (y - given) = 0`.
    Mass,
    Plain,
    Differentiated,
}

struct DerivativeArray<'s, 'p> {
    probe: &'s mut Probe<'p>,
    t: f64,
    mass: Jacobians<Heap>,
    given: &'s [f64],
    /// Where they conflict, the later set gives way.
    sets: [Set; 3],
}

impl DerivativeArray<'_, '_> {
    /// None if the equations leave some variable open.
    fn indices(&mut self, x: &[f64]) -> Option<Vec<usize>> {
        let n = self.given.len();
        let elimination = self.linearize(x).elimination;
        let mut disturbance = vec![0.0; 2 * n];
        disturbance.extend(super::search::nudged(&vec![0.0; n], 1.0));
        let response = elimination.solve(&disturbance);
        (0..n)
            .map(|j| elimination.pivot_row(j).map(|_| 1 + usize::from(response[j] != 0.0)))
            .collect()
    }
}

impl Equations for DerivativeArray<'_, '_> {
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        let ([y, z, curvature], structure) = (split(x), self.probe.structure);
        let mut mass = vec![0.0; y.len()];
        for (i, j, value) in self.mass.z_entries(structure) {
            mass[i] += value * (y[j] - self.given[j]);
        }
        let plain = self.probe.residual(self.t, &y, &z);
        let mut differentiated = self.probe.time_partial(self.t, &y, &z);
        let jacobians = self.probe.jacobians(self.t, &y, &z);
        for (i, sum) in differentiated.iter_mut().enumerate() {
            let terms = row_entries(structure, &jacobians, i);
            *sum += terms.map(|(j, slope, value)| value * [&z, &curvature][slope][j]).sum::<f64>();
        }
        self.sets.map(|set| [&mass[..], &plain, &differentiated][set as usize]).concat()
    }

    /// Second derivatives of `F` are left out, which only delays the iteration.
    fn linearize(&mut self, x: &[f64]) -> Linear {
        let jet = split(x);
        let jacobians = self.probe.jacobians(self.t, &jet[0], &jet[1]);
        let (probe, n) = (&*self.probe, self.given.len());
        let (mut matrix, mut allowances) = (SparseRows::new(3 * n), Vec::new());
        for (set, i) in self.sets.into_iter().flat_map(|set| (0..n).map(move |i| (set, i))) {
            let entries: Vec<_> = if set == Set::Mass {
                row_entries(probe.structure, &self.mass, i)
                    .filter(|entry| entry.1 == 1)
                    .map(|(j, _, value)| (j, 0, value))
                    .collect()
            } else {
                row_entries(probe.structure, &jacobians, i).collect()
            };
            let order = usize::from(set == Set::Differentiated);
            let scaled = |&(j, slope, value): &(usize, usize, f64)| {
                ((order + slope) * n + j, value * UNITS[order + slope])
            };
            matrix.push(entries.iter().map(scaled));
            allowances.push(allowance(
                probe,
                entries.into_iter(),
                order,
                [&jet[order], &jet[order + 1]],
            ));
        }
        let (tolerance, rounding) = allowances.into_iter().unzip();
        Linear { elimination: matrix.eliminate(), tolerance, rounding }
    }

    /// Progress is judged by `y` alone, as the derivatives follow from it.
    fn floor(&self, unknown: usize) -> f64 {
        if unknown < self.given.len() { self.probe.floor(unknown) } else { 1.0 }
    }
}
