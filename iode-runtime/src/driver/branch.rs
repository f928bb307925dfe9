//! Notices when the solution passes a point where the equations stop determining it.
//!
//! The determinant of Pryce's system Jacobian, which is `F_z` for an ordinary equation, keeps its
//! sign along a regular branch. Most singular points stop the steps by themselves; this catches
//! those that a smooth curve runs straight through.

use crate::equation::{Equation, Structure};
use crate::linear::{Factors, Jacobians, Terms, keep_finite};
use crate::methods::scheme::Step;
use crate::numeric::least_step;
use crate::numeric::roots::refine;
use crate::output::Polynomial;
use crate::system::{Class, HEADROOM, Point, Probe, System, Vector};

pub struct Branch<E: Equation> {
    jacobians: Jacobians<E::Storage>,
    factors: Factors<E::Storage, f64>,
    /// The sign of the determinant on this branch; 0 until it is known.
    side: f64,
    correction: Vector<E>,
    /// The residual that rounding accounts for, in each equation.
    rounding: Vector<E>,
    /// Room for a state.
    beside: Vector<E>,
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

/// Each halves the logarithm of the distance still to go, or better.
const MOST_LOOKS_BESIDE: usize = 8;

/// Whether a step between these states is long enough to have cut a bend that it could follow.
pub fn is_long(probe: &Probe<'_>, from: &[f64], to: &[f64]) -> bool {
    (0..from.len()).any(|j| (to[j] - from[j]).abs() > FAR * probe.tolerance(j, from[j]))
}

impl<E: Equation> Branch<E> {
    /// Even a linear constraint may pass the rounding of the time on.
    pub const fn is_needed(structure: &Structure) -> bool {
        structure.can_fold() || !(structure.autonomous || structure.looks_ordinary())
    }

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
            beside: system.vector(),
            between: system.fixed_step.map(|_| [system.vector(), system.vector()]),
        }
    }

    #[inline]
    pub fn restart(&mut self, system: &mut System<E>, t: f64, y: &[f64], z: &[f64]) {
        self.side = self.side_at(system, t, y, z);
        if matches!(system.class, Class::IndexOne { hidden: false, .. })
            && system.fixed_step.is_none()
        {
            self.allow_for_rounding(system, t, (y, z), self.side);
        }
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
        let is_clear = || step.h.abs() * system.tolerance.accuracy(y) > HEADROOM * least_step(t);
        if !system.structure().can_fold() && system.tolerance.raised.is_empty() && is_clear() {
            return Finding::Regular;
        }
        let side = self.side_at(system, t, y, z);
        if self.side == 0.0 {
            self.side = side;
        }
        if side * self.side < 0.0 {
            Finding::Folded
        } else if system.fixed_step.is_some() {
            if self.has_leapt(system, step, from, to) { Finding::Leapt } else { Finding::Regular }
        } else if matches!(system.class, Class::IndexOne { hidden: false, .. })
            && self.allow_for_rounding(system, t, (y, z), side) != 0.0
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
        self.factors.side(structure, &mut self.jacobians)
    }

    /// Raises the tolerance of each algebraic variable to what rounding leaves of it, which near a
    /// vertical tangent is much. Leaves factors that hold over that distance.
    fn allow_for_rounding(
        &mut self,
        system: &mut System<E>,
        t: f64,
        at: (&[f64], &[f64]),
        mut side: f64,
    ) -> f64 {
        let (structure, (y, z)) = (&*system.shared_structure(), at);
        system.tolerance.lower();
        let algebraic = || (0..y.len()).filter(|&j| structure.variable_offsets[j] == 0);
        self.beside.copy_from_slice(y);
        for _ in 0..MOST_LOOKS_BESIDE {
            if side == 0.0 {
                algebraic().for_each(|j| self.correction[j] = 2.0 * system.tolerance.absolute[j]);
            } else {
                self.spread_rounding(system, t, z);
            }
            // That is a linear estimate, so it must hold as far out as it reaches.
            let mut has_moved = false;
            for j in algebraic() {
                let (noise, distance) = (self.correction[j].abs(), (self.beside[j] - y[j]).abs());
                let is_felt = noise
                    > system.tolerance.absolute[j]
                        + system.tolerance.relative.max(NOISY_BELOW) * y[j].abs();
                let agrees = (noise / distance).log2().abs() <= 1.0;
                if noise.is_finite() && !agrees && (is_felt || distance > 0.0) {
                    let distance = if distance == 0.0 { noise } else { (noise * distance).sqrt() };
                    (self.beside[j], has_moved) = (y[j] + distance.copysign(y[j]), true);
                }
            }
            if !has_moved {
                break;
            }
            let beside = self.beside.clone();
            side = self.side_at(system, t, &beside, z);
        }
        for j in algebraic().filter(|_| side != 0.0) {
            system.tolerance.raise(j, (self.beside[j] - y[j]).abs());
        }
        system.allow_for_leaks(y);
        side
    }

    /// Writes how far the rounding of the state and of the time moves what the constraints determine.
    fn spread_rounding(&mut self, system: &System<E>, t: f64, z: &[f64]) {
        system.time_partial(t, &self.beside, z, &mut self.correction);
        self.correction.iter_mut().for_each(|rate| *rate = f64::EPSILON * (*rate * t).abs());
        keep_finite(&mut self.correction);
        keep_finite(&mut self.rounding);
        for (i, noise) in self.correction.iter_mut().enumerate() {
            *noise = HEADROOM * (*noise + self.rounding[i]);
        }
        self.factors.solve(&mut self.correction);
    }
}
