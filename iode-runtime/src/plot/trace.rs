//! The times at which a picture looks at a solution, and what it sees there.

use crate::equation::State;
use crate::error::{Error, ErrorKind, Exact};
use crate::output::Solution;

/// Samples over the whole span, however few its steps.
const ACROSS: f64 = 2000.0;
/// Samples in each step, as long as that makes no more than `WITHIN_STEPS` in all.
const PER_STEP: usize = 32;
const WITHIN_STEPS: usize = 200_000;
/// In a phase portrait a step stays long on the page, however many there are.
const PER_STEP_OF_ORBIT: usize = 6;
/// A logarithmic time axis from zero covers at least this ratio.
const LEAST_RATIO: f64 = 1e3;

/// A solution without the type of its state, so that drawing is compiled once. Its outputs count as
/// further components, after those of the state.
pub trait Source: Sync {
    /// How many components the state has.
    fn size(&self) -> usize;
    fn outputs(&self) -> usize;
    /// Fails if a component cannot be drawn.
    fn check(&self, component: usize) -> Result<(), Error>;
    /// The name of a component, or of the time.
    fn name(&self, component: Option<usize>) -> String;
    fn times(&self) -> &[f64];
    fn saved(&self, point: usize, component: usize) -> f64;
    /// A component of the dense output, if that was kept.
    fn between(&self, t: f64, component: usize) -> Option<f64>;
    /// The time of each event, and a component's value there or else the time again.
    fn events(&self, component: Option<usize>) -> Vec<(f64, f64)>;
}

impl<S: State> Solution<S> {
    /// The outputs and a position among them, if that is where a component is.
    fn beyond_state(&self, component: usize) -> Option<(&Solution<Vec<f64>>, usize)> {
        Some((&self.outputs.as_ref()?.values, component.checked_sub(self.size())?))
    }
}

impl<S: State> Source for Solution<S> {
    fn size(&self) -> usize {
        self.size()
    }
    fn outputs(&self) -> usize {
        self.outputs_at(0).len()
    }
    fn check(&self, component: usize) -> Result<(), Error> {
        let output = self.outputs.as_ref().zip(component.checked_sub(self.size()));
        output.map_or(Ok(()), |(outputs, j)| outputs.check(j))
    }
    fn name(&self, component: Option<usize>) -> String {
        let Some(j) = component else { return self.labels.time().to_owned() };
        match self.beyond_state(j) {
            Some((outputs, j)) => outputs.name(Some(j)),
            None => self.labels.component(j, self.size()),
        }
    }
    fn times(&self) -> &[f64] {
        Solution::times(self)
    }
    fn saved(&self, point: usize, component: usize) -> f64 {
        match self.beyond_state(component) {
            Some((outputs, j)) => outputs.saved(point, j),
            None => self.states()[point].component(component),
        }
    }
    fn between(&self, t: f64, component: usize) -> Option<f64> {
        match self.beyond_state(component) {
            Some((outputs, j)) => outputs.between(t, j),
            None => Some(self.polynomial(t).ok()?.component(t, component)),
        }
    }
    fn events(&self, component: Option<usize>) -> Vec<(f64, f64)> {
        if let Some((outputs, j)) = component.and_then(|j| self.beyond_state(j)) {
            return Source::events(outputs, Some(j));
        }
        let events = Solution::events(self).iter();
        events.map(|it| (it.time, component.map_or(it.time, |j| it.state.component(j)))).collect()
    }
}

/// What the samples must be dense enough for.
#[derive(Clone, Copy)]
pub enum Spacing {
    Linear,
    Logarithmic,
    Orbit,
}

enum Sample {
    Saved(usize),
    Within(f64),
}

/// Samples in the order of the solve. Each step gives both of its own ends, so a jump is upright.
pub struct Trace<'a> {
    solution: &'a dyn Source,
    samples: Vec<Sample>,
    /// The times that are shown, the lower first.
    window: (f64, f64),
}

impl<'a> Trace<'a> {
    pub fn new(
        solution: &'a dyn Source,
        span: Option<(f64, f64)>,
        spacing: Spacing,
    ) -> Result<Self, Error> {
        let log = matches!(spacing, Spacing::Logarithmic);
        let fewest = if matches!(spacing, Spacing::Orbit) { PER_STEP_OF_ORBIT } else { 1 };
        let times = solution.times();
        let (low, high) = window(solution, span, log)?;
        let is_shown = |t: &f64| (low..=high).contains(t);
        let warp = |t: f64| if log { t.ln() } else { t };
        let least = (WITHIN_STEPS / (1 + times.iter().filter(|t| is_shown(t)).count()))
            .clamp(fewest, PER_STEP);

        let mut samples = Vec::new();
        for (point, t) in times.iter().enumerate() {
            if is_shown(t) {
                samples.push(Sample::Saved(point));
            }
            let next = times.get(point + 1).unwrap_or(t);
            let (from, to) = (t.clamp(low, high), next.clamp(low, high));
            if from == to || solution.between(*t, 0).is_none() {
                continue;
            }
            let (first, last) = (warp(from), warp(to));
            let share = ((last - first) / (warp(high) - warp(low))).abs();
            let pieces = least.max((share * ACROSS) as usize);
            samples.push(Sample::Within(from));
            samples.extend((1..pieces).map(|k| {
                let warped = first + (last - first) * (k as f64 / pieces as f64);
                let t = if log { warped.exp() } else { warped };
                Sample::Within(t.clamp(from.min(to), from.max(to)))
            }));
            if !is_shown(next) {
                samples.push(Sample::Within(to));
            }
        }
        if samples.is_empty() {
            return Err(Error::new(
                ErrorKind::NotStored,
                "nothing to plot: no point was saved in the span of the picture",
                "widen the span, or solve without `save_at` and `save_final`",
            ));
        }
        // Events beyond the saved points are shown too.
        let window = span.map_or((f64::MIN, f64::MAX), |(a, b)| (a.min(b), a.max(b)));
        Ok(Self { solution, samples, window })
    }

    /// Whether it follows the dense output.
    pub fn is_smooth(&self) -> bool {
        self.samples.iter().any(|sample| matches!(sample, Sample::Within(..)))
    }

    /// A component, or the time, at each sample.
    pub fn values(&self, component: Option<usize>) -> Vec<f64> {
        let solution = self.solution;
        let value = |sample: &Sample| match (sample, component) {
            (&Sample::Saved(point), None) => solution.times()[point],
            (&Sample::Saved(point), Some(j)) => solution.saved(point, j),
            (&Sample::Within(t), None) => t,
            (&Sample::Within(t), Some(j)) => solution.between(t, j).unwrap_or(f64::NAN),
        };
        self.samples.iter().map(value).collect()
    }

    /// The same at each event.
    pub fn event_values(&self, component: Option<usize>) -> Vec<f64> {
        let events = self.solution.events(component).into_iter();
        events.filter(|(t, _)| (self.window.0..=self.window.1).contains(t)).map(|it| it.1).collect()
    }
}

/// The first and the last time to sample, the lower first.
fn window(solution: &dyn Source, span: Option<(f64, f64)>, log: bool) -> Result<(f64, f64), Error> {
    let times = solution.times();
    let (Some(&first), Some(&last)) = (times.first(), times.last()) else { return Ok((0.0, 0.0)) };
    let (mut low, mut high) = (first.min(last), first.max(last));
    if let Some((from, to)) = span {
        if from.is_nan() || to.is_nan() || from.max(to) < low || from.min(to) > high {
            let [from, to, low, high] = [from, to, low, high].map(Exact);
            return Err(Error::new(
                ErrorKind::OutOfRange,
                format!(
                    "out of range: the picture's span from {from} to {to} has none of the solution"
                ),
                format!("give times between {low} and {high}"),
            ));
        }
        (low, high) = (low.max(from.min(to)), high.min(from.max(to)));
    }
    if log && high <= 0.0 {
        return Err(Error::invalid("no time is above zero, as `log_x` needs", "drop `log_x`"));
    }
    if log && low <= 0.0 {
        let floor = (high / LEAST_RATIO).max(f64::MIN_POSITIVE).min(high);
        low = times.iter().copied().filter(|&t| t > 0.0).fold(floor, f64::min);
    }
    Ok((low, high))
}
