//! The pieces of foreign code that the graph points to.

use crate::graph::Id;
use crate::syntax::layout::Layout;
use crate::syntax::{Code, Foreign};
use proc_macro2::Span;
use quote::ToTokens;
use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hasher};
use syn::Ident;

/// The distinct pieces of foreign code.
#[derive(Default)]
pub struct Table {
    pub codes: Vec<Foreign>,
    /// The variables of patterns that are copies where they can be, and else references.
    pub lent: HashSet<Id>,
    /// What each of these is, or points to.
    pub hints: HashMap<Id, Layout>,
    /// The position of the variant that each of these is known to be.
    pub variants: HashMap<Id, usize>,
    /// What each of these holds, which is `Some` of a literal as written.
    pub contents: HashMap<Id, Id>,
    /// For each call of a piece, the code that it stands for and whether it gives an `f64`.
    pub replaced: HashMap<Id, (Id, bool)>,
    by_text: HashMap<String, usize>,
}

pub fn hash(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    hasher.finish()
}

impl Table {
    /// The code without any types that have been put on it.
    pub fn untyped(&self, mut code: usize) -> &Code {
        while let Code::Number(inner) | Code::Typed(inner, _) = self.codes[code].code {
            code = inner;
        }
        &self.codes[code].code
    }

    pub fn intern(&mut self, code: Code, span: impl FnOnce() -> Span) -> usize {
        let text = |tokens: &dyn ToTokens| tokens.to_token_stream().to_string();
        let key = match &code {
            Code::Written(written) => {
                let items: Vec<_> = written.items.iter().map(|items| text(items)).collect();
                let names =
                    |names: &[Ident]| names.iter().map(Ident::to_string).collect::<Vec<_>>();
                let (captures, results) =
                    (names(&written.captures), written.results.as_deref().map(names));
                format!("{:?} {items:?} {captures:?} {results:?} {}", written.home, written.source)
            }
            Code::Integer(value, suffix) => format!("{value}{suffix}"),
            Code::Binary(op) => text(op),
            Code::Checked(op, source) => format!("checked {} {source}", text(op)),
            Code::Required(requirement, source) => format!("required {requirement} {source}"),
            Code::Index(name) => format!("index {name}"),
            Code::Cast(ty) => format!("as {}", text(ty)),
            Code::Matches(pattern) => format!("matches {}", text(pattern)),
            Code::Typed(inner, ty) => format!("{inner}: {}", text(ty)),
            Code::Access(access) => format!("{access:?}"),
            Code::Parameter(name) => format!("parameter {name}"),
            Code::Run(run) => format!("run {}", run.call),
            Code::Iteration(_) => format!("iteration {}", self.codes.len()),
            Code::Table(name, number) => format!("table {name} {number}"),
            Code::Coefficient(entry) => format!("coefficient {entry}"),
            Code::Piece(key, number) => format!("piece {number} of {key}"),
            Code::Element(i) | Code::Field(i) | Code::Number(i) | Code::Matrix(i) => {
                format!("{:?} {i}", std::mem::discriminant(&code))
            }
            _ => format!("{:?}", std::mem::discriminant(&code)),
        };
        *self.by_text.entry(key).or_insert_with_key(|key| {
            let fingerprint = match code {
                Code::Number(inner) | Code::Typed(inner, _) => self.codes[inner].fingerprint,
                // Tokens that have been through a macro may be spaced differently.
                _ => hash(&key.replace(char::is_whitespace, "")),
            };
            self.codes.push(Foreign { code, span: span(), fingerprint, label: None });
            self.codes.len() - 1
        })
    }
}
