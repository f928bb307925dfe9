//! Works off one chunk on one thread: sends each member to the lanes of its method, or to the driver.

use super::Outcome;
use super::choice::{Kind, Plan};
use super::chunks::Cancel;
use super::engine::{self, Engine, Exit};
use super::member::Member;
use crate::driver::Problem;
use crate::equation::{Equation, Solved};
use crate::methods::Method;
use crate::output::Labels;
use crate::problems::{self, Ivp, Observer};
use std::collections::VecDeque;

/// None if it was cancelled.
pub fn solve<E: Equation, O: Observer<E::State>>(
    chunk: Vec<Ivp<'_, E, O>>,
    method: &impl Method,
    plan: Option<Plan>,
    cancel: &Cancel,
) -> Option<Vec<Outcome<E>>> {
    // A constant condition, so that other equations compile nothing of the lanes.
    if const { E::ON_LANES.is_some() && !O::WATCHES }
        && let Some(plan) = plan
    {
        let by_driver = |problem| problems::solve::<E>(problem, method, ());
        let mut worker = Worker::<E>::new(chunk.len(), &by_driver);
        for (position, ivp) in chunk.into_iter().enumerate() {
            if !ivp.is_plain() {
                worker.results[position] = Some(ivp.solve_with(method.clone()));
            } else {
                match ivp.checked(false) {
                    Ok((problem, _)) => worker.admit(Member::new(position, problem, plan)),
                    Err(error) => worker.results[position] = Some(Err(error)),
                }
            }
            worker.work(false, cancel)?;
        }
        worker.work(true, cancel)?;
        return worker.results.into_iter().collect();
    }
    chunk
        .into_iter()
        .map(|ivp| (!cancel.is_set()).then(|| ivp.solve_with(method.clone())))
        .collect()
}

/// The lanes of one method, and the members that wait for one of them.
struct Bank<'a, E: Equation> {
    kind: Kind,
    engine: Box<dyn Engine<Solved<E>> + 'a>,
    waiting: VecDeque<Box<Member<Solved<E>>>>,
}

struct Worker<'a, E: Equation> {
    /// In the order in which they were first needed.
    banks: Vec<Bank<'a, E>>,
    exits: Vec<(Box<Member<Solved<E>>>, Exit)>,
    results: Vec<Option<Outcome<E>>>,
    by_driver: &'a dyn Fn(Problem<'static, Solved<E>>) -> Outcome<E>,
}

impl<'a, E: Equation> Worker<'a, E> {
    fn new(size: usize, by_driver: &'a dyn Fn(Problem<'static, Solved<E>>) -> Outcome<E>) -> Self {
        let results = std::iter::repeat_with(|| None).take(size).collect();
        Self { banks: Vec::new(), exits: Vec::new(), results, by_driver }
    }

    fn admit(&mut self, mut member: Box<Member<Solved<E>>>) {
        let is_fit = member.start().is_some();
        self.place(member, is_fit);
    }

    /// Whatever is not fit for lanes is solved by the driver from its start, errors and all.
    fn place(&mut self, mut member: Box<Member<Solved<E>>>, is_fit: bool) {
        let (position, kind) = (member.position, member.choice.kind);
        if !is_fit {
            self.results[position] = Some((self.by_driver)(member.into_problem()));
        } else if member.is_done() {
            self.results[position] = Some(member.finish(Ok(()), Labels::Of(E::STRUCTURE)));
        } else if let Some(bank) = self.banks.iter_mut().find(|bank| bank.kind == kind) {
            bank.waiting.push_back(member);
        } else {
            self.banks.push(Bank { kind, engine: engine::new(kind), waiting: [member].into() });
        }
    }

    /// Runs the banks that are full, or with `drain` all, until there is none.
    fn work(&mut self, drain: bool, cancel: &Cancel) -> Option<()> {
        while !cancel.is_set() {
            for Bank { engine, waiting, .. } in &mut self.banks {
                let count = engine.room().min(waiting.len());
                waiting.drain(..count).for_each(|member| engine.load(member));
            }
            let full = self.banks.iter().position(|bank| bank.engine.room() == 0);
            let busy = || self.banks.iter().position(|bank| drain && !bank.engine.is_empty());
            let Some(bank) = full.or_else(busy) else { return Some(()) };
            self.banks[bank].engine.run(&mut self.exits);
            while let Some((mut member, exit)) = self.exits.pop() {
                let going_on = match exit {
                    Exit::Stop => member.go_on(),
                    Exit::OtherMethod => {
                        member.review_method();
                        Some(())
                    }
                    Exit::Checkpoint => member.check_progress(),
                    Exit::Trouble => None,
                };
                self.place(member, going_on.is_some());
            }
        }
        None
    }
}
