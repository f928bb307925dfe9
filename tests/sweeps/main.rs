//! `solve_many` and its kin.

#[path = "../common/mod.rs"]
mod common;

mod accuracy;
mod chunks;
mod failures;
mod jumps;

use iode::methods::Method;
use iode::{Equation, Error, Ivp, Solution, State, implicit_ode, solve_many_with};

/// Is drawn to `cos t` at the rate `k`, which makes it as stiff as one likes.
#[implicit_ode]
fn tracking(t: f64, y: f64, #[param] k: f64) -> f64 {
    -k * (y - t.cos()) - t.sin()
}

impl Tracking {
    fn exact(self, (t0, y0): (f64, f64), t: f64) -> f64 {
        t.cos() + (y0 - t0.cos()) * (-self.k * (t - t0)).exp()
    }
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// Everything that can be read from a result, to the last bit.
fn fingerprint<S: State>(result: &Result<Solution<S>, Error>) -> String {
    match result {
        Ok(solution) => format!("{solution:?}"),
        Err(error) => format!("{error} {:?}", error.solution()),
    }
}

/// Solves the members as a sweep, and checks that other neighbours, positions and numbers of threads
/// change nothing.
#[track_caller]
fn sweep<E: Equation + Send>(
    count: usize,
    method: impl Method,
    member: impl Fn(usize) -> Ivp<'static, E> + Sync,
) -> Vec<Result<Solution<E::State>, Error>> {
    let solve = |threads, order: &[usize]| {
        on_threads(threads, || solve_many_with(order.iter().map(|&i| member(i)), method.clone()))
    };
    let results = solve(1, &Vec::from_iter(0..count));
    for (threads, order) in [(3, Vec::from_iter((0..count).rev())), (1, vec![count / 2])] {
        for (result, &i) in solve(threads, &order).iter().zip(&order) {
            assert!(fingerprint(result) == fingerprint(&results[i]), "member {i} has changed");
        }
    }
    results
}

/// Whether this is the very result of a single solve, which none from the lanes is.
fn is_from_driver<E: Equation>(
    result: &Result<Solution<E::State>, Error>,
    ivp: Ivp<'_, E>,
) -> bool {
    fingerprint(result) == fingerprint(&ivp.solve())
}
