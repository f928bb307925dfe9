//! Periodic orbits, by Newton's method on the map over one period.
//!
//! `shooting` closes an orbit from one guess. Where that fails, or ends on a distant orbit that
//! repels, the transient is followed for a while to get a better guess.

mod closure;
mod section;
mod shooting;

use super::Ivp;
use super::draft::{Draft, Solver};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind, Exact};
use crate::output::{Saving, Solution};
use crate::sensitivity::Wanted;
use shooting::Shooting;

/// The periods of the transient before each attempt.
const TRANSIENTS: [usize; 5] = [0, 4, 12, 48, 192];
/// The first return is looked for within this many guessed periods, and twice as many in each attempt.
const HORIZON: f64 = 2.5;
/// An unstable orbit counts as the one that is meant if the start is within this share of its size.
const MEANT: f64 = 0.1;

impl<E: Equation + Clone> Ivp<'_, E> {
    /// Finds a periodic solution, and gives it over one period. The initial state is a guess, whose
    /// conserved totals are kept.
    ///
    /// If the equation reads the time, the span is the period. If not, the span's length is a guess
    /// at it, and the solution ends one period after the start.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// /// The transient lasts for millions of periods.
    /// #[implicit_ode]
    /// fn cellar(t: f64, heat: f64) -> f64 {
    ///     1e-7 * (10.0 + 15.0 * t.sin() - heat)
    /// }
    ///
    /// let orbit = Ivp::new(Cellar, (0.0, std::f64::consts::TAU), 0.0).periodic()?;
    /// assert!((orbit.at(1.0)? - 10.0).abs() < 1e-4);
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// With [`with_sensitivities`](Self::with_sensitivities), `dy_dp` is that of the orbit, and
    /// `dy_dy0` at the end is the monodromy matrix.
    ///
    /// # Errors
    /// If no orbit is found, if a closure may stop the solve or reset the state, with a `fixed_step`,
    /// or as for a solve with sensitivities.
    pub fn periodic(mut self) -> Result<Solution<E::State>, Error> {
        let (draft, equation) = (self.draft("periodic")?, &self.equation);
        let solve = |draft: &Draft, wanted| draft.solve(equation.clone(), wanted);
        let is_free = E::STRUCTURE.autonomous && !self.has_timed_events();
        let orbit = find(&draft, is_free, &solve)?;
        if let Some(request) = self.request.as_mut().filter(|request| request.wanted.dy_dp) {
            let wanted = Wanted { dy_dy0: false, ..request.wanted.clone() };
            request.wanted.start = orbit.columns(wanted, &draft.state.0)?;
        }
        let mut closed = orbit.draft(&orbit.start, orbit.period);
        closed.settings.saving = draft.settings.saving;
        closed.settings.end = if is_free { closed.settings.end } else { draft.settings.end };
        Ivp { declared: self.declared, request: self.request, ..closed.pose(self.equation) }.solve()
    }
}

#[inline]
fn find<'a>(draft: &'a Draft, is_free: bool, solve: &'a Solver<'a>) -> Result<Shooting<'a>, Error> {
    let period = check(draft)?;
    let mut guess = Shooting::new(draft, is_free, solve, period);
    guess.count_events_once()?;
    let (mut unstable, mut failure) = (None, None);
    for (attempt, periods) in TRANSIENTS.into_iter().enumerate() {
        if guess.follow(periods).is_err() {
            break;
        }
        let mut shooting = guess.clone();
        if let Some(orbit) = &unstable {
            shooting.leave_slowly(orbit);
        }
        match shooting.close(HORIZON * f64::from(1 << attempt)) {
            Ok(false) if !shooting.is_within(MEANT, &draft.state.0) => {
                unstable.get_or_insert(shooting);
            }
            Ok(_) => return Ok(shooting),
            Err(error)
                if matches!(error.kind(), ErrorKind::NoSolution | ErrorKind::NoConvergence) =>
            {
                failure = Some(error);
            }
            // A later guess may be clear of a derivative that is infinite at this one.
            Err(error) if error.kind() == ErrorKind::NoSensitivities && attempt == 0 => {
                failure = Some(error);
            }
            Err(error) => return unstable.ok_or(error),
        }
    }
    unstable.ok_or_else(|| failure.expect("the first attempt follows no transient"))
}

/// The period, or the guess at it.
#[inline]
fn check(draft: &Draft) -> Result<f64, Error> {
    let mut settings = draft.settings.clone();
    settings.saving = Saving::Final;
    settings.prepare(true)?;
    let period = settings.end - settings.start;
    if !period.is_normal() {
        let detail = format!("the span is ({}, {})", Exact(settings.start), Exact(settings.end));
        Err(Error::invalid(detail, "let it be one period long"))
    } else if settings.fixed_step.is_some() {
        let detail = "`periodic` makes the steps as accurate as the orbit needs them";
        Err(Error::invalid(detail, "use `max_step` in place of `fixed_step`"))
    } else {
        Ok(period)
    }
}
