//! A polynomial on `-1..=1`, by the coefficients of its powers.

/// The coefficients, that of the constant first.
#[derive(Clone, Debug, Default)]
pub struct Powers(Vec<f64>);

impl Powers {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// One step of Horner's scheme: multiplies by `offset + slope u`, and adds `constant`.
    pub fn nest(&mut self, offset: f64, slope: f64, constant: f64) {
        let mut carried = constant;
        for coefficient in &mut self.0 {
            (*coefficient, carried) = (carried + offset * *coefficient, slope * *coefficient);
        }
        self.0.push(carried);
    }

    pub fn at(&self, u: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |higher, coefficient| coefficient + u * higher)
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().zip(1..).step_by(2).map(|(even, k)| even / f64::from(k)).sum()
    }

    /// How far it can be from its value at zero.
    pub fn reach(&self) -> f64 {
        self.0.iter().skip(1).map(|coefficient| coefficient.abs()).sum()
    }

    /// The points inside at which it turns, in rising order.
    pub fn turns(&self) -> Vec<f64> {
        let slope = Self(self.0.iter().zip(0..).skip(1).map(|(c, k)| c * f64::from(k)).collect());
        if slope.reach() <= slope.at(0.0).abs() || slope.reach().is_nan() {
            return Vec::new();
        }
        // The slope has at most one root between two of its own turns.
        let ends = [&[-1.0], &slope.turns()[..], &[1.0]].concat();
        ends.windows(2).filter_map(|ends| slope.root(ends[0], ends[1])).collect()
    }

    fn root(&self, mut low: f64, mut high: f64) -> Option<f64> {
        let is_negative = self.at(low) < 0.0;
        if is_negative == (self.at(high) < 0.0) {
            return None;
        }
        while high - low > f64::EPSILON {
            let middle = low.midpoint(high);
            *(if (self.at(middle) < 0.0) == is_negative { &mut low } else { &mut high }) = middle;
        }
        Some(low.midpoint(high))
    }
}
