//! The times that must be nodes of the mesh: where the equation jumps or bends, and about its pulses.

use super::curve::Curve;
use super::system::System;
use crate::discontinuities::forcing::Forcing;
use crate::discontinuities::timed::Timetable;
use crate::equation::{Arguments, Reading, SwitchKind};
use crate::numeric::roots::refine;

/// How many stretches between two jumps are searched for a pulse.
const MOST_SCANS: usize = 32;
/// An argument that stays below this share of its greatest value changes its sign by noise.
const NOISE: f64 = 1e-7;

/// Those that depend on the time alone, in rising order with both ends; no more than about `most`.
#[inline]
pub fn timed(system: &System<'_>, most: usize) -> Vec<f64> {
    let (structure, (low, high)) = (system.structure, system.span);
    let mut times = vec![low, high];
    if structure.switches.iter().any(|switch| switch.timed) {
        let (mut timetable, mut from) = (Timetable::new(structure, 1.0), low);
        while from < high && times.len() <= most {
            from = system.probe(|probe| {
                timetable.restart(probe, from, high);
                let to = timetable.look_ahead(probe, high).unwrap_or(high).max(from.next_up());
                let mut stretches = vec![(from, to)];
                for scan in 0..MOST_SCANS {
                    let Some((&(a, b), mut forcing)) =
                        stretches.get(scan).zip(Forcing::new(structure))
                    else {
                        break;
                    };
                    let known = times.len();
                    forcing.scan(probe, a, b, &mut times);
                    if let Some(&[first, _, last]) = times[known..].first_chunk() {
                        stretches.extend([(a, first), (last, b)]);
                    }
                }
                to
            });
            times.push(from);
        }
    }
    times.sort_by(f64::total_cmp);
    times
}

/// Reads the switches along a curve, with all of them free.
pub struct Reader<'a> {
    system: &'a System<'a>,
    curve: &'a Curve,
    point: [Vec<f64>; 2],
    readings: Vec<Reading>,
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(system: &'a System<'a>, curve: &'a Curve) -> Self {
        let readings = vec![Reading::default(); system.free_modes.len()];
        Self { system, curve, point: [0; 2].map(|_| vec![0.0; system.size()]), readings }
    }

    #[inline]
    pub fn read(&mut self, t: f64) -> &[Reading] {
        let Self { system, curve, point: [y, z], readings } = self;
        let i = curve.interval_at(t);
        curve.read(system, i, &curve.basis.at((t - curve.mesh[i]) / curve.width(i)), y, z);
        system.model.read_switches(Arguments { t, y, z, modes: &system.free_modes }, readings);
        readings
    }
}

/// Where the curve crosses the switches that are sought, in rising order.
#[inline]
pub fn crossings(
    system: &System<'_>,
    curve: &Curve,
    is_sought: &dyn Fn(usize) -> bool,
) -> Vec<f64> {
    let (switches, points) = (&*system.structure.switches, &curve.basis.points);
    let (sought, mut found) =
        (Vec::from_iter((0..switches.len()).filter(|&k| is_sought(k))), Vec::new());
    if sought.is_empty() {
        return found;
    }
    let mut reader = Reader::new(system, curve);
    let times = (0..curve.intervals()).flat_map(|i| points.iter().map(move |&x| curve.time(i, x)));
    let (times, mut arguments) = (Vec::from_iter(times.chain([system.span.1])), Vec::new());
    for &t in &times {
        let readings = reader.read(t);
        arguments.extend(sought.iter().map(|&k| readings[k].argument));
    }
    for (place, &k) in sought.iter().enumerate() {
        let (kind, argument) =
            (switches[k].kind, |point: usize| arguments[point * sought.len() + place]);
        let noise =
            NOISE * (0..times.len()).fold(0.0, |most, point| argument(point).abs().max(most));
        for point in 1..times.len() {
            let (before, after) = (argument(point - 1), argument(point));
            let (low, high) = (before.min(after), before.max(after));
            let edge = match kind {
                SwitchKind::Floor | SwitchKind::Ceil | SwitchKind::Trunc => high.floor(),
                SwitchKind::Round => (high - 0.5).floor() + 0.5,
                _ => 0.0,
            };
            if low < edge && edge <= high && high - low > noise {
                let sign = (after - before).signum();
                let mut short_of = |t: f64| sign * (edge - reader.read(t)[k].argument);
                let [from, to] = [times[point - 1], times[point]].map(|t| (t, short_of(t)));
                found.push(if from.1 > 0.0 { refine(short_of, from, to, 0.0) } else { from.0 });
            }
        }
    }
    // A condition may put an end right on a switch.
    found.retain(|&t| (t - system.span.0).min(system.span.1 - t) > system.sliver(t));
    found.sort_by(f64::total_cmp);
    found
}
