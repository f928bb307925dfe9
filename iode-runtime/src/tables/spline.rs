//! The not-a-knot cubic spline (de Boor, *A Practical Guide to Splines*, chapter IV).

/// The slope of the line from point `i` to the next.
pub fn chord(times: &[f64], values: &[f64], i: usize) -> f64 {
    (values[i + 1] - values[i]) / (times[i + 1] - times[i])
}

/// The spline's slope at each point.
pub fn slopes(times: &[f64], values: &[f64]) -> Vec<f64> {
    let n = times.len();
    let chord = |i| chord(times, values, i);
    // The share of segment `i` in the width of it and segment `j`.
    let share =
        |i: usize, j: usize| 1.0 / (1.0 + (times[j + 1] - times[j]) / (times[i + 1] - times[i]));
    // The slope at point `i` of the parabola through it and its neighbours.
    let central = |i: usize| share(i, i - 1) * chord(i - 1) + share(i - 1, i) * chord(i);
    match n {
        1 => return vec![0.0],
        2 => return vec![chord(0); 2],
        3 => return vec![2.0 * chord(0) - central(1), central(1), 2.0 * chord(1) - central(1)],
        _ => {}
    }
    // The third derivative is continuous where the `outer` segment meets the `inner` one.
    let end = |outer: usize, inner: usize| {
        let (own, other) = (share(outer, inner), share(inner, outer));
        (other, (2.0 + own) * other * chord(outer) + own * own * chord(inner))
    };
    // Below, on and above the diagonal, and the right side.
    let row = |i: usize| match i {
        0 => (0.0, end(0, 1).0, 1.0, end(0, 1).1),
        _ if i == n - 1 => (1.0, end(n - 2, n - 3).0, 0.0, end(n - 2, n - 3).1),
        _ => (share(i, i - 1), 2.0, share(i - 1, i), 3.0 * central(i)),
    };
    let (mut couplings, mut slopes) = (vec![0.0; n], vec![0.0; n]);
    let (mut coupling, mut slope) = (0.0, 0.0);
    for i in 0..n {
        let (below, diagonal, above, right) = row(i);
        let pivot = diagonal - below * coupling;
        (coupling, slope) = (above / pivot, (right - below * slope) / pivot);
        (couplings[i], slopes[i]) = (coupling, slope);
    }
    for i in (0..n - 1).rev() {
        slopes[i] -= couplings[i] * slopes[i + 1];
    }
    slopes
}

/// The coefficients of the first three powers of the distance from point `i`.
pub fn coefficients(times: &[f64], values: &[f64], slopes: &[f64], i: usize) -> [f64; 3] {
    let (width, chord) = (times[i + 1] - times[i], chord(times, values, i));
    let (before, after) = (chord - slopes[i], slopes[i + 1] - chord);
    [slopes[i], (2.0 * before - after) / width, (after - before) / width / width]
}
