//! Many problems of one equation type, on every core and in every vector lane.

mod choice;
mod chunks;
mod worker;
// An index runs over several arrays at once there, and iterator adapters are closures.
#[allow(clippy::needless_range_loop)]
mod engine;
mod member;

use crate::driver::Observer;
use crate::equation::Equation;
use crate::error::Error;
use crate::methods::{Automatic, Method};
use crate::numeric::lanes;
use crate::output::Solution;
use crate::problems::Ivp;
use std::ops::ControlFlow;

type Outcome<E> = Result<Solution<<E as Equation>::State>, Error>;

/// Solves each problem with a method that suits it, on all cores and several at a time on each.
///
/// The results are in the order of the problems, and one that fails does so alone. Each meets the
/// tolerances as [`Ivp::solve`] does, though by other steps, and is the same to the last bit
/// whatever the other problems and the number of threads. The threads are those of the current
/// rayon pool.
///
/// # Panics
/// If the iterator or a function of one of the problems does.
#[must_use]
pub fn solve_many<'a, E, O>(
    problems: impl IntoIterator<Item = Ivp<'a, E, O>>,
) -> Vec<Result<Solution<E::State>, Error>>
where
    E: Equation + Send,
    O: Observer<E::State> + Send,
{
    solve_many_with(problems, Automatic::default())
}

/// [`solve_many`] with the given method.
///
/// # Panics
/// If the iterator or a function of one of the problems does.
#[must_use]
pub fn solve_many_with<'a, E, O>(
    problems: impl IntoIterator<Item = Ivp<'a, E, O>>,
    method: impl Method,
) -> Vec<Result<Solution<E::State>, Error>>
where
    E: Equation + Send,
    O: Observer<E::State> + Send,
{
    let problems = problems.into_iter();
    let mut results = Vec::with_capacity(problems.size_hint().0);
    solve_each_with(problems, method, |_, result| {
        results.push(result);
        ControlFlow::Continue(())
    });
    results
}

/// [`solve_many`] in constant memory, for any number of problems.
///
/// `take` is called on this thread with the position and the result of each problem, in order, and
/// `Break` cancels the rest. The iterator is read on this thread too, at most 2,048 problems for
/// each thread ahead of `take`. Gives the number of results taken.
///
/// # Panics
/// If the iterator, `take` or a function of one of the problems does.
pub fn solve_each<'a, E, O>(
    problems: impl IntoIterator<Item = Ivp<'a, E, O>>,
    take: impl FnMut(usize, Result<Solution<E::State>, Error>) -> ControlFlow<()>,
) -> usize
where
    E: Equation + Send,
    O: Observer<E::State> + Send,
{
    solve_each_with(problems, Automatic::default(), take)
}

/// [`solve_each`] with the given method.
///
/// # Panics
/// If the iterator, `take` or a function of one of the problems does.
pub fn solve_each_with<'a, E, O>(
    problems: impl IntoIterator<Item = Ivp<'a, E, O>>,
    method: impl Method,
    mut take: impl FnMut(usize, Result<Solution<E::State>, Error>) -> ControlFlow<()>,
) -> usize
where
    E: Equation + Send,
    O: Observer<E::State> + Send,
{
    let plan = choice::Plan::of::<E>(&method).filter(|_| !O::WATCHES);
    let width = plan.and(lanes::width());
    let plan = width.and(plan);
    let solve = |chunk, cancel: &_| worker::solve(chunk, &method, plan, cancel);
    chunks::distribute(&mut problems.into_iter(), width.unwrap_or(1), &solve, &mut take)
}
