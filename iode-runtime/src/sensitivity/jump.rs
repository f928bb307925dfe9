//! Carries the columns over a jump whose time moves.
//!
//! A jump that comes `dτ` later leaves the solution that much longer with its old slope, so
//! `S⁺ = S⁻ + (z⁻ - z⁺) dτ`. The switch's argument `g` stays at its edge, so `dτ = -dg / g'`.

use super::start::{Equations, Restart, Tangent};
use crate::equation::{Direction, range_of};
use crate::error::Error;
use crate::numeric::{chain, next_float};
use crate::start::{Occasion, consistent_point};
use crate::system::{Columns, Probe};

/// Slopes that differ by this share are the same but for rounding.
const ROUNDING: f64 = 1e-13;
/// The same for quantities that have each come out of a solve, with its condition on top.
pub const SOLVED: f64 = 1e-9;
/// A slope of size 1 is left open if a solve gives back less of it by this, which no rounding does.
const LEFT_OPEN: f64 = 1e-6;
/// A comparison of slopes sums the noise of several of them.
const NOISES: f64 = 10.0;

/// Switches that flip together and stay together.
struct Group {
    /// In rising order.
    switches: Vec<usize>,
    /// `dτ` for each column.
    delays: Vec<f64>,
}

/// Adds the jump to the columns, all but for making them consistent, and gives each one's `dτ`.
/// The probe has the new modes, and `slope` is the slope with them.
pub fn cross(
    equations: &mut Equations<'_>,
    columns: &mut Columns,
    before: &Restart,
    slope: &[f64],
) -> Result<Vec<f64>, Error> {
    let (held, ahead) = (equations.probe.modes.to_vec(), equations.end - before.t);
    let mut new_modes = with_dead(equations, before, ahead, &before.modes);
    // A switch that slides is between its modes.
    before.sliding.iter().for_each(|&k| new_modes[k] += 0.5);
    equations.probe.modes.copy_from_slice(&before.modes);
    let old_modes = with_dead(equations, before, -ahead, &held);
    let delays = Jump { equations, before, old_modes: &old_modes, new_modes: &new_modes }
        .cross(columns, slope);
    equations.probe.modes.copy_from_slice(&held);
    delays
}

/// The probe's modes, which hold on one `side` of the jump, and one for each timed switch that is
/// dead there but changes at that very time from its mode on the `other`. Its order may matter.
fn with_dead(equations: &Equations<'_>, at: &Restart, side: f64, other: &[f64]) -> Vec<f64> {
    let readings = equations.readings(next_float(at.t, side), &at.y, &at.z);
    let mut modes = equations.probe.modes.to_vec();
    for (k, switch) in equations.probe.structure.switches.iter().enumerate() {
        let ((low, high), argument) = (range_of(switch.kind, other[k]), readings[k].argument);
        if switch.timed && modes[k].is_nan() && (argument < low || argument > high) {
            modes[k] = other[k] + if argument < low { -1.0 } else { 1.0 };
        }
    }
    modes
}

struct Jump<'a, 'e> {
    equations: &'a mut Equations<'e>,
    before: &'a Restart,
    old_modes: &'a [f64],
    new_modes: &'a [f64],
}

impl Jump<'_, '_> {
    fn cross(&mut self, columns: &mut Columns, new_slope: &[f64]) -> Result<Vec<f64>, Error> {
        let (causes, structure) = (self.causes(), self.equations.probe.structure);
        if causes.is_empty() || columns.count() == 0 {
            return Ok(vec![0.0; columns.count()]);
        }
        // The polynomial's slope is less accurate, and would make a jump out of a mere corner.
        let Restart { y, z, .. } = self.before;
        let solved = if self.before.has_slid { None } else { self.consistent(Occasion::Drift) };
        let (y, z) = solved.unwrap_or_else(|| (y.clone(), z.clone()));
        let mut groups = self.groups(columns, &causes, &y, &z)?;
        let changes = match &groups[..] {
            [_] => vec![difference(&z, new_slope)],
            _ => self.separate(&groups, &causes, &z, new_slope).ok_or_else(|| {
                let [a, b] = [0, 1].map(|k| structure.switches[groups[k].switches[0]].text);
                Error::no_sensitivities(
                    format!("`{a}` and `{b}` switch at the same time, and their order matters"),
                    "move the two apart, or write them with the same parameter",
                )
            })?,
        };
        for (group, change) in groups.iter().zip(&changes) {
            for (column, &delay) in group.delays.iter().enumerate() {
                if !delay.is_finite() && change.iter().any(|&change| change != 0.0) {
                    let name = columns.name(structure, column);
                    return Err(grazing(structure.switches[group.switches[0]].text, &name));
                }
                let values = columns.now.values[column * y.len()..].iter_mut();
                values.zip(change).for_each(|(value, &change)| *value += chain(change, delay));
            }
        }
        Ok(groups.swap_remove(0).delays)
    }

    fn has_changed(&self, switch: usize) -> bool {
        let (old, new) = (self.old_modes[switch], self.new_modes[switch]);
        old != new && !old.is_nan() && !new.is_nan()
    }

    /// The switches that have reached an edge. Any others that change were thrown by these.
    fn causes(&self) -> Vec<usize> {
        let Restart { t, y, z, modes, flipped, .. } = self.before;
        let readings = self.equations.readings(next_float(*t, self.equations.end - t), y, z);
        let is_cause = |&k: &usize| !flipped[k].is_nan() || readings[k].value != modes[k];
        (0..modes.len()).filter(|&k| self.has_changed(k)).filter(is_cause).collect()
    }

    /// The state and the slope with the probe's modes.
    fn consistent(&mut self, occasion: Occasion) -> Option<(Vec<f64>, Vec<f64>)> {
        let (Restart { t, y, z, .. }, end) = (self.before, self.equations.end);
        consistent_point(&mut self.equations.probe, (*t, end), y, z, occasion).ok()
    }

    fn groups(
        &mut self,
        columns: &Columns,
        causes: &[usize],
        y: &[f64],
        z: &[f64],
    ) -> Result<Vec<Group>, Error> {
        let (t, n) = (self.before.t, y.len());
        let tangent = Tangent::new(&mut self.equations.probe, t, y, z);
        let jet_tangent = self.equations.jet_tangent(t, y, z)?;
        let f_p = self.equations.f_p(columns, t, y, z);
        let (probe, none) = (&self.equations.probe, vec![0.0; n]);
        let rates = |direction: Direction<'_>| {
            let mut rates = vec![0.0; probe.modes.len()];
            self.equations.parametric.switch_rates(probe.arguments(t, y, z), direction, &mut rates);
            rates
        };
        let open = open_slopes(probe, &tangent);
        let by_open = rates(Direction { t: 0.0, y: &none, z: &open, parameter: None });
        if let Some(&switch) = causes.iter().find(|&&k| by_open[k].abs() > SOLVED) {
            let text = probe.structure.switches[switch].text;
            return Err(Error::no_sensitivities(
                format!("`{text}` reads a slope that only a constraint determines"),
                "make that slope an algebraic variable of its own",
            ));
        }
        let along = |dt: f64, dy: &[f64], forcing: &[f64], parameter| {
            let mut dy = dy.to_vec();
            let dz = match &jet_tangent {
                Some(tangent) => tangent.complete(&mut dy, dt, parameter),
                None => tangent.complete(probe, &mut dy, &none, forcing),
            };
            let rates = rates(Direction { t: dt, y: &dy, z: &dz, parameter });
            causes.iter().map(|&k| rates[k]).collect::<Vec<f64>>()
        };
        let speeds = along(1.0, z, &probe.time_partial(t, y, z), None);
        let each = columns.now.values.chunks_exact(n).zip(f_p.chunks_exact(n)).enumerate();
        let shifts: Vec<_> = each
            .map(|(k, (dy, f_p))| along(0.0, dy, f_p, columns.chosen.get(k).copied()))
            .collect();
        let errors: Vec<f64> = (0..n).map(|j| probe.tolerance(j, y[j]) * mixture(j)).collect();
        let doubts = along(0.0, &errors, &none, None);

        let mut groups: Vec<Group> = Vec::new();
        for (k, &switch) in causes.iter().enumerate() {
            // From a start on a switch, the derivatives are those on the side that is taken.
            let is_start = self.before.origin.as_ref().is_some_and(|(start, readings)| {
                let (kind, mode) = (probe.structure.switches[switch].kind, self.old_modes[switch]);
                <[f64; 2]>::from(range_of(kind, mode)).contains(&readings[switch].argument)
                    && (speeds[k] * (t - start)).abs() <= doubts[k].abs()
            });
            let slowness = if is_start { 0.0 } else { 1.0 / speeds[k] };
            let delays: Vec<f64> =
                shifts.iter().map(|shifts| -chain(shifts[k], slowness)).collect();
            match groups.iter_mut().find(|group| are_same_delays(&group.delays, &delays)) {
                Some(group) => group.switches.push(switch),
                None => groups.push(Group { switches: vec![switch], delays }),
            }
        }
        Ok(groups)
    }

    /// The change of slope that each group makes, if it is the same whether the group comes first
    /// or last, and all add up. Otherwise the solution has a corner as a function of the parameters.
    fn separate(
        &mut self,
        groups: &[Group],
        causes: &[usize],
        old_slope: &[f64],
        new_slope: &[f64],
    ) -> Option<Vec<Vec<f64>>> {
        if self.before.has_slid || !self.before.sliding.is_empty() {
            return None;
        }
        let mut changes = Vec::with_capacity(groups.len());
        let (mut left, mut sizes) = (difference(old_slope, new_slope), vec![0.0; old_slope.len()]);
        let noise = |j: usize| ROUNDING * (old_slope[j].abs() + new_slope[j].abs());
        for group in groups {
            let first = self.slope_with(causes, |k| group.switches.binary_search(&k).is_ok())?;
            let last = self.slope_with(causes, |k| group.switches.binary_search(&k).is_err())?;
            let (first, last) = (difference(old_slope, &first), difference(&last, new_slope));
            for j in 0..left.len() {
                (left[j], sizes[j]) = (left[j] - first[j], sizes[j] + first[j].abs());
                if (first[j] - last[j]).abs() > SOLVED * first[j].abs() + NOISES * noise(j) {
                    return None;
                }
            }
            changes.push(first);
        }
        let adds_up = |j: usize| left[j].abs() <= SOLVED * sizes[j] + NOISES * noise(j);
        (0..left.len()).all(adds_up).then_some(changes)
    }

    /// The slope once some of the `causes` have flipped, along with whatever they throw.
    fn slope_with(&mut self, causes: &[usize], flips: impl Fn(usize) -> bool) -> Option<Vec<f64>> {
        for k in 0..self.new_modes.len() {
            self.equations.probe.modes[k] = match causes.binary_search(&k).is_ok() {
                true if flips(k) => self.new_modes[k],
                true => self.old_modes[k],
                false => f64::NAN,
            };
        }
        self.consistent(Occasion::Restart).map(|(_, z)| z)
    }
}

pub fn are_same_delays(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b || (a - b).abs() <= SOLVED * a.abs().min(b.abs()))
}

/// `a - b`, without the rounding errors of slopes that are equal.
fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    let entry =
        |(a, b): (&f64, &f64)| if (a - b).abs() <= ROUNDING * a.abs() { 0.0 } else { a - b };
    a.iter().zip(b).map(entry).collect()
}

/// Weights of about 1 that no sum with simple coefficients cancels.
fn mixture(j: usize) -> f64 {
    1.0 / (2.0 + j as f64).ln()
}

/// A mixture of the changes of slope that leave `F` as it is; zero if `F_z` is regular.
fn open_slopes(probe: &Probe<'_>, tangent: &Tangent) -> Vec<f64> {
    let n = probe.size();
    let mixture: Vec<f64> = (0..n).map(mixture).collect();
    let mut forcing = vec![0.0; n];
    tangent
        .jacobians
        .z_entries(probe.structure)
        .for_each(|(i, j, f_z)| forcing[i] += f_z * mixture[j]);
    let undone = tangent.complete(probe, &mut vec![0.0; n], &vec![0.0; n], &forcing);
    let open = |(a, b): (&f64, f64)| if (a + b).abs() > LEFT_OPEN { a + b } else { 0.0 };
    mixture.iter().zip(undone).map(open).collect()
}

pub fn grazing(text: &str, column: &str) -> Error {
    Error::no_sensitivities(
        format!("`{text}` switches at zero speed, so its time has no derivative by {column}"),
        "write a condition that crosses at a slant, or leave that out with `with_dy_dp_of`",
    )
}
