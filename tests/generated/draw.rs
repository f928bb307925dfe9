//! One draw: its random numbers, units and tolerances, and the verdict on its solves.

use crate::common::adaptive::{Case, three_ways};
use crate::common::answer::Answer;
use crate::common::grid;
use iode::{ErrorKind, Ivp};
use std::ops::Range;

/// Fifty times what the models usually take at the tightest tolerance.
const CRAWL: usize = 30_000;
/// The most unknowns of a model.
const MOST: usize = 6;
/// However loose the tolerance, an error of this share of the model's own scale is wrong.
const GROSS: f64 = 0.3;

/// What a model's own scales of time, of each state and of each equation measure.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    /// Negative where the time runs backward.
    pub time: f64,
    pub state: [f64; MOST],
    pub row: [f64; MOST],
}

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Right,
    Crawls,
    Fails,
    Panics,
    Wrong,
}

/// The worst verdict of the ways, and what each way that was not right did.
pub type Finding = (Verdict, String);

pub struct Draw {
    random: u64,
    pub units: Units,
    rtol: f64,
    /// In the model's own scales.
    atol: f64,
}

impl Draw {
    /// With `plain`, the same model has units of 1.
    pub fn new(seed: u64, plain: bool) -> Self {
        let ones = Units { time: 1.0, state: [1.0; MOST], row: [1.0; MOST] };
        let mut draw = Self { random: seed, units: ones, rtol: 0.0, atol: 0.0 };
        draw.rtol = draw.power(-10.0..-2.0);
        draw.atol = draw.rtol * draw.power(-3.0..0.0);
        let time = draw.power(-9.0..9.0) * if draw.happens(0.2) { -1.0 } else { 1.0 };
        let [state, row] = [(); 2].map(|()| [(); MOST].map(|()| draw.power(-9.0..9.0)));
        if draw.happens(0.8) && !plain {
            draw.units = Units { time, state, row };
        }
        draw
    }

    /// By SplitMix64 (Steele, Lea and Flood, 2014), so that a seed means the same for ever.
    pub fn within(&mut self, range: Range<f64>) -> f64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.random;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        let share = ((bits ^ (bits >> 31)) >> 11) as f64 / (1u64 << 53) as f64;
        range.start + share * (range.end - range.start)
    }

    /// A power of ten.
    pub fn power(&mut self, exponents: Range<f64>) -> f64 {
        10f64.powf(self.within(exponents))
    }

    pub fn happens(&mut self, chance: f64) -> bool {
        self.within(0.0..1.0) < chance
    }

    /// A state in the model's own scales, in the units.
    pub fn in_units<const N: usize>(&self, state: [f64; N]) -> [f64; N] {
        std::array::from_fn(|j| state[j] * self.units.state[j])
    }

    /// The problem from 0 to `length`. That and the `start` are in the model's own scales.
    pub fn problem<E: Case<State = [f64; N]>, const N: usize>(
        &self,
        equation: E,
        length: f64,
        start: [f64; N],
    ) -> Ivp<'static, E> {
        self.resumed(equation, (0.0, length * self.units.time), self.in_units(start))
    }

    /// The problem with this span and start, both in the units.
    pub fn resumed<E: Case<State = [f64; N]>, const N: usize>(
        &self,
        equation: E,
        span: (f64, f64),
        start: [f64; N],
    ) -> Ivp<'static, E> {
        let atol = self.in_units([self.atol; N]);
        Ivp::new(equation, span, start).rtol(self.rtol).atol_each(atol).max_steps(CRAWL)
    }

    /// Solves in all three ways. `error` gets the time and the state in the model's own scales, at
    /// the steps and between them, and may be this many `tolerances`.
    pub fn judge<'a, E: Case<State = [f64; N]>, const N: usize>(
        &self,
        ivp: impl Fn() -> Ivp<'a, E> + 'a,
        tolerances: f64,
        error: impl Fn(f64, [f64; N]) -> f64,
    ) -> Finding {
        let (problem, bound) = (format!("{:?}", ivp()), GROSS.min(tolerances * self.rtol));
        let (mut worst, mut notes) = (Verdict::Right, String::new());
        for outcome in three_ways(ivp).quietly().results() {
            let (way, verdict, note) = match outcome {
                Ok(answer) => {
                    let (s, error) = self.largest(&answer, &error);
                    let (share, steps) = (error / self.rtol, answer.stats().steps);
                    let note = format!(
                        "off by {error:.2e}, or {share:.0} tolerances, at {s:.6}, in {steps} steps"
                    );
                    (answer.way, if error <= bound { Verdict::Right } else { Verdict::Wrong }, note)
                }
                Err(error) => {
                    let crawls = error.kind() == ErrorKind::TooManySteps;
                    let s = error.time().map_or(0.0, |t| t / self.units.time);
                    (
                        error.way,
                        if crawls { Verdict::Crawls } else { Verdict::Fails },
                        format!("at {s:.6}, {error}"),
                    )
                }
            };
            if verdict != Verdict::Right {
                notes += &format!("{way:?} at rtol {:.1e}: {note}\n", self.rtol);
            }
            worst = worst.max(verdict);
        }
        (worst, notes + &problem)
    }

    /// The time of the largest error, and that. NaN counts as infinite.
    fn largest<const N: usize>(
        &self,
        answer: &Answer<[f64; N]>,
        error: &dyn Fn(f64, [f64; N]) -> f64,
    ) -> (f64, f64) {
        let stored = answer.times().iter().copied().zip(answer.states().iter().copied());
        let between = grid(answer.times()[0], answer.final_time(), 23);
        let between = between.map(|t| (t, answer.at(t).unwrap_or([f64::NAN; N])));
        let errors = stored.chain(between).map(|(t, y)| {
            let s = t / self.units.time;
            let error = error(s, std::array::from_fn(|j| y[j] / self.units.state[j])).abs();
            (s, if error.is_nan() || y.iter().any(|y| y.is_nan()) { f64::INFINITY } else { error })
        });
        errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }
}

/// Where `rising` passes zero, by bisection.
pub fn root(mut low: f64, mut high: f64, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if rising(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    0.5 * (low + high)
}
