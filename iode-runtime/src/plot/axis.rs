//! Where a number lies along an axis, and which numbers get a tick.

use crate::error::Error;

/// The room beside the curves, as a share of their extent.
const PADDING: f64 = 0.04;
/// A range that is narrower than this share of its numbers shows only rounding.
const RESOLUTION: f64 = 256.0 * f64::EPSILON;
/// Below this, the distance between two ticks could underflow.
const SMALLEST: f64 = 1e-290;

/// The values that an axis has to show.
pub struct Extent {
    log: bool,
    low: f64,
    high: f64,
    /// Whether a logarithmic axis has met a value that is not above zero.
    pub left_out: bool,
}

impl Extent {
    pub fn new(log: bool) -> Self {
        Self { log, low: f64::INFINITY, high: f64::NEG_INFINITY, left_out: false }
    }

    pub fn cover<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>) {
        for &value in values {
            if self.log && value <= 0.0 {
                self.left_out = true;
            } else if value.is_finite() {
                (self.low, self.high) = (self.low.min(value), self.high.max(value));
            }
        }
    }

    /// An axis from the least value to the greatest, or around them if they are as good as equal.
    pub fn tight(&self) -> Result<Axis, Error> {
        if self.low > self.high {
            let detail = "no value is above zero, as a logarithmic axis needs";
            return Err(Error::invalid(detail, "use a linear axis, or choose other components"));
        }
        let warp = |value: f64| if self.log { value.log10() } else { value };
        let (low, high) = (warp(self.low), warp(self.high));
        let size = low.abs().max(high.abs());
        let (least, room) = match self.log {
            true if high < SMALLEST.log10() => (3.0, 2.0),
            true => (RESOLUTION * size.max(1.0), 1.0),
            false if size < SMALLEST => (f64::INFINITY, 1.0),
            false => (RESOLUTION * size, 0.1 * size),
        };
        Ok(Axis { log: self.log, low, high }.widened(if high - low > least { 0.0 } else { room }))
    }

    pub fn padded(&self) -> Result<Axis, Error> {
        self.tight().map(|axis| axis.widened(2.0 * PADDING * axis.half_width()))
    }
}

/// Its ends are logarithms if it is logarithmic.
#[derive(Clone, Copy)]
pub struct Axis {
    log: bool,
    low: f64,
    high: f64,
}

impl Axis {
    fn widened(self, room: f64) -> Self {
        Self {
            low: (self.low - room).max(f64::MIN),
            high: (self.high + room).min(f64::MAX),
            ..self
        }
    }

    /// The whole width could overflow.
    fn half_width(self) -> f64 {
        0.5 * self.high - 0.5 * self.low
    }

    /// From 0 at the low end to 1 at the high one. It is not finite for what cannot be shown.
    pub fn fraction(self, value: f64) -> f64 {
        let warped = if self.log { value.log10() } else { value };
        (0.5 * warped - 0.5 * self.low) / self.half_width()
    }

    /// At most about `count` round numbers, each as its fraction and its label.
    pub fn ticks(self, count: usize) -> Vec<(f64, String)> {
        let decades = self.high - self.low;
        let values = if !self.log {
            multiples(self.low, self.high, count)
        } else if decades < 1.0 {
            multiples(10f64.powf(self.low), 10f64.powf(self.high).min(f64::MAX), count)
        } else if decades < 2.5 {
            let exponents = self.low.floor() as i32..=self.high.ceil() as i32;
            exponents.flat_map(|exponent| [1, 2, 5].map(|digit| decimal(digit, exponent))).collect()
        } else {
            let stride = (decades / count as f64).ceil() as i32;
            let exponents = self.low.floor() as i32..=self.high.ceil() as i32;
            exponents.filter(|it| it % stride == 0).map(|exponent| decimal(1, exponent)).collect()
        };
        let fits = |value: &f64| (-1e-6..=1.0 + 1e-6).contains(&self.fraction(*value));
        let values: Vec<_> = values.into_iter().filter(fits).collect();

        let sizes = values.iter().map(|value| value.abs()).filter(|&size| size > 0.0);
        let is_plain = sizes.clone().all(|size| (1e-4..1e6).contains(&size));
        let label = |value: f64| match is_plain || value == 0.0 {
            true => format!("{value}"),
            false => format!("{value:e}"),
        };
        values
            .into_iter()
            .map(|value| (self.fraction(value).clamp(0.0, 1.0), label(value)))
            .collect()
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that cover a range in at most `count` steps.
fn multiples(low: f64, high: f64, count: usize) -> Vec<f64> {
    let least = (high / count as f64 - low / count as f64).max(f64::MIN_POSITIVE);
    let exponent = least.log10().floor() as i32;
    let digit = [1, 2, 5].into_iter().find(|&it| decimal(it, exponent) >= least).unwrap_or(10);
    let step = decimal(digit, exponent);
    let first = (low / step).floor() as i64;
    (first..=first + count as i64 + 1).map(|k| decimal(k * digit, exponent)).collect()
}

/// `digits` times ten to the `exponent`, rounded once, so that it prints as those digits.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}
