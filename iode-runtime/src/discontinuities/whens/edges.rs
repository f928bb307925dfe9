//! The edges of the switches that are watched, and how far a step is from them.

use super::super::{Segment, differs};
use super::roster::Roster;
use crate::equation::{Moment, Reading, SwitchKind, Whens, range_of};
use crate::error::Error;
use crate::numeric::roots::{Functions, Root, refine};
use std::ops::Range;

/// One end of a switch's range. A comparison has one, which is the upper while it is false.
pub struct Edge {
    pub instance: usize,
    pub slot: usize,
    /// Its position among all modes.
    pub mode: usize,
    pub kind: SwitchKind,
    pub upper: bool,
    /// How far the argument must go beyond it to count.
    pub slack: f64,
    /// Finite if an event has turned the argument round on this edge. It must then go back over it,
    /// and if it gets this far from it instead, the way there and back has been too short to see.
    pub deepest: f64,
    /// The largest distance that it has had, and that at the end of the last step.
    pub scale: f64,
    pub last_distance: f64,
    /// Its terms among the roster's, if its argument is affine in the time and the state.
    pub terms: Option<Range<usize>>,
}

impl Edge {
    /// Whether its last crossing is not yet done with.
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.slack > 0.0 || self.deepest < f64::INFINITY
    }

    pub fn clear(&mut self) {
        (self.slack, self.deepest) = (0.0, f64::INFINITY);
    }

    /// The distance at a point.
    pub fn read(
        &self,
        (whens, roster): (&dyn Whens, &mut Roster),
        at: Moment<'_>,
    ) -> Result<f64, Error> {
        roster.read(whens, self.instance, at)?;
        Ok(self.distance(roster.runner.readings[self.slot], roster.modes[self.mode]))
    }

    /// Above zero while the switch keeps its mode and below once it has left by this edge.
    /// The switch's own value settles the sign, so ties go as in the user's function.
    #[inline(always)]
    pub fn distance(&self, Reading { argument, value }: Reading, mode: f64) -> f64 {
        if value.is_nan() {
            return 1.0;
        }
        let upper = if self.kind == SwitchKind::Sign { mode == 0.0 } else { self.upper };
        let (low, high) = range_of(self.kind, mode);
        let distance = self.slack + if upper { high - argument } else { argument - low };
        if distance > 0.0 && distance < f64::INFINITY && (value == mode || self.slack > 0.0) {
            return distance;
        }
        let has_left = differs(value, mode) && (mode.is_nan() || (value > mode) == upper);
        let size = if distance.is_finite() { distance.abs() } else { 1.0 };
        size.max(f64::MIN_POSITIVE).copysign(if has_left { -1.0 } else { 1.0 })
    }
}

/// Shows each edge with its distance at a point. The edges of an instance follow each other.
#[inline(always)]
pub fn measure_all(
    (whens, roster): (&dyn Whens, &mut Roster),
    edges: &mut [Edge],
    at: Moment<'_>,
    mut show: impl FnMut(&Roster, usize, &mut Edge, f64),
) -> Result<(), Error> {
    let mut last = usize::MAX;
    for (index, edge) in edges.iter_mut().enumerate() {
        if std::mem::replace(&mut last, edge.instance) != edge.instance {
            let (instance, runner) = roster.split(edge.instance);
            runner.read(whens, instance, at)?;
        }
        let distance = edge.distance(roster.runner.readings[edge.slot], roster.modes[edge.mode]);
        show(roster, index, edge, distance);
    }
    Ok(())
}

/// The distances from some of the edges, as functions of the time.
pub struct AlongStep<'a> {
    pub whens: &'a dyn Whens,
    pub roster: &'a mut Roster,
    pub step: Segment<'a>,
    pub edges: &'a [Edge],
    /// The positions of those that are searched.
    pub suspects: &'a [usize],
    pub y: &'a mut [f64],
    pub z: &'a mut [f64],
    pub reads_slope: bool,
    pub crossing: Option<f64>,
    pub failure: Option<Error>,
}

impl AlongStep<'_> {
    #[inline(always)]
    pub fn move_to(&mut self, t: f64) {
        if self.reads_slope {
            self.step.polynomial.value_and_slope(t, self.y, self.z);
        }
        self.step.state_at(t, self.y);
    }

    /// Shows the distance from each suspect that is `wanted`, by its position among them.
    #[inline(always)]
    fn measure(
        &mut self,
        t: f64,
        wanted: impl Fn(usize) -> bool,
        mut show: impl FnMut(usize, f64),
    ) {
        self.move_to(t);
        let mut last = usize::MAX;
        for (index, edge) in self.suspects.iter().enumerate().filter(|it| wanted(it.0)) {
            let edge = &self.edges[*edge];
            if std::mem::replace(&mut last, edge.instance) != edge.instance {
                let (instance, runner) = self.roster.split(edge.instance);
                if let Err(error) = runner.read(self.whens, instance, (t, self.y, self.z)) {
                    self.failure.get_or_insert(error);
                }
            }
            let reading = self.roster.runner.readings[edge.slot];
            show(index, edge.distance(reading, self.roster.modes[edge.mode]));
        }
    }
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.measure(t, |_| true, |index, distance| out[index] = distance);
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let count = self.suspects.len();
        let Some(first) = samples.iter().position(|&distance| distance <= 0.0) else {
            return Some(false);
        };
        let (k, resolution) = (first / count, self.step.resolution());
        let row = |k: usize| &samples[k * count..][..count];
        let is_crossed = |index: usize| row(k)[index] <= 0.0;
        let nearest = |k: usize| {
            (0..count).filter(|&it| is_crossed(it)).fold(f64::INFINITY, |a, it| a.min(row(k)[it]))
        };
        let [before, after] = [k.saturating_sub(1), k].map(|k| (times[k], nearest(k)));
        let value_at = |t| {
            let mut nearest = f64::INFINITY;
            self.measure(t, is_crossed, |_, distance| nearest = nearest.min(distance));
            nearest
        };
        self.crossing = Some(refine(value_at, before, after, resolution));
        Some(true)
    }
}
