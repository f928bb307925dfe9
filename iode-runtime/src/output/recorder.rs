//! Keeps a solve's points as flat numbers, and gives them the user's type in the [`Solution`].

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
pub struct Recorder {
    saving: Saving,
    direction: f64,
    start_time: f64,
    times: Vec<f64>,
    /// How many of the leading unknowns make up a state. The dense output has them all.
    state_len: usize,
    /// One state after the other.
    states: Vec<f64>,
    dense: Option<Dense>,
    /// The time and the index of each event, and their states.
    events: Vec<(f64, usize)>,
    event_states: Vec<f64>,
    /// As in a solution: each time, followed by its state.
    arrivals: Vec<f64>,
    scratch: Vec<f64>,
    granted: usize,
    /// For outputs that read the slope: the polynomials that hold a saved point or an event, and
    /// whether the last of them does.
    sparse: Option<Box<(Dense, bool)>>,
}

impl Recorder {
    #[inline]
    pub fn new(saving: Saving, direction: f64, start_time: f64, state_len: usize) -> Self {
        let (times, states, events, event_states, scratch) = Default::default();
        Self {
            saving,
            direction,
            start_time,
            times,
            states,
            dense: None,
            events,
            event_states,
            state_len,
            arrivals: Vec::new(),
            granted: 0,
            sparse: None,
            scratch,
        }
    }

    /// Makes it keep what the slope at each saved point and event can be found from.
    pub fn keep_slopes(&mut self) {
        if matches!(self.saving, Saving::At(_) | Saving::Final) {
            self.sparse = Some(Box::new((Dense::with_gaps(), true)));
        }
    }

    #[inline]
    pub fn keeps_slopes(&self) -> bool {
        self.sparse.is_some()
    }

    #[inline]
    pub fn state_len(&self) -> usize {
        self.state_len
    }

    /// Takes the consistent state and slope at the start.
    #[inline]
    pub fn begin(&mut self, y: &[f64], z: &[f64]) {
        if let Some(sparse) = &mut self.sparse {
            sparse.0.initial_slope = z.to_vec();
        }
        match &self.saving {
            Saving::Steps => {
                self.dense = Some(Dense::new(z));
                self.push(self.start_time, y);
            }
            Saving::At(times) => {
                self.scratch = y.to_vec();
                self.times.reserve(times.len() + 1);
                self.states.reserve(times.len() * self.state_len);
            }
            Saving::Final | Saving::Nothing => {}
        }
    }

    #[inline]
    fn push(&mut self, t: f64, y: &[f64]) {
        self.times.push(t);
        self.states.extend_from_slice(&y[..self.state_len]);
    }

    /// Whether a step that ends at `end` has to be recorded, with its polynomial.
    #[inline]
    pub fn wants(&self, end: f64) -> bool {
        match self.saving {
            Saving::Steps => true,
            _ if self.keeps_slopes() => true,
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
        if self.keeps_slopes() && from.0 != to.0 {
            self.keep_polynomial((from.0, to.0), polynomial);
        }
        while let Some(t) = self.next_due(to.0).filter(|&t| t != to.0) {
            polynomial.value(t, &mut self.scratch);
            self.times.push(t);
            let y = if t == from.0 { from.1 } else { &self.scratch };
            self.states.extend_from_slice(&y[..self.state_len]);
        }
    }

    /// Keeps the polynomial of a step until the next, or for good if it holds a saved point or an event.
    #[inline(never)]
    fn keep_polynomial(&mut self, (from, to): (f64, f64), polynomial: Polynomial<'_>) {
        let has_event =
            self.events.last().is_some_and(|event| (event.0 - from) * self.direction >= 0.0);
        let is_needed = has_event || self.next_due(to).is_some();
        if let Some((dense, was_needed)) = self.sparse.as_deref_mut() {
            if !std::mem::replace(was_needed, is_needed) {
                dense.pop();
            }
            dense.push(from, polynomial);
        }
    }

    /// Records the state after a reset, in place of any that an earlier one of that instant left.
    pub fn reset(&mut self, t: f64, y: &[f64]) {
        let at_instant = self.times.iter().rev().take_while(|&&time| time == t).count();
        let replaced = match self.saving {
            Saving::Steps if at_instant < 2 => return self.push(t, y),
            Saving::Steps => 1,
            _ => at_instant,
        };
        let states = self.states.rchunks_exact_mut(self.state_len).take(replaced);
        states.for_each(|state| state.copy_from_slice(&y[..self.state_len]));
    }

    /// Takes the slope after a reset, if that is at the start.
    #[inline]
    pub fn restart_slope(&mut self, t: f64, z: &[f64]) {
        if t == self.start_time {
            let all = self.dense.iter_mut().chain(self.sparse.as_mut().map(|sparse| &mut sparse.0));
            all.for_each(|dense| dense.initial_slope = z.to_vec());
        }
    }

    /// Keeps the state on arrival at a jump, if that time may be asked for.
    pub fn arrival(&mut self, t: f64, y: &[f64]) {
        let last = self.arrivals.rchunks_exact(1 + self.state_len).next().map(|last| last[0]);
        match self.saving {
            _ if last == Some(t) => return,
            Saving::At(_) if self.next_due(t).is_some() => {}
            Saving::Steps => {}
            // Only the last can be at the final time.
            _ => {
                let is_saved = last.is_some() && self.times.last().copied() == last;
                let spare = if is_saved { 0 } else { 1 + self.state_len };
                self.arrivals.truncate(self.arrivals.len().saturating_sub(spare));
            }
        }
        self.arrivals.push(t);
        self.arrivals.extend_from_slice(&y[..self.state_len]);
    }

    /// Replaces the state of the step that has ended at `t`. If that `is_final`, a requested time
    /// there waits no longer.
    pub fn amend(&mut self, t: f64, y: &[f64], is_final: bool) {
        if matches!(self.saving, Saving::Steps) && self.times.pop_if(|last| *last == t).is_some() {
            let arrival = self.states.split_off(self.times.len() * self.state_len);
            if t != self.start_time && arrival != y[..self.state_len] {
                self.arrival(t, &arrival);
            }
            self.push(t, y);
        }
        while is_final && self.next_due(t).is_some() {
            self.push(t, y);
        }
    }

    pub fn event(&mut self, time: f64, index: usize, y: &[f64]) {
        self.events.push((time, index));
        self.event_states.extend_from_slice(&y[..self.state_len]);
    }

    /// The same, but with the state of any earlier event of that instant, which may have reset it.
    pub fn further_event(&mut self, time: f64, index: usize, y: &[f64]) {
        if self.events.last().is_none_or(|last| last.0 != time) {
            return self.event(time, index, y);
        }
        self.events.push((time, index));
        self.event_states.extend_from_within(self.event_states.len() - self.state_len..);
    }

    /// Completes a list that has the first of the events.
    #[inline]
    pub fn copy_new_events<S: State>(&self, list: &mut Vec<Event<S>>) {
        while list.len() < self.events.len() {
            self.copy_event(list);
        }
    }

    #[inline(never)]
    fn copy_event<S: State>(&self, list: &mut Vec<Event<S>>) {
        let (time, index) = self.events[list.len()];
        let y = &self.event_states[list.len() * self.state_len..][..self.state_len];
        list.push(Event { time, index, state: S::from_flat(y) });
    }

    /// Fails once the steps and events stored pass [`MAX_STORED`].
    pub fn check_size(&mut self) -> Result<(), Error> {
        let Self { times, dense, events, .. } = self;
        let steps =
            dense.as_ref().map_or(0, |dense| dense.size() + times.len() * (self.state_len + 1));
        let events = events.len() * (self.state_len + 2);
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
    pub fn finish<S: State>(
        &mut self,
        t: f64,
        y: &[f64],
        stopped: bool,
        stats: Stats,
        labels: Labels,
    ) -> Solution<S> {
        let kept = self.times.len();
        while self.next_due(t).is_some() {
            self.times.push(t);
        }
        let wanted = stopped || matches!(self.saving, Saving::Final | Saving::Nothing);
        if wanted && self.times.last() != Some(&t) {
            self.times.push(t);
        }
        let (mut states, mut events) = (Vec::with_capacity(self.times.len() + 1), Vec::new());
        for _ in kept..=self.times.len() {
            S::push_flat(&y[..self.state_len], &mut states);
        }
        if kept > 0 {
            self.move_states(kept, &mut states);
        }
        self.copy_new_events(&mut events);
        let arrivals = if self.arrivals.is_empty() { Vec::new() } else { self.copy_arrivals() };
        let Self { start_time, times, dense, sparse, .. } = self;
        Solution {
            start_time: *start_time,
            final_time: t,
            times: std::mem::take(times),
            states,
            dense: dense.take().or_else(|| sparse.take().map(|sparse| sparse.0)),
            events,
            arrivals,
            stats,
            labels,
            sensitivities: None,
            outputs: None,
        }
    }

    #[inline(never)]
    fn copy_arrivals<S: State>(&self) -> Vec<(f64, S)> {
        let each = self.arrivals.chunks_exact(1 + self.state_len);
        each.map(|arrival| (arrival[0], S::from_flat(&arrival[1..]))).collect()
    }

    /// Puts the `count` states before those of `list`. They go from the last to the first, so that
    /// their room can be given back on the way and no large output is held twice.
    #[inline(never)]
    fn move_states<S: State>(&mut self, count: usize, list: &mut Vec<S>) {
        /// Numbers that are worth a call of the allocator: 8 MiB.
        const RELEASED: usize = 1 << 20;
        for first in (0..count).rev().map(|k| k * self.state_len) {
            S::push_flat(&self.states[first..], list);
            self.states.truncate(first);
            if self.states.capacity() - first > RELEASED.max(first / 8) {
                self.states.shrink_to_fit();
            }
        }
        list.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Interpolant;

    #[test]
    fn unknowns_beyond_the_state_stay_out_of_the_solution() {
        let (mut recorder, mut step) =
            (Recorder::new(Saving::Steps, 1.0, 0.0, 2), Interpolant::default());
        let (from, slope, to) = ([1.0, 2.0, 9.0], [2.0, 4.0, -2.0], [3.0, 6.0, 7.0]);
        recorder.begin(&from, &slope);
        step.begin(0.0, 1.0, &[0.0], 3).copy_from_slice(&[from, slope].concat());
        recorder.step((0.0, &from), (1.0, &to), step.view());
        recorder.event(1.0, 0, &to);
        let solution =
            recorder.finish::<[f64; 2]>(1.0, &to, false, Stats::default(), Labels::Unnamed);
        assert_eq!(solution.states(), [[1.0, 2.0], [3.0, 6.0]]);
        assert_eq!(
            (solution.at(0.5).unwrap(), solution.events()[0].state),
            ([2.0, 4.0], [3.0, 6.0])
        );
        assert_eq!([0.0, 0.5].map(|t| solution.slope_at(t).unwrap()), [[2.0, 4.0]; 2]);
    }

    #[test]
    fn stored_steps_end_at_the_limit_with_advice() {
        // A step stores eight coefficients and a state, so 14 of this size fit and 15 do not.
        let y = vec![0.0; 1 << 20];
        let (mut recorder, mut step) =
            (Recorder::new(Saving::Steps, 1.0, 0.0, y.len()), Interpolant::default());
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
