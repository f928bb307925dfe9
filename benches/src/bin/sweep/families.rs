//! Problems with spread parameters, written for iode and for the peers.

#[path = "../../../equations/swept.rs"]
mod swept;

use iode::Equation;
use std::cell::Cell;
pub use swept::{Lotka, Rober, Vdpol};
use swept::{lotka, rober, spread, vdpol};
use yardstick::{Model, Problem};

pub trait Family<const N: usize>: Model<N> + Equation<State = [f64; N]> + Send {
    const NAME: &str;
    const END: f64;
    const START: [f64; N];
    const ATOL_OVER_RTOL: f64;
    /// The middle of each parameter's range.
    const MIDDLE: [f64; 3];

    fn with(parameters: [f64; 3]) -> Self;

    fn parameters(member: usize) -> [f64; 3] {
        spread(Self::MIDDLE, member)
    }

    fn problem(reference: &[f64]) -> Problem {
        Problem {
            name: Self::NAME,
            span: (0.0, Self::END),
            y0: Self::START.to_vec(),
            z0: None,
            atol_over_rtol: Self::ATOL_OVER_RTOL,
            reference: reference.to_vec(),
        }
    }
}

thread_local! {
    /// Those of the member that a peer is solving. Reading them is one load, as from a struct.
    pub static PARAMETERS: Cell<[f64; 3]> = const { Cell::new([0.0; 3]) };
}

impl Family<3> for Rober {
    const NAME: &str = "rober";
    const END: f64 = 1e11;
    const START: [f64; 3] = [1.0, 0.0, 0.0];
    const ATOL_OVER_RTOL: f64 = 1e-6;
    const MIDDLE: [f64; 3] = [0.04, 1e4, 3e7];

    fn with(k: [f64; 3]) -> Self {
        Self { k }
    }
}

impl Model<3> for Rober {
    fn f(t: f64, y: &[f64; 3]) -> [f64; 3] {
        rober(t, *y, PARAMETERS.get())
    }
    fn jac(_: f64, &[_, b, c]: &[f64; 3]) -> [[f64; 3]; 3] {
        let [k1, k2, k3] = PARAMETERS.get();
        [[-k1, k2 * c, k2 * b], [k1, -k2 * c - 2.0 * k3 * b, -k2 * b], [0.0, 2.0 * k3 * b, 0.0]]
    }
}

impl Family<2> for Vdpol {
    const NAME: &str = "vdpol";
    const END: f64 = 2.0;
    const START: [f64; 2] = [2.0, 0.0];
    const ATOL_OVER_RTOL: f64 = 1.0;
    const MIDDLE: [f64; 3] = [1e6, 0.0, 0.0];

    fn with([mu, ..]: [f64; 3]) -> Self {
        Self { mu }
    }
}

impl Model<2> for Vdpol {
    fn f(t: f64, y: &[f64; 2]) -> [f64; 2] {
        vdpol(t, *y, PARAMETERS.get()[0])
    }
    fn jac(_: f64, &[x, v]: &[f64; 2]) -> [[f64; 2]; 2] {
        let [mu, ..] = PARAMETERS.get();
        [[0.0, 1.0], [(-2.0 * x * v - 1.0) * mu, (1.0 - x * x) * mu]]
    }
}

impl Family<2> for Lotka {
    const NAME: &str = "lotka";
    const END: f64 = 20.0;
    const START: [f64; 2] = [1.0, 1.0];
    const ATOL_OVER_RTOL: f64 = 1.0;
    const MIDDLE: [f64; 3] = [1.5, 1.0, 3.0];

    fn with(k: [f64; 3]) -> Self {
        Self { k }
    }
}

impl Model<2> for Lotka {
    fn f(t: f64, y: &[f64; 2]) -> [f64; 2] {
        lotka(t, *y, PARAMETERS.get())
    }
    fn jac(_: f64, &[x, y]: &[f64; 2]) -> [[f64; 2]; 2] {
        let [a, b, c] = PARAMETERS.get();
        [[a - b * y, -b * x], [y, x - c]]
    }
}
