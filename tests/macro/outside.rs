//! Code that does not depend on the state passes through as written.

#![allow(clippy::needless_range_loop, reason = "an outside table is walked by index")]

use crate::agrees;
use iode::implicit_ode;
use iode::nalgebra::Vector2;

const RATES: [f64; 3] = [0.5, 1.5, 2.5];
const LINKS: [(usize, f64); 2] = [(2, 3.0), (0, 5.0)];
const SECOND: usize = 1;
const POWER: i32 = 3;
const SINGLE: f32 = 0.1;
const GRAVITY: Vector2<f64> = Vector2::new(0.0, -9.0);

#[derive(PartialEq)]
enum Regime {
    Calm,
    Wild,
}

/// Neither `Clone` nor `Copy`.
struct Settings {
    gain: f64,
    regime: Regime,
}

fn settings(gain: f64) -> Settings {
    Settings { gain, regime: if gain > 1.0 { Regime::Wild } else { Regime::Calm } }
}

fn cube(x: f64) -> f64 {
    x * x * x
}

agrees!(constants_and_calls, |t, y| {
    use std::f64::consts::PI;
    let narrow: f32 = 0.1;
    let total: f64 = RATES.iter().map(|y| y * 2.0).sum();
    let local = [1.0, 2.0];
    let cubes: f64 = local.iter().zip(y).map(|(k, y)| cube(*k) * y).sum();
    let mut out =
        [PI * t + cubes, y[0].powi(POWER) * total, f64::from(narrow * 3.0 + SINGLE) * y[1]];
    for i in 0..3 {
        out[i] += RATES[i].sqrt() * y[i] / (POWER / 2) as f64 + cube(i as f64);
    }
    out
});

agrees!(outside_tables, |t, y| {
    let table = RATES.map(cube);
    let tail = &RATES[1..];
    let first: f64 = RATES.iter().zip(y).map(|(k, y)| k * y).sum();
    let second: f64 = y.iter().zip(table.iter()).map(|(y, &k)| k * y * t).sum();
    let mut out = [first, second, tail[0] * y[SECOND]];
    out[SECOND] *= y[2];
    for i in 0..2 {
        let (to, weight) = LINKS[i];
        out[to] += weight * y[to];
    }
    out
});

agrees!(values_of_other_types, |t, y| {
    let wild = settings(2.0);
    let Settings { gain, .. } = settings(0.25);
    let mut list = vec![gain];
    list.push(wild.gain);
    let mut sum = 0.0;
    for k in RATES {
        sum += k;
    }
    let first = match wild.regime {
        Regime::Calm => y[0],
        Regime::Wild => y[1] * wild.gain,
    };
    let twice = |x: f64| gain * x;
    let mapped = RATES.map(twice)[2];
    let second = if wild.regime == Regime::Calm { t } else { list[1] * list[0] * y[2] };
    [first, second, sum * y[0] + mapped * t]
});

agrees!(changes_made_by_outside_code, |t, y| {
    let mut order = [1.0, 2.0, 3.0];
    order.reverse();
    if t > 0.0 {
        order.rotate_left(1)
    }
    let mut list = Vec::from(order);
    let _ = list.remove(0);
    [order[0] * y[0], order[2] * y[1], list[0] * y[2]]
});

agrees!(tables_indexed_by_time, |t, y| {
    let local = [y[0], 2.0, y[1] * t];
    let hour = t.abs() as usize;
    let exponent = if t > 0.0 { 2 } else { 3 };
    [RATES[(t + 2.0) as usize % 3] * y[0], local[hour], cube(t.floor()) * y[2].powi(exponent)]
});

agrees!(items_of_inner_blocks, |t, y| {
    const SCALE: f32 = 2.0;
    let inner = {
        const SCALE: f32 = 3.0;
        f64::from(SCALE) * y[0]
    };
    fn collatz(n: u32) -> u32 {
        if n == 1 { 0 } else { 1 + collatz(if n & 1 == 0 { n / 2 } else { 3 * n + 1 }) }
    }
    [inner, f64::from(SCALE) * y[1], f64::from(collatz(27)) * t]
});

#[test]
fn outside_vectors() {
    #[implicit_ode]
    fn fall(t: f64, v: Vector2<f64>, #[param] m: f64) -> Vector2<f64> {
        m * GRAVITY - v * GRAVITY.dot(&v)
    }
    let v = Vector2::new(1.0, 2.0);
    assert_eq!(Fall { m: 2.0 }.f(0.0, v), fall(0.0, v, 2.0));
    assert_eq!(Fall { m: 2.0 }.f_y(0.0, v)[(0, 1)], 9.0);
}

#[test]
fn what_could_panic_runs_only_in_its_own_branch() {
    fn positive(k: f64) -> f64 {
        assert!(k > 0.0);
        k
    }
    #[implicit_ode]
    fn guarded(t: f64, y: f64, #[param] k: f64) -> f64 {
        if t > 1.0 && RATES[k as usize] > y {
            let table = [positive(k), 1.0].map(cube);
            return table[0] * y;
        }
        if y < 0.0 { positive(k) * y } else { y * y }
    }
    assert_eq!(Guarded { k: -1.0 }.f_y(0.0, 3.0), 6.0);
    assert_eq!(Guarded { k: 7.0 }.f_y(0.0, -3.0), 7.0);
    assert_eq!(Guarded { k: 2.0 }.f_y(2.0, 1.0), 8.0);
}

#[test]
fn calls_on_parameters() {
    fn mean(values: &[f64]) -> f64 {
        values.iter().sum::<f64>() / values.len() as f64
    }
    #[implicit_ode]
    fn scaled(t: f64, y: f64, #[param] k: [f64; 2], #[param] n: f64) -> f64 {
        mean(&k) * y.powi(n as i32) + cube(k[1] - n) * t
    }
    let equation = Scaled { k: [1.0, 5.0], n: 3.0 };
    assert_eq!((equation.f_y(0.0, 2.0), equation.f_t(0.0, 2.0)), (36.0, 8.0));
}

/// For a glob import in another file.
pub mod elsewhere {
    pub const LAST: usize = 1;

    pub struct Point2(f64, f64);

    impl Point2 {
        pub fn new(x: f64, y: f64) -> Self {
            Self(x, y)
        }

        pub fn sum(&self) -> f64 {
            self.0 + self.1
        }
    }
}

#[test]
fn nalgebras_numbers_have_no_columns_outside_a_marked_struct() {
    use iode::nalgebra::{Complex, Matrix2, Point2, UnitQuaternion};
    fn gain() -> Complex<f64> {
        Complex::new(0.0, 2.0)
    }
    #[iode::implicit_ode]
    fn mixed(
        t: f64,
        y: f64,
        #[param] phase: Complex<f64>,
        #[param] tilt: &UnitQuaternion<f64>,
        #[param] at: Point2<f64>,
        #[param] coupling: Matrix2<Complex<f64>>,
        #[param] rate: f64,
    ) -> f64 {
        ((phase * gain()).re + tilt.w + at.y + coupling[(0, 0)].re) * rate * y
    }
    let (phase, at) = (Complex::i(), Point2::new(0.0, 5.0));
    let equation = Mixed {
        phase,
        tilt: UnitQuaternion::identity(),
        at,
        coupling: Matrix2::identity(),
        rate: 3.0,
    };
    assert_eq!(equation.f_p(0.0, 2.0).as_slice(), [10.0]);
}
