//! Watches the corners of `abs`, `min`, `max` and `clamp` for a dip that a step has passed over.
//!
//! A corner is never held, and error control deals with a step that ends on its other side. But no
//! stage need see a short visit to that side, so those are looked for on each step's polynomial.
//! A step without one is then searched for [`Pulses`] about the corners that it has crossed.

use super::blur::{Blurs, MOST_BLURS};
use super::pulses::{Pulses, Stride};
use crate::equation::{Structure, SwitchKind};
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, Root, RootSearch, refine, side};
use crate::output::Polynomial;
use crate::system::Probe;

/// The step into a dip is this share of its width.
const STEP_SHARE: f64 = 0.25;
/// An argument that sweeps over many times its blur is no noise, and its dips count from a depth
/// that falls in proportion: one blur at this many, and `LEAST_BLURS` at least.
const SWEEP: f64 = 100.0;
const LEAST_BLURS: f64 = 1e-3;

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
    work: Work,
    /// Where a dip begins, and the step to go on with from there.
    landing: Option<(f64, f64)>,
}

struct Work {
    corners: Vec<Corner>,
    blurs: Blurs,
    pulses: Pulses,
}

struct AlongStep<'s> {
    probe: &'s Probe<'s>,
    polynomial: Polynomial<'s>,
    work: &'s mut Work,
    span: (f64, f64),
    /// A stretch that is any wider has been seen by a stage.
    widest: f64,
    /// The panel that the blurs are for.
    blurred: Option<(f64, f64)>,
    /// The earliest so far.
    dip: Option<Dip>,
}

impl Corners {
    /// None if the equation has no corner.
    pub fn new(structure: &Structure) -> Option<Self> {
        let switches = &structure.switches;
        let corners: Vec<Corner> = (0..switches.len())
            .filter(|&k| switches[k].kind == SwitchKind::Corner)
            .map(|switch| Corner { switch, ..Corner::default() })
            .collect();
        (!corners.is_empty()).then(|| {
            let search = RootSearch::new(corners.len());
            let work =
                Work { corners, blurs: Blurs::new(structure), pulses: Pulses::new(structure) };
            Self { search, work, landing: None }
        })
    }

    /// Takes the weights that the step was judged by, before each [`find`](Self::find).
    pub fn weights_mut(&mut self) -> &mut [f64] {
        &mut self.work.pulses.weights
    }

    /// Whether a step has a dip that is narrower than `widest`, or a pulse. Its beginning becomes
    /// the next stop.
    pub fn find(
        &mut self,
        probe: &Probe<'_>,
        span: (f64, f64),
        widest: f64,
        polynomial: Polynomial<'_>,
    ) -> bool {
        let Self { search, work, landing } = self;
        for corner in &mut work.corners {
            (corner.stretch, corner.range) = (Stretch::default(), (f64::NAN, f64::NAN));
        }
        let mut along =
            AlongStep { probe, polynomial, work, span, widest, blurred: None, dip: None };
        search.search(&mut along, span.0, span.1);
        let found = match along.dip {
            Some(dip) => Some((along.beginning(dip), dip.width)),
            None => work.pulses.find(Stride { probe, polynomial, span }, &mut work.blurs),
        };
        work.pulses.close(found.is_some());
        *landing = found.map(|(time, width)| (time, STEP_SHARE * width)).or(*landing);
        found.is_some()
    }

    /// The beginning of the dip that was last found, which no step may pass.
    pub fn stop(&self) -> Option<f64> {
        self.landing.map(|landing| landing.0)
    }

    /// The longest step from `t`.
    pub fn step_limit(&mut self, t: f64) -> f64 {
        self.landing.take_if(|landing| landing.0 == t).map_or(f64::INFINITY, |landing| landing.1)
    }
}

/// Where the line through two samples is zero, or the first if it is not zero between them.
fn crossing([(a, at_a), (b, at_b)]: [(f64, f64); 2]) -> f64 {
    let share = at_a / (at_a - at_b);
    if (0.0..=1.0).contains(&share) { a + share * (b - a) } else { a }
}

impl Work {
    /// The depth up to which a corner's dip is put down to the solver's error.
    fn noise(&self, corner: usize) -> f64 {
        let Corner { switch, range: (low, high), .. } = self.corners[corner];
        let blur = self.blurs.sizes[switch];
        let blurs = (SWEEP * blur / (high - low)).clamp(LEAST_BLURS, MOST_BLURS);
        if blur > 0.0 { blur * blurs } else { 0.0 }
    }
}

impl AlongStep<'_> {
    fn beginning(&mut self, Dip { corner, entry: [before, after], width }: Dip) -> f64 {
        let (switch, sign) = (self.work.corners[corner].switch, -side(after.1));
        if before.1 * sign > 0.0 {
            let value_at = |t| {
                self.work.blurs.read(self.probe, self.polynomial, t);
                self.work.blurs.readings[switch].argument * sign
            };
            let [outside, inside] = [before, after].map(|(t, value)| (t, value * sign));
            refine(value_at, outside, inside, 1e-6 * width)
        } else {
            before.0
        }
    }

    fn measure_blurs(&mut self, panel: (f64, f64)) {
        if self.blurred.replace(panel) != Some(panel) {
            let (middle, h) = (panel.0.midpoint(panel.1), self.span.1 - self.span.0);
            self.work.blurs.measure(self.probe, self.polynomial, middle, h);
        }
    }

    /// Ends a corner's stretch at the time `exit`, where its argument has this magnitude.
    fn close(&mut self, corner: usize, exit: f64, magnitude: f64) {
        let Stretch { entry, depth, .. } = self.work.corners[corner].stretch;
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
        let noise = self.work.noise(index);
        for sample @ (t, value) in samples {
            let last = self.work.corners[index].stretch.last;
            let is_first = t == self.span.0;
            if is_first || side(value) != side(last.1) {
                let entry = [if is_first { sample } else { last }, sample];
                if !is_first {
                    self.close(index, crossing(entry), 0.0);
                    let Corner { switch, range: (low, high), .. } = self.work.corners[index];
                    if high - low > noise {
                        self.work.pulses.note(switch, entry);
                    }
                }
                self.work.corners[index].stretch = Stretch { entry, depth: 0.0, last };
            }
            let stretch = &mut self.work.corners[index].stretch;
            stretch.last = sample;
            if value.abs() > noise {
                stretch.depth = stretch.depth.max(value.abs());
            }
        }
        let (t, value) = self.work.corners[index].stretch.last;
        if t == self.span.1 {
            self.close(index, t, value.abs());
        }
    }
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.work.blurs.read(self.probe, self.polynomial, t);
        for (out, corner) in out.iter_mut().zip(&mut self.work.corners) {
            *out = self.work.blurs.readings[corner.switch].argument;
            corner.range = (corner.range.0.min(*out), corner.range.1.max(*out));
        }
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    fn noise(&mut self, index: usize, panel: (f64, f64)) -> Option<f64> {
        self.measure_blurs(panel);
        Some(self.work.noise(index))
    }

    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let (count, panel) = (self.work.corners.len(), (times[0], times[times.len() - 1]));
        for index in 0..count {
            let (low, high) = self.work.corners[index].range;
            if panel == self.span && side(low) == side(high) {
                continue;
            }
            self.measure_blurs(panel);
            let values = samples[index..].iter().step_by(count);
            self.follow(index, times.iter().copied().zip(values.copied()));
        }
        // A dip that began sooner may still be open, and would be cut off unseen.
        let distance = |t: f64| (t - self.span.0).abs();
        let is_decided = |dip: Dip| {
            let (entry, reached) = (distance(crossing(dip.entry)), distance(panel.1));
            self.work.corners.iter().all(|corner| {
                let from = distance(crossing(corner.stretch.entry));
                from >= entry || from == 0.0 || reached - from >= self.widest
            })
        };
        Some(self.dip.is_some_and(is_decided))
    }
}
