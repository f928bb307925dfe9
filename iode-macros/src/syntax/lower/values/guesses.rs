//! Has the compiler check what the macro takes a name to mean.

use crate::syntax::constants::{self, Constant};
use crate::syntax::describe_path;
use crate::syntax::generic::mentions;
use crate::syntax::lower::data::{Cause, Declared, Flow, Home, Integer, Lowering, Stop, Value};
use crate::syntax::paths::{second_name, spelt_out};
use crate::syntax::prelude::FILES;
use crate::syntax::source::import_of;
use crate::syntax::source::is_users_type;
use crate::syntax::types::{Known, recognise, recognise_name};
use proc_macro2::TokenStream;
use quote::ToTokens;
use quote::{quote, quote_spanned};
use syn::Path;
use syn::{Error, Ident, ImplItem, Item};

impl Lowering {
    /// Adds a statement that is compiled where the present code is written, and never run.
    pub fn check(&mut self, statement: TokenStream) {
        if self.scope.home() != Home::Prelude {
            let items = self.scope.inner_items();
            let scoped = |statement| {
                items.iter().rev().fold(statement, |code, items| quote!({ #items #code }))
            };
            self.known
                .checks
                .entry((self.scope.marked_home(), statement.to_string()))
                .or_insert_with(|| scoped(statement));
        }
    }

    /// A type that has the name of one of nalgebra's is taken for that.
    pub fn check_type_name(&mut self, path: &Path) {
        let Some(last) = path.segments.last() else { return };
        let is_taken = match recognise_name(last) {
            Known::Vector(vector) => !vector.has_other_element,
            Known::Matrix(_) => true,
            _ => {
                FILES.iter().flat_map(|file| file.structs).any(|name| last.ident == name)
                    && !self.is_users_type(&last.ident)
            }
        };
        if !is_taken || path.segments.iter().any(|segment| segment.ident == "nalgebra") {
            return;
        }
        let (mut path, name, span) = (path.clone(), last.ident.clone(), last.ident.span());
        path.segments.iter_mut().for_each(|segment| segment.arguments = Default::default());
        let sizes = match &*name.to_string() {
            "SMatrix" => quote!(, 1, 1),
            "SVector" | "RowSVector" => quote!(, 1),
            _ => quote!(),
        };
        self.check(
            quote_spanned!(span=> { use __iode::Reflect as _; __iode::is_nalgebras::<::iode::nalgebra::#name<__iode::Real #sizes>, _>(#path::__iode_type()); }),
        );
    }

    /// Whether a type is another than nalgebra's of that name. Where the text does not tell, an
    /// equation is first read without looking into it.
    pub fn is_users_type(&self, name: &Ident) -> bool {
        is_users_type(name).unwrap_or_else(|| {
            self.library.has_doubted.set(true);
            self.scope.home() == Home::Equation && !self.library.is_bold.get()
        })
    }

    pub fn guessed_constant(&self, path: &Path) -> Option<Constant> {
        let constants = match self.scope.home() {
            Home::Equation => &self.known.constants,
            Home::Marked(key) => &self.library.items[&key].constants,
            Home::Prelude => return None,
        };
        let constant = (!constants.is_empty()).then(|| constants.get(&describe_path(path)))??;
        // An item of the body hides one outside it.
        spelt_out(path, self.scope.blocks().flat_map(|block| &block.list)).map(|_| constant.clone())
    }

    /// The value of an outside constant, or if `is_cast` of a variant, where there is a guess at it.
    pub fn guessed_integer(&mut self, path: &Path, is_cast: bool) -> Option<Value> {
        let Constant::Integer(value, ty) = self.guessed_constant(path)? else { return None };
        if ty.is_none() && !is_cast {
            return None;
        }
        if self.scope.home() == Home::Equation {
            self.check(constants::check(path, value));
        }
        Some(Value::Integer(Integer { value: value.into(), ty }))
    }

    /// A function that has the name of one of the standard library's is taken for that.
    pub fn check_function_name(&mut self, path: &Path) {
        let (mut path, names) = (path.clone(), describe_path(path));
        path.segments.iter_mut().for_each(|segment| segment.arguments = Default::default());
        let Some(name) = path.segments.last().map(|last| &last.ident).filter(|_| {
            !names.contains("std::") && !names.contains("core::") && !names.starts_with("::")
        }) else {
            return;
        };
        let (real, iter) = (quote!(__iode::Real), quote!(::core::iter));
        let (ty, arguments) = match &*name.to_string() {
            "once" => (quote!(#iter::Once<#real>), quote!(0.0)),
            "repeat" => (quote!(#iter::Repeat<#real>), quote!(0.0)),
            "zip" => (quote!(#iter::Zip<_, _>), quote!([0.0], [0.0])),
            "from_fn" => (
                quote!([__iode::Missing; 1]),
                quote!(|_: ::core::primitive::usize| __iode::Missing),
            ),
            _ => return,
        };
        self.check(quote_spanned!(name.span()=> let _: #ty = #path(#arguments);));
    }

    /// Likewise a macro that has the name of one of nalgebra's.
    pub fn check_macro_name(&mut self, path: &Path) {
        if path.segments.len() == 1 {
            self.check(quote_spanned!(path.segments[0].ident.span()=> let _: ::iode::nalgebra::Vector1<__iode::Real> = #path![0.0];));
        }
    }

    /// An ordinary function hides a marked one of its name, but not the macro that answers for that.
    /// The marked one is then in sight under a second name.
    pub fn check_marked_function(&mut self, name: &Ident, key: u64) {
        let (second, function) = (second_name(key), import_of(name));
        self.check(quote_spanned! {name.span()=> {
        use #function as __iode_marked;
        mod #second {}
        {
        use #second as __iode_marked;
        let __iode_both = (&#name, &__iode_marked);
                __iode::is_marked_function(__iode_both);
        }
        }});
    }

    /// Statements that compile only if no unmarked inherent member hides one of this trait's block.
    pub fn check_unhidden(&mut self, block: &Declared) -> TokenStream {
        let Some((written, (_, of_trait, _))) =
            block.impl_block().and_then(|it| Some((it, it.trait_.as_ref()?)))
        else {
            return TokenStream::new();
        };
        let owner = self.owner_type(block);
        let Some(Known::Struct(key, _) | Known::Enum(key)) = owner.as_ref().map(recognise) else {
            return TokenStream::new();
        };
        let provided = block.scope().marked_home().and_then(|key| self.provided(key));
        let provided = provided
            .iter()
            .flat_map(|it| &it.list)
            .filter_map(|it| if let Item::Impl(it) = it { Some(it) } else { None });
        let mut checks = TokenStream::new();
        for member in provided.chain([written]).flat_map(|it| &it.items) {
            let ImplItem::Fn(syn::ImplItemFn { sig: header, .. }) = member else { continue };
            let is_inherent = |this: &mut Self, it: &Declared| {
                it.impl_block().is_some_and(|it| it.trait_.is_none())
                    && this.owner_type(it).is_some_and(|ty| matches!(recognise(&ty), Known::Struct(own, _) | Known::Enum(own) if own == key))
            };
            let (name, ty, generics) = (&header.ident, &written.self_ty, &written.generics);
            if self.members(&name.to_string()).iter().any(|it| is_inherent(self, it)) {
                continue;
            } else if generics.params.is_empty() {
                // No trait is in sight in a module, so only an inherent member comes before the constant.
                checks.extend(quote_spanned! {name.span()=> {
                    #[no_implicit_prelude]
                    mod __iode_apart {
                        pub(super) trait Subject { type It; }
                        trait Unhidden { const #name: ::iode::__private::Missing = ::iode::__private::Missing; }
                        impl<T> Unhidden for T {}
                        fn check() { ::iode::__private::is_unhidden(<<() as Subject>::It>::#name) }
                    }
                    impl __iode_apart::Subject for () { type It = #ty; }
                }});
            } else if header.generics.params.is_empty()
                && !mentions(&header.inputs, "impl")
                && of_trait.segments.iter().all(|it| it.arguments.is_none())
            {
                let clause = &generics.where_clause;
                checks.extend(quote_spanned! {name.span()=> {
                    fn check #generics() #clause { use #of_trait as _; __iode::is_marked_function((&<#ty>::#name, &<#ty as #of_trait>::#name)) }
                }});
            }
        }
        checks
    }

    /// Notes a result that would be another if a literal in it were inferred to be of this type.
    pub fn doubt(&mut self, ty: &'static str, at: &dyn ToTokens) {
        let message = format!(
            "the macro cannot tell whether a literal in this is inferred to be `{ty}`; give it a suffix, as in `1_{}`",
            if ty == "f32" { "f64" } else { "i64" }
        );
        self.known.doubts.push((ty, Error::new_spanned(at, message)));
    }

    /// Only a type that the code names can be inferred for a literal without a compile error.
    pub fn settle_doubts(&mut self) -> Flow<()> {
        let doubt = self
            .known
            .doubts
            .iter()
            .find(|(ty, _)| *ty == "i32" || self.known.primitives.contains(*ty));
        doubt.map_or(Ok(()), |(_, error)| Err(Stop::Refused(Cause::Mistake.of(error.clone()))))
    }

    /// A constant that is widened to `f64` may have been an `f32` all along.
    pub fn doubt_width(&mut self, value: &Value, at: &dyn ToTokens) {
        if let Value::Real(node) = value
            && self.graph.as_number(*node).is_some_and(|it| f64::from(it as f32) != it)
        {
            self.doubt("f32", at);
        }
    }
}
