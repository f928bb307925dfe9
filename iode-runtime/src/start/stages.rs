//! Pryce's scheme for a consistent point (BIT 41, 2001).
//!
//! With offsets `c` and `d`, stage `k` solves derivative `k + c_i` of each equation for derivative
//! `k + d_j` of each unknown, from `k = -max c` up to 0. Its Jacobian is made of entries of `F_y`
//! and `F_z`. Differential variables are given, so some equations of a stage can only be checked.

use super::admission::{self, FAR, Miss};
use super::newton::{self, Converged, Equations, Leftover, Linear, Trouble};
use super::spare_rows;
use super::time_scale::{noise, to_absorb};
use crate::equation::Structure;
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::{Heap, Jacobians, SparseRows};
use crate::system::{Probe, not_finite};

/// A projection that leaves no more than this share of a miss has worked.
const MENDED: f64 = 1e-6;

pub struct Stages {
    pub t: f64,
    /// Whether each unknown's value is to be solved for.
    pub algebraic: Vec<bool>,
    /// The number of stages before the last.
    depth: usize,
    /// Whether the state is the end of a step, which may miss the constraints by any amount.
    pub drifted: bool,
    /// The length of the span, over which a slope adds up to a change of the state.
    pub duration: f64,
}

pub struct Solved {
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    /// The system Jacobian is regular, so the structural analysis holds.
    pub regular: bool,
    pub direct: bool,
    /// A constraint that the structure does not show is missed by more than rounding.
    pub is_off: bool,
    /// Those at this very point, if Newton's method ended with them.
    pub jacobians: Option<Jacobians<Heap>>,
}

/// An equation, or a time derivative of it, that was not satisfied.
#[derive(Clone, Copy, Debug)]
pub struct Rejection {
    pub equation: usize,
    pub order: usize,
    pub trouble: Trouble,
    /// It binds the differential variables, whatever the guesses.
    pub constraint: bool,
}

/// Whether each unknown's slope is in none of the user's equations.
pub fn algebraic_unknowns(structure: &Structure) -> Vec<bool> {
    let n = structure.variables.len();
    let mut algebraic = vec![true; n];
    structure.f_z_pattern.iter().for_each(|&(_, j)| algebraic[j] = false);
    if structure.second_order {
        // The rows `dy = y'` make every `y` look differential; the user's rows decide.
        let m = n / 2;
        algebraic.copy_within(m.., 0);
        let rates = structure.f_y_pattern.iter().filter(|&&(i, j)| i >= m && j >= m);
        rates.for_each(|&(_, j)| algebraic[j - m] = false);
    }
    algebraic
}

impl Stages {
    pub fn new(structure: &Structure, t: f64, drifted: bool) -> Self {
        let algebraic = algebraic_unknowns(structure);
        let depth = structure.equation_offsets.iter().copied().max().unwrap_or(0);
        Self { t, algebraic, depth, drifted, duration: 1.0 }
    }

    /// For a span that ends at `end`. An empty or an endless one tells nothing of the unit of time.
    pub fn until(self, end: f64) -> Self {
        let duration = (end - self.t).abs();
        Self { duration: if duration.is_normal() { duration } else { self.duration }, ..self }
    }

    pub fn solve(&self, probe: &mut Probe<'_>, y: &[f64], z: &[f64]) -> Result<Solved, Rejection> {
        let (mut jet, mut misses) = (self.jet(y, z), Vec::new());
        let solved = self.solve_jet(probe, &mut jet, &mut misses);
        misses.retain(|miss| miss.excess > FAR && !self.drifted);
        let refusal = match solved {
            Ok(_) => admission::refusal(probe, self, y, &jet, &misses),
            Err(_) => misses.first().map(|miss| miss.rejection),
        };
        let (last, jacobians) = refusal.map_or(solved, Err)?;
        let (z, y) = (jet.swap_remove(1), jet.swap_remove(0));
        Ok(Solved {
            y,
            z,
            regular: last.regular,
            direct: last.direct,
            is_off: last.to_mend().is_some(),
            jacobians,
        })
    }

    /// The state and its derivatives, however far that misses the constraints.
    pub fn nearest_jet(
        &self,
        probe: &mut Probe<'_>,
        y: &[f64],
        z: &[f64],
    ) -> Result<Vec<Vec<f64>>, Rejection> {
        let mut jet = self.jet(y, z);
        self.solve_jet(probe, &mut jet, &mut Vec::new()).map(|_| jet)
    }

    /// Solves each stage, and moves the state onto the constraints that it `misses`, which are listed
    /// stage by stage with the worst first.
    fn solve_jet(
        &self,
        probe: &mut Probe<'_>,
        jet: &mut [Vec<f64>],
        misses: &mut Vec<Miss>,
    ) -> Result<(Converged, Option<Jacobians<Heap>>), Rejection> {
        let mut direct = true;
        for behind in (1..=self.depth).rev() {
            let (converged, found) = Stage::new(self, probe, jet, behind).find_misses()?;
            direct &= converged.direct;
            misses.extend(&found);
            let Some(share) = converged.to_mend() else { continue };
            self.project(probe, jet, behind, share);
            // A derivative that is zero has no tolerance, so it is enough that little of the miss is left.
            let (_, left) = Stage::new(self, probe, jet, behind).find_misses()?;
            let largest = found.iter().map(|miss| miss.rejection.size()).fold(0.0, f64::max);
            if left.iter().any(|miss| miss.excess > 1.0 && miss.rejection.size() > MENDED * largest)
            {
                return Err(found[0].rejection);
            }
        }
        let mut stage = Stage::new(self, probe, jet, 0);
        let last = stage.solve(1.0)?;
        Ok((Converged { direct: direct && last.direct, ..last }, stage.jacobians))
    }

    /// See the module `time_scale`.
    pub fn time_scale(&self, probe: &mut Probe<'_>, y: &[f64], z: &[f64]) -> f64 {
        let (mut jet, structure) = (self.jet(y, z), probe.structure);
        let jacobians = probe.jacobians(self.t, y, z);
        let stage = Stage::new(self, probe, &mut jet, 0);
        let (elimination, mut longest) = (stage.linear_from(&jacobians).elimination, 0.0_f64);
        for offset in 1..=self.depth {
            let of_row = |&(i, order): &(usize, usize)| {
                let (tolerance, rounding) =
                    allowance(stage.probe, row_entries(structure, &jacobians, i), 0, [y, z]);
                if order == offset { noise(tolerance, rounding) } else { 0.0 }
            };
            let response = elimination.solve(&stage.rows.iter().map(of_row).collect::<Vec<_>>());
            for (&(j, order), response) in
                stage.columns.iter().zip(response).filter(|(column, _)| column.1 < offset)
            {
                longest = longest.max(to_absorb(stage.probe, (j, y[j]), response, offset - order));
            }
        }
        longest
    }

    /// Moves the differential variables of a stage onto its constraints as an impulse would, which
    /// is also the direction in which steps drift off them. That is Newton's method on the whole
    /// system Jacobian, with no residual in the rows of later stages.
    fn project(&self, probe: &mut Probe<'_>, jet: &mut [Vec<f64>], behind: usize, share: f64) {
        // Each sweep squares the relative miss. From the largest that is admitted, these reach rounding.
        const MOST_SWEEPS: usize = 6;
        let mut relative = share.min(0.5);
        for _ in 0..MOST_SWEEPS {
            if relative < f64::EPSILON {
                break;
            }
            relative *= relative;
            let mut stage = Stage::new(self, probe, jet, behind);
            let (mut misses, values) = (vec![0.0; self.algebraic.len()], stage.evaluate());
            stage.rows.iter().zip(values).for_each(|(&(i, _), value)| misses[i] = value);
            let mut whole = Stage::new(self, probe, jet, 0);
            let misses: Vec<f64> = whole.rows.iter().map(|&(i, _)| misses[i]).collect();
            let correction = whole.linear().elimination.solve(&misses);
            for (&(j, order), correction) in whole.columns.iter().zip(correction) {
                if let Some(order) = order.checked_sub(behind) {
                    whole.jet[order][j] -= correction;
                }
            }
        }
    }

    /// Whether the system Jacobian is regular at this point.
    pub fn is_regular(&self, probe: &mut Probe<'_>, y: &[f64], z: &[f64]) -> bool {
        let mut jet = self.jet(y, z);
        let elimination = Stage::new(self, probe, &mut jet, 0).linear().elimination;
        !(0..y.len()).any(|row| elimination.is_dependent(row))
    }

    /// The state and its derivatives, as far as the stages read them.
    fn jet(&self, y: &[f64], z: &[f64]) -> Vec<Vec<f64>> {
        let mut jet = vec![y.to_vec(), z.to_vec()];
        jet.resize_with(self.depth + 2, || vec![0.0; y.len()]);
        jet
    }
}

/// Stage `k = -behind`.
struct Stage<'s, 'p> {
    probe: &'s mut Probe<'p>,
    t: f64,
    duration: f64,
    jet: &'s mut [Vec<f64>],
    behind: usize,
    /// (equation, order of its derivative), lowest order first, so that it is the hidden
    /// constraints that come out dependent.
    rows: Vec<(usize, usize)>,
    /// (unknown, order of its derivative).
    columns: Vec<(usize, usize)>,
    /// Those at the `jet`, until it changes.
    jacobians: Option<Jacobians<Heap>>,
}

impl<'s, 'p> Stage<'s, 'p> {
    fn new(
        stages: &Stages,
        probe: &'s mut Probe<'p>,
        jet: &'s mut [Vec<f64>],
        behind: usize,
    ) -> Self {
        let orders = |offsets: &[usize]| -> Vec<(usize, usize)> {
            let order =
                |(index, offset): (usize, &usize)| Some((index, offset.checked_sub(behind)?));
            offsets.iter().enumerate().filter_map(order).collect()
        };
        let mut rows = orders(&probe.structure.equation_offsets);
        rows.sort_by_key(|&(_, order)| order);
        let mut columns = orders(&probe.structure.variable_offsets);
        columns.retain(|&(j, order)| order > 0 || stages.algebraic[j]);
        Self {
            probe,
            t: stages.t,
            duration: stages.duration,
            jet,
            behind,
            rows,
            columns,
            jacobians: None,
        }
    }

    fn solve(&mut self, allowed: f64) -> Result<Converged, Rejection> {
        let mut x = self.columns.iter().map(|&(j, order)| self.jet[order][j]).collect();
        let result = newton::solve(self, &mut x, allowed);
        self.place(&x);
        result.map_err(|(row, trouble)| self.rejection(row, trouble))
    }

    fn rejection(&self, row: usize, trouble: Trouble) -> Rejection {
        let (equation, order) = self.rows[row];
        let constraint = self.behind > 0 && matches!(trouble, Trouble::Violated { .. });
        Rejection { equation, order, trouble, constraint }
    }

    /// Solves what can be solved, and lists what is left.
    fn find_misses(&mut self) -> Result<(Converged, Vec<Miss>), Rejection> {
        if self.probe.structure.beyond_index_three.is_some() && self.rows.len() > self.columns.len()
        {
            let jacobians = self.probe.jacobians(self.t, &self.jet[0], &self.jet[1]);
            spare_rows::put_last(self.probe, (self.jet, &jacobians), &mut self.rows, &self.columns);
        }
        let converged = self.solve(f64::INFINITY)?;
        let miss = |&Leftover { row, residual, excess, .. }| Miss {
            rejection: self.rejection(row, Trouble::Violated { residual }),
            excess,
        };
        let misses = converged.leftovers.iter().map(miss).collect();
        Ok((converged, misses))
    }

    fn place(&mut self, x: &[f64]) {
        for (&(j, order), value) in self.columns.iter().zip(x) {
            if std::mem::replace(&mut self.jet[order][j], *value) != *value {
                self.jacobians = None;
            }
        }
    }

    fn evaluate(&mut self) -> Vec<f64> {
        let (plain, mut rates) =
            (self.probe.residual(self.t, &self.jet[0], &self.jet[1]), Vec::new());
        let mut residual = Vec::with_capacity(self.rows.len());
        for group in self.rows.chunk_by(|a, b| a.1 == b.1) {
            if let order @ 1.. = group[0].1 {
                let jet: Vec<&[f64]> = self.jet.iter().map(Vec::as_slice).collect();
                rates.resize(plain.len(), 0.0);
                self.probe.model.total_derivative(
                    order,
                    self.t,
                    &jet,
                    self.probe.modes,
                    &mut rates,
                );
            }
            residual.extend(
                group.iter().map(|&(i, order)| if order == 0 { plain[i] } else { rates[i] }),
            );
        }
        residual
    }

    fn linear(&mut self) -> Linear {
        let jacobians = self.probe.jacobians(self.t, &self.jet[0], &self.jet[1]);
        let linear = self.linear_from(&jacobians);
        self.jacobians = Some(jacobians);
        linear
    }

    fn linear_from(&self, jacobians: &Jacobians<Heap>) -> Linear {
        let mut column_of = vec![None; self.probe.size()];
        for (column, &(j, order)) in self.columns.iter().enumerate() {
            column_of[j] = Some((column, order));
        }
        let mut matrix = SparseRows::new(self.columns.len());
        let (mut tolerance, mut rounding) = (Vec::new(), Vec::new());
        for &(i, order) in &self.rows {
            let entries = || row_entries(self.probe.structure, jacobians, i);
            matrix.push(entries().filter_map(|(j, slope, value)| {
                column_of[j]
                    .filter(|column| column.1 == order + slope)
                    .map(|column| (column.0, value))
            }));
            let (allowed, noise) =
                allowance(self.probe, entries(), order, [&self.jet[order], &self.jet[order + 1]]);
            tolerance.push(allowed);
            rounding.push(noise);
        }
        Linear { elimination: matrix.eliminate(), tolerance, rounding }
    }
}

impl Equations for Stage<'_, '_> {
    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        self.place(x);
        self.evaluate()
    }

    fn linearize(&mut self, x: &[f64]) -> Linear {
        self.place(x);
        self.probe.stats.iterations += 1;
        self.probe.stats.factorizations += 1;
        self.linear()
    }

    fn floor(&self, unknown: usize) -> f64 {
        let (j, order) = self.columns[unknown];
        (self.probe.floor(j) / self.duration.powi(order as i32)).clamp(1e-150, 1e150)
    }
}

/// Row `i` of `F_y` and of `F_z`, as (unknown, 0 for `y` and 1 for `z`, value).
pub fn row_entries<'a>(
    structure: &'a Structure,
    jacobians: &'a Jacobians<Heap>,
    i: usize,
) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
    let row = move |pattern: &'a [(usize, usize)], values: &'a [f64], slope: usize| {
        let first = pattern.partition_point(|entry| entry.0 < i);
        let entries = pattern[first..].iter().zip(&values[first..]);
        entries
            .take_while(move |(entry, _)| entry.0 == i)
            .map(move |(entry, &value)| (entry.1, slope, value))
    };
    row(&structure.f_y_pattern, &jacobians.f_y, 0).chain(row(
        &structure.f_z_pattern,
        &jacobians.f_z,
        1,
    ))
}

/// How far derivative `order` of a row moves when `y` and `z` move by their tolerances, and by
/// rounding. The `values` are that derivative of each. An `atol` is for the state alone, as it
/// means nothing in the unit of a derivative.
pub fn allowance(
    probe: &Probe<'_>,
    entries: impl Iterator<Item = (usize, usize, f64)>,
    order: usize,
    values: [&[f64]; 2],
) -> (f64, f64) {
    let (mut tolerance, mut size) = (0.0, 0.0);
    for (j, slope, entry) in entries.filter(|entry| entry.2.is_finite()) {
        let value = values[slope][j];
        let absolute = if order + slope == 0 { probe.atol[j] } else { 0.0 };
        tolerance += entry.abs() * (absolute + probe.rtol * value.abs());
        size += (entry * value).abs();
    }
    (tolerance, 2.0 * f64::EPSILON * size)
}

/// The equation and the unknown at which the system Jacobian is nearest to singular.
pub fn weakest_equation(probe: &mut Probe<'_>, t: f64, y: &[f64], z: &[f64]) -> (usize, usize) {
    let stages = Stages::new(probe.structure, t, false);
    let mut jet = stages.jet(y, z);
    let mut stage = Stage::new(&stages, probe, &mut jet, 0);
    let Linear { elimination, tolerance, .. } = stage.linear();
    let response = elimination.solve(&tolerance);
    // A slope follows the algebraic variable that it is computed from, so those come first.
    let weakness = |&j: &usize| match elimination.pivot_row(j) {
        Some(_) if stages.algebraic[j] => 1e3 * response[j].abs() / stage.probe.tolerance(j, y[j]),
        Some(_) => response[j].abs() / stage.probe.tolerance(j, y[j]),
        None => f64::INFINITY,
    };
    let unknown = (0..y.len()).max_by(|a, b| weakness(a).total_cmp(&weakness(b))).unwrap_or(0);
    let dependent = || (0..y.len()).find(|&row| elimination.is_dependent(row));
    (stage.rows[elimination.pivot_row(unknown).or_else(dependent).unwrap_or(0)].0, unknown)
}

impl Rejection {
    /// The residual that remains.
    pub fn size(&self) -> f64 {
        match self.trouble {
            Trouble::NotFinite => f64::INFINITY,
            Trouble::Violated { residual } | Trouble::Stalled { residual } => residual.abs(),
        }
    }

    pub fn into_error(self, structure: &Structure) -> Error {
        if matches!(self.trouble, Trouble::NotFinite) {
            return not_finite(structure, self.equation);
        }
        let (equation, residual) = (structure.equations.name(self.equation), Rounded(self.size()));
        let subject = match self.order {
            0 => equation.to_owned(),
            1 => format!("the time derivative of {equation}"),
            order => format!("time derivative {order} of {equation}"),
        };
        let (detail, remedy) = if self.constraint {
            (
                format!("the state violates a constraint, as {subject} is off by {residual}"),
                "give a state that satisfies it to within the tolerances",
            )
        } else {
            (
                format!("{subject} keeps a residual of {residual}"),
                "check the state, or give better guesses for the algebraic variables and the `slope`",
            )
        };
        Error::new(
            ErrorKind::Inconsistent,
            format!("no consistent initial value: {detail}"),
            remedy,
        )
    }
}
