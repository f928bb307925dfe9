//! Builds a [`Solution`] step by step.

use super::{Dense, Event, Labels, Polynomial, Solution, Stats};
use crate::equation::State;
use crate::error::{Error, ErrorKind};
use crate::memory;

/// The most numbers that a solve stores unasked: 1 GiB.
pub const MAX_STORED: usize = 1 << 27;

/// Which points a solve keeps.
#[derive(Clone, Debug)]
pub enum Saving {
    Steps,
    /// In the order in which they are passed, and within the span.
    At(Vec<f64>),
    Final,
    /// For a stepper, whose caller keeps what it wants.
    Nothing,
}

impl Saving {
    /// Fails if the states to be saved, each an `S` of `n` numbers, would not fit in memory.
    pub fn afford<S>(&self, n: usize) -> Result<(), Error> {
        let Self::At(times) = self else { return Ok(()) };
        // An error has them as `Vec`s, whatever their type.
        memory::SAVED.afford(times.len(), 8 * n + size_of::<S>() + 2 * size_of::<Vec<f64>>())
    }
}

#[derive(Clone)]
pub struct Recorder<S> {
    saving: Saving,
    direction: f64,
    start_time: f64,
    times: Vec<f64>,
    states: Vec<S>,
    dense: Option<Dense>,
    events: Vec<Event<S>>,
    /// Numbers in one stored point.
    point_size: usize,
    scratch: Vec<f64>,
    granted: usize,
}

impl<S: State> Recorder<S> {
    #[inline]
    pub fn new(saving: Saving, direction: f64, start_time: f64) -> Self {
        let (times, states, events, scratch) = Default::default();
        Self {
            saving,
            direction,
            start_time,
            times,
            states,
            dense: None,
            events,
            point_size: 0,
            granted: 0,
            scratch,
        }
    }

    /// Takes the consistent state and slope at the start.
    #[inline]
    pub fn begin(&mut self, y: &[f64], z: &[f64]) {
        self.point_size = y.len() + 1;
        match &self.saving {
            Saving::Steps => {
                self.dense = Some(Dense::new(z));
                self.push(self.start_time, y);
            }
            Saving::At(times) => {
                self.scratch = y.to_vec();
                self.times.reserve(times.len());
                self.states.reserve(times.len() + 1);
            }
            Saving::Final | Saving::Nothing => {}
        }
    }

    #[inline]
    fn push(&mut self, t: f64, y: &[f64]) {
        self.times.push(t);
        S::push_flat(y, &mut self.states);
    }

    /// Whether a step that ends at `end` has to be recorded, with its polynomial.
    #[inline]
    pub fn wants(&self, end: f64) -> bool {
        match self.saving {
            Saving::Steps => true,
            Saving::At(_) => self.next_due(end).is_some(),
            Saving::Final | Saving::Nothing => false,
        }
    }

    /// The first requested time not yet saved, if it is no later than `end`.
    fn next_due(&self, end: f64) -> Option<f64> {
        let Saving::At(times) = &self.saving else { return None };
        times.get(self.times.len()).copied().filter(|t| (end - t) * self.direction >= 0.0)
    }

    /// Records a step between two points (t, y). A requested time at its very end waits for the
    /// next step, so that it shows the state after a reset there, as dense output does.
    pub fn step(&mut self, from: (f64, &[f64]), to: (f64, &[f64]), polynomial: Polynomial<'_>) {
        if let Some(dense) = self.dense.as_mut().filter(|_| from.0 != to.0) {
            dense.push(from.0, polynomial);
            self.push(to.0, to.1);
        }
        while let Some(t) = self.next_due(to.0).filter(|&t| t != to.0) {
            polynomial.value(t, &mut self.scratch);
            self.times.push(t);
            S::push_flat(if t == from.0 { from.1 } else { &self.scratch }, &mut self.states);
        }
    }

    /// Records the state after a reset.
    pub fn reset(&mut self, t: f64, y: &[f64]) {
        if matches!(self.saving, Saving::Steps) {
            self.push(t, y);
        }
    }

    #[inline(never)]
    pub fn event(&mut self, time: f64, index: usize, y: &[f64]) {
        self.events.push(Event { time, index, state: S::from_flat(y) });
    }

    pub fn events(&self) -> &[Event<S>] {
        &self.events
    }

    /// Fails once the steps and events stored pass [`MAX_STORED`].
    pub fn check_size(&mut self) -> Result<(), Error> {
        let Self { times, dense, events, .. } = self;
        let steps = dense.as_ref().map_or(0, |dense| dense.size() + times.len() * self.point_size);
        let events = events.len() * (self.point_size + 1);
        if steps + events <= MAX_STORED {
            // Lists grow by doubling, and an error has a copy of each state and event on the heap.
            let copies = if dense.is_some() { times.len() } else { 0 } + self.events.len();
            return memory::STORED.grow(&mut self.granted, 16 * (steps + events) + 64 * copies);
        }
        let (what, remedy) = if steps > events {
            ("steps", "keep only the points that you need, with `save_at` or `save_final`")
        } else {
            ("events", "solve over a shorter span, or count the events in `on_step`")
        };
        let cause = format!("too much output: the stored {what} have reached the limit of 1 GiB");
        Err(Error::new(ErrorKind::TooMuchOutput, cause, remedy))
    }

    /// Closes the solution at (t, y). If it was `stopped` there, that point is always saved.
    #[inline]
    pub fn finish(
        &mut self,
        t: f64,
        y: &[f64],
        stopped: bool,
        stats: Stats,
        labels: Labels,
    ) -> Solution<S> {
        while self.next_due(t).is_some() {
            self.push(t, y);
        }
        let wanted = stopped || matches!(self.saving, Saving::Final | Saving::Nothing);
        if wanted && self.times.last() != Some(&t) {
            self.push(t, y);
        }
        S::push_flat(y, &mut self.states);
        let Self { start_time, times, states, dense, events, .. } = self;
        Solution {
            start_time: *start_time,
            final_time: t,
            times: std::mem::take(times),
            states: std::mem::take(states),
            dense: dense.take(),
            events: std::mem::take(events),
            stats,
            labels,
            sensitivities: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Interpolant;

    #[test]
    fn stored_steps_end_at_the_limit_with_advice() {
        // A step stores eight coefficients and a state, so 14 of this size fit and 15 do not.
        let y = vec![0.0; 1 << 20];
        let (mut recorder, mut step) =
            (Recorder::<Vec<f64>>::new(Saving::Steps, 1.0, 0.0), Interpolant::default());
        recorder.begin(&y, &y);
        step.begin(0.0, 1.0, &[0.0; 7], y.len());
        let mut steps = (0..100).map(f64::from).map(|t| {
            recorder.step((t, &y), (t + 1.0, &y), step.view());
            recorder.check_size()
        });
        assert!(steps.by_ref().take(14).all(|result| result.is_ok()));
        assert_eq!(
            steps.next().unwrap().unwrap_err().to_string(),
            "too much output: the stored steps have reached the limit of 1 GiB; keep only the points that you need, with `save_at` or `save_final`"
        );
    }
}
