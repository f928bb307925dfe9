//! Each kind of lanes against the standard library, and against the others.

use super::{Lanes, WithLanes, elementary as on_lanes, portable::Portable};

/// Every magnitude, the edges of each function's ranges, and numbers that are none.
fn arguments() -> Vec<f64> {
    let edges = [0.0, 1.0, 2.0, 709.5, 710.2, 745.0, 1e9, f64::MAX, f64::INFINITY, f64::NAN];
    let tiny = [f64::MIN_POSITIVE, 1e-310, 1.0 + 1e-9, 1.0 - f64::EPSILON];
    let spread = (-300..300).map(|k| 10.3f64.powi(k));
    let close = (1..600).flat_map(|k| [0.0137, std::f64::consts::FRAC_PI_2].map(|x| x * k as f64));
    edges.into_iter().chain(tiny).chain(spread).chain(close).flat_map(|x| [x, -x]).collect()
}

/// Checks each function, and gives all its values.
struct Values;

impl WithLanes for Values {
    type Output = Vec<f64>;

    fn call<V: Lanes>(self) -> Vec<f64> {
        let (arguments, mut values) = (arguments(), Vec::new());
        let mut check = |name: &str, ours: &dyn Fn(V) -> V, exact: &dyn Fn(f64) -> f64| {
            for chunk in arguments.chunks(V::WIDTH) {
                let mut x = V::splat(1.0);
                chunk.iter().enumerate().for_each(|(lane, value)| *x.lane_mut(lane) = *value);
                let result = ours(x);
                for (lane, &x) in chunk.iter().enumerate() {
                    let (value, exact) = (result.lane(lane), exact(x));
                    let bound = 3.0 * f64::EPSILON * exact.abs().max(f64::MIN_POSITIVE);
                    let is_near = exact.is_finite() && (value - exact).abs() <= bound;
                    let is_same = value == exact || (value.is_nan() && exact.is_nan());
                    assert!(is_near || is_same, "{name} at {x:e}: {value:e}, not {exact:e}");
                    values.push(if value.is_nan() { 0.0 } else { value });
                }
            }
        };
        macro_rules! unary {
            ($($name:ident)*) => { $(check(stringify!($name), &on_lanes::$name, &f64::$name);)* };
        }
        unary!(exp exp2 exp_m1 sinh cosh tanh ln log2 log10 ln_1p sin cos tan sqrt abs);
        for y in [0.0, 1.0, -2.5, 0.3, 3.0, 350.7, 1e10, f64::NEG_INFINITY, f64::NAN] {
            macro_rules! binary {
                ($($name:ident)*) => {$(
                    let name = format!("{} with {y}", stringify!($name));
                    check(&name, &|x| on_lanes::$name(x, V::splat(y)), &|x| x.$name(y));
                    check(&name, &|x| on_lanes::$name(V::splat(y), x), &|x| y.$name(x));
                )*};
            }
            binary!(powf hypot max min copysign);
        }
        for n in [-5, 0, 6] {
            check("powi", &|x| on_lanes::powi(x, n), &|x| x.powi(n));
        }
        values
    }
}

#[test]
fn functions_are_right_to_three_last_places_and_the_same_on_every_processor() {
    let portable = Values.call::<Portable>();
    #[cfg(target_arch = "x86_64")]
    for values in [super::x86::with_avx512(Values), super::x86::with_avx2(Values)] {
        assert!(values.is_err() || values.is_ok_and(|values| values == portable));
    }
    assert!(!portable.is_empty());
}
