//! The result of a solve.

mod before;
mod csv;
mod dense;
mod interpolant;
mod labels;
mod measures;
mod named;
mod recorder;
mod sensitivities;
#[cfg(feature = "serde")]
mod stored;
mod summary;

pub use interpolant::{Interpolant, Polynomial};
pub use labels::Labels;
pub use named::Source;
pub use recorder::{MAX_STORED, Recorder, Saving};
pub use sensitivities::Sensitivities;

use crate::equation::State;
use crate::error::{Attachment, Error, ErrorKind, Exact};
use dense::Dense;
use named::Outputs;

/// The work that a solve took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: usize,
    /// Attempted steps that were too inaccurate or could not be solved.
    pub rejected: usize,
    /// Evaluations of the equation.
    pub evaluations: usize,
    /// Evaluations of its Jacobians.
    pub jacobians: usize,
    /// Factorisations. The real and complex matrices of one Radau step count as one.
    pub factorizations: usize,
    /// Iterations on implicit equations, by Newton's method or another.
    pub iterations: usize,
    /// How many of the `steps` were [`Dop853`](crate::methods::Dop853)'s or
    /// [`Taylor`](crate::methods::Taylor)'s.
    pub explicit_steps: usize,
    /// How many of those were `Taylor`'s.
    pub taylor_steps: usize,
    /// How many of the `steps` were [`Bdf`](crate::methods::Bdf)'s. Under [`solve`](crate::Ivp::solve),
    /// those of neither kind were [`Radau`](crate::methods::Radau)'s.
    pub bdf_steps: usize,
    /// How often [`solve`](crate::Ivp::solve) changed from one method to another.
    pub method_changes: usize,
    /// How many of the `steps` slid along a switch, as a block does that friction holds.
    pub sliding_steps: usize,
}

/// An event that fired.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<S> {
    /// When it fired.
    pub time: f64,
    /// Which event it was, counting `mark_when`, `stop_when` and `reset_when` together from 0.
    pub index: usize,
    /// The state at that time, before any reset.
    pub state: S,
}

/// The solution of an initial value problem with states of type `S`. It prints as a short summary.
///
/// ```
/// # use iode::{Ivp, implicit_ode};
/// #[implicit_ode]
/// fn spring(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
///     [v, -x]
/// }
///
/// let solution = Ivp::new(Spring, (0.0, 3.0), [0.0, 1.0]).solve()?;
/// let [x, _] = solution.at(1.5)?;
/// assert!((x - 1.5f64.sin()).abs() < 1e-5);
/// println!("{solution}");
/// solution.write_csv(std::io::stdout())?;
/// # Ok::<(), iode::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solution<S> {
    start_time: f64,
    final_time: f64,
    times: Vec<f64>,
    /// One for each time, and then the final one, so that no large state is held inline.
    states: Vec<S>,
    dense: Option<Dense>,
    events: Vec<Event<S>>,
    /// The time and the state on arrival at each jump of the equation that a state or an output shares.
    arrivals: Vec<(f64, S)>,
    stats: Stats,
    pub(crate) labels: Labels,
    pub(crate) sensitivities: Option<Box<Sensitivities>>,
    pub(crate) outputs: Option<Box<Outputs>>,
}

impl<S: State> Solution<S> {
    /// Where the solve ended: the end of the span, unless it was stopped.
    #[must_use]
    pub fn final_time(&self) -> f64 {
        self.final_time
    }

    /// The state at [`final_time`](Self::final_time).
    #[must_use]
    pub fn final_state(&self) -> S {
        self.states[self.times.len()].clone()
    }

    /// The start and every step, or else the saved times. The time of a reset stands twice among
    /// the steps, for the states before and after it.
    #[must_use]
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at each of [`times`](Self::times).
    #[must_use]
    pub fn states(&self) -> &[S] {
        &self.states[..self.times.len()]
    }

    /// The events that fired, in order of time, and in order of declaration at the same time.
    #[must_use]
    pub fn events(&self) -> &[Event<S>] {
        &self.events
    }

    /// The work that the solve took.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The name of each component, as the equation spells it: `x` from a pattern, else `y[0]`.
    /// Those of `y` come before those of `dy` for a second-order equation.
    pub fn names(&self) -> impl ExactSizeIterator<Item = String> {
        let n = self.size();
        (0..n).map(move |position| self.labels.component(position, n))
    }

    /// The state at any time of the solved range. At a reset it is the state after it.
    ///
    /// # Errors
    /// If `t` is outside the solved range, or if `save_at` or `save_final` was used and `t` is not
    /// one of the saved times.
    pub fn at(&self, t: f64) -> Result<S, Error> {
        self.check_range(t)?;
        let passed = self.times.partition_point(|time| (t - time) * self.direction() >= 0.0);
        let mut y = vec![0.0; self.size()];
        if t == self.final_time {
            self.states[self.times.len()].write_flat(&mut y);
        } else if passed > 0 && self.times[passed - 1] == t {
            self.states[passed - 1].write_flat(&mut y);
        } else {
            self.polynomial(t)?.value(t, &mut y);
        }
        Ok(S::from_flat(&y))
    }

    /// The slope `y'` at any time of the solved range. At the start it is the slope that was solved
    /// for; elsewhere it is the derivative of the dense output, a digit or two less accurate.
    ///
    /// # Errors
    /// If `t` is outside the solved range, or if `save_at` or `save_final` was used.
    pub fn slope_at(&self, t: f64) -> Result<S, Error> {
        self.check_range(t)?;
        if let Some(dense) = self.dense.as_ref().filter(|_| t == self.start_time) {
            return Ok(S::from_flat(&dense.initial_slope[..self.size()]));
        }
        let mut y = vec![0.0; self.size()];
        let mut z = y.clone();
        self.polynomial(t)?.value_and_slope(t, &mut y, &mut z);
        Ok(S::from_flat(&z))
    }

    /// How many numbers a state has.
    pub(crate) fn size(&self) -> usize {
        self.states[0].flat_len()
    }

    /// About how much memory it holds.
    pub(crate) fn bytes(&self) -> usize {
        let points = self.states.capacity() + self.events.capacity() + self.arrivals.len();
        let columns = self.sensitivities.as_ref().map_or(0, |kept| kept.columns.bytes());
        let outputs = self.outputs.as_ref().map_or(0, |kept| kept.values.bytes());
        8 * (points * (self.size() + 4) + 2 * self.dense.as_ref().map_or(0, Dense::size))
            + columns
            + outputs
    }

    fn direction(&self) -> f64 {
        if self.final_time < self.start_time { -1.0 } else { 1.0 }
    }

    fn check_range(&self, t: f64) -> Result<(), Error> {
        let (start, end) = (self.start_time, self.final_time);
        if (start.min(end)..=start.max(end)).contains(&t) {
            return Ok(());
        }
        let (t, start, end) = (Exact(t), Exact(start), Exact(end));
        Err(Error::new(
            ErrorKind::OutOfRange,
            format!("out of range: t = {t} is outside the solved range from {start} to {end}"),
            "ask for a time within it, or solve over a longer span",
        ))
    }

    pub(crate) fn polynomial(&self, t: f64) -> Result<Polynomial<'_>, Error> {
        let found = self.dense.as_ref().and_then(|dense| dense.find(t, self.direction()));
        found.ok_or_else(|| self.not_kept(&format!("for t = {}", Exact(t))))
    }

    fn not_kept(&self, place: &str) -> Error {
        let remedy = match self.labels {
            #[cfg(feature = "serde")]
            Labels::Read(_) => {
                "a stored solution has only its `times`; solve with `save_at` before storing"
            }
            _ => "solve without `save_at` and `save_final`",
        };
        Error::new(
            ErrorKind::NotStored,
            format!("no dense output: nothing was kept {place}"),
            remedy,
        )
    }
}

impl Attachment for Solution<Vec<f64>> {}

impl Error {
    pub(crate) fn with_solution(self, solution: Solution<Vec<f64>>) -> Self {
        self.at(solution.final_time).attach(solution)
    }

    /// The solution as far as it got, with each state as a flat vector (`y` then `dy` for a
    /// second-order equation); none if there was no consistent start.
    #[must_use]
    pub fn solution(&self) -> Option<&Solution<Vec<f64>>> {
        self.attachment()
    }
}
