//! Tells a pole from a zero that cancels, as in `x / (1 - exp(-x))`, where a denominator changes sign.
//!
//! Towards a pole the defect grows as a power of the distance. Where the zero cancels it stays as
//! it is, until rounding errors take over; those grow too, but not evenly.

use super::defect::{Blocked, Defect, Stride};
use super::noise::Noise;
use crate::numeric::least_step;

/// Each look is this many times nearer, down to `NEAREST` of the step, where the polynomial's own
/// rounding spoils the distance.
const APPROACH: f64 = 8.0;
const NEAREST: f64 = 1e-14;
/// A simple pole gives `APPROACH`. Weaker growth, as of `1 / cbrt(x)`, can be integrated.
const LEAST_GROWTH: f64 = 7.0;
/// So many growths in a row must agree this well. Rounding errors do by chance once in a million times.
const EVEN_GROWTHS: u32 = 4;
const EVENNESS: f64 = 0.05;
/// A zero that cancels only on the exact solution, as in `y / t`, leaves a pole as strong as the
/// solver's error. So one that holds nothing back counts from this many tolerances.
const LEAST_EFFECT: f64 = 10.0;

/// How one row has behaved on the way to the crossing.
#[derive(Clone, Copy, Default)]
pub struct Approach {
    value: f64,
    rise: f64,
    growth: f64,
    even_growths: u32,
    /// The last rise that was a pole's, and the distance there.
    pole: Option<(f64, f64)>,
}

/// If the denominator `switch` makes a pole at `time` that matters, the unknowns that it holds back.
pub fn judge(
    stride: Stride<'_>,
    (time, switch): (f64, usize),
    (defect, noise): (&mut Defect, &mut Noise),
    rows: &mut [Approach],
) -> Option<Blocked> {
    let h = stride.step.to.0 - stride.step.from.0;
    // On the side that has more of the step.
    let side = if (time - stride.step.from.0) / h > 0.5 { -h } else { h };
    let (mut offset, nearest) = (0.5 * side, (NEAREST * h.abs()).max(2.0 * least_step(time)));
    rows.fill(Approach::default());
    while offset.abs() > nearest {
        for (row, &value) in rows.iter_mut().zip(defect.at(stride, time + offset)) {
            let (rise, last) = (value - row.value, *row);
            let growth = rise / last.rise;
            let is_even = growth > LEAST_GROWTH && (growth / last.growth - 1.0).abs() < EVENNESS;
            let even_growths = if is_even { last.even_growths + 1 } else { 0 };
            let pole = (even_growths + 1 >= EVEN_GROWTHS).then_some((rise, offset.abs()));
            *row = Approach { value, rise, growth, even_growths, pole: pole.or(last.pole) };
        }
        offset /= APPROACH;
    }
    if rows.iter().all(|row| row.pole.is_none()) {
        return None;
    }
    defect.weigh(stride);
    defect.at(stride, time);
    let blocked =
        defect.moving(stride, (time, switch), noise, &|_, row, _| rows[row].pole.is_some());
    let matters = |(i, row): (usize, &Approach)| {
        row.pole.is_some_and(|(rise, distance)| defect.effect(i, rise, distance) > LEAST_EFFECT)
    };
    (!blocked.is_empty() || rows.iter().enumerate().any(matters)).then_some(blocked)
}
