//! All that decides where a step must end, and what happens there.
//!
//! Each switch is held at one value, its mode, so that a method only ever sees a smooth equation.
//! Stops that are known ahead bound a step, and the rest is found on its polynomial afterwards.

mod blur;
mod corners;
mod events;
mod pulses;
mod timed;
mod watched;

pub use events::{Action, Crossing, Events, Trigger};

use crate::equation::{Equation, Structure};
use crate::error::Error;
use crate::numeric::next_float;
use crate::output::Polynomial;
use crate::settings::Settings;
use crate::system::{Probe, System};
use corners::Corners;
use timed::Timetable;
use watched::Watch;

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
}

pub struct Discontinuities<'a> {
    direction: f64,
    /// Those not yet passed, the nearest last.
    breakpoints: Vec<f64>,
    switches: Option<Box<Switches>>,
    pub events: Option<Box<Events<'a>>>,
}

/// What the macro has found in the equation.
struct Switches {
    timetable: Timetable,
    watch: Option<Watch>,
    corners: Option<Corners>,
}

impl Switches {
    fn new(structure: &Structure, settings: &Settings) -> Box<Self> {
        Box::new(Self {
            timetable: Timetable::new(structure, settings.direction()),
            watch: Watch::new(structure),
            // A step of fixed size cannot be taken back.
            corners: settings.fixed_step.is_none().then(|| Corners::new(structure)).flatten(),
        })
    }
}

impl<'a> Discontinuities<'a> {
    #[inline]
    pub fn new(structure: &Structure, settings: &Settings, triggers: Vec<Trigger<'a>>) -> Self {
        let n = structure.variables.len();
        Self {
            direction: settings.direction(),
            breakpoints: settings.breakpoints.clone(),
            switches: structure.has_switches().then(|| Switches::new(structure, settings)),
            events: (!triggers.is_empty()).then(|| Box::new(Events::new(triggers, n))),
        }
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
        if let Some(corners) = &mut switches.corners {
            *wanted = wanted.min(corners.step_limit(t));
            stop = nearer(stop, corners.stop());
        }
        let horizon = nearer(stop, Some(reach(*wanted)));
        nearer(stop, switches.timetable.look_ahead(&system.probe(), horizon))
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

    /// Whether the steps must start afresh from the stop `t`.
    #[inline(always)]
    pub fn restarts_at(&self, t: f64) -> bool {
        let is_stop = |it: &Switches| {
            it.timetable.jumps_at(t) || it.corners.as_ref().is_some_and(|it| it.stop() == Some(t))
        };
        self.is_breakpoint(t) || self.switches.as_deref().is_some_and(is_stop)
    }

    /// Whether anything is searched for on the polynomial of each step.
    #[inline(always)]
    pub fn has_searches(&self) -> bool {
        let searches = |it: &Switches| it.watch.is_some() || it.corners.is_some();
        self.events.is_some() || self.switches.as_deref().is_some_and(searches)
    }

    /// The longest step whose samples the searches would believe.
    pub fn trusted_width(&self) -> f64 {
        let Some(switches) = &self.switches else { return f64::INFINITY };
        let of_watch = switches.watch.iter().map(|watch| watch.search.trusted_width);
        let of_corners = switches.corners.iter().map(|corners| corners.search.trusted_width);
        of_watch.chain(of_corners).fold(f64::INFINITY, f64::min)
    }

    /// Whether a step has passed over a dip or a pulse, which is then the next stop. It must be taken
    /// again, since a stage that serves the polynomial alone may have met the dip, and no error
    /// estimate has seen that stage. No greater share of it than `widest_gap` lies between stages.
    #[inline]
    pub fn takes_back<E: Equation>(
        &mut self,
        system: &mut System<E>,
        Segment { from, to, polynomial }: Segment<'_>,
        widest_gap: f64,
    ) -> bool {
        let Some(corners) = self.switches.as_mut().and_then(|it| it.corners.as_mut()) else {
            return false;
        };
        let h = (to.0 - from.0).abs();
        system.weights(h, from.1, to.1, corners.weights_mut());
        corners.find(&system.probe(), (from.0, to.0), widest_gap * h, polynomial)
    }

    /// The first time within a step at which a switch on the state leaves its mode.
    pub fn find_switch(
        &mut self,
        probe: &Probe<'_>,
        step: Segment<'_>,
    ) -> Result<Option<f64>, Error> {
        self.watch()
            .map_or(Ok(None), |watch| watch.find(probe, step.from, step.to.0, step.polynomial))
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

    /// Frees the switches for a restart at `t`, but for those whose new modes are known.
    pub fn release(&mut self, probe: &mut Probe<'_>, t: f64, end: f64) {
        self.switches.iter_mut().for_each(|switches| switches.timetable.restart(probe, t, end));
        self.hold_flipped(probe.modes);
    }

    /// Holds them all again, at the consistent point that the restart has found.
    pub fn hold(
        &mut self,
        probe: &mut Probe<'_>,
        t: f64,
        y: &[f64],
        z: &[f64],
    ) -> Result<(), Error> {
        self.watch().map_or(Ok(()), |watch| watch.hold_all(probe, t, y, z))
    }
}

/// Whether a switch wants to leave its mode. NaN, from a branch that is not taken, wants nothing.
fn differs(value: f64, mode: f64) -> bool {
    value != mode && !value.is_nan()
}
