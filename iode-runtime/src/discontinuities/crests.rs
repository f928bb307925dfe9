//! Finds where the argument of a steep function swings out and back within a step, as the voltage
//! across a diode does at the crest of its source. The function makes a narrow pulse of that.

use super::defect::Stride;
use super::noise::{At, Noise};
use crate::equation::{Structure, SwitchKind};
use crate::numeric::roots::{Functions, Root, RootSearch};
use crate::system::Probe;

/// The shares of a step at which its bulge is measured. They are irrational, so that no wave is in
/// step with both.
pub const SHARES: [f64; 2] = [0.381_966_011_250_105, std::f64::consts::FRAC_1_SQRT_2];
/// An exponential whose argument bulges by less is a hump at least a third of the step wide, which
/// the stages see.
pub const BULGE: f64 = 2.0;
/// Only the arguments that bulge most are searched, which is enough for a three-phase bridge.
const MOST_SEARCHED: usize = 8;
/// These many sections narrow a swing a thousandfold, about its crest.
const SECTIONS: usize = 15;

pub struct Crests {
    /// Each steep function's switch, and the bulge of its argument in the last step.
    bulges: Vec<(usize, f64)>,
    /// Its argument at the two ends.
    ends: Vec<[f64; 2]>,
    search: Option<RootSearch>,
    y: Vec<f64>,
}

/// The weights of the two states, and of the two slopes times the step, in Hermite's cubic.
#[inline(always)]
pub fn hermite(x: f64) -> [f64; 4] {
    let rise = x * x * (3.0 - 2.0 * x);
    [1.0 - rise, rise, x * (1.0 - x) * (1.0 - x), x * x * (x - 1.0)]
}

/// Above zero where an argument is beyond both of its ends.
struct Swing<'s> {
    stride: Stride<'s>,
    noise: &'s mut Noise,
    switch: usize,
    range: (f64, f64),
}

impl Swing<'_> {
    fn at(&mut self, t: f64) -> f64 {
        self.noise.read(self.stride.probe, self.stride.step, t);
        let argument = self.noise.readings[self.switch].argument;
        (argument - self.range.0) * (argument - self.range.1)
    }

    /// By golden sections.
    fn crest(&mut self, mut a: f64, mut b: f64) -> f64 {
        let mut best = a + SHARES[0] * (b - a);
        let mut highest = self.at(best);
        for _ in 0..SECTIONS {
            let tried = b + SHARES[0] * (a - b);
            match self.at(tried) {
                value if value > highest => (a, best, highest) = (best, tried, value),
                _ => (a, b) = (tried, a),
            }
        }
        best
    }
}

impl Functions for Swing<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        out[0] = self.at(t);
    }

    fn ends_step(&self, _: &Root) -> bool {
        false
    }
}

impl Crests {
    /// None if the equation has no steep function of the state.
    pub fn new(structure: &Structure) -> Option<Self> {
        let bulges: Vec<_> = structure.switches_of(SwitchKind::Steep).map(|k| (k, 0.0)).collect();
        let (ends, y) = (vec![[0.0; 2]; bulges.len()], structure.variables.len());
        (!bulges.is_empty()).then(|| Self { bulges, ends, search: None, y: vec![0.0; y] })
    }

    /// Whether any argument bulges between two points, by the cubic through them. That needs no
    /// polynomial from the method.
    pub fn screen(
        &mut self,
        probe: &Probe<'_>,
        [from, to]: [At<'_>; 2],
        noise: &mut Noise,
    ) -> bool {
        for (end, at) in [from, to].into_iter().enumerate() {
            noise.read_with(probe, at, probe.modes);
            for ((k, bulge), ends) in self.bulges.iter_mut().zip(&mut self.ends) {
                (ends[end], *bulge) = (noise.readings[*k].argument, 0.0);
            }
        }
        let h = to.0 - from.0;
        for x in SHARES {
            let [a, b, c, d] = hermite(x);
            for (j, y) in self.y.iter_mut().enumerate() {
                *y = a * from.1[j] + b * to.1[j] + h * (c * from.2[j] + d * to.2[j]);
            }
            noise.read_with(probe, (from.0 + x * h, &self.y, to.2), probe.modes);
            for ((k, bulge), [first, last]) in self.bulges.iter_mut().zip(&self.ends) {
                *bulge =
                    bulge.max((noise.readings[*k].argument - first - x * (last - first)).abs());
            }
        }
        self.bulges.iter().any(|it| it.1 > BULGE)
    }

    /// Adds the time of each crest and trough in the step that was last screened.
    pub fn find(&mut self, stride: Stride<'_>, noise: &mut Noise, times: &mut Vec<f64>) {
        for _ in 0..MOST_SEARCHED {
            let bulging = self.bulges.iter_mut().zip(&self.ends).filter(|it| it.0.1 > BULGE);
            let Some(((switch, bulge), [a, b])) = bulging.max_by(|a, b| a.0.1.total_cmp(&b.0.1))
            else {
                return;
            };
            *bulge = 0.0;
            let range = (a.min(*b) - 0.5 * BULGE, a.max(*b) + 0.5 * BULGE);
            let mut swing = Swing { stride, noise, switch: *switch, range };
            let search = self.search.get_or_insert_with(|| RootSearch::new(1));
            search.sides[0] = -1.0;
            search.search(&mut swing, stride.step.from.0, stride.step.to.0);
            times
                .extend(search.roots.chunks_exact(2).map(|it| swing.crest(it[0].time, it[1].time)));
        }
    }
}
