//! Solves a corrector with a second derivative: `y = known + a z + b g`, `F(t, y, z) = 0`.

use crate::control::{Convergence, Verdict};
use crate::equation::Equation;
use crate::error::{Error, ErrorKind};
use crate::linear::{ComplexLanes, Factors, Scalar, Storage};
use crate::methods::classical::iteration::{Corrector, Stage};
use crate::methods::{Iteration, scheme::Failure};
use crate::system::{Curvature, Point, System, Vector, first_not_finite, norm};

/// Enough for 16 digits at a rate of 0.83.
const MAX_ITERATIONS: u32 = 200;

pub struct CurvedCorrector<E: Equation> {
    iteration: Iteration,
    curvature: Curvature<E>,
    factors: Factors<E::Storage, ComplexLanes<2>>,
    lanes: [<E::Storage as Storage>::Array<ComplexLanes<2>>; 2],
    known: Vector<E>,
    change: Vector<E>,
    weights: Vector<E>,
}

impl<E: Equation> CurvedCorrector<E> {
    #[inline]
    pub fn new(system: &System<E>, iteration: Iteration) -> Self {
        Self {
            iteration,
            curvature: Curvature::new(system),
            factors: Factors::new(system.structure()),
            lanes: [system.array(ComplexLanes::ZERO), system.array(ComplexLanes::ZERO)],
            known: system.vector(),
            change: system.vector(),
            weights: system.vector(),
        }
    }

    pub fn second_derivative(
        &mut self,
        system: &mut System<E>,
        t: f64,
        point: &Point<E>,
        g: &mut [f64],
    ) -> Result<(), Failure> {
        if self.curvature.at(system, t, &point.y, &point.z, g) {
            return Ok(());
        }
        Err(no_second_derivative(
            &system.structure().variables.name(first_not_finite(g).unwrap_or(0)),
        ))
    }

    /// Improves the guess `to`, and leaves its second derivative in `g`. Newton's method moves `y`
    /// between slope solves; the other iterations solve the corrector with `g` held.
    pub fn solve(
        &mut self,
        system: &mut System<E>,
        corrector: &mut Corrector<E>,
        (stage, b): (&Stage<'_>, f64),
        to: &mut Point<E>,
        g: &mut [f64],
    ) -> Result<(), Failure> {
        if b == 0.0 {
            corrector.solve(system, stage, &mut to.y, &mut to.z)?;
            return self.second_derivative(system, stage.t, to, g);
        }
        let newton = self.iteration == Iteration::Newton;
        let mut convergence = Convergence::to_rounding(MAX_ITERATIONS);
        self.known.copy_from_slice(if newton { &to.y } else { stage.known });
        loop {
            let inner =
                Stage { known: &self.known, a: if newton { 0.0 } else { stage.a }, ..*stage };
            corrector.solve(system, &inner, &mut to.y, &mut to.z)?;
            self.second_derivative(system, stage.t, to, g)?;
            for (j, change) in self.change.iter_mut().enumerate() {
                *change = (stage.known[j] - to.y[j]) + stage.a * to.z[j] + b * g[j];
            }
            if newton {
                self.apply_newton_matrix(system, stage.a, b)?;
            }
            system.stats.iterations += 1;
            system.weights(stage.h, stage.known, &to.y, &mut self.weights);
            match convergence.judge(norm(&self.change, &self.weights)) {
                Verdict::Converged => return Ok(()),
                Verdict::Continue => {}
                Verdict::Failed(shrink) if newton => return Err(Failure::NoConvergence { shrink }),
                Verdict::Failed(shrink) => return Err(self.iteration.too_slow(true, shrink)),
            }
            self.known.iter_mut().zip(&*self.change).for_each(|(known, change)| *known += change);
        }
    }

    /// Divides `change` by `I - a J - b J²`, in which `J²` stands for `g_y`. That matrix is
    /// `(I - r J)(I - s J)`, and the inverse of `I - r J` is `(F_z + r F_y)⁻¹ F_z`.
    fn apply_newton_matrix(
        &mut self,
        system: &mut System<E>,
        a: f64,
        b: f64,
    ) -> Result<(), Failure> {
        let (structure, jacobians) = (&*system.shared_structure(), &mut self.curvature.jacobians);
        jacobians.make_finite(structure);
        let (mean, discriminant) = (0.5 * a, 0.25 * a * a + b);
        let (re, im) = (discriminant.max(0.0).sqrt(), (-discriminant).max(0.0).sqrt());
        let roots = ComplexLanes { re: [mean + re, mean - re], im: [im, -im] };
        system.stats.factorizations += 1;
        if !self.factors.factor(structure, jacobians, roots, ComplexLanes::real(1.0)) {
            return Err(Failure::NoConvergence { shrink: 0.5 });
        }
        let [x, product] = &mut self.lanes;
        x.iter_mut().zip(&*self.change).for_each(|(x, change)| *x = ComplexLanes::real(*change));
        for _ in 0..2 {
            product.fill(ComplexLanes::ZERO);
            for (row, column, value) in jacobians.z_entries(structure) {
                product[row] = product[row].plus_scaled(x[column], value);
            }
            self.factors.solve(product);
            // Each lane goes on to the other factor.
            for (x, ComplexLanes { re, im }) in x.iter_mut().zip(&**product) {
                *x = ComplexLanes { re: [re[1], re[0]], im: [im[1], im[0]] };
            }
        }
        self.change.iter_mut().zip(&**x).for_each(|(change, x)| *change = x.re[0]);
        Ok(())
    }
}

#[cold]
fn no_second_derivative(name: &str) -> Failure {
    let cause = format!(
        "not finite: the second derivative of `{name}` is NaN or infinite within the next step"
    );
    let remedy = "use a smaller `fixed_step`, or a method that does without it, such as `Radau`";
    Failure::Explained { error: Error::new(ErrorKind::NotFinite, cause, remedy), shrink: 0.0 }
}
