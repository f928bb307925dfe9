//! Finds the next jump that depends on time alone, before any step reaches it.
//!
//! Interval arithmetic clears a whole stretch of time at once, so no pulse is too short to be seen.

use super::differs;
use crate::equation::{Arguments, Reading, Structure, range_of};
use crate::numeric::least_step;
use crate::numeric::{Interval, next_float};
use crate::system::Probe;

/// The most stretches that one call looks at, enough to close in on a hundred near misses; the step then waits at what has been cleared.
const BUDGET: usize = 1 << 13;
/// The most stretches that clearing the rest of the span may be expected to take. Terms that cancel,
/// as in `t * t - 2.0 * t + 1.0`, can make intervals so wide that it would take more. That switch is
/// then only sampled, as finely as this allows.
const AFFORDABLE: f64 = (1 << 21) as f64;

/// The time that stands for all that is just after `t`, in a span that goes on to `end`.
pub fn just_after(t: f64, direction: f64, end: f64) -> f64 {
    if t == end {
        t
    } else if t == 0.0 {
        // The next float would underflow in a switch such as `sin(t / day) > 0.0`.
        direction * least_step(t).min(end.abs())
    } else {
        next_float(t, direction)
    }
}

pub struct Timetable {
    direction: f64,
    /// No timed switch changes up to this time.
    clear_until: f64,
    /// Where to land for the next jump, once that is known.
    jump: Option<f64>,
    /// The width of the next stretch to try.
    width: f64,
    /// The end of the span.
    end: f64,
    /// For each switch, the width of a stretch whose end is trusted to speak for it.
    sampled: Vec<f64>,
    /// The switch that last could not be cleared.
    obstacle: usize,
    readings: Vec<Reading>,
    ranges: Vec<Interval>,
    /// Stands for the state and the slope, which timed switches do not read.
    zeros: Vec<f64>,
}

impl Timetable {
    pub fn new(structure: &Structure, direction: f64) -> Self {
        let (switches, n) = (structure.switches.len(), structure.variables.len());
        Self {
            direction,
            clear_until: 0.0,
            jump: None,
            width: 0.0,
            end: 0.0,
            sampled: vec![0.0; switches],
            obstacle: 0,
            readings: vec![Reading::default(); switches],
            ranges: vec![Interval { low: 0.0, high: 0.0 }; switches],
            zeros: vec![0.0; n],
        }
    }

    /// Holds the timed switches, which are free, at their values just after `t`.
    pub fn restart(&mut self, probe: &mut Probe<'_>, t: f64, end: f64) {
        self.clear_until = just_after(t, self.direction, end);
        (self.jump, self.width, self.end) = (None, 0.0, end);
        self.sampled.fill(0.0);
        self.read(probe, self.clear_until);
        for (k, switch) in probe.structure.switches.iter().enumerate() {
            probe.modes[k] = if switch.timed { self.readings[k].value } else { f64::NAN };
        }
    }

    /// Holds the timed switches as they are written at `t`, and frees the other jumps. Tells
    /// whether that changes any of those.
    pub fn hold_as_written(&mut self, probe: &mut Probe<'_>, t: f64) -> bool {
        let held = probe.modes.to_vec();
        probe.modes.fill(f64::NAN);
        self.read(probe, t);
        let mut is_changed = false;
        for (k, switch) in probe.structure.switches.iter().enumerate() {
            is_changed |= switch.timed && differs(self.readings[k].value, held[k]);
            let free = if switch.kind.jumps() { f64::NAN } else { held[k] };
            probe.modes[k] = if switch.timed { self.readings[k].value } else { free };
        }
        is_changed
    }

    /// Whether a timed switch changes at `t`.
    pub fn jumps_at(&self, t: f64) -> bool {
        self.jump == Some(t)
    }

    /// Looks as far as `horizon`, and gives the time that steps must not pass, if it finds one.
    pub fn look_ahead(&mut self, probe: &Probe<'_>, horizon: f64) -> Option<f64> {
        let from = self.clear_until;
        let (mut obstructed, mut leapt) = (false, false);
        for _ in 0..BUDGET {
            let distance = (horizon - self.clear_until) * self.direction;
            if self.jump.is_some() || distance <= 0.0 {
                return self.jump;
            }
            let narrowest = least_step(self.clear_until);
            let width =
                if self.width > 0.0 { self.width.max(narrowest) } else { f64::MAX }.min(distance);
            let end =
                if width == distance { horizon } else { self.clear_until + self.direction * width };
            if width > narrowest && !self.is_enclosed(probe, end, width) {
                (self.width, obstructed) = (0.5 * width, true);
            } else if self.has_changed(probe, end) {
                self.jump = Some(self.locate(probe, end));
            } else {
                let start = std::mem::replace(&mut self.clear_until, end);
                self.width = self.width.max(2.0 * width).min(f64::MAX);
                if obstructed && !std::mem::replace(&mut leapt, true) {
                    self.leap(probe, start, horizon);
                }
            }
        }
        let mean_width = (self.clear_until - from).abs() / BUDGET as f64;
        let rest = if self.end.is_finite() { self.end } else { horizon } - self.clear_until;
        if rest.abs() > AFFORDABLE * mean_width {
            self.sampled[self.obstacle] = 8.0 * mean_width.max(self.sampled[self.obstacle]);
        }
        Some(self.jump.unwrap_or(self.clear_until))
    }

    /// Goes straight to just before the jump if the obstacle's argument runs on as it has from
    /// `start`, which a signal's does. Halving would take fifty rounds to get there.
    fn leap(&mut self, probe: &Probe<'_>, start: f64, horizon: f64) {
        let (k, end) = (self.obstacle, self.clear_until);
        let last = self.readings[k].argument;
        self.read(probe, start);
        let first = self.readings[k].argument;
        let (low, high) = range_of(probe.structure.switches[k].kind, probe.modes[k]);
        let (edge, pace) = (if last > first { high } else { low }, (end - start) / (last - first));
        let guess = end + (edge - last) * pace;
        let rounding = f64::EPSILON * edge.abs().max(first.abs()) * pace.abs() + least_step(guess);
        let [before, after] = [-2.0, 2.0].map(|side| guess + side * self.direction * rounding);
        let distance = (before - end) * self.direction;
        if distance > 0.0
            && (horizon - after) * self.direction >= 0.0
            && self.has_changed(probe, after)
            && self.is_enclosed(probe, before, distance)
            && !self.has_changed(probe, before)
        {
            (self.clear_until, self.width) = (before, 2.0 * rounding);
        }
    }

    /// Whether every timed switch keeps its mode from `clear_until` to `end`.
    fn is_enclosed(&mut self, probe: &Probe<'_>, end: f64, width: f64) -> bool {
        let times = Interval { low: self.clear_until.min(end), high: self.clear_until.max(end) };
        probe.model.enclose_switches(times, probe.modes, &mut self.ranges);
        for (k, switch) in probe.structure.switches.iter().enumerate().filter(|(_, s)| s.timed) {
            let ((low, high), range) = (range_of(switch.kind, probe.modes[k]), self.ranges[k]);
            if range.low.is_nan() || (range.low >= low && range.high <= high) {
                if width > self.sampled[k] {
                    self.sampled[k] = 0.0;
                }
            } else if width > self.sampled[k] {
                self.obstacle = k;
                return false;
            }
        }
        true
    }

    fn read(&mut self, probe: &Probe<'_>, t: f64) {
        let at = Arguments { t, y: &self.zeros, z: &self.zeros, modes: probe.modes };
        probe.model.read_switches(at, &mut self.readings);
    }

    fn changed<'p>(&'p self, probe: &'p Probe<'_>) -> impl Iterator<Item = usize> {
        (0..self.readings.len()).filter(|&k| {
            probe.structure.switches[k].timed && differs(self.readings[k].value, probe.modes[k])
        })
    }

    fn has_changed(&mut self, probe: &Probe<'_>, t: f64) -> bool {
        self.read(probe, t);
        self.changed(probe).next().is_some()
    }

    /// The jump between `clear_until` and `changed`, which for `t > 5.0` is 5 as for `t >= 5.0`.
    fn locate(&mut self, probe: &Probe<'_>, mut changed: f64) -> f64 {
        let mut unchanged = self.clear_until;
        loop {
            let middle = 0.5 * unchanged + 0.5 * changed;
            if middle == unchanged || middle == changed {
                break;
            }
            *(if self.has_changed(probe, middle) { &mut changed } else { &mut unchanged }) = middle;
        }
        self.read(probe, changed);
        let Some(k) = self.changed(probe).next() else { return changed };
        let (low, high) = range_of(probe.structure.switches[k].kind, probe.modes[k]);
        self.read(probe, unchanged);
        if [low, high].contains(&self.readings[k].argument) { unchanged } else { changed }
    }
}
