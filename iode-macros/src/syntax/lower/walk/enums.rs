//! The values of marked enums.
//!
//! One whose variants have fields is a struct with an `Option` of a tuple for each variant, of which
//! just one is present. Any other stays foreign, with its variant noted where that is known.

use crate::graph::Id;
use crate::syntax::layout::Layout;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, refuse};
use crate::syntax::lower::values::fields::{unsupported, variables};
use crate::syntax::lower::values::types::exported;
use crate::syntax::types::{Known, recognise};
use quote::ToTokens;
use std::rc::Rc;
use syn::{ExprPath, ExprStruct, Ident, Member, Pat, Path};

impl Lowering {
    /// The key of the marked enum that the path names a variant of, and the variant's position.
    pub fn variant(&mut self, path: &Path) -> Option<(u64, usize)> {
        let name = &path.segments.last()?.ident;
        let path = ExprPath { attrs: Vec::new(), qself: None, path: path.clone() };
        let Known::Enum(key) = recognise(&self.owner_of_path(&path)?) else { return None };
        Some((key, self.position_of_variant(key, name)?))
    }

    fn position_of_variant(&mut self, key: u64, name: &Ident) -> Option<usize> {
        self.type_of_key(key).variants().iter().position(|it| it.ident == *name)
    }

    /// The variant with these fields.
    pub fn variant_value(
        &mut self,
        (key, position): (u64, usize),
        fields: Vec<Value>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let declared = self.type_of_key(key);
        let types = self.within(declared.scope(), |this| {
            let fields = declared.variants()[position].fields.iter();
            Ok(Vec::from_iter(fields.map(|it| exported(this.resolved(&it.ty), true))))
        })?;
        let fields =
            fields.into_iter().zip(&types).map(|(field, ty)| self.conform_resolved(field, ty, at));
        let payload = Value::list(Kind::Tuple, fields.collect::<Flow<Vec<_>>>()?);
        let variants = (0..declared.variants().len()).map(|i| {
            let content = if i == position { payload.clone() } else { Value::Unset };
            Value::Optional(self.graph.truth(i == position), Rc::new(content))
        });
        Ok(Value::list(Kind::Struct(key), variants))
    }

    /// A variant that has no fields.
    pub fn unit_variant(&mut self, path: &ExprPath, variant: (u64, usize)) -> Flow<Option<Value>> {
        if self.type_of_key(variant.0).variants().iter().any(|it| !it.fields.is_empty()) {
            return self.variant_value(variant, Vec::new(), path).map(Some);
        }
        let Some(Value::Foreign(node)) = self.pass(&path.clone().into()) else { return Ok(None) };
        self.foreign.variants.insert(node, variant.1);
        Ok(Some(self.hinted(Value::Foreign(node), Some(Layout::Enum(variant.0)))))
    }

    pub fn variant_expression(
        &mut self,
        literal: &ExprStruct,
        variant: (u64, usize),
    ) -> Flow<Value> {
        let members =
            Vec::from_iter(self.type_of_key(variant.0).variants()[variant.1].fields.members());
        let mut fields = vec![Value::Unset; members.len()];
        for field in &literal.fields {
            fields[position_of(&members, &field.member)?] = self.evaluate(&field.expr)?;
        }
        self.variant_value(variant, fields, literal)
    }

    /// The key and the position of the variant that a foreign value is known to be.
    pub fn known_variant(&self, value: &Value) -> Option<(u64, usize)> {
        let Value::Foreign(node) = self.plain(value.clone()) else { return None };
        self.enum_of(value).zip(self.foreign.variants.get(&node).copied())
    }

    /// The condition that the value fits, if this is a pattern for a variant that the macro can tell.
    pub fn variant_pattern(
        &mut self,
        pattern: &Pat,
        value: &Value,
        refutable: bool,
    ) -> Flow<Option<Id>> {
        let name = match pattern {
            Pat::Ident(it) if refutable && variables(pattern).is_empty() => &it.ident,
            Pat::Path(ExprPath { path, .. })
            | Pat::Struct(syn::PatStruct { path, .. })
            | Pat::TupleStruct(syn::PatTupleStruct { path, .. }) => {
                &path.segments[path.segments.len() - 1].ident
            }
            _ => return Ok(None),
        };
        if let Some((key, known)) = self.known_variant(value) {
            return Ok(self.position_of_variant(key, name).map(|it| self.graph.truth(it == known)));
        }
        let Value::List(Kind::Struct(key), variants) = self.plain(value.clone()) else {
            return Ok(None);
        };
        let declared = self.type_of_key(key);
        let Some(position) = self.position_of_variant(key, name) else {
            return if declared.variants().is_empty() { Ok(None) } else { unsupported(pattern) };
        };
        let (present, payload) = self.opened(variants[position].clone(), pattern)?;
        if self.graph.as_truth(present) == Some(false) {
            variables(pattern).iter().for_each(|it| self.declare(&it.ident, Value::Unset, false));
            return Ok(Some(present));
        }
        let payload = match value {
            Value::Mutable(_) if !variables(pattern).is_empty() => {
                return refuse(
                    pattern,
                    "cannot change a variant's fields in place; assign a whole new value",
                );
            }
            Value::Shared(_) => payload.shared(),
            _ => payload,
        };
        let members = Vec::from_iter(declared.variants()[position].fields.members());
        let parts = match pattern {
            Pat::TupleStruct(it) => it.elems.clone(),
            Pat::Struct(it) => {
                let mut parts = vec![syn::parse_quote!(_); members.len()];
                for field in &it.fields {
                    parts[position_of(&members, &field.member)?] = (*field.pat).clone();
                }
                parts.into_iter().collect()
            }
            _ => return Ok(Some(present)),
        };
        let fits = self.on_path(present, |this| {
            this.parts(&parts, Kind::Tuple, payload, refutable, pattern)
        })?;
        Ok(Some(self.graph.and(present, fits)))
    }
}

fn position_of(members: &[Member], member: &Member) -> Flow<usize> {
    members
        .iter()
        .position(|it| it == member)
        .map_or_else(|| refuse(member, "the variant has no such field"), Ok)
}
