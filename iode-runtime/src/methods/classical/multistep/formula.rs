//! The coefficients of one step, and those of the named methods.

use crate::methods::radau::tableau::lagrange;

/// The most points of history that a formula may use.
pub const MAX_STEPS: usize = 12;
/// The highest order of a named method.
pub const MAX_ORDER: usize = 6;

/// A weight for the new point, then for each point of the history from the newest back.
pub type Weights = [f64; MAX_STEPS + 1];

/// Where those points lie, in steps from the newest point of the history, if the steps are even.
pub const EVEN: Weights = [1., 0., -1., -2., -3., -4., -5., -6., -7., -8., -9., -10., -11.];

/// The new state is the sum over all points of `y[j] y_j + h z[j] z_j + h² g[j] g_j`; `y[0]` is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Formula {
    pub steps: usize,
    pub y: Weights,
    pub z: Weights,
    pub g: Weights,
}

impl Formula {
    /// The integral over the step of the polynomial through the slopes at `points` of `nodes`.
    fn adams(nodes: &Weights, points: std::ops::Range<usize>) -> Self {
        let mut formula = Self { steps: (points.end - 1).max(1), ..Self::default() };
        formula.y[1] = 1.0;
        let nodes = &nodes[points.clone()];
        for (j, weight) in formula.z[points].iter_mut().enumerate() {
            *weight = integral(|x| lagrange(nodes, j, x).0);
        }
        formula
    }

    pub fn adams_bashforth(order: usize) -> Self {
        Self::adams(&EVEN, 1..order + 1)
    }

    pub fn adams_moulton(order: usize) -> Self {
        Self::adams(&EVEN, 0..order)
    }

    pub fn bdf(order: usize) -> Self {
        let slope = |j| lagrange(&EVEN[..=order], j, 1.0).1;
        let mut formula = Self { steps: order, ..Self::default() };
        formula.z[0] = 1.0 / slope(0);
        (1..=order).for_each(|j| formula.y[j] = -slope(j) / slope(0));
        formula
    }

    /// Adams-Moulton, with the polynomial made to meet `g` at the new point as well.
    pub fn enright(order: usize) -> Self {
        let nodes = &EVEN[..order - 1];
        let mut formula = Self::adams_moulton(order - 1);
        formula.g[0] = integral(|x| (x - 1.0) * lagrange(nodes, 0, x).0);
        (0..nodes.len()).for_each(|j| formula.z[j] -= formula.g[0] * lagrange(nodes, j, 1.0).1);
        formula
    }

    pub fn obreshkov() -> Self {
        let mut formula = Self::adams_moulton(2);
        (formula.g[0], formula.g[1]) = (-1.0 / 12.0, 1.0 / 12.0);
        formula
    }

    pub fn is_explicit(&self) -> bool {
        self.z[0] == 0.0 && self.g[0] == 0.0
    }

    pub fn reads_past_g(&self) -> bool {
        self.g[1..].iter().any(|&weight| weight != 0.0)
    }
}

/// The coefficients of one step of the nonstationary scheme.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    pub corrector: Formula,
    /// Gives the first guess at the state; without one the states are extrapolated.
    pub predictor: Option<Formula>,
    /// Gives the first guess at the slope.
    pub extrapolation: Weights,
    /// The local error over the corrected less the predicted state; 0 where that is not known.
    pub error_share: f64,
}

impl Coefficients {
    /// For even steps and no error estimate.
    pub fn stationary(corrector: Formula, predictor: Option<Formula>) -> Self {
        let extrapolation = extrapolation(&EVEN, corrector.steps.min(MAX_ORDER));
        Self { corrector, predictor, extrapolation, error_share: 0.0 }
    }

    /// The Adams pair of this order on any `nodes`.
    pub fn adams(order: usize, nodes: &Weights) -> Self {
        let predictor = Formula::adams(nodes, 1..order + 1);
        let extrapolation = extrapolation(nodes, order);
        // The two polynomials agree at these nodes, so they differ by a multiple of `shared`.
        let shared = |x: f64| nodes[1..order].iter().map(|node| x - node).product::<f64>();
        let area = integral(shared);
        let mut corrector = Formula { steps: order - 1, z: [0.0; MAX_STEPS + 1], ..predictor };
        corrector.z[0] = area / shared(1.0);
        (1..order)
            .for_each(|j| corrector.z[j] = predictor.z[j] - corrector.z[0] * extrapolation[j]);
        let error_share = integral(|x| (1.0 - x) * shared(x)) / ((1.0 - nodes[order]) * area);
        Self { corrector, predictor: Some(predictor), extrapolation, error_share }
    }

    pub fn steps(&self) -> usize {
        self.corrector.steps.max(self.predictor.map_or(0, |predictor| predictor.steps))
    }
}

/// The weights that continue the polynomial through the newest `count` points to the new one.
fn extrapolation(nodes: &Weights, count: usize) -> Weights {
    let mut weights = [0.0; MAX_STEPS + 1];
    (0..count).for_each(|j| weights[j + 1] = lagrange(&nodes[1..=count], j, 1.0).0);
    weights
}

/// The integral from 0 to 1 of a polynomial of degree 7 or less, by Gauss's rule.
fn integral(polynomial: impl Fn(f64) -> f64) -> f64 {
    const INNER: (f64, f64) = (0.169_990_521_792_428_13, 0.326_072_577_431_273_05);
    const OUTER: (f64, f64) = (0.430_568_155_797_026_3, 0.173_927_422_568_726_92);
    let pair = |(x, weight): (f64, f64)| weight * (polynomial(0.5 - x) + polynomial(0.5 + x));
    pair(INNER) + pair(OUTER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_weights(weights: &Weights, numerators: &[f64], denominator: f64) {
        for (j, weight) in weights.iter().enumerate() {
            let exact = numerators.get(j).map_or(0.0, |numerator| numerator / denominator);
            assert!((weight - exact).abs() < 4e-15, "{weights:?}");
        }
    }

    #[test]
    fn published_coefficients_come_out() {
        let pair = Coefficients::adams(4, &EVEN);
        assert_weights(&pair.predictor.unwrap().z, &[0.0, 55.0, -59.0, 37.0, -9.0], 24.0);
        assert_weights(&pair.corrector.z, &[9.0, 19.0, -5.0, 1.0], 24.0);
        assert_weights(&pair.extrapolation, &[0.0, 4.0, -6.0, 4.0, -1.0], 1.0);
        assert!((pair.error_share - 19.0 / 270.0).abs() < 1e-15);
        assert_weights(&Formula::bdf(3).y, &[0.0, 18.0, -9.0, 2.0], 11.0);
        assert_weights(&Formula::enright(4).z, &[29.0, 20.0, -1.0], 48.0);
        assert_weights(&Formula::enright(4).g, &[-1.0], 8.0);
    }
}
