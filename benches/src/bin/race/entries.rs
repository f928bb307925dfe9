//! iode, on the equations that its tests use, with nothing but the function written by hand.

#[path = "../../../../tests/common"]
#[allow(dead_code)]
mod equations {
    pub mod exact;
    pub mod testset;
}

#[path = "../../../equations/non_stiff.rs"]
mod non_stiff;

use equations::{exact, testset};
use iode::methods::{Dop853, Method, Urabe};
use iode::{Equation, Ivp, Stats};
use non_stiff::{Arenstorf, Rigid};
use yardstick::{Problem, Solver, equation_cost};

/// The name of plain `.solve()` in the tables.
pub const SOLVE: &str = "iode";

/// iode's side of one problem.
pub trait Entry {
    /// Plain `.solve()`.
    fn solver(&self) -> Solver<'static>;
    /// What that does at `rtol`.
    fn stats(&self, rtol: f64) -> Option<Stats>;
    /// As by [`equation_cost::evaluations`].
    fn evaluations(&self) -> Option<[Solver<'static>; 2]>;
}

/// The entry, and a named method to compare it with.
pub type Entries = (Box<dyn Entry>, Option<(&'static str, Solver<'static>)>);

/// Panics if the name is not one of [`yardstick::problems`].
pub fn entries(problem: &Problem) -> Entries {
    let urabe = ("iode Urabe", Urabe::default());
    let dop853 = ("iode Dop853", Dop853::default());
    match problem.name {
        "rober" => system(testset::Rober, problem).beside(urabe),
        "vdpol" => system(testset::Vdpol, problem).beside(urabe),
        "hires" => system(testset::Hires, problem).beside(urabe),
        "orego" => system(testset::Orego, problem).beside(urabe),
        "pollu" => system(testset::Pollu, problem).alone(),
        "kwapisz" => scalar(exact::Kwapisz, problem).beside(urabe),
        "weissinger" => scalar(exact::Weissinger, problem).beside(urabe),
        "transamp" => system(testset::Transamp, problem).alone(),
        "caraxis" => system(testset::Caraxis, problem).alone(),
        "arenstorf" => system(Arenstorf, problem).beside(dop853),
        "plei" => system(testset::Plei, problem).beside(dop853),
        "rigid" => system(Rigid, problem).beside(dop853),
        other => panic!("no equations for a problem named {other:?}"),
    }
}

struct Setup<E: Equation> {
    equation: E,
    span: (f64, f64),
    start: E::State,
    slope: Option<E::Slope>,
    atol_over_rtol: f64,
    flat: fn(E::State) -> Vec<f64>,
}

fn system<E, const N: usize>(equation: E, problem: &Problem) -> Setup<E>
where
    E: Equation<State = [f64; N]>,
{
    let &Problem { span, atol_over_rtol, .. } = problem;
    let start = problem.y0[..].try_into().expect("the initial state fits the equations");
    Setup { equation, span, start, slope: None, atol_over_rtol, flat: |y| y.to_vec() }
}

fn scalar<E: Equation<State = f64, Slope = f64>>(equation: E, problem: &Problem) -> Setup<E> {
    let &Problem { span, atol_over_rtol, .. } = problem;
    let (start, slope) = (problem.y0[0], problem.z0.as_ref().map(|z0| z0[0]));
    Setup { equation, span, start, slope, atol_over_rtol, flat: |y| vec![y] }
}

impl<E: Equation<State: Copy, Slope: Copy> + Copy + 'static> Setup<E> {
    fn ivp(&self, rtol: f64) -> Ivp<'static, E> {
        let ivp = Ivp::new(self.equation, self.span, self.start);
        let ivp = ivp.rtol(rtol).atol(self.atol_over_rtol * rtol).max_steps(yardstick::MAX_STEPS);
        match self.slope {
            Some(slope) => ivp.slope(slope),
            None => ivp,
        }
    }

    fn alone(self) -> Entries {
        (Box::new(self), None)
    }

    fn beside(self, (name, method): (&'static str, impl Method)) -> Entries {
        let setup = Self { ..self };
        let solver = move |rtol| {
            let solution = setup.ivp(rtol).save_final().solve_with(method.clone());
            Some((setup.flat)(solution.ok()?.final_state()))
        };
        (Box::new(self), Some((name, Box::new(solver))))
    }
}

impl<E: Equation<State: Copy, Slope: Copy> + Copy + 'static> Entry for Setup<E> {
    fn solver(&self) -> Solver<'static> {
        let setup = Self { ..*self };
        Box::new(move |rtol| Some((setup.flat)(solve(setup.ivp(rtol).save_final())?.final_state())))
    }

    fn stats(&self, rtol: f64) -> Option<Stats> {
        Some(solve(self.ivp(rtol).save_final())?.stats())
    }

    fn evaluations(&self) -> Option<[Solver<'static>; 2]> {
        Some(equation_cost::evaluations(self.equation, &solve(self.ivp(1e-6))?, self.flat))
    }
}

/// Compiled once for each equation, however many call it.
#[inline(never)]
fn solve<E: Equation>(ivp: Ivp<'_, E>) -> Option<iode::Solution<E::State>> {
    ivp.solve().ok()
}
