//! Dense output from the derivatives at both ends of a step.
//!
//! Derivatives are with respect to the share of the step: `h z` and `h² g`.

use super::scheme::Step;
use crate::equation::Equation;
use crate::linear::{Factors, keep_finite};
use crate::output::Interpolant;
use crate::system::{Curvature, Point, System, Vector};

pub const QUINTIC_NODES: [f64; 5] = [0.0, 0.0, 0.0, 1.0, 1.0];
const CUBIC_NODES: [f64; 3] = [0.0, 0.0, 1.0];

/// The coefficients after the constant, for a step that changes the value by `change`.
#[inline(always)]
pub fn quintic(change: f64, [z_0, z_1]: [f64; 2], [g_0, g_1]: [f64; 2]) -> [f64; 5] {
    let third = change - z_0 - 0.5 * g_0;
    let fourth = z_1 - z_0 - g_0 - 3.0 * third;
    [z_0, 0.5 * g_0, third, fourth, 0.5 * (g_1 - g_0) - 3.0 * (third + fourth)]
}

/// Writes the polynomial with the constant `y`, and for each unknown one more coefficient per node.
#[inline(always)]
pub fn write<const L: usize>(
    out: &mut Interpolant,
    (start, h): (f64, f64),
    y: &[f64],
    nodes: &[f64],
    coefficients: impl Fn(usize) -> [f64; L],
) {
    let n = y.len();
    let (constant, rest) = out.begin(start, h, nodes, n).split_at_mut(n);
    constant.copy_from_slice(y);
    for j in 0..n {
        for (order, coefficient) in coefficients(j)[..nodes.len()].iter().enumerate() {
            rest[order * n + j] = *coefficient;
        }
    }
}

/// The share of the step that the filter of stiff components looks over: the spacing of
/// three points within it.
const FILTER: f64 = 0.25;

/// Dense output for a method that has none of its own: cubic up to order 4, and quintic above.
pub struct Hermite<E: Equation> {
    quintic: bool,
    /// Whether the method may be stable at steps far beyond the fastest time scale.
    stiff: bool,
    curvature: Curvature<E>,
    factors: Factors<E::Storage, f64>,
    /// `h z` less the change, then `h² g`, each at both ends.
    bends: [Vector<E>; 4],
    work: [Vector<E>; 2],
}

impl<E: Equation> Hermite<E> {
    pub fn new(system: &System<E>, order: usize, stiff: bool) -> Self {
        Self {
            quintic: order > 4,
            stiff,
            curvature: Curvature::new(system),
            factors: Factors::new(system.structure()),
            bends: std::array::from_fn(|_| system.vector()),
            work: [system.vector(), system.vector()],
        }
    }

    pub fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        let h = step.h;
        let change = |j: usize| to.y[j] - from.y[j];
        for (end, (t, point)) in [(step.first, from), (step.last, to)].into_iter().enumerate() {
            for (j, bend) in self.bends[end].iter_mut().enumerate() {
                *bend = h * point.z[j] - change(j);
            }
            let g = &mut self.bends[2 + end];
            if self.quintic && !self.curvature.at(system, t, &point.y, &point.z, g) {
                keep_finite(g);
            }
            g.iter_mut().for_each(|g| *g = h * (h * *g));
        }
        if self.stiff {
            self.filter(system, step, to);
        }
        let [left, right, g_0, g_1] = &self.bends;
        if self.quintic {
            write(out, (from.t, h), &from.y, &QUINTIC_NODES, |j| {
                quintic(change(j), [left[j] + change(j), right[j] + change(j)], [g_0[j], g_1[j]])
            });
        } else {
            write(out, (from.t, h), &from.y, &CUBIC_NODES, |j| {
                [left[j] + change(j), -left[j], left[j] + right[j]]
            });
        }
    }

    /// A stiff component's derivatives hold its error times `hJ` and `(hJ)²`, which would throw the
    /// polynomial far off. With `w = FILTER hJ`, each pass multiplies by `1 - (w / (w - 1))^m`. That
    /// goes as `1 / w` for large `w`, and is too near 1 to cost any order for small.
    fn filter(&mut self, system: &mut System<E>, step: &Step, to: &Point<E>) {
        let (structure, jacobians) = (&*system.shared_structure(), &mut self.curvature.jacobians);
        system.jacobians(step.last, &to.y, &to.z, jacobians);
        jacobians.make_finite(structure);
        system.stats.factorizations += 1;
        if !self.factors.factor(structure, jacobians, FILTER * step.h, 1.0) {
            return;
        }
        let (passes, m): (&[usize], _) =
            if self.quintic { (&[0, 1, 2, 2, 3, 3], 5) } else { (&[0, 1], 3) };
        let [rest, smooth] = &mut self.work;
        for &pass in passes {
            let bend = &mut self.bends[pass];
            rest.copy_from_slice(bend);
            bend.fill(0.0);
            for _ in 0..m {
                smooth.fill(0.0);
                jacobians.z_entries(structure).for_each(|(i, j, f_z)| smooth[i] += f_z * rest[j]);
                self.factors.solve(smooth);
                for (j, smooth) in smooth.iter().enumerate() {
                    bend[j] += smooth;
                    rest[j] -= smooth;
                }
            }
        }
    }
}
