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
        ends.windows(2).filter_map(|ends| slope.root_of(0.0, ends[0], ends[1])).collect()
    }

    /// The place and the value of its lowest point, if that is below `level`.
    pub fn lowest_below(&self, level: f64) -> Option<(f64, f64)> {
        if self.at(0.0) - self.reach() >= level {
            return None;
        }
        let points = [-1.0, 1.0].into_iter().chain(self.turns()).map(|u| (u, self.at(u)));
        points.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|lowest| lowest.1 < level)
    }

    /// A point between the two at which it passes `level`, if they lie on different sides of that.
    pub fn root_of(&self, level: f64, mut low: f64, mut high: f64) -> Option<f64> {
        let is_below = self.at(low) < level;
        if is_below == (self.at(high) < level) {
            return None;
        }
        while high - low > f64::EPSILON {
            let middle = low.midpoint(high);
            *(if (self.at(middle) < level) == is_below { &mut low } else { &mut high }) = middle;
        }
        Some(low.midpoint(high))
    }
}
