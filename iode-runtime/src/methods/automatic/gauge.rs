//! Measures how fast the fastest mode of an explicit equation is, from its Jacobian.

use crate::equation::{Arguments, Equation};
use crate::linear::{Jacobians, Storage};
use crate::system::{Point, System, Vector, norm};

pub struct Gauge<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    weights: Vector<E>,
    vectors: [Vector<E>; 2],
    /// One number for each sum in the Jacobian's border.
    sums: Vec<f64>,
}

/// Multiples of the golden ratio follow no pattern that a mode could be orthogonal to.
#[inline(always)]
fn scattered(position: usize) -> f64 {
    f64::from((position as u32 + 1).wrapping_mul(0x9e37_79b9) as i32) * 1e-9
}

impl<E: Equation> Gauge<E> {
    #[inline]
    pub fn new(system: &System<E>) -> Self {
        let vectors = [system.vector(), system.vector()];
        let (structure, weights) = (system.structure(), system.vector());
        let sums = vec![0.0; structure.sums()];
        Self { jacobians: Jacobians::new(structure), weights, vectors, sums }
    }

    /// The greatest rate at which a variable damps itself as time runs in this `direction`.
    #[inline]
    pub fn damping(&mut self, system: &mut System<E>, at: &Point<E>, direction: f64) -> f64 {
        system.varying_jacobians(at.t, &at.y, &at.z, &mut self.jacobians);
        let diagonal = self.jacobians.y_entries(system.structure()).filter(|(i, j, _)| i == j);
        diagonal.fold(0.0, |most, (.., value)| (-direction * value).max(most))
    }

    /// About `|h|` times the spectral radius, by the power method; infinite if that overflows.
    /// It takes two products at a time, under which a pair of imaginary eigenvalues is one real one.
    #[inline(never)]
    pub fn reach(&mut self, system: &mut System<E>, t: f64, at: &Point<E>, h: f64) -> f64 {
        system.varying_jacobians(t, &at.y, &at.z, &mut self.jacobians);
        system.tolerance.weights(&at.y, &at.y, &mut self.weights);
        let (Self { jacobians, weights, vectors: [x, product], sums }, structure) =
            (self, system.structure());
        for (j, (x, weight)) in x.iter_mut().zip(&**weights).enumerate() {
            *x = scattered(j) / weight;
        }
        let has_sums = E::Storage::ON_HEAP && !sums.is_empty();
        if has_sums {
            // Those numbers all but cancel in a sum, so its mode gets a share of its own.
            sums.iter_mut().enumerate().for_each(|(k, sum)| *sum = scattered(k));
            product.fill(0.0);
            jacobians.add_through_sums(structure, sums, 1.0, product);
            let share = 1.0 / norm(product, weights);
            if share.is_finite() {
                x.iter_mut().zip(&**product).for_each(|(x, change)| *x += share * change);
            }
        }
        let mut multiply = |x: &[f64], product: &mut [f64]| {
            product.fill(0.0);
            jacobians.y_entries(structure).for_each(|(i, j, value)| product[i] += h * value * x[j]);
            if has_sums {
                jacobians.sums_along(structure, x, sums);
                jacobians.add_through_sums(structure, sums, h, product);
            }
            system
                .equation
                .confine(Arguments { t, y: &at.y, z: &at.z, modes: &system.modes }, product);
        };
        let mut sizes = [0.0; 3];
        for size in &mut sizes {
            multiply(x, product);
            multiply(product, x);
            *size = norm(x, weights);
        }
        match sizes {
            [.., 0.0] => 0.0,
            [_, before, last] if last.is_finite() => (last / before).sqrt(),
            _ => f64::INFINITY,
        }
    }
}
