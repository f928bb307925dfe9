//! Watches the corners of `abs`, `min`, `max` and `clamp` for a dip that a step has passed over.
//!
//! A corner is never held, and error control deals with a step that ends on its other side. But no
//! stage need see a short visit to that side, so those are looked for on each step's polynomial.
//! A step without one is then searched for [`Pulses`] about the corners that it has crossed.

use super::defect::Stride;
use super::landmarks::STEP_SHARE;
use super::noise::{MOST_NOISE, Noise};
use super::pulses::{Crossing, Pulses};
use crate::equation::{Structure, SwitchKind};
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, Root, RootSearch, side};

/// An argument that sweeps over many times its noise is well resolved, and its dips count from a depth
/// that falls in proportion: that noise at this many, and `LEAST_NOISE` at least.
const SWEEP: f64 = 100.0;
const LEAST_NOISE: f64 = 1e-3;

/// A stretch of a step over which an argument keeps its sign.
#[derive(Clone, Copy, Default)]
struct Stretch {
    /// The samples about its beginning, which are the same if it begins with the step.
    entry: [(f64, f64); 2],
    /// The greatest magnitude within it that is not noise.
    depth: f64,
    last: (f64, f64),
}

#[derive(Clone, Copy)]
struct Dip {
    corner: usize,
    entry: [(f64, f64); 2],
    width: f64,
}

/// What is known of one corner within the step.
#[derive(Clone, Copy, Default)]
struct Corner {
    switch: usize,
    stretch: Stretch,
    /// The least and the greatest argument so far.
    range: (f64, f64),
}

pub struct Corners {
    pub search: RootSearch,
    corners: Vec<Corner>,
}

struct AlongStep<'s> {
    stride: Stride<'s>,
    corners: &'s mut [Corner],
    noise: &'s mut Noise,
    pulses: &'s mut Pulses,
    span: (f64, f64),
    /// A stretch that is any wider has been seen by a stage.
    widest: f64,
    /// The panel that the noise has been measured for.
    measured: Option<(f64, f64)>,
    /// The earliest so far.
    dip: Option<Dip>,
}

impl Corners {
    /// None if the equation has no corner.
    pub fn new(structure: &Structure) -> Option<Self> {
        let corner = |switch| Corner { switch, ..Corner::default() };
        let corners: Vec<_> = structure.switches_of(SwitchKind::Corner).map(corner).collect();
        (!corners.is_empty()).then(|| Self { search: RootSearch::new(corners.len()), corners })
    }

    /// The beginning and the width of a dip in the step that is narrower than `widest`.
    pub fn find(
        &mut self,
        stride: Stride<'_>,
        widest: f64,
        noise: &mut Noise,
        pulses: &mut Pulses,
    ) -> Option<(f64, f64)> {
        let (Self { search, corners }, span) = (self, (stride.step.from.0, stride.step.to.0));
        for corner in corners.iter_mut() {
            (corner.stretch, corner.range) = (Stretch::default(), (f64::NAN, f64::NAN));
        }
        let mut along =
            AlongStep { stride, corners, noise, pulses, span, widest, measured: None, dip: None };
        search.search(&mut along, span.0, span.1);
        let Dip { corner, entry: bracket, width } = along.dip?;
        let entry = Crossing { switch: corners[corner].switch, bracket };
        let is_crossed = bracket[0].1 * side(bracket[1].1) < 0.0;
        Some((
            if is_crossed { entry.locate(stride, noise, 1e-6 * width) } else { bracket[0].0 },
            width,
        ))
    }
}

/// Where the line through two samples is zero, or the first if it is not zero between them.
fn crossing([(a, at_a), (b, at_b)]: [(f64, f64); 2]) -> f64 {
    let share = at_a / (at_a - at_b);
    if (0.0..=1.0).contains(&share) { a + share * (b - a) } else { a }
}

impl AlongStep<'_> {
    /// The depth up to which a corner's dip is put down to the solver's error.
    fn shallow(&self, corner: usize) -> f64 {
        let Corner { switch, range: (low, high), .. } = self.corners[corner];
        let noise = self.noise.sizes[switch];
        let share = (SWEEP * noise / (high - low)).clamp(LEAST_NOISE, MOST_NOISE);
        if noise > 0.0 { noise * share } else { 0.0 }
    }

    fn measure_noise(&mut self, panel: (f64, f64)) {
        if self.measured.replace(panel) != Some(panel) {
            self.noise.measure(self.stride.probe, self.stride.step, panel.0.midpoint(panel.1));
        }
    }

    /// Ends a corner's stretch at the time `exit`, where its argument has this magnitude.
    fn close(&mut self, corner: usize, exit: f64, magnitude: f64) {
        let Stretch { entry, depth, .. } = self.corners[corner].stretch;
        let (from, is_leading) = (crossing(entry), entry[0].0 == entry[1].0);
        // A step that begins or ends within a dip has seen it, unless only just within.
        let seen = if is_leading { magnitude.max(entry[0].1.abs()) } else { magnitude };
        let width = (exit - from).abs();
        let distance = |entry| (crossing(entry) - self.span.0).abs();
        if depth > 2.0 * seen
            && width < self.widest
            && (from, exit) != self.span
            && STEP_SHARE * width > 64.0 * least_step(exit)
            && self.dip.is_none_or(|dip| distance(entry) < distance(dip.entry))
        {
            self.dip = Some(Dip { corner, entry, width });
        }
    }

    fn follow(&mut self, index: usize, samples: impl Iterator<Item = (f64, f64)>) {
        let noise = self.shallow(index);
        for sample @ (t, value) in samples {
            let last = self.corners[index].stretch.last;
            let is_first = t == self.span.0;
            if is_first || side(value) != side(last.1) {
                let entry = [if is_first { sample } else { last }, sample];
                if !is_first {
                    self.close(index, crossing(entry), 0.0);
                    let Corner { switch, range: (low, high), .. } = self.corners[index];
                    if high - low > noise {
                        self.pulses.note(switch, entry);
                    }
                }
                self.corners[index].stretch = Stretch { entry, depth: 0.0, last };
            }
            let stretch = &mut self.corners[index].stretch;
            stretch.last = sample;
            if value.abs() > noise {
                stretch.depth = stretch.depth.max(value.abs());
            }
        }
        let (t, value) = self.corners[index].stretch.last;
        if t == self.span.1 {
            self.close(index, t, value.abs());
        }
    }
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.noise.read(self.stride.probe, self.stride.step, t);
        for (out, corner) in out.iter_mut().zip(&mut *self.corners) {
            *out = self.noise.readings[corner.switch].argument;
            corner.range = (corner.range.0.min(*out), corner.range.1.max(*out));
        }
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    fn noise(&mut self, index: usize, panel: (f64, f64)) -> Option<f64> {
        self.measure_noise(panel);
        Some(self.shallow(index))
    }

    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let (count, panel) = (self.corners.len(), (times[0], times[times.len() - 1]));
        for index in 0..count {
            let (low, high) = self.corners[index].range;
            if panel == self.span && side(low) == side(high) {
                continue;
            }
            self.measure_noise(panel);
            let values = samples[index..].iter().step_by(count);
            self.follow(index, times.iter().copied().zip(values.copied()));
        }
        // A dip that began sooner may still be open, and would be cut off unseen.
        let distance = |t: f64| (t - self.span.0).abs();
        let is_decided = |dip: Dip| {
            let (entry, reached) = (distance(crossing(dip.entry)), distance(panel.1));
            self.corners.iter().all(|corner| {
                let from = distance(crossing(corner.stretch.entry));
                from >= entry || from == 0.0 || reached - from >= self.widest
            })
        };
        Some(self.dip.is_some_and(is_decided))
    }
}
