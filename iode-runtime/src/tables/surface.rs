//! A table in two variables, read as a polynomial in each cell of its grid.

use super::stretches::{Stretches, roughness};
use super::{Signal, check_axis, spline};
use crate::error::Error;
use std::fmt;
use std::sync::Arc;

/// A function of two variables that is given on a grid. Outside the grid it holds the values at its
/// edge.
///
/// An equation takes it as `#[param] torque: &Surface` and calls `torque.at(x, y)`, with any
/// expressions in the time and the state. Clones share the table.
///
/// ```
/// let torque = iode::Surface::linear(&[0.0, 1.0], &[0.0, 2.0], &[0.0, 4.0, 10.0, 14.0])?;
/// assert_eq!([torque.at(0.5, 1.0), torque.at(9.0, 0.0)], [7.0, 10.0]);
/// # Ok::<(), iode::Error>(())
/// ```
#[derive(Clone)]
pub struct Surface {
    /// Signals of the same kind, of which only the segments are used.
    pub(super) axes: [Signal; 2],
    /// How many powers of each variable a cell has.
    order: usize,
    /// The coefficients of each cell, those outside the grid included. `y` runs faster than `x`,
    /// among the cells and within each.
    cells: Arc<[f64]>,
}

impl Surface {
    /// Bilinear in each cell. `values[i * ys.len() + j]` belongs to `(xs[i], ys[j])`.
    ///
    /// # Errors
    /// If an axis is empty or does not rise, the lengths do not fit, or a number is not finite.
    pub fn linear(xs: &[f64], ys: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new([xs, ys], values, 2, spline::lines, Signal::linear)
    }

    /// The not-a-knot cubic spline along both axes, which is exact for samples of a product of
    /// cubics. It may overshoot beside a sudden change.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn cubic(xs: &[f64], ys: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new([xs, ys], values, 4, spline::not_a_knot, Signal::cubic)
    }

    /// `curve` is linear in the values, so it can be applied to its own coefficients.
    fn new(
        [xs, ys]: [&[f64]; 2],
        values: &[f64],
        order: usize,
        curve: spline::Curve,
        axis: fn(&[f64], &[f64]) -> Result<Signal, Error>,
    ) -> Result<Self, Error> {
        check(xs, ys, values)?;
        // The cells are copied once, and the rows take half as much again at most.
        crate::memory::TABLE.afford((xs.len() + 1) * (ys.len() + 1), 3 * 8 * order * order)?;
        let rows: Vec<_> = values.chunks(ys.len()).map(|row| curve(ys, row)).collect();
        let (columns, size) = (ys.len() + 1, order * order);
        let mut cells = vec![0.0; (xs.len() + 1) * columns * size];
        for (j, of_y) in (0..columns).flat_map(|j| (0..order).map(move |power| (j, power))) {
            let across: Vec<f64> = rows.iter().map(|row| row[j][of_y]).collect();
            for (i, powers) in curve(xs, &across).into_iter().enumerate() {
                if !powers.iter().all(|it| it.is_finite()) {
                    let [i, j] = [i, j].map(|segment| segment.saturating_sub(1));
                    return Err(overflow(format!("beside position ({i}, {j})")));
                }
                let cell = &mut cells[(i * columns + j) * size..];
                (0..order).for_each(|of_x| cell[of_x * order + of_y] = powers[of_x]);
            }
        }
        // An axis is as rough as the roughest line of the grid along it.
        let axis = |knots: &[f64], name, [stride, spacing]: [usize; 2]| {
            let mut signal = axis(knots, &vec![0.0; knots.len()])
                .map_err(|_| overflow(format!("along {name}")))?;
            let mut roughest = vec![0.0_f64; knots.len()];
            for first in (0..values.len() / knots.len()).map(|line| line * spacing) {
                let line: Vec<f64> = (0..knots.len()).map(|i| values[first + i * stride]).collect();
                let own = roughness(knots, &curve(knots, &line));
                roughest.iter_mut().zip(own).for_each(|(most, own)| *most = most.max(own));
            }
            if let Some(table) = Arc::get_mut(&mut signal.table).filter(|_| order > 2) {
                table.stretches = Stretches::new(knots, &roughest, values);
            }
            Ok::<_, Error>(signal)
        };
        let axes = [axis(xs, "x", [ys.len(), 1])?, axis(ys, "y", [1, ys.len()])?];
        Ok(Self { axes, order, cells: cells.into() })
    }

    /// The value at `(x, y)`, which is NaN only if one of them is.
    #[must_use]
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> f64 {
        let ((i, u), (j, v)) = (self.axes[0].locate(x), self.axes[1].locate(y));
        let sum = |at: f64, term: &dyn Fn(usize) -> f64| {
            (0..self.order).rev().fold(0.0, |higher, power| term(power) + at * higher)
        };
        sum(u, &|of_x| sum(v, &|of_y| self.coefficient(i, j, of_x, of_y)))
    }

    /// In the cell of segments `i` and `j`, the factor of these powers of the distances from its corner.
    #[inline]
    pub(super) fn coefficient(&self, i: usize, j: usize, of_x: usize, of_y: usize) -> f64 {
        let (cell, order) = (i * self.axes[1].table.pieces.len() + j, self.order);
        if of_x.max(of_y) < order { self.cells[(cell * order + of_x) * order + of_y] } else { 0.0 }
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.axes.each_ref().map(|axis| &*axis.table);
        (f.debug_struct("Surface").field("kind", &format_args!("{}", x.kind)))
            .field("points", &[x.points(), y.points()])
            .field("xs", &x.range())
            .field("ys", &y.range())
            .finish()
    }
}

fn overflow(place: String) -> Error {
    Error::invalid(format!("the surface overflows {place}"), "rescale its axes or its values")
}

fn check(xs: &[f64], ys: &[f64], values: &[f64]) -> Result<(), Error> {
    let (rows, columns, count) = (xs.len(), ys.len(), values.len());
    if rows.checked_mul(columns) != Some(count) {
        let detail = format!("the surface has a grid of {rows} by {columns}, and {count} values");
        return Err(Error::invalid(detail, "give one value for each point of the grid"));
    }
    check_axis("surface", "x", xs)?;
    check_axis("surface", "y", ys)?;
    values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |k| {
        let (value, i, j) = (values[k], k / columns, k % columns);
        let detail = format!("the surface's value at position {k}, or ({i}, {j}), is {value}");
        Err(Error::invalid(detail, "give a finite value at every point of the grid"))
    })
}
