//! What the user sees: the function, and the struct with its methods.

use super::index;
use crate::structure::System;
use crate::syntax::{Function, MANY, Shape, Signature, list_element, whens};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{FnArg, Pat, parse_quote};

/// The function as written. The macro dictates its header, so lints about that are turned off.
pub fn function(function: &Function, signature: &Signature) -> TokenStream {
    let Function { attributes, visibility, body, .. } = function;
    let disarmed = function.has_events.then(|| whens::disarmed(body, signature));
    let body = disarmed.as_ref().unwrap_or(body);
    let mut header = function.header.clone();
    for input in header.inputs.iter_mut().take(signature.arguments.len()) {
        if let FnArg::Typed(argument) = input {
            argument.attrs.push(parse_quote!(#[allow(unused_variables)]));
        }
    }
    let equalities = signature.equalities.then(|| quote!(#[allow(clippy::float_cmp)]));
    quote! {
        #(#attributes)*
        #equalities
        #[allow(
            dead_code, clippy::many_single_char_names, clippy::similar_names,
            clippy::too_many_arguments, clippy::must_use_candidate,
            clippy::large_types_passed_by_value, clippy::ptr_arg
        )]
        #visibility #header #body
    }
}

/// The function without its body, in which the compiler might find the same mistake again.
pub fn emptied_function(function: &Function) -> TokenStream {
    let Function { attributes, visibility, .. } = function;
    let mut header = function.header.clone();
    let typed = function.header.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(syn::PatType { ty, .. }) => Some::<FnArg>(parse_quote!(_: #ty)),
        FnArg::Receiver(_) => None,
    });
    header.inputs = typed.collect();
    quote!(#(#attributes)* #[allow(dead_code)] #visibility #header { ::core::unreachable!() })
}

pub fn equation_struct(function: &Function, signature: &Signature, is_stub: bool) -> TokenStream {
    let (visibility, name) = (&function.visibility, &signature.name);
    let (generics, _) = super::subject(function, signature);
    let is_generic = function.header.generics.type_params().next().is_some();
    let fields = signature.parameters.iter().map(|parameter| {
        let (name, ty) = (
            &parameter.name,
            if is_generic { parse_quote!(::core::primitive::f64) } else { parameter.field_type() },
        );
        let doc = format!("The parameter `{name}`.");
        quote!(#[doc = #doc] pub #name: #ty)
    });
    let fields = if signature.parameters.is_empty() { quote!(;) } else { quote!({ #(#fields),* }) };
    let is_copy = signature
        .parameters
        .iter()
        .all(|it| it.shape != Shape::Signal && list_element(&it.argument.ty).is_none());
    let (copy, subject) = (quote!(::core::marker::Copy), super::subject(function, signature).1);
    let own = signature
        .parameters
        .iter()
        .filter(|it| matches!(it.shape, Shape::Opaque | Shape::Table | Shape::Parts(_)));
    let own: Vec<_> = own.map(|it| it.field_type()).collect();
    let (clone, debug) = (quote!(::core::clone::Clone), quote!(::core::fmt::Debug));
    let derives = (is_copy && !is_stub).then_some(&copy);
    let derives = own.is_empty().then(|| quote!(#[derive(#clone, #debug, #derives)]));
    // A bound with a lifetime in it may be false, and then the struct just lacks the trait.
    let header =
        |of: &TokenStream| quote!(impl #generics #of for #subject where #(for<'any> #own: #of),*);
    let conditional = (!own.is_empty()).then(|| {
        let copy = (is_copy && !is_stub).then(|| header(&copy)).into_iter();
        let names: Vec<_> = signature.parameters.iter().map(|it| &it.name).collect();
        let (title, labels) = (name.to_string(), names.iter().map(|it| it.unraw().to_string()));
        let (of_clone, of_debug) = (header(&clone), header(&debug));
        quote! {
            #(#copy {})*
            #[automatically_derived]
            #[allow(unused_qualifications, clippy::all, clippy::pedantic)]
            #of_clone {
                fn clone(&self) -> Self { Self { #(#names: #clone::clone(&self.#names)),* } }
            }
            #[automatically_derived]
            #[allow(unused_qualifications)]
            #of_debug {
                fn fmt(&self, __iode_f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    __iode_f.debug_struct(#title) #(.field(#labels, &self.#names))* .finish()
                }
            }
        }
    });
    let doc = format!("The equation that `{}` defines.", function.header.ident);
    quote! {
        #[doc = #doc]
        #derives
        #[allow(dead_code, non_snake_case, non_camel_case_types, unreachable_pub, clippy::pedantic)]
        #visibility struct #name #generics #fields
        #conditional
    }
}

/// What the struct's methods call.
#[derive(Clone, Copy)]
pub enum Evaluator<'a> {
    Unrolled(&'a System),
    Looped,
}

/// The struct's methods. Without `content` they are stubs.
pub fn inherent(
    function: &Function,
    signature: &Signature,
    content: Option<(Evaluator<'_>, &str)>,
) -> TokenStream {
    let (generics, name) = super::subject(function, signature);
    let methods = methods(signature, !generics.is_empty(), content.map(|(evaluator, _)| evaluator));
    let explanation = content.map_or("", |(_, explanation)| explanation);
    quote! {
        #[allow(unused, non_snake_case, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)]
        impl #generics #name {
            #methods

            /// The derivatives as formulas, and the structure that was found.
            #[must_use]
            pub fn explain() -> &'static ::core::primitive::str {
                #explanation
            }
        }
    }
}

fn real() -> TokenStream {
    quote!(::core::primitive::f64)
}

fn methods(
    signature: &Signature,
    is_generic: bool,
    evaluator: Option<Evaluator<'_>>,
) -> TokenStream {
    let names: Vec<_> = (signature.arguments.iter().enumerate())
        .map(|(position, argument)| match &*argument.pat {
            Pat::Ident(binding) if evaluator.is_some() => binding.ident.clone(),
            _ => format_ident!("__iode_argument_{position}"),
        })
        .collect();
    let (real, state, size) = (real(), &signature.state, index(signature.shape.len()));
    let inputs = names.iter().enumerate().map(|(position, name)| match position {
        0 => quote!(#name: #real),
        _ if signature.shape == Shape::Slice && !signature.is_dynamic() => {
            let part = list_element(state);
            quote!(#name: &[#part])
        }
        _ if signature.is_borrowed => quote!(#name: &#state),
        _ => quote!(#name: #state),
    });
    let inputs = quote!(#(#inputs),*);
    let matrix = match (signature.shape, state) {
        (Shape::Scalar, _) => real.clone(),
        (Shape::Long, syn::Type::Array(syn::TypeArray { len, .. })) if !is_generic => {
            quote!(<::iode::__private::Small<{ (#len) <= #MANY }> as ::iode::__private::Jacobian<{ #len }>>::Matrix)
        }
        _ if signature.names_components() => quote!(::iode::nalgebra::SMatrix<#real, #size, #size>),
        _ => quote!(::iode::nalgebra::DMatrix<#real>),
    };
    let (state, by_parameters) = (quote!(#state), quote!(::iode::nalgebra::DMatrix<#real>));
    let point = evaluator.map(|evaluator| {
        let is_borrowed = signature.is_borrowed && signature.shape != Shape::Slice;
        let owned = |name| if is_borrowed { quote!(::core::clone::Clone::clone(#name)) } else { quote!(#name) };
        let (time, states) = (&names[0], Vec::from_iter(names[1..].iter().map(owned)));
        let Evaluator::Unrolled(system) = evaluator else {
            let slices = states.iter().map(|state| match signature.shape {
                Shape::Scalar => quote!(&[#state]),
                Shape::Slice if signature.parts().is_some() => quote!(&::iode::__private::flatten(&#state.to_vec())),
                Shape::Slice if !signature.is_dynamic() => quote!(#state),
Shape::Composite(_) => quote!(&::iode::__private::flatten(&#state)),
_ => quote!(#state.as_slice()),
            });
            return quote!(::iode::__private::Call::new(self, <Self as ::iode::Equation>::STRUCTURE, #time, &[#(#slices),*]));
        };
        let sizes = [system.rows.len(), system.switches.len(), system.f_y.len(), system.f_z.len()].map(index);
        quote!(::iode::__private::Point::<Self, #(#sizes),*>::new(self, #time, &[#(#states),*]))
    });
    let g = if signature.second_order {
        "`y'''` along the solution through this point, or NaN where the equation does not determine it."
    } else {
        "`y''` along the solution through this point, or NaN where the equation does not determine it."
    };
    let methods = [
        ("f", &state, "The function's value, with `lhs - rhs` for an equality."),
        ("f_t", &state, "The partial derivative of `f` by the time."),
        ("f_y", &matrix, "The partial derivative of `f` by the state."),
        ("f_dy", &matrix, "The partial derivative of `f` by the state's first derivative."),
        ("f_z", &matrix, "The partial derivative of `f` by the highest derivative."),
        (
            "f_p",
            &by_parameters,
            "The partial derivatives of `f` by the parameters, in the columns of `dy_dp`. Those that are not known are NaN.",
        ),
        ("g", &state, g),
    ];
    let present =
        methods.into_iter().filter(|(name, ..)| signature.second_order || *name != "f_dy");
    present
        .map(|(name, output, doc)| {
            let equation = (name == "f_p" && matches!(evaluator, Some(Evaluator::Looped))).then(|| quote!(self));
let name = format_ident!("{name}");
let body = point.as_ref().map_or(quote!(::core::unreachable!()), |point| quote!(#point.#name(#equation)));
            quote!(#[doc = #doc] #[must_use] #[inline] pub fn #name(&self, #inputs) -> #output { #body })
        })
        .collect()
}
