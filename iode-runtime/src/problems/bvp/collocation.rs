//! The equations on one mesh, for Newton's method.
//!
//! Rows go with the unknowns. Those of a Gauss point are the equation there, and those of a node tie
//! it to the end of the interval before it. Those of the first node are the boundary conditions,
//! and then a tie for each algebraic coordinate to the start of the first interval.

use super::curve::{Curve, Weights, combine};
use super::factors::Factors;
use super::regimes::Regimes;
use super::system::System;
use crate::equation::Arguments;
use crate::linear::keep_finite;
use crate::start::newton::{self, Equations, Inverse, Linear};
use crate::system::first_not_finite;
use std::cell::OnceCell;

/// A row is satisfied once a change of the unknowns by their rounding, or by this share of their
/// tolerances, explains what is left. That leaves room for it to add up over a long mesh.
const SETTLED: f64 = 1e-6;
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A search along a line that needs more trials than this is creeping up to a singular Jacobian.
const MOST_TRIALS: usize = 24;

pub struct Collocation<'a> {
    pub system: &'a System<'a>,
    /// Only its mesh and its basis count; the unknowns are given with each call.
    pub curve: &'a Curve,
    regimes: &'a Regimes,
    /// The values at the two ends of an interval.
    ends: [Weights; 2],
    /// The size of each coordinate.
    pub scales: Vec<f64>,
}

impl<'a> Collocation<'a> {
    #[inline]
    pub fn new(system: &'a System<'a>, curve: &'a Curve, regimes: &'a Regimes) -> Self {
        let sizes = curve.sizes(system.size());
        // A guess of zero tells nothing of the size, so Newton's method gets that of the others.
        let largest = sizes.iter().copied().filter(|size| size.is_normal()).reduce(f64::max);
        let scale = |(size, atol): (&f64, &f64)| {
            if size > atol { *size } else { largest.unwrap_or(1.0).max(*atol) }
        };
        let scales = sizes.iter().zip(&system.atol).map(scale).collect();
        Self { system, curve, regimes, ends: [0.0, 1.0].map(|x| curve.basis.at(x)[0]), scales }
    }

    /// The numbers of a point, and of an interval.
    #[inline]
    pub fn lengths(&self) -> (usize, usize) {
        (self.system.size(), self.system.size() * self.curve.basis.points.len())
    }

    /// Shows each Gauss point, after the position of its rows.
    fn each_stage(&self, x: &[f64], mut visit: impl FnMut(usize, Arguments<'_>)) {
        let ((n, len), Self { system, curve, .. }) = (self.lengths(), self);
        let (mut y, mut z) = (vec![0.0; n], vec![0.0; n]);
        for (i, block) in x.chunks_exact(len).enumerate() {
            let modes = self.regimes.modes(curve, i);
            for (k, &share) in curve.basis.points.iter().enumerate().skip(1) {
                y.copy_from_slice(&block[k * n..][..n]);
                combine(system, block, &curve.basis.slopes[k], Some(curve.width(i)), &mut z);
                system.mix(&mut y, 1.0);
                system.mix(&mut z, 1.0);
                visit(i * len + k * n, Arguments { t: curve.time(i, share), y: &y, z: &z, modes });
            }
        }
    }

    /// The position of the first and of the last node, in the user's order.
    #[inline]
    fn end_nodes(&self) -> [usize; 2] {
        let last = self.curve.x.len() - self.system.size();
        if self.system.is_backward { [last, 0] } else { [0, last] }
    }

    #[inline]
    fn end_states(&self, x: &[f64]) -> [Vec<f64>; 2] {
        self.end_nodes().map(|node| {
            let mut y = x[node..][..self.system.size()].to_vec();
            self.system.mix(&mut y, 1.0);
            y
        })
    }

    #[inline]
    fn algebraic(&self) -> impl Iterator<Item = usize> {
        (0..self.system.size()).filter(|&j| self.system.is_algebraic[j])
    }

    #[inline]
    pub fn residual(&self, x: &[f64]) -> Vec<f64> {
        let ((n, len), system, mut rows) = (self.lengths(), self.system, vec![0.0; x.len()]);
        system.stats.borrow_mut().evaluations += self.curve.intervals() * self.curve.basis.stages;
        self.each_stage(x, |row, at| system.residual(at, &mut rows[row..][..n]));
        let mut end = vec![0.0; n];
        for (block, node) in x.chunks_exact(len).zip((len..).step_by(len)) {
            combine(system, block, &self.ends[1], None, &mut end);
            (0..n).for_each(|j| rows[node + j] = x[node + j] - end[j]);
        }
        system.conditions.residual(&self.end_states(x), &mut rows[..n]);
        combine(system, &x[..len], &self.ends[0], None, &mut end);
        self.algebraic()
            .zip(system.conditions.count()..)
            .for_each(|(a, row)| rows[row] = x[a] - end[a]);
        rows
    }

    #[inline]
    pub fn jacobian(&'a self, x: &[f64]) -> Jacobian<'a> {
        let (system, stages) = (self.system, self.curve.intervals() * self.curve.basis.stages);
        let (in_y, in_z) = (system.structure.f_y_len(), system.structure.f_z_pattern.len());
        let (mut values, mut rest) = (vec![0.0; stages * (in_y + in_z)], 0);
        system.stats.borrow_mut().jacobians += stages;
        self.each_stage(x, |_, at| {
            let (f_y, f_z) = values[rest..][..in_y + in_z].split_at_mut(in_y);
            system.model.jacobians(at, f_y, f_z);
            rest += in_y + in_z;
        });
        keep_finite(&mut values);
        let (nodes, mut first_rows) = (self.end_nodes(), vec![Vec::new(); system.size()]);
        system.conditions.partials(&self.end_states(x), &mut |row, end, j, value| {
            let terms = system.mixing[j].iter();
            first_rows[row].extend(terms.map(|&(v, factor)| (nodes[end] + v, factor * value)));
        });
        for (a, row) in self.algebraic().zip(system.conditions.count()..) {
            self.tie(a, 0, 0, &mut |column, value| first_rows[row].push((column, value)));
        }
        Jacobian { of: self, values, first_rows, factors: OnceCell::new() }
    }

    /// The entries of the row that ties coordinate `j` of a node to this `end` of interval `i`.
    pub fn tie(&self, j: usize, i: usize, end: usize, add: &mut impl FnMut(usize, f64)) {
        let ((n, len), first) = (self.lengths(), usize::from(self.system.is_algebraic[j]));
        add((i + end) * len + j, 1.0);
        for k in first..self.curve.basis.points.len() {
            add(i * len + k * n + j, -self.ends[end][first][k]);
        }
    }

    /// Improves `x`, and tells whether it is a solution.
    #[inline]
    pub fn solve(&'a self, x: &mut Vec<f64>) -> bool {
        let mut iteration = Iteration { of: self, trials: 0, tolerance: Vec::new() };
        newton::solve(&mut iteration, x, 1.0).is_ok()
            && is_within(&self.residual(x), &iteration.tolerance)
    }
}

#[inline]
pub fn is_within(residual: &[f64], tolerance: &[f64]) -> bool {
    first_not_finite(residual).is_none()
        && residual.iter().zip(tolerance).all(|(row, most)| row.abs() <= *most)
}

/// It is factored only if a correction is asked for, which the last of an iteration is not.
pub struct Jacobian<'a> {
    pub of: &'a Collocation<'a>,
    /// `F_y` and `F_z` at each Gauss point.
    values: Vec<f64>,
    /// The (column, value) of the entries in each row of the first node.
    pub first_rows: Vec<Vec<(usize, f64)>>,
    factors: OnceCell<Factors>,
}

impl Jacobian<'_> {
    /// `F_y` and `F_z` at Gauss point `k`, counted from 1, of interval `i`.
    #[inline]
    pub fn at(&self, i: usize, k: usize) -> (&[f64], &[f64]) {
        let (structure, stages) = (self.of.system.structure, self.of.curve.basis.stages);
        let len = structure.f_y_len() + structure.f_z_pattern.len();
        self.values[(i * stages + k - 1) * len..][..len].split_at(structure.f_y_len())
    }

    /// The (row, column, value) of the terms at the Gauss points of interval `i`, counted from its node.
    pub fn each_in(&self, i: usize, mut add: impl FnMut(usize, usize, f64)) {
        let Collocation { system, curve, .. } = self.of;
        let (n, points, rate) = (system.size(), curve.basis.points.len(), 1.0 / curve.width(i));
        for k in 1..points {
            let (f_y, f_z) = self.at(i, k);
            for (&(row, j), value) in system.structure.f_y_pattern.iter().zip(f_y) {
                system.mixing[j]
                    .iter()
                    .for_each(|&(v, factor)| add(k * n + row, k * n + v, factor * value));
            }
            for (&(row, j), value) in system.structure.f_z_pattern.iter().zip(f_z) {
                // The slopes of the algebraic coordinates cancel.
                if !system.is_algebraic[j] {
                    for (m, slope) in curve.basis.slopes[k][0][..points].iter().enumerate() {
                        add(k * n + row, m * n + j, slope * rate * value);
                    }
                }
            }
        }
    }

    /// How far each row moves if the unknowns move by each of these two amounts.
    #[inline]
    pub fn reach(&self, changes: &[[f64; 2]]) -> [Vec<f64>; 2] {
        let ((n, len), mut rows) = (self.of.lengths(), vec![[0.0; 2]; changes.len()]);
        let mut add = |row: usize, column: usize, value: f64| {
            let (sums, changes) = (&mut rows[row], changes[column]);
            *sums = [0, 1].map(|k| sums[k] + value.abs() * changes[k]);
        };
        for (row, entries) in self.first_rows.iter().enumerate() {
            entries.iter().for_each(|&(column, value)| add(row, column, value));
        }
        for i in 0..self.of.curve.intervals() {
            self.each_in(i, |row, column, value| add(i * len + row, i * len + column, value));
            (0..n).for_each(|j| {
                self.of.tie(j, i, 1, &mut |column, value| add((i + 1) * len + j, column, value))
            });
        }
        [0, 1].map(|k| rows.iter().map(|sums| sums[k]).collect())
    }

    /// What the tolerances allow of each row at `x`, and what the rounding of `x` does.
    #[inline]
    pub fn allowance(&self, x: &[f64]) -> [Vec<f64>; 2] {
        let (system, n) = (self.of.system, self.of.system.size());
        let change = |(x, atol): (&f64, &f64)| {
            [atol + (system.rtol + ROUNDING) * x.abs(), ROUNDING * x.abs()]
        };
        let mut changes = Vec::from_iter(x.iter().zip(system.atol.iter().cycle()).map(change));
        changes
            .iter_mut()
            .zip((0..n).cycle())
            .for_each(|(it, j)| it[0] += ROUNDING * self.of.scales[j]);
        self.reach(&changes)
    }
}

impl Inverse for Jacobian<'_> {
    #[inline]
    fn solve(&self, residual: &[f64]) -> Vec<f64> {
        self.factors.get_or_init(|| Factors::new(self)).solve(self.of, residual)
    }

    /// Rows that are left out are judged with the others, once the iteration has ended.
    #[inline]
    fn is_dependent(&self, _: usize) -> bool {
        false
    }
}

struct Iteration<'a> {
    of: &'a Collocation<'a>,
    trials: usize,
    tolerance: Vec<f64>,
}

impl<'a> Equations<Jacobian<'a>> for Iteration<'a> {
    #[inline]
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        self.trials += 1;
        if self.trials > MOST_TRIALS { vec![f64::NAN; x.len()] } else { self.of.residual(x) }
    }

    #[inline]
    fn linearize(&mut self, x: &[f64]) -> Linear<Jacobian<'a>> {
        let jacobian = self.of.jacobian(x);
        let [tolerance, mut rounding] = jacobian.allowance(x);
        rounding.iter_mut().zip(&tolerance).for_each(|(rounding, it)| *rounding += SETTLED * it);
        self.of.system.stats.borrow_mut().iterations += 1;
        self.tolerance.clone_from(&tolerance);
        self.trials = 0;
        Linear { elimination: jacobian, tolerance, rounding }
    }

    #[inline]
    fn floor(&self, unknown: usize) -> f64 {
        self.of.scales[unknown % self.of.scales.len()]
    }
}
