//! Finds where the argument of a steep function swings out and back within a step, as the voltage
//! across a diode does at the crest of its source. The function makes a narrow pulse of that.

use super::defect::Stride;
use super::noise::{At, Noise};
use crate::control::greater;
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
    steeps: Vec<Steep>,
    /// The end of the last step that was screened; NaN after a restart.
    pub reached: f64,
    search: RootSearch,
    y: Vec<f64>,
}

/// One steep function, and its argument in the last step.
struct Steep {
    switch: usize,
    ends: [f64; 2],
    bulge: f64,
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
        let steep = |switch| Steep { switch, ends: [0.0; 2], bulge: 0.0 };
        let steeps: Vec<_> = structure.switches_of(SwitchKind::Steep).map(steep).collect();
        let y = || vec![0.0; structure.variables.len()];
        (!steeps.is_empty()).then(|| Self {
            steeps,
            reached: f64::NAN,
            search: RootSearch::new(1),
            y: y(),
        })
    }

    /// Whether any argument bulges between two points, by the cubic through them. That needs no
    /// polynomial from the method.
    pub fn screen(
        &mut self,
        probe: &Probe<'_>,
        [from, to]: [At<'_>; 2],
        noise: &mut Noise,
    ) -> bool {
        // Most steps start where the last one ended.
        if std::mem::replace(&mut self.reached, to.0) != from.0 {
            self.read_end(probe, from, noise);
        }
        self.read_end(probe, to, noise);
        let (h, mut greatest) = (to.0 - from.0, 0.0);
        for x in SHARES {
            let [a, b, c, d] = hermite(x);
            let (c, d, ends) = (h * c, h * d, from.1.iter().zip(to.1).zip(from.2.iter().zip(to.2)));
            for (y, ((y0, y1), (z0, z1))) in self.y.iter_mut().zip(ends) {
                *y = a * y0 + b * y1 + c * z0 + d * z1;
            }
            noise.read_with(probe, (from.0 + x * h, &self.y, to.2), probe.modes);
            for Steep { switch, ends: [first, last], bulge } in &mut self.steeps {
                let here = (noise.readings[*switch].argument - *first - x * (*last - *first)).abs();
                *bulge = greater(here, *bulge);
                greatest = greater(here, greatest);
            }
        }
        greatest > BULGE
    }

    #[inline(always)]
    fn read_end(&mut self, probe: &Probe<'_>, at: At<'_>, noise: &mut Noise) {
        noise.read_with(probe, at, probe.modes);
        for it in &mut self.steeps {
            (it.ends, it.bulge) = ([it.ends[1], noise.readings[it.switch].argument], 0.0);
        }
    }

    /// Adds the time of each crest and trough in the step that was last screened.
    pub fn find(&mut self, stride: Stride<'_>, noise: &mut Noise, times: &mut Vec<f64>) {
        for _ in 0..MOST_SEARCHED {
            let bulging = self.steeps.iter_mut().filter(|it| it.bulge > BULGE);
            let most = bulging.max_by(|a, b| a.bulge.total_cmp(&b.bulge));
            let Some(Steep { switch, ends: [a, b], bulge }) = most else { return };
            *bulge = 0.0;
            let range = (a.min(*b) - 0.5 * BULGE, a.max(*b) + 0.5 * BULGE);
            let mut swing = Swing { stride, noise, switch: *switch, range };
            let search = &mut self.search;
            search.sides[0] = -1.0;
            search.search(&mut swing, stride.step.from.0, stride.step.to.0);
            times
                .extend(search.roots.chunks_exact(2).map(|it| swing.crest(it[0].time, it[1].time)));
        }
    }
}
