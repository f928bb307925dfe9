//! The two formulas of a step, in the form that Newton's method solves.
//!
//! Each has two stages, the end of the step and one more. With `Y = y - y_0`, `Z = h z` and
//! `G = h² g`, the unknowns are `X = (Y_1, Y_2, Z_1, Z_2)`, and their derivatives
//! `(Z_1, Z_2, G_1, G_2)` are `W X` plus multiples of `Z_0` and `G_0`. The eigenvalues of `W` are
//! the poles of the stability function.

use crate::linear::ComplexLanes;

pub struct Formula {
    /// The share of the step at which the second stage lies.
    pub node: f64,
    /// What each of `(X, Z_0, G_0)` adds to `(G_1, G_2)`.
    pub second: [[f64; 2]; 6],
    /// What each adds to `h⁶ y⁽⁶⁾ / 720`.
    pub sixth: [f64; 6],
    /// One of each conjugate pair. The first is real and also filters the error estimate, which is
    /// all that it does in the closing formula.
    pub eigenvalues: ComplexLanes<3>,
    /// The columns of `V⁻¹`, for the eigenvectors `V` of `W`.
    pub to_systems: [ComplexLanes<3>; 4],
    /// What the real and the imaginary part of each system's solution add to `X`.
    pub from_real: [[f64; 4]; 3],
    pub from_imaginary: [[f64; 4]; 3],
}

/// Urabe's formulas, solved for the two second derivatives.
pub static AHEAD: Formula = Formula {
    node: 2.0,
    second: [
        [-8.0, 80.0 / 3.0],
        [1.0 / 4.0, -10.0 / 3.0],
        [4.0, -32.0 / 3.0],
        [0.0, 11.0 / 3.0],
        [7.0 / 2.0, -13.0],
        [1.0 / 2.0, -7.0 / 3.0],
    ],
    sixth: [-2.0 / 9.0, -7.0 / 72.0, 2.0 / 9.0, 1.0 / 36.0, 1.0 / 6.0, 1.0 / 36.0],
    eigenvalues: ComplexLanes {
        re: [0.9144966117238171, 2.26200808535045, 2.2450809847962],
        im: [0.0, 0.0, 2.151276842930068],
    },
    to_systems: [
        ComplexLanes {
            re: [-0.017096438758122303, 0.38411070254513924, 0.3164928681064915],
            im: [0.0, 0.0, 0.5286002884759411],
        },
        ComplexLanes {
            re: [0.07980098221328687, -0.05630653751260829, -0.011747222350339287],
            im: [0.0, 0.0, -0.024900339224877464],
        },
        ComplexLanes {
            re: [-0.09469786457557014, 0.025010871677686716, 0.03484349644894171],
            im: [0.0, 0.0, -0.2030359650278124],
        },
        ComplexLanes {
            re: [-0.02899565819705279, 0.04008556830930902, -0.005544955056128113],
            im: [0.0, 0.0, 0.009124744278848901],
        },
    ],
    from_real: [
        [-1.0, -20.713270423836295, -0.9144966117238171, -18.942215620317445],
        [-1.0, -16.274592947156034, -2.26200808535045, -36.813260832254365],
        [-2.0, 4.543418926547885, -4.4901619695924, 28.3480690451644],
    ],
    from_imaginary: [
        [0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0],
        [0.0, 8.435792755752967, 4.302553685860136, 9.164885983209867],
    ],
};

/// Collocation of the slope and the second derivative at 0, 3/5 and 1. It has order 6 too, is
/// A-stable with `R(∞) = 4/9`, and stays within the step.
pub static CLOSING: Formula = Formula {
    node: 0.6,
    second: [
        [-159.0 / 2.0, 567.0 / 50.0],
        [3125.0 / 54.0, -125.0 / 6.0],
        [16.0, -27.0 / 25.0],
        [625.0 / 27.0, 0.0],
        [152.0 / 27.0, 56.0 / 25.0],
        [4.0 / 9.0, 4.0 / 25.0],
    ],
    sixth: [-50.0, 0.0, 25.0 / 4.0, 3125.0 / 108.0, 400.0 / 27.0, 25.0 / 18.0],
    eigenvalues: ComplexLanes {
        re: [0.9144966117238171, 4.85395981049105, 3.1460401895089496],
        im: [0.0, 1.7044307565215902, 5.280790077765295],
    },
    to_systems: [
        ComplexLanes {
            re: [0.0, -0.07131874205758566, 0.5713187420575857],
            im: [0.0, 3.2408017679102605, -0.7711930853514666],
        },
        ComplexLanes {
            re: [0.0, 1.4172651183689864, -1.4172651183689864],
            im: [0.0, 1.8214505399707124, -0.12951876668849993],
        },
        ComplexLanes {
            re: [0.0, 0.07948323051345023, -0.07948323051345023],
            im: [0.0, -0.4528439061971448, 0.07718391463332691],
        },
        ComplexLanes {
            re: [0.0, 0.03959579445513246, -0.03959579445513246],
            im: [0.0, -1.7982298822705152, 0.5932038022276384],
        },
    ],
    from_real: [
        [0.0, 0.0, 0.0, 0.0],
        [-2.0, -0.2230733467137257, -9.7079196209821, -1.3856673087234497],
        [-2.0, 0.3001687313291103, -6.292080379017899, -1.715871152815012],
    ],
    from_imaginary: [
        [0.0, 0.0, 0.0, 0.0],
        [0.0, -0.17770053011798762, 3.4088615130431803, -0.48233815839658795],
        [0.0, -0.5037530380938843, 10.56158015553059, -3.1699553614887557],
    ],
};

#[cfg(test)]
mod tests {
    use super::{AHEAD, CLOSING};
    use crate::linear::{ComplexLanes, Scalar, combine};

    #[test]
    fn the_systems_diagonalise_each_formula() {
        for formula in [&AHEAD, &CLOSING] {
            let back = |x: ComplexLanes<3>, row: usize| {
                combine(&formula.from_real, &x.re, 3)[row]
                    + combine(&formula.from_imaginary, &x.im, 3)[row]
            };
            for (column, x) in formula.to_systems.iter().enumerate() {
                let [g_1, g_2] = formula.second[column];
                let w = [f64::from(column == 2), f64::from(column == 3), g_1, g_2];
                for (row, entry) in w.iter().enumerate() {
                    assert!((back(*x, row) + f64::from(row == column)).abs() < 1e-13);
                    assert!((back(x.times(formula.eigenvalues), row) + entry).abs() < 1e-12);
                }
            }
        }
    }
}
