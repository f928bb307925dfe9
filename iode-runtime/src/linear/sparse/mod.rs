//! Factors on the heap: dense, banded or general sparse, as the size and the pattern suggest.
//!
//! Sums over many unknowns border the matrix with a row and a column each, which keeps it sparse.
//! Eliminating them, with zeros on the right, gives the matrix that they would have filled.

mod band;
mod front;
mod frontal;
pub(super) mod graph;
pub(super) mod matching;
pub(super) mod minimum_degree;
mod plan;
#[cfg(test)]
pub(super) mod tests;
mod tree;

use super::factors::Lu;
use super::{ComplexLanes, Dense, Heap, Jacobians, Scalar, Terms};
use crate::error::Error;
use crate::structure::Structure;
use band::Band;
use frontal::Frontal;
use plan::Plan;
use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

/// The analysis of the whole pattern, made by whichever factors need it first.
#[derive(Default)]
pub struct SharedPlan(OnceLock<Arc<Plan>>);

/// Nothing is analysed or allocated before the first use.
pub struct HeapLu<T: Scalar> {
    terms: Terms,
    state: Option<(Arc<Plan>, Kernel<T>)>,
    scratch: RefCell<Vec<T>>,
    /// The right-hand side with the border's part, if there is one.
    bordered: RefCell<Vec<T>>,
    cost: f64,
    /// For a part of the Jacobians, which is often constant: the (source, value) of its entries,
    /// and the weights with which they were last factored with success.
    values: Vec<(usize, f64)>,
    weights: Option<(T, T)>,
}

enum Kernel<T: Scalar> {
    Dense(Dense<Heap, T>),
    Band(Band<T>),
    Frontal(Box<Frontal<T>>),
    Singular,
}

/// `a F_y + b F_z`, by the sources of its entries.
struct Combination<'a, T> {
    structure: &'a Structure,
    f_y: &'a [f64],
    f_z: &'a [f64],
    a: T,
    b: T,
}

impl<T: Scalar> Combination<'_, T> {
    #[inline(always)]
    fn position(&self, source: usize) -> (usize, usize) {
        let Structure { f_y_pattern, border_pattern, f_z_pattern, .. } = self.structure;
        match source.checked_sub(self.f_y.len()) {
            None if source < f_y_pattern.len() => f_y_pattern[source],
            None => border_pattern[source - f_y_pattern.len()],
            Some(source) => f_z_pattern[source],
        }
    }

    #[inline(always)]
    fn value(&self, source: usize, scale: f64) -> T {
        match source.checked_sub(self.f_y.len()) {
            None => T::ZERO.plus_scaled(self.a, scale * self.f_y[source]),
            Some(source) => T::ZERO.plus_scaled(self.b, scale * self.f_z[source]),
        }
    }
}

fn plan_for(structure: &Structure, terms: Terms, jacobians: &Jacobians<Heap>) -> Arc<Plan> {
    let analyse = || Arc::new(Plan::new(structure, terms, jacobians));
    if terms == Terms::All { jacobians.plan.0.get_or_init(analyse).clone() } else { analyse() }
}

/// Factors that do not fit in memory fail as singular ones do. This tells the two apart, and is asked
/// before a start's eliminations, which take as much as Radau's widest factors.
pub fn afford_factors(
    structure: &Structure,
    jacobians: impl FnOnce() -> Jacobians<Heap>,
) -> Result<(), Error> {
    /// Even full factors of this size take less than 1 GiB.
    const SURELY_FIT: usize = 2000;
    let n = Terms::All.size(structure);
    if n <= SURELY_FIT {
        return Ok(());
    }
    Plan::new(structure, Terms::All, &jacobians()).afford(n, size_of::<ComplexLanes<4>>())
}

fn unread_values(structure: &Structure, terms: Terms) -> Vec<(usize, f64)> {
    plan::entries(structure, terms).map(|(source, ..)| (source, f64::NAN)).collect()
}

/// Brings `values` up to date, and tells whether they already were.
fn refresh(values: &mut [(usize, f64)], jacobians: &Jacobians<Heap>) -> bool {
    let (f_y, f_z) = (&jacobians.f_y, &jacobians.f_z);
    values.iter_mut().fold(true, |same, (source, old)| {
        let new = if *source < f_y.len() { f_y[*source] } else { f_z[*source - f_y.len()] };
        same & (std::mem::replace(old, new) == new)
    })
}

impl<T: Scalar> Lu<Heap, T> for HeapLu<T> {
    fn new(_: &Structure, terms: Terms) -> Self {
        let (scratch, bordered, values) = Default::default();
        Self { terms, state: None, scratch, bordered, cost: 1.0, values, weights: None }
    }

    fn reserve(&mut self, structure: &Structure, jacobians: &Jacobians<Heap>) {
        if self.state.is_some() {
            return;
        }
        let (n, plan) = (self.terms.size(structure), plan_for(structure, self.terms, jacobians));
        let (kernel, scratch) = match &*plan {
            _ if plan.afford(n, size_of::<T>()).is_err() => (Kernel::Singular, 0),
            Plan::Dense => (Kernel::Dense(Dense::new(n)), 0),
            Plan::Band(layout) => (Kernel::Band(Band::new(layout)), layout.scratch()),
            Plan::Frontal(tree) => (Kernel::Frontal(Box::new(Frontal::new(tree))), 2 * n),
            Plan::Singular | Plan::TooLarge(_) => (Kernel::Singular, 0),
        };
        if self.terms != Terms::All {
            self.values = unread_values(structure, self.terms);
        }
        self.scratch.get_mut().resize(scratch, T::ZERO);
        if n > structure.variables.len() {
            self.bordered.get_mut().resize(n, T::ZERO);
        }
        self.cost = plan.cost(n);
        self.state = Some((plan, kernel));
    }

    fn factor(&mut self, structure: &Structure, jacobians: &Jacobians<Heap>, a: T, b: T) -> bool {
        self.reserve(structure, jacobians);
        let equal = |new: T, old: T| new.plus_scaled(old, -1.0).is_zero();
        if self.terms != Terms::All
            && refresh(&mut self.values, jacobians)
            && self.weights.is_some_and(|old| equal(a, old.0) && equal(b, old.1))
        {
            return true;
        }
        let matrix = Combination { structure, f_y: &jacobians.f_y, f_z: &jacobians.f_z, a, b };
        let regular = match self.state.as_mut().map(|(plan, kernel)| (&**plan, kernel)) {
            Some((_, Kernel::Dense(dense))) => dense.factor(structure, jacobians, a, b),
            Some((Plan::Band(layout), Kernel::Band(band))) => band.factor(layout, &matrix),
            Some((Plan::Frontal(tree), Kernel::Frontal(frontal))) => frontal.factor(tree, &matrix),
            _ => false,
        };
        self.weights = regular.then_some((a, b));
        regular
    }

    fn solve(&self, x: &mut [T]) {
        let bordered = &mut self.bordered.borrow_mut()[..];
        if bordered.is_empty() {
            return self.solve_whole(x);
        }
        bordered[..x.len()].copy_from_slice(x);
        bordered[x.len()..].fill(T::ZERO);
        self.solve_whole(bordered);
        x.copy_from_slice(&bordered[..x.len()]);
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn visit_inverse_pivots(&self, visit: impl FnMut(T)) -> bool {
        match self.factored() {
            Some((_, Kernel::Dense(dense))) => dense.visit_inverse_pivots(visit),
            Some((Plan::Band(layout), Kernel::Band(band))) => {
                band.inverse_pivots(layout).for_each(visit);
                band.is_odd(layout)
            }
            Some((_, Kernel::Frontal(frontal))) => {
                frontal.pivots().map(|(.., inverse)| inverse).for_each(visit);
                frontal.is_odd()
            }
            _ => false,
        }
    }
}

impl<T: Scalar> HeapLu<T> {
    fn solve_whole(&self, x: &mut [T]) {
        let scratch = &mut self.scratch.borrow_mut()[..];
        match self.factored() {
            Some((_, Kernel::Dense(dense))) => dense.solve(x),
            Some((Plan::Band(layout), Kernel::Band(band))) => band.solve(layout, x, scratch),
            Some((_, Kernel::Frontal(frontal))) => frontal.solve(x, scratch),
            _ => x.iter_mut().for_each(|x| *x = x.plus_scaled(*x, f64::NAN)),
        }
    }

    /// None unless the last factorisation succeeded.
    fn factored(&self) -> Option<(&Plan, &Kernel<T>)> {
        self.weights.and(self.state.as_ref()).map(|(plan, kernel)| (&**plan, kernel))
    }
}
