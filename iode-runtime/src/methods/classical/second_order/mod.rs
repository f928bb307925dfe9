//! Multistep methods for second-order equations that do not contain `dy`.
//!
//! The driver's state is `(y, dy)` and its slope `(dy, w)`, with `w` for `y''`. These methods work
//! on `y` and `w` alone, and derive `dy` for the output.

mod dense;
mod history;
mod inverse;
mod stormer_cowell;

pub use inverse::InverseMultistep;
pub use stormer_cowell::StormerCowell;

use crate::equation::Structure;
use crate::error::{Error, Rounded};
use crate::linear::eigenvalues;
use crate::system::Probe;
use nalgebra::{Complex, DMatrix};

/// Refuses all but second-order equations without `dy`.
fn require_no_rate(method: &str, structure: &Structure) -> Result<(), Error> {
    if !structure.second_order {
        return Err(Error::unsuitable(
            format!("{method} is for second-order equations, and this one is of first order"),
            "write it with `#[implicit_ode(order = 2)]`, or use `solve()`",
        ));
    }
    let m = structure.variables.len() / 2;
    let Some(&(i, j)) = structure.f_y_pattern.iter().find(|&&(i, j)| i >= m && j >= m) else {
        return Ok(());
    };
    let (equation, name) = (structure.equations.name(i), structure.variables.name(j));
    Err(Error::unsuitable(
        format!(
            "{method} needs equations free of first derivatives, but {equation} contains `{name}`"
        ),
        "use `solve()` or a method for first-order equations",
    ))
}

/// The `λ²` of each mode `y'' = -λ² y` at a point: the eigenvalues of `F_w⁻¹ F_y`.
fn squared_frequencies(
    probe: &mut Probe<'_>,
    t: f64,
    y: &[f64],
    z: &[f64],
) -> Result<Vec<Complex<f64>>, Error> {
    let (structure, m) = (probe.structure, y.len() / 2);
    crate::memory::DENSE.afford(m, 6 * 8 * m)?;
    let mut jacobians = probe.jacobians(t, y, z);
    jacobians.make_finite(structure);
    let (mut f_y, mut f_w) = (DMatrix::zeros(m, m), DMatrix::zeros(m, m));
    for (i, j, value) in jacobians.y_entries(structure).filter(|entry| entry.0 >= m) {
        f_y[(i - m, j)] = value;
    }
    for (i, j, value) in jacobians.z_entries(structure).filter(|entry| entry.0 >= m) {
        f_w[(i - m, j - m)] = value;
    }
    Ok(f_w.lu().solve(&f_y).and_then(|matrix| eigenvalues(&matrix)).unwrap_or_default())
}

/// A limit on the step to four digits, rounded to its safe side by `f64::ceil` or `f64::floor`.
fn safe_side(step: f64, round: fn(f64) -> f64) -> Rounded {
    let unit = 10f64.powf(step.log10().floor() - 3.0);
    Rounded(unit * round(step / unit + 1e-6 * (2.0 * round(0.5) - 1.0)))
}
