//! How much is unrolled.

/// The most rounds that one loop is unrolled to.
pub const MAX_ROUNDS: usize = 10_000;

/// The most items of an array or a range that is still unrolled.
pub const SHORT: usize = 8;

/// The most expressions that are evaluated for one body.
pub const MAX_STEPS: usize = 400_000;
