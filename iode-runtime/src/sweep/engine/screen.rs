//! Clears the steps within which no switch that depends on the state can have changed.
//!
//! This is the first test of the driver's `RootSearch`, on the same samples. Any step that it does
//! not clear is searched by that. Poles and centres are read at the end of the step alone.

use super::equations::Equations;
use super::track::{Point, Step};
use super::{Array, array, is_explicit, size};
use crate::discontinuities::{BULGE, SHARES, hermite};
use crate::equation::{Equation, SwitchKind, range_of, slice};
use crate::numeric::lanes::Lanes;
use crate::numeric::roots::{COSINES, DEGREE, FIT, SAMPLES, TAIL_MARGIN, TRUST_GROWTH};
use crate::structure::Switch;
use crate::sweep::member::Member;

const fn is_sampled(switch: &Switch) -> bool {
    !switch.timed && (switch.kind.jumps() || matches!(switch.kind, SwitchKind::Corner))
}

pub struct Screen<E: Equation, V: Lanes> {
    /// For each switch, the range of its argument in which it keeps its mode; NaN if it has none.
    ranges: Vec<[V; 2]>,
    /// Sample by sample.
    arguments: Vec<V>,
    /// For each pole and centre, the sign that its argument must keep.
    sides: Vec<V>,
    /// The longest step whose samples are believed.
    trusted: V,
    y: Array<E, V>,
    z: Array<E, V>,
}

impl<E: Equation, V: Lanes> Screen<E, V> {
    const SWITCHES: usize = slice(&E::STRUCTURE.switches).len();
    pub const TAKES_SAMPLES: bool = Self::COUNTS[0] > 0;
    pub const IS_NEEDED: bool = Self::COUNTS[0] + Self::COUNTS[1] > 0;
    /// How many switches are sampled, how many are read at the end, and how many are steep.
    const COUNTS: [usize; 3] = {
        let (mut rest, mut counts) = (slice(&E::STRUCTURE.switches), [0; 3]);
        while let [first, others @ ..] = rest {
            counts[0] += is_sampled(first) as usize;
            counts[1] +=
                !(first.kind.jumps() || matches!(first.kind, SwitchKind::Forcing)) as usize;
            counts[2] += matches!(first.kind, SwitchKind::Steep) as usize;
            rest = others;
        }
        counts
    };

    pub fn new() -> Self {
        let zero = V::splat(0.0);
        Self {
            ranges: vec![[zero; 2]; Self::SWITCHES],
            arguments: vec![zero; SAMPLES * Self::SWITCHES],
            sides: vec![zero; Self::SWITCHES],
            trusted: zero,
            y: array::<E, V>(zero),
            z: array::<E, V>(zero),
        }
    }

    /// Samples are not believed until a step has been searched.
    pub fn load(&mut self, lane: usize, member: &Member<E>) {
        self.follow(lane, member);
        if Self::TAKES_SAMPLES {
            *self.trusted.lane_mut(lane) = 0.0;
        }
        for (k, switch) in E::STRUCTURE.switches.iter().enumerate() {
            let mode = member.system.modes[k];
            let (low, high) =
                if mode.is_nan() { (mode, mode) } else { range_of(switch.kind, mode) };
            (*self.ranges[k][0].lane_mut(lane), *self.ranges[k][1].lane_mut(lane)) = (low, high);
        }
    }

    /// Takes over what the member's own searches know.
    pub fn follow(&mut self, lane: usize, member: &Member<E>) {
        let (width, _, sides) = member.discontinuities.clearance();
        *self.trusted.lane_mut(lane) = width;
        sides.iter().for_each(|&(k, side)| *self.sides[k].lane_mut(lane) = side);
    }

    /// Those of the `accepted` steps, between these points, that need a search whatever their samples.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn crossed(
        &mut self,
        accepted: V::Mask,
        equations: &Equations<E, V>,
        step: &Step<V>,
        [start, end]: [&Point<E, V>; 2],
    ) -> V::Mask {
        if const { !Equations::<E, V>::ON_LANES.switches } {
            return accepted;
        }
        let (mut clear, out) =
            (step.h.abs().less_equal(self.trusted), &mut self.arguments[..Self::SWITCHES]);
        equations.switches(step.last, &end.y, &end.z, out);
        for (k, switch) in E::STRUCTURE.switches.iter().enumerate() {
            if matches!(switch.kind, SwitchKind::Pole | SwitchKind::Centre) {
                let is_idle = !out[k].abs().above(0.0) & !self.sides[k].abs().above(0.0);
                clear = clear & ((out[k] * self.sides[k]).above(0.0) | is_idle);
            }
        }
        if const { Self::COUNTS[2] > 0 } {
            clear = clear & !self.bulges(equations, step, [start, end]);
        }
        accepted & !clear
    }

    /// As `Crests::screen`, once the arguments at the end have been read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bulges(
        &mut self,
        equations: &Equations<E, V>,
        step: &Step<V>,
        [start, end]: [&Point<E, V>; 2],
    ) -> V::Mask {
        let (last, rest) = self.arguments.split_at_mut(Self::SWITCHES);
        let (first, within) = rest[..2 * Self::SWITCHES].split_at_mut(Self::SWITCHES);
        equations.switches(step.first, &start.y, &start.z, first);
        let mut bulges = V::truth(false);
        for x in SHARES {
            let [a, b, c, d] = hermite(x);
            for j in 0..size::<E>() {
                let slopes = start.z[j].scaled(c).plus_scaled(d, end.z[j]);
                self.y[j] = (step.h * slopes).plus_scaled(a, start.y[j]).plus_scaled(b, end.y[j]);
            }
            equations.switches(step.time(x), &self.y, &end.z, within);
            for (k, switch) in E::STRUCTURE.switches.iter().enumerate() {
                if switch.kind == SwitchKind::Steep {
                    let chord = first[k].plus_scaled(x, last[k] - first[k]);
                    bulges = bulges | (within[k] - chord).abs().above(BULGE);
                }
            }
        }
        bulges
    }

    /// Those of the `accepted` steps that need a search.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unclear(
        &mut self,
        accepted: V::Mask,
        equations: &Equations<E, V>,
        step: &Step<V>,
        polynomial: (&[f64], &[V]),
    ) -> V::Mask {
        if const { !Equations::<E, V>::ON_LANES.switches } {
            return accepted;
        }
        for (k, cosine) in COSINES.iter().enumerate() {
            let x = 0.5 * (1.0 - cosine);
            self.read(x, step.h, polynomial);
            let out = &mut self.arguments[k * Self::SWITCHES..][..Self::SWITCHES];
            equations.switches(step.time(x), &self.y, &self.z, out);
        }
        let mut clear = accepted & step.h.abs().less_equal(self.trusted);
        for (k, switch) in E::STRUCTURE.switches.iter().enumerate() {
            if is_sampled(switch) {
                clear = clear & self.stays(k, switch.kind);
            }
        }
        self.trusted.put(clear, self.trusted.larger(step.h.abs().scaled(TRUST_GROWTH)));
        accepted & !clear
    }

    /// The state and the slope at the share `x` of the step.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(&mut self, x: f64, h: V, (nodes, coefficients): (&[f64], &[V])) {
        let n = size::<E>();
        for j in 0..n {
            let (mut value, mut slope) = (coefficients[nodes.len() * n + j], V::splat(0.0));
            for k in (0..nodes.len()).rev() {
                slope = value.plus_scaled(x - nodes[k], slope);
                value = coefficients[k * n + j].plus_scaled(x - nodes[k], value);
            }
            self.y[j] = value;
            if !is_explicit::<E>() {
                self.z[j] = slope / h;
            }
        }
    }

    /// Where a switch stays within its range, or in a branch that is not taken.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stays(&self, switch: usize, kind: SwitchKind) -> V::Mask {
        let ([low, high], mut fit) = (self.ranges[switch], [V::splat(0.0); SAMPLES]);
        let mut is_live = low.equal(low);
        for k in 0..SAMPLES {
            let sample = self.arguments[k * Self::SWITCHES + switch];
            is_live = is_live | sample.equal(sample);
            for order in 0..SAMPLES {
                fit[order] = fit[order].plus_scaled(FIT[order][k], sample);
            }
        }
        let mut reach = (fit[DEGREE].abs() + fit[DEGREE - 1].abs()).scaled(TAIL_MARGIN);
        for coefficient in &fit[1..] {
            reach = reach + coefficient.abs();
        }
        if kind == SwitchKind::Corner {
            !is_live | reach.less(fit[0].abs())
        } else {
            !is_live | (reach.less(fit[0] - low) & reach.less(high - fit[0]))
        }
    }
}
