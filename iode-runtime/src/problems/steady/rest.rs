//! Finds the root beside a state, and makes sure that no later time disturbs it.
//!
//! Newton's matrix is singular wherever a total is conserved. Implicit Euler steps are Newton's
//! steps but for a small shift, and keep every linear total, so no rank has to be decided. They grow
//! only as long as the slowest motion needs, since rounding moves a total in proportion to them.

use super::linearised::{Linearised, is_noise};
use crate::discontinuities::forcing::Forcing;
use crate::equation::{Reading, range_of};
use crate::linear::Factors;
use crate::numeric::Interval;
use crate::system::{Probe, first_not_finite};

/// A solution is at a root within this many tolerances, by which an explicit method may jitter.
pub const NEAR: f64 = 10.0;
/// Enough for steps to outgrow any time scale, and for a triple root at zero.
const MOST_STEPS: usize = 100;
/// A step is long enough if it leaves this share of the residual. At a root of any order, Newton's
/// method leaves less than 1 / e.
const GOOD_PROGRESS: f64 = 0.4;
/// A component that heads for zero has arrived once this share of it is left.
const VANISHED: f64 = 1e-12;
/// A change by this share of the tolerances is none, where a test against rounding is too strict.
const NEGLIGIBLE: f64 = 1e-6;
/// The future is searched in stretches that end this many powers of two from now.
pub const FUTURE: std::ops::Range<i32> = -60..100;

/// The root near `y`, if there is one that lasts. `h` is the size of the last step.
#[inline]
pub fn find(probe: &mut Probe<'_>, t: f64, y: &[f64], h: f64) -> Option<Linearised> {
    let root = relax(probe, t, y, h)?;
    let small = Vec::from_iter(probe.atol.iter().map(|atol| NEGLIGIBLE * atol));
    let allowed = root.rounding(&root.y, &small);
    let lasts = keeps_its_modes(probe, &root, &allowed)
        && (probe.structure.autonomous || is_left_alone(probe, &root, &allowed));
    lasts.then_some(root)
}

#[inline]
fn relax(probe: &mut Probe<'_>, t: f64, y: &[f64], h: f64) -> Option<Linearised> {
    let (zeros, mut at) = (vec![0.0; y.len()], Linearised::new(probe, t, y));
    let scales = at.rounding(&zeros, &at.tolerances);
    let (mut h, mut previous, mut failures) = (h.max(at.shortest_time()), f64::INFINITY, 0);
    let mut factors = Factors::new(probe.structure);
    for _ in 0..MOST_STEPS {
        let mut residual = probe.residual(t, &at.y, &zeros);
        if first_not_finite(&residual).is_some() {
            return None;
        }
        let slack =
            |(x, y): (&f64, &f64)| if x.abs() <= VANISHED * y.abs() { x.abs() } else { 0.0 };
        let rounding = at.rounding(&at.y, &Vec::from_iter(at.y.iter().zip(y).map(slack)));
        let beyond = (0..y.len()).filter(|&i| residual[i].abs() > rounding[i]);
        let Some(size) = beyond.map(|i| residual[i].abs() / scales[i]).reduce(f64::max) else {
            return Some(at);
        };
        h *= if size < GOOD_PROGRESS * previous { 1.0 } else { 10.0 };
        previous = size;
        if !factors.factor(probe.structure, &at.jacobians, 1.0, 1.0 / h) {
            failures += 1;
            if failures > 2 {
                break;
            }
            continue;
        }
        factors.solve(&mut residual);
        if is_noise(&factors, &residual, &rounding) {
            return Some(at);
        }
        at.y.iter_mut().zip(residual).for_each(|(y, correction)| *y -= correction);
        if first_not_finite(&at.y).is_some() || at.distance(y) > NEAR {
            return None;
        }
        at.renew(probe);
    }
    // No step, however long, leads away, so what is left is rounding that no Jacobian shows.
    let small = Vec::from_iter(at.tolerances.iter().map(|it| NEGLIGIBLE.sqrt() * it));
    is_at_rest(probe, t, &at.y, &at.rounding(&at.y, &small)).then_some(at)
}

/// A row that is NaN, as a ratio of exponentials is once both overflow, tells nothing.
#[inline]
fn is_at_rest(probe: &mut Probe<'_>, t: f64, y: &[f64], allowed: &[f64]) -> bool {
    let residual = probe.residual(t, y, &vec![0.0; y.len()]);
    !residual.iter().zip(allowed).any(|(residual, allowed)| residual.abs() > *allowed)
}

/// Whether the root lies on the side of each switch that it was found with, or holds on both.
#[inline]
fn keeps_its_modes(probe: &mut Probe<'_>, root: &Linearised, allowed: &[f64]) -> bool {
    let mut readings = vec![Reading::default(); root.modes.len()];
    let zeros = vec![0.0; root.y.len()];
    probe.model.read_switches(probe.arguments(root.t, &root.y, &zeros), &mut readings);
    for (k, switch) in probe.structure.switches.iter().enumerate() {
        let (low, high) = range_of(switch.kind, root.modes[k]);
        if !switch.timed && (readings[k].argument < low || readings[k].argument > high) {
            probe.modes[k] = f64::NAN;
        }
    }
    let holds = is_at_rest(probe, root.t, &root.y, allowed);
    let is_same = probe.modes.iter().zip(&root.modes).all(|(a, b)| a.to_bits() == b.to_bits());
    probe.modes.copy_from_slice(&root.modes);
    holds || is_same
}

/// Whether no jump in time lies ahead, and the root holds at later times and within any pulse.
#[inline]
fn is_left_alone(probe: &mut Probe<'_>, root: &Linearised, allowed: &[f64]) -> bool {
    let (switches, mut forcing) = (&*probe.structure.switches, Forcing::new(probe.structure));
    let (mut ranges, mut from) = (vec![Interval::point(0.0); switches.len()], root.t);
    for to in FUTURE.map(|power| root.t + 2f64.powi(power)).filter(|&to| to > root.t) {
        let stretch = Interval { low: from.max(root.t.next_up()), high: to };
        probe.model.enclose_switches(stretch, probe.modes, &mut ranges);
        let may_jump = |k: usize| {
            let (low, high) = range_of(switches[k].kind, root.modes[k]);
            let is_live = switches[k].timed && !root.modes[k].is_nan();
            is_live && (ranges[k].low < low || ranges[k].high > high)
        };
        let mut times = vec![to];
        forcing.iter_mut().for_each(|forcing| forcing.scan(probe, from, to, &mut times));
        if (0..switches.len()).any(may_jump)
            || !times.into_iter().all(|t| is_at_rest(probe, t, &root.y, allowed))
        {
            return false;
        }
        from = to;
    }
    true
}
