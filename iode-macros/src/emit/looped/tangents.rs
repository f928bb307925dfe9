//! What the sensitivities of an equation with loops are computed from.

use super::super::index;
use super::super::parameters::{fields, real_parameters};
use crate::graph::{Id, Op, Storage};
use crate::structure::Looped;
use crate::syntax::{Parameter, Shape, Signature};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;

/// The field and the entry of each `Op::Parameter`.
fn leaves(signature: &Signature) -> Vec<(&Parameter, usize)> {
    (signature.parameters.iter())
        .flat_map(|parameter| (0..parameter.shape.len()).map(move |i| (parameter, i)))
        .collect()
}

/// The names of the parameters whose derivatives are not known.
pub fn hidden(signature: &Signature, looped: &Looped) -> Vec<String> {
    let (graph, leaves) = (&looped.graph, leaves(signature));
    let hidden = looped.tangents.hidden.iter().filter_map(|&id| match graph[id].op {
        Op::Parameter(k) => {
            let (parameter, i) = leaves[k];
            let name = parameter.name.unraw();
            Some(if parameter.shape == Shape::Scalar {
                name.to_string()
            } else {
                format!("{name}[{i}]")
            })
        }
        _ => match &looped.program.arrays[graph.array_of(id)?].storage {
            Storage::Parameter(name) | Storage::Part(name) => {
                Some(name.trim_start_matches("r#").to_owned())
            }
            _ => None,
        },
    });
    hidden.collect()
}

/// The statements that a pass for a tangent begins with.
pub fn seeds(signature: &Signature, looped: &Looped) -> TokenStream {
    let (graph, leaves) = (&looped.graph, leaves(signature));
    let entries = real_parameters(signature).map(|parameter| {
        let (name, entry) = (&parameter.name, chosen_entry(&parameter.name.to_string()));
        if let Shape::Parts(_) = parameter.shape {
return quote!(let __iode_chosen = __iode::find_address(&self.#name, __iode_chosen, &mut __iode_address););
}
let length = if parameter.shape == Shape::Scalar { quote!(1) } else { quote!(self.#name.len()) };
        quote!(let (#entry, __iode_chosen) = (__iode_chosen, __iode_chosen.wrapping_sub(#length));)
    });
    let seeds = (0..graph.len()).map(Id).filter_map(|id| {
        let Op::Seed(parameter) = graph[id].op else { return None };
        let value = parameter.map_or(quote!(__iode_dt), |k| {
            let (entry, i) = (chosen_entry(&leaves[k].0.name.to_string()), index(leaves[k].1));
            quote!(__iode::Real::from(#entry == #i))
        });
        let name = format_ident!("__iode_{}", id.0);
        Some(quote!(let #name = #value;))
    });
    let address = quote!(let mut __iode_address = ::core::ptr::null::<__iode::Real>(););
    [address].into_iter().chain(entries).chain(seeds).collect()
}

/// The items of the runtime's `Tangents`, given the code of the passes.
pub fn items(
    signature: &Signature,
    looped: &Looped,
    for_rows: TokenStream,
    for_outputs: Option<TokenStream>,
) -> TokenStream {
    let (hidden, prologue) = (hidden(signature, looped), seeds(signature, looped));
    let passes = [(quote!(tangent), Some(for_rows)), (quote!(output_tangent), for_outputs)];
    let methods = passes.map(|(name, pass)| {
        pass.map(|pass| {
            quote! {
                #[inline]
                fn #name(
                    &self,
                    __iode_frame: __iode::Frame<'_>,
                    __iode_dt: __iode::Real,
                    __iode_chosen: ::core::primitive::usize,
                    __iode_out: &mut [__iode::Real],
                ) {
                    #prologue
                    #pass
                }
            }
        })
    });
    let fields = fields(signature);
    quote! {
        const HIDDEN: &'static [&'static ::core::primitive::str] = &[#(#hidden),*];
        #fields
        #(#methods)*
    }
}

/// The variable for the index of the parameter that changes, counted from the start of this field.
pub fn chosen_entry(field: &str) -> Ident {
    format_ident!("__iode_chosen_{}", field.trim_start_matches("r#"))
}
