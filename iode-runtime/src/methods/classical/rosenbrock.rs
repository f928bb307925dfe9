//! The Rosenbrock methods of Jackiewicz and Kwapisz, with fresh derivatives at every stage.

use super::coefficients::{Matrix, advance, check_finite, check_weights};
use super::iteration::{Corrector, Iteration, Stage};
use crate::control::Estimate;
use crate::equation::{Equation, Structure};
use crate::error::Error;
use crate::linear::{Factors, Jacobians, keep_finite};
use crate::methods::admission::{require_fixed_step, require_ordinary, require_regular_start};
use crate::methods::hermite::Hermite;
use crate::methods::scheme::{Build, Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Point, System, Vector};

const NAME: &str = "Rosenbrock";

/// A Rosenbrock method for equations that determine every slope. It needs a `fixed_step`;
/// [`Rodas5P`](crate::methods::Rodas5P) is the one that chooses its steps.
///
/// With `z(t, y)` the slope that the equation defines and `J = ∂z/∂y`, stage `r` solves
/// `(I - h a[r] J(C)) k[r] = z(B) + h a[r] z_t(C)` at the points `B = y + h Σ b[r][s] k[s]` and
/// `C = y + h Σ c[r][s] k[s]`. The step is `h Σ weights[r] k[r]`.
///
/// Source: Z. Jackiewicz and M. Kwapisz, Aplikace matematiky 26 (1981), 97–110.
#[derive(Clone, Debug, PartialEq)]
pub struct Rosenbrock {
    a: Vec<f64>,
    b: Matrix,
    c: Matrix,
    weights: Vec<f64>,
    iteration: Iteration,
}

impl Rosenbrock {
    /// The paper's method: two stages, order 3, A-stable with `R(∞) = -0.8`.
    #[must_use]
    pub fn third_order() -> Self {
        let root = 6.0_f64.sqrt();
        let a = [1.0 + root / 6.0, 1.0 - root / 6.0];
        let node = ((58.0 + 20.0 * root).sqrt() - 6.0 - root) / (6.0 + 2.0 * root);
        let (b, weight) = ([[0.0, 0.0], [node, 0.0]], (a[0] - 0.5) / (a[0] - a[1] - node));
        Self::new(&a, &b, &b, &[1.0 - weight, weight])
    }

    /// A method of your own. `b` and `c` are square, and zero from the diagonal on. Solving checks
    /// that, and that the weights sum to 1. Its dense output has order 6 at most.
    #[must_use]
    pub fn new(
        a: &[f64],
        b: &[impl AsRef<[f64]>],
        c: &[impl AsRef<[f64]>],
        weights: &[f64],
    ) -> Self {
        let (b, c, iteration) = (Matrix::new(b), Matrix::new(c), Iteration::default());
        Self { a: a.to_vec(), b, c, weights: weights.to_vec(), iteration }
    }

    /// How the slopes of an implicit equation are solved for.
    #[must_use]
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// The shares of the step at the points `B` and `C`.
    fn checked_nodes(&self, structure: &Structure) -> Result<[Vec<f64>; 2], Error> {
        let stages = self.weights.len();
        check_weights(NAME, &self.weights)?;
        check_finite(NAME, "a", &self.a)?;
        if self.a.len() != stages {
            let detail = format!("{NAME} has {stages} `weights` and {} of `a`", self.a.len());
            return Err(Error::invalid(detail, "give one of each for every stage"));
        }
        let nodes = |name, matrix: &Matrix| {
            let nodes = matrix.nodes(NAME, name, stages, structure)?;
            matrix.is_lower(0).then_some(nodes).ok_or_else(|| {
                Error::invalid(
                    format!("{NAME}'s `{name}` makes a stage depend on itself or on a later one"),
                    "make it zero on and above the diagonal",
                )
            })
        };
        Ok([nodes("b", &self.b)?, nodes("c", &self.c)?])
    }
}

impl Build for Rosenbrock {
    type Scheme<E: Equation> = RosenbrockScheme<E>;

    fn build<E: Equation>(&self, system: &System<E>) -> Result<RosenbrockScheme<E>, Error> {
        let (structure, stages) = (system.structure(), self.weights.len());
        let nodes = self.checked_nodes(structure)?;
        require_fixed_step(NAME, system.fixed_step)?;
        Ok(RosenbrockScheme {
            method: self.clone(),
            nodes,
            slopes: Corrector::new(system, self.iteration),
            jacobians: Jacobians::new(structure),
            factors: Factors::new(structure),
            // Fresh derivatives allow an order of up to 2 for each stage.
            dense: Hermite::new(system, 2 * stages, true),
            k: vec![system.vector(); stages],
            points: [system.point(0.0), system.point(0.0)],
            known: system.vector(),
        })
    }
}

pub struct RosenbrockScheme<E: Equation> {
    method: Rosenbrock,
    nodes: [Vec<f64>; 2],
    slopes: Corrector<E>,
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    dense: Hermite<E>,
    k: Vec<Vector<E>>,
    /// `B` and `C`.
    points: [Point<E>; 2],
    known: Vector<E>,
}

impl<E: Equation> RosenbrockScheme<E> {
    /// Solves `(F_z + h a F_y) k = F_z z(B) - h a F_t`, with the derivatives at `C`.
    fn stage(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        r: usize,
    ) -> Result<(), Failure> {
        let (structure, h) = (&*system.shared_structure(), step.h);
        let rows = [&self.method.b.0[r][..r], &self.method.c.0[r][..r]];
        let count = if rows[0] == rows[1] { 1 } else { 2 };
        for (which, point) in self.points[..count].iter_mut().enumerate() {
            point.t = step.time(self.nodes[which][r]);
            point.z.copy_from_slice(&from.z);
            point.y.copy_from_slice(&from.y);
            if rows[which].iter().any(|&weight| weight != 0.0) {
                advance(&from.y, h, rows[which], &self.k, &mut self.known);
                let stage = Stage { t: point.t, h, known: &self.known, a: 0.0 };
                self.slopes.solve(system, &stage, &mut point.y, &mut point.z)?;
            }
        }
        let (b, c) = (&self.points[0], &self.points[count - 1]);
        let (k, reach) = (&mut self.k[r], h * self.method.a[r]);
        system.jacobians(c.t, &c.y, &c.z, &mut self.jacobians);
        self.jacobians.make_finite(structure);
        system.time_partial(c.t, &c.y, &c.z, k);
        keep_finite(k);
        k.iter_mut().for_each(|k| *k *= -reach);
        self.jacobians.z_entries(structure).for_each(|(i, j, f_z)| k[i] += f_z * b.z[j]);
        system.stats.factorizations += 1;
        if !self.factors.factor(structure, &self.jacobians, reach, 1.0) {
            return Err(Failure::NoConvergence { shrink: 0.5 });
        }
        self.factors.solve(k);
        Ok(())
    }
}

impl<E: Equation> Scheme<E> for RosenbrockScheme<E> {
    fn restart(&mut self, system: &mut System<E>, _: &Point<E>) -> Result<u32, Error> {
        require_ordinary(NAME, system.structure(), system.class)?;
        require_regular_start(NAME, system.structure(), system.singular_start.as_ref())?;
        self.slopes.forget();
        Ok(1)
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        (0..self.k.len()).try_for_each(|r| self.stage(system, step, from, r))?;
        advance(&from.y, step.h, &self.method.weights, &self.k, &mut self.known);
        to.z.copy_from_slice(&from.z);
        let end = Stage { t: step.last, h: step.h, known: &self.known, a: 0.0 };
        self.slopes.solve(system, &end, &mut to.y, &mut to.z)?;
        Ok(Estimate::UNCHECKED)
    }

    fn interpolate(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
        out: &mut Interpolant,
    ) {
        self.dense.interpolate(system, step, from, to, out);
    }
}
