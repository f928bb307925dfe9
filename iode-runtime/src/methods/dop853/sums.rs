//! Weighted sums of slopes. The weights are constants, so their zeros cost nothing.

use crate::numeric::lanes::{Quad, Simd, kernel};
use std::ops::Deref;

/// From this many unknowns on, four at a time are faster than one by one, overlap included.
pub const WIDE_FROM: usize = 8;

/// The sum for component `j`.
#[inline(always)]
pub fn component<V: Simd>(
    simd: V,
    (weights, slopes): (&[f64], &[impl Deref<Target = [f64]>]),
    j: usize,
) -> f64 {
    let mut sum = -0.0;
    for (&weight, slope) in weights.iter().zip(slopes) {
        if weight != 0.0 {
            sum = simd.mul_add(weight, slope[j], sum);
        }
    }
    sum
}

/// Writes `start + h * sum` for every component.
#[inline(always)]
pub fn write_sum<V: Simd>(
    simd: V,
    start: &[f64],
    h: f64,
    (weights, slopes): (&[f64], &[impl Deref<Target = [f64]>]),
    out: &mut [f64],
) {
    kernel!(simd, {
        let n = out.len();
        if n < WIDE_FROM {
            // A short stage waits for the newest slope, so that takes the shortest way in.
            let (older, newest) = (&weights[..weights.len() - 1], weights.len() - 1);
            for (j, (out, &start)) in out.iter_mut().zip(start).enumerate() {
                let known = simd.mul_add(h, component(simd, (older, slopes), j), start);
                *out = simd.mul_add(h * weights[newest], slopes[newest][j], known);
            }
            return;
        }
        for chunk in 0..n.div_ceil(4) {
            // The last four may overlap those before them.
            let j = (4 * chunk).min(n - 4);
            let mut sum = simd.splat(-0.0);
            for (&weight, slope) in weights.iter().zip(slopes) {
                if weight != 0.0 {
                    sum = sum.plus_product(simd.splat(weight), four(simd, &slope[..n], j));
                }
            }
            let value = four(simd, &start[..n], j).plus_product(simd.splat(h), sum);
            out[j..j + 4].copy_from_slice(&value.to_array());
        }
    })
}

#[inline(always)]
fn four<V: Simd>(simd: V, values: &[f64], first: usize) -> V::Quad {
    let values = &values[first..first + 4];
    simd.quad([values[0], values[1], values[2], values[3]])
}
