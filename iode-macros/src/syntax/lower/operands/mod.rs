//! Reads operands: as values of some kind, as types, or as places to assign to.

mod access;
mod annotation;
mod outputs;
mod overloaded;
mod place;
mod range;
pub mod values;
