//! Events in the model. Every value is a closed form.

mod forms;
mod gradients;
mod rules;
mod schedules;
mod thresholds;

use iode::Event;

/// The time and the number of each event.
fn firings<S>(events: &[Event<S>]) -> Vec<(f64, usize)> {
    events.iter().map(|event| (event.time, event.index)).collect()
}
