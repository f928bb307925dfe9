//! Runs the problems whose features are on, and prints a line for each call of [`counted`].
//! `count.sh` has callgrind count the instructions within each call.
#![allow(dead_code, unused_imports)]

#[path = "../../../tests/common"]
mod tested {
    pub mod exact;
    pub mod medakzo;
    pub mod testset;
}
#[path = "../../equations"]
mod equations {
    pub mod grids;
    pub mod non_stiff;
    pub mod swept;
    pub mod switched;
}
#[path = "../../src/large.rs"]
mod large;

use equations::{grids, non_stiff, swept, switched};
use iode::{Crossing, Equation, Error, Ivp};
use large::{Brusselator, Sparse};
use std::hint::black_box;
use tested::{exact, medakzo, testset};

const TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];
const MEMBERS: usize = 256;

/// Gives a number of steps.
type Work<'a> = &'a dyn Fn() -> Result<usize, Error>;

#[inline(never)]
#[unsafe(no_mangle)]
fn counted(work: Work<'_>) -> Result<usize, Error> {
    black_box(black_box(work)())
}

fn report(name: &str, case: &str, work: Work<'_>) {
    let steps = counted(work).unwrap_or_else(|error| panic!("{name}, {case}: {error}"));
    println!("{name} {case} {steps}");
}

/// A first run, which is not counted, fills the tables that are made once for the program.
fn at_each_tolerance(name: &str, work: impl Fn(f64) -> Result<usize, Error>) {
    for rtol in TOLERANCES {
        let _ = black_box(work(rtol));
        report(name, &format!("{rtol:e}"), &|| work(rtol));
    }
}

#[inline(never)]
fn solve<E: Equation>(ivp: Ivp<'_, E>) -> Result<usize, Error> {
    Ok(ivp.save_final().solve()?.stats().steps)
}

fn race<E: Equation>(name: &str, ivp: impl Fn(f64) -> Ivp<'static, E>) {
    at_each_tolerance(name, |rtol| solve(ivp(rtol)));
}

fn plain<E: Equation>(equation: E, span: (f64, f64), y: E::State, rtol: f64) -> Ivp<'static, E> {
    Ivp::new(equation, span, y).rtol(rtol).atol(rtol)
}

fn growth<E: Equation>(name: &str, ivp: fn(usize) -> Ivp<'static, E>) {
    for n in [1000, 10_000, 100_000] {
        report(name, &format!("n={n}"), &|| solve(ivp(n)));
    }
}

fn sweep<E: Equation + Send>(
    name: &str,
    middle: [f64; 3],
    ivp: impl Fn([f64; 3], f64) -> Ivp<'static, E> + Sync,
) {
    let members = |rtol| {
        let members = (0..MEMBERS).map(|i| ivp(swept::spread(middle, i), rtol).save_final());
        iode::solve_many(members).into_iter().map(|result| Ok(result?.stats().steps)).sum()
    };
    let pool = rayon_core::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread");
    pool.install(|| at_each_tolerance(name, members));
}

fn dosing(dose: f64, rtol: f64) -> Ivp<'static, switched::Patient> {
    plain(switched::Patient { dose }, (0.0, 120.0), [0.0; 2], rtol)
}

fn control(rtol: f64) -> Result<usize, Error> {
    let mut stepper =
        plain(switched::Cart { force: 0.0 }, (0.0, 10.0), [1.0, 0.0], rtol).stepper()?;
    for tick in 1..=100 {
        stepper.advance_to(0.1 * f64::from(tick))?;
        let [place, speed] = stepper.state();
        stepper.equation_mut().force = -place - speed;
    }
    Ok(stepper.stats().steps)
}

/// Calls each function whose name is a feature that is on, with that name.
macro_rules! problems {
    ($($name:literal => $run:ident($($argument:expr),*),)*) => {
        $(#[cfg(feature = $name)] $run($name, $($argument),*);)*
    };
}

fn main() {
    problems! {
        "rober" => race(|rtol| testset::ROBER.ivp(rtol)),
        "vdpol" => race(|rtol| testset::VDPOL.ivp(rtol)),
        "hires" => race(|rtol| testset::HIRES.ivp(rtol)),
        "orego" => race(|rtol| testset::OREGO.ivp(rtol)),
        "pollu" => race(|rtol| testset::POLLU.ivp(rtol)),
        "kwapisz" => race(|rtol| plain(exact::Kwapisz, (1.0, 4.0), 0.0, rtol).slope(1.0)),
        "weissinger" => race(|rtol| {
            let y = 1.5f64.sqrt();
            plain(exact::Weissinger, (1.0, 10.0), y, rtol).slope(1.0 / y)
        }),
        "transamp" => race(|rtol| testset::TRANSAMP.ivp(rtol)),
        "caraxis" => race(|rtol| testset::CARAXIS.ivp(rtol)),
        "arenstorf" => race(|rtol| {
            let orbit = [0.994, 0.0, 0.0, -2.001_585_106_379_082_4];
            plain(non_stiff::Arenstorf, (0.0, 17.065_216_560_157_964), orbit, rtol)
        }),
        "plei" => race(|rtol| testset::PLEI.ivp(rtol)),
        "rigid" => race(|rtol| plain(non_stiff::Rigid, (0.0, 20.0), [0.0, 1.0, 1.0], rtol)),

        "medakzo" => race(medakzo::ivp),
        "brusselator" => report("1e-3", &|| {
            let square = grids::Square { side: Brusselator::SIDE };
            solve(plain(square, (0.0, Brusselator::ENDS[1]), Brusselator::start(), 1e-3))
        }),
        "fisher" => growth(grids::between_walls),
        "periodic" => growth(grids::on_ring),

        "sweep-rober" => sweep([0.04, 1e4, 3e7], |k, rtol| {
            plain(swept::Rober { k }, (0.0, 1e11), [1.0, 0.0, 0.0], rtol).atol(1e-6 * rtol)
        }),
        "sweep-vdpol" => sweep([1e6, 0.0, 0.0], |[mu, ..], rtol| {
            plain(swept::Vdpol { mu }, (0.0, 2.0), [2.0, 0.0], rtol)
        }),
        "sweep-lotka" => sweep([1.5, 1.0, 3.0], |k, rtol| {
            plain(swept::Lotka { k }, (0.0, 20.0), [1.0, 1.0], rtol)
        }),
        "sweep-dosing" => sweep([200.0, 0.0, 0.0], |[dose, ..], rtol| dosing(dose, rtol)),

        "dosing" => race(|rtol| dosing(200.0, rtol)),
        "rectifier" => race(|rtol| plain(switched::Rectifier, (0.0, 60.0), 0.0, rtol)),
        "ball" => race(|rtol| {
            let fall = plain(switched::Ball, (0.0, 15.0), [10.0, 0.0], rtol);
            fall.reset_when(Crossing::Falling, |_, y| y[0], |_, y| y[1] *= -0.95)
        }),
        "control" => at_each_tolerance(control),
        "sensitivities" => race(|rtol| {
            let rober = swept::Rober { k: [0.04, 1e4, 3e7] };
            plain(rober, (0.0, 4e10), [1.0, 0.0, 0.0], rtol).atol(1e-6 * rtol).with_dy_dp()
        }),
    }
}
