//! Writes one pass over a program: its loops, with the statements that the pass needs.

use super::super::operation::{Terms, Writer};
use super::super::schedule::{Domain, operands, post_order};
use super::layout::Layout;
use crate::graph::{Extent, Graph, Id, Loop, Op, Sort, Statement, Storage, Store, walk};
use crate::structure::{Edge, Looped, Needs, Switch};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::collections::HashSet;

/// The runtime keeps this many layers of each array.
const LAYERS: usize = 4;

/// One for each method of the runtime's `Body`, `Tangents` and `Whens`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Record,
    Values,
    Partials,
    Rates,
    Readings,
    Enclosures,
    Tangent,
    /// Lists the rounds in which an event is met.
    Instances,
    /// Lists the terms of its switches.
    Terms,
}

struct Pass<'a> {
    looped: &'a Looped,
    graph: &'a Graph,
    layout: &'a Layout<'a>,
    writer: Writer<'a>,
    purpose: Purpose,
    /// The array whose values or derivatives are wanted.
    goal: usize,
    needs: Needs,
    /// The code of the function and of each open loop.
    blocks: Vec<TokenStream>,
    written: HashSet<Id>,
    declared: HashSet<usize>,
}

pub fn write<'a>(
    looped: &'a Looped,
    layout: &'a Layout<'a>,
    terms: &'a Terms<'a>,
    purpose: Purpose,
    goal: usize,
) -> TokenStream {
    let domain = if purpose == Purpose::Enclosures { Domain::Intervals } else { Domain::Exact };
    let mut writer = Writer::new(terms, domain, &[]);
    // An event has no recording, so each of its passes checks what it runs.
    writer.checks = purpose == Purpose::Record || !layout.event.is_empty();
    let (needs, written, declared) = Default::default();
    let mut pass = Pass {
        looped,
        graph: &looped.graph,
        layout,
        writer,
        purpose,
        goal,
        needs,
        blocks: Vec::new(),
        written,
        declared,
    };
    pass.needs = pass.find_needs();
    pass.blocks.push(pass.prologue());
    pass.block(&looped.program.statements, None);
    if purpose == Purpose::Record {
        for switch in &looped.switches {
            let counter = layout.nest(switch.node).last().map(|inner| Layout::counter(inner));
            let executions = counter.map_or(quote!(1), |counter| quote!(#counter));
            pass.push(quote!(__iode_tape.switch(#executions);));
        }
        let branches = looped.branches_on_slope;
        pass.push(quote!(__iode_tape.branches_on_slope = #branches;));
    }
    pass.blocks.swap_remove(0)
}

impl<'a> Pass<'a> {
    fn has_state(&self) -> bool {
        !matches!(self.purpose, Purpose::Record | Purpose::Enclosures)
    }

    /// Whether the pass can store the node's value.
    fn computes(&self, id: Id) -> bool {
        self.has_state() || self.graph.is_passive(id)
    }

    /// The switches that the pass is about, each with its position in the source.
    fn switches(&self) -> Vec<(usize, &'a Switch)> {
        let wanted = |switch: &Switch| match self.purpose {
            Purpose::Enclosures => switch.timed,
            Purpose::Terms => !switch.timed,
            purpose => matches!(purpose, Purpose::Readings | Purpose::Record | Purpose::Tangent),
        };
        self.looped.switches.iter().enumerate().filter(|(_, switch)| wanted(switch)).collect()
    }

    /// Whether the tape follows this store.
    fn is_taped(&self, store: &Store) -> bool {
        self.looped.program.arrays[store.array].facts.flows
            || self.looped.program.results().any(|array| array == store.array)
    }

    fn has_tangent(&self, store: &Store) -> bool {
        self.is_taped(store) || self.looped.program.arrays[store.array].facts.parametric
    }

    fn edges(&self, store: &Store) -> &[Edge] {
        self.looped.edges.get(&store.value).map_or(&[], Vec::as_slice)
    }

    /// A partial of 1 by an earlier store is known to the plan.
    fn is_streamed(&self, edge: &Edge) -> bool {
        let is_input = self
            .graph
            .array_of(edge.load)
            .is_some_and(|it| !self.looped.program.arrays[it].changes());
        is_input || self.graph.as_number(edge.partial) != Some(1.0)
    }

    /// The value of each layer that the store sets in this pass, with None for zero.
    fn layers(&self, needs: &Needs, store: &Store) -> Vec<Option<Id>> {
        let mut layers = Vec::new();
        if needs.arrays.contains(&store.array) {
            layers.push(Some(store.value).filter(|&value| self.computes(value)));
            if self.purpose == Purpose::Rates && self.is_taped(store) {
                let rates = self.looped.rates.get(&store.value);
                layers.extend((0..self.looped.depth).map(|order| rates.map(|rates| rates[order])));
            } else if self.purpose == Purpose::Tangent && self.has_tangent(store) {
                layers.push(Some(self.looped.tangents.stored[&store.value]));
            }
        }
        layers
    }

    /// The nodes that the store's code reads, or None if it has no code in this pass.
    fn roots(&self, needs: &Needs, store: &Store) -> Option<Vec<Id>> {
        let (layers, edges) = (self.layers(needs, store), self.edges(store).iter());
        let mut roots: Vec<Id> = match self.purpose {
            Purpose::Record => {
                let literal =
                    |edge: &Edge| Some(edge.partial).filter(|&it| self.graph.is_literal(it));
                edges
                    .flat_map(|it| [it.present].into_iter().chain(literal(it)))
                    .chain(store.nodes())
                    .collect()
            }
            Purpose::Partials => {
                edges.filter(|edge| self.is_streamed(edge)).map(|edge| edge.partial).collect()
            }
            _ => Vec::new(),
        };
        if !layers.is_empty() {
            roots.extend(layers.into_iter().flatten().chain(store.extent.node()));
        } else if roots.is_empty() {
            return None;
        }
        roots.extend(Some(store.guard).filter(|&guard| self.computes(guard)));
        Some(roots)
    }

    fn find_needs(&self) -> Needs {
        let mut needs = Needs::default();
        let follows = |id| match self.graph[id].op {
            Op::Load { site, .. } => self.has_state() || !self.graph.sites[site].facts.reads.any(),
            _ => false,
        };
        if let Purpose::Values | Purpose::Rates | Purpose::Tangent = self.purpose {
            needs.arrays.insert(self.goal);
        } else if self.purpose == Purpose::Readings && !self.layout.event.is_empty() {
            needs.arrays.insert(self.goal);
        } else if self.purpose == Purpose::Instances {
            needs.add_loops(self.graph, self.layout.event_loops(), &follows);
        }
        for (k, switch) in self.switches() {
            let tangent = Some(self.looped.tangents.arguments[k]);
            needs.add(self.graph, tangent.filter(|_| self.purpose == Purpose::Tangent), &follows);
            needs.add(self.graph, [switch.argument, switch.value, switch.enclosed], &follows);
            needs.add_loops(self.graph, self.layout.nest(switch.node), &follows);
        }
        needs.settle(self.graph, &self.looped.program, &follows, &|needs, store| {
            self.roots(needs, store)
        });
        needs
    }

    fn prologue(&self) -> TokenStream {
        let layers = |array: usize| (0..LAYERS).map(move |order| Layout::variable(array, order));
        let memory = self.layout.stored.iter().flat_map(|&array| layers(array));
        let time =
            (self.purpose != Purpose::Enclosures).then(|| quote!(let __iode_t = __iode_frame.t;));
        let mut code = quote! {
            let (__iode_self, __iode_size) = (self, __iode_frame.size);
            let __iode_modes = __iode_frame.modes;
            let [#(#memory),*] = __iode::leading_mut(__iode_frame.arrays);
            #time
        };
        for (array, it) in self.looped.program.arrays.iter().enumerate() {
            for (order, variable) in layers(array).enumerate() {
                code.extend(match &it.storage {
                    _ if !self.needs.arrays.contains(&array)
                        || (order > 0
                            && !matches!(self.purpose, Purpose::Rates | Purpose::Tangent)) =>
                    {
                        continue;
                    }
                    Storage::Argument(position) if order < 2 || self.purpose == Purpose::Rates => {
                        quote!(let #variable = __iode_frame.inputs[#order][#position];)
                    }
                    Storage::Parameter(name) if order == 0 => {
                        let field = format_ident!("{name}");
                        quote!(let #variable: &[__iode::Real] = &self.#field;)
                    }
                    Storage::Number => quote!(let mut #variable: __iode::Real = 0.0;),
                    _ => continue,
                });
            }
        }
        let counted =
            self.looped.switches.iter().filter_map(|switch| self.layout.nest(switch.node).last());
        code.extend(
            counted.map(|inner| Layout::counter(inner)).map(|it| quote!(let mut #it = 0_usize;)),
        );
        code
    }

    fn push(&mut self, code: TokenStream) {
        self.blocks.last_mut().into_iter().for_each(|block| block.extend(code.clone()));
    }

    /// Computes the node, and what it reads, as far outside the loops as they can be.
    fn demand(&mut self, root: Id) {
        let (graph, domain) = (self.graph, self.writer.domain);
        // A recording has to check the indices in both the free and the held form of a switch.
        let purpose = self.purpose;
        let all = |id| {
            if purpose == Purpose::Record {
                &graph[id].operands[..]
            } else {
                operands(graph, id, domain)
            }
        };
        for id in post_order(root, all, |id| self.written.insert(id)) {
            let code = match graph[id].op {
                Op::Load { order, .. } => self.load(id, order),
                _ if graph[id].operands.is_empty()
                    || (self.purpose == Purpose::Record && !self.computes(id)) =>
                {
                    continue;
                }
                _ => self.writer.statement(id),
            };
            self.blocks[self.layout.nest(id).len()].extend(code);
        }
    }

    fn load(&self, id: Id, order: usize) -> TokenStream {
        let (node, array) = (&self.graph[id], self.graph.array_of(id).unwrap_or_default());
        let (name, variable) = (self.writer.value(id), Layout::variable(array, order));
        let index = node.operands.get(1).map_or(quote!(0), |&index| self.writer.owned(index));
        let mut absent = quote!(__iode::Real::NAN);
        let value = match self.layout.storage(array) {
            Storage::Round => return TokenStream::new(),
            _ if self.writer.is_wide(id) => return quote!(let #name = __iode::Interval::ENTIRE;),
            // In a recording, what flows stands for its source on the tape.
            storage if self.purpose == Purpose::Record && !self.computes(id) => {
                absent = quote!(__iode::Tape::NOTHING);
                match storage {
                    _ if !node.facts.flows => return TokenStream::new(),
                    Storage::Argument(position) => quote!(__iode_tape.input(#position, #index)),
                    _ => {
                        let number = self.layout.number(array);
                        quote!(__iode_tape.read(#number, #index))
                    }
                }
            }
            Storage::Number | Storage::Opaque => quote!(#variable),
            Storage::Parameter(_) | Storage::Part(_) if node.sort == Sort::Opaque => quote!(()),
            Storage::Part(_) if order > 0 => {
                quote!(__iode::Real::from(::core::ptr::eq(#index, __iode_address)))
            }
            Storage::Part(_) => quote!(*#index),
            Storage::Parameter(field) if order > 0 => {
                let chosen = super::tangents::chosen_entry(field);
                quote!(__iode::Real::from(#chosen == #index))
            }
            _ if node.sort == Sort::Opaque => quote!(#variable.to_vec()),
            _ if self.graph.is_passive(node.operands[1]) => quote!(#variable[#index]),
            _ => quote!(__iode::look_up(&#variable[..], #index)),
        };
        match self.writer.guard(id) {
            Some(guard) => quote!(let #name = if #guard { #value } else { #absent };),
            None => quote!(let #name = #value;),
        }
    }

    fn block(&mut self, statements: &[Statement], own: Option<&Loop>) {
        // The round that ends in a `break` has run all the same.
        let ends = usize::from(matches!(statements.last(), Some(Statement::Break(_))));
        let (round, end) = statements.split_at(statements.len() - ends);
        round.iter().for_each(|statement| self.statement(statement));
        self.read_switches(own);
        end.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Load(id) => {
                let layers =
                    self.graph.layers_of(*id).filter(|layer| self.needs.nodes.contains(layer));
                layers.collect::<Vec<_>>().into_iter().for_each(|layer| self.demand(layer));
            }
            Statement::Store(store) => self.store(store),
            Statement::Loop(inner) if self.needs.loops.contains(&inner.round) => self.repeat(inner),
            Statement::Loop(_) => {}
            Statement::Break(condition) => {
                self.demand(*condition);
                let condition = self.writer.value(*condition);
                self.push(quote!(if #condition { break; }));
            }
        }
    }

    /// Writes the outputs for the switches whose modes are counted by this loop.
    fn read_switches(&mut self, own: Option<&Loop>) {
        for (k, &Switch { node, argument, value, enclosed, .. }) in self.switches() {
            let home = self.layout.nest(node).last().map(|inner| inner.round);
            if self.purpose == Purpose::Record || home != own.map(|inner| inner.round) {
                continue;
            }
            if self.purpose == Purpose::Terms {
                self.layout.terms[k]
                    .iter()
                    .for_each(|&term| self.term(self.layout.mode(k, node), term));
                continue;
            }
            let argument = if self.purpose == Purpose::Enclosures { enclosed } else { argument };
            let is_tangent = self.purpose == Purpose::Tangent;
            let argument = if is_tangent { self.looped.tangents.arguments[k] } else { argument };
            self.demand(argument);
            let (mode, argument) = (self.layout.mode(k, node), self.writer.stored(argument));
            if self.purpose == Purpose::Enclosures || (is_tangent && !self.layout.event.is_empty())
            {
                self.push(quote!(__iode_out[#mode] = #argument;));
            } else if is_tangent {
                self.push(quote!(if !__iode_out.is_empty() { __iode_out[#mode] = #argument; }));
            } else {
                self.demand(value);
                let value = self.writer.stored(value);
                self.push(quote!(__iode_out[#mode] = __iode::Reading { argument: #argument, value: #value };));
            }
        }
    }

    fn term(&mut self, slot: TokenStream, (load, weight): (Id, Id)) {
        [load, weight].into_iter().for_each(|id| self.demand(id));
        let array = self.graph.array_of(load).unwrap_or_default();
        let Storage::Argument(position) = self.layout.storage(array) else { return };
        let (index, weight) =
            (self.writer.owned(self.graph[load].operands[1]), self.writer.value(weight));
        let guard = self.writer.guard(load).unwrap_or(quote!(true));
        self.push(quote!(if #guard {
            __iode_out.push(__iode::Term { slot: #slot, unknown: #position * __iode_size + #index, weight: #weight });
        }));
    }

    fn repeat(&mut self, inner: &Loop) {
        [inner.entry].into_iter().chain(inner.count).for_each(|id| self.demand(id));
        let (round, counter) = (self.writer.value(inner.round), Layout::counter(inner));
        let is_counted = |switch: &Switch| {
            self.layout.nest(switch.node).last().is_some_and(|it| it.round == inner.round)
        };
        let count = self.looped.switches.iter().any(is_counted).then(|| {
            if self.layout.shares_modes(inner) {
                quote!(#counter = 1;)
            } else {
                quote!(#counter += 1;)
            }
        });
        let check = (self.writer.checks && inner.count.is_none())
            .then(|| quote!(__iode::check_rounds(#round)?;));
        self.blocks.push(quote!(#count #check));
        self.block(&inner.body, Some(inner));
        let body = self.blocks.pop();
        let (entry, end) =
            (self.writer.value(inner.entry), inner.count.map(|count| self.writer.owned(count)));
        let (end, slices) =
            (end.unwrap_or(quote!(::core::primitive::usize::MAX)), self.slices(inner));
        let (rounds, listing) = self.layout.rounds(inner, &end, self.purpose);
        self.push(quote!(if #entry { #slices for #round in #rounds { #listing #body } }));
    }

    /// Arrays that keep their length within the loop become slices, which stay in registers.
    fn slices(&self, inner: &Loop) -> TokenStream {
        let (mut used, mut resized) = (std::collections::BTreeSet::new(), HashSet::new());
        walk(&inner.body, &mut |statement, _| match statement {
            Statement::Load(id) => used.extend(self.graph.array_of(*id)),
            Statement::Store(Store { array, extent: Extent::Element(_), .. }) => {
                used.extend([*array])
            }
            Statement::Store(store) => resized.extend([store.array]),
            _ => {}
        });
        used.retain(|it| {
            self.needs.arrays.contains(it)
                && !resized.contains(it)
                && *self.layout.storage(*it) == Storage::Scratch
        });
        let variables = used.into_iter().map(|array| Layout::variable(array, 0));
        variables.map(|variable| quote!(let #variable = &mut #variable[..];)).collect()
    }

    fn store(&mut self, store: &Store) {
        let Some(roots) = self.roots(&self.needs, store) else { return };
        roots.into_iter().for_each(|root| self.demand(root));
        let guard = self.writer.value(store.guard);
        if *self.layout.storage(store.array) == Storage::Opaque {
            return self.store_opaque(store, &guard);
        }
        let (layers, position) =
            (self.layers(&self.needs, store), store.extent.node().map(|it| self.writer.owned(it)));
        let mut code = match self.purpose {
            Purpose::Record if self.is_taped(store) => self.recorded(store, position.as_ref()),
            Purpose::Partials => {
                let streamed = self.edges(store).iter().filter(|edge| self.is_streamed(edge));
                let partials: Vec<_> =
                    streamed.map(|edge| self.writer.value(edge.partial)).collect();
                if partials.is_empty() {
                    TokenStream::new()
                } else {
                    quote!(__iode_stream.add([#(#partials),*]);)
                }
            }
            _ => TokenStream::new(),
        };
        for (order, value) in layers.into_iter().enumerate() {
            let (variable, value) = (
                Layout::variable(store.array, order),
                value.map_or(quote!(0.0), |it| self.writer.value(it)),
            );
            code.extend(match store.extent {
                Extent::Variable => quote!(#variable = #value;),
                Extent::Element(_) if order > 1 => {
                    quote!(if __iode_frame.depth >= #order { #variable[#position] = #value; })
                }
                Extent::Element(_) => quote!(#variable[#position] = #value;),
                Extent::All(_) => quote!(__iode::refill(#variable, #position, #value);),
                Extent::Room(_) => quote!(__iode::extend(#variable, #position);),
            });
        }
        self.push(quote!(if #guard { #code }));
    }

    fn store_opaque(&mut self, store: &Store, guard: &TokenStream) {
        let (variable, option) = (Layout::variable(store.array, 0), quote!(::core::option::Option));
        if self.needs.arrays.contains(&store.array) && self.computes(store.value) {
            let declaration = self.declared.insert(store.array).then(|| quote!(let mut));
            let value = self.writer.owned(store.value);
            self.push(quote!(#declaration #variable = if #guard { #option::Some(#value) } else { #option::None };));
        }
    }

    /// The code that puts the store on the tape.
    fn recorded(&self, store: &Store, position: Option<&TokenStream>) -> TokenStream {
        let edges = self.edges(store).iter().map(|edge| {
            let [source, present, value] = [edge.load, edge.present, edge.partial].map(|it| self.writer.value(it));
            let partial = match self.graph[edge.partial].facts.reads {
                _ if !self.is_streamed(edge) => quote!(Carried),
                _ if self.graph.is_literal(edge.partial) => quote!(literal(#value)),
                reads if reads.slope => quote!(Nonlinear),
                reads if reads.any() => quote!(Varying),
                _ => quote!(Constant),
            };
            quote!(__iode_tape.edge(if #present { #source } else { __iode::Tape::NOTHING }, __iode::Partial::#partial);)
        });
        let number = self.layout.number(store.array);
        let action = match store.extent {
            Extent::Variable => quote!(refill(#number, 1, __iode_source)),
            Extent::Element(_) => quote!(store(#number, #position, __iode_source)),
            Extent::All(_) => quote!(refill(#number, #position, __iode_source)),
            Extent::Room(_) => quote!(extend(#number, #position)),
        };
        quote! {
            #(#edges)*
            let __iode_source = __iode_tape.vertex()?;
            __iode_tape.#action;
        }
    }
}
