//! The iterations that solve no linear system, and why they may diverge.

use super::Iteration;
use crate::equation::{Form, Structure};
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::dominant_mode;
use crate::methods::scheme::Failure;

/// How one unknown's `f = z + scale F` is read from the equations.
#[derive(Clone, Copy)]
pub struct Row {
    pub equation: usize,
    scale: f64,
    /// The diagonal entries of `f_y` and of `1 - f_z`.
    f_y: f64,
    one_less_f_z: f64,
}

impl Default for Row {
    fn default() -> Self {
        Self { equation: 0, scale: 1.0, f_y: 0.0, one_less_f_z: 1.0 }
    }
}

/// `F_y` and `F_z` at one point.
pub struct Linearised<'a> {
    pub structure: &'a Structure,
    pub f_y: &'a [f64],
    pub f_z: &'a [f64],
}

impl Linearised<'_> {
    pub fn read_rows(&self, rows: &mut [Row]) {
        let Self { structure, f_y, f_z } = self;
        let residual = structure.form == Form::Residual;
        if residual {
            self.pair_equations(rows);
        }
        let entry = |pattern: &[(usize, usize)], values: &[f64], place| {
            pattern.binary_search(&place).map_or(0.0, |k| values[k])
        };
        for (j, row) in rows.iter_mut().enumerate() {
            let in_z = entry(&structure.f_z_pattern, f_z, (row.equation, j));
            if residual {
                let divide = structure.linear_in_z && in_z != 0.0;
                row.scale = if divide { -1.0 / in_z } else { -in_z.signum() };
            }
            row.f_y = row.scale * entry(&structure.f_y_pattern, f_y, (row.equation, j));
            row.one_less_f_z = -row.scale * in_z;
        }
    }

    /// Exchanges the equations of two slopes wherever that strengthens the diagonal of `F_z`, so
    /// that the order in which they were written does not matter.
    fn pair_equations(&self, rows: &mut [Row]) {
        let pattern = &self.structure.f_z_pattern;
        let strength = |equation: usize, j: usize| {
            pattern.binary_search(&(equation, j)).map_or(1e-100, |k| self.f_z[k].abs().max(1e-100))
        };
        for _ in 0..rows.len() {
            let mut exchanged = false;
            for j in 0..rows.len() {
                let first = pattern.partition_point(|entry| entry.0 < rows[j].equation);
                for &(own, k) in &pattern[first..] {
                    if own != rows[j].equation {
                        break;
                    }
                    let other = rows[k].equation;
                    if strength(own, k) * strength(other, j) > strength(own, j) * strength(other, k)
                    {
                        (rows[j].equation, rows[k].equation, exchanged) = (other, own, true);
                    }
                }
            }
            if !exchanged {
                return;
            }
        }
    }

    fn apply(&self, y: &[f64], z: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let Self { structure, f_y, f_z } = self;
        for (pattern, values, x) in
            [(&structure.f_y_pattern, f_y, y), (&structure.f_z_pattern, f_z, z)]
        {
            pattern.iter().zip(*values).for_each(|(&(i, j), value)| out[i] += value * x[j]);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub iteration: Iteration,
    pub a: f64,
    pub rows: &'a [Row],
}

impl Sweep<'_> {
    /// Moves `(y, z)` on, given the value of `F` there.
    #[inline]
    pub fn apply(
        &self,
        known: impl Fn(usize) -> f64,
        values: &[f64],
        y: &mut [f64],
        z: &mut [f64],
    ) {
        let a = self.a;
        for (j, row) in self.rows.iter().enumerate() {
            let change = row.scale * values[row.equation];
            let f = z[j] + change;
            (y[j], z[j]) = match self.iteration {
                Iteration::Diagonal => (
                    y[j] + (known(j) + a * f - y[j]) / (1.0 - a * row.f_y),
                    z[j] + change / row.one_less_f_z,
                ),
                Iteration::Simple => (known(j) + a * z[j], f),
                _ => (known(j) + a * f, f),
            };
        }
    }

    /// The factor by which a sweep multiplies a small error in the long run, by the power method,
    /// and the unknown in which that error is largest.
    fn rate(&self, at: &Linearised<'_>, [y, z, values]: &mut [&mut [f64]; 3]) -> (f64, usize) {
        dominant_mode(z, y, |z, y| {
            at.apply(y, z, values);
            self.apply(|_| 0.0, values, y, z);
        })
    }

    /// Why the sweeps diverge near this point, if they do.
    pub fn divergence(
        &self,
        at: &Linearised<'_>,
        mut work: [&mut [f64]; 3],
        fixed: bool,
        guess_was_good: bool,
    ) -> Option<Failure> {
        let (rate, unknown) = self.rate(at, &mut work);
        if rate < 1.0 {
            return None;
        }
        let (rate_at_rest, unknown_at_rest) = Self { a: 0.0, ..*self }.rate(at, &mut work);
        let step_is_to_blame = rate_at_rest < 1.0;
        if !fixed && (step_is_to_blame || !guess_was_good) {
            return Some(Failure::NoConvergence { shrink: 0.5 });
        }
        let (rate, unknown) =
            if step_is_to_blame { (rate, unknown) } else { (rate_at_rest, unknown_at_rest) };
        let (rate, equation) =
            (Rounded(rate), at.structure.equations.name(self.rows[unknown].equation));
        let reason = if step_is_to_blame {
            format!(
                "the step is too long for {equation}, where each sweep multiplies the error by {rate}"
            )
        } else if self.iteration == Iteration::Diagonal {
            format!("the other slopes outweigh its own in {equation}, by a factor of {rate}")
        } else {
            format!("|f_z| ≥ 1 in {equation}, where it is {rate}")
        };
        let detail = format!("diverges because {reason}");
        Some(failure(self.iteration, &detail, step_is_to_blame))
    }
}

impl Iteration {
    /// For sweeps that contract near the solution, and yet have not reached it.
    #[cold]
    pub(crate) fn too_slow(self, fixed: bool, shrink: f64) -> Failure {
        let detail = "converges too slowly or not at all from the predicted value";
        if fixed { failure(self, detail, true) } else { Failure::NoConvergence { shrink } }
    }
}

fn failure(iteration: Iteration, detail: &str, blame_fixed_step: bool) -> Failure {
    let cause = format!("no convergence: `Iteration::{iteration:?}` {detail}");
    let other = if blame_fixed_step { ", or a smaller `fixed_step`" } else { "" };
    let remedy = format!("use `Iteration::Newton`{other}");
    Failure::Explained { error: Error::new(ErrorKind::NoConvergence, cause, remedy), shrink: 0.0 }
}
