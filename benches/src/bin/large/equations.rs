//! The large problems as a user of iode writes them. Nothing is declared of jumps or patterns.

#[path = "../../../equations/grids.rs"]
mod grids;
#[path = "../../../../tests/common/medakzo.rs"]
#[allow(dead_code)]
mod medakzo;

use grids::{Front, Ring, Square, between_walls, on_ring};
use iode::{Equation, Error, Ivp, Solution, Stats};
use yardstick::equation_cost::{POINTS, evaluations};
use yardstick::large::{Brusselator, Sparse};
use yardstick::{Solver, time_each};

pub static MEDAKZO: &[f64] = &medakzo::REFERENCE;
const SQUARE: Square = Square { side: Brusselator::SIDE };

/// Compiled once for each equation, however many call it.
#[inline(never)]
fn solve<E: Equation>(ivp: Ivp<'_, E>) -> Result<Solution<E::State>, Error> {
    ivp.solve()
}

pub fn medakzo() -> Solver<'static> {
    Box::new(|tolerance| Some(solve(medakzo::ivp(tolerance).save_final()).ok()?.final_state()))
}

fn on_square(tolerance: f64) -> Ivp<'static, Square> {
    Ivp::new(SQUARE, (0.0, Brusselator::ENDS[1]), Brusselator::start())
        .rtol(tolerance)
        .atol(tolerance)
}

pub fn brusselator() -> Solver<'static> {
    Box::new(|tolerance| Some(solve(on_square(tolerance).save_final()).ok()?.final_state()))
}

pub fn fisher(n: usize) -> Result<Stats, Error> {
    Ok(solve(between_walls(n).save_final())?.stats())
}

pub fn periodic(n: usize) -> Result<Stats, Error> {
    Ok(solve(on_ring(n).save_final())?.stats())
}

/// The unknowns, and the seconds for one residual and for one pair of Jacobians.
type Cost = Result<(usize, [f64; 2]), Error>;

pub fn costs() -> [(&'static str, Cost); 4] {
    fn cost<E: Equation<State = Vec<f64>> + 'static>(equation: E, ivp: Ivp<'_, E>) -> Cost {
        let solution = solve(ivp)?;
        let seconds = time_each(evaluations(equation, &solution, |y| y).each_ref(), 0.0);
        Ok((solution.final_state().len(), seconds.map(|all| all / POINTS as f64)))
    }
    [
        ("medakzo", cost(medakzo::Medakzo, medakzo::ivp(1e-4))),
        ("brusselator", cost(SQUARE, on_square(1e-3))),
        ("fisher", cost(Front, between_walls(10_000))),
        ("periodic", cost(Ring, on_ring(10_000))),
    ]
}
