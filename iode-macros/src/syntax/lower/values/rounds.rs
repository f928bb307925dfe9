//! Loops that run at run time.
//!
//! The body is lowered until it is known which variables pass from round to round and what the
//! arrays may hold. A jump out of the loop sets a flag, which is such a variable too.

use super::carried::Carried;
use crate::graph::{Facts, Id, Loop, Statement, Storage};
use crate::syntax::Code;
use crate::syntax::lower::data::{Flow, Integer, Lowering, Round, Stop, Value, refuse};
use proc_macro2::Span;
use quote::ToTokens;
use std::ops::Range;

pub const ENDLESS: &str = "the macro cannot tell how this loop ends; search with a bound, as in \
    `while i < last && x > knots[i + 1]`, or repeat a smooth formula until `step.abs() < 1e-12`; \
    any other loop goes in a function that is generic over `T: RealField + Copy`";

impl Lowering {
    /// Runs `round` for each of `0..count`, unrolled if those are few.
    pub fn count_to(
        &mut self,
        count: Option<&Value>,
        at: &dyn ToTokens,
        round: &mut Round<'_>,
    ) -> Flow<()> {
        // A table that the state has picked is walked as far as any might reach.
        if let Some(length @ Value::Foreign(node)) = count
            && let Some(bound) = self.memory.bounds.get(node).cloned()
        {
            return self.run_loop(Some(&bound), at, &mut |this, position| {
                let exists = this.below(&position, length);
                this.only_if(exists, at, &mut |this| round(this, position.clone()))
            });
        }
        match count.and_then(Value::short) {
            Some(count) => {
                (0..count).try_for_each(|i| self.scoped(|this| round(this, Value::index(i))))
            }
            None => self.run_loop(count, at, round),
        }
    }

    pub fn run_loop(
        &mut self,
        count: Option<&Value>,
        at: &dyn ToTokens,
        round: &mut Round<'_>,
    ) -> Flow<()> {
        let mut entered = self.guard();
        let count = count.map(|count| self.passive_index(count, at)).transpose()?;
        if let Some(count) = &count {
            let has_rounds = self.below(&Value::index(0), count);
            entered = self.graph.and(entered, has_rounds);
        }
        let count = count.map(|count| self.index_node(&count));
        self.scoped(|this| {
            let flags = this.cells.len()..this.cells.len() + this.targets.len();
            let unset = Value::Condition(this.graph.truth(false));
            this.cells.resize(flags.end, unset);
            // After the flags come the values that the jumps carry.
            this.cells.resize(flags.end + flags.len(), Value::Unset);
            let mut carried = Vec::new();
            let (round, body) = loop {
                if let Some(settled) = this.attempt(entered, &flags, &mut carried, at, round)? {
                    break settled;
                }
            };
            if count.is_none() && !body.iter().any(|it| matches!(it, Statement::Break(_))) {
                return refuse(at, ENDLESS);
            }
            let entry = this.widened_guard(entered, &[]);
            this.memory.block.push(Statement::Loop(Loop { entry, round, count, body }));
            this.load_carried(&carried);
            this.resume_jumps(&flags, at)
        })
    }

    /// Lowers the body once. Gives nothing if that has shown its assumptions to be too narrow.
    fn attempt(
        &mut self,
        entered: Id,
        flags: &Range<usize>,
        carried: &mut Vec<Carried>,
        at: &dyn ToTokens,
        round: &mut Round<'_>,
    ) -> Flow<Option<(Id, Vec<Statement>)>> {
        let assumed: Vec<Facts> = self.memory.arrays.iter().map(|it| it.array.facts).collect();
        let (cells, block) = (self.cells.clone(), std::mem::take(&mut self.memory.block));
        let outer = (self.entered, self.path);
        (self.entered, self.path) = (entered, self.graph.truth(true));
        let outer_cells = std::mem::replace(&mut self.memory.outer_cells, flags.end + flags.len());
        self.cross_boundary();

        let counter = self.allocate(Storage::Round, Facts::default());
        let counter = self.load_opaque(counter);
        self.load_carried(carried);
        let start = self.cells.clone();
        let outcome = self.one_round(counter, flags, at, round).and_then(|()| {
            let newly = self.newly_carried(&start, carried, at)?;
            if newly.is_empty() {
                self.store_carried(carried, at)?;
                let ends = self.any_flag(flags, true);
                self.memory.block.extend(ends.map(Statement::Break));
            }
            Ok(newly)
        });

        let body = std::mem::replace(&mut self.memory.block, block);
        let (mut cells, mut has_new_values) = (cells, false);
        for (cell, kept) in cells.iter_mut().enumerate().skip(flags.end).take(flags.len()) {
            if outcome.is_ok() && matches!(kept, Value::Unset) {
                *kept = self.blank_like(&self.cells[cell].clone());
                has_new_values |= !matches!(kept, Value::Unset);
            }
        }
        (self.cells, self.entered, self.path) = (cells, outer.0, outer.1);
        self.memory.outer_cells = outer_cells;
        self.cross_boundary();
        let newly = outcome?;
        if newly.is_empty()
            && !has_new_values
            && self.memory.arrays.iter().zip(&assumed).all(|(it, facts)| it.array.facts == *facts)
        {
            return Ok(Some((counter, body)));
        }
        self.memory.arrays.truncate(assumed.len());
        for variable in newly {
            carried.retain(|it| it.place != variable.0);
            carried.push(self.begin_carrying(variable, at)?);
        }
        Ok(None)
    }

    /// A value of this shape, to stand where there is none.
    pub fn blank_like(&mut self, value: &Value) -> Value {
        match self.plain(value.clone()) {
            Value::Unset => Value::Unset,
            Value::Optional(_, content) => {
                Value::Optional(self.graph.truth(false), self.blank_like(&content).into())
            }
            Value::List(kind, parts) => {
                Value::list(kind, Vec::from_iter(parts.iter().map(|part| self.blank_like(part))))
            }
            Value::Condition(_) | Value::Equality(_) => Value::Condition(self.graph.truth(false)),
            integer if self.is_integer(&integer) => Value::Integer(Integer { value: 0, ty: None }),
            _ => self.number(f64::NAN),
        }
    }

    /// No load on one side of a loop's beginning or end stands for one on the other.
    fn cross_boundary(&mut self) {
        let arrays = &self.memory.arrays;
        self.memory.sites.retain(|&array, _| !arrays[array].array.changes());
    }

    pub fn is_outside_loop(&self, cell: usize) -> bool {
        cell < self.memory.outer_cells
    }

    /// The condition that one of the flags is set, of those that are `passive` or of the others.
    fn any_flag(&mut self, flags: &Range<usize>, passive: bool) -> Option<Id> {
        let never = self.graph.truth(false);
        let any = self.cells[flags.clone()].iter().fold(never, |any, flag| match flag {
            Value::Condition(flag) if self.graph.is_passive(*flag) == passive => {
                self.graph.or(any, *flag)
            }
            _ => any,
        });
        (any != never).then_some(any)
    }

    /// A jump that depends on the state cannot end the loop, so the rounds after it do nothing.
    fn one_round(
        &mut self,
        counter: Id,
        flags: &Range<usize>,
        at: &dyn ToTokens,
        round: &mut Round<'_>,
    ) -> Flow<()> {
        let count = self.harmless(Code::Same, &[counter], Span::call_site);
        let count = self.as_integer(Value::Foreign(count));
        let left = self.any_flag(flags, false).unwrap_or(self.graph.truth(false));
        let pending: Vec<usize> = self.targets.iter().map(|it| it.arrivals.len()).collect();
        let outcome = self.either(left, at, |this, left| {
            if left {
                return Ok(Value::unit());
            }
            let (entry, outcome) = (this.path, this.scoped(|this| round(this, count.clone())));
            let (mut arrivals, set) = (Vec::new(), Value::Condition(this.graph.truth(true)));
            for ((target, &earlier), flag) in
                this.targets.iter_mut().zip(&pending).zip(flags.clone())
            {
                for mut arrival in target.arrivals.drain(earlier..) {
                    arrival.cells[flag] = set.clone();
                    let value = std::mem::replace(&mut arrival.value, Value::unit());
                    if !matches!(&value, Value::List(_, parts) if parts.is_empty()) {
                        arrival.cells[flag + flags.len()] = value;
                    }
                    arrivals.push(arrival);
                }
            }
            match outcome {
                Ok(()) => arrivals.push(this.arrival(Value::unit())),
                Err(Stop::Left) => {}
                Err(stop) => return Err(stop),
            }
            this.join(arrivals, Some(entry), at)
        });
        outcome.map(drop)
    }

    fn resume_jumps(&mut self, flags: &Range<usize>, at: &dyn ToTokens) -> Flow<()> {
        for (target, flag) in flags.clone().enumerate() {
            let taken = self.condition(self.cells[flag].clone(), at)?;
            self.either(taken, at, |this, taken| {
                if !taken {
                    return Ok(Value::unit());
                }
                let value = this.cells[flag + flags.len()].clone();
                let arrival =
                    this.arrival(if let Value::Unset = value { Value::unit() } else { value });
                this.targets[target].arrivals.push(arrival);
                Err(Stop::Left)
            })?;
        }
        Ok(())
    }
}
