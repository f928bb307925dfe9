//! The past of the solution as scaled divided differences, and the passes over them.
//!
//! With `d_i` the distance back to the `i`th point before the newest, difference `j` is the divided
//! difference of order `j` times `d_1 .. d_j` (Krogh's form). The state itself is difference 0.

use crate::output::Interpolant;

pub const MAX_ORDER: usize = 5;
const KEPT: usize = MAX_ORDER + 1;

/// The coefficients of one step.
#[derive(Clone, Copy, Default)]
pub struct Formula {
    pub order: usize,
    /// Back from the end of the step. The first is the step itself.
    distances: [f64; KEPT + 1],
    /// What each difference adds to the predicted state, and to the predicted slope.
    to_state: [f64; KEPT],
    to_slope: [f64; KEPT],
    /// The slope moves by this times a move of the state.
    pub shift: f64,
}

impl Formula {
    /// What the step adds to the global error, for each unit by which it missed the prediction.
    /// The error of its polynomial within the step is at most a quarter of that.
    pub fn error_constant(&self) -> f64 {
        self.distances[0] / self.distances[self.order]
    }

    /// The shift after several steps of this size and order.
    pub fn steady_shift(&self) -> f64 {
        (1..=self.order).map(|i| 1.0 / i as f64).sum::<f64>() / self.distances[0]
    }

    /// Turns difference `order + 1` after the step into the error of even steps of that order.
    pub fn even_error_constant(&self, order: usize) -> f64 {
        let h = self.distances[0];
        (1..=order).map(|i| i as f64 * h / self.distances[i]).product()
    }
}

pub struct History {
    /// From difference 1 on. One more than the order is valid after a step.
    differences: [Vec<f64>; KEPT],
    distances: [f64; KEPT + 1],
    /// How far the step's end is from its prediction.
    pub correction: Vec<f64>,
    /// One over each component's tolerance.
    pub weights: Vec<f64>,
}

/// Calls a function with the order as a constant, so that its loop over differences unrolls.
macro_rules! for_order {
    ($order:expr, $history:ident.$pass:ident($($argument:expr),*)) => {
        match $order {
            1 => $history.$pass::<1>($($argument),*),
            2 => $history.$pass::<2>($($argument),*),
            3 => $history.$pass::<3>($($argument),*),
            4 => $history.$pass::<4>($($argument),*),
            _ => $history.$pass::<5>($($argument),*),
        }
    };
}

impl History {
    pub fn new(n: usize) -> Self {
        Self {
            differences: std::array::from_fn(|_| vec![0.0; n]),
            distances: [0.0; KEPT + 1],
            correction: vec![0.0; n],
            weights: vec![0.0; n],
        }
    }

    /// At first all points are one. A distance of zero is left out of the scaling, so the
    /// differences are Taylor's coefficients.
    pub fn restart(&mut self, slope: &[f64]) {
        self.distances.fill(0.0);
        self.differences[0].copy_from_slice(slope);
    }

    pub fn is_fresh(&self) -> bool {
        self.distances[0] == 0.0
    }

    /// Takes the second of those from a trial step of order 1.
    pub fn learn_curvature(&mut self, h: f64) {
        for (half_curvature, correction) in self.differences[1].iter_mut().zip(&self.correction) {
            *half_curvature = 0.5 * correction / h / h;
        }
    }

    pub fn formula(&self, order: usize, h: f64) -> Formula {
        let mut formula = Formula { order, distances: [h; KEPT + 1], ..Formula::default() };
        let (mut scale, mut shift) = (1.0, 0.0);
        for (i, &old) in self.distances[..KEPT].iter().enumerate() {
            let new = formula.distances[i];
            formula.distances[i + 1] = h + old;
            if i <= order {
                scale *= if old == 0.0 { new } else { new / old };
                formula.shift = shift;
                shift += 1.0 / new;
                (formula.to_state[i], formula.to_slope[i]) = (scale, scale * shift);
            }
        }
        formula
    }

    /// Continues the polynomial from the state `from` to the step's end, and sets the weights.
    pub fn predict(
        &mut self,
        formula: &Formula,
        tolerance: (f64, &[f64]),
        from: &[f64],
        y: &mut [f64],
        z: &mut [f64],
    ) {
        for_order!(formula.order, self.predict_with(formula, tolerance, from, y, z));
    }

    fn predict_with<const K: usize>(
        &mut self,
        &Formula { to_state, to_slope, .. }: &Formula,
        (rtol, atol): (f64, &[f64]),
        from: &[f64],
        y: &mut [f64],
        z: &mut [f64],
    ) {
        let n = from.len();
        let (y, z, atol, weights) = (&mut y[..n], &mut z[..n], &atol[..n], &mut self.weights[..n]);
        let mut differences = [from; K];
        (0..K).for_each(|k| differences[k] = &self.differences[k][..n]);
        for j in 0..n {
            let highest = differences[K - 1][j];
            let (mut change, mut slope) = (to_state[K - 1] * highest, to_slope[K - 1] * highest);
            for k in (0..K - 1).rev() {
                change += to_state[k] * differences[k][j];
                slope += to_slope[k] * differences[k][j];
            }
            (y[j], z[j]) = (from[j] + change, slope);
            let (old, new) = (from[j].abs(), y[j].abs());
            weights[j] = 1.0 / (atol[j] + rtol * if new > old { new } else { old });
        }
    }

    /// Moves the step's end by `scale` times `change`, and gives the size of the move.
    pub fn correct(
        &mut self,
        formula: &Formula,
        is_first: bool,
        (scale, change): (f64, &[f64]),
        y: &mut [f64],
        z: &mut [f64],
    ) -> f64 {
        let n = change.len();
        let (y, z, correction) = (&mut y[..n], &mut z[..n], &mut self.correction[..n]);
        let shift = formula.shift;
        for j in 0..n {
            let change = scale * change[j];
            correction[j] = if is_first { change } else { correction[j] + change };
            y[j] += change;
            z[j] += shift * change;
        }
        scale.abs() * self.size(change)
    }

    /// The root mean square in tolerances, summed in lanes that do not wait for each other.
    pub fn size(&self, values: &[f64]) -> f64 {
        const LANES: usize = 8;
        let (values_in_lanes, last_values) = values.as_chunks::<LANES>();
        let (weights_in_lanes, last_weights) = self.weights.as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        for (values, weights) in values_in_lanes.iter().zip(weights_in_lanes) {
            for lane in 0..LANES {
                sums[lane] += (values[lane] * weights[lane]) * (values[lane] * weights[lane]);
            }
        }
        let last = last_values.iter().zip(last_weights).map(|(v, w)| (v * w) * (v * w));
        (last.chain(sums).sum::<f64>() / values.len() as f64).sqrt()
    }

    /// Takes in the step. That leaves `correction` free, but for [`Self::size_beyond`].
    pub fn accept(&mut self, formula: &Formula) {
        for_order!(formula.order, self.accept_with(formula));
        std::mem::swap(&mut self.differences[formula.order], &mut self.correction);
        self.distances = formula.distances;
    }

    fn accept_with<const K: usize>(&mut self, &Formula { to_state, .. }: &Formula) {
        let n = self.correction.len();
        let [a, b, c, d, e, _] = &mut self.differences;
        let differences = [&mut a[..n], &mut b[..n], &mut c[..n], &mut d[..n], &mut e[..n]];
        for (j, mut sum) in self.correction.iter().copied().enumerate() {
            for k in (0..K).rev() {
                sum += to_state[k] * differences[k][j];
                differences[k][j] = sum;
            }
        }
    }

    pub fn difference(&self, order: usize) -> &[f64] {
        &self.differences[order - 1]
    }

    /// The size of the difference beyond the highest that is kept, after two steps of one order.
    pub fn size_beyond(&mut self, formula: &Formula) -> f64 {
        let scale = formula.to_state[formula.order];
        for (old, new) in self.correction.iter_mut().zip(&self.differences[formula.order]) {
            *old = new - scale * *old;
        }
        self.size(&self.correction)
    }

    /// The polynomial of the step just taken in, which ended at `y`.
    pub fn interpolate(&self, order: usize, start: f64, y: &[f64], out: &mut Interpolant) {
        let (h, mut nodes) = (self.distances[0], [1.0; MAX_ORDER]);
        (1..order).for_each(|i| nodes[i] = 1.0 - self.distances[i - 1] / h);
        let (constant, rest) = out.begin(start, h, &nodes[..order], y.len()).split_at_mut(y.len());
        constant.copy_from_slice(y);
        let mut scale = 1.0;
        for (k, coefficient) in rest.chunks_exact_mut(y.len()).enumerate() {
            scale *= h / self.distances[k];
            coefficient.iter_mut().zip(&self.differences[k]).for_each(|(c, d)| *c = scale * d);
        }
    }
}
