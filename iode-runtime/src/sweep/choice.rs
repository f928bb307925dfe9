//! Which method's lanes a member goes in. `methods::Automatic`'s rules decide that.

use crate::equation::{Equation, Form};
use crate::methods::automatic::{self, COST_ON_STACK, Next, Stiffness};
use crate::methods::radau::order::usual_stages;
use crate::methods::{Automatic, Dop853, Radau, dop853};
use crate::system::{Point, System};
use std::any::Any;

/// The methods that go in lanes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Plan {
    /// Each member changes between the other two as its stiffness does.
    Either,
    Dop853,
    /// With this many stages, or else those that each member's tolerance calls for.
    Radau(Option<usize>),
}

impl Plan {
    /// None if this equation and this method cannot go in lanes.
    pub fn of<E: Equation>(method: &dyn Any) -> Option<Self> {
        let is_explicit = E::STRUCTURE.form == Form::Explicit;
        if E::ON_LANES.is_none() {
            None
        } else if method.is::<Automatic>() {
            Some(if is_explicit { Self::Either } else { Self::Radau(None) })
        } else if method.is::<Dop853>() {
            is_explicit.then_some(Self::Dop853)
        } else {
            let radau =
                |stages: Option<_>| stages.into_iter().fold(Radau::default(), Radau::stages);
            let is_given = |stages: &_| method.downcast_ref() == Some(&radau(*stages));
            [None, Some(3), Some(5), Some(7)].into_iter().find(is_given).map(Self::Radau)
        }
    }
}

/// The method that takes a member's steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Dop853,
    Radau { stages: usize },
}

impl Kind {
    /// That of its error estimate.
    pub fn order(self) -> u32 {
        if let Self::Radau { stages } = self { stages as u32 + 1 } else { dop853::policy::ORDER }
    }
}

pub struct Choice {
    pub plan: Plan,
    pub kind: Kind,
    stages: usize,
    pub stiffness: Stiffness,
    /// By how many steps the other method has lately seemed the better.
    pub leaning: f64,
}

impl Choice {
    pub fn new(plan: Plan) -> Self {
        Self { plan, kind: Kind::Dop853, stages: 5, stiffness: Stiffness::default(), leaning: 0.0 }
    }

    /// Picks the first method, from a consistent start.
    pub fn begin<E: Equation>(&mut self, system: &mut System<E>, at: &Point<E>) {
        self.stages = match self.plan {
            Plan::Radau(Some(stages)) => stages,
            _ => usual_stages(system.tolerance.accuracy(&at.y)),
        };
        self.kind = match self.plan {
            Plan::Either => {
                let kind = self.stiffness.restart(system, &mut None, at, true);
                self.lanes_for(kind)
            }
            Plan::Dop853 => Kind::Dop853,
            _ => self.lanes_for(automatic::Kind::Implicit),
        };
    }

    fn lanes_for(&self, kind: automatic::Kind) -> Kind {
        let is_explicit = kind == automatic::Kind::Explicit;
        if is_explicit { Kind::Dop853 } else { Kind::Radau { stages: self.stages } }
    }

    /// The `leaning` at which to [`review`](Self::review).
    pub fn patience(&self) -> f64 {
        if self.plan == Plan::Either { self.stiffness.due.into() } else { f64::INFINITY }
    }

    /// The method to change to before a step of size `h`, if any.
    pub fn review<E: Equation>(
        &mut self,
        system: &mut System<E>,
        t: f64,
        at: &Point<E>,
        h: f64,
    ) -> Option<Kind> {
        // The leaning counts as a look of its own.
        (self.leaning, self.stiffness.calm_looks) = (0.0, self.stiffness.calm_looks + 1);
        let next = Next { t, h: h.copysign(system.end - at.t), lands: false };
        let kind = self.stiffness.review(system, &mut None, (at, next), COST_ON_STACK)?;
        self.kind = self.lanes_for(kind);
        system.stats.method_changes += 1;
        Some(self.kind)
    }
}
