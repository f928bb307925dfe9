//! The expansion of `#[differentiable]`.

use super::item::{as_read, importable_name, marked_within};
use super::link::Expansion;
use super::names::{self, Export};
use super::{facts, relay};
use crate::emit;
use crate::syntax::constants::{self, Constant};
use crate::syntax::library::{Category, Library, Marked, Package, Verdict, last_error};
use crate::syntax::paths::Paths;
use crate::syntax::{self, Function};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::rc::Rc;
use syn::parse::{ParseStream, Parser};
use syn::{Error, ImplItem, Item, Path, Token};

/// The item, and all that must stand beside it.
pub fn mark(options: TokenStream, written: TokenStream) -> TokenStream {
    let parsed = syn::parse2::<Item>(written.clone()).ok();
    match parsed.as_ref().filter(|_| options.is_empty()) {
        Some(Item::Const(_) | Item::Static(_)) => return written,
        Some(Item::Mod(module)) if module.content.is_some() => {
            return marked_within(module.clone());
        }
        _ => {}
    }
    let (visibility, name) = parsed.as_ref().and_then(importable_name).unzip();
    let read = parsed.and_then(as_read);
    let Some((item, category)) = read else {
        let message = "`#[differentiable]` goes on a function, an `impl` block, a type, a trait or a module with a body";
        let error = Error::new_spanned(written.clone().into_iter().next(), message);
        return [error.into_compile_error(), written].into_iter().collect();
    };
    if let Item::Fn(function) = &item
        && let Some(receiver) = function.sig.receiver()
    {
        let message = "mark the whole `impl` block and its type, and not the method";
        return [Error::new_spanned(receiver, message).into_compile_error(), written]
            .into_iter()
            .collect();
    }
    let checked = read_options(options.clone(), category).and_then(|it| check(&item).map(|()| it));
    let key = names::fresh_key(&written);
    let package = Package { name: names::package(), root: quote!(crate) };
    let (derivative, source) = (checked.clone().ok().flatten(), item.to_token_stream());
    let mut marked = Marked {
        constants: Default::default(),
        category,
        package,
        derivative,
        source,
        links: None,
        verdict: None,
        parsed: Some(item.clone()).into(),
    };

    let mut expansion = Expansion::default();
    expansion.key = Some(key);
    let paths = match (&item, &marked.derivative) {
        _ if checked.is_err() => Paths::default(),
        (Item::Fn(function), derivative)
            if derivative.is_some() || syntax::generic::number_of(&function.sig).is_some() =>
        {
            Paths::of_function(&function.sig, None)
        }
        _ => Paths::of_item(&item),
    };
    marked.constants = paths.guesses();
    let guesses = paths.constants.values().filter_map(|(path, guess)| match guess {
        Some(Constant::Integer(value, _)) => Some(constants::check(path, *value)),
        _ => None,
    });
    let guesses: TokenStream = guesses.collect();
    let guesses = (!guesses.is_empty()).then(|| relay::quiet(&guesses));
    expansion.library.items.insert(key, marked);
    let (rest, library) = match expansion.ask_paths(&paths) {
        Some(questions) => (questions, Rc::new(expansion.library)),
        None => go_on(expansion, key, checked.err()),
    };

    let marked = &library.items[&key];
    let attached = visibility.zip(name).map(|(visibility, name)| {
        relay::attach(&visibility, &name, key, &exported(facts::all(key, marked)))
    });
    // The compiler might find the same mistake in the body again.
    let emptied = Function::parse(written.clone())
        .ok()
        .filter(|_| matches!(marked.verdict, Some(Verdict::Broken)) && paths.misspelt.is_empty());
    let written = emptied.map_or(written, |function| emit::emptied_function(&function));
    let beside = emit::beside_item(&item, key);
    quote!(#written #attached #beside #guesses #rest)
}

/// The rest of an expansion that has been put off.
pub fn resume(expansion: Expansion, key: u64) -> TokenStream {
    go_on(expansion, key, None).0
}

fn go_on(
    mut expansion: Expansion,
    key: u64,
    mut error: Option<Error>,
) -> (TokenStream, Rc<Library>) {
    let mut code = TokenStream::new();
    let links = expansion.library.links.clone();
    let own = expansion.library.items.get_mut(&key).expect("an item is in its own library");
    let (category, is_newly_linked) = (own.category, own.links.is_none());
    if is_newly_linked {
        own.links = links;
        code.extend(relay::export(
            &Export::Links.name(key),
            &exported(links_of(&expansion.library, key)),
        ));
    }
    if category == Category::Impl && error.is_none() {
        let library = Rc::new(std::mem::take(&mut expansion.library));
        let owner = syntax::owner_of(&library, key);
        expansion.library = Rc::into_inner(library).expect("the reader has finished");
        match owner {
            Ok((owner, header)) if is_newly_linked => {
                let source = facts::source(key, &expansion.library.items[&key]);
                code.extend(relay::export(&names::fresh_slot(owner, header), &exported(source)));
            }
            outcome => error = outcome.err(),
        }
    }
    loop {
        let has_code = matches!(category, Category::Function | Category::Impl | Category::Trait);
        if let Some(questions) = expansion.ask_more(has_code).filter(|_| error.is_none()) {
            return (quote!(#code #questions), Rc::new(expansion.library));
        }
        let library = Rc::new(std::mem::take(&mut expansion.library));
        let outcome = error.clone().map_or_else(|| read(&library, key), Err);
        expansion.library = Rc::into_inner(library).expect("the reader has finished");
        let library = &mut expansion.library;
        if library.wants_extensions.take() && !std::mem::replace(&mut library.has_extensions, true)
        {
            continue;
        }
        let (verdict, written) = match outcome {
            Ok(read) => read,
            Err(_) if library.met_broken.get() => (Verdict::Broken, TokenStream::new()),
            Err(error)
                if library.items[&key]
                    .item()
                    .is_some_and(|it| !Paths::of_item(it).misspelt.is_empty()) =>
            {
                (Verdict::Broken, last_error(&error))
            }
            Err(error) if expansion.round > 0 => (Verdict::Broken, library.late_error(error)),
            Err(error) => (Verdict::Broken, error.into_compile_error()),
        };
        let facts = [links_of(library, key), facts::verdict(key, &verdict)].into_iter().collect();
        let export = relay::export(&Export::Verdict.name(key), &exported(facts));
        library.items.entry(key).and_modify(|own| own.verdict = Some(verdict));
        return (quote!(#code #export #written), Rc::new(expansion.library));
    }
}

fn read(library: &Rc<Library>, key: u64) -> syn::Result<(Verdict, TokenStream)> {
    match library.items[&key].item() {
        Some(Item::Struct(item)) => {
            let (layouts, checks) = syntax::layouts_of_fields(library, key);
            Ok((Verdict::Sound(Vec::new()), emit::parts(item, &layouts, &checks)))
        }
        _ => {
            let definition = syntax::define(library, key)?;
            let code = emit::pieces(library.items[&key].item(), &definition, key);
            Ok((Verdict::Sound(definition.into_pieces()), code))
        }
    }
}

/// An item's links, and the sources of the items that they lead to.
fn links_of(library: &Library, key: u64) -> TokenStream {
    let links = library.items[&key].links.clone().unwrap_or_default();
    let targets = links.values().flatten().map(|key| facts::source(*key, &library.items[key]));
    targets.chain([facts::links(key, &links)]).collect()
}

/// The facts as the body of an exported macro has them, where `crate` would be that of its caller.
fn exported(facts: TokenStream) -> TokenStream {
    let is_own_root = |token: &proc_macro2::TokenTree| token.to_string() == "(crate)";
    let tokens = facts.into_iter().map(|token| match &token {
        proc_macro2::TokenTree::Group(group)
            if group.delimiter() == proc_macro2::Delimiter::Parenthesis && is_own_root(&token) =>
        {
            quote!(($crate))
        }
        _ => token.into(),
    });
    tokens.collect()
}

fn check(item: &Item) -> syn::Result<()> {
    match item {
        Item::Fn(function) => {
            syntax::check_qualifiers(&function.sig, "a differentiable function")?;
            syntax::refuse_cfg(function.block.to_token_stream())
        }
        Item::Struct(it) => syntax::refuse_cfg(it.fields.to_token_stream()),
        Item::Impl(block) => block.items.iter().try_for_each(|member| match member {
            ImplItem::Fn(method) => syntax::refuse_cfg(method.block.to_token_stream()),
            _ => Ok(()),
        }),
        _ => Ok(()),
    }
}

fn read_options(options: TokenStream, category: Category) -> syn::Result<Option<Path>> {
    syn::custom_keyword!(derivative);
    let parser = |input: ParseStream| {
        if input.is_empty() {
            return Ok(None);
        }
        input.parse::<derivative>()?;
        input.parse::<Token![=]>()?;
        let path = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok(Some(path))
    };
    if category != Category::Function && !options.is_empty() {
        return Err(Error::new_spanned(options, "only a function takes an option; remove this"));
    }
    let message = "unknown option; the only one is `derivative = path`";
    parser.parse2(options.clone()).map_err(|_| Error::new_spanned(options, message))
}
