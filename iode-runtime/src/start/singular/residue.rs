//! The matrix `M`, and whether the theory covers it.

use super::limit::Approach;
use crate::error::{Error, ErrorKind, Rounded};
use crate::linear::eigenvalues;
use crate::system::Probe;
use nalgebra::{Complex, DMatrix};

/// An entry that shrinks to this share from one offset to the next is on its way to zero, and one
/// that grows by this much, to infinity. That tells a power of the offset from 0.12 on from a constant.
const VANISHING: f64 = 0.85;
const GROWING: f64 = 1.15;
/// Entries and eigenvalues below this may be the rounding errors of zeros.
pub const NEGLIGIBLE: f64 = 1e-6;

/// `-δ F_z⁻¹ F_y` at the offset `δ` along the slope `along`.
fn scaled_jacobian(
    probe: &mut Probe<'_>,
    approach: &Approach<'_>,
    offset: f64,
    along: &[f64],
    z: &[f64],
) -> Option<DMatrix<f64>> {
    let (n, structure) = (z.len(), probe.structure);
    let y: Vec<f64> = approach.y.iter().zip(along).map(|(y, z)| y + offset * z).collect();
    let mut jacobians = probe.jacobians(approach.t + offset, &y, z);
    jacobians.make_finite(structure);
    let (mut f_y, mut f_z) = (DMatrix::zeros(n, n), DMatrix::zeros(n, n));
    jacobians.y_entries(structure).for_each(|(i, j, value)| f_y[(i, j)] = -offset * value);
    jacobians.z_entries(structure).for_each(|(i, j, value)| f_z[(i, j)] = value);
    f_z.lu().solve(&f_y)
}

/// The limit at the point of what has these values at two offsets; none if it is infinite.
pub fn limit_of_entry(far: f64, near: f64, offsets: [f64; 2]) -> Option<f64> {
    if near.abs() > NEGLIGIBLE.max(GROWING * far.abs()) {
        None
    } else if near.abs() > VANISHING * far.abs() {
        Some(near + (near - far) / (offsets[0] / offsets[1] - 1.0))
    } else {
        Some(0.0)
    }
}

/// The eigenvalues of `M`, from two small offsets; none if they cannot be found. The state moves
/// `along` a slope, and `z` is the slope that the equation is given.
pub fn spectrum(
    probe: &mut Probe<'_>,
    approach: &Approach<'_>,
    offsets: [f64; 2],
    along: &[f64],
    z: &[f64],
) -> Result<Option<Vec<Complex<f64>>>, Error> {
    let [Some(far), Some(near)] = offsets.map(|h| scaled_jacobian(probe, approach, h, along, z))
    else {
        return Ok(None);
    };
    let (n, names) = (z.len(), probe.structure.variables);
    let mut residue = DMatrix::zeros(n, n);
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let Some(entry) = limit_of_entry(far[(i, j)], near[(i, j)], offsets) else {
            return Err(outside_theory(
                &format!(
                    "the slope of `{}` depends on `{}` through a pole of an order above 1",
                    names.name(i),
                    names.name(j)
                ),
                "scale that variable by a power of the time, or start a little way from here",
            ));
        };
        residue[(i, j)] = entry;
    }
    let Some(mut values) = eigenvalues(&residue) else { return Ok(None) };
    let radius = values.iter().fold(1.0, |radius, value| value.norm().max(radius));
    for value in values.iter_mut().filter(|value| value.norm() <= NEGLIGIBLE * radius.sqrt()) {
        *value = Complex::ZERO;
    }
    let unstable = |value: &&Complex<f64>| value.re > -NEGLIGIBLE * value.norm();
    match values.iter().filter(unstable).max_by(|a, b| a.re.total_cmp(&b.re)) {
        Some(&value) => Err(not_unique(value, &names.name(most_affected(&residue, value)))),
        None => Ok(Some(values)),
    }
}

/// The largest component of the eigenvector of `value`, by a step of inverse iteration.
fn most_affected(residue: &DMatrix<f64>, value: Complex<f64>) -> usize {
    let n = residue.nrows();
    let shifted = residue - DMatrix::identity(n, n) * (value.re + 1e-4 * value.norm());
    let both_conjugates = &shifted * &shifted + DMatrix::identity(n, n) * value.im.powi(2);
    let guess = DMatrix::from_fn(n, 1, |i, _| 1.0 / (1.0 + i as f64).sqrt());
    both_conjugates.lu().solve(&guess).map_or(0, |vector| vector.iamax_full().0)
}

fn not_unique(value: Complex<f64>, name: &str) -> Error {
    let imaginary = value.re <= NEGLIGIBLE * value.norm();
    let (re, im) = (Rounded(value.re), Rounded(value.im.abs()));
    let detail = match (imaginary, value.im == 0.0) {
        (true, _) => format!("the eigenvalues ±{im}i, so `{name}` may oscillate ever faster there"),
        (_, true) => format!("the eigenvalue {re}, so the state there does not determine `{name}`"),
        _ => {
            format!("the eigenvalues {re} ± {im}i, so the state there does not determine `{name}`")
        }
    };
    outside_theory(
        &format!("in y' = M y / (t - t0) + f, M has {detail}"),
        "start a little way from here, as only eigenvalues that are 0 or have a negative real part allow this start",
    )
}

fn outside_theory(detail: &str, remedy: &str) -> Error {
    Error::new(ErrorKind::SingularPoint, format!("singular point: {detail}"), remedy)
}
