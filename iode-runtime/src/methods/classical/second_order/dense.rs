//! Dense output: a quintic for `y`, and its derivative for `dy`.

use crate::output::Interpolant;

/// Writes the polynomials of `m` unknowns that meet six conditions each. `nodes` are shares of the
/// step, equal ones side by side. `data(j)` holds, for each run of equal nodes, the value of unknown
/// `j` there and then its derivatives in time.
pub fn hermite(
    out: &mut Interpolant,
    (start, h): (f64, f64),
    m: usize,
    nodes: [f64; 6],
    data: impl Fn(usize) -> [f64; 6],
) {
    let coefficients = out.begin(start, h, &[1.0; 5], 2 * m);
    for j in 0..m {
        let powers = about_the_end(&nodes, &data(j), h);
        for (p, row) in coefficients.chunks_exact_mut(2 * m).enumerate() {
            row[j] = powers[p];
            row[m + j] = powers.get(p + 1).map_or(0.0, |next| (p + 1) as f64 * next / h);
        }
    }
}

/// The coefficients of the powers of `x - 1`.
fn about_the_end(nodes: &[f64; 6], data: &[f64; 6], h: f64) -> [f64; 6] {
    let run_start = nodes.map(|node| nodes.iter().take_while(|&&other| other != node).count());
    let mut table = run_start.map(|first| data[first]);
    let mut taylor_factor = 1.0;
    for order in 1..6 {
        taylor_factor *= h / order as f64;
        for i in (order..6).rev() {
            table[i] = if nodes[i] == nodes[i - order] {
                taylor_factor * data[run_start[i] + order]
            } else {
                (table[i] - table[i - 1]) / (nodes[i] - nodes[i - order])
            };
        }
    }
    for first in (0..5).rev() {
        for i in first..5 {
            table[i] += (1.0 - nodes[first]) * table[i + 1];
        }
    }
    table
}
