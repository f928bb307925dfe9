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

use crate::equation::{Form, Names, Structure};
use std::borrow::Cow::Borrowed;

/// The structure of the stub that stands in for an equation with a compile error.
pub const UNKNOWN_STRUCTURE: Structure = Structure {
    form: Form::Residual,
    second_order: false,
    autonomous: false,
    linear_in_z: false,
    constant_f_z: false,
    constant_jacobians: false,
    approximate_f_y: false,
    outputs: &[],
    outputs_read_slope: false,
    f_y_pattern: Borrowed(&[]),
    border_pattern: Borrowed(&[]),
    f_z_pattern: Borrowed(&[]),
    time: "t",
    variables: Names::Listed(&["y"]),
    equations: Names::Listed(&["equation 1"]),
    equation_offsets: Borrowed(&[0]),
    variable_offsets: Borrowed(&[1]),
    variable_indices: Borrowed(&[1]),
    beyond_index_three: None,
    switches: Borrowed(&[]),
};
