//! A partial evaluator for a function's body.
//!
//! It runs what is known while compiling (integers, loops, calls), builds graph nodes for what
//! depends on `t`, `y` or `z`, and passes everything else through as written. Where loops stay
//! loops, values also stand for long arrays, and using them leaves a `Program` behind.
//!
//! Each layer uses only those before it: `data`, `values`, `operands`, `library`, `walk`, `entry`.
//! Expressions nest, so there is one way back up, which is the trait `Reenter`.

mod data;
mod entry;
mod library;
mod operands;
mod values;
mod walk;

pub use data::{Body, Cause, Refusal, too_large};
pub use entry::{
    Definition, Found, Output, define, layouts_of_fields, lower, lower_events, lower_with_loops,
    owner_of, read_type,
};
