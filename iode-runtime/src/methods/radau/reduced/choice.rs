//! Chooses the states: those unknowns that are integrated, and from which all else is solved for.
//!
//! Of the unknowns with one offset, the constraints leave some number free. An impulse projects any
//! change of them onto the constraints, and a choice is regular where its principal minor of that
//! projector is not zero. The minors add up to 1, whatever the units and the origins, so the
//! largest pivots on the diagonal make a good choice.

use crate::equation::Structure;
use crate::start::{Prolongation, algebraic_unknowns};
use nalgebra::DMatrix;

/// A state is given up once a rival's pivot is this many times its own. A change costs about a
/// step, and a pendulum still changes 30 degrees before its choice turns singular.
const HYSTERESIS: f64 = 3.0;

pub struct Choice {
    /// Whether each unknown is a state.
    pub is_state: Vec<bool>,
    /// Whether each unknown's slope is in no equation.
    pub is_algebraic: Vec<bool>,
    open: Vec<Rivals>,
}

/// The differential unknowns with one offset, of which some but not all are `free`.
struct Rivals {
    offset: usize,
    unknowns: Vec<usize>,
    free: usize,
}

impl Choice {
    pub fn new(structure: &Structure) -> Self {
        let (c, d) = (&structure.equation_offsets, &structure.variable_offsets);
        let (is_algebraic, mut open) = (algebraic_unknowns(structure), Vec::new());
        let mut is_state = vec![false; d.len()];
        for offset in 1..=d.iter().copied().max().unwrap_or(0) {
            let reaching = |offsets: &[usize]| offsets.iter().filter(|&&it| it >= offset).count();
            let unknowns =
                Vec::from_iter((0..d.len()).filter(|&j| d[j] == offset && !is_algebraic[j]));
            match reaching(d) - reaching(c) {
                0 => {}
                free if free < unknowns.len() => open.push(Rivals { offset, unknowns, free }),
                _ => unknowns.iter().for_each(|&j| is_state[j] = true),
            }
        }
        Self { is_state, is_algebraic, open }
    }

    /// Chooses anew where the prolongation has these `partials`. Tells whether that has changed anything.
    pub fn renew(
        &mut self,
        structure: &Structure,
        prolongation: &Prolongation,
        partials: &[f64],
    ) -> bool {
        if self.open.is_empty() {
            return false;
        }
        let (n, before) = (prolongation.size, self.is_state.clone());
        let system = prolongation.system_jacobian(structure, partials);
        for Rivals { offset, unknowns, free } in &self.open {
            // What a change of each does to the rows that an impulse has to keep.
            let mut momenta = vec![vec![0.0; n]; unknowns.len()];
            for i in (0..n).filter(|&i| structure.equation_offsets[i] < *offset) {
                for (j, value) in prolongation.leading(structure, i, partials) {
                    unknowns.binary_search(&j).into_iter().for_each(|k| momenta[k][i] += value);
                }
            }
            let columns = Vec::from_iter(momenta.iter().map(|momentum| system.solve(momentum)));
            let projector =
                DMatrix::from_fn(columns.len(), columns.len(), |a, b| columns[b][unknowns[a]]);
            let pivots = diagonal_pivots(projector, *free, |k| before[unknowns[k]]);
            unknowns.iter().zip(pivots).for_each(|(&j, is_pivot)| self.is_state[j] = is_pivot);
        }
        self.is_state != before
    }
}

/// Whether each position is one of the first `count` pivots. What is left of a projector after each
/// is again one, so its trace is its rank and the next pivot is never small.
fn diagonal_pivots(
    mut projector: DMatrix<f64>,
    count: usize,
    is_favoured: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut is_pivot = vec![false; projector.nrows()];
    for _ in 0..count {
        let merit =
            |k: &usize| projector[(*k, *k)].abs() * if is_favoured(*k) { HYSTERESIS } else { 1.0 };
        let left = (0..is_pivot.len()).filter(|&k| !is_pivot[k]);
        let Some(k) = left.max_by(|a, b| merit(a).total_cmp(&merit(b))) else { break };
        is_pivot[k] = true;
        for b in (0..is_pivot.len()).filter(|&b| !is_pivot[b]) {
            let multiplier = projector[(k, b)] / projector[(k, k)];
            for a in 0..is_pivot.len() {
                projector[(a, b)] -= multiplier * projector[(a, k)];
            }
        }
    }
    is_pivot
}
