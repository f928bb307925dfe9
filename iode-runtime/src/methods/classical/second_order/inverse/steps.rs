//! The steps of an inverse method.
//!
//! The formula gives `w` a whole step ahead without the equation. With the polynomial through the
//! newest `w`, `y = g(t, w(t))` is then known between the grid points too. So a step that ends short
//! of one needs no formula of its own, which could be unstable, and leaves the history as it is.

use super::NAME;
use super::formula::Formula;
use super::guard::no_singular_start;
use super::position::Position;
use crate::control::{Convergence, Estimate, Verdict};
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::admission::require_ordinary;
use crate::methods::classical::second_order::dense::hermite;
use crate::methods::classical::second_order::history::{History, Past, dot, lagrange, pushed};
use crate::methods::classical::starter::{Starter, StartingValues, is_whole};
use crate::methods::scheme::{Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Point, System};

/// Enough for 16 digits at a rate of 0.83.
const MAX_SWEEPS: u32 = 200;

pub struct InverseScheme<E: Equation> {
    formula: Formula,
    position: Position<E>,
    history: History,
    /// For the user's starting values, and where there is no room to find the slow solution.
    starter: Starter<E>,
    /// Whether the user's starting values hold for a start at this time; NaN before the first.
    given_at: Option<f64>,
    /// Whether the slow solution is to be looked for before the next step.
    seeks_slow_start: bool,
    /// For each unknown, the `y` and the `w` that the last attempt lay among, and the time of the
    /// newest. A `y` that is not solved for yet is extrapolated.
    window: Vec<[Past; 2]>,
    window_time: f64,
    /// The start of the last attempt if it took the slow solution there, and its middle and end.
    start: Point<E>,
    middle: Point<E>,
    end: Point<E>,
    by_formula: bool,
}

impl<E: Equation> InverseScheme<E> {
    pub fn new(
        system: &System<E>,
        formula: Formula,
        spacing: f64,
        values: &StartingValues,
    ) -> Result<Self, Error> {
        let m = system.size() / 2;
        Ok(Self {
            // Steps this stiff keep only the order of the stages.
            starter: Starter::new(system, formula.k + 1, values, formula.k - 1)?,
            formula,
            position: Position::new(system),
            history: History::new(m, spacing),
            given_at: (*values != StartingValues::default()).then_some(f64::NAN),
            seeks_slow_start: false,
            window: vec![[Past::default(); 2]; m],
            window_time: f64::NAN,
            start: system.point(f64::NAN),
            middle: system.point(f64::NAN),
            end: system.point(f64::NAN),
            by_formula: false,
        })
    }

    /// Fills the history with the slow solution at the first `k` grid points: the polynomial that
    /// satisfies the equation at all of them, whatever the initial state. Each sweep differentiates
    /// the last one's polynomial twice, so a linear equation takes about `k / 2`.
    fn find_slow_start(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        let Self { history, position, middle: point, window: before, .. } = self;
        let (k, m, h) = (self.formula.k, history.y.len(), history.spacing.copysign(step.h));
        let last = from.t + (k - 1) as f64 * h;
        let last = if (last - step.limit) * h > 0.0 { step.limit } else { last };
        let mut convergence = Convergence::to_rounding(MAX_SWEEPS);
        history.y.iter_mut().zip(&*from.y).for_each(|(past, &y)| past[..k].fill(y));
        loop {
            before.iter_mut().zip(&history.y).for_each(|(before, y)| before[0] = *y);
            for back in (0..k).rev() {
                let halves = lagrange(k, back as f64)[2];
                let guess = if convergence.count == 0 { (back + 1).min(k - 1) } else { back };
                for (j, [y, _]) in before.iter().enumerate() {
                    history.w[j][back] = 2.0 * dot(&halves, y) / (h * h);
                    (point.y[j], point.z[m + j]) = (history.y[j][guess], history.w[j][back]);
                }
                let t = if back == k - 1 { step.first } else { last - back as f64 * h };
                position.solve(system, t, &from.y, point)?;
                history.y.iter_mut().zip(&*point.y).for_each(|(past, &y)| past[back] = y);
            }
            match convergence.judge(relative_change(before, &history.y, &from.y)) {
                Verdict::Converged => break,
                Verdict::Continue => {}
                Verdict::Failed(shrink) => return Err(Failure::NoConvergence { shrink }),
            }
        }
        (history.count, history.time) = (k, from.t + (k - 1) as f64 * h);
        self.move_window(from.t + step.h, h);
        self.slow_point(system, h, step.first, &from.y)?;
        std::mem::swap(&mut self.start, &mut self.middle);
        self.start.t = from.t;
        Ok(())
    }

    /// Makes the window reach the time `t`, which is at most a step beyond the history.
    fn move_window(&mut self, t: f64, h: f64) {
        let Self { formula, history, .. } = self;
        let beyond = is_beyond(t, history.time, h);
        let onward = lagrange(formula.k, -1.0)[0];
        for ((window, y), w) in self.window.iter_mut().zip(&history.y).zip(&history.w) {
            *window = if beyond {
                // The `a` sum to zero, and differences round less than the values would.
                let differences = y.map(|value| value - y[0]);
                let next = dot(&formula.a, &differences) / (h * h) - dot(&formula.beta, w);
                [pushed(dot(&onward, y), y), pushed(next, w)]
            } else {
                [*y, *w]
            };
        }
        self.window_time = match beyond {
            true if history.is_next(t) => t,
            true => history.time + h,
            false => history.time,
        };
    }

    /// Puts the slow solution at the time `t`, which lies within the window, in `middle`.
    fn slow_point(
        &mut self,
        system: &mut System<E>,
        h: f64,
        t: f64,
        near: &[f64],
    ) -> Result<(), Failure> {
        let Self { window, position, middle: point, .. } = self;
        let [values, slopes, ..] = lagrange(self.formula.k, (self.window_time - t) / h);
        for (j, [y, w]) in window.iter().enumerate() {
            (point.y[j], point.z[window.len() + j]) = (dot(&values, y), dot(&values, w));
        }
        position.solve(system, t, near, point)?;
        position.differentiate(system, t, point, |j| -dot(&slopes, &window[j][1]) / h);
        Ok(())
    }
}

/// Whether `t` lies beyond the grid point `newest` by more than rounding.
fn is_beyond(t: f64, newest: f64, h: f64) -> bool {
    (t - newest) * h > 0.0 && !is_whole(t - newest + h, h.abs(), t)
}

/// The largest change of a sweep, as a share of the largest value.
fn relative_change(before: &[[Past; 2]], after: &[Past], state: &[f64]) -> f64 {
    let pairs = before.iter().zip(after).flat_map(|(before, after)| before[0].iter().zip(after));
    let change = pairs.fold(0.0, |change, (before, after)| (after - before).abs().max(change));
    let values = after.as_flattened().iter().chain(&state[..after.len()]);
    change / values.fold(f64::MIN_POSITIVE, |size, value| value.abs().max(size))
}

impl<E: Equation> Scheme<E> for InverseScheme<E> {
    const KEEPS_STATES: bool = true;

    fn restart(&mut self, system: &mut System<E>, from: &Point<E>) -> Result<u32, Error> {
        require_ordinary(NAME, system.structure(), system.class)?;
        if let Some(start) = &system.singular_start {
            return Err(no_singular_start(system.structure(), start));
        }
        self.position.restart(system, &self.formula, self.history.spacing, from)?;
        self.given_at = self.given_at.filter(|&t| t.is_nan() || t == from.t).map(|_| from.t);
        self.seeks_slow_start = self.given_at.is_none();
        self.start.t = f64::NAN;
        self.history.clear();
        self.history.push(from.t, &from.y, &from.z);
        self.starter.restart(system, from)
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        let (k, h) = (self.formula.k, self.history.spacing.copysign(step.h));
        if std::mem::take(&mut self.seeks_slow_start)
            && !is_beyond(from.t + (k - 1) as f64 * h, step.limit, h)
            && self.find_slow_start(system, step, from).is_err()
        {
            self.history.clear();
            self.history.push(from.t, &from.y, &from.z);
        }
        self.by_formula = self.history.count >= k;
        if self.by_formula {
            self.move_window(to.t, h);
            self.slow_point(system, h, step.last, &from.y)?;
            self.position
                .guard(system, &self.formula, h.abs(), step.last, &self.middle)
                .map_err(|error| Failure::Explained { error, shrink: 0.0 })?;
            self.middle.t = to.t;
            to.assign(&self.middle);
        } else {
            self.starter.attempt(system, step, from, to)?;
        }
        self.end.assign(to);
        Ok(Estimate::UNCHECKED)
    }

    fn accept(&mut self, system: &mut System<E>, step: &Step, ratio: f64) -> f64 {
        let Self { history, end, .. } = self;
        if history.is_next(end.t) && (end.t - history.time) * step.h > 0.0 {
            history.push(end.t, &end.y, &end.z);
        }
        if self.by_formula { ratio } else { self.starter.accept(system, step, ratio) }
    }

    /// `w` is too rough to interpolate with, so `y` and `dy` in the middle take its place.
    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        if !self.by_formula {
            return self.starter.interpolate(system, step, from, to, out);
        }
        let (m, h) = (self.window.len(), step.h);
        let spacing = self.history.spacing.copysign(h);
        let solved = self.slow_point(system, spacing, step.time(0.5), &from.y).is_ok();
        let is_first = self.start.t == from.t;
        let (start, middle) = (if is_first { &self.start.y } else { &from.y }, &self.middle.y);
        hermite(out, (from.t, h), m, [1.0, 1.0, 0.5, 0.5, 0.0, 0.0], |j| {
            let [y0, dy0, y1, dy1] = [start[j], start[m + j], to.y[j], to.y[m + j]];
            let cubic = [
                0.5 * (y0 + y1) + 0.125 * h * (dy0 - dy1),
                1.5 * (y1 - y0) / h - 0.25 * (dy0 + dy1),
            ];
            let finite = solved && middle[m + j].is_finite();
            let [y, dy] = if finite { [middle[j], middle[m + j]] } else { cubic };
            [y1, dy1, y, dy, y0, dy0]
        });
        if is_first {
            out.tilt(from.t, &from.y, &mut self.middle.y);
        }
    }
}
