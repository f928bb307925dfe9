//! The sensitivities in a solution.

use super::Solution;
use crate::equation::State;
use crate::error::{Error, ErrorKind};
use nalgebra::DMatrix;

#[derive(Clone, Debug)]
pub struct Sensitivities {
    /// The columns, one after the other, as if they were a state.
    pub columns: Solution<Vec<f64>>,
    pub rows: usize,
    /// The positions of the parameters, whose columns come first.
    pub chosen: Vec<usize>,
    pub dy_dp: bool,
    pub dy_dy0: bool,
}

impl<S: State> Solution<S> {
    /// The derivative of the state at the fixed time `t` by the parameters: a row for each
    /// component (`y`, then `dy` for a second-order equation), and a column for each real parameter,
    /// flattened in order of declaration or as chosen with
    /// [`with_dy_dp_of`](crate::Ivp::with_dy_dp_of). At a jump it is the value after it.
    ///
    /// # Errors
    /// If it was not asked for when solving, or wherever [`at`](Self::at) fails.
    pub fn dy_dp(&self, t: f64) -> Result<DMatrix<f64>, Error> {
        dy_dp(self.sensitivities.as_deref(), t)
    }

    /// The derivative of the state at the fixed time `t` by the initial state. The columns of
    /// algebraic variables are zero, since their initial values are only guesses. At a singular
    /// start, a change of the initial state counts as the nearest change that is admissible.
    ///
    /// # Errors
    /// If it was not asked for when solving, or wherever [`at`](Self::at) fails.
    pub fn dy_dy0(&self, t: f64) -> Result<DMatrix<f64>, Error> {
        dy_dy0(self.sensitivities.as_deref(), t)
    }
}

fn dy_dp(kept: Option<&Sensitivities>, t: f64) -> Result<DMatrix<f64>, Error> {
    let kept = kept.filter(|kept| kept.dy_dp).ok_or_else(|| not_asked_for("dy_dp"))?;
    kept.block(t, 0, kept.chosen.len())
}

fn dy_dy0(kept: Option<&Sensitivities>, t: f64) -> Result<DMatrix<f64>, Error> {
    let kept = kept.filter(|kept| kept.dy_dy0).ok_or_else(|| not_asked_for("dy_dy0"))?;
    kept.block(t, kept.chosen.len(), kept.columns.size() / kept.rows - kept.chosen.len())
}

impl Sensitivities {
    /// Those of something else, by the same parameters.
    pub(super) fn with(&self, columns: Solution<Vec<f64>>, rows: usize) -> Self {
        Self { columns, rows, chosen: self.chosen.clone(), ..*self }
    }

    fn block(&self, t: f64, first: usize, count: usize) -> Result<DMatrix<f64>, Error> {
        let (all, n) = (self.columns.at(t), self.rows);
        let all = match all {
            Err(error) if count == 0 && error.kind() == ErrorKind::NotStored => Vec::new(),
            all => all?,
        };
        Ok(DMatrix::from_column_slice(n, count, &all[first * n..][..count * n]))
    }
}

fn not_asked_for(name: &str) -> Error {
    Error::new(
        ErrorKind::NotStored,
        format!("no sensitivities: `{name}` was not asked for when solving"),
        format!("add `with_sensitivities()` or `with_{name}()` to the problem"),
    )
}
