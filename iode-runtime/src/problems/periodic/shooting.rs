//! Closes an orbit from one guess.
//!
//! The unknowns are the initial state. That of a free oscillation stays on the plane across the flow
//! through the guess, and its period is the time of its return. Its gaps are divided by the orbit's
//! width, so that no state of rest closes them.
//!
//! An error of the steps moves the orbit by that error times the periods that the transient lasts,
//! so the steps are made as much more accurate.

use super::closure::Closure;
use super::section::{Return, first_return};
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::eigenvalues;
use crate::output::{Saving, Solution};
use crate::problems::draft::{Draft, Solver};
use crate::sensitivity::Wanted;
use crate::start::newton::{self, Equations, Inverse, Linear};
use nalgebra::{DMatrix, DVector};

/// The best relative accuracy that is asked of the steps. They achieve about a hundredth of it.
const FINEST: f64 = 1e-13;
/// The steps get this share of the error that the orbit may have.
const MARGIN: f64 = 0.1;
/// What the errors of a period's steps may add up to, in units of their accuracy.
const NOISE: f64 = 100.0;
/// Rounds of measuring the orbit, choosing the accuracy and closing it.
const MOST_ROUNDS: usize = 10;
/// The return from one start is looked for within this many periods of the last.
const NEXT_HORIZON: f64 = 1.75;
/// Solves over one period that Newton's method may have in all, and for one search along a line.
const MOST_SHOTS: usize = 100;
const MOST_TRIALS: usize = 10;

#[derive(Clone)]
pub struct Shooting<'a> {
    problem: &'a Draft,
    solve: &'a Solver<'a>,
    /// Whether the period is unknown.
    is_free: bool,
    /// Where a period that is known ends.
    end: f64,
    pub start: Vec<f64>,
    pub period: f64,
    /// The greatest magnitude of each component.
    sizes: Vec<f64>,
    /// The tightest relative accuracy that the tolerances ask of any, and that of the steps.
    needed: f64,
    accuracy: f64,
    /// The tolerance of each unknown, over `needed`.
    scales: DVector<f64>,
    /// The normal of the plane through `start`, in scaled unknowns, and the width of that orbit.
    normal: DVector<f64>,
    width: f64,
    last: Option<Shot>,
    shots: usize,
    trials: usize,
}

/// One period from the start `x`.
#[derive(Clone)]
struct Shot {
    x: Vec<f64>,
    period: f64,
    gaps: Vec<f64>,
    monodromy: DMatrix<f64>,
    closure: Closure,
}

impl<'a> Shooting<'a> {
    #[inline]
    pub fn new(problem: &'a Draft, is_free: bool, solve: &'a Solver<'a>, period: f64) -> Self {
        let start = problem.state.0[..problem.settings.state_len].to_vec();
        Self {
            problem,
            solve,
            is_free,
            end: problem.settings.end,
            period,
            sizes: Vec::new(),
            needed: 1.0,
            accuracy: 1.0,
            scales: DVector::zeros(0),
            normal: DVector::zeros(start.len()),
            width: 1.0,
            start,
            last: None,
            shots: 0,
            trials: 0,
        }
    }

    /// The problem from `start` over this length of time, at the present accuracy.
    #[inline]
    pub fn draft(&self, start: &[f64], length: f64) -> Draft {
        let (mut draft, share) = (self.problem.clone(), (self.accuracy / self.needed).min(1.0));
        draft.move_to(draft.settings.start, start);
        draft.settings.end = if self.is_free { draft.settings.start + length } else { self.end };
        draft.settings.rtol *= share;
        draft.atol.0.iter_mut().for_each(|atol| *atol *= share);
        draft.settings.saving = Saving::Final;
        draft
    }

    /// An event at the start comes again at the end, so the period then ends just before that.
    #[inline]
    pub fn count_events_once(&mut self) -> Result<(), Error> {
        /// The time of such an event may be off by this share.
        const ROUNDING: f64 = 16.0 * f64::EPSILON;
        let mut draft = self.draft(&self.start, 0.0);
        draft.settings.end = draft.settings.start + f64::EPSILON.sqrt() * self.period;
        let start = draft.settings.start;
        if !self.is_free && (self.solve)(&draft, None)?.events().iter().any(|it| it.time == start) {
            self.end -= ROUNDING * self.end.abs().max(start.abs()) * self.period.signum();
        }
        Ok(())
    }

    /// Moves the start along the transient.
    #[inline]
    pub fn follow(&mut self, periods: usize) -> Result<(), Error> {
        // No whole number of guesses, lest a start on a switch lead to another.
        let length = self.period * std::f64::consts::FRAC_PI_3;
        for _ in 0..periods {
            self.start = (self.solve)(&self.draft(&self.start, length), None)?.final_state();
        }
        Ok(())
    }

    /// Moves the start away from an `orbit` that repels it too weakly to be followed period by
    /// period: by implicit Euler steps over many periods, each of which doubles the distance.
    #[inline]
    pub fn leave_slowly(&mut self, orbit: &Self) {
        /// Enough to double a distance from rounding to the size of the state.
        const MOST_DOUBLINGS: usize = 64;
        (self.accuracy, self.needed) = (orbit.accuracy, orbit.needed);
        for _ in 0..if self.is_free { 0 } else { MOST_DOUBLINGS } {
            let Ok(shot) = self.survey(1.0).and_then(|_| self.shoot(&self.start)) else {
                return;
            };
            let (growth, n) = (spectral_radius(&shot.monodromy) - 1.0, self.start.len());
            let matrix = DMatrix::identity(n, n) * (1.0 + 2.0 * growth) - shot.monodromy;
            let step = matrix.lu().solve(&DVector::from_vec(shot.gaps));
            let Some(step) = step.filter(|_| growth > NOISE * self.accuracy && growth < 1.0) else {
                return;
            };
            self.start.iter_mut().zip(&step).for_each(|(y, step)| *y += step);
        }
    }

    /// Whether `y` is within this share of the orbit's size of its start.
    #[inline]
    pub fn is_within(&self, share: f64, y: &[f64]) -> bool {
        let size = self.sizes.iter().zip(&self.scales).map(|(size, scale)| size / scale);
        self.offset(y).amax() <= share * size.fold(0.0, f64::max) + self.needed
    }

    #[inline]
    fn offset(&self, y: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.start.len(), |j, _| (y[j] - self.start[j]) / self.scales[j])
    }

    /// Tells whether the orbit attracts. Its period is looked for within `horizon` times the guess.
    #[inline]
    pub fn close(&mut self, mut horizon: f64) -> Result<bool, Error> {
        let (mut is_stuck, mut is_corrected) = (false, false);
        for round in 0..MOST_ROUNDS {
            let path = self.survey(std::mem::replace(&mut horizon, NEXT_HORIZON));
            let (path, shot) = match path.and_then(|path| Ok((path, self.shoot(&self.start)?))) {
                Err(error) if round > 0 && error.kind() != ErrorKind::NoSolution => break,
                measured => measured?,
            };
            let Shot { closure, gaps, .. } = &shot;
            let allowed = MARGIN * self.needed / closure.magnification();
            // Only the finest steps can tell a conserved total from a very slow transient.
            let wanted =
                if closure.has_totals() { 0.0 } else { allowed }.max(FINEST.min(self.needed));
            if self.accuracy > 3.0 * wanted {
                (self.accuracy, is_stuck, is_corrected) = (wanted, false, false);
                continue;
            }
            let (mut x, noise) = (self.start.clone(), NOISE * self.accuracy);
            if is_corrected && closure.scaled(gaps).amax() <= noise {
                if FINEST / NOISE > allowed / (MARGIN * MARGIN) {
                    return Err(too_slow(closure.magnification()));
                }
                self.start.iter_mut().zip(closure.solve(gaps)).for_each(|(y, dy)| *y -= dy);
                if self.is_free {
                    self.survey(NEXT_HORIZON)?;
                }
                return Ok(spectral_radius(&shot.monodromy) <= 1.0 + NOISE * noise);
            }
            let drifts = is_corrected && !self.is_free && closure.drift(gaps) > noise;
            if drifts || is_stuck {
                return Err(if drifts { drifting() } else { lost() }.with_solution(path));
            }
            self.last = Some(shot);
            (is_stuck, is_corrected) = (newton::solve(self, &mut x, 1.0).is_err(), true);
            self.start = x;
        }
        Err(lost())
    }

    /// The solution from `start` with all its steps, over this many periods if the period is free.
    #[inline]
    fn path(&self, start: &[f64], periods: f64) -> Result<Solution<Vec<f64>>, Error> {
        let mut draft = self.draft(start, periods * self.period);
        draft.settings.saving = Saving::Steps;
        (self.solve)(&draft, None)
    }

    /// Follows the solution from the start, for the scales, and for the time of its return.
    #[inline]
    fn survey(&mut self, horizon: f64) -> Result<Solution<Vec<f64>>, Error> {
        let (path, n) = (self.path(&self.start, horizon)?, self.start.len());
        let size = |j: usize| path.states().iter().fold(0.0, |size, y| y[j].abs().max(size));
        self.sizes = (0..n).map(size).collect();
        let (atol, rtol) = (&self.problem.atol.0, self.problem.settings.rtol);
        let tolerances = (0..n).map(|j| atol[j] + rtol * self.sizes[j]);
        let shares = tolerances.clone().zip(&self.sizes).map(|(tolerance, size)| tolerance / size);
        self.needed = shares.fold(MARGIN * MARGIN, f64::min);
        self.accuracy = self.accuracy.min((MARGIN * self.needed).max(FINEST.min(self.needed)));
        self.scales = DVector::from_iterator(n, tolerances.map(|it| it / self.needed));
        if self.is_free {
            let Some(Return { period, slope }) = first_return(&path, &self.scales, self.needed)
            else {
                return Err(no_return().with_solution(path));
            };
            self.start.clone_from(&path.states()[0]);
            (self.period, self.normal) = (period, slope.component_div(&self.scales).normalize());
            self.width = self.offset(&path.at(path.times()[0] + 0.5 * period)?).norm();
        }
        Ok(path)
    }

    /// One period from `start` with these sensitivities, and the times of its middle and its end.
    #[inline]
    fn one_period(
        &self,
        (start, period): (&[f64], f64),
        wanted: Wanted,
    ) -> Result<(Solution<Vec<f64>>, [f64; 2]), Error> {
        let mut draft = self.draft(start, period);
        let times = [draft.settings.start.midpoint(draft.settings.end), draft.settings.end];
        draft.settings.saving = Saving::At(times.to_vec());
        Ok(((self.solve)(&draft, Some(wanted))?, times))
    }

    #[inline]
    fn shoot(&self, x: &[f64]) -> Result<Shot, Error> {
        let (n, scales) = (x.len(), &self.scales);
        let Return { period, slope } = match self.is_free {
            true => {
                first_return(&self.path(x, NEXT_HORIZON)?, scales, self.needed).ok_or_else(lost)?
            }
            false => Return { period: self.period, slope: DVector::zeros(n) },
        };
        let wanted = Wanted { dy_dy0: true, ..Wanted::default() };
        let (path, [middle, end]) = self.one_period((x, period), wanted)?;
        // The way from the start to a time, and its derivatives. The flow carries the slope along,
        // which gives those by the period.
        let chord = |t: f64| {
            let (y, by_start) = (path.at(t)?, path.dy_dy0(t)?);
            let by_period =
                by_start.view((0, 0), (n, n)) * &slope * (t - self.problem.settings.start);
            let entry = |i, j| match j < n {
                true => (by_start[(i, j)] - f64::from(i == j)) * scales[j] / scales[i],
                false => by_period[i] / scales[i],
            };
            let matrix = DMatrix::from_fn(n, n + usize::from(self.is_free), entry);
            Ok::<_, Error>((DVector::from_fn(n, |j, _| y[j] - x[j]), matrix))
        };
        let (mut gaps, mut jacobian) = chord(end)?;
        if self.is_free {
            let (across, by_unknowns) = chord(middle)?;
            let across = across.component_div(scales);
            let widening = across.tr_mul(&by_unknowns) / across.norm_squared();
            jacobian -= gaps.component_div(scales) * widening;
            let share = self.width / across.norm();
            gaps = (gaps * share).insert_row(n, self.offset(x).dot(&self.normal));
            jacobian = (jacobian * share).insert_row(n, 0.0);
            jacobian.view_mut((n, 0), (1, n)).tr_copy_from(&self.normal);
        }
        Ok(Shot {
            x: x.to_vec(),
            period,
            gaps: gaps.data.into(),
            monodromy: path.dy_dy0(end)?.view((0, 0), (n, n)).into_owned(),
            closure: Closure::new(jacobian, scales.clone(), NOISE * self.accuracy)
                .ok_or_else(lost)?,
        })
    }

    /// The derivatives of the closed orbit's start by the parameters. `given` is the user's start.
    #[inline]
    pub fn columns(&self, wanted: Wanted, given: &[f64]) -> Result<Vec<f64>, Error> {
        /// A total that changes by this share of a column does so by more than the column's error.
        const SHOWS: f64 = 1e-6;
        let (closure, n) = (self.shoot(&self.start)?.closure, self.start.len());
        let (path, times) = self.one_period((&self.start, self.period), wanted)?;
        let (middle, end) = (path.dy_dp(times[0])?, path.dy_dp(times[1])?);
        let mut columns = vec![0.0; end.len()];
        for (k, column) in columns.chunks_exact_mut(end.nrows()).enumerate() {
            let [middle, end] = [&middle, &end].map(|it| &it.as_slice()[k * it.nrows()..][..n]);
            let error = SHOWS * (closure.scaled(middle).norm() + closure.scaled(end).norm());
            let shows = |column| closure.drift(column) > error + NOISE * self.accuracy;
            let detail = if shows(end) {
                "makes a total drift, so that no orbit is left"
            } else if shows(middle) && !self.is_within(0.0, given) {
                "acts on a conserved quantity, and the start is not on the orbit"
            } else {
                column.iter_mut().zip(closure.solve(end)).for_each(|(y, dy)| *y = -dy);
                continue;
            };
            return Err(Error::no_sensitivities(
                format!("the parameter of column {k} {detail}"),
                "leave it out with `with_dy_dp_of`",
            ));
        }
        Ok(columns)
    }

    #[inline]
    fn shot_from(&mut self, x: &[f64]) -> Option<&Shot> {
        if self.last.as_ref().is_none_or(|last| last.x != x) {
            (self.shots, self.trials) = (self.shots + 1, self.trials + 1);
            let is_allowed = self.shots <= MOST_SHOTS && self.trials <= MOST_TRIALS;
            self.last = Some(is_allowed.then(|| self.shoot(x))?.ok()?);
        }
        self.last.as_ref()
    }
}

impl Equations<Closure> for Shooting<'_> {
    #[inline]
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        let rows = x.len() + usize::from(self.is_free);
        self.shot_from(x).map_or_else(|| vec![f64::NAN; rows], |shot| shot.gaps.clone())
    }

    #[inline]
    fn linearize(&mut self, x: &[f64]) -> Linear<Closure> {
        self.trials = 0;
        // Once the shots are used up, the last will do: every further residual is NaN.
        self.shot_from(x);
        let last = self.last.as_ref().expect("Newton's method starts from a shot");
        let (closure, sizes) = (last.closure.clone(), x.iter().zip(&self.scales));
        let sizes = sizes.map(|(x, scale)| scale.max(x.abs())).chain(self.is_free.then_some(1.0));
        let rounding = Vec::from_iter(sizes.map(|size| self.accuracy * size));
        self.period = last.period;
        let tolerance = rounding.iter().map(|noise| NOISE * noise).collect();
        Linear { elimination: closure, tolerance, rounding }
    }

    #[inline]
    fn floor(&self, unknown: usize) -> f64 {
        self.scales[unknown]
    }
}

#[inline]
fn spectral_radius(matrix: &DMatrix<f64>) -> f64 {
    eigenvalues(matrix).into_iter().flatten().fold(0.0, |radius, value| value.norm().max(radius))
}

#[inline]
fn lost() -> Error {
    Error::new(
        ErrorKind::NoConvergence,
        "no orbit: Newton's method closes none from this start, nor from the transient after it",
        "check the period, or start nearer to the orbit",
    )
}

#[inline]
fn drifting() -> Error {
    Error::new(
        ErrorKind::NoSolution,
        "no orbit: some quantity gains the same in each period, wherever it starts",
        "leave out a component that only accumulates, or damp a resonance",
    )
}

#[inline]
fn no_return() -> Error {
    Error::new(
        ErrorKind::NoSolution,
        "no orbit: the solution comes to rest, or does not return",
        "start away from a steady state, give a longer span, or ask for `steady_state`",
    )
}

#[inline]
fn too_slow(periods: f64) -> Error {
    let periods = Rounded(periods);
    Error::new(
        ErrorKind::ToleranceTooSmall,
        format!(
            "tolerance too small: the transient lasts {periods} periods, and magnifies rounding errors as much"
        ),
        "loosen the tolerances",
    )
}
