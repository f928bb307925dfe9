//! Guesses the values of integer constants and enum variants, and the types of other constants,
//! from the text of the item's own file.
//!
//! A macro is told nothing of other items, yet only with these values can it see the structure
//! behind `y[BLOOD]`. The compiler checks each guess, and where there is none the index is left to it.

use super::describe_path;
use super::source::{Meaning, Namespace, Source, is_in_nalgebra, names_in};
use super::text::renamed;
use super::types::{IntegerType, is_primitive};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use std::cell::Cell;
use std::collections::BTreeMap;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ItemConst, ItemEnum, Lit, Path, Type, UnOp};

#[derive(Clone)]
pub enum Constant {
    /// A variant has no type.
    Integer(i64, Option<IntegerType>),
    /// Of the type with this text, which is no number. That of a `static` starts with the keyword.
    Typed(String),
}

/// By path.
pub type Constants = BTreeMap<String, Constant>;

/// How many constants may define each other in a row.
const MAX_DEPTH: usize = 16;

pub fn guess(path: &Path) -> Option<Constant> {
    let source = Source::around(path.segments[0].ident.span())?;
    match source.value(path, MAX_DEPTH) {
        Some((value, ty)) => Some(Constant::Integer(value, ty)),
        None => source.type_of(path).map(|ty| Constant::Typed(ty.to_string())),
    }
}

/// A statement that compiles only if the guess is right.
pub fn check(path: &Path, value: i64) -> TokenStream {
    let name = describe_path(path);
    let message = format!(
        "the macro takes `{name}` for {value}, as the item of that name in this file has it; give one of the two another name"
    );
    quote_spanned!(path.span()=> const _: () = ::core::assert!(#path as ::core::primitive::i64 == #value, #message);)
}

impl Source {
    /// The place and the text of the item with this path.
    fn item(&self, path: &[String], namespace: Namespace) -> Option<(Self, &str)> {
        let Meaning::Item(item) = self.find(path, namespace) else { return None };
        let item = &self.file.items[item];
        Some((self.beside(item), self.file.text_of(item)))
    }

    /// The type of a constant as it can be written here, if that has a struct or an enum in it.
    fn type_of(&self, path: &Path) -> Option<TokenStream> {
        let (there, text) = self.item(&names_in(path), Namespace::Values)?;
        let keyword = text.starts_with("static").then(|| quote!(static));
        let text = text.split_once('=').filter(|_| !text.starts_with("fn"))?.0.split_once(':')?.1;
        let ty: Type = text.contains(char::is_uppercase).then(|| syn::parse_str(text).ok())??;
        let (module, is_lost) =
            (Vec::from_iter(path.segments.iter().rev().skip(1).rev()), Cell::new(false));
        let is_qualified = text.contains("::");
        let ty = renamed(ty.into_token_stream(), &|name, _| {
            let text = [name.to_string()];
            let meaning = there.find(&text, Namespace::Types);
            match &meaning {
                _ if is_primitive(&text[0]) || text[0] == "static" => None,
                Meaning::Outside(path) if is_in_nalgebra(path) && !is_qualified => {
                    let name = format_ident!("{}", path[path.len() - 1]);
                    Some(quote!(::iode::nalgebra::#name))
                }
                Meaning::Item(item)
                    if self.file.items[*item].is_public && !module.is_empty() && !is_qualified =>
                {
                    let start = names_in(&syn::parse_quote!(#(#module)::*::#name));
                    is_lost.set(is_lost.get() || self.find(&start, Namespace::Types) != meaning);
                    Some(quote!(#(#module)::*::#name))
                }
                _ => {
                    is_lost.set(is_lost.get() || self.find(&text, Namespace::Types) != meaning);
                    // A length is of no use without its value.
                    let is_length = there.item(&text, Namespace::Values).is_some();
                    is_length
                        .then(|| there.value(&name.clone().into(), MAX_DEPTH))
                        .flatten()
                        .map(|it| proc_macro2::Literal::i64_unsuffixed(it.0).into_token_stream())
                }
            }
        });
        (!is_lost.get()).then(|| quote!(#keyword #ty))
    }

    fn value(&self, path: &Path, depth: usize) -> Option<(i64, Option<IntegerType>)> {
        let names = names_in(path);
        let (name, start) = names.split_last().filter(|_| depth > 0)?;
        if !start.last().is_some_and(|it| it.starts_with(char::is_uppercase)) {
            let (there, text) = self.item(&names, Namespace::Values)?;
            // A table may be long, and is not worth parsing.
            let ty = IntegerType::named(text.split_once('=')?.0.split_once(':')?.1.trim())?;
            let constant: ItemConst = syn::parse_str(text).ok()?;
            return Some((there.evaluate(&constant.expr, depth - 1)?, Some(ty)));
        }
        let (there, text) =
            self.item(start, Namespace::Types).filter(|it| it.1.starts_with("enum"))?;
        let (list, mut next): (ItemEnum, _) = (syn::parse_str(text).ok()?, 0);
        let is_plain = |it: &syn::Variant| {
            it.fields.is_empty() && !it.attrs.iter().any(|it| it.path().is_ident("cfg"))
        };
        for variant in list.variants.iter().filter(|_| list.variants.iter().all(is_plain)) {
            let value = variant
                .discriminant
                .as_ref()
                .map_or(Some(next), |it| there.evaluate(&it.1, depth - 1))?;
            if variant.ident == name {
                return Some((value, None));
            }
            next = value.checked_add(1)?;
        }
        None
    }

    fn evaluate(&self, expression: &Expr, depth: usize) -> Option<i64> {
        match super::types::unwrapped(expression) {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => literal.base10_parse().ok(),
            Expr::Path(it) if it.qself.is_none() => Some(self.value(&it.path, depth)?.0),
            Expr::Unary(it) if matches!(it.op, UnOp::Neg(_)) => {
                self.evaluate(&it.expr, depth)?.checked_neg()
            }
            Expr::Cast(it) => IntegerType::named(&super::describe(&it.ty))?
                .wrap(self.evaluate(&it.expr, depth)?.into())
                .try_into()
                .ok(),
            Expr::Binary(it) => {
                let (a, b) = (self.evaluate(&it.left, depth)?, self.evaluate(&it.right, depth)?);
                match it.op {
                    BinOp::Add(_) => a.checked_add(b),
                    BinOp::Sub(_) => a.checked_sub(b),
                    BinOp::Mul(_) => a.checked_mul(b),
                    BinOp::Div(_) => a.checked_div(b),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
