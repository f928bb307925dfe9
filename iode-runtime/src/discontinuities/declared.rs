//! What the user declares on a problem, beside what the macro finds in its equation.

use super::events::{Action, Trigger};
use super::schedule::TimedReset;
use crate::error::Error;
use crate::settings::{Settings, check_times, snap_to_span};

#[derive(Default)]
pub struct Declared<'a> {
    pub triggers: Vec<Trigger<'a>>,
    pub timed_resets: Vec<TimedReset<'a>>,
    /// The components that must not go below zero.
    pub non_negative: Vec<usize>,
}

impl Declared<'_> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.event_count() == 0 && self.non_negative.is_empty()
    }

    #[inline]
    pub fn event_count(&self) -> usize {
        self.triggers.len() + self.timed_resets.len()
    }

    pub fn can_stop(&self) -> bool {
        self.triggers.iter().any(|trigger| matches!(trigger.action, Action::Stop))
    }

    /// Checks it all, drops the times outside the span, and makes breakpoints of the others.
    pub fn prepare(&mut self, settings: &mut Settings) -> Result<(), Error> {
        let (start, end) = (settings.start, settings.end);
        for TimedReset { times, .. } in &mut self.timed_resets {
            check_times("reset_at", times)?;
            times.retain_mut(|t| snap_to_span(*t, start, end).map(|within| *t = within).is_some());
            // A breakpoint at the start would move the first evaluation off a singular point.
            settings.breakpoints.extend(times.iter().filter(|&&t| t != start));
        }
        self.non_negative.sort_unstable();
        self.non_negative.dedup();
        let size = settings.state_len;
        match self.non_negative.last() {
            Some(last) if *last >= size => Err(Error::invalid(
                format!("`non_negative` names component {last}, but the state has {size}"),
                "count the components from 0",
            )),
            Some(_) if settings.fixed_step.is_some() => Err(Error::invalid(
                "`non_negative` shortens a step that undershoots, which `fixed_step` forbids",
                "use `max_step` in its place",
            )),
            _ => Ok(()),
        }
    }
}
