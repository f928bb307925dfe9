//! The state that a solution runs into.
//!
//! The solver follows the solution until it is within a few tolerances of a root. `rest` finds that
//! root and makes sure that it lasts, and `linearised` that the solution does not only pass it.

mod linearised;
mod rest;

use super::Ivp;
use super::draft::{Draft, check_index};
use crate::driver::Driver;
use crate::equation::{Arguments, Equation, Flat, Parametric, Prepared, State};
use crate::error::{Error, ErrorKind, Rounded};
use crate::memory;
use crate::methods::Automatic;
use crate::output::{Labels, Saving};
use crate::sensitivity::Wanted;
use crate::system::{Probe, first_not_finite};
use linearised::{Fate, Linearised};
use nalgebra::{Complex, DMatrix};
use rest::{FUTURE, NEAR};
use std::cell::Cell;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// The swing of the solution is compared over this many steps, and then over twice as many.
const FIRST_WINDOW: usize = 4000;
/// A swing that keeps this share over such a window is an oscillation that lasts. The solver's own
/// damping takes far less.
const LASTING: f64 = 0.9;
/// More unstable states than this in a row are a cycle of them.
const MOST_PASSED: usize = 50;

type Derive = dyn Fn(&Linearised) -> Result<DMatrix<f64>, Error> + Send + Sync;

/// The state that a solution runs into; see [`Ivp::steady_state`].
#[derive(Clone)]
pub struct SteadyState<S> {
    state: S,
    linearised: Arc<Linearised>,
    derive: Arc<Derive>,
}

impl<S: State> SteadyState<S> {
    /// The state.
    #[must_use]
    pub fn state(&self) -> S {
        self.state.clone()
    }

    /// The eigenvalues of the equation linearised there, the greatest real part first. There is one
    /// for each differential variable, and a conserved total makes one of them zero.
    ///
    /// They come from a dense matrix. They are NaN if that is not finite or does not fit in memory.
    #[must_use]
    pub fn eigenvalues(&self) -> Vec<Complex<f64>> {
        self.linearised.eigenvalues()
    }

    /// The derivative of the state by the parameters, laid out as [`Solution::dy_dp`](crate::Solution::dy_dp).
    /// The initial state stays as it is, and so do the totals that it fixes.
    ///
    /// # Errors
    /// If there is none, as by a leak of zero from a conserved total, or where a solve with
    /// sensitivities fails.
    pub fn dy_dp(&self) -> Result<DMatrix<f64>, Error> {
        Ok((self.derive)(&self.linearised)?.rows(0, self.state.flat_len()).into_owned())
    }
}

impl<S: fmt::Debug> fmt::Debug for SteadyState<S> {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SteadyState").field("state", &self.state).finish_non_exhaustive()
    }
}

impl<E: Equation + Clone + Send + Sync> Ivp<'_, E> {
    /// Finds the state that the solution runs into as time goes forward, so conserved totals keep
    /// their values. The end of the span is not used.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// #[implicit_ode]
    /// fn exchange(t: f64, [a, b]: [f64; 2], #[param] k: f64) -> [f64; 2] {
    ///     [b - k * a, k * a - b]
    /// }
    ///
    /// let steady = Ivp::new(Exchange { k: 3.0 }, (0.0, 0.0), [2.0, 0.0]).steady_state()?;
    /// assert!((steady.state()[0] - 0.5).abs() < 1e-12);
    /// assert!((steady.dy_dp()?[(0, 0)] + 0.125).abs() < 1e-12);
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the solution never settles, if the index is above 1, if a closure may stop the solve or
    /// reset the state, or as for a [`solve`](Self::solve).
    pub fn steady_state(self) -> Result<SteadyState<E::State>, Error> {
        let (mut draft, wanted) = (self.draft("steady_state")?, self.columns());
        (draft.settings.end, draft.settings.saving) = (f64::INFINITY, Saving::Final);
        // Only the solver can tell what events are still to come, and a state of rest costs it little.
        let wait = if self.has_timed_events() { 2f64.powi(FUTURE.end) } else { 0.0 };
        let (equation, slides) = (self.equation, Cell::new(false));
        let linearised = settle(draft.clone(), &|draft| {
            let (problem, ()) = draft.pose(equation.clone()).checked(true)?;
            let mut driver = Box::new(Driver::new(problem, &Automatic::default())?);
            let system = &driver.course.system;
            check_index("steady_state", system.structure(), system.class)?;
            let mut approach = Approach::new(draft, wait, &driver.course.now.y);
            loop {
                let course = &mut driver.course;
                let (t, y) = (course.now.t, &course.now.y);
                if !course.restart_due
                    && let Some(found) = course
                        .system
                        .with_whole_jacobians(&course.now, |probe| approach.look(probe, t, y))
                {
                    slides.set(course.system.equation.is_sliding());
                    return Ok(found);
                }
                let result = driver.run_to(f64::INFINITY, Some(&mut |t, y| approach.follow(t, y)));
                if let Err(error) = approach.judge(result) {
                    let failed = driver.course.finish::<f64>(Err(error), Labels::Of(E::STRUCTURE));
                    return Err(failed.expect_err("it is given an error"));
                }
            }
        })?;
        let state = E::State::from_flat(&linearised.y[..draft.settings.state_len]);
        let slides = slides.get();
        let derive = move |at: &Linearised| {
            if slides {
                let detail = "the steady state is one that a switch holds from both sides";
                return Err(Error::no_sensitivities(detail, "solve a long span `with_dy_dp`"));
            }
            let prepared = E::Prepared::new(equation.clone(), draft.state.0.len())?;
            let mut draft = draft.clone();
            draft.settings.end = at.t;
            derive(at, prepared.parametric(), &wanted, &|| {
                let solution = draft.solve(equation.clone(), Some(wanted.clone()))?;
                Ok((solution.final_state(), solution.dy_dp(at.t)?))
            })
        };
        Ok(SteadyState { state, linearised: Arc::new(linearised), derive: Arc::new(derive) })
    }
}

/// A root, and the state beside it that the solution has reached.
type Arrival = (Linearised, Vec<f64>);

/// Goes from one root that the solution comes near to the next, until it stays.
#[inline]
fn settle(
    mut draft: Draft,
    approach: &dyn Fn(&Draft) -> Result<Arrival, Error>,
) -> Result<Linearised, Error> {
    let start = draft.settings.start;
    for _ in 0..MOST_PASSED {
        let (root, reached) = approach(&draft)?;
        let fate = match root.fate(&reached) {
            Fate::Stays if root.is_circled_from(&draft.state.0) => Fate::Circles,
            fate => fate,
        };
        match fate {
            Fate::Circles if root.t != start => {
                let detail = "it circles a state, and only the solver's error damps it";
                return Err(unsettled(detail, "ask for its orbit with `periodic`").at(root.t));
            }
            Fate::Stays | Fate::Circles => return Ok(root),
            Fate::Leaves { after, state } => draft.move_to(root.t + after, &state),
        }
    }
    let detail = "it goes from one unstable state to the next";
    Err(unsettled(detail, "follow it with `solve`").at(draft.settings.start))
}

/// Watches the steps for the times to look for a root, and for a motion that lasts.
struct Approach {
    start: f64,
    /// No root is looked for before this time.
    next_look: f64,
    last: (f64, Vec<f64>),
    last_step: f64,
    rtol: f64,
    atol: Vec<f64>,
    steps: usize,
    max_steps: Option<usize>,
    /// The step at which the present window ends, the range of each component in it, and the
    /// greatest such range of the window before.
    window_end: usize,
    ranges: Vec<(f64, f64)>,
    swing: f64,
    is_lasting: bool,
}

impl Approach {
    #[inline]
    fn new(draft: &Draft, wait: f64, y: &[f64]) -> Self {
        let settings = &draft.settings;
        let breakpoints = settings.breakpoints.iter().copied().filter(|t| t.is_finite());
        Self {
            start: settings.start,
            next_look: breakpoints.map(f64::next_up).fold(settings.start + wait, f64::max),
            last: (settings.start, y.to_vec()),
            last_step: 0.0,
            rtol: settings.rtol,
            atol: draft.atol.0.clone(),
            steps: 0,
            max_steps: settings.max_steps,
            window_end: FIRST_WINDOW,
            ranges: y.iter().map(|&y| (y, y)).collect(),
            swing: f64::INFINITY,
            is_lasting: false,
        }
    }

    #[inline]
    fn look(&mut self, probe: &mut Probe<'_>, t: f64, y: &[f64]) -> Option<Arrival> {
        if t < self.next_look {
            return None;
        }
        self.next_look = t + 0.5 * (t - self.start);
        Some((rest::find(probe, t, y, self.last_step)?, y.to_vec()))
    }

    /// Breaks where a root is worth looking for, or the search is to be given up.
    #[inline]
    fn follow(&mut self, t: f64, y: &[f64]) -> ControlFlow<()> {
        let tolerance = |j: usize, y: f64| self.atol[j] + self.rtol * y.abs();
        let mut moves = self.last.1.iter().zip(y).take(self.atol.len()).enumerate();
        let is_calm = moves.all(|(j, (old, &new))| (new - old).abs() <= NEAR * tolerance(j, new));
        for (range, &y) in self.ranges.iter_mut().zip(y) {
            *range = (range.0.min(y), range.1.max(y));
        }
        self.steps += 1;
        if self.steps == self.window_end && self.max_steps.is_none() {
            let swing = self.ranges.iter().map(|(low, high)| high - low).fold(0.0, f64::max);
            self.is_lasting = swing >= LASTING * std::mem::replace(&mut self.swing, swing);
            self.window_end *= 2;
            self.ranges.iter_mut().zip(y).for_each(|(range, &y)| *range = (y, y));
        }
        self.last_step = t - std::mem::replace(&mut self.last.0, t);
        self.last.1.copy_from_slice(y);
        match (is_calm && t >= self.next_look) || self.is_lasting || self.is_used_up() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    #[inline]
    fn is_used_up(&self) -> bool {
        self.steps >= self.max_steps.unwrap_or(crate::driver::DEFAULT_MAX_STEPS)
    }

    /// Whether to go on after a run of steps with this result.
    #[inline]
    fn judge(&self, result: Result<(), Error>) -> Result<(), Error> {
        let (steps, size) = (self.steps, self.last.1.iter().fold(0.0, |size, y| y.abs().max(size)));
        if self.is_lasting {
            return Err(unsettled(
                &format!("after {steps} steps it still swings by {}", Rounded(self.swing)),
                "ask for its orbit with `periodic`, or set `max_steps` to go on anyway",
            ));
        } else if self.is_used_up() {
            let cause = format!("too many steps: the solution has not settled in {steps}");
            return Err(Error::new(ErrorKind::TooManySteps, cause, "raise `max_steps`"));
        }
        result.map_err(|error| match size.max(self.last.0) > f64::MAX.sqrt() {
            true => unsettled(
                &format!("it keeps moving, and has reached a size of {}", Rounded(size)),
                "check that something balances each source",
            ),
            false => error,
        })
    }
}

#[inline]
fn unsettled(detail: &str, remedy: &str) -> Error {
    let cause = format!("no steady state: the solution does not settle, for {detail}");
    Error::new(ErrorKind::NoSolution, cause, remedy)
}

/// The state at the end of the transient, and its `dy_dp`.
type Transient<'a> = dyn Fn() -> Result<(Vec<f64>, DMatrix<f64>), Error> + 'a;

/// An isolated root has the derivative of an implicit function. Which of a family of roots is
/// reached depends on the way there, so the sensitivities of that come first.
#[inline]
fn derive(
    at: &Linearised,
    equation: &dyn Parametric,
    wanted: &Wanted,
    transient: &Transient<'_>,
) -> Result<DMatrix<f64>, Error> {
    let (parameters, n) = (equation.parameters(), at.y.len());
    let chosen = wanted.choose(equation, &parameters)?;
    memory::SENSITIVITIES.afford(chosen.len(), 24 * n)?;
    let mut f_p = DMatrix::zeros(n, chosen.len());
    if chosen.is_empty() {
        return Ok(f_p);
    }
    let arguments = Arguments { t: at.t, y: &at.y, z: &vec![0.0; n], modes: &at.modes };
    equation.f_p(arguments, &chosen, &mut Vec::new(), f_p.as_mut_slice());
    let none = |column: usize| {
        let name = parameters.name(chosen[column]);
        let detail = format!("the steady state has no finite derivative by `{name}`");
        Error::no_sensitivities(detail, "leave it out with `with_dy_dp_of`")
    };
    let mut dy_dp = -&f_p;
    if let Some(entry) = first_not_finite(f_p.as_slice()) {
        return Err(none(entry / n));
    } else if !at.is_finite {
        let detail = "the equation has an infinite derivative at the steady state";
        return Err(Error::no_sensitivities(detail, "keep roots and powers away from zero"));
    } else if at.solve_if_isolated(dy_dp.as_mut_slice()) {
        return Ok(dy_dp);
    }
    let (reached, mut dy_dp) = transient()?;
    if at.distance(&reached) > NEAR.powi(3) {
        let detail = "the way to the steady state leads past an unstable one";
        return Err(Error::no_sensitivities(detail, "start further from that"));
    }
    let size = |&k: &usize| Some(parameters.values[k].abs()).filter(|it| it.is_normal());
    let sizes = Vec::from_iter(chosen.iter().map(|k| size(k).unwrap_or(1.0)));
    at.relax_columns(dy_dp.as_mut_slice(), f_p.as_slice(), &sizes).map_err(none)?;
    Ok(dy_dp)
}
