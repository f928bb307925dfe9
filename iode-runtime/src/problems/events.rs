//! What a problem declares beside its equation: events as closures, and components that stay non-negative.

use super::given::check_lengths;
use super::{Ivp, Observer};
use crate::discontinuities::{Action, Crossing, Reset, TimedReset, Trigger};
use crate::equation::{Equation, Flat, StateBuffer};
use crate::settings::collect_times;
use std::borrow::Borrow;

impl<'a, E: Equation, O: Observer<E::State>> Ivp<'a, E, O> {
    /// Records an [`Event`](crate::Event) wherever `function` crosses zero. A zero at the start
    /// does not count; one at the end does.
    pub fn mark_when(
        self,
        crossing: Crossing,
        function: impl FnMut(f64, &E::State) -> f64 + Send + 'a,
    ) -> Self {
        self.when(crossing, function, Action::Mark)
    }

    /// Ends the solve, with success, where `function` first crosses zero.
    pub fn stop_when(
        self,
        crossing: Crossing,
        function: impl FnMut(f64, &E::State) -> f64 + Send + 'a,
    ) -> Self {
        self.when(crossing, function, Action::Stop)
    }

    /// Lets `reset` change the state wherever `function` crosses zero. The algebraic variables and
    /// the slope are then solved for again.
    pub fn reset_when(
        self,
        crossing: Crossing,
        function: impl FnMut(f64, &E::State) -> f64 + Send + 'a,
        reset: impl FnMut(f64, &mut E::State) + Send + 'a,
    ) -> Self {
        let reset = self.flat_reset(reset);
        self.when(crossing, function, Action::Reset(reset))
    }

    /// Lets `reset` change the state at each of these times, the start and the end included, and
    /// records an [`Event`](crate::Event) there. They may come in any order; those outside the span
    /// are ignored, and one that is given twice fires twice.
    pub fn reset_at(
        mut self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        reset: impl FnMut(f64, &mut E::State) + Send + 'a,
    ) -> Self {
        let (number, reset) = (self.declared.event_count(), self.flat_reset(reset));
        self.declared.timed_resets.push(TimedReset { number, times: collect_times(times), reset });
        self
    }

    /// Keeps these components from going below zero, in the steps and between them. They count from
    /// 0, in the order of [`Solution::names`](crate::Solution::names). Conserved totals keep their values to within the
    /// tolerance. An equation that really drives one below zero ends the solve with an error.
    pub fn non_negative(
        mut self,
        components: impl IntoIterator<Item = impl Borrow<usize>>,
    ) -> Self {
        // An endless range is cut off, at a length that shows its fault.
        let most = self.settings.state_len.saturating_mul(2).max(1 << 16);
        let components = components.into_iter().take(most).map(|j| *j.borrow());
        self.declared.non_negative.extend(components);
        self
    }

    fn flat_reset(&self, mut reset: impl FnMut(f64, &mut E::State) + Send + 'a) -> Reset<'a> {
        let (mut buffer, len) = (StateBuffer::new(), self.settings.state_len);
        Box::new(move |t, y: &mut [f64]| {
            let y = &mut y[..len];
            let state: &mut E::State = buffer.kept(y);
            let [size, _] = state.lengths();
            reset(t, state);
            check_lengths("what a reset leaves", state.lengths(), size)
                .map(|()| state.write_flat(y))
        })
    }

    fn when(
        mut self,
        crossing: Crossing,
        mut function: impl FnMut(f64, &E::State) -> f64 + Send + 'a,
        action: Action<'a>,
    ) -> Self {
        let (mut buffer, len) = (StateBuffer::new(), self.settings.state_len);
        let function = Box::new(move |t, y: &[f64]| buffer.show(&y[..len], |y| function(t, y)));
        let number = self.declared.event_count();
        self.declared.triggers.push(Trigger { number, crossing, function, action });
        self
    }
}
