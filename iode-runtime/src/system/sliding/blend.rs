//! Mixes the equations on the two sides of each surface, with a *share* for its side 1.
//!
//! Where surfaces meet, the mixture is linear in each share (Alexander and Seidman, 1998), which is
//! also what smoothing each switch tends to. It is kept as a table of that polynomial's terms.
//! Surfaces that change no row in common have one *colour* and are flipped together, so a chain of
//! any length takes a few evaluations.

use super::{Surface, Written};
use crate::equation::{Arguments, SwitchKind};
use crate::system::first_not_finite;

/// Up to this many colours, evaluating every corner costs little more than checking for products.
const FEW: usize = 3;
/// The most colours whose corners are all evaluated, which is 1,024 times.
const MOST_COUPLED: usize = 10;
/// Terms that miss their sum by less than this share of their sizes do so by rounding.
const ROUNDING: f64 = 1e-12;
/// The owner of a row that no surface of a colour changes.
const NOBODY: usize = usize::MAX;

/// Writes some function of the arguments.
pub type Evaluate<'a> = &'a dyn Fn(Arguments<'_>, &mut [f64]);

pub struct Blend {
    pub surfaces: Vec<Surface>,
    colours: Vec<Vec<usize>>,
    /// For each colour and row, the surface that changes it. Empty if each has a colour of its own.
    owners: Vec<Vec<usize>>,
    /// Whether there is a term for each set of colours, and not only for each colour.
    has_products: bool,
    /// Whether the state is moved off the surfaces, on which a test for equality hides the jump.
    is_nudged: bool,
    modes: Vec<f64>,
    y: Vec<f64>,
}

/// Numbers between 1 and 2 that follow no pattern, by the mixing function of SplitMix64.
pub fn scattered(position: usize) -> f64 {
    let mut bits = (position as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    f64::from_bits(1_f64.to_bits() | bits >> 12)
}

/// A few floats above `y`, and not the same number of them for neighbours.
pub fn nudged(y: &[f64]) -> impl Iterator<Item = f64> {
    let nudge = |(j, y): (usize, &f64)| y + (1 + j % 7) as f64 * (f64::EPSILON * y.abs() + 1e-290);
    y.iter().enumerate().map(nudge)
}

impl Blend {
    /// With a colour for each surface, which serves for any function.
    pub fn plain(surfaces: Vec<Surface>) -> Self {
        let colours = Vec::from_iter((0..surfaces.len()).map(|k| vec![k]));
        let (has_products, (owners, modes, y)) = (colours.len() <= FEW, Default::default());
        Self { surfaces, colours, owners, has_products, is_nudged: false, modes, y }
    }

    /// With as few colours as the rows of `F` allow, as seen at a point and beside it.
    pub fn coloured(surfaces: Vec<Surface>, written: Written<'_>, at: Arguments<'_>) -> Self {
        let mut blend = Self::plain(surfaces);
        if blend.has_products {
            return blend;
        }
        let moved = |(j, y): (usize, &f64)| y + 1e-3 * scattered(j) * (y.abs() + 1e-3);
        let [y, z] = [at.y, at.z].map(|it| Vec::from_iter(it.iter().enumerate().map(moved)));
        let (mut rows, mut flipped) = (vec![Vec::new(); blend.surfaces.len()], z.clone());
        for (side, at) in
            [at, Arguments { t: moved((0, &at.t)), y: &y, z: &z, ..at }].iter().enumerate()
        {
            let (mut modes, mut base) = (at.modes.to_vec(), z.clone());
            blend.surfaces.iter().for_each(|surface| surface.hold(side, &mut modes));
            written.model.residual(Arguments { modes: &modes, ..*at }, &mut base);
            for (surface, rows) in blend.surfaces.iter().zip(&mut rows) {
                surface.hold(1 - side, &mut modes);
                written.model.residual(Arguments { modes: &modes, ..*at }, &mut flipped);
                surface.hold(side, &mut modes);
                rows.extend((0..base.len()).filter(|&i| base[i].to_bits() != flipped[i].to_bits()));
            }
        }
        blend.colours.clear();
        for (k, rows) in rows.iter().enumerate() {
            let is_free = |owners: &Vec<usize>| rows.iter().all(|&i| owners[i] == NOBODY);
            let colour = blend.owners.iter().position(is_free).unwrap_or(blend.colours.len());
            if colour == blend.colours.len() {
                blend.colours.push(Vec::new());
                blend.owners.push(vec![NOBODY; z.len()]);
            }
            blend.colours[colour].push(k);
            rows.iter().for_each(|&i| blend.owners[colour][i] = k);
        }
        blend.has_products = blend.colours.len() <= FEW;
        blend
    }

    /// The same with [`plain`](Self::plain) colours.
    pub fn uncoloured(&self) -> Self {
        let plain = Self::plain(self.surfaces.clone());
        let is_coupled = self.has_products && self.owners.is_empty();
        Self { is_nudged: self.is_nudged, has_products: plain.has_products || is_coupled, ..plain }
    }

    fn terms(&self) -> usize {
        if self.has_products { 1 << self.colours.len() } else { 1 + self.colours.len() }
    }

    /// The colours whose shares multiply a term.
    fn factors(&self, term: usize) -> impl Iterator<Item = usize> + use<> {
        let has_products = self.has_products;
        let range = if has_products { 0..self.colours.len() } else { term.max(1) - 1..term };
        range.filter(move |colour| !has_products || term >> colour & 1 == 1)
    }

    fn owner(&self, colour: usize, row: usize) -> usize {
        match self.owners.get(colour) {
            Some(owners) => owners.get(row).copied().unwrap_or(NOBODY),
            None => colour,
        }
    }

    /// Evaluates with these colours on side 1 and the others on side 0.
    fn corner(
        &mut self,
        (written, at): (Written<'_>, Arguments<'_>),
        flipped: impl Iterator<Item = usize>,
        evaluate: Evaluate<'_>,
        out: &mut [f64],
    ) {
        let Self { surfaces, colours, modes, .. } = self;
        at.modes.clone_into(modes);
        surfaces.iter().for_each(|surface| surface.hold(0, modes));
        flipped.flat_map(|colour| &colours[colour]).for_each(|&k| surfaces[k].hold(1, modes));
        let y = if self.is_nudged { &self.y } else { at.y };
        evaluate(Arguments { y, modes, ..at }, out);
        // A side's domain may end at the surface, as that of `if x > 0.0 { x.sqrt() }` does.
        if first_not_finite(out).is_some() {
            written.structure.switches_of(SwitchKind::Boundary).for_each(|k| modes[k] = 1.0);
            evaluate(Arguments { y, modes, ..at }, out);
        }
    }

    /// Writes the table of a function that has `len` values.
    pub fn expand(
        &mut self,
        point: (Written<'_>, Arguments<'_>),
        (len, evaluate): (usize, Evaluate<'_>),
        table: &mut Vec<f64>,
    ) {
        if self.is_nudged {
            self.y.clear();
            self.y.extend(nudged(point.1.y));
        }
        table.resize(self.terms() * len, 0.0);
        for (term, out) in table.chunks_exact_mut(len).enumerate() {
            self.corner(point, self.factors(term), evaluate, out);
        }
        let mut subtract = |term: usize, other: usize| {
            (0..len).for_each(|entry| table[term * len + entry] -= table[other * len + entry]);
        };
        if self.has_products {
            for bit in (0..self.colours.len()).map(|colour| 1 << colour) {
                (0..self.terms()).filter(|it| it & bit != 0).for_each(|it| subtract(it, it ^ bit));
            }
        } else {
            (1..self.terms()).for_each(|term| subtract(term, 0));
        }
    }

    /// Writes the table of `F`, and gives up any short cut that it shows to be wrong. False if the
    /// surfaces are too many to do without.
    pub fn expand_rows(
        &mut self,
        point: (Written<'_>, Arguments<'_>),
        table: &mut Vec<f64>,
    ) -> bool {
        let (n, rows) = (point.1.y.len(), &|at: Arguments<'_>, out: &mut [f64]| {
            point.0.model.residual(at, out)
        });
        loop {
            self.expand(point, (n, rows), table);
            let terms = || table.chunks_exact(n).enumerate().skip(1);
            let is_stray = |(term, values): (usize, &[f64])| {
                let is_unowned = |i| self.factors(term).any(|it| self.owner(it, i) == NOBODY);
                (0..n).any(|i| values[i].abs() > 0.0 && is_unowned(i))
            };
            let is_blank = |(term, values): (usize, &[f64])| {
                self.factors(term).count() == 1 && values.iter().all(|value| *value == 0.0)
            };
            if !self.is_nudged && terms().any(is_blank) {
                self.is_nudged = true;
            } else if !self.owners.is_empty() && terms().any(is_stray) {
                *self = self.uncoloured();
            } else if self.has_products || self.adds_up(point, rows, table) {
                return true;
            } else if self.colours.len() <= MOST_COUPLED {
                self.has_products = true;
            } else {
                return false;
            }
        }
    }

    /// Whether flipping all colours changes the rows by the sum of what each does alone.
    fn adds_up(
        &mut self,
        point: (Written<'_>, Arguments<'_>),
        rows: Evaluate<'_>,
        table: &[f64],
    ) -> bool {
        let mut all = vec![0.0; point.1.y.len()];
        self.corner(point, 0..self.colours.len(), rows, &mut all);
        !(0..all.len()).any(|i| {
            let terms = table[i..].iter().step_by(all.len());
            (terms.clone().sum::<f64>() - all[i]).abs()
                > ROUNDING * terms.map(|it| it.abs()).sum::<f64>()
        })
    }

    /// One entry of a table's function, which belongs to this `row` of `F`, and its derivative as the
    /// `shares` change by `change`.
    #[inline]
    pub fn mix(
        &self,
        table: &[f64],
        [entry, row]: [usize; 2],
        shares: &[f64],
        change: &[f64],
    ) -> [f64; 2] {
        let (len, mut sum) = (table.len() / self.terms(), [table[entry], 0.0]);
        for term in 1..self.terms() {
            let mut product = [table[term * len + entry], 0.0];
            if product[0] == 0.0 {
                continue;
            }
            for k in self.factors(term).map(|colour| self.owner(colour, row)) {
                let [share, change] = [shares, change].map(|it| it.get(k).copied().unwrap_or(0.0));
                product = [product[0] * share, product[1] * share + product[0] * change];
            }
            sum = [sum[0] + product[0], sum[1] + product[1]];
        }
        sum
    }

    /// Writes the mixture of a function that has a value for each row.
    pub fn mix_rows(&self, table: &[f64], shares: &[f64], out: &mut [f64]) {
        let rows = out.iter_mut().take(table.len() / self.terms()).enumerate();
        rows.for_each(|(i, out)| *out = self.mix(table, [i, i], shares, &[])[0]);
    }
}
