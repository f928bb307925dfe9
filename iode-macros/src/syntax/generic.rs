//! Tells the functions that are generic over their number, which are run and not read.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Ident, Signature, WherePredicate};

pub fn mentions(code: &dyn ToTokens, name: &str) -> bool {
    fn within(tokens: TokenStream, name: &str) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Group(group) => within(group.stream(), name),
            TokenTree::Ident(word) => word == name,
            _ => false,
        })
    }
    within(code.to_token_stream(), name)
}

/// The type parameter that is bound by `RealField`. The compiler holds dual numbers to the bound.
pub fn number_of(header: &Signature) -> Option<&Ident> {
    let clauses = || header.generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let is_bound = |name: &Ident, clause: &WherePredicate| matches!(clause, WherePredicate::Type(it) if mentions(&it.bounded_ty, &name.to_string()) && mentions(&it.bounds, "RealField"));
    let mut parameters = header.generics.type_params();
    let found = parameters.find(|it| {
        mentions(&it.bounds, "RealField") || clauses().any(|clause| is_bound(&it.ident, clause))
    });
    found.map(|it| &it.ident)
}
