//! Patterns.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Kind, Lowering, Reenter, Value, misfit, refuse};
use crate::syntax::lower::values::fields::{has_fields, is_slice, unsupported, variables};
use crate::syntax::types::is_rest;
use crate::syntax::{Code, counted};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::{BinOp, Expr, ExprRange, Pat, PatIdent, RangeLimits, Token};

impl Lowering {
    /// Declares the variables of a pattern that is known to fit.
    pub fn bind(&mut self, pattern: &Pat, value: Value) -> Flow<()> {
        self.destructure(pattern, value, false).map(drop)
    }

    /// Declares the variables of a `match` arm's pattern, and gives the condition that it fits.
    pub fn test(&mut self, pattern: &Pat, value: Value) -> Flow<Id> {
        self.destructure(pattern, value, true)
    }

    /// Declares the variables of a pattern that has been tested.
    pub fn bind_tested(&mut self, pattern: &Pat, value: Value) -> Flow<()> {
        if self.is_outside_slice(pattern, &value) {
            return self.foreign_fields(pattern, value, false).map(drop);
        }
        self.bind(pattern, value)
    }

    fn is_outside_slice(&self, pattern: &Pat, value: &Value) -> bool {
        is_slice(pattern) && matches!(self.plain(value.clone()), Value::Foreign(_))
    }

    pub fn destructure(&mut self, pattern: &Pat, value: Value, refutable: bool) -> Flow<Id> {
        let mut fits = self.graph.truth(true);
        let is_option = self.is_option(&value);
        if let Some(fits) = self.variant_pattern(pattern, &value, refutable)? {
            return Ok(fits);
        }
        match pattern {
            Pat::Wild(_) | Pat::Rest(_) => {}
            Pat::Ident(binding) if is_option && binding.ident == "None" => {
                let present = self.opened(value, pattern)?.0;
                return Ok(self.graph.not(present));
            }
            Pat::TupleStruct(error) if is_option && error.path.is_ident("Err") => {
                variables(pattern)
                    .iter()
                    .for_each(|it| self.declare(&it.ident, Value::Unset, false));
                if !matches!(error.elems.first(), Some(Pat::Wild(_) | Pat::Rest(_)))
                    && variables(pattern).is_empty()
                    || !matches!(
                        error.elems.first(),
                        Some(Pat::Wild(_) | Pat::Rest(_) | Pat::Ident(_))
                    )
                {
                    return refuse(&error.elems, "the macro does not keep an error; write `_`");
                }
                let present = self.opened(value, pattern)?.0;
                return Ok(self.graph.not(present));
            }
            Pat::TupleStruct(some) if is_option && some.elems.len() == 1 => {
                let (present, content) = self.opened(value, pattern)?;
                let inner = self.on_path(present, |this| {
                    this.destructure(&some.elems[0], content, refutable)
                })?;
                fits = self.graph.and(present, inner);
            }
            Pat::Struct(_) | Pat::TupleStruct(_)
                if self.settled(value.clone()).struct_key().is_some() =>
            {
                let value = if let Value::Slot(slot) = &value { self.fetch(slot) } else { value };
                return self.struct_pattern(pattern, value, refutable);
            }
            // Only the pattern itself can tell whether an outside slice has its length.
            _ if (has_fields(pattern)
                && !is_option
                && self.plain(value.clone()).struct_key().is_none())
                || (refutable && self.is_outside_slice(pattern, &value)) =>
            {
                return self.foreign_fields(pattern, value, refutable);
            }
            Pat::Ident(binding) if refutable && self.names_constant(binding) => {
                let name = &binding.ident;
                let constant = self.evaluate(&syn::parse_quote!(#name))?;
                return match constant {
                    Value::Foreign(_) => self.foreign_test(pattern, value),
                    _ => self.compared(&BinOp::Eq(Default::default()), value, constant, pattern),
                };
            }
            Pat::Ident(binding) => {
                if let Some((_, inner)) = &binding.subpat {
                    fits = self.destructure(inner, value.clone(), refutable)?;
                }
                let assignable = binding.mutability.is_some() || matches!(value, Value::Unset);
                let value = if binding.by_ref.is_some() {
                    value.shared()
                } else {
                    self.owned(value, assignable, pattern)?
                };
                self.declare(&binding.ident, value, assignable && binding.by_ref.is_none());
            }
            Pat::Paren(inner) => return self.destructure(&inner.pat, value, refutable),
            Pat::Type(typed) => {
                let value = self.conform(value, &typed.ty, pattern)?;
                return self.destructure(&typed.pat, value, refutable);
            }
            Pat::Reference(inner) => {
                let value = match value {
                    Value::Foreign(node) => self.part_of(node, Code::Dereference),
                    value => self.dereference(value),
                };
                return self.destructure(&inner.pat, value, refutable);
            }
            Pat::Tuple(tuple) => {
                return self.parts(&tuple.elems, Kind::Tuple, value, refutable, pattern);
            }
            Pat::Slice(slice) if refutable && self.plain(value.clone()).is_slice() => {
                let (table, rest) =
                    (self.plain(value.clone()), slice.elems.iter().position(is_rest));
                fits = self.fits_parts(&table, slice.elems.len(), rest, pattern)?;
                let inner = self.on_path(fits, |this| {
                    this.parts(&slice.elems, Kind::Array, value, true, pattern)
                })?;
                fits = self.graph.and(fits, inner);
            }
            Pat::Slice(slice) => {
                return self.parts(&slice.elems, Kind::Array, value, refutable, pattern);
            }
            Pat::Or(_) if !variables(pattern).is_empty() => {
                return refuse(
                    pattern,
                    "cannot differentiate names on both sides of `|`; write an arm for each side",
                );
            }
            Pat::Or(choices) => {
                fits = self.graph.truth(false);
                for choice in &choices.cases {
                    let one = self.scoped(|this| this.test(choice, value.clone()))?;
                    fits = self.graph.or(fits, one);
                }
            }
            Pat::Lit(literal) => {
                let constant = self.evaluate(&Expr::Lit(literal.clone()))?;
                return self.compared(&BinOp::Eq(Default::default()), value, constant, pattern);
            }
            Pat::Range(range) => return self.in_range(range, &value, pattern),
            Pat::Path(_) => return self.foreign_test(pattern, value),
            _ => return unsupported(pattern),
        }
        Ok(fits)
    }

    /// Only its spelling tells an outside constant from a new variable.
    fn names_constant(&self, binding: &PatIdent) -> bool {
        self.scope.item(&binding.ident).is_some()
            || binding.ident.to_string().starts_with(char::is_uppercase)
    }

    /// The condition that the value lies in the range.
    pub fn in_range(&mut self, range: &ExprRange, value: &Value, at: &dyn ToTokens) -> Flow<Id> {
        let below = match range.limits {
            RangeLimits::Closed(_) => BinOp::Le(Default::default()),
            RangeLimits::HalfOpen(_) => BinOp::Lt(Default::default()),
        };
        let mut fits = self.graph.truth(true);
        for (op, bound) in [(BinOp::Ge(Default::default()), &range.start), (below, &range.end)] {
            let Some(bound) = bound else { continue };
            let bound = self.evaluate(bound)?;
            let within = self.compared(&op, value.clone(), bound, at)?;
            fits = self.graph.and(fits, within);
        }
        Ok(fits)
    }

    fn compared(
        &mut self,
        op: &BinOp,
        value: Value,
        constant: Value,
        at: &dyn ToTokens,
    ) -> Flow<Id> {
        let fits = self.binary(op, value, constant, at)?;
        self.condition(fits, at)
    }

    fn foreign_test(&mut self, pattern: &Pat, value: Value) -> Flow<Id> {
        if self.scope.marked_home().is_some() {
            return self.foreign_fields(pattern, value, true);
        }
        match self.apply(Code::Matches(pattern.clone()), &[value], pattern) {
            Some(fits) => self.condition(fits, pattern),
            None => unsupported(pattern),
        }
    }

    pub fn parts(
        &mut self,
        patterns: &Punctuated<Pat, Token![,]>,
        kind: Kind,
        value: Value,
        refutable: bool,
        whole: &Pat,
    ) -> Flow<Id> {
        let (rest, subject) = (patterns.iter().position(is_rest), value.clone());
        let mut values = match self.plain(value.clone()) {
            Value::List(..) => self.parts_as_borrowed(value),
            Value::Unset => vec![Value::Unset; patterns.len()],
            table @ Value::Sequence(_) => {
                let parts = self.long_parts(table, patterns.len(), rest, whole)?.into_iter();
                parts
                    .map(
                        |part| if matches!(value, Value::Shared(_)) { part.shared() } else { part },
                    )
                    .collect()
            }
            _ if rest.is_some() => return unsupported(whole),
            _ if self.memory.is_on && matches!(value, Value::Shared(_)) => self
                .elements(value, kind, patterns.len(), whole)?
                .into_iter()
                .map(Value::shared)
                .collect(),
            _ => self.elements(value, kind, patterns.len(), whole)?,
        };
        let count = values.len();
        let is_long = matches!(self.plain(subject.clone()), Value::Sequence(_));
        if let Some(rest) = rest.filter(|_| !is_long && count + 1 >= patterns.len()) {
            let middle: Vec<_> = values.drain(rest..rest + count + 1 - patterns.len()).collect();
            values.insert(rest, Value::list(kind, middle));
        }
        if values.len() != patterns.len() && refutable && matches!(subject, Value::Shared(_)) {
            variables(whole).iter().for_each(|it| self.declare(&it.ident, Value::Unset, false));
            return Ok(self.graph.truth(false));
        } else if values.len() != patterns.len() {
            let (names, elements) = (counted(patterns.len(), "part"), counted(count, "element"));
            return misfit(
                whole,
                format!(
                    "this pattern has {names} for {elements}; name each one, or end it with `..`"
                ),
            );
        }
        let mut fits = self.graph.truth(true);
        for (pattern, value) in patterns.iter().zip(values) {
            let one = self.destructure(pattern, value, refutable)?;
            fits = self.graph.and(fits, one);
        }
        Ok(fits)
    }
}
