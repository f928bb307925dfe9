//! The slope at the singular point, as the limit of the slopes of ever shorter implicit Euler steps.
//!
//! `F(t0 + δ, y0 + δ z, z) = 0` gives `z = (I - M)⁻¹ f + O(δ)` however the equation is written, and
//! a `z` that grows as `1 / δ` if `M y0 ≠ 0`. The offsets `δ` go down a ladder until rounding errors
//! show, and Richardson's extrapolation takes the slopes to `δ = 0`.

use super::stages::FirstStep;
use crate::start::newton::Equations;
use crate::system::Probe;

/// Each offset over the next: wide, so that extrapolation hardly magnifies noise, and exact.
pub const RUNG_RATIO: f64 = 4.0;
/// The offsets, as shares of the unit of time: the first; the one that is always reached, lest a
/// fast transient be missed; the last for slopes that are slow to settle; and one that is both near
/// the limit and clear of rounding.
const TOP: f64 = 1.0 / 16.0;
const DEEP: f64 = 1e-14;
const BOTTOM: f64 = 1e-60;
const MIDDLE: f64 = 1.0 / (1 << 20) as f64;
/// Higher orders magnify the noise of the slopes by more than they gain.
const MAX_EXTRAPOLATIONS: usize = 5;
/// As shares of a slope's size: the rounding error that ends the ladder, the error that needs no
/// bettering, and the most that a limit may be in doubt.
const NOISY: f64 = 1e-7;
const SETTLED: f64 = 1e-13;
const DOUBTFUL: f64 = 1e-4;

/// The singular point and the way on from it.
pub struct Approach<'a> {
    pub t: f64,
    pub y: &'a [f64],
    /// A time that counts as long; negative backward.
    unit: f64,
    /// The size below which each slope counts as small.
    pub floors: Vec<f64>,
}

pub struct Limit {
    pub z: Vec<f64>,
    /// The two shortest offsets that rounding has not spoilt, the shorter last.
    pub offsets: [f64; 2],
    pub first_step: f64,
}

pub enum NoLimit {
    /// The slope of this unknown does not settle. With a `pole` it grows as `1 / δ` or faster.
    Diverges { unknown: usize, pole: bool },
    /// The steps could not be solved.
    Lost,
}

struct Rung {
    offset: f64,
    z: Vec<f64>,
}

/// One component of the limit.
#[derive(Clone, Copy)]
struct Guess {
    value: f64,
    error: f64,
}

impl<'a> Approach<'a> {
    pub fn new(probe: &Probe<'_>, t: f64, y: &'a [f64], end: f64) -> Self {
        let longest = (MIDDLE * t.abs()).max(1.0);
        let span = if end == t { longest } else { (end - t).abs() };
        let unit = span.min(longest).max(1e4 * resolution(t));
        let largest = y.iter().fold(0.0, |largest, y| y.abs().max(largest));
        let floor = |j: usize| (y[j].abs() + probe.floor(j) + 1e-6 * largest) / unit;
        Self { t, y, unit: unit.copysign(end - t), floors: (0..y.len()).map(floor).collect() }
    }

    /// About this share of the unit, such that adding it to the time is exact.
    pub fn offset(&self, share: f64) -> f64 {
        (self.t + (share * self.unit.abs()).max(resolution(self.t)).copysign(self.unit)) - self.t
    }

    pub fn middle(&self) -> f64 {
        self.offset(MIDDLE)
    }

    fn euler<T>(
        &self,
        probe: &mut Probe<'_>,
        h: f64,
        work: impl FnOnce(&mut FirstStep<'_, '_>) -> T,
    ) -> T {
        let (y, floors) = (self.y, &self.floors);
        work(&mut FirstStep { probe, y, h, times: &[self.t + h], slopes: &[1.0], floors })
    }

    /// The slope of a step of size `h`.
    pub fn slope(&self, probe: &mut Probe<'_>, h: f64, guess: &[f64]) -> Option<Vec<f64>> {
        let mut z = guess.to_vec();
        self.euler(probe, h, |step| step.solve(&mut z)).ok().map(|()| z)
    }

    /// Whether the equation of a short step is far from linear about the slope `z`.
    pub fn is_curved(&self, probe: &mut Probe<'_>, z: &[f64], beside: &[f64]) -> bool {
        let far: Vec<f64> = z.iter().zip(beside).map(|(z, beside)| 2.0 * beside - z).collect();
        self.euler(probe, self.middle(), |step| {
            let [a, b, c] = [z, beside, &far].map(|z| step.residual(z));
            (0..z.len()).any(|i| (a[i] - 2.0 * b[i] + c[i]).abs() > 1e-3 * (c[i] - a[i]).abs())
        })
    }

    /// The rounding error of the slope `z` of a step of size `h`. That of the state is known in
    /// advance; that of a quotient such as `(1 - cos t) / t²` shows as roughness in time.
    fn noise(&self, probe: &mut Probe<'_>, h: f64, z: &[f64]) -> Vec<f64> {
        let linear = self.euler(probe, h, |step| step.linearize(z));
        let spacing = (self.t + 1.001_37 * h) - (self.t + h);
        let mut roughness = vec![0.0; z.len()];
        for (k, weight) in [0.25, -0.75, 0.75, -0.25].into_iter().enumerate() {
            let residual = self.euler(probe, h + k as f64 * spacing, |step| step.residual(z));
            roughness.iter_mut().zip(residual).for_each(|(sum, value)| *sum += weight * value);
        }
        let [rough, rounded] = [&roughness, &linear.rounding].map(|r| linear.elimination.solve(r));
        rough.iter().zip(rounded).map(|(rough, rounded)| rough.abs() + rounded.abs()).collect()
    }

    fn is_within(&self, share: f64, j: usize, error: f64, slope: f64) -> bool {
        error.abs() <= share * (slope.abs() + self.floors[j])
    }

    /// The limit on the branch of `seed`.
    pub fn limit(&self, probe: &mut Probe<'_>, seed: &[f64]) -> Result<Limit, NoLimit> {
        let n = seed.len();
        let mut table = Extrapolation::default();
        let mut share = TOP;
        while share >= BOTTOM && share * self.unit.abs() >= resolution(self.t) {
            let offset = self.offset(share);
            share /= RUNG_RATIO;
            let Some(z) = self.slope(probe, offset, seed) else {
                table = Extrapolation::default();
                continue;
            };
            let noise = self.noise(probe, offset, &z);
            if (0..n).all(|j| self.is_within(NOISY, j, noise[j], z[j])) {
                table.push(Rung { offset, z }, &noise);
                let settled =
                    |(j, g): (usize, &Guess)| self.is_within(SETTLED, j, g.error, g.value);
                if share < DEEP && table.latest.iter().enumerate().all(settled) {
                    break;
                }
            } else if table.rungs.len() > 2 {
                break;
            } else {
                // So far out, roughness is a fast oscillation that shorter steps will resolve.
                table = Extrapolation::default();
            }
        }
        self.conclude(&table, probe.rtol)
    }

    fn conclude(&self, table: &Extrapolation, rtol: f64) -> Result<Limit, NoLimit> {
        let [.., before, last] = &table.rungs[..] else { return Err(NoLimit::Lost) };
        let doubt = |j: usize| {
            let (best, latest) = (table.best[j], table.latest[j]);
            best.error.max(0.1 * (latest.value - best.value).abs())
        };
        let doubtful = |&j: &usize| !self.is_within(DOUBTFUL, j, doubt(j), table.best[j].value);
        let speed = |j: usize| last.z[j].abs() / self.floors[j];
        if let Some(unknown) =
            (0..self.y.len()).filter(doubtful).max_by(|&a, &b| speed(a).total_cmp(&speed(b)))
        {
            let pole = last.z[unknown] / before.z[unknown] > 0.99 * RUNG_RATIO;
            return Err(NoLimit::Diverges { unknown, pole });
        }
        let tidy = |(j, g): (usize, &Guess)| {
            let dust = (1e-6 * last.z[j].abs()).min(f64::EPSILON * self.floors[j]);
            if g.value.abs() <= dust.max(4.0 * g.error) { 0.0 } else { g.value }
        };
        let z: Vec<f64> = table.best.iter().enumerate().map(tidy).collect();

        // If the curvature moves the state by the root of the tolerance, fourth order is enough.
        let gentle = |rung: &&Rung| {
            let share = rtol.max(f64::EPSILON).sqrt() * self.unit / rung.offset;
            (0..z.len()).all(|j| self.is_within(share, j, rung.z[j] - z[j], 0.0))
        };
        let first = table.rungs.iter().rev().take_while(gentle).last().unwrap_or(last);
        // The rounding of the stages' times must be small against their distance from the point.
        let resolved = (10.0 * f64::EPSILON * self.t.abs() / rtol).min(TOP * self.unit.abs());
        let first_step = first.offset.abs().max(resolved);
        Ok(Limit { z, offsets: [before.offset, last.offset], first_step })
    }
}

/// The shortest offset from `t` whose thousandth can still be told apart.
fn resolution(t: f64) -> f64 {
    (4096.0 * f64::EPSILON * t.abs()).max(1e-280)
}

/// Neville's table for the offset zero, with the choice of its best entry as in Ridders' method.
#[derive(Default)]
struct Extrapolation {
    rungs: Vec<Rung>,
    /// For each unknown, the last row of the table.
    rows: Vec<Vec<f64>>,
    /// For each unknown, the best entry of that row and of all rows.
    latest: Vec<Guess>,
    best: Vec<Guess>,
}

impl Extrapolation {
    fn push(&mut self, rung: Rung, noise: &[f64]) {
        let unknown = Guess { value: 0.0, error: f64::INFINITY };
        self.rows.resize(noise.len(), Vec::new());
        self.best.resize(noise.len(), unknown);
        self.latest.clear();
        for (j, (above, best)) in self.rows.iter_mut().zip(&mut self.best).enumerate() {
            let (mut row, mut latest) = (vec![rung.z[j]], unknown);
            let earlier = above.iter().zip(self.rungs.iter().rev()).take(MAX_EXTRAPOLATIONS);
            for (order, (above, far)) in earlier.enumerate() {
                let value = row[order] + (row[order] - above) / (far.offset / rung.offset - 1.0);
                let error = (value - above).abs() + noise[j];
                if error < latest.error {
                    latest = Guess { value, error };
                }
                row.push(value);
            }
            // Slopes that settle anew on another value have come within a fast transient.
            let moved = (latest.value - best.value).abs() > 100.0 * (latest.error + best.error);
            if latest.error <= best.error || moved {
                *best = latest;
            }
            *above = row;
            self.latest.push(latest);
        }
        self.rungs.push(rung);
    }
}
