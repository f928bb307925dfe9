//! The curves through a table's points.

/// Gives for each segment, the two outside the table included, the coefficients of the powers of the
/// distance from its start.
pub type Curve = fn(&[f64], &[f64]) -> Vec<[f64; 4]>;

pub fn steps(_: &[f64], values: &[f64]) -> Vec<[f64; 4]> {
    segments(values, |_| [0.0; 3])
}

pub fn lines(times: &[f64], values: &[f64]) -> Vec<[f64; 4]> {
    segments(values, |i| [chord(times, values, i), 0.0, 0.0])
}

/// De Boor, *A Practical Guide to Splines*, chapter IV.
pub fn not_a_knot(times: &[f64], values: &[f64]) -> Vec<[f64; 4]> {
    let slopes = spline_slopes(times, values);
    segments(values, |i| coefficients(times, values, &slopes, i))
}

/// Fritsch and Butland's harmonic means of the chords, as in PCHIP.
pub fn monotone(times: &[f64], values: &[f64]) -> Vec<[f64; 4]> {
    let n = times.len();
    if n < 3 {
        return lines(times, values);
    }
    let (chord, share) = (|i| chord(times, values, i), |i, j| share(times, i, j));
    // The slope of the parabola through three points, cut back to what cannot overshoot.
    let end = |outer: usize, inner: usize| {
        let (own, limit) = (chord(outer), 3.0 * chord(outer));
        (own + share(outer, inner) * (own - chord(inner))).max(limit.min(0.0)).min(limit.max(0.0))
    };
    let inner = (1..n - 1).map(|i| {
        let (before, after, weight) = (chord(i - 1), chord(i), (1.0 + share(i, i - 1)) / 3.0);
        let is_turn = before.min(after) <= 0.0 && 0.0 <= before.max(after);
        if is_turn { 0.0 } else { 1.0 / (weight / before + (1.0 - weight) / after) }
    });
    let slopes: Vec<_> = [end(0, 1)].into_iter().chain(inner).chain([end(n - 2, n - 3)]).collect();
    segments(values, |i| coefficients(times, values, &slopes, i))
}

/// `rise` gives the coefficients of the first three powers after a point.
fn segments(values: &[f64], rise: impl Fn(usize) -> [f64; 3]) -> Vec<[f64; 4]> {
    let (last, held) = (values.len() - 1, |value| [value, 0.0, 0.0, 0.0]);
    let inner = (0..last).map(|i| {
        let [a, b, c] = rise(i);
        [values[i], a, b, c]
    });
    [held(values[0])].into_iter().chain(inner).chain([held(values[last])]).collect()
}

/// The share of segment `i` in the width of it and segment `j`.
fn share(times: &[f64], i: usize, j: usize) -> f64 {
    1.0 / (1.0 + (times[j + 1] - times[j]) / (times[i + 1] - times[i]))
}

/// The slope of the line from point `i` to the next.
fn chord(times: &[f64], values: &[f64], i: usize) -> f64 {
    (values[i + 1] - values[i]) / (times[i + 1] - times[i])
}

/// The spline's slope at each point.
fn spline_slopes(times: &[f64], values: &[f64]) -> Vec<f64> {
    let n = times.len();
    let chord = |i| chord(times, values, i);
    let share = |i, j| share(times, i, j);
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
fn coefficients(times: &[f64], values: &[f64], slopes: &[f64], i: usize) -> [f64; 3] {
    let (width, chord) = (times[i + 1] - times[i], chord(times, values, i));
    let (before, after) = (chord - slopes[i], slopes[i + 1] - chord);
    [slopes[i], (2.0 * before - after) / width, (after - before) / width / width]
}
