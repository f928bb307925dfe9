//! Looks at the places within a step where the macro knows that the equation may do something that
//! no stage has seen: corners, poles, the centres of smooth bends, crests, and features of terms in time.
//!
//! None of these is held, and a step that passes one harmlessly stands.

use super::corners::Corners;
use super::crests::Crests;
use super::defect::{Blocked, Defect, Stride};
use super::forcing::Forcing;
use super::noise::{At, MOST_NOISE, Noise};
use super::poles::{self, Approach};
use super::pulses::{Crossing, Pulses};
use crate::equation::{Structure, SwitchKind};
use crate::error::{Error, ErrorKind};
use crate::numeric::least_step;
use crate::numeric::roots::side;
use crate::system::Probe;

/// The step into a dip or a pulse is this share of its width, so that several stages fall in it.
pub const STEP_SHARE: f64 = 0.25;
/// A step that has passed a pole, or a bend that stops it, is taken again for this share of the way to it, which gains a digit.
const SHARE_TO_POLE: f64 = 0.9;
/// A pole that is no more than this many of the shortest steps away has been reached.
const AT_POLE: f64 = 16.0;
/// A step of fewer of the shortest steps has no room for the looks that tell a pole.
const TOO_SHORT_TO_TELL: f64 = 1e8;
/// A denominator that is all noise, and too slow to get this many times as far in the whole span,
/// belongs to quantities that have died away, as `x y / (x + y)` does.
const DIED_AWAY: f64 = 1e3;
/// An unknown that is stopped within this many of its floats is at rest on the bend.
const AT_REST: f64 = 1e3;
/// The centre of a bend this near a zero that cancels, in shares of the step, has only rounding to show.
const SAME_PLACE: f64 = 1e-9;

/// Why a step must be taken again.
pub struct Setback {
    /// The longest step to try.
    pub size: f64,
    /// The unknowns that something holds back within about that time.
    pub blocked: Blocked,
}

pub struct Landmarks {
    pub corners: Option<Corners>,
    pub forcing: Option<Forcing>,
    crests: Option<Crests>,
    /// Further times within the last step at which the equation should be looked at.
    features: Vec<f64>,
    /// Each pole and centre, with the sign of its argument at the start of the step.
    sides: Vec<(usize, f64)>,
    pub noise: Noise,
    /// For poles and centres alone these are made when first needed, since most solves never meet one.
    judges: Option<Box<Judges>>,
    /// Where a dip or a pulse begins, and the step to go on with from there.
    landing: Option<(f64, f64)>,
    /// The length of the span.
    span: f64,
    /// Whether the last step has to be examined.
    pub is_flagged: bool,
}

pub struct Judges {
    pub defect: Defect,
    pub pulses: Pulses,
    /// The poles and then the centres that the step has crossed.
    crossings: Vec<Crossing>,
    approaches: Vec<Approach>,
    /// The denominator that last made a pole, and what that holds back.
    known_pole: Option<(usize, Blocked)>,
}

impl Landmarks {
    pub fn new(structure: &Structure, span: f64) -> Self {
        let signed = [SwitchKind::Pole, SwitchKind::Centre].map(|kind| structure.switches_of(kind));
        let mut landmarks = Self {
            corners: Corners::new(structure),
            forcing: Forcing::new(structure),
            crests: Crests::new(structure),
            features: Vec::with_capacity(structure.switches.len()),
            sides: signed.into_iter().flatten().map(|k| (k, 0.0)).collect(),
            noise: Noise::new(structure),
            judges: None,
            landing: None,
            span,
            is_flagged: false,
        };
        if landmarks.crests.is_some() || landmarks.forcing.is_some() || landmarks.corners.is_some()
        {
            landmarks.judges(structure);
        }
        landmarks
    }

    /// Takes up the watch at a point that no step has led to.
    pub fn restart(&mut self, probe: &Probe<'_>, at: At<'_>) {
        self.forcing.iter_mut().for_each(|forcing| forcing.calm_until = f64::NAN);
        self.crests.iter_mut().for_each(|crests| crests.reached = f64::NAN);
        if !self.sides.is_empty() {
            self.noise.read_with(probe, at, probe.modes);
            self.take_sides();
        }
    }

    fn take_sides(&mut self) {
        self.sides.iter_mut().for_each(|(k, it)| *it = side(self.noise.readings[*k].argument));
    }

    fn is_crossed(&self) -> bool {
        self.sides.iter().any(|&(k, sign)| side(self.noise.readings[k].argument) != sign)
    }

    /// The sign that each pole's and centre's argument has, and keeps in a step that needs no look.
    pub fn sides(&self) -> &[(usize, f64)] {
        &self.sides
    }

    /// Whether the step between these points has to be [`examine`](Self::examine)d.
    #[inline]
    pub fn screen(&mut self, probe: &Probe<'_>, [from, at]: [At<'_>; 2]) -> bool {
        self.features.clear();
        self.forcing.iter_mut().for_each(|it| it.scan(probe, from.0, at.0, &mut self.features));
        self.is_flagged =
            self.crests.as_mut().is_some_and(|it| it.screen(probe, [from, at], &mut self.noise))
                || !self.features.is_empty()
                || self.corners.is_some()
                || !self.sides.is_empty() && {
                    self.noise.read_with(probe, at, probe.modes);
                    self.is_crossed()
                };
        self.is_flagged
    }

    pub fn judges(&mut self, structure: &Structure) -> &mut Judges {
        self.judges.get_or_insert_with(|| {
            let approaches = vec![Approach::default(); structure.variables.len()];
            Box::new(Judges {
                defect: Defect::new(structure),
                pulses: Pulses::new(structure),
                crossings: Vec::new(),
                approaches,
                known_pole: None,
            })
        })
    }

    /// The beginning of the dip or pulse that was last found, which no step may pass.
    pub fn stop(&self) -> Option<f64> {
        self.landing.map(|landing| landing.0)
    }

    /// The longest step from `t`.
    pub fn step_limit(&mut self, t: f64) -> f64 {
        self.landing.take_if(|landing| landing.0 == t).map_or(f64::INFINITY, |landing| landing.1)
    }

    /// Looks at a step that has been screened and weighed. Only its part up to `end` is to be kept,
    /// and a dip narrower than `widest` may have had no stage in it.
    pub fn examine(
        &mut self,
        stride: Stride<'_>,
        end: f64,
        widest: f64,
    ) -> Result<Option<Setback>, Error> {
        let Some(mut judges) = self.judges.take_if(|_| self.is_flagged) else { return Ok(None) };
        let found = self.judge(&mut judges, stride, end, widest);
        judges.pulses.close(!matches!(found, Ok(None)));
        self.judges = Some(judges);
        if matches!(found, Ok(None)) && !self.sides.is_empty() {
            self.noise.read(stride.probe, stride.step, end);
            self.take_sides();
        }
        found
    }

    fn judge(
        &mut self,
        judges: &mut Judges,
        stride: Stride<'_>,
        end: f64,
        widest: f64,
    ) -> Result<Option<Setback>, Error> {
        let size = (stride.step.to.0 - stride.step.from.0).abs();
        if let Some(setback) = self.pass_zeros(judges, stride, end)? {
            return Ok(Some(setback));
        }
        let (Judges { defect, pulses, .. }, noise) = (judges, &mut self.noise);
        let dip = self.corners.as_mut().and_then(|it| it.find(stride, widest, noise, pulses));
        self.crests.iter_mut().for_each(|it| it.find(stride, noise, &mut self.features));
        let found = dip.or_else(|| pulses.find(stride, &self.features, defect, noise));
        self.landing = found.map(|(time, width)| (time, STEP_SHARE * width)).or(self.landing);
        Ok(found.map(|_| Setback { size, blocked: Blocked::new() }))
    }

    /// Judges each pole and each centre that the step has crossed before `end`.
    fn pass_zeros(
        &mut self,
        judges: &mut Judges,
        stride: Stride<'_>,
        end: f64,
    ) -> Result<Option<Setback>, Error> {
        let (Stride { probe, step }, start) = (stride, stride.step.from.0);
        if self.sides.is_empty() {
            return Ok(None);
        }
        let Self { sides, noise, span, .. } = self;
        noise.read(probe, step, end);
        noise.other.copy_from_slice(&noise.readings);
        noise.read(probe, step, start);
        let crossing = |&(switch, _): &(usize, f64)| Crossing {
            switch,
            bracket: [
                (start, noise.readings[switch].argument),
                (end, noise.other[switch].argument),
            ],
        };
        let is_crossed = |it: &Crossing| it.bracket[0].1 * side(it.bracket[1].1) < 0.0;
        judges.crossings.clear();
        judges.crossings.extend(sides.iter().map(crossing).filter(is_crossed));

        let mut nearest = None::<(f64, usize, Blocked)>;
        for index in 0..judges.crossings.len() {
            let crossing = judges.crossings[index];
            let found = match probe.structure.switches[crossing.switch].kind {
                SwitchKind::Pole => judges.pole(stride, crossing, noise, *span),
                _ => judges.bend(stride, crossing, noise),
            };
            if let Some((time, blocked)) = found {
                let distance = (time - start).abs();
                nearest = nearest.filter(|it| it.0 < distance).or(Some((
                    distance,
                    crossing.switch,
                    blocked,
                )));
            }
        }
        match nearest {
            Some((distance, k, _)) if distance <= AT_POLE * least_step(start) => {
                Err(pole(probe.structure, k))
            }
            found => {
                Ok(found.map(|(way, _, blocked)| Setback { size: SHARE_TO_POLE * way, blocked }))
            }
        }
    }
}

impl Judges {
    /// The time of a pole that matters, and what it holds back.
    fn pole(
        &mut self,
        stride: Stride<'_>,
        crossing: Crossing,
        noise: &mut Noise,
        span: f64,
    ) -> Option<(f64, Blocked)> {
        let Crossing { switch, bracket: [(start, _), (end, _)] } = crossing;
        let time = crossing.locate(stride, noise, stride.step.resolution());
        let near = SAME_PLACE * (end - start).abs();
        self.pulses.exempt.push((time, near));
        // A switch that ends the step on the pole, as in `if n > 0.0 { s / n }`, guards it.
        if end != stride.step.to.0 && (end - time).abs() <= near {
            return None;
        }
        let is_short = (end - start).abs() < TOO_SHORT_TO_TELL * least_step(time);
        let known =
            self.known_pole.as_ref().filter(|it| it.0 == switch && (is_short || !it.1.is_empty()));
        let blocked =
            poles::judge(stride, (time, switch), (&mut self.defect, noise), &mut self.approaches)
                .or_else(|| known.map(|it| it.1.clone()))
                .filter(|_| !has_died_away(stride, crossing, noise, span))?;
        self.known_pole = Some((switch, blocked.clone()));
        Some((time, blocked))
    }

    /// The same for a bend that stops the solution. Any other is left to the search for pulses.
    fn bend(
        &mut self,
        stride: Stride<'_>,
        crossing: Crossing,
        noise: &mut Noise,
    ) -> Option<(f64, Blocked)> {
        if !self.pulses.note(crossing.switch, crossing.bracket) {
            return None;
        }
        let time = crossing.locate(stride, noise, stride.step.resolution());
        let mut blocked = self.defect.stopped(stride, (time, crossing.switch), noise);
        let (start, state) = stride.step.from;
        blocked.retain(|&(j, speed)| {
            speed * (time - start).abs() > AT_REST * f64::EPSILON * state[j].abs()
        });
        (!blocked.is_empty() && self.pulses.is_telling(time)).then_some((time, blocked))
    }
}

fn has_died_away(stride: Stride<'_>, crossing: Crossing, noise: &mut Noise, span: f64) -> bool {
    let [(start, first), (end, last)] = crossing.bracket;
    noise.measure(stride.probe, stride.step, end);
    let (change, size) = ((last - first).abs(), noise.sizes[crossing.switch]);
    let span = if span.is_finite() { span } else { end.abs() };
    change <= MOST_NOISE * size && change * span <= DIED_AWAY * size * (end - start).abs()
}

pub fn pole(structure: &Structure, switch: usize) -> Error {
    Error::new(
        ErrorKind::SingularPoint,
        format!(
            "singular point: the solution runs into a pole, or a bend too sharp to follow, in `{}`",
            structure.switches[switch].text
        ),
        "end the span before it, or add the physics that says how the solution goes on",
    )
}
