//! What emitted code calls.

mod elimination;
mod foreign;
mod matrix;
pub(crate) mod point;
mod shared;

pub use foreign::{Kept, Lent, Named, Unknown, nth, number, present, vector};
pub use matrix::{factor, matrix};
pub use point::{Evaluate, Jacobian, Point, Small};
pub use shared::{Home, Key, home, numbers};
