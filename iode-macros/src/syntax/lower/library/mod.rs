//! The functions and methods of the standard library, of nalgebra and of iode.

mod adapters;
pub mod lazy;
mod long;
mod matrix;
mod mutation;
mod option;
mod real;
mod reshape;
mod search;
mod sequence;
mod signal;
mod vector;
