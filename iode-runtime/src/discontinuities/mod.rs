//! All that decides where a step must end, and what happens there.
//!
//! Each switch is held at one value, its mode, so that a method only ever sees a smooth equation.
//! Stops that are known ahead bound a step, and the rest is found on its polynomial afterwards.

mod boundaries;
mod corners;
mod crests;
mod declared;
mod defect;
mod events;
mod floor;
pub mod forcing;
mod landmarks;
mod noise;
mod pile_up;
mod poles;
mod pulses;
mod resolution;
mod roots;
mod schedule;
mod sliding;
pub mod timed;
mod watched;
mod whens;

pub use crests::{BULGE, SHARES, hermite};
pub use declared::Declared;
pub use events::{Action, Crossing, Events, Reset, Trigger};
pub use schedule::TimedReset;
pub use whens::ModelEvents;

use crate::equation::{Equation, Structure, Switch, SwitchKind};
use crate::error::Error;
use crate::numeric::next_float;
use crate::output::Polynomial;
use crate::settings::Settings;
use crate::system::sliding::Governed;
use crate::system::{Class, Point, Probe, Step, System};
use boundaries::{Boundaries, Verdict};
use defect::Stride;
use floor::Floor;
use landmarks::{Landmarks, Setback};
use roots::Roots;
use schedule::Schedule;
use timed::Timetable;
use watched::Watch;

/// An unknown that a bend holds back is resolved to this share of its way there: fine enough for
/// the error control to see the bend, whatever `atol` is.
const SHARE_OF_WAY: f64 = 0.01;

/// An accepted step: the time and the state at each end, and the polynomial between them.
#[derive(Clone, Copy)]
pub struct Segment<'s> {
    pub from: (f64, &'s [f64]),
    pub to: (f64, &'s [f64]),
    pub polynomial: Polynomial<'s>,
}

impl Segment<'_> {
    /// The polynomial's rounding could put an end that is on a threshold back behind it.
    fn state_at(&self, t: f64, y: &mut [f64]) {
        match [self.from, self.to].iter().find(|end| end.0 == t) {
            Some(end) => y.copy_from_slice(end.1),
            None => self.polynomial.value(t, y),
        }
    }

    /// The state and the slope at `t`, with the state at the start exact.
    fn point_at(&self, t: f64, y: &mut [f64], z: &mut [f64]) {
        self.polynomial.value_and_slope(t, y, z);
        if t == self.from.0 {
            y.copy_from_slice(self.from.1);
        }
    }

    /// The times that a search tells apart, where floats are denser than that.
    fn resolution(&self) -> f64 {
        1e-3 * f64::EPSILON * (self.to.0 - self.from.0).abs()
    }
}

/// What a step has turned out to hold.
#[derive(Clone, Copy)]
pub enum Finding {
    Nothing,
    /// A switch on the state leaves its mode at this time.
    Switch(f64),
    /// It has passed over something, and must be taken again with at most this size.
    TakeBack(f64),
}

pub struct Discontinuities<'a> {
    direction: f64,
    /// Those not yet passed, the nearest last.
    breakpoints: Vec<f64>,
    switches: Option<Box<Switches>>,
    pub events: Option<Box<Events<'a>>>,
    pub schedule: Option<Box<Schedule<'a>>>,
    pub floor: Option<Box<Floor>>,
    /// Whether the events or the floor have every step searched.
    searches_all: bool,
}

/// What the macro has found in the equation.
struct Switches {
    timetable: Option<Timetable>,
    watch: Option<Watch>,
    landmarks: Landmarks,
    boundaries: Boundaries,
    roots: Roots,
    /// A step of fixed size cannot be taken back.
    is_adaptive: bool,
    /// The unknowns that are followed more finely in the present modes, each with its own `atol`.
    refined: Vec<(usize, f64)>,
    /// Of each unknown, whether it is known to move no denominator; empty if none can.
    is_idle: Vec<bool>,
}

impl Switches {
    fn new(structure: &Structure, settings: &Settings) -> Box<Self> {
        let has_both = structure.variable_offsets.contains(&0)
            && structure.switches_of(SwitchKind::Pole).next().is_some();
        let is_timed = structure.switches.iter().any(|it| it.timed && it.kind.jumps());
        Box::new(Self {
            timetable: is_timed.then(|| Timetable::new(structure, settings.direction())),
            watch: Watch::new(structure),
            landmarks: Landmarks::new(structure, (settings.end - settings.start).abs()),
            boundaries: Boundaries::new(structure),
            roots: Roots::new(structure),
            is_adaptive: settings.fixed_step.is_none(),
            refined: Vec::new(),
            is_idle: vec![false; if has_both { structure.variables.len() } else { 0 }],
        })
    }

    #[inline]
    fn resolve_denominators<E: Equation>(&mut self, system: &mut System<E>, at: &Point<E>) {
        if !self.is_idle.is_empty() && matches!(system.class, Class::IndexOne { hidden: false, .. })
        {
            let (at, noise) = ((at.t, &*at.y, &*at.z), &mut self.landmarks.noise);
            let finer =
                resolution::finer_denominators(&system.probe(), at, &mut self.is_idle, noise);
            finer.into_iter().for_each(|(j, atol)| system.tolerance.absolute[j] = atol);
        }
    }

    /// What the part of a step up to the next switch holds.
    fn examine(
        &mut self,
        probe: &mut Probe<'_>,
        step: Segment<'_>,
        widest_gap: Option<f64>,
    ) -> Result<Result<Option<f64>, Setback>, Error> {
        let (start, h) = (step.from.0, (step.to.0 - step.from.0).abs());
        let crossing = self.watch.as_mut().and_then(|watch| watch.find(probe, step));
        let end = crossing.unwrap_or(step.to.0);
        if let Some(gap) = widest_gap.filter(|_| self.is_adaptive) {
            if self.boundaries.is_touched
                && let Verdict::TooDeep(share) =
                    self.boundaries.check(probe, (step, end), &mut self.landmarks.noise)?
            {
                return Ok(Err(Setback { size: share * (end - start).abs(), blocked: Vec::new() }));
            }
            if let Some(setback) = self.landmarks.examine(Stride { probe, step }, end, gap * h)? {
                return Ok(Err(setback));
            }
        }
        self.watch.iter_mut().for_each(|watch| watch.follow(probe, step, crossing));
        Ok(Ok(crossing))
    }
}

impl<'a> Discontinuities<'a> {
    #[inline]
    pub fn new(structure: &Structure, settings: &Settings, declared: Declared<'a>) -> Self {
        let Declared { triggers, timed_resets, non_negative } = declared;
        let n = structure.variables.len();
        // A radial equation need not pay for the pole of its `1 / t`.
        let passes_zero =
            settings.start.min(settings.end) < 0.0 && settings.start.max(settings.end) > 0.0;
        let is_met = |it: &Switch| passes_zero || !(it.timed && it.kind == SwitchKind::Pole);
        Self {
            direction: settings.direction(),
            breakpoints: settings.breakpoints.clone(),
            switches: structure
                .switches
                .iter()
                .any(is_met)
                .then(|| Switches::new(structure, settings)),
            searches_all: !triggers.is_empty() || !non_negative.is_empty(),
            floor: (!non_negative.is_empty()).then(|| Floor::new(&non_negative)),
            schedule: (!timed_resets.is_empty())
                .then(|| Schedule::new(timed_resets, settings.direction())),
            events: (!triggers.is_empty())
                .then(|| Box::new(Events::new(triggers, n, settings.end - settings.start))),
        }
    }

    #[inline]
    pub fn may_search(&self) -> bool {
        self.switches.is_some() || self.searches_all
    }

    fn watch(&mut self) -> Option<&mut Watch> {
        self.switches.as_mut()?.watch.as_mut()
    }

    /// The nearest of the `goal`, a breakpoint, a dip and a timed jump, as far as a step from `t` can
    /// reach. That follows from the size that is `wanted`, which a dip cuts short.
    #[inline(always)]
    pub fn next_stop<E: Equation>(
        &mut self,
        system: &mut System<E>,
        (t, goal): (f64, f64),
        wanted: &mut f64,
        reach: impl FnOnce(f64) -> f64,
    ) -> f64 {
        let direction = self.direction;
        let nearer = |a: f64, b: Option<f64>| b.filter(|b| (b - a) * direction < 0.0).unwrap_or(a);
        let mut stop = nearer(goal, self.breakpoints.last().copied());
        let Some(switches) = self.switches.as_mut().filter(|_| system.structure().has_switches())
        else {
            return stop;
        };
        *wanted = wanted.min(switches.landmarks.step_limit(t));
        stop = nearer(stop, switches.landmarks.stop());
        let Some(timetable) = &mut switches.timetable else { return stop };
        let horizon = nearer(stop, Some(reach(*wanted)));
        nearer(stop, timetable.look_ahead(&system.probe(), horizon))
    }

    /// The time at which to evaluate the equation on the way to a stop: just short of a breakpoint.
    #[inline(always)]
    pub fn time_before(&self, stop: f64) -> f64 {
        if self.is_breakpoint(stop) { next_float(stop, -self.direction) } else { stop }
    }

    #[inline(always)]
    fn is_breakpoint(&self, t: f64) -> bool {
        self.breakpoints.last() == Some(&t)
    }

    /// Whether the equation may jump at the stop `t`.
    #[inline(always)]
    pub fn jumps_at(&self, t: f64) -> bool {
        let timetable = self.switches.as_ref().and_then(|it| it.timetable.as_ref());
        self.is_breakpoint(t) || timetable.is_some_and(|it| it.jumps_at(t))
    }

    /// Whether the steps must start afresh from it.
    #[inline(always)]
    pub fn restarts_at(&self, t: f64) -> bool {
        self.jumps_at(t) || self.switches.as_ref().is_some_and(|it| it.landmarks.stop() == Some(t))
    }

    /// Whether the step between these `ends` has to be searched on its polynomial.
    #[inline(always)]
    pub fn screen<E: Equation>(&mut self, system: &mut System<E>, ends: [&Point<E>; 2]) -> bool {
        let Some(it) = self.switches.as_mut().filter(|_| system.structure().has_switches()) else {
            return self.searches_all;
        };
        it.resolve_denominators(system, ends[1]);
        (it.is_adaptive
            && it.landmarks.screen(&system.probe(), ends.map(|it| (it.t, &*it.y, &*it.z))))
            || it.watch.is_some()
            || it.boundaries.is_touched
            || self.searches_all
    }

    /// Searches a step that has been screened. No greater share of it than `widest_gap` lies between
    /// two stages; without that it is a sliver, which stands.
    #[inline]
    pub fn examine<E: Equation>(
        &mut self,
        system: &mut System<E>,
        step: Segment<'_>,
        widest_gap: Option<f64>,
    ) -> Result<Finding, Error> {
        if let (Some(floor), Some(_), end) = (&mut self.floor, widest_gap, system.end)
            && let Some(size) = floor.examine(&mut system.probe(), step, end)?
        {
            return Ok(Finding::TakeBack(size));
        }
        let Some(switches) = self.switches.as_mut().filter(|_| system.structure().has_switches())
        else {
            return Ok(Finding::Nothing);
        };
        if switches.landmarks.is_flagged {
            let weights = &mut switches.landmarks.judges(system.structure()).defect.weights;
            system.weights(step.to.0 - step.from.0, step.from.1, step.to.1, weights);
        }
        match switches.examine(&mut system.probe(), step, widest_gap)? {
            Ok(None) if Governed::<E>::MAY_SLIDE && system.equation.is_sliding() => {
                Ok(if self.has_slid_off(system, step) {
                    Finding::Switch(step.to.0)
                } else {
                    Finding::Nothing
                })
            }
            Ok(crossing) => Ok(crossing.map_or(Finding::Nothing, Finding::Switch)),
            Err(Setback { size, blocked }) => {
                for (j, speed) in blocked {
                    let finer = Some(SHARE_OF_WAY * speed * size).filter(|it| it.is_normal());
                    let atol = &mut system.tolerance.absolute[j];
                    *atol = atol.min(finer.unwrap_or(*atol));
                }
                Ok(Finding::TakeBack(size))
            }
        }
    }

    /// What lanes need to clear steps by themselves: the longest whose samples the searches would
    /// believe, the time up to which the terms in time are calm, and the signs that must stay.
    pub fn clearance(&self) -> (f64, Option<f64>, &[(usize, f64)]) {
        let Some(it) = &self.switches else { return (f64::INFINITY, None, &[]) };
        let of_corners = it.landmarks.corners.iter().map(|corners| corners.search.trusted_width);
        let widths = it.watch.iter().map(Watch::trusted_width).chain(of_corners);
        let width =
            widths.fold(if it.boundaries.is_touched { 0.0 } else { f64::INFINITY }, f64::min);
        (width, it.landmarks.forcing.as_ref().map(|it| it.calm_until), it.landmarks.sides())
    }

    /// After a failed attempt from this point, clamps the arguments of roots that are at the edges of
    /// their domains. Tells whether there were any.
    #[cold]
    pub fn clamp_boundaries(
        &mut self,
        probe: &mut Probe<'_>,
        t: f64,
        y: &[f64],
        z: &[f64],
    ) -> bool {
        let switches = self.switches.as_mut().filter(|it| it.is_adaptive);
        switches
            .is_some_and(|it| it.boundaries.clamp(probe, (t, y, z), &mut it.landmarks.noise, false))
    }

    /// The same for roots at zero, which are straightened.
    pub fn straighten_roots(&mut self, probe: &mut Probe<'_>, at: (f64, &[f64], &[f64])) -> bool {
        let switches = self.switches.as_mut().filter(|it| it.is_adaptive);
        switches.is_some_and(|it| it.roots.straighten(probe, at, &mut it.landmarks.noise))
    }

    /// Whether a step of size `h` to `end` must be taken again, with roots that are less straight.
    #[inline(always)]
    pub fn narrow_roots<E: Equation>(
        &mut self,
        system: &mut System<E>,
        step: &Step,
        end: &Point<E>,
    ) -> bool {
        let switches = self
            .switches
            .as_mut()
            .filter(|it| system.structure().has_switches() && it.roots.are_straightened);
        switches.is_some_and(|it| {
            it.roots.narrow(
                &mut system.probe(),
                (step.last, &end.y, &end.z),
                step.h,
                &mut it.landmarks.noise,
            )
        })
    }

    pub fn is_at_boundary(&self) -> bool {
        self.switches.as_ref().is_some_and(|it| it.boundaries.is_touched)
    }

    pub fn has_found_switch(&mut self) -> bool {
        self.watch().is_some_and(|watch| watch.has_flips())
    }

    /// Drops the switch that was found, since the step ends sooner or the state is changed.
    pub fn forget_switch(&mut self) {
        self.watch().into_iter().for_each(Watch::forget);
    }

    /// Writes the new mode of each switch that was found.
    pub fn hold_flipped(&mut self, modes: &mut [f64]) {
        self.watch().into_iter().for_each(|watch| watch.hold_flipped(modes));
    }

    /// Passes a breakpoint at `t`, and gives the time just beyond it.
    #[inline]
    pub fn pass_breakpoint(&mut self, t: f64) -> Option<f64> {
        self.breakpoints.pop_if(|next| *next == t).map(|t| next_float(t, self.direction))
    }

    /// Holds the timed switches as they are written at `t`, and tells whether the equation may
    /// differ from the one that was held.
    pub fn hold_as_written(&mut self, probe: &mut Probe<'_>, t: f64) -> bool {
        let timetable = self.switches.as_mut().and_then(|it| it.timetable.as_mut());
        timetable.is_some_and(|it| it.hold_as_written(probe, t)) | self.is_breakpoint(t)
    }

    /// Frees the switches for a restart from this point, but for those whose new modes are known.
    pub fn release(&mut self, probe: &mut Probe<'_>, at: (f64, &[f64], &[f64]), end: f64) {
        let Some(it) = self.switches.as_deref_mut() else { return };
        probe.modes.fill(f64::NAN);
        it.timetable.iter_mut().for_each(|timetable| timetable.restart(probe, at.0, end));
        it.watch.iter().for_each(|watch| watch.hold_flipped(probe.modes));
        it.roots.hold(probe.modes);
        it.boundaries.is_touched = false;
        it.boundaries.clamp(probe, at, &mut it.landmarks.noise, true);
    }

    /// Holds them all again, at the consistent point that the restart at `t` has found.
    pub fn hold<E: Equation>(
        &mut self,
        system: &mut System<E>,
        t: f64,
        point: &Point<E>,
    ) -> Result<(), Error> {
        let Some(it) = self.switches.as_deref_mut() else { return Ok(()) };
        let (at, end) = ((t, &*point.y, &*point.z), system.end);
        if let Some(watch) = &mut it.watch {
            watch.hold_all(&mut system.probe(), at);
            it.refined.drain(..).for_each(|(j, atol)| system.tolerance.absolute[j] = atol);
            if matches!(system.class, Class::IndexOne { hidden: false, .. }) {
                it.refined =
                    resolution::finer(&mut system.probe(), at, end, &mut it.landmarks.noise);
            }
            for (j, atol) in &mut it.refined {
                std::mem::swap(&mut system.tolerance.absolute[*j], atol);
            }
            watch.enter(&system.probe(), at, !it.refined.is_empty())?;
        }
        it.resolve_denominators(system, point);
        it.landmarks.restart(&system.probe(), at);
        Ok(())
    }
}

/// Whether a switch wants to leave its mode. NaN, from a branch that is not taken, wants nothing.
fn differs(value: f64, mode: f64) -> bool {
    value != mode && !value.is_nan()
}
