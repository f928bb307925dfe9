//! Past values on the grid of a fixed step, and the polynomials through them.

use crate::methods::classical::starter::is_whole;

/// One quantity at up to six grid points, the newest first. Entry `i` lies `i` steps back.
pub type Past = [f64; 6];

pub fn dot(weights: &Past, values: &Past) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

/// `past` with `value` in front.
pub fn pushed(value: f64, past: &Past) -> Past {
    std::array::from_fn(|i| if i == 0 { value } else { past[i - 1] })
}

/// The Lagrange polynomials on the nodes `0..count`, in powers of the distance from `x`: entry
/// `[p][i]` is the coefficient of power `p` in polynomial `i`.
pub fn lagrange(count: usize, x: f64) -> [Past; 6] {
    let mut table = [Past::default(); 6];
    for i in 0..count {
        let (mut product, mut scale) = (pushed(1.0, &Past::default()), 1.0);
        for node in (0..count).filter(|&node| node != i) {
            let raised = pushed(0.0, &product);
            product = std::array::from_fn(|p| raised[p] + (x - node as f64) * product[p]);
            scale *= i as f64 - node as f64;
        }
        table.iter_mut().zip(product).for_each(|(row, value)| row[i] = value / scale);
    }
    table
}

pub struct History {
    /// For each unknown, its values and its second derivatives.
    pub y: Vec<Past>,
    pub w: Vec<Past>,
    /// The number of points so far, and the time of the newest.
    pub count: usize,
    pub time: f64,
    /// The size of a step.
    pub spacing: f64,
}

impl History {
    pub fn new(unknowns: usize, spacing: f64) -> Self {
        let empty = vec![Past::default(); unknowns];
        Self { y: empty.clone(), w: empty, count: 0, time: f64::NAN, spacing }
    }

    pub fn clear(&mut self) {
        self.y.fill(Past::default());
        self.w.fill(Past::default());
        self.count = 0;
    }

    /// Adds the point with this state and slope.
    pub fn push(&mut self, t: f64, state: &[f64], slope: &[f64]) {
        let w = &slope[self.y.len()..];
        for (pasts, values) in [(&mut self.y, state), (&mut self.w, w)] {
            pasts.iter_mut().zip(values).for_each(|(past, &value)| *past = pushed(value, past));
        }
        (self.count, self.time) = (self.count + 1, t);
    }

    /// Whether some unknown's last points bend as a mode with `(λh)²` above `bound` would: for a
    /// mode, the second difference of `w` is `-λ²` times that of `y`.
    pub fn zigzags_beyond(&self, bound: f64) -> bool {
        let bend = |p: &Past| (p[0] - 2.0 * p[1] + p[2]).abs() + (p[1] - 2.0 * p[2] + p[3]).abs();
        let limit = bound / (self.spacing * self.spacing);
        let noise = |y: &Past| 8.0 * f64::EPSILON * y[0].abs();
        self.count >= 4
            && self.y.iter().zip(&self.w).any(|(y, w)| bend(w) > limit * (bend(y) + noise(y)))
    }

    /// Whether `t` is the grid point next to the newest.
    pub fn is_next(&self, t: f64) -> bool {
        is_whole(t - self.time, self.spacing, t)
    }
}
