//! Where things are in every pass: each node's loop, each array's memory and each switch's modes.

use crate::graph::{Graph, Id, Loop, Op, Statement, Storage, walk};
use crate::structure::Looped;
use crate::structure::events::{Event, Terms};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::collections::{HashMap, HashSet};

pub struct Layout<'a> {
    looped: &'a Looped,
    /// For each loop, by its `round`, the loops around it and then itself.
    nests: HashMap<Id, Vec<&'a Loop>>,
    /// The innermost loop that each node depends on. It is computed there, and no further in.
    homes: Vec<Option<Id>>,
    /// The arrays that are stored to, the results first.
    pub stored: Vec<usize>,
    /// For a part of an event, the `round` of each loop around it, and then its own.
    pub event: &'a [Id],
    /// The terms of the switches of its condition, if it has any.
    pub terms: &'a [Terms],
}

impl<'a> Layout<'a> {
    pub fn new(looped: &'a Looped) -> Self {
        let (mut nests, mut stored) = (HashMap::new(), Vec::from_iter(looped.program.results()));
        walk(&looped.program.statements, &mut |statement, around| match statement {
            Statement::Loop(inner) => drop(nests.insert(inner.round, [around, &[inner]].concat())),
            Statement::Store(store) if !stored.contains(&store.array) => stored.push(store.array),
            _ => {}
        });
        let mut homes: Vec<Option<Id>> = Vec::new();
        for id in (0..looped.graph.len()).map(Id) {
            let own =
                looped.graph.layers_of(id).next().and_then(|load| looped.homes.get(&load).copied());
            let all =
                looped.graph[id].operands.iter().filter_map(|operand| homes[operand.0]).chain(own);
            homes.push(all.max_by_key(|round| nests.get(round).map(Vec::len)));
        }
        Self { looped, nests, homes, stored, event: &[], terms: &[] }
    }

    pub fn of_event(looped: &'a Looped, event: &'a Event) -> Self {
        let terms = event.terms.as_deref().unwrap_or_default();
        Self { event: &event.nest, terms, ..Self::new(looped) }
    }

    /// The loops of `event`, unless the program has no use for it.
    pub fn event_loops(&self) -> &[&'a Loop] {
        self.event.last().and_then(|own| self.nests.get(own)).map_or(&[], Vec::as_slice)
    }

    /// The loops around the place where the node is computed, outermost first.
    pub fn nest(&self, id: Id) -> &[&'a Loop] {
        self.homes[id.0].and_then(|round| self.nests.get(&round)).map_or(&[], Vec::as_slice)
    }

    /// The nodes whose guard says no more than that their loop is running.
    pub fn certain(&self) -> HashSet<Id> {
        let graph = &self.looped.graph;
        let is_certain = |&id: &Id| {
            matches!(graph[id].op, Op::Foreign { .. } | Op::Load { .. })
                && self.nest(id).iter().any(|inner| inner.entry == graph[id].operands[0])
        };
        (0..graph.len()).map(Id).filter(is_certain).collect()
    }

    pub fn graph(&self) -> &'a Graph {
        &self.looped.graph
    }

    pub fn arrays(&self) -> usize {
        self.stored.len()
    }

    /// The array's number on the tape and among the runtime's memory.
    pub fn number(&self, array: usize) -> usize {
        self.stored.iter().position(|&known| known == array).expect("what is read has been stored")
    }

    pub fn storage(&self, array: usize) -> &Storage {
        &self.looped.program.arrays[array].storage
    }

    /// The variable for one layer of an array.
    pub fn variable(array: usize, order: usize) -> Ident {
        format_ident!("__iode_array_{array}_{order}")
    }

    /// The variable that counts a loop's rounds over all its runs, the present one included.
    pub fn counter(inner: &Loop) -> Ident {
        format_ident!("__iode_rounds_{}", inner.round.0)
    }

    /// The position among the modes of the present execution of switch `k`.
    pub fn mode(&self, k: usize, switch: Id) -> TokenStream {
        let counter = self.nest(switch).last().map(|inner| Self::counter(inner)).into_iter();
        if self.event.is_empty() {
            quote!(__iode_frame.first_modes[#k] #(+ #counter - 1)*)
        } else {
            // Nothing has counted the executions beforehand, so the switches take turns.
            let count = self.looped.switches.len();
            quote!(#k #(+ (#counter - 1) * #count)*)
        }
    }
}
