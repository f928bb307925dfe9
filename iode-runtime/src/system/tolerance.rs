//! How errors are measured.

use crate::equation::Names;
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::Storage;

/// The least relative tolerance that rounding leaves room for.
pub const LEAST_RELATIVE: f64 = 4.0 * f64::EPSILON;

/// A raised `atol` over the rounding that calls for it, which error estimates and predictions magnify.
pub const HEADROOM: f64 = 1e3;

/// Component `j` may be off by `absolute[j] + relative * |y[j]|`.
pub struct Tolerance<St: Storage> {
    pub relative: f64,
    pub absolute: St::Array<f64>,
    /// Whether some state would have a tolerance that cannot be met.
    pub may_vanish: bool,
    /// Each unknown whose `atol` has been raised to the rounding that it inherits, with its own.
    pub raised: Vec<(usize, f64)>,
}

impl<St: Storage> Tolerance<St> {
    #[inline]
    pub fn new(relative: f64, absolute: St::Array<f64>) -> Self {
        let may_vanish =
            relative < LEAST_RELATIVE || absolute.iter().any(|&atol| atol < f64::MIN_POSITIVE);
        Self { relative, absolute, may_vanish, raised: Vec::new() }
    }

    #[inline(always)]
    pub fn weights(&self, from: &[f64], to: &[f64], weights: &mut [f64]) {
        for (j, atol) in self.absolute.iter().enumerate() {
            let (from, to) = (from[j].abs(), to[j].abs());
            weights[j] = 1.0 / (atol + self.relative * if to > from { to } else { from });
        }
    }

    /// Makes the `atol` of unknown `j` at least this, until it is [`lower`](Self::lower)ed.
    pub fn raise(&mut self, j: usize, atol: f64) {
        if atol >= self.absolute[j] {
            self.raised.push((j, std::mem::replace(&mut self.absolute[j], atol)));
        }
    }

    /// What an iteration should leave of an unknown with a raised `atol`: a few times its rounding.
    /// Far more would stir up a flat equation, and less cannot be had.
    pub fn attainable(&self, j: usize) -> f64 {
        4.0 * self.absolute[j] / HEADROOM
    }

    #[inline]
    pub fn lower(&mut self) {
        while let Some((j, atol)) = self.raised.pop() {
            self.absolute[j] = atol;
        }
    }

    /// The tightest relative accuracy that any component of `y` is held to, at most 1.
    #[inline]
    pub fn tightest(&self, y: &[f64]) -> f64 {
        let shares = self.absolute.iter().zip(y).map(|(atol, y)| atol / y.abs() + self.relative);
        shares.fold(1.0, |least, share| if share < least { share } else { least })
    }

    /// The relative tolerance, or without one what the absolute ones amount to at `y`.
    #[inline]
    pub fn accuracy(&self, y: &[f64]) -> f64 {
        if self.relative > 0.0 { self.relative } else { self.tightest(y) }
    }

    /// Fails if the tolerance of a component of `y` cannot be met.
    #[inline]
    pub fn check(&self, y: &[f64], names: Names) -> Result<(), Error> {
        if self.may_vanish { check_each(self.relative, &self.absolute, y, names) } else { Ok(()) }
    }
}

fn check_each(rtol: f64, atol: &[f64], y: &[f64], names: Names) -> Result<(), Error> {
    for (j, (atol, y)) in atol.iter().zip(y).enumerate() {
        let allowed = atol + rtol * y.abs();
        let (cause, remedy) = if allowed < LEAST_RELATIVE * y.abs() {
            let (name, allowed, y) = (names.name(j), Rounded(allowed), Rounded(*y));
            (
                format!("tolerance too small: `{name}` = {y} cannot be resolved to {allowed}"),
                "use an `rtol` of 1e-15 or more",
            )
        } else if allowed < f64::MIN_POSITIVE {
            (
                format!("zero tolerance: `{}` is zero and so is its `atol`", names.name(j)),
                "give it an `atol` above zero",
            )
        } else {
            continue;
        };
        return Err(Error::new(ErrorKind::ToleranceTooSmall, cause, remedy));
    }
    Ok(())
}

/// The size below which a component counts as small: where its two tolerances meet.
pub fn floor(atol: f64, rtol: f64) -> f64 {
    (atol / rtol.max(f64::EPSILON)).clamp(1e-150, 1e150)
}

/// One over each component's size. A component far below the largest is measured against a share
/// of that, since its rounding errors may come from there.
pub fn relative_weights(from: &[f64], to: &[f64], weights: &mut [f64]) {
    let largest = from.iter().chain(to).fold(0.0, |largest, y| y.abs().max(largest));
    let floor = if largest > 0.0 { (1e-8 * largest).max(f64::MIN_POSITIVE) } else { 1.0 };
    for ((weight, from), to) in weights.iter_mut().zip(from).zip(to) {
        *weight = 1.0 / (from.abs().max(to.abs()) + floor);
    }
}

/// Each index above 1 costs a variable one power of `h` in accuracy, so it is forgiven that much
/// (Hairer and Wanner, Solving Ordinary Differential Equations II, VII.4). It also costs a
/// differentiation within the step, which magnifies rounding errors, so it is forgiven more once
/// the `accuracy` asked for comes near those. `share` is `h` over the scale of time.
pub fn relax_by_index(share: f64, accuracy: f64, indices: &[usize], weights: &mut [f64]) {
    const MAGNIFICATION: f64 = 100.0;
    let h = share.min(1.0);
    for (weight, &index) in weights.iter_mut().zip(indices).filter(|(_, index)| **index > 1) {
        let mut noise = 100.0 * f64::EPSILON;
        for _ in 1..index {
            (*weight, noise) = (*weight * h, noise * MAGNIFICATION);
        }
        *weight *= (accuracy / noise).min(1.0);
    }
}

/// The root mean square of `values` times `weights`; NaN if any value is.
#[inline(always)]
pub fn norm(values: &[f64], weights: &[f64]) -> f64 {
    let squares = values.iter().zip(weights).map(|(value, weight)| (value * weight).powi(2));
    (squares.sum::<f64>() / values.len() as f64).sqrt()
}
