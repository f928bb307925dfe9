//! Reads from the Jacobians which small components nothing larger drives, and whether they can grow.

use crate::linear::{Heap, Jacobians};
use crate::system::Probe;

/// Terms that cancel to this share balance. A neighbour on a grid in space brings a twelfth or more.
const BALANCE: f64 = 0.01;
/// Being driven spreads over a grid in a few sweeps to and fro.
const MOST_SWEEPS: usize = 8;

fn row_starts(pattern: &[(usize, usize)], rows: usize) -> Vec<usize> {
    let mut starts = vec![0; rows + 1];
    pattern.iter().for_each(|&(i, _)| starts[i + 1] += 1);
    (0..rows).for_each(|i| starts[i + 1] += starts[i]);
    starts
}

pub struct Linearized<'a, 'p> {
    pub probe: &'a Probe<'p>,
    jacobians: Jacobians<Heap>,
    /// Where each row of `F_y` and of `F_z` begins, and the last ends.
    starts: [Vec<usize>; 2],
    residual: Vec<f64>,
    y: &'a [f64],
    z: &'a [f64],
    direction: f64,
}

impl<'a, 'p> Linearized<'a, 'p> {
    pub fn new(
        probe: &'a mut Probe<'p>,
        (t, direction): (f64, f64),
        [y, z]: [&'a [f64]; 2],
    ) -> Self {
        let (residual, jacobians) = (probe.residual(t, y, z), probe.jacobians(t, y, z));
        let patterns = [&probe.structure.f_y_pattern, &probe.structure.f_z_pattern];
        let starts = patterns.map(|pattern| row_starts(pattern, y.len()));
        Self { probe, jacobians, starts, residual, y, z, direction }
    }

    /// As (unknown, 0 for `y` and 1 for `z`, value).
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let (structure, Jacobians { f_y, f_z, .. }) = (self.probe.structure, &self.jacobians);
        let [in_y, in_z] = self.starts.each_ref().map(|starts| starts[i]..starts[i + 1]);
        let of_y = in_y.map(|k| (structure.f_y_pattern[k].1, 0, f_y[k]));
        of_y.chain(in_z.map(|k| (structure.f_z_pattern[k].1, 1, f_z[k])))
    }

    /// Each equation with one slope, its unknown, and how fast that moves for each unit of the rest.
    pub fn explicit_rows(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let mut first = 0;
        self.probe.structure.f_z_pattern.chunk_by(|a, b| a.0 == b.0).filter_map(move |row| {
            first += row.len();
            let gain = -self.direction / self.jacobians.f_z[first - 1];
            (row.len() == 1).then_some((row[0].0, row[0].1, gain))
        })
    }

    /// Leaves the unknowns whose equations are linear and homogeneous in those that are left. Such an
    /// equation is the sum of their terms (Euler's identity).
    pub fn drop_driven(&self, is_free: &mut [bool]) {
        let n = is_free.len();
        for sweep in 0..MOST_SWEEPS {
            let mut has_dropped = false;
            for i in (0..n).map(|i| if sweep % 2 == 0 { i } else { n - 1 - i }) {
                let (mut rest, mut size, mut has_slope) = (self.residual[i], 0.0, 0);
                for (j, slope, value) in self.row(i) {
                    let term = if is_free[j] { value * [self.y, self.z][slope][j] } else { 0.0 };
                    (rest, size, has_slope) = (rest - term, size + term.abs(), has_slope | slope);
                }
                if rest.abs() <= BALANCE * size && size.is_finite() {
                    continue;
                }
                // It determines its slopes, or else its algebraic unknowns.
                let offsets = &self.probe.structure.variable_offsets;
                for (j, ..) in
                    self.row(i).filter(|&(j, slope, _)| slope == 1 || has_slope + offsets[j] == 0)
                {
                    has_dropped |= std::mem::take(&mut is_free[j]);
                }
            }
            if !has_dropped {
                return;
            }
        }
        is_free.fill(false);
    }

    /// Whether the total of the free unknowns may come to grow: if its rate changes with the time,
    /// rises with some large unknown, or would be positive without those that hold it down.
    pub fn may_turn(&self, t: f64, is_free: &[bool]) -> bool {
        let f_t = self.probe.time_partial(t, self.y, self.z);
        // What each unknown adds to that rate, and the size of the terms that went into it.
        let mut parts = vec![[0.0; 2]; is_free.len()];
        for (i, j, gain) in
            self.explicit_rows().filter(|row| is_free[row.1] && self.y[row.1] != 0.0)
        {
            if f_t[i] != 0.0 {
                return true;
            }
            for (k, _, value) in self.row(i).filter(|entry| entry.1 == 0) {
                let term = gain * value * self.y[k] / self.probe.atol[j].copysign(self.y[j]);
                parts[k] = [parts[k][0] + term, parts[k][1] + term.abs()];
            }
        }
        let total = |free: bool| {
            let parts = parts.iter().zip(is_free).filter(|part| *part.1 == free);
            parts.fold([0.0; 2], |sum, (part, _)| [sum[0] + part[0], sum[1] + part[1]])
        };
        let ([own, _], [others, size]) = (total(true), total(false));
        let helps = |(part, &free): (&[f64; 2], &bool)| !free && part[0] > BALANCE * part[1];
        parts.iter().zip(is_free).any(helps) || (size > 0.0 && own - others > BALANCE * size)
    }
}
