//! Writes a loop that runs until it converges.

use super::operation::Writer;
use super::schedule::{Domain, operands, post_order};
use crate::graph::{Id, Iteration, Sort};
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::HashSet;

/// After this many rounds the result is NaN, so that a point where the loop would never end only
/// shortens the step. A contraction by 0.9996 reaches rounding in as many.
const MAX_ROUNDS: usize = 100_000;

impl Writer<'_> {
    /// `given` are the operands of the iteration's node.
    pub(super) fn iteration(&self, iteration: &Iteration, given: &[Id]) -> TokenStream {
        let (graph, Iteration { variables, inputs, goes_on, reports }) = (self.graph, iteration);
        let writer = Writer::new(self.terms, Domain::Exact, &[]);
        let (first, outer) = given.split_at(variables.len());
        // Holding the switches has made new nodes of some inputs.
        let renamed = inputs.iter().zip(outer).filter(|(inner, outer)| inner != outer);
        let (inner, outer): (Vec<_>, Vec<_>) =
            renamed.map(|(&inner, &outer)| (self.value(inner), self.value(outer))).unzip();

        let mut seen: HashSet<Id> =
            variables.iter().map(|variable| variable.0).chain(inputs.iter().copied()).collect();
        let mut round = TokenStream::new();
        for root in iteration.results() {
            let nodes =
                post_order(root, |id| operands(graph, id, Domain::Exact), |id| seen.insert(id));
            let computed = nodes.into_iter().filter(|&id| !graph[id].operands.is_empty());
            round.extend(computed.map(|id| writer.statement(id)));
        }

        let names: Vec<_> = variables.iter().map(|variable| self.value(variable.0)).collect();
        let first = first.iter().map(|&id| self.owned(id));
        let next = variables.iter().map(|variable| writer.owned(variable.1));
        let spoilt =
            variables.iter().zip(&names).map(|(variable, name)| match graph[variable.0].sort {
                Sort::Real => quote!(__iode::Real::NAN),
                _ => name.clone(),
            });
        let (goes_on, reports) = (self.value(*goes_on), reports.iter().map(|&id| self.value(id)));
        let reports = quote!(#(#reports,)*);
        quote!({
            let (mut __iode_rounds, #(mut #names,)* #(#inner,)*) = (0_usize, #(#first,)* #(#outer,)*);
            loop {
                #round
                if !#goes_on {
                    break (#(#names,)* #reports);
                } else if __iode_rounds == #MAX_ROUNDS {
                    break (#(#spoilt,)* #reports);
                }
                (__iode_rounds, #(#names,)*) = (__iode_rounds + 1, #(#next,)*);
            }
        })
    }
}
