//! The constants of Radau IIA, worked out while compiling from the nodes and the eigenvalues of
//! the inverse Butcher matrix (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8).

use crate::numeric::lanes::Octet;

pub const MAX_STAGES: usize = 7;

/// A method of `s` stages, with `(s + 1) / 2` linear systems of which the first is real.
///
/// The unknowns are `U_j = Y_j - y`. Each table holds one row for each `U_j`, so that applying it is
/// a sum of rows, which fills vector registers. Spare lanes are zero.
pub struct Tableau {
    pub stages: usize,
    pub inverse_stages: f64,
    /// `h Z_i`: the inverse of the Butcher matrix, `W`.
    pub slopes: [Octet; MAX_STAGES],
    /// The divided differences of the collocation polynomial on `dense_nodes`.
    pub differences: [Octet; MAX_STAGES],
    /// `h u'(1)`, `h u'(0)`, `h u'(x)` and `u(x) - y`, at `x = probe`.
    pub readings: [Octet; MAX_STAGES],
    /// From the stages' residuals to the right sides of the linear systems, sign included: four
    /// real parts, then four imaginary parts.
    pub to_systems: [Octet; MAX_STAGES],
    /// From the real and imaginary parts of their solutions to the corrections of the stages.
    pub from_real: [Octet; 4],
    pub from_imaginary: [Octet; 4],
    /// Laid out as the systems are. Spare lanes repeat the real one.
    pub eigenvalues: Octet,
    pub nodes: Octet,
    /// The nodes from last to first.
    pub dense_nodes: [f64; MAX_STAGES],
    /// Midway between two nodes, where the polynomial is about at its worst.
    pub probe: f64,
}

pub static THREE: Tableau = Tableau::new(
    [0.155_051_025_721_682_2, 0.644_948_974_278_317_8, 1.0, 0.0],
    [3.637_834_252_744_496, 2.681_082_873_627_752_3],
    [0.0, 3.050_430_199_247_410_5],
);

pub static FIVE: Tableau = Tableau::new(
    [
        0.057_104_196_114_517_68,
        0.276_843_013_638_123_8,
        0.583_590_432_368_916_8,
        0.860_240_135_656_219_5,
        1.0,
        0.0,
    ],
    [6.286_704_751_729_277, 5.700_953_298_671_789, 3.655_694_325_463_572],
    [0.0, 3.210_265_600_308_55, 6.543_736_899_360_077],
);

pub static SEVEN: Tableau = Tableau::new(
    [
        0.029_316_427_159_784_892,
        0.148_078_599_668_484_3,
        0.336_984_690_281_154_3,
        0.558_671_518_771_550_1,
        0.769_233_862_030_054_5,
        0.926_945_671_319_741_1,
        1.0,
        0.0,
    ],
    [8.936_832_788_405_216, 8.511_834_825_102_946, 7.141_055_219_187_64, 4.378_693_561_506_806],
    [0.0, 3.281_013_624_325_059, 6.623_045_922_639_276, 10.169_693_283_795_012],
);

/// `for` is not available in constant functions.
macro_rules! each {
    ($i:ident in $from:expr, $to:expr => $body:block) => {
        let mut $i = $from;
        while $i < $to {
            $body
            $i += 1;
        }
    };
}

impl Tableau {
    /// That of 3, 5 or 7 stages.
    #[inline(always)]
    pub fn of(stages: usize) -> &'static Self {
        match stages {
            3 => &THREE,
            5 => &FIVE,
            _ => &SEVEN,
        }
    }

    /// `c` holds the nodes and then 0, which the collocation polynomial also passes through.
    const fn new<const K: usize, const P: usize>(c: [f64; P], re: [f64; K], im: [f64; K]) -> Self {
        let s = P - 1;
        let mut tableau = Self {
            stages: s,
            inverse_stages: 1.0 / s as f64,
            slopes: [Octet::ZERO; MAX_STAGES],
            differences: [Octet::ZERO; MAX_STAGES],
            readings: [Octet::ZERO; MAX_STAGES],
            to_systems: [Octet::ZERO; MAX_STAGES],
            from_real: [Octet::ZERO; 4],
            from_imaginary: [Octet::ZERO; 4],
            eigenvalues: padded(&[re[0]; 4]),
            nodes: padded(&c),
            dense_nodes: [0.0; MAX_STAGES],
            probe: 0.5 * (c[K - 1] + c[K]),
        };
        each!(k in 0, K => { (tableau.eigenvalues.0[k], tableau.eigenvalues.0[4 + k]) = (re[k], im[k]) });
        each!(j in 0, s => {
            each!(i in 0, s => { tableau.slopes[j].0[i] = lagrange(&c, j, c[i]).1 });
            let (value, slope) = lagrange(&c, j, tableau.probe);
            tableau.readings[j] = padded(&[lagrange(&c, j, 1.0).1, lagrange(&c, j, 0.0).1, slope, value]);
            tableau.dense_nodes[s - 1 - j] = c[j];
            tableau.differences[j] = padded(&divided_differences(&c, j));
        });

        // Columns 0..K hold the real parts of the eigenvectors; the imaginary parts follow.
        let mut basis = [[0.0; P]; P];
        each!(k in 0, K => {
            each!(i in 0, s => {
                let (entry, last) = (eigenvector(s, c[i], re[k], im[k]), eigenvector(s, 1.0, re[k], im[k]));
                let (real, imaginary) = divide(entry, last);
                tableau.from_real[k].0[i] = if k == 0 { real } else { 2.0 * real };
                basis[i][k] = tableau.from_real[k].0[i];
                if k > 0 {
                    tableau.from_imaginary[k].0[i] = -2.0 * imaginary;
                    basis[i][K + k - 1] = -2.0 * imaginary;
                }
            });
        });
        let inverse = invert(basis);
        each!(i in 0, s => {
            each!(k in 0, K => { tableau.to_systems[i].0[k] = -inverse[k][i] });
            each!(k in 1, K => { tableau.to_systems[i].0[4 + k] = -inverse[K + k - 1][i] });
        });
        tableau
    }
}

const fn padded(values: &[f64]) -> Octet {
    let mut lanes = Octet::ZERO;
    each!(i in 0, values.len() => { lanes.0[i] = values[i] });
    lanes
}

/// The value and the derivative at `x` of the polynomial that is 1 at `c[j]` and 0 at the others.
#[inline]
pub const fn lagrange(c: &[f64], j: usize, x: f64) -> (f64, f64) {
    let (mut value, mut slope) = (1.0, 0.0);
    each!(m in 0, c.len() => {
        if m != j {
            slope = (slope * (x - c[m]) + value) / (c[j] - c[m]);
            value = value * (x - c[m]) / (c[j] - c[m]);
        }
    });
    (value, slope)
}

/// The divided differences of orders 1 to s of that polynomial, on the nodes from 1 down to 0.
const fn divided_differences<const P: usize>(c: &[f64; P], j: usize) -> [f64; P] {
    let s = P - 1;
    let (mut x, mut table, mut differences) = ([0.0; P], [0.0; P], [0.0; P]);
    each!(i in 0, s => { x[i] = c[s - 1 - i] });
    table[s - 1 - j] = 1.0;
    each!(order in 1, P => {
        each!(i in 0, P - order => { table[i] = (table[i + 1] - table[i]) / (x[i + order] - x[i]) });
        differences[order - 1] = table[0];
    });
    differences
}

/// The entry at the node `x` of the eigenvector of `mu`: the sum over m of `p^(m)(x) / mu^m`, where
/// `p` has the nodes for roots.
const fn eigenvector(s: usize, x: f64, re: f64, im: f64) -> (f64, f64) {
    let mut p = [1.0; MAX_STAGES + 1];
    each!(k in 0, s => { p[k + 1] = -p[k] * ((s - k) * (s + k)) as f64 / ((k + 1) * (k + 1)) as f64 });
    let (mut sum, mut power) = ((0.0, 0.0), (1.0, 0.0));
    each!(m in 0, s => {
        let mut value = 0.0;
        each!(k in 0, s - m => { p[k] = p[k + 1] * (k + 1) as f64 });
        each!(k in 0, s - m => { value = value * x + p[s - m - 1 - k] });
        power = divide(power, (re, im));
        sum = (sum.0 + value * power.0, sum.1 + value * power.1);
    });
    sum
}

const fn divide(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    let size = b.0 * b.0 + b.1 * b.1;
    ((a.0 * b.0 + a.1 * b.1) / size, (a.1 * b.0 - a.0 * b.1) / size)
}

/// The inverse of the leading block of size `P - 1`, by Gauss and Jordan.
const fn invert<const P: usize>(mut a: [[f64; P]; P]) -> [[f64; P]; P] {
    let s = P - 1;
    let mut inverse = [[0.0; P]; P];
    each!(i in 0, s => { inverse[i][i] = 1.0 });
    each!(k in 0, s => {
        each!(i in k + 1, s => {
            if a[i][k].abs() > a[k][k].abs() {
                a.swap(i, k);
                inverse.swap(i, k);
            }
        });
        let pivot = a[k][k];
        each!(j in 0, s => { a[k][j] /= pivot; inverse[k][j] /= pivot });
        each!(i in 0, s => {
            let factor = if i == k { 0.0 } else { a[i][k] };
            each!(j in 0, s => { a[i][j] -= factor * a[k][j]; inverse[i][j] -= factor * inverse[k][j] });
        });
    });
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linear::{ComplexLanes, Scalar};
    use nalgebra::{DMatrix, DVector};

    fn check(tableau: &Tableau) {
        let s = tableau.stages;
        let w = DMatrix::from_fn(s, s, |i, j| tableau.slopes[j][i]);
        let butcher = w.clone().try_inverse().unwrap();
        for k in 1..2 * s {
            let powers = DVector::from_fn(s, |j, _| tableau.nodes[j].powi(k as i32 - 1));
            let integrals = &butcher * powers;
            for i in (0..s).filter(|&i| k <= s || i == s - 1) {
                let exact = tableau.nodes[i].powi(k as i32) / k as f64;
                assert!((integrals[i] - exact).abs() < 1e-14, "s = {s}, row {i}, power {k}");
            }
        }
        // Into the systems, times the eigenvalues and back again is -W.
        for j in 0..s {
            let eigenvalues = ComplexLanes::<4>::narrowed(&tableau.eigenvalues);
            let x = ComplexLanes::narrowed(&tableau.to_systems[j]).times(eigenvalues);
            for i in 0..s {
                let part = |k: usize| {
                    tableau.from_real[k].0[i] * x.re[k] + tableau.from_imaginary[k].0[i] * x.im[k]
                };
                assert!(((0..4).map(part).sum::<f64>() + w[(i, j)]).abs() < 1e-8, "s = {s}");
            }
        }
    }

    #[test]
    fn quadrature_conditions_and_eigensystems_hold() {
        check(&THREE);
        check(&FIVE);
        check(&SEVEN);
    }
}
