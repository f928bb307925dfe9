//! The tolerances of a column.

use super::Tolerance;
use crate::linear::Storage;

/// No entry is asked to resolve a change of the state below this share of it.
const RESOLUTION: f64 = 100.0 * f64::EPSILON;
/// Stands in for an absolute tolerance of zero, which an entry that stays zero could not meet.
const LEAST_ABSOLUTE: f64 = 1e-150;

#[derive(Clone, Copy)]
pub struct Scale<'a> {
    /// The state.
    pub y: &'a [f64],
    /// The size of what the column is the derivative by.
    pub size: f64,
    /// The column's largest entry so far.
    pub peak: f64,
}

impl Scale<'_> {
    /// Writes one over the tolerance of each entry, from its values at both ends of a step, and
    /// gives the new peak.
    ///
    /// As in CVODES, the absolute tolerance is the state's over the size of the parameter. One that
    /// merely happens to be near zero must not void it, so it grows only up to the relative
    /// tolerance of the peak.
    #[inline(always)]
    pub fn weights<St: Storage>(
        self,
        tolerance: &Tolerance<St>,
        from: &[f64],
        to: &[f64],
        weights: &mut [f64],
    ) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let (rtol, scale, mut peak) = (tolerance.relative, 1.0 / self.size, self.peak);
        for entry in to {
            peak = larger(entry.abs(), peak);
        }
        for (j, &atol) in tolerance.absolute.iter().enumerate() {
            let atol = larger(larger(atol, RESOLUTION * self.y[j].abs()), LEAST_ABSOLUTE);
            let (scaled, most) = (atol * scale, larger(atol, larger(rtol, RESOLUTION) * peak));
            let absolute = if scaled < most { scaled } else { most };
            weights[j] = 1.0 / (absolute + rtol * larger(from[j].abs(), to[j].abs()));
        }
        peak
    }
}
