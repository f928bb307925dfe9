//! Any index, by dummy derivatives (Mattsson and Söderlind, SIAM J. Sci. Comput. 14, 1993).
//!
//! The steps are taken on the equations together with all their derivatives, which have index 1 once
//! the states are chosen. That choice is renewed after each step. All else in a solve sees only the
//! user's equations and unknowns.
//!
//! What calls Radau is `#[inline]`, so that it is compiled only in a program that needs it.

mod choice;
mod inner;
mod model;
mod noise;

use crate::control::Estimate;
use crate::equation::{Equation, Jet, Sharing, Solved};
use crate::error::{Error, ErrorKind};
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::numeric::least_step;
use crate::output::Interpolant;
use crate::start::{JetTangent, Prolongation, consistent_jet};
use crate::system::{Columns, Original, Reduction};
use choice::Choice;
use inner::Inner;
use model::Layout;
use std::sync::Arc;

/// A step is a point below this share of the longest, and below this many of the shortest that the time
/// allows, which leaves room for the hardest cut.
const POINT: f64 = 1e-12;
const LEAST_STEPS: f64 = 200.0;
/// A distance of this many tolerances is no error of a step.
const FAR: f64 = 20.0;
/// Beyond a corner the steps go on with this share of the longest.
const BEYOND_CORNER: f64 = 0.01;

/// What has the steps of `E` taken in this way.
pub fn reduction<E: Equation>() -> &'static Reduction<Solved<E>> {
    const {
        &Reduction {
            prolonged: |equation| E::Storage::original::<E>(equation).prolonged(),
            stepper: || Box::new(Box::new(Dummies::default()) as Box<dyn Substitute>),
        }
    }
}

/// A state and its slope.
type At<'a> = [&'a [f64]; 2];

/// A `Scheme` that steps in Radau's place. It is a trait so that Radau compiles nothing of it.
pub trait Substitute: Send {
    fn restart(
        &mut self,
        original: Original<'_>,
        stages: Option<usize>,
        t: f64,
        from: At<'_>,
    ) -> Result<u32, Error>;
    fn attempt(
        &mut self,
        original: Original<'_>,
        step: &Step,
        from: At<'_>,
        to: [&mut [f64]; 2],
    ) -> Result<Estimate, Failure>;
    fn vary(
        &mut self,
        original: Original<'_>,
        step: &Step,
        columns: &mut Columns,
    ) -> Result<f64, Failure>;
    fn accept(&mut self, step: &Step, ratio: f64) -> f64;
    fn interpolate(&self, start: f64, h: f64, ends: [&[f64]; 2], out: &mut Interpolant);
}

#[derive(Default)]
struct Dummies {
    stages: Option<usize>,
    plan: Option<(Arc<Prolongation>, Choice)>,
    inner: Option<Inner>,
    /// Whether a step has been accepted since the states were chosen.
    has_moved: bool,
    /// The jet at the end of the last attempt, if that was a hop over a corner.
    hop: Option<Vec<f64>>,
    /// Whether the last accepted step was one.
    has_hopped: bool,
    longest_step: f64,
}

impl Dummies {
    fn inner(&mut self) -> &mut Inner {
        self.inner.as_mut().expect("the steps begin with a restart")
    }

    /// Chooses the states at a consistent jet, and starts from there.
    #[inline]
    fn begin(&mut self, original: &mut Original<'_>, t: f64, jet: &[f64]) -> Result<u32, Error> {
        let structure = original.probe.structure;
        let (prolongation, choice) = self.plan.get_or_insert_with(|| {
            (Arc::new(Prolongation::new(structure, original.prolonged)), Choice::new(structure))
        });
        let (at, mut partials) = (Jet { t, values: jet, modes: original.probe.modes }, Vec::new());
        prolongation.partials(original.prolonged, at, &mut partials);
        if choice.renew(structure, prolongation, &partials) || self.inner.is_none() {
            let layout = Layout::new(structure, prolongation.clone(), &choice.is_state);
            self.inner = Some(Inner::new(original, layout.ok_or_else(no_states)?, self.stages));
        }
        self.has_moved = false;
        self.inner().restart(original, t, jet)
    }

    /// Gets ready for a step from `(y, z)`, which as a rule is the end of the last.
    #[inline]
    fn follow(&mut self, original: &mut Original<'_>, t: f64, [y, z]: At<'_>) -> Result<(), Error> {
        let (Some((prolongation, choice)), Some(inner)) = (&mut self.plan, &mut self.inner) else {
            return Err(no_states());
        };
        if inner.now.y[..y.len()] != *y || (self.has_hopped && self.has_moved) {
            let jet = jet_through(original, t, [y, z])?;
            self.begin(original, t, &jet)?;
        } else if std::mem::take(&mut self.has_moved)
            && choice.renew(original.probe.structure, prolongation, &inner.seen[0].partials)
        {
            let layout =
                Layout::new(original.probe.structure, prolongation.clone(), &choice.is_state);
            inner.change_states(original, layout.ok_or_else(no_states)?);
        }
        Ok(())
    }

    /// A corner in a constraint makes a jump in its derivatives, which no step can resolve. So a step
    /// that has shrunk to a point is replaced with the consistent jet at its end, if there is one.
    fn hop_over_corner(
        &self,
        original: &mut Original<'_>,
        step: &Step,
        [y, z]: At<'_>,
    ) -> Option<Result<Vec<f64>, Error>> {
        let (structure, (_, choice)) = (original.probe.structure, self.plan.as_ref()?);
        let differential = || (0..y.len()).filter(|&j| !choice.is_algebraic[j]);
        let is_point =
            step.h.abs() <= (POINT * self.longest_step).max(LEAST_STEPS * least_step(step.first));
        let is_calm = |j: usize| {
            (step.h * z[j]).abs()
                <= FAR * original.probe.tolerance(j, y[j]) + POINT.sqrt() * y[j].abs()
        };
        if !(is_point && !self.has_hopped && differential().all(is_calm)) {
            return None;
        }
        let moved = Vec::from_iter(y.iter().zip(z).map(|(y, z)| y + step.h * z));
        let jet = consistent_jet(&mut original.probe, (step.last, original.end), &moved, z).ok()?;
        let noise = &self.inner.as_ref()?.seen[0].noise;
        let jumps = |&j: &usize| {
            (jet[j] - moved[j]).abs() > FAR * (original.probe.tolerance(j, y[j]) + noise[j])
        };
        Some(match differential().find(jumps) {
            Some(j) => Err(impulse(&structure.variables.name(j))),
            None => Ok(jet),
        })
    }
}

impl Substitute for Dummies {
    #[inline]
    fn restart(
        &mut self,
        mut original: Original<'_>,
        stages: Option<usize>,
        t: f64,
        from: At<'_>,
    ) -> Result<u32, Error> {
        (self.stages, self.has_hopped) = (stages, false);
        let jet = jet_through(&mut original, t, from)?;
        self.begin(&mut original, t, &jet)
    }

    #[inline]
    fn attempt(
        &mut self,
        mut original: Original<'_>,
        step: &Step,
        from: At<'_>,
        [y, z]: [&mut [f64]; 2],
    ) -> Result<Estimate, Failure> {
        let (original, n) = (&mut original, y.len());
        let explained = |error| Failure::Explained { error, shrink: 0.0 };
        self.follow(original, step.first, from).map_err(explained)?;
        (self.hop, self.longest_step) = (None, self.longest_step.max(step.h.abs()));
        let inner = self.inner();
        let result = inner.attempt(original, step);
        y.copy_from_slice(&inner.next.y[..n]);
        z.copy_from_slice(&inner.next.z[..n]);
        if result.as_ref().is_ok_and(|estimate| estimate.error <= 1.0) {
            return result;
        }
        let Some(jet) = self.hop_over_corner(original, step, from) else { return result };
        let jet = self.hop.insert(jet.map_err(explained)?);
        y.copy_from_slice(&jet[..n]);
        z.copy_from_slice(&jet[n..2 * n]);
        Ok(Estimate::UNCHECKED)
    }

    #[inline]
    fn vary(
        &mut self,
        mut original: Original<'_>,
        step: &Step,
        columns: &mut Columns,
    ) -> Result<f64, Failure> {
        let Some(jet) = &self.hop else { return self.inner().vary(&mut original, step, columns) };
        // A corner that moves gives the columns an impulse, and that is how they are projected.
        let at = Jet { t: step.last, values: jet, modes: original.probe.modes };
        let (tangent, n) =
            (JetTangent::new(original.probe.structure, original.prolonged, at), columns.rows);
        let Columns { now, next, chosen, attempt, .. } = columns;
        for (position, dy) in now.values.chunks_exact(n).enumerate() {
            let change = tangent.follow(dy, 0.0, chosen.get(position).copied());
            for (j, entry) in (position * n..(position + 1) * n).enumerate() {
                (next.values[entry], next.differences[entry][0]) = (change[j], change[j] - dy[j]);
            }
        }
        *attempt = Some((step.h, &[1.0]));
        Ok(0.0)
    }

    #[inline]
    fn accept(&mut self, step: &Step, ratio: f64) -> f64 {
        (self.has_moved, self.has_hopped) = (true, self.hop.is_some());
        if self.has_hopped {
            return BEYOND_CORNER * self.longest_step / step.h.abs();
        }
        let inner = self.inner();
        inner.move_on();
        inner.radau.accept(&mut inner.system, step, ratio)
    }

    #[inline]
    fn interpolate(&self, start: f64, h: f64, [from, to]: [&[f64]; 2], out: &mut Interpolant) {
        if let Some(inner) = self.inner.as_ref().filter(|_| !self.has_hopped) {
            return inner.radau.collocation.interpolate(start, h, to, out);
        }
        let (constant, linear) = out.begin(start, h, &[1.0], to.len()).split_at_mut(to.len());
        for j in 0..to.len() {
            (constant[j], linear[j]) = (to[j], to[j] - from[j]);
        }
    }
}

/// The consistent jet with this very state, which meets the constraints.
fn jet_through(original: &mut Original<'_>, t: f64, [y, z]: At<'_>) -> Result<Vec<f64>, Error> {
    let mut jet = consistent_jet(&mut original.probe, (t, original.end), y, z)?;
    jet[..y.len()].copy_from_slice(y);
    Ok(jet)
}

#[cold]
fn no_states() -> Error {
    Error::new(
        ErrorKind::SingularPoint,
        "singular point: the constraints are not independent here",
        "start a little way from it, or drop a constraint that is redundant",
    )
}

#[cold]
fn impulse(name: &str) -> Error {
    Error::new(
        ErrorKind::Inconsistent,
        format!(
            "no consistent value: a corner in a constraint makes `{name}` jump, which would take an impulse"
        ),
        "smooth that corner (`explain()` shows how often each constraint is differentiated)",
    )
}
