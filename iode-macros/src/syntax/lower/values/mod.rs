//! Operations on values. They are given values, and look into no expression.

mod arithmetic;
mod carried;
mod constants;
mod convert;
pub mod dispatch;
pub mod element;
mod expected;
pub mod fields;
pub mod fixed_point;
mod foreign;
mod guesses;
mod index;
mod items;
pub mod iterator;
mod join;
pub mod matrix;
mod memory;
mod merge;
pub mod outside;
mod passing;
mod pieces;
pub mod rounds;
pub mod scope;
pub mod types;
mod view;
