//! Measured input: a table of points, read as a piecewise polynomial.

mod knots;
mod spline;
mod stretches;
mod surface;

pub use surface::Surface;

use crate::error::{Error, Exact};
use knots::Knots;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use stretches::Stretches;

/// A function that is given by a table of points. Outside the table it holds its end values.
///
/// An equation takes it as `#[param] inflow: &Signal` and calls `inflow.at(t)`; the solver then
/// stops at every point of the table, unless it is smooth there and the state reads it. Clones share the table.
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
    stretches: Stretches,
    /// One for each segment, the two outside the table included.
    pieces: Vec<Piece>,
}

impl Table {
    fn points(&self) -> usize {
        self.pieces.len() - 1
    }

    fn range(&self) -> RangeInclusive<f64> {
        self.pieces[0][0]..=self.pieces[self.points()][0]
    }
}

/// Where a segment starts, and the coefficients of the powers of the distance from there.
type Piece = [f64; 5];

impl Signal {
    /// Straight lines from each point to the next.
    ///
    /// # Errors
    /// If there is no point, the lengths differ, a number is not finite, or the times do not rise.
    pub fn linear(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new("linear", times, values, spline::lines)
    }

    /// Each value from its own time up to, and not including, the next.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn steps(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new("steps", times, values, spline::steps)
    }

    /// The not-a-knot cubic spline, which is exact for samples of a cubic. Through three points it
    /// is their parabola, and through two their line. It may overshoot beside a sudden change.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn cubic(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new("cubic", times, values, spline::not_a_knot)
    }

    /// A cubic that stays between the values on each side, so it never overshoots. Its slope is
    /// continuous within the table, and zero at each crest and trough of the points.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn monotone(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        Self::new("monotone", times, values, spline::monotone)
    }

    fn new(
        kind: &'static str,
        times: &[f64],
        values: &[f64],
        curve: spline::Curve,
    ) -> Result<Self, Error> {
        check(times, values)?;
        let starts = times[..1].iter().chain(times);
        let cubics = curve(times, values);
        let stretches = match kind {
            "steps" | "linear" => Stretches::of_segments(times),
            _ => Stretches::new(times, &stretches::roughness(times, &cubics), values),
        };
        let pieces = starts.zip(cubics);
        let pieces: Vec<_> =
            pieces.map(|(&start, [value, a, b, c])| [start, value, a, b, c]).collect();
        let overflows = |&i: &usize| {
            !((times[i + 1] - times[i]).is_finite()
                && pieces[i + 1].iter().all(|it| it.is_finite()))
        };
        if let Some(i) = (0..times.len() - 1).find(overflows) {
            let detail = format!("the signal overflows between positions {i} and {}", i + 1);
            return Err(Error::invalid(detail, "rescale its times or its values"));
        }
        let table = Arc::new(Table { kind, knots: Knots::new(times), stretches, pieces });
        Ok(Self { table, recent: AtomicUsize::new(0) })
    }

    /// The value at `t`, which is NaN only if `t` is.
    #[must_use]
    #[inline]
    pub fn at(&self, t: f64) -> f64 {
        let (segment, u) = self.locate(t);
        let [_, value, a, b, c] = self.table.pieces[segment];
        value + u * (a + u * (b + u * c))
    }

    /// The segment of `t`, and the distance from its start, which is finite or NaN.
    #[inline]
    fn locate(&self, t: f64) -> (usize, f64) {
        let segment = self.segment(t);
        (segment, (t - self.table.pieces[segment][0]).clamp(f64::MIN, f64::MAX))
    }

    /// The segment that a mode stands for. That may date from before a stepper's table was
    /// exchanged for a shorter one.
    #[inline]
    fn held_segment(&self, mode: f64) -> usize {
        (mode as usize).min(self.table.points())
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
        (f.debug_struct("Signal").field("kind", &format_args!("{}", self.table.kind)))
            .field("points", &self.table.points())
            .field("times", &self.table.range())
            .finish()
    }
}

fn check(times: &[f64], values: &[f64]) -> Result<(), Error> {
    if times.len() != values.len() {
        let (times, values) = (times.len(), values.len());
        let detail = format!("the signal's times have length {times} and its values {values}");
        return Err(Error::invalid(detail, "give one value for each time"));
    }
    crate::memory::TABLE.afford(times.len(), 4 * size_of::<Piece>())?;
    check_axis("signal", "time", times)?;
    check_finite("signal", "value", values)
}

fn check_finite(table: &str, what: &str, numbers: &[f64]) -> Result<(), Error> {
    numbers.iter().position(|number| !number.is_finite()).map_or(Ok(()), |i| {
        let detail = format!("the {table}'s {what} at position {i} is {}", numbers[i]);
        Err(Error::invalid(detail, "remove that point"))
    })
}

fn check_axis(table: &str, axis: &str, knots: &[f64]) -> Result<(), Error> {
    if knots.is_empty() {
        return Err(Error::invalid(format!("the {table} has no points"), "give at least one"));
    }
    check_finite(table, axis, knots)?;
    let Some(i) = (1..knots.len()).find(|&i| knots[i] <= knots[i - 1]) else { return Ok(()) };
    let subject = format!("the {table}'s {axis} {} at position {i}", Exact(knots[i]));
    Err(if knots[i] == knots[i - 1] {
        Error::invalid(
            format!("{subject} repeats the one before it"),
            "remove one of the two points",
        )
    } else {
        let detail = format!("{subject} is below the {} before it", Exact(knots[i - 1]));
        Error::invalid(detail, format!("sort the points by {axis}"))
    })
}

/// What emitted code reads a signal with. The floor of [`position`] is a switch, and while that is
/// held the signal is the polynomial that [`coefficient`] describes.
pub mod reading {
    use super::{Signal, Surface};

    /// The signal behind any references and smart pointers.
    #[inline(always)]
    pub fn signal(signal: &Signal) -> &Signal {
        signal
    }

    /// The same for a surface.
    #[inline(always)]
    pub fn surface(surface: &Surface) -> &Surface {
        surface
    }

    /// A continuous, rising function of `t` whose floor is the number of its segment.
    #[inline]
    pub fn position(signal: &Signal, t: f64) -> f64 {
        signal.table.knots.position(signal.segment(t), t)
    }

    /// The same for the stretches of segments that the state may run through without a stop.
    #[inline]
    pub fn stretch(signal: &Signal, x: f64) -> f64 {
        let knots = &signal.table.stretches.knots;
        knots.position(knots.find(0, x), x)
    }

    /// The number of the segment of `x`, or of the nearest in this stretch.
    #[inline]
    pub fn segment(signal: &Signal, stretch: f64, x: f64) -> f64 {
        signal.table.stretches.nearest(stretch, signal.segment(x)) as f64
    }

    /// The start of a segment for entry 0, and then its coefficients.
    #[inline]
    pub fn coefficient(signal: &Signal, segment: f64, entry: usize) -> f64 {
        signal.table.pieces[signal.held_segment(segment)][entry]
    }

    /// The signal whose segments are those of a surface along `x` or `y`.
    #[inline(always)]
    pub fn axis(surface: &Surface, axis: usize) -> &Signal {
        &surface.axes[axis]
    }

    /// The coefficient in a cell of `uᵖ vᵠ`, where `entry` is `4 p + q`.
    #[inline]
    pub fn cell_coefficient(surface: &Surface, i: f64, j: f64, entry: usize) -> f64 {
        surface.coefficient(
            surface.axes[0].held_segment(i),
            surface.axes[1].held_segment(j),
            entry / 4,
            entry % 4,
        )
    }
}
