//! Models as people write them, drawn from a seed with random parameters, units and tolerances.
//! Each has an exact solution or an invariant. `tests/real_models.rs` and `benches/generated` run them.

mod diodes;
pub mod draw;
mod implicit;
mod kinetics;
mod mechanisms;
pub mod models;
mod tanks;
