//! Joins the segments of a smooth table into *stretches*, which a step may run through.
//!
//! A state that reads the table stops the steps only between two stretches. Within one the knots
//! are so smooth that error control deals with them, and so evenly rough that any few stages see as
//! much of that as there is: no feature can hide between them.

use super::knots::Knots;
use std::ops::Range;

/// A knot that is rougher than this share of the largest value costs the steps across it more than
/// a restart does, at the default tolerance.
const ROUGH: f64 = 1e-4;
/// Roughness below this share is the rounding of the values, magnified by three differences.
const ROUNDING: f64 = 1e-12;
/// Each quarter of a stretch has a knot with this share of its greatest roughness. An error estimate
/// that is off by so much over a part of one step is still within what the tolerance promises.
const EVEN: f64 = 0.01;

pub struct Stretches {
    /// The knots between the stretches.
    pub knots: Knots,
    /// The first segment of each, and then the number of segments.
    firsts: Vec<usize>,
}

/// For each knot, how far the cubics on its two sides part within a segment's length.
/// `pieces` has the coefficients of each segment, those outside the table included.
pub fn roughness(times: &[f64], pieces: &[[f64; 4]]) -> Vec<f64> {
    let at_knot = |i: usize| {
        if i == 0 || i + 1 == times.len() {
            return f64::INFINITY;
        }
        let ([value, a, b, c], after, h) = (pieces[i], pieces[i + 1], times[i] - times[i - 1]);
        let before = [
            value + h * (a + h * (b + h * c)),
            a + h * (2.0 * b + 3.0 * h * c),
            b + 3.0 * h * c,
            c,
        ];
        let reach = h.min(times[i + 1] - times[i]);
        (0..4)
            .rev()
            .fold(0.0, |higher, power| (after[power] - before[power]).abs() + reach * higher)
    };
    (0..times.len()).map(at_knot).collect()
}

impl Stretches {
    /// One for each segment.
    pub fn of_segments(times: &[f64]) -> Self {
        Self::between(times, (0..times.len()).collect())
    }

    /// `values` are those of the whole table.
    pub fn new(times: &[f64], roughness: &[f64], values: &[f64]) -> Self {
        let size = values.iter().fold(0.0, |size, value| value.abs().max(size));
        let is_smooth = |i: &usize| roughness[*i] <= ROUGH * size;
        let mut stops: Vec<usize> = (0..times.len()).filter(|i| !is_smooth(i)).collect();
        let mut pending: Vec<Range<usize>> = stops.windows(2).map(|it| it[0] + 1..it[1]).collect();
        while let Some(knots) = pending.pop() {
            if !is_even(times, roughness, knots.clone(), ROUNDING * size) {
                let middle = knots.start.midpoint(knots.end);
                stops.push(middle);
                pending.extend([knots.start..middle, middle + 1..knots.end]);
            }
        }
        stops.sort_unstable();
        Self::between(times, stops)
    }

    fn between(times: &[f64], stops: Vec<usize>) -> Self {
        let knots = Knots::new(&stops.iter().map(|&i| times[i]).collect::<Vec<_>>());
        let firsts = [0].into_iter().chain(stops.iter().map(|i| i + 1)).chain([times.len() + 1]);
        Self { knots, firsts: firsts.collect() }
    }

    /// The segment nearest to this one in the stretch that a mode stands for. That may date from
    /// before a stepper's table was exchanged for a shorter one.
    #[inline]
    pub fn nearest(&self, mode: f64, segment: usize) -> usize {
        let stretch = (mode as usize).min(self.firsts.len() - 2);
        segment.clamp(self.firsts[stretch], self.firsts[stretch + 1] - 1)
    }
}

/// Whether the stretch that has these inner `knots` is evenly rough, or not at all.
fn is_even(times: &[f64], roughness: &[f64], knots: Range<usize>, rounding: f64) -> bool {
    let (start, end) = (times[knots.start - 1], times[knots.end]);
    let mut quarters = [0.0_f64; 4];
    for i in knots {
        let quarter = &mut quarters[((4.0 * (times[i] - start) / (end - start)) as usize).min(3)];
        *quarter = quarter.max(roughness[i]);
    }
    let most = quarters.into_iter().fold(0.0, f64::max);
    most <= rounding || quarters.iter().all(|&quarter| quarter >= EVEN * most)
}
