//! The unknowns of the variational equations, `F_y S + F_z S' + F_p = 0`, in the course of a solve.

use super::first_not_finite;
use crate::equation::{Arguments, Parameters, Parametric, Structure};
use crate::error::Error;
use crate::memory;
use crate::numeric::lanes::Octet;

/// Following an entry takes some 30 numbers.
const BYTES_PER_ENTRY: usize = 256;

/// The entries at one time, column by column.
#[derive(Clone)]
pub struct Entries {
    pub t: f64,
    pub values: Vec<f64>,
    pub slopes: Vec<f64>,
    /// Of the polynomial of the step that ends here, less its final value.
    pub differences: Vec<Octet>,
}

pub struct Columns {
    pub rows: usize,
    /// The positions of the parameters of the first columns. Any others are for the initial state.
    pub chosen: Vec<usize>,
    /// For each column, the size of what it is the derivative by; 1 if that is zero.
    pub sizes: Vec<f64>,
    pub now: Entries,
    /// The end of the last attempt.
    pub next: Entries,
    /// The size and the nodes of that attempt, until it has been moved along.
    pub attempt: Option<(f64, &'static [f64])>,
    parameters: Parameters,
}

impl Columns {
    pub fn new(
        parameters: Parameters,
        chosen: Vec<usize>,
        dy_dy0: bool,
        rows: usize,
        t: f64,
    ) -> Result<Self, Error> {
        let count = chosen.len() + if dy_dy0 { rows } else { 0 };
        memory::SENSITIVITIES.afford(count, rows * BYTES_PER_ENTRY)?;
        let zeros = vec![0.0; count * rows];
        let differences = vec![Octet::ZERO; zeros.len()];
        let mut now = Entries { t, values: zeros.clone(), slopes: zeros, differences };
        now.values[chosen.len() * rows..].iter_mut().step_by(rows + 1).for_each(|one| *one = 1.0);
        Ok(Self {
            rows,
            sizes: Vec::with_capacity(count),
            chosen,
            next: now.clone(),
            now,
            attempt: None,
            parameters,
        })
    }

    pub fn count(&self) -> usize {
        self.now.values.len() / self.rows
    }

    /// Takes the sizes from the parameters and the consistent initial state `y`.
    pub fn begin(&mut self, y: &[f64]) {
        let of_parameters = self.chosen.iter().map(|&k| self.parameters.values[k]);
        let size = |value: f64| if value.is_normal() { value.abs() } else { 1.0 };
        let count = self.count();
        self.sizes.extend(of_parameters.chain(y.iter().copied()).take(count).map(size));
    }

    /// Writes the columns of `F_p`. As `F` itself does, it frees the switches where a held branch
    /// has left its domain.
    #[inline]
    pub fn f_p(
        &self,
        equation: &dyn Parametric,
        at: Arguments<'_>,
        free_modes: &[f64],
        work: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        if self.chosen.is_empty() {
            return;
        }
        equation.f_p(at, &self.chosen, work, out);
        if !free_modes.is_empty() && first_not_finite(out).is_some() {
            equation.f_p(Arguments { modes: free_modes, ..at }, &self.chosen, work, out);
        }
    }

    /// What a column is the derivative by, in words.
    pub fn name(&self, structure: &Structure, column: usize) -> String {
        match column.checked_sub(self.chosen.len()) {
            None => format!("`{}`", self.parameters.name(self.chosen[column])),
            Some(j) => format!("the initial value of `{}`", structure.variables.name(j)),
        }
    }

    #[cold]
    pub fn not_finite(&self, structure: &Structure, column: usize) -> Error {
        Error::no_sensitivities(
            format!("the derivative by {} is not finite", self.name(structure, column)),
            "keep roots and powers away from zero, or leave it out with `with_dy_dp_of`",
        )
    }
}
