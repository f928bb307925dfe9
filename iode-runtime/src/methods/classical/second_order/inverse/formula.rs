//! `w_{n+k} = h⁻² Σ a_j y_{n+j} - Σ β_j w_{n+j}`: its coefficients, and where it is stable.

use super::NAME;
use crate::error::Error;
use crate::methods::classical::second_order::history::{Past, dot, lagrange};
use nalgebra::Complex;

/// The unit circle is searched at this many points, far more than the formula has roots.
const SAMPLES: usize = 512;

/// The coefficients are in the order of a [`Past`]: that of the newest point first.
pub struct Formula {
    pub k: usize,
    pub a: Past,
    pub beta: Past,
    /// Every `H²` of a modulus above this is stable.
    pub radius: f64,
}

impl Formula {
    /// `beta` holds `β_0` to `β_{k-1}`.
    pub fn new(k: usize, given: Option<&[f64]>) -> Result<Self, Error> {
        if !(4..=6).contains(&k) {
            return Err(Error::invalid(format!("{NAME} has no k = {k}"), "use 4, 5 or 6"));
        }
        let mut beta = Past::default();
        if let Some(given) = given {
            if given.len() != k || given.iter().any(|beta| !beta.is_finite()) {
                return Err(Error::invalid(
                    format!("`beta` of {NAME} is not {k} finite numbers"),
                    format!("give β_0 to β_{}, without β_{k} = 1", k - 1),
                ));
            }
            beta.iter_mut().zip(given.iter().rev()).for_each(|(beta, given)| *beta = *given);
        }
        // Exactness for polynomials: the second derivatives of Lagrange's, weighted by β.
        let mut a = lagrange(k, -1.0)[2].map(|half| 2.0 * half);
        for (back, beta) in beta[..k].iter().enumerate() {
            let halves = lagrange(k, back as f64)[2];
            a.iter_mut().zip(halves).for_each(|(a, half)| *a += 2.0 * beta * half);
        }
        let mut formula = Self { k, a, beta, radius: f64::INFINITY };
        formula.radius = formula.find_radius().ok_or_else(|| {
            Error::invalid(
                format!("`beta` leaves {NAME} unstable however large the step, as Σ β_j ξ^j has a root on or outside the unit circle"),
                "choose smaller ones, or leave them at zero",
            )
        })?;
        Ok(formula)
    }

    /// The `C` of the residual `C h^(k-2) y^(k)`, which `y = t^k / k!` leaves as it is.
    pub fn error_constant(&self) -> f64 {
        // Any polynomial with this leading term will do, and the one that is zero at the nodes
        // leaves only second derivatives.
        let second_derivative = |back: f64| {
            let mut product = [1.0, 0.0, 0.0];
            for node in 0..self.k {
                let (factor, scale) = (node as f64 - back, node as f64 + 1.0);
                let [p, q, r] = product;
                product = [p * factor, q * factor + p, r * factor + q].map(|c| c / scale);
            }
            2.0 * product[2]
        };
        let old = std::array::from_fn(|back| second_derivative(back as f64));
        -second_derivative(-1.0) - dot(&self.beta, &old)
    }

    /// Whether all solutions of the method decay on `y'' = -λ² y` with `(λh)² = h2`.
    pub fn is_stable(&self, h2: Complex<f64>) -> bool {
        self.roots_are_inside(h2.inv())
    }

    /// The Schur-Cohn test of `Σ (β_j + a_j / H²) ξ^j`.
    fn roots_are_inside(&self, inverse_h2: Complex<f64>) -> bool {
        let mut p = [Complex::ONE; 7];
        (0..self.k).for_each(|i| p[i + 1] = self.beta[i] + self.a[i] * inverse_h2);
        (1..=self.k).rev().all(|degree| {
            let (old, reflection) = (p, p[degree] / p[0].conj());
            (0..degree).for_each(|i| p[i] -= reflection * old[degree - i].conj());
            reflection.norm_sqr() < 1.0
        })
    }

    /// By Rouché's theorem, the largest `|Σ a_j ξ^j / Σ β_j ξ^j|` on the unit circle.
    fn find_radius(&self) -> Option<f64> {
        if self.beta == Past::default() {
            // The signs alternate, so it is reached at -1.
            return Some(self.a.iter().map(|a| a.abs()).sum());
        } else if !self.roots_are_inside(Complex::ZERO) {
            return None;
        }
        let ratio = |angle: f64| {
            let xi = Complex::cis(angle);
            let horner = |first: Complex<f64>, rest: &Past| {
                rest[..self.k].iter().fold(first, |p, c| p * xi + c)
            };
            (horner(Complex::ZERO, &self.a) / horner(Complex::ONE, &self.beta)).norm()
        };
        // A root of β near the circle makes a peak narrower than the samples, so each is climbed.
        let width = std::f64::consts::PI / SAMPLES as f64;
        let climb = |mut angle: f64| {
            for halvings in 1..50 {
                let reach = width * 0.5f64.powi(halvings);
                let near = [angle - reach, angle, angle + reach].into_iter();
                angle = near.max_by(|a, b| ratio(*a).total_cmp(&ratio(*b))).unwrap_or(angle);
            }
            ratio(angle)
        };
        let is_peak = |&at: &f64| ratio(at) >= ratio(at - width).max(ratio(at + width));
        let peaks = (0..=SAMPLES).map(|sample| sample as f64 * width).filter(is_peak);
        Some(peaks.map(climb).fold(0.0, f64::max)).filter(|radius| radius.is_finite())
    }

    /// The least `s` such that `H²` is stable for every multiple of `direction` above it.
    pub fn edge(&self, direction: Complex<f64>) -> f64 {
        let mut stable = 1.001 * self.radius / direction.norm();
        let mut unstable = stable;
        // A root goes to infinity as H² vanishes, so this ends.
        while self.is_stable(unstable * direction) {
            (stable, unstable) = (unstable, 0.999 * unstable);
        }
        for _ in 0..50 {
            let middle = 0.5 * (stable + unstable);
            *if self.is_stable(middle * direction) { &mut stable } else { &mut unstable } = middle;
        }
        stable
    }
}
