//! Records a body, and evaluates the solver's `F` from it.

use super::check::Fault;
use super::plan::{MAX_PRODUCTS, Pattern, Plan};
use super::tape::{Partial, Tape};
use super::{Body, Frame, LAYERS};
use crate::equation::{Arguments, Form, Names, Structure};
use crate::error::{Error, ErrorKind};
use crate::memory;
use iode_structure::{Offsets, Signature, Singular};
use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// The bytes that a solve takes for an unknown under Radau, for a switch, and for an element of an array.
const BYTES: [usize; 3] = [1024, 256, 8 * LAYERS];
/// The unknowns of a model up to this size are not worth asking about.
const SURELY_FIT: usize = 1 << 20;

/// What a recording is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The solver's `F`, with its whole structure.
    Solving,
    /// The user's `f` in place of `F`, without any Jacobian or analysis.
    Values,
    /// The same with its Jacobians.
    Partials,
    /// The same for boundary conditions, which may have fewer rows than there are unknowns.
    Conditions,
}

pub struct Recording {
    pub structure: Arc<Structure>,
    /// The first of the user's rows.
    pub first: usize,
    /// How many there are.
    pub rows: usize,
    /// Whether `z` is to be subtracted from what the body gives.
    subtracts_slope: bool,
    /// The rows that are written as `z - f`, with their entries of `F_y` and the border, in runs.
    negated: Vec<[Range<usize>; 3]>,
    first_modes: Vec<usize>,
    plan: Option<Plan>,
    /// Stands for a state or a slope that does not move.
    pub zeros: Vec<f64>,
    arrays: RefCell<Vec<Vec<f64>>>,
    rest: RefCell<Vec<f64>>,
}

impl Recording {
    pub fn new(
        body: &dyn Body,
        outline: &Structure,
        n: usize,
        purpose: Purpose,
    ) -> Result<Self, Error> {
        if n == 0 {
            return Err(Error::invalid("the state is empty", "give it at least one component"));
        }
        if n > SURELY_FIT && purpose == Purpose::Solving {
            memory::EQUATION.afford(n, BYTES[0])?;
        }
        let first = if outline.second_order { n / 2 } else { 0 };
        let solving = purpose == Purpose::Solving;
        let subtracts_slope = solving && outline.form != Form::Residual;
        let mut arrays = vec![Vec::new(); LAYERS * body.arrays()];
        let (tape, rows) = record(body, (n, first), purpose, subtracts_slope, &mut arrays)?;

        let sized = |names| match names {
            Names::Numbered(_, name) => Names::Numbered(n, name),
            listed => listed,
        };
        let (variables, equations) = (sized(outline.variables), sized(outline.equations));
        let (mut switches, mut first_modes) = (Vec::new(), Vec::new());
        for (&switch, &executions) in outline.switches.iter().zip(&tape.executions) {
            first_modes.push(switches.len());
            switches.resize(switches.len() + executions, switch);
        }
        let mut structure =
            Structure { variables, equations, switches: switches.into(), ..outline.clone() };

        let (mut plan, mut negated) = (None, Vec::new());
        if purpose != Purpose::Values {
            let facts = tape.facts();
            structure.linear_in_z = facts.linear_in_z;
            let adds_own_slope = facts.adds_own_slope.filter(|_| solving && structure.linear_in_z);
            let (made, [f_y, f_z, border]) =
                Plan::new(&tape, adds_own_slope.is_some(), &|row| too_dense(&equations.name(row)))?;
            if let Some(adds_own_slope) = adds_own_slope {
                (structure.form, negated) = (Form::Explicit, runs(&adds_own_slope, &f_y, &border));
            }
            structure.constant_f_z = facts.constant_f_z;
            (structure.approximate_f_y, structure.border_pattern) =
                (made.approximate, border.into());
            structure.constant_jacobians =
                facts.constant_jacobians && !structure.has_inexact_factors();
            (structure.f_y_pattern, structure.f_z_pattern) = (f_y.into(), f_z.into());
            plan = Some(made);
        }
        drop(tape);
        if solving {
            analyse(&mut structure, first)?;
        }
        Ok(Self {
            structure: Arc::new(structure),
            first,
            rows,
            subtracts_slope,
            negated,
            first_modes,
            zeros: vec![0.0; n],
            arrays: RefCell::new(arrays),
            rest: RefCell::new(vec![0.0; plan.as_ref().map_or(0, |plan| plan.rest)]),
            plan,
        })
    }

    /// Records again after a change of parameters. The solver's matrices are laid out for the
    /// structure, so that has to stay.
    pub fn renew(&mut self, body: &dyn Body, outline: &Structure) -> Result<(), Error> {
        let fresh = Self::new(body, outline, self.zeros.len(), Purpose::Solving)?;
        let (old, new) = (&*self.structure, &*fresh.structure);
        let flags = |it: &Structure| {
            (it.form, it.linear_in_z, it.constant_f_z, it.constant_jacobians, it.approximate_f_y)
        };
        if (&old.f_y_pattern, &old.f_z_pattern, &old.border_pattern, &old.switches, flags(old))
            != (&new.f_y_pattern, &new.f_z_pattern, &new.border_pattern, &new.switches, flags(new))
        {
            return Err(Error::invalid(
                "the new parameters change which unknowns the equations read, or how",
                "set them back, or start a new stepper from `time()` and `state()`",
            ));
        }
        *self = Self { structure: self.structure.clone(), ..fresh };
        Ok(())
    }

    /// Runs a pass of the body. `rates` are the derivatives of `y` and `z` along a direction.
    pub fn run(&self, at: Arguments<'_>, rates: &[[&[f64]; 2]], pass: impl FnOnce(Frame<'_>)) {
        let (first, size) = (self.first, self.zeros.len() - self.first);
        let inputs = std::array::from_fn(|layer| {
            let given = if layer == 0 { Some(&[at.y, at.z]) } else { rates.get(layer - 1) };
            let [y, z] = given.copied().filter(|it| !it[0].is_empty()).unwrap_or([&self.zeros; 2]);
            if first == 0 { [y, z, &[]] } else { [&y[..first], &y[first..], &z[first..]] }
        });
        let (first_modes, arrays) = (&self.first_modes, &mut self.arrays.borrow_mut());
        pass(Frame {
            t: at.t,
            size,
            inputs,
            depth: rates.len(),
            modes: at.modes,
            first_modes,
            arrays,
        });
    }

    /// Makes one layer of `F` from that of the body's result and of `y` and `z`.
    pub fn assemble(&self, layer: usize, [y, z]: [&[f64]; 2], out: &mut [f64]) {
        let (result, first) = (&self.arrays.borrow()[layer], self.first);
        let subtract = |out: &mut [f64], a: &[f64], b: &[f64]| {
            out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (a, b))| *out = a - b);
        };
        subtract(&mut out[..first], &y[first..], z);
        if self.subtracts_slope {
            subtract(&mut out[first..], result, &z[first..]);
        } else {
            out[first..][..result.len()].copy_from_slice(result);
            self.negated.iter().for_each(|[rows, ..]| negate(&mut out[rows.clone()]));
        }
    }

    pub fn residual(&self, body: &dyn Body, at: Arguments<'_>, out: &mut [f64]) {
        self.run(at, &[], |frame| body.values(frame));
        self.assemble(0, [at.y, at.z], out);
    }

    /// An empty `f_z` is not wanted.
    pub fn jacobians(&self, body: &dyn Body, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        let Some(plan) = &self.plan else { return };
        let (f_y, rest) = (&mut f_y[..self.structure.f_y_len()], &mut self.rest.borrow_mut());
        let in_f_z = self.structure.f_z_pattern.len();
        let unwanted = if f_z.is_empty() { in_f_z } else { 0 };
        plan.run(f_y, rest, unwanted, |stream| {
            self.run(at, &[], |frame| body.partials(frame, stream));
        });
        f_z[..in_f_z - unwanted].copy_from_slice(&rest[unwanted..in_f_z]);
        for [rows, entries, border] in &self.negated {
            negate(&mut f_y[entries.clone()]);
            negate(&mut f_y[border.clone()]);
            negate(f_z.get_mut(rows.clone()).unwrap_or_default());
        }
    }

    pub fn time_partial(&self, body: &dyn Body, at: Arguments<'_>, out: &mut [f64]) {
        self.derivative(body, at, &[[&self.zeros; 2]], out);
    }

    /// The derivative of `F` of as high an order as there are `rates`.
    pub fn derivative(
        &self,
        body: &dyn Body,
        at: Arguments<'_>,
        rates: &[[&[f64]; 2]],
        out: &mut [f64],
    ) {
        self.run(at, rates, |frame| body.rates(frame));
        self.assemble(rates.len(), rates[rates.len() - 1], out);
    }

    pub fn total_derivative(
        &self,
        body: &dyn Body,
        order: usize,
        t: f64,
        jet: &[&[f64]],
        modes: &[f64],
        out: &mut [f64],
    ) {
        let rates: Vec<_> = (1..=order).map(|k| [jet[k], jet[k + 1]]).collect();
        let mut all = self.zeros.clone();
        self.derivative(body, Arguments { t, y: jet[0], z: jet[1], modes }, &rates, &mut all);
        for ((out, value), &offset) in
            out.iter_mut().zip(all).zip(&*self.structure.equation_offsets)
        {
            *out = if offset >= order { value } else { *out };
        }
    }
}

/// The tape of the body, with the rows of `F` as its last vertices, and how many the user has written.
fn record(
    body: &dyn Body,
    (n, first): (usize, usize),
    purpose: Purpose,
    subtracts_slope: bool,
    arrays: &mut [Vec<f64>],
) -> Result<(Tape, usize), Error> {
    let arguments = if first == 0 { [0, n, 0] } else { [0, first, n + first] };
    let (mut tape, size) = (Tape::new(n, arguments, body.arrays()), n - first);
    let frame = Frame {
        t: f64::NAN,
        size,
        inputs: Default::default(),
        depth: 0,
        modes: &[],
        first_modes: &[],
        arrays,
    };
    // Outside code, which the macro passes through unread, has no checks of ours.
    match catch_unwind(AssertUnwindSafe(|| body.record(frame, &mut tape))) {
        Ok(checked) => checked.map_err(|Fault(error)| error)?,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            let detail = format!("code that the equation calls has panicked ({text})");
            return Err(Error::invalid(
                detail,
                "check the length of the state against the parameters",
            ));
        }
    }
    memory::EQUATION.afford(tape.executions.iter().sum(), BYTES[1])?;
    memory::EQUATION.afford(tape.elements(), BYTES[2])?;
    let mut result = tape.take_result();
    let rows = result.len();
    if purpose == Purpose::Conditions {
        result.resize(size, Tape::NOTHING);
    } else if rows != size {
        let detail = format!(
            "the state has the length {size}, but the equation's result has {}",
            result.len()
        );
        return Err(Error::invalid(detail, "give one equation for each component"));
    }
    for (i, source) in (first..2 * first).map(|j| j as u32).chain(result).enumerate() {
        tape.edge(source, Partial::Carried);
        if i < first || subtracts_slope {
            tape.edge((n + i) as u32, Partial::Subtracted);
        }
        tape.close_vertex();
    }
    Ok((tape, rows))
}

/// The runs of rows that are marked, each with its values of `F_y` and of the border.
fn runs(marked: &[bool], f_y: &Pattern, border: &Pattern) -> Vec<[Range<usize>; 3]> {
    let in_f_y = |row| f_y.partition_point(|entry| entry.0 < row);
    let in_border = |row| f_y.len() + border.partition_point(|entry| entry.0 < row);
    let (mut runs, mut start) = (Vec::new(), 0);
    for run in marked.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        runs.extend(
            run[0].then(|| {
                [start..end, in_f_y(start)..in_f_y(end), in_border(start)..in_border(end)]
            }),
        );
        start = end;
    }
    runs
}

fn negate(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = -*value);
}

fn analyse(structure: &mut Structure, first: usize) -> Result<(), Error> {
    let Structure { variables, equations, .. } = *structure;
    let n = variables.len();
    let offsets = if structure.form == Form::Explicit {
        let (equations, variables, indices) = (vec![0; n], vec![1; n], vec![1; n]);
        Offsets { equations, variables, indices, degrees_of_freedom: n, beyond_index_three: None }
    } else {
        let signature = Signature::new(n, &structure.f_y_pattern, &structure.f_z_pattern);
        iode_structure::analyse(&signature, first).map_err(|singular| {
            let (cause, remedy) =
                singular.describe(first, &|j| variables.name(j), &|i| equations.name(i));
            let is_deep = matches!(singular, Singular::TooDeep(_));
            Error::new(
                if is_deep { ErrorKind::IndexTooHigh } else { ErrorKind::InvalidInput },
                cause,
                remedy,
            )
        })?
    };
    let deep = offsets
        .equations
        .iter()
        .position(|&offset| offset > 2 + usize::from(structure.second_order));
    if let Some(i) = deep.filter(|_| offsets.beyond_index_three.is_none()) {
        let cause =
            format!("index too high: {} must be differentiated more than twice", equations.name(i));
        return Err(Error::new(ErrorKind::IndexTooHigh, cause, "replace it with its derivative"));
    }
    structure.equation_offsets = offsets.equations.into();
    structure.variable_offsets = offsets.variables.into();
    structure.variable_indices = offsets.indices.into();
    structure.beyond_index_three = offsets.beyond_index_three;
    Ok(())
}

fn too_dense(equation: &str) -> Error {
    Error::invalid(
        format!(
            "the Jacobian is dense, with more than {MAX_PRODUCTS} terms, as {equation} and many others read a sum over many unknowns"
        ),
        "make each such sum an unknown of its own, with an equation that defines it",
    )
}
