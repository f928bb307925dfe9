//! What a marked struct or enum gets: ways to its fields, and the traits of a parameter and a state.

use super::index;
use crate::syntax::layout::Layout;
use crate::syntax::paths::second_name;
use crate::syntax::source::{Source, import_of};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, Item, ItemStruct, Member, parse_quote};

fn field_name(member: &Member) -> String {
    member.to_token_stream().to_string().replace("r#", "")
}

/// The method that lends a field, which may be private, to emitted code.
pub fn accessor(field: &str) -> Ident {
    format_ident!("__iode_{field}")
}

/// What can be written with no knowledge of other items.
pub fn beside_item(item: &Item, key: u64) -> TokenStream {
    let (name, generics, fields) = match item {
        Item::Struct(it) => (&it.ident, &it.generics, &it.fields),
        Item::Enum(it) => (&it.ident, &it.generics, &syn::Fields::Unit),
        Item::Fn(syn::ItemFn { vis, sig: syn::Signature { ident, .. }, .. }) => {
            // The import would be ambiguous beside a macro of the user's with this name.
            if Source::around(ident.span())
                .is_some_and(|it| it.file.text.contains(&format!("macro_rules! {ident} ")))
            {
                return TokenStream::new();
            }
            let (second, function) = (second_name(key), import_of(ident));
            return quote!(#[doc(hidden)] #[allow(unused_imports, unreachable_pub, clippy::all, clippy::pedantic, clippy::nursery)] #vis use #function as #second;);
        }
        _ => return TokenStream::new(),
    };
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let accessors = fields.members().zip(fields).map(|(member, field)| {
        let (method, ty) = (accessor(&field_name(&member)), &field.ty);
        quote!(#[doc(hidden)] #[inline(always)] pub fn #method(&self) -> &#ty { &self.#member })
    });
    super::hidden(&quote! {
        impl #parameters __iode::Marked<#key> for #name #arguments #bounds {
            type Target = Self;
            #[inline(always)]
            fn target(&self) -> &Self { self }
        }

        #[allow(private_interfaces, unreachable_pub)]
        impl #parameters #name #arguments #bounds { #(#accessors)* }
    })
}

/// The traits that lead to a struct's numbers.
pub fn parts(item: &ItemStruct, layouts: &[Layout], checks: &TokenStream) -> TokenStream {
    let fields = item.fields.members().zip(&item.fields).zip(layouts).enumerate();
    let (mut positions, mut members, mut types, mut aliases) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (position, ((member, field), layout)) in fields {
        if layout.has_parts() {
            positions.push(index(position));
            members.push(member);
            types.push(&field.ty);
        } else if item.generics.params.is_empty() {
            aliases.push(refuse_alias(&field.ty));
        }
    }
    let (name, labels) =
        (&item.ident, members.iter().map(|member| format!(".{}", field_name(member))));
    let header = |of: TokenStream| {
        let mut generics = item.generics.clone();
        // A bound with a lifetime in it may be false, and then the struct just lacks the trait.
        generics.make_where_clause().predicates.extend(
            types
                .iter()
                .map::<syn::WherePredicate, _>(|ty| parse_quote!(for<'__iode> #ty: __iode::#of)),
        );
        let (parameters, arguments, bounds) = generics.split_for_impl();
        quote!(impl #parameters __iode::#of for #name #arguments #bounds)
    };
    let (real, size) = (quote!(__iode::Real), quote!(::core::primitive::usize));
    let (of_parts, of_fixed) = (header(quote!(Parts)), header(quote!(Fixed)));
    let state = (members.len() == layouts.len()).then(|| {
        let (parameters, arguments, bounds) = item.generics.split_for_impl();
        quote! {
            #of_fixed {
                const LEN: #size = 0 #(+ <#types as __iode::Fixed>::LEN)*;
                #[inline]
                fn write(&self, mut __iode_out: &mut [#real]) {
                    #(__iode::write_next(&self.#members, &mut __iode_out);)*
                }
                #[inline]
                fn read(mut __iode_values: &[#real]) -> Self {
                    Self { #(#members: __iode::read_next(&mut __iode_values)),* }
                }
            }
            impl #parameters __iode::Compound for #name #arguments #bounds {}
        }
    });
    let checks = super::checks(checks);
    super::hidden(&quote! {
        #of_parts {
            #[inline(always)]
            fn at(&self, __iode_steps: &[#size]) -> &#real {
                match __iode_steps {
                    #([#positions, __iode_rest @ ..] => __iode::Parts::at(&self.#members, __iode_rest),)*
                    _ => &#real::NAN,
                }
            }
            #[inline(always)]
            fn length(&self, __iode_steps: &[#size]) -> #size {
                match __iode_steps {
                    #([#positions, __iode_rest @ ..] => __iode::Parts::length(&self.#members, __iode_rest),)*
                    _ => 0,
                }
            }
            #[inline]
            fn walk<'__iode_a>(&'__iode_a self, __iode_walk: &mut impl __iode::Walk<'__iode_a>) {
                #(__iode_walk.within(&#labels, &self.#members);)*
            }
        }
        #state
        #(#aliases)*
        #checks
    })
}

/// Numbers under another name would silently get no sensitivities.
pub fn refuse_alias(ty: &syn::Type) -> TokenStream {
    let message = "the macro cannot see through this alias; mark it `#[iode::differentiable]`, or write the type with `f64`";
    let check = quote_spanned!(ty.span()=> ::core::assert!(!::iode::__private::Named::<#ty>::IS_NUMBERS, #message));
    quote! {
        #[allow(unused_imports, unused_qualifications, clippy::assertions_on_constants)]
        const _: () = { use ::iode::__private::Unknown as _; #check };
    }
}
