//! Steps across an instant at which a slope is infinite; see `start::singular::leap`.

use super::Course;
use crate::equation::{Equation, Form};
use crate::numeric::least_step;
use crate::start::singular::{Leap, over_vertical_tangent};
use crate::system::Step;

/// A leap spans up to this many of the shortest steps, so that the rounding of the time is small
/// against the steps beyond it, or this share of the span, for terms that round as `1 - exp(-t)` does.
const LONGEST: [f64; 2] = [1e6, 1e-12];

impl<E: Equation> Course<'_, E> {
    /// The leap that the last restart has planned, as far as `target`.
    #[cold]
    pub(super) fn take_planned_leap(&mut self, end: f64, target: f64) -> Step {
        self.follow_slope(if (end - target) * self.pace.direction < 0.0 { end } else { target })
    }

    /// A leap towards `target`, where steps have failed down to the size `failed`.
    #[cold]
    pub fn leap(&mut self, target: f64, failed: f64) -> Option<Step> {
        let Self { system, now, .. } = self;
        if system.structure().form == Form::Explicit
            || system.is_above_index_one()
            || system.fixed_step.is_some()
        {
            return None;
        }
        let span = Some((self.end - self.start).abs()).filter(|span| span.is_finite());
        let longest = (LONGEST[0] * least_step(now.t)).max(LONGEST[1] * span.unwrap_or(0.0));
        let way = self.discontinuities.time_before(target) - now.t;
        let lengths = [failed, way.clamp(-longest, longest)];
        let Leap { end, z } =
            over_vertical_tangent(&mut system.probe(), (now.t, &now.y, &now.z), lengths)?;
        now.z.copy_from_slice(&z);
        let lands = end - now.t == way;
        Some(self.follow_slope(if lands { target } else { end }))
    }
}
