//! Lends an equation a slope where it is flat in an algebraic variable, as `q |q| = p` is at zero.
//!
//! Newton's method does not contract on such a multiple root, and what it leaves undone keeps every
//! step short. A leak makes the root simple, and moves it by less than the variable's tolerance.

use super::{HEADROOM, Probe};
use crate::linear::{Factors, Heap, Terms};

/// A variable within this many tolerances of zero is there, as far as the steps can tell.
const NEAR: f64 = 3.0;
/// A leak's width, in tolerances. It moves the root by less than half of that.
const WIDTH: f64 = 1.0;
/// The equations are flat if their determinant grows by [`GROWTH`] between this share of the width
/// and the whole. That of `q |q|^p` does for any `p` above 0.1.
const INSIDE: f64 = 1e-3;
const GROWTH: f64 = 2.0;

/// A tolerance that has been raised for rounding may overshoot for a step, and a leak stays. So one
/// of that width may change its equation by this share of the terms at most, a thousand times what
/// the raise allows for.
const LOUDEST: f64 = 1e3 * HEADROOM * f64::EPSILON;

/// A term in one equation that is linear within `width` of zero, and fades beyond.
pub struct Leak {
    pub row: usize,
    pub column: usize,
    /// Its position among the values of `F_y`.
    pub entry: usize,
    pub width: f64,
    slope: f64,
}

impl Leak {
    pub fn value(&self, y: f64) -> f64 {
        self.slope * y / (1.0 + (y / self.width).powi(2))
    }

    /// Beyond this it moves the root by less than a thousandth of its width.
    pub fn is_felt(&self, y: f64) -> bool {
        y.abs() < 30.0 * self.width
    }

    pub fn derivative(&self, y: f64) -> f64 {
        let fade = 1.0 / (1.0 + (y / self.width).powi(2));
        self.slope * fade * (2.0 * fade - 1.0)
    }
}

/// Gives a leak to each algebraic variable that is at a flat zero and has none as wide as its
/// tolerance. Tells which those are.
#[cold]
pub fn open(
    leaks: &mut Vec<Leak>,
    probe: &mut Probe<'_>,
    raised: &[(usize, f64)],
    t: f64,
    y: &[f64],
    z: &[f64],
) -> Vec<usize> {
    let (structure, atol) = (probe.structure, probe.atol);
    let mut lacks: Vec<bool> = (0..y.len())
        .map(|j| structure.variable_offsets[j] == 0 && y[j].abs() <= NEAR * atol[j])
        .collect();
    leaks
        .iter()
        .for_each(|leak| lacks[leak.column] &= NEAR * leak.width < WIDTH * atol[leak.column]);
    if !lacks.contains(&true) {
        return Vec::new();
    }
    let mut factors = Factors::<Heap, f64>::of(structure, Terms::Leading);
    let [inner, outer, other] = [INSIDE, 1.0, -1.0].map(|share| {
        let moved = |j: usize| if lacks[j] { share * WIDTH * atol[j] } else { y[j] };
        let mut jacobians = probe.jacobians(t, &Vec::from_iter((0..y.len()).map(moved)), z);
        let side = factors.side(structure, &mut jacobians);
        (jacobians.f_y, side, factors.log_determinant())
    });
    if outer.1 * other.1 <= 0.0 || (inner.1 != 0.0 && outer.2 - inner.2 < GROWTH.ln()) {
        return Vec::new();
    }
    let mut terms: Vec<f64> =
        probe.time_partial(t, y, z).iter().map(|rate| (rate * t).abs()).collect();
    for (row, column, value) in probe.jacobians(t, y, z).y_entries(structure) {
        terms[row] += (value * y[column]).abs();
    }
    let is_loud = |(&(row, j), (slope, inner)): (&(usize, usize), (&f64, &f64))| {
        let is_raised = lacks[j] && raised.iter().any(|it| it.0 == j && it.1 < atol[j]);
        is_raised
            && slope.abs() > GROWTH * inner.abs()
            && slope.abs() * WIDTH * atol[j] > LOUDEST * terms[row]
    };
    if structure.f_y_pattern.iter().zip(outer.0.iter().zip(&*inner.0)).any(is_loud) {
        return Vec::new();
    }
    leaks.retain(|leak| !lacks[leak.column]);
    let known = leaks.len();
    for (entry, &(row, column)) in structure.f_y_pattern.iter().enumerate() {
        let slope = outer.0[entry];
        // A slope that changes its sign is a fold's.
        if lacks[column]
            && slope.abs() > GROWTH * inner.0[entry].abs()
            && slope.signum() == other.0[entry].signum()
        {
            leaks.push(Leak { row, column, entry, width: WIDTH * atol[column], slope });
        }
    }
    leaks[known..].iter().map(|leak| leak.column).collect()
}
