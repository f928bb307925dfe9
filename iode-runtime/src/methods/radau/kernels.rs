//! The tables of a tableau, applied to every unknown. Each has its stages side by side.

use super::tableau::{MAX_STAGES, Tableau};
use crate::numeric::lanes::{Octet, Quad, Simd, kernel};

/// Runs `body` with the constant `S` set to the number of stages.
macro_rules! with_stages {
    ($count:expr, $S:ident => $body:expr) => {
        match $count {
            3 => with_stages!(@ 3, $S, $body),
            5 => with_stages!(@ 5, $S, $body),
            _ => with_stages!(@ 7, $S, $body),
        }
    };
    (@ $count:literal, $S:ident, $body:expr) => {{
        const $S: usize = $count;
        $body
    }};
}

/// The sum of the first `count` of `rows`, each times its weight. Unless `wide` the upper half is 0.
#[inline(always)]
fn combine<V: Simd>(
    simd: V,
    rows: &[Octet],
    weights: &[f64],
    count: usize,
    wide: bool,
) -> [V::Quad; 2] {
    let ([low, high], weight) = (simd.load(&rows[0]), simd.splat(weights[0]));
    let mut sum = [low * weight, if wide { high * weight } else { simd.splat(0.0) }];
    for row in 1..count {
        let ([low, high], weight) = (simd.load(&rows[row]), simd.splat(weights[row]));
        sum[0] = sum[0].plus_product(low, weight);
        if wide {
            sum[1] = sum[1].plus_product(high, weight);
        }
    }
    sum
}

impl Tableau {
    /// The slopes `W u / h` of the stages `u`.
    #[inline(always)]
    pub fn slopes_of<V: Simd>(&self, simd: V, u: &[Octet], inverse_h: f64, z: &mut [Octet]) {
        kernel!(simd, {
            let scale = simd.splat(inverse_h);
            with_stages!(self.stages, S => for (z, u) in z.iter_mut().zip(u) {
                let [low, high] = combine(simd, &self.slopes, &u.0, S, S > 3);
                *z = Octet::of([low * scale, if S > 3 { high * scale } else { high }]);
            });
        })
    }

    /// The right sides of the linear systems.
    #[inline(always)]
    pub fn right_sides<V: Simd>(&self, simd: V, residuals: &[Octet], x: &mut [Octet]) {
        kernel!(simd, {
            with_stages!(self.stages, S => for (x, residuals) in x.iter_mut().zip(residuals) {
                *x = Octet::of(combine(simd, &self.to_systems, &residuals.0, S, true));
            });
        })
    }

    /// Adds the solutions `x` of those systems to the stages, and gives the size of that correction.
    #[inline(always)]
    pub fn correct<V: Simd>(&self, simd: V, x: &[Octet], weights: &[f64], u: &mut [Octet]) -> f64 {
        kernel!(simd, {
            let mut squares = [simd.splat(0.0); 2];
            with_stages!(self.stages, S => for ((u, x), weight) in u.iter_mut().zip(x).zip(weights) {
                let real = combine(simd, &self.from_real, &x[..4], S / 2 + 1, S > 3);
                let imaginary = combine(simd, &self.from_imaginary[1..], &x[5..], S / 2, S > 3);
                let mut stages = simd.load(u);
                for half in 0..=S / 4 {
                    let correction = real[half] + imaginary[half];
                    let weighted = correction * simd.splat(*weight);
                    squares[half] = squares[half].plus_product(weighted, weighted);
                    stages[half] = stages[half] + correction;
                }
                *u = Octet::of(stages);
            });
            let share = self.inverse_stages * (1.0 / weights.len() as f64);
            ((squares[0] + squares[1]).sum() * share).sqrt()
        })
    }

    /// The [`readings`](Self::readings) of each unknown, in the lower half.
    #[inline(always)]
    pub fn read<V: Simd>(&self, simd: V, u: &[Octet], out: &mut [Octet]) {
        kernel!(simd, {
            with_stages!(self.stages, S => for (out, u) in out.iter_mut().zip(u) {
                *out = Octet::of(combine(simd, &self.readings, &u.0, S, false));
            });
        })
    }

    /// The divided differences of the polynomial through the stages.
    #[inline(always)]
    pub fn differences_of<V: Simd>(&self, simd: V, u: &[Octet], out: &mut [Octet]) {
        kernel!(simd, {
            with_stages!(self.stages, S => for (out, u) in out.iter_mut().zip(u) {
                *out = Octet::of(combine(simd, &self.differences, &u.0, S, S > 3));
            });
        })
    }

    /// The stages on a straight line with the slopes `z`.
    #[inline(always)]
    pub fn follow<V: Simd>(&self, simd: V, z: &[f64], h: f64, u: &mut [Octet]) {
        kernel!(simd, {
            let [low, high] = simd.load(&self.nodes);
            let [low, high] = [low * simd.splat(h), high * simd.splat(h)];
            for (u, &z) in u.iter_mut().zip(z) {
                *u = Octet::of([low * simd.splat(z), high * simd.splat(z)]);
            }
        })
    }

    /// The stages on the polynomial of the last step, with its `differences` on its `nodes`, for a
    /// step that is `ratio` times as long.
    #[inline(always)]
    pub fn extend<V: Simd>(
        &self,
        simd: V,
        (nodes, differences): (&[f64], &[Octet]),
        ratio: f64,
        u: &mut [Octet],
    ) {
        kernel!(simd, {
            let ([low, high], ratio) = (simd.load(&self.nodes), simd.splat(ratio));
            with_stages!(self.stages.max(nodes.len()), S => {
                let (mut basis, mut product) = ([Octet::ZERO; MAX_STAGES], [simd.splat(1.0); 2]);
                for (order, row) in basis[..S].iter_mut().enumerate() {
                    // Differences beyond the last step's stages are zero, so any node serves them.
                    let offset = simd.splat(1.0 - nodes.get(order).unwrap_or(&0.0));
                    product[0] = product[0] * offset.plus_product(low, ratio);
                    product[1] = product[1] * offset.plus_product(high, ratio);
                    *row = Octet::of(product);
                }
                for (u, differences) in u.iter_mut().zip(differences) {
                    *u = Octet::of(combine(simd, &basis, &differences.0, S, S > 3));
                }
            });
        })
    }
}
