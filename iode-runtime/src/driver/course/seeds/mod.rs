//! Keeps the relative accuracy of *seeds*: components that are too small for `rtol` to hold them,
//! and may yet grow until they matter.
//!
//! Small components that nothing larger drives obey a linear homogeneous equation, in which `atol`
//! has no meaning: their errors grow as they do. The Jacobian tells which those are, and whether
//! they can grow. Their `atol` is then lowered until they are large, which serves every method.

mod linearized;
mod stencils;

use crate::equation::Equation;
use crate::linear::Storage;
use crate::system::{LEAST_RELATIVE, Point, Probe, System, Vector};
use linearized::Linearized;
use stencils::Stencils;

/// A component is small where `atol` leaves it this many times less accurate than `rtol` asks, which
/// the methods' margins cover; and up to as many `atol`s.
const SMALL: f64 = 100.0;
/// A decay that may turn into growth is followed this far down, at a cost of about a hundred steps.
const DEPTH: f64 = 1e-30;
/// The steps between two reviews of the seeds, each of which costs about one.
const INTERVAL: f64 = 32.0;
/// Seeds that change by less than this share in so many steps are not what limits them, or are noise.
const STALLED: f64 = 0.2;
/// The `watch` of a component that has been zero at every restart, and of one that is done with.
const UNBORN: f64 = 0.0;
const DONE: f64 = -1.0;

pub struct Seeds<E: Equation> {
    /// A component that decays to below this is looked at.
    pub watch: Vector<E>,
    /// Until the next review; infinite without seeds.
    pub steps_left: f64,
    held: Held,
}

#[derive(Default)]
struct Held {
    seeds: Vec<Seed>,
    /// The share of itself that each may be off by, if that is more than its `floor`.
    noise: f64,
    reviewed_at: f64,
    stencils: Stencils,
}

struct Seed {
    unknown: usize,
    /// The user's `atol`, and the one in its place.
    given: f64,
    floor: f64,
}

#[inline(always)]
fn small_below(atol: f64, rtol: f64) -> f64 {
    atol * (1.0 / (SMALL * rtol)).max(SMALL)
}

/// Whether a component that has come below its `watch` from `[y, z]` decays at a steady rate, unlike
/// one that is passing through zero.
#[inline(always)]
fn decays([y, z]: [f64; 2], [last_y, last_z]: [f64; 2]) -> bool {
    y / last_y > 0.0 && y.abs() < last_y.abs() && (0.5..2.0).contains(&(z / y * (last_y / last_z)))
}

impl<E: Equation> Seeds<E> {
    #[inline]
    pub fn new(system: &System<E>) -> Self {
        Self { watch: system.array(UNBORN), steps_left: f64::INFINITY, held: Held::default() }
    }

    /// Looks at the consistent point of a start or a restart.
    #[inline]
    pub fn restart(&mut self, system: &mut System<E>, at: &Point<E>) {
        let (rtol, span) = (system.tolerance.relative, system.end - at.t);
        // Above index 1 the rounding of large components reaches the small ones, divided by the step.
        if rtol < LEAST_RELATIVE || system.singular_start.is_some() || system.is_above_index_one() {
            return;
        }
        let (mut sown, mut any) = (system.vector(), self.release(system));
        for (j, watch) in self.watch.iter_mut().enumerate() {
            let (y, z) = (at.y[j], at.z[j]);
            // A source too weak to matter by itself sows a seed too.
            let size = if y == 0.0 && z != 0.0 { (z * span).abs() } else { y.abs() };
            let small = small_below(system.tolerance.absolute[j], rtol);
            if size >= small {
                *watch = if y == 0.0 { DONE } else { small };
            } else if size > 0.0 {
                // What a switch at zero leaves is the rounding of the time.
                let is_real = y == 0.0 || y.abs() > 1e-9 * (z * at.t).abs();
                if *watch == UNBORN || *watch == small {
                    (sown[j], *watch) = (if is_real { size } else { 0.0 }, DONE);
                }
                any |= sown[j] > 0.0 || (is_real && y * z * span > 0.0);
            }
        }
        if any {
            self.look(system, at, &sown);
        }
    }

    /// Follows a step from `last` to `at`.
    #[inline(always)]
    pub fn follow(&mut self, system: &mut System<E>, last: &Point<E>, at: &Point<E>) {
        self.steps_left -= 1.0;
        let pairs = at.y.iter().zip(&*self.watch);
        if pairs.fold(self.steps_left <= 0.0, |any, (y, watch)| any | (y.abs() < *watch)) {
            self.review(system, last, at);
        }
    }

    #[inline(never)]
    pub fn review(&mut self, system: &mut System<E>, last: &Point<E>, at: &Point<E>) {
        let is_due = self.steps_left <= 0.0;
        let is_new = |j: usize| {
            at.y[j].abs() < self.watch[j] && decays([at.y[j], at.z[j]], [last.y[j], last.z[j]])
        };
        let mut new = (0..at.y.len()).filter(|&j| is_new(j)).peekable();
        if is_due {
            self.held.measure_noise(at.t, [&at.y, &at.z], system.tolerance.relative);
        } else if new.peek().is_none() {
            return;
        }
        let structure = system.structure();
        let is_worth_a_look = !structure.constant_jacobians
            && (!E::Storage::ON_HEAP
                || !self.held.seeds.is_empty()
                || self.held.stencils.admit(&structure.f_y_pattern, new));
        // Others of its mode may still be large, so it is looked at again further down.
        for ((watch, y), atol) in self.watch.iter_mut().zip(&*at.y).zip(&*system.tolerance.absolute)
        {
            if y.abs() < *watch {
                *watch = if y.abs() < *atol { DONE } else { y.abs() / SMALL };
            }
        }
        if is_due || is_worth_a_look {
            self.look(system, at, &system.vector());
        }
    }

    #[cold]
    fn look(&mut self, system: &mut System<E>, at: &Point<E>, sown: &[f64]) {
        self.release(system);
        let (rtol, direction) = (system.tolerance.relative, (system.end - at.t).signum());
        let pinned = system.pinned.clone();
        self.held.renew(
            &mut system.probe(),
            (at.t, direction),
            [&at.y, &at.z],
            (sown, &mut self.watch, &pinned),
        );
        for &Seed { unknown: j, given, floor } in &self.held.seeds {
            let noise = if self.held.noise > rtol { self.held.noise * at.y[j].abs() } else { 0.0 };
            system.tolerance.absolute[j] = floor.max(noise).min(given);
        }
        self.steps_left = if self.held.seeds.is_empty() { f64::INFINITY } else { INTERVAL };
    }

    /// Gives the seeds the user's `atol` for one step. Tells whether they had another.
    #[inline]
    pub fn release(&mut self, system: &mut System<E>) -> bool {
        let mut has_changed = false;
        for &Seed { unknown, given, .. } in &self.held.seeds {
            has_changed |=
                std::mem::replace(&mut system.tolerance.absolute[unknown], given) != given;
            self.steps_left = 0.0;
        }
        has_changed
    }
}

impl Held {
    /// Rounding within the equation, as in `exp(y) - 1`, is not proportional to the seeds.
    fn measure_noise(&mut self, t: f64, [y, z]: [&[f64]; 2], rtol: f64) {
        let elapsed = t - self.reviewed_at;
        let moves = |&Seed { unknown: j, .. }: &Seed| (elapsed * z[j]).abs() > STALLED * y[j].abs();
        let is_stalled = !self.seeds.iter().any(moves);
        self.noise =
            if is_stalled { (10.0 * self.noise.max(rtol)).min(0.1) } else { 0.1 * self.noise };
    }

    /// Keeps the seeds that still are such, and adds the new ones. Those that are `sown` have been
    /// given small, at this size, and have not decayed to it.
    fn renew(
        &mut self,
        probe: &mut Probe<'_>,
        (t, direction): (f64, f64),
        [y, z]: [&[f64]; 2],
        (sown, watch, pinned): (&[f64], &mut [f64], &[usize]),
    ) {
        let small = |j: usize| small_below(probe.atol[j], probe.rtol);
        let mut is_free: Vec<bool> = (0..y.len()).map(|j| y[j].abs() < small(j)).collect();
        pinned.iter().for_each(|&j| is_free[j] = false);
        for seed in self.seeds.extract_if(.., |seed| !is_free[seed.unknown]) {
            watch[seed.unknown] = small(seed.unknown);
        }
        let point = Linearized::new(probe, (t, direction), [y, z]);
        let probe = point.probe;
        let mut grows = vec![false; y.len()];
        for (i, j, gain) in point.explicit_rows() {
            let own = point.row(i).find(|entry| (entry.0, entry.1) == (j, 0));
            grows[j] = is_free[j] && own.is_some_and(|own| gain * own.2 > 0.0);
        }
        point.drop_driven(&mut is_free);
        // One that grows will be large, and may then drive the rate of the others.
        let may_turn = is_free.contains(&true)
            && !probe.structure.constant_jacobians
            && (grows.contains(&true) || point.may_turn(t, &is_free));

        let mut floors = vec![f64::INFINITY; y.len()];
        self.reviewed_at = t;
        self.seeds.drain(..).for_each(|seed| floors[seed.unknown] = seed.floor);
        for &(_, j) in &*probe.structure.f_z_pattern {
            let (was_held, given) = (floors[j].is_finite(), probe.atol[j]);
            let floor = match y[j].abs().max(sown[j]) {
                _ if !is_free[j] && !grows[j] => continue,
                _ if was_held => floors[j],
                size if is_free[j] && may_turn => DEPTH * probe.rtol * size,
                size if grows[j] || sown[j] > 0.0 => probe.rtol * size / SMALL,
                _ => continue,
            };
            if floor > 0.0 || y[j] != 0.0 {
                watch[j] = DONE;
                self.seeds.push(Seed { unknown: j, given, floor: floor.max(1e-300) });
            }
        }
    }
}
