//! Finds the algebraic unknowns beyond a knee that the steps have stuck at.
//!
//! On the steep side of a knee Newton's corrections are tiny, though the root may lie far out on the
//! flat side, as where a leak holds a node between two diodes that are off.

use super::stages::{Stages, allowance, row_entries};
use crate::system::Probe;

/// The guesses lie this many tolerances to each side, which is beyond what a step leaves undone.
const ASIDE: f64 = 2.0;

/// The farthest consistent state, with its slope, that a guess beside `y` leads to, such that the
/// equations hold to the tolerances on the way. It is then no other branch, but the same root.
pub fn beyond_knee(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> Option<[Vec<f64>; 2]> {
    let (stages, n) = (Stages::new(probe.structure, t, true), y.len());
    let tolerances: Vec<f64> = (0..n).map(|j| probe.tolerance(j, y[j])).collect();
    let guesses = [ASIDE, -ASIDE].map(|side| -> Vec<f64> {
        (0..n)
            .map(|j| y[j] + if stages.algebraic[j] { side * tolerances[j] } else { 0.0 })
            .collect()
    });
    let sides = guesses.each_ref().map(|guess| probe.jacobians(t, guess, z));
    let middle =
        |a: &[f64], b: &[f64]| -> Vec<f64> { (0..n).map(|j| a[j].midpoint(b[j])).collect() };
    let roots = guesses.iter().filter_map(|guess| {
        let root = super::from_guess(probe, &stages, guess, z).ok()?;
        let residual = probe.residual(t, &middle(y, &root.y), &root.z);
        let holds = |i: usize| {
            let allowed =
                |at| allowance(probe, row_entries(probe.structure, at, i), 0, [y, &root.z]).0;
            sides.iter().any(|at| residual[i].abs() <= ASIDE * allowed(at))
        };
        (0..n).all(holds).then_some([root.y, root.z])
    });
    let distance = |to: &[f64]| (0..n).map(|j| (to[j] - y[j]).abs() / tolerances[j]).sum::<f64>();
    roots.max_by(|a, b| distance(&a[0]).total_cmp(&distance(&b[0])))
}
