//! Refuses a step that is too small.

use super::NAME;
use super::formula::Formula;
use crate::equation::Structure;
use crate::error::{Error, Exact, Rounded};
use crate::methods::classical::second_order::{safe_side, squared_frequencies};
use crate::system::{Probe, SingularStart};

/// The norm of this many squarings bounds the spectral radius to about a millionth.
const SQUARINGS: usize = 24;

/// A test that passes nearly every safe step without finding eigenvalues.
pub struct QuickTest {
    /// `-∂g/∂w = F_y⁻¹ F_w`, column by column. Its eigenvalues are the `1 / λ²`.
    pub matrix: Vec<f64>,
    square: Vec<f64>,
    m: usize,
}

impl QuickTest {
    pub fn new(m: usize) -> Self {
        Self { matrix: vec![0.0; m * m], square: vec![0.0; m * m], m }
    }

    /// Whether the norm of some power shows the spectral radius to be below `limit`. It spoils the
    /// matrix.
    pub fn is_below(&mut self, limit: f64) -> bool {
        let Self { matrix, square, m } = self;
        matrix.iter_mut().for_each(|entry| *entry /= limit);
        for _ in 0..SQUARINGS {
            let sum = |column: &[f64]| column.iter().map(|entry| entry.abs()).sum::<f64>();
            if matrix.chunks_exact(*m).all(|column| sum(column) < 1.0) {
                return true;
            }
            square.fill(0.0);
            for (out, column) in square.chunks_exact_mut(*m).zip(matrix.chunks_exact(*m)) {
                for (factor, other) in column.iter().zip(matrix.chunks_exact(*m)) {
                    out.iter_mut().zip(other).for_each(|(out, other)| *out += factor * other);
                }
            }
            std::mem::swap(matrix, square);
        }
        false
    }
}

/// Tests the roots for each mode of the equation at this point.
#[cold]
pub fn require_stable(
    probe: &mut Probe<'_>,
    formula: &Formula,
    h: f64,
    (t, y, z): (f64, &[f64], &[f64]),
) -> Result<(), Error> {
    let modes = squared_frequencies(probe, t, y, z)?;
    let fastest = modes.iter().fold(0.0, |fastest, mode| mode.norm().max(fastest));
    if modes.is_empty() || modes.iter().any(|mode| mode.norm() <= 8.0 * f64::EPSILON * fastest) {
        return Err(no_restoring_force());
    } else if modes.iter().all(|mode| formula.is_stable(mode * h * h)) {
        return Ok(());
    }
    let edges = modes.iter().map(|&mode| (formula.edge(mode), mode.norm().sqrt()));
    let (edge, frequency) = edges.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let (h, frequency) = (Exact(h), Rounded(frequency));
    Err(Error::unsuitable(
        format!(
            "{NAME} would blow up, as a `fixed_step` of {h} is too small for a mode of angular frequency {frequency}"
        ),
        format!(
            "the smallest safe step here is {}, or use `solve()`",
            safe_side(edge.sqrt(), f64::ceil)
        ),
    ))
}

pub fn no_singular_start(structure: &Structure, start: &SingularStart) -> Error {
    let equation = structure.equations.name(start.equation);
    Error::unsuitable(
        format!("{NAME} has no slow solution to start on where {equation} is singular"),
        "use `StormerCowell` or `solve()`",
    )
}

pub fn no_restoring_force() -> Error {
    Error::unsuitable(
        format!(
            "{NAME} solves the equations for the unknowns themselves, but they do not determine them all, so no step is safe"
        ),
        "use `StormerCowell` or `solve()`",
    )
}
