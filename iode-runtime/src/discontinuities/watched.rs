//! Watches the switches that depend on the state, on the polynomial of each step.
//!
//! An argument that is lost in the solver's error would flip its switch at random, and each flip is
//! a restart. So a switch that has flipped goes through the [`State`]s below until its argument is
//! clear of the edge, and the more often it flips meanwhile, the more hysteresis it is given.

use super::noise::{At, MOST_NOISE, Noise, changes_equation};
use super::{Segment, differs};
use crate::equation::{Reading, Structure, SwitchKind, range_of};
use crate::error::{Error, ErrorKind};
use crate::numeric::least_step;
use crate::numeric::roots::{Functions, Root, RootSearch, refine};
use crate::system::Probe;

/// Noise turns an argument straight round at about every other flip, and chatter at each. So
/// this many in a row are chance once in 65,000 times.
const CHATTER: u32 = 16;
/// A jump that flips this often within its noise is kept swinging by its own hysteresis, which is
/// at its full width after at most 23 flips.
const RESTLESS: i32 = 64;
/// Where the equation is continuous, a restart may magnify the solver's error and leave an argument
/// well outside its new mode. Where neither mode has a solution, each such miss is twice the last,
/// and five of them grow by this factor.
const GROWING_MISS: f64 = 30.0;
/// An argument this many times its noise from the edge is clear: well above [`MOST_NOISE`].
const CLEAR: f64 = 100.0;
/// The share of a step over which the direction that an argument sets out in is taken: short enough
/// to be a tangent, and long enough to stand out from rounding.
const JUST_AFTER: f64 = 1e-3;
/// Switches that flip this many floats apart flip together, as `x % 4` and its floor do.
const TOGETHER: f64 = 16.0;
/// No hysteresis is wider than this share of the range of a switch that counts.
const WIDEST_HYSTERESIS: f64 = 0.25;
/// A slide is left along a tangent, where rounding alone would flip the switch back. So it sets off
/// with about this share of its noise for hysteresis.
const AFTER_SLIDE: f64 = 1e-3;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// The argument is well within its range, whose edges hold exactly.
    #[default]
    Clear,
    /// The step has ended where it left its mode, and the restart is due.
    Flipped,
    /// The restart is done. The next step shows whether it sets out into its new range.
    Entering,
    /// It has set out, and is not yet clear of the edge that it came over.
    Lingering,
}

/// A switch's state, and what has happened since it was last [`State::Clear`].
#[derive(Clone, Copy, Default)]
struct Track {
    state: State,
    /// The mode that it has flipped to, and whether it came in over that mode's upper edge.
    mode: f64,
    upper: bool,
    flips: i32,
    /// How many of the flips in a row have turned the argument straight round.
    reversals: u32,
    /// How far outside, at the least, the last restarts have left it, if all by more than its noise.
    least_miss: Option<f64>,
    /// Whether the equation has been seen not to jump there.
    is_continuous: bool,
    /// Whether its last flip has undone the one before at once.
    is_driven_back: bool,
    noise: f64,
    /// How far it must go back over that edge to flip again.
    hysteresis: f64,
}

impl Track {
    /// From a rounding error, fourfold with each flip, up to the noise.
    fn earned_hysteresis(&self, rtol: f64) -> f64 {
        let share = f64::EPSILON / rtol.max(1e-12) * 4.0_f64.powi(self.flips);
        if self.flips < 2 { 0.0 } else { self.noise * share.min(1.0) }
    }
}

/// One end of a switch's range. A comparison has one, which is the upper while it is false.
#[derive(Clone, Copy)]
struct Edge {
    switch: usize,
    upper: bool,
}

impl Edge {
    fn is_upper(self, probe: &Probe<'_>) -> bool {
        let is_comparison = probe.structure.switches[self.switch].kind == SwitchKind::Sign;
        if is_comparison { probe.modes[self.switch] == 0.0 } else { self.upper }
    }

    /// Above zero while the switch keeps its mode and below once it has left by this edge.
    /// The switch's own value settles the sign, so ties go as in the user's function.
    fn distance(self, probe: &Probe<'_>, readings: &[Reading], track: &Track) -> f64 {
        let (Reading { argument, value }, mode) = (readings[self.switch], probe.modes[self.switch]);
        if value.is_nan() {
            return 1.0;
        }
        let (low, high) = range_of(probe.structure.switches[self.switch].kind, mode);
        let upper = self.is_upper(probe);
        let hysteresis = if upper == track.upper { track.hysteresis } else { 0.0 };
        let distance = hysteresis + if upper { high - argument } else { argument - low };
        if hysteresis > 0.0 && distance > 0.0 {
            return distance;
        }
        let left = differs(value, mode) && (mode.is_nan() || (value > mode) == upper);
        let size = if distance.is_finite() { distance.abs() } else { 1.0 };
        size.max(f64::MIN_POSITIVE).copysign(if left { -1.0 } else { 1.0 })
    }
}

pub struct Watch {
    search: RootSearch,
    work: Work,
    /// The modes before and after the last flips, and the point where those were.
    old_modes: Vec<f64>,
    new_modes: Vec<f64>,
    flipped_at: [Vec<f64>; 2],
}

struct Work {
    edges: Vec<Edge>,
    /// One for each switch.
    tracks: Vec<Track>,
    noise: Noise,
    /// Room for one distance from each edge.
    distances: Vec<f64>,
}

struct AlongStep<'s> {
    probe: &'s Probe<'s>,
    step: Segment<'s>,
    work: &'s mut Work,
    /// The first time at which any switch has left its mode.
    crossing: Option<f64>,
}

impl Work {
    /// The distance from an edge at the point that was last read.
    fn distance(&self, probe: &Probe<'_>, edge: Edge) -> f64 {
        edge.distance(probe, &self.noise.readings, &self.tracks[edge.switch])
    }

    fn has(&self, state: State) -> bool {
        self.tracks.iter().any(|track| track.state == state)
    }
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.work.noise.read(self.probe, self.step, t);
        for (distance, &edge) in out.iter_mut().zip(&self.work.edges) {
            *distance = self.work.distance(self.probe, edge);
        }
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    /// One search serves all the edges that are crossed, since each look at one reads them all.
    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let count = self.work.edges.len();
        let row = |k: usize| &samples[k * count..][..count];
        let Some(k) = (0..times.len()).find(|&k| row(k).iter().any(|&it| it <= 0.0)) else {
            return Some(false);
        };
        let nearest = |distances: &[f64]| {
            let crossed = distances.iter().zip(row(k)).filter(|(_, after)| **after <= 0.0);
            crossed.fold(f64::INFINITY, |nearest, (distance, _)| distance.min(nearest))
        };
        let [before, after] = [k.saturating_sub(1), k].map(|k| (times[k], nearest(row(k))));
        let (mut scratch, resolution) =
            (std::mem::take(&mut self.work.distances), self.step.resolution());
        let value_at = |t| {
            self.evaluate(t, &mut scratch);
            nearest(&scratch)
        };
        self.crossing = Some(refine(value_at, before, after, resolution));
        self.work.distances = scratch;
        Some(true)
    }

    fn noise(&mut self, index: usize, _: (f64, f64)) -> Option<f64> {
        let track = &self.work.tracks[self.work.edges[index].switch];
        (track.flips > 1).then_some(track.noise)
    }
}

impl Watch {
    /// None if no switch depends on the state.
    pub fn new(structure: &Structure) -> Option<Self> {
        let mut edges = Vec::new();
        for (switch, it) in structure.switches.iter().enumerate() {
            let count = if it.kind == SwitchKind::Sign { 1 } else { 2 };
            let sides = [false, true].into_iter().take(count);
            edges.extend(
                sides.filter(|_| it.kind.jumps() && !it.timed).map(|upper| Edge { switch, upper }),
            );
        }
        let (switches, n) = (structure.switches.len(), structure.variables.len());
        (!edges.is_empty()).then(|| Self {
            search: RootSearch::new(edges.len()),
            old_modes: vec![f64::NAN; switches],
            new_modes: vec![f64::NAN; switches],
            flipped_at: [vec![0.0; n], vec![0.0; n]],
            work: Work {
                tracks: vec![Track::default(); switches],
                noise: Noise::new(structure),
                distances: vec![0.0; edges.len()],
                edges,
            },
        })
    }

    /// The longest step that samples alone could clear; none while a switch has to be followed.
    pub fn trusted_width(&self) -> f64 {
        let is_clear = self.work.tracks.iter().all(|track| track.state == State::Clear);
        if is_clear { self.search.trusted_width } else { 0.0 }
    }

    /// The first time within a step at which a switch leaves its mode.
    pub fn find(&mut self, probe: &Probe<'_>, step: Segment<'_>) -> Option<f64> {
        let mut along = AlongStep { probe, step, work: &mut self.work, crossing: None };
        self.search.search(&mut along, step.from.0, step.to.0);
        let (time, end) = (along.crossing?, step.to.0);
        let counts = |edge: &Edge| edge.upper;
        if !self.work.edges.iter().any(counts) {
            return Some(time);
        }
        let later = time + (TOGETHER * least_step(time)).copysign(end - step.from.0);
        let later = if (later - time).abs() < (end - time).abs() { later } else { end };
        let mut crossed_at = |t| {
            self.work.noise.read(probe, step, t);
            self.work.edges.iter().filter(|&&edge| self.work.distance(probe, edge) <= 0.0).count()
        };
        Some(if crossed_at(later) > crossed_at(time) { later } else { time })
    }

    /// Moves the switches on through their states, over a step that ends at the `crossing`, if any.
    pub fn follow(&mut self, probe: &Probe<'_>, step: Segment<'_>, crossing: Option<f64>) {
        if self.work.has(State::Entering) {
            self.set_out(probe, step);
        }
        match crossing {
            Some(time) => self.flip(probe, step, time),
            None if self.work.has(State::Lingering) => self.linger(probe, step),
            None => {}
        }
    }

    /// From `Entering` to `Lingering`.
    fn set_out(&mut self, probe: &Probe<'_>, step: Segment<'_>) {
        let Work { tracks, noise, .. } = &mut self.work;
        let (start, h) = (step.from.0, step.to.0 - step.from.0);
        noise.read_polynomial(probe, step, start);
        noise.other.copy_from_slice(&noise.readings);
        noise.read_polynomial(probe, step, start + JUST_AFTER * h);
        for (k, track) in tracks.iter_mut().enumerate().filter(|it| it.1.state == State::Entering) {
            let (before, after) = (noise.other[k].argument, noise.readings[k].argument);
            let back = if track.upper { after - before } else { before - after };
            let is_turned = back > 64.0 * f64::EPSILON * before.abs();
            track.reversals = if is_turned { track.reversals + 1 } else { 0 };
            track.state = State::Lingering;
        }
    }

    /// From `Lingering` to `Clear`, or to the least hysteresis that it still needs.
    fn linger(&mut self, probe: &Probe<'_>, step: Segment<'_>) {
        let Work { edges, tracks, noise, .. } = &mut self.work;
        noise.read(probe, step, step.to.0);
        for &edge in &*edges {
            let track = &mut tracks[edge.switch];
            if track.state != State::Lingering || edge.is_upper(probe) != track.upper {
                continue;
            }
            let inside = edge.distance(probe, &noise.readings, &Track::default());
            let needed = track.earned_hysteresis(probe.rtol).max(-2.0 * inside);
            track.hysteresis = track.hysteresis.min(needed);
            track.least_miss.take_if(|_| inside > 0.0);
            if inside > CLEAR * track.noise || noise.readings[edge.switch].value.is_nan() {
                *track = Track::default();
            }
        }
    }

    /// From any state to `Flipped`, for the switches that have left their modes at `time`.
    fn flip(&mut self, probe: &Probe<'_>, step: Segment<'_>, time: f64) {
        let Self { work, old_modes, new_modes, flipped_at: [y, z], .. } = self;
        work.distances.fill(0.0);
        for t in [step.from.0, step.from.0.midpoint(time)] {
            work.noise.read(probe, step, t);
            for index in 0..work.edges.len() {
                let distance = work.distance(probe, work.edges[index]);
                work.distances[index] = work.distances[index].max(distance);
            }
        }
        work.noise.measure(probe, step, time);
        old_modes.copy_from_slice(probe.modes);
        new_modes.copy_from_slice(probe.modes);
        for (&edge, &farthest) in work.edges.iter().zip(&work.distances) {
            if work.distance(probe, edge) > 0.0 {
                continue;
            }
            let (track, upper) = (&mut work.tracks[edge.switch], edge.is_upper(probe));
            let noise = work.noise.sizes[edge.switch];
            let is_comparison = probe.structure.switches[edge.switch].kind == SwitchKind::Sign;
            let most = if is_comparison { f64::MAX } else { WIDEST_HYSTERESIS };
            let is_back = upper == track.upper && farthest <= MOST_NOISE * noise + track.hysteresis;
            let past = if is_back { *track } else { Track::default() };
            let (flips, noise) = (past.flips.saturating_add(1), noise.min(most));
            let is_driven_back = upper == track.upper && (flips > 1 || track.reversals > 0);
            *track = Track {
                state: State::Flipped,
                upper: !upper,
                flips,
                is_driven_back,
                noise,
                ..past
            };
            new_modes[edge.switch] = f64::NAN;
        }
        // With all of them free, one that feeds another gives it its new argument.
        step.point_at(time, y, z);
        work.noise.read_with(probe, (time, y, z), new_modes);
        for (k, track) in
            work.tracks.iter_mut().enumerate().filter(|it| it.1.state == State::Flipped)
        {
            track.mode = work.noise.readings[k].value;
            new_modes[k] = track.mode;
        }
    }

    pub fn has_flips(&self) -> bool {
        self.work.has(State::Flipped)
    }

    pub fn has_flipped(&self, switch: usize) -> bool {
        self.work.tracks[switch].state == State::Flipped
    }

    /// The mode that a switch has flipped to, if it is not yet clear of that edge.
    pub fn last_mode(&self, switch: usize) -> Option<f64> {
        Some(self.work.tracks[switch]).filter(|it| it.state != State::Clear).map(|it| it.mode)
    }

    /// If a switch has just flipped: whether it has come in over its upper edge, and whether that has
    /// undone the last flip at once. None too if the equation is known not to jump there.
    pub fn arrival(&self, switch: usize) -> Option<(bool, bool)> {
        let track = &self.work.tracks[switch];
        (track.state == State::Flipped && !track.is_continuous)
            .then_some((track.upper, track.is_driven_back))
    }

    pub fn clear(&mut self, switch: usize) {
        self.work.tracks[switch] = Track::default();
    }

    /// Has a switch that is on an edge enter this `mode`, whose `upper` edge that may be.
    pub fn set_off(&mut self, switch: usize, mode: f64, upper: bool, (noise, rtol): (f64, f64)) {
        let track = &mut self.work.tracks[switch];
        *track = Track {
            state: State::Flipped,
            mode,
            upper,
            noise: noise.max(f64::MIN_POSITIVE),
            ..*track
        };
        while track.earned_hysteresis(rtol) < AFTER_SLIDE * track.noise {
            track.flips += 1;
        }
    }

    /// Drops the flips, since the step ends sooner or the state is changed.
    pub fn forget(&mut self) {
        self.work.tracks.fill(Track::default());
    }

    /// Holds the switches that have just flipped at their new modes.
    pub fn hold_flipped(&self, modes: &mut [f64]) {
        let flipped = |it: &(&mut f64, &Track)| it.1.state == State::Flipped;
        for (mode, track) in modes.iter_mut().zip(&self.work.tracks).filter(flipped) {
            *mode = track.mode;
        }
    }

    /// Holds every free switch at its value at a consistent point.
    pub fn hold_all(&mut self, probe: &mut Probe<'_>, at: At<'_>) {
        self.work.noise.read_with(probe, at, probe.modes);
        for (mode, reading) in probe.modes.iter_mut().zip(&self.work.noise.readings) {
            *mode = if mode.is_nan() { reading.value } else { *mode };
        }
    }

    /// From `Flipped` to `Entering`, at the same point. A switch chatters only if the equation jumps
    /// between its modes. If the tolerances are `finer` in the new ones, so is the noise.
    pub fn enter(&mut self, probe: &Probe<'_>, at: At<'_>, finer: bool) -> Result<(), Error> {
        let Self {
            work: Work { edges, tracks, noise, .. },
            old_modes,
            new_modes,
            flipped_at: [y, z],
            ..
        } = self;
        if finer {
            noise.measure_at(probe, at);
        }
        let jumps = || changes_equation(probe, (at.0, y, z), [old_modes, new_modes]);
        for &edge in &*edges {
            let (k, track) = (edge.switch, &mut tracks[edge.switch]);
            if track.state != State::Flipped || edge.is_upper(probe) != track.upper {
                continue;
            }
            let outside = -edge.distance(probe, &noise.readings, &Track::default());
            let is_miss = outside > MOST_NOISE * track.noise.max(f64::MIN_POSITIVE);
            track.least_miss = is_miss.then(|| outside.min(track.least_miss.unwrap_or(outside)));
            let is_suspect = !track.is_continuous
                && (is_miss || track.reversals >= CHATTER || track.flips >= RESTLESS);
            if track.least_miss.is_some_and(|least| outside > GROWING_MISS * least)
                || (is_suspect && jumps())
            {
                return Err(chatter(probe.structure, k));
            }
            // Hysteresis moves later flips off the edge, where the modes differ in any equation.
            track.is_continuous |= is_suspect;
            track.noise = if finer { track.noise.min(noise.sizes[k]) } else { track.noise };
            track.hysteresis = track.earned_hysteresis(probe.rtol).max(2.0 * outside);
            track.state = State::Entering;
        }
        // The restart has thrown these elsewhere, or the flip has undone itself.
        for (track, &mode) in tracks.iter_mut().zip(&*probe.modes) {
            if track.state == State::Flipped {
                *track = Track::default();
            } else if track.mode != mode && track.state != State::Clear {
                (track.upper, track.mode) = (mode < track.mode, mode);
            }
        }
        Ok(())
    }
}

fn chatter(structure: &Structure, switch: usize) -> Error {
    let text = structure.switches[switch].text;
    if structure.variable_indices.iter().any(|&index| index > 1) {
        return Error::new(
            ErrorKind::NoProgress,
            format!(
                "no progress: `{text}` chatters, and above index 1 the solver cannot slide along it"
            ),
            "write the model in coordinates that need no constraint, or smooth the switch (with `tanh`, say)",
        );
    }
    Error::new(
        ErrorKind::NoProgress,
        format!("no progress: `{text}` chatters, as each side drives the solution to the other"),
        "smooth the switch (with `tanh`, say), or model the sliding along it",
    )
}
