//! The table of elementary functions. All that the macro knows of one is in its row.

use super::{Graph, Id, Op};
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LOG2_E, LOG10_E};

const INFINITY: f64 = f64::INFINITY;

/// One elementary function of one or two arguments.
pub struct Row {
    /// The `f64` method that it is read from and emitted as, or else the runtime's function.
    pub name: &'static str,
    pub arity: usize,
    /// Whether moderate, finite arguments always give a finite value.
    pub finite: bool,
    pub smoothness: Smoothness,
    pub enclosure: Enclosure,
    /// Its value. A function of one argument ignores the second. Only the runtime can compute a
    /// special function.
    pub fold: Option<fn(f64, f64) -> f64>,
    /// Its partial derivative by one argument.
    pub partial: fn(&mut Graph, Site) -> Id,
}

/// A call that is being differentiated.
#[derive(Clone, Copy)]
pub struct Site {
    pub x: Id,
    /// The second argument, or `x` again.
    pub y: Id,
    pub value: Id,
    /// Whether the derivative is by `x` and not by `y`.
    pub by_x: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Smoothness {
    Smooth,
    /// Continuous, with a corner.
    Kink,
    /// Piecewise constant.
    Step,
    /// Discontinuous, and varying between the jumps.
    Jump,
}

/// How a function's range over an interval is found.
#[derive(Clone, Copy)]
pub enum Enclosure {
    /// Monotone on the given domain, and NaN outside it.
    Monotone(f64, f64),
    /// Symmetric, and rising away from zero.
    Even,
    /// Equal to one of its arguments.
    OneOfBoth,
    /// By the method of the same name on the runtime's `Interval`.
    Method,
    /// Not bounded at all. A switch stands in for the function wherever its arguments vary.
    Unbounded,
}

const EVERYWHERE: Enclosure = Enclosure::Monotone(-INFINITY, INFINITY);
const FROM_ZERO: Enclosure = Enclosure::Monotone(0.0, INFINITY);
const WITHIN_ONE: Enclosure = Enclosure::Monotone(-1.0, 1.0);
const FINITE: bool = true;
const UNBOUNDED: bool = false;

macro_rules! functions {
    ($($variant:ident: $name:ident($x:ident $(, $y:ident)?) $(= $fold:expr)? $(=> $home:ident)?,
       $finite:expr, $smoothness:ident, $enclosure:expr, $partial:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub const ALL: &[Function] = &[$(Function::$variant,)*];

            pub fn row(self) -> &'static Row {
                use Enclosure::*;
                use Function::*;
                match self {
                    $($variant => &const { Row {
                        name: stringify!($name),
                        arity: [stringify!($x) $(, stringify!($y))?].len(),
                        finite: $finite,
                        smoothness: Smoothness::$smoothness,
                        enclosure: $enclosure,
                        fold: functions!(@fold $($home)? $name($x $(, $y)?) $($fold)?),
                        partial: $partial,
                    } },)*
                }
            }
        }
    };
    (@fold special $name:ident $arguments:tt) => { None };
    (@fold $name:ident($x:ident)) => { Some(|x, _| x.$name()) };
    (@fold $name:ident($x:ident, $y:ident)) => { Some(f64::$name) };
    (@fold $name:ident($x:ident, $y:ident) $fold:expr) => { Some(|$x, $y| $fold) };
}

functions! {
    Sqrt: sqrt(x), UNBOUNDED, Smooth, FROM_ZERO, |g, at| g.over(0.5, at.value);
    Cbrt: cbrt(x), FINITE, Smooth, EVERYWHERE, |g, at| {
        let square = g.mul(at.value, at.value);
        g.over(1.0 / 3.0, square)
    };
    Exp: exp(x), UNBOUNDED, Smooth, EVERYWHERE, |_, at| at.value;
    Exp2: exp2(x), UNBOUNDED, Smooth, EVERYWHERE, |g, at| g.scale(LN_2, at.value);
    ExpM1: exp_m1(x), UNBOUNDED, Smooth, EVERYWHERE, |g, at| g.call(Exp, &[at.x]);
    Ln: ln(x), UNBOUNDED, Smooth, FROM_ZERO, |g, at| g.over(1.0, at.x);
    Log2: log2(x), UNBOUNDED, Smooth, FROM_ZERO, |g, at| g.over(LOG2_E, at.x);
    Log10: log10(x), UNBOUNDED, Smooth, FROM_ZERO, |g, at| g.over(LOG10_E, at.x);
    Ln1p: ln_1p(x), UNBOUNDED, Smooth, Monotone(-1.0, INFINITY), |g, at| {
        let sum = g.offset(at.x, 1.0);
        g.over(1.0, sum)
    };
    Sin: sin(x), FINITE, Smooth, Method, |g, at| g.call(Cos, &[at.x]);
    Cos: cos(x), FINITE, Smooth, Method, |g, at| {
        let sine = g.call(Sin, &[at.x]);
        g.neg(sine)
    };
    Tan: tan(x), FINITE, Smooth, Method, |g, at| one_plus_square(g, at.value);
    Asin: asin(x), UNBOUNDED, Smooth, WITHIN_ONE, |g, at| arcsine_slope(g, at.x);
    Acos: acos(x), UNBOUNDED, Smooth, WITHIN_ONE, |g, at| {
        let slope = arcsine_slope(g, at.x);
        g.neg(slope)
    };
    Atan: atan(x), FINITE, Smooth, EVERYWHERE, |g, at| {
        let sum = one_plus_square(g, at.x);
        g.over(1.0, sum)
    };
    Sinh: sinh(x), UNBOUNDED, Smooth, EVERYWHERE, |g, at| g.call(Cosh, &[at.x]);
    Cosh: cosh(x), UNBOUNDED, Smooth, Even, |g, at| g.call(Sinh, &[at.x]);
    // `1 - tanh²` would lose every digit in the tails.
    Tanh: tanh(x), FINITE, Smooth, EVERYWHERE, |g, at| {
        let cosh = g.call(Cosh, &[at.x]);
        let sech = g.over(1.0, cosh);
        g.mul(sech, sech)
    };
    Asinh: asinh(x), FINITE, Smooth, EVERYWHERE, |g, at| {
        let one = g.number(1.0);
        let root = g.call(Hypot, &[at.x, one]);
        g.over(1.0, root)
    };
    Acosh: acosh(x), UNBOUNDED, Smooth, Monotone(1.0, INFINITY), |g, at| {
        let [below, above] = [-1.0, 1.0].map(|term| {
            let sum = g.offset(at.x, term);
            g.call(Sqrt, &[sum])
        });
        let root = g.mul(below, above);
        g.over(1.0, root)
    };
    Atanh: atanh(x), UNBOUNDED, Smooth, WITHIN_ONE, |g, at| {
        let difference = one_minus_square(g, at.x);
        g.over(1.0, difference)
    };
    NextUp: next_up(x), FINITE, Smooth, EVERYWHERE, |g, _| g.number(1.0);
    NextDown: next_down(x), FINITE, Smooth, EVERYWHERE, |g, _| g.number(1.0);
    Powi: powi(x, n) = x.powi(n as i32), UNBOUNDED, Smooth, Method,
        |g, at| power_slope(g, Powi, at);
    Powf: powf(x, y), UNBOUNDED, Smooth, Method, |g, at| {
        if at.by_x {
            return power_slope(g, Powf, at);
        }
        let logarithm = g.call(Ln, &[at.x]);
        g.chain(at.value, logarithm)
    };
    Hypot: hypot(x, y), FINITE, Smooth, Method, |g, at| {
        let (zero, one) = (g.number(0.0), g.number(1.0));
        let at_origin = g.compare(Op::Equal, at.value, zero);
        let cosine = g.div(if at.by_x { at.x } else { at.y }, at.value);
        g.select(at_origin, one, cosine)
    };
    Atan2: atan2(x, y), FINITE, Smooth, Method, |g, at| {
        let radius = g.call(Hypot, &[at.x, at.y]);
        let across = if at.by_x { at.y } else { g.neg(at.x) };
        let cosine = g.div(across, radius);
        g.div(cosine, radius)
    };
    Erf: erf(x) => special, FINITE, Smooth, Method, |g, at| bell(g, FRAC_2_SQRT_PI, at.x);
    Erfc: erfc(x) => special, FINITE, Smooth, Method, |g, at| bell(g, -FRAC_2_SQRT_PI, at.x);
    Gamma: gamma(x) => special, UNBOUNDED, Smooth, Method, |g, at| {
        let digamma = of_order(g, Polygamma, at.x, 0.0);
        g.mul(at.value, digamma)
    };
    LnGamma: ln_gamma(x) => special, UNBOUNDED, Smooth, Method,
        |g, at| of_order(g, Polygamma, at.x, 0.0);
    Polygamma: polygamma(x, n) => special, UNBOUNDED, Smooth, Method,
        |g, at| next_order(g, Polygamma, at);
    Exprel: exprel(x) => special, UNBOUNDED, Smooth, Method,
        |g, at| of_order(g, ExprelDerivative, at.x, 1.0);
    ExprelDerivative: exprel_derivative(x, n) => special, UNBOUNDED, Smooth, Method,
        |g, at| next_order(g, ExprelDerivative, at);
    // A choice that the result does not depend on, such as that of a pivot, needs no switch.
    Exceeds: exceeds(x, y) => special, FINITE, Smooth, Unbounded, flat;
    Abs: abs(x), FINITE, Kink, Even, |g, at| sign(g, at.x);
    Max: max(x, y), FINITE, Kink, OneOfBoth, |g, at| chosen_slope(g, Max, at);
    Min: min(x, y), FINITE, Kink, OneOfBoth, |g, at| chosen_slope(g, Min, at);
    // The two halves of `clamp`, which unlike `max` and `min` keep a NaN.
    AtLeast: at_least(x, low) = if x < low { low } else { x }, FINITE, Kink, OneOfBoth,
        |g, at| chosen_slope(g, AtLeast, at);
    AtMost: at_most(x, high) = if x > high { high } else { x }, FINITE, Kink, OneOfBoth,
        |g, at| chosen_slope(g, AtMost, at);
    Floor: floor(x), FINITE, Step, EVERYWHERE, flat;
    Ceil: ceil(x), FINITE, Step, EVERYWHERE, flat;
    Trunc: trunc(x), FINITE, Step, EVERYWHERE, flat;
    Round: round(x), FINITE, Step, EVERYWHERE, flat;
    RoundTiesEven: round_ties_even(x), FINITE, Step, EVERYWHERE, flat;
    Signum: signum(x), FINITE, Step, Unbounded, flat;
    DivEuclid: div_euclid(x, y), UNBOUNDED, Step, Unbounded, flat;
    Rem: rem(x, y) = x % y, UNBOUNDED, Jump, Unbounded, remainder_slope;
    RemEuclid: rem_euclid(x, y), UNBOUNDED, Jump, Unbounded, remainder_slope;
    Copysign: copysign(x, y), FINITE, Jump, Unbounded, |g, at| {
        if !at.by_x {
            return g.number(0.0);
        }
        let (own, given) = (sign(g, at.x), g.call(Signum, &[at.y]));
        g.mul(own, given)
    };
}

impl Function {
    /// The function that is the `f64` method `name`. A special function is a hidden one.
    pub fn from_method(name: &str) -> Option<Self> {
        let special = name.strip_prefix("__iode_");
        Self::ALL.iter().copied().find(|function| match special {
            Some(name) => function.is_special() && function.row().name == name,
            None => function.is_method() && function.row().name == name,
        })
    }

    /// Whether `f64` has it as a method. If not, the runtime supplies it.
    pub fn is_method(self) -> bool {
        !matches!(self, Self::AtLeast | Self::AtMost | Self::Rem) && !self.is_special()
    }

    /// Whether it is in the runtime's module `special`.
    pub fn is_special(self) -> bool {
        self.row().fold.is_none()
    }

    pub fn is_exponential(self) -> bool {
        use Function::*;
        matches!(self, Exp | Exp2 | ExpM1 | Sinh | Cosh | Exprel | ExprelDerivative)
    }

    /// For a function that returns one of its arguments: a condition that holds on the side
    /// `x > y` of its corner, and whether `x` is returned there.
    ///
    /// `max` and `min` break a tie towards the same side, so that their sum has the right slope.
    pub fn upper_side(self, graph: &mut Graph, x: Id, y: Id, value: Id) -> (Id, bool) {
        match self {
            Self::Max => (graph.compare(Op::Equal, value, x), true),
            Self::Min => (graph.compare(Op::Equal, value, y), false),
            Self::AtLeast => {
                let below = graph.compare(Op::Less, x, y);
                (graph.not(below), true)
            }
            _ => (graph.compare(Op::Less, y, x), false),
        }
    }
}

impl Graph {
    /// `a > b` in the total order, as a condition that is no switch.
    pub fn exceeds(&mut self, a: Id, b: Id) -> Id {
        let (verdict, yes) = (self.call(Function::Exceeds, &[a, b]), self.number(1.0));
        self.compare(Op::Equal, verdict, yes)
    }
}

fn flat(graph: &mut Graph, _: Site) -> Id {
    graph.number(0.0)
}

fn sign(graph: &mut Graph, x: Id) -> Id {
    let zero = graph.number(0.0);
    let negative = graph.compare(Op::Less, x, zero);
    graph.select_numbers(negative, -1.0, 1.0)
}

/// `height exp(-x²)`.
fn bell(graph: &mut Graph, height: f64, x: Id) -> Id {
    let square = graph.mul(x, x);
    let exponent = graph.neg(square);
    let bell = graph.call(Function::Exp, &[exponent]);
    graph.scale(height, bell)
}

/// A member of a family in which each is the derivative of the one before.
fn of_order(graph: &mut Graph, family: Function, x: Id, order: f64) -> Id {
    let order = graph.number(order);
    graph.call(family, &[x, order])
}

fn next_order(graph: &mut Graph, family: Function, at: Site) -> Id {
    let order = graph.offset(at.y, 1.0);
    graph.call(family, &[at.x, order])
}

fn one_plus_square(graph: &mut Graph, x: Id) -> Id {
    let square = graph.mul(x, x);
    graph.offset(square, 1.0)
}

/// As `(1 - x)(1 + x)`, which keeps its digits near 1.
fn one_minus_square(graph: &mut Graph, x: Id) -> Id {
    let one = graph.number(1.0);
    let (difference, sum) = (graph.sub(one, x), graph.add(one, x));
    graph.mul(difference, sum)
}

fn arcsine_slope(graph: &mut Graph, x: Id) -> Id {
    let difference = one_minus_square(graph, x);
    let root = graph.call(Function::Sqrt, &[difference]);
    graph.over(1.0, root)
}

/// `y x^(y - 1)`, which unlike `y value / x` is right at `x = 0`.
fn power_slope(graph: &mut Graph, power: Function, at: Site) -> Id {
    let lowered = graph.offset(at.y, -1.0);
    let lower_power = graph.call(power, &[at.x, lowered]);
    graph.chain(at.y, lower_power)
}

fn chosen_slope(graph: &mut Graph, function: Function, at: Site) -> Id {
    let (upper, returns_x) = function.upper_side(graph, at.x, at.y, at.value);
    let slope = f64::from(returns_x == at.by_x);
    graph.select_numbers(upper, slope, 1.0 - slope)
}

/// The value is `x - q y` for an integer `q`.
fn remainder_slope(graph: &mut Graph, at: Site) -> Id {
    if at.by_x {
        return graph.number(1.0);
    }
    let multiple = graph.sub(at.value, at.x);
    let quotient = graph.div(multiple, at.y);
    graph.call(Function::Round, &[quotient])
}
