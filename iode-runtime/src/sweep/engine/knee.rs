//! The check of `methods::knee`, in lanes.

use super::equations::Equations;
use super::factors::{Factors, Systems};
use super::track::Point;
use super::{array, is_explicit, size};
use crate::equation::Equation;
use crate::methods::knee::{MOST_CORRECTIONS, STIFFER};
use crate::numeric::lanes::{Lanes, Mask};

pub struct KneeCheck<E, V> {
    at_end: Vec<V>,
    factored: Vec<V>,
    factors: Factors<E, V, 1>,
}

impl<E: Equation, V: Lanes> KneeCheck<E, V> {
    const ENTRIES: usize = Equations::<E, V>::ENTRIES;

    pub fn new() -> Self {
        let jacobians = || vec![V::splat(0.0); Self::ENTRIES];
        Self { at_end: jacobians(), factored: jacobians(), factors: Factors::new() }
    }

    /// Raises the `square` of the error in those of the lanes that have `passed` with a matrix that
    /// is too stiff for `end`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn raise_error(
        &mut self,
        equations: &Equations<E, V>,
        (used, shift): (&[V], V),
        (t, end): (V, &Point<E, V>),
        passed: V::Mask,
        square: &mut V,
    ) {
        equations.jacobians(t, &end.y, &end.z, &mut self.at_end);
        let past_knee = self.is_too_stiff((used, shift), &end.weights, passed);
        if past_knee.any() {
            let hidden = V::apart(
                #[inline(always)]
                || self.squared_distance_from_root(equations, shift, (t, end), past_knee),
            );
            square.put(past_knee, square.larger(hidden));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_too_stiff(&self, (used, shift): (&[V], V), weights: &[V], among: V::Mask) -> V::Mask {
        let (old, new) = (&used[..Self::ENTRIES], &self.at_end[..Self::ENTRIES]);
        let mut lost = V::truth(false);
        for k in 0..Self::ENTRIES {
            lost = lost | new[k].abs().scaled(STIFFER).less(old[k].abs());
        }
        if !(lost & among).any() {
            return V::truth(false);
        }
        let (f_y, f_z) = (&*E::STRUCTURE.f_y_pattern, &*E::STRUCTURE.f_z_pattern);
        let mut inertia = array::<E, _>(V::splat(0.0));
        for (k, &(i, j)) in f_z.iter().enumerate() {
            inertia[i] = inertia[i] + (shift * new[f_y.len() + k]).abs() / weights[j];
        }
        let mut matters = V::truth(false);
        for (pattern, first, scale) in [(f_y, 0, V::splat(1.0)), (f_z, f_y.len(), shift.abs())] {
            for (k, &(i, j)) in pattern.iter().enumerate() {
                let loss = old[first + k].abs().plus_scaled(-STIFFER, new[first + k].abs());
                matters = matters | (inertia[i] * weights[j]).scaled(STIFFER).less(scale * loss);
            }
        }
        among & lost & matters
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn squared_distance_from_root(
        &mut self,
        equations: &Equations<E, V>,
        shift: V,
        (t, end): (V, &Point<E, V>),
        mut going: V::Mask,
    ) -> V {
        let (n, zero) = (size::<E>(), V::splat(0.0));
        let (mut y, mut z, mut values) = (end.y.clone(), end.z.clone(), array::<E, _>(zero));
        let mut residuals = array::<E, _>(Systems::real(zero));
        let (mut corrections, mut last) = (residuals.clone(), zero);
        for _ in 0..MOST_CORRECTIONS {
            for k in 0..Self::ENTRIES {
                self.factored[k] = self.at_end[k].only(self.at_end[k].is_finite());
            }
            let sound = self.factors.factor(&self.factored, &Systems::real(shift));
            last.put(going & !sound, V::splat(f64::INFINITY));
            equations.residual(t, &y, &z, &mut values);
            for j in 0..n {
                residuals[j].re[0] = if is_explicit::<E>() { values[j] - z[j] } else { values[j] };
            }
            self.factors.correction(&residuals, &mut corrections);
            let mut squares = zero;
            for j in 0..n {
                squares.add_square(corrections[j].re[0] * end.weights[j]);
            }
            going = going & sound & squares.is_finite();
            last.put(going, squares);
            for j in 0..n {
                let change = corrections[j].re[0].only(going);
                (y[j], z[j]) = (y[j] + change, shift.mul_add(change, z[j]));
            }
            equations.jacobians(t, &y, &z, &mut self.at_end);
            let past_knee = self.is_too_stiff((&self.factored, shift), &end.weights, going);
            going = going & (past_knee | squares.above(n as f64));
            if !going.any() {
                break;
            }
        }
        let mut distance = zero;
        for j in 0..n {
            distance.add_square((y[j] - end.y[j]) * end.weights[j]);
        }
        distance.larger(last).scaled(1.0 / n as f64)
    }
}
