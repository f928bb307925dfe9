//! The marks `#[when]`, which part a function into its rows and its events.

use super::Signature;
use super::mentions::Mentions;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::collections::BTreeSet;
use syn::visit::{self, Visit};
use syn::{Block, Error, Expr, ExprIf, FnArg, Ident, Meta, Pat, Stmt, parse_quote};

/// What is left of a function that has events.
pub struct Parted {
    /// All but the events, and what only they read.
    pub rows: Block,
    /// All that leads up to the events. Each has its number in its mark.
    pub events: Block,
    /// The names that the rows read.
    pub read: BTreeSet<String>,
}

/// Each `[when]` that follows a `#`.
pub fn marks(code: TokenStream) -> Vec<TokenTree> {
    let (mut found, mut after_hash) = (Vec::new(), false);
    for token in code {
        if let TokenTree::Group(group) = &token {
            let is_named = |first| matches!(first, TokenTree::Ident(name) if name == "when");
            if after_hash && group.stream().into_iter().next().is_some_and(is_named) {
                found.push(token.clone());
            } else {
                found.extend(marks(group.stream()));
            }
        }
        after_hash = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '#');
    }
    found
}

pub fn is_marked(branch: &ExprIf) -> bool {
    branch.attrs.iter().any(|attribute| attribute.path().is_ident("when"))
}

/// The number that [`part`] has given the event, if this is one.
pub fn number_of(branch: &ExprIf) -> Option<usize> {
    let mark = branch.attrs.iter().find(|attribute| attribute.path().is_ident("when"))?;
    mark.parse_args::<syn::LitInt>().ok()?.base10_parse().ok()
}

fn is_event(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Expr(Expr::If(branch), _) if is_marked(branch))
}

/// The blocks of a loop, a branch or a block, which are where an event may stand.
fn blocks_of(expression: &mut Expr) -> Vec<&mut Block> {
    match expression {
        Expr::ForLoop(it) => vec![&mut it.body],
        Expr::While(it) => vec![&mut it.body],
        Expr::Loop(it) => vec![&mut it.body],
        Expr::Block(it) => vec![&mut it.block],
        Expr::If(it) if !is_marked(it) => {
            let otherwise = it.else_branch.iter_mut().flat_map(|it| blocks_of(&mut it.1));
            [&mut it.then_branch].into_iter().chain(otherwise).collect()
        }
        Expr::Match(it) => it.arms.iter_mut().flat_map(|arm| blocks_of(&mut arm.body)).collect(),
        _ => Vec::new(),
    }
}

/// Shows the events in the order written.
fn for_each_event(block: &mut Block, visit: &mut dyn FnMut(&mut ExprIf)) {
    for statement in &mut block.stmts {
        match statement {
            Stmt::Expr(Expr::If(branch), _) if is_marked(branch) => visit(branch),
            Stmt::Expr(other, _) => {
                blocks_of(other).into_iter().for_each(|inner| for_each_event(inner, visit));
            }
            _ => {}
        }
    }
}

pub fn part(whole: &Block) -> syn::Result<Parted> {
    let (mut events, mut count, mut checked) = (whole.clone(), 0_usize, Ok(()));
    let mut unmarked = whole.clone();
    for_each_event(&mut unmarked, &mut |branch| branch.attrs.clear());
    if let Some(mark) = marks(unmarked.into_token_stream()).first() {
        let message = "`#[when]` goes on an `if` that is a statement of the equation itself, or of \
                       its loops and branches; not in a closure, a function, a `let` or another event";
        return Err(Error::new_spanned(mark, message));
    }
    for_each_event(&mut events, &mut |branch| {
        checked = checked.clone().and(check(branch));
        branch.attrs = vec![parse_quote!(#[when(#count)])];
        count += 1;
    });
    checked?;

    let (mut rows, mutable) = (whole.clone(), mutable_names(whole));
    prune(&mut rows, &mutable, true);
    let last = events.stmts.iter().rposition(|it| !marks(it.to_token_stream()).is_empty());
    let rest = events.stmts.split_off(last.map_or(0, |last| last + 1));
    events.stmts.extend(rest.into_iter().filter(|it| matches!(it, Stmt::Item(_))));
    let is_output =
        |it: &Stmt| matches!(it, Stmt::Macro(it) if it.mac.path.is_ident(super::outputs::OUTPUT));
    events.stmts.retain(|it| !is_output(it));
    prune(&mut events, &mutable, false);
    let read = mentions_in(&rows).names.into_keys().collect();
    Ok(Parted { rows, events, read })
}

pub fn mentions_in(block: &Block) -> Mentions {
    let mut mentions = Mentions::default();
    mentions.visit_block(block);
    mentions
}

fn check(event: &ExprIf) -> syn::Result<()> {
    struct Lets(Option<TokenStream>);
    impl Visit<'_> for Lets {
        fn visit_expr_let(&mut self, binding: &syn::ExprLet) {
            self.0 = Some(binding.to_token_stream());
        }
        fn visit_block(&mut self, _: &Block) {}
        fn visit_expr_if(&mut self, _: &ExprIf) {}
    }

    let mut lets = Lets(None);
    lets.visit_expr(&event.cond);
    let has_arguments =
        |it: &&syn::Attribute| it.path().is_ident("when") && !matches!(it.meta, Meta::Path(_));
    if let Some(mark) = event.attrs.iter().find(has_arguments) {
        Err(Error::new_spanned(mark, "an event is written `#[when] if condition { assignments }`"))
    } else if let Some((keyword, _)) = &event.else_branch {
        let message =
            "an event has no `else`; write a second `#[when]` with the opposite condition";
        Err(Error::new_spanned(keyword, message))
    } else if let Some(binding) = lets.0 {
        let message = "an event's condition binds nothing; write the `if let` around the `#[when]`";
        Err(Error::new_spanned(binding, message))
    } else if mentions_in(&event.then_branch).escapes {
        let message = "control cannot leave an event; end a solve with `stop_when`";
        Err(Error::new_spanned(&event.then_branch, message))
    } else {
        Ok(())
    }
}

fn has_mut(code: TokenStream) -> bool {
    code.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_mut(group.stream()),
        token => matches!(token, TokenTree::Ident(word) if word == "mut"),
    })
}

/// The variables through which a statement might change something.
fn mutable_names(block: &Block) -> BTreeSet<String> {
    struct Names(BTreeSet<String>);
    impl Visit<'_> for Names {
        fn visit_stmt(&mut self, statement: &Stmt) {
            if let Stmt::Local(local) = statement {
                let mentions = Mentions::of_statement(statement);
                if local.init.is_none()
                    || has_mut(local.to_token_stream())
                    || mentions.receivers.iter().any(|name| self.0.contains(name))
                {
                    self.0.extend(mentions.declared.iter().map(Ident::to_string));
                }
            }
            visit::visit_stmt(self, statement);
        }

        fn visit_expr_for_loop(&mut self, each: &syn::ExprForLoop) {
            if has_mut(each.pat.to_token_stream())
                || Mentions::of(&each.expr).names.keys().any(|name| self.0.contains(name))
            {
                self.0.extend(names_in(&each.pat).iter().map(Ident::to_string));
            }
            visit::visit_expr_for_loop(self, each);
        }
    }

    let mut names = Names(BTreeSet::new());
    names.visit_block(block);
    names.0
}

/// Drops the `let`s that nothing reads, and with `drops_events` those and what held nothing else.
fn prune(block: &mut Block, mutable: &BTreeSet<String>, drops_events: bool) {
    let (mut read, mut kept) = (BTreeSet::new(), Vec::new());
    for mut statement in std::mem::take(&mut block.stmts).into_iter().rev() {
        let has_events = !marks(statement.to_token_stream()).is_empty();
        let mut is_empty = false;
        if drops_events && is_event(&statement) {
            continue;
        } else if let (Stmt::Expr(expression, _), true) = (&mut statement, has_events) {
            let arms = if let Expr::Match(it) = expression { it.arms.len() } else { 1 };
            let mut blocks = blocks_of(expression);
            blocks.iter_mut().for_each(|inner| prune(inner, mutable, drops_events));
            is_empty = blocks.len() >= arms && blocks.iter().all(|inner| inner.stmts.is_empty());
        }
        let mentions = Mentions::of_statement(&statement);
        let is_unread = matches!(statement, Stmt::Local(_))
            && !mentions.declared.iter().any(|name| read.contains(&name.to_string()));
        let has_effect = mentions.escapes
            || !mentions.changed.is_empty()
            || mentions.names.keys().any(|name| mutable.contains(name));
        if has_effect || !(is_empty || is_unread) {
            read.extend(mentions.names.into_keys());
            kept.push(statement);
        }
    }
    block.stmts.extend(kept.into_iter().rev());
}

pub fn names_in(pattern: &Pat) -> Vec<Ident> {
    let mut mentions = Mentions::default();
    mentions.visit_pat(pattern);
    mentions.declared
}

/// Takes `mut` off the arguments that only events assign to.
pub fn drop_needless_mut(header: &mut syn::Signature, rows: &Block) {
    fn strip(pattern: &mut Pat, changed: &BTreeSet<String>) {
        match pattern {
            Pat::Ident(it) if !changed.contains(&it.ident.to_string()) => it.mutability = None,
            Pat::Slice(it) => it.elems.iter_mut().for_each(|it| strip(it, changed)),
            Pat::TupleStruct(it) => it.elems.iter_mut().for_each(|it| strip(it, changed)),
            Pat::Struct(it) => it.fields.iter_mut().for_each(|it| strip(&mut it.pat, changed)),
            _ => {}
        }
    }

    let changed = mentions_in(rows).changed;
    for input in &mut header.inputs {
        if let FnArg::Typed(argument) = input
            && !argument.attrs.iter().any(|it| it.path().is_ident("param"))
        {
            strip(&mut argument.pat, &changed);
        }
    }
}

/// The body with its events in code that is never run, so that the compiler still checks them and
/// counts what they use as used.
pub fn disarmed(body: &TokenTree, signature: &Signature) -> TokenTree {
    let Ok(mut block) = syn::parse2::<Block>(body.to_token_stream()) else { return body.clone() };
    let states = signature.arguments.iter().skip(1).take(signature.order());
    let copies = states.flat_map(|argument| {
        let is_reference = signature.is_borrowed && matches!(*argument.pat, Pat::Ident(_));
        names_in(&argument.pat).into_iter().map(move |name| match is_reference {
            true => quote!(let #name = ::iode::__private::unshared(#name);),
            false => quote!(let mut #name = ::iode::__private::another(&#name);),
        })
    });
    let copies: TokenStream = copies.collect();
    for_each_event(&mut block, &mut |event| {
        let (condition, assignments) = (&event.cond, &event.then_branch);
        *event = parse_quote! {
            #[allow(unused, clippy::collapsible_if, clippy::shadow_reuse, clippy::shadow_unrelated)]
            if false {
                let _: ::core::primitive::bool = #condition;
                #copies
                #assignments
            }
        };
    });
    let statements = &block.stmts;
    let mut group = Group::new(Delimiter::Brace, quote!(#(#statements)*));
    group.set_span(body.span());
    group.into()
}
