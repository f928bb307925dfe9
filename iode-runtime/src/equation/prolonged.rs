//! What index reduction needs from an equation, beyond what a solve does.

use super::{Arguments, Equation, Model, Parametric};

/// The (row, order, column) of each time derivative of a matrix's entries that may not be zero.
pub type RatePattern = &'static [(usize, usize, usize)];

/// A state with its time derivatives.
#[derive(Clone, Copy, Debug)]
pub struct Jet<'a> {
    /// The time.
    pub t: f64,
    /// One order after the other, up to one above the highest offset of an equation.
    pub values: &'a [f64],
    /// As for [`Arguments`].
    pub modes: &'a [f64],
}

impl<'a> Jet<'a> {
    /// The state of `n` unknowns and its slope.
    pub(crate) fn arguments(self, n: usize) -> Arguments<'a> {
        Arguments { t: self.t, y: &self.values[..n], z: &self.values[n..2 * n], modes: self.modes }
    }
}

/// The time derivatives of each row and of its partial derivatives, of the orders from 1 to the
/// row's offset. It is apart from `Model` so that no code is generated for it unless it is used.
pub trait Prolonged: Model + Parametric {
    /// A copy of the equation.
    fn duplicate(&self) -> Box<dyn Prolonged>;
    /// Those of `partial_rates`, whose columns are `t`, `y` and `z` in a row, and of `parameter_rates`.
    fn patterns(&self) -> [RatePattern; 2];
    /// Those of `F`, by row and then by order.
    fn row_rates(&self, _at: Jet<'_>, _out: &mut [f64]) {}
    /// Those of `F_t`, `F_y` and `F_z`.
    fn partial_rates(&self, _at: Jet<'_>, _out: &mut [f64]) {}
    /// Those of `F_p`.
    fn parameter_rates(&self, _at: Jet<'_>, _out: &mut [f64]) {}
}

/// [`Model::total_derivative`] by way of [`Prolonged::row_rates`].
pub fn rates_of_order<E: Equation + Prolonged>(
    equation: &E,
    order: usize,
    t: f64,
    jet: &[&[f64]],
    modes: &[f64],
    out: &mut [f64],
) {
    let offsets = &E::STRUCTURE.equation_offsets;
    let (mut rates, mut first) = (vec![0.0; offsets.iter().sum()], 0);
    equation.row_rates(Jet { t, values: &jet.concat(), modes }, &mut rates);
    for (out, &offset) in out.iter_mut().zip(&**offsets) {
        if offset >= order {
            *out = rates[first + order - 1];
        }
        first += offset;
    }
}
