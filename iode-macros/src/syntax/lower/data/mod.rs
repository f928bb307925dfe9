//! What the evaluator works with. Nothing here evaluates.

mod body;
mod integer;
mod limits;
mod machine;
mod outcome;
mod place;
mod table;

pub use body::*;
pub use integer::*;
pub use limits::*;
pub use machine::*;
pub use outcome::*;
pub use place::*;
pub use table::hash;
