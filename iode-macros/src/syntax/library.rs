//! What one expansion knows of the marked items that it uses, and of those that they use.

use super::constants::Constants;
use super::pieces::Piece;
use proc_macro2::TokenStream;
use quote::quote;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use syn::{Error, Ident, Item, Path};

/// The key of the marked item that each path names, if it names one.
pub type Links = BTreeMap<String, Option<u64>>;

/// Stands for the key of any type that is not the user's, as the owner of an `impl` block.
pub const BUILT_IN: u64 = 0;

/// A crate that has marked items.
#[derive(Clone)]
pub struct Package {
    pub name: String,
    /// A path to its root: the `$crate` of one of its macros.
    pub root: TokenStream,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Category {
    Function,
    /// A struct or an enum.
    Type,
    Alias,
    Impl,
    /// Its source is an `impl` block for `_`.
    Trait,
}

/// An item that is marked `#[differentiable]`.
pub struct Marked {
    pub category: Category,
    pub package: Package,
    /// The attribute's `derivative`.
    pub derivative: Option<Path>,
    pub source: TokenStream,
    /// The values that its outside constants are taken to have.
    pub constants: Constants,
    /// This and the next come later than the source does.
    pub links: Option<Links>,
    pub verdict: Option<Verdict>,
    pub parsed: OnceCell<Option<Item>>,
}

/// What has come of reading an item at its definition.
pub enum Verdict {
    Sound(Vec<Piece>),
    /// An error has been reported there.
    Broken,
}

#[derive(Default)]
pub struct Library {
    pub items: BTreeMap<u64, Marked>,
    /// Those of the item that is being expanded.
    pub links: Option<Links>,
    /// Whether the `impl` blocks for types that are not the user's are among the items.
    pub has_extensions: bool,
    /// A method has been missed that such a block may have.
    pub wants_extensions: Cell<bool>,
    /// Whether the reader looks into what code without the state does better without: a `DVector`,
    /// and a type that has the name of one of nalgebra's and may have come by a glob import.
    pub is_bold: Cell<bool>,
    /// It has met such a type.
    pub has_doubted: Cell<bool>,
    /// An item has been needed whose own error is reported already.
    pub met_broken: Cell<bool>,
    /// For the messages about a name that may just be misspelt, an expression that is a
    /// `StandIn` just if nothing has that name.
    pub witnesses: RefCell<BTreeMap<String, TokenStream>>,
}

impl Marked {
    pub fn item(&self) -> Option<&Item> {
        self.parsed.get_or_init(|| syn::parse2(self.source.clone()).ok()).as_ref()
    }

    pub fn pieces(&self) -> &[Piece] {
        match &self.verdict {
            Some(Verdict::Sound(pieces)) => pieces,
            _ => &[],
        }
    }
}

impl Library {
    /// The error, for an expansion that has been put off. The function has then been given back whole,
    /// and the compiler reports a misspelt name in it. So this is an error only if the name exists.
    pub fn late_error(&self, error: Error) -> TokenStream {
        let message = error.to_string();
        let Some(witness) = self.witnesses.borrow().get(&message).cloned() else {
            return error.into_compile_error();
        };
        let message = message.replace('{', "{{").replace('}', "}}");
        quote! {
        #[allow(unused, clippy::all, clippy::pedantic)]
        const _: () = {
        #[diagnostic::on_unimplemented(message = #message, label = "the state flows into this")]
        trait __IodeMissing {}
        #[diagnostic::do_not_recommend]
        impl<T: ::iode::__private::StandIn> __IodeMissing for T {}
        fn __iode_missing(_: impl __IodeMissing) {}
        fn __iode_witness() { __iode_missing(#witness) }
        };
        }
    }

    /// What stands for a name of the expanding item: the thing itself, or a number if there is none.
    pub fn alias_of(&self, name: &Ident) -> Option<Ident> {
        let position = self.links.as_ref()?.keys().position(|path| name == path)?;
        let mut alias = super::paths::alias(0, position);
        alias.set_span(name.span());
        name.to_string().starts_with(char::is_lowercase).then_some(alias)
    }

    /// The item that a path names, in the marked item with this key or else in the equation.
    pub fn follow(&self, from: Option<u64>, path: &str) -> Option<u64> {
        let links = from.map_or(&self.links, |key| &self.items[&key].links);
        *links.as_ref()?.get(path)?
    }
}

/// The error, for an item with a name that seems to be misspelt. It is raised only when code is
/// generated, which is if the compiler has found the name after all.
pub fn last_error(error: &Error) -> TokenStream {
    let message = error.to_string();
    quote::quote_spanned! {error.span()=>
        #[allow(unused, clippy::all, clippy::pedantic)]
        const _: () = {
            fn __iode_refuse<T>() {
                const { ::core::assert!(::core::mem::size_of::<T>() > 0, "{}", #message) }
            }
            #[used]
            static __IODE_REFUSAL: fn() = __iode_refuse::<()>;
        };
    }
}
