//! Matrices in emitted code.

use nalgebra::{ArrayStorage, Matrix, SMatrix};

/// The matrix with these columns.
#[inline(always)]
pub fn matrix<T, const R: usize, const C: usize>(columns: [[T; R]; C]) -> SMatrix<T, R, C> {
    Matrix::from_data(ArrayStorage(columns))
}

/// An outside value that multiplies a vector of `N` components from the left.
#[diagnostic::on_unimplemented(
    message = "the macro takes this for an `f64` or a square matrix, but it is `{Self}`",
    label = "bind it with its type first, as in `let b: Matrix3x2<f64> = B;`"
)]
pub trait Factor<const N: usize> {
    /// Whether it is a matrix and not a number.
    const IS_MATRIX: bool;
    /// The entry at this position, counted down the columns, or else the number.
    fn entry(&self, position: usize) -> f64;
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Factor<N> for f64 {
    const IS_MATRIX: bool = false;
    #[inline(always)]
    fn entry(&self, _: usize) -> f64 {
        *self
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize> Factor<N> for SMatrix<f64, N, N> {
    const IS_MATRIX: bool = true;
    #[inline(always)]
    fn entry(&self, position: usize) -> f64 {
        self.data.0[position / N][position % N]
    }
}

#[diagnostic::do_not_recommend]
impl<const N: usize, T: Factor<N>> Factor<N> for &T {
    const IS_MATRIX: bool = T::IS_MATRIX;
    #[inline(always)]
    fn entry(&self, position: usize) -> f64 {
        T::entry(self, position)
    }
}

/// Whether the factor is a matrix, and its columns. A number fills them all.
#[inline(always)]
pub fn factor<const N: usize, T: Factor<N>>(factor: T) -> (bool, [[f64; N]; N]) {
    let column = |j: usize| std::array::from_fn(|i| factor.entry(j * N + i));
    (T::IS_MATRIX, std::array::from_fn(column))
}
