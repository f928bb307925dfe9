//! Multistep methods for first-order equations, all as one nonstationary quasilinear scheme
//! (Jackiewicz and Kwapisz): each step is a formula over the history, and may have its own.
//!
//! An adaptive step gets the coefficients that fit the spacing of its history. With a fixed step
//! the history holds the points of the grid alone, and the starter reaches any time between them.

mod analysis;
mod curved;
mod formula;
mod history;
mod linear;
mod plan;
mod predictor_corrector;
mod second_derivative;
mod stiffness;

pub use linear::LinearMultistep;
pub use predictor_corrector::PredictorCorrector;
pub use second_derivative::SecondDerivative;

use super::iteration::{Corrector, Iteration, Stage};
use super::starter::{Starter, StartingValues, is_whole};
use crate::control::{Estimate, power};
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Point, System, Vector, norm};
use curved::CurvedCorrector;
use formula::Coefficients;
use history::{History, Part};
use plan::Plan;
use stiffness::StiffnessWatch;

/// Steps that grow faster than this make the formulas unstable.
const MAX_GROWTH: f64 = 2.0;
/// A history whose last step is below this share of the next is mostly rounding error.
const LEAST_SPACING: f64 = 0.02;
/// Low, because each rejection also makes the history uneven.
const SAFETY: f64 = 0.7;
/// A step is never held to less than the tolerance over this, which bounds the cost of low orders.
const MAX_STRICTNESS: f64 = 100.0;

/// How the end of the last attempt was reached.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    Formula,
    Start,
    /// By the starter, and it is no point of the history.
    OffGrid,
}

/// `CURVED` tells whether the formula has second derivatives, whose code the others do without.
pub struct Multistep<E: Equation, const CURVED: bool> {
    plan: Plan,
    history: History,
    starter: Starter<E>,
    corrector: Corrector<E>,
    curved: Option<Box<CurvedCorrector<E>>>,
    stiffness: StiffnessWatch,
    route: Route,
    /// The time of the last point of the grid; none until the first attempt after a restart.
    base: Option<f64>,
    /// A singular start's time, and how far from it the starter takes every fixed step.
    unstable: Option<(f64, f64)>,
    known: Vector<E>,
    predicted: Vector<E>,
    weights: Vector<E>,
    g: Vector<E>,
}

impl<E: Equation, const CURVED: bool> Multistep<E, CURVED> {
    #[inline]
    fn new(system: &System<E>, plan: Plan, values: &StartingValues) -> Result<Self, Error> {
        let steps = plan.coefficients.steps();
        Ok(Self {
            history: History::new(steps, system.size()),
            starter: Starter::new(system, plan.order, values, steps - 1)?,
            corrector: Corrector::new(system, plan.iteration),
            curved: if CURVED {
                Some(Box::new(CurvedCorrector::new(system, plan.iteration)))
            } else {
                None
            },
            stiffness: StiffnessWatch::default(),
            route: Route::Start,
            base: None,
            unstable: None,
            known: system.vector(),
            predicted: system.vector(),
            weights: system.vector(),
            g: system.vector(),
            plan,
        })
    }

    /// Offers the history a point that the formula did not make. `t` is where to evaluate for it.
    #[inline]
    fn propose(&mut self, system: &mut System<E>, t: f64, point: &Point<E>) -> Result<(), Failure> {
        if CURVED
            && self.plan.coefficients.corrector.reads_past_g()
            && let Some(curved) = &mut self.curved
        {
            curved.second_derivative(system, t, point, &mut self.g)?;
        }
        self.history.propose(point.t, [&point.y, &point.z, &self.g]);
        Ok(())
    }

    /// A first point that lacks the second derivative is left out, for one more step of the starter.
    fn begin_history(&mut self, system: &mut System<E>, step: &Step, from: &Point<E>) {
        self.history.clear();
        let singular = system.singular_start.is_some() && self.base.is_none();
        self.base = Some(from.t);
        if !(singular && self.plan.coefficients.corrector.reads_past_g())
            && self.propose(system, step.first, from).is_ok()
        {
            self.history.push();
        }
    }

    #[inline]
    fn choose_route(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        end: f64,
    ) -> Route {
        let history = &self.history;
        let crowded = system.fixed_step.is_none()
            && history.len() > 1
            && (history.time(1) - history.time(2)) / step.h < LEAST_SPACING;
        if self.base.is_none() || crowded {
            self.begin_history(system, step, from);
        }
        if let (Some(h), Some(base)) = (system.fixed_step, self.base)
            && !is_whole(end - base, h, end)
        {
            if (end - base).abs() < h {
                return Route::OffGrid;
            }
            self.history.clear();
        }
        let unstable = self.unstable.is_some_and(|(origin, reach)| (end - origin).abs() < reach);
        if self.history.is_full() && !unstable { Route::Formula } else { Route::Start }
    }

    /// Predicts and corrects, and leaves the predicted state in `predicted`.
    fn apply(
        &mut self,
        system: &mut System<E>,
        coefficients: &Coefficients,
        t: f64,
        to: &mut Point<E>,
    ) -> Result<(), Failure> {
        let Self { history, corrector, curved, known, predicted, g, plan, .. } = self;
        let (formula, h) = (&coefficients.corrector, to.t - history.time(1));
        match &coefficients.predictor {
            Some(predictor) => history.known(predictor, h, predicted),
            None => history.extrapolate(&coefficients.extrapolation, Part::Y, predicted),
        }
        history.extrapolate(&coefficients.extrapolation, Part::Z, &mut to.z);
        history.known(formula, h, known);
        let mut a = h * formula.z[0];
        if plan.pece {
            let stage = Stage { t, h, known: predicted, a: 0.0 };
            corrector.solve(system, &stage, &mut to.y, &mut to.z)?;
            known.iter_mut().zip(&*to.z).for_each(|(known, z)| *known += a * z);
            a = 0.0;
        }
        let (stage, b) = (Stage { t, h, known, a }, h * h * formula.g[0]);
        let mut solve = |system: &mut System<E>, to: &mut Point<E>| {
            if CURVED && let Some(curved) = curved {
                return curved.solve(system, corrector, (&stage, b), to, g);
            }
            corrector.solve(system, &stage, &mut to.y, &mut to.z)
        };
        to.y.copy_from_slice(predicted);
        match solve(system, to) {
            // A fixed step cannot be shortened when the prediction was wild, so try the tamest guess.
            // Sweeps that diverge would only find another root from there.
            Err(_) if system.fixed_step.is_some() && plan.iteration == Iteration::Newton => {
                to.y.copy_from_slice(history.get(1, Part::Y));
                to.z.copy_from_slice(history.get(1, Part::Z));
                solve(system, to)
            }
            result => result,
        }
    }

    /// A step of the Adams pair, with Milne's estimate of its error.
    fn adapt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        let Plan { order, pece, iteration, .. } = self.plan;
        let a_stable = order == 2 && !pece && iteration == Iteration::Newton;
        if !a_stable && self.stiffness.is_due() {
            let look = self.stiffness.look(&mut system.probe(), step, &from.y, &from.z);
            look.map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
        }
        let coefficients = Coefficients::adams(order, &self.history.nodes(step.h));
        let strictness =
            strictness(order, system.tolerance.relative, system.tolerance.tightest(&from.y));
        self.corrector.strictness = strictness;
        self.apply(system, &coefficients, step.last, to)?;
        self.predicted.iter_mut().zip(&*to.y).for_each(|(predicted, y)| *predicted -= y);
        system.weights(step.h, &from.y, &to.y, &mut self.weights);
        // The share falls as a step is cut, but not the error, if a kink was the reason for the cut.
        let share = coefficients.error_share.max(self.plan.coefficients.error_share);
        let error = strictness * share * norm(&self.predicted, &self.weights);
        Ok(Estimate::new(error, order as u32 + 1, SAFETY))
    }
}

/// How far below the tolerance a step's error is held. The estimate is of the very result that is
/// kept, so the errors add up, over a number of steps that goes as `tolerance^(-1 / order)`.
#[inline]
fn strictness(order: usize, rtol: f64, tightest: f64) -> f64 {
    let tolerance = if rtol > 0.0 { rtol } else { tightest }.max(f64::EPSILON);
    let wanted = (0.3 * power(tolerance, -1.0 / order as f64)).min(MAX_STRICTNESS);
    wanted.min(tightest / (4.0 * f64::EPSILON)).max(1.0)
}

impl<E: Equation, const CURVED: bool> Scheme<E> for Multistep<E, CURVED> {
    const KEEPS_STATES: bool = true;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        self.plan.admit(system.structure(), system.class, system.singular_start.as_ref())?;
        if let (Some(start), Some(h)) = (&system.singular_start, system.fixed_step) {
            self.unstable = Some((from.t, (self.plan.unstable_steps(start) + 0.5) * h));
        }
        self.base = None;
        self.corrector.forget();
        // The first steps should have about the size that the formula will go on with.
        let order = self.starter.restart(system, from)?;
        Ok(order.min(self.plan.order as u32 + 1))
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        self.route = self.choose_route(system, step, from, to.t);
        if self.route != Route::Formula {
            let estimate = self.starter.attempt(system, step, from, to)?;
            if self.route == Route::Start {
                self.propose(system, step.last, to)?;
            }
            return Ok(estimate);
        }
        let estimate = if CURVED || system.fixed_step.is_some() {
            let coefficients = self.plan.coefficients;
            self.apply(system, &coefficients, step.last, to)?;
            Estimate::UNCHECKED
        } else {
            self.adapt(system, step, from, to)?
        };
        self.history.propose(to.t, [&to.y, &to.z, &self.g]);
        Ok(estimate)
    }

    #[inline]
    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        if self.route != Route::Formula {
            self.starter.accept(system, step, ratio);
        }
        if self.route != Route::OffGrid {
            self.history.push();
            self.base = Some(self.history.time(1));
        }
        if system.fixed_step.is_some() { ratio } else { ratio.min(MAX_GROWTH) }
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
        if self.route != Route::Formula {
            return self.starter.interpolate(system, step, from, to, out);
        }
        self.history.interpolate(self.plan.order, from.t, out);
        if from.t != self.history.time(2) {
            out.tilt(from.t, &from.y, &mut self.known);
        }
    }
}
