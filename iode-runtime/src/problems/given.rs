//! States as the user gave them, in the solver's storage, so that a large one is off the stack.

use crate::equation::Flat;
use crate::error::Error;
use crate::linear::Storage;

pub struct Given<St: Storage> {
    pub values: St::Array<f64>,
    /// As `Flat::lengths` gives them.
    pub lengths: [usize; 2],
}

impl<St: Storage> Given<St> {
    #[inline]
    pub fn new(state: &impl Flat) -> Self {
        let mut values = St::array(state.flat_len(), 0.0);
        state.write_flat(&mut values[..state.flat_len()]);
        Self { values, lengths: state.lengths() }
    }
}

/// Checks that both `lengths` are `size`, that of `y`.
#[inline]
pub fn check_lengths(what: &str, lengths: [usize; 2], size: usize) -> Result<(), Error> {
    match lengths.into_iter().find(|&length| length != size) {
        Some(length) => Err(misfit(what, length, size)),
        None => Ok(()),
    }
}

#[cold]
fn misfit(what: &str, length: usize, size: usize) -> Error {
    let detail = format!("{what} has the length {length}, but the state has {size}");
    Error::invalid(detail, "give one number for each component")
}
