//! Decides between the explicit method and an implicit one, for a single solve and in a sweep.
//!
//! The *reach* of a step is its size times the rate of the fastest mode. A step that follows that
//! mode to the tolerance has a reach that the tolerance fixes. One that reaches well beyond it is
//! held by a mode that has died out, which an implicit method would step over.

use super::gauge::Gauge;
use super::setbacks::Setbacks;
use crate::control::power;
use crate::equation::Equation;
use crate::system::{Point, System};

/// The explicit method would need a sixth of this many steps, if the damping at the start lasted
/// through the span. Beside so many, a few implicit steps in error cost little.
const DAMPED_FROM_THE_START: f64 = 300.0;
/// At the relative accuracy `a`, an error of order 8 allows a reach of about half this times `a^(1/8)`.
const TELLING_REACH: f64 = 7.0;
/// Above this it is stability, which ends at about 6, that limits an explicit step at any accuracy.
const STIFF_REACH: f64 = 2.5;
/// Explicit attempts that suggest stiffness, less those that do not, before the Jacobian is asked.
/// One or two come with any sharp turn.
const PATIENCE: u32 = 3;
/// The least and the most steps of an implicit method between two looks at the Jacobian, each of
/// which costs about half a step. No change pays for fewer steps than the least.
const INTERVALS: [u32; 2] = [8, 32];
/// Explicit steps that end within this many save less than the two changes cost.
const SHORT_SPELL: usize = 30;
/// Keeps the counts far from overflow.
const MOST_CAUTION: u32 = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Explicit,
    Implicit,
}

/// A step that is about to be tried.
#[derive(Clone, Copy)]
pub struct Next {
    /// The time at which to evaluate the equation for its start.
    pub t: f64,
    pub h: f64,
    /// Whether it ends on a stop, and so would be no longer for an implicit method.
    pub lands: bool,
}

#[derive(Default)]
pub struct Stiffness {
    /// None before the start.
    kind: Option<Kind>,
    /// The reach above which an explicit step suggests stiffness.
    pub telling: f64,
    /// What is counted up to `due`: telling explicit attempts, or implicit steps.
    count: u32,
    pub due: u32,
    /// Those of the explicit method.
    setbacks: Setbacks,
    /// The count of steps, the time and the size of the step at the last change.
    changed: (usize, f64, f64),
    /// For each kind, what multiplies the evidence needed to change to it. A change that does not
    /// pay doubles that, so that all such changes together cost a vanishing share of the work.
    caution: [u32; 2],
    /// How many looks in a row have shown that explicit steps would be cheaper.
    pub calm_looks: u32,
    /// The reach that explicit steps would have, and that of the implicit step at the last look.
    explicit_reach: f64,
    last_reach: f64,
}

impl Stiffness {
    /// The kind to go on with from a consistent point. Only a `regular` one suits explicit steps.
    #[inline]
    pub fn restart<E: Equation>(
        &mut self,
        system: &mut System<E>,
        gauge: &mut Option<Gauge<E>>,
        at: &Point<E>,
        regular: bool,
    ) -> Kind {
        let accuracy = system.tolerance.accuracy(&at.y);
        self.telling = (TELLING_REACH * power(accuracy, 0.125)).min(STIFF_REACH);
        self.setbacks = Setbacks::default();
        if let Some(kind) = self.kind.filter(|&kind| regular || kind == Kind::Implicit) {
            return kind;
        }
        let span = system.end - at.t;
        let is_stiff = !regular
            || system.structure().f_y_pattern.iter().any(|(i, j)| i == j) && {
                let gauge = gauge.get_or_insert_with(|| Gauge::new(system));
                gauge.damping(system, at, span.signum()) * span.abs() > DAMPED_FROM_THE_START
            };
        (self.changed, self.caution) = ((system.stats.steps, at.t, 0.0), [1; 2]);
        self.enter(if is_stiff { Kind::Implicit } else { Kind::Explicit }, self.telling)
    }

    fn enter(&mut self, kind: Kind, explicit_reach: f64) -> Kind {
        self.due = match kind {
            Kind::Explicit => PATIENCE * self.caution[Kind::Implicit as usize],
            Kind::Implicit => INTERVALS[0],
        };
        (self.kind, self.count, self.calm_looks) = (Some(kind), 0, 0);
        (self.explicit_reach, self.last_reach) = (explicit_reach, f64::INFINITY);
        self.setbacks = Setbacks::default();
        kind
    }

    /// `reach` is the method's own estimate, which may be too high.
    #[inline(always)]
    pub fn note_explicit_attempt(&mut self, reach: f64) {
        self.count =
            if reach <= self.telling { self.count.saturating_sub(1) } else { self.count + 1 };
        self.setbacks.note_attempt();
    }

    #[inline(always)]
    pub fn note_step(&mut self) {
        self.count += u32::from(self.kind == Some(Kind::Implicit));
        self.setbacks.note_step();
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.count >= self.due || self.keeps_failing()
    }

    #[inline(always)]
    fn keeps_failing(&self) -> bool {
        self.setbacks.are_too_many(self.caution[Kind::Implicit as usize])
    }

    /// The kind to change to before the `next` step, if any. An implicit step `cost`s that many
    /// explicit ones.
    #[inline(never)]
    pub fn review<E: Equation>(
        &mut self,
        system: &mut System<E>,
        gauge: &mut Option<Gauge<E>>,
        (at, next): (&Point<E>, Next),
        cost: f64,
    ) -> Option<Kind> {
        self.count = 0;
        let (kind, reach) = if self.keeps_failing() {
            (Kind::Implicit, self.telling)
        } else if (system.end - at.t) / next.h < f64::from(INTERVALS[0]) {
            return None;
        } else {
            let gauge = gauge.get_or_insert_with(|| Gauge::new(system));
            self.judge(gauge.reach(system, next.t, at, next.h), next.lands, cost)?
        };
        let (steps, t, h) =
            std::mem::replace(&mut self.changed, (system.stats.steps, at.t, next.h));
        let steps = system.stats.steps - steps;
        let (left, has_paid) = match kind {
            Kind::Implicit => (Kind::Explicit, steps >= SHORT_SPELL),
            Kind::Explicit => (Kind::Implicit, (at.t - t).abs() >= cost * steps as f64 * h.abs()),
        };
        let caution = &mut self.caution[left as usize];
        *caution = if has_paid { *caution / 2 } else { *caution * 2 }.clamp(1, MOST_CAUTION);
        Some(self.enter(kind, reach))
    }

    /// The kind to change to, if any, with the reach that explicit steps have.
    fn judge(&mut self, reach: f64, lands: bool, cost: f64) -> Option<(Kind, f64)> {
        if self.kind == Some(Kind::Explicit) {
            // False alarms cost a dwindling share of the steps.
            self.due += u32::from(self.due < INTERVALS[1]);
            let is_held = reach > self.telling && !(lands && self.setbacks.attempts == 0);
            return is_held.then_some((Kind::Implicit, reach.min(2.0 * STIFF_REACH)));
        }
        let (last, level) =
            (std::mem::replace(&mut self.last_reach, reach), cost * self.explicit_reach);
        // Steps that have doubled since the last look are still finding their size.
        let is_calm = reach < level && reach <= 2.0 * last;
        self.calm_looks = if is_calm { self.calm_looks + 1 } else { 0 };
        // Looks thin out while the implicit method is ten times the cheaper.
        let least = (f64::from(INTERVALS[0]) / cost.min(1.0)) as u32;
        self.due =
            if reach < 10.0 * level { least } else { (2 * self.due).min(INTERVALS[1]).max(least) };
        (self.calm_looks > self.caution[Kind::Explicit as usize]).then_some((Kind::Explicit, reach))
    }
}
