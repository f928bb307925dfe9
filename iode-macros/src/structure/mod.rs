//! Turns the user's rows into the solver's `F(t, y, z) = 0`, with its derivatives and structure.

mod boundaries;
mod corners;
pub mod events;
mod landmarks;
mod levels;
mod liveness;
mod looped;
mod parameters;
mod prolongation;
mod quotients;
mod roots;
mod series;
mod signs;
mod switches;
mod tangents;

pub use iode_structure::{Form, Irreducible, Offsets, Singular};
pub use looped::{Edge, Looped, MAX_LOOPED_NODES, Needs};
pub use parameters::{ByParameters, Partial};
pub use prolongation::{Prolongation, Rate};
pub use switches::Switch;

use crate::derivative::{self, By, Gradient, TooLarge};
use crate::graph::{Graph, Id, Op, Rows, Sort};
use std::collections::BTreeSet;

/// One quantity, for the solver's `F` and for the user's `f`.
#[derive(Clone, Copy)]
pub struct Both {
    pub solver: Id,
    pub user: Id,
}

/// An entry of a Jacobian that may not be zero.
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: Both,
}

/// All that is emitted of an equation.
pub struct System {
    pub graph: Graph,
    pub form: Form,
    pub second_order: bool,
    pub rows: Vec<Both>,
    pub outputs: Vec<(String, Id)>,
    pub f_t: Vec<Both>,
    pub f_y: Vec<Entry>,
    pub f_z: Vec<Entry>,
    /// For each order from 1, the equations whose offset reaches it, with that total derivative.
    /// Above index 3 they are in the `prolongation` instead.
    pub total_derivatives: Vec<Vec<(usize, Id)>>,
    pub switches: Vec<Switch>,
    pub offsets: Offsets,
    pub by_parameters: ByParameters,
    /// The recurrences of its Taylor series, or why it has none.
    pub series: Result<series::Table, &'static str>,
    pub prolongation: Result<Option<Prolongation>, Irreducible>,
}

/// Why an equation is refused.
#[derive(Debug)]
pub enum Defect {
    TooLarge,
    Singular(Singular),
    /// This row's hidden constraints need a second derivative of a function with a `derivative`.
    SecondDerivative(usize),
}

impl From<TooLarge> for Defect {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

impl System {
    pub fn analyse(written: Rows) -> Result<Self, Defect> {
        let Rows { mut graph, rows: mut user, mut outputs, residual, second_order, texts } =
            written;
        let solved = (!outputs.is_empty()).then(|| graph.cone(&user));
        let is_solved = |id| solved.as_ref().is_none_or(|solved| solved.binary_search(&id).is_ok());
        // The steps end where an output jumps too, so that its dense output misses nothing.
        user.extend(outputs.iter().map(|output| output.1));
        let mut switches = switches::hold(&mut graph, &mut user, &texts, &is_solved);
        let uses: Vec<_> = user.iter().map(|&root| liveness::Use { root, guard: None }).collect();
        liveness::gate(&mut graph, &mut switches, &uses, &|_, _| true);
        let held = user.split_off(user.len() - outputs.len());
        outputs.iter_mut().zip(&held).for_each(|(output, &held)| output.1 = held);
        let first = if second_order { user.len() } else { 0 };
        let (form, rows) = solver_rows(&mut graph, &user, residual, first);

        let n = rows.len();
        let roots = rows.iter().map(|row| row.solver).chain(rows.iter().map(|row| row.user));
        let gradients = derivative::partials(&mut graph, &roots.collect::<Vec<_>>())?;
        let (of_solver, of_user) = gradients.split_at(n);
        let zero = graph.number(0.0);
        let (mut f_t, mut f_y, mut f_z) = (Vec::new(), Vec::new(), Vec::new());
        for (row, (solver, user)) in of_solver.iter().zip(of_user).enumerate() {
            let entry = |gradient: &Gradient<By>, by| gradient.get(&by).copied().unwrap_or(zero);
            let both = |by| Both { solver: entry(solver, by), user: entry(user, by) };
            f_t.push(both(By::Time));
            for &by in solver.keys().chain(user.keys()).collect::<BTreeSet<_>>() {
                match by {
                    By::Time => {}
                    By::State(column) => f_y.push(Entry { row, column, value: both(by) }),
                    By::Slope(column) => f_z.push(Entry { row, column, value: both(by) }),
                }
            }
        }
        if graph.len() + f_y.len() + f_z.len() > crate::graph::MAX_NODES {
            return Err(Defect::TooLarge);
        }

        let pattern = |entries: &[Entry]| -> Vec<_> {
            let is_present = |it: &&Entry| !graph.is_zero(it.value.solver);
            entries.iter().filter(is_present).map(|it| (it.row, it.column)).collect()
        };
        let signature = iode_structure::Signature::new(n, &pattern(&f_y), &pattern(&f_z));
        let offsets = iode_structure::analyse(&signature, first).map_err(Defect::Singular)?;
        let total_derivatives = match offsets.beyond_index_three {
            Some(_) => Vec::new(),
            None => total_derivatives(&mut graph, &rows, &offsets.equations)?,
        };
        let is_unknown = |&&(_, node): &&(usize, Id)| graph[node].facts.unknown;
        if let Some(&(row, _)) = total_derivatives.iter().flatten().find(is_unknown) {
            return Err(Defect::SecondDerivative(row));
        }
        let by_parameters = ByParameters::new(&mut graph, &rows, &switches, &held)?;
        let series = series::of(&mut graph, form, &rows);
        let mut system = Self {
            graph,
            form,
            second_order,
            rows,
            outputs,
            f_t,
            f_y,
            f_z,
            total_derivatives,
            switches,
            offsets,
            by_parameters,
            series,
            prolongation: Ok(None),
        };
        // Last, since it may leave the graph at its limit.
        system.prolongation = Prolongation::of(&mut system);
        Ok(system)
    }

    pub fn is_autonomous(&self) -> bool {
        let outputs =
            self.outputs.iter().map(|output| output.1).filter(|_| !self.switches.is_empty());
        self.rows
            .iter()
            .map(|row| row.solver)
            .chain(outputs)
            .all(|id| !self.graph[id].facts.reads.time)
    }

    pub fn is_linear_in_z(&self) -> bool {
        let rows: Vec<Id> = self.rows.iter().map(|row| row.solver).collect();
        let mut decisions = self.graph.cone(&rows);
        decisions.retain(|&id| self.graph[id].sort == Sort::Condition);
        let held = self.switches.iter().filter(|switch| switch.kind.jumps());
        decisions.extend(held.map(|switch| switch.node));
        let slopes = self.f_z.iter().map(|entry| entry.value.solver);
        slopes.chain(decisions).all(|id| !self.graph[id].facts.reads.slope)
    }

    pub fn is_constant(&self, jacobian: &[Entry]) -> bool {
        jacobian.iter().all(|entry| !self.graph[entry.value.solver].facts.reads.any())
    }
}

/// The rows of `F`. The user's begin at `first`, after those that define `dy`.
fn solver_rows(graph: &mut Graph, user: &[Id], residual: bool, first: usize) -> (Form, Vec<Both>) {
    let slopes: Vec<Id> = (0..first + user.len()).map(|i| graph.variable(1, i)).collect();
    let right_sides: Option<Vec<Id>> = if residual {
        user.iter().zip(&slopes[first..]).map(|(&row, &z)| solved_for(graph, z, row)).collect()
    } else {
        Some(user.to_vec())
    };
    let form = match &right_sides {
        None => Form::Residual,
        Some(sides) if sides.iter().any(|&f| graph[f].facts.reads.slope) => Form::FixedPoint,
        Some(_) => Form::Explicit,
    };
    let mut rows = Vec::new();
    for (i, &slope) in slopes[..first].iter().enumerate() {
        let dy = graph.variable(0, first + i);
        let definition = graph.sub(dy, slope);
        rows.push(Both { solver: definition, user: definition });
    }
    for (i, &user) in user.iter().enumerate() {
        let solver = right_sides.as_ref().map_or(user, |f| graph.sub(f[i], slopes[first + i]));
        rows.push(Both { solver, user });
    }
    (form, rows)
}

/// The value of `slope` at which `row` is zero, if `row` merely adds it to terms free of `z`.
fn solved_for(graph: &mut Graph, slope: Id, row: Id) -> Option<Id> {
    // Throughout, `rest = value`.
    let (mut rest, mut value) = (row, graph.number(-0.0));
    while rest != slope {
        let (op, operands) = (graph[rest].op, graph[rest].operands.clone());
        let has_slope = |id: Id| graph[id].facts.reads.slope;
        (rest, value) = match (op, &operands[..]) {
            (Op::Neg, &[a]) => (a, graph.neg(value)),
            (Op::Add, &[a, b]) if !has_slope(b) => (a, minus(graph, value, b)),
            (Op::Add, &[a, b]) if !has_slope(a) => (b, minus(graph, value, a)),
            (Op::Sub, &[a, b]) if !has_slope(b) => (a, graph.add(value, b)),
            (Op::Sub, &[a, b]) if !has_slope(a) => (b, minus(graph, a, value)),
            _ => return None,
        };
    }
    Some(value)
}

/// `a - b`, where the sign of a zero does not matter.
fn minus(graph: &mut Graph, a: Id, b: Id) -> Id {
    match (graph.is_zero(a), graph.is_zero(b)) {
        (_, true) => a,
        (true, _) => graph.neg(b),
        _ => graph.sub(a, b),
    }
}

fn total_derivatives(
    graph: &mut Graph,
    rows: &[Both],
    offsets: &[usize],
) -> Result<Vec<Vec<(usize, Id)>>, TooLarge> {
    let mut current: Vec<(usize, Id)> = rows.iter().map(|row| row.solver).enumerate().collect();
    let mut orders = Vec::new();
    for order in 1..=offsets.iter().copied().max().unwrap_or(0) {
        let (kept, roots): (Vec<usize>, Vec<Id>) =
            current.into_iter().filter(|&(i, _)| offsets[i] >= order).unzip();
        current = kept.into_iter().zip(derivative::along_solution(graph, &roots)?).collect();
        orders.push(current.clone());
    }
    Ok(orders)
}
