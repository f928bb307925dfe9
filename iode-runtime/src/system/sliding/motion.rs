//! Finds the shares that keep the solution on its surfaces: Filippov's motion.
//!
//! The unknowns are the shares, and for an implicit equation the slope and the algebraic variables.
//! The equations are the mixed `F = 0`, and that the argument of each surface stands still.

use super::blend::{Blend, scattered};
use super::linear::{Column, Entry, Implicit, eliminate, transposed};
use super::{Surface, Written};
use crate::equation::{Arguments, Direction, Form, Reading, Structure, SwitchKind};
use crate::linear::{Elimination, Heap, Jacobians};
use crate::system::first_not_finite;

/// With fresh derivatives Newton's method doubles its digits, so half of these reach rounding.
const MAX_ITERATIONS: usize = 16;
/// Derivatives are kept from one point to the next while the corrections shrink this fast.
const FAST: f64 = 1e-3;
/// A correction of a share this small is the last that matters.
const SETTLED: f64 = 1e-13;
/// One this small that fresh derivatives do not lessen is the rounding of a long chain.
const NOISE: f64 = 1e-8;
/// From a point within the tolerances, this many corrections reach the equations to rounding.
const CORRECTIONS: usize = 4;

pub struct Motion {
    pub blend: Blend,
    pub shares: Vec<f64>,
    /// The consistent point that was last found, and the rate of each switch's argument there.
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    pub rates: Vec<f64>,
    /// The terms of `F` there.
    table: Vec<f64>,
    has_constraints: bool,
    /// Whether a surface reads a slope or an algebraic variable, whose rates `F = 0` leaves open.
    pub is_indirect: bool,
    /// None for an explicit equation.
    implicit: Option<Implicit>,
    /// For each share, how it changes the rates of the surfaces; and that matrix reduced.
    pub response: Vec<Column>,
    pub reduced: Elimination,
    /// How many of the surfaces were independent at first. Derivatives that show fewer are not kept.
    rank: usize,
    is_stale: bool,
}

/// `value + change`, which is exactly zero if rounding is all that is left. So what is at rest stays.
fn corrected(value: f64, change: f64) -> f64 {
    if (value + change).abs() <= FAST * FAST * change.abs() { 0.0 } else { value + change }
}

impl Motion {
    /// At a consistent point, with these shares. None if the equations have no value there.
    pub fn new(
        (surfaces, shares): (Vec<Surface>, Vec<f64>),
        written: Written<'_>,
        at: Arguments<'_>,
        has_constraints: bool,
    ) -> Option<Self> {
        let mut motion = Self {
            blend: Blend::coloured(surfaces, written, at),
            shares,
            y: at.y.to_vec(),
            z: at.z.to_vec(),
            rates: vec![0.0; at.modes.len()],
            table: Vec::new(),
            has_constraints,
            is_indirect: false,
            implicit: None,
            response: Vec::new(),
            reduced: eliminate(Vec::new()),
            rank: 0,
            is_stale: true,
        };
        if written.structure.form != Form::Explicit {
            motion.factor(written, at);
            let any = Vec::from_iter((0..at.y.len()).map(scattered));
            let rates = written.rates(at, 0.0, &motion.undo(&any)[0], &any);
            motion.is_indirect = motion.blend.surfaces.iter().any(|it| rates[it.switch()] != 0.0);
        }
        motion.hold(written, at).then(|| {
            motion.linearize(written, at);
            motion.rank = motion.independent().count();
            motion
        })
    }

    /// Of a number for each switch, those of the surfaces.
    pub fn of_surfaces(&self, all: &[f64]) -> impl Iterator<Item = f64> {
        self.blend.surfaces.iter().map(|surface| all[surface.switch()])
    }

    /// The surfaces that do not follow from the others, as the third does between three blocks.
    pub fn independent(&self) -> impl Iterator<Item = usize> {
        (0..self.shares.len()).filter(|&k| !self.reduced.is_dependent(k))
    }

    /// How a surface's own share changes its rate.
    pub fn own_response(&self, k: usize) -> f64 {
        self.response[k].iter().find(|entry| entry.0 == k).map_or(0.0, |entry| entry.1)
    }

    /// `at`, moved to the consistent point.
    fn here<'a>(&'a self, at: Arguments<'a>) -> Arguments<'a> {
        Arguments { y: &self.y, z: &self.z, ..at }
    }

    /// The mixed `F_y` and `F_z`.
    pub fn jacobians(&mut self, written: Written<'_>, at: Arguments<'_>) -> Jacobians<Heap> {
        let Structure { f_y_pattern, border_pattern, f_z_pattern, .. } = written.structure;
        let (in_f_y, mut table) = (written.structure.f_y_len(), Vec::new());
        let both = |at: Arguments<'_>, out: &mut [f64]| {
            let (f_y, f_z) = out.split_at_mut(in_f_y);
            written.model.jacobians(at, f_y, f_z);
        };
        self.blend.expand((written, at), (in_f_y + f_z_pattern.len(), &both), &mut table);
        let mut mixed = Jacobians::<Heap>::new(written.structure);
        let places = f_y_pattern.iter().chain(&**border_pattern).chain(&**f_z_pattern).enumerate();
        for (value, (entry, &(row, _))) in mixed.f_y.iter_mut().chain(&mut mixed.f_z).zip(places) {
            *value = self.blend.mix(&table, [entry, row], &self.shares, &[])[0];
        }
        mixed
    }

    /// The mixed `F_t`.
    pub fn time_partial(&mut self, written: Written<'_>, at: Arguments<'_>, out: &mut [f64]) {
        let (mut table, f_t) =
            (Vec::new(), |at: Arguments<'_>, out: &mut [f64]| written.model.time_partial(at, out));
        self.blend.expand((written, at), (at.y.len(), &f_t), &mut table);
        self.blend.mix_rows(&table, &self.shares, out);
    }

    fn factor(&mut self, written: Written<'_>, at: Arguments<'_>) {
        let (y, z) = (self.y.clone(), self.z.clone());
        let jacobians = self.jacobians(written, Arguments { y: &y, z: &z, ..at });
        self.implicit = Some(Implicit::new(written.structure, jacobians, self.has_constraints));
    }

    /// See [`Implicit::undo`].
    pub fn undo(&self, forcing: &[f64]) -> [Vec<f64>; 2] {
        match &self.implicit {
            Some(implicit) => implicit.undo(forcing, self.has_constraints),
            None => [vec![0.0; forcing.len()], forcing.to_vec()],
        }
    }

    /// Gives `z` the rates of the algebraic variables, and returns its own, from `F_t` and `F' = 0`.
    fn complete(&self, structure: &Structure, mut f_t: Vec<f64>, z: &mut [f64]) -> Vec<f64> {
        if let Some(implicit) = self.implicit.as_ref().filter(|_| self.is_indirect) {
            let entries = implicit.jacobians.y_entries(structure).filter(|it| it.2.is_finite());
            entries.for_each(|(i, j, value)| f_t[i] += value * z[j]);
            let [change, acceleration] = self.undo(&f_t);
            z.iter_mut().zip(change).for_each(|(z, change)| *z += change);
            return acceleration;
        }
        f_t
    }

    /// How `F` changes with this `change` of the shares.
    pub fn jump(&self, change: &[f64]) -> Vec<f64> {
        (0..self.y.len())
            .map(|i| self.blend.mix(&self.table, [i, i], &self.shares, change)[1])
            .collect()
    }

    /// The same for one share.
    pub fn jump_of(&self, k: usize) -> Vec<f64> {
        self.jump(&Vec::from_iter((0..self.shares.len()).map(|other| f64::from(other == k))))
    }

    /// How this change of `F` changes the rates of the surfaces.
    pub fn respond(&self, written: Written<'_>, at: Arguments<'_>, forcing: &[f64]) -> Column {
        let [_, mut dz] = self.undo(forcing);
        let acceleration = self.complete(written.structure, vec![0.0; dz.len()], &mut dz);
        let rates = written.rates(self.here(at), 0.0, &dz, &acceleration);
        self.of_surfaces(&rates).enumerate().filter(|entry| entry.1 != 0.0).collect()
    }

    /// How the shares change `F` to make up for this change of those `rates`.
    pub fn make_up_for(&self, rates: &Column) -> Vec<f64> {
        let mut right = vec![0.0; self.shares.len()];
        rates.iter().for_each(|&(k, rate)| right[k] -= rate);
        self.jump(&self.reduced.solve(&right))
    }

    /// Adds that to the change of `F` that calls for it.
    pub fn confine(&self, written: Written<'_>, at: Arguments<'_>, forcing: &mut [f64]) {
        let more = self.make_up_for(&self.respond(written, at, forcing));
        forcing.iter_mut().zip(more).for_each(|(value, more)| *value = corrected(*value, more));
    }

    /// The response to each column that has some of these `entries` in the rows of `F`.
    pub fn responses(
        &self,
        written: Written<'_>,
        at: Arguments<'_>,
        entries: &[Entry],
    ) -> Vec<(usize, Column)> {
        let mut entries = Vec::from_iter(
            entries.iter().filter(|((i, _), value)| *i < at.y.len() && *value != 0.0),
        );
        entries.sort_by_key(|((_, j), _)| *j);
        let respond = |column: &[&Entry]| {
            let mut forcing = vec![0.0; at.y.len()];
            column.iter().for_each(|&&((i, _), value)| forcing[i] = value);
            (column[0].0.1, self.respond(written, at, &forcing))
        };
        entries.chunk_by(|a, b| a.0.1 == b.0.1).map(respond).collect()
    }

    pub fn linearize(&mut self, written: Written<'_>, at: Arguments<'_>) {
        if self.implicit.is_some() && !self.is_indirect {
            self.factor(written, at);
        }
        let columns = (0..self.shares.len()).map(|k| self.respond(written, at, &self.jump_of(k)));
        self.response = columns.collect();
        self.reduced = eliminate(transposed(&self.response));
        self.is_stale = self.independent().count() < self.rank;
    }

    /// Starts from `at`, whose slope is only a guess, and may be none.
    fn begin(&mut self, written: Written<'_>, at: Arguments<'_>) -> bool {
        self.y.copy_from_slice(at.y);
        if self.implicit.is_none() {
            self.z.fill(0.0);
            return self
                .blend
                .expand_rows((written, Arguments { z: &self.z, ..at }), &mut self.table);
        }
        let guess = |z: &f64| if z.is_finite() { *z } else { 0.0 };
        self.z.iter_mut().zip(at.z).for_each(|(z, given)| *z = guess(given));
        true
    }

    /// Corrects the point for the present shares, and reads the rates there.
    fn follow(&mut self, written: Written<'_>, at: Arguments<'_>) -> bool {
        if self.implicit.is_none() {
            self.blend.mix_rows(&self.table, &self.shares, &mut self.z);
            let direction = Direction { t: 1.0, y: &self.z, z: &self.z, parameter: None };
            written.parametric.switch_rates(at, direction, &mut self.rates);
            return first_not_finite(&self.z).is_none();
        }
        let (mut residual, mut f_t) = (self.z.clone(), vec![0.0; self.z.len()]);
        let here = Arguments { y: &self.y, z: &self.z, ..at };
        let is_mixed = self.blend.expand_rows((written, here), &mut self.table);
        self.blend.mix_rows(&self.table, &self.shares, &mut residual);
        if self.is_indirect {
            self.factor(written, at);
        }
        let [mut y, mut z] = self.undo(&residual);
        for j in 0..y.len() {
            (y[j], z[j]) = (self.y[j] + y[j], self.z[j] + z[j]);
        }
        if self.is_indirect {
            self.time_partial(written, Arguments { y: &y, z: &z, ..at }, &mut f_t);
        }
        let acceleration = self.complete(written.structure, f_t, &mut z);
        (self.y, self.z) = (y, z);
        self.rates = written.rates(self.here(at), 1.0, &self.z, &acceleration);
        is_mixed && first_not_finite(&residual).is_none()
    }

    /// Finds the consistent point near `at` for the present shares.
    pub fn hold(&mut self, written: Written<'_>, at: Arguments<'_>) -> bool {
        let corrections = if self.implicit.is_some() { CORRECTIONS } else { 1 };
        self.begin(written, at) && (0..corrections).all(|_| self.follow(written, at))
    }

    /// The change of the shares that stops the surfaces, and its size.
    fn correction(&self) -> (Vec<f64>, f64) {
        let change =
            self.reduced.solve(&Vec::from_iter(self.of_surfaces(&self.rates).map(|it| -it)));
        let sizes = change
            .iter()
            .zip(&self.shares)
            .map(|(change, share)| change.abs() / share.abs().max(1.0));
        let size = sizes.max_by(f64::total_cmp).unwrap_or(0.0);
        (change, size)
    }

    /// Moves the point as this `change` of the shares does.
    fn move_with(&mut self, change: &[f64]) {
        let [dy, dz] = self.undo(&self.jump(change));
        self.y.iter_mut().zip(dy).for_each(|(y, dy)| *y += dy);
        self.z.iter_mut().zip(dz).for_each(|(z, dz)| *z = corrected(*z, dz));
    }

    /// Finds the shares at `at`, from this guess. They may lie outside 0 to 1, where a side lets go.
    pub fn solve(&mut self, written: Written<'_>, at: Arguments<'_>, guess: &[f64]) -> bool {
        self.shares.copy_from_slice(guess);
        let (mut last, mut is_finite) = (f64::INFINITY, self.begin(written, at));
        for iteration in 0..MAX_ITERATIONS {
            is_finite = is_finite && self.follow(written, at) && last >= 0.0;
            if !is_finite {
                break;
            }
            let (mut change, mut size) = self.correction();
            let is_slow = size > SETTLED.max(FAST * last);
            if is_slow || self.is_stale {
                self.linearize(written, at);
                (change, size) = self.correction();
            }
            // The first correction of an explicit equation leaves only what its derivatives miss.
            let is_foreseen = self.implicit.is_none() && size * size <= f64::EPSILON * last;
            let is_last = iteration > 0
                && (size <= SETTLED || is_foreseen || (size > 0.5 * last && size <= NOISE));
            if is_last || self.implicit.is_some() {
                self.move_with(&change);
            }
            self.shares.iter_mut().zip(change).for_each(|(share, change)| *share += change);
            if is_last {
                return true;
            }
            last = size;
        }
        self.is_stale = true;
        false
    }

    /// Writes the mixed `F` at `at`, for which the shares have been solved. With `is_bounded`, no
    /// share goes beyond what its sides can give.
    pub fn residual(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
        is_bounded: bool,
        out: &mut [f64],
    ) {
        if is_bounded && self.shares.iter().any(|share| !(0.0..=1.0).contains(share)) {
            self.shares.iter_mut().for_each(|share| *share = share.clamp(0.0, 1.0));
        } else if self.implicit.is_none() {
            return out
                .iter_mut()
                .zip(self.z.iter().zip(at.z))
                .for_each(|(out, (f, z))| *out = f - z);
        }
        self.blend.expand_rows((written, at), &mut self.table);
        self.blend.mix_rows(&self.table, &self.shares, out);
    }

    /// Moves `y` onto the surfaces in the directions of their jumps, which keeps whatever both sides
    /// conserve. It is the state of `at`, for which the derivatives are fresh. From a surface that
    /// is left to one of the `sides`, it is moved only if it lies on the other.
    pub fn project(
        &mut self,
        written: Written<'_>,
        at: Arguments<'_>,
        sides: &[Option<usize>],
        y: &mut [f64],
    ) {
        let mut readings = vec![Reading::default(); at.modes.len()];
        let mut offsets_at = |motion: &mut Self, y: &[f64]| {
            let at = Arguments { y, ..at };
            let is_held = motion.hold(written, at);
            written.model.read_switches(motion.here(at), &mut readings);
            let offsets = motion.blend.surfaces.iter().map(|it| it.offset(&readings));
            Vec::from_iter(offsets.enumerate().map(|(k, offset)| match sides.get(k) {
                _ if !is_held => f64::NAN,
                Some(Some(0)) => offset.max(0.0),
                Some(Some(_)) => offset.min(0.0),
                _ => offset,
            }))
        };
        // A place in a table has no derivative, and is known only to rise with what does.
        let (mut offsets, mut units) = (offsets_at(self, y), vec![1.0; self.shares.len()]);
        for _ in 0..CORRECTIONS {
            if offsets.iter().all(|offset| *offset == 0.0) {
                return;
            }
            let right =
                Vec::from_iter(offsets.iter().zip(&units).map(|(offset, unit)| -offset / unit));
            let [_, change] = self.undo(&self.jump(&self.reduced.solve(&right)));
            let moved =
                Vec::from_iter(y.iter().zip(change).map(|(y, change)| corrected(*y, change)));
            let left = offsets_at(self, &moved);
            for (k, spelling) in self.blend.surfaces.iter().map(|it| &it.spellings[0]).enumerate() {
                let gain = 1.0 - left[k] / offsets[k];
                let counts = written.structure.switches[spelling.switch].kind != SwitchKind::Sign;
                units[k] *= if counts && gain > 0.0 && gain.is_finite() { gain } else { 1.0 };
            }
            let size = |offsets: &[f64]| offsets.iter().map(|it| it.abs()).sum::<f64>();
            if size(&left) < size(&offsets) {
                y.copy_from_slice(&moved);
                offsets = left;
            }
        }
    }
}
