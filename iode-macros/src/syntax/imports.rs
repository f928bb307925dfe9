//! What a `use` brings in.

use syn::{Ident, Path, UseTree};

pub fn imported(import: &syn::ItemUse) -> Vec<(Option<Ident>, Path)> {
    let mut imports = Vec::new();
    let root = Path { leading_colon: import.leading_colon, segments: Default::default() };
    flatten(&import.tree, root, &mut imports);
    imports
}

/// Lists each name that a `use` brings in, or `None` for a glob, with its path.
fn flatten(tree: &UseTree, mut path: Path, imports: &mut Vec<(Option<Ident>, Path)>) {
    let (name, alias) = match tree {
        UseTree::Path(step) => {
            path.segments.push(step.ident.clone().into());
            return flatten(&step.tree, path, imports);
        }
        UseTree::Group(group) => {
            return group.items.iter().for_each(|tree| flatten(tree, path.clone(), imports));
        }
        UseTree::Glob(_) => {
            return imports.extend((!path.segments.is_empty()).then_some((None, path)));
        }
        UseTree::Name(leaf) => (&leaf.ident, None),
        UseTree::Rename(leaf) => (&leaf.ident, Some(&leaf.rename)),
    };
    if name != "self" || path.segments.is_empty() {
        path.segments.push(name.clone().into());
    }
    imports.push((alias.or(path.segments.last().map(|last| &last.ident)).cloned(), path));
}
