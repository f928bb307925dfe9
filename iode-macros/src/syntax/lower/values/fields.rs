//! Patterns that take apart values from outside, which is done by running them as written.

use crate::graph::Id;
use crate::syntax::lower::data::{Flow, Lowering, Value, refuse};
use crate::syntax::{Code, Foreign, Role, Written};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{Pat, PatIdent, parse_quote};

/// The variables of a pattern. Only its spelling tells one from a constant or a variant.
pub fn variables(pattern: &Pat) -> Vec<PatIdent> {
    struct Variables(Vec<PatIdent>);

    impl Visit<'_> for Variables {
        fn visit_pat_ident(&mut self, binding: &PatIdent) {
            if !binding.ident.to_string().starts_with(char::is_uppercase) {
                self.0.push(binding.clone());
            }
            visit::visit_pat_ident(self, binding);
        }
    }

    let mut found = Variables(Vec::new());
    found.visit_pat(pattern);
    found.0
}

/// Whether the pattern is that of a struct or of a variant with fields.
pub fn has_fields(pattern: &Pat) -> bool {
    match pattern {
        Pat::Reference(inner) => has_fields(&inner.pat),
        Pat::Or(choices) => choices.cases.iter().any(has_fields),
        _ => matches!(pattern, Pat::Struct(_) | Pat::TupleStruct(_)),
    }
}

pub fn is_slice(pattern: &Pat) -> bool {
    match pattern {
        Pat::Reference(inner) => is_slice(&inner.pat),
        _ => matches!(pattern, Pat::Slice(_)),
    }
}

impl Lowering {
    /// Whether the node is a part of something, which is held by reference unless it can be copied.
    fn is_part(&self, node: Id) -> bool {
        match &self.foreign.codes[self.code_of(node)].code {
            _ if self.foreign.lent.contains(&node) => true,
            Code::Written(written) => written.role == Role::Place,
            code => matches!(code, Code::At | Code::Field(_) | Code::Part),
        }
    }

    /// A `match` on the code that gave the subject, which owns what it matches as the source does.
    fn rerun_and_match(&mut self, subject: &Value, arms: &TokenStream) -> Option<Value> {
        let &Value::Foreign(node) = subject else { return None };
        let Foreign { code: Code::Written(written), span, .. } =
            &self.foreign.codes[self.code_of(node)]
        else {
            return None;
        };
        if self.is_part(node)
            || written.results.is_some()
            || written.home != self.scope.marked_home()
        {
            return None;
        }
        let (source, span, arms) =
            (&written.source, *span, self.written(arms.clone(), Vec::new()).source);
        let code = Code::Written(Written {
            source: quote!(match (#source) #arms),
            items: written.items.clone(),
            captures: written.captures.clone(),
            results: None,
            role: Role::Value,
            home: written.home,
            stand_in: None,
        });
        let (guard, operands) = (self.guard(), self.graph[node].operands[1..].to_vec());
        Some(Value::Foreign(self.node(code, guard, &operands, || span)))
    }

    /// Declares the variables of the pattern, and tells when it fits.
    pub fn foreign_fields(
        &mut self,
        mut pattern: &Pat,
        mut subject: Value,
        refutable: bool,
    ) -> Flow<Id> {
        let layout = self.hint(&subject).cloned();
        let is_part =
            matches!(self.plain(subject.clone()), Value::Foreign(node) if self.is_part(node));
        // It is not known how a part is held, so it is matched by reference whatever the source does.
        while let (Pat::Reference(inner), true) = (pattern, is_part) {
            (pattern, subject) = (&inner.pat, self.dereference(subject));
        }
        let is_borrowed = is_part && matches!(subject, Value::Shared(_));
        let (subject, borrow) =
            if is_part { (self.plain(subject), quote!(&)) } else { (subject, quote!()) };
        let place = if is_part && is_slice(pattern) {
            quote!(__iode_subject[..])
        } else {
            quote!(__iode_subject)
        };
        let run = |this: &mut Self, hit: &dyn ToTokens, miss: &dyn ToTokens| {
            let arms = quote!({ #pattern => #hit, _ => #miss });
            if let Some(result) = this.rerun_and_match(&subject, &arms) {
                return Ok(result);
            }
            this.scoped(|this| {
                this.declare(&parse_quote!(__iode_subject), subject.clone(), false);
                let code = parse_quote!(match #borrow #place #arms);
                this.pass(&code).map_or_else(|| unsupported(pattern), Ok)
            })
        };
        let mut fits = self.graph.truth(true);
        if refutable {
            let verdict = run(self, &true, &false)?;
            fits = self.condition(verdict, pattern)?;
        }
        let holder = if self.memory.is_on { quote!(Lent) } else { quote!(Kept) };
        for PatIdent { ident, mutability, by_ref, subpat, .. } in variables(pattern) {
            if by_ref.is_some() {
                return refuse(&by_ref, "match on a reference in place of `ref`");
            }
            let is_lent =
                is_part && subpat.is_none_or(|(_, inner)| !matches!(*inner, Pat::Rest(_)));
            let read =
                if is_lent { quote!(__iode::#holder::new(#ident).get()) } else { quote!(#ident) };
            let field =
                self.on_path(fits, |this| run(this, &read, &quote!(::core::unreachable!())))?;
            if let (Value::Foreign(node), true) = (&field, is_lent) {
                self.foreign.lent.insert(*node);
            }
            let field = if is_borrowed && is_lent { field.shared() } else { field };
            self.declare(&ident, field, mutability.is_some());
        }
        layout.into_iter().for_each(|layout| self.hint_variables(pattern, &layout));
        Ok(fits)
    }
}

pub fn unsupported<T>(pattern: &Pat) -> Flow<T> {
    refuse(
        pattern,
        "cannot differentiate through this pattern; use names, tuples, arrays, literals and ranges",
    )
}
