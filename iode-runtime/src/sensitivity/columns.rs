//! The sensitivities in the course of a solve.

use super::{Wanted, refusal};
use crate::equation::{Arguments, Parameters, Parametric, Structure};
use crate::error::{Error, ErrorKind};
use crate::numeric::lanes::Octet;
use crate::output::{Interpolant, Labels, Recorder, Sensitivities, Stats};
use crate::settings::Settings;
use crate::system::first_not_finite;

/// The most entries that may be followed. Each takes some 30 numbers, so this is about 1 GiB.
const MAX_ENTRIES: usize = 1 << 22;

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
    wanted: (bool, bool),
    interpolant: Interpolant,
    recorder: Recorder<Vec<f64>>,
}

impl Columns {
    pub fn new(
        equation: &dyn Parametric,
        rows: usize,
        wanted: &Wanted,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let parameters = equation.parameters();
        let chosen = wanted.choose(equation, &parameters)?;
        let count = chosen.len() + if wanted.dy_dy0 { rows } else { 0 };
        if count.saturating_mul(rows) > MAX_ENTRIES {
            return Err(Error::new(
                ErrorKind::TooMuchOutput,
                format!("too much output: {rows} × {count} sensitivities would take over 1 GiB"),
                "ask only for the parameters that you need, with `with_dy_dp_of`",
            ));
        }
        let (t, zeros) = (settings.start, vec![0.0; count * rows]);
        let differences = vec![Octet::ZERO; zeros.len()];
        let mut now = Entries { t, values: zeros.clone(), slopes: zeros, differences };
        now.values[chosen.len() * rows..].iter_mut().step_by(rows + 1).for_each(|one| *one = 1.0);
        Ok(Self {
            rows,
            sizes: Vec::with_capacity(count),
            chosen,
            next: now.clone(),
            interpolant: Interpolant::with_room(now.values.len()),
            now,
            attempt: None,
            parameters,
            wanted: (wanted.dy_dp, wanted.dy_dy0),
            recorder: Recorder::new(settings.saving.clone(), settings.direction(), t),
        })
    }

    pub fn count(&self) -> usize {
        self.now.values.len() / self.rows
    }

    /// Starts the record, once the columns are consistent with the initial state `y`.
    pub fn begin(&mut self, y: &[f64]) {
        let of_parameters = self.chosen.iter().map(|&k| self.parameters.values[k]);
        let size = |value: f64| if value.is_normal() { value.abs() } else { 1.0 };
        let count = self.count();
        self.sizes.extend(of_parameters.chain(y.iter().copied()).take(count).map(size));
        self.recorder.begin(&self.now.values, &[]);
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
        refusal(
            format!("the derivative by {} is not finite", self.name(structure, column)),
            "keep roots and powers away from zero, or leave it out with `with_dy_dp_of`",
        )
    }

    /// Moves on to `t`, and records the way there.
    pub fn reach(&mut self, t: f64) -> Result<(), Error> {
        let Self { now, next, interpolant, recorder, .. } = self;
        let attempt = self.attempt.take();
        if t == now.t {
            return Ok(());
        }
        if attempt.is_none() {
            next.values.copy_from_slice(&now.values);
        }
        let (h, nodes) = attempt.unwrap_or((t - now.t, &[]));
        let is_cut = attempt.is_some() && t - now.t != h;
        let is_wanted = recorder.wants(t) && !now.values.is_empty();
        if is_wanted || is_cut {
            let len = now.values.len();
            let (constant, rest) = interpolant.begin(now.t, h, nodes, len).split_at_mut(len);
            constant.copy_from_slice(&next.values);
            for (order, coefficient) in rest.chunks_exact_mut(len.max(1)).enumerate() {
                coefficient.iter_mut().zip(&next.differences).for_each(|(c, d)| *c = d[order]);
            }
            if is_cut && len > 0 {
                interpolant.view().value(t, &mut next.values);
            }
            recorder.step((now.t, &now.values), (t, &next.values), interpolant.view());
        }
        next.t = t;
        std::mem::swap(now, next);
        if is_wanted { recorder.check_size() } else { Ok(()) }
    }

    pub fn finish(&mut self, t: f64, stopped: bool) -> Box<Sensitivities> {
        // Only a failure can have left the columns behind, and that failure is the one to report.
        _ = self.reach(t);
        Box::new(Sensitivities {
            columns: self.recorder.finish(
                t,
                &self.now.values,
                stopped,
                Stats::default(),
                Labels::Unnamed,
            ),
            rows: self.rows,
            parameters: self.wanted.0.then_some(self.chosen.len()),
            dy_dy0: self.wanted.1,
        })
    }
}
