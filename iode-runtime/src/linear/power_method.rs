//! The spectral radius of a linear map that is only known by its action.

/// The factor by which `map` multiplies a vector in the long run, and the place in `x` where that
/// vector is largest. The vector is `x` followed by `rest`; both are only room to work in.
pub fn dominant_mode(
    x: &mut [f64],
    rest: &mut [f64],
    mut map: impl FnMut(&mut [f64], &mut [f64]),
) -> (f64, usize) {
    /// So many let the other modes fade, and as many again are averaged, since the size of a
    /// complex pair's vector wavers. A factor of 2 in that then counts for 1.5%.
    const ROUNDS: usize = 48;
    let values = x.iter_mut().chain(&mut *rest);
    values.enumerate().for_each(|(j, value)| *value = 1.0 + (j as f64).sin() / 2.0);
    let mut log_growth = 0.0;
    for round in 0..2 * ROUNDS {
        map(x, rest);
        let size = x.iter().chain(&*rest).map(|value| value * value).sum::<f64>().sqrt();
        if size == 0.0 || !size.is_finite() {
            return (if size == 0.0 { 0.0 } else { f64::INFINITY }, 0);
        }
        x.iter_mut().chain(&mut *rest).for_each(|value| *value /= size);
        log_growth += if round < ROUNDS { 0.0 } else { size.ln() };
    }
    let largest = (0..x.len()).max_by(|&i, &j| x[i].abs().total_cmp(&x[j].abs()));
    ((log_growth / ROUNDS as f64).exp(), largest.unwrap_or(0))
}
