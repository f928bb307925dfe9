//! The equation linearised at a root: where a deviation goes, the eigenvalues, and the derivatives.

use crate::equation::Structure;
use crate::linear::{Factors, Heap, Jacobians, SparseRows, eigenvalues};
use crate::memory;
use crate::start::row_entries;
use crate::system::{Probe, first_not_finite};
use nalgebra::{Complex, DMatrix};

/// The rounding of a sum, as a share of its terms, with room for long ones.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The longest step over the shortest time scale. Beyond it, rounding moves a conserved total by
/// a percent in each step.
const LONGEST: f64 = 1e13;
/// Steps of one size. With each size twice the last, a growth is past e to this power before the
/// steps are too long to follow it.
const STEPS_PER_SIZE: usize = 16;
/// A component that grows by this factor over those keeps the size, up to so many times in all.
const GROWING: f64 = 100.0;
const MOST_REPEATS: usize = 400;
/// The solver takes over a deviation of this many tolerances, once it has been seen to reach the
/// second number, which no passing growth of a stable system does.
const HANDED_OVER: f64 = 100.0;
const UNBOUNDED: f64 = 1e16;
/// Dense eigenvalues cost less than the solve up to about this size.
const FEW: usize = 200;

pub struct Linearised {
    pub t: f64,
    pub y: Vec<f64>,
    pub modes: Vec<f64>,
    pub tolerances: Vec<f64>,
    pub jacobians: Jacobians<Heap>,
    /// Whether they were; entries that were not are zero.
    pub is_finite: bool,
    structure: Structure,
}

/// What becomes of a solution beside a root.
pub enum Fate {
    Stays,
    /// It neither comes nearer nor leaves.
    Circles,
    Leaves {
        after: f64,
        state: Vec<f64>,
    },
}

impl Linearised {
    #[inline]
    pub fn new(probe: &mut Probe<'_>, t: f64, y: &[f64]) -> Self {
        let tolerance = |j| probe.tolerance(j, y[j]).max(f64::MIN_POSITIVE);
        let mut new = Self {
            t,
            y: y.to_vec(),
            modes: probe.modes.to_vec(),
            tolerances: (0..y.len()).map(tolerance).collect(),
            jacobians: Jacobians::new(probe.structure),
            is_finite: true,
            structure: probe.structure.clone(),
        };
        new.renew(probe);
        new
    }

    /// Follows a change of `y`, and keeps the analysis of the pattern.
    #[inline]
    pub fn renew(&mut self, probe: &mut Probe<'_>) {
        let fresh = probe.jacobians(self.t, &self.y, &vec![0.0; self.y.len()]);
        (self.jacobians.f_y, self.jacobians.f_z) = (fresh.f_y, fresh.f_z);
        self.is_finite = self.jacobians.make_finite(&self.structure);
    }

    /// The greatest component, in tolerances.
    #[inline]
    fn size(&self, deviation: &[f64]) -> f64 {
        let sizes =
            deviation.iter().zip(&self.tolerances).map(|(d, tolerance)| d.abs() / tolerance);
        sizes.fold(0.0, f64::max)
    }

    #[inline]
    fn deviation(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.y).map(|(y, root)| y - root).collect()
    }

    #[inline]
    pub fn distance(&self, y: &[f64]) -> f64 {
        self.size(&self.deviation(y))
    }

    /// How far each row moves with the rounding of `x`, and with changes of it by `slack`.
    #[inline]
    pub fn rounding(&self, x: &[f64], slack: &[f64]) -> Vec<f64> {
        let changes =
            Vec::from_iter(x.iter().zip(slack).map(|(x, more)| ROUNDING * x.abs() + more));
        let mut rows = self.through_sums(&changes);
        rows.iter_mut().for_each(|row| *row = row.abs());
        for (i, j, value) in self.jacobians.y_entries(&self.structure) {
            rows[i] += value.abs() * changes[j];
        }
        rows
    }

    /// The part of `F_y x` that the pattern leaves out.
    #[inline]
    fn through_sums(&self, x: &[f64]) -> Vec<f64> {
        let (mut sums, mut rows) = (vec![0.0; self.structure.sums()], vec![0.0; x.len()]);
        self.jacobians.sums_along(&self.structure, x, &mut sums);
        self.jacobians.add_through_sums(&self.structure, &sums, 1.0, &mut rows);
        rows
    }

    #[inline]
    fn f_y_times(&self, x: &[f64]) -> Vec<f64> {
        let mut rows = self.through_sums(x);
        self.jacobians.y_entries(&self.structure).for_each(|(i, j, f_y)| rows[i] += f_y * x[j]);
        rows
    }

    #[inline]
    fn f_z_times(&self, x: &[f64]) -> Vec<f64> {
        let mut rows = vec![0.0; x.len()];
        self.jacobians.z_entries(&self.structure).for_each(|(i, j, f_z)| rows[i] += f_z * x[j]);
        rows
    }

    /// Somewhat less than the time in which the fastest row acts; 1 if none does.
    #[inline]
    pub fn shortest_time(&self) -> f64 {
        let (mut masses, mut pulls) = (vec![0.0; self.y.len()], vec![0.0; self.y.len()]);
        self.jacobians.z_entries(&self.structure).for_each(|(i, _, f_z)| masses[i] += f_z.abs());
        self.jacobians.y_entries(&self.structure).for_each(|(i, _, f_y)| pulls[i] += f_y.abs());
        let times = masses.iter().zip(pulls).map(|(mass, pull)| mass / pull);
        // No round factor, since a step of exactly one over a rate of growth is singular.
        let shortest = times.filter(|time| time.is_normal()).reduce(f64::min);
        shortest.map_or(1.0, |time| time / std::f64::consts::E)
    }

    /// The factors of an implicit Euler step.
    #[inline]
    fn factor(&self, factors: &mut Factors<Heap, f64>, h: f64) -> bool {
        factors.factor(&self.structure, &self.jacobians, 1.0, 1.0 / h)
    }

    #[inline]
    fn euler_step(&self, factors: &Factors<Heap, f64>, h: f64, x: &[f64]) -> Vec<f64> {
        let mut next = self.f_z_times(x);
        next.iter_mut().for_each(|value| *value /= h);
        factors.solve(&mut next);
        next
    }

    /// Follows the deviation of `y` on every time scale by the midpoint rule, which grows exactly
    /// the modes that the equation does. Eigenvalues would not tell whether an unstable mode is
    /// excited, and need a dense matrix. Rounding errors go along, and a growth that they explain is none.
    #[inline]
    pub fn fate(&self, y: &[f64]) -> Fate {
        let (mut deviation, mut factors) = (self.deviation(y), Factors::new(&self.structure));
        let (first, mut peaks) = (self.size(&deviation), vec![0.0; y.len()]);
        let noise = |j: usize| f64::EPSILON * y[j].abs().max(self.y[j].abs()) * mixture(j);
        let mut noise = Vec::from_iter((0..y.len()).map(noise));
        let (shortest, mut time, mut repeats, mut exit) = (self.shortest_time(), 0.0, 0, None);
        let mut h = shortest;
        while h < LONGEST * shortest && self.factor(&mut factors, 0.5 * h) {
            let before = deviation.clone();
            for _ in 0..STEPS_PER_SIZE {
                peaks.iter_mut().zip(&deviation).for_each(|(peak, d)| *peak = d.abs().max(*peak));
                for x in [&mut deviation, &mut noise] {
                    let middle = self.euler_step(&factors, 0.5 * h, x);
                    // The first half step puts both onto the constraints.
                    let onward = f64::from(time > 0.0);
                    x.iter_mut().zip(middle).for_each(|(x, mid)| *x = mid + onward * (mid - *x));
                }
                time += h;
                let size = self.size(&deviation);
                if size > HANDED_OVER && exit.is_none() {
                    let state = self.y.iter().zip(&deviation).map(|(y, d)| y + d).collect();
                    exit = Some(Fate::Leaves { after: time, state });
                }
                if size.max(self.size(&noise)) > UNBOUNDED {
                    let is_real = size > HANDED_OVER * self.size(&noise);
                    return exit.filter(|_| is_real).unwrap_or(Fate::Stays);
                }
            }
            let is_gone = |j: usize| deviation[j].abs() <= ROUNDING * (self.y[j].abs() + peaks[j]);
            if (0..y.len()).all(is_gone) {
                return Fate::Stays;
            }
            let grows = deviation.iter().zip(before).any(|(d, old)| d.abs() > GROWING * old.abs());
            repeats += usize::from(grows);
            h *= if grows && repeats < MOST_REPEATS { 1.0 } else { 2.0 };
        }
        let is_undamped = |value: &Complex<f64>| value.re.abs() < 1e3 * ROUNDING * value.im.abs();
        let has_stayed = y.len() <= FEW && HANDED_OVER * self.size(&deviation) > first;
        match has_stayed && self.eigenvalues().iter().any(is_undamped) {
            true => Fate::Circles,
            false => Fate::Stays,
        }
    }

    /// Whether a deviation towards `start` would circle for ever. Long implicit steps may have damped
    /// that motion until nothing of it is left for [`fate`](Self::fate) to see.
    #[inline]
    pub fn is_circled_from(&self, start: &[f64]) -> bool {
        let share = 1.0 / self.distance(start).max(1.0);
        let near = self.y.iter().zip(start).map(|(root, start)| root + share * (start - root));
        self.y.len() <= FEW && matches!(self.fate(&Vec::from_iter(near)), Fate::Circles)
    }

    /// Those of the motion along the constraints, in the variables that `F_z` has pivots for.
    #[inline]
    pub fn eigenvalues(&self) -> Vec<Complex<f64>> {
        let n = self.y.len();
        let (mut mass, mut doubled) = (SparseRows::new(n), SparseRows::new(2 * n));
        let row = |i| row_entries(&self.structure, &self.jacobians, i);
        let of_slopes = |i| row(i).filter(|entry| entry.1 == 1).map(|(j, _, value)| (j, value));
        (0..n).for_each(|i| {
            [&mut mass, &mut doubled].into_iter().for_each(|it| it.push(of_slopes(i)))
        });
        (0..n).for_each(|i| doubled.push(row(i).map(|(j, slope, value)| (j + slope * n, value))));
        let (mass, doubled) = (mass.eliminate(), doubled.eliminate());
        let free = Vec::from_iter((0..n).filter(|&j| mass.pivot_row(j).is_some()));
        let (size, unknown) = (free.len(), Complex::new(f64::NAN, f64::NAN));
        if !self.is_finite
            || self.structure.has_inexact_factors()
            || memory::DENSE.afford(size, 32 * size).is_err()
        {
            return vec![unknown; size];
        }
        let mut matrix = DMatrix::zeros(size, size);
        for (column, &j) in free.iter().enumerate() {
            let mut unit = vec![0.0; n];
            unit[j] = 1.0;
            let correction = doubled.solve(&[vec![0.0; n], self.f_y_times(&unit)].concat());
            let rates = mass.solve(&self.f_z_times(&correction[n..]));
            free.iter().enumerate().for_each(|(row, &i)| matrix[(row, column)] = -rates[i]);
        }
        let mut values = eigenvalues(&matrix).unwrap_or_else(|| vec![unknown; size]);
        values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        values
    }

    /// Solves `F_y x = b` for each column, if the longest steps leave no deviation standing.
    #[inline]
    pub fn solve_if_isolated(&self, columns: &mut [f64]) -> bool {
        let (h, mut factors) = (LONGEST * self.shortest_time(), Factors::new(&self.structure));
        if !self.factor(&mut factors, h) {
            return false;
        }
        let mut x =
            Vec::from_iter(self.tolerances.iter().enumerate().map(|(j, it)| it * mixture(j)));
        (0..2).for_each(|_| x = self.euler_step(&factors, h, &x));
        let fades = self.size(&self.euler_step(&factors, h, &x)) <= 0.1 * self.size(&x);
        let is_isolated = fades && self.factor(&mut factors, f64::INFINITY);
        if is_isolated {
            columns.chunks_exact_mut(x.len()).for_each(|column| factors.solve(column));
        }
        is_isolated
    }

    /// Takes each column of the sensitivities to its own steady state, as `rest` does the state.
    /// `sizes` are those of the parameters. An error is a column that has none.
    #[inline]
    pub fn relax_columns(
        &self,
        columns: &mut [f64],
        f_p: &[f64],
        sizes: &[f64],
    ) -> Result<(), usize> {
        /// Each size of step is this many times the last, and is taken so often.
        const GROWTH: f64 = 10.0;
        const REPEATS: usize = 3;
        let (n, shortest, mut factors) =
            (self.y.len(), self.shortest_time(), Factors::new(&self.structure));
        let (mut h, mut open) = (shortest, Vec::from_iter(0..sizes.len()));
        while !open.is_empty() {
            let is_usable = h <= GROWTH * LONGEST * shortest && self.factor(&mut factors, h);
            let mut is_unsettled = |k: usize| {
                let (column, f_p) = (&mut columns[k * n..][..n], &f_p[k * n..][..n]);
                // `F_p` may be a difference of terms as large as those of `F`.
                let slack =
                    |(y, tolerance): (&f64, &f64)| ROUNDING * (y.abs() + tolerance) / sizes[k];
                let slack = Vec::from_iter(self.y.iter().zip(&self.tolerances).map(slack));
                (0..REPEATS).all(|_| {
                    let (mut residual, rounding) =
                        (self.f_y_times(column), self.rounding(column, &slack));
                    residual.iter_mut().zip(f_p).for_each(|(row, f_p)| *row += f_p);
                    let moves =
                        residual.iter().zip(&rounding).any(|(row, noise)| row.abs() > *noise);
                    if !moves || !is_usable {
                        return moves || first_not_finite(column).is_some();
                    }
                    factors.solve(&mut residual);
                    if is_noise(&factors, &residual, &rounding) {
                        return false;
                    }
                    column.iter_mut().zip(residual).for_each(|(x, dx)| *x -= dx);
                    true
                })
            };
            open.retain(|&k| is_unsettled(k));
            if let Some(&column) = open.first().filter(|_| !is_usable) {
                return Err(column);
            }
            h *= GROWTH;
        }
        Ok(())
    }
}

/// Whether the `rounding` of the rows explains a correction. Over a long step that of fast rows
/// spreads to the slow ones, whose own is far less.
#[inline]
pub fn is_noise(factors: &Factors<Heap, f64>, correction: &[f64], rounding: &[f64]) -> bool {
    /// The bound on the rounding of a row is about this many times what is usual.
    const ROOM: f64 = 4.0;
    let mut mixed = Vec::from_iter(rounding.iter().enumerate().map(|(i, it)| it * mixture(i)));
    let mut alike = rounding.to_vec();
    [&mut mixed, &mut alike].into_iter().for_each(|noise| factors.solve(noise));
    (0..alike.len()).all(|j| ROOM * correction[j].abs() <= alike[j].abs().max(mixed[j].abs()))
}

/// Weights of either sign and about 1 in size, which no symmetry of an equation shares.
#[inline]
fn mixture(j: usize) -> f64 {
    let wave = ((j + 1) as f64).powi(2).sin();
    wave + 0.5 * wave.signum()
}
