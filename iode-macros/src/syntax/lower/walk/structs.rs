//! Struct expressions and patterns, and the methods of `impl` blocks.

use crate::graph::Id;
use crate::syntax::describe;
use crate::syntax::lower::data::{
    Declared, Flow, Kind, Lowering, Place, Reenter, Value, misfit, refuse,
};
use crate::syntax::lower::values::types::exported;
use crate::syntax::types::{Known, is_place, is_rest, recognise};
use quote::ToTokens;
use syn::{ExprMethodCall, ExprStruct, GenericArgument, Pat, Type, parse_quote};

impl Lowering {
    /// The types of a struct's fields, as they can be written in any scope.
    pub fn field_types(&mut self, key: u64, arguments: &[&GenericArgument]) -> Flow<Vec<Type>> {
        let declared = self.type_of_key(key);
        let scope = self.scope_with(&declared, arguments);
        self.within(scope, |this| {
            Ok(declared.fields().iter().map(|(_, ty)| exported(this.resolved(ty), true)).collect())
        })
    }

    pub fn struct_expression(&mut self, literal: &ExprStruct) -> Flow<Value> {
        if let Some(variant) = self.variant(&literal.path) {
            return self.variant_expression(literal, variant);
        }
        let (path, ty) = (&literal.path, self.named_type(&literal.path));
        let Some(Known::Struct(key, arguments)) = ty.as_ref().map(recognise) else {
            let name = describe(path);
            return refuse(
                path,
                format!(
                    "cannot differentiate through `{name}`; the state can go only into a struct that is marked `#[iode::differentiable]`"
                ),
            );
        };
        let types = self.field_types(key, &arguments)?;
        let mut fields = vec![Value::Unset; types.len()];
        let blank = Value::list(Kind::Struct(key), fields.clone());
        for field in &literal.fields {
            let position = self.member(&blank, &field.member)?.0;
            fields[position] = self.evaluate_as(&field.expr, &types[position])?;
        }
        if let Some(base) = literal.rest.as_deref() {
            let base = match describe(base).as_str() {
                "Default::default()" => self.evaluate(&parse_quote!(<#path>::default()))?,
                _ => self.evaluate(base)?,
            };
            let base = self.conform_resolved(base, ty.as_ref().unwrap_or(&types[0]), literal)?;
            for (field, old) in fields.iter_mut().zip(self.elements(
                base,
                Kind::Struct(key),
                types.len(),
                literal,
            )?) {
                if let Value::Unset = field {
                    *field = old;
                }
            }
        }
        if fields.iter().any(|field| matches!(field, Value::Unset)) {
            return misfit(path, "a field is missing here; give each one a value".to_owned());
        }
        Ok(Value::list(Kind::Struct(key), fields))
    }

    /// The tuple struct with these fields.
    pub fn constructed(&mut self, key: u64, fields: Vec<Value>, at: &dyn ToTokens) -> Flow<Value> {
        let types = self.field_types(key, &[])?;
        let fields =
            self.elements(Value::list(Kind::Tuple, fields), Kind::Tuple, types.len(), at)?;
        let fields =
            fields.into_iter().zip(&types).map(|(field, ty)| self.conform_resolved(field, ty, at));
        Ok(Value::list(Kind::Struct(key), fields.collect::<Flow<Vec<_>>>()?))
    }

    /// Takes a struct apart, and gives the condition that its fields fit their patterns.
    pub fn struct_pattern(&mut self, pattern: &Pat, value: Value, refutable: bool) -> Flow<Id> {
        let (whole, fields) = (self.plain(value.clone()), self.parts_as_borrowed(value));
        let mut pairs = Vec::new();
        match pattern {
            Pat::Struct(it) => {
                for field in &it.fields {
                    pairs.push((&*field.pat, self.member(&whole, &field.member)?.0));
                }
            }
            Pat::TupleStruct(it) => {
                pairs
                    .extend(it.elems.iter().take_while(|part| !is_rest(part)).zip(0..fields.len()));
                if it.elems.iter().any(is_rest) {
                    pairs.extend(
                        it.elems
                            .iter()
                            .rev()
                            .take_while(|part| !is_rest(part))
                            .zip((0..fields.len()).rev()),
                    );
                }
            }
            _ => {}
        }
        let mut fits = self.graph.truth(true);
        for (pattern, position) in pairs {
            let one = self.destructure(pattern, fields[position].clone(), refutable)?;
            fits = self.graph.and(fits, one);
        }
        Ok(fits)
    }

    /// The result of a method from an `impl` block, if one fits. The first operand is the receiver.
    pub fn member_call(
        &mut self,
        call: &ExprMethodCall,
        operands: &[Value],
    ) -> Flow<Option<Value>> {
        operands.iter().for_each(|operand| self.load_prelude_for(operand));
        if let Some(method) = self.method_for(&call.method.to_string(), operands) {
            return self.call_method(method, call, operands.to_vec()).map(Some);
        }
        Ok(None)
    }

    fn call_method(
        &mut self,
        method: Declared,
        call: &ExprMethodCall,
        mut operands: Vec<Value>,
    ) -> Flow<Value> {
        let (name, turbofish, receiver) = (&call.method, &call.turbofish, &call.receiver);
        let given = turbofish.as_ref().map(|list| {
            let arguments = &list.args;
            self.generic_arguments(&parse_quote!(#name<#arguments>))
        });
        let turbofish = given.iter().flatten().map(|argument| self.generic(argument)).collect();
        let changes = method
            .function()
            .and_then(|(header, _)| header.receiver())
            .is_some_and(|it| matches!(&*it.ty, Type::Reference(it) if it.mutability.is_some()));
        let lasting = self.cells.len();
        self.scoped(|this| {
            if changes && !matches!(operands[0], Value::Mutable(_)) {
                operands[0] = match is_place(receiver) {
                    true => this.evaluate(&parse_quote!(&mut #receiver))?,
                    false => {
                        this.cells.push(operands[0].clone());
                        Value::Mutable(Place::whole(this.cells.len() - 1))
                    }
                };
            }
            // A reference to a temporary does not outlive it.
            let result = this.call_declared(method, turbofish, operands, name)?;
            Ok(if matches!(&result, Value::Mutable(place) if place.cell >= lasting) {
                this.plain(result)
            } else {
                result
            })
        })
    }
}
