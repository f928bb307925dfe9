//! Looks names up in the file that an item is written in, for what a macro is not told.
//!
//! Other macros may add items that the text does not show. So the compiler checks what is found
//! here, and a wrong guess is a compile error, never a wrong equation.

use super::outline::{Item, Kind, Outline};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use std::cell::RefCell;
use std::rc::Rc;
use syn::{Ident, Path};

/// How many imports may lead to each other. Globs may go round in a circle.
const MAX_IMPORTS: usize = 6;

/// A place in a file.
#[derive(Clone)]
pub struct Source {
    pub file: Rc<Outline>,
    block: usize,
    /// Whether the file is what `crate` names.
    is_root: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Values,
    Types,
}

/// What a name stands for.
#[derive(Clone, PartialEq, Eq)]
pub enum Meaning {
    /// The item at this position in the outline.
    Item(usize),
    /// What has this path in another file or crate.
    Outside(Vec<String>),
    /// A glob import from elsewhere may have it, or several items do.
    Unknown,
    /// The text has nothing of the name.
    Nothing,
}

/// The path by which `use` finds the name where it is written.
pub fn import_of(name: &Ident) -> TokenStream {
    let (Some(source), text) = (Source::around(name.span()), name.to_string()) else {
        return quote!(#name);
    };
    let file = &source.file;
    for block in source.blocks_in_sight() {
        let kind = file.blocks[block].kind;
        if let Some(item) = file.items.iter().find(|it| it.block == block && it.name == text) {
            let is_inert =
                |it: &str| ["inline", "allow", "must_use"].iter().any(|a| it.starts_with(a));
            // A function hides another, but not the macro that answers for that.
            if kind == Kind::Code && item.keyword == "fn" && source.attributes(item).all(is_inert) {
                return quote!(::core::convert::identity);
            }
            // What an attribute has expanded may hide a glob import only if the path starts with `self`.
            let may_hide = kind == Kind::Module && file.text.contains("::*");
            return if may_hide { quote!(self::#name) } else { quote!(#name) };
        }
        let mut imports = file.imports.iter().filter(|it| it.block == block);
        if let Some(import) = imports.find(|it| it.name.as_ref() == Some(&text)) {
            let path = import.path.join("::").parse().unwrap_or_default();
            return if kind == Kind::Module {
                quote!(self::#name)
            } else {
                respanned(path, name.span())
            };
        }
    }
    quote!(#name)
}

pub fn respanned(code: TokenStream, span: Span) -> TokenStream {
    let respan = |mut token: proc_macro2::TokenTree| {
        token.set_span(span);
        token
    };
    code.into_iter().map(respan).collect()
}

/// What the path stands for where it is written.
pub fn meaning(path: &Path, namespace: Namespace) -> Meaning {
    let source = Source::around(path.segments[0].ident.span());
    source.map_or(Meaning::Unknown, |source| source.find(&names_in(path), namespace))
}

pub fn names_in(path: &Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

pub fn is_in_nalgebra(path: &[String]) -> bool {
    path.iter().any(|name| matches!(&**name, "nalgebra" | "na" | "num" | "num_complex"))
}

/// Whether a type is another than nalgebra's of that name, if the text tells.
pub fn is_users_type(name: &Ident) -> Option<bool> {
    let source = Source::around(name.span())?;
    match source.find(&[name.to_string()], Namespace::Types) {
        Meaning::Item(item) => Some(source.file.items[item].keyword != "type"),
        Meaning::Outside(path) => Some(!is_in_nalgebra(&path)),
        _ => {
            let mut globs = source.file.imports.iter().filter(|it| it.name.is_none());
            globs.any(|it| is_in_nalgebra(&it.path)).then_some(false)
        }
    }
}

/// What the attributes of the type with this name derive. Those before the macro's own are not
/// among its input.
pub fn derived_by(name: &Ident) -> Vec<String> {
    let Some(source) = Source::around(name.span()) else { return Vec::new() };
    let item = source.file.items.iter().find(|it| it.block == source.block && *name == it.name);
    let lists = item.into_iter().flat_map(|item| source.attributes(item));
    let lists = lists.filter_map(|it| it.strip_prefix("derive"));
    lists.flat_map(|it| it.split(|it: char| !it.is_alphanumeric())).map(str::to_owned).collect()
}

impl Source {
    pub fn around(code: Span) -> Option<Self> {
        thread_local!(static LAST: RefCell<Rc<Outline>> = RefCell::default());
        let code = proc_macro::is_available().then(|| code.unwrap())?;
        let path = code.local_file()?;
        let text = std::fs::read_to_string(&path).ok()?;
        let file = LAST.with_borrow_mut(|last| {
            if last.text != text {
                *last = Rc::new(Outline::of(text));
            }
            last.clone()
        });
        let lines = file.text.split_inclusive('\n').take(code.line() - 1);
        let line: usize = lines.map(str::len).sum();
        let offset = line + file.text[line..].char_indices().nth(code.column() - 1)?.0;
        let block = file.blocks.iter().rposition(|block| block.range.contains(&offset))?;
        Some(Self { file, block, is_root: std::env::args_os().any(|it| it == path) })
    }

    /// The place where the item is written.
    pub fn beside(&self, item: &Item) -> Self {
        Self { block: item.block, ..self.clone() }
    }

    fn attributes(&self, item: &Item) -> impl Iterator<Item = &str> {
        item.attributes.iter().map(|range| self.file.text[range.clone()].trim())
    }

    /// The blocks whose items are in sight, innermost first. The last is a module or a macro's rules.
    fn blocks_in_sight(&self) -> impl Iterator<Item = usize> {
        let outer = |&block: &usize| {
            let block = &self.file.blocks[block];
            (!matches!(block.kind, Kind::Module | Kind::Rules)).then_some(block.parent)
        };
        std::iter::successors(Some(self.block), outer)
            .filter(|&block| self.file.blocks[block].kind != Kind::Members)
    }

    fn module(&self) -> Option<usize> {
        self.blocks_in_sight().last().filter(|&it| self.file.blocks[it].kind == Kind::Module)
    }

    /// Whether the path starts with a name that is neither in the file nor one of the compiler's crates.
    pub fn lacks_start_of(&self, path: &Path) -> bool {
        let (first, options) = (names_in(path).swap_remove(0), Vec::from_iter(std::env::args_os()));
        let is_crate = |option: &std::ffi::OsString| {
            option.to_string_lossy().split(['=', ':']).any(|it| it == first)
        };
        path.segments.len() > 1
            && !matches!(&*first, "self" | "super" | "crate" | "$crate")
            && options.iter().any(|it| it == "--extern")
            && !options.iter().any(is_crate)
            && !self.file.text.contains("extern crate")
            && self.find(std::slice::from_ref(&first), Namespace::Types) == Meaning::Nothing
            && first != "iode"
    }

    pub fn find(&self, path: &[String], namespace: Namespace) -> Meaning {
        self.follow(path, namespace, MAX_IMPORTS)
    }

    fn follow(&self, path: &[String], namespace: Namespace, depth: usize) -> Meaning {
        let Some((name, start)) = path.split_last().filter(|_| depth > 0) else {
            return Meaning::Unknown;
        };
        if start.is_empty() {
            let mut found =
                self.blocks_in_sight().map(|it| self.within(it, name, namespace, depth));
            return found.find(|it| *it != Meaning::Nothing).unwrap_or(Meaning::Nothing);
        }
        match self.module_at(start, depth) {
            Ok(block) => self.within(block, name, namespace, depth),
            Err(Meaning::Outside(start)) => {
                Meaning::Outside([&start, &path[path.len() - 1..]].concat())
            }
            Err(_) => Meaning::Unknown,
        }
    }

    /// The block of the module with this path, or else what the path stands for.
    fn module_at(&self, path: &[String], depth: usize) -> Result<usize, Meaning> {
        let outside = || Meaning::Outside(path.to_vec());
        match path.split_last().map(|(last, start)| (&**last, start)) {
            None | Some(("self", _)) => self.module().ok_or(Meaning::Unknown),
            Some(("crate", _)) => self.is_root.then_some(0).ok_or_else(outside),
            Some(("super", start)) => match self.module_at(start, depth)? {
                0 => Err(outside()),
                inner => Self { block: self.file.blocks[inner].parent, ..self.clone() }
                    .module_at(&[], depth),
            },
            Some(("std" | "core" | "iode", [])) => Err(outside()),
            _ => match self.follow(path, Namespace::Types, depth) {
                Meaning::Item(item) if self.file.items[item].keyword == "mod" => {
                    self.file.items[item].inside.ok_or_else(outside)
                }
                found @ (Meaning::Item(_) | Meaning::Outside(_)) => Err(found),
                _ => Err(outside()),
            },
        }
    }

    /// What the block itself defines or imports under the name.
    fn within(&self, block: usize, name: &str, namespace: Namespace, depth: usize) -> Meaning {
        let (file, there) = (&self.file, Self { block, ..self.clone() });
        let sees_private = file.blocks[block].range.contains(&file.blocks[self.block].range.start);
        let is_value = |item: &Item| matches!(item.keyword, "const" | "static" | "fn");
        let mut items = file.items.iter().enumerate().filter(|(_, item)| {
            item.block == block
                && item.name == name
                && is_value(item) == (namespace == Namespace::Values)
                && (item.is_public || sees_private)
        });
        let imports =
            || file.imports.iter().filter(|it| it.block == block && (it.is_public || sees_private));
        let mut named = imports().filter(|it| it.name.as_deref() == Some(name));
        match (items.next(), named.next()) {
            _ if file.blocks[block].kind == Kind::Rules => return Meaning::Unknown,
            (Some(_), _) if items.next().is_some() => return Meaning::Unknown,
            (Some((item, _)), _) => return Meaning::Item(item),
            (_, Some(_)) if named.next().is_some() => return Meaning::Unknown,
            (_, Some(import)) if import.path.len() == 1 => {
                return Meaning::Outside(import.path.clone());
            }
            (_, Some(import)) => return there.follow(&import.path, namespace, depth - 1),
            _ => {}
        }
        // Two globs that both have the name would be an error.
        let mut found = Meaning::Nothing;
        for glob in imports().filter(|it| it.name.is_none()) {
            if depth == 1 {
                return Meaning::Unknown;
            }
            match there
                .module_at(&glob.path, depth / 2)
                .map(|it| there.within(it, name, namespace, depth - 1))
            {
                Ok(Meaning::Nothing) => {}
                Ok(Meaning::Unknown) | Err(_) => found = Meaning::Unknown,
                Ok(meaning) => return meaning,
            }
        }
        found
    }
}
