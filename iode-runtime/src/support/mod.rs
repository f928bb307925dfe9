//! What emitted code calls.

mod elimination;
mod foreign;
mod matrix;
pub(crate) mod point;
mod shared;

pub use crate::equation::{
    Compound, Fixed, Parts, Walk, find_address, flatten, read_next, write_next,
};
pub use foreign::{Kept, Lent, Named, Unknown, bounds, nth, number, present, vector};
pub use matrix::{factor, matrix};
pub use point::{Evaluate, Jacobian, Point, Small};
pub use shared::{
    Home, Key, Marked, Missing, Reflect, StandIn, home, is_home, is_marked_function, is_nalgebras,
    is_unhidden, marked, numbers,
};
