//! Traits, enums and conversions, and the types of what is taken out of a parameter or a constant.

use iode::nalgebra::{Complex, Vector3};
use iode::{Ivp, differentiable, implicit_ode};
use std::collections::HashMap;
use std::ops::{Index, IndexMut, Range};
use std::sync::LazyLock;

#[differentiable]
mod laws {
    const SHARE: f64 = 0.4;

    pub trait Law {
        const FLOOR: f64;

        fn rate(&self, x: f64) -> f64;

        fn net(&self, x: f64) -> f64 {
            SHARE * self.rate(x) + Self::FLOOR
        }
    }

    #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
    pub struct Linear(pub f64);

    #[derive(Clone, Copy, Debug)]
    pub struct Square;

    impl Law for Linear {
        const FLOOR: f64 = 0.5;

        fn rate(&self, x: f64) -> f64 {
            self.0 * x
        }
    }

    impl Law for Square {
        const FLOOR: f64 = 2.0;

        fn rate(&self, x: f64) -> f64 {
            x * x
        }

        fn net(&self, x: f64) -> f64 {
            -self.rate(x)
        }
    }

    pub fn floored<L: Law>(law: &L, x: f64) -> f64 {
        SHARE * law.net(x) * L::FLOOR
    }

    #[derive(Clone, Debug)]
    pub enum AnyLaw {
        Linear(Linear),
        Square { law: Square, weight: f64 },
    }

    impl AnyLaw {
        pub fn rate(&self, x: f64) -> f64 {
            match self {
                Self::Linear(law) => law.rate(x),
                Self::Square { law, weight } => weight * law.rate(x),
            }
        }
    }
}
use laws::{AnyLaw, Law, Linear, Square, floored};

crate::agrees!(unrolled traits, |t, y| {
    let all: [&dyn Doubled; 2] = [&Linear(y[0]), &Square];
    let order = if Linear(y[0]) < Linear(t) { y[1] } else { y[2] };
    [
        Linear(y[0]).net(y[1]) + Square.net(y[2]) + Law::rate(&Square, t),
        floored(&Linear(t), y[0]) + floored(&Square, y[1]),
        all.iter().map(|law| law.twice(order)).sum(),
    ]
});

/// One that can stand behind `dyn`.
trait Doubled {
    fn twice(&self, x: f64) -> f64;
}

#[differentiable]
impl Doubled for Linear {
    fn twice(&self, x: f64) -> f64 {
        2.0 * self.rate(x)
    }
}

#[differentiable]
impl Doubled for Square {
    fn twice(&self, x: f64) -> f64 {
        2.0 * self.rate(x)
    }
}

#[differentiable]
#[derive(Clone, Copy, PartialEq)]
enum Regime {
    Idle,
    Cruise { error: f64 },
    Braking(f64, f64),
}

#[differentiable]
impl Regime {
    fn at(speed: f64) -> Self {
        match speed {
            ..-1.0 => Self::Idle,
            ..1.0 => Self::Cruise { error: 0.3 - speed },
            _ => Self::Braking(speed, speed * speed),
        }
    }

    fn throttle(self) -> f64 {
        match self {
            Self::Idle => 0.0,
            Self::Cruise { error } if error > 0.0 => error,
            Self::Cruise { error: x } | Self::Braking(x, _) => 2.0 * x,
        }
    }
}

#[differentiable]
fn root(x: f64) -> Result<f64, String> {
    if x < 0.0 { Err(format!("{x} is negative")) } else { Ok(x.sqrt()) }
}

#[differentiable]
fn fourth_root(x: f64) -> Result<f64, String> {
    root(root(x)?)
}

crate::agrees!(unrolled variants, |t, y| {
    let regime = Regime::at(y[0]);
    let heat = if let Regime::Braking(_, heat) = regime { heat } else { t };
    let idles = if regime == Regime::Idle { y[1] } else { y[2] };
    [regime.throttle() + heat, idles, fourth_root(y[1]).unwrap_or(y[2])]
});

#[differentiable]
#[derive(Clone, Copy)]
struct Celsius(f64);

#[differentiable]
#[derive(Clone, Copy)]
struct Kelvin(f64);

#[differentiable]
impl From<Celsius> for Kelvin {
    fn from(Celsius(degrees): Celsius) -> Self {
        Self(degrees + 273.15)
    }
}

#[differentiable]
impl From<Kelvin> for f64 {
    fn from(Kelvin(degrees): Kelvin) -> Self {
        0.01 * degrees
    }
}

#[differentiable]
fn entropy(temperature: impl Into<Kelvin>) -> f64 {
    temperature.into().0.ln()
}

crate::agrees!(unrolled conversions, |t, y| {
    let absolute: Kelvin = Celsius(y[0]).into();
    [absolute.into(), entropy(Celsius(y[1])) + entropy(absolute), f64::from(Kelvin::from(Celsius(t)))]
});

#[differentiable]
#[derive(Clone, Copy)]
enum Species {
    Prey,
    Predator,
}

#[differentiable]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Counts([f64; 2]);

#[differentiable]
impl From<[f64; 2]> for Counts {
    fn from([predators, prey]: [f64; 2]) -> Self {
        Self([prey, predators])
    }
}

#[differentiable]
impl Index<Species> for Counts {
    type Output = f64;

    fn index(&self, species: Species) -> &f64 {
        &self.0[species as usize]
    }
}

#[differentiable]
impl IndexMut<Species> for Counts {
    fn index_mut(&mut self, species: Species) -> &mut f64 {
        &mut self.0[species as usize]
    }
}

#[test]
fn a_borrowed_state_is_indexed_by_variants_and_converted() {
    #[implicit_ode]
    fn hunt(t: f64, counts: &Counts) -> Counts {
        let mut change = Counts::default();
        change[Species::Prey] -= counts[Species::Prey] * counts[Species::Predator];
        [change[Species::Predator] + t, change[Species::Prey]].into()
    }
    assert_eq!(Hunt.f(5.0, &Counts([2.0, 3.0])), Counts([-6.0, 5.0]));
    assert_eq!(Hunt.f_y(5.0, &Counts([2.0, 3.0])).as_slice(), [-3.0, 0.0, -2.0, 0.0]);
}

const TURN: Complex<f64> = Complex::new(0.0, 1.0);
const WEIGHT: Vector3<f64> = Vector3::new(0.0, 0.5, -9.8);
const LINES: [Linear; 2] = [Linear(1.0), Linear(-3.0)];

crate::agrees!(constants_have_their_types, |t, y| {
    let phase = (-TURN * 2.0 * t).exp() * y[0];
    let sum: f64 = LINES.iter().map(|line| line.rate(y[2])).sum();
    (WEIGHT * y[1] + Vector3::new(phase.re, phase.im, sum)).into()
});

#[test]
fn what_a_parameter_holds_has_its_type() {
    #[differentiable]
    #[derive(Clone, Debug)]
    struct Plant {
        laws: Vec<AnyLaw>,
        spare: Option<Linear>,
        shift: Range<f64>,
        named: HashMap<&'static str, Linear>,
    }
    #[implicit_ode]
    fn works(t: f64, y: &[f64], #[param] plant: &Plant) -> Vec<f64> {
        let spare = plant.spare.as_ref().map_or(0.0, |law| law.rate(y[0]));
        let load = if plant.shift.contains(&t) { plant.named["day"].rate(y[1]) } else { 0.0 };
        plant.laws.iter().zip(y).map(|(law, &x)| law.rate(x) + spare + load).collect()
    }
    let plant = Plant {
        laws: vec![AnyLaw::Linear(Linear(2.0)), AnyLaw::Square { law: Square, weight: 3.0 }],
        spare: Some(Linear(10.0)),
        shift: 0.0..1.0,
        named: HashMap::from([("day", Linear(100.0))]),
    };
    let equation = Works { plant };
    assert_eq!(equation.f(0.5, &[1.0, 2.0]), [212.0, 222.0]);
    assert_eq!(equation.f_y(1.0, &[1.0, 2.0]).as_slice(), [12.0, 10.0, 0.0, 12.0]);
}

#[test]
fn a_slice_of_structs_is_a_state() {
    #[implicit_ode]
    fn chain(t: f64, links: &[Counts]) -> Vec<Counts> {
        let (mut ahead, mut slopes) = (None, Vec::new());
        for &Counts([x, v]) in links {
            slopes.push(Counts([v, ahead.unwrap_or(0.0) - x]));
            ahead = Some(x);
        }
        slopes
    }
    let start = vec![Counts([1.0, 0.0]), Counts::default()];
    let end = Ivp::new(Chain, (0.0, 2.0), start).rtol(1e-9).solve().unwrap().final_state();
    // The second is driven at its resonance.
    assert!(
        (end[0].0[0] - 2.0_f64.cos()).abs() < 1e-6 && (end[1].0[0] - 2.0_f64.sin()).abs() < 1e-6
    );
}

#[test]
fn the_solver_sees_nan_where_the_function_panics() {
    #[implicit_ode]
    fn unrolled(t: f64, y: [f64; 2]) -> [f64; 2] {
        if y[0] < 0.0 {
            panic!("negative");
        }
        std::array::from_fn(|i| match i {
            0 | 1 => -y[i],
            _ => unreachable!(),
        })
    }
    #[implicit_ode]
    fn looped(t: f64, y: &[f64]) -> Vec<f64> {
        y.iter().map(|&x| if x < 0.0 { panic!("negative") } else { -x }).collect()
    }
    assert_eq!(
        (Unrolled.f(0.0, [1.0, 2.0]), Looped.f(0.0, &[1.0, 2.0])),
        ([-1.0, -2.0], vec![-1.0, -2.0])
    );
    let both = Unrolled.f(0.0, [-1.0, 2.0]).into_iter().chain(Looped.f(0.0, &[-1.0, 2.0]));
    assert_eq!(both.filter(|row| row.is_nan()).count(), 4);
}

crate::agrees!(unrolled sorted_replaced_and_wrapped, |t, y| {
    let (mut sorted, mut angle) = (y, 9.0 * y[0]);
    sorted.sort_by(f64::total_cmp);
    while angle > 3.0 {
        angle -= 6.0;
    }
    while angle <= -3.0 {
        angle += 6.0;
    }
    let least = std::mem::replace(&mut sorted[0], t);
    let powers: f64 = std::iter::successors(Some(1.0), |power| Some(power * least)).take(3).sum();
    [sorted[0] * sorted[2], powers, angle]
});

/// It is neither `Clone` nor `Debug`.
#[differentiable]
struct Shell {
    bottom: f64,
    powers: Vec<f64>,
}

#[test]
fn the_state_picks_a_part_and_walks_its_table() {
    #[differentiable]
    fn speed(shells: &[Shell], radius: f64) -> Option<f64> {
        for shell in shells {
            if radius >= shell.bottom {
                return Some(shell.bottom * radius);
            }
        }
        None
    }
    #[implicit_ode]
    fn ray(t: f64, [r, s]: [f64; 2], #[param] shells: &[Shell]) -> [f64; 2] {
        let shell = shells.iter().find(|shell| r >= shell.bottom).unwrap();
        let horner = shell.powers.iter().rev().fold(0.0, |sum, power| sum * r + power);
        [horner, speed(shells, s).unwrap_or(-1.0)]
    }
    let shells = [(3.0, vec![2.0, 5.0]), (1.0, vec![1.0, 0.0, 4.0])];
    let equation = Ray { shells: shells.map(|(bottom, powers)| Shell { bottom, powers }).into() };
    assert_eq!([[4.0, 2.0], [2.0, 0.0]].map(|y| equation.f(0.0, y)), [[22.0, 2.0], [17.0, -1.0]]);
    assert_eq!(equation.f_y(0.0, [2.0, 5.0]).as_slice(), [16.0, 0.0, 0.0, 3.0]);
    let by_parameters = equation.f_p(0.0, [2.0, 5.0]);
    assert_eq!(
        Vec::from_iter(by_parameters.row(0).iter().copied()),
        [0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 4.0]
    );
}

#[test]
fn statics_paths_and_format_strings_pass_through() {
    static MASSES: LazyLock<Vec<Linear>> = LazyLock::new(|| vec![Linear(2.0), Linear(3.0)]);
    #[implicit_ode]
    fn pulled(t: f64, y: &[f64], #[param] named: &HashMap<&'static str, f64>) -> Vec<f64> {
        let key = "gain";
        let gain = named.get(key).copied().unwrap_or_else(|| panic!("no {key}"));
        let places = y.chunks(3).map(Vector3::from_column_slice);
        let pulls = places.zip(MASSES.iter()).map(|(place, mass)| place * mass.0 * gain);
        pulls.flat_map(|pull| [pull.z, pull.y, pull.x]).collect()
    }
    let equation = Pulled { named: HashMap::from([("gain", 10.0)]) };
    assert_eq!(
        equation.f(0.0, &[1.0, 2.0, 3.0, 1.0, 0.0, 0.0]),
        [60.0, 40.0, 20.0, 0.0, 0.0, 30.0]
    );
    assert_eq!(format!("{:?}", equation.clone()), r#"Pulled { named: {"gain": 10.0} }"#);
}
