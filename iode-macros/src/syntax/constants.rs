//! Guesses the values of integer constants and enum variants from the text of the item's own file.
//!
//! A macro is told nothing of other items, yet only with these values can it see the structure
//! behind `y[BLOOD]`. The compiler checks each guess, and where there is none the index is left to it.

use super::describe_path;
use super::paths::Paths;
use super::source::Source;
use super::types::IntegerType;
use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;
use std::collections::BTreeMap;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ItemConst, ItemEnum, Lit, Path, UnOp};

/// By path, each value and its type. A variant has none.
pub type Constants = BTreeMap<String, (i64, Option<IntegerType>)>;

/// How many constants may define each other in a row.
const MAX_DEPTH: usize = 16;

pub fn guess(paths: &Paths, item: Span) -> Constants {
    let is_wanted = !paths.constants.is_empty() && paths.globs.is_empty();
    let Some(source) = is_wanted.then(|| Source::around(item)).flatten() else {
        return Constants::new();
    };
    let guessed = paths
        .constants
        .iter()
        .map(|(name, path)| Some((name.clone(), source.value(path, MAX_DEPTH)?)));
    guessed.flatten().collect()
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
    fn value(&self, path: &Path, depth: usize) -> Option<(i64, Option<IntegerType>)> {
        let names: Vec<_> = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        let (name, mut modules) = names.split_last().filter(|_| depth > 0)?;
        let owner = modules.last().filter(|it| it.starts_with(char::is_uppercase));
        modules = &modules[..modules.len() - usize::from(owner.is_some())];
        if !modules
            .iter()
            .all(|it| matches!(&**it, "self" | "super" | "crate") || self.has_module(it))
        {
            return None;
        }
        let Some(owner) = owner else {
            let constant: ItemConst =
                syn::parse_str(self.item("const", name, modules.is_empty(), ';')?).ok()?;
            let ty = IntegerType::named(&super::describe(&constant.ty))?;
            return Some((self.evaluate(&constant.expr, depth - 1)?, Some(ty)));
        };
        let (list, mut next): (ItemEnum, _) =
            (syn::parse_str(self.item("enum", owner, modules.is_empty(), '}')?).ok()?, 0);
        let is_plain = |it: &syn::Variant| {
            it.fields.is_empty() && !it.attrs.iter().any(|it| it.path().is_ident("cfg"))
        };
        for variant in list.variants.iter().filter(|_| list.variants.iter().all(is_plain)) {
            let value = variant
                .discriminant
                .as_ref()
                .map_or(Some(next), |it| self.evaluate(&it.1, depth - 1))?;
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
