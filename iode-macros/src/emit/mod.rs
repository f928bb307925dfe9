//! Writes the expansion.
//!
//! Every name that it binds starts with `__iode` and every path is absolute, since hygiene does
//! not keep the user's constants and types from capturing a name.

mod boundary;
mod explain;
mod foreign;
mod formula;
mod generic;
mod interface;
mod iteration;
mod lanes;
mod looped;
mod marked;
mod model;
mod operation;
mod outputs;
mod parameters;
mod pieces;
mod program;
mod prolonged;
mod schedule;
mod series;

pub use interface::emptied_function;
pub use marked::{beside_item, parts};
pub use pieces::pieces;

use crate::diagnosis::Names;
use crate::structure::events::Event;
use crate::structure::{Looped, System};
use crate::syntax::{Body, Function, Parameter, Shape, Signature};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

/// The function and its struct, which are all that must stand where the function was written.
pub fn declarations(function: &Function, signature: &Signature, is_stub: bool) -> TokenStream {
    let item =
        if is_stub { emptied_function(function) } else { interface::function(function, signature) };
    // Boundary conditions have been given back as they were written.
    let item = (!signature.is_boundary).then_some(item);
    let declaration = interface::equation_struct(function, signature, is_stub);
    quote!(#item #declaration)
}

/// The struct's methods, and all that the solver needs.
pub fn equation(
    function: &Function,
    signature: &Signature,
    body: &Body,
    names: &Names,
    system: &System,
) -> TokenStream {
    let explanation = explain::explain(signature, body, names, system);
    let interface = interface::inherent(
        function,
        signature,
        Some((interface::Evaluator::Unrolled(system), &explanation)),
    );
    let hidden = hidden(&model::implementations(function, signature, body, names, system));
    let guesses = guesses(function, signature, body);
    quote!(#interface #hidden #guesses)
}

/// The same for an equation whose loops stay loops.
pub fn equation_with_loops(
    function: &Function,
    signature: &Signature,
    body: &Body,
    looped: &Looped,
    reason: &str,
) -> TokenStream {
    let explanation = looped::explain(signature, body, looped)
        + &format!("It is not unrolled, and so has no lanes, because {reason}.\n");
    let interface = interface::inherent(
        function,
        signature,
        Some((interface::Evaluator::Looped, &explanation)),
    );
    let interface = (!signature.is_boundary).then_some(interface);
    let hidden = hidden(&looped::implementations(function, signature, body, looped));
    let guesses = guesses(function, signature, body);
    quote!(#interface #hidden #guesses)
}

/// What the solver needs of the events.
pub fn events(
    function: &Function,
    signature: &Signature,
    body: &Body,
    events: &[Event],
) -> TokenStream {
    let (implementation, checks) =
        (looped::events(function, signature, body, events), checks(&body.checks));
    let items = (checks.is_some() || !body.foreign.is_empty()).then_some(&body.items);
    hidden(&quote!(#items #implementation #checks))
}

/// The struct's const generics, and its type.
fn subject(function: &Function, signature: &Signature) -> (TokenStream, TokenStream) {
    let sizes: Vec<_> = function.header.generics.const_params().collect();
    let (name, names) = (&signature.name, sizes.iter().map(|size| &size.ident));
    if sizes.is_empty() {
        (TokenStream::new(), quote!(#name))
    } else {
        (quote!(<#(#sizes),*>), quote!(#name<#(#names),*>))
    }
}

/// The same items without content, so that their uses raise no further errors.
pub fn stub(function: &Function, signature: &Signature) -> TokenStream {
    if signature.is_boundary {
        return hidden(&boundary::stub(function, signature));
    }
    let interface = interface::inherent(function, signature, None);
    let hidden = hidden(&model::stubs(function, signature));
    quote!(#interface #hidden)
}

/// A function that is compiled and never called.
fn checks(statements: &TokenStream) -> Option<TokenStream> {
    (!statements.is_empty()).then(|| quote!(fn __iode_checks() { #statements }))
}

/// What the compiler is to check of an equation.
fn guesses(function: &Function, signature: &Signature, body: &Body) -> TokenStream {
    let is_own =
        |it: &&Parameter| it.shape == Shape::Opaque && function.header.generics.params.is_empty();
    let aliases =
        signature.parameters.iter().filter(is_own).map(|it| marked::refuse_alias(&it.field_type()));
    let items = &body.items;
    let checks = checks(&body.checks).map(|checks| hidden(&quote!(#items #checks)));
    quote!(#(#aliases)* #checks)
}

fn hidden(items: &TokenStream) -> TokenStream {
    quote! {
        #[allow(
            unused, non_snake_case, unconditional_panic, unused_qualifications, trivial_numeric_casts,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )]
        const _: () = {
            use ::iode::__private as __iode;
            #items
        };
    }
}

fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}
