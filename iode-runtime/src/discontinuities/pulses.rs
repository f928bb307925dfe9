//! Looks at and between the corners that a step has crossed for a pulse that no stage has seen.
//!
//! Ramps that cancel leave the equation as it was on both sides, and no argument comes back to
//! betray them. What does is the *defect*: the residual of the step's polynomial.

use super::blur::Blurs;
use crate::equation::Structure;
use crate::linear::{Heap, Jacobians};
use crate::numeric::least_step;
use crate::numeric::roots::{refine, side};
use crate::output::Polynomial;
use crate::system::Probe;
use std::collections::BTreeMap;

/// A look at a crossing evaluates the whole equation a dozen times, and a flux limiter crosses its
/// corners by the thousand. So each expression in the source has an allowance of looks, which
/// begins full and grows with each step. Both figures are `a + b / n` for `n` unknowns.
const FULL_ALLOWANCE: [f64; 2] = [16.0, 8192.0];
const ALLOWANCE_PER_STEP: [f64; 2] = [0.25, 8.0];
/// A pulse stands out by this factor from the defect at half of these many times in the step. The
/// defect of a corner that the stages have seen is spread over all of it.
const CONTRAST: f64 = 30.0;
const BACKGROUND_SAMPLES: u32 = 8;
/// A defect of this many tolerances counts whatever its shape.
const GROSS: f64 = 1e3;
/// The width of a pulse is found to within this factor.
const NARROWING: f64 = 4.0;

struct Crossing {
    switch: usize,
    source: usize,
    /// The samples of the argument on both sides.
    bracket: [(f64, f64); 2],
}

pub struct Pulses {
    /// Those that the step was judged by.
    pub weights: Vec<f64>,
    /// For each switch, its expression in the source, and what each of those has left.
    sources: Vec<usize>,
    allowances: Vec<f64>,
    crossings: Vec<Crossing>,
    /// The ends of the step and the crossings between them.
    times: Vec<f64>,
    defect: Defect,
}

struct Defect {
    y: Vec<f64>,
    z: Vec<f64>,
    rows: Vec<f64>,
    jacobians: Jacobians<Heap>,
    /// How far each row moves when the state, and when the slope, moves by the state's tolerance.
    blurs: Vec<[f64; 2]>,
}

/// An accepted step.
#[derive(Clone, Copy)]
pub struct Stride<'s> {
    pub probe: &'s Probe<'s>,
    pub polynomial: Polynomial<'s>,
    pub span: (f64, f64),
}

fn for_size([a, b]: [f64; 2], n: usize) -> f64 {
    a + b / n as f64
}

impl Pulses {
    pub fn new(structure: &Structure) -> Self {
        let (n, mut texts) = (structure.variables.len(), BTreeMap::new());
        let source_of = |text| {
            let next = texts.len();
            *texts.entry(text).or_insert(next)
        };
        let sources: Vec<_> = structure.switches.iter().map(|it| it.text).map(source_of).collect();
        let full = for_size(FULL_ALLOWANCE, n);
        let room = (texts.len() * full.ceil() as usize).min(2 * sources.len() + 16);
        let [weights, y, z, rows] = [(); 4].map(|()| vec![0.0; n]);
        let (jacobians, blurs) = (Jacobians::new(structure), vec![[0.0; 2]; n]);
        Self {
            weights,
            sources,
            allowances: vec![full; texts.len()],
            crossings: Vec::with_capacity(room),
            times: Vec::with_capacity(room + 2),
            defect: Defect { y, z, rows, jacobians, blurs },
        }
    }

    /// Notes that the argument of a corner changes its sign between two samples.
    pub fn note(&mut self, switch: usize, bracket: [(f64, f64); 2]) {
        let source = self.sources[switch];
        if self.allowances[source] > 0.0 && self.crossings.len() < self.crossings.capacity() {
            self.allowances[source] -= 1.0;
            self.crossings.push(Crossing { switch, source, bracket });
        }
    }

    /// Ends a step. One that is taken back costs no allowance, for its crossings are still to come.
    pub fn close(&mut self, taken_back: bool) {
        if taken_back {
            self.crossings.iter().for_each(|crossing| self.allowances[crossing.source] += 1.0);
        } else {
            let [full, gain] =
                [FULL_ALLOWANCE, ALLOWANCE_PER_STEP].map(|it| for_size(it, self.weights.len()));
            self.allowances.iter_mut().for_each(|left| *left = (*left + gain).min(full));
        }
        self.crossings.clear();
    }

    /// A time just before a pulse among the crossings that were noted, and about its width.
    pub fn find(&mut self, stride: Stride<'_>, reader: &mut Blurs) -> Option<(f64, f64)> {
        let Self { weights, crossings, times, defect, .. } = self;
        if crossings.is_empty() {
            return None;
        }
        let (start, end) = stride.span;
        times.clear();
        times.extend([start, end]);
        times.extend(crossings.iter().map(|crossing| crossing.locate(stride, reader)));
        times.sort_unstable_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
        times.dedup();
        defect.measure_blurs(stride, weights);
        // A sum of ramps is greatest at a corner, and a product of them between two.
        let places = times.windows(2).flat_map(|pair| [pair[0].midpoint(pair[1]), pair[1]]);
        places.filter(|&t| t != start && t != end).find_map(|t| defect.pulse_at(stride, t))
    }
}

impl Crossing {
    fn locate(&self, stride: Stride<'_>, reader: &mut Blurs) -> f64 {
        if let Some(&(t, _)) = self.bracket.iter().find(|sample| side(sample.1) == 0.0) {
            return t;
        }
        let sign = side(self.bracket[0].1);
        let value_at = |t| {
            reader.read(stride.probe, stride.polynomial, t);
            reader.readings[self.switch].argument * sign
        };
        let [before, after] = self.bracket.map(|(t, value)| (t, value * sign));
        refine(value_at, before, after, 1e-13 * (stride.span.1 - stride.span.0).abs())
    }
}

impl Defect {
    fn at(&mut self, Stride { probe, polynomial, .. }: Stride<'_>, t: f64) -> &[f64] {
        polynomial.value_and_slope(t, &mut self.y, &mut self.z);
        probe.model.residual(probe.arguments(t, &self.y, &self.z), &mut self.rows);
        &self.rows
    }

    fn measure_blurs(&mut self, Stride { probe, polynomial, span }: Stride<'_>, weights: &[f64]) {
        let Self { y, z, jacobians, blurs, .. } = self;
        // Errors are measured by their root mean square, which allows one unknown this much more.
        let (room, structure) = ((y.len() as f64).sqrt(), probe.structure);
        blurs.fill([0.0; 2]);
        let mut add = |part: usize, (i, j, value): (usize, usize, f64)| {
            blurs[i][part] += 0.5 * room * value.abs() / weights[j];
        };
        // The mean of both ends: the steep side of a pulse between them must not excuse it.
        for t in [span.0, span.1] {
            polynomial.value_and_slope(t, y, z);
            probe.model.jacobians(probe.arguments(t, y, z), &mut jacobians.f_y, &mut jacobians.f_z);
            jacobians.make_finite(structure);
            jacobians.y_entries(structure).for_each(|entry| add(0, entry));
            jacobians.z_entries(structure).for_each(|entry| add(1, entry));
        }
    }

    /// By how many tolerances a `defect` that lasts for `width` moves the solution.
    fn effect(&self, row: usize, defect: f64, width: f64) -> f64 {
        let [by_state, by_slope] = self.blurs[row];
        let effect = defect.abs() / (by_state + by_slope / width);
        if effect.is_finite() { effect } else { 0.0 }
    }

    fn pulse_at(&mut self, stride: Stride<'_>, t: f64) -> Option<(f64, f64)> {
        let (start, end) = stride.span;
        let (h, mut width) = (end - start, (end - start).abs());
        self.at(stride, t);
        let effects = (0..self.rows.len()).map(|i| (i, self.effect(i, self.rows[i], width)));
        let (row, _) = effects.filter(|it| it.1 > 1.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let peak = self.rows[row];

        let background = (0..BACKGROUND_SAMPLES)
            .map(|k| start + h * (f64::from(k) + 0.5) / f64::from(BACKGROUND_SAMPLES));
        let quiet = background.filter(|&t| CONTRAST * self.at(stride, t)[row].abs() < peak.abs());
        let least = if 2 * quiet.count() >= BACKGROUND_SAMPLES as usize { 1.0 } else { GROSS };

        let within = start.min(end)..=start.max(end);
        while self.effect(row, peak, width) > least && width > 256.0 * least_step(t) {
            let mut sides = [t - width / NARROWING, t + width / NARROWING].into_iter();
            if sides.any(|t| within.contains(&t) && self.at(stride, t)[row] / peak > 0.5) {
                let before = t - width.copysign(h);
                return Some((if within.contains(&before) { before } else { start }, width));
            }
            width /= NARROWING;
        }
        None
    }
}
