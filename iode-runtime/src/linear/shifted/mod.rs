//! The factors of `F_y + s F_z` for up to four complex shifts `s` at once, as Radau needs them.

mod heap;
mod pivots;
mod planned;
#[cfg(test)]
mod tests;

pub use heap::HeapShifted;
pub(crate) use pivots::each_bit;
pub use pivots::{ABSENT, Pivots};
pub use planned::{GROWTH_SQUARED, Planned};

use super::{Jacobians, Storage};
use crate::numeric::lanes::{Octet, Simd};
use crate::structure::Structure;

/// What is known of a pattern while compiling.
pub trait KnownPattern {
    const PIVOTS: &'static Pivots;
}

/// A [`Octet`] holds the real parts of the four systems, then their imaginary parts.
pub trait Shifted<St: Storage>: Send {
    fn new(structure: &Structure) -> Self;

    /// Factors for the first `count` of `shifts`; the others must repeat one of those. False if a
    /// matrix is singular or not finite.
    #[must_use]
    fn factor<P: KnownPattern, V: Simd>(
        &mut self,
        simd: V,
        structure: &Structure,
        jacobians: &Jacobians<St>,
        shifts: (Octet, usize),
    ) -> bool;

    /// Replaces the right-hand sides `x` with the solutions.
    fn solve<P: KnownPattern, V: Simd>(&mut self, simd: V, x: &mut St::Array<Octet>);
}
