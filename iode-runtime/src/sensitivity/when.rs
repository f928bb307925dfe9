//! Carries the columns through the events of the equation.
//!
//! An event `y⁺ = a(t, y⁻, p)` that comes `dτ` later meets the state `S⁻ + z⁻ dτ`, and leaves that
//! much less time after it: `S⁺ = a_y (S⁻ + z⁻ dτ) + a_t dτ + a_p - z⁺ dτ`.

use super::jump::{SOLVED, are_same_delays, grazing};
use super::start::{Equations, Tangent};
use crate::equation::{Direction, Firing, Moment, Parameters, Runner, Structure, Whens};
use crate::error::Error;
use crate::numeric::chain;
use crate::settings::Settings;
use crate::start::{JetTangent, Occasion, consistent_point};
use crate::system::Columns;

/// Events that fire one after the other and stay together.
struct Group<'a> {
    firings: Vec<Firing<'a>>,
    /// `dτ` for each column.
    delays: Vec<f64>,
}

/// A consistent point, with its columns.
#[derive(Clone)]
struct Stage {
    y: Vec<f64>,
    z: Vec<f64>,
    values: Vec<f64>,
}

/// The equations linearised at a stage.
struct Linear<'e> {
    tangent: Tangent,
    jet_tangent: Option<JetTangent<'e>>,
    /// The parameters of the first columns.
    chosen: Vec<usize>,
    f_t: Vec<f64>,
    f_p: Vec<f64>,
}

/// Fails if an event passes one of the `chosen` parameters through code that is not looked into.
pub fn refuse_hidden(whens: &dyn Whens, all: &Parameters, chosen: &[usize]) -> Result<(), Error> {
    let mut hidden = whens.outline().hidden.iter().filter_map(|name| all.find(name));
    let found = hidden.find_map(|positions| chosen.iter().find(|k| positions.contains(k)));
    found.map_or(Ok(()), |&k| Err(super::request::hidden(&all.name(k))))
}

/// What is kept from one round of an instant to the next.
pub struct Instant {
    /// None if the equation has no events.
    runner: Option<Runner>,
    start: f64,
    t: f64,
    /// The delays of what has happened at `t` so far, unless they differ.
    delays: Option<Vec<f64>>,
    has_fired: bool,
}

impl Instant {
    pub fn new(whens: Option<&dyn Whens>, structure: &Structure, settings: &Settings) -> Self {
        let runner =
            whens.map(|it| Runner::new(it.outline(), settings.state_len, structure.second_order));
        Self { runner, start: settings.start, t: f64::NAN, delays: None, has_fired: false }
    }

    /// Takes the `delays` of the equation's own jump at a restart, which events may follow from.
    /// Tells whether any have fired since the last.
    pub fn note_restart(&mut self, t: f64, delays: Vec<f64>) -> bool {
        if self.t != t || delays.iter().any(|&delay| delay != 0.0) {
            (self.t, self.delays) = (t, Some(delays));
        }
        std::mem::take(&mut self.has_fired)
    }

    pub fn fire(
        &mut self,
        equations: &mut Equations<'_>,
        whens: &dyn Whens,
        columns: &mut Columns,
        (t, y, z): Moment<'_>,
        firings: &[Firing<'_>],
    ) -> Result<(), Error> {
        let Some(runner) = &mut self.runner else { return Ok(()) };
        let (is_start, inherited) =
            (t == self.start, self.delays.as_deref().filter(|_| self.t == t));
        if columns.count() > 0 {
            let mut round = Round { equations, whens, runner, t, is_start, inherited };
            self.delays = round.fire(columns, (y, z), firings)?;
        }
        (self.t, self.has_fired) = (t, true);
        Ok(())
    }
}

/// One round of an instant.
struct Round<'a, 'e> {
    equations: &'a mut Equations<'e>,
    whens: &'a dyn Whens,
    runner: &'a mut Runner,
    t: f64,
    is_start: bool,
    inherited: Option<&'a [f64]>,
}

impl<'e> Round<'_, 'e> {
    /// Gives the delays of the firings, unless they differ. The probe is left with the switches on
    /// the state as the assignments have thrown them, so that the restart sees no jump in those.
    fn fire(
        &mut self,
        columns: &mut Columns,
        (y, z): (&[f64], &[f64]),
        firings: &[Firing<'_>],
    ) -> Result<Option<Vec<f64>>, Error> {
        // The polynomial's slope is less accurate.
        let span = (self.t, self.equations.end);
        let solved = consistent_point(&mut self.equations.probe, span, y, z, Occasion::Drift);
        let (y, z) = solved.unwrap_or_else(|_| (y.to_vec(), z.to_vec()));
        let arrival = Stage { y, z, values: columns.now.values.clone() };
        let (mut groups, held) =
            (self.groups(columns, &arrival, firings)?, self.equations.probe.modes.to_vec());
        let reversed = (groups.len() > 1).then(|| {
            groups.iter().rev().try_fold(arrival.clone(), |at, it| self.pass(columns, at, it))
        });
        self.equations.probe.modes.copy_from_slice(&held);
        let departure = groups.iter().try_fold(arrival, |at, it| self.pass(columns, at, it))?;
        if reversed.is_some_and(|other| !other.is_ok_and(|other| self.agree(&departure, &other))) {
            let [a, b] = [0, 1].map(|k| self.text(&groups[k].firings[0]));
            return Err(Error::no_sensitivities(
                format!("`{a}` and `{b}` fire at the same time, and their order matters"),
                "move the two apart, or write them with the same parameter",
            ));
        }
        columns.now.values = departure.values;
        Ok(groups.pop().filter(|_| groups.is_empty()).map(|only| only.delays))
    }

    fn text(&self, firing: &Firing<'_>) -> &'static str {
        self.whens.outline().sites[firing.instance.site].text
    }

    fn linearise(
        &mut self,
        columns: &Columns,
        Stage { y, z, .. }: &Stage,
    ) -> Result<Linear<'e>, Error> {
        Ok(Linear {
            jet_tangent: self.equations.jet_tangent(self.t, y, z)?,
            chosen: columns.chosen.clone(),
            tangent: Tangent::new(&mut self.equations.probe, self.t, y, z),
            f_t: self.equations.probe.time_partial(self.t, y, z),
            f_p: self.equations.f_p(columns, self.t, y, z),
        })
    }

    /// How the state and the slope change along a column, if any, while the time does by `dt`.
    fn variation(
        &self,
        (at, linear): (&Stage, &Linear<'_>),
        column: Option<usize>,
        dt: f64,
    ) -> [Vec<f64>; 2] {
        let n = at.y.len();
        let along = |of_columns: &[f64], of_time: &[f64]| -> Vec<f64> {
            let own = |j: usize| column.map_or(0.0, |k| of_columns[k * n + j]);
            (0..n).map(|j| own(j) + chain(of_time[j], dt)).collect()
        };
        let (mut dy, forcing) = (along(&at.values, &at.z), along(&linear.f_p, &linear.f_t));
        let dz = match &linear.jet_tangent {
            Some(tangent) => {
                tangent.complete(&mut dy, dt, column.and_then(|k| linear.chosen.get(k).copied()))
            }
            None => {
                linear.tangent.complete(&self.equations.probe, &mut dy, &vec![0.0; n], &forcing)
            }
        };
        [dy, dz]
    }

    fn groups<'f>(
        &mut self,
        columns: &Columns,
        at: &Stage,
        firings: &[Firing<'f>],
    ) -> Result<Vec<Group<'f>>, Error> {
        let linear = self.linearise(columns, at)?;
        let in_time = self.variation((at, &linear), None, 1.0);
        let variations: Vec<_> =
            (0..columns.count()).map(|k| self.variation((at, &linear), Some(k), 0.0)).collect();
        let mut groups: Vec<Group<'f>> = Vec::new();
        for firing in firings {
            let text = self.text(firing);
            let delays = match firing.cause {
                None => self.inherited.ok_or_else(|| set_off_by_several(text))?.to_vec(),
                Some(slot) => {
                    let mut rate = |t, [y, z]: &[Vec<f64>; 2], parameter| {
                        let (along, at) =
                            (Direction { t, y, z, parameter }, (self.t, &*at.y, &*at.z));
                        self.runner.switch_rate(self.whens, (firing.instance, slot), at, along)
                    };
                    let speed = rate(1.0, &in_time, None)?;
                    // What rests on its edge at the start fires there whatever the columns.
                    let slowness = if self.is_start && speed == 0.0 { 0.0 } else { 1.0 / speed };
                    let delays = variations.iter().enumerate().map(|(k, variation)| {
                        Ok(-chain(rate(0.0, variation, columns.chosen.get(k).copied())?, slowness))
                    });
                    delays.collect::<Result<_, Error>>()?
                }
            };
            if let Some(column) = delays.iter().position(|delay| !delay.is_finite()) {
                return Err(grazing(text, &columns.name(self.equations.probe.structure, column)));
            }
            match groups.last_mut().filter(|last| are_same_delays(&last.delays, &delays)) {
                Some(last) => last.firings.push(*firing),
                None => groups.push(Group { firings: vec![*firing], delays }),
            }
        }
        Ok(groups)
    }

    fn pass(
        &mut self,
        columns: &Columns,
        mut at: Stage,
        group: &Group<'_>,
    ) -> Result<Stage, Error> {
        let linear = self.linearise(columns, &at)?;
        let variation = |(k, &delay)| self.variation((&at, &linear), Some(k), delay);
        let mut variations: Vec<_> = group.delays.iter().enumerate().map(variation).collect();
        for Firing { instance, .. } in &group.firings {
            let point = (self.t, &*at.y, &*at.z);
            for (k, ([dy, dz], &t)) in variations.iter_mut().zip(&group.delays).enumerate() {
                let along =
                    Direction { t, y: dy, z: dz, parameter: columns.chosen.get(k).copied() };
                let rate = self.runner.assigned_rate(self.whens, *instance, point, along)?;
                dy[..rate.len()].copy_from_slice(rate);
            }
            let state = self.runner.assign(self.whens, *instance, point)?;
            at.y[..state.len()].copy_from_slice(state);
        }
        self.make_consistent(&mut at)?;
        let each = at.values.chunks_exact_mut(at.y.len()).zip(&variations).zip(&group.delays);
        for ((values, [dy, _]), &delay) in each {
            (0..dy.len()).for_each(|j| values[j] = dy[j] - chain(at.z[j], delay));
        }
        // Algebraic entries are solved for, so that those of two orders can be compared.
        if !self.equations.probe.structure.looks_ordinary() {
            let linear = self.linearise(columns, &at)?;
            let solved = |k| self.variation((&at, &linear), Some(k), 0.0).into_iter().next();
            at.values = (0..columns.count()).filter_map(solved).flatten().collect();
        }
        Ok(at)
    }

    /// With the timed switches as they were on arrival, since the restart crosses those.
    fn make_consistent(&mut self, at: &mut Stage) -> Result<(), Error> {
        let (span, probe) = ((self.t, self.equations.end), &mut self.equations.probe);
        let switches = probe.structure.switches.iter().enumerate();
        let thrown = Vec::from_iter(switches.filter(|it| it.1.kind.jumps() && !it.1.timed));
        thrown.iter().for_each(|it| probe.modes[it.0] = f64::NAN);
        (at.y, at.z) = consistent_point(probe, span, &at.y, &at.z, Occasion::Restart)?;
        let readings = self.equations.readings(self.t, &at.y, &at.z);
        thrown.iter().for_each(|it| self.equations.probe.modes[it.0] = readings[it.0].value);
        Ok(())
    }

    fn agree(&self, a: &Stage, b: &Stage) -> bool {
        let (probe, n) = (&self.equations.probe, a.y.len());
        let is_near = |j: usize| (a.y[j] - b.y[j]).abs() <= probe.tolerance(j, a.y[j]);
        let are_close = |(a, b): (&[f64], &[f64])| {
            let size = a.iter().fold(0.0, |size, value| value.abs().max(size));
            (0..n).all(|j| (a[j] - b[j]).abs() <= SOLVED * size + probe.tolerance(j, a[j]))
        };
        (0..n).all(is_near) && a.values.chunks_exact(n).zip(b.values.chunks_exact(n)).all(are_close)
    }
}

fn set_off_by_several(text: &str) -> Error {
    Error::no_sensitivities(
        format!("`{text}` is set off by events that only happen to fire at the same time"),
        "move those apart, or write them with the same parameter",
    )
}
