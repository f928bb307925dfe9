//! Checks on the coefficients that a user gives a one-step method.

use crate::equation::Structure;
use crate::error::{Error, Exact};
use crate::methods::scheme::weighted;

/// How far rounding may move a sum of coefficients, relative to its terms.
const ROUNDING: f64 = 1e-13;

/// A square matrix of coefficients, once it is checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix(pub Vec<Vec<f64>>);

impl Matrix {
    pub fn new(rows: &[impl AsRef<[f64]>]) -> Self {
        Self(rows.iter().map(|row| row.as_ref().to_vec()).collect())
    }

    /// Whether all is zero from the diagonal on (`offset` 0), or above it (`offset` 1).
    pub fn is_lower(&self, offset: usize) -> bool {
        self.0.iter().enumerate().all(|(i, row)| row[i + offset..].iter().all(|&x| x == 0.0))
    }

    /// Checks the matrix `name`, and gives its row sums: the share of the step at each stage.
    pub fn nodes(
        &self,
        method: &str,
        name: &str,
        stages: usize,
        structure: &Structure,
    ) -> Result<Vec<f64>, Error> {
        if self.0.len() != stages || self.0.iter().any(|row| row.len() != stages) {
            return Err(Error::invalid(
                format!("{method}'s `{name}` is not {stages} by {stages}"),
                "give a row and a column for each weight, zeros included",
            ));
        }
        let node = |(stage, row): (usize, &Vec<f64>)| {
            check_finite(method, name, row)?;
            let (sum, rounding) = sum_and_rounding(row);
            if (sum - 1.0).abs() <= rounding {
                Ok(1.0)
            } else if (-rounding..1.0).contains(&sum) || structure.autonomous {
                Ok(sum.clamp(0.0, 1.0))
            } else {
                Err(Error::unsuitable(
                    format!(
                        "row {} of {method}'s `{name}` sums to {}, which is a time outside the step",
                        stage + 1,
                        Exact(sum)
                    ),
                    "use rows that sum to between 0 and 1, or an equation that is free of the time",
                ))
            }
        };
        self.0.iter().enumerate().map(node).collect()
    }
}

fn sum_and_rounding(values: &[f64]) -> (f64, f64) {
    (values.iter().sum(), values.iter().map(|x| ROUNDING * x.abs()).sum())
}

pub fn check_finite(method: &str, name: &str, values: &[f64]) -> Result<(), Error> {
    let Some(value) = values.iter().find(|value| !value.is_finite()) else { return Ok(()) };
    Err(Error::invalid(format!("{method}'s `{name}` holds {value}"), "give finite coefficients"))
}

/// A method is consistent if its weights sum to 1.
pub fn check_weights(method: &str, weights: &[f64]) -> Result<(), Error> {
    check_finite(method, "weights", weights)?;
    let (sum, rounding) = sum_and_rounding(weights);
    if (sum - 1.0).abs() <= rounding.min(1e-8) {
        return Ok(());
    }
    Err(Error::invalid(
        format!("{method} is not consistent, because its `weights` sum to {}", Exact(sum + 0.0)),
        "make them sum to 1, to all digits",
    ))
}

/// Writes `y + h sum_s weights[s] k[s]`.
#[inline]
pub fn advance<V>(y: &[f64], h: f64, weights: &[f64], k: &[V], out: &mut [f64])
where
    V: std::ops::Deref<Target = [f64]>,
{
    for (j, out) in out.iter_mut().enumerate() {
        *out = y[j] + h * weighted(weights, k, j);
    }
}
