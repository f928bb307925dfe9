//! Integrals and extremes of the dense output.

use super::{Polynomial, Solution};
use crate::equation::State;
use crate::error::{Error, ErrorKind, Exact};
use crate::numeric::Powers;

impl<S: State> Solution<S> {
    /// The integral of each component from `a` to `b`, which is exact for the dense output. It
    /// changes its sign if they are exchanged, whichever way the solve went.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// #[implicit_ode]
    /// fn wave(t: f64, y: f64) -> f64 {
    ///     t.cos()
    /// }
    ///
    /// let solution = Ivp::new(Wave, (0.0, 4.0), 0.0).solve()?;
    /// assert!((solution.integral(0.0, std::f64::consts::PI)? - 2.0).abs() < 1e-5);
    /// let (time, highest) = solution.peak()?;
    /// assert!((time - std::f64::consts::FRAC_PI_2).abs() < 1e-4 && (highest - 1.0).abs() < 1e-5);
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `a` or `b` is outside the solved range, or if `save_at` or `save_final` was used.
    pub fn integral(&self, a: f64, b: f64) -> Result<S, Error> {
        self.check_range(a)?;
        self.check_range(b)?;
        let (mut sums, mut powers) = (vec![0.0; self.size()], Powers::default());
        let sign = if (b - a) * self.direction() < 0.0 { -1.0 } else { 1.0 };
        let (first, last) = if sign < 0.0 { (b, a) } else { (a, b) };
        for (from, to, polynomial) in self.pieces(first, last)? {
            for (j, sum) in sums.iter_mut().enumerate() {
                polynomial.write_powers(j, (from, to), &mut powers);
                *sum += sign * (to - from) * powers.mean();
            }
        }
        Ok(S::from_flat(&sums))
    }

    /// The polynomials between two times in the order of the solve, each with its part of them.
    pub(super) fn pieces(
        &self,
        first: f64,
        last: f64,
    ) -> Result<impl Iterator<Item = (f64, f64, Polynomial<'_>)>, Error> {
        let dense = self.dense.as_ref().ok_or_else(|| self.not_kept("between the saved times"))?;
        Ok(dense.between(first, last, self.direction()))
    }
}

impl Solution<f64> {
    /// The time and the value of the highest point, which is exact for the dense output. Both sides
    /// of a jump count, and of equal values the one that the solve met first.
    ///
    /// # Errors
    /// If `save_at` or `save_final` was used, or if an output is NaN throughout.
    pub fn peak(&self) -> Result<(f64, f64), Error> {
        self.extreme(1.0)
    }

    /// The time and the value of the lowest point, as for [`peak`](Self::peak).
    ///
    /// # Errors
    /// As for [`peak`](Self::peak).
    pub fn trough(&self) -> Result<(f64, f64), Error> {
        self.extreme(-1.0)
    }

    /// Where `sign` times the value is greatest.
    fn extreme(&self, sign: f64) -> Result<(f64, f64), Error> {
        let pieces = self.pieces(self.start_time, self.final_time)?;
        let saved = self.times.iter().copied().zip(self.states.iter().copied());
        let improved = |best: (f64, f64), other: (f64, f64), margin: f64| {
            if best.1.is_nan() || sign * (other.1 - best.1) > margin { other } else { best }
        };
        let mut best = saved.fold((f64::NAN, f64::NAN), |best, point| improved(best, point, 0.0));
        let mut powers = Powers::default();
        for (from, to, polynomial) in pieces {
            polynomial.write_powers(0, (from, to), &mut powers);
            if sign * (powers.at(0.0) - best.1) + powers.reach() <= 0.0 {
                continue;
            }
            // A polynomial that only repeats a saved value, up to rounding, does not displace it.
            let rounding = 8.0 * f64::EPSILON * (powers.at(0.0).abs() + powers.reach());
            let turns = powers.turns().into_iter().map(|u| {
                let t = from.midpoint(to) + u * 0.5 * (to - from);
                (t.clamp(from.min(to), from.max(to)), u)
            });
            for (t, u) in [(from, -1.0)].into_iter().chain(turns).chain([(to, 1.0)]) {
                best = improved(best, (t, powers.at(u)), rounding);
            }
        }
        if best.1.is_nan() {
            let [start, end] = [self.start_time, self.final_time].map(Exact);
            let cause = format!("no extreme: the value is NaN all the way from {start} to {end}");
            return Err(Error::new(ErrorKind::NotStored, cause, "check the output's formula"));
        }
        Ok(best)
    }
}
