//! Finds the name under which the crate that is being built depends on `iode`.
//!
//! The crate `proc-macro-crate` does this too, but brings a whole TOML editor into every build.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use std::path::Path;

/// The expansion, with each path from `::iode` starting with that name.
pub fn apply(expansion: TokenStream) -> proc_macro::TokenStream {
    let folder = std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default();
    let manifests = Path::new(&folder).ancestors().map(|folder| folder.join("Cargo.toml"));
    match other_name(manifests.filter_map(|file| std::fs::read_to_string(file).ok())) {
        Some(name) => rooted_at(expansion, &name.replace('-', "_")).into(),
        None => expansion.into(),
    }
}

/// Each line's keys, those of its table included, and its value.
fn entries(manifest: &str) -> Vec<(Vec<String>, String)> {
    let keys = |text: &str| {
        text.split('.')
            .map(|key| key.trim_matches(['[', ']', '"', '\'', ' ']).to_owned())
            .collect::<Vec<_>>()
    };
    let (mut table, mut entries) = (Vec::new(), Vec::new());
    for line in manifest.lines().map(|line| line.split('#').next().unwrap_or_default().trim()) {
        if line.starts_with('[') {
            table = keys(line);
        } else if let Some((key, value)) = line.split_once('=') {
            entries
                .push(([table.clone(), keys(key)].concat(), value.replace([' ', '"', '\''], "")));
        }
    }
    entries
}

/// Each dependency's name, and whether the line says that its package is `iode`.
fn dependencies(manifest: &str) -> impl Iterator<Item = (String, bool)> {
    entries(manifest).into_iter().filter_map(|(keys, value)| {
        let name = keys.iter().skip_while(|key| !key.ends_with("dependencies")).nth(1)?;
        let is_package = keys[keys.len() - 1] == "package" && value == "iode";
        Some((
            name.clone(),
            is_package || value.split(['{', ',', '}']).any(|it| it == "package=iode"),
        ))
    })
}

/// The crate's own manifest comes first, and then those of the workspaces that it may inherit from.
fn other_name(mut manifests: impl Iterator<Item = String>) -> Option<String> {
    let own: Vec<_> = dependencies(&manifests.next()?).collect();
    if own.iter().any(|(name, _)| name == "iode") {
        return None;
    }
    let inherited = manifests.flat_map(|manifest| dependencies(&manifest).collect::<Vec<_>>());
    let mut all = own.iter().cloned().chain(inherited);
    all.find(|(name, is_iode)| *is_iode && own.iter().any(|it| it.0 == *name)).map(|it| it.0)
}

fn rooted_at(code: TokenStream, name: &str) -> TokenStream {
    let mut tokens: Vec<TokenTree> = Vec::new();
    for token in code {
        // Only the macro's own paths have `iode` after `::`, since the user's know the other name.
        let is_colon =
            |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == ':');
        let starts_path =
            matches!(&tokens[..], [.., first, second] if is_colon(first) && is_colon(second));
        tokens.push(match token {
            TokenTree::Ident(word) if word == "iode" && starts_path => {
                Ident::new(name, word.span()).into()
            }
            TokenTree::Group(group) => {
                let mut changed = Group::new(group.delimiter(), rooted_at(group.stream(), name));
                changed.set_span(group.span());
                changed.into()
            }
            other => other,
        });
    }
    tokens.into_iter().collect()
}

#[cfg(test)]
mod tests {
    fn name(manifests: &[&str]) -> Option<String> {
        super::other_name(manifests.iter().map(|&text| text.to_owned()))
    }

    #[test]
    fn every_spelling_of_a_renamed_dependency_is_found() {
        let workspace = "[workspace.dependencies]\node = { package = \"iode\", version = \"0.1\" }";
        for manifests in [
            &["[dependencies]\nrand = \"0.9\"\node = { path = \"..\", package = \"iode\" }"][..],
            &["[dev-dependencies.ode]\npackage = 'iode' # the solver"],
            &["[target.'cfg(unix)'.dependencies]\node.package = \"iode\""],
            &["[dependencies]\node.workspace = true", workspace],
        ] {
            assert_eq!(name(manifests).as_deref(), Some("ode"), "{manifests:?}");
        }
        assert_eq!(name(&["[dependencies]\niode = \"0.1\"", workspace]), None);
        assert_eq!(name(&["[dependencies]\nrand = \"0.9\"", workspace]), None);
    }
}
