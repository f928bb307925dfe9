//! How far rounding moves each row of the reduced equations.
//!
//! A high derivative is mostly cancellation, as that of a polynomial is where a move comes to rest.
//! No Jacobian shows those terms, so after a step has failed they are measured.

use super::model::Layout;
use crate::equation::{Jet, Prolonged};
use crate::numeric::least_step;

/// The looks beside a point are this share of a step away, where all but rounding is still linear.
const BESIDE: f64 = 1e-9;
/// What has been measured fades by this factor with each step, since the terms may shrink.
const FADING: f64 = 0.7;

/// One point, with its prolongation's partials and its rows' derivatives by the time.
pub struct Linearized<'a> {
    pub at: Jet<'a>,
    pub partials: &'a [f64],
    pub by_time: &'a [f64],
}

#[derive(Default)]
pub struct Noise {
    /// For each row, unless it is empty.
    measured: Vec<f64>,
}

impl Noise {
    pub fn fade(&mut self) {
        self.measured.iter_mut().for_each(|noise| *noise *= FADING);
    }

    /// Writes that of each row.
    pub fn of_rows(&self, layout: &Layout, point: &Linearized<'_>, out: &mut [f64]) {
        let Linearized { at, partials, by_time } = *point;
        out.fill(0.0);
        for (row, rate) in by_time.iter().enumerate() {
            let terms = layout.prolongation.terms(row).iter();
            let size: f64 = terms.map(|it| (it.value(partials) * at.values[it.entry]).abs()).sum();
            let shown = f64::EPSILON * (size + (rate * at.t).abs());
            out[row] = shown.max(self.measured.get(row).copied().unwrap_or(0.0));
        }
    }

    /// Sees how far the rows stray from their tangents right beside the `point`, whose unknowns have the
    /// slopes `z`, within a step of size `h`. The calmer side counts, as the other may have a corner.
    pub fn measure(
        &mut self,
        layout: &Layout,
        prolonged: &dyn Prolonged,
        point: &Linearized<'_>,
        z: &[f64],
        h: f64,
    ) {
        let (Linearized { at, partials, by_time }, prolongation) = (point, &layout.prolongation);
        let (mut here, mut there, mut jet) =
            (by_time.to_vec(), by_time.to_vec(), at.values.to_vec());
        prolongation.residual(prolonged, *at, &mut here);
        let reach = (BESIDE * h).max(least_step(at.t));
        let [before, after] = [-reach, reach].map(|reach| {
            let mut strays = vec![0.0_f64; here.len()];
            for way in [1.0, 1.7, 2.9].map(|share| share * reach) {
                let t = at.t + way;
                layout.entries.iter().zip(z).for_each(|(&it, z)| jet[it] = at.values[it] + way * z);
                prolongation.residual(prolonged, Jet { t, values: &jet, ..*at }, &mut there);
                for (row, stray) in strays.iter_mut().enumerate() {
                    let terms = prolongation.terms(row).iter();
                    let linear: f64 = terms
                        .map(|it| it.value(partials) * (jet[it.entry] - at.values[it.entry]))
                        .sum();
                    *stray = stray
                        .max((there[row] - here[row] - linear - by_time[row] * (t - at.t)).abs());
                }
            }
            strays
        });
        self.measured.resize(here.len(), 0.0);
        for (row, noise) in self.measured.iter_mut().enumerate() {
            *noise = noise.max(before[row].min(after[row]));
        }
    }
}
