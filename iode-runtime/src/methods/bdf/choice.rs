//! Chooses the order and the size of the next step.

use super::history::{Formula, History, MAX_ORDER};
use crate::control::power;

/// Uneven steps endanger the stability of high orders, so those grow more slowly.
const MAX_RATIOS: [f64; MAX_ORDER] = [10.0, 5.0, 3.0, 2.5, 2.0];
/// The share of the allowed error to aim for, about as in CVODE, which takes a sixth.
const AIM: f64 = 0.2;
/// The steps for which a new order or size is kept before it may rise again. Until then the
/// differences still show the change.
const SETTLING: usize = 3;

pub struct Choice {
    pub order: usize,
    /// Steps since the order changed, and since the step grew.
    at_order: usize,
    at_size: usize,
    /// Failed attempts at the present step.
    failures: usize,
}

impl Choice {
    pub fn new() -> Self {
        Self { order: 2, at_order: 0, at_size: 0, failures: 0 }
    }

    /// A step that fails again and again has met something that the past says nothing about.
    pub fn fail(&mut self) {
        self.failures += 1;
        self.at_size = 0;
        if self.failures >= 2 && self.order > 1 {
            (self.order, self.at_order) = (self.order - 1, 0);
        }
    }

    /// The ratio of the next step to the one just taken in. That missed its prediction by `miss`,
    /// where an error of `allowed` was allowed. Factors may be `dear`.
    pub fn accept(
        &mut self,
        history: &mut History,
        formula: &Formula,
        (miss, allowed): (f64, f64),
        dear: bool,
    ) -> f64 {
        let ratio_at = |order: usize, difference: f64| {
            let error = formula.even_error_constant(order) * difference / (AIM * allowed);
            power(error.max(1e-30), -1.0 / (order + 1) as f64)
        };
        let order = formula.order;
        let mut best = (order, ratio_at(order, miss));
        (self.at_order, self.at_size) = (self.at_order + 1, self.at_size + 1);
        if self.at_order >= order.clamp(2, SETTLING) {
            if order > 1 {
                let lower = ratio_at(order - 1, history.size(history.difference(order)));
                best = if lower > best.1 { (order - 1, lower) } else { best };
            }
            if order < MAX_ORDER && best.0 == order {
                let higher = ratio_at(order + 1, history.size_beyond(formula));
                best = if higher > best.1 { (order + 1, higher) } else { best };
            }
        }
        if best.0 != order {
            self.at_order = 0;
        }
        self.order = best.0;
        let failed = std::mem::take(&mut self.failures) > 0;
        // Every change of size spoils the factors, so the dearer they are the more it must bring.
        // CVODE asks for 1.5 throughout; a cut is between a half and 0.85, about as in DASSL.
        let worthwhile = if dear { 1.6 } else { 1.25 };
        let settled = self.at_size >= self.order.min(SETTLING);
        match best.1 {
            ratio if ratio >= worthwhile && settled && !failed => {
                self.at_size = 0;
                ratio.min(MAX_RATIOS[self.order - 1])
            }
            ratio if ratio < 0.93 => ratio.clamp(0.5, 0.85),
            _ => 1.0,
        }
    }
}
