//! Notices when it is an oscillation too fast to follow that limits the steps.
//!
//! Above order 2 the formulas amplify such a mode until it fills the error estimate. So the
//! estimate is nearly an eigenvector then, and two solves give its eigenvalue.

use nalgebra::Complex;

/// Steps between two looks, and after a look that found something. A look costs about a step.
const PATIENCE: u32 = 24;
const ALERT: u32 = 4;
/// This many finds settle the matter, as one may be chance. A look that finds nothing takes a part of one back.
const FINDS: f64 = 3.0;
const ACQUITTAL: f64 = 0.25;
/// Order 5 is unstable beyond 52 degrees from the negative axis, whose tangent is 1.3, and
/// noticeably so once the eigenvalue is a quarter of the shift.
const STEEPNESS: f64 = 1.3;
const LEAST_FREQUENCY: f64 = 0.25;

#[derive(Default)]
pub struct Lookout {
    steps: u32,
    finds: f64,
}

impl Lookout {
    /// Counts a step.
    pub fn is_due(&mut self) -> bool {
        self.steps += 1;
        self.steps >= PATIENCE
    }

    /// `b` is `S a` and `c` is `S b`, where `S` has the eigenvalues `1 / (1 - λ / shift)`. Tells
    /// whether the steps are now known to be limited by stability.
    pub fn look(&mut self, [a, b, c]: [&[f64]; 3], weights: &[f64]) -> bool {
        let [mut aa, mut ab, mut bb, mut ac, mut bc] = [0.0; 5];
        for (((a, b), c), weight) in a.iter().zip(b).zip(c).zip(weights) {
            let (a, b, c) = (a * weight, b * weight, c * weight);
            (aa, ab, bb, ac, bc) = (aa + a * a, ab + a * b, bb + b * b, ac + a * c, bc + b * c);
        }
        // The best fit c = p b + q a makes the eigenvalues of S the roots of x² = p x + q.
        let determinant = aa * bb - ab * ab;
        let (p, q) = ((aa * bc - ab * ac) / determinant, (bb * ac - ab * bc) / determinant);
        let root = Complex::new(0.5 * p, (-q - 0.25 * p * p).sqrt());
        let eigenvalue = 1.0 - root.inv();
        // Vectors that are parallel to half the digits show a real eigenvalue.
        let found = determinant > 1e-8 * aa * bb
            && eigenvalue.im.abs() > LEAST_FREQUENCY.max(STEEPNESS * eigenvalue.re.abs());
        self.steps = if found { PATIENCE - ALERT } else { 0 };
        self.finds = (self.finds + if found { 1.0 } else { -ACQUITTAL }).max(0.0);
        self.finds >= FINDS
    }
}
