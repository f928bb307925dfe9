//! The steps of `methods::Dop853`, in lanes.

use super::controller::Estimate;
use super::equations::Equations;
use super::track::{Point, Step, Track};
use super::{Array, Scheme, array, size};
use crate::equation::{Equation, SwitchKind, slice};
use crate::methods::dop853::tableau::{A, C, D, E3, E5, END, SLOPES};
use crate::methods::dop853::watch::{DISTRUST, DUE_ABOVE, FARTHEST, HARMLESS};
use crate::methods::dop853::{BLURRED, FINEST_ACCURACY, SUPERVISED_SHARE, UNSTABLE_ABOVE};
use crate::methods::dop853::{
    CHECK_DENSE_ABOVE, DENSE_NODES, ORDER, PEAK_OVER_PROBE, PROBE, SAFETY, STIFF_ABOVE,
};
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
    /// The two ratios of a `Watch`.
    expected: V,
    last_ratio: V,
    /// Evaluations for the dense output.
    evaluations: V,
    /// The squares of what errors are multiplied by, and of the `|h lambda|` above which a step
    /// counts for Radau and above which it is not taken.
    strictness: V,
    telling: V,
    unstable: V,
}

impl<E: Equation, V: Lanes> Dop853<E, V> {
    /// Dips are looked for on the dense output, which is therefore always checked.
    const HAS_CORNERS: bool = matches!(
        slice(&E::STRUCTURE.switches).last(),
        Some(switch) if matches!(switch.kind, SwitchKind::Corner)
    );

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
        let change = h * self.combine(A[END], j);
        let (first, last) = (h * self.slopes[0][j], h * self.slopes[END][j]);
        let (a, b) = (h * self.combine(&D[0], j), h * self.combine(&D[1], j));
        let (c, d) = (h * self.combine(&D[2], j), h * self.combine(&D[3], j));
        [y, change, change - first, (first + last).plus_scaled(-2.0, change), a, b, -c, -d]
    }

    /// The mean square of `h` times the defect of the dense output at the probe.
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
            let coefficients = self.dense_coefficients(step.h, from.y[j], j);
            let (mut value, mut slope) = (coefficients[7], V::splat(0.0));
            for k in (0..DENSE_NODES.len()).rev() {
                slope = value.plus_scaled(PROBE - DENSE_NODES[k], slope);
                value = coefficients[k].plus_scaled(PROBE - DENSE_NODES[k], value);
            }
            (y[j], z[j]) = (value, slope);
        }
        equations.residual(step.time(PROBE), &y, &y, &mut self.slopes[1]);
        let mut sum = V::splat(0.0);
        for j in 0..size::<E>() {
            let weight = from.weights[j].smaller(to.weights[j]);
            let defect = step.h.mul_add(self.slopes[1][j], -z[j]) * weight;
            sum = defect.mul_add(defect, sum);
        }
        sum.scaled(1.0 / size::<E>() as f64)
    }
}

impl<E: Equation, V: Lanes> Scheme<E, V> for Dop853<E, V> {
    const NODES: &'static [f64] = &DENSE_NODES;
    const ORDER: f64 = ORDER as f64;

    fn new() -> Self {
        let vector = || array::<E, V>(V::splat(0.0));
        Self {
            slopes: std::array::from_fn(|_| vector()),
            lost: [vector(), vector()],
            has_dense_slopes: false,
            checked: V::truth(false),
            stiff: V::truth(false),
            expected: V::splat(0.0),
            last_ratio: V::splat(0.0),
            evaluations: V::splat(0.0),
            strictness: V::splat(1.0),
            telling: V::splat(1.0),
            unstable: V::splat(1.0),
        }
    }

    fn load(&mut self, lane: usize, member: &Member<E>) {
        let (mut strictness, mut unstable) = (1.0, f64::INFINITY);
        if member.choice.plan == Plan::Either {
            let room = member.system.tolerance.accuracy(&member.now.y) / FINEST_ACCURACY;
            (strictness, unstable) = (room.clamp(1.0, 1.0 / SUPERVISED_SHARE), UNSTABLE_ABOVE);
        }
        *self.strictness.lane_mut(lane) = strictness * strictness;
        *self.unstable.lane_mut(lane) = unstable * unstable;
        *self.telling.lane_mut(lane) = member.choice.telling.powi(2);
        *self.evaluations.lane_mut(lane) = 0.0;
        *self.expected.lane_mut(lane) = f64::INFINITY;
        *self.last_ratio.lane_mut(lane) = 0.0;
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
        equations: &Equations<E, V>,
        track: &Track<E, V>,
        step: &Step<V>,
        to: &mut Point<E, V>,
    ) -> Estimate<V> {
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

        // The last two stages are at the same time, so they show the largest eigenvalue.
        let (mut fifth, mut third, mut slope_gap, mut state_gap) = (zero, zero, zero, zero);
        let mut state = zero;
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
        let blend = fifth.plus_scaled(0.01, third).scaled(n as f64);
        let mut estimate = Estimate {
            square: self.strictness * fifth * (fifth / blend.larger(V::splat(f64::MIN_POSITIVE))),
            safety: V::splat(SAFETY),
            failed: !(blend + slope_gap).is_finite(),
            shrink: V::splat(0.25),
            hopeless: V::truth(false),
        };
        let passes = step.active & estimate.passes();
        let is_clear = state.scaled(BLURRED * BLURRED).less(state_gap);
        let slope_gap = slope_gap.only(is_clear);
        let unstable = passes & (state_gap * self.unstable).less(slope_gap);
        estimate.failed = estimate.failed | unstable;
        estimate.shrink.put(unstable, V::splat(0.5));
        self.stiff = (state_gap * self.telling).less(slope_gap);
        let reaches_far = state_gap.scaled(CHECK_DENSE_ABOVE * CHECK_DENSE_ABOVE).less(slope_gap);
        let coarse = third.scaled(1.0 / n as f64);
        self.expected.put(passes, self.expected.scaled(DISTRUST));
        let is_due = coarse.above(HARMLESS) & (self.expected * coarse).above(DUE_ABOVE);
        self.checked = passes & !unstable & (is_due | reaches_far | V::truth(Self::HAS_CORNERS));
        if self.checked.any() {
            let reach = (slope_gap / state_gap).only(is_clear).sqrt();
            let stiffness = reach.smaller(V::splat(2.0 * STIFF_ABOVE));
            let damping = (stiffness + V::splat(Self::ORDER)).scaled(1.0 / PEAK_OVER_PROBE);
            let dense = self.defect(equations, step, [from, to]) / (damping * damping);
            estimate.square.put(self.checked, estimate.square.larger(dense));
            self.evaluations.count(self.checked, 4.0);
            let error = dense.sqrt().larger(V::splat(DUE_ABOVE / FARTHEST));
            let ratio = error / coarse.larger(V::splat(HARMLESS));
            self.expected.put(self.checked, ratio.larger(self.last_ratio));
            self.last_ratio.put(self.checked, ratio);
        }
        estimate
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
