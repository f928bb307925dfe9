//! What is stored at a jump in time: the state that satisfies the equation as it is written there.
//! An algebraic variable has its new value at `t = 1` for `t >= 1.0`, and its old one for `t > 1.0`.

use super::Course;
use crate::equation::Equation;
use crate::start::{Occasion, make_consistent};
use crate::system::Class;

impl<E: Equation> Course<'_, E> {
    /// The state to hand out for `now`.
    #[inline]
    pub fn state(&self) -> &[f64] {
        self.at_jump.as_ref().filter(|it| it.0 == self.now.t).map_or(&self.now.y, |it| &it.1)
    }

    /// Stores the state for `now` if a step has landed on a jump there. To be called before a restart.
    #[inline]
    pub fn store_jump(&mut self) {
        self.at_jump = None;
        self.note_arrival();
        if Self::IS_IMPLICIT
            && self.system.class != Class::Ordinary
            && self.drifted
            && self.discontinuities.jumps_at(self.now.t)
        {
            self.store_as_written();
        }
    }

    /// Keeps the state on arrival there, if the jump may change it or an output.
    #[inline]
    pub(super) fn note_arrival(&mut self) {
        let may_jump =
            self.system.class != Class::Ordinary || !self.system.structure().outputs.is_empty();
        if may_jump && self.drifted && self.discontinuities.jumps_at(self.now.t) {
            self.recorder.arrival(self.now.t, &self.now.y);
        }
    }

    #[cold]
    pub(super) fn store_as_written(&mut self) {
        let Self { system, now, next, discontinuities, .. } = self;
        let kept = (
            system.modes.clone(),
            system.class,
            system.indices.clone(),
            system.singular_start.take(),
        );
        next.assign(now);
        let is_other =
            discontinuities.hold_as_written(&mut system.probe(), now.t) || self.first != now.t;
        // If there is no such state the one beside it stays, and any restart reports why.
        let is_solved =
            is_other && make_consistent(system, next, self.end, Occasion::Restart).is_ok();
        (system.modes, system.class, system.indices, system.singular_start) = kept;
        discontinuities.floor.iter().for_each(|floor| _ = floor.clip(&mut next.y));
        let state = if is_solved { &next.y } else { &now.y };
        self.recorder.amend(now.t, state, true);
        self.at_jump = Some((now.t, state.to_vec()));
    }
}
