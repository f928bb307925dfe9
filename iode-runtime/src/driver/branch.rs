//! Notices when the solution passes a point where the equations stop determining it.
//!
//! The determinant of Pryce's system Jacobian, which is `F_z` for an ordinary equation, keeps its
//! sign along a regular branch. Most singular points stop the steps by themselves; this catches
//! those that a smooth curve runs straight through.

use crate::equation::Equation;
use crate::linear::{Factors, Jacobians, Terms};
use crate::methods::scheme::Step;
use crate::numeric::roots::refine;
use crate::output::Polynomial;
use crate::system::{Class, Point, Probe, System, Vector};

pub struct Branch<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    /// The sign of the determinant on this branch; 0 until it is known.
    side: f64,
    correction: Vector<E>,
    /// The residual that rounding accounts for, in each equation.
    rounding: Vector<E>,
    /// A state and a slope between the ends of a fixed step.
    between: Option<[Vector<E>; 2]>,
}

/// What the end of a step turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    Regular,
    /// Beyond a singular point.
    Folded,
    /// On another branch.
    Leapt,
    OffConstraint,
}

/// A distance of this many tolerances is no error of a step.
pub const FAR: f64 = 20.0;
/// Below this relative tolerance an algebraic variable may be mostly rounding noise.
pub const NOISY_BELOW: f64 = 1e-10;

/// Whether a step between these states is long enough to have cut a bend that it could follow.
pub fn is_long(probe: &Probe<'_>, from: &[f64], to: &[f64]) -> bool {
    (0..from.len()).any(|j| (to[j] - from[j]).abs() > FAR * probe.tolerance(j, from[j]))
}

impl<E: Equation> Branch<E> {
    #[inline]
    pub fn new(system: &System<E>) -> Self {
        let structure = system.structure();
        let factors = Factors::of(structure, Terms::Leading);
        Self {
            jacobians: Jacobians::new(structure),
            factors,
            side: 0.0,
            correction: system.vector(),
            rounding: system.vector(),
            between: system.fixed_step.map(|_| [system.vector(), system.vector()]),
        }
    }

    #[inline]
    pub fn restart(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &[f64]) {
        self.side = self.side_at(system, t, y, z);
    }

    /// Looks at the end of a step with Jacobians from that very point.
    #[inline]
    pub fn inspect(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
    ) -> Finding {
        let (t, y, z) = (step.last, &*to.y, &*to.z);
        let side = self.side_at(system, t, y, z);
        if self.side == 0.0 {
            self.side = side;
        }
        if side * self.side < 0.0 {
            Finding::Folded
        } else if system.fixed_step.is_some() {
            if self.has_leapt(system, step, from, to) { Finding::Leapt } else { Finding::Regular }
        } else if side != 0.0
            && matches!(system.class, Class::IndexOne { .. })
            && self.is_off(system, t, y, z)
        {
            Finding::OffConstraint
        } else {
            Finding::Regular
        }
    }

    /// Whether Newton's method would still move an algebraic variable by far more than its
    /// tolerance. A method cannot see that if the Jacobian has shrunk within the step, as a diode's
    /// does when it turns off.
    fn is_off(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &[f64]) -> bool {
        system.residual(t, y, z, &mut self.correction);
        let (structure, tolerance) = (system.structure(), &system.tolerance);
        for (i, residual) in self.correction.iter_mut().enumerate() {
            if structure.equation_offsets[i] > 0 || residual.abs() <= self.rounding[i] {
                *residual = 0.0;
            }
        }
        self.factors.solve(&mut self.correction);
        (0..y.len()).filter(|&j| structure.variable_offsets[j] == 0).any(|j| {
            let allowed = tolerance.absolute[j] + tolerance.relative.max(NOISY_BELOW) * y[j].abs();
            self.correction[j].abs() > FAR * allowed
        })
    }

    /// Whether a fixed step has ended on another branch of the same sign, as it may past a fold,
    /// with no error estimate to object. A stretch of the other sign then lies between its ends,
    /// and begins near the first.
    #[inline(never)]
    fn has_leapt(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        from: &Point<E>,
        to: &Point<E>,
    ) -> bool {
        let Some([mut y, mut z]) = self.between.take() else { return false };
        let crossed = [0.125, 0.3, 0.6].into_iter().any(|share| {
            for j in 0..y.len() {
                y[j] = from.y[j] + share * (to.y[j] - from.y[j]);
                z[j] = from.z[j] + share * (to.z[j] - from.z[j]);
            }
            self.side_at(system, step.time(share), &y, &z) * self.side < 0.0
        });
        self.between = Some([y, z]);
        crossed
    }

    /// Where within a step the determinant changes sign.
    #[cold]
    pub fn locate(
        &mut self,
        system: &mut System<E>,
        start: f64,
        end: f64,
        polynomial: Polynomial<'_>,
    ) -> f64 {
        let (mut y, mut z) = (system.vector(), system.vector());
        let on_branch = |t| {
            polynomial.value_and_slope(t, &mut y, &mut z);
            self.side_at(system, t, &y, &z) * self.side - 0.5
        };
        refine(on_branch, (start, 0.5), (end, -1.5), f64::EPSILON * (end - start).abs())
    }

    /// The sign of the determinant; 0 where it vanishes or says nothing.
    #[inline]
    fn side_at(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &[f64]) -> f64 {
        if system.class.is_hidden() {
            return 0.0;
        }
        let structure = &*system.shared_structure();
        system.jacobians(t, y, z, &mut self.jacobians);
        if system.class != Class::Ordinary {
            self.rounding.fill(0.0);
            for (i, j, value) in self.jacobians.y_entries(system.structure()) {
                self.rounding[i] += 4.0 * f64::EPSILON * (value * y[j]).abs();
            }
        }
        self.jacobians.keep_leading(structure);
        match self.factors.factor(structure, &self.jacobians, 1.0, 1.0) {
            false => 0.0,
            true if self.factors.is_positive() => 1.0,
            true => -1.0,
        }
    }
}
