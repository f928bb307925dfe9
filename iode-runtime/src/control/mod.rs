//! Decisions that all methods share: the size of the next step, and when an iteration is done.
//!
//! Each is written for `Lanes`, of which `f64` is the case of a single solve.

mod controller;
mod convergence;
mod newton_norm;
mod power;

pub use controller::{Controller, Estimate, first_step};
pub use convergence::{Convergence, HALF_THE_DIGITS, Verdict, attainable, carried_eta, safety};
pub use newton_norm::NewtonNorm;
pub use power::{exp2, greater, lesser, log2, power};
