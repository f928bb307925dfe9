//! The expansion of `#[boundary]`.
//!
//! The function is rewritten as a residual whose `y` and `z` are the two ends, and read as any
//! equation is. Its loops stay loops, so it may have any number of rows and any structure.

use crate::equation;
use crate::shared::Expansion;
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Attribute, Error, FnArg, ItemFn, PatType, Type, parse_quote};

const USAGE: &str = "boundary conditions take the state at the start and the state at the end, \
    and then any marked `#[param]`";

pub fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let Ok(mut function) = syn::parse2::<ItemFn>(item.clone()) else {
        let message = "`#[boundary]` goes on a function, such as \
            `fn ends([a, _]: [f64; 2], [b, _]: [f64; 2]) -> [bool; 2] { [a == 0.0, b == 1.0] }`";
        let error = Error::new_spanned(item.clone().into_iter().next(), message);
        return [error.into_compile_error(), item].into_iter().collect();
    };
    let residual = match options.is_empty() {
        true => as_residual(function.clone()),
        false => Err(Error::new_spanned(options, "`#[boundary]` has no options")),
    };
    let rest = residual.map_or_else(Error::into_compile_error, |residual| {
        equation::expand(Expansion::new(quote!(__iode_boundary), quote!(#residual)))
    });
    for (position, input) in function.sig.inputs.iter_mut().enumerate() {
        if let FnArg::Typed(argument) = input {
            argument.attrs.retain(|attribute| !is_mark(attribute));
            argument.attrs.extend((position < 2).then(|| parse_quote!(#[allow(unused_variables)])));
        }
    }
    quote! {
        #[allow(dead_code, clippy::float_cmp, clippy::must_use_candidate, clippy::too_many_arguments)]
        #function
        #rest
    }
}

fn is_mark(attribute: &Attribute) -> bool {
    attribute.path().is_ident("param")
}

fn as_residual(mut function: ItemFn) -> syn::Result<ItemFn> {
    let is_end =
        |input: &&mut FnArg| !matches!(input, FnArg::Typed(it) if it.attrs.iter().any(is_mark));
    let parentheses = function.sig.paren_token.span.join();
    let mut ends = Vec::from_iter(function.sig.inputs.iter_mut().take_while(is_end));
    let [FnArg::Typed(start), FnArg::Typed(end)] = &mut ends[..] else {
        return Err(Error::new(parentheses, USAGE));
    };
    let bindings = [(start, quote!(__iode_start)), (end, quote!(__iode_end))];
    let bindings = bindings.into_iter().filter_map(|(end, name)| flatten_pair(end, &name));
    function.block.stmts.splice(..0, Vec::from_iter(bindings));
    function.sig.inputs.insert(0, parse_quote!(_: f64));
    Ok(function)
}

/// Makes one argument of the pair `(y, dy)` of a second-order equation, and gives its binding.
fn flatten_pair(argument: &mut PatType, name: &TokenStream) -> Option<syn::Stmt> {
    let Type::Tuple(pair) = &*argument.ty else { return None };
    let half = pair.elems.first().filter(|_| pair.elems.len() == 2)?.clone();
    let (ty, value) = match half {
        Type::Reference(_) => {
            (half, quote!((&#name[..#name.len() / 2], &#name[#name.len() / 2..])))
        }
        _ => (parse_quote!([#half; 2]), quote!((#name[0], #name[1]))),
    };
    let pattern = std::mem::replace(&mut *argument.pat, parse_quote!(#name));
    *argument.ty = ty;
    Some(parse_quote!(let #pattern = #value;))
}
