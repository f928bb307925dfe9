//! Many problems of one equation type, on every core and in every vector lane.

mod choice;
mod chunks;
mod worker;
// An index runs over several arrays at once there, and iterator adapters are closures.
#[allow(clippy::needless_range_loop)]
mod engine;
mod member;

use crate::equation::Equation;
use crate::error::Error;
use crate::memory;
use crate::methods::{Automatic, Method};
use crate::numeric::lanes;
use crate::output::Solution;
use crate::problems::{Ivp, Observer};
use std::ops::ControlFlow;

type Outcome<E> = Result<Solution<<E as Equation>::State>, Error>;

/// Solves each problem with a method that suits it, on all cores and several at a time on each.
///
/// The results are in the order of the problems, and one that fails does so alone. Each meets the
/// tolerances as [`Ivp::solve`] does, though by other steps, and is the same to the last bit
/// whatever the other problems and the number of threads. The threads are those of the current
/// rayon pool. If the results outgrow the memory, the list ends early with a
/// [`TooMuchOutput`](crate::ErrorKind::TooMuchOutput) error.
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
    let (count, slot) = (problems.size_hint().0, size_of::<Outcome<E>>());
    if let Err(error) = memory::RESULTS.afford(count, slot) {
        return vec![Err(error)];
    }
    let (mut results, mut bytes, mut granted) = (Vec::with_capacity(count), 0, 0);
    solve_each_with(problems, method, |position, result| {
        bytes += result
            .as_ref()
            .map_or_else(|error| error.solution().map_or(slot, Solution::bytes), Solution::bytes);
        // Beyond its first size, the list grows by doubling.
        bytes += if position < count { 0 } else { 2 * slot };
        let room = memory::RESULTS.grow(&mut granted, bytes);
        let flow = if room.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        results.push(room.and(result));
        flow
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
