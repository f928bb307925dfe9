//! The settings of a solve that do not depend on the equation's type, and their checks.

use crate::equation::Names;
use crate::error::{Error, Exact};
use crate::output::{MAX_STORED, Recorder, Saving};
use std::borrow::Borrow;

#[derive(Clone)]
pub struct Settings {
    pub start: f64,
    pub end: f64,
    pub rtol: f64,
    pub first_step: Option<f64>,
    pub max_step: f64,
    pub max_steps: Option<usize>,
    pub fixed_step: Option<f64>,
    pub breakpoints: Vec<f64>,
    pub saving: Saving,
    /// How many of the unknowns, from the first on, make up the user's state.
    pub state_len: usize,
}

impl Settings {
    #[inline]
    pub fn new((start, end): (f64, f64), state_len: usize) -> Self {
        Self {
            start,
            end,
            rtol: 1e-6,
            first_step: None,
            max_step: f64::INFINITY,
            max_steps: None,
            fixed_step: None,
            breakpoints: Vec::new(),
            saving: Saving::Steps,
            state_len,
        }
    }

    /// 1 forward in time and -1 backward.
    #[inline]
    pub fn direction(&self) -> f64 {
        if self.end < self.start { -1.0 } else { 1.0 }
    }

    /// One that keeps this many of the leading numbers of each point.
    #[inline]
    pub fn recorder(&self, state_len: usize) -> Recorder {
        Recorder::new(self.saving.clone(), self.direction(), self.start, state_len)
    }

    /// Checks every setting, and puts the times in the form that the driver reads them in.
    pub fn prepare(&mut self, can_stop: bool) -> Result<(), Error> {
        self.check_span(can_stop)?;
        if !(self.rtol >= 0.0 && self.rtol.is_finite()) {
            let remedy = "give a finite relative tolerance that is not negative, such as 1e-6";
            return Err(Error::invalid(format!("`rtol` is {}", Exact(self.rtol)), remedy));
        }
        self.check_steps()?;
        self.prepare_breakpoints()?;
        self.prepare_saved_times()
    }

    fn check_span(&self, can_stop: bool) -> Result<(), Error> {
        let remedy = if !self.start.is_finite() || self.end.is_nan() {
            "give finite times"
        } else if self.end.is_infinite() && !can_stop {
            "give a finite end, or say when to stop with `stop_when` or `on_step`"
        } else {
            return Ok(());
        };
        let (start, end) = (Exact(self.start), Exact(self.end));
        Err(Error::invalid(format!("the span is ({start}, {end})"), remedy))
    }

    fn check_steps(&self) -> Result<(), Error> {
        let max_step = Some(self.max_step).filter(|&h| h != f64::INFINITY);
        let sizes = [
            ("first_step", self.first_step),
            ("max_step", max_step),
            ("fixed_step", self.fixed_step),
        ];
        for (name, size) in sizes {
            if let Some(h) = size.filter(|h| !(*h > 0.0 && h.is_finite())) {
                let remedy = "give a finite size above zero, also when time runs backward";
                return Err(Error::invalid(format!("`{name}` is {}", Exact(h)), remedy));
            }
        }
        if self.max_steps == Some(0) {
            return Err(Error::invalid("`max_steps` is 0", "allow at least one step"));
        }
        if let Some(h) = self.fixed_step.filter(|&h| h > self.max_step) {
            let (h, max_step) = (Exact(h), Exact(self.max_step));
            let detail = format!("`fixed_step` is {h}, which is above `max_step`, {max_step}");
            return Err(Error::invalid(detail, "drop one of the two"));
        }
        Ok(())
    }

    /// Keeps those within the span, the first to be reached last.
    fn prepare_breakpoints(&mut self) -> Result<(), Error> {
        if self.breakpoints.is_empty() {
            return Ok(());
        }
        check_times("breakpoints", &self.breakpoints)?;
        let (direction, low, high) =
            (self.direction(), self.start.min(self.end), self.start.max(self.end));
        self.breakpoints.retain(|t| (low..=high).contains(t));
        self.breakpoints.sort_by(|a, b| (b * direction).total_cmp(&(a * direction)));
        self.breakpoints.dedup();
        Ok(())
    }

    /// Moves times that rounding put just outside the span, as `7.0 * 0.1` is after 0.7, onto it.
    fn prepare_saved_times(&mut self) -> Result<(), Error> {
        let (start, end, direction) = (self.start, self.end, self.direction());
        let Saving::At(times) = &mut self.saving else { return Ok(()) };
        check_times("save_at", times)?;
        let mut previous = start;
        for (position, t) in times.iter_mut().enumerate() {
            let describe = |t| format!("time {} at position {position} of `save_at`", Exact(t));
            *t = snap_to_span(*t, start, end).ok_or_else(|| {
                let (time, start, end) = (describe(*t), Exact(start), Exact(end));
                let detail = format!("{time} is outside the span from {start} to {end}");
                Error::invalid(detail, "drop it, or widen the span")
            })?;
            if (*t - previous) * direction < 0.0 {
                let detail = format!("{} is out of order", describe(*t));
                return Err(Error::invalid(detail, "sort the times from the start to the end"));
            }
            previous = *t;
        }
        Ok(())
    }
}

/// The nearest time within the span, if `t` misses it by no more than rounding.
pub fn snap_to_span(t: f64, start: f64, end: f64) -> Option<f64> {
    /// What a sum of many increments may be off by, as a share of the span.
    const ACCUMULATED_ROUNDING: f64 = 1e-12;
    let nearest = t.max(start.min(end)).min(start.max(end));
    let rounding = 4.0 * f64::EPSILON * t.abs() + ACCUMULATED_ROUNDING * (nearest - start).abs();
    (t.is_finite() && (t - nearest).abs() <= rounding).then_some(nearest)
}

/// Collects times from an iterator that may never end.
pub fn collect_times(times: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    times.into_iter().take(MAX_TIMES + 1).map(|t| *t.borrow()).collect()
}

const MAX_TIMES: usize = MAX_STORED / 8;

pub fn check_times(name: &str, times: &[f64]) -> Result<(), Error> {
    if times.len() > MAX_TIMES {
        let detail = format!("`{name}` has more than {MAX_TIMES} times");
        Err(Error::invalid(detail, "give fewer, or advance a `stepper` from one to the next"))
    } else if let Some(position) = times.iter().position(|t| t.is_nan()) {
        Err(Error::invalid(format!("position {position} of `{name}` is NaN"), "give finite times"))
    } else {
        Ok(())
    }
}

/// Checks that `values` holds one number for each name, and that `valid` accepts them all.
pub fn check_each(
    what: &str,
    values: &[f64],
    names: Names,
    valid: fn(f64) -> bool,
    remedy: &str,
) -> Result<(), Error> {
    match values.iter().position(|&value| !valid(value)) {
        Some(j) => {
            let (name, value) = (names.name(j), values[j]);
            Err(Error::invalid(format!("{what} of `{name}` is {}", Exact(value)), remedy))
        }
        None => Ok(()),
    }
}
