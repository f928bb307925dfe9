//! One adapter per peer library, and which of their methods enter which kind of problem.
//!
//! Every solve builds its solver from nothing, is given the analytic Jacobian as a dense matrix,
//! and stores no trajectory.

mod diffeq;
mod diffsol;
mod ivp;
mod sundials;

pub use diffsol::sensitivity::{bdf as diffsol_bdf, esdirk34 as diffsol_esdirk34};
pub use sundials::events::{Hybrid, cvode_with_events};
pub use sundials::sensitivity::cvodes;

use crate::large::Sparse;
use crate::models::{Implicit, Model, SemiExplicit};
use crate::{Problem, Solver};

/// The step cap of every solver.
pub const MAX_STEPS: usize = 100_000;

/// One solve's inputs.
#[derive(Clone, Copy)]
struct Task<const N: usize> {
    t0: f64,
    t1: f64,
    /// y0, followed by z0 if there is one.
    start: [f64; N],
    rtol: f64,
    atol: f64,
}

type Method<const N: usize> = fn(Task<N>) -> Option<[f64; N]>;
type Peers = Vec<(&'static str, Solver<'static>)>;

fn bind<const N: usize>(problem: &Problem, methods: &[(&'static str, Method<N>)]) -> Peers {
    let ((t0, t1), ratio, len) = (problem.span, problem.atol_over_rtol, problem.y0.len());
    let start = [&problem.y0[..], problem.z0.as_deref().unwrap_or_default()].concat();
    let start = start.try_into().expect("the initial state fits the equations");
    let solver = |method: Method<N>| -> Solver<'static> {
        Box::new(move |rtol| {
            method(Task { t0, t1, start, rtol, atol: ratio * rtol }).map(|y| y[..len].to_vec())
        })
    };
    methods.iter().map(|&(name, method)| (name, solver(method))).collect()
}

pub fn stiff<M: Model<N>, const N: usize>(problem: &Problem) -> Peers {
    bind(
        problem,
        &[
            ("diffsol BDF", diffsol::bdf::<M, N>),
            ("diffsol ESDIRK34", diffsol::esdirk34::<M, N>),
            ("diffsol TR-BDF2", diffsol::tr_bdf2::<M, N>),
            ("diffeq Radau5", diffeq::radau::<M, N>),
            ("diffeq BDF", diffeq::bdf::<M, N>),
            ("ivp Radau", ivp::radau::<M, N>),
            ("ivp BDF", ivp::bdf::<M, N>),
            ("CVODE BDF", sundials::cvode_bdf::<M, N>),
        ],
    )
}

/// The BDFs of `diffeq` and `ivp` take no mass matrix, so they do not enter.
pub fn implicit<I: Implicit>(problem: &Problem) -> Peers {
    bind(
        problem,
        &[
            ("diffsol BDF", diffsol::bdf::<SemiExplicit<I>, 2>),
            ("diffsol ESDIRK34", diffsol::esdirk34::<SemiExplicit<I>, 2>),
            ("diffsol TR-BDF2", diffsol::tr_bdf2::<SemiExplicit<I>, 2>),
            ("diffeq Radau5", diffeq::radau_dae::<SemiExplicit<I>, 2>),
            ("ivp Radau", ivp::radau::<SemiExplicit<I>, 2>),
            ("IDA", sundials::ida::<I>),
        ],
    )
}

/// Each peer is given the slope at the start if it takes one, and told of higher indices.
pub fn constrained<M: Model<N>, const N: usize>(problem: &Problem) -> Peers {
    bind(
        problem,
        &[
            ("diffsol BDF", diffsol::bdf::<M, N>),
            ("diffsol ESDIRK34", diffsol::esdirk34::<M, N>),
            ("diffsol TR-BDF2", diffsol::tr_bdf2::<M, N>),
            ("diffeq Radau5", diffeq::radau_dae::<M, N>),
            ("ivp Radau", ivp::radau::<M, N>),
            ("IDA", sundials::ida_with_mass::<M, N>),
        ],
    )
}

pub fn non_stiff<M: Model<N>, const N: usize>(problem: &Problem) -> Peers {
    bind(
        problem,
        &[
            ("diffsol Tsit45", diffsol::tsit45::<M, N>),
            ("diffeq DOP853", diffeq::dop853::<M, N>),
            ("diffeq Verner8", diffeq::verner::<M, N>),
            ("ivp DOP853", ivp::dop853::<M, N>),
            ("ivp DOPRI5", ivp::dopri5::<M, N>),
            ("CVODE Adams", sundials::cvode_adams::<M, N>),
        ],
    )
}

/// From the tolerance, both relative and absolute, to the final state. A form of CVODE is first.
pub fn large_peers<M: Sparse>() -> Peers {
    let mut peers = Peers::new();
    if M::BAND.is_some() {
        peers.push(("CVODE band", Box::new(|tol| sundials::sparse::cvode::<M>(tol, M::BAND))));
    }
    peers.push(("CVODE KLU", Box::new(|tol| sundials::sparse::cvode::<M>(tol, None))));
    peers.push(("diffsol BDF", Box::new(diffsol::sparse::bdf::<M>)));
    peers
}

/// The number of unknowns of index up to 1, which come first.
fn low_index<M: Model<N>, const N: usize>() -> usize {
    N - M::HIGHER_INDEX[0] - M::HIGHER_INDEX[1]
}

fn array<const N: usize>(y: &[f64]) -> &[f64; N] {
    y.try_into().expect("the peer keeps the state's length")
}

/// Calls `set(i, j, df_i/dy_j)` for the whole Jacobian.
fn write_jacobian<M: Model<N>, const N: usize>(
    t: f64,
    y: &[f64; N],
    mut set: impl FnMut(usize, usize, f64),
) {
    for (i, row) in M::jac(t, y).iter().enumerate() {
        for (j, &value) in row.iter().enumerate() {
            set(i, j, value);
        }
    }
}
