//! The checks of `driver::Branch`, in lanes. A lane that passes a singular point goes to the driver.

use super::equations::Equations;
use super::factors::{Factors, Systems};
use super::track::{Point, Step, Track};
use super::{Array, Attempt, array, is_explicit, size};
use crate::driver::{FAR, NOISY_BELOW};
use crate::equation::Equation;
use crate::linear::Terms;
use crate::numeric::lanes::{Lanes, Mask};
use crate::output::Stats;
use crate::sweep::member::Member;

pub struct Branch<E: Equation, V: Lanes> {
    jacobians: Vec<V>,
    factors: Factors<E, V, 1>,
    /// The sign of the determinant on each lane's branch; 0 until it is known.
    side: V,
    /// 1 where the structure holds, without which the determinant says nothing.
    applies: V,
    inspections: V,
    values: Array<E, V>,
    /// The residual that rounding accounts for, in each equation.
    rounding: Array<E, V>,
    residuals: Array<E, Systems<V, 1>>,
    corrections: Array<E, Systems<V, 1>>,
}

impl<E: Equation, V: Lanes> Branch<E, V> {
    pub const IS_NEEDED: bool = E::STRUCTURE.can_fold() && !is_explicit::<E>();
    const HAS_CONSTRAINTS: bool = !E::STRUCTURE.looks_ordinary();

    #[inline(never)]
    pub fn boxed() -> Box<Self> {
        let zero = V::splat(0.0);
        Box::new(Self {
            jacobians: vec![zero; Equations::<E, V>::ENTRIES],
            factors: Factors::new(),
            side: zero,
            applies: zero,
            inspections: zero,
            values: array::<E, _>(zero),
            rounding: array::<E, _>(zero),
            residuals: array::<E, _>(Systems::real(zero)),
            corrections: array::<E, _>(Systems::real(zero)),
        })
    }

    pub fn load(&mut self, lane: usize, member: &Member<E>) {
        *self.side.lane_mut(lane) = 0.0;
        *self.applies.lane_mut(lane) = f64::from(!member.system.class.is_hidden());
        *self.inspections.lane_mut(lane) = 0.0;
    }

    pub fn tally(&self, lane: usize, stats: &mut Stats) {
        let inspections = self.inspections.lane(lane) as usize;
        stats.jacobians += inspections;
        stats.evaluations += if Self::HAS_CONSTRAINTS { inspections } else { 0 };
    }

    /// Looks at the ends of the steps that the method is content with.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn inspect(
        &mut self,
        equations: &Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        to: &Point<E, V>,
        attempt: &mut Attempt<V>,
    ) {
        let looked_at = step.active & attempt.passes() & self.applies.above(0.0);
        if !looked_at.any() {
            return;
        }
        let unknown = looked_at & self.side.equal(V::splat(0.0));
        if unknown.any() {
            let side = self.side_at(equations, step.first, &track.now);
            self.side.put(unknown, side);
        }
        self.inspections.count(looked_at, 1.0);
        let is_regular = self.side_at(equations, step.last, to).equal(self.side);
        attempt.hopeless = attempt.hopeless | (looked_at & !is_regular);
        if Self::HAS_CONSTRAINTS {
            let off = looked_at & self.is_off(equations, track, step.last, to);
            attempt.failed = attempt.failed | off;
        }
    }

    /// The sign of the determinant of Pryce's system Jacobian; NaN where it is in doubt.
    #[inline(always)]
    fn side_at(&mut self, equations: &Equations<E, V>, t: V, at: &Point<E, V>) -> V {
        V::apart(
            #[inline(always)]
            || {
                let (structure, zero) = (E::STRUCTURE, V::splat(0.0));
                equations.jacobians(t, &at.y, &at.z, &mut self.jacobians);
                let (f_y, f_z) = self.jacobians.split_at_mut(Equations::<E, V>::IN_F_Y);
                self.rounding.fill(zero);
                for (value, &(i, j)) in f_y.iter_mut().zip(&*structure.f_y_pattern) {
                    if Self::HAS_CONSTRAINTS {
                        let term = (*value * at.y[j]).abs();
                        self.rounding[i] = self.rounding[i].plus_scaled(4.0 * f64::EPSILON, term);
                    }
                    *value =
                        if Terms::Leading.include(structure, false, i, j) { *value } else { zero };
                }
                for (value, &(i, j)) in f_z.iter_mut().zip(&*structure.f_z_pattern) {
                    *value =
                        if Terms::Leading.include(structure, true, i, j) { *value } else { zero };
                }
                let sound = self.factors.factor(&self.jacobians, &Systems::real(V::splat(1.0)));
                V::select(sound, self.factors.side(), V::splat(f64::NAN))
            },
        )
    }

    /// Where Newton's method would still move an algebraic variable by far more than its tolerance.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_off(
        &mut self,
        equations: &Equations<E, V>,
        track: &Track<E, V>,
        t: V,
        at: &Point<E, V>,
    ) -> V::Mask {
        let structure = E::STRUCTURE;
        equations.residual(t, &at.y, &at.z, &mut self.values);
        for i in 0..size::<E>() {
            let counts = V::truth(structure.equation_offsets[i] == 0)
                & self.rounding[i].less(self.values[i].abs());
            self.residuals[i].re[0] = self.values[i].only(counts);
        }
        self.factors.correction(&self.residuals, &mut self.corrections);
        let (rtol, mut off) = (track.rtol.larger(V::splat(NOISY_BELOW)), V::truth(false));
        for j in 0..size::<E>() {
            if structure.variable_offsets[j] == 0 {
                let allowed = rtol.mul_add(at.y[j].abs(), track.atol[j]);
                off = off | allowed.scaled(FAR).less(self.corrections[j].re[0].abs());
            }
        }
        off
    }
}
