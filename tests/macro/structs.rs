//! Marked structs, enums, aliases and `impl` blocks.

#![deny(warnings)]
#![allow(clippy::op_ref, clippy::field_reassign_with_default, clippy::needless_range_loop)]

use crate::agrees;
use iode::nalgebra::{Complex, Matrix2};
use iode::{Equation, Ivp, Signal, differentiable, implicit_ode};
use kinetics::plant::{Law, Pipe, Plant, roughened, weighted_squares};
use planar::Planar;

mod planar {
    use iode::differentiable;
    use std::ops::{Add, AddAssign, Index, Mul, Neg};

    #[differentiable]
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Planar {
        pub x: f64,
        pub y: f64,
    }

    #[differentiable]
    impl Planar {
        pub const UP: Self = Self::new(0.0, 1.0);

        pub const fn new(x: f64, y: f64) -> Self {
            Self { x, y }
        }

        pub fn length(&self) -> f64 {
            self.dot(*self).sqrt()
        }

        pub fn turn(&mut self, angle: f64) -> &mut Self {
            let (sin, cos) = angle.sin_cos();
            *self = Self { x: cos * self.x - sin * self.y, y: sin * self.x + cos * self.y };
            self
        }

        /// The name of a method of arrays.
        pub fn swap(&mut self) {
            (self.x, self.y) = (self.y, self.x);
        }
    }

    mod apart {
        #[iode::differentiable]
        impl super::Planar {
            pub fn dot(self, Self { x, y }: Self) -> f64 {
                self.x * x + self.y * y
            }
        }
    }

    #[differentiable]
    impl Add for Planar {
        type Output = Self;
        fn add(self, other: Self) -> Self::Output {
            Self::new(self.x + other.x, self.y + other.y)
        }
    }

    #[differentiable]
    impl Add for &Planar {
        type Output = Planar;
        fn add(self, other: Self) -> Planar {
            (*self + *other) * 2.0
        }
    }

    #[differentiable]
    impl AddAssign for Planar {
        fn add_assign(&mut self, other: Self) {
            self.x += other.x;
            self.y += 3.0 * other.y;
        }
    }

    #[differentiable]
    impl Mul<f64> for Planar {
        type Output = Self;
        fn mul(mut self, factor: f64) -> Self {
            self.x *= factor;
            self.y *= factor;
            self
        }
    }

    #[differentiable]
    impl Mul<Planar> for f64 {
        type Output = Planar;
        fn mul(self, vector: Planar) -> Planar {
            vector * self
        }
    }

    #[differentiable]
    impl Neg for Planar {
        type Output = Self;
        fn neg(self) -> Self {
            self * -1.0
        }
    }

    #[differentiable]
    impl Index<usize> for Planar {
        type Output = f64;
        fn index(&self, i: usize) -> &f64 {
            if i == 0 { &self.x } else { &self.y }
        }
    }

    #[differentiable]
    impl From<[f64; 2]> for Planar {
        fn from([x, y]: [f64; 2]) -> Self {
            Self { x, y }
        }
    }
}

const WIND: Planar = Planar::new(0.5, -0.25);
const GAIN: f64 = 1.5;

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Metres(f64);

#[differentiable]
struct Chain<const N: usize> {
    links: [f64; N],
}

#[differentiable]
impl<const N: usize> Chain<N> {
    fn even(link: f64) -> Self {
        Self { links: [link; N] }
    }

    fn mean(&self) -> f64 {
        self.links.iter().sum::<f64>() / N as f64
    }
}

trait Softened {
    fn softened(self) -> f64;
}

#[differentiable]
impl Softened for f64 {
    fn softened(self) -> f64 {
        self / (1.0 + self * self)
    }
}

agrees!(unrolled operators_and_methods, |t, y| {
    let (a, b) = (Planar::new(y[0], t), Planar::from([y[1], y[2]]));
    let mut c = -(a + WIND) * y[2] + GAIN * Planar::UP + (&a + &b);
    c += b;
    c.turn(t).turn(y[0]);
    c.swap();
    [c.length(), c[1] * a.dot(b), WIND.dot(c)]
});

agrees!(unrolled updates_patterns_and_branches, |t, y| {
    let mut a = Planar { x: y[0], ..Default::default() };
    let mut b = Planar::default();
    b.y = t * y[1];
    let Planar { x, y: height } = &mut a;
    *height += *x * y[2];
    let Metres(far) = if t > 0.0 { Metres(a.y) } else { Metres(b.y) };
    let chosen = if y[0] > 0.0 { Planar { y: far, ..a } } else { WIND };
    [chosen.x, chosen.y, y.map(Metres).iter().map(|it| it.0 * it.0).sum()]
});

agrees!(unrolled const_generics_extensions_and_structs_of_the_body, |t, y| {
    struct Pair(f64, f64);
    impl Pair {
        fn product(&self) -> f64 {
            self.0 * self.1
        }
    }
    let links = Chain { links: y };
    [links.mean() * Chain::<4>::even(t).mean(), Pair(y[0], t).product(), y[1].softened()]
});

#[differentiable]
fn exchange(rates: &mut [f64], flow: f64) {
    rates[0] -= flow;
    rates[1] += flow;
}

#[differentiable]
fn slope(law: impl Fn(f64) -> f64, y: &[f64], i: usize) -> Option<f64> {
    (i + 1 < y.len()).then(|| law(y[i + 1]) - law(y[i]))
}

agrees!(unrolled slices_sizes_and_closures_as_arguments, |t, y| {
    let mut rates = roughened(y);
    exchange(&mut rates, weighted_squares(&y));
    exchange(&mut rates[1..], weighted_squares(&y[..2]));
    for i in 0..3 {
        rates[i] += slope(|x| t * x.sin(), &y, i).unwrap_or(t);
    }
    rates
});

agrees!(unrolled private_fields_and_constants_of_another_crate, |t, y| {
    let pipes =
        [Pipe::new(0, 1, 2.0, 4.0, Law::Laminar), Pipe::new(1, 2, 1.0, 2.0, Law::Cubic(0.5))];
    let mut rates = [t; 3];
    pipes.iter().for_each(|pipe| pipe.carry(&y, &mut rates));
    rates
});

#[differentiable]
#[derive(Clone, Copy, Debug)]
struct Patient {
    gut: f64,
    plasma: Amount,
}

#[differentiable]
type Amount = f64;

#[differentiable]
#[derive(Clone, Debug)]
struct Drug {
    name: String,
    absorption: f64,
    route: Route,
    liver: Liver,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Route {
    Oral,
}

#[differentiable]
#[derive(Clone, Debug)]
struct Liver {
    lobes: usize,
    clearance: [f64; 2],
}

impl Liver {
    fn unmarked(&self) -> f64 {
        self.clearance[0]
    }
}

#[implicit_ode]
fn uptake(t: f64, y: Patient, #[param] drug: &Drug) -> Patient {
    let is_oral = drug.route == Route::Oral && drug.name.len() > 1;
    let absorbed = if is_oral { drug.absorption * y.gut } else { 0.0 };
    let cleared = drug.liver.clearance[1] * y.plasma / drug.liver.lobes as f64;
    Patient { gut: -absorbed, plasma: absorbed - cleared }
}

fn drug() -> Drug {
    let liver = Liver { lobes: 2, clearance: [7.0, 1.0] };
    Drug { name: "aspirin".into(), absorption: 2.0, route: Route::Oral, liver }
}

#[test]
fn a_struct_is_a_state_and_a_parameter_and_its_numbers_go_by_path() {
    let problem = || {
        Ivp::new(Uptake { drug: drug() }, (0.0, 1.0), Patient { gut: 1.0, plasma: 0.0 }).rtol(1e-10)
    };
    let solution = problem().with_dy_dp_of(["drug.liver", "drug.absorption"]).solve().unwrap();
    // The gut holds exp(-2 t), and the plasma 4 (exp(-t / 2) - exp(-2 t)) / 3.
    let [fast, slow] = [-2.0, -0.5].map(f64::exp);
    assert!((solution.final_state().plasma - 4.0 * (slow - fast) / 3.0).abs() < 1e-8);
    let by_p = solution.dy_dp(1.0).unwrap();
    assert_eq!((by_p.shape(), by_p[(1, 0)]), ((2, 3), 0.0));
    assert!((by_p[(0, 2)] + fast).abs() < 1e-7, "{by_p}");
    assert!((by_p[(1, 1)] - (4.0 * (slow - fast) / 9.0 - 2.0 * slow / 3.0)).abs() < 1e-7, "{by_p}");

    let mut csv = Vec::new();
    solution.write_csv(&mut csv).unwrap();
    assert!(csv.starts_with(b"t,y.gut,y.plasma"));
    let error = problem().with_dy_dp_of(["drug.name"]).solve().unwrap_err().to_string();
    assert!(error.contains("`drug.liver.clearance[1]`"), "{error}");
    assert!(Uptake::ON_LANES.is_some_and(|lanes| lanes.residual && lanes.jacobians));
    assert_eq!(*Uptake::STRUCTURE.f_y_pattern, [(0, 0), (1, 0), (1, 1)]);
}

#[test]
fn an_unmarked_method_runs_as_written_and_hides_only_its_own_struct() {
    use iode::__private::Tables;
    #[implicit_ode]
    fn decay(t: f64, y: f64, #[param] drug: Drug) -> f64 {
        -drug.absorption * drug.liver.unmarked() * y
    }
    assert_eq!(Decay { drug: drug() }.f_y(0.0, 1.0), -14.0);
    assert_eq!(Decay::HIDDEN, [1, 2]);
}

#[differentiable]
#[derive(Clone, Debug)]
struct Field {
    amplitude: Complex<f64>,
    covariance: Matrix2<f64>,
    bodies: [Planar; 2],
}

#[test]
fn a_state_counts_its_numbers_in_order_of_declaration() {
    #[implicit_ode]
    fn nested(t: f64, Field { amplitude: a, covariance, bodies }: Field) -> Field {
        let turned = Complex::new(-a.im, a.re * covariance.m12);
        Field {
            amplitude: turned,
            covariance: covariance.transpose(),
            bodies: [bodies[1], -bodies[0]],
        }
    }
    let bodies = [Planar::new(7.0, 8.0), Planar::new(9.0, 10.0)];
    let y = Field {
        amplitude: Complex::new(1.0, 2.0),
        covariance: Matrix2::new(3.0, 5.0, 4.0, 6.0),
        bodies,
    };
    assert_eq!(format!("{:?}", Nested.f(0.0, y.clone())), format!("{:?}", nested(0.0, y.clone())));
    assert_eq!(
        Nested.f_y(0.0, y.clone()).row(1).columns(0, 5),
        iode::nalgebra::RowVector5::new(5.0, 0.0, 0.0, 0.0, 1.0)
    );
    let explanation = Nested::explain();
    for name in ["a.im", "covariance[(0, 1)]", "bodies[1].y"] {
        assert!(explanation.contains(name), "{explanation}");
    }
}

#[test]
fn a_constraint_in_a_method_has_its_index() {
    #[implicit_ode(order = 2, residual)]
    fn pendulum(t: f64, y: Bob, v: Bob, a: Bob) -> Bob {
        Bob { at: a.at + y.at * y.pull + Planar::UP, pull: y.at.dot(y.at) - 1.0 }
    }
    #[differentiable]
    #[derive(Clone, Copy, Debug)]
    struct Bob {
        at: Planar,
        pull: f64,
    }
    assert!(Pendulum::explain().contains("`y.pull`: index 3"));
}

mod namesake {
    #[iode::differentiable]
    struct Vector2 {
        x: f64,
    }

    #[iode::differentiable]
    impl Vector2 {
        fn new(length: f64, angle: f64) -> Self {
            Self { x: length * angle.cos() }
        }
    }

    #[test]
    fn a_marked_type_may_have_a_name_of_nalgebras() {
        #[iode::implicit_ode]
        fn polar(t: f64, y: f64) -> f64 {
            Vector2::new(y, t).x
        }
        crate::assert_close(Polar.f_y(1.0, 2.0), 1.0_f64.cos());
    }
}

#[implicit_ode]
fn network(t: f64, pressure: &[f64], #[param] plant: &Plant) -> Vec<f64> {
    plant.rates(t, pressure)
}

#[test]
fn a_model_is_built_of_a_table_of_parts() {
    let pipes =
        vec![Pipe::new(0, 1, 3.0, 4.0, Law::Laminar), Pipe::new(1, 2, 1.5, 2.0, Law::Cubic(0.5))];
    let plant =
        Plant::new(pipes, vec![1.0, 2.0, 4.0], Signal::linear(&[0.0, 2.0], &[0.0, 1.0]).unwrap());
    let (y, equation) = ([4.0, 3.0, 1.0], Network { plant: plant.clone() });
    // The flows are 1 + 0.375 and 6 + 0.375.
    assert_eq!(network(1.0, &y, &plant), [-0.875, -2.5, 1.59375]);
    assert_eq!(equation.f(1.0, &y), [-0.875, -2.5, 1.59375]);
    assert_eq!(equation.f_y(1.0, &y).row(2), iode::nalgebra::RowVector3::new(0.0, 1.75, -1.75));
    // The columns are each pipe's width and length, and then the volumes.
    let by_p = equation.f_p(1.0, &y);
    let exact = [0.0, 0.0, 1.0, -0.75, 0.0, 0.0, -1.59375 / 4.0];
    assert!(
        by_p.row(2).iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-15),
        "{by_p}"
    );
    assert_eq!(by_p.ncols(), 7);
}
