//! An argument that is marked `#[param]`.

use super::layout::{Layout, Leaf};
use super::shape::Shape;
use super::types::{Known, is_signal, list_element, recognise};
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Ident, PatType, Type};

pub struct Parameter {
    pub argument: PatType,
    pub name: Ident,
    pub shape: Shape,
    /// Its type with aliases and structs looked into, and what that is made of.
    pub resolved: Type,
    pub layout: Layout,
}

impl Parameter {
    /// The type of its field. This is needed before aliases are known, so it goes by the spelling.
    pub fn field_type(&self) -> Type {
        let ty = &*self.argument.ty;
        match (list_element(ty), recognise(ty)) {
            (Some(element), _) => syn::parse_quote!(::std::vec::Vec<#element>),
            (_, Known::Reference(inner)) if self.shape != Shape::Signal || !is_signal(inner) => {
                inner.clone()
            }
            (_, Known::Reference(_)) => syn::parse_quote!(::iode::Signal),
            _ => ty.clone(),
        }
    }

    /// Each number that is an `Op::Parameter`: its name, and its place in `__iode_self`.
    pub fn numbers(&self) -> Vec<(String, TokenStream)> {
        let (field, name) = (&self.name, self.name.unraw());
        match self.shape {
            Shape::Scalar => vec![(name.to_string(), quote!(__iode_self.#field))],
            Shape::Parts(0) => Vec::new(),
            Shape::Parts(_) => {
                let leaves = self.layout.leaves().into_iter();
                leaves
                    .map(|Leaf { name: path, steps }| {
                        (
                            format!("{name}{path}"),
                            quote!((*__iode::Parts::at(&__iode_self.#field, &[#(#steps),*]))),
                        )
                    })
                    .collect()
            }
            shape => (0..shape.len())
                .map(syn::Index::from)
                .map(|i| (format!("{name}[{}]", i.index), quote!(__iode_self.#field[#i])))
                .collect(),
        }
    }
}
