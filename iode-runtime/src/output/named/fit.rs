//! Follows functions of the time with polynomials, which are halved until they fit.

use super::super::{Dense, Interpolant, MAX_STORED};
use std::f64::consts::PI;

/// Enough that one polynomial mostly serves a whole step of a method of order 8.
const NODES: usize = 12;
/// The error of a polynomial, as a share of its values. It is below that of any usual solve.
const TOLERANCE: f64 = 1e-11;
/// An error below this share of the values over the whole step is rounding.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// A fit is checked this share of its width from each end. There its error is greatest, and yet
/// a jump at the end itself is not met.
const INSET: f64 = 1e-9;
/// A jump or a pole is closed in on to this share of its step.
const NARROWEST: f64 = 1e-15;
/// On fewer floats than this the nodes would not be distinct.
const FEWEST_FLOATS: f64 = 256.0;
/// A function is given up after this many halvings in one step, or some 5,000 periods.
const MAX_HALVINGS: usize = 1 << 14;
/// How many shaken evaluations measure the noise, and how many times the noise a fit may be off.
const SHAKES: u64 = 3;
const NOISE_MARGIN: f64 = 8.0;

/// Writes the functions at a time. Unless the seed is 0, all their inputs are moved at random by a
/// few units in the last place.
pub type Functions<'a> = dyn FnMut(f64, u64, &mut [f64]) + 'a;

pub struct Fit {
    pub dense: Dense,
    /// For each function, the time near which it could not be followed.
    pub lost: Vec<Option<f64>>,
}

/// Each function may be a difference of terms of the size in `terms`, which no shaking shows.
pub fn follow(
    steps: &mut dyn Iterator<Item = (f64, f64)>,
    terms: &[f64],
    functions: &mut Functions<'_>,
) -> Fit {
    let count = terms.len();
    let mut fit = Fit { dense: Dense::default(), lost: vec![None; count] };
    let mut panel =
        Panel { count, functions, polynomial: Interpolant::default(), sizes: Vec::new() };
    for step in steps {
        let (mut pending, mut halvings, mut floors) = (vec![step], vec![0; count], Vec::new());
        while let Some((from, to)) = pending.pop() {
            let floats =
                FEWEST_FLOATS * (f64::EPSILON * from.abs().max(to.abs())).max(f64::MIN_POSITIVE);
            if (to - from).abs() <= floats.max(NARROWEST * (step.1 - step.0).abs()) {
                panel.level(from, to);
            } else {
                panel.interpolate(from, to);
                if floors.is_empty() {
                    floors.extend(
                        panel
                            .sizes
                            .iter()
                            .zip(terms)
                            .map(|(size, term)| ROUNDING * size.max(*term)),
                    );
                }
                let misfits = panel.misfits(from, to, &floors, &fit.lost);
                for &j in &misfits {
                    halvings[j] += 1;
                    fit.lost[j] = (halvings[j] > MAX_HALVINGS).then_some(from);
                }
                if !misfits.is_empty() {
                    pending.extend([(from.midpoint(to), to), (from, from.midpoint(to))]);
                    continue;
                }
            }
            fit.dense.push(from, panel.polynomial.view());
            if fit.dense.size() > MAX_STORED {
                return Fit { dense: Dense::default(), lost: vec![Some(from); count] };
            }
        }
    }
    fit
}

struct Panel<'a, 'b> {
    count: usize,
    functions: &'a mut Functions<'b>,
    polynomial: Interpolant,
    /// The largest finite size of each function at the nodes. NaN if it has none.
    sizes: Vec<f64>,
}

impl Panel<'_, '_> {
    fn level(&mut self, from: f64, to: f64) {
        let middle = Some(from.midpoint(to)).filter(|&t| t != to).unwrap_or(from);
        (self.functions)(middle, 0, self.polynomial.begin(from, to - from, &[], self.count));
    }

    fn interpolate(&mut self, from: f64, to: f64) {
        let (n, h) = (self.count, to - from);
        // Chebyshev's nodes, in a scattered order, which keeps Newton's form stable.
        let angle = |k: usize| PI * ((5 * k % NODES) as f64 + 0.5) / NODES as f64;
        let times: [f64; NODES] = std::array::from_fn(|k| from + 0.5 * (1.0 - angle(k).cos()) * h);
        let nodes = times.map(|t| (t - from) / h);
        let table = self.polynomial.begin(from, h, &nodes[..NODES - 1], n);
        for (&t, values) in times.iter().zip(table.chunks_exact_mut(n)) {
            (self.functions)(t, 0, values);
        }
        let finite = |j: usize| table[j..].iter().step_by(n).filter(|value| value.is_finite());
        self.sizes =
            (0..n).map(|j| finite(j).map(|it| it.abs()).fold(f64::NAN, f64::max)).collect();
        for order in 1..NODES {
            for i in (order * n..NODES * n).rev() {
                table[i] = (table[i] - table[i - n]) / (nodes[i / n] - nodes[i / n - order]);
            }
        }
    }

    /// The functions that the polynomial misses, of those that are not lost.
    fn misfits(&mut self, from: f64, to: f64, floors: &[f64], lost: &[Option<f64>]) -> Vec<usize> {
        let (n, h) = (self.count, to - from);
        let inset =
            (INSET * h.abs()).max(2.0 * f64::EPSILON * from.abs().max(to.abs())).copysign(h);
        let (mut exact, mut fitted, mut errors) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        for t in [from + inset, to - inset] {
            (self.functions)(t, 0, &mut exact);
            self.polynomial.view().value(t, &mut fitted);
            for j in (0..n).filter(|&j| exact[j].is_finite() || !self.sizes[j].is_nan()) {
                errors[j] += (exact[j] - fitted[j]).abs();
            }
        }
        let allowed = |j: usize| (TOLERANCE * self.sizes[j]).max(floors[j]).max(f64::MIN_POSITIVE);
        let fits = |j: usize| lost[j].is_some() || errors[j] <= allowed(j);
        let mut misfits: Vec<usize> = (0..n).filter(|&j| !fits(j)).collect();
        if !misfits.is_empty() {
            // A jump looks like noise, but not in two places.
            let [early, late] = [0.3, 0.7].map(|share| self.noise(from + share * h));
            misfits.retain(|&j| {
                errors[j].is_nan() || errors[j] > NOISE_MARGIN * early[j].min(late[j])
            });
        }
        misfits
    }

    /// How much rounding in the inputs changes each function.
    fn noise(&mut self, t: f64) -> Vec<f64> {
        let [mut plain, mut shaken, mut noise] = [(); 3].map(|()| vec![0.0; self.count]);
        (self.functions)(t, 0, &mut plain);
        for seed in 1..=SHAKES {
            (self.functions)(t, seed, &mut shaken);
            for (j, noise) in noise.iter_mut().enumerate() {
                *noise = (shaken[j] - plain[j]).abs().max(*noise);
            }
        }
        noise
    }
}

/// Moves the numbers at random by up to four units in the last place, unless the seed is 0.
pub fn shake(seed: u64, numbers: &mut [f64]) {
    let mut state = seed;
    for number in numbers.iter_mut().filter(|_| seed != 0) {
        // Knuth's linear congruential generator, whose top bits are the good ones.
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        *number *= 1.0 + ((state >> 61) as f64 - 3.5) * f64::EPSILON;
    }
}
