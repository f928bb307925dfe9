//! One step by Newton's method, its error estimate and its polynomial.
//!
//! Iterating on `y_1` alone, as the formulas are written, magnifies an error by `(hJ)⁴`, which
//! leaves Newton no basin on a stiff nonlinear problem. Here the slopes are unknowns too, and each
//! stage solves `F = 0` and `F_t + F_y z + F_z g = 0`. The root is the same, nothing is worse than
//! linear in `hJ`, and the matrix falls apart into `F_y + (mu_k / h) F_z`.

use super::formula::Formula;
use crate::control::{
    Convergence, Estimate, HALF_THE_DIGITS, NewtonNorm, Verdict, attainable, carried_eta, safety,
};
use crate::equation::Equation;
use crate::linear::{ComplexLanes, Factors, Jacobians, Scalar, Storage, combine, keep_finite};
use crate::methods::hermite;
use crate::methods::knee::{KneeCheck, Matrix};
use crate::methods::radau::policy::least_eta;
use crate::methods::scheme::{Failure, Step, finite};
use crate::output::Interpolant;
use crate::system::{Point, System, Vector, first_not_finite, relative_weights};

type Array<E, T> = <<E as Equation>::Storage as Storage>::Array<T>;

/// About as for Radau of the same cost, with error control and without.
const MAX_ITERATIONS: u32 = 8;
const UNCHECKED_ITERATIONS: u32 = 300;
/// What Newton may leave unsolved, in tolerances (RADAU5).
const NEWTON_TOLERANCE: f64 = 0.03;
/// The weight of `h⁶ y⁽⁶⁾ / 720` in the error. It bounds the error of the dense output, and keeps
/// the global error in proportion to the tolerance.
const SIXTH_WEIGHT: f64 = 0.3;

pub struct Stages<E: Equation> {
    /// Whether the steps are taken without error control, and so solved to rounding.
    pub unchecked: bool,
    /// `(Y_1, Y_2, Z_1, Z_2, Z_0, G_0)` for each unknown.
    pub x: Array<E, [f64; 6]>,
    /// The Taylor coefficients of orders 1 to 6 at the point reached, for a unit of time `unit`.
    taylor: Array<E, [f64; 6]>,
    unit: f64,
    /// The polynomial of the last attempt, from [`hermite::quintic`], and then `h⁶ y⁽⁶⁾ / 720`.
    polynomial: Array<E, [f64; 6]>,
    /// `F` at both stages, and then `h` times its derivative.
    defects: Array<E, [f64; 4]>,
    systems: Array<E, ComplexLanes<3>>,
    /// Those of the two stages, and those of the factors.
    jacobians: [Jacobians<E::Storage>; 3],
    knee: KneeCheck<E>,
    factors: Factors<E::Storage, ComplexLanes<3>>,
    /// The formula's node and the step of the factors, if they hold everywhere.
    factored: Option<(f64, f64)>,
    eta: f64,
    norm: NewtonNorm,
    iterations: u32,
    weights: Vector<E>,
    y: Vector<E>,
    z: Vector<E>,
    g: Vector<E>,
    values: Vector<E>,
}

impl<E: Equation> Stages<E> {
    #[inline]
    pub fn new(system: &System<E>, unchecked: bool) -> Self {
        let structure = system.structure();
        Self {
            unchecked,
            x: system.array([0.0; 6]),
            taylor: system.array([0.0; 6]),
            unit: 1.0,
            polynomial: system.array([0.0; 6]),
            defects: system.array([0.0; 4]),
            systems: system.array(ComplexLanes::ZERO),
            jacobians: std::array::from_fn(|_| Jacobians::new(structure)),
            knee: KneeCheck::new(system),
            factors: Factors::new(structure),
            factored: None,
            eta: 1.0,
            norm: NewtonNorm::new(),
            iterations: 0,
            weights: system.vector(),
            y: system.vector(),
            z: system.vector(),
            g: system.vector(),
            values: system.vector(),
        }
    }

    /// Drops all history but the slope and the second derivative of the point reached.
    #[inline]
    pub fn start(&mut self, z: &[f64], g: &[f64]) {
        (self.unit, self.eta, self.factored) = (1.0, 1.0, None);
        for (j, taylor) in self.taylor.iter_mut().enumerate() {
            *taylor = [z[j], 0.5 * g[j], 0.0, 0.0, 0.0, 0.0];
        }
    }

    /// Continues the last step's polynomial.
    #[inline(always)]
    pub fn predict(&mut self, formula: &Formula, h: f64) {
        let ratio = h / self.unit;
        let s = [ratio, ratio * formula.node];
        for (x, taylor) in self.x.iter_mut().zip(&*self.taylor) {
            let (mut value, mut slope) = (s.map(|s| taylor[5] * s), [taylor[5]; 2]);
            for coefficient in taylor[..5].iter().rev() {
                for lane in 0..2 {
                    value[lane] += coefficient;
                    slope[lane] = slope[lane] * s[lane] + value[lane];
                    value[lane] *= s[lane];
                }
            }
            let (z_0, g_0) = (taylor[0] * ratio, 2.0 * taylor[1] * ratio * ratio);
            *x = [value[0], value[1], slope[0] * ratio, slope[1] * ratio, z_0, g_0];
        }
    }

    /// Predicts and solves. A step that cannot be shortened also tries the tamest guess.
    #[inline]
    pub fn solve(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        self.predict(formula, step.h);
        let solved = self.iterate(system, formula, step, from);
        self.norm.note(solved.is_err());
        if solved.is_ok() || !self.unchecked {
            return solved;
        }
        self.x.iter_mut().for_each(|x| x[..4].fill(0.0));
        self.iterate(system, formula, step, from)
    }

    #[inline(never)]
    fn iterate(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        let mut convergence = if self.unchecked {
            Convergence::to_rounding(UNCHECKED_ITERATIONS)
        } else {
            let tolerance = attainable(NEWTON_TOLERANCE, f64::EPSILON / system.tolerance.relative);
            let eta = carried_eta(self.eta).max(least_eta(system.structure(), system.class));
            Convergence::within(tolerance, MAX_ITERATIONS, eta)
        };
        let (times, mut size) = ([step.last, step.time(formula.node)], f64::INFINITY);
        loop {
            self.evaluate(system, formula, (times[1], step.h), 1, from);
            self.evaluate(system, formula, (times[0], step.h), 0, from);
            if self.unchecked {
                relative_weights(&from.y, &self.y, &mut self.weights);
            } else if convergence.count < 2 {
                system.tolerance.weights(&from.y, &self.y, &mut self.weights);
                self.g.iter_mut().zip(&*self.x).for_each(|(g, x)| *g = x[2].abs() + x[4].abs());
                let extent = [system.tolerance.tightest(&from.y), step.h, system.end - from.t];
                self.norm.sharpen(
                    system.structure(),
                    extent,
                    [&from.y, &self.g],
                    &mut self.weights,
                );
            }
            if convergence.count == 0 || (self.unchecked && size > HALF_THE_DIGITS) {
                self.factor(system, formula, step.h)?;
            }
            size = self.correct(formula);
            system.stats.iterations += 1;
            match convergence.judge(size) {
                Verdict::Converged => break,
                Verdict::Continue => {}
                Verdict::Failed(shrink) => return Err(self.failure(shrink)),
            }
        }
        (self.eta, self.iterations) = (convergence.eta, convergence.count);
        Ok(())
    }

    #[inline(always)]
    fn evaluate(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        (t, h): (f64, f64),
        stage: usize,
        from: &Point<E>,
    ) {
        let inverse_h = 1.0 / h;
        for (j, x) in self.x.iter().enumerate() {
            self.y[j] = from.y[j] + x[stage];
            self.z[j] = x[2 + stage] * inverse_h;
            self.g[j] = combine(&formula.second, x, 6)[stage] * inverse_h;
        }
        system.residual(t, &self.y, &self.z, &mut self.values);
        self.defects.iter_mut().zip(&*self.values).for_each(|(row, value)| row[stage] = *value);
        system.jacobians(t, &self.y, &self.z, &mut self.jacobians[stage]);
        system.time_partial(t, &self.y, &self.z, &mut self.values);
        if !self.differentiate(system, h, stage) {
            self.differentiate_finite_part(system, h, stage);
        }
    }

    /// Writes `h (F_t + F_y z + F_z g)`, and tells whether it is finite.
    #[inline(always)]
    fn differentiate(&mut self, system: &System<E>, h: f64, stage: usize) -> bool {
        let (structure, lane) = (system.structure(), 2 + stage);
        for (row, f_t) in self.defects.iter_mut().zip(&*self.values) {
            row[lane] = if structure.autonomous { -0.0 } else { h * f_t };
        }
        for (row, column, value) in self.jacobians[stage].y_entries(structure) {
            self.defects[row][lane] += value * self.x[column][lane];
        }
        for (row, column, value) in self.jacobians[stage].z_entries(structure) {
            self.defects[row][lane] += value * self.g[column];
        }
        self.defects.iter().map(|row| row[lane]).sum::<f64>().is_finite()
    }

    /// Leaves out an infinite derivative, as of `sqrt` at 0. The error estimate sees what it costs.
    #[cold]
    fn differentiate_finite_part(&mut self, system: &System<E>, h: f64, stage: usize) {
        self.jacobians[stage].make_finite(system.structure());
        keep_finite(&mut self.values);
        self.differentiate(system, h, stage);
    }

    /// Readies the filter of the error estimate for stages that were solved in another way.
    pub fn linearize(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        h: f64,
        jacobians: &Jacobians<E::Storage>,
    ) -> Result<(), Failure> {
        for own in &mut self.jacobians[..2] {
            own.f_y.copy_from_slice(&jacobians.f_y);
            own.f_z.copy_from_slice(&jacobians.f_z);
            own.make_finite(system.structure());
        }
        self.factor(system, formula, h)
    }

    /// Factors with the mean of the two stages' Jacobians, which is nearest to both.
    #[inline(always)]
    fn factor(&mut self, system: &mut System<E>, formula: &Formula, h: f64) -> Result<(), Failure> {
        let structure = &*system.shared_structure();
        let fits = |(node, old): (f64, f64)| node == formula.node && (h / old - 1.0).abs() <= 1e-6;
        if structure.constant_jacobians && self.factored.is_some_and(fits) {
            return Ok(());
        }
        let [end, other, mean] = &mut self.jacobians;
        for (mean, end, other) in [
            (&mut mean.f_y[..structure.f_y_len()], &end.f_y, &other.f_y),
            (&mut mean.f_z[..structure.f_z_pattern.len()], &end.f_z, &other.f_z),
        ] {
            mean.iter_mut().enumerate().for_each(|(k, mean)| *mean = 0.5 * (end[k] + other[k]));
        }
        system.stats.factorizations += 1;
        let shifts = formula.eigenvalues.scaled(1.0 / h);
        let regular = self.factors.factor(structure, mean, ComplexLanes::real(1.0), shifts);
        self.factored = regular.then_some((formula.node, h));
        if regular { Ok(()) } else { Err(self.failure(0.5)) }
    }

    /// Makes one Newton correction and gives its size.
    #[inline(always)]
    fn correct(&mut self, formula: &Formula) -> f64 {
        for (system, defects) in self.systems.iter_mut().zip(&*self.defects) {
            let first = formula.to_systems[0].scaled(defects[0]);
            *system =
                (1..4).fold(first, |sum, k| sum.plus_scaled(formula.to_systems[k], defects[k]));
        }
        self.factors.solve(&mut self.systems);
        let mut squares = [0.0; 4];
        for ((x, system), weight) in self.x.iter_mut().zip(&*self.systems).zip(&*self.weights) {
            let real = combine(&formula.from_real, &system.re, 3);
            let imaginary = combine(&formula.from_imaginary[1..], &system.im[1..], 2);
            for lane in 0..4 {
                let correction = real[lane] + imaginary[lane];
                x[lane] += correction;
                squares[lane] += (correction * weight) * (correction * weight);
            }
        }
        // The second stage is no result, and reaches the first only through small coefficients.
        let sum = squares[0] + squares[2] + 0.01 * (squares[1] + squares[3]);
        (sum * (0.5 / self.weights.len() as f64)).sqrt()
    }

    #[cold]
    fn failure(&self, shrink: f64) -> Failure {
        match self.defects.iter().position(|row| first_not_finite(&row[..2]).is_some()) {
            Some(equation) => Failure::NotFinite { equation },
            None => Failure::NoConvergence { shrink },
        }
    }

    /// Writes the end of the step and estimates its error. An error in `y_1` tilts the polynomial
    /// at the middle by 15/8 of itself, so the filtered defect there measures the true local error.
    /// In a stiff component it measures the error of the dense output.
    #[inline(always)]
    pub fn finish(
        &mut self,
        system: &mut System<E>,
        formula: &Formula,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        let inverse_h = 1.0 / step.h;
        for (j, x) in self.x.iter().enumerate() {
            let (&[y_1, _, z_1, _, z_0, g_0], g_1) = (x, combine(&formula.second, x, 6)[0]);
            (to.y[j], to.z[j]) = (from.y[j] + y_1, z_1 * inverse_h);
            self.y[j] = from.y[j] + (0.5 * y_1 + 5.0 / 32.0 * (z_0 - z_1) + (g_0 + g_1) / 64.0);
            self.z[j] = (1.875 * y_1 - 7.0 / 16.0 * (z_0 + z_1) + (g_1 - g_0) / 32.0) * inverse_h;
            self.polynomial[j][..5].copy_from_slice(&hermite::quintic(y_1, [z_0, z_1], [g_0, g_1]));
            self.polynomial[j][5] = x.iter().zip(formula.sixth).map(|(x, c)| x * c).sum();
        }
        finite(&to.z)?;
        if self.unchecked {
            return Ok(Estimate::UNCHECKED);
        }
        system.residual(step.time(0.5), &self.y, &self.z, &mut self.values);
        for (system, defect) in self.systems.iter_mut().zip(&*self.values) {
            *system = ComplexLanes::ZERO;
            system.re[0] = *defect;
        }
        self.factors.solve(&mut self.systems);
        system.tolerance.weights(&from.y, &to.y, &mut self.weights);
        let mut squares = 0.0;
        for (j, weight) in self.weights.iter().enumerate() {
            squares += (self.systems[j].re[0] * weight).powi(2)
                + (SIXTH_WEIGHT * self.polynomial[j][5] * weight).powi(2);
        }
        if !squares.is_finite() {
            finite(&self.values)?;
        }
        let safety = safety(f64::from(self.iterations.max(1)), MAX_ITERATIONS);
        let estimate = Estimate::of_root(squares / from.y.len() as f64, 6, safety);
        let shift = formula.eigenvalues.re[0] * inverse_h;
        let used = Matrix::of(&self.jacobians[2], shift, &self.weights);
        let hidden = self.knee.hidden_error(system, &used, (step.last, &to.y, &to.z));
        Ok(hidden.map_or(estimate, |error| estimate.at_least(error)))
    }

    /// Expands the step's polynomial of degree 6 about its end.
    #[inline(always)]
    pub fn accept(&mut self, h: f64) {
        for (j, taylor) in self.taylor.iter_mut().enumerate() {
            let [_, c_2, c_3, c_4, c_5, c_6] = self.polynomial[j];
            *taylor = [
                self.x[j][2],
                c_2 + 3.0 * (c_3 + c_4) + c_5,
                c_3 + 3.0 * (c_4 + c_5) + c_6,
                c_4 + 3.0 * (c_5 + c_6),
                c_5 + 3.0 * c_6,
                c_6,
            ];
        }
        self.unit = h;
    }

    #[inline]
    pub fn interpolate(&self, h: f64, from: &Point<E>, out: &mut Interpolant) {
        hermite::write(out, (from.t, h), &from.y, &hermite::QUINTIC_NODES, |j| self.polynomial[j]);
    }
}
