//! The faults that users of other solvers report, each held for every adaptive method.

#[path = "../common/mod.rs"]
mod common;

mod constraints;
mod corners;
mod equations;
mod events;
mod failures;
mod jumps;
mod models;
mod non_negative;
mod random_equations;
mod random_settings;
mod resets;
mod singular;
mod spans;
mod starts;
mod stepper;
