//! The functions for the numbers that are marked `#[output]`.

use super::program::{Context, Output};
use super::schedule::Domain;
use crate::structure::Both;
use proc_macro2::TokenStream;
use quote::quote;

/// The fields of a `Structure` that tell of them.
pub fn fields<'a>(names: impl Iterator<Item = &'a String>, read_slope: bool) -> TokenStream {
    quote!(outputs: &[#(#names),*], outputs_read_slope: #read_slope,)
}

/// The method of `Model`, for an unrolled equation.
pub fn values(context: &Context<'_>) -> Option<TokenStream> {
    let outputs = context.system.outputs.iter().enumerate().map(|(position, &(_, node))| {
        let value = Both { solver: node, user: node };
        Output { array: "__iode_out", position, field: None, value }
    });
    let outputs: Vec<_> = outputs.collect();
    (!outputs.is_empty()).then(|| {
        let body = context.program(Domain::Exact, &quote!(__iode::Real), &outputs).body;
        quote! {
            fn outputs(&self, __iode_at: __iode::Arguments<'_>, __iode_out: &mut [__iode::Real]) {
                #body
            }
        }
    })
}
