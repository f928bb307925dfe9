//! Looks at and between the landmarks that a step has crossed for a pulse that no stage has seen.
//!
//! Ramps that cancel leave the equation as it was on both sides, and no argument comes back to
//! betray them. The defect does.

use super::defect::{Defect, Stride};
use super::noise::Noise;
use crate::equation::Structure;
use crate::numeric::least_step;
use crate::numeric::roots::{refine, side};
use std::collections::BTreeMap;

/// A look at a crossing evaluates the whole equation a dozen times, and a flux limiter crosses its
/// corners by the thousand. So each expression in the source has an allowance of looks, which
/// begins full and grows with each step. Both figures are `a + b / n` for `n` unknowns: a small
/// equation is looked at everywhere, and a large one spends about a step's work in four steps.
const FULL_ALLOWANCE: [f64; 2] = [16.0, 8192.0];
const ALLOWANCE_PER_STEP: [f64; 2] = [0.25, 8.0];
/// A pulse stands out by this factor from the defect at half of these many times in the step. The
/// defect of a corner that the stages have seen is spread over all of it.
const CONTRAST: f64 = 30.0;
const BACKGROUND_SAMPLES: u32 = 8;
/// A defect of this many tolerances counts whatever its shape. A corner that a step has crossed
/// within the tolerance leaves about ten; more means that the error estimate was small by chance.
const GROSS: f64 = 30.0;
/// The width of a pulse is found to within this factor, which the step into it allows for.
const NARROWING: f64 = 4.0;

/// A switch whose argument changes its sign.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub switch: usize,
    /// The samples of the argument on both sides.
    pub bracket: [(f64, f64); 2],
}

pub struct Pulses {
    /// Times at which the defect is only rounding, each with the distance that this holds for.
    pub exempt: Vec<(f64, f64)>,
    /// For each switch, its expression in the source, and what each of those has left.
    sources: Vec<usize>,
    allowances: Vec<f64>,
    unknowns: usize,
    crossings: Vec<Crossing>,
    /// The ends of the step and the landmarks between them.
    places: Vec<f64>,
}

fn for_size([a, b]: [f64; 2], n: usize) -> f64 {
    a + b / n as f64
}

impl Pulses {
    pub fn new(structure: &Structure) -> Self {
        let (unknowns, mut texts) = (structure.variables.len(), BTreeMap::new());
        let source_of = |text| {
            let next = texts.len();
            *texts.entry(text).or_insert(next)
        };
        let sources: Vec<_> = structure.switches.iter().map(|it| it.text).map(source_of).collect();
        let full = for_size(FULL_ALLOWANCE, unknowns);
        let room = (texts.len() * full.ceil() as usize).min(2 * sources.len() + 16);
        Self {
            exempt: Vec::new(),
            sources,
            allowances: vec![full; texts.len()],
            unknowns,
            crossings: Vec::with_capacity(room),
            places: Vec::with_capacity(room + 2),
        }
    }

    /// Notes that the argument of a corner or a centre changes its sign between two samples. Tells
    /// whether it may be looked at.
    pub fn note(&mut self, switch: usize, bracket: [(f64, f64); 2]) -> bool {
        let allowance = &mut self.allowances[self.sources[switch]];
        let is_allowed = *allowance > 0.0 && self.crossings.len() < self.crossings.capacity();
        if is_allowed {
            *allowance -= 1.0;
            self.crossings.push(Crossing { switch, bracket });
        }
        is_allowed
    }

    /// Whether the defect at `t` tells anything.
    pub fn is_telling(&self, t: f64) -> bool {
        self.exempt.iter().all(|(zero, near)| (t - zero).abs() > *near)
    }

    /// Ends a step. One that is taken back costs no allowance, for its crossings are still to come.
    pub fn close(&mut self, taken_back: bool) {
        if taken_back {
            self.crossings.iter().for_each(|it| self.allowances[self.sources[it.switch]] += 1.0);
        } else {
            let [full, gain] =
                [FULL_ALLOWANCE, ALLOWANCE_PER_STEP].map(|it| for_size(it, self.unknowns));
            self.allowances.iter_mut().for_each(|left| *left = (*left + gain).min(full));
        }
        self.crossings.clear();
        self.exempt.clear();
    }

    /// A time just before a pulse among the crossings that were noted and the `features`, and about
    /// its width.
    pub fn find(
        &mut self,
        stride: Stride<'_>,
        features: &[f64],
        defect: &mut Defect,
        noise: &mut Noise,
    ) -> Option<(f64, f64)> {
        let Self { crossings, places, .. } = self;
        if crossings.is_empty() && features.is_empty() {
            return None;
        }
        let (start, end) = (stride.step.from.0, stride.step.to.0);
        places.clear();
        places
            .extend(crossings.iter().map(|it| it.locate(stride, noise, stride.step.resolution())));
        places.extend([start, end].iter().chain(features));
        places.sort_unstable_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
        places.dedup();
        defect.weigh(stride);
        // A sum of ramps is greatest at a corner, and a product of them between two.
        let looks = self.places.windows(2).flat_map(|pair| [pair[0].midpoint(pair[1]), pair[1]]);
        let mut looks = looks.filter(|&t| t != start && t != end && self.is_telling(t));
        looks.find_map(|t| pulse_at(stride, t, defect))
    }
}

impl Crossing {
    pub fn locate(&self, stride: Stride<'_>, noise: &mut Noise, resolution: f64) -> f64 {
        if let Some(&(t, _)) = self.bracket.iter().find(|sample| side(sample.1) == 0.0) {
            return t;
        }
        let sign = side(self.bracket[0].1);
        let value_at = |t| {
            noise.read(stride.probe, stride.step, t);
            noise.readings[self.switch].argument * sign
        };
        let [before, after] = self.bracket.map(|(t, value)| (t, value * sign));
        refine(value_at, before, after, resolution)
    }
}

fn pulse_at(stride: Stride<'_>, t: f64, defect: &mut Defect) -> Option<(f64, f64)> {
    let (start, end) = (stride.step.from.0, stride.step.to.0);
    let (h, mut width) = (end - start, (end - start).abs());
    defect.at(stride, t);
    let effects = defect.rows.iter().enumerate().map(|(i, &it)| (i, defect.effect(i, it, width)));
    let (row, _) = effects.filter(|it| it.1 > 1.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let peak = defect.rows[row];

    let background = (0..BACKGROUND_SAMPLES)
        .map(|k| start + h * (f64::from(k) + 0.5) / f64::from(BACKGROUND_SAMPLES));
    let quiet = background.filter(|&t| CONTRAST * defect.at(stride, t)[row].abs() < peak.abs());
    let least = if 2 * quiet.count() >= BACKGROUND_SAMPLES as usize { 1.0 } else { GROSS };

    let within = start.min(end)..=start.max(end);
    let narrowest = (256.0 * least_step(t)).max(stride.step.resolution());
    while defect.effect(row, peak, width) > least && width > narrowest {
        let mut sides = [t - width / NARROWING, t + width / NARROWING].into_iter();
        if sides.any(|t| within.contains(&t) && defect.at(stride, t)[row] / peak > 0.5) {
            let before = t - width.copysign(h);
            return Some((if within.contains(&before) { before } else { start }, width));
        }
        width /= NARROWING;
    }
    None
}
