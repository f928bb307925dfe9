//! What is known of the types of foreign values, from the types that they have been taken out of.
//!
//! A value stays foreign until its numbers are needed, and the compiler then checks the type.

use super::matrix::kind_of;
use super::outside::Numbers;
use crate::syntax::layout::{Inside, Layout};
use crate::syntax::lower::data::{Lowering, Outside, Value};
use crate::syntax::types::unwrapped;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, Pat};

/// A larger matrix is left to the code as written.
const MAX_ENTRIES: usize = 144;

impl Layout {
    /// What its elements, its values or its content are.
    pub fn item(&self) -> Option<&Self> {
        match self {
            Self::Array(_, item) | Self::Table(item) | Self::Grid(.., item) => Some(item),
            Self::Other { inside: Inside::Optional(item) | Inside::Map(item), .. } => Some(item),
            _ => None,
        }
    }

    /// That of a field, by its name or its number.
    pub fn field(&self, name: &str) -> Option<&Self> {
        match self {
            Self::Struct(record) => record.fields.iter().find(|it| it.0 == name).map(|it| &it.1),
            Self::Other { inside: Inside::Tuple(parts), .. } => {
                parts.get(name.parse::<usize>().ok()?)
            }
            _ => None,
        }
    }

    /// That of what a method of the standard library or of nalgebra gives.
    fn after(&self, method: &str) -> Option<Self> {
        let wrapped = |inside| Self::Other { is_large: false, inside };
        let item = || self.item().cloned();
        Some(match (method, self) {
            (_, Self::Struct(_) | Self::Enum(_)) if method != "clone" => return None,
            (
                "clone" | "to_vec" | "as_ref" | "as_slice" | "as_deref" | "iter" | "into_iter"
                | "copied" | "cloned" | "rev" | "skip" | "take" | "step_by" | "filter",
                _,
            ) if !matches!(self, Self::Other { inside: Inside::Map(_), .. } | Self::Matrix(..))
                && !self.is_dynamic() =>
            {
                self.clone()
            }
            ("clone" | "transpose", _) if self.is_dynamic() => self.clone(),
            ("values", _) => Self::Table(item()?.into()),
            ("windows" | "chunks" | "chunks_exact", _) => Self::Table(self.clone().into()),
            ("get" | "first" | "last" | "find" | "next", _) => {
                wrapped(Inside::Optional(item()?.into()))
            }
            ("unwrap" | "expect" | "unwrap_or" | "unwrap_or_default", _) => item()?,
            _ => return None,
        })
    }

    fn is_dynamic(&self) -> bool {
        matches!(self, Self::Other { inside: Inside::Matrix | Inside::Vector, .. })
    }
}

impl Lowering {
    pub fn hint(&self, value: &Value) -> Option<&Layout> {
        match value {
            Value::Foreign(node) => self.foreign.hints.get(node),
            Value::Shared(inner) => self.hint(inner),
            _ => None,
        }
    }

    /// What is inside a foreign value of a type that the macro does not take apart.
    pub fn inside(&self, value: &Value) -> &Inside {
        match self.hint(value) {
            Some(Layout::Other { inside, .. }) => inside,
            _ => &Inside::Unknown,
        }
    }

    /// The key of the marked enum that the foreign value is.
    pub fn enum_of(&self, value: &Value) -> Option<u64> {
        if let Layout::Enum(key) = self.hint(value)? { Some(*key) } else { None }
    }

    /// The value, which is or points to something of this layout.
    pub fn hinted(&mut self, value: Value, layout: Option<Layout>) -> Value {
        match (self.plain(value.clone()), layout) {
            (_, Some(Layout::Other { inside: Inside::Pointer(target), .. })) => {
                self.hinted(value, Some((*target).clone()))
            }
            (_, Some(Layout::Other { inside: Inside::Unknown, .. })) => value,
            (Value::Foreign(node), Some(layout)) => {
                self.foreign.hints.insert(node, layout);
                value
            }
            _ => value,
        }
    }

    /// `part`, which is what `pick` takes of the `whole`.
    pub fn hinted_by(
        &mut self,
        part: Value,
        whole: &Value,
        pick: impl FnOnce(&Layout) -> Option<&Layout>,
    ) -> Value {
        let layout = self.hint(whole).and_then(pick).cloned();
        self.hinted(part, layout)
    }

    /// The value of an expression that has passed through, whose first operand is `base`.
    pub fn hinted_as_written(&mut self, value: Value, expression: &Expr, base: &Value) -> Value {
        let layout = self.hint(base).and_then(|base| match expression {
            Expr::Field(field) => base.field(&field.member.to_token_stream().to_string()).cloned(),
            Expr::Index(index) if matches!(unwrapped(&index.index), Expr::Range(_)) => {
                Some(Layout::Table(base.item()?.clone().into()))
            }
            Expr::Index(_) => base.item().cloned(),
            Expr::Unary(_) if !matches!(base, Layout::Struct(it) if !it.is_flat) => {
                Some(base.clone())
            }
            Expr::MethodCall(call) => base.after(&call.method.to_string()),
            _ => None,
        });
        self.hinted(value, layout)
    }

    /// The value of an operator that has passed through.
    pub fn hinted_result(&mut self, value: Value, op: &BinOp, sides: &[Value; 2]) -> Value {
        let is_product = matches!(op, BinOp::Mul(_) | BinOp::Div(_));
        let [left, right] = [0, 1].map(|side| match sides[side].struct_key() {
            Some(key) => Some(self.layout_of_struct(key, &[], 0)),
            None => self.hint(&sides[side]).cloned(),
        });
        let is_complex = |this: &mut Self, it: &Option<Layout>| matches!(it, Some(Layout::Struct(it)) if it.is_flat && this.type_name(it.key) == "Complex");
        let is_vector =
            |it: &Option<Layout>| matches!(it, Some(Layout::Other { inside: Inside::Vector, .. }));
        let layout = match (&left, &right) {
            _ if !is_product && !matches!(op, BinOp::Add(_) | BinOp::Sub(_)) => None,
            _ if is_complex(self, &left) => left,
            _ if is_complex(self, &right) || is_vector(&right) => right,
            (Some(it), _) if it.is_dynamic() || matches!(it, Layout::Matrix(_, 1)) => left,
            (_, Some(it)) if it.is_dynamic() => right,
            _ => None,
        };
        self.hinted(value, layout)
    }

    /// Notes the types of the variables that a pattern has bound to parts of a foreign value.
    pub fn hint_variables(&mut self, pattern: &Pat, layout: &Layout) {
        let name = |path: &syn::Path| path.segments[path.segments.len() - 1].ident.to_string();
        let parts: Vec<(&Pat, String)> = match (pattern, layout) {
            (_, Layout::Other { inside: Inside::Pointer(target), .. }) => {
                return self.hint_variables(pattern, target);
            }
            (Pat::Ident(binding), _) => {
                let value =
                    self.scope.variable(&binding.ident.to_string()).map(|it| self.value_of(it));
                return value
                    .into_iter()
                    .for_each(|it| drop(self.hinted(it, Some(layout.clone()))));
            }
            (Pat::Reference(inner), _) => return self.hint_variables(&inner.pat, layout),
            (
                Pat::Struct(syn::PatStruct { path, .. })
                | Pat::TupleStruct(syn::PatTupleStruct { path, .. }),
                &Layout::Enum(key),
            ) => {
                let payload = self.layout_of_variant(key, &name(path));
                return self.hint_variables(pattern, &payload);
            }
            (Pat::Struct(it), _) => it
                .fields
                .iter()
                .map(|it| (&*it.pat, it.member.to_token_stream().to_string()))
                .collect(),
            (
                Pat::TupleStruct(syn::PatTupleStruct { elems, .. })
                | Pat::Tuple(syn::PatTuple { elems, .. }),
                _,
            ) => {
                let leading = elems.iter().take_while(|it| !matches!(it, Pat::Rest(_)));
                leading.zip(0..).map(|(part, i)| (part, i.to_string())).collect()
            }
            _ => Vec::new(),
        };
        for (part, name) in parts {
            layout
                .field(&name)
                .or(layout.item())
                .into_iter()
                .for_each(|it| self.hint_variables(part, it));
        }
    }

    /// The value number by number, if it is a foreign struct, vector or matrix.
    pub fn revealed(&mut self, value: Value, at: &dyn ToTokens) -> Value {
        let (Some(layout), Value::Foreign(node)) =
            (self.hint(&value).cloned(), self.plain(value.clone()))
        else {
            return value;
        };
        let parts = match &layout {
            Layout::Struct(record)
                if record.is_flat || self.library.items.contains_key(&record.key) =>
            {
                let whole = Outside::whole(
                    self.checked_reference(node, record.key, at.span()),
                    String::new(),
                );
                self.outside(&layout, &whole, &mut Numbers::Foreign)
            }
            &Layout::Matrix(rows, columns) | &Layout::Grid(rows, columns, _)
                if rows * columns <= MAX_ENTRIES =>
            {
                let entries = (0..rows * columns).map(|i| {
                    let entry = self.part_of(node, crate::syntax::Code::Element(i));
                    match (layout.item(), entry) {
                        (None, Value::Foreign(entry)) => Value::Real(self.dereferenced(entry)),
                        (_, entry) => self.revealed(entry, at),
                    }
                });
                Value::list(kind_of([rows, columns]), Vec::from_iter(entries))
            }
            _ => return value,
        };
        if let Value::Shared(_) = value { parts.shared() } else { parts }
    }
}
