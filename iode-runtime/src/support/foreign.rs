//! Handles for the user's values whose types the macro cannot see.

use nalgebra::{SMatrix, SVector};
use std::marker::PhantomData;
use std::ops::{Bound, Deref, RangeBounds};

/// A value that several pieces of emitted code read. `get` clones it if it can, and else borrows it.
#[derive(Debug)]
pub struct Kept<'a, T>(Borrowed<'a, T>);

/// Where method lookup goes on to if the value is not `Clone`.
#[derive(Debug)]
pub struct Borrowed<'a, T>(&'a T);

impl<'a, T> Kept<'a, T> {
    /// Wraps `value`.
    #[inline(always)]
    pub fn new(value: &'a T) -> Self {
        Self(Borrowed(value))
    }
}

impl<T: Clone> Kept<'_, T> {
    /// A clone of the value.
    #[inline(always)]
    pub fn get(&self) -> T {
        self.0.0.clone()
    }
}

impl<'a, T> Deref for Kept<'a, T> {
    type Target = Borrowed<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'a, T> Borrowed<'a, T> {
    #[inline(always)]
    pub fn get(&self) -> &'a T {
        self.0
    }
}

/// Likewise, but only what is `Copy` is copied, as befits a loop.
#[derive(Debug)]
pub struct Lent<'a, T>(Borrowed<'a, T>);

impl<'a, T> Lent<'a, T> {
    /// Wraps `value`.
    #[inline(always)]
    pub fn new(value: &'a T) -> Self {
        Self(Borrowed(value))
    }
}

impl<T: Copy> Lent<'_, T> {
    /// A copy of the value.
    #[inline(always)]
    pub fn get(&self) -> T {
        *self.0.0
    }
}

impl<'a, T> Deref for Lent<'a, T> {
    type Target = Borrowed<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// What Rust's arithmetic takes beside an `f64`.
#[diagnostic::on_unimplemented(
    message = "the macro takes this for an `f64`, but it is `{Self}`",
    label = "index it, or bind a vector or matrix with its type, as in `let g: Vector3<f64> = GRAVITY;`"
)]
pub trait Number {
    fn get(self) -> f64;
}

#[diagnostic::do_not_recommend]
impl Number for f64 {
    #[inline(always)]
    fn get(self) -> f64 {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<T: Number + Copy> Number for &T {
    #[inline(always)]
    fn get(self) -> f64 {
        T::get(*self)
    }
}

/// The `f64` that `value` is or points to.
#[inline(always)]
pub fn number(value: impl Number) -> f64 {
    value.get()
}

/// A value that was computed inside a branch, read from within that branch.
#[inline(always)]
pub fn present<T>(value: &Option<T>) -> &T {
    value.as_ref().expect("a guarded value is read only under its guard")
}

/// One item of an outside table that is zipped with an array of known length.
#[inline(always)]
#[track_caller]
pub fn nth<I: IntoIterator>(table: I, position: usize) -> I::Item {
    let item = table.into_iter().nth(position);
    item.expect("an outside table in an equation is shorter than what it is zipped with")
}

/// The vector with these components.
#[inline(always)]
pub fn vector<T, const N: usize>(components: [T; N]) -> SVector<T, N> {
    super::matrix([components])
}

/// Tells whether a parameter's type is only another name for numbers, which should have derivatives.
#[derive(Debug)]
pub struct Named<T>(PhantomData<T>);

/// Where the look-up of `IS_NUMBERS` goes on to for any other type.
pub trait Unknown {
    /// No.
    const IS_NUMBERS: bool = false;
}

impl<T> Unknown for Named<T> {}

macro_rules! numbers {
    ($([$($size:ident)*] $ty:ty),*) => {$(
        impl<$(const $size: usize),*> Named<$ty> {
            /// Yes.
            pub const IS_NUMBERS: bool = true;
        }
    )*};
}

numbers!([] f64, [] Vec<f64>, [N] [f64; N], [R C] SMatrix<f64, R, C>);

/// The ends of a range, and whether it has the upper one.
#[inline(always)]
pub fn bounds(range: &impl RangeBounds<f64>) -> (f64, f64, bool) {
    let end = |bound: Bound<&f64>, none| match bound {
        Bound::Included(end) | Bound::Excluded(end) => *end,
        Bound::Unbounded => none,
    };
    let is_closed = !matches!(range.end_bound(), Bound::Excluded(_));
    let low = end(range.start_bound(), f64::NEG_INFINITY);
    let is_open = matches!(range.start_bound(), Bound::Excluded(_));
    (if is_open { low.next_up() } else { low }, end(range.end_bound(), f64::INFINITY), is_closed)
}
