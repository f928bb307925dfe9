//! Catches a step that goes where the equation is far less stiff than its Newton matrix, as past
//! the knee of a diode. That matrix divides every residual by a rate that no longer applies, so
//! both the iteration and the error estimate look perfect while the state is anywhere.

use crate::equation::{Equation, Form, Structure, SwitchKind};
use crate::linear::{Factors, Jacobians, Storage};
use crate::numeric::lanes::{Lanes, Mask};
use crate::system::{Point, System, Vector, first_not_finite, norm};

/// A matrix that is too stiff by less than this factor still shows the error.
const STIFFER: f64 = 4.0;
/// The stiff terms of a constraint cancel, so the whole matrix may lose its stiffness while an entry loses
/// only the share of one among the diodes that meet at a node. This shows one of six.
const STIFFER_IN_CONSTRAINTS: f64 = 1.15;
/// An exponential loses a factor `e` with each correction, so this many show whether it goes on.
const MOST_CORRECTIONS: usize = 4;

/// A time, a state and a slope.
type At<'a> = (f64, &'a [f64], &'a [f64]);

/// Whether a knee is known of, so that a step may go past it and back. Otherwise the inside of a
/// step is checked only once one has hidden an error at an end.
#[inline(always)]
pub fn is_foreseen(structure: &Structure) -> bool {
    // An exponential's is seldom narrower than the tolerance, a pole is not passed, and a jump is held.
    let is_sharp =
        |kind: SwitchKind| !kind.jumps() && !matches!(kind, SwitchKind::Steep | SwitchKind::Pole);
    structure.switches.iter().any(|switch| !switch.timed && is_sharp(switch.kind))
}

/// The factor by which an entry must fall to count as lost.
#[inline(always)]
fn telling_fall(structure: &Structure) -> f64 {
    let has_constraints =
        || structure.form != Form::Explicit && structure.variable_offsets.contains(&0);
    if has_constraints() && is_foreseen(structure) { STIFFER_IN_CONSTRAINTS } else { STIFFER }
}

/// The matrix `F_y + shift F_z` that a step was solved with, and the weights of its norm.
#[derive(Clone, Copy)]
pub struct Matrix<'a, V = f64> {
    pub jacobians: [&'a [V]; 2],
    pub shift: V,
    pub weights: &'a [V],
}

impl<'a> Matrix<'a> {
    #[inline(always)]
    pub fn of<St: Storage>(jacobians: &'a Jacobians<St>, shift: f64, weights: &'a [f64]) -> Self {
        Self { jacobians: [&jacobians.f_y, &jacobians.f_z], shift, weights }
    }
}

impl<V: Lanes> Matrix<'_, V> {
    /// Where some entry of the `new` Jacobians has fallen by a [`telling_fall`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_lost(&self, structure: &Structure, new: [&[V]; 2]) -> V::Mask {
        let in_f_z = if structure.constant_f_z { 0 } else { structure.f_z_pattern.len() };
        let [f_y, f_z] = self.jacobians;
        let fall = telling_fall(structure);
        any_lost(&f_y[..structure.f_y_len()], new[0], fall) | any_lost(&f_z[..in_f_z], new[1], fall)
    }

    /// Where such an entry has lost more than the slopes of its row make up for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn loss_matters(&self, structure: &Structure, [f_y, f_z]: [&[V]; 2]) -> V::Mask {
        let (slopes, shift) = (&*structure.f_z_pattern, self.shift.abs());
        let f_z = if structure.constant_f_z { self.jacobians[1] } else { f_z };
        // Sums have no tolerances to weigh their entries by.
        let border = structure.f_y_pattern.len()..structure.f_y_len();
        let fall = telling_fall(structure);
        let mut matters = any_lost(&self.jacobians[0][border.clone()], &f_y[border], fall);
        for (pattern, old, new, scale) in [
            (&*structure.f_y_pattern, self.jacobians[0], f_y, V::splat(1.0)),
            (slopes, self.jacobians[1], f_z, shift),
        ] {
            for ((&(i, j), &old), &new) in pattern.iter().zip(old).zip(new) {
                if loss(old, new, fall).above(0.0).any() {
                    let is_explicit = structure.form == Form::Explicit;
                    let first = if is_explicit { i } else { slopes.partition_point(|at| at.0 < i) };
                    let mut inertia = V::splat(0.0);
                    for k in (first..slopes.len()).take_while(|&k| slopes[k].0 == i) {
                        inertia = inertia + shift * f_z[k].abs() / self.weights[slopes[k].1];
                    }
                    let made_up = (inertia * self.weights[j]).scaled(STIFFER);
                    matters = matters | made_up.less(scale * loss(old, new, fall));
                }
            }
        }
        matters
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn loss<V: Lanes>(old: V, new: V, fall: f64) -> V {
    old.abs().plus_scaled(-fall, new.abs())
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn any_lost<V: Lanes>(old: &[V], new: &[V], fall: f64) -> V::Mask {
    let (mut any, new) = (V::truth(false), &new[..old.len()]);
    for k in 0..old.len() {
        any = any | new[k].abs().scaled(fall).less(old[k].abs());
    }
    any
}

#[inline(always)]
fn is_too_stiff(structure: &Structure, used: &Matrix<'_>, new: [&[f64]; 2]) -> bool {
    used.has_lost(structure, new) && f64::apart(|| used.loss_matters(structure, new))
}

pub struct KneeCheck<E: Equation> {
    /// Those of the last point checked. They may lack a constant `F_z`.
    pub at_end: Jacobians<E::Storage>,
    /// Most solves never need it.
    newton: Option<Newton<E>>,
}

impl<E: Equation> KneeCheck<E> {
    #[inline(always)]
    pub fn new(system: &System<E>) -> Self {
        Self { at_end: Jacobians::new(system.structure()), newton: None }
    }

    /// If the matrix is too stiff for this point: how far that is from solving the step, in tolerances.
    #[inline(always)]
    pub fn hidden_error(
        &mut self,
        system: &mut System<E>,
        used: &Matrix<'_>,
        at @ (t, y, z): At<'_>,
    ) -> Option<f64> {
        if system.structure().constant_jacobians {
            return None;
        }
        system.varying_jacobians(t, y, z, &mut self.at_end);
        is_too_stiff(system.structure(), used, [&self.at_end.f_y, &self.at_end.f_z])
            .then(|| self.distance_from_root(system, (used.shift, used.weights), at))
    }

    /// By Newton's method in full, since the stiffness may go on falling, or come back.
    #[cold]
    pub fn distance_from_root(
        &mut self,
        system: &mut System<E>,
        (shift, weights): (f64, &[f64]),
        (t, y, z): At<'_>,
    ) -> f64 {
        let Newton { jacobians: [old, new], factors, iterate, work } =
            self.newton.get_or_insert_with(|| Newton {
                jacobians: std::array::from_fn(|_| Jacobians::new(system.structure())),
                factors: Factors::new(system.structure()),
                iterate: system.point(t),
                work: system.vector(),
            });
        iterate.y.copy_from_slice(y);
        iterate.z.copy_from_slice(z);
        system.jacobians(t, y, z, new);
        let mut size = 0.0;
        for _ in 0..MOST_CORRECTIONS {
            std::mem::swap(&mut old.f_y, &mut new.f_y);
            std::mem::swap(&mut old.f_z, &mut new.f_z);
            old.make_finite(system.structure());
            system.stats.factorizations += 1;
            system.residual(t, &iterate.y, &iterate.z, work);
            // That leaves no measure but what has been seen so far.
            if first_not_finite(work).is_some()
                || !factors.factor(system.structure(), old, 1.0, shift)
            {
                break;
            }
            factors.solve(work);
            size = norm(work, weights);
            correct(iterate, work, shift);
            system.jacobians(t, &iterate.y, &iterate.z, new);
            let matrix = Matrix::of(old, shift, weights);
            if size <= 1.0 && !is_too_stiff(system.structure(), &matrix, [&new.f_y, &new.f_z]) {
                break;
            }
        }
        for (j, distance) in work.iter_mut().enumerate() {
            *distance = iterate.y[j] - y[j];
        }
        norm(work, weights).max(size)
    }
}

struct Newton<E: Equation> {
    jacobians: [Jacobians<E::Storage>; 2],
    factors: Factors<E::Storage, f64>,
    iterate: Point<E>,
    work: Vector<E>,
}

/// Takes the `solution` of a matrix with this `shift` off the point.
pub fn correct<E: Equation>(point: &mut Point<E>, solution: &[f64], shift: f64) {
    for ((y, z), change) in point.y.iter_mut().zip(&mut *point.z).zip(solution) {
        (*y, *z) = (*y - change, *z - shift * change);
    }
}
