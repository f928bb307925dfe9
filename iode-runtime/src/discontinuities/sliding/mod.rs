//! Begins and ends slides, at restarts. A solution that only crosses a switch pays for one look at
//! the rate of its argument.

mod sides;
mod surfaces;

use super::noise::{At, MOST_NOISE, Noise, changes_equation};
use super::watched::Watch;
use super::{Discontinuities, Segment};
use crate::equation::{Arguments, Equation, Reading, range_of};
use crate::numeric::{least_step, next_float};
use crate::system::sliding::{Motion, Slide, Surface, Written, nudged, scattered};
use crate::system::{Class, Point, Probe, System};

/// An argument within this share of its noise is on its threshold, whether or not it has flipped.
const ON_THRESHOLD: f64 = 1e-3;
/// One that the solution has passed within this many floats of the time is on it too.
const JUST_PASSED: f64 = 16.0;
/// The margin of the shares: their rounding, with room for a few surfaces that hold each other.
const LEAST_MARGIN: f64 = 1e-12;
/// It grows by this factor, up to the most, whenever a side lets go and no fewer surfaces slide.
const MARGIN_GROWTH: f64 = 16.0;
const MOST_MARGIN: f64 = 1e-4;
/// Two spellings have parted when their rates differ by this many times `rtol` of the jump.
const PARTED: f64 = 10.0;
/// A share that moves its surface's argument by this many times its noise moves it directly.
const DIRECT: f64 = 100.0;

/// What a restart keeps of the slide that it ends.
#[derive(Default)]
pub struct Ended {
    /// For each switch on its surfaces, in rising order, the last share.
    shares: Vec<(usize, f64)>,
    surfaces: usize,
    margin: f64,
    /// Whether a side has let go.
    is_let_go: bool,
}

impl Ended {
    fn of(slide: &mut Slide, written: Written<'_>, at: Arguments<'_>, watch: &mut Watch) -> Self {
        let is_solved = slide.solve(written, at);
        let shares = if is_solved { &slide.motion.shares } else { &slide.first_shares };
        let mut ended = Self { surfaces: shares.len(), margin: slide.margin, ..Self::default() };
        for (surface, &share) in slide.surfaces().iter().zip(shares) {
            for spelling in &surface.spellings {
                ended.is_let_go |= watch.has_flipped(spelling.switch);
                ended.shares.push((spelling.switch, share.clamp(-1.0, 2.0)));
                watch.clear(spelling.switch);
            }
        }
        ended.shares.sort_by_key(|it| it.0);
        ended
    }

    fn share(&self, switch: usize) -> Option<f64> {
        self.shares.binary_search_by_key(&switch, |it| it.0).ok().map(|k| self.shares[k].1)
    }
}

/// A consistent point at a restart, with the switches free but for those that have just flipped.
struct Junction<'a, 'p> {
    probe: &'a mut Probe<'p>,
    written: Written<'a>,
    watch: &'a mut Watch,
    noise: &'a mut Noise,
    ended: Ended,
    direction: f64,
    has_constraints: bool,
    /// As for [`System::pinned`].
    pinned: Vec<usize>,
}

impl Junction<'_, '_> {
    /// Whether the solution is driven back over a jump that it has just passed, or starts on. Where
    /// the rate does not show that, the next flip does.
    fn is_driven_back(&mut self, point @ (t, y, z): At<'_>) -> bool {
        let Self { probe, written, watch, noise, direction, .. } = self;
        let (rates, mut other_modes) =
            (written.rates(probe.arguments(t, y, z), 1.0, z, &vec![0.0; z.len()]), None);
        noise.read_with(probe, point, probe.modes);
        for (k, switch) in probe
            .structure
            .switches
            .iter()
            .enumerate()
            .filter(|it| it.1.kind.jumps() && !it.1.timed)
        {
            let Reading { argument, value } = noise.readings[k];
            let mode = if probe.modes[k].is_nan() { value } else { probe.modes[k] };
            let (low, high) = range_of(switch.kind, mode);
            // An event at the same place has made the watch forget its flip.
            let reach = JUST_PASSED * least_step(t) * rates[k].abs();
            let on_edge = [low, high]
                .iter()
                .position(|edge| (argument - edge).abs() <= reach)
                .map(|k| (k == 1, false));
            let Some((upper, has_returned)) =
                watch.arrival(k).or(on_edge).filter(|_| !value.is_nan())
            else {
                continue;
            };
            let outward = if upper { 1.0 } else { -1.0 };
            if has_returned || *direction * outward * rates[k] > 0.0 {
                other_modes.get_or_insert_with(|| probe.modes.to_vec())[k] = mode + outward;
            }
        }
        other_modes.is_some_and(|other| {
            let held = |(mode, reading): (&f64, &Reading)| {
                if mode.is_nan() { reading.value } else { *mode }
            };
            let modes = Vec::from_iter(probe.modes.iter().zip(&noise.readings).map(held));
            changes_equation(probe, (t, &Vec::from_iter(nudged(y)), z), [&modes, &other])
        })
    }

    /// The surfaces that the point lies on, and on which the equation jumps.
    fn surfaces(&mut self, (t, y, z): At<'_>) -> Vec<Surface> {
        let Self { probe, written, watch, noise, ended, .. } = self;
        let at = probe.arguments(t, y, z);
        noise.measure_at(probe, (t, y, z));
        let doubts = Vec::from_iter(z.iter().enumerate().map(|(j, z)| probe.tolerance(j, *z)));
        let by_slopes = written.rates(at, 0.0, &vec![0.0; y.len()], &doubts);
        noise.sizes.iter_mut().zip(by_slopes).for_each(|(size, more)| *size = size.max(more.abs()));
        let are_met = |k: usize, offset: f64| {
            let share = if ended.share(k).is_some() { MOST_NOISE } else { ON_THRESHOLD };
            watch.has_flipped(k) || offset <= share * noise.sizes[k]
        };
        let mut surfaces = surfaces::find(probe, *written, at, &noise.readings, &are_met);
        let (beside, mut modes) = (Vec::from_iter(nudged(y)), [0, 1].map(|_| at.modes.to_vec()));
        surfaces.retain(|surface| {
            ended.share(surface.switch()).is_some() || {
                for (side, modes) in modes.iter_mut().enumerate() {
                    modes.copy_from_slice(at.modes);
                    surface.hold(side, modes);
                }
                changes_equation(probe, (t, &beside, z), [&modes[0], &modes[1]])
            }
        });
        surfaces
    }

    /// The motion along these surfaces, with the switches held at `modes` and these at side 0.
    fn motion(
        &self,
        on: (Vec<Surface>, Vec<f64>),
        (t, y, z): At<'_>,
        modes: &mut [f64],
    ) -> Option<Motion> {
        on.0.iter().for_each(|surface| surface.hold(0, modes));
        let at = Arguments { t, y, z, modes };
        (!on.0.is_empty()).then(|| Motion::new(on, self.written, at, self.has_constraints))?
    }

    /// The motion along those of the surfaces whose sides push towards each other, and its modes.
    fn attracting(&mut self, point @ (t, y, z): At<'_>) -> Option<(Motion, Vec<f64>)> {
        let mut surfaces = self.surfaces(point);
        loop {
            let (mut modes, halves) = (self.probe.modes.to_vec(), vec![0.5; surfaces.len()]);
            let motion = self.motion((surfaces, halves), point, &mut modes)?;
            let attracts = |&(k, surface): &(usize, &Surface)| {
                // An argument that jumps with the equation does not come to rest by any rate.
                let is_direct = || {
                    let [dy, dz] = motion.undo(&motion.jump_of(k));
                    let rates =
                        self.written.rates(Arguments { t, y, z, modes: &modes }, 0.0, &dy, &dz);
                    rates[surface.switch()].abs() > DIRECT * self.noise.sizes[surface.switch()]
                };
                self.direction * motion.own_response(k) < 0.0
                    && !(motion.is_indirect && is_direct())
            };
            surfaces = motion
                .blend
                .surfaces
                .iter()
                .enumerate()
                .filter(attracts)
                .map(|it| it.1.clone())
                .collect();
            if surfaces.len() == motion.shares.len() {
                return Some((motion, modes));
            }
        }
    }

    /// Moves `y` onto the surfaces, and holds their switches. Gives the slide, if any of them
    /// slides, and None if nothing has changed.
    fn settle(&mut self, t: f64, y: &mut [f64], z: &[f64]) -> Option<Option<Slide>> {
        let is_fresh = self.ended.shares.is_empty();
        if is_fresh && !self.is_driven_back((t, y, z)) {
            return None;
        }
        let given = y.to_vec();
        let (mut motion, modes) = self.attracting((t, &given, z))?;
        for (surface, share) in motion.blend.surfaces.iter().zip(&mut motion.shares) {
            let first = &surface.spellings[0];
            let side =
                self.watch.last_mode(first.switch).map(|mode| f64::from(mode == first.modes[1]));
            *share = self.ended.share(first.switch).or(side).unwrap_or(0.5);
        }
        let (at, mut margin) =
            (Arguments { t, y: &given, z, modes: &modes }, self.ended.margin.max(LEAST_MARGIN));
        let sides = sides::choose(&mut motion, (self.written, at), self.direction, 0.5 * margin)?;
        // A start that merely leaves a switch needs nothing that a flip does not do.
        if is_fresh && !sides.contains(&None) && !self.watch.has_flips() {
            return None;
        }
        motion.project(self.written, at, &sides, y);
        let [_, jumps] =
            motion.undo(&motion.jump(&Vec::from_iter((0..sides.len()).map(scattered))));
        self.pinned
            .extend((0..y.len()).filter(|&j| jumps[j] != 0.0 && y[j].abs() <= self.probe.atol[j]));

        let (mut sliding, mut shares) = (Vec::new(), Vec::new());
        for ((surface, share), side) in
            motion.blend.surfaces.into_iter().zip(motion.shares).zip(sides)
        {
            surface.hold(side.unwrap_or(0), self.probe.modes);
            for it in &surface.spellings {
                match side.map(|side| it.modes[side]).filter(|mode| !mode.is_nan()) {
                    Some(mode) => {
                        let noise = (self.noise.sizes[it.switch], self.probe.rtol);
                        self.watch.set_off(it.switch, mode, mode == it.threshold.below, noise);
                    }
                    None => self.watch.clear(it.switch),
                }
            }
            if side.is_none() {
                sliding.push(surface);
                shares.push(share);
            }
        }
        margin = match self.ended.is_let_go {
            _ if sliding.len() < self.ended.surfaces => LEAST_MARGIN,
            true => (MARGIN_GROWTH * margin).min(MOST_MARGIN),
            false => margin,
        };
        Some(self.slide((sliding, shares), (t, y, z), margin))
    }

    fn slide(
        &mut self,
        on: (Vec<Surface>, Vec<f64>),
        point @ (t, y, z): At<'_>,
        margin: f64,
    ) -> Option<Slide> {
        let (mut modes, first_shares) = (self.probe.modes.to_vec(), on.1.clone());
        let motion = self.motion(on, point, &mut modes)?;
        // What has just flipped on one side alone cannot be held.
        let [first, second] =
            self.written.read_sides(Arguments { t, y, z, modes: &modes }, &motion.blend.surfaces);
        for k in (0..modes.len()).filter(|&k| (first[k].value - second[k].value).abs() > 0.0) {
            if self.watch.has_flipped(k) {
                self.watch.clear(k);
                self.probe.modes[k] = f64::NAN;
            }
        }
        let share = PARTED * self.probe.rtol.max(surfaces::PARALLEL);
        let parting_rate = |(k, surface): (usize, &Surface)| {
            // Those that have begun to part may still be too close to tell apart.
            let rates =
                surface.spellings.iter().map(|it| (motion.rates[it.switch] / it.scale).abs());
            (share * motion.own_response(k).abs()).max(PARTED * rates.fold(0.0, f64::max))
        };
        let parting_rates = motion.blend.surfaces.iter().enumerate().map(parting_rate).collect();
        Some(Slide {
            motion,
            first_state: y.to_vec(),
            first_shares,
            from: t,
            margin,
            parting_rates,
        })
    }
}

/// Whether the end of a step is farther from the surfaces than the tolerances allow.
fn has_drifted(
    probe: &Probe<'_>,
    surfaces: &[Surface],
    step: Segment<'_>,
    noise: &mut Noise,
) -> bool {
    noise.read(probe, step, step.to.0);
    if surfaces.iter().all(|it| it.offset(&noise.readings) == 0.0) {
        return false;
    }
    noise.measure(probe, step, step.to.0);
    surfaces.iter().any(|it| it.offset(&noise.readings).abs() > noise.sizes[it.switch()])
}

impl Discontinuities<'_> {
    /// Ends any slide, for a restart at `t` from this point.
    #[inline(never)]
    pub fn end_slide<E: Equation>(
        &mut self,
        system: &mut System<E>,
        t: f64,
        at: &Point<E>,
    ) -> Option<Ended> {
        let (direction, (mut slide, written)) = (self.direction, system.equation.slide()?);
        let at = Arguments { t: at.t, y: &at.y, z: &at.z, modes: &system.modes };
        let ended = Ended::of(&mut slide, written, at, self.watch()?);
        drop(slide);
        // Where a side lets go nothing jumps, so the slide's outputs hold there too.
        system.equation.end_slide(if ended.is_let_go { next_float(t, direction) } else { t });
        Some(ended)
    }

    /// Between `release` and `hold`, decides what slides on from a consistent point at `t`. Tells
    /// whether that has changed the point or the equation.
    #[inline(never)]
    pub fn begin_slide<E: Equation>(
        &mut self,
        system: &mut System<E>,
        t: f64,
        point: &mut Point<E>,
        ended: Option<Ended>,
    ) -> bool {
        let Some(switches) = self.switches.as_deref_mut() else { return false };
        let Some(watch) = switches.watch.as_mut() else { return false };
        if system.class.is_above_index_one() || system.singular_start.is_some() {
            return false;
        }
        let (has_constraints, direction) = (system.class != Class::Ordinary, self.direction);
        let (probe, written) = &mut system.probe_as_written();
        let (noise, ended) = (&mut switches.landmarks.noise, ended.unwrap_or_default());
        let mut junction = Junction {
            probe,
            written: *written,
            watch,
            noise,
            ended,
            direction,
            has_constraints,
            pinned: Vec::new(),
        };
        let Some(slide) = junction.settle(point.t, &mut point.y, &point.z) else { return false };
        let pinned = junction.pinned;
        system.pinned.extend(pinned);
        system.pinned.sort_unstable();
        system.pinned.dedup();
        slide
            .into_iter()
            .for_each(|slide| system.equation.begin_slide(Slide { from: t, ..slide }, direction));
        true
    }

    /// Whether a step of a slide must be followed by a restart, which takes it back to its surfaces.
    #[inline(never)]
    pub(super) fn has_slid_off<E: Equation>(
        &mut self,
        system: &mut System<E>,
        step: Segment<'_>,
    ) -> bool {
        let surfaces = system.equation.slide().map(|(slide, _)| slide.surfaces().to_vec());
        let both = surfaces.zip(self.switches.as_deref_mut());
        both.is_some_and(|(surfaces, it)| {
            has_drifted(&system.probe_as_written().0, &surfaces, step, &mut it.landmarks.noise)
        })
    }
}
