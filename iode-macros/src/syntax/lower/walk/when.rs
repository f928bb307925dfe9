//! An event, which becomes a loop of one round that stores its condition and the state after it.

use crate::graph::{EventSite, Extent, Facts, Id, Op, Statement, Storage, walk};
use crate::syntax::lower::data::{
    Binding, Element, Flow, Lowering, PANICKED, Slot, Stop, Value, View, refuse,
};
use crate::syntax::whens::{mentions_in, number_of};
use crate::syntax::{Code, describe};
use quote::ToTokens;
use std::collections::HashSet;
use syn::{Error, ExprIf, Ident};

const ONLY_THE_STATE: &str = "an event assigns to the state, by the names that the header gives it";

impl Lowering {
    pub fn when(&mut self, event: &ExprIf) -> Flow<Value> {
        let Some(number) = number_of(event) else {
            let message =
                "`#[when]` goes in the equation itself, and not in a function that it calls";
            return Err(Stop::Abandoned(Error::new_spanned(event.if_token, message)));
        };
        // An event cannot pass through as written.
        self.lower_event(number, event).map_err(|stop| match stop {
            Stop::Refused(refusal) => Stop::Abandoned(refusal.error),
            stop => stop,
        })
    }

    fn lower_event(&mut self, number: usize, event: &ExprIf) -> Flow<Value> {
        self.check_targets(event)?;
        let (mut condition, mut state) = ((0, Vec::new()), 0);
        self.run_loop(Some(&Value::index(1)), &event.if_token, &mut |this, _| {
            let calm = Value::Condition(this.graph.truth(false));
            let outside = std::mem::replace(&mut this.cells[PANICKED], calm);
            (condition, state) = (this.store_condition(event)?, this.store_assignments(event)?);
            // As in the rows, a panic gives NaN.
            let panicked = std::mem::replace(&mut this.cells[PANICKED], outside);
            let (panicked, nan) = (this.condition(panicked, event)?, this.number(f64::NAN));
            let first = Slot { array: state, offset: Value::index(0), element: Element::Real };
            this.only_if(panicked, event, &mut |this| this.put(&first, nan.clone(), event))
        })?;
        let found = self.memory.block.iter().rev().find_map(|statement| match statement {
            Statement::Loop(own) => Some(own),
            _ => None,
        });
        let own = found.expect("the loop has just been added");
        let (mut assigned, mut changes_other) = (Vec::new(), false);
        walk(&own.body, &mut |statement, _| {
            let Statement::Store(store) = statement else { return };
            changes_other |= own.outlasts_round(&self.graph, store.array);
            let position = store.extent.node().filter(|_| store.array == state);
            assigned.extend(position.and_then(|node| self.literal_index(node)));
        });
        if changes_other {
            let message = format!("this changes a variable outside the event; {ONLY_THE_STATE}");
            return refuse(&event.then_branch, message);
        }
        self.known.events.sites.push(EventSite {
            number,
            round: own.round,
            condition: condition.0,
            equated: condition.1,
            state,
            assigned,
            text: describe(&event.cond),
            span: event.then_branch.brace_token.span.join(),
        });
        Ok(Value::unit())
    }

    /// Whether the name still means that part of the state which the header gives it to.
    fn names_state(&self, name: &Ident) -> bool {
        let bindings = self.scope.variables.get(&name.to_string()).map(Vec::as_slice);
        self.known.events.state.contains(name) && matches!(bindings, Some([Binding::Fixed(_)]))
    }

    fn check_targets(&self, event: &ExprIf) -> Flow<()> {
        let mentions = mentions_in(&event.then_branch);
        let mut targets = mentions.changed.iter().filter_map(|name| mentions.names.get(name));
        let Some(name) = targets.find(|name| !self.names_state(name)) else { return Ok(()) };
        let is_shadowed =
            self.scope.variables.get(&name.to_string()).is_some_and(|it| it.len() > 1);
        let message = match self.known.events.others.iter().find(|it| it.0 == *name) {
            Some((_, reason)) if !is_shadowed => format!("cannot assign to `{name}`, {reason}"),
            _ if !is_shadowed && self.known.events.state.contains(name) => format!(
                "`{name}` is changed outside the events too; give that changed copy a name of its own"
            ),
            _ => format!("cannot assign to `{name}`, which is a local variable; {ONLY_THE_STATE}"),
        };
        Err(Stop::Abandoned(Error::new_spanned(name, message)))
    }

    /// The branches on the time or the state around an event are a part of its condition. Gives
    /// its variable, and the unknowns that it compares by `==`.
    fn store_condition(&mut self, event: &ExprIf) -> Flow<(usize, Vec<usize>)> {
        let (own, guard) = (self.evaluate_condition(&event.cond)?, self.guard());
        let around = self.graph.active_part(guard);
        let holds = self.graph.and(around, own);
        let equalities =
            self.graph.cone(&[own]).into_iter().filter(|&id| self.graph[id].op == Op::Equal);
        let mut pending: Vec<Id> =
            equalities.flat_map(|id| self.graph[id].operands.clone()).collect();
        let (mut equated, mut seen) = (Vec::new(), HashSet::new());
        while let Some(id) = pending.pop() {
            if !self.graph[id].facts.flows || !seen.insert(id) {
                continue;
            } else if self.graph[id].op == Op::Time {
                return refuse(&event.cond, "no step would meet this `==` on the time; write `>=`");
            }
            equated.extend(self.unknown_of(id));
            pending.extend(&self.graph[id].operands);
        }
        let (value, always) = (self.graph.select_numbers(holds, 1.0, 0.0), self.graph.truth(true));
        let array = self.allocate(Storage::Number, Facts::default());
        self.store_under(always, array, Extent::Variable, value);
        Ok((array, equated))
    }

    /// The array that they go to, which the runtime has filled with the state.
    fn store_assignments(&mut self, event: &ExprIf) -> Flow<usize> {
        let like = self.graph.variable(0, 0);
        let array = self.allocate(Storage::Scratch, self.graph[like].facts);
        let mut parts = Vec::new();
        for name in self.known.events.state.clone() {
            let binding =
                self.scope.variable(&name.to_string()).filter(|_| self.names_state(&name));
            let Some(given) = binding.map(|binding| self.value_of(binding)) else { continue };
            let old = self.moved_to(array, given);
            parts.push((self.cells.len(), old.clone()));
            self.declare(&name, old, true);
        }
        self.statements(&event.then_branch)?;
        for (cell, old) in parts {
            self.write_back(array, &old, self.cells[cell].clone(), &event.then_branch)?;
        }
        Ok(array)
    }

    fn literal_index(&self, node: Id) -> Option<usize> {
        let Op::Foreign { code, .. } = self.graph[node].op else { return None };
        match self.foreign.codes[code].code {
            Code::Integer(value, _) => value.try_into().ok(),
            _ => None,
        }
    }

    /// The unknown that the node loads, if its position is known.
    fn unknown_of(&mut self, load: Id) -> Option<usize> {
        let argument = self.graph.array_of(load).filter(|_| !self.graph[load].facts.reads.slope)?;
        let is_state = matches!(self.memory.arrays[argument].array.storage, Storage::Argument(_));
        let index = self.literal_index(*self.graph[load].operands.get(1).filter(|_| is_state)?)?;
        self.offset_in_state(argument, &Value::index(index)).known()
    }

    /// Where an offset into one of the arguments lies in the whole state.
    fn offset_in_state(&mut self, argument: usize, offset: &Value) -> Value {
        match (&self.memory.arrays[argument].array.storage, self.known.events.size.clone()) {
            (Storage::Argument(1), Some(size)) => self.plus(&size, offset),
            _ => offset.clone(),
        }
    }

    /// A part of the state, with its long arrays in `array`.
    fn moved_to(&mut self, array: usize, part: Value) -> Value {
        let part = self.plain(part);
        match (&part, part.view()) {
            (Value::List(kind, items), _) => {
                Value::list(*kind, items.iter().map(|item| self.moved_to(array, item.clone())))
            }
            (_, Some(view)) => View {
                array,
                offset: self.offset_in_state(view.array, &view.offset),
                element: Some(self.element_of(view)),
                is_mutable: !view.is_copy,
                ..view.clone()
            }
            .into(),
            _ => part,
        }
    }

    fn write_back(&mut self, array: usize, old: &Value, new: Value, at: &dyn ToTokens) -> Flow<()> {
        match (old, old.view()) {
            _ if old.is_same(&new) => Ok(()),
            (Value::List(kind, olds), _) => {
                let news = self.elements(new, *kind, olds.len(), at)?;
                olds.iter()
                    .zip(news)
                    .try_for_each(|(old, new)| self.write_back(array, old, new, at))
            }
            (_, Some(view)) => self.overwrite(view, new, at),
            (&Value::Real(load), _) => {
                let Some(unknown) = self.unknown_of(load) else {
                    return refuse(at, ONLY_THE_STATE);
                };
                let offset = Value::index(unknown);
                self.put(&Slot { array, offset, element: Element::Real }, new, at)
            }
            _ => refuse(at, ONLY_THE_STATE),
        }
    }
}
