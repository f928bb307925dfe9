//! Rust's expressions, statements and patterns, each kind in turn.

mod call;
mod control;
mod enums;
mod expression;
mod function;
mod generic;
mod iteration;
mod loops;
mod method;
mod named;
mod operator;
mod pattern;
mod standard;
mod structs;
mod sugar;
pub mod supplied;
mod when;
