//! States that are made of others: structs, nested arrays, matrices and nalgebra's numbers.

use super::state::Flat;
use nalgebra::{
    ArrayStorage, Complex, Matrix, Point, Quaternion, Rotation, SMatrix, SVector, Unit,
};

/// A value that is a fixed run of numbers.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a state",
    label = "write `f64`, a marked struct, or an array, vector or matrix"
)]
pub trait Fixed {
    /// How many numbers it has.
    const LEN: usize;

    /// `out` has that length.
    fn write(&self, out: &mut [f64]);

    /// `values` has that length.
    fn read(values: &[f64]) -> Self;

    /// One of the numbers.
    fn number(&self, position: usize) -> f64 {
        let mut values = vec![0.0; Self::LEN];
        self.write(&mut values);
        values[position]
    }
}

/// A type that is a state by way of [`Fixed`]. The others have faster ways of their own.
pub trait Compound {}

/// Writes the value at the front, and moves on past it.
#[inline]
pub fn write_next<T: Fixed>(value: &T, out: &mut &mut [f64]) {
    let (own, rest) = std::mem::take(out).split_at_mut(T::LEN);
    value.write(own);
    *out = rest;
}

/// Reads the value at the front, and moves on past it.
#[inline]
pub fn read_next<T: Fixed>(values: &mut &[f64]) -> T {
    let own;
    (own, *values) = values.split_at(T::LEN);
    T::read(own)
}

impl Fixed for f64 {
    const LEN: usize = 1;

    #[inline]
    fn write(&self, out: &mut [f64]) {
        out[0] = *self;
    }

    #[inline]
    fn read(values: &[f64]) -> Self {
        values[0]
    }
}

impl<T: Fixed, const N: usize> Fixed for [T; N] {
    const LEN: usize = N * T::LEN;

    #[inline]
    fn write(&self, mut out: &mut [f64]) {
        self.iter().for_each(|item| write_next(item, &mut out));
    }

    #[inline]
    fn read(mut values: &[f64]) -> Self {
        std::array::from_fn(|_| read_next(&mut values))
    }

    fn number(&self, position: usize) -> f64 {
        self[position / T::LEN].number(position % T::LEN)
    }
}

impl<const R: usize, const C: usize> Fixed for SMatrix<f64, R, C> {
    const LEN: usize = R * C;

    #[inline]
    fn write(&self, out: &mut [f64]) {
        out.copy_from_slice(self.as_slice());
    }

    #[inline]
    fn read(values: &[f64]) -> Self {
        let mut columns = [[0.0; R]; C];
        columns.as_flattened_mut().copy_from_slice(values);
        Matrix::from_data(ArrayStorage(columns))
    }

    fn number(&self, position: usize) -> f64 {
        self[position]
    }
}

impl Fixed for Complex<f64> {
    const LEN: usize = 2;

    #[inline]
    fn write(&self, out: &mut [f64]) {
        [self.re, self.im].write(out);
    }

    #[inline]
    fn read(values: &[f64]) -> Self {
        Self::new(values[0], values[1])
    }
}

impl<const R: usize, const C: usize> Fixed for SMatrix<Complex<f64>, R, C> {
    const LEN: usize = 2 * R * C;

    #[inline]
    fn write(&self, out: &mut [f64]) {
        self.data.0.write(out);
    }

    #[inline]
    fn read(values: &[f64]) -> Self {
        Matrix::from_data(ArrayStorage(Fixed::read(values)))
    }
}

macro_rules! wrappers {
    ($([$($generics:tt)*] $ty:ty: $inner:ty, |$this:ident| $get:expr, $make:expr;)*) => {$(
        impl<$($generics)*> Fixed for $ty {
            const LEN: usize = <$inner>::LEN;

            #[inline]
            fn write(&self, out: &mut [f64]) {
                let $this = self;
                $get.write(out);
            }

            #[inline]
            fn read(values: &[f64]) -> Self {
                $make(<$inner>::read(values))
            }
        }

        impl<$($generics)*> Compound for $ty {}
    )*};
}

// A slope has the state's type, so a unit or a rotation is not held to being one.
wrappers! {
    [] Quaternion<f64>: SVector<f64, 4>, |it| it.coords, Self::from;
    [const D: usize] Point<f64, D>: SVector<f64, D>, |it| it.coords, Self::from;
    [const D: usize] Rotation<f64, D>: SMatrix<f64, D, D>, |it| it.matrix(), Self::from_matrix_unchecked;
    [T: Fixed] Unit<T>: T, |it| it.as_ref(), Self::new_unchecked;
}

impl<T, const R: usize, const C: usize> Compound for SMatrix<T, R, C> {}
impl Compound for Complex<f64> {}
impl<T: Compound, const N: usize> Compound for [T; N] {}
impl<const N: usize, const M: usize> Compound for [[f64; M]; N] {}

macro_rules! lists {
    ($([$($generics:tt)*] $item:ty),*) => {$(
        impl<$($generics)*> Flat for Vec<$item> {
            fn flat_len(&self) -> usize {
                self.len() * <$item>::LEN
            }

            fn component(&self, position: usize) -> f64 {
                self[position / <$item>::LEN].number(position % <$item>::LEN)
            }

            fn can_hold(len: usize) -> bool {
                len > 0 && len.is_multiple_of(<$item>::LEN)
            }

            fn write_flat(&self, mut out: &mut [f64]) {
                self.iter().for_each(|item| write_next(item, &mut out));
            }

            fn from_flat(values: &[f64]) -> Self {
                values.chunks_exact(<$item>::LEN).map(Fixed::read).collect()
            }
        }
    )*};
}

lists!([T: Compound + Fixed] T, [const N: usize] [f64; N]);

impl<S: Compound + Fixed> Flat for S {
    fn flat_len(&self) -> usize {
        S::LEN
    }

    fn component(&self, position: usize) -> f64 {
        self.number(position)
    }

    fn can_hold(len: usize) -> bool {
        len == S::LEN && len > 0
    }

    #[inline]
    fn write_flat(&self, out: &mut [f64]) {
        self.write(&mut out[..S::LEN]);
    }

    #[inline]
    fn from_flat(values: &[f64]) -> Self {
        S::read(&values[..S::LEN])
    }
}
