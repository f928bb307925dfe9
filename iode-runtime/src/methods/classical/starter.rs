//! Takes the steps for which a multistep method has no history: the first ones, and any that do
//! not end on the grid of a fixed step.

use super::iteration::{Corrector, Iteration, Stage};
use crate::control::Estimate;
use crate::equation::{Equation, Names, State, flatten};
use crate::error::{Error, Exact};
use crate::methods::radau::collocation::Collocation;
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Class, Point, System, Vector, first_not_finite};

/// The user's states at `t0 + h`, `t0 + 2h` and so on, if any were given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StartingValues(Option<Vec<Vec<f64>>>);

impl StartingValues {
    /// More than any method takes, so that an endless iterator is an error and no hang.
    const MOST: usize = 100;

    pub fn new<S: State>(states: impl IntoIterator<Item = S>) -> Self {
        Self(Some(states.into_iter().take(Self::MOST).map(|state| flatten(&state)).collect()))
    }

    /// The states, if they are `count` finite ones of the right size; none if none were given.
    pub fn checked(&self, count: usize, names: Names, fixed: bool) -> Result<Vec<Vec<f64>>, Error> {
        let Some(states) = &self.0 else { return Ok(Vec::new()) };
        if !fixed {
            let detail =
                "`starting_values` belong to the times t0 + h, t0 + 2h, .., and there is no h";
            return Err(Error::invalid(detail, "set `fixed_step`, or leave them out"));
        }
        if states.len() != count {
            let more = if states.len() == Self::MOST { " or more" } else { "" };
            let detail = format!(
                "the method takes {count} `starting_values` and was given {}{more}",
                states.len()
            );
            return Err(Error::invalid(
                detail,
                "give the states from t0 + h on, without the one at t0",
            ));
        }
        for (position, state) in states.iter().enumerate() {
            let place = format!("position {position} of `starting_values`");
            if state.len() != names.len() {
                let (given, wanted) = (state.len(), names.len());
                let detail = format!("{place} has size {given} and the state has {wanted}");
                return Err(Error::invalid(
                    detail,
                    "give values of the same type as the initial state",
                ));
            } else if let Some(j) = first_not_finite(state) {
                let detail = format!("`{}` is {} at {place}", names.name(j), Exact(state[j]));
                return Err(Error::invalid(detail, "give finite values"));
            }
        }
        Ok(states.clone())
    }
}

/// Whether `distance`, which ends at the time `t`, is `whole` but for the driver's rounding.
pub fn is_whole(distance: f64, whole: f64, t: f64) -> bool {
    (distance.abs() - whole).abs() <= 2e-9 * whole + 8.0 * f64::EPSILON * t.abs()
}

/// Radau IIA steps, which never evaluate at their left end. Where the user has given the state at
/// the end of one, that state is taken, and the step only guides the slope and the dense output.
pub struct Starter<E: Equation> {
    collocation: Collocation<E>,
    /// The end of the last accepted step, and of the last attempt.
    reached: f64,
    tried: f64,
    given: Vec<Vec<f64>>,
    /// The time that the given values count from; none before the first restart.
    origin: Option<f64>,
    took_given: bool,
    slopes: Option<Box<Corrector<E>>>,
    work: Vector<E>,
}

impl<E: Equation> Starter<E> {
    /// For a method that takes `count` starting values and has this `order`. The dense output keeps
    /// orders up to 6, and the ends of the steps up to 10.
    #[inline]
    pub fn new(
        system: &System<E>,
        order: usize,
        values: &StartingValues,
        count: usize,
    ) -> Result<Self, Error> {
        let given =
            values.checked(count, system.structure().variables, system.fixed_step.is_some())?;
        Ok(Self {
            collocation: Collocation::new(system, if order <= 4 { 3 } else { 5 }),
            reached: f64::NAN,
            tried: f64::NAN,
            slopes: (!given.is_empty())
                .then(|| Box::new(Corrector::new(system, Iteration::Newton))),
            given,
            origin: None,
            took_given: false,
            work: system.vector(),
        })
    }

    /// Puts the user's state for the end of the step in `to`, if there is one.
    #[inline]
    fn take_given(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        to: &mut Point<E>,
    ) -> Result<bool, Failure> {
        let (Some(slopes), Some(origin), Some(h)) =
            (&mut self.slopes, self.origin, system.fixed_step)
        else {
            return Ok(false);
        };
        let is_here = |k: &usize| is_whole(to.t - origin, (k + 1) as f64 * h, to.t);
        let Some(k) = (0..self.given.len()).find(is_here) else { return Ok(false) };
        let known = &self.given[k];
        to.y.copy_from_slice(known);
        if system.class == Class::Ordinary {
            let stage = Stage { t: step.last, h: step.h, known, a: 0.0 };
            slopes.solve(system, &stage, &mut to.y, &mut to.z)?;
        }
        Ok(true)
    }
}

impl<E: Equation> Scheme<E> for Starter<E> {
    /// The given values hold only until the first jump, reset or change of parameters.
    #[inline]
    fn restart(&mut self, _: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        if self.origin.replace(from.t).is_some_and(|origin| origin != from.t) {
            self.slopes = None;
        }
        self.reached = f64::NAN;
        Ok(self.collocation.stages() as u32 + 1)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if from.t != self.reached {
            self.collocation.forget();
        }
        self.collocation.renew_jacobians();
        self.tried = to.t;
        let estimate = self.collocation.attempt(system, step, from, to)?;
        self.took_given = self.take_given(system, step, to)?;
        Ok(estimate)
    }

    #[inline]
    fn accept(&mut self, _: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        self.collocation.accept(step);
        self.reached = self.tried;
        ratio
    }

    #[inline]
    fn interpolate(
        &mut self,
        _: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.collocation.interpolate(from.t, step.h, &to.y, out);
        if self.took_given {
            out.tilt(from.t, &from.y, &mut self.work);
        }
    }
}
