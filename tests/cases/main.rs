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
mod random_equations;
mod random_settings;
mod singular;
mod spans;
mod starts;
mod stepper;
