//! Watches the switches that depend on the state, on the polynomial of each step.

use super::blur::{Blurs, MOST_BLURS, jumps};
use super::differs;
use crate::equation::{Arguments, Reading, Structure, Switch, SwitchKind, range_of};
use crate::error::{Error, ErrorKind};
use crate::numeric::roots::{Functions, Root, RootSearch, refine};
use crate::output::Polynomial;
use crate::system::Probe;

/// A switch that is thrown straight back this many times in a row chatters.
const CHATTER: u32 = 16;
/// An argument this many times its blur from its edge has stopped wavering.
const CLEAR_BLURS: f64 = 100.0;
/// The share of a step over which the direction that an argument sets out in is taken.
const JUST_AFTER: f64 = 1e-3;

/// One end of a switch's range, with the distance from it as the function to be watched.
struct Edge {
    switch: usize,
    upper: bool,
    /// Added to the distance where a restart has left the argument a trace outside its range.
    slack: f64,
    /// Whether the steps since that restart have only used up some of the slack.
    retreats: bool,
}

/// A switch that has just left its mode.
#[derive(Clone, Copy)]
struct Flip {
    switch: usize,
    mode: f64,
    /// How far its argument may end up on the wrong side through the solver's own error.
    noise: f64,
    /// Whether it rose to its new mode.
    rose: bool,
    /// How far it must go back over that edge to flip again.
    hysteresis: f64,
}

/// The last flip of a switch.
#[derive(Clone, Copy)]
struct History {
    flipped: f64,
    /// The mode before it.
    previous: f64,
    /// How often in a row the switch has left a mode without having got inside.
    thrown_back: u32,
    /// Whether it flipped from within the noise, with all the room that it can get.
    is_suspect: bool,
    /// How often in a row such a flip has turned its argument straight round.
    reversals: u32,
}

impl History {
    const NONE: Self = Self {
        flipped: f64::NAN,
        previous: f64::NAN,
        thrown_back: 0,
        is_suspect: false,
        reversals: 0,
    };
}

/// A comparison whose argument is lost in the solver's error flips at random, and each flip is a
/// restart. So it is given more and more room to waver in, up to its blur.
#[derive(Clone, Copy, Default)]
struct Wavering {
    /// How often in a row it flipped without its argument having left the noise.
    flips: i32,
    blur: f64,
}

impl Wavering {
    fn share(self, rtol: f64) -> f64 {
        (f64::EPSILON / rtol.max(1e-12) * 4.0_f64.powi(self.flips)).min(1.0)
    }

    fn room(self, rtol: f64) -> f64 {
        if self.flips < 2 { 0.0 } else { self.blur * self.share(rtol) }
    }
}

pub struct Watch {
    edges: Vec<Edge>,
    pub search: RootSearch,
    readings: Vec<Reading>,
    /// In the order of the switches.
    flips: Vec<Flip>,
    histories: Vec<History>,
    waverings: Vec<Wavering>,
    blurs: Blurs,
    /// The time of the last restart.
    restarted: f64,
    distances: Vec<f64>,
    y: Vec<f64>,
    z: Vec<f64>,
}

struct AlongStep<'s> {
    probe: &'s Probe<'s>,
    polynomial: Polynomial<'s>,
    start: (f64, &'s [f64]),
    edges: &'s [Edge],
    waverings: &'s [Wavering],
    readings: &'s mut [Reading],
    /// Room for one distance from each edge.
    scratch: &'s mut [f64],
    /// The times that the search tells apart.
    resolution: f64,
    /// The first time at which any switch has left its mode.
    crossing: Option<f64>,
    y: &'s mut [f64],
    z: &'s mut [f64],
}

impl Functions for AlongStep<'_> {
    fn evaluate(&mut self, t: f64, out: &mut [f64]) {
        self.polynomial.value_and_slope(t, self.y, self.z);
        // The polynomial's rounding could put a start that is on a switch back behind it.
        if t == self.start.0 {
            self.y.copy_from_slice(self.start.1);
        }
        self.probe.model.read_switches(self.probe.arguments(t, self.y, self.z), self.readings);
        for (distance, edge) in out.iter_mut().zip(self.edges) {
            *distance = edge.distance(self.probe, self.readings);
        }
    }

    fn ends_step(&self, _: &Root) -> bool {
        true
    }

    /// One search serves all the edges that are crossed, since each look at one reads them all.
    fn take_panel(&mut self, times: &[f64], samples: &[f64]) -> Option<bool> {
        let row = |k: usize| &samples[k * self.edges.len()..][..self.edges.len()];
        let Some(k) = (0..times.len()).find(|&k| row(k).iter().any(|&it| it <= 0.0)) else {
            return Some(false);
        };
        let (before, after) = (row(k.saturating_sub(1)), row(k));
        let nearest = |distances: &[f64]| {
            let crossed = distances.iter().zip(after).filter(|(_, after)| **after <= 0.0);
            crossed.fold(f64::INFINITY, |nearest, (distance, _)| distance.min(nearest))
        };
        let (scratch, resolution) = (std::mem::take(&mut self.scratch), self.resolution);
        let value_at = |t| {
            self.evaluate(t, scratch);
            nearest(scratch)
        };
        self.crossing = Some(match k {
            0 => times[0],
            _ => refine(
                value_at,
                (times[k - 1], nearest(before)),
                (times[k], nearest(after)),
                resolution,
            ),
        });
        Some(true)
    }

    fn noise(&mut self, index: usize, _: (f64, f64)) -> Option<f64> {
        let wavering = self.waverings[self.edges[index].switch];
        (wavering.flips > 0).then_some(wavering.blur)
    }
}

impl Edge {
    /// Above zero while the switch keeps its mode and below once it has left by this edge.
    /// The switch's own value settles the sign, so ties go as in the user's function.
    fn distance(&self, probe: &Probe<'_>, readings: &[Reading]) -> f64 {
        let (Reading { argument, value }, mode) = (readings[self.switch], probe.modes[self.switch]);
        if value.is_nan() {
            return 1.0;
        }
        let kind = probe.structure.switches[self.switch].kind;
        let (low, high) = range_of(kind, mode);
        let upper = if kind == SwitchKind::Sign { mode == 0.0 } else { self.upper };
        let distance = if upper { high - argument } else { argument - low };
        if self.slack > 0.0 && distance + self.slack > 0.0 {
            return distance + self.slack;
        }
        let left = differs(value, mode) && (mode.is_nan() || (value > mode) == upper);
        let size = if distance.is_finite() { (distance + self.slack).abs() } else { 1.0 };
        size.max(f64::MIN_POSITIVE).copysign(if left { -1.0 } else { 1.0 })
    }
}

impl Watch {
    /// None if no switch depends on the state.
    pub fn new(structure: &Structure) -> Option<Self> {
        let mut edges = Vec::new();
        let is_watched = |switch: &Switch| !switch.timed && switch.kind != SwitchKind::Corner;
        for (k, switch) in structure.switches.iter().enumerate().filter(|(_, s)| is_watched(s)) {
            let sides = if switch.kind == SwitchKind::Sign { &[false][..] } else { &[false, true] };
            edges.extend(sides.iter().map(|&upper| Edge {
                switch: k,
                upper,
                slack: 0.0,
                retreats: false,
            }));
        }
        let (switches, n) = (structure.switches.len(), structure.variables.len());
        (!edges.is_empty()).then(|| Self {
            search: RootSearch::new(edges.len()),
            readings: vec![Reading::default(); switches],
            flips: Vec::with_capacity(switches),
            histories: vec![History::NONE; switches],
            waverings: vec![Wavering::default(); switches],
            blurs: Blurs::new(structure),
            restarted: f64::NAN,
            distances: vec![0.0; 4 * edges.len()],
            y: vec![0.0; n],
            z: vec![0.0; n],
            edges,
        })
    }

    /// The first time within a step at which a switch leaves its mode.
    pub fn find(
        &mut self,
        probe: &Probe<'_>,
        (start, state): (f64, &[f64]),
        end: f64,
        polynomial: Polynomial<'_>,
    ) -> Result<Option<f64>, Error> {
        self.count_reversals(probe, (start, end), polynomial);
        let Self { edges, search, readings, y, z, flips, distances, histories, restarted, .. } =
            self;
        let (waverings, blurs) = (&self.waverings, &mut self.blurs);
        let (scratch, distances) = distances.split_at_mut(edges.len());
        let mut along = AlongStep {
            probe,
            polynomial,
            start: (start, state),
            edges,
            waverings,
            readings,
            scratch,
            resolution: 1e-3 * f64::EPSILON * (end - start).abs(),
            crossing: None,
            y,
            z,
        };
        search.search(&mut along, start, end);
        let Some(time) = along.crossing else {
            let is_first = start == *restarted;
            let wavers = |edge: &Edge| waverings[edge.switch].flips > 0;
            if edges.iter().any(|edge| (is_first && edge.slack > 0.0) || wavers(edge)) {
                let (before, after) = distances.split_at_mut(edges.len());
                along.evaluate(start, before);
                along.evaluate(end, after);
                for (edge, (before, after)) in edges.iter_mut().zip(before.iter().zip(after)) {
                    let is_own = is_first && histories[edge.switch].flipped == start;
                    edge.retreats =
                        (is_own || edge.retreats) && edge.slack > 0.0 && *after < *before;
                    let wavering = &mut self.waverings[edge.switch];
                    if wavering.flips > 0 && *after > CLEAR_BLURS * wavering.blur + edge.slack {
                        (*wavering, edge.slack) = (Wavering::default(), 0.0);
                    }
                }
            }
            return Ok(None);
        };

        // Distances that are to be compared must share their rounding.
        along.start.0 = f64::NAN;
        let count = edges.len();
        let times = [start, 0.5 * start + 0.5 * time, time];
        for (t, out) in times.into_iter().zip(distances.chunks_exact_mut(count)) {
            along.evaluate(t, out);
        }
        let mut chattering = None;
        flips.clear();
        blurs.measure(probe, polynomial, time, end - start);
        for (index, edge) in edges.iter().enumerate() {
            let [first, middle, last] = [0, 1, 2].map(|k| distances[k * count + index]);
            if last > 0.0 {
                continue;
            }
            let (switch, mode) = (edge.switch, readings[edge.switch].value);
            let History { flipped, previous, thrown_back, reversals, .. } = histories[switch];
            // An argument that counts, as a signal's does, has a scale of its own. One that wavers
            // on an edge by the solver's error alone settles once it is given that much room.
            let counts = probe.structure.switches[switch].kind != SwitchKind::Sign;
            let trace = probe.rtol.max(1e-12);
            // Another switch's restart may find this one far inside, and on its way out.
            let was_on_edge = flipped == start || (counts && first <= trace);
            let never_inside = edge.retreats
                || (start == *restarted && was_on_edge && middle <= first.max(f64::MIN_POSITIVE));
            let thrown_back = if never_inside && mode == previous { thrown_back + 1 } else { 0 };
            if thrown_back.max(reversals) >= CHATTER {
                chattering.get_or_insert(switch);
            }
            let noise = trace.sqrt() * first.abs().max(middle.abs()) + edge.slack;
            let (wavering, blur) = (&mut self.waverings[switch], blurs.sizes[switch]);
            let is_noise =
                !counts && blur.is_finite() && first.max(middle) <= MOST_BLURS * blur + edge.slack;
            let is_cramped = match counts {
                true => first.max(middle) <= trace + edge.slack,
                false => is_noise && wavering.share(probe.rtol) == 1.0,
            };
            *wavering = Wavering {
                flips: if is_noise { wavering.flips.saturating_add(1) } else { 0 },
                blur,
            };
            histories[switch] = History {
                flipped: time,
                previous: probe.modes[switch],
                thrown_back,
                reversals: if is_cramped { reversals } else { 0 },
                is_suspect: is_cramped,
            };
            let room = 64.0 * f64::EPSILON * (1.0 + mode.abs()) * 16.0_f64.powi(thrown_back as i32);
            let hysteresis = if counts && mode == previous { room.min(trace) } else { 0.0 };
            let noise = noise + if counts { trace.sqrt() } else { 0.0 };
            flips.push(Flip { switch, mode, noise, rose: edge.upper, hysteresis });
        }
        let Some(switch) = chattering else { return Ok(Some(time)) };
        // Without a jump it is the method that overshoots a state of rest, by less than its error.
        let mut modes = probe.modes.to_vec();
        self.hold_flipped(&mut modes);
        if jumps(probe, polynomial, time, &modes) {
            return Err(chatter(probe.structure, switch));
        }
        for flip in &self.flips {
            let history = &mut self.histories[flip.switch];
            (history.thrown_back, history.reversals) = (history.thrown_back.min(CHATTER / 2), 0);
        }
        Ok(Some(time))
    }

    /// Switches that chatter together cut each other's steps short, so that none is seen to be
    /// thrown back within one. But noise, unlike chatter, does not turn round as the switch flips.
    fn count_reversals(
        &mut self,
        probe: &Probe<'_>,
        (start, end): (f64, f64),
        polynomial: Polynomial<'_>,
    ) {
        if start != self.restarted || !self.histories.iter().any(|it| it.is_suspect) {
            return;
        }
        self.blurs.read(probe, polynomial, start);
        self.readings.copy_from_slice(&self.blurs.readings);
        self.blurs.read(probe, polynomial, start + JUST_AFTER * (end - start));
        for (k, history) in self.histories.iter_mut().enumerate() {
            if !std::mem::take(&mut history.is_suspect) {
                continue;
            }
            let (before, after) = (self.readings[k].argument, self.blurs.readings[k].argument);
            let back =
                if probe.modes[k] > history.previous { before - after } else { after - before };
            let turned = back > 64.0 * f64::EPSILON * before.abs();
            history.reversals = if turned { history.reversals + 1 } else { 0 };
        }
    }

    pub fn has_flips(&self) -> bool {
        !self.flips.is_empty()
    }

    /// Drops what [`find`](Self::find) found, since the step ends sooner or the state is changed.
    pub fn forget(&mut self) {
        self.flips.clear();
        self.histories.fill(History::NONE);
    }

    /// Holds the switches that have just flipped at their new modes.
    pub fn hold_flipped(&self, modes: &mut [f64]) {
        self.flips.iter().for_each(|flip| modes[flip.switch] = flip.mode);
    }

    /// Holds every free switch at its value at a consistent point.
    pub fn hold_all(
        &mut self,
        probe: &mut Probe<'_>,
        t: f64,
        y: &[f64],
        z: &[f64],
    ) -> Result<(), Error> {
        probe.model.read_switches(Arguments { t, y, z, modes: probe.modes }, &mut self.readings);
        for (mode, reading) in probe.modes.iter_mut().zip(&self.readings) {
            *mode = if mode.is_nan() { reading.value } else { *mode };
        }
        let mut is_measured = false;
        for edge in &mut self.edges {
            (edge.slack, edge.retreats) = (0.0, false);
            let distance = edge.distance(probe, &self.readings);
            let earlier = self.flips.partition_point(|flip| flip.switch < edge.switch);
            let flip = self.flips.get(earlier).filter(|flip| flip.switch == edge.switch);
            match flip.filter(|_| distance < 0.0) {
                Some(flip) if -distance <= flip.noise => edge.slack = -2.0 * distance,
                // Switches within its argument, such as `abs` of a trace, have flipped with it.
                Some(flip) => {
                    if !std::mem::replace(&mut is_measured, true) {
                        self.blurs.measure_at(probe, t, y, z);
                    }
                    if -distance > self.blurs.sizes[flip.switch] {
                        return Err(chatter(probe.structure, flip.switch));
                    }
                    edge.slack = -2.0 * distance;
                }
                None => {}
            }
            if let Some(flip) = flip.filter(|flip| flip.rose != edge.upper) {
                edge.slack = edge.slack.max(flip.hysteresis);
            }
            edge.slack = edge.slack.max(self.waverings[edge.switch].room(probe.rtol));
        }
        if self.flips.is_empty() {
            self.forget();
        }
        self.flips.clear();
        self.restarted = t;
        Ok(())
    }
}

fn chatter(structure: &Structure, switch: usize) -> Error {
    let text = structure.switches[switch].text;
    Error::new(
        ErrorKind::NoProgress,
        format!("no progress: `{text}` chatters, as each side drives the solution to the other"),
        "smooth the switch (with `tanh`, say), or model the sliding along it",
    )
}
