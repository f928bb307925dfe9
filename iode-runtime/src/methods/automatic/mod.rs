//! The method of `solve()` and `stepper()`.

mod gauge;
mod implicit;
mod setbacks;
mod stiffness;

pub(super) use gauge::Gauge;
pub(crate) use implicit::COST_ON_STACK;
pub(crate) use stiffness::{Kind, Next, Stiffness};

use super::dop853::DopScheme;
use super::scheme::{Build, Failure, Scheme, Step};
use crate::control::Estimate;
use crate::equation::{Equation, Form};
use crate::error::Error;
use crate::linear::Storage;
use crate::output::{Interpolant, Stats};
use crate::system::{Class, Point, System};
use implicit::Implicit;

/// Whichever method suits the problem; what [`solve`](crate::Ivp::solve) and
/// [`stepper`](crate::Ivp::stepper) use. The choice may change from one version to the next.
///
/// Today that is [`Dop853`](super::Dop853) while an explicit equation is not stiff. Otherwise it is
/// [`Radau`](super::Radau), or [`Bdf`](super::Bdf) for a large dissipative system.
/// [`Stats`](crate::Stats) tells what ran.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Automatic {}

impl Build for Automatic {
    type Scheme<E: Equation> = AutomaticScheme<E>;

    #[inline(always)]
    fn has_sensitivities(&self) -> bool {
        true
    }

    #[inline(always)]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<AutomaticScheme<E>, Error> {
        let may_change = AutomaticScheme::<E>::MAY_BE_EXPLICIT
            && system.structure().form == Form::Explicit
            && system.fixed_step.is_none()
            && system.sensitivities.is_none();
        let stiffness = may_change.then(Stiffness::default);
        Ok(AutomaticScheme {
            explicit: None,
            implicit: None,
            at_work: None,
            stiffness,
            gauge: None,
        })
    }
}

/// Each method is built when it is first needed, and then kept.
pub struct AutomaticScheme<E: Equation> {
    explicit: Option<DopScheme<E>>,
    implicit: Option<Implicit<E>>,
    at_work: Option<Kind>,
    /// None if the explicit method is out of the question.
    stiffness: Option<Stiffness>,
    gauge: Option<Gauge<E>>,
}

impl<E: Equation> AutomaticScheme<E> {
    /// A constant, so that other equations compile nothing of the explicit method.
    const MAY_BE_EXPLICIT: bool =
        E::Storage::ON_HEAP || matches!(E::STRUCTURE.form, Form::Explicit);

    #[inline(always)]
    fn implicit(&mut self) -> &mut Implicit<E> {
        self.implicit.as_mut().expect("one of the methods is at work")
    }

    #[inline(always)]
    fn explicit(&mut self) -> Option<&mut DopScheme<E>> {
        self.explicit
            .as_mut()
            .filter(|_| Self::MAY_BE_EXPLICIT && self.at_work == Some(Kind::Explicit))
    }

    #[inline(never)]
    fn begin(&mut self, kind: Kind, system: &mut System<E>, at: &Point<E>) -> Result<u32, Error> {
        system.stats.method_changes += usize::from(self.at_work.is_some_and(|last| last != kind));
        self.at_work = Some(kind);
        if Self::MAY_BE_EXPLICIT && kind == Kind::Explicit {
            self.explicit.get_or_insert_with(|| DopScheme::supervised(system)).restart(system, at)
        } else {
            self.implicit.get_or_insert_with(|| Implicit::new(system)).restart(system, at)
        }
    }

    /// Changes the method if the last steps call for that.
    #[inline(always)]
    fn review(&mut self, system: &mut System<E>, step: &Step, at: &Point<E>) -> Result<(), Error> {
        let Some(stiffness) = self.stiffness.as_mut().filter(|it| it.is_due()) else {
            return Ok(());
        };
        let cost = self.implicit.as_ref().map_or(1.0, Implicit::cost);
        let next = Next { t: step.first, h: step.h, lands: step.last == step.limit };
        match stiffness.review(system, &mut self.gauge, (at, next), cost) {
            None => Ok(()),
            Some(Kind::Implicit) => self.begin(Kind::Implicit, system, at).map(drop),
            Some(Kind::Explicit) => {
                // Any singular point lies behind, and an implicit step leaves an inexact slope.
                system.singular_start = None;
                self.begin(Kind::Explicit, system, at)?;
                self.explicit.iter_mut().for_each(DopScheme::distrust_slope);
                Ok(())
            }
        }
    }
}

impl<E: Equation> Scheme<E> for AutomaticScheme<E> {
    const NEEDS_EXACT_F_Y: bool = false;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        let kind = match &mut self.stiffness {
            Some(stiffness) if Self::MAY_BE_EXPLICIT => {
                let is_regular = system.class == Class::Ordinary && system.singular_start.is_none();
                stiffness.restart(system, &mut self.gauge, from, is_regular)
            }
            _ => Kind::Implicit,
        };
        self.begin(kind, system, from)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if Self::MAY_BE_EXPLICIT {
            self.review(system, step, from)
                .map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
            if let Some(explicit) = self.explicit() {
                let (result, reach) = (explicit.attempt(system, step, from, to), explicit.reach());
                self.stiffness.iter_mut().for_each(|it| it.note_explicit_attempt(reach));
                return result;
            }
        }
        self.implicit().attempt(system, step, from, to)
    }

    #[inline]
    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        if Self::MAY_BE_EXPLICIT {
            self.stiffness.iter_mut().for_each(Stiffness::note_step);
        }
        match self.explicit() {
            Some(explicit) => explicit.accept(system, step, ratio),
            None => self.implicit().accept(system, step, ratio),
        }
    }

    #[inline(always)]
    fn tally(&self, stats: &mut Stats) {
        if Self::MAY_BE_EXPLICIT && self.at_work == Some(Kind::Explicit) {
            self.explicit.iter().for_each(|explicit| explicit.tally(stats));
        } else {
            self.implicit.iter().for_each(|implicit| implicit.tally(stats));
        }
    }

    #[inline]
    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        match self.explicit() {
            Some(explicit) => explicit.interpolate(system, step, from, to, out),
            None => self.implicit().interpolate(system, step, from, to, out),
        }
    }
}
