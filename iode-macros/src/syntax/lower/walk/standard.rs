//! Calls of the functions of the standard library and of nalgebra.

use crate::syntax::describe;
use crate::syntax::lower::data::{
    Flow, Home, Kind, Lowering, Overloads, Reenter, Value, unknown_length,
};
use crate::syntax::lower::operands::values::{last_name, owner};
use crate::syntax::lower::values::types::spelt_struct;
use crate::syntax::paths::spelt_out;
use crate::syntax::prelude::{FUNCTIONS, key_of};
use crate::syntax::source::{Meaning, Namespace, meaning, names_in};
use crate::syntax::types::{Known, Length, MatrixType, generic_arguments, is_named, recognise};
use quote::ToTokens;
use syn::ExprPath;
use syn::parse_quote;

impl Lowering {
    /// A function of the standard library or of nalgebra, if it is one that the macro knows.
    pub fn library_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let Some(owner) = self.owner_of_path(path) else {
            return self.standard_call(path, arguments, at);
        };
        let last = &path.path.segments[path.path.segments.len() - 1];
        if let ("from", [source]) = (&*last_name(path), arguments)
            && self.plain(source.clone()).struct_key().is_some()
        {
            return self.converted(source, &owner, at);
        }
        let known = match recognise(&owner) {
            Known::Other
                if self.memory.unrolls_vectors
                    && ["DVector", "DMatrix"].iter().any(|it| is_named(&owner, it)) =>
            {
                return self.of_known_size(
                    is_named(&owner, "DVector"),
                    &last_name(path),
                    arguments,
                    at,
                );
            }
            Known::Other if is_named(&owner, "DVector") => match (&*last_name(path), arguments) {
                _ if !self.reads_dynamic_vectors() => return Ok(None),
                ("from_iterator", [length, source]) => {
                    return self.dynamic_vector(length, source.clone(), at).map(Some);
                }
                _ => None,
            },
            Known::ComplexMatrix(matrix, _) => {
                let made = self.matrix_constructor(&last_name(path), &matrix, arguments, at)?;
                return made.map(|it| self.conform_resolved(it, &owner, at)).transpose();
            }
            Known::Other if is_unit(path) => return self.unit(path, arguments, at),
            Known::Other => {
                return match self.standard_call(path, arguments, at)? {
                    None => self.trait_call(path, arguments, at),
                    known => Ok(known),
                };
            }
            Known::Struct(..) | Known::Enum(_) => return Ok(None),
            _ => self.standard_call(&parse_quote!(<#owner>::#last), arguments, at)?,
        };
        let overloads =
            if known.is_none() { self.associated(&owner, path) } else { Overloads::default() };
        if overloads.functions.is_empty() {
            return Ok(known);
        }
        self.call_function(&overloads, arguments.to_vec(), at).map(Some)
    }

    /// A `DVector` or a `DMatrix` whose size is known while compiling is as good as one of fixed size.
    fn of_known_size(
        &mut self,
        is_vector: bool,
        name: &str,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        if !self.reads_dynamic_vectors() {
            return Ok(None);
        }
        let ([rows, columns], rest) = match (is_vector, arguments) {
            (_, [entries]) if !self.is_integer(entries) => {
                let length = self.items(entries.clone(), at)?.len();
                ([length, if is_vector { 1 } else { length }], arguments)
            }
            (true, [rows, rest @ ..]) => ([self.count(rows.clone(), at)?, 1], rest),
            (false, [rows, columns, rest @ ..]) => {
                ([self.count(rows.clone(), at)?, self.count(columns.clone(), at)?], rest)
            }
            _ => return Ok(None),
        };
        let name = if name == "from" { "from_vec" } else { name };
        self.matrix_constructor(name, &MatrixType([rows, columns].map(Length::Named)), rest, at)
    }

    /// An equation is first read with its `DVector`s left as written, as those without the state can be.
    fn reads_dynamic_vectors(&self) -> bool {
        self.library.has_doubted.set(true);
        self.scope.home() != Home::Equation || self.library.is_bold.get()
    }

    /// A free function that the prelude has, if the file shows that the path leads to it.
    pub fn free_function(
        &mut self,
        function: &syn::Expr,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let syn::Expr::Path(ExprPath { path, .. }) = function else { return Ok(None) };
        let full = spelt_out(path, self.scope.blocks().flat_map(|block| &block.list));
        let full = full.filter(|_| self.binding_of(function).is_none()).and_then(|path| {
            match meaning(&path, Namespace::Values) {
                Meaning::Outside(full) => Some(full),
                _ => (path.segments[0].ident == "std").then(|| names_in(&path)),
            }
        });
        let text = full
            .iter()
            .flatten()
            .filter(|it| !matches!(&***it, "std" | "core" | "iode"))
            .cloned()
            .collect::<Vec<_>>();
        let is_outside =
            full.is_some_and(|it| matches!(&*it[0], "std" | "core" | "iode" | "nalgebra"));
        match &text[..] {
            [module, name] if is_outside && FUNCTIONS.contains(&(module, name)) => {
                self.call_prelude(name, arguments.to_vec(), at)
            }
            _ => Ok(None),
        }
    }

    /// `Trait::method(..)`, if a marked block of a trait of that name takes the arguments.
    fn trait_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let name = path.path.segments.iter().nth_back(1).map(|it| &it.ident);
        let mut methods = self.members(&last_name(path));
        methods.retain(|it| {
            let of_trait =
                it.impl_block().and_then(|block| block.trait_.as_ref()?.1.segments.last());
            of_trait.is_some_and(|it| Some(&it.ident) == name)
                && it.function().is_some_and(|it| it.0.receiver().is_some())
        });
        let method = self.best(methods, arguments);
        method.map(|it| self.call_declared(it, Vec::new(), arguments.to_vec(), at)).transpose()
    }

    /// A constructor of nalgebra's `Unit`, whose type is that of the argument.
    fn unit(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let owner = match arguments.first().map(|it| self.plain(it.clone())) {
            Some(Value::List(Kind::Vector, items)) if matches!(items.len(), 2 | 3) => {
                spelt_struct(key_of(&format!("UnitVector{}", items.len())))
            }
            Some(Value::List(Kind::Struct(_), _)) => spelt_struct(key_of("UnitQuaternion")),
            _ => return Ok(None),
        };
        let mut written = path.clone();
        written.path.segments.iter_mut().for_each(|segment| segment.arguments = Default::default());
        written
            .path
            .segments
            .last_mut()
            .into_iter()
            .for_each(|last| last.ident = syn::Ident::new("new_normalize", last.ident.span()));
        self.check(quote::quote_spanned!(syn::spanned::Spanned::span(path)=> let _: ::iode::nalgebra::UnitVector3<__iode::Real> = #written(::iode::nalgebra::Vector3::x());));
        let overloads = self.associated(&owner, path);
        self.call_function(&overloads, arguments.to_vec(), at).map(Some)
    }

    fn standard_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let value = match self.long_call(path, arguments, at)? {
            None => self.short_call(path, arguments, at)?,
            value => value,
        };
        if value.is_some() {
            self.check_function_name(&path.path);
        }
        Ok(value)
    }

    fn short_call(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let name = last_name(path);
        let module = path.path.segments.iter().nth_back(1).map(|segment| segment.ident.to_string());
        let module = module.or(path.qself.as_ref().map(|it| describe(&it.ty)));
        match (owner(path), name.as_str(), arguments) {
            (Known::Real, "from", [value]) => match self.plain(value.clone()) {
                Value::Foreign(_) => Ok(None),
                value => {
                    self.doubt_width(&value, at);
                    self.widened(value, at).map(Some)
                }
            },
            (Known::Real, "total_cmp" | "partial_cmp", [_, _]) => self
                .search_method(&path.path.segments[path.path.segments.len() - 1].ident, arguments),
            (Known::Real, _, [receiver, rest @ ..]) => self.real_method(&name, receiver, rest, at),
            (Known::Vector(vector), ..) if !vector.has_other_element => {
                let length = self.vector_length(&vector.length);
                self.vector_constructor(&name, length, arguments, at)
            }
            (Known::Matrix(matrix), ..) => self.matrix_constructor(&name, &matrix, arguments, at),
            (_, "from_fn", [make]) if module.as_ref().is_none_or(|module| module == "array") => {
                let given = path
                    .path
                    .segments
                    .last()
                    .and_then(|last| generic_arguments(last).get(1).copied());
                let length =
                    given.map_or(self.expected_length(), |given| self.generic_length(given));
                let length = length.map_or_else(|| unknown_length(at), Ok)?;
                let items = self.one_level_in(|this| {
                    (0..length)
                        .map(|i| this.invoke(make, vec![Value::index(i)], at))
                        .collect::<Flow<Vec<_>>>()
                })?;
                Ok(Some(Value::list(Kind::Array, items)))
            }
            (_, "new", [content])
                if module.as_deref() == Some("Box")
                    && (self.memory.unrolls_vectors || self.memory.is_on)
                    && (matches!(content, Value::Callable(_))
                        || content.struct_key().is_some()) =>
            {
                Ok(Some(content.clone()))
            }
            (_, "zip", [a, b]) if module.as_ref().is_none_or(|module| module == "iter") => {
                self.zip(a, b, at).map(Some)
            }
            _ => Ok(None),
        }
    }
}

fn is_unit(path: &ExprPath) -> bool {
    path.path.segments.iter().nth_back(1).is_some_and(|owner| owner.ident == "Unit")
        && matches!(
            &*last_name(path),
            "new_normalize" | "new_unchecked" | "try_new" | "new_and_get"
        )
}
