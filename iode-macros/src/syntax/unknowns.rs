//! The user's names for the time and for the components of the state.

use super::shape::Shape;
use super::signature::{Signature, bound_name};
use super::text::describe;
use proc_macro2::Span;
use syn::Pat;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

impl Signature {
    /// The name of the time, less an underscore that only marks it as unused.
    pub fn time_name(&self) -> String {
        let name = bound_name(&self.arguments[0].pat).map(|name| name.unraw().to_string());
        let bare = name.as_deref().map(|name| name.trim_start_matches('_'));
        bare.filter(|name| !name.is_empty()).unwrap_or("t").to_owned()
    }

    /// The name of the argument at `position`.
    pub fn argument_name(&self, position: usize) -> String {
        let name = bound_name(&self.arguments[position].pat);
        name.map_or_else(
            || format!("y{}", "'".repeat(position - 1)),
            |name| name.unraw().to_string(),
        )
    }

    /// The name and place of each component of the argument at `position`.
    pub fn components(&self, position: usize) -> Vec<(String, Span)> {
        let pattern = &*self.arguments[position].pat;
        let whole = self.argument_name(position);
        let n = self.shape.len();
        if self.shape == Shape::Scalar {
            return vec![(whole, pattern.span())];
        }
        if self.shape.is_composite() {
            return self
                .layout
                .leaves()
                .into_iter()
                .map(|leaf| (leaf_name(pattern, &whole, &leaf.name), pattern.span()))
                .collect();
        }
        let mut names: Vec<_> = (0..n).map(|i| (format!("{whole}[{i}]"), pattern.span())).collect();
        let parts = match pattern {
            Pat::Ident(syn::PatIdent { subpat: Some((_, parts)), .. }) => parts,
            _ => pattern,
        };
        if let Pat::Slice(slice) = parts {
            let is_single = |part: &&Pat| !super::types::is_rest(part);
            let leading = (0..n).zip(slice.elems.iter().take_while(is_single));
            let trailing = (0..n).rev().zip(slice.elems.iter().rev().take_while(is_single));
            for (i, part) in leading.chain(trailing) {
                let name = bound_name(part).map(|name| name.unraw().to_string());
                names[i] = (name.unwrap_or_else(|| names[i].0.clone()), part.span());
            }
        }
        names
    }

    /// The name and place of each of the solver's unknowns.
    pub fn unknowns(&self) -> Vec<(String, Span)> {
        (1..=self.order()).flat_map(|position| self.components(position)).collect()
    }
}

/// The name of the number at `path` in an argument, by the variable that the pattern has for it.
fn leaf_name(pattern: &Pat, whole: &str, path: &str) -> String {
    match pattern {
        Pat::Ident(binding) => format!("{}{path}", binding.ident.unraw()),
        Pat::Struct(parts) => {
            let within = parts.fields.iter().find_map(|field| {
                let name = describe(&field.member).replace("r#", "");
                let rest = path[1..]
                    .strip_prefix(&name)
                    .filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']))?;
                Some(leaf_name(&field.pat, &name, rest))
            });
            within.unwrap_or_else(|| path[1..].to_owned())
        }
        _ => format!("{whole}{path}"),
    }
}
