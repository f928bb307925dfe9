//! A multistep method's checked settings, and the problems that it accepts.

use super::formula::{Coefficients, MAX_ORDER};
use crate::equation::Structure;
use crate::error::Error;
use crate::methods::Iteration;
use crate::methods::admission::{require_index_one, require_ordinary};
use crate::system::{Class, SingularStart};

pub struct Plan {
    pub name: &'static str,
    /// For even steps.
    pub coefficients: Coefficients,
    pub order: usize,
    pub iteration: Iteration,
    /// Whether to correct once instead of solving the corrector.
    pub pece: bool,
}

impl Plan {
    /// Refuses a problem that the method cannot solve.
    pub fn admit(
        &self,
        structure: &Structure,
        class: Class,
        singular_start: Option<&SingularStart>,
    ) -> Result<(), Error> {
        let Coefficients { corrector, predictor, .. } = &self.coefficients;
        if class != Class::Ordinary {
            let name = self.name;
            let subject = if corrector.g.iter().any(|&weight| weight != 0.0) {
                Some(name.to_owned())
            } else if self.pece || !corrector.is_stable_at_infinity() {
                Some(format!("{name} with a formula that does not damp stiff errors, as BDF does,"))
            } else if self.iteration != Iteration::Newton {
                Some(format!("`Iteration::{:?}`, unlike `Iteration::Newton`,", self.iteration))
            } else {
                None
            };
            match subject {
                Some(subject) => require_ordinary(&subject, structure, class)?,
                None => require_index_one(name, structure, class)?,
            }
        }
        let Some(start) = singular_start else { return Ok(()) };
        let predictor = predictor.as_ref().filter(|_| self.pece);
        corrector.check_singular_start(
            predictor,
            &start.eigenvalues,
            &structure.equations.name(start.equation),
        )
    }

    /// How many fixed steps from this singular point the formula cannot take stably.
    pub fn unstable_steps(&self, start: &SingularStart) -> f64 {
        let Coefficients { corrector, predictor, .. } = &self.coefficients;
        let predictor = predictor.as_ref().filter(|_| self.pece);
        let steps = |&lambda| corrector.unstable_steps(predictor, lambda);
        start.eigenvalues.iter().map(steps).fold(0.0, f64::max)
    }
}

/// Refuses an order that the constructor `name` does not offer.
pub fn check_order(name: &str, order: usize, lowest: usize) -> Result<usize, Error> {
    if (lowest..=MAX_ORDER).contains(&order) {
        return Ok(order);
    }
    let remedy = format!("use an order from {lowest} to {MAX_ORDER}");
    Err(Error::invalid(format!("`{name}` has no order {order}"), remedy))
}
