//! Chooses each member's method, by the measures that `methods::Automatic` uses.

use crate::control::power;
use crate::equation::{Equation, Form};
use crate::methods::automatic::{DAMPED_FROM_THE_START, Gauge, STIFF_REACH, TELLING_REACH};
use crate::methods::{Automatic, Dop853, Radau, dop853};
use crate::system::{Point, System};
use std::any::Any;

/// Below these relative accuracies Radau has 5 stages, and 7.
const MORE_STAGES_BELOW: [f64; 2] = [2e-4, 9e-9];
/// By how many steps the other method must seem better to end the first spell of Dop853, and of Radau.
const PATIENCE: [f64; 2] = [3.0, 8.0];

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
        if let Self::Radau { stages } = self { stages as u32 + 1 } else { dop853::ORDER }
    }
}

pub struct Choice {
    pub plan: Plan,
    pub kind: Kind,
    stages: usize,
    /// The `|h lambda|` above which a step of Dop853 suggests stiffness.
    pub telling: f64,
    /// By how many steps the other method has lately seemed the better.
    pub leaning: f64,
    /// Each review adds to the patience, so that wavering costs a dwindling share of the steps.
    reviews: f64,
}

impl Choice {
    pub fn new(plan: Plan) -> Self {
        Self { plan, kind: Kind::Dop853, stages: 5, telling: 0.0, leaning: 0.0, reviews: 0.0 }
    }

    /// Picks the first method, from a consistent start.
    pub fn begin<E: Equation>(&mut self, system: &mut System<E>, at: &Point<E>, span: f64) {
        let accuracy = system.tolerance.accuracy(&at.y);
        self.telling = (TELLING_REACH * power(accuracy, 0.125)).min(STIFF_REACH);
        self.stages = match self.plan {
            Plan::Radau(Some(stages)) => stages,
            _ => 3 + 2 * MORE_STAGES_BELOW.iter().filter(|&&bar| accuracy < bar).count(),
        };
        let is_stiff = match self.plan {
            Plan::Either => {
                let damping = Gauge::new(system).damping(system, at, span.signum());
                damping * span.abs() > DAMPED_FROM_THE_START
            }
            plan => plan != Plan::Dop853,
        };
        self.kind = if is_stiff { Kind::Radau { stages: self.stages } } else { Kind::Dop853 };
    }

    /// The `leaning` at which to [`review`](Self::review).
    pub fn patience(&self) -> f64 {
        match self.plan {
            Plan::Either => PATIENCE[usize::from(self.kind != Kind::Dop853)] + self.reviews,
            _ => f64::INFINITY,
        }
    }

    /// The method to change to before a step of size `h`, if any. Dop853's own estimate of the
    /// stiffness may be too high, so the Jacobian is asked.
    pub fn review<E: Equation>(
        &mut self,
        system: &mut System<E>,
        t: f64,
        at: &Point<E>,
        h: f64,
    ) -> Option<Kind> {
        (self.leaning, self.reviews) = (0.0, self.reviews + 1.0);
        self.kind = match self.kind {
            Kind::Dop853 if Gauge::new(system).reach(system, t, at, h) <= self.telling => {
                return None;
            }
            Kind::Dop853 => Kind::Radau { stages: self.stages },
            Kind::Radau { .. } => Kind::Dop853,
        };
        system.stats.method_changes += 1;
        Some(self.kind)
    }
}
