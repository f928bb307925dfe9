//! What type annotations tell: the lengths of arrays, and the types of foreign values.

use crate::syntax::generic::mentions;
use crate::syntax::lower::data::{
    Flow, Home, Integer, Kind, Lowering, Reenter, Value, unknown_length,
};
use crate::syntax::lower::values::derived::no_conversion;
use crate::syntax::lower::values::dynamic::as_dynamic;
use crate::syntax::lower::values::matrix::{Size, kind_of};
use crate::syntax::types::{
    Known, Length, MatrixType, STRUCT, holds_numbers, is_named, is_transparent, list_element,
    recognise, unwrapped,
};
use crate::syntax::{Code, describe};
use quote::ToTokens;
use syn::{Expr, ExprMethodCall, GenericArgument, Type};

impl Lowering {
    /// The value of an expression that is declared to have the type `ty`.
    pub fn evaluate_as(&mut self, expression: &Expr, ty: &Type) -> Flow<Value> {
        let typed = match expression {
            Expr::Call(call)
                if describe(&call.func) == "Default::default"
                    && !mentions(ty, STRUCT)
                    && !mentions(ty, "_") =>
            {
                Some(syn::parse_quote!(<#ty>::default()))
            }
            _ => None,
        };
        let (expression, ty) = (typed.as_ref().unwrap_or(expression), &self.resolved(ty));
        let is_read = is_transparent(ty)
            || matches!(expression, Expr::Closure(_))
            || (self.memory.unrolls_vectors || self.memory.is_on)
                && ["dyn", "fn"].iter().any(|word| mentions(ty, word))
            || self.memory.unrolls_vectors && holds_numbers(ty);
        // `let a: f32 = 0.1` must not be computed in `f64`.
        let is_read = is_read
            || (self.memory.is_on || self.memory.unrolls_vectors)
                && ["DVector", "DMatrix"].iter().any(|it| is_named(ty, it));
        if self.memory.is_on
            && let Some(value) = self.long_as(expression, ty)?
        {
            return Ok(value);
        } else if !(is_read || self.hides_too_much(expression))
            && let Some(Value::Foreign(node)) = self.pass(expression)
        {
            let typed = self.typed(node, ty);
            return self.conform_resolved(typed, ty, expression);
        }
        let lengths = self.lengths(ty);
        let value = self.expecting(lengths, |this| this.evaluate(expression))?;
        self.conform_resolved(value, ty, expression)
    }

    pub fn conform(&mut self, value: Value, ty: &Type, at: &dyn ToTokens) -> Flow<Value> {
        let ty = self.resolved(ty);
        self.conform_resolved(value, &ty, at)
    }

    pub fn conform_resolved(&mut self, value: Value, ty: &Type, at: &dyn ToTokens) -> Flow<Value> {
        let (value, known) = (self.finish_conversion(value, ty, at)?, recognise(ty));
        let (kind, element) = match (&known, &value) {
            // Rust infers the type of a variable from the function that it is lent to.
            (Known::Reference(inner), Value::Mutable(place))
                if matches!(self.read(place), Value::Foreign(_)) && self.is_unrolled(inner) =>
            {
                let parts = self.conform_resolved(self.read(place), inner, at)?;
                self.write(place, parts);
                return Ok(value);
            }
            (_, Value::Unset | Value::Mutable(_)) => return Ok(value),
            (Known::Real, _) => return self.real(value, at).map(Value::Real),
            (Known::Integer(ty), Value::Integer(integer)) => {
                return Ok(Value::Integer(Integer { ty: Some(*ty), ..*integer }));
            }
            (Known::Integer(_) | Known::Bool, Value::Foreign(node)) => {
                return Ok(self.typed(*node, ty));
            }
            (Known::Reference(inner), Value::Shared(target)) => {
                return Ok(self.conform_resolved((**target).clone(), inner, at)?.shared());
            }
            (Known::Reference(inner), &Value::Foreign(node)) if self.is_unrolled(inner) => {
                let target = match recognise(inner) {
                    Known::Struct(..) => value,
                    _ => self.part_of(node, Code::Dereference),
                };
                return Ok(self.conform_resolved(target, inner, at)?.shared());
            }
            (Known::Struct(key, arguments), &Value::Foreign(node)) => {
                let is_local = !self.library.items.contains_key(key)
                    && self.type_of_key(*key).items.home != Home::Prelude;
                return Ok(if is_local {
                    value
                } else {
                    self.outside_struct(node, *key, arguments, at)
                });
            }
            (
                Known::Vector(_) | Known::Array(..) | Known::Slice(_),
                Value::List(Kind::Struct(_), _),
            ) => {
                let target = self.target_of(&value, at)?.map_or_else(|| no_conversion(at), Ok)?;
                return self.conform_resolved(self.plain(target), ty, at);
            }
            (Known::Struct(key, _), _) => {
                let settled = self.settled(value.clone());
                if settled.struct_key() == Some(*key) {
                    return Ok(settled);
                }
                return match self.target_of(&value, at)? {
                    Some(target) => self.conform_resolved(target, ty, at),
                    // Only `into` can have left another type here.
                    None => self.converted(&settled, ty, at)?.map_or_else(|| no_conversion(at), Ok),
                };
            }
            (Known::ComplexMatrix(matrix, element), _) => {
                let Ok(size) = self.matrix_size(matrix, at) else { return Ok(value) };
                let entries = self.entries(&value, size, at)?.entries.into_iter();
                let entries = entries.map(|entry| self.conform_resolved(entry, element, at));
                return Ok(Value::list(kind_of(size), entries.collect::<Flow<Vec<_>>>()?));
            }
            (Known::Tuple(types), _) => {
                let parts =
                    self.elements(value, Kind::Tuple, types.len(), at)?.into_iter().zip(types);
                let parts: Flow<Vec<_>> =
                    parts.map(|(part, ty)| self.conform_resolved(part, ty, at)).collect();
                return Ok(Value::list(Kind::Tuple, parts?));
            }
            (Known::Array(element, _), _) if is_transparent(ty) => (Kind::Array, Some(*element)),
            (Known::Matrix(matrix), _) => return self.conform_matrix(value, matrix, ty, at),
            (Known::Vector(_), _) if is_transparent(ty) => (Kind::Vector, None),
            _ if is_named(ty, "DVector") && !matches!(value, Value::Foreign(_)) => {
                return Ok(as_dynamic(value));
            }
            (_, Value::Foreign(_)) => {
                let layout = self.layout_of_resolved(ty, 0);
                return Ok(self.hinted(value, Some(layout)));
            }
            _ => return Ok(value),
        };
        let value = match value {
            Value::Foreign(node) => self.typed(node, ty),
            value => value,
        };
        let Some(&Some(length)) = self.lengths(ty).first() else { return Ok(value) };
        let parts = self.elements(value, kind, length, at)?.into_iter().map(|part| match element {
            Some(ty) => self.conform_resolved(part, ty, at),
            None => self.entry(part, at),
        });
        Ok(Value::list(kind, parts.collect::<Flow<Vec<_>>>()?))
    }

    /// Whether a value of the resolved type is read number by number.
    pub fn is_unrolled(&mut self, ty: &Type) -> bool {
        let is_sized = !matches!(
            recognise(ty),
            Known::Slice(_) | Known::Inferred | Known::Bool | Known::Integer(_)
        );
        is_sized && is_transparent(ty) && self.lengths(ty).first().is_none_or(Option::is_some)
    }

    /// The lengths that a type gives what is declared to have it.
    pub fn declared_lengths(&mut self, ty: &Type) -> Vec<Option<usize>> {
        let ty = self.resolved(ty);
        self.lengths(&ty)
    }

    /// The length of the array `ty` and of those nested in it.
    pub fn lengths(&mut self, ty: &Type) -> Vec<Option<usize>> {
        match recognise(ty) {
            Known::Array(element, length) => [self.evaluate_count(length).ok()]
                .into_iter()
                .chain(self.lengths(element))
                .collect(),
            Known::Vector(vector) => vec![self.vector_length(&vector.length)],
            Known::Matrix(matrix) | Known::ComplexMatrix(matrix, _) => {
                matrix.0.iter().map(|it| self.vector_length(it)).collect()
            }
            Known::Reference(inner) => self.lengths(inner),
            Known::Other | Known::Struct(..) => vec![None],
            _ => Vec::new(),
        }
    }

    pub fn vector_length(&mut self, length: &Length<'_>) -> Option<usize> {
        match length {
            Length::Named(length) => Some(*length),
            Length::Given(argument) => self.generic_length(argument),
            Length::Inferred => self.expected_length(),
        }
    }

    pub fn generic_length(&mut self, argument: &GenericArgument) -> Option<usize> {
        if let GenericArgument::Type(Type::Infer(_)) = argument {
            return self.expected_length();
        }
        // The name of a constant is parsed as a type.
        self.evaluate_count(&syn::parse2(argument.to_token_stream()).ok()?).ok()
    }

    pub fn evaluate_count(&mut self, expression: &Expr) -> Flow<usize> {
        let value = self.evaluate(expression)?;
        self.count(value, expression)
    }

    pub fn matrix_size(&mut self, ty: &MatrixType<'_>, at: &dyn ToTokens) -> Flow<Size> {
        let rows = self.vector_length(&ty.0[0]);
        let columns = self.one_level_in(|this| this.vector_length(&ty.0[1]));
        rows.zip(columns).map_or_else(|| unknown_length(at), |size| Ok(size.into()))
    }

    fn conform_matrix(
        &mut self,
        value: Value,
        matrix: &MatrixType<'_>,
        ty: &Type,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let value = if let Value::Foreign(node) = value { self.typed(node, ty) } else { value };
        let Ok(size) = self.matrix_size(matrix, at) else { return Ok(value) };
        let entries = self.entries(&value, size, at)?;
        self.of_entries(entries, at)
    }

    /// The value of an expression that is declared to be a `Vec` of numbers or a long array.
    fn long_as(&mut self, expression: &Expr, ty: &Type) -> Flow<Option<Value>> {
        match (recognise(ty), unwrapped(expression)) {
            _ if !holds_numbers(ty) => Ok(None),
            (Known::Array(_, Expr::Infer(_)), _) => Ok(None),
            (Known::Array(_, length), _) if self.evaluate_count(length).is_err() => {
                let (length, lengths) = (self.evaluate(length)?, self.lengths(ty));
                let outer = self.memory.expected.replace(length);
                let value = self.expecting(lengths, |this| this.evaluate(expression));
                self.memory.expected = outer;
                value.map(Some)
            }
            _ if list_element(ty).is_none() => Ok(None),
            (_, Expr::MethodCall(call)) if call.method == "collect" && call.turbofish.is_none() => {
                let turbofish = Some(syn::parse_quote!(::<#ty>));
                self.evaluate(&ExprMethodCall { turbofish, ..call.clone() }.into()).map(Some)
            }
            _ => self.evaluate(expression).map(Some),
        }
    }
}
