//! What marked items tell of themselves, as tokens that pass through macros.

use crate::syntax::IntegerType;
use crate::syntax::constants::Constant;
use crate::syntax::library::{Category, Library, Links, Marked, Package, Verdict};
use crate::syntax::pieces::Piece;
use proc_macro2::{Group, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Ident, LitInt, LitStr};

const CATEGORIES: [Category; 5] =
    [Category::Function, Category::Type, Category::Alias, Category::Impl, Category::Trait];

pub fn source(key: u64, item: &Marked) -> TokenStream {
    let Marked { category, package: Package { name, root }, derivative, source, constants, .. } =
        item;
    let constants = constants.iter().map(|(path, constant)| {
        let (value, ty) = match constant {
            Constant::Integer(value, ty) => (value.to_string(), ty.map_or("", |ty| ty.name)),
            Constant::Typed(ty) => (String::new(), &**ty),
        };
        quote!(#path #value #ty)
    });
    let category = *category as usize;
    quote!(source #key #category #name (#root) (#derivative) { #source } (#(#constants)*))
}

pub fn links(key: u64, links: &Links) -> TokenStream {
    let links = links_as_tokens(links);
    quote!(links #key #links)
}

pub fn verdict(key: u64, verdict: &Verdict) -> TokenStream {
    match verdict {
        Verdict::Sound(pieces) => {
            let pieces = pieces.iter().map(Piece::to_string);
            quote!(pieces #key (#(#pieces)*))
        }
        Verdict::Broken => quote!(broken #key),
    }
}

/// All that is known of one item.
pub fn all(key: u64, item: &Marked) -> TokenStream {
    let (source, links) = (source(key, item), item.links.as_ref().map(|it| links(key, it)));
    let verdict = item.verdict.as_ref().map(|it| verdict(key, it));
    quote!(#source #links #verdict)
}

pub fn links_as_tokens(links: &Links) -> TokenStream {
    let links = links.iter().map(|(path, key)| quote!(#path #key));
    quote!((#(#links)*))
}

pub fn number<T: std::str::FromStr<Err: std::fmt::Display>>(input: ParseStream) -> syn::Result<T> {
    input.parse::<LitInt>()?.base10_parse()
}

pub fn group(input: ParseStream) -> syn::Result<TokenStream> {
    Ok(input.parse::<Group>()?.stream())
}

/// What `item` makes of the contents of the next group, again and again.
pub fn list<T, C: FromIterator<T>>(
    input: ParseStream,
    item: impl Fn(ParseStream) -> syn::Result<T>,
) -> syn::Result<C> {
    let parser = |input: ParseStream| {
        std::iter::from_fn(|| (!input.is_empty()).then(|| item(input))).collect()
    };
    parser.parse2(group(input)?)
}

pub fn parse_links(input: ParseStream) -> syn::Result<Links> {
    list(input, |input| {
        let path = input.parse::<LitStr>()?.value();
        Ok((path, input.peek(LitInt).then(|| number(input)).transpose()?))
    })
}

/// Adds the facts in the next group to the library, and gives the key that the first is about.
pub fn learn(input: ParseStream, library: &mut Library) -> syn::Result<Option<u64>> {
    let parser = |input: ParseStream| {
        let mut first = None;
        while !input.is_empty() {
            let (kind, key) = (input.parse::<Ident>()?.to_string(), number(input)?);
            first.get_or_insert(key);
            if kind == "source" {
                let category = CATEGORIES[number::<usize>(input)?];
                let package =
                    Package { name: input.parse::<LitStr>()?.value(), root: group(input)? };
                let (derivative, source) = (syn::parse2(group(input)?).ok(), group(input)?);
                let constants = list(input, |input| {
                    let [path, value, ty] =
                        [input.parse::<LitStr>()?, input.parse()?, input.parse()?]
                            .map(|it| it.value());
                    let integer = value
                        .parse()
                        .map(|value| Constant::Integer(value, IntegerType::named(&ty)));
                    Ok((path, integer.unwrap_or(Constant::Typed(ty))))
                })?;
                library.items.entry(key).or_insert(Marked {
                    constants,
                    category,
                    package,
                    derivative,
                    source,
                    links: None,
                    verdict: None,
                    parsed: Default::default(),
                });
                continue;
            }
            let item = library.items.get_mut(&key).ok_or_else(|| input.error("no such item"))?;
            match &*kind {
                "links" => item.links = Some(parse_links(input)?),
                "pieces" => {
                    let piece = |input: ParseStream| {
                        Piece::parse(&input.parse::<LitStr>()?.value())
                            .ok_or_else(|| input.error("no piece"))
                    };
                    item.verdict = Some(Verdict::Sound(list(input, piece)?));
                }
                _ => item.verdict = Some(Verdict::Broken),
            }
        }
        Ok(first)
    };
    parser.parse2(group(input)?)
}
