//! The columns at the singular point of `y' = M y / (t - t0) + f`.
//!
//! There `S' = (M S + m) / (t - t0) + ..`, where `m` is the derivative of `M y0` by the parameter.
//! Only a column with `M S + m = 0` stays bounded, so each is moved to the nearest such one.

use super::start::Equations;
use crate::error::Error;
use crate::linear::SparseRows;
use crate::start::row_entries;
use crate::start::singular::{NEGLIGIBLE, limit_of_entry};
use crate::system::Columns;

/// A row of `M` shorter than this is made of rounding errors.
const DUST: f64 = 1e-10;

/// `offsets` are two small distances from the point, the shorter last.
pub fn admit(
    equations: &mut Equations<'_>,
    columns: &mut Columns,
    t: f64,
    y: &[f64],
    z: &[f64],
    offsets: [f64; 2],
) -> Result<(), Error> {
    let (n, structure) = (y.len(), equations.probe.structure);
    let [far, near] = offsets.map(|offset| scaled_rows(equations, columns, t, y, z, offset));
    let unbounded = |columns: &Columns, column: usize| {
        Error::no_sensitivities(
            format!(
                "no bounded solution leaves the singular point once {} is changed",
                columns.name(structure, column)
            ),
            "leave it out with `with_dy_dp_of`, or start a little way from here",
        )
    };
    let mut rows = Vec::with_capacity(n);
    for (far, near) in far.iter().zip(&near) {
        let mut row = Vec::with_capacity(near.len());
        for (k, (&far, &near)) in far.iter().zip(near).enumerate() {
            row.push(match limit_of_entry(far, near, offsets).filter(|entry| entry.is_finite()) {
                Some(entry) => entry,
                None if k < n => 0.0,
                None => return Err(unbounded(columns, k - n)),
            });
        }
        rows.push(row);
    }

    let size_of = |k: usize| rows.iter().fold(1.0, |size, row| row[k].abs().max(size));
    let sizes: Vec<f64> = (n..n + columns.count()).map(size_of).collect();
    // Gram and Schmidt's method on the rows of `M`, which takes each `m` along.
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut row in rows {
        let length = dot(&row[..n], &row).sqrt();
        for unit in basis.iter().chain(&basis) {
            let share = dot(&unit[..n], &row);
            row.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= share * unit);
        }
        let left = dot(&row[..n], &row).sqrt();
        if left > (NEGLIGIBLE * length).max(DUST) {
            basis.push(row.iter().map(|entry| entry / left).collect());
        } else if let Some(k) = (0..sizes.len()).find(|&k| row[n + k].abs() > NEGLIGIBLE * sizes[k])
        {
            return Err(unbounded(columns, k));
        }
    }
    for (k, column) in columns.now.values.chunks_exact_mut(n).enumerate() {
        for unit in &basis {
            let excess = dot(column, unit) + unit[n + k];
            column.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= excess * unit);
        }
    }
    Ok(())
}

/// The rows of `-δ F_z⁻¹ (F_y | F_p)` at the offset `δ`, which tend to those of `(M | m)`.
fn scaled_rows(
    equations: &mut Equations<'_>,
    columns: &Columns,
    t: f64,
    y: &[f64],
    z: &[f64],
    offset: f64,
) -> Vec<Vec<f64>> {
    let (n, t, structure) = (y.len(), t + offset, equations.probe.structure);
    let y: Vec<f64> = y.iter().zip(z).map(|(y, z)| y + offset * z).collect();
    let mut jacobians = equations.probe.jacobians(t, &y, z);
    jacobians.make_finite(structure);
    let mut f_z = SparseRows::new(n);
    for i in 0..n {
        let entries = row_entries(structure, &jacobians, i).filter(|entry| entry.1 == 1);
        f_z.push(entries.map(|(j, _, value)| (j, value)));
    }
    let f_z = f_z.eliminate();
    let mut sides = vec![0.0; n * n];
    jacobians.y_entries(structure).for_each(|(i, j, value)| sides[j * n + i] = value);
    sides.extend(equations.f_p(columns, t, &y, z));
    let solved: Vec<_> = sides.chunks_exact(n).map(|side| f_z.solve(side)).collect();
    (0..n).map(|i| solved.iter().map(|column| -offset * column[i]).collect()).collect()
}

/// Over the length of the shorter.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
