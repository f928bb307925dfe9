//! Special functions, their derivatives of every order, and their ranges over intervals.

use super::Interval;

pub use libm::{erf, erfc, lgamma as ln_gamma, tgamma as gamma};

/// `B_2` to `B_16`.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];
/// From here on, and two further for each order, those terms give a polygamma function to rounding.
const ASYMPTOTIC_FROM: f64 = 10.0;
/// Up to here `exp` does not overflow.
const LARGEST_EXPONENT: f64 = 709.0;

/// `(eˣ − 1) / x`, which is 1 at 0.
#[inline]
pub fn exprel(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else if x > LARGEST_EXPONENT {
        exprel_derivative(x, 0.0)
    } else {
        x.exp_m1() / x
    }
}

/// The derivative of this order of [`exprel`], which is the integral of `sⁿ eˢˣ` over `0..1`.
pub fn exprel_derivative(x: f64, order: f64) -> f64 {
    if x == f64::INFINITY {
        return x;
    }
    if x.abs() <= order + 1.0 {
        // Each side has a series whose terms are all positive.
        let (mut sum, mut term, mut k) = (0.0, 1.0 / (order + 1.0), 0.0);
        while sum + term != sum {
            (sum, k) = (sum + term, k + 1.0);
            term *= if x > 0.0 { x * (order + k) / k } else { -x } / (order + k + 1.0);
        }
        return if x > 0.0 { sum } else { sum * x.exp() };
    }
    // Integration by parts, which is stable out here. For `x > 0` it runs in units of `eˣ`.
    let (end, first, root_of_unit) = if x > 0.0 {
        (1.0, -(-x).exp_m1() / x, (0.5 * x).exp())
    } else {
        (x.exp(), x.exp_m1() / x, 1.0)
    };
    let scaled = (1..=order as u32).fold(first, |lower, n| (end - f64::from(n) * lower) / x);
    scaled * root_of_unit * root_of_unit
}

/// The derivative of [`ln_gamma`] of one order higher than this.
pub fn polygamma(x: f64, order: f64) -> f64 {
    let sign = if order % 2.0 == 0.0 { 1.0 } else { -1.0 };
    if x < -0.5 {
        // By the reflection formula, `ψ(x) - sign ψ(1 - x)` has the period 1.
        let near = x - x.round();
        let shift = polygamma(1.0 - x, order) - polygamma(1.0 - near, order);
        return polygamma(near, order) + sign * shift;
    }
    // Abramowitz and Stegun 6.4.6 and 6.4.11, both in units of `-sign n!`.
    let (n, mut x, mut sum) = (order as i32, x, 0.0);
    while x < ASYMPTOTIC_FROM + 2.0 * order {
        (sum, x) = (sum + x.powi(-n - 1), x + 1.0);
    }
    let power = x.powi(-n);
    sum += if n == 0 { -x.ln() } else { power / order } + 0.5 * power / x;
    let mut term = 0.5 * (order + 1.0) * power / (x * x);
    for (bernoulli, k) in BERNOULLI.into_iter().zip((2..).step_by(2).map(f64::from)) {
        sum += bernoulli * term;
        term *= (k + order) * (k + order + 1.0) / ((k + 1.0) * (k + 2.0) * x * x);
    }
    -sign * (1..=n).map(f64::from).product::<f64>() * sum
}

/// 1 if `x` comes after `y` in the total order, and else 0.
#[inline]
pub fn exceeds(x: f64, y: f64) -> f64 {
    x.total_cmp(&y).is_gt().into()
}

/// The names by which the bodies in `iode::special` tell the macro which function they are.
#[allow(missing_docs)]
pub trait Special {
    fn __iode_erf(self) -> f64;
    fn __iode_erfc(self) -> f64;
    fn __iode_gamma(self) -> f64;
    fn __iode_ln_gamma(self) -> f64;
    fn __iode_exprel(self) -> f64;
}

impl Special for f64 {
    fn __iode_erf(self) -> f64 {
        erf(self)
    }
    fn __iode_erfc(self) -> f64 {
        erfc(self)
    }
    fn __iode_gamma(self) -> f64 {
        gamma(self)
    }
    fn __iode_ln_gamma(self) -> f64 {
        ln_gamma(self)
    }
    fn __iode_exprel(self) -> f64 {
        exprel(self)
    }
}

impl Interval {
    /// The range of the error function.
    pub fn erf(self) -> Self {
        self.monotone(erf)
    }

    /// The range of its complement.
    pub fn erfc(self) -> Self {
        self.monotone(erfc)
    }

    /// The range of [`exprel`].
    pub fn exprel(self) -> Self {
        self.monotone(exprel)
    }

    /// The range of one of its derivatives.
    pub fn exprel_derivative(self, order: Self) -> Self {
        self.monotone(|x| exprel_derivative(x, order.low))
    }

    /// The range of the gamma function.
    pub fn gamma(self) -> Self {
        self.between_poles(gamma, 0.0)
    }

    /// The range of the logarithm of its size.
    pub fn ln_gamma(self) -> Self {
        self.between_poles(ln_gamma, 0.0)
    }

    /// The range of a polygamma function.
    pub fn polygamma(self, order: Self) -> Self {
        self.between_poles(|x| polygamma(x, order.low), order.low + 1.0)
    }

    /// The range of a function with the poles of gamma, which between two of them turns at most
    /// once, where the polygamma function of this order is zero.
    fn between_poles(self, function: impl Fn(f64) -> f64, order: f64) -> Self {
        if self.low < self.high && self.low.ceil() <= self.high.min(0.0) {
            return Self::ENTIRE;
        }
        let (mut before, mut after) = (self.low, self.high.min(f64::MAX));
        if !(polygamma(before, order) < 0.0 && polygamma(after, order) > 0.0) {
            return self.monotone(function);
        }
        while before.next_up() < after {
            let middle = before.midpoint(after);
            *(if polygamma(middle, order) < 0.0 { &mut before } else { &mut after }) = middle;
        }
        self.monotone(&function).hull(Self::point(function(before)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The argument, the order, and the value from mpmath at 50 digits.
    type Table = [(f64, f64, f64)];

    fn check(function: fn(f64, f64) -> f64, table: &Table) {
        for &(x, order, exact) in table {
            let found = function(x, order);
            assert!((found / exact - 1.0).abs() < 1e-14, "{found} for {exact} at {x}, {order}");
        }
    }

    #[test]
    fn polygamma_functions_match_a_table() {
        check(
            polygamma,
            &[
                (1e-08, 0.0, -100000000.57721564),
                (0.3, 0.0, -3.502524222200133),
                (10.0, 0.0, 2.251752589066721),
                (1000000.0, 0.0, 13.815510057964191),
                (-7.25, 0.0, 5.189977214956288),
                (2.5, 1.0, 0.49035775610023485),
                (-0.5, 1.0, 8.934802200544679),
                (-30.1, 2.0, 1998.6585926541115),
                (16.0, 3.0, 0.0005359612597642189),
                (0.7, 6.0, -8761.04344307859),
            ],
        );
    }

    #[test]
    fn derivatives_of_exprel_match_a_table() {
        check(
            exprel_derivative,
            &[
                (1e-09, 1.0, 0.5000000003333334),
                (-2.0, 1.0, 0.14849853757254047),
                (2.1, 1.0, 2.263670499733428),
                (-3.5, 2.0, 0.0316805971376264),
                (3.9, 3.0, 6.6648457438155),
                (-400.0, 3.0, 2.34375e-10),
                (-9.1, 8.0, 5.252333226483339e-05),
                (712.0, 0.0, 2.3184146982986436e+306),
                (712.0, 2.0, 2.3119114440911164e+306),
            ],
        );
        assert_eq!([f64::NEG_INFINITY, 0.0, 800.0].map(exprel), [0.0, 1.0, f64::INFINITY]);
        assert!(exprel(f64::NAN).is_nan() && exprel_derivative(f64::NAN, 2.0).is_nan());
    }

    #[test]
    fn ranges_hold_the_turning_points_and_no_more() {
        let range = Interval { low: 1.0, high: 3.0 }.gamma();
        assert!((range.low - 0.885_603_194_410_888_7).abs() < 1e-15 && range.high == 2.0);
        let range = Interval { low: -0.9, high: -0.1 }.gamma();
        assert!((range.high + 3.544_643_611_155_005).abs() < 1e-14);
        let range = Interval { low: 3.0, high: 4.0 }.gamma();
        assert_eq!((range.low, range.high), (2.0, 6.0));
        assert_eq!(Interval { low: -1.5, high: -0.5 }.ln_gamma(), Interval::ENTIRE);
    }
}
