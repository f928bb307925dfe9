//! Reads whole functions.

mod arguments;
mod definition;
mod equation;
mod events;
mod stretches;

pub use arguments::read_type;
pub use definition::{Definition, define, layouts_of_fields, owner_of};
pub use equation::{lower, lower_with_loops};
pub use events::lower_events;
pub use stretches::{Found, Output};
