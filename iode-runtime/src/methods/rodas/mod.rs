//! Rodas5P, a Rosenbrock method of order 5.
//!
//! With `E = F_y + F_z / (gamma h)` and `r_i = sum C_ij k_j / h`, an equation with a constant `F_z`
//! has the stages `E k_i = -F(t_i, Y_i, -r_i) - h d_i F_t`. Any other is solved as `y' = z`,
//! `F = 0`, which carries increments `l_i` of the slope along.

mod tableau;

use super::admission::{require_index_one, require_regular_start};
use super::hermite;
use super::knee::{KneeCheck, Matrix};
use super::scheme::{Build, Failure, Scheme, Step, weighted};
use crate::control::Estimate;
use crate::equation::{Equation, Structure};
use crate::error::Error;
use crate::linear::{Factors, Jacobians, Storage, keep_finite};
use crate::output::Interpolant;
use crate::system::{Class, Point, System, Vector, first_not_finite, norm};
use tableau::{A, C, D, DENSE, GAMMA, NODES, STAGES};

/// Steinebach's Rosenbrock method of order 5, for stiff problems at loose tolerances.
///
/// A step takes one real factorisation and no iteration. It is L-stable, takes every form of
/// equation up to index 1, and controls the error of its dense output of degree 4. It refuses a
/// constraint on variables whose slopes have varying coefficients, where its order may fall to 3.
/// Source: G. Steinebach, BIT Numerical Mathematics 63, article 27 (2023).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rodas5P {}

impl Build for Rodas5P {
    type Scheme<E: Equation> = RodasScheme<E>;

    #[inline]
    fn build<E: Equation>(&self, system: &System<E>) -> Result<RodasScheme<E>, Error> {
        let structure = system.structure();
        Ok(RodasScheme {
            jacobians: Jacobians::new(structure),
            knee: KneeCheck::new(system),
            f_t: system.vector(),
            known: Known::Nothing,
            factors: Factors::new(structure),
            factored: 0.0,
            k: std::array::from_fn(|_| system.vector()),
            l: std::array::from_fn(|_| system.vector()),
            dense: system.array([0.0; 4]),
            y: system.vector(),
            z: system.vector(),
            defect: system.vector(),
            weights: system.vector(),
        })
    }
}

/// The derivatives that have been evaluated at the start of the step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Known {
    Nothing,
    Jacobians,
    All,
}

pub struct RodasScheme<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    /// Its Jacobians, from the end of the step, serve the next.
    knee: KneeCheck<E>,
    f_t: Vector<E>,
    known: Known,
    factors: Factors<E::Storage, f64>,
    /// The step of the factors, which matters only where the Jacobians are constant.
    factored: f64,
    /// The increments of the state and of the slope.
    k: [Vector<E>; STAGES],
    l: [Vector<E>; STAGES],
    /// The coefficients of the dense output for [`DENSE_NODES`].
    dense: <E::Storage as Storage>::Array<[f64; 4]>,
    y: Vector<E>,
    z: Vector<E>,
    defect: Vector<E>,
    weights: Vector<E>,
}

const DENSE_NODES: [f64; 4] = [0.0, 1.0, 0.0, 0.0];
/// A stage this many tolerances from the start of the shortest step has run away: no such step
/// moves by even one.
const STRAYED: f64 = 100.0;

#[inline(always)]
fn has_constant_mass(structure: &Structure) -> bool {
    structure.constant_f_z && structure.linear_in_z
}

impl<E: Equation> RodasScheme<E> {
    /// An infinite derivative is left out; the defect at the middle sees what that costs.
    #[inline(always)]
    fn linearize(&mut self, system: &mut System<E>, step: &Step, from: &Point<E>) -> bool {
        let structure = &*system.shared_structure();
        if self.known == Known::Nothing {
            system.jacobians(step.first, &from.y, &from.z, &mut self.jacobians);
            self.jacobians.make_finite(structure);
        }
        if self.known != Known::All && !structure.autonomous {
            system.time_partial(step.first, &from.y, &from.z, &mut self.f_t);
            keep_finite(&mut self.f_t);
        }
        self.known = Known::All;
        if structure.constant_jacobians && self.factored == step.h {
            return true;
        }
        system.stats.factorizations += 1;
        let regular = self.factors.factor(structure, &self.jacobians, 1.0, 1.0 / (GAMMA * step.h));
        self.factored = if regular { step.h } else { 0.0 };
        regular
    }

    #[inline(always)]
    fn stage<const I: usize>(&mut self, system: &mut System<E>, step: &Step, from: &Point<E>) {
        let (structure, inverse_h) = (&*system.shared_structure(), 1.0 / step.h);
        let (k, rest) = self.k.split_at_mut(I);
        let (new, r) = (&mut *rest[0], &mut *self.defect);
        for j in 0..from.y.len() {
            // The last two stages start where the one before ends.
            self.y[j] = match I {
                6.. => self.y[j] + k[I - 1][j],
                _ => from.y[j] + weighted(A[I], k, j),
            };
            r[j] = weighted(C[I], k, j) * inverse_h;
            if has_constant_mass(structure) {
                self.z[j] = -r[j];
            } else {
                self.z[j] = from.z[j] + weighted(A[I], &self.l, j);
                r[j] += self.z[j];
            }
        }
        system.residual(step.time(NODES[I]), &self.y, &self.z, new);
        for (value, f_t) in new.iter_mut().zip(&*self.f_t) {
            let timeless = structure.autonomous || D[I] == 0.0;
            *value = if timeless { -*value } else { -*value - step.h * D[I] * f_t };
        }
        if !has_constant_mass(structure) {
            self.jacobians.z_entries(structure).for_each(|(i, j, f_z)| new[i] += f_z * r[j]);
        }
        self.factors.solve(new);
        if !has_constant_mass(structure) {
            for (j, l) in self.l[I].iter_mut().enumerate() {
                *l = new[j] * (inverse_h / GAMMA) - r[j];
            }
        }
    }

    /// Writes the end of the step and the dense output.
    #[inline(always)]
    fn finish(&mut self, structure: &Structure, h: f64, to: &mut Point<E>) {
        let (k, inverse_h) = (&self.k, 1.0 / h);
        for (j, dense) in self.dense.iter_mut().enumerate() {
            to.y[j] = self.y[j] + k[7][j];
            let change = weighted(A[7], k, j) + k[7][j];
            let term = |m: usize| -weighted(&DENSE[m], k, j);
            *dense = [change, term(0), term(1), term(2)];
            to.z[j] = if has_constant_mass(structure) {
                dense.iter().sum::<f64>() * inverse_h
            } else {
                self.z[j] + self.l[7][j]
            };
        }
    }

    /// The last increment is the error of the embedded formula. It is blind to the dense output of
    /// stiff and algebraic components, which the filtered defect at the middle sees.
    #[inline(always)]
    fn error(&mut self, system: &mut System<E>, step: &Step, from: &Point<E>) -> f64 {
        let inverse_h = 1.0 / step.h;
        for (j, [change, c_2, c_3, c_4]) in self.dense.iter().enumerate() {
            self.y[j] = from.y[j] + (0.5 * change - 0.25 * (c_2 + 0.5 * c_3 + 0.25 * c_4));
            self.z[j] = (change - 0.25 * (c_3 + c_4)) * inverse_h;
        }
        system.residual(step.time(0.5), &self.y, &self.z, &mut self.defect);
        self.z.copy_from_slice(&self.defect);
        self.factors.solve(&mut self.z);
        let (embedded, inside) = (norm(&self.k[7], &self.weights), norm(&self.z, &self.weights));
        if embedded > inside { embedded } else { inside }
    }

    /// The stages keep the slope consistent as a Newton iteration with a frozen `F_z` would. This
    /// tells whether that would not contract at the end of the step, by two rounds of it.
    fn has_lost_slope(
        &mut self,
        system: &System<E>,
        h: f64,
        from: &Point<E>,
        to: &Point<E>,
    ) -> bool {
        system.weights(h, &from.y, &to.y, &mut self.weights);
        self.y.iter_mut().enumerate().for_each(|(j, error)| *error = to.z[j] - from.z[j]);
        let [first, second] = [(); 2].map(|()| {
            self.z.fill(0.0);
            let entries = self.jacobians.z_entries(system.structure());
            for ((i, j, old), new) in entries.zip(&*self.knee.at_end.f_z) {
                self.z[i] += (new - old) * self.y[j];
            }
            self.factors.solve(&mut self.z);
            self.y.iter_mut().zip(&*self.z).for_each(|(error, z)| *error = z / (GAMMA * h));
            norm(&self.y, &self.weights)
        });
        // A step that can be shortened is held to a safe rate.
        let rate = if system.fixed_step.is_some() { 1.0 } else { 0.5 };
        second > rate * first || second.is_infinite()
    }

    /// Finds what spoilt the step. The solves have spread the NaN, so the stage at which it began
    /// is evaluated again. Stages that run away however short the step have lost a constraint or
    /// the slope, and an overflow is then no fault of the equation.
    #[cold]
    fn failure(&mut self, system: &mut System<E>, step: &Step, from: &Point<E>) -> Failure {
        if let Some(stage) = self.k.iter().position(|k| first_not_finite(k).is_some()) {
            (0..from.y.len()).for_each(|j| self.y[j] = from.y[j] + weighted(A[stage], &self.k, j));
            system.residual(step.time(NODES[stage]), &self.y, &from.z, &mut self.defect);
        }
        self.y.iter_mut().zip(&*from.y).for_each(|(y, start)| *y -= start);
        system.weights(step.h, &from.y, &from.y, &mut self.weights);
        let distance = norm(&self.y, &self.weights);
        let strayed = system.class != Class::Ordinary && (distance > STRAYED || distance.is_nan());
        match first_not_finite(&self.defect) {
            _ if strayed => Failure::SlopeLost,
            Some(equation) => Failure::NotFinite { equation },
            None if system.structure().linear_in_z => Failure::NoConvergence { shrink: 0.25 },
            None => Failure::SlopeLost,
        }
    }
}

/// The order holds at index 1 only while the null space of `F_z` stands still. It surely does if
/// `F_z` is constant, or if that space is spanned by variables whose slopes do not appear.
fn require_still_null_space(structure: &Structure, class: Class) -> Result<(), Error> {
    let Class::IndexOne { constraint, hidden } = class else { return Ok(()) };
    if structure.constant_f_z || !(hidden || structure.equation_offsets.iter().any(|&c| c > 0)) {
        return Ok(());
    }
    Err(Error::unsuitable(
        format!(
            "Rodas5P may lose its order, because {} constrains variables whose slopes have varying coefficients",
            structure.equations.name(constraint)
        ),
        "use `solve()` or `Radau`",
    ))
}

impl<E: Equation> Scheme<E> for RodasScheme<E> {
    const WIDEST_GAP: f64 = 0.5;

    #[inline]
    fn restart(&mut self, system: &mut System<E>, _: &Point<E>) -> Result<u32, Error> {
        let structure = system.structure();
        require_index_one("Rodas5P", structure, system.class)?;
        require_regular_start("Rodas5P", structure, system.singular_start.as_ref())?;
        require_still_null_space(structure, system.class)?;
        (self.known, self.factored) = (Known::Nothing, 0.0);
        Ok(5)
    }

    #[inline]
    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        if !self.linearize(system, step, from) {
            return Err(Failure::NoConvergence { shrink: 0.5 });
        }
        self.stage::<0>(system, step, from);
        self.stage::<1>(system, step, from);
        self.stage::<2>(system, step, from);
        self.stage::<3>(system, step, from);
        self.stage::<4>(system, step, from);
        self.stage::<5>(system, step, from);
        self.stage::<6>(system, step, from);
        self.stage::<7>(system, step, from);
        self.finish(system.structure(), step.h, to);

        let checked = system.fixed_step.is_none();
        let mut error = 0.0;
        if checked {
            system.tolerance.weights(&from.y, &to.y, &mut self.weights);
            error = self.error(system, step, from);
        }
        if error.is_nan() || first_not_finite(&to.y).is_some() {
            return Err(self.failure(system, step, from));
        }
        let Structure { constant_jacobians, linear_in_z, .. } = *system.structure();
        if checked && (error <= 1.0 || !linear_in_z) {
            let used = Matrix::of(&self.jacobians, 1.0 / (GAMMA * step.h), &self.weights);
            error = error.max(
                self.knee.hidden_error(system, &used, (step.last, &to.y, &to.z)).unwrap_or(0.0),
            );
        } else if !checked && !constant_jacobians {
            system.varying_jacobians(step.last, &to.y, &to.z, &mut self.knee.at_end);
        }
        self.knee.at_end.make_finite(system.structure());
        if !linear_in_z && self.has_lost_slope(system, step.h, from, to) {
            return Err(Failure::SlopeLost);
        }
        Ok(if checked { Estimate::new(error, 5, 0.9) } else { Estimate::UNCHECKED })
    }

    #[inline]
    fn accept(&mut self, system: &mut System<E>, _: &Step, ratio: f64) -> f64 {
        let structure = system.structure();
        if !structure.constant_jacobians {
            std::mem::swap(&mut self.jacobians.f_y, &mut self.knee.at_end.f_y);
        }
        if !structure.constant_f_z {
            std::mem::swap(&mut self.jacobians.f_z, &mut self.knee.at_end.f_z);
        }
        self.known = Known::Jacobians;
        ratio
    }

    #[inline]
    fn interpolate(
        &mut self,
        _: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        _: &Point<E>,
        out: &mut Interpolant,
    ) {
        hermite::write(out, (from.t, step.h), &from.y, &DENSE_NODES, |j| self.dense[j]);
    }
}
