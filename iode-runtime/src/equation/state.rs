//! The types that users hold states in, and their flat form.

use crate::numeric::leading;

use nalgebra::DVector;
use std::fmt::Debug;

/// A state: `f64`, a `Vec`, an array, a marked struct, nalgebra's vectors and fixed-size matrices,
/// `Complex`, `Point` or `Quaternion`, or a pair of one of them.
pub trait State: Flat + Clone + Debug + Send + Sync + 'static {}

impl<S: Flat + Clone + Debug + Send + Sync + 'static> State for S {}

/// A state as a run of numbers. Users cannot name this trait, which seals [`State`].
pub trait Flat: Sized {
    fn flat_len(&self) -> usize;
    fn write_flat(&self, out: &mut [f64]);
    fn from_flat(values: &[f64]) -> Self;
    /// One of the numbers.
    fn component(&self, position: usize) -> f64;
    /// Whether a state of this type can have so many numbers.
    fn can_hold(len: usize) -> bool;

    /// `*self = from_flat(values)`, without an allocation or a large value on the stack.
    fn read_flat(&mut self, values: &[f64]) {
        *self = Self::from_flat(values);
    }

    /// `list.push(from_flat(values))`, with as little on the stack as can be.
    fn push_flat(values: &[f64], list: &mut Vec<Self>) {
        list.push(Self::from_flat(values));
    }

    /// The lengths of `y` and `dy`, or twice that of `y`.
    fn lengths(&self) -> [usize; 2] {
        [self.flat_len(); 2]
    }
}

impl Flat for f64 {
    fn flat_len(&self) -> usize {
        1
    }
    fn component(&self, _: usize) -> f64 {
        *self
    }
    fn can_hold(len: usize) -> bool {
        len == 1
    }
    fn write_flat(&self, out: &mut [f64]) {
        out[0] = *self;
    }
    fn from_flat(values: &[f64]) -> Self {
        values[0]
    }
}

impl<const N: usize> Flat for [f64; N] {
    fn flat_len(&self) -> usize {
        N
    }
    fn component(&self, position: usize) -> f64 {
        self[position]
    }
    fn can_hold(len: usize) -> bool {
        len == N && N > 0
    }
    fn write_flat(&self, out: &mut [f64]) {
        out.copy_from_slice(self);
    }
    fn from_flat(values: &[f64]) -> Self {
        *leading(values)
    }
    fn read_flat(&mut self, values: &[f64]) {
        self.copy_from_slice(values);
    }
    fn push_flat(values: &[f64], list: &mut Vec<Self>) {
        list.extend_from_slice(std::slice::from_ref(leading(values)));
    }
}

impl Flat for Vec<f64> {
    fn flat_len(&self) -> usize {
        self.len()
    }
    fn component(&self, position: usize) -> f64 {
        self[position]
    }
    fn can_hold(len: usize) -> bool {
        len > 0
    }
    fn write_flat(&self, out: &mut [f64]) {
        out.copy_from_slice(self);
    }
    fn from_flat(values: &[f64]) -> Self {
        values.to_vec()
    }
    fn read_flat(&mut self, values: &[f64]) {
        values.clone_into(self);
    }
}

impl Flat for DVector<f64> {
    fn flat_len(&self) -> usize {
        self.len()
    }
    fn component(&self, position: usize) -> f64 {
        self[position]
    }
    fn can_hold(len: usize) -> bool {
        len > 0
    }
    fn write_flat(&self, out: &mut [f64]) {
        out.copy_from_slice(self.as_slice());
    }
    fn from_flat(values: &[f64]) -> Self {
        Self::from_column_slice(values)
    }
}

impl<S: Flat> Flat for (S, S) {
    fn flat_len(&self) -> usize {
        self.0.flat_len() + self.1.flat_len()
    }
    fn component(&self, position: usize) -> f64 {
        match position.checked_sub(self.0.flat_len()) {
            None => self.0.component(position),
            Some(position) => self.1.component(position),
        }
    }
    fn can_hold(len: usize) -> bool {
        len.is_multiple_of(2) && S::can_hold(len / 2)
    }
    fn write_flat(&self, out: &mut [f64]) {
        let (y, dy) = out.split_at_mut(self.0.flat_len());
        self.0.write_flat(y);
        self.1.write_flat(dy);
    }
    fn from_flat(values: &[f64]) -> Self {
        let (y, dy) = values.split_at(values.len() / 2);
        (S::from_flat(y), S::from_flat(dy))
    }
    fn read_flat(&mut self, values: &[f64]) {
        let (y, dy) = values.split_at(values.len() / 2);
        self.0.read_flat(y);
        self.1.read_flat(dy);
    }
    fn lengths(&self) -> [usize; 2] {
        [self.0.flat_len(), self.1.flat_len()]
    }
}

/// The numbers in a state.
pub fn flatten(state: &impl Flat) -> Vec<f64> {
    let mut values = vec![0.0; state.flat_len()];
    state.write_flat(&mut values);
    values
}

/// Room to show a flat state to a user's function, again and again.
#[derive(Clone)]
pub struct StateBuffer<S>(Vec<S>);

impl<S: Flat> StateBuffer<S> {
    /// Whether making one anew costs next to nothing.
    const IS_CHEAP: bool = size_of::<S>() <= 1024 && !std::mem::needs_drop::<S>();

    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Calls `function` with the state that `values` holds.
    #[inline]
    pub fn show<T>(&mut self, values: &[f64], function: impl FnOnce(&S) -> T) -> T {
        if Self::IS_CHEAP { Self::show_anew(values, function) } else { function(self.kept(values)) }
    }

    /// A function of its own, so that an unoptimised `show` has no state in its frame.
    #[inline]
    fn show_anew<T>(values: &[f64], function: impl FnOnce(&S) -> T) -> T {
        function(&S::from_flat(values))
    }

    /// The state that `values` holds, to be changed.
    pub fn kept(&mut self, values: &[f64]) -> &mut S {
        match self.0.first_mut() {
            Some(state) => state.read_flat(values),
            None => S::push_flat(values, &mut self.0),
        }
        &mut self.0[0]
    }
}
