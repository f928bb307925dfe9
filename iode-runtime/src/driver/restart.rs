//! Starts the steps afresh: at the beginning, and after a jump, a reset or a change of parameters.

use super::{Driver, Observer};
use crate::control::{Controller, first_step};
use crate::equation::{Equation, Prepared};
use crate::error::Error;
use crate::methods::scheme::Scheme;
use crate::numeric::next_float;
use crate::start::{Occasion, make_consistent};
use crate::system::{Class, Probe};

/// After a restart the last step is a better guide than a fresh guess, up to this many times it.
pub const TRUST_IN_LAST_STEP: f64 = 100.0;

impl<E: Equation, Sc: Scheme<E>, O: Observer<E::State>> Driver<'_, E, Sc, O> {
    /// On failure `now` is left as it was.
    pub(super) fn restart(&mut self, occasion: Occasion) -> Result<(), Error> {
        let (t, direction) = (self.now.t, self.pace.direction);
        if self.breakpoints.pop_if(|next| *next == t).is_some() && t != self.end {
            self.first = next_float(t, direction);
        }
        self.system.equation.refresh()?;
        self.copy_to_next();
        if let Some(mut hook) = self.system.sensitivities.take() {
            let mut flipped = self.system.free_modes.clone();
            self.watch.iter().for_each(|watch| watch.hold_flipped(&mut flipped));
            hook.leave(&self.system, &self.next, flipped);
            let result = (self.make_next_consistent(occasion))
                .and_then(|()| hook.arrive(&mut self.system, &self.next, self.end));
            self.system.sensitivities = Some(hook);
            result?;
        } else {
            self.make_next_consistent(occasion)?;
        }
        self.adopt_next();

        let Self { system, now, .. } = self;
        if system.fixed_step.is_none() {
            system.tolerance.check(&now.y, system.structure().variables)?;
        }
        let order = self.scheme.restart(system, now)?;
        if let Some(branch) = self.branch.as_mut().filter(|_| Self::CAN_FOLD) {
            branch.restart(system, self.first, &now.y, &now.z);
        }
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
        self.pace.restart(t, h);
        self.controller = Controller::default();
        self.origin.0 = t;
        self.origin.1.copy_from_slice(&now.y);
        self.restart_due = false;
        Ok(())
    }

    /// Moves `now` back onto the constraints before anything changes, so that whatever violates
    /// them afterwards is the change's doing and can be refused.
    pub(super) fn undo_drift(&mut self) -> bool {
        if !std::mem::take(&mut self.drifted) || self.system.class == Class::Ordinary {
            return false;
        }
        self.copy_to_next();
        let solved =
            make_consistent(&mut self.system, &mut self.next, self.end, Occasion::Drift).is_ok();
        let moved = solved
            && (self.system.class.is_above_index_one()
                || is_drift(&self.system.probe(), &self.now.y, &self.next.y));
        if moved {
            self.adopt_next();
        }
        moved
    }

    /// An algebraic variable that is off by more than its tolerance fails every step, however short.
    #[cold]
    pub(super) fn recover(&mut self) -> Result<(), Error> {
        if self.undo_drift() {
            self.scheme.restart(&mut self.system, &self.now)?;
        }
        Ok(())
    }

    fn copy_to_next(&mut self) {
        self.next.t = self.first;
        self.next.y.copy_from_slice(&self.now.y);
        self.next.z.copy_from_slice(&self.now.z);
    }

    fn adopt_next(&mut self) {
        self.next.t = self.now.t;
        std::mem::swap(&mut self.now, &mut self.next);
    }

    /// Solves for the slope and the algebraic variables with the switches free, but for those whose
    /// new modes are known, and then holds them all.
    fn make_next_consistent(&mut self, occasion: Occasion) -> Result<(), Error> {
        let Self { system, next, timetable, watch, .. } = self;
        if let Some(timetable) = timetable.as_mut().filter(|_| Self::HAS_SWITCHES) {
            timetable.restart(&mut system.probe(), self.now.t, self.end);
            watch.iter().for_each(|watch| watch.hold_flipped(&mut system.modes));
        }
        make_consistent(system, next, self.end, occasion)?;
        match watch.as_mut().filter(|_| Self::HAS_SWITCHES) {
            Some(watch) => watch.hold_all(&mut system.probe(), self.now.t, &next.y, &next.z),
            None => Ok(()),
        }
    }
}

/// Whether two states differ by no more than the steps' errors can explain. Near a fold the nearest
/// consistent state may be on another branch.
fn is_drift(probe: &Probe<'_>, before: &[f64], after: &[f64]) -> bool {
    let close = |j: usize| {
        let (change, size) = ((after[j] - before[j]).abs(), before[j].abs());
        change
            <= (1e3 * probe.tolerance(j, size))
                .min(0.5 * size + 10.0 * probe.atol[j])
                .max(1e-3 * size)
    };
    (0..before.len()).all(close)
}
