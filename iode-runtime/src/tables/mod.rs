//! Measured input: a table of points, read as a piecewise polynomial.

mod knots;
mod spline;

use crate::error::{Error, Exact};
use knots::Knots;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A function that is given by a table of points. Outside the table it holds its end values.
///
/// An equation takes it as `#[param] inflow: &Signal` and calls `inflow.at(t)`; the solver then
/// stops at every point of the table. Clones share the table.
///
/// ```
/// let inflow = iode::Signal::linear(&[0.0, 2.0], &[1.0, 5.0])?;
/// assert_eq!([inflow.at(1.0), inflow.at(9.0)], [3.0, 5.0]);
/// # Ok::<(), iode::Error>(())
/// ```
pub struct Signal {
    table: Arc<Table>,
    /// The segment of the last look-up. Each clone has its own, so threads do not compete for it.
    recent: AtomicUsize,
}

struct Table {
    kind: &'static str,
    knots: Knots,
    /// One for each segment, the two outside the table included.
    pieces: Vec<Piece>,
}

/// Where a segment starts, and the coefficients of the powers of the distance from there.
type Piece = [f64; 5];

impl Signal {
    /// Straight lines from each point to the next.
    ///
    /// # Errors
    /// If there is no point, the lengths differ, a number is not finite, or the times do not rise.
    pub fn linear(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        check(times, values)?;
        Self::new("linear", times, values, |i| [spline::chord(times, values, i), 0.0, 0.0])
    }

    /// Each value from its own time up to, and not including, the next.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn steps(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        check(times, values)?;
        Self::new("steps", times, values, |_| [0.0; 3])
    }

    /// The not-a-knot cubic spline, which is exact for samples of a cubic. Through three points it
    /// is their parabola, and through two their line. It may overshoot beside a sudden change.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn cubic(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        check(times, values)?;
        let slopes = spline::slopes(times, values);
        Self::new("cubic", times, values, |i| spline::coefficients(times, values, &slopes, i))
    }

    /// `rise` gives the coefficients of the first three powers after a point.
    fn new(
        kind: &'static str,
        times: &[f64],
        values: &[f64],
        rise: impl Fn(usize) -> [f64; 3],
    ) -> Result<Self, Error> {
        let mut pieces = Vec::with_capacity(times.len() + 1);
        pieces.push([times[0], values[0], 0.0, 0.0, 0.0]);
        for (i, (&time, &value)) in times.iter().zip(values).enumerate() {
            let is_last = i + 1 == times.len();
            let [a, b, c] = if is_last { [0.0; 3] } else { rise(i) };
            let width = if is_last { 0.0 } else { times[i + 1] - time };
            if ![a, b, c, width].iter().all(|number| number.is_finite()) {
                let detail = format!("the signal overflows between positions {i} and {}", i + 1);
                return Err(Error::invalid(detail, "rescale its times or its values"));
            }
            pieces.push([time, value, a, b, c]);
        }
        let table = Arc::new(Table { kind, knots: Knots::new(times), pieces });
        Ok(Self { table, recent: AtomicUsize::new(0) })
    }

    /// The value at `t`, which is NaN only if `t` is.
    #[must_use]
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        let [start, value, a, b, c] = self.table.pieces[self.segment(t)];
        let u = (t - start).clamp(f64::MIN, f64::MAX);
        value + u * (a + u * (b + u * c))
    }

    /// How many points lie at or before `t`.
    #[inline]
    fn segment(&self, t: f64) -> usize {
        let recent = self.recent.load(Ordering::Relaxed);
        if self.table.knots.holds(recent, t) {
            return recent;
        }
        let segment = self.table.knots.find(recent, t);
        self.recent.store(segment, Ordering::Relaxed);
        segment
    }
}

impl Clone for Signal {
    fn clone(&self) -> Self {
        let recent = AtomicUsize::new(self.recent.load(Ordering::Relaxed));
        Self { table: Arc::clone(&self.table), recent }
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Table { kind, pieces, .. } = &*self.table;
        let points = pieces.len() - 1;
        (f.debug_struct("Signal").field("kind", &format_args!("{kind}")).field("points", &points))
            .field("times", &(pieces[0][0]..=pieces[points][0]))
            .finish()
    }
}

fn check(times: &[f64], values: &[f64]) -> Result<(), Error> {
    if times.len() != values.len() {
        let (times, values) = (times.len(), values.len());
        let detail = format!("the signal's times have length {times} and its values {values}");
        return Err(Error::invalid(detail, "give one value for each time"));
    }
    if times.is_empty() {
        return Err(Error::invalid("the signal has no points", "give at least one"));
    }
    for (i, (&time, &value)) in times.iter().zip(values).enumerate() {
        for (what, number) in [("time", time), ("value", value)] {
            if !number.is_finite() {
                let detail = format!("the signal's {what} at position {i} is {number}");
                return Err(Error::invalid(detail, "remove that point"));
            }
        }
        if i > 0 && time <= times[i - 1] {
            let (fault, remedy) = if time == times[i - 1] {
                ("repeats the one before it".to_owned(), "remove one of the two points")
            } else {
                (
                    format!("is below the {} before it", Exact(times[i - 1])),
                    "sort the points by time",
                )
            };
            let detail = format!("the signal's time {} at position {i} {fault}", Exact(time));
            return Err(Error::invalid(detail, remedy));
        }
    }
    Ok(())
}

/// What emitted code reads a signal with. The floor of [`position`] is a switch, and while that is
/// held the signal is the polynomial that [`coefficient`] describes.
pub mod reading {
    use super::Signal;

    /// The signal behind any references and smart pointers.
    #[inline(always)]
    pub fn signal(signal: &Signal) -> &Signal {
        signal
    }

    /// A continuous, rising function of `t` whose floor is the number of its segment.
    #[inline]
    pub fn position(signal: &Signal, t: f64) -> f64 {
        signal.table.knots.position(signal.segment(t), t)
    }

    /// The start of a segment for entry 0, and then its coefficients.
    #[inline]
    pub fn coefficient(signal: &Signal, segment: f64, entry: usize) -> f64 {
        // A mode may date from before a stepper's signal was exchanged for a shorter one.
        let pieces = &signal.table.pieces;
        pieces[(segment as usize).min(pieces.len() - 1)][entry]
    }
}
