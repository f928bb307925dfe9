//! Inlines a function or a method: binds its generic parameters and its arguments, and runs it.

use super::supplied::made_of;
use crate::syntax::lower::data::{
    Cause, Declared, Flow, Generic, Home, Kind, Lowering, Overloads, Refusal, Stop, Value, refuse,
};
use crate::syntax::lower::values::dispatch::type_of_input;
use crate::syntax::lower::values::matrix::size_of;
use crate::syntax::lower::values::types::spelt_struct;
use crate::syntax::types::{Known, Length, is_transparent, recognise};
use crate::syntax::{Access, Code, counted, describe};
use proc_macro2::Span;
use quote::ToTokens;
use syn::{
    Error, Expr, FnArg, GenericArgument, GenericParam, Ident, ReturnType, Type, parse_quote,
};

/// The lengths in a resolved type of nalgebra's or of a struct, as far as they are written out.
fn sizes<'a>(ty: &Known<'a>) -> Vec<Option<&'a Expr>> {
    let constant = |argument: &'a GenericArgument| {
        if let GenericArgument::Const(it) = argument { Some(it) } else { None }
    };
    let length =
        |length: &Length<'a>| if let Length::Given(it) = length { constant(it) } else { None };
    match ty {
        Known::Vector(it) => vec![length(&it.length)],
        Known::Matrix(it) | Known::ComplexMatrix(it, _) => it.0.iter().map(length).collect(),
        Known::Struct(_, arguments) => arguments.iter().map(|it| constant(it)).collect(),
        _ => Vec::new(),
    }
}

impl Lowering {
    pub fn call_function(
        &mut self,
        overloads: &Overloads,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let function = match &overloads.functions[..] {
            [only] => only.clone(),
            several => match self.best(several.to_vec(), &arguments) {
                Some(best) => best,
                None => {
                    return refuse(
                        at,
                        "the macro cannot tell which `impl` block this means; bind the arguments with their types",
                    );
                }
            },
        };
        if self.is_broken(&function) {
            self.library.met_broken.set(true);
            return Err(Stop::Abandoned(Error::new_spanned(at, "this function has an error")));
        }
        let (scope, is_seen) = (self.scope_of(&function), self.scope.home() != Home::Prelude);
        match self.within(scope, |this| this.run(&function, overloads, arguments, at)) {
            // The user cannot look into the prelude.
            Err(Stop::Refused(refusal)) if is_seen && function.items.home == Home::Prelude => {
                let Refusal { cause, error, .. } = refusal;
                cause.refuse(at, error)
            }
            outcome => outcome,
        }
    }

    fn run(
        &mut self,
        function: &Declared,
        overloads: &Overloads,
        arguments: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let Some((header, body)) = function.function() else {
            return refuse(at, "this is no function");
        };
        if header.inputs.len() != arguments.len() {
            return Cause::Mistake.refuse(
                at,
                format!("give this function {}", counted(header.inputs.len(), "argument")),
            );
        }
        let unit = parse_quote!(());
        let result = if let ReturnType::Type(_, ty) = &header.output { ty } else { &unit };
        let number = function.run_on_duals().map(|(_, number)| number);
        number.into_iter().for_each(|number| self.assume_real(number));
        if function.generics().next().is_some() {
            self.infer_sizes(function, overloads, &arguments, result);
        }
        let mut typed = Vec::new();
        for (input, argument) in header.inputs.iter().zip(arguments) {
            let ty = self.resolved(type_of_input(input));
            let argument = self.passed_as(argument, &ty, at)?;
            typed.push((ty, argument));
        }
        let (result_type, library) = (self.resolved(result), self.library.clone());
        if number.is_some() {
            return self.generic_call(function, typed, &result_type, at);
        }
        if body.stmts.is_empty() && self.known.is_definition {
            let unknown = made_of(&result_type, &mut || {
                Value::Real(self.graph.variable(0, self.graph.len()))
            });
            return Ok(unknown.unwrap_or(Value::Unset));
        }
        let key = self.scope.marked_home().filter(|_| function.items.outer.is_none());
        if let Some(derivative) = key.and_then(|key| library.items[&key].derivative.as_ref()) {
            return self.supplied(
                [&header.ident.clone().into(), derivative],
                typed,
                &result_type,
                at,
            );
        }
        for (input, (_, argument)) in header.inputs.iter().zip(typed) {
            match input {
                FnArg::Typed(typed) => self.bind(&typed.pat, argument)?,
                FnArg::Receiver(it) => {
                    let is_assignable = it.mutability.is_some() && it.reference.is_none();
                    let argument = self.owned(argument, is_assignable, at)?;
                    self.declare(&Ident::new("self", Span::call_site()), argument, is_assignable);
                }
            }
        }
        let lengths = self.lengths(&result_type);
        let value =
            self.expecting(lengths, |this| this.function_body(at, |this| this.block(body)))?;
        self.conform_resolved(value, &result_type, result)
    }

    /// The argument, borrowed or copied as its resolved type says.
    fn passed_as(&mut self, argument: Value, ty: &Type, at: &dyn ToTokens) -> Flow<Value> {
        if let Type::ImplTrait(it) = ty
            && let Some(syn::TypeParamBound::Trait(bound)) = it.bounds.first()
            && let Some(last) = bound.path.segments.last().filter(|last| last.ident == "Into")
            && let [GenericArgument::Type(target)] = &self.generic_arguments(last)[..]
            && !matches!(self.plain(argument.clone()), Value::Foreign(_))
        {
            let converted =
                self.conform_resolved(Value::list(Kind::Converting, [argument]), target, at)?;
            return Ok(Value::list(Kind::Converting, [converted]));
        }
        let is_shared = matches!(ty, Type::Reference(it) if it.mutability.is_none());
        let target = if let Known::Reference(inner) = recognise(ty) { inner } else { ty };
        let is_generic = matches!(recognise(target), Known::Inferred)
            || !matches!(
                target,
                Type::Path(_) | Type::Array(_) | Type::Slice(_) | Type::Tuple(_) | Type::Group(_)
            );
        let argument = match (self.plain(argument.clone()), recognise(ty)) {
            _ if is_generic => return Ok(argument),
            (Value::Foreign(node), _)
                if !self.is_unrolled(target)
                    && !self.is_option(&argument)
                    && !matches!(recognise(target), Known::Integer(_) | Known::Bool) =>
            {
                return self.opaque_argument(node, &argument, ty, at);
            }
            (Value::Foreign(_), _) => argument,
            _ if is_shared => self.settled(argument).shared(),
            (_, Known::Reference(_)) => argument,
            _ if is_transparent(ty) => self.settled(argument),
            _ => argument,
        };
        self.conform_resolved(argument, ty, at)
    }

    /// What the function does with a foreign value must not depend on where that has come from.
    fn opaque_argument(
        &mut self,
        node: crate::graph::Id,
        argument: &Value,
        ty: &Type,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let target = if let Known::Reference(inner) = recognise(ty) { inner } else { ty };
        let node = match (recognise(target), self.reify(argument)) {
            (Known::Enum(key), _) => {
                let reference = self.checked_reference(node, key, syn::spanned::Spanned::span(&at));
                if matches!(ty, Type::Reference(_)) { reference } else { self.pointee(reference) }
            }
            (_, Some(node)) if self.scope.marked_home().is_some() => node,
            _ => return self.conform_resolved(argument.clone(), ty, at),
        };
        let node = self.harmless(Code::Access(Access::Argument), &[node], Span::call_site);
        self.foreign.variants.extend(self.known_variant(argument).map(|it| (node, it.1)));
        self.conform_resolved(Value::Foreign(node), target, at)
    }

    /// Gives the const generics in scope their values.
    fn infer_sizes(
        &mut self,
        function: &Declared,
        overloads: &Overloads,
        arguments: &[Value],
        result: &Type,
    ) {
        let Some((header, _)) = function.function() else { return };
        let own =
            header.generics.params.iter().filter(|it| !matches!(it, GenericParam::Lifetime(_)));
        for (parameter, given) in own.zip(&overloads.turbofish) {
            if let (GenericParam::Const(parameter), Generic::Const(size)) = (parameter, given) {
                let name = &parameter.ident;
                self.give_size(&parse_quote!(#name), size.clone());
            } else if let (GenericParam::Type(parameter), Generic::Type(ty)) = (parameter, given) {
                self.give_type(&parameter.ident.to_string(), ty);
            }
        }
        if let (Some(given), Some(Generic::Type(own))) =
            (&overloads.owner, self.scope.generic("Self"))
        {
            let given = match recognise(given) {
                Known::Matrix(it) => it.0.iter().map(Length::literal).collect(),
                Known::Vector(it) => vec![it.length.literal(), Some(1)],
                other => sizes(&other)
                    .into_iter()
                    .map(|it| crate::syntax::types::literal_length(it?))
                    .collect(),
            };
            self.give_sizes(&own, given.into_iter().map(|it| it.map(Value::index)));
        }
        for (input, argument) in header.inputs.iter().zip(arguments) {
            let written = type_of_input(input);
            if let Some(key) = self
                .plain(argument.clone())
                .struct_key()
                .filter(|key| self.library.items.contains_key(key))
                && self.type_of_key(key).variants().is_empty()
            {
                let target = if let Known::Reference(target) = recognise(written) {
                    target
                } else {
                    written
                };
                self.give_type(&describe(target), &spelt_struct(key));
            }
            let ty = self.resolved(written);
            self.unify(&ty, argument);
        }
        let (result, expected) = (self.resolved(result), self.expected.clone());
        let mut expected = expected.into_iter().map(|it| it.map(Value::index));
        let mut level = &result;
        while let Known::Array(element, length) = recognise(level) {
            let size = expected.next().flatten().or_else(|| self.memory.expected.clone());
            self.give_size(length, size.unwrap_or(Value::Unset));
            level = element;
        }
        if !matches!(recognise(level), Known::Struct(..)) {
            self.give_sizes(level, expected);
        }
    }

    fn give_sizes(&mut self, ty: &Type, given: impl Iterator<Item = Option<Value>>) {
        for (length, size) in sizes(&recognise(ty)).into_iter().zip(given) {
            length.into_iter().zip(size).for_each(|(length, size)| self.give_size(length, size));
        }
    }

    /// Lets a type parameter stand for a struct, whose associated items it then has.
    fn give_type(&mut self, name: &str, ty: &Type) {
        let Some(items) =
            self.scope.items.as_ref().filter(|_| matches!(recognise(ty), Known::Struct(..)))
        else {
            return;
        };
        for (known, generic) in items.generics.borrow_mut().iter_mut() {
            if known == name
                && matches!(generic, Generic::Type(it) if matches!(**it, Type::Infer(_)))
            {
                *generic = Generic::Type(Box::new(ty.clone()));
            }
        }
    }

    /// If the length is a const generic that has no value yet, it gets this one.
    fn give_size(&mut self, length: &Expr, size: Value) {
        let (name, Some(items)) = (describe(length), &self.scope.items) else { return };
        for (known, generic) in items.generics.borrow_mut().iter_mut() {
            if *known == name && matches!(generic, Generic::Const(Value::Unset)) {
                *generic = Generic::Const(size.clone());
            }
        }
    }

    /// Reads the const generics in a resolved type off a value of it.
    pub fn unify(&mut self, ty: &Type, value: &Value) {
        let value = self.settled(value.clone());
        match (recognise(ty), &value) {
            (Known::Reference(inner), _) => self.unify(inner, &value),
            (Known::Array(element, length), _) => {
                if let Ok(size) = self.length(&value, ty) {
                    self.give_size(length, size);
                }
                if let Value::List(_, items) = &value
                    && let Some(first) = items.first()
                {
                    self.unify(element, first);
                }
            }
            (Known::Slice(element), Value::List(_, items)) => {
                items.iter().take(1).for_each(|first| self.unify(element, first))
            }
            (Known::Tuple(types), Value::List(_, parts)) => {
                types.iter().zip(parts.iter()).for_each(|(ty, part)| self.unify(ty, part))
            }
            (Known::Struct(key, arguments), Value::List(Kind::Struct(_), fields))
                if !arguments.is_empty() =>
            {
                let (declared, scope) = (self.type_of_key(key), self.type_of_key(key).scope());
                let found = self.within(scope, |this| {
                    for ((_, ty), field) in declared.fields().into_iter().zip(fields.iter()) {
                        let ty = this.resolved(ty);
                        this.unify(&ty, field);
                    }
                    Ok(this.scope.items.as_ref().map(|items| items.generics.take()))
                });
                let found = found.ok().flatten().unwrap_or_default().into_iter();
                self.give_sizes(
                    ty,
                    found.map(
                        |(_, it)| if let Generic::Const(size) = it { Some(size) } else { None },
                    ),
                );
            }
            _ => self.give_sizes(
                ty,
                size_of(&value).into_iter().flatten().map(|it| Some(Value::index(it))),
            ),
        }
    }
}
