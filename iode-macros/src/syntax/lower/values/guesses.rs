//! Has the compiler check what the macro takes a name to mean.

use crate::syntax::lower::data::{Home, Lowering};
use crate::syntax::prelude::FILES;
use crate::syntax::types::{Known, recognise_name};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Path;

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
            _ => FILES.iter().flat_map(|file| file.structs).any(|name| last.ident == name),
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
}
