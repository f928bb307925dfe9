//! Starts the steps afresh: at the beginning, and after a jump, a reset or a change of parameters.

use super::Course;
use crate::control::first_step;
use crate::driver::FAR;
use crate::equation::{Equation, Prepared};
use crate::error::Error;
use crate::start::singular::ends_span;
use crate::start::{Occasion, make_consistent};
use crate::system::sliding::Governed;
use crate::system::{Class, Probe};

/// After a restart the last step is a better guide than a fresh guess, up to this many times it.
const TRUST_IN_LAST_STEP: f64 = 100.0;

impl<E: Equation> Course<'_, E> {
    /// Makes `now` consistent. On failure `now` is left as it was.
    #[inline(always)]
    pub fn restart(&mut self, occasion: Occasion) -> Result<(), Error> {
        if E::HAS_WHENS { self.restart_with_whens(occasion) } else { self.restart_once(occasion) }
    }

    /// The same, without a look at the equation's own events.
    pub(super) fn restart_once(&mut self, occasion: Occasion) -> Result<(), Error> {
        let t = self.now.t;
        if let Some(beyond) = self.discontinuities.pass_breakpoint(t).filter(|_| t != self.end) {
            self.first = beyond;
        }
        self.system.equation.refresh()?;
        self.system.tolerance.lower();
        self.copy_to_next();
        if let Some(mut hook) = self.system.sensitivities.take() {
            let mut flipped = self.system.free_modes.clone();
            self.discontinuities.hold_flipped(&mut flipped);
            hook.leave(&self.system, &self.next, flipped);
            let result = (self.make_next_consistent(occasion))
                .and_then(|()| hook.arrive(&mut self.system, &self.next, self.end));
            self.system.sensitivities = Some(hook);
            result?;
        } else {
            self.make_next_consistent(occasion)?;
        }
        if let Some(floor) = &mut self.discontinuities.floor {
            floor.admit(&self.system.probe(), &mut self.next.y)?;
        }
        self.adopt_next();
        if self.system.fixed_step.is_some() {
            return Ok(());
        }
        self.seeds.restart(&mut self.system, &self.now);
        self.system.tolerance.check(&self.now.y, self.system.structure().variables)
    }

    /// Completes a restart, for a method whose first error estimate has this order.
    pub fn plan_first_step(&mut self, occasion: Occasion, order: u32) {
        let Self { system, now, .. } = self;
        let weights = &mut self.next.y;
        system.tolerance.weights(&now.y, &now.y, weights);
        let span = (self.end - self.start).abs();
        let longest = system.expect_pace(now, weights, span);
        let fresh = first_step(&now.y, &now.z, weights, longest, order);
        let fresh = system.singular_start.as_ref().map_or(fresh, |start| start.first_step);
        let h = match occasion {
            Occasion::Start { .. } => fresh,
            _ => self.pace.wanted.clamp(fresh, TRUST_IN_LAST_STEP * fresh),
        };
        self.pace.restart(now.t, h);
        self.origin.0 = now.t;
        self.origin.1.copy_from_slice(&now.y);
        self.restart_due = false;
    }

    /// Moves `now` back onto the constraints, and a nonlinear slope onto its equation, before anything
    /// changes, so that whatever violates them afterwards is the change's doing.
    pub fn undo_drift(&mut self) -> bool {
        let is_free = self.system.class == Class::Ordinary && self.system.structure().linear_in_z;
        if !std::mem::take(&mut self.drifted) {
            return false;
        }
        self.system.equation.project(self.first, &mut self.now.y, &self.now.z, &self.system.modes);
        if is_free {
            return false;
        }
        self.copy_to_next();
        let solved =
            make_consistent(&mut self.system, &mut self.next, self.end, Occasion::Drift).is_ok();
        let earlier = if self.origin.0 == self.now.t { self.drift } else { 0.0 };
        self.drift = earlier + if solved { self.distance_to_next() } else { f64::INFINITY };
        let moved = solved
            && (self.system.class.is_above_index_one()
                || is_drift(&self.system.probe(), &self.now.y, &self.next.y));
        if moved {
            self.adopt_next();
        }
        moved
    }

    /// After a failed attempt; see `Discontinuities::clamp_boundaries`.
    #[inline]
    pub fn clamp_boundaries(&mut self) -> bool {
        let Self { system, now, discontinuities, first, .. } = self;
        system.structure().has_switches()
            && discontinuities.clamp_boundaries(&mut system.probe(), *first, &now.y, &now.z)
    }

    /// After a failed attempt, takes the infinite slope out of any root law that `now` is at.
    /// Tells whether that has changed the equation.
    #[cold]
    pub fn ease_root_laws(&mut self) -> bool {
        let may_be_flat = matches!(self.system.class, Class::IndexOne { hidden: false, .. })
            && self.system.fixed_step.is_none();
        self.straighten_roots() | (may_be_flat && self.system.open_leaks(self.first, &mut self.now))
    }

    #[cold]
    pub fn straighten_roots(&mut self) -> bool {
        let Self { system, now, discontinuities, first, .. } = self;
        let is_changed = system.structure().has_switches()
            && discontinuities.straighten_roots(&mut system.probe(), (*first, &now.y, &now.z));
        if is_changed {
            self.clamp_boundaries();
            self.follow_widths();
        }
        is_changed
    }

    /// Makes `now` consistent with the present widths of the roots, if it can be.
    #[cold]
    pub fn follow_widths(&mut self) {
        self.copy_to_next();
        if make_consistent(&mut self.system, &mut self.next, self.end, Occasion::Drift).is_ok() {
            self.adopt_next();
        }
    }

    /// The error for a course that cannot go on by a step of size `h`, if a singular end of the span
    /// is to blame.
    #[cold]
    pub fn singular_end(&mut self, h: f64) -> Option<Error> {
        let Self { system, now, start, end, .. } = self;
        ends_span(&mut system.probe(), [*start, now.t, *end], h, &now.y, &now.z)
    }

    fn copy_to_next(&mut self) {
        self.next.t = self.first;
        self.next.y.copy_from_slice(&self.now.y);
        self.next.z.copy_from_slice(&self.now.z);
    }

    fn adopt_next(&mut self) {
        self.next.t = self.now.t;
        self.discontinuities.floor.iter().for_each(|floor| _ = floor.clip(&mut self.next.y));
        std::mem::swap(&mut self.now, &mut self.next);
    }

    /// Solves for the slope and the algebraic variables with the switches free, but for those whose
    /// new modes are known, and then holds them all.
    fn make_next_consistent(&mut self, occasion: Occasion) -> Result<(), Error> {
        let Self { system, next, discontinuities, .. } = self;
        if !Self::HAS_SWITCHES || !system.structure().has_switches() {
            return make_consistent(system, next, self.end, occasion);
        }
        let has_flipped = discontinuities.has_found_switch();
        let ended = if Governed::<E>::MAY_SLIDE {
            discontinuities.end_slide(system, self.now.t, next)
        } else {
            None
        };
        discontinuities.release(&mut system.probe(), (self.now.t, &next.y, &next.z), self.end);
        if let Err(error) = make_consistent(system, next, self.end, occasion)
            && !(has_flipped && self.absorb_drift())
            && !self.is_consistent_with_straight_roots(occasion)
        {
            return Err(error);
        }
        let Self { system, next, discontinuities, .. } = self;
        if Governed::<E>::MAY_SLIDE && discontinuities.begin_slide(system, self.now.t, next, ended)
        {
            make_consistent(system, next, self.end, Occasion::Restart)?;
        }
        discontinuities.hold(system, self.now.t, next)?;
        // A step ends just beyond a switch on the state, where the new mode holds.
        if has_flipped && system.class != Class::Ordinary {
            let mut y = next.y.clone();
            discontinuities.floor.iter().for_each(|floor| _ = floor.clip(&mut y));
            self.recorder.amend(self.now.t, &y, false);
        }
        Ok(())
    }

    /// A constraint with an infinite slope determines nothing until its root is straight.
    #[cold]
    fn is_consistent_with_straight_roots(&mut self, occasion: Occasion) -> bool {
        let Self { system, next, discontinuities, .. } = self;
        !system.structure().looks_ordinary()
            && discontinuities.straighten_roots(&mut system.probe(), (next.t, &next.y, &next.z))
            && make_consistent(system, next, self.end, occasion).is_ok()
    }
}

/// Whether two states differ by no more than the steps' errors can explain. Near a fold the nearest
/// consistent state may be on another branch.
fn is_drift(probe: &Probe<'_>, before: &[f64], after: &[f64]) -> bool {
    let close = |j: usize| {
        let (change, size) = ((after[j] - before[j]).abs(), before[j].abs());
        change
            <= (1e3 * probe.tolerance(j, size))
                .min(0.5 * size + 2.0 * FAR * probe.atol[j])
                .max(1e-3 * size)
    };
    (0..before.len()).all(close)
}
