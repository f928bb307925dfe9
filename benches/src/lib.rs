//! What the races share: the problems, the peers set up for each, and a [`race`] that compares
//! solvers at equal achieved error. Each binary holds its own equations for iode, so that it
//! compiles no other's.
//!
//! Links to SUNDIALS 6 (Debian: `libsundials-dev`). Debian 12 compiles it without optimisation, so
//! for fair times run the binaries through `report.sh`.

mod adapters;
pub mod equation_cost;
pub mod large;
pub mod markdown;
pub mod models;
mod problems;
mod race;
pub mod sensitivity;

pub use adapters::{
    Hybrid, MAX_STEPS, constrained, cvode_with_events, implicit, large_peers, non_stiff, stiff,
};
pub use models::{Hires, Implicit, Model, Rober};
pub use problems::{NON_STIFF, Problem, peers, problems};
pub use race::{attempt, loosest, race, rtols, time_all, time_each, tune};

/// One whole solve, set-up included: from rtol to y at the end of the span, or `None` on failure.
pub type Solver<'a> = Box<dyn Fn(f64) -> Option<Vec<f64>> + 'a>;
