//! Backward differentiation formulas of variable order and step, on the fully implicit form.

mod budget;
mod choice;
mod history;
mod oscillation;
mod upkeep;

use super::admission::require_index_one;
use super::knee::{KneeCheck, Matrix, correct, is_foreseen};
use super::scheme::{Build, Failure, Scheme, Step, finite};
use crate::control::{Convergence, Estimate, NewtonNorm, Verdict};
use crate::equation::{Equation, Form};
use crate::error::Error;
use crate::linear::{Jacobians, Storage};
use crate::output::{Interpolant, Stats};
use crate::system::sliding::NewtonFactors;
use crate::system::{Class, Point, System, Vector, norm};
use budget::Budget;
use choice::Choice;
use history::{Formula, History};
use oscillation::Lookout;
use upkeep::{DEAR, Upkeep};

/// Backward differentiation formulas of orders 1 to 5, with the order and the step chosen as it goes.
///
/// It is for large stiff systems: a step takes one or two real solves, and factors serve for many
/// steps. It takes every form of equation up to index 1, and controls the error of its dense output.
/// Orders above 2 are not A-stable, so fast undamped waves hold it to short steps; use
/// [`Radau`](super::Radau) for those. It takes no `fixed_step`. Source: Hairer, Nørsett and Wanner,
/// *Solving Ordinary Differential Equations I*, III.5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bdf {}

impl Build for Bdf {
    type Scheme<E: Equation> = BdfScheme<E>;

    fn build<E: Equation>(&self, system: &System<E>) -> Result<BdfScheme<E>, Error> {
        if system.fixed_step.is_some() {
            return Err(Error::unsuitable(
                "Bdf chooses its order by the error, which a `fixed_step` leaves unchecked",
                "leave that out, or use `LinearMultistep::bdf`",
            ));
        }
        Ok(BdfScheme::new(system))
    }
}

/// As in DASSL; with more, a shorter step is the cheaper.
const MAX_ITERATIONS: u32 = 4;
/// The share of a step's allowed error that Newton's method may leave: about DASSL's third, and
/// less with constraints.
const NEWTON_TOLERANCE: f64 = 0.35;
const CONSTRAINT_TOLERANCE: f64 = 0.1;
/// A correction is plain if, with no stiffness at all, it would be at most this many times as large.
const PLAIN_WITHIN: f64 = 1.5;
/// About DASSL's quarter.
const NO_CONVERGENCE: Failure = Failure::NoConvergence { shrink: 0.3 };

pub struct BdfScheme<E: Equation> {
    history: History,
    formula: Formula,
    choice: Choice,
    upkeep: Upkeep,
    lookout: Lookout,
    jacobians: Jacobians<E::Storage>,
    factors: NewtonFactors<E>,
    knee: KneeCheck<E>,
    /// The end of the step after one more correction, if a knee is looked for there.
    polished: Option<Point<E>>,
    residual: Vector<E>,
    /// With its weights. A large equation does without, unless its slopes need it.
    norm: Option<(NewtonNorm, Vector<E>)>,
    budget: Budget,
    /// How far the last attempt missed its prediction, in tolerances.
    miss: f64,
    /// Whether the last correction owed little to stiffness, and so can hide little.
    is_plain: bool,
}

impl<E: Equation> Scheme<E> for BdfScheme<E> {
    const NEEDS_EXACT_F_Y: bool = false;

    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        require_index_one("Bdf", system.structure(), system.class)?;
        self.history.restart(&from.z);
        (self.choice, self.upkeep) = (Choice::new(), Upkeep::new());
        Ok(3)
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if self.budget.is_due() || self.history.is_fresh() {
            self.budget.rounding = f64::EPSILON / system.tolerance.tightest(&from.y);
        }
        let result = self
            .prepare_first_step(system, step, from, to)
            .and_then(|()| self.step(system, self.choice.order, (step.last, step.h), from, to));
        if !result.as_ref().is_ok_and(|estimate| estimate.error <= 1.0) {
            self.choice.fail();
            self.budget.fail();
        }
        result
    }

    fn accept(&mut self, _: &mut System<E>, _: &Step, _: f64) -> f64 {
        self.history.accept(&self.formula);
        self.budget.accept();
        let errors = (self.miss, self.budget.allowed());
        let dear = self.has_dear_factors();
        self.choice.accept(&mut self.history, &self.formula, errors, dear)
    }

    fn tally(&self, stats: &mut Stats) {
        stats.bdf_steps += 1;
    }

    fn interpolate(
        &mut self,
        _: &mut System<E>,
        _: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.history.interpolate(self.formula.order, from.t, &to.y, out);
    }
}

impl<E: Equation> BdfScheme<E> {
    pub(super) fn new(system: &System<E>) -> Self {
        let has_knees = is_foreseen(system.structure());
        Self {
            history: History::new(system.size()),
            formula: Formula::default(),
            choice: Choice::new(),
            upkeep: Upkeep::new(),
            lookout: Lookout::default(),
            jacobians: Jacobians::new(system.structure()),
            factors: NewtonFactors::new(system.structure()),
            knee: KneeCheck::new(system),
            polished: (has_knees || !E::Storage::ON_HEAP).then(|| system.point(0.0)),
            residual: system.vector(),
            norm: (!E::Storage::ON_HEAP || !system.structure().linear_in_z)
                .then(|| (NewtonNorm::new(), system.vector())),
            budget: Budget::default(),
            miss: 0.0,
            is_plain: false,
        }
    }

    /// A quarter step of order 1 gives the curvature for a first step of order 2. Half a step would
    /// share its factors, but on a linear equation it makes the same error, which then goes unseen.
    fn prepare_first_step(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<(), Failure> {
        if self.history.is_fresh() && self.choice.order == 2 {
            let early = Some(step.time(0.25)).filter(|&t| t != step.first).unwrap_or(step.last);
            self.step(system, 1, (early, 0.25 * step.h), from, to)?;
            self.history.learn_curvature(0.25 * step.h);
        }
        Ok(())
    }

    /// A step of size `h` that ends at `t`.
    fn step(
        &mut self,
        system: &mut System<E>,
        order: usize,
        (t, h): (f64, f64),
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        self.formula = self.history.formula(order, h);
        let allowed = self.budget.allowed();
        loop {
            let tolerance = (system.tolerance.relative, &*system.tolerance.absolute);
            self.history.predict(&self.formula, tolerance, &from.y, &mut to.y, &mut to.z);
            let is_old = self.upkeep.serves(self.formula.shift, self.factors.cost());
            if !is_old {
                self.factor(system, t, to)?;
            }
            if let Some((norm, weights)) = &mut self.norm {
                for (j, change) in self.residual.iter_mut().enumerate() {
                    *change = h * (from.z[j].abs() + to.z[j].abs());
                }
                weights.copy_from_slice(&self.history.weights);
                let step = [f64::EPSILON / self.budget.rounding, h, system.end - from.t];
                norm.sharpen(system.structure(), step, [&from.y, &self.residual], weights);
            }
            let solved = self.iterate(system, t, allowed, to);
            self.norm.iter_mut().for_each(|(norm, _)| norm.note(solved.is_err() && !is_old));
            let Err(failure) = solved else { break };
            self.upkeep = Upkeep::new();
            if !is_old {
                return Err(failure);
            }
        }
        finite(&to.z)?;
        let mut error = self.formula.error_constant() * self.miss / allowed;
        if error <= 1.0
            && let Some(hidden) = self.hidden_error(system, t, to)
        {
            (error, self.upkeep) = (error.max(hidden), Upkeep::new());
        }
        // The earlier points stay where they are, so a shorter step gains less than the order says.
        Ok(Estimate::new(error, (order as u32 + 1).min(4), 0.75))
    }

    /// Old factors leave a stiff component short of its root, maybe on the wrong side of a knee.
    /// One more correction mends that, where it costs little or corners are known.
    fn hidden_error(&mut self, system: &mut System<E>, t: f64, end: &Point<E>) -> Option<f64> {
        if self.is_plain || system.structure().constant_jacobians {
            return None;
        }
        let (shift, weights) = (self.formula.shift, &self.history.weights);
        if let Some(polished) = &mut self.polished {
            system.residual(t, &end.y, &end.z, &mut self.residual);
            self.factors.solve(&mut self.residual);
            polished.assign(end);
            correct(polished, &self.residual, shift);
        }
        let used = Matrix::of(&self.jacobians, shift, weights);
        let end = self.polished.as_ref().unwrap_or(end);
        self.knee.hidden_error(system, &used, (t, &end.y, &end.z))
    }

    /// Exact Jacobians cost less than a factorisation, so each one gets new ones.
    fn factor(&mut self, system: &mut System<E>, t: f64, at: &Point<E>) -> Result<(), Failure> {
        system.jacobians(t, &at.y, &at.z, &mut self.jacobians);
        self.jacobians.make_finite(system.structure());
        system.stats.factorizations += 1;
        let shift = self.upkeep.aim(self.formula.shift, self.formula.steady_shift());
        if !self.factors.factor(system, (t, at), &self.jacobians, shift) {
            self.upkeep = Upkeep::new();
            system.residual(t, &at.y, &at.z, &mut self.residual);
            return finite(&self.residual).and(Err(NO_CONVERGENCE));
        }
        self.upkeep.renewed(shift);
        Ok(())
    }

    /// Solves for the end of the step from its prediction, and sets `miss`.
    fn iterate(
        &mut self,
        system: &mut System<E>,
        t: f64,
        allowed: f64,
        to: &mut Point<E>,
    ) -> Result<(), Failure> {
        let shift = self.formula.shift;
        let (scale, mut eta) = (-self.upkeep.scale(shift), self.upkeep.expectation(shift));
        let mut tolerance = NEWTON_TOLERANCE * allowed;
        // What is left in a constraint is not damped by the next step, however short.
        // Nor can a first correction be trusted if `F_y` leaves something out.
        let structure = system.structure();
        if (system.class != Class::Ordinary && !structure.constant_jacobians)
            || structure.has_inexact_factors()
            || system.equation.is_sliding()
        {
            (eta, tolerance) = (eta.max(1.0), CONSTRAINT_TOLERANCE * allowed);
        }
        let mut convergence =
            Convergence::within(tolerance, MAX_ITERATIONS, eta).with_noise(self.budget.rounding);
        let mut last_size = f64::INFINITY;
        loop {
            system.residual(t, &to.y, &to.z, &mut self.residual);
            system.stats.iterations += 1;
            // A solve would spread NaN over all equations.
            finite(&self.residual)?;
            let unfiltered = match system.structure().form {
                Form::Explicit => self.history.size(&self.residual) / shift.abs(),
                _ => f64::INFINITY,
            };
            self.factors.solve(&mut self.residual);
            let (is_first, change) = (convergence.count == 0, (scale, &*self.residual));
            let size = self.history.correct(&self.formula, is_first, change, &mut to.y, &mut to.z);
            let sharp = self.norm.as_ref().map(|it| scale.abs() * norm(&self.residual, &it.1));
            match convergence.judge(sharp.unwrap_or(size)) {
                Verdict::Continue => last_size = size,
                Verdict::Failed(_) => return Err(NO_CONVERGENCE),
                Verdict::Converged => {
                    let rate =
                        if size > 10.0 * self.budget.rounding { size / last_size } else { 0.0 };
                    self.upkeep.converged((shift, self.formula.order), convergence.count, rate);
                    self.is_plain = unfiltered <= PLAIN_WITHIN * size + tolerance;
                    self.miss =
                        if is_first { size } else { self.history.size(&self.history.correction) };
                    return Ok(());
                }
            }
        }
    }

    /// The share of the tolerance that a step may now add.
    pub fn share(&self) -> f64 {
        self.budget.allowed()
    }

    pub fn has_dear_factors(&self) -> bool {
        self.factors.cost() > DEAR
    }

    /// Whether stability and not accuracy limits the steps. To be asked after each accepted one.
    pub fn is_held_back(&mut self, system: &System<E>) -> bool {
        let Some(shift) = self.upkeep.shift().filter(|_| self.lookout.is_due()) else {
            return false;
        };
        let apply = |vector: &[f64], out: &mut [f64]| {
            out.fill(0.0);
            for (row, column, value) in self.jacobians.z_entries(system.structure()) {
                out[row] += shift * value * vector[column];
            }
            self.factors.solve(out);
        };
        let mut twice = std::mem::take(&mut self.history.correction);
        let estimate = self.history.difference(self.formula.order + 1);
        apply(estimate, &mut self.residual);
        apply(&self.residual, &mut twice);
        let held_back =
            self.lookout.look([estimate, &self.residual, &twice], &self.history.weights);
        self.history.correction = twice;
        held_back
    }
}
