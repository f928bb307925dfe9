//! The tables that sensitivities are computed from. No code is generated for them unless they are.

use super::index;
use super::program::{Context, Output};
use super::schedule::Domain;
use crate::structure::{Both, Partial};
use crate::syntax::{Parameter, Shape, Signature};
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;

pub fn tables(signature: &Signature, context: &Context<'_>) -> TokenStream {
    let (name, derivatives) = (&signature.name, &context.system.by_parameters);
    let f_p = table(context, &derivatives.f_p, quote!(F_P), quote!(f_p));
    let gradients = table(context, &derivatives.gradients, quote!(GRADIENTS), quote!(gradients));
    let outputs = table(
        context,
        &derivatives.output_gradients,
        quote!(OUTPUT_GRADIENTS),
        quote!(output_gradients),
    );
    let hidden = derivatives.hidden.iter().copied().map(index);
    let hidden = (hidden.len() > 0)
        .then(|| quote!(const HIDDEN: &'static [::core::primitive::usize] = &[#(#hidden),*];));
    let too_large =
        derivatives.too_large.then(|| quote! { const TOO_LARGE: ::core::primitive::bool = true; });
    let (fields, positions) = (fields(signature), positions(signature));
    quote!(impl __iode::Tables for #name { #hidden #too_large #fields #positions #f_p #gradients #outputs })
}

/// The parameters that have columns.
pub fn real_parameters(signature: &Signature) -> impl Iterator<Item = &Parameter> {
    let is_real = |it: &&Parameter| {
        it.shape.len() > 0 || matches!(it.shape, Shape::Long | Shape::Slice | Shape::Parts(_))
    };
    signature.parameters.iter().filter(is_real)
}

/// The function that lists the real parameters.
pub fn fields(signature: &Signature) -> Option<TokenStream> {
    let calls = real_parameters(signature).map(|parameter| {
        let (name, text) = (&parameter.name, parameter.name.unraw().to_string());
        match parameter.shape {
            Shape::Scalar => quote!(__iode_list.number(#text, self.#name);),
            Shape::Parts(_) => quote!(__iode_list.parts(#text, &self.#name);),
            _ => quote!(__iode_list.numbers(#text, self.#name.as_slice());),
        }
    });
    let calls: TokenStream = calls.collect();
    (!calls.is_empty()).then(
        || quote!(#[inline] fn parameters(&self, __iode_list: &mut __iode::Parameters) { #calls }),
    )
}

/// The function that leaves out the positions of long parameters, which only events read.
fn positions(signature: &Signature) -> Option<TokenStream> {
    let mut first = 0;
    let steps = real_parameters(signature).filter_map(|Parameter { name, shape, .. }| {
        first += shape.len();
        let length = match shape {
            Shape::Long | Shape::Slice => quote!(self.#name.len()),
            Shape::Parts(0) => quote!(__iode::count_numbers(&self.#name)),
            _ => return None,
        };
        Some(quote! {
            if __iode_k < #first { return ::core::option::Option::Some(__iode_k); }
            let __iode_k = __iode_k.checked_sub(#length).filter(|__iode_k| *__iode_k >= #first)?;
        })
    });
    let steps: TokenStream = steps.collect();
    let size = quote!(::core::primitive::usize);
    (!steps.is_empty()).then(|| {
        quote! {
            #[inline]
            fn column_of(&self, __iode_k: #size) -> ::core::option::Option<#size> {
                #steps
                ::core::option::Option::Some(__iode_k)
            }
        }
    })
}

/// The pattern of a sparse matrix, and the function that gives its values.
fn table(
    context: &Context<'_>,
    entries: &[Partial],
    pattern: TokenStream,
    function: TokenStream,
) -> Option<TokenStream> {
    if entries.is_empty() {
        return None;
    }
    let output = |(position, &(.., node)): (usize, &Partial)| {
        let value = Both { solver: node, user: node };
        Output { array: "__iode_out", position, field: None, value }
    };
    let outputs: Vec<_> = entries.iter().enumerate().map(output).collect();
    let body = context.program(Domain::Exact, &quote!(__iode::Real), &outputs).body;
    let (rows, columns) =
        (entries.iter().map(|it| index(it.0)), entries.iter().map(|it| index(it.1)));
    Some(quote! {
        const #pattern: __iode::Pattern = &[#((#rows, #columns)),*];
        #[inline]
        fn #function(&self, __iode_at: __iode::Arguments<'_>, __iode_out: &mut [__iode::Real]) { #body }
    })
}
