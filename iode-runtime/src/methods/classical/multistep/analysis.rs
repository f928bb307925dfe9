//! What a formula's coefficients say of it: consistency, order and stability.

use super::formula::{EVEN, Formula, MAX_STEPS, Weights};
use crate::error::{Error, Exact, Rounded};
use nalgebra::Complex;

type Number = Complex<f64>;

/// An order condition holds if it is missed by no more than this share of its terms.
const CONDITION_MARGIN: f64 = 1e-12;
/// A simple root this near the unit circle is on it.
const CIRCLE_MARGIN: f64 = 1e-9;
/// Rounding splits a repeated root into roots up to this far apart.
const SPLIT: f64 = 1e-4;
/// The steps near a singular point may magnify an error this much in all, which is under two digits.
const HARMLESS_GROWTH: f64 = 30.0;
/// So many times `|λ|` steps from a singular point, the growth factors alone decide stability.
const FAR: f64 = 100.0;

impl Formula {
    /// From `Σ alpha y = h Σ beta z + h² Σ gamma g`, each from the oldest point to the new one.
    /// The result is consistent.
    pub fn from_user(alpha: &[f64], beta: &[f64], gamma: Option<&[f64]>) -> Result<Self, Error> {
        let count = alpha.len();
        if !(2..=MAX_STEPS + 1).contains(&count) {
            let remedy =
                format!("give from 2 to {} coefficients, one for each point", MAX_STEPS + 1);
            return Err(Error::invalid(format!("`alpha` has length {count}"), remedy));
        }
        let mut formula = Self { steps: count - 1, ..Self::default() };
        let leading = alpha[count - 1];
        let Self { y, z, g, .. } = &mut formula;
        let lists = [("alpha", Some(alpha), y), ("beta", Some(beta), z), ("gamma", gamma, g)];
        for (name, given, weights) in lists {
            let Some(given) = given else { continue };
            if given.len() != count {
                let detail = format!("`{name}` has length {} and `alpha` has {count}", given.len());
                return Err(Error::invalid(detail, "give one of each for every point, zeros too"));
            } else if let Some(s) = given.iter().position(|value| !value.is_finite()) {
                let detail = format!("`{name}[{s}]` is {}", Exact(given[s]));
                return Err(Error::invalid(detail, "give finite coefficients"));
            }
            weights.iter_mut().zip(given.iter().rev()).for_each(|(to, from)| *to = from / leading);
        }
        if leading == 0.0 {
            let detail = "the last of `alpha` is 0, so the formula does not give the new state";
            return Err(Error::invalid(
                detail,
                "list the coefficients from the oldest point to the new one",
            ));
        }
        formula.y = formula.y.map(|weight| -weight);
        formula.y[0] = 0.0;
        for (degree, sum) in [(0, "Σ alpha[s]"), (1, "Σ s alpha[s] - Σ beta[s]")] {
            if let Some(miss) = formula.miss(degree) {
                let miss = Rounded(miss * leading);
                let detail =
                    format!("the formula is not consistent, since {sum} is {miss} and not 0");
                return Err(Error::invalid(
                    detail,
                    "check the coefficients, and give them to full precision",
                ));
            }
        }
        Ok(formula)
    }

    /// What the formula leaves over on `x^degree`, if that is more than rounding.
    fn miss(&self, degree: i32) -> Option<f64> {
        let q = f64::from(degree);
        let (mut miss, mut size) = (1.0, 1.0);
        for (j, x) in EVEN.iter().enumerate() {
            let power = |less: i32| x.powi((degree - less).max(0));
            let g = self.g[j] * q * (q - 1.0) * power(2);
            for term in [self.y[j] * power(0), self.z[j] * q * power(1), g] {
                (miss, size) = (miss - term, size + term.abs());
            }
        }
        (!miss.is_finite() || miss.abs() > CONDITION_MARGIN * size).then_some(miss)
    }

    pub fn order(&self) -> usize {
        let highest = 2 * self.steps + 2;
        (1..=highest).take_while(|&degree| self.miss(degree as i32).is_none()).count()
    }

    /// The first characteristic polynomial over `ξ^steps`, in powers of `1 / ξ`.
    fn rho(&self) -> Weights {
        let mut rho = self.y.map(|weight| -weight);
        rho[0] = 1.0;
        rho
    }

    pub fn check_root_condition(&self) -> Result<(), Error> {
        let roots = roots(&self.rho());
        let repeats =
            |root: &Number| roots.iter().filter(|other| size(*other - root) < SPLIT).count() > 1;
        for root in &roots {
            let fault = if (size(*root) - 1.0).abs() < SPLIT && repeats(root) {
                "is repeated on the unit circle"
            } else if size(*root) <= 1.0 + CIRCLE_MARGIN {
                continue;
            } else {
                "lies outside the unit circle"
            };
            let detail = format!(
                "the formula breaks the root condition, since the root {} of Σ alpha[s] ξ^s {fault}",
                show(*root)
            );
            return Err(Error::invalid(
                detail,
                "choose other `alpha`, for no step is small enough to make these stable",
            ));
        }
        Ok(())
    }

    /// Whether an error in an infinitely stiff component, as an algebraic one is, dies away.
    pub fn is_stable_at_infinity(&self) -> bool {
        self.z[0] != 0.0 && roots(&self.z).iter().all(|&root| size(root) < 1.0 - SPLIT)
    }

    /// The conditions of de Hoog and Weiss for `y' = M y / t + f`. `predictor` is that of PECE.
    pub fn check_singular_start(
        &self,
        predictor: Option<&Self>,
        eigenvalues: &[Number],
        equation: &str,
    ) -> Result<(), Error> {
        let rho = self.rho();
        let mut sigma = self.z;
        if let Some(predictor) = predictor {
            sigma.iter_mut().zip(predictor.rho()).for_each(|(s, rho)| *s -= self.z[0] * rho);
        }
        let derivative: Weights = std::array::from_fn(|j| -(j as f64) * rho[j]);
        let unimodular = roots(&rho).into_iter().filter(|&root| size(root) >= 1.0 - CIRCLE_MARGIN);
        let remedy = "use an Adams or BDF formula, or `solve()`";
        for root in unimodular {
            let tau = in_inverse_powers(&sigma, root) / in_inverse_powers(&derivative, root);
            for &lambda in eigenvalues.iter().filter(|&&lambda| size(lambda) > 0.0) {
                let growth = (lambda * tau).re;
                if growth >= -CIRCLE_MARGIN * size(lambda) {
                    let (lambda, root, tau) = (show(lambda), show(root), show(tau));
                    let growth = show(growth.into());
                    let detail = format!(
                        "the formula is unstable at the singular point of {equation}, where its growth factor {tau} at the root {root} and the eigenvalue {lambda} of M make errors go as j^{growth} with the step number j"
                    );
                    return Err(Error::unsuitable(detail, remedy));
                }
            }
        }
        for &lambda in eigenvalues.iter().filter(|_| predictor.is_none()) {
            let j = (lambda.re * self.z[0]).round();
            if j >= self.steps as f64 && size(lambda * self.z[0] - j) <= CIRCLE_MARGIN * j {
                let detail = format!(
                    "step {j} from the singular point of {equation} has no solution, since the last `beta` times the eigenvalue {} of M is {j}",
                    show(lambda)
                );
                return Err(Error::unsuitable(detail, remedy));
            }
        }
        Ok(())
    }

    /// How many steps from a singular point the formula must leave to the starter. Step `j` sees
    /// `λ / j` in place of `hλ` however short it is, so the first ones may be unstable.
    pub fn unstable_steps(&self, predictor: Option<&Self>, lambda: Number) -> f64 {
        let (mut j, mut growth) = ((FAR * size(lambda)).ceil(), 0.0);
        while j.is_finite() && j >= self.steps as f64 {
            let stride = (j / 20.0).ceil();
            growth += stride * self.magnification(predictor, lambda, j).max(1.0).ln();
            if growth > HARMLESS_GROWTH.ln() {
                return j;
            }
            j -= stride;
        }
        0.0
    }

    /// The size of the largest root for step `j` on `y' = λ y / t`.
    fn magnification(&self, predictor: Option<&Self>, lambda: Number, j: f64) -> f64 {
        let (slope, curvature) = (lambda / j, lambda * (lambda - 1.0) / (j * j));
        let weight = |of: &Self, s: usize| of.y[s] + slope * of.z[s] + curvature * of.g[s];
        let coefficients: [Number; MAX_STEPS + 1] = std::array::from_fn(|s| match (s, predictor) {
            (0, None) => 1.0 - weight(self, 0),
            (0, Some(_)) => 1.0.into(),
            (_, None) => -weight(self, s),
            (_, Some(predictor)) => -weight(self, s) - weight(self, 0) * weight(predictor, s),
        });
        roots(&coefficients).into_iter().map(size).fold(0.0, f64::max)
    }
}

fn size(number: Number) -> f64 {
    number.re.hypot(number.im)
}

fn in_inverse_powers(coefficients: &[f64], x: Number) -> Number {
    coefficients.iter().rev().fold(Number::default(), |sum, c| sum / x + c)
}

/// The roots other than 0, by the iteration of Durand and Kerner. The highest power comes first.
fn roots<T: Copy + Into<Number>>(coefficients: &[T]) -> Vec<Number> {
    let degree = coefficients.iter().rposition(|&c| size(c.into()) != 0.0).unwrap_or(0);
    let monic = || coefficients[..=degree].iter().map(|&c| c.into() / coefficients[0].into());
    let mut roots: Vec<_> = (0..degree).map(|k| Number::new(0.4, 0.9).powi(k as i32 + 1)).collect();
    for _ in 0..1000 {
        let mut settled = true;
        for k in 0..degree {
            let root = roots[k];
            let value = monic().fold(Number::default(), |sum, c| sum * root + c);
            let others: Number = (0..degree).filter(|&m| m != k).map(|m| root - roots[m]).product();
            let correction = value / others;
            if size(correction).is_finite() {
                roots[k] -= correction;
                settled &= size(correction) <= 1e-13 * size(root);
            }
        }
        if settled {
            break;
        }
    }
    roots
}

/// To six decimals, so that rounding noise does not show.
fn show(number: Number) -> String {
    let tidy = |x: f64| Rounded((x * 1e6).round() / 1e6);
    match (tidy(number.re), tidy(number.im.abs())) {
        (re, im) if im.0 == 0.0 => re.to_string(),
        (re, im) => format!("{re} ± {im}i"),
    }
}
