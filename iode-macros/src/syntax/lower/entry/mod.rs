//! Reads whole functions.

mod arguments;
mod definition;
mod equation;

pub use definition::{Definition, define};
pub use equation::{lower, lower_with_loops};
