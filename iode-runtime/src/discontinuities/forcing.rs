//! Finds narrow features of smooth terms in time alone, by interval arithmetic.
//!
//! Where a term is smooth on the scale of a stretch, each part of the stretch has its share of the
//! enclosure's width. A pulse or a front has all of it in one part, however small that is.

use crate::equation::{Structure, SwitchKind};
use crate::numeric::{Interval, least_step};
use crate::system::Probe;

/// A stretch is cut into this many parts, which is about as many as a step has stages.
const PARTS: usize = 8;
/// A term is calm if no part has more than this share of its width: about twice what a parabola's
/// steepest part has.
const CALM: f64 = 0.45;
/// A stretch is down to the scale of a feature once each quarter has this share of the change, as
/// about six standard deviations of a Gaussian do.
const LEAST_SPREAD: f64 = 1.0 / 64.0;
/// After a calm step, this many more like it are tried in one go, which pays for the try.
const LOOK_AHEAD: f64 = 16.0;

pub struct Forcing {
    terms: Vec<Term>,
    ranges: Vec<Interval>,
    /// No term has a feature up to this time.
    pub calm_until: f64,
}

#[derive(Clone, Copy)]
struct Term {
    switch: usize,
    /// The width of its enclosure over the stretch, and the sum of those over the parts.
    whole: f64,
    sum: f64,
    /// The greatest over a part, and that part.
    widest: (f64, (f64, f64)),
}

impl Term {
    /// An enclosure that shrinks a lot in being cut was loose, and says nothing.
    fn is_calm(&self) -> bool {
        self.widest.0 == 0.0
            || (self.widest.0 <= CALM * self.whole.min(self.sum) && self.sum.is_finite())
    }
}

impl Forcing {
    /// None if the equation has no such term.
    pub fn new(structure: &Structure) -> Option<Self> {
        let term = |switch| Term { switch, whole: 0.0, sum: 0.0, widest: (0.0, (0.0, 0.0)) };
        let terms: Vec<_> = structure.switches_of(SwitchKind::Forcing).map(term).collect();
        (!terms.is_empty()).then(|| Self {
            ranges: vec![Interval::point(0.0); structure.switches.len()],
            calm_until: f64::NAN,
            terms,
        })
    }

    /// Adds times about each feature of the step from `start` to `end`.
    pub fn scan(&mut self, probe: &Probe<'_>, start: f64, end: f64, features: &mut Vec<f64>) {
        if (self.calm_until - end) * (end - start) >= 0.0 {
            return;
        } else if self.survey(probe, start, end) {
            let ahead = end + LOOK_AHEAD * (end - start);
            self.calm_until = if self.survey(probe, end, ahead) { ahead } else { end };
            return;
        }
        for index in (0..self.terms.len()).filter(|&index| !self.terms[index].is_calm()) {
            let (a, b) = close_in(probe, &mut self.ranges, self.terms[index]);
            // The stages at the ends see a term that is steepest there.
            if a != start && b != end {
                features.extend([a, a.midpoint(b), b]);
            }
        }
    }

    /// Whether all terms are calm from `start` to `end`.
    fn survey(&mut self, probe: &Probe<'_>, start: f64, end: f64) -> bool {
        enclose(probe, (start, end), &mut self.ranges);
        for term in &mut self.terms {
            (term.whole, term.sum, term.widest.0) = (width(self.ranges[term.switch]), 0.0, 0.0);
        }
        if self.terms.iter().all(|term| term.whole == 0.0) {
            return true;
        }
        let time =
            |k| if k == PARTS { end } else { start + (end - start) * (k as f64 / PARTS as f64) };
        for part in (0..PARTS).map(|k| (time(k), time(k + 1))) {
            enclose(probe, part, &mut self.ranges);
            for term in &mut self.terms {
                let width = width(self.ranges[term.switch]);
                term.sum += width;
                term.widest = if width > term.widest.0 { (width, part) } else { term.widest };
            }
        }
        self.terms.iter().all(Term::is_calm)
    }
}

/// Follows the wider half of the term's widest part, down to the scale of its feature.
fn close_in(probe: &Probe<'_>, ranges: &mut [Interval], term: Term) -> (f64, f64) {
    let (mut whole, (mut a, mut b)) = term.widest;
    let shortest = f64::EPSILON * (b - a).abs();
    while (b - a).abs() > shortest.max(4.0 * least_step(a)) {
        let halves = [(a, a.midpoint(b)), (a.midpoint(b), b)];
        let [first, second] = halves.map(|half| {
            enclose(probe, half, ranges);
            width(ranges[term.switch])
        });
        let wider = first.max(second);
        let is_even = first.min(second) > LEAST_SPREAD * whole;
        if wider == 0.0 || (is_even && is_spread(probe, ranges, term.switch, (a, b), whole)) {
            break;
        }
        (whole, (a, b)) = (wider, halves[usize::from(second > first)]);
    }
    (a, b)
}

/// Whether the term, whose enclosure has the width `whole`, changes in each quarter of a stretch.
fn is_spread(
    probe: &Probe<'_>,
    ranges: &mut [Interval],
    k: usize,
    (a, b): (f64, f64),
    whole: f64,
) -> bool {
    let mut value = |share: f64| {
        let t = a + share * (b - a);
        enclose(probe, (t, t), ranges);
        ranges[k].low
    };
    let values = [0.0, 0.25, 0.5, 0.75, 1.0].map(&mut value);
    values.windows(2).all(|pair| (pair[1] - pair[0]).abs() > LEAST_SPREAD * whole)
}

fn enclose(probe: &Probe<'_>, (a, b): (f64, f64), ranges: &mut [Interval]) {
    probe.model.enclose_switches(Interval { low: a.min(b), high: a.max(b) }, probe.modes, ranges);
}

/// Zero for a term that has no value, or only an infinite one.
fn width(range: Interval) -> f64 {
    (range.high - range.low).max(0.0)
}
