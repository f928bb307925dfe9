//! The steps of `methods::Radau`, in lanes: `S` stages, and `K` linear systems.
//!
//! Some lane would want new factors at every step, so all get them, from new Jacobians.

use super::equations::Equations;
use super::factors::{Factors, Side, Systems};
use super::track::{Point, Step, Track};
use super::{Array, Attempt, Scheme, array, is_explicit, size};
use crate::control::NewtonNorm;
use crate::equation::Equation;
use crate::linear::{ABSENT, KnownPattern, each_bit};
use crate::methods::knee::{KneeCheck, Matrix, is_foreseen};
use crate::methods::radau::policy;
use crate::methods::radau::tableau::{FIVE, SEVEN, THREE, Tableau};
use crate::numeric::lanes::{Lanes, Mask, each_lane, gather};
use crate::output::Stats;
use crate::sweep::member::Member;

/// A step counts for Dop853 if it reaches less than this many times as far as one of those may,
/// which cost less than half as much.
const DOP853_WITHIN: f64 = 1.5;
/// After this many steps have failed for their pivots, the driver takes over and exchanges rows.
/// A few do so on any long first step.
const MOST_SETBACKS: f64 = 10.0;
/// An iteration that fails at a knee counts this much, since the driver has a better way with those.
const KNEE_SETBACK: f64 = 0.02;

/// A copy that is a constant, so that the compiler sees its numbers.
const fn tableau(stages: usize) -> Tableau {
    match stages {
        3 => Tableau { ..THREE },
        5 => Tableau { ..FIVE },
        _ => Tableau { ..SEVEN },
    }
}

pub struct Radau<E: Equation, V: Lanes, const S: usize, const K: usize> {
    /// The stages less the state at the start.
    u: Array<E, [V; S]>,
    /// The stages' slopes, and then in their place the stages' residuals.
    work: Array<E, [V; S]>,
    /// For an explicit equation, the slopes in the eigenvectors instead.
    slopes: Array<E, Systems<V, K>>,
    corrections: Array<E, Systems<V, K>>,
    weights: Array<E, V>,
    jacobians: Vec<V>,
    factors: Factors<E, V, K>,
    /// The Jacobians at the end of the step.
    at_end: Vec<V>,
    /// 1 where a knee is known of.
    has_knee: V,
    /// The divided differences of the last accepted step's polynomial, and one over its size.
    differences: Array<E, [V; S]>,
    inverse_last_h: V,
    /// The error left is about this times the first correction.
    eta: V,
    least_eta: V,
    norm: NewtonNorm<V>,
    /// Newton's rate of contraction in the last attempt.
    theta: V,
    iterations: V,
    setbacks: V,
    /// The square of the `|h lambda|` below which a step counts for Dop853.
    mild: V,
}

impl<E: Equation, V: Lanes, const S: usize, const K: usize> Radau<E, V, S, K> {
    const TABLEAU: &'static Tableau = &tableau(S);
    /// Fewer than in a single solve, since all lanes wait for the slowest.
    const MAX_ITERATIONS: u32 = if S < 7 { 6 } else { 9 };
    /// From each `U_j` to `h Z` in the eigenvectors, as `to_systems` has them.
    const TO_SLOPES: [[f64; 8]; S] = {
        let (mut table, mut entry) = ([[0.0; 8]; S], 0);
        while entry < S * S * 8 {
            let (j, i, k) = (entry / (8 * S), entry / 8 % S, entry % 8);
            table[j][k] += Self::TABLEAU.to_systems[i].0[k] * Self::TABLEAU.slopes[j].0[i];
            entry += 1;
        }
        table
    };

    /// `sum + value * row`, where `row` has four real parts and then four imaginary ones.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_row(sum: &mut Systems<V, K>, row: &[f64; 8], value: V) {
        for k in 0..K {
            sum.re[k] = sum.re[k].plus_scaled(row[k], value);
            if k > 0 {
                sum.im[k] = sum.im[k].plus_scaled(row[4 + k], value);
            }
        }
    }

    /// Continues the last step's polynomial.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn predict(&mut self, h: V, inverse_h: V) {
        let (tableau, ratio) = (Self::TABLEAU, h * self.inverse_last_h);
        for j in 0..size::<E>() {
            let differences = self.differences[j];
            for i in 0..S {
                let (x, mut value) = (ratio.scaled(tableau.nodes.0[i]), differences[S - 1]);
                for k in (1..S).rev() {
                    let distance = x + V::splat(1.0 - tableau.dense_nodes[k]);
                    value = value.mul_add(distance, differences[k - 1]);
                }
                self.u[j][i] = value * x;
            }
            if is_explicit::<E>() {
                let mut sum = Systems::real(V::splat(0.0));
                for i in 0..S {
                    Self::add_row(&mut sum, &Self::TO_SLOPES[i], self.u[j][i]);
                }
                for k in 0..K {
                    (sum.re[k], sum.im[k]) = (sum.re[k] * inverse_h, sum.im[k] * inverse_h);
                }
                self.slopes[j] = sum;
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find_slopes(&mut self, inverse_h: V) {
        for j in 0..if is_explicit::<E>() { 0 } else { size::<E>() } {
            for i in 0..S {
                self.work[j][i] = self.slope(j, i) * inverse_h;
            }
        }
    }

    /// `h` times that of unknown `j` at a stage.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn slope(&self, j: usize, stage: usize) -> V {
        let mut sum = V::splat(-0.0);
        for k in 0..S {
            sum = sum.plus_scaled(Self::TABLEAU.slopes[k].0[stage], self.u[j][k]);
        }
        sum
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage(&self, stage: usize, from: &Point<E, V>) -> [Array<E, V>; 2] {
        let (mut y, mut z) = (array::<E, _>(V::splat(0.0)), array::<E, _>(V::splat(0.0)));
        for j in 0..size::<E>() {
            y[j] = from.y[j] + self.u[j][stage];
            if !is_explicit::<E>() {
                z[j] = self.work[j][stage];
            }
        }
        [y, z]
    }

    /// Tells where the factors are sound.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor(
        &mut self,
        equations: &Equations<E, V>,
        step: &Step<V>,
        from: &Point<E, V>,
        shifts: &Systems<V, K>,
    ) -> V::Mask {
        let stage = policy::linearized_stage(S);
        let [y, z] = self.stage(stage, from);
        let jacobians = &mut self.jacobians[..Equations::<E, V>::ENTRIES];
        equations.jacobians(step.time(Self::TABLEAU.nodes.0[stage]), &y, &z, jacobians);
        for value in jacobians.iter_mut() {
            *value = value.only(value.is_finite());
        }
        self.factors.factor(jacobians, shifts)
    }

    /// Makes one Newton correction in the lanes that are `iterating`, and gives its size.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn correct(
        &mut self,
        equations: &Equations<E, V>,
        step: &Step<V>,
        from: &Point<E, V>,
        iterating: V::Mask,
    ) -> V {
        let (tableau, n) = (Self::TABLEAU, size::<E>());
        for i in 0..S {
            let ([y, z], mut values) = (self.stage(i, from), array::<E, _>(V::splat(0.0)));
            equations.residual(step.time(tableau.nodes.0[i]), &y, &z, &mut values);
            for j in 0..n {
                self.work[j][i] = values[j];
            }
        }
        let mut residuals = array::<E, _>(Systems::real(V::splat(0.0)));
        for j in 0..n {
            let mut sum =
                if is_explicit::<E>() { self.slopes[j] } else { Systems::real(V::splat(-0.0)) };
            for i in 0..S {
                Self::add_row(&mut sum, &tableau.to_systems[i].0, -self.work[j][i]);
            }
            residuals[j] = sum;
        }
        self.factors.correction(&residuals, &mut self.corrections);
        let mut sum = V::splat(0.0);
        for j in 0..n {
            let (x, mut squares) = (self.corrections[j], V::splat(-0.0));
            for i in 0..S {
                let mut change = x.re[0].scaled(tableau.from_real[0].0[i]);
                for k in 1..K {
                    change = change.plus_scaled(tableau.from_real[k].0[i], x.re[k]);
                    if i < S - 1 {
                        change = change.plus_scaled(tableau.from_imaginary[k].0[i], x.im[k]);
                    }
                }
                let u = self.u[j][i];
                self.u[j][i].put(iterating, u + change);
                squares.add_square(change * self.weights[j]);
            }
            sum = sum + squares;
        }
        sum.scaled(1.0 / (S * n) as f64).sqrt()
    }

    /// The weights of the corrections, from those of the error at the state `y`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn weigh(
        &self,
        from: &Point<E, V>,
        extent: [V; 3],
        y: &[V],
        mut weights: Array<E, V>,
    ) -> Array<E, V> {
        let mut changes = from.z.clone();
        for j in 0..size::<E>() {
            changes[j] = (extent[1] * from.z[j]).abs() + self.u[j][S - 1].abs();
        }
        self.norm.sharpen(E::STRUCTURE, extent, [y, &changes], &mut weights);
        weights
    }

    /// Newton's iteration. Gives where it converged, and the number of corrections.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn solve(
        &mut self,
        equations: &Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        inverse_h: V,
    ) -> (V::Mask, V) {
        let (from, zero, one) = (&track.now, V::splat(0.0), V::splat(1.0));
        let mut shifts = Systems::real(zero);
        Self::add_row(&mut shifts, &Self::TABLEAU.eigenvalues.0, inverse_h);
        self.find_slopes(inverse_h);
        let sound = self.factor(equations, step, from, &shifts);
        self.setbacks.count(!sound, 1.0);

        // One over the tightest relative accuracy.
        let mut demand = one;
        for j in 0..size::<E>() {
            demand = demand.larger(from.y[j].abs() * from.weights[j]);
        }
        let (accuracy, eta) = (one / demand, [self.eta, self.least_eta]);
        let extent = [accuracy, step.h, track.stop - track.t];
        self.weights = self.weigh(from, extent, &from.y, from.weights.clone());
        let mut convergence = policy::convergence((accuracy, false), Self::MAX_ITERATIONS, eta);
        let fresh = step.active & track.steps.equal(zero);
        let (mut iterating, mut converged, mut count) =
            (step.active & sound, V::truth(false), zero);
        loop {
            if convergence.count < 2 && fresh.any() {
                // Components that start from zero have no size to be measured against yet.
                let ([y, _], mut weights) = (self.stage(S - 1, from), from.weights.clone());
                for j in 0..size::<E>() {
                    weights[j] = weights[j].smaller(track.weight(j, y[j]));
                }
                let weights = self.weigh(from, extent, &y, weights);
                for j in 0..size::<E>() {
                    self.weights[j].put(fresh, weights[j]);
                }
            }
            let change = self.correct(equations, step, from, iterating);
            count.count(iterating, 1.0);
            let [done, hopeful] = convergence.judge_lanes(change, iterating);
            (converged, iterating) = (converged | done, hopeful);
            if !iterating.any() {
                break;
            }
            self.find_slopes(inverse_h);
            for j in 0..if is_explicit::<E>() { size::<E>() } else { 0 } {
                self.slopes[j] =
                    self.slopes[j].plus_product(&shifts, &self.corrections[j].negated());
            }
        }
        self.norm.note(!converged);
        self.setbacks.put(!converged, self.has_knee.scaled(KNEE_SETBACK) + self.setbacks);
        self.eta.put(converged, convergence.eta);
        (self.theta, self.iterations) = (convergence.theta, self.iterations + count);
        (converged, count)
    }

    /// The tableau's `readings` of unknown `j`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn readings(&self, j: usize) -> [V; 4] {
        let mut readings = [V::splat(-0.0); 4];
        for i in 0..S {
            for k in 0..4 {
                readings[k] = readings[k].plus_scaled(Self::TABLEAU.readings[i].0[k], self.u[j][i]);
            }
        }
        readings
    }

    /// Writes the end of the step, and gives the sums of the squares of its two filtered defects.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn finish(
        &mut self,
        equations: &Equations<E, V>,
        track: &Track<E, V>,
        (step, inverse_h): (&Step<V>, V),
        to: &mut Point<E, V>,
    ) -> [V; 2] {
        let (tableau, n, from) = (Self::TABLEAU, size::<E>(), &track.now);
        let zero = V::splat(0.0);
        let (mut y, mut z, mut values) =
            (array::<E, _>(zero), array::<E, _>(zero), array::<E, _>(zero));
        let (mut defects, mut errors) = (array::<E, _>([zero; 2]), array::<E, _>([zero; 2]));
        for j in 0..n {
            let [end, start, slope, value] = self.readings(j);
            (to.y[j], to.z[j]) = (from.y[j] + self.u[j][S - 1], end * inverse_h);
            to.weights[j] = track.weight(j, to.y[j]);
            (y[j], z[j]) = (from.y[j] + value, slope * inverse_h);
            self.work[j][0] = start.mul_add(inverse_h, -from.z[j]);
        }
        equations.residual(step.time(tableau.probe), &y, &z, &mut values);
        for j in 0..n {
            defects[j] = match is_explicit::<E>() {
                true => [self.work[j][0], values[j] - z[j]],
                false => [zero, values[j]],
            };
        }
        if !is_explicit::<E>() {
            let f_z = &self.jacobians[Equations::<E, V>::IN_F_Y..];
            for (value, &(i, j)) in f_z.iter().zip(&*E::STRUCTURE.f_z_pattern) {
                defects[i][0] = value.mul_add(self.work[j][0], defects[i][0]);
            }
        }
        self.factors.correction(&defects, &mut errors);
        let (mut left, mut inside) = (zero, zero);
        for j in 0..n {
            let weight = from.weights[j].smaller(to.weights[j]);
            left.add_square(errors[j][0] * weight);
            inside.add_square(errors[j][1] * weight);
        }
        [left, inside]
    }

    /// The errors that a knee hides from the step's matrix at its stages, as in `Collocation`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hidden_errors(
        &mut self,
        equations: &mut Equations<E, V>,
        (step, inverse_h): (&Step<V>, V),
        [from, to]: [&Point<E, V>; 2],
        passed: V::Mask,
    ) -> V {
        let (in_f_y, entries) = (Equations::<E, V>::IN_F_Y, Equations::<E, V>::ENTRIES);
        let (shift, mut errors) = (inverse_h.scaled(Self::TABLEAU.eigenvalues.0[0]), V::splat(0.0));
        let (mut at, mut among, mut point) = ((step.last, [to.y.clone(), to.z.clone()]), passed, 0);
        loop {
            equations.jacobians(at.0, &at.1[0], &at.1[1], &mut self.at_end);
            let jacobians = self.jacobians[..entries].split_at(in_f_y).into();
            let new = self.at_end[..entries].split_at(in_f_y).into();
            let used = Matrix { jacobians, shift, weights: &to.weights };
            let lost = among & used.has_lost(E::STRUCTURE, new);
            if lost.any() {
                let lanes = (lost & used.loss_matters(E::STRUCTURE, new)).bits();
                distances_from_roots(equations, lanes, &used, &at, &mut errors);
                self.has_knee.put(errors.above(1.0), V::splat(1.0));
            }
            among = passed & self.has_knee.above(0.0);
            if point == S || !among.any() {
                return errors;
            }
            // The other stages, and then the probe.
            let tableau = Self::TABLEAU;
            at.0 = step.time(if point < S - 1 { tableau.nodes.0[point] } else { tableau.probe });
            for j in 0..size::<E>() {
                let [_, _, mut slope, mut value] = self.readings(j);
                if point < S - 1 {
                    (value, slope) = (self.u[j][point], self.slope(j, point));
                }
                (at.1[0][j], at.1[1][j]) = (from.y[j] + value, slope * inverse_h);
            }
            point += 1;
        }
    }

    /// About the square of the largest eigenvalue: the trace of the square of `|F_y|`, which unlike
    /// a norm is blind to the units of the unknowns.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn squared_rate(&self) -> V {
        let (pivots, mut sum) = (E::PIVOTS, V::splat(0.0));
        let jacobians = &self.jacobians[..Equations::<E, V>::ENTRIES];
        for i in 0..size::<E>() {
            each_bit!(j in pivots.left[i] | 1 << i => {
                let (a, b) = (pivots.sources[i][j][0], pivots.sources[j][i][0]);
                if a != ABSENT && b != ABSENT {
                    sum = sum + (jacobians[usize::from(a)] * jacobians[usize::from(b)]).abs();
                }
            });
        }
        sum
    }
}

/// Raises the `errors` of these `lanes`. That is rare, so each member finds its own.
#[cold]
#[inline(never)]
fn distances_from_roots<E: Equation, V: Lanes>(
    equations: &mut Equations<E, V>,
    lanes: u32,
    used: &Matrix<'_, V>,
    (t, [y, z]): &(V, [Array<E, V>; 2]),
    errors: &mut V,
) {
    for lane in each_lane(lanes) {
        let [y, z, weights] = [&**y, &**z, used.weights].map(|values| {
            let mut own = array::<E, _>(0.0);
            gather(values, lane, &mut own);
            own
        });
        let (system, matrix) =
            (&mut equations.member_mut(lane).system, (used.shift.lane(lane), &*weights));
        let error =
            KneeCheck::new(system).distance_from_root(system, matrix, (t.lane(lane), &y, &z));
        *errors.lane_mut(lane) = error.max(errors.lane(lane));
    }
}

impl<E: Equation, V: Lanes, const S: usize, const K: usize> Scheme<E, V> for Radau<E, V, S, K> {
    const NODES: &'static [f64] = Self::TABLEAU.dense_nodes.split_at(S).0;

    fn new() -> Self {
        let zero = V::splat(0.0);
        let (stages, systems) =
            (|| array::<E, _>([zero; S]), || array::<E, _>(Systems::real(zero)));
        Self {
            u: stages(),
            work: stages(),
            slopes: systems(),
            corrections: systems(),
            weights: array::<E, _>(zero),
            jacobians: vec![zero; Equations::<E, V>::ENTRIES],
            factors: Factors::new(),
            has_knee: zero,
            at_end: vec![zero; Equations::<E, V>::ENTRIES],
            differences: stages(),
            inverse_last_h: zero,
            eta: zero,
            least_eta: zero,
            norm: NewtonNorm::new(),
            theta: zero,
            iterations: zero,
            setbacks: zero,
            mild: zero,
        }
    }

    /// The first prediction follows the slope.
    fn load(&mut self, lane: usize, member: &Member<E>) {
        for (differences, z) in self.differences.iter_mut().zip(&*member.now.z) {
            differences.iter_mut().for_each(|difference| *difference.lane_mut(lane) = 0.0);
            *differences[0].lane_mut(lane) = *z;
        }
        *self.least_eta.lane_mut(lane) = policy::least_eta(E::STRUCTURE, member.system.class);
        *self.inverse_last_h.lane_mut(lane) = 1.0;
        *self.eta.lane_mut(lane) = 1.0;
        self.norm.forget(lane);
        *self.has_knee.lane_mut(lane) = is_foreseen(E::STRUCTURE).into();
        *self.mild.lane_mut(lane) = (DOP853_WITHIN * member.choice.stiffness.telling).powi(2);
        *self.iterations.lane_mut(lane) = 0.0;
        *self.setbacks.lane_mut(lane) = 0.0;
    }

    fn tally(&self, lane: usize, tally: &Stats, stats: &mut Stats) {
        let (attempts, iterations) = (tally.steps + tally.rejected, self.iterations.lane(lane));
        stats.jacobians += attempts;
        stats.factorizations += attempts;
        stats.iterations += iterations as usize;
        stats.evaluations += S * iterations as usize + attempts;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        equations: &mut Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        to: &mut Point<E, V>,
    ) -> Attempt<V> {
        let inverse_h = V::splat(1.0) / step.h;
        self.predict(step.h, inverse_h);
        let (converged, count) = self.solve(equations, track, step, inverse_h);
        let defects = self.finish(equations, track, (step, inverse_h), to);
        let mut attempt = Attempt::new(policy::estimate(defects, size::<E>(), (S, count)));
        attempt.failed = !converged;
        attempt.hopeless = self.setbacks.above(MOST_SETBACKS);
        if const { !E::STRUCTURE.constant_jacobians } {
            let passed = step.active & attempt.passes();
            let errors = self.hidden_errors(equations, (step, inverse_h), [&track.now, to], passed);
            if errors.above(0.0).any() {
                attempt.estimate = attempt.estimate.at_least(errors);
            }
        }
        attempt
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accept(&mut self, accepted: V::Mask, step: &Step<V>) -> (V, V::Mask) {
        for j in 0..size::<E>() {
            for k in 0..S {
                let mut sum = V::splat(-0.0);
                for i in 0..S {
                    let weight = Self::TABLEAU.differences[i].0[k];
                    sum = if weight == 0.0 { sum } else { sum.plus_scaled(weight, self.u[j][i]) };
                }
                self.differences[j][k].put(accepted, sum);
            }
        }
        self.inverse_last_h.put(accepted, V::splat(1.0) / step.h);
        let ceiling = policy::ceiling(self.theta);
        if !is_explicit::<E>() {
            return (ceiling, V::truth(false));
        }
        (ceiling, accepted & (self.squared_rate() * step.h * step.h).less(self.mild))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolate(
        &mut self,
        _: V::Mask,
        _: &Equations<E, V>,
        _: &Step<V>,
        [_, to]: [&Point<E, V>; 2],
        out: &mut [V],
    ) {
        let n = size::<E>();
        for j in 0..n {
            out[j] = to.y[j];
            for k in 0..S {
                out[(k + 1) * n + j] = self.differences[j][k];
            }
        }
    }
}
