//! Algebraic unknowns that float, as a node does between two diodes that are off.
//!
//! Within its dead band such an unknown acts on nothing and its equation holds whatever it is, so
//! Newton's matrix has an empty row and column. They get the slope that the equation has beyond the
//! band. That moves nothing while the residual is zero, and pushes the unknown back once it is not.

use crate::equation::{Arguments, Form, Model, Structure};

/// The band's edge is looked for up to 4 to this power times the unknown's size away.
const FARTHEST: i32 = 20;

#[inline(always)]
pub fn may_float(structure: &Structure) -> bool {
    structure.form != Form::Explicit && structure.has_switches() && !structure.looks_ordinary()
}

/// Gives each such unknown its entry of `F_y`. `floor` is the size below which one counts as small.
#[inline(never)]
pub fn anchor(
    model: &dyn Model,
    structure: &Structure,
    at: Arguments<'_>,
    floor: &dyn Fn(usize) -> f64,
    f_y: &mut [f64],
) {
    let (pattern, mut first) = (&*structure.f_y_pattern, 0);
    let has_slopes = |i| structure.f_z_pattern.binary_search_by_key(&i, |entry| entry.0).is_ok();
    let mut empty = Vec::new();
    for row in pattern.chunk_by(|a, b| a.0 == b.0) {
        let entries = first..first + row.len();
        first = entries.end;
        if f_y[entries.clone()].iter().all(|&value| value == 0.0) && !has_slopes(row[0].0) {
            empty.push(entries);
        }
    }
    if empty.is_empty() {
        return;
    }
    let mut floats: Vec<bool> =
        structure.variable_offsets.iter().map(|&offset| offset == 0).collect();
    pattern.iter().zip(&*f_y).for_each(|(&(_, j), &value)| floats[j] &= value == 0.0);
    let claim =
        |mut row: std::ops::Range<usize>| row.find(|&k| std::mem::take(&mut floats[pattern[k].1]));
    let mut open: Vec<usize> = empty.into_iter().filter_map(claim).collect();

    let (free, mut y) = (vec![f64::NAN; at.modes.len()], at.y.to_vec());
    let (mut beyond, mut f_z) = (f_y.to_vec(), vec![0.0; structure.f_z_pattern.len()]);
    for reach in (0..FARTHEST).flat_map(|power| [1.0, -1.0].map(|sign| sign * 4f64.powi(power))) {
        if open.is_empty() {
            return;
        }
        for (place, j) in open.iter().map(|&k| pattern[k].1).enumerate() {
            // Neighbours that moved alike would leave the diode between them off.
            y[j] = at.y[j] + reach * (1.0 + (place % 3) as f64) * (at.y[j].abs() + floor(j));
        }
        model.jacobians(Arguments { y: &y, modes: &free, ..at }, &mut beyond, &mut f_z);
        open.retain(|&k| {
            f_y[k] = if beyond[k].is_finite() { beyond[k] } else { 0.0 };
            f_y[k] == 0.0
        });
    }
}
