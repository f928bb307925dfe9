//! Jumps in the equation.
//!
//! Each switch is held at one value, its mode, so that a method only ever sees a smooth equation.
//! The driver stops where a switch wants another value, changes the mode and starts afresh.

mod blur;
mod corners;
mod events;
mod pulses;
mod timed;
mod watched;

pub use corners::Corners;
pub use events::{Action, Crossing, Events, Trigger};
pub use timed::Timetable;
pub use watched::Watch;

/// Whether a switch wants to leave its mode. NaN, from a branch that is not taken, wants nothing.
fn differs(value: f64, mode: f64) -> bool {
    value != mode && !value.is_nan()
}
