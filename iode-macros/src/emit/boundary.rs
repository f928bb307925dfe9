//! What boundary conditions have in place of an equation's trait and methods.

use super::index;
use crate::syntax::{Function, Shape, Signature};
use proc_macro2::TokenStream;
use quote::quote;

pub fn implementation(
    function: &Function,
    signature: &Signature,
    outline: &TokenStream,
) -> TokenStream {
    let ((generics, name), state) = (super::subject(function, signature), &signature.state);
    let size = match signature.shape {
        Shape::Slice => quote!(None),
        Shape::Long => {
            quote!(Some(::core::mem::size_of::<#state>() / ::core::mem::size_of::<__iode::Real>()))
        }
        shape => {
            let size = index(shape.len());
            quote!(Some(#size))
        }
    };
    quote! {
        impl #generics ::iode::Boundary for #name {
            const STRUCTURE: &'static __iode::Structure = &#outline;
            const SIZE: ::core::option::Option<::core::primitive::usize> = ::core::option::Option::#size;
        }
    }
}

pub fn stub(function: &Function, signature: &Signature) -> TokenStream {
    let ((generics, name), frame) =
        (super::subject(function, signature), quote!(_: __iode::Frame<'_>));
    let boundary = implementation(function, signature, &quote!(__iode::Structure::UNKNOWN));
    quote! {
        #boundary
        impl #generics __iode::Body for #name {
            fn arrays(&self) -> ::core::primitive::usize { 0 }
            fn record(&self, #frame, _: &mut __iode::Tape) -> ::core::result::Result<(), __iode::Fault> {
                ::core::result::Result::Ok(())
            }
            fn values(&self, #frame) {}
            fn partials(&self, #frame, _: __iode::Stream<'_>) {}
            fn rates(&self, #frame) {}
        }
    }
}
