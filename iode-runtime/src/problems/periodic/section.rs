//! The return of a free oscillation to the plane across the flow through its start.

use crate::numeric::roots::refine;
use crate::output::Solution;
use nalgebra::DVector;

/// A step of a high order may span a good part of the period.
const SAMPLES: usize = 4;
/// Returns whose distances from the start are within this factor, or this many tolerances, are alike.
const ALIKE: [f64; 2] = [3.0, 10.0];
/// A swing of up to this many tolerances is the jitter of the steps about a state of rest.
const JITTER: f64 = 100.0;

pub struct Return {
    /// The time that it takes; negative when time runs backward.
    pub period: f64,
    /// The slope at the start.
    pub slope: DVector<f64>,
}

/// The first passage that is about as near to the start as any. Distances are in shares of
/// `scales`, and `tolerance` is such a share.
#[inline]
pub fn first_return(
    path: &Solution<Vec<f64>>,
    scales: &DVector<f64>,
    tolerance: f64,
) -> Option<Return> {
    let (times, start) = (path.times(), &path.states()[0]);
    let offset = |y: &[f64]| DVector::from_fn(y.len(), |j, _| (y[j] - start[j]) / scales[j]);
    let slope = DVector::from_vec(path.slope_at(times[0]).ok()?);
    let normal = slope.component_div(scales) * (path.final_time() - times[0]).signum();
    let behind = |t: f64| path.at(t).map_or(f64::NAN, |y| -offset(&y).dot(&normal));
    let (mut returns, mut last) = (Vec::new(), (times[0], 0.0));
    for step in times.windows(2) {
        for k in (0..SAMPLES).rev() {
            let t = step[1] - (step[1] - step[0]) * k as f64 / SAMPLES as f64;
            let next = (t, behind(t));
            if last.1 > 0.0 && next.1 <= 0.0 {
                let t = refine(behind, last, next, 0.0);
                returns.push((t, offset(&path.at(t).ok()?).amax()));
            }
            last = next;
        }
    }
    let nearest = returns.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
    let (t, _) = returns.iter().find(|it| it.1 <= ALIKE[0] * nearest + ALIKE[1] * tolerance)?;
    let swings = path.states().iter().any(|y| offset(y).amax() > JITTER * tolerance);
    swings.then_some(Return { period: t - times[0], slope })
}
