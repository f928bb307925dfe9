//! A polynomial on each interval of a mesh, by its values at the left node and the Gauss points.

use super::system::System;
use crate::equation::State;
use crate::error::Error;
use crate::output::{Interpolant, Recorder, Saving, Solution, Source};
use std::rc::Rc;

pub const MOST_STAGES: usize = 10;
/// No tolerance is below this share of a component's greatest value, whose rounding reaches everywhere.
const LEAST_SHARE: f64 = 256.0 * f64::EPSILON;

/// What each point counts for: first in a differential coordinate, and then in an algebraic one,
/// whose polynomial leaves out the left node.
pub type Weights = [[f64; MOST_STAGES + 1]; 2];

/// Lagrange's polynomials.
pub struct Basis {
    pub stages: usize,
    /// Zero, and the Gauss points between that and 1.
    pub points: Vec<f64>,
    /// The leading coefficients.
    leading: Weights,
    /// The slopes at each point.
    pub slopes: Vec<Weights>,
}

impl Basis {
    #[inline]
    pub fn new(stages: usize) -> Rc<Self> {
        let points =
            Vec::from_iter([0.0].into_iter().chain((0..stages).map(|k| gauss_point(stages, k))));
        let mut leading = Weights::default();
        for (first, leading) in leading.iter_mut().enumerate() {
            for k in first..=stages {
                let others = (first..=stages).filter(|&m| m != k);
                leading[k] = 1.0 / others.map(|m| points[k] - points[m]).product::<f64>();
            }
        }
        let mut basis = Self { stages, points, leading, slopes: Vec::new() };
        basis.slopes = basis.points.iter().map(|&x| basis.at(x)[1]).collect();
        Rc::new(basis)
    }

    /// The values and the slopes at `x`, from the products of the factors before and after each point.
    #[inline]
    pub fn at(&self, x: f64) -> [Weights; 2] {
        let [mut values, mut slopes] = [Weights::default(); 2];
        let times = |(value, slope): (f64, f64), point: f64| {
            (value * (x - point), slope * (x - point) + value)
        };
        for first in 0..2 {
            let (values, slopes, mut product) =
                (&mut values[first], &mut slopes[first], (1.0, 0.0));
            for k in first..=self.stages {
                (values[k], slopes[k]) = product;
                product = times(product, self.points[k]);
            }
            product = (1.0, 0.0);
            for k in (first..=self.stages).rev() {
                slopes[k] =
                    self.leading[first][k] * (slopes[k] * product.0 + values[k] * product.1);
                values[k] *= self.leading[first][k] * product.0;
                product = times(product, self.points[k]);
            }
        }
        [values, slopes]
    }
}

/// By Newton's method on Legendre's polynomial, from Tricomi's estimate.
#[inline]
fn gauss_point(count: usize, k: usize) -> f64 {
    let mut x = -(std::f64::consts::PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos();
    for _ in 0..5 {
        let next = |(lower, value): (f64, f64), m: f64| {
            (value, ((2.0 * m + 1.0) * x * value - m * lower) / (m + 1.0))
        };
        let (lower, value) = (1..count).map(|m| m as f64).fold((1.0, x), next);
        x -= value * (x * x - 1.0) / (count as f64 * (x * value - lower));
    }
    0.5 * (1.0 + x)
}

/// The coordinates at each point of each interval, and then at the last node.
#[derive(Clone)]
pub struct Curve {
    pub basis: Rc<Basis>,
    pub mesh: Vec<f64>,
    pub x: Vec<f64>,
}

impl Curve {
    /// Samples `source`, or else the user's guess.
    #[inline]
    pub fn new(
        system: &System<'_>,
        basis: &Rc<Basis>,
        mesh: Vec<f64>,
        source: Option<&Self>,
    ) -> Result<Self, Error> {
        let (n, points) = (system.size(), basis.points.len());
        let mut x = vec![0.0; ((mesh.len() - 1) * points + 1) * n];
        let (mut curve, mut old) = (Self { basis: basis.clone(), mesh, x: Vec::new() }, 0);
        for (point, v) in x.chunks_exact_mut(n).enumerate() {
            let t = curve.time(point / points, basis.points[point % points]);
            let Some(source) = source else {
                (system.guess)(t, v)?;
                system.mix(v, -1.0);
                continue;
            };
            while old + 1 < source.intervals() && source.mesh[old + 1] <= t {
                old += 1;
            }
            let [values, _] = source.basis.at((t - source.mesh[old]) / source.width(old));
            combine(system, source.block(old), &values, None, v);
        }
        curve.x = x;
        Ok(curve)
    }

    #[inline]
    pub fn intervals(&self) -> usize {
        self.mesh.len() - 1
    }

    #[inline]
    pub fn interval_at(&self, t: f64) -> usize {
        self.mesh.partition_point(|&node| node <= t).clamp(1, self.intervals()) - 1
    }

    #[inline]
    pub fn width(&self, i: usize) -> f64 {
        self.mesh[i + 1] - self.mesh[i]
    }

    #[inline]
    pub fn time(&self, i: usize, share: f64) -> f64 {
        if share == 0.0 { self.mesh[i] } else { self.mesh[i] + share * self.width(i) }
    }

    /// The numbers of one interval.
    #[inline]
    pub fn block(&self, i: usize) -> &[f64] {
        let points = self.basis.points.len();
        let len = points * (self.x.len() / (self.intervals() * points + 1));
        &self.x[i * len..][..len]
    }

    /// Writes the state and the slope in interval `i`, at the place that the weights are for.
    #[inline]
    pub fn read(
        &self,
        system: &System<'_>,
        i: usize,
        at: &[Weights; 2],
        y: &mut [f64],
        z: &mut [f64],
    ) {
        combine(system, self.block(i), &at[0], None, y);
        combine(system, self.block(i), &at[1], Some(self.width(i)), z);
        [y, z].into_iter().for_each(|values| system.mix(values, 1.0));
    }

    /// The greatest magnitude of each coordinate.
    #[inline]
    pub fn sizes(&self, n: usize) -> Vec<f64> {
        let size = |j: usize| self.x[j..].iter().step_by(n).fold(0.0, |size, v| v.abs().max(size));
        (0..n).map(size).collect()
    }

    /// That of each unknown in each interval.
    #[inline]
    pub fn tolerances(&self, system: &System<'_>) -> Vec<f64> {
        let (n, points) = (system.size(), self.basis.points.len() as f64);
        let (sizes, mut y, mut all) =
            (self.sizes(n), vec![0.0; n], vec![0.0; n * self.intervals()]);
        for (i, tolerances) in all.chunks_exact_mut(n).enumerate() {
            for v in self.block(i).chunks_exact(n) {
                y.copy_from_slice(v);
                system.mix(&mut y, 1.0);
                tolerances.iter_mut().zip(&y).for_each(|(sum, y)| *sum += y.abs());
            }
            for (j, sum) in tolerances.iter_mut().enumerate() {
                let least = (LEAST_SHARE * sizes[j]).max(f64::MIN_POSITIVE.sqrt());
                *sum = (system.atol[j] + system.rtol * *sum / points).max(least);
            }
        }
        all
    }

    pub fn solution<S: State>(&self, system: &System<'_>) -> Solution<S> {
        let (mut recorder, y, z) = self.record(system);
        let (t, mut stats) =
            (self.mesh[if system.is_backward { 0 } else { self.intervals() }], system.stats.take());
        stats.steps = self.intervals();
        let mut solution = recorder.finish(t, &y, false, stats, system.labels.clone());
        let System { model, structure, ref atol, .. } = *system;
        if !structure.outputs.is_empty() {
            solution.derive_outputs(&Source {
                model,
                structure,
                parametric: None,
                jumps: &vec![0.0; structure.outputs.len()],
                final_slope: &z,
                atol,
            });
        }
        solution
    }

    /// Each interval as a step in the user's direction, and the last state and slope.
    #[inline]
    fn record(&self, system: &System<'_>) -> (Recorder, Vec<f64>, Vec<f64>) {
        let (n, count, points) = (system.size(), self.intervals(), &self.basis.points);
        let (back, stages) = (usize::from(system.is_backward), self.basis.stages);
        let direction = 1.0 - 2.0 * back as f64;
        let mut recorder = Recorder::new(Saving::Steps, direction, self.mesh[back * count], n);
        let (mut y, mut z, mut interpolant) = (vec![0.0; n], vec![0.0; n], Interpolant::default());
        let ends = [0.0, 1.0].map(|x| self.basis.at(x));
        let node = |i: usize, y: &mut [f64]| {
            y.copy_from_slice(&self.x[i * points.len() * n..][..n]);
            system.mix(y, 1.0);
        };
        self.read(system, back * (count - 1), &ends[back], &mut y, &mut z);
        node(back * count, &mut y);
        recorder.begin(&y, &z);
        for i in (0..count).map(|k| if system.is_backward { count - 1 - k } else { k }) {
            let differences = interpolant.begin(self.mesh[i], self.width(i), &points[..stages], n);
            differences.copy_from_slice(self.block(i));
            combine(system, self.block(i), &ends[0][0], None, &mut differences[..n]);
            differences.chunks_exact_mut(n).for_each(|v| system.mix(v, 1.0));
            for order in 1..=stages {
                for entry in (order * n..differences.len()).rev() {
                    let distance = points[entry / n] - points[entry / n - order];
                    differences[entry] = (differences[entry] - differences[entry - n]) / distance;
                }
            }
            node(i + 1 - back, &mut y);
            recorder.step(
                (self.mesh[i + back], &y),
                (self.mesh[i + 1 - back], &y),
                interpolant.view(),
            );
        }
        self.read(system, (1 - back) * (count - 1), &ends[1 - back], &mut vec![0.0; n], &mut z);
        (recorder, y, z)
    }
}

/// Writes the coordinates that the weights give, or with the interval's `width` their slopes. It
/// sums differences, which keeps a constant exact.
#[inline]
pub fn combine(
    system: &System<'_>,
    block: &[f64],
    weights: &Weights,
    width: Option<f64>,
    out: &mut [f64],
) {
    let n = out.len();
    for (j, out) in out.iter_mut().enumerate() {
        let first = usize::from(system.is_algebraic[j]);
        let (base, mut sum, mut entry) = (block[first * n + j], 0.0, n + j);
        for weight in &weights[first][1..] {
            let Some(value) = block.get(entry) else { break };
            sum += weight * (value - base);
            entry += n;
        }
        *out = width.map_or(base + sum, |width| sum / width);
    }
}
