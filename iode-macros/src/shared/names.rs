//! The names of the macros that marked items export. A rebuild gives the same ones again.

use proc_macro2::{Span, TokenStream};
use quote::format_ident;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, PoisonError};
use syn::Ident;

#[derive(Clone, Copy)]
pub enum Export {
    /// What an item's paths name.
    Links,
    /// That, and what has come of reading it.
    Verdict,
}

impl Export {
    pub fn name(self, key: u64) -> Ident {
        format_ident!("__iode_{key:016x}_{}", self as usize)
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Tells the crate that is being built from any other, the library of its own package included.
pub fn package() -> String {
    let variables = ["CARGO_CRATE_NAME", "CARGO_PKG_VERSION", "CARGO_BIN_NAME"];
    let is_doctest = std::env::args_os().any(|it| it.to_string_lossy().contains("rustdoctest"));
    format!("{:?} {is_doctest}", variables.map(|name| std::env::var(name).unwrap_or_default()))
}

/// A number that no other item has, in this crate or another.
pub fn fresh_key(item: &TokenStream) -> u64 {
    static TAKEN: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    let mut key = hash((package(), Span::call_site().unwrap().file(), item.to_string()));
    let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
    while !taken.insert(key) {
        key = key.wrapping_add(1);
    }
    key
}

/// The macro of one of a type's `impl` blocks in a package. They are numbered from 0, so that they
/// can be found with nothing but the type.
pub fn slot(owner: u64, package: &str, number: usize) -> Ident {
    format_ident!("__iode_{:016x}_block_{number}", hash((owner, package)))
}

/// The next free one in the crate that is being built. An editor expands a block again and again in
/// one process, so the block keeps the number that it got under its `header`.
pub fn fresh_slot(owner: u64, header: String) -> Ident {
    static TAKEN: Mutex<BTreeMap<(u64, String), Vec<String>>> = Mutex::new(BTreeMap::new());
    let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
    let headers = taken.entry((owner, package())).or_default();
    let number = headers.iter().position(|known| *known == header).unwrap_or(headers.len());
    headers.extend((number == headers.len()).then_some(header));
    slot(owner, &package(), number)
}
