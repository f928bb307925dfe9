//! Runge-Kutta methods whose every stage solves the equation for its slope.

mod coupled;

use super::coefficients::{Matrix, advance, check_weights};
use super::iteration::{Corrector, Iteration, Stage};
use crate::control::Estimate;
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::admission::{require_fixed_step, require_ordinary, require_regular_start};
use crate::methods::hermite::Hermite;
use crate::methods::scheme::{Build, Failure, Scheme, Step};
use crate::output::Interpolant;
use crate::system::{Point, System, Vector};
use coupled::Coupled;

const NAME: &str = "RungeKutta";

/// A Runge-Kutta method for equations that determine every slope. It needs a `fixed_step`.
///
/// Stage `r` solves `F(t + c[r] h, y + h Σ a[r][s] k[s], k[r]) = 0`, where `c[r]` is the sum of
/// `a[r]`, and the step is `h Σ weights[r] k[r]`. So on an implicit equation even the stages of an
/// explicit tableau are iterated.
///
/// Source: Z. Jackiewicz and M. Kwapisz, Aplikace matematiky 26 (1981), 97–110.
#[derive(Clone, Debug, PartialEq)]
pub struct RungeKutta {
    a: Matrix,
    weights: Vec<f64>,
    iteration: Iteration,
}

impl RungeKutta {
    /// The paper's explicit tableau, which is Kutta's: three stages, order 3.
    #[must_use]
    pub fn explicit_third_order() -> Self {
        let a = [[0.0, 0.0, 0.0], [0.5, 0.0, 0.0], [-1.0, 2.0, 0.0]];
        Self::new(&a, &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0])
    }

    /// The paper's implicit tableau: two stages, order 3. It is not A-stable.
    #[must_use]
    pub fn implicit_third_order() -> Self {
        Self::new(&[[0.0, 0.0], [1.0 / 3.0, 1.0 / 3.0]], &[0.25, 0.75])
    }

    /// The classical explicit tableau: four stages, order 4.
    #[must_use]
    pub fn classical() -> Self {
        let a = [[0.0; 4], [0.5, 0.0, 0.0, 0.0], [0.0, 0.5, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        Self::new(&a, &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0])
    }

    /// A tableau of your own: explicit, diagonally implicit or full. Solving checks that `a` is
    /// square, that all is finite and that the weights sum to 1. If the equation depends on the
    /// time, each row must sum to between 0 and 1. The dense output has order 6 at most.
    ///
    /// ```
    /// # use iode::methods::RungeKutta;
    /// let r = 3.0_f64.sqrt() / 6.0;
    /// let gauss = RungeKutta::new(&[[0.25, 0.25 - r], [0.25 + r, 0.25]], &[0.5, 0.5]);
    /// ```
    #[must_use]
    pub fn new(a: &[impl AsRef<[f64]>], weights: &[f64]) -> Self {
        Self { a: Matrix::new(a), weights: weights.to_vec(), iteration: Iteration::default() }
    }

    /// How the stages are solved. With a full tableau, all but `Newton` solve one stage after the
    /// other, round and round.
    #[must_use]
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// The order as a quadrature rule, up to 5, which bounds the order of the method.
    fn order_bound(&self) -> usize {
        let exact_for = |degree: &i32| {
            let terms = self.a.0.iter().zip(&self.weights);
            let sum: f64 = terms.map(|(row, w)| w * row.iter().sum::<f64>().powi(*degree)).sum();
            (sum * f64::from(degree + 1) - 1.0).abs() < 1e-8
        };
        (0..5).take_while(exact_for).count()
    }
}

impl Build for RungeKutta {
    type Scheme<E: Equation> = RungeKuttaScheme<E>;

    fn build<E: Equation>(&self, system: &System<E>) -> Result<RungeKuttaScheme<E>, Error> {
        let stages = self.weights.len();
        check_weights(NAME, &self.weights)?;
        let nodes = self.a.nodes(NAME, "a", stages, system.structure())?;
        require_fixed_step(NAME, system.fixed_step)?;
        Ok(RungeKuttaScheme {
            coupled: (!self.a.is_lower(1)).then(|| Coupled::new(system, stages, self.iteration)),
            dense: Hermite::new(system, self.order_bound(), !self.a.is_lower(0)),
            stages: Stages {
                method: self.clone(),
                nodes,
                corrector: Corrector::new(system, self.iteration),
                y: vec![system.vector(); stages],
                k: vec![system.vector(); stages],
                known: system.vector(),
            },
        })
    }
}

pub struct RungeKuttaScheme<E: Equation> {
    stages: Stages<E>,
    coupled: Option<Coupled<E>>,
    dense: Hermite<E>,
}

struct Stages<E: Equation> {
    method: RungeKutta,
    nodes: Vec<f64>,
    corrector: Corrector<E>,
    y: Vec<Vector<E>>,
    k: Vec<Vector<E>>,
    known: Vector<E>,
}

impl<E: Equation> Stages<E> {
    /// Solves stage `r` from its present values, with the others held.
    fn solve(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        r: usize,
    ) -> Result<(), Failure> {
        let (row, h) = (&self.method.a.0[r], step.h);
        if row.iter().all(|&a| a == 0.0) {
            self.y[r].copy_from_slice(&from.y);
            self.k[r].copy_from_slice(&from.z);
            return Ok(());
        }
        for (j, known) in self.known.iter_mut().enumerate() {
            let others = (0..row.len()).filter(|&s| s != r && row[s] != 0.0);
            *known = from.y[j] + h * others.map(|s| row[s] * self.k[s][j]).sum::<f64>();
        }
        let stage = Stage { t: step.time(self.nodes[r]), h, known: &self.known, a: h * row[r] };
        self.corrector.solve(system, &stage, &mut self.y[r], &mut self.k[r])
    }

    /// Solves a triangular tableau, each stage from the one before.
    fn solve_in_turn(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
    ) -> Result<(), Failure> {
        for r in 0..self.k.len() {
            for values in [&mut self.y, &mut self.k].into_iter().filter(|_| r > 0) {
                let (before, rest) = values.split_at_mut(r);
                rest[0].copy_from_slice(&before[r - 1]);
            }
            self.solve(system, step, from, r)?;
        }
        Ok(())
    }
}

impl<E: Equation> Scheme<E> for RungeKuttaScheme<E> {
    fn restart(&mut self, system: &mut System<E>, _: &Point<E>) -> Result<u32, Error> {
        require_ordinary(NAME, system.structure(), system.class)?;
        require_regular_start(NAME, system.structure(), system.singular_start.as_ref())?;
        self.stages.corrector.forget();
        Ok(1)
    }

    fn attempt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &mut Point<E>,
    ) -> Result<Estimate, Failure> {
        let stages = &mut self.stages;
        stages.y.iter_mut().for_each(|y| y.copy_from_slice(&from.y));
        stages.k.iter_mut().for_each(|k| k.copy_from_slice(&from.z));
        match &mut self.coupled {
            Some(coupled) => coupled.solve(stages, system, step, from)?,
            None => stages.solve_in_turn(system, step, from)?,
        }
        let Stages { method, corrector, y, k, known, .. } = stages;
        let last = k.len() - 1;
        to.z.copy_from_slice(&k[last]);
        if method.a.0[last] == method.weights {
            to.y.copy_from_slice(&y[last]);
        } else {
            advance(&from.y, step.h, &method.weights, k, known);
            let end = Stage { t: step.last, h: step.h, known, a: 0.0 };
            corrector.solve(system, &end, &mut to.y, &mut to.z)?;
        }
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
