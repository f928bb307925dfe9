//! Decides, for all the surfaces at a point together, which slide and to which side the others go.
//!
//! That is a complementarity problem: a share lies between 0 and 1 and its surface stands still, or
//! it is at one of those bounds and the solution moves off to that side. It is solved by block
//! principal pivoting (Júdice and Pires, 1994).

use crate::equation::Arguments;
use crate::system::sliding::{Column, Motion, Written, eliminate, transposed};

/// Added to the diagonal, as a share of it, this picks the nearest shares where several would do.
/// Each further round takes out all but this much of its error.
const PROXIMITY: f64 = 1e-10;
/// Enough for that, and for Newton's method where the rates are not linear in the shares.
const MAX_ROUNDS: usize = 8;
/// After this many exchanges that leave no fewer surfaces wrong, they are exchanged one at a time.
const PATIENCE: usize = 3;

/// For each surface the side that is taken, or None if it slides; `motion` is left with the shares.
/// A share may pass its bounds by the `margin`. None if there is no solution to be found.
pub fn choose(
    motion: &mut Motion,
    (written, at): (Written<'_>, Arguments<'_>),
    direction: f64,
    margin: f64,
) -> Option<Vec<Option<usize>>> {
    // Where several would do, those that have let go stay so.
    let mut sides = Vec::from_iter(
        motion.shares.iter().map(|share| [0.0, 1.0].iter().position(|it| it == share)),
    );
    for _ in 0..MAX_ROUNDS {
        motion.hold(written, at).then_some(())?;
        let change = pivot(motion, &mut sides, direction, margin)?;
        motion.shares.iter_mut().zip(&change).for_each(|(share, change)| *share += change);
        if change.iter().all(|change| change.abs() <= margin) {
            break;
        } else if change.iter().any(|change| change.abs() > PROXIMITY.sqrt()) {
            motion.hold(written, at).then_some(())?;
            motion.linearize(written, at);
        }
    }
    Some(sides)
}

/// The change of the shares that solves the linearised problem.
fn pivot(
    motion: &Motion,
    sides: &mut [Option<usize>],
    direction: f64,
    margin: f64,
) -> Option<Vec<f64>> {
    let (m, shares) = (sides.len(), &motion.shares);
    let (mut rows, rates) =
        (transposed(&motion.response), Vec::from_iter(motion.of_surfaces(&motion.rates)));
    for (k, row) in rows.iter_mut().enumerate() {
        row.iter_mut().filter(|entry| entry.0 == k).for_each(|entry| entry.1 *= 1.0 + PROXIMITY);
    }
    let (mut fewest, mut patience) = (usize::MAX, PATIENCE);
    // Single exchanges end for any matrix with positive principal minors, and in practice soon.
    for _ in 0..20 * (m + PATIENCE) {
        let equation = |k: usize| match sides[k] {
            Some(side) => (vec![(k, 1.0)], side as f64 - shares[k]),
            None => (rows[k].clone(), -rates[k]),
        };
        let (matrix, right): (Vec<Column>, Vec<f64>) = (0..m).map(equation).unzip();
        let change = eliminate(matrix).solve(&right);
        let better = |k: usize| {
            let rate = rates[k] + rows[k].iter().map(|&(j, value)| value * change[j]).sum::<f64>();
            let (rise, least) = (direction * rate, margin * motion.own_response(k).abs());
            match (sides[k], shares[k] + change[k]) {
                (None, share) if share < -margin => Some(0),
                (None, share) if share > 1.0 + margin => Some(1),
                (Some(0), _) if rise > least => None,
                (Some(1), _) if rise < -least => None,
                (side, _) => side,
            }
        };
        let mut wrong =
            Vec::from_iter((0..m).map(|k| (k, better(k))).filter(|&(k, side)| side != sides[k]));
        if wrong.is_empty() {
            return change.iter().all(|change| change.is_finite()).then_some(change);
        } else if wrong.len() < fewest {
            (fewest, patience) = (wrong.len(), PATIENCE);
        } else if patience > 0 {
            patience -= 1;
        } else {
            wrong.truncate(1);
        }
        wrong.into_iter().for_each(|(k, side)| sides[k] = side);
    }
    None
}
