//! Writes the way into a function that is generic over its number, and the calls that take it.

use super::operation::Writer;
use crate::graph::Id;
use crate::syntax::Run;
use crate::syntax::generic::number_of;
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{FnArg, GenericParam, ImplItem, Item, Signature, Type};

/// The methods of an item's home that call such functions, for callers who may not have their paths.
pub fn entrances(item: &Item) -> TokenStream {
    match item {
        Item::Fn(function) => entrance(0, &function.sig, None).into_token_stream(),
        Item::Impl(block) if block.generics.params.is_empty() => {
            let methods =
                block.items.iter().enumerate().filter_map(|(position, member)| match member {
                    ImplItem::Fn(method) => entrance(position, &method.sig, Some(&block.self_ty)),
                    _ => None,
                });
            methods.collect()
        }
        _ => TokenStream::new(),
    }
}

fn entrance(position: usize, header: &Signature, owner: Option<&Type>) -> Option<TokenStream> {
    number_of(header)?;
    let Signature { ident, generics, inputs, output, .. } = header;
    let names: Vec<_> = (0..inputs.len()).map(|i| format_ident!("__iode_own_{i}")).collect();
    let types = inputs.iter().map(|input| match input {
        FnArg::Receiver(receiver) => &receiver.ty,
        FnArg::Typed(typed) => &typed.ty,
    });
    let given = generics.params.iter().filter_map(|parameter| match parameter {
        GenericParam::Type(it) => Some(&it.ident),
        GenericParam::Const(it) => Some(&it.ident),
        GenericParam::Lifetime(_) => None,
    });
    let (name, clause, prefix) = (
        format_ident!("generic_{position}"),
        &generics.where_clause,
        owner.map(|it| quote!(<#it>::)),
    );
    let method = quote! {
        #[inline]
        pub fn #name #generics(self, #(#names: #types),*) #output #clause {
            #prefix #ident::<#(#given),*>(#(#names),*)
        }
    };
    Some(owner.map_or(method.clone(), |owner| without_self(method, owner)))
}

fn without_self(code: TokenStream, owner: &Type) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(word) if word == "Self" => owner.to_token_stream(),
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), without_self(group.stream(), owner)).into_token_stream()
        }
        other => other.into(),
    };
    code.into_iter().map(replace).collect()
}

impl Writer<'_> {
    /// The number of `operands` tells how deep the dual numbers nest.
    pub(super) fn run_on_duals(&self, run: &Run, operands: &[Id]) -> TokenStream {
        let Run { call, others, inputs, results, .. } = run;
        let (others, numbers) = operands.split_at(*others);
        let names = (0..others.len()).map(|i| format_ident!("__iode_own_{i}"));
        let depth = (numbers.len() / inputs.max(&1)).max(1).ilog2();
        let number =
            (0..depth).fold(quote!(__iode::Real), |inner, _| quote!(__iode::dual::Dual<#inner>));
        let (others, numbers) =
            (others.iter().map(|&it| self.owned(it)), numbers.iter().map(|&it| self.value(it)));
        quote!({
            type __IodeNumber = #number;
            let (__iode_numbers, #(#names,)*) = ([#(#numbers),*], #(#others,)*);
            let __iode_x: [__IodeNumber; #inputs] = __iode::dual::inputs(&__iode_numbers);
            let __iode_result = #call;
            [#(<__IodeNumber as __iode::dual::Nested>::highest(__iode_result #results)),*]
        })
    }
}
