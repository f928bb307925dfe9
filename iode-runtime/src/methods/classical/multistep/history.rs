//! The last points of the solution, and the sums and the polynomial that are made of them.

use super::formula::{EVEN, Formula, MAX_STEPS, Weights};
use crate::output::Interpolant;

/// The state, the slope or the second derivative of a point.
#[derive(Clone, Copy)]
pub enum Part {
    Y,
    Z,
    G,
}

/// Points are counted as in [`Weights`]: 1 is the newest, and 0 is the one being tried.
pub struct History {
    size: usize,
    /// A ring of `steps + 1` points, each of three parts.
    values: Vec<f64>,
    times: Vec<f64>,
    /// Where point 0 is in the ring. Until it is written, that place holds point `steps + 1`.
    head: usize,
    len: usize,
}

impl History {
    pub fn new(steps: usize, size: usize) -> Self {
        let (values, times) = (vec![0.0; (steps + 1) * 3 * size], vec![0.0; steps + 1]);
        Self { size, values, times, head: 0, len: 0 }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_full(&self) -> bool {
        self.len + 1 == self.times.len()
    }

    #[inline]
    fn place(&self, point: usize) -> usize {
        let place = self.head + point;
        if place < self.times.len() { place } else { place - self.times.len() }
    }

    #[inline]
    pub fn time(&self, point: usize) -> f64 {
        self.times[self.place(point)]
    }

    #[inline]
    pub fn get(&self, point: usize, part: Part) -> &[f64] {
        &self.values[(3 * self.place(point) + part as usize) * self.size..][..self.size]
    }

    /// Writes point 0.
    pub fn propose(&mut self, t: f64, parts: [&[f64]; 3]) {
        self.times[self.head] = t;
        let point = &mut self.values[3 * self.head * self.size..];
        point
            .chunks_exact_mut(self.size)
            .zip(parts)
            .for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Makes point 0 the newest.
    pub fn push(&mut self) {
        let steps = self.times.len() - 1;
        (self.head, self.len) = (self.place(steps), (self.len + 1).min(steps));
    }

    /// Where the points lie for a step of `h`, in such steps from the newest.
    pub fn nodes(&self, h: f64) -> Weights {
        let mut nodes = EVEN;
        (2..=self.len).for_each(|j| nodes[j] = (self.time(j) - self.time(1)) / h);
        nodes
    }

    /// All of a formula but the terms of the new point.
    pub fn known(&self, formula: &Formula, h: f64, out: &mut [f64]) {
        out.fill(0.0);
        self.add(&formula.z, Part::Z, h, out);
        self.add(&formula.g, Part::G, h * h, out);
        self.add_about_newest(&formula.y, Part::Y, out);
    }

    pub fn extrapolate(&self, weights: &Weights, part: Part, out: &mut [f64]) {
        out.fill(0.0);
        self.add_about_newest(weights, part, out);
    }

    #[inline]
    fn add(&self, weights: &Weights, part: Part, factor: f64, out: &mut [f64]) {
        for j in (1..=self.len).filter(|&j| weights[j] != 0.0) {
            let weight = factor * weights[j];
            out.iter_mut().zip(self.get(j, part)).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    /// For weights that add up to 1. Working on differences keeps a constant exactly so.
    #[inline]
    fn add_about_newest(&self, weights: &Weights, part: Part, out: &mut [f64]) {
        let newest = self.get(1, part);
        for j in (2..=self.len).filter(|&j| weights[j] != 0.0) {
            for ((sum, value), newest) in out.iter_mut().zip(self.get(j, part)).zip(newest) {
                *sum += weights[j] * (value - newest);
            }
        }
        out.iter_mut().zip(newest).for_each(|(sum, newest)| *sum += newest);
    }

    /// The polynomial of degree `order` through the points of the step just pushed. It takes slopes
    /// only where the states are too few, because a stiff component magnifies its error in them.
    pub fn interpolate(&self, order: usize, start: f64, out: &mut Interpolant) {
        const ROOM: usize = 2 * (MAX_STEPS + 1);
        let points = self.times.len().min(order + 1);
        let slopes = (order + 1 - points).min(points);
        let (count, n, h) = (points + slopes, self.size, self.time(1) - self.time(2));
        let point = |row: usize| 1 + if row < 2 * slopes { row / 2 } else { row - slopes };
        let mut nodes = [0.0; ROOM];
        (0..count).for_each(|row| nodes[row] = (self.time(point(row)) - start) / h);

        let table = out.begin(start, h, &nodes[..count - 1], n);
        for (row, values) in table.chunks_exact_mut(n).enumerate() {
            values.copy_from_slice(self.get(point(row), Part::Y));
        }
        for level in 1..count {
            for row in (level..count).rev() {
                let (above, values) = table[(row - 1) * n..(row + 1) * n].split_at_mut(n);
                if point(row) == point(row - level) {
                    let slope = self.get(point(row), Part::Z);
                    values.iter_mut().zip(slope).for_each(|(value, z)| *value = h * z);
                } else {
                    let scale = 1.0 / (nodes[row] - nodes[row - level]);
                    values.iter_mut().zip(above).for_each(|(v, above)| *v = (*v - *above) * scale);
                }
            }
        }
    }
}
