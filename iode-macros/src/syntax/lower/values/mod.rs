//! Operations on values. They are given values, and look into no expression.

mod arithmetic;
mod carried;
mod constants;
mod convert;
pub mod element;
mod expected;
pub mod fields;
mod foreign;
mod index;
pub mod iterator;
mod join;
pub mod matrix;
mod memory;
mod merge;
pub mod rounds;
pub mod scope;
mod view;
