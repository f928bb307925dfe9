//! Differentiates a consistent start, be it the first or one after a jump.

use super::{jump, singular};
use crate::equation::{Parametric, Prolonged, Reading};
use crate::error::Error;
use crate::linear::{Elimination, Heap, Jacobians, keep_finite};
use crate::numeric::chain;
use crate::start::{JetTangent, doubled};
use crate::system::{Columns, Probe, SingularStart, first_not_finite};

/// A slope this many times a move of the state makes the terms that are free of it negligible.
const MAGNIFIED: f64 = (1_u64 << 32) as f64;

/// A system with its type erased.
pub struct Equations<'a> {
    pub probe: Probe<'a>,
    pub parametric: &'a dyn Parametric,
    /// Given above index 1.
    pub prolonged: Option<&'a dyn Prolonged>,
    /// The end of the span.
    pub end: f64,
}

impl<'a> Equations<'a> {
    /// Above index 1, what takes the place of a [`Tangent`].
    pub fn jet_tangent(
        &mut self,
        t: f64,
        y: &[f64],
        z: &[f64],
    ) -> Result<Option<JetTangent<'a>>, Error> {
        let through = |it| JetTangent::through(&mut self.probe, it, (t, self.end), y, z);
        self.prolonged.map(through).transpose()
    }

    pub fn readings(&self, t: f64, y: &[f64], z: &[f64]) -> Vec<Reading> {
        let mut readings = vec![Reading::default(); self.probe.modes.len()];
        self.probe.model.read_switches(self.probe.arguments(t, y, z), &mut readings);
        readings
    }

    /// Whether `F_y S + F_p` is only rounding for every column, at a state that is at rest.
    pub fn are_at_rest(&mut self, columns: &Columns, t: f64, y: &[f64]) -> bool {
        let none = vec![0.0; y.len()];
        let (jacobians, mut rows) =
            (self.probe.jacobians(t, y, &none), self.f_p(columns, t, y, &none));
        let entries = columns.now.values.chunks_exact(y.len());
        rows.chunks_exact_mut(y.len()).zip(entries).all(|(rows, column)| {
            jacobians
                .y_entries(self.probe.structure)
                .for_each(|(i, j, value)| rows[i] += value * column[j]);
            self.probe.is_rounding(&jacobians, [column, &none], rows)
        })
    }

    /// `F_p` for every column, which is zero for those of the initial state.
    pub fn f_p(&self, columns: &Columns, t: f64, y: &[f64], z: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; columns.now.values.len()];
        let (at, free) = (self.probe.arguments(t, y, z), vec![f64::NAN; self.probe.modes.len()]);
        columns.f_p(self.parametric, at, &free, &mut Vec::new(), &mut out);
        out
    }
}

/// The equations, linearised at a point of index 0 or 1.
pub struct Tangent {
    pub jacobians: Jacobians<Heap>,
    elimination: Elimination,
}

impl Tangent {
    pub fn new(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> Self {
        let mut jacobians = probe.jacobians(t, y, z);
        jacobians.make_finite(probe.structure);
        Self { elimination: doubled(probe, &jacobians, &jacobians), jacobians }
    }

    /// Moves `dy` so that `F_y dy + F_z dz + forcing = 0`, and gives that `dz`. As at a start, the
    /// move is in the null space of `F_z`, but that it changes `F_z dy` by `-gained`.
    pub fn complete(
        &self,
        probe: &Probe<'_>,
        dy: &mut [f64],
        gained: &[f64],
        forcing: &[f64],
    ) -> Vec<f64> {
        let n = dy.len();
        let mut right_side = [gained, forcing].concat();
        // An infinite term, as from `sqrt(t)`, may well lie in a row that only a slope depends on.
        keep_finite(&mut right_side[n..]);
        for (i, j, value) in self.jacobians.y_entries(probe.structure) {
            right_side[n + i] += chain(value, dy[j]);
        }
        let correction = self.elimination.solve(&right_side);
        dy.iter_mut().zip(&correction).for_each(|(dy, correction)| *dy -= correction);
        correction[n..].iter().map(|correction| -correction).collect()
    }
}

/// The point of a restart, as it was before.
#[derive(Default)]
pub struct Restart {
    pub t: f64,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    pub modes: Vec<f64>,
    /// The new mode of each watched switch that has ended the step, else NaN.
    pub flipped: Vec<f64>,
    /// Whether a slide has led there, whose slope `z` is; and the switches of one that goes on.
    pub has_slid: bool,
    pub sliding: Vec<usize>,
    /// The first time, and the switches there; none until it has been dealt with.
    pub origin: Option<(f64, Vec<Reading>)>,
}

impl Restart {
    pub fn note(&mut self, t: f64, y: &[f64], z: &[f64], modes: &[f64], flipped: Vec<f64>) {
        let (y, z, modes) = (y.to_vec(), z.to_vec(), modes.to_vec());
        *self = Self { t, y, z, modes, flipped, origin: self.origin.take(), ..Self::default() };
    }

    /// Carries the columns over to the consistent point `(y, z)`, and gives each one's `dτ`.
    pub fn carry(
        &mut self,
        equations: &mut Equations<'_>,
        columns: &mut Columns,
        y: &[f64],
        z: &[f64],
        singular_start: Option<&SingularStart>,
    ) -> Result<Vec<f64>, Error> {
        let delays = match self.origin.is_some() {
            true => jump::cross(equations, columns, self, z)?,
            false => vec![0.0; columns.count()],
        };
        columns.now.slopes.fill(0.0);
        if let Some(start) = singular_start {
            singular::admit(equations, columns, self.t, y, z, start.offsets)?;
        } else if let Some(tangent) = equations.jet_tangent(self.t, y, z)? {
            let Columns { now, chosen, rows, .. } = columns;
            let each = now.values.chunks_exact_mut(*rows).zip(now.slopes.chunks_exact_mut(*rows));
            for (position, (dy, dz)) in each.enumerate() {
                dz.copy_from_slice(&tangent.complete(dy, 0.0, chosen.get(position).copied()));
            }
        } else {
            self.make_consistent(equations, columns, y, z, &delays);
        }
        if let Some(entry) = first_not_finite(&columns.now.values) {
            return Err(columns.not_finite(equations.probe.structure, entry / columns.rows));
        }
        keep_finite(&mut columns.now.slopes);
        if self.origin.is_none() {
            self.origin = Some((self.t, equations.readings(self.t, y, z)));
            columns.begin(y);
        }
        Ok(delays)
    }

    fn make_consistent(
        &self,
        equations: &mut Equations<'_>,
        columns: &mut Columns,
        y: &[f64],
        z: &[f64],
        delays: &[f64],
    ) {
        let tangent = Tangent::new(&mut equations.probe, self.t, y, z);
        let (n, f_p) = (y.len(), equations.f_p(columns, self.t, y, z));
        let gained = self.gained(equations, columns, y, delays);
        let now = &mut columns.now;
        let each = now.values.chunks_exact_mut(n).zip(now.slopes.chunks_exact_mut(n));
        for ((dy, dz), (gained, f_p)) in each.zip(gained.chunks_exact(n).zip(f_p.chunks_exact(n))) {
            dz.copy_from_slice(&tangent.complete(&equations.probe, dy, gained, f_p));
        }
    }

    /// A start that has moved the state by `δ` has kept `F_z δ = 0`, as capacitors that are joined
    /// keep their charge. This is the derivative of that through `F_z`, for each column.
    fn gained(
        &self,
        equations: &Equations<'_>,
        columns: &Columns,
        y: &[f64],
        delays: &[f64],
    ) -> Vec<f64> {
        let (probe, rest) = (&equations.probe, vec![0.0; y.len()]);
        let mut far = rest.clone();
        for &(_, j) in probe.structure.f_z_pattern.iter() {
            far[j] = MAGNIFIED * (y[j] - self.y[j]);
        }
        if far == rest || !probe.structure.linear_in_z {
            return vec![0.0; columns.now.values.len()];
        }
        let [far, rest] = [far, rest].map(|z| {
            let mut rates = equations.f_p(columns, self.t, y, &z);
            let f_t = probe.time_partial(self.t, y, &z);
            for (rates, &delay) in rates.chunks_exact_mut(y.len()).zip(delays) {
                rates.iter_mut().zip(&f_t).for_each(|(rate, &f_t)| *rate += chain(f_t, delay));
            }
            rates
        });
        let mut gained: Vec<f64> = far.iter().zip(rest).map(|(a, b)| (a - b) / MAGNIFIED).collect();
        keep_finite(&mut gained);
        gained
    }
}
