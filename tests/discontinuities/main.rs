//! Poles, edges of domains, pulses, switches and events, with nothing declared.

#[path = "../common/mod.rs"]
mod common;

mod boundaries;
mod events;
mod poles;
mod pulses;
mod switches;
mod tables;
