//! The time derivatives that index reduction works with. No code is generated for them unless it is used.

use super::index;
use super::program::{Context, Output};
use super::schedule::Domain;
use crate::structure::{Both, Irreducible, Rate, System};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

#[derive(Default)]
pub struct Prolonged {
    /// Items of the implementations of `Equation` and of `Model`.
    pub entrance: TokenStream,
    pub of_start: Option<TokenStream>,
    pub implementation: TokenStream,
}

pub fn prolonged(name: &Ident, context: &Context<'_>) -> Prolonged {
    let system = context.system;
    let Ok(Some(prolongation)) = &system.prolongation else { return Prolonged::default() };
    let (real, dynamic) = (quote!(__iode::Real), quote!(dyn __iode::Prolonged));
    let functions = [
        function(context, "row_rates", &prolongation.rows),
        function(context, "partial_rates", &prolongation.partials),
        function(context, "parameter_rates", &prolongation.by_parameters),
    ];
    let patterns = [&prolongation.partials, &prolongation.by_parameters].map(|rates| {
        let places = rates.iter().map(|it| [it.row, it.order, it.column].map(index));
        let places = places.map(|[row, order, column]| quote!((#row, #order, #column)));
        quote!(&[#(#places),*])
    });
    // Above index 3 a start reads the code of the steps, which saves as many copies as there are orders.
    let of_start = system.offsets.beyond_index_three.map(|_| {
        quote! {
            fn total_derivative(
                &self,
                __iode_order: ::core::primitive::usize,
                __iode_t: #real,
                __iode_jet: &[&[#real]],
                __iode_modes: &[#real],
                __iode_out: &mut [#real],
            ) {
                __iode::rates_of_order(self, __iode_order, __iode_t, __iode_jet, __iode_modes, __iode_out);
            }
        }
    });
    Prolonged {
        entrance: quote! {
            #[inline]
            fn prolonged(&self) -> ::core::option::Option<&#dynamic> { ::core::option::Option::Some(self) }
        },
        of_start,
        implementation: quote! {
            impl __iode::Prolonged for #name {
                #[inline]
                fn duplicate(&self) -> ::std::boxed::Box<#dynamic> {
                    ::std::boxed::Box::new(::core::clone::Clone::clone(self))
                }
                #[inline]
                fn patterns(&self) -> [__iode::RatePattern; 2] { [#(#patterns),*] }
                #(#functions)*
            }
        },
    }
}

/// The value of `Structure::irreducible`.
pub fn irreducible(system: &System) -> TokenStream {
    let cause = match system.prolongation {
        Ok(_) => return quote!(::core::option::Option::None),
        Err(Irreducible::Looped) => quote!(Looped),
        Err(Irreducible::TooLarge) => quote!(TooLarge),
        Err(Irreducible::ByHand(row)) => quote!(ByHand(#row)),
        Err(Irreducible::Unread(row)) => quote!(Unread(#row)),
    };
    quote!(::core::option::Option::Some(__iode::Irreducible::#cause))
}

fn function(context: &Context<'_>, name: &str, rates: &[Rate]) -> Option<TokenStream> {
    let output = |(position, &Rate { value, .. }): (usize, &Rate)| {
        let value = Both { solver: value, user: value };
        Output { array: "__iode_out", position, field: None, value }
    };
    let outputs = Vec::from_iter(rates.iter().enumerate().map(output));
    let (name, n) = (format_ident!("{name}"), context.system.rows.len());
    let orders = 0..2 + rates.iter().map(|rate| rate.order).max()?;
    let firsts = orders.map(|order| index(order * n));
    let body = context.program(Domain::Jet, &quote!(__iode::Real), &outputs).body;
    Some(quote! {
        #[inline]
        fn #name(&self, __iode_at: __iode::Jet<'_>, __iode_out: &mut [__iode::Real]) {
            let (__iode_t, __iode_modes) = (__iode_at.t, __iode_at.modes);
            let __iode_jet = [#(&__iode_at.values[#firsts..]),*];
            #body
        }
    })
}
