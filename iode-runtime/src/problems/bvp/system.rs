//! The equation and the conditions with their types erased, and the split of the unknowns.
//!
//! What lies in the null space of `F_z` is algebraic, and need not be continuous. The mesh holds
//! coordinates `v` with `y = v + Σ v[a] m`, where each unit vector `a` plus its `m` spans that space.

use crate::equation::{Arguments, Form, Model, Structure};
use crate::error::Error;
use crate::linear::{Heap, Jacobians, SparseRows};
use crate::numeric::least_step;
use crate::output::{Labels, Stats};
use crate::recorded::Conditions;
use crate::start::{doubled, row_entries};
use crate::system::{Probe, first_not_finite};
use std::cell::RefCell;

/// Writes the user's guess at a time.
pub type Guess<'a> = dyn Fn(f64, &mut [f64]) -> Result<(), Error> + 'a;

pub struct System<'a> {
    pub model: &'a dyn Model,
    pub structure: &'a Structure,
    pub labels: Labels,
    pub conditions: Conditions<'a>,
    pub guess: &'a Guess<'a>,
    /// The ends in rising order, and whether the user gave them in the other.
    pub span: (f64, f64),
    pub is_backward: bool,
    pub rtol: f64,
    pub atol: Vec<f64>,
    pub is_algebraic: Vec<bool>,
    /// For each unknown, the coordinates that it is the sum of, with their factors.
    pub mixing: Vec<Vec<(usize, f64)>>,
    pub is_mixed: bool,
    pub stats: RefCell<Stats>,
    pub free_modes: Vec<f64>,
}

impl<'a> System<'a> {
    #[inline]
    pub fn new(
        (model, structure, labels): (&'a dyn Model, &'a Structure, Labels),
        conditions: Conditions<'a>,
        (start, end): (f64, f64),
        (rtol, atol): (f64, Vec<f64>),
        guess: &'a Guess<'a>,
    ) -> Result<Self, Error> {
        let mut system = Self {
            model,
            structure,
            labels,
            conditions,
            guess,
            span: (start.min(end), start.max(end)),
            is_backward: end < start,
            rtol,
            is_algebraic: vec![false; atol.len()],
            mixing: (0..atol.len()).map(|j| vec![(j, 1.0)]).collect(),
            is_mixed: false,
            atol,
            stats: RefCell::default(),
            free_modes: vec![f64::NAN; structure.switches.len()],
        };
        if structure.approximate_f_y {
            return Err(Error::unsuitable(
                "a `Bvp` needs the whole Jacobian, which a sum over many unknowns makes dense",
                "make the sum an unknown of its own",
            ));
        } else if structure.form != Form::Explicit {
            system.split()?;
        }
        let (given, needed) =
            (system.conditions.count(), system.is_algebraic.iter().filter(|it| !**it).count());
        if given != needed {
            return Err(Error::invalid(
                format!(
                    "the boundary conditions number {given}, and the differential variables {needed}"
                ),
                "give one for each, and none for what a constraint determines",
            ));
        }
        Ok(system)
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.atol.len()
    }

    /// A jump that is this near to a node moves the solution by far less than the tolerances.
    #[inline]
    pub fn sliver(&self, t: f64) -> f64 {
        (0.01 * self.rtol.max(1e-12) * (self.span.1 - self.span.0)).max(4.0 * least_step(t))
    }

    /// As in a solve, a held branch that has left its domain is set free.
    #[inline]
    pub fn residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.model.residual(at, out);
        if !at.modes.is_empty() && first_not_finite(out).is_some() {
            self.model.residual(Arguments { modes: &self.free_modes, ..at }, out);
        }
    }

    pub fn probe<T>(&self, work: impl FnOnce(&mut Probe<'_>) -> T) -> T {
        let Self { model, structure, rtol, ref atol, .. } = *self;
        let (modes, stats) = (&mut self.free_modes.clone(), &mut Stats::default());
        work(&mut Probe { model, structure, modes, rtol, atol, stats })
    }

    /// Turns coordinates into unknowns, or with a `sign` of -1 back.
    #[inline]
    pub fn mix(&self, values: &mut [f64], sign: f64) {
        for (j, terms) in self.mixing.iter().enumerate().filter(|_| self.is_mixed) {
            terms[1..].iter().for_each(|&(a, factor)| values[j] += sign * factor * values[a]);
        }
    }

    /// Finds the null space of `F_z`, and checks the index. A guess such as zero may make `F_z`
    /// singular by chance, so this looks beside it, at several places.
    #[inline]
    fn split(&mut self) -> Result<(), Error> {
        let (n, (low, high)) = (self.size(), self.span);
        let mut best: Option<(usize, bool, Jacobians<Heap>)> = None;
        for (share, aside) in [(0.382, 1e-3), (0.618, -1e-3), (0.854, 0.1)] {
            let (t, mut y) = (low + share * (high - low), vec![0.0; n]);
            (self.guess)(t, &mut y)?;
            let z = Vec::from_iter((0..n).map(|j| aside / (2.0 + j as f64).ln()));
            y.iter_mut().zip(&z).for_each(|(y, share)| *y += share * (1.0 + y.abs()));
            let (rows, jacobians) = self.probe(|probe| {
                let jacobians = probe.jacobians(t, &y, &z);
                (doubled(probe, &jacobians, &jacobians), jacobians)
            });
            let constraints = (0..n).filter(|&row| rows.is_dependent(row)).count();
            let is_high = (n..2 * n).any(|row| rows.is_dependent(row));
            if constraints == 0 {
                return Ok(());
            } else if best.as_ref().is_none_or(|best| (constraints, is_high) < (best.0, best.1)) {
                best = Some((constraints, is_high, jacobians));
            }
        }
        let Some((_, false, jacobians)) = best else {
            return Err(Error::unsuitable(
                "a `Bvp` needs an index of at most 1, which the equations do not have near the guess",
                "replace the constraints with their time derivatives until the index is 1",
            ));
        };
        let (mut mass, mut columns) = (SparseRows::new(n), vec![Vec::new(); n]);
        for i in 0..n {
            let entries = row_entries(self.structure, &jacobians, i).filter(|entry| entry.1 == 1);
            mass.push(entries.map(|(j, _, value)| (j, value)));
        }
        jacobians.z_entries(self.structure).for_each(|(i, j, value)| columns[j].push((i, value)));
        let mass = mass.eliminate();
        self.is_algebraic = (0..n).map(|j| mass.pivot_row(j).is_none()).collect();
        for a in (0..n).filter(|&a| self.is_algebraic[a] && !columns[a].is_empty()) {
            let mut column = vec![0.0; n];
            columns[a].iter().for_each(|&(i, value)| column[i] = -value);
            for (j, factor) in mass.solve(&column).into_iter().enumerate().filter(|it| it.1 != 0.0)
            {
                self.mixing[j].push((a, factor));
                self.is_mixed = true;
            }
        }
        Ok(())
    }

    /// Whether the algebraic coordinates are still in the null space of this `F_z`.
    #[inline]
    pub fn is_split_for(&self, f_z: &[f64]) -> bool {
        /// Far above the rounding of the null vectors.
        const LEFT: f64 = 1e-9;
        let mut rows = vec![(0.0, 0.0); self.size()];
        for (&(i, j), value) in self.structure.f_z_pattern.iter().zip(f_z) {
            for &(a, factor) in self.mixing[j].iter().filter(|term| self.is_algebraic[term.0]) {
                let term = value * factor / (2.0 + a as f64).ln();
                rows[i] = (rows[i].0 + term, rows[i].1 + term.abs());
            }
        }
        rows.iter().all(|(sum, size): &(f64, f64)| sum.abs() <= LEFT * size)
    }
}
