//! Each equation with its time derivatives up to its offset, as a function of a jet.
//!
//! Their solutions are the consistent points. Derivative `k` of unknown `j` of `n` is entry
//! `k n + j` of a jet, and counts up to that unknown's offset.

use super::stages::{Stages, algebraic_unknowns};
use crate::equation::{Jet, Prolonged, Structure};
use crate::error::Error;
use crate::linear::{Elimination, SparseRows, keep_finite};
use crate::system::Probe;

pub struct Prolongation {
    /// The number of unknowns, and of entries in a jet.
    pub size: usize,
    pub jet_len: usize,
    /// (equation, order of its derivative): first the equations, then the derivatives of each.
    pub rows: Vec<(usize, usize)>,
    /// The Jacobian, by row. Terms of one entry add up.
    terms: Vec<Vec<Term>>,
    /// For each equation, the row before its first derivative.
    before_rates: Vec<usize>,
    /// Where `F_z` and the rates begin among the partials, which begin with `F_y`, and where they end.
    bounds: [usize; 3],
}

#[derive(Clone, Copy)]
pub struct Term {
    /// The entry of the jet that it is the derivative by.
    pub entry: usize,
    partial: usize,
    binomial: f64,
}

impl Term {
    #[inline]
    pub fn value(&self, partials: &[f64]) -> f64 {
        self.binomial * partials[self.partial]
    }
}

impl Prolongation {
    pub fn new(structure: &Structure, prolonged: &dyn Prolonged) -> Self {
        let (c, d) = (&structure.equation_offsets, &structure.variable_offsets);
        let (n, [rates, _]) = (c.len(), prolonged.patterns());
        let (mut rows, mut before_rates) = (Vec::from_iter((0..n).map(|i| (i, 0))), Vec::new());
        for i in 0..n {
            before_rates.push(rows.len() - 1);
            rows.extend((1..=c[i]).map(|order| (i, order)));
        }
        let (f_y, f_z) = (&structure.f_y_pattern, &structure.f_z_pattern);
        let mut this = Self {
            size: n,
            jet_len: n * (c.iter().max().unwrap_or(&0) + 2),
            terms: vec![Vec::new(); rows.len()],
            rows,
            before_rates,
            bounds: [f_y.len(), f_y.len() + f_z.len(), f_y.len() + f_z.len() + rates.len()],
        };
        let of_state = f_y.iter().map(|&(i, j)| (i, 0, 1 + j));
        let of_slope = f_z.iter().map(|&(i, j)| (i, 0, 1 + n + j));
        let partials = of_state.chain(of_slope).chain(rates.iter().copied()).enumerate();
        for (partial, (i, rate, column)) in partials.filter(|(_, (.., column))| *column > 0) {
            // Leibniz's rule, applied to `F_y dy + F_z dy'`.
            let mut binomial = 1.0;
            for order in rate..=c[i] {
                let (entry, row) = (column - 1 + (order - rate) * n, this.row(i, order));
                if entry / n <= d[entry % n] {
                    this.terms[row].push(Term { entry, partial, binomial });
                }
                binomial = binomial * (order + 1) as f64 / (order + 1 - rate) as f64;
            }
        }
        this
    }

    fn row(&self, equation: usize, order: usize) -> usize {
        if order == 0 { equation } else { self.before_rates[equation] + order }
    }

    pub fn terms(&self, row: usize) -> &[Term] {
        &self.terms[row]
    }

    pub fn residual(&self, prolonged: &dyn Prolonged, at: Jet<'_>, out: &mut [f64]) {
        let (plain, rates) = out.split_at_mut(self.size);
        prolonged.residual(at.arguments(self.size), plain);
        prolonged.row_rates(at, rates);
    }

    /// Writes what the [`Term`]s are made of.
    pub fn partials(&self, prolonged: &dyn Prolonged, at: Jet<'_>, out: &mut Vec<f64>) {
        out.resize(self.bounds[2], 0.0);
        let (plain, rates) = out.split_at_mut(self.bounds[1]);
        let (f_y, f_z) = plain.split_at_mut(self.bounds[0]);
        prolonged.jacobians(at.arguments(self.size), f_y, f_z);
        prolonged.partial_rates(at, rates);
    }

    /// Writes each row's derivative by the time, given the `partials` there.
    pub fn by_time(
        &self,
        prolonged: &dyn Prolonged,
        at: Jet<'_>,
        partials: &[f64],
        out: &mut [f64],
    ) {
        out.fill(0.0);
        prolonged.time_partial(at.arguments(self.size), out);
        let rates = prolonged.patterns()[0].iter().zip(&partials[self.bounds[1]..]);
        for (&(i, order, _), &rate) in rates.filter(|((.., column), _)| *column == 0) {
            out[self.row(i, order)] = rate;
        }
    }

    /// As `Parametric::f_p`, with columns that share `out` and are no shorter than the rows.
    pub fn by_parameters(
        &self,
        prolonged: &dyn Prolonged,
        at: Jet<'_>,
        chosen: &[usize],
        work: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        let (n, len, [_, rates]) = (self.size, out.len() / chosen.len(), prolonged.patterns());
        prolonged.f_p(at.arguments(n), chosen, work, &mut out[..n * chosen.len()]);
        work.resize(rates.len(), 0.0);
        prolonged.parameter_rates(at, work);
        for (position, &parameter) in chosen.iter().enumerate().rev() {
            out.copy_within(position * n..(position + 1) * n, position * len);
            let column = &mut out[position * len..][..len];
            column[n..].fill(0.0);
            for (&(i, order, _), &rate) in rates.iter().zip(&*work).filter(|it| it.0.2 == parameter)
            {
                column[self.row(i, order)] = rate;
            }
        }
    }

    /// An equation's row of Pryce's system Jacobian, as (unknown, value).
    pub fn leading<'a>(
        &'a self,
        structure: &'a Structure,
        equation: usize,
        partials: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        self.terms[self.row(equation, structure.equation_offsets[equation])].iter().filter_map(
            |term| {
                let (order, j) = (term.entry / self.size, term.entry % self.size);
                (order == structure.variable_offsets[j]).then(|| (j, term.value(partials)))
            },
        )
    }

    pub fn system_jacobian(&self, structure: &Structure, partials: &[f64]) -> Elimination {
        let mut matrix = SparseRows::new(self.size);
        (0..self.size).for_each(|i| matrix.push(self.leading(structure, i, partials)));
        matrix.eliminate()
    }
}

/// The consistent jet nearest to `(y, z)`, for a span from `t` to `end`.
pub fn consistent_jet(
    probe: &mut Probe<'_>,
    (t, end): (f64, f64),
    y: &[f64],
    z: &[f64],
) -> Result<Vec<f64>, Error> {
    let jet = Stages::new(probe.structure, t, true).until(end).nearest_jet(probe, y, z);
    jet.map(|jet| jet.concat()).map_err(|rejection| rejection.into_error(probe.structure))
}

/// The prolongation, linearised at a consistent jet.
pub struct JetTangent<'a> {
    prolongation: Prolongation,
    prolonged: &'a dyn Prolonged,
    structure: &'a Structure,
    t: f64,
    jet: Vec<f64>,
    modes: Vec<f64>,
    partials: Vec<f64>,
    /// Pryce's system Jacobian.
    system: Elimination,
    algebraic: Vec<bool>,
}

impl<'a> JetTangent<'a> {
    pub fn new(structure: &'a Structure, prolonged: &'a dyn Prolonged, at: Jet<'_>) -> Self {
        let (prolongation, mut partials) = (Prolongation::new(structure, prolonged), Vec::new());
        prolongation.partials(prolonged, at, &mut partials);
        keep_finite(&mut partials);
        let (t, jet, modes) = (at.t, at.values.to_vec(), at.modes.to_vec());
        let (system, algebraic) =
            (prolongation.system_jacobian(structure, &partials), algebraic_unknowns(structure));
        Self { prolongation, prolonged, structure, t, jet, modes, partials, system, algebraic }
    }

    /// At the [`consistent_jet`].
    pub fn through(
        probe: &mut Probe<'a>,
        prolonged: &'a dyn Prolonged,
        span: (f64, f64),
        y: &[f64],
        z: &[f64],
    ) -> Result<Self, Error> {
        let values = &consistent_jet(probe, span, y, z)?;
        Ok(Self::new(probe.structure, prolonged, Jet { t: span.0, values, modes: probe.modes }))
    }

    /// The jet's derivative along the solution.
    pub fn rates(&self) -> Vec<f64> {
        let n = self.prolongation.size;
        self.follow(&self.jet[n..2 * n], 1.0, None)
    }

    /// How the jet changes as the state does by `dy`, the time by `dt` and a `parameter` by 1. What
    /// of that misses the constraints is moved onto them as at a start, by an impulse.
    pub fn follow(&self, dy: &[f64], dt: f64, parameter: Option<usize>) -> Vec<f64> {
        let Self { prolongation, structure, partials, .. } = self;
        let (n, forcing) = (prolongation.size, self.forcing(dt, parameter));
        let mut change = vec![0.0; prolongation.jet_len];
        (0..n).filter(|&j| !self.algebraic[j]).for_each(|j| change[j] = dy[j]);
        for behind in (0..prolongation.jet_len / n - 1).rev() {
            let miss = |(i, offset): (usize, &usize)| {
                let Some(order) = offset.checked_sub(behind) else { return 0.0 };
                let row = prolongation.row(i, order);
                let terms = prolongation.terms(row).iter();
                forcing[row] + terms.map(|it| it.value(partials) * change[it.entry]).sum::<f64>()
            };
            let misses = Vec::from_iter(structure.equation_offsets.iter().enumerate().map(miss));
            for (j, correction) in self.system.solve(&misses).into_iter().enumerate() {
                if let Some(order) = structure.variable_offsets[j].checked_sub(behind) {
                    change[order * n + j] -= correction;
                }
            }
        }
        change
    }

    /// The same for the state alone, in place. Gives the change of the slope.
    pub fn complete(&self, dy: &mut [f64], dt: f64, parameter: Option<usize>) -> Vec<f64> {
        let (n, change) = (dy.len(), self.follow(dy, dt, parameter));
        dy.copy_from_slice(&change[..n]);
        change[n..2 * n].to_vec()
    }

    fn forcing(&self, dt: f64, parameter: Option<usize>) -> Vec<f64> {
        let at = Jet { t: self.t, values: &self.jet, modes: &self.modes };
        let mut forcing = vec![0.0; self.prolongation.rows.len()];
        if let Some(k) = parameter {
            self.prolongation.by_parameters(
                self.prolonged,
                at,
                &[k],
                &mut Vec::new(),
                &mut forcing,
            );
        }
        if dt != 0.0 {
            let mut by_time = forcing.clone();
            self.prolongation.by_time(self.prolonged, at, &self.partials, &mut by_time);
            // An infinite term, as from `sqrt(t)`, may well lie in a row that only a slope depends on.
            keep_finite(&mut by_time);
            forcing.iter_mut().zip(by_time).for_each(|(sum, rate)| *sum += dt * rate);
        }
        forcing
    }
}
