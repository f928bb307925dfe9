//! Rust's expressions, statements and patterns, each kind in turn.

mod call;
mod control;
mod expression;
mod loops;
mod method;
mod operator;
mod pattern;
pub mod shared;
