//! The items that can be marked, and what is handed on of each.

use crate::syntax::library::Category;
use crate::syntax::source::derived_by;
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{
    Attribute, Ident, Item, ItemMod, TraitItem, TraitItemConst, TraitItemFn, Visibility,
    parse_quote,
};

/// The derived traits whose meaning the reader knows.
const DERIVED: [&str; 4] = ["Clone", "Copy", "PartialEq", "PartialOrd"];

pub fn importable_name(item: &Item) -> Option<(Visibility, Ident)> {
    let (visibility, name) = match item {
        Item::Fn(it) => (&it.vis, &it.sig.ident),
        Item::Struct(it) => (&it.vis, &it.ident),
        Item::Enum(it) => (&it.vis, &it.ident),
        Item::Type(it) => (&it.vis, &it.ident),
        Item::Trait(it) => (&it.vis, &it.ident),
        _ => return None,
    };
    Some((visibility.clone(), name.clone()))
}

fn attributes_of(item: &mut Item) -> Option<(&mut Vec<Attribute>, Category)> {
    Some(match item {
        Item::Fn(it) => (&mut it.attrs, Category::Function),
        Item::Struct(it) => (&mut it.attrs, Category::Type),
        Item::Enum(it) => (&mut it.attrs, Category::Type),
        Item::Type(it) => (&mut it.attrs, Category::Alias),
        Item::Impl(it) => (&mut it.attrs, Category::Impl),
        Item::Trait(it) => (&mut it.attrs, Category::Trait),
        _ => return None,
    })
}

/// The item with no attributes but one for each trait that it derives. A trait becomes an `impl`
/// block, in which the methods that it requires are empty.
pub fn as_read(mut item: Item) -> Option<(Item, Category)> {
    let name = importable_name(&item).map(|it| it.1);
    let (attributes, category) = attributes_of(&mut item)?;
    let written = std::mem::take(attributes);
    if let (Category::Type, Some(name)) = (category, name) {
        let earlier = derived_by(&name);
        let is_derived = |name: &&str| {
            let mut lists = written.iter().filter(|it| it.path().is_ident("derive"));
            earlier.iter().any(|it| it == name)
                || lists.any(|it| crate::syntax::generic::mentions(it, name))
        };
        let derived = DERIVED.into_iter().filter(is_derived).map(|it| format_ident!("{it}"));
        attributes.extend(derived.map::<Attribute, _>(|name| parse_quote!(#[#name])));
    }
    if let Item::Trait(it) = &item {
        let provided = it.items.iter().filter_map(|member| match member {
            TraitItem::Fn(TraitItemFn { sig, default: None, .. }) => Some(quote!(#sig {})),
            TraitItem::Fn(_) | TraitItem::Const(TraitItemConst { default: Some(_), .. }) => {
                Some(member.to_token_stream())
            }
            _ => None,
        });
        let generics = it.generics.split_for_impl().0;
        item = parse_quote!(impl #generics _ { #(#provided)* });
    }
    Some((item, category))
}

/// The module with a mark on each item that has no attribute of iode's.
pub fn marked_within(mut module: ItemMod) -> TokenStream {
    let is_own = |attribute: &Attribute| {
        let name = attribute.path().segments.last().map(|last| &last.ident);
        name.is_some_and(|it| {
            ["differentiable", "implicit_ode", "boundary", "test"].iter().any(|own| it == own)
        })
    };
    for item in module.content.iter_mut().flat_map(|content| &mut content.1) {
        let attributes = match item {
            Item::Mod(inner) if inner.content.is_some() => Some(&mut inner.attrs),
            _ => attributes_of(item).map(|it| it.0),
        };
        if let Some(attributes) = attributes.filter(|all| !all.iter().any(is_own)) {
            attributes.insert(0, parse_quote!(#[::iode::differentiable]));
        }
    }
    module.into_token_stream()
}
