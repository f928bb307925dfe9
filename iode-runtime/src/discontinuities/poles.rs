//! Tells a pole from a zero that cancels, as in `x / (1 - exp(-x))`, where a denominator changes sign.
//!
//! Towards a pole the defect grows as a power of the distance. Where the zero cancels it stays as
//! it is, until rounding errors take over; those grow too, but not evenly.

use super::Discontinuities;
use super::defect::{Blocked, Defect, Stride};
use super::landmarks::pole;
use super::noise::{At, MOST_NOISE, Noise};
use crate::equation::SwitchKind;
use crate::error::Error;
use crate::numeric::least_step;
use crate::start::{Occasion, consistent_point};
use crate::system::Probe;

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
/// Towards a simple pole each halving of the distance takes a quarter of the time of the last, and
/// towards a zero that cancels it takes half.
const FALLING: f64 = 0.3;
/// A fall is followed for this many halvings, to a billionth of the tolerance, or to this many
/// rounding errors of the state.
const HALVINGS: u32 = 30;
const ROUNDING: f64 = 1e3 * f64::EPSILON;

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

impl Discontinuities<'_> {
    /// The error for a point within the tolerance of a pole that it falls into, in less than the
    /// time `left`. Steps can hover there for ever, for their errors keep lifting it out.
    #[cold]
    pub fn fall_into_pole(
        &mut self,
        probe: &mut Probe<'_>,
        at: At<'_>,
        left: f64,
    ) -> Option<Error> {
        let Self { switches, direction, .. } = self;
        let noise = &mut switches.as_mut()?.landmarks.noise;
        let (t, y, z) = at;
        let times = (0..y.len()).map(|j| MOST_NOISE * probe.tolerance(j, y[j]) / z[j].abs());
        let time = times.fold(left, f64::min) * *direction;
        noise.read_here_and_ahead(probe, at, time);
        let is_met = |&k: &usize| noise.readings[k].argument * noise.other[k].argument < 0.0;
        let k = probe.structure.switches_of(SwitchKind::Pole).find(is_met)?;

        let (mut y, mut z, mut time, mut left) = (y.to_vec(), z.to_vec(), time, left);
        for halving in 0..HALVINGS {
            (y, z) =
                consistent_point(probe, (t, t + *direction), &y, &z, Occasion::Restart).ok()?;
            noise.read_here_and_ahead(probe, (t, &y, &z), time);
            let (here, ahead) = (noise.readings[k].argument, noise.other[k].argument);
            let share = 0.5 * here / (here - ahead);
            (time, left) = (share * time, left - (share * time).abs());
            if !(share > 0.0 && left > 0.0 && (halving == 0 || share < FALLING)) {
                return None;
            }
            let is_lost = |(y, z): (&f64, &f64)| (time * z).abs() <= ROUNDING * y.abs();
            if halving >= EVEN_GROWTHS && y.iter().zip(&z).all(is_lost) {
                break;
            }
            y.iter_mut().zip(&z).for_each(|(y, z)| *y += time * z);
        }
        Some(pole(probe.structure, k))
    }
}
