//! Catches a step that ends where the equation is far less stiff than its Newton matrix, as past
//! the knee of a diode. That matrix divides every residual by a rate that no longer applies, so
//! both the iteration and the error estimate look perfect while the state is anywhere.

use crate::equation::{Equation, Form, Structure};
use crate::linear::{Factors, Jacobians, Storage};
use crate::system::{Point, System, Vector, first_not_finite, norm};

/// A matrix that is too stiff by less than this factor still shows the error.
pub const STIFFER: f64 = 4.0;
/// The most corrections that are spent on finding where a step should have ended.
pub const MOST_CORRECTIONS: usize = 4;

/// The matrix `F_y + shift F_z` that a step was solved with, and the weights of its norm.
pub struct Matrix<'a, St: Storage> {
    pub jacobians: &'a Jacobians<St>,
    pub shift: f64,
    pub weights: &'a [f64],
}

pub struct KneeCheck<E: Equation> {
    at_end: Jacobians<E::Storage>,
    /// Most solves never need it.
    newton: Option<Newton<E>>,
}

struct Newton<E: Equation> {
    factored: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    iterate: Point<E>,
    work: Vector<E>,
}

impl<E: Equation> KneeCheck<E> {
    #[inline(always)]
    pub fn new(system: &System<E>) -> Self {
        Self { at_end: Jacobians::new(system.structure()), newton: None }
    }

    /// If the matrix is too stiff for `end`, at time `t`: how far that is from solving the step, in
    /// tolerances.
    #[inline(always)]
    pub fn hidden_error(
        &mut self,
        system: &mut System<E>,
        used: &Matrix<'_, E::Storage>,
        (t, end): (f64, &Point<E>),
    ) -> Option<f64> {
        if system.structure().constant_jacobians {
            return None;
        }
        system.varying_jacobians(t, &end.y, &end.z, &mut self.at_end);
        let past_knee = is_too_stiff(system.structure(), used, &self.at_end);
        past_knee.then(|| self.distance_from_root(system, used, (t, end)))
    }

    /// By Newton's method in full, since the stiffness may go on falling, or come back.
    #[cold]
    fn distance_from_root(
        &mut self,
        system: &mut System<E>,
        used: &Matrix<'_, E::Storage>,
        (t, end): (f64, &Point<E>),
    ) -> f64 {
        let Newton { factored, factors, iterate, work } =
            self.newton.get_or_insert_with(|| Newton {
                factored: Jacobians::new(system.structure()),
                factors: Factors::new(system.structure()),
                iterate: system.point(t),
                work: system.vector(),
            });
        iterate.assign(end);
        let mut size = 0.0;
        for _ in 0..MOST_CORRECTIONS {
            factored.f_y.copy_from_slice(&self.at_end.f_y);
            factored.f_z.copy_from_slice(f_z_of(system.structure(), used, &self.at_end));
            factored.make_finite(system.structure());
            system.stats.factorizations += 1;
            system.residual(t, &iterate.y, &iterate.z, work);
            // That leaves no measure but what has been seen so far.
            if first_not_finite(work).is_some()
                || !factors.factor(system.structure(), factored, 1.0, used.shift)
            {
                break;
            }
            factors.solve(work);
            size = norm(work, used.weights);
            correct(iterate, work, used.shift);
            system.varying_jacobians(t, &iterate.y, &iterate.z, &mut self.at_end);
            let matrix = Matrix { jacobians: factored, ..*used };
            if size <= 1.0 && !is_too_stiff(system.structure(), &matrix, &self.at_end) {
                break;
            }
        }
        for (j, distance) in work.iter_mut().enumerate() {
            *distance = iterate.y[j] - end.y[j];
        }
        norm(work, used.weights).max(size)
    }
}

/// Takes the `solution` of a matrix with this `shift` off the point.
pub fn correct<E: Equation>(point: &mut Point<E>, solution: &[f64], shift: f64) {
    for ((y, z), change) in point.y.iter_mut().zip(&mut *point.z).zip(solution) {
        (*y, *z) = (*y - change, *z - shift * change);
    }
}

#[inline(always)]
fn is_too_stiff<St: Storage>(
    structure: &Structure,
    used: &Matrix<'_, St>,
    new: &Jacobians<St>,
) -> bool {
    let (old, in_f_y) = (used.jacobians, structure.f_y_len());
    let in_f_z = if structure.constant_f_z { 0 } else { structure.f_z_pattern.len() };
    (any_lost(&old.f_y[..in_f_y], &new.f_y[..in_f_y])
        | any_lost(&old.f_z[..in_f_z], &new.f_z[..in_f_z]))
        && loss_matters(structure, used, new)
}

/// `F_z` at the point of `new`, which may lack a constant one.
fn f_z_of<'a, St: Storage>(
    structure: &Structure,
    used: &Matrix<'a, St>,
    new: &'a Jacobians<St>,
) -> &'a [f64] {
    if structure.constant_f_z { &used.jacobians.f_z } else { &new.f_z }
}

/// Positive where an entry has fallen by more than [`STIFFER`].
#[inline(always)]
fn loss((old, new): (&f64, &f64)) -> f64 {
    old.abs() - STIFFER * new.abs()
}

#[inline(always)]
fn any_lost(old: &[f64], new: &[f64]) -> bool {
    old.iter().zip(new).fold(false, |any, pair| any | (loss(pair) > 0.0))
}

/// Whether some entry has lost more than the slopes of its row make up for.
#[inline(never)]
fn loss_matters<St: Storage>(
    structure: &Structure,
    used: &Matrix<'_, St>,
    new: &Jacobians<St>,
) -> bool {
    let (old, shift, slopes) = (used.jacobians, used.shift.abs(), &*structure.f_z_pattern);
    let new_f_z = f_z_of(structure, used, new);
    let inertia = |row: usize| -> f64 {
        let first = match structure.form {
            Form::Explicit => row,
            _ => slopes.partition_point(|&(i, _)| i < row),
        };
        let entries = slopes[first..].iter().zip(&new_f_z[first..]);
        let of_row = entries.take_while(|((i, _), _)| *i == row);
        of_row.map(|(&(_, j), value)| shift * value.abs() / used.weights[j]).sum()
    };
    let matters = |pattern: &[(usize, usize)], old: &[f64], new: &[f64], scale: f64| {
        let losses = pattern.iter().zip(old.iter().zip(new).map(loss));
        let mut lost = losses.filter(|&(_, loss)| loss > 0.0);
        lost.any(|(&(i, j), loss)| scale * loss > STIFFER * inertia(i) * used.weights[j])
    };
    // Sums have no tolerances to weigh their entries by.
    let border = structure.f_y_pattern.len()..structure.f_y_len();
    matters(&structure.f_y_pattern, &old.f_y, &new.f_y, 1.0)
        || matters(slopes, &old.f_z, new_f_z, shift)
        || old.f_y[border.clone()].iter().zip(&new.f_y[border]).any(|pair| loss(pair) > 0.0)
}
