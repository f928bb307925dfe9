//! Where vectors and matrices live.

use super::factors::Lu;
use super::shifted::{HeapShifted, Planned, Shifted};
use super::sparse::{HeapLu, SharedPlan};
use super::{Dense, Scalar};
use std::borrow::{Borrow, BorrowMut};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

/// Where an equation's vectors and matrices live. Code written against this works on slices; on the
/// stack their lengths are constants, so its loops unroll and its bounds checks vanish.
pub trait Storage: Sized + Send + Sync + 'static {
    const ON_HEAP: bool;
    /// One element for each unknown.
    type Array<T: Copy + Send>: DerefMut<Target = [T]> + Clone + Send;
    /// Up to one element for each pair of unknowns.
    type Square<T: Copy + Send>: DerefMut<Target = [T]> + Send;
    /// The linear solver, and what all its factors of the same Jacobians share.
    type Lu<T: Scalar>: Lu<Self, T>;
    type Plan: Default + Send;
    type Shifted: Shifted<Self>;

    /// An array for `n` unknowns.
    fn array<T: Copy + Send>(n: usize, fill: T) -> Self::Array<T>;
    /// Room for at least `len` elements, which is at most the square of the number of unknowns.
    fn square<T: Copy + Send>(len: usize, fill: T) -> Self::Square<T>;
}

/// `N` unknowns, whose vectors are on the stack. `P` tells where their matrices are.
#[derive(Debug)]
pub struct Stack<const N: usize, P = Inline>(PhantomData<P>);

/// Any number of unknowns, on the heap.
#[derive(Debug)]
pub struct Heap;

impl<const N: usize, P: Place> Storage for Stack<N, P> {
    const ON_HEAP: bool = false;
    type Array<T: Copy + Send> = Row<T, N>;
    type Square<T: Copy + Send> = Square<T, N, P>;
    type Lu<T: Scalar> = Dense<Self, T>;
    type Plan = ();
    type Shifted = Planned<N, P>;

    #[inline(always)]
    fn array<T: Copy + Send>(_: usize, fill: T) -> Self::Array<T> {
        Row([fill; N])
    }
    #[inline(always)]
    fn square<T: Copy + Send>(_: usize, fill: T) -> Self::Square<T> {
        Square(P::hold(|| [[fill; N]; N]))
    }
}

impl Storage for Heap {
    const ON_HEAP: bool = true;
    type Array<T: Copy + Send> = Vec<T>;
    type Square<T: Copy + Send> = Vec<T>;
    type Lu<T: Scalar> = HeapLu<T>;
    type Plan = SharedPlan;
    type Shifted = HeapShifted;

    fn array<T: Copy + Send>(n: usize, fill: T) -> Vec<T> {
        vec![fill; n]
    }
    fn square<T: Copy + Send>(len: usize, fill: T) -> Vec<T> {
        vec![fill; len]
    }
}

/// Where a value that grows as the square of the size is kept.
pub trait Place: Send + Sync + 'static {
    type Holder<A: Send>: BorrowMut<A> + Send;
    fn hold<A: Send>(make: impl FnOnce() -> A) -> Self::Holder<A>;
}

/// Within its owner, so that a small solve allocates nothing.
#[derive(Debug)]
pub struct Inline;

/// Behind a pointer, since an unoptimised build copies its owner into every frame on the way.
#[derive(Debug)]
pub struct Boxed;

impl Place for Inline {
    type Holder<A: Send> = A;

    #[inline(always)]
    fn hold<A: Send>(make: impl FnOnce() -> A) -> A {
        make()
    }
}

impl Place for Boxed {
    type Holder<A: Send> = Box<A>;

    #[inline(never)]
    fn hold<A: Send>(make: impl FnOnce() -> A) -> Box<A> {
        Box::write(Box::new_uninit(), make())
    }
}

#[derive(Clone)]
pub struct Row<T, const N: usize>([T; N]);

pub struct Square<T: Send, const N: usize, P: Place>(P::Holder<[[T; N]; N]>);

impl<T, const N: usize> Deref for Row<T, N> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, const N: usize> DerefMut for Row<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Send, const N: usize, P: Place> Deref for Square<T, N, P> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.borrow().as_flattened()
    }
}

impl<T: Send, const N: usize, P: Place> DerefMut for Square<T, N, P> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.borrow_mut().as_flattened_mut()
    }
}
