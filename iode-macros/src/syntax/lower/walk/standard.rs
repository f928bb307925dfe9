//! Calls of the functions of the standard library and of nalgebra.

use crate::syntax::describe;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Overloads, Reenter, Value, unknown_length};
use crate::syntax::lower::operands::values::{last_name, owner};
use crate::syntax::types::{Known, generic_arguments, recognise};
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
        let known = match recognise(&owner) {
            Known::Other if is_unit(path) => return self.unit(path, arguments, at),
            Known::Other => return self.standard_call(path, arguments, at),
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

    /// A constructor of nalgebra's `Unit`, whose type is that of the argument.
    fn unit(
        &mut self,
        path: &ExprPath,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let owner = match arguments.first().map(|it| self.plain(it.clone())) {
            Some(Value::List(Kind::Vector, items)) if items.len() == 3 => {
                parse_quote!(::iode::nalgebra::UnitVector3)
            }
            Some(Value::List(Kind::Struct(_), _)) => parse_quote!(::iode::nalgebra::UnitQuaternion),
            _ => return Ok(None),
        };
        let mut written = path.clone();
        written.path.segments.iter_mut().for_each(|segment| segment.arguments = Default::default());
        self.check(quote::quote_spanned!(syn::spanned::Spanned::span(path)=> let _: ::iode::nalgebra::UnitVector3<__iode::Real> = #written(::iode::nalgebra::Vector3::x());));
        let owner = self.resolved(&owner);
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
            (_, "zip", [a, b]) if module.as_ref().is_none_or(|module| module == "iter") => {
                self.zip(a, b, at).map(Some)
            }
            _ => Ok(None),
        }
    }
}

fn is_unit(path: &ExprPath) -> bool {
    path.path.segments.iter().nth_back(1).is_some_and(|owner| owner.ident == "Unit")
        && matches!(&*last_name(path), "new_normalize" | "new_unchecked")
}
