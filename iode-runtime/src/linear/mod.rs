//! Storage and linear algebra.

mod dense;
mod elimination;
mod factors;
mod power_method;
mod scalar;
mod shifted;
mod sparse;
mod spectrum;
mod storage;

pub use dense::Dense;
pub use elimination::{Elimination, SparseRows};
pub use factors::{Factors, Jacobians, Terms};
pub use power_method::dominant_mode;
pub use scalar::{ComplexLanes, Scalar, combine, keep_finite};
pub(crate) use shifted::each_bit;
pub use shifted::{ABSENT, GROWTH_SQUARED, HeapShifted, KnownPattern, Pivots, Shifted};
pub use sparse::afford_factors;
pub use spectrum::eigenvalues;
pub use storage::{Boxed, Heap, Place, Stack, Storage};
