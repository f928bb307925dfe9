//! Writes the recurrences of an equation's Taylor series: a table, and a function for its values.
//!
//! Neither is compiled unless the program uses a series.

use super::index;
use super::program::{Context, Output};
use super::schedule::Domain;
use crate::structure::Both;
use proc_macro2::TokenStream;
use quote::quote;

/// The item of the implementation of `Equation`.
pub fn recurrences(context: &Context<'_>) -> TokenStream {
    let list = |registers: &[usize]| {
        let registers = registers.iter().copied().map(index);
        quote!([#(#registers),*])
    };
    let series = match &context.system.series {
        Err(reason) => quote!(Err(#reason)),
        Ok(table) => {
            let (values, evaluation_cost) = (table.values.len(), table.evaluation_cost);
            let multiply_adds = table.multiply_adds.iter().map(|it| list(it));
            let products = table.products.iter().map(|it| list(it));
            let (slopes, watched) = (list(&table.slopes), list(&table.watched));
            quote! {
                Ok(&__iode::Recurrences {
                    values: #values,
                    multiply_adds: &[#(#multiply_adds),*],
                    products: &[#(#products),*],
                    slopes: &#slopes,
                    watched: &#watched,
                    evaluation_cost: #evaluation_cost,
                })
            }
        }
    };
    quote!(const SERIES: __iode::Series = ::core::result::Result::#series;)
}

/// That of `Model`.
pub fn factors(context: &Context<'_>) -> Option<TokenStream> {
    let output = |(position, &node)| {
        let value = Both { solver: node, user: node };
        Output { array: "__iode_out", position, field: None, value }
    };
    let values = &context.system.series.as_ref().ok()?.values;
    let outputs: Vec<_> = values.iter().enumerate().map(output).collect();
    let body = context.program(Domain::Exact, &quote!(__iode::Real), &outputs).body;
    Some(quote! {
        #[inline]
        fn series_factors(&self, __iode_at: __iode::Arguments<'_>, __iode_out: &mut [__iode::Real]) { #body }
    })
}
