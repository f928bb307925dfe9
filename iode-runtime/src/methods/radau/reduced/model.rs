//! The equations of index 1 that one choice of states makes of the prolongation.
//!
//! Their unknowns are the entries of a jet: first the user's, then the dummy derivatives. After the
//! prolongation comes a row for each state, which makes its first derivative its slope. So only those
//! rows differ from one choice to the next, and `F_z` is constant.

use crate::equation::{
    Arguments, Direction, Form, Jet, Model, Names, Obstacle, Parameters, Parametric, Prolonged,
    Structure,
};
use crate::start::Prolongation;
use std::cell::RefCell;
use std::sync::Arc;

pub struct Layout {
    pub prolongation: Arc<Prolongation>,
    pub structure: Arc<Structure>,
    /// The entry of the jet that each unknown is.
    pub entries: Vec<usize>,
    /// Each state, with the unknown that is its first derivative.
    pub states: Vec<(usize, usize)>,
    /// For each term of the prolongation in turn, its place among the values of `F_y`.
    targets: Vec<usize>,
}

impl Layout {
    /// None if there are not as many states as degrees of freedom.
    pub fn new(
        original: &Structure,
        prolongation: Arc<Prolongation>,
        is_state: &[bool],
    ) -> Option<Self> {
        let (n, rows) = (prolongation.size, prolongation.rows.len());
        let counts = |entry: &usize| entry / n <= original.variable_offsets[entry % n];
        let entries = Vec::from_iter((0..prolongation.jet_len).filter(counts));
        let (len, unknown) = (entries.len(), |entry| entries.partition_point(|&it| it < entry));
        let states = Vec::from_iter((0..n).filter(|&j| is_state[j]).map(|j| (j, unknown(n + j))));
        if rows + states.len() != len {
            return None;
        }
        let terms =
            (0..rows).flat_map(|row| prolongation.terms(row).iter().map(move |it| (row, it.entry)));
        let places = Vec::from_iter(terms.map(|(row, entry)| (row, unknown(entry))));
        let mut f_y = places.clone();
        f_y.extend((rows..).zip(states.iter().map(|state| state.1)));
        f_y.sort_unstable();
        f_y.dedup();
        let targets = places.iter().map(|place| f_y.partition_point(|it| it < place)).collect();
        let names = Names::Numbered(len, |j, _| format!("y[{j}]"));
        let structure = Structure {
            form: Form::Residual,
            second_order: false,
            linear_in_z: true,
            constant_f_z: true,
            f_y_pattern: f_y.into(),
            f_z_pattern: (rows..).zip(states.iter().map(|state| state.0)).collect(),
            variables: names,
            equations: names,
            equation_offsets: vec![0; len].into(),
            variable_offsets: (0..len).map(|j| usize::from(j < n && is_state[j])).collect(),
            variable_indices: vec![1; len].into(),
            beyond_index_three: None,
            ..original.clone()
        };
        Some(Self { prolongation, structure: Arc::new(structure), entries, states, targets })
    }

    /// Writes the jet that these unknowns make up.
    pub fn gather(&self, y: &[f64], jet: &mut Vec<f64>) {
        jet.resize(self.prolongation.jet_len, 0.0);
        self.entries.iter().zip(y).for_each(|(&entry, &y)| jet[entry] = y);
    }

    /// Writes the unknowns among the entries of a `jet`.
    pub fn scatter(&self, jet: &[f64], y: &mut [f64]) {
        y.iter_mut().zip(&self.entries).for_each(|(y, &entry)| *y = jet[entry]);
    }

    /// Gives each state the slope that the unknowns `y` have for it.
    pub fn set_slopes(&self, y: &[f64], z: &mut [f64]) {
        self.states.iter().for_each(|&(j, derivative)| z[j] = y[derivative]);
    }

    /// Writes the values of `F_y` and `F_z`, given the prolongation's `partials`.
    pub fn assemble(&self, partials: &[f64], f_y: &mut [f64], f_z: &mut [f64]) {
        let (sums, of_states) =
            f_y.split_at_mut(self.structure.f_y_pattern.len() - self.states.len());
        sums.fill(0.0);
        of_states.fill(1.0);
        f_z.fill(-1.0);
        let terms = (0..self.prolongation.rows.len()).flat_map(|row| self.prolongation.terms(row));
        terms.zip(&self.targets).for_each(|(term, &target)| sums[target] += term.value(partials));
    }
}

pub struct Reduced {
    layout: Arc<Layout>,
    original: Box<dyn Prolonged>,
    /// Room for a jet and for its partials.
    room: RefCell<[Vec<f64>; 2]>,
}

impl Reduced {
    pub fn new(layout: Arc<Layout>, original: &dyn Prolonged) -> Self {
        Self { layout, original: original.duplicate(), room: RefCell::default() }
    }

    fn evaluate(
        &self,
        at: Arguments<'_>,
        function: impl FnOnce(&Prolongation, Jet<'_>, &mut Vec<f64>),
    ) {
        let [jet, partials] = &mut *self.room.borrow_mut();
        self.layout.gather(at.y, jet);
        function(
            &self.layout.prolongation,
            Jet { t: at.t, values: jet, modes: at.modes },
            partials,
        );
    }
}

/// Switches and outputs are read on the original.
impl Model for Reduced {
    fn residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.evaluate(at, |prolongation, at, _| prolongation.residual(&*self.original, at, out));
        let of_states =
            out[self.layout.prolongation.rows.len()..].iter_mut().zip(&self.layout.states);
        of_states.for_each(|(out, &(j, derivative))| *out = at.y[derivative] - at.z[j]);
    }

    fn jacobians(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        self.evaluate(at, |prolongation, at, partials| {
            prolongation.partials(&*self.original, at, partials);
            self.layout.assemble(partials, f_y, f_z);
        });
    }

    fn time_partial(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.evaluate(at, |prolongation, at, partials| {
            prolongation.partials(&*self.original, at, partials);
            prolongation.by_time(&*self.original, at, partials, out);
        });
    }
}

impl Parametric for Reduced {
    fn parameters(&self) -> Parameters {
        self.original.parameters()
    }

    fn obstacle(&self, chosen: &[usize]) -> Option<Obstacle> {
        self.original.obstacle(chosen)
    }

    fn f_p(&self, at: Arguments<'_>, chosen: &[usize], work: &mut Vec<f64>, out: &mut [f64]) {
        let out = &mut out[..chosen.len() * at.y.len()];
        self.evaluate(at, |prolongation, at, _| {
            prolongation.by_parameters(&*self.original, at, chosen, work, out)
        });
    }

    fn switch_rates(&self, _: Arguments<'_>, _: Direction<'_>, _: &mut [f64]) {}

    fn output_rates(&self, _: Arguments<'_>, _: &[Direction<'_>], _: &mut [f64]) {}
}
