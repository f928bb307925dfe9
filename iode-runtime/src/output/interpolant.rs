//! The polynomial that stands for the solution within one step, the same in form for every method.

use crate::numeric::Powers;

/// With `x = (t - start) / h` and nodes `a`, the polynomial
/// `c_0 + (x - a_0) (c_1 + (x - a_1) (c_2 + ..))`. Nodes may repeat.
#[derive(Clone, Debug, Default)]
pub struct Interpolant {
    /// `start`, `h`, the nodes, then the coefficients, one vector after the other.
    data: Vec<f64>,
    degree: usize,
}

impl Interpolant {
    /// Room for any method's polynomial in `n` unknowns, so that no step allocates.
    pub fn with_room(n: usize) -> Self {
        /// Only a guess at the room: a higher degree makes the first step allocate.
        const HIGHEST_DEGREE: usize = 9;
        Self { data: Vec::with_capacity((HIGHEST_DEGREE + 1) * (n + 1) + 1), degree: 0 }
    }

    /// Starts a polynomial in `n` unknowns and gives its coefficients to be filled in:
    /// `nodes.len() + 1` vectors of length `n`.
    #[inline]
    pub fn begin(&mut self, start: f64, h: f64, nodes: &[f64], n: usize) -> &mut [f64] {
        self.degree = nodes.len();
        self.data.resize(2 + self.degree + (self.degree + 1) * n, 0.0);
        let (head, coefficients) = self.data.split_at_mut(2 + self.degree);
        (head[0], head[1]) = (start, h);
        head[2..].copy_from_slice(nodes);
        coefficients
    }

    /// Adds the straight line that vanishes at the first node and makes the value at `t` be `y`.
    pub fn tilt(&mut self, t: f64, y: &[f64], work: &mut [f64]) {
        self.view().value(t, work);
        let distance = (t - self.data[0]) / self.data[1] - self.data[2];
        let linear = &mut self.data[2 + self.degree + y.len()..];
        for ((coefficient, y), value) in linear.iter_mut().zip(y).zip(work) {
            *coefficient += (y - *value) / distance;
        }
    }

    /// Adds a constant to component `j`, or the next float if that is lost in rounding.
    pub fn raise(&mut self, j: usize, by: f64) {
        let constant = &mut self.data[2 + self.degree + j];
        *constant = (*constant + by).next_up();
    }

    pub fn view(&self) -> Polynomial<'_> {
        Polynomial { data: &self.data, degree: self.degree }
    }
}

/// A borrowed [`Interpolant`].
#[derive(Clone, Copy)]
pub struct Polynomial<'a> {
    pub(super) data: &'a [f64],
    pub(super) degree: usize,
}

impl Polynomial<'_> {
    /// Horner's scheme at `t`: the leading coefficient, then each `x - a_k` with its `c_k`.
    fn horner(&self, t: f64) -> (&[f64], impl Iterator<Item = (f64, &[f64])>) {
        let x = (t - self.data[0]) / self.data[1];
        let (nodes, coefficients) = self.data[2..].split_at(self.degree);
        let n = coefficients.len() / (self.degree + 1);
        let (rest, leading) = coefficients.split_at(self.degree * n);
        (leading, nodes.iter().map(move |node| x - node).zip(rest.chunks_exact(n)).rev())
    }

    /// Writes as many of the leading components as `y` has.
    pub fn value(&self, t: f64, y: &mut [f64]) {
        let (leading, terms) = self.horner(t);
        y.copy_from_slice(&leading[..y.len()]);
        for (distance, coefficient) in terms {
            for (y, c) in y.iter_mut().zip(coefficient) {
                *y = c + distance * *y;
            }
        }
    }

    /// Component `j` of the value.
    #[cfg(feature = "plot")]
    pub fn component(&self, t: f64, j: usize) -> f64 {
        let (leading, terms) = self.horner(t);
        terms.fold(leading[j], |y, (distance, coefficient)| coefficient[j] + distance * y)
    }

    /// How far at most component `j` is from its chord between the two times: an eighth of a bound
    /// on its second derivative there.
    #[inline]
    pub fn bulge(&self, j: usize, (from, to): (f64, f64)) -> f64 {
        let [from, to] = [from, to].map(|t| (t - self.data[0]) / self.data[1]);
        let (middle, radius) = (0.5 * (from + to), 0.5 * (to - from).abs());
        let (nodes, coefficients) = self.data[2..].split_at(self.degree);
        let n = coefficients.len() / (self.degree + 1);
        let (mut value, mut slope, mut half_bend) =
            (coefficients[self.degree * n + j].abs(), 0.0, 0.0);
        for (k, node) in nodes.iter().enumerate().rev() {
            let distance = (middle - node).abs() + radius;
            half_bend = distance * half_bend + slope;
            slope = distance * slope + value;
            value = distance * value + coefficients[k * n + j].abs();
        }
        half_bend * radius * radius
    }

    /// Component `j` in a variable that runs from -1 to 1 between the two times.
    pub fn write_powers(&self, j: usize, (from, to): (f64, f64), powers: &mut Powers) {
        let [from, to] = [from, to].map(|t| (t - self.data[0]) / self.data[1]);
        let (nodes, coefficients) = self.data[2..].split_at(self.degree);
        let n = coefficients.len() / (self.degree + 1);
        powers.clear();
        for k in (0..=self.degree).rev() {
            let offset = from.midpoint(to) - nodes.get(k).unwrap_or(&0.0);
            powers.nest(offset, 0.5 * (to - from), coefficients[k * n + j]);
        }
    }

    pub fn value_and_slope(&self, t: f64, y: &mut [f64], z: &mut [f64]) {
        let (leading, terms) = self.horner(t);
        y.copy_from_slice(&leading[..y.len()]);
        z.fill(0.0);
        for (distance, coefficient) in terms {
            for ((y, z), c) in y.iter_mut().zip(&mut *z).zip(coefficient) {
                *z = *y + distance * *z;
                *y = c + distance * *y;
            }
        }
        z.iter_mut().for_each(|z| *z /= self.data[1]);
    }
}
