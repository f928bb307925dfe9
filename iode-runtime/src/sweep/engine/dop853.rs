//! The steps of `methods::Dop853`, in lanes.

use super::equations::Equations;
use super::track::{Point, Step, Track};
use super::{Array, Attempt, Scheme, array, size};
use crate::equation::Equation;
use crate::methods::dop853::policy::{self, DENSE_NODES, DenseCheck, Findings, PROBE};
use crate::methods::dop853::tableau::{A, C, D, E3, E5, END, SLOPES};
use crate::numeric::lanes::{Lanes, Mask};
use crate::output::Stats;
use crate::sweep::choice::Plan;
use crate::sweep::member::Member;

pub struct Dop853<E: Equation, V: Lanes> {
    slopes: [Array<E, V>; SLOPES],
    /// What rounding took from the state at the start of the step, and at the end of the attempt.
    lost: [Array<E, V>; 2],
    has_dense_slopes: bool,
    /// Where the dense output of the last attempt was checked, and where that was stiff.
    checked: V::Mask,
    stiff: V::Mask,
    dense_check: DenseCheck<V>,
    /// Evaluations for the dense output.
    evaluations: V,
    /// As for [`Findings::new`].
    share: V,
    /// The `|h lambda|` above which a step counts for Radau, and above which it is not taken.
    telling: V,
    unstable: V,
}

impl<E: Equation, V: Lanes> Dop853<E, V> {
    /// Component `j` of a weighted sum of the slopes. The weights are constants, so zeros cost nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine(&self, weights: &[f64], j: usize) -> V {
        let mut sum = self.slopes[0][j].scaled(weights[0]);
        for i in 1..weights.len() {
            if weights[i] != 0.0 {
                sum = sum.plus_scaled(weights[i], self.slopes[i][j]);
            }
        }
        sum
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage<const I: usize>(
        &mut self,
        equations: &Equations<E, V>,
        step: &Step<V>,
        from: &[V],
    ) -> Array<E, V> {
        let mut y = array::<E, V>(V::splat(0.0));
        for j in 0..size::<E>() {
            // The newest slope comes last, since all else can be done while waiting for it.
            let (older, newest) = (&A[I][..I - 1], step.h.scaled(A[I][I - 1]));
            let rest =
                if I == 1 { from[j] } else { step.h.mul_add(self.combine(older, j), from[j]) };
            y[j] = newest.mul_add(self.slopes[I - 1][j], rest);
        }
        equations.residual(step.time(C[I]), &y, &y, &mut self.slopes[I]);
        y
    }

    #[inline(always)]
    fn dense_stages(&mut self, equations: &Equations<E, V>, step: &Step<V>, y: &[V]) {
        if !std::mem::replace(&mut self.has_dense_slopes, true) {
            V::apart(
                #[inline(always)]
                || {
                    self.stage::<13>(equations, step, y);
                    self.stage::<14>(equations, step, y);
                    self.stage::<15>(equations, step, y);
                },
            );
        }
    }

    /// The coefficients of component `j` on [`DENSE_NODES`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn dense_coefficients(&self, h: V, y: V, j: usize) -> [V; 8] {
        let (change, k) = (h * self.combine(A[END], j), &self.slopes);
        let (a, b) = (h * self.combine(&D[0], j), h * self.combine(&D[1], j));
        let (c, d) = (h * self.combine(&D[2], j), h * self.combine(&D[3], j));
        policy::polynomial([y, change, h * k[0][j], h * k[END][j]], [a, b, c, d])
    }

    /// The size of `h` times the defect of the dense output at the probe.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn defect(
        &mut self,
        equations: &Equations<E, V>,
        step: &Step<V>,
        ends: [&Point<E, V>; 2],
    ) -> V {
        let [from, to] = ends;
        self.dense_stages(equations, step, &from.y);
        let (mut y, mut z) = (array::<E, V>(V::splat(0.0)), array::<E, V>(V::splat(0.0)));
        // Slope 1 has no weight in the step or in its dense output.
        for j in 0..size::<E>() {
            (y[j], z[j]) = policy::at_probe(self.dense_coefficients(step.h, from.y[j], j));
        }
        equations.residual(step.time(PROBE), &y, &y, &mut self.slopes[1]);
        let mut sum = V::splat(0.0);
        for j in 0..size::<E>() {
            let weight = from.weights[j].smaller(to.weights[j]);
            sum.add_square(step.h.mul_add(self.slopes[1][j], -z[j]) * weight);
        }
        sum.scaled(1.0 / size::<E>() as f64).sqrt()
    }
}

impl<E: Equation, V: Lanes> Scheme<E, V> for Dop853<E, V> {
    const NODES: &'static [f64] = &DENSE_NODES;

    fn new() -> Self {
        let vector = || array::<E, V>(V::splat(0.0));
        Self {
            slopes: std::array::from_fn(|_| vector()),
            lost: [vector(), vector()],
            has_dense_slopes: false,
            checked: V::truth(false),
            stiff: V::truth(false),
            dense_check: DenseCheck::new(),
            evaluations: V::splat(0.0),
            share: V::splat(1.0),
            telling: V::splat(1.0),
            unstable: V::splat(1.0),
        }
    }

    fn load(&mut self, lane: usize, member: &Member<E>) {
        let accuracy = member.system.tolerance.accuracy(&member.now.y);
        (*self.share.lane_mut(lane), *self.unstable.lane_mut(lane)) = match member.choice.plan {
            Plan::Either => (policy::supervised_share(accuracy), policy::UNSTABLE_ABOVE),
            _ => (1.0, f64::INFINITY),
        };
        *self.telling.lane_mut(lane) = member.choice.stiffness.telling;
        *self.evaluations.lane_mut(lane) = 0.0;
        self.dense_check.forget(lane);
        self.lost[0].iter_mut().for_each(|lost| *lost.lane_mut(lane) = 0.0);
    }

    fn tally(&self, lane: usize, tally: &Stats, stats: &mut Stats) {
        stats.explicit_steps += tally.steps;
        stats.evaluations += END * (tally.steps + tally.rejected);
        stats.evaluations += self.evaluations.lane(lane) as usize;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        equations: &mut Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        to: &mut Point<E, V>,
    ) -> Attempt<V> {
        let (n, from, zero) = (size::<E>(), &track.now, V::splat(0.0));
        macro_rules! stages {
            ($($index:literal)*) => { $(self.stage::<$index>(equations, step, &from.y);)* };
        }
        self.has_dense_slopes = false;
        for j in 0..n {
            self.slopes[0][j] = from.z[j];
        }
        stages!(1 2 3 4 5 6 7 8 9 10);
        let last_stage = self.stage::<11>(equations, step, &from.y);
        for j in 0..n {
            let change = step.h.mul_add(self.combine(A[END], j), self.lost[0][j]);
            to.y[j] = from.y[j] + change;
            self.lost[1][j] = change - (to.y[j] - from.y[j]);
            to.weights[j] = track.weight(j, to.y[j]);
        }
        equations.residual(step.last, &to.y, &to.y, &mut self.slopes[END]);

        let [mut fifth, mut third, mut slope_gap, mut state_gap, mut state] = [zero; 5];
        for j in 0..n {
            to.z[j] = self.slopes[END][j];
            let weight = from.weights[j].smaller(to.weights[j]);
            let scale = step.h * weight;
            fifth.add_square(scale * self.combine(&E5, j));
            third.add_square(scale * self.combine(&E3, j));
            slope_gap.add_square(scale * (to.z[j] - self.slopes[END - 1][j]));
            state_gap.add_square(weight * (to.y[j] - last_stage[j]));
            state.add_square(weight * to.y[j]);
        }
        let findings = Findings::new([fifth, third, slope_gap, state_gap, state], n, self.share);
        let mut attempt = Attempt::new(findings.estimate);
        attempt.failed =
            !findings.is_finite | self.unstable.less(findings.reach) & attempt.passes();
        self.stiff = self.telling.less(findings.reach) | attempt.failed;
        let passed = step.active & attempt.passes();
        self.checked = self.dense_check.is_due(passed, &findings)
            | (passed & V::truth(policy::has_corners(E::STRUCTURE)));
        if self.checked.any() {
            let defect = self.defect(equations, step, [from, to]);
            attempt.estimate = self.dense_check.judge(self.checked, &findings, defect);
            self.evaluations.count(self.checked, 4.0);
        }
        attempt
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accept(&mut self, accepted: V::Mask, _: &Step<V>) -> (V, V::Mask) {
        let [before, after] = &mut self.lost;
        for j in 0..size::<E>() {
            before[j].put(accepted, after[j]);
        }
        (V::splat(f64::INFINITY), self.stiff)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolate(
        &mut self,
        wanted: V::Mask,
        equations: &Equations<E, V>,
        step: &Step<V>,
        [from, _]: [&Point<E, V>; 2],
        out: &mut [V],
    ) {
        let n = size::<E>();
        self.dense_stages(equations, step, &from.y);
        self.evaluations.count(wanted & !self.checked, 3.0);
        for j in 0..n {
            let coefficients = self.dense_coefficients(step.h, from.y[j], j);
            for order in 0..coefficients.len() {
                // A stage of the dense output alone may leave the domain; the cubic still holds.
                out[order * n + j] = coefficients[order].only(coefficients[order].is_finite());
            }
        }
    }
}
