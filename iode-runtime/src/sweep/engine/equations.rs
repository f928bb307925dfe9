//! The members in the lanes, and their equations evaluated together.

use super::{array, is_explicit, size};
use crate::driver::Course;
use crate::equation::{Arguments, Equation, Model, OnLanes};
use crate::linear::Storage;
use crate::numeric::lanes::{Lanes, Mask, each_lane, gather, scatter};
use crate::sweep::member::Member;
use crate::system::first_not_finite;

/// This many constants are kept in place, where reading them needs no check.
const FEW: usize = 16;

pub struct Equations<E: Equation, V> {
    members: Vec<Option<Box<Member<E>>>>,
    few: [V; FEW],
    many: Vec<V>,
    scratch: Vec<f64>,
}

impl<E: Equation, V: Lanes> Equations<E, V> {
    /// Even code that is never compiled has its constants evaluated, so every equation needs one.
    pub const ON_LANES: OnLanes = match E::ON_LANES {
        Some(on_lanes) => on_lanes,
        None => OnLanes {
            constants: 0,
            residual: false,
            is_small: false,
            jacobians: false,
            switches: false,
        },
    };
    /// The number of entries of `F_y`, and of both Jacobians.
    pub const IN_F_Y: usize = crate::equation::slice(&E::STRUCTURE.f_y_pattern).len();
    pub const ENTRIES: usize =
        Self::IN_F_Y + crate::equation::slice(&E::STRUCTURE.f_z_pattern).len();

    pub fn new() -> Self {
        let (members, constants) = (std::iter::repeat_with(|| None), Self::ON_LANES.constants);
        let (many, scratch) = (vec![V::splat(1.0); constants], vec![0.0; constants]);
        Self { members: members.take(V::WIDTH).collect(), few: [V::splat(1.0); FEW], many, scratch }
    }

    pub fn load(&mut self, lane: usize, member: Box<Member<E>>) {
        let Course { system, now, first, .. } = &member.course;
        let at = Arguments { t: *first, y: &now.y, z: &now.z, modes: &system.modes };
        system.equation.held_constants(at, &mut self.scratch);
        let held = if Self::ON_LANES.constants <= FEW { &mut self.few[..] } else { &mut self.many };
        scatter(&self.scratch, lane, held);
        self.members[lane] = Some(member);
    }

    pub fn unload(&mut self, lane: usize) -> Box<Member<E>> {
        self.members[lane].take().expect("a free lane does nothing")
    }

    pub fn member_mut(&mut self, lane: usize) -> &mut Member<E> {
        self.members[lane].as_mut().expect("a free lane does nothing")
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn held(&self) -> &[V] {
        let count = Self::ON_LANES.constants;
        if count <= FEW { &self.few[..count] } else { &self.many[..count] }
    }

    /// `F`, or `f` for an explicit equation.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn residual(&self, t: V, y: &[V], z: &[V], out: &mut [V]) {
        let n = size::<E>();
        if const { !Self::ON_LANES.residual } {
            return self.residual_by_lane(u32::MAX, t, y, z, out);
        } else if const { Self::ON_LANES.is_small } {
            E::residual_on_lanes(t, &y[..n], &z[..n], self.held(), &mut out[..n]);
        } else {
            self.residual_apart(t, y, z, out);
        }
        if const { E::STRUCTURE.has_jumps() } {
            let mut finite = V::truth(true);
            for value in &out[..n] {
                finite = finite & value.is_finite();
            }
            if (!finite).any() {
                self.residual_by_lane((!finite).bits(), t, y, z, out);
            }
        }
    }

    #[inline(always)]
    fn residual_apart(&self, t: V, y: &[V], z: &[V], out: &mut [V]) {
        V::apart(
            #[inline(always)]
            || {
                let n = size::<E>();
                E::residual_on_lanes(t, &y[..n], &z[..n], self.held(), &mut out[..n]);
            },
        );
    }

    /// The values of `F_y` and then of `F_z`, which need not be finite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn jacobians(&self, t: V, y: &[V], z: &[V], out: &mut [V]) {
        let (n, out) = (size::<E>(), &mut out[..Self::ENTRIES]);
        if const { !Self::ON_LANES.jacobians } {
            self.jacobians_by_lane(t, y, z, out);
        } else if const { Self::ON_LANES.is_small } {
            E::jacobians_on_lanes(t, &y[..n], &z[..n], self.held(), out);
        } else {
            V::apart(
                #[inline(always)]
                || {
                    let (n, out) = (size::<E>(), &mut out[..Self::ENTRIES]);
                    E::jacobians_on_lanes(t, &y[..n], &z[..n], self.held(), out);
                },
            );
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn switches(&self, t: V, y: &[V], z: &[V], out: &mut [V]) {
        E::switches_on_lanes(t, &y[..size::<E>()], &z[..size::<E>()], self.held(), out);
    }

    /// As `System::residual`, which frees the switches where a held branch has left its domain.
    #[inline(never)]
    fn residual_by_lane(&self, lanes: u32, t: V, y: &[V], z: &[V], out: &mut [V]) {
        let mut values = array::<E, f64>(0.0);
        self.by_lane(lanes, t, y, z, |lane, member, at| {
            let system = &member.system;
            system.equation.residual(at, &mut values);
            if E::STRUCTURE.has_jumps() && first_not_finite(&values).is_some() {
                system
                    .equation
                    .residual(Arguments { modes: &system.free_modes, ..at }, &mut values);
            }
            scatter(&values, lane, out);
        });
    }

    #[inline(never)]
    fn jacobians_by_lane(&self, t: V, y: &[V], z: &[V], out: &mut [V]) {
        let (in_f_y, in_f_z) = out.split_at_mut(Self::IN_F_Y);
        let mut f_y = E::Storage::square(in_f_y.len(), 0.0);
        let mut f_z = E::Storage::square(in_f_z.len(), 0.0);
        self.by_lane(u32::MAX, t, y, z, |lane, member, at| {
            member.system.equation.jacobians(at, &mut f_y, &mut f_z);
            scatter(&f_y, lane, in_f_y);
            scatter(&f_z, lane, in_f_z);
        });
    }

    #[inline]
    fn by_lane(
        &self,
        lanes: u32,
        t: V,
        y: &[V],
        z: &[V],
        mut evaluate: impl FnMut(usize, &Member<E>, Arguments<'_>),
    ) {
        let (mut state, mut slope) = (array::<E, f64>(0.0), array::<E, f64>(0.0));
        for lane in each_lane(lanes & ((1 << V::WIDTH) - 1)) {
            let Some(member) = &self.members[lane] else { continue };
            gather(y, lane, &mut state);
            if !is_explicit::<E>() {
                gather(z, lane, &mut slope);
            }
            let modes = &member.system.modes;
            evaluate(lane, member, Arguments { t: t.lane(lane), y: &state, z: &slope, modes });
        }
    }
}
