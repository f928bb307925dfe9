//! The marks `#[output]`, which the compiler must not see.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::{Attribute, Block, Error, Ident, Meta, Pat, Stmt, parse_quote};

/// The macro that stands after a marked `let`, around its name.
pub const OUTPUT: &str = "__iode_output";

fn is_mark(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    let is_named = |first| matches!(first, TokenTree::Ident(name) if name == "output");
    group.delimiter() == Delimiter::Bracket
        && group.stream().into_iter().next().is_some_and(is_named)
}

/// The code with each mark turned into leave to be unused. The marks are added to `found`.
pub fn unmarked(code: TokenTree, found: &mut Vec<TokenTree>) -> TokenTree {
    let TokenTree::Group(group) = &code else { return code };
    let (before, mut after_hash) = (found.len(), false);
    let replace = |token: TokenTree| {
        let is_hash = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '#');
        if !(std::mem::replace(&mut after_hash, is_hash) && is_mark(&token)) {
            return unmarked(token, found);
        }
        let allowance = quote_spanned!(token.span()=> allow(unused_variables));
        found.push(token);
        Group::new(Delimiter::Bracket, allowance).into()
    };
    let tokens: Vec<_> = group.stream().into_iter().map(replace).collect();
    if found.len() == before {
        return code;
    }
    let mut changed = Group::new(group.delimiter(), TokenStream::from_iter(tokens));
    changed.set_span(group.span());
    changed.into()
}

/// Puts a statement after each marked `let` that notes its value. `count` marks are in the block.
pub fn spell_out(block: &mut Block, count: usize) -> syn::Result<()> {
    let mut names: Vec<Ident> = Vec::new();
    for mut statement in std::mem::take(&mut block.stmts) {
        let name = marked_name(&mut statement)?;
        block.stmts.push(statement);
        let Some(name) = name else { continue };
        if names.contains(&name) {
            let message =
                format!("there is an output `{name}` already; give this one another name");
            return Err(Error::new_spanned(name, message));
        }
        let note = Ident::new(OUTPUT, name.span());
        block.stmts.push(parse_quote!(#note!(#name);));
        names.push(name);
    }
    let mut left = Vec::new();
    if names.len() < count {
        block.to_token_stream().into_iter().for_each(|code| drop(unmarked(code, &mut left)));
    }
    left.first().map_or(Ok(()), |mark| Err(misplaced(mark)))
}

/// Takes the mark off a `let`, and gives its name.
fn marked_name(statement: &mut Stmt) -> syn::Result<Option<Ident>> {
    let Stmt::Local(local) = statement else { return Ok(None) };
    let is_output = |attribute: &Attribute| attribute.path().is_ident("output");
    let Some(position) = local.attrs.iter().position(is_output) else { return Ok(None) };
    let mark = local.attrs.remove(position);
    let pattern = if let Pat::Type(typed) = &local.pat { &*typed.pat } else { &local.pat };
    match (pattern, &mark.meta, &local.init) {
        (Pat::Ident(binding), Meta::Path(_), Some(_)) => Ok(Some(binding.ident.clone())),
        _ => Err(Error::new_spanned(mark, "an output is written `#[output] let name = number;`")),
    }
}

fn misplaced(mark: &TokenTree) -> Error {
    let message = "`#[output]` goes on a `let` in the function's outermost block; \
                   bind the value there, as in `let flow = if open { .. } else { 0.0 };`";
    Error::new_spanned(mark, message)
}
