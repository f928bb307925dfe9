//! The paths in an item that may name marked items, in the form in which `use` takes them.

use super::constants::{self, Constant, Constants};
use super::describe_path;
use super::imports::imported;
use super::mentions::Mentions;
use super::source::{Meaning, Namespace, Source, meaning, names_in};
use super::types::{Known, is_primitive, recognise_name};
use proc_macro2::TokenStream;
use std::collections::{BTreeMap, BTreeSet};
use syn::parse::ParseStream;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Ident, Item, Path, Stmt, Token};

/// Names that no marked item is taken to have. Some are also those of derive macros, which an
/// import would bring along.
const RESERVED: &str = "Self Some None Ok Err Option Result Vec String Box Iterator IntoIterator \
    Fn FnMut FnOnce From Into Sized Clone Copy Debug Default Eq Hash Ord PartialEq PartialOrd \
    Error Signal Surface SVector SMatrix DVector DMatrix";

/// Crates and modules that have no marked items.
const UNMARKED: [&str; 4] = ["std", "core", "alloc", "nalgebra"];

#[derive(Default)]
pub struct Paths {
    /// Each by its text.
    pub found: BTreeMap<String, Path>,
    /// Those that may be constants or variants, and the guess at each.
    pub constants: BTreeMap<String, (Path, Option<Constant>)>,
    /// Those that the file shows to name nothing. They are not asked for, which would be a second error.
    pub misspelt: Vec<Path>,
    /// The modules that a body imports everything from.
    pub globs: BTreeMap<String, Path>,
    /// The first segments of paths that have more.
    pub prefixes: BTreeSet<String>,
    /// The items and generic parameters in sight, innermost last.
    items: Vec<Item>,
    generics: Vec<Ident>,
    /// The names that the present function uses and does not bind.
    free: BTreeSet<String>,
    /// Whether a type is written as nalgebra's are, such as `Vector3<f64>`.
    uses_nalgebra: bool,
}

fn is_type_name(name: &Ident) -> bool {
    name.to_string().starts_with(char::is_uppercase)
}

/// Whether the path of a type, or into a module of this file, leads nowhere.
fn is_misspelt(path: &Path) -> bool {
    let is_variable = path.get_ident().is_some_and(|name| !is_type_name(name));
    let source = (!is_variable).then(|| Source::around(path.segments[0].ident.span())).flatten();
    source.is_some_and(|source| {
        let is_missing = |namespace| source.find(&names_in(path), namespace) == Meaning::Nothing;
        (is_missing(Namespace::Types) && is_missing(Namespace::Values)
            || source.lacks_start_of(path))
            && !source.file.text.contains("macro_rules")
    })
}

fn is_vector_or_matrix(name: &syn::PathSegment) -> bool {
    matches!(recognise_name(name), Known::Vector(_) | Known::Matrix(_))
}

/// What an expansion imports the path at this position as, in this round.
pub fn alias(round: usize, position: usize) -> Ident {
    quote::format_ident!("__iode_alias_{round}_{position}")
}

/// A name that the marked function with this key has beside its own.
pub fn second_name(key: u64) -> Ident {
    quote::format_ident!("__iode_function_{key:016x}")
}

/// The name that an item declares.
pub fn name_of(item: &Item) -> Option<&Ident> {
    Some(match item {
        Item::Fn(it) => &it.sig.ident,
        Item::Const(it) => &it.ident,
        Item::Static(it) => &it.ident,
        Item::Struct(it) => &it.ident,
        Item::Enum(it) => &it.ident,
        Item::Type(it) => &it.ident,
        Item::Trait(it) => &it.ident,
        Item::Mod(it) => &it.ident,
        _ => return None,
    })
}

/// The path with the imports among `items`, innermost first, spelt out. None if it starts with one
/// of the other items.
pub fn spelt_out<'a>(path: &Path, items: impl Iterator<Item = &'a Item>) -> Option<Path> {
    let (mut path, mut imports, mut declared) = (path.clone(), Vec::new(), Vec::new());
    for item in items {
        match item {
            Item::Use(import) => imports.extend(imported(import)),
            // Only a path of one segment can name a value.
            Item::Fn(_) | Item::Const(_) | Item::Static(_) if path.segments.len() > 1 => {}
            _ => declared.extend(name_of(item)),
        }
    }
    let starts_with =
        |path: &Path, name: &Ident| path.leading_colon.is_none() && path.segments[0].ident == *name;
    while let Some(found) =
        imports.iter().position(|(name, _)| name.as_ref().is_some_and(|it| starts_with(&path, it)))
    {
        let (_, mut full) = imports.remove(found);
        full.segments.extend(path.segments.into_iter().skip(1));
        path = full;
    }
    (!declared.iter().any(|name| starts_with(&path, name))).then_some(path)
}

/// As much of a path as `use` can name, which ends at a type, and how many segments follow that.
pub fn importable(path: &Path) -> Option<(Path, usize)> {
    let names: Vec<&Ident> = path.segments.iter().map(|segment| &segment.ident).collect();
    let end = names.iter().position(|name| is_type_name(name)).map_or(names.len(), |i| i + 1);
    let is_excluded = |name: &&Ident| {
        let name = name.to_string();
        is_primitive(&name)
            || UNMARKED.contains(&&*name)
            || RESERVED.split(' ').any(|it| it == name)
    };
    if names[..end].iter().any(is_excluded) || (names.len() == 1 && names[0] == "self") {
        return None;
    }
    let segments = names[..end].iter().map(|&name| syn::PathSegment::from(name.clone())).collect();
    Some((Path { leading_colon: path.leading_colon, segments }, names.len() - end))
}

impl Paths {
    pub fn of_item(item: &Item) -> Self {
        let mut paths = Self::default();
        paths.visit_item(item);
        paths.settled()
    }

    pub fn of_function(header: &syn::Signature, body: Option<&Block>) -> Self {
        let mut paths = Self::default();
        paths.function(header, body);
        paths.settled()
    }

    /// Where nalgebra is plainly in use, its names are left to the compiler to check.
    fn settled(mut self) -> Self {
        let misspelt = self.found.iter().filter(|(_, path)| is_misspelt(path));
        self.misspelt = misspelt.map(|(_, path)| path.clone()).collect();
        self.misspelt.iter().for_each(|path| drop(self.found.remove(&describe_path(path))));
        let is_nalgebras = |path: &Path| path.segments.last().is_some_and(is_vector_or_matrix);
        self.found.retain(|_, path| !(self.uses_nalgebra && is_nalgebras(path)));
        self
    }

    /// The names that may be misspelt variables or functions, each with the alias that it is asked by.
    pub fn doubtful(&self) -> impl Iterator<Item = (&Ident, Ident)> {
        self.found.iter().enumerate().filter_map(|(i, (text, path))| {
            let is_doubtful = text.starts_with(char::is_lowercase) && !self.prefixes.contains(text);
            Some((path.get_ident().filter(|_| is_doubtful)?, alias(0, i)))
        })
    }

    fn function(&mut self, header: &syn::Signature, body: Option<&Block>) {
        let generics = self.generics.len();
        self.visit_signature(header);
        if let Some(body) = body {
            let free = Mentions::of_function(header, body).names.into_keys().collect();
            let outer = std::mem::replace(&mut self.free, free);
            self.visit_block(body);
            self.free = outer;
        }
        self.generics.truncate(generics);
    }

    fn note_constant(&mut self, path: &Path) {
        let is_as_written = spelt_out(path, self.items.iter().rev())
            .is_some_and(|it| describe_path(&it) == describe_path(path));
        if is_as_written
            && !self.generics.contains(&path.segments[0].ident)
            && importable(path).is_some()
            && !self.constants.contains_key(&describe_path(path))
        {
            let guess = constants::guess(path);
            self.constants.insert(describe_path(path), (path.clone(), guess.clone()));
            if let Some(Constant::Typed(ty)) = guess
                && let Ok(ty) = syn::parse_str(ty.trim_start_matches("static"))
            {
                self.visit_type(&ty);
            }
        }
    }

    pub fn guesses(&self) -> Constants {
        let guessed =
            self.constants.iter().filter_map(|(name, it)| Some((name.clone(), it.1.clone()?)));
        guessed.collect()
    }

    fn note(&mut self, path: &Path) {
        let first = &path.segments[0].ident;
        if path.segments.len() > 1 {
            self.prefixes.insert(first.to_string());
        }
        let path =
            spelt_out(path, self.items.iter().rev()).filter(|_| !self.generics.contains(first));
        if let Some((path, _)) = path.as_ref().and_then(importable) {
            self.found.entry(describe_path(&path)).or_insert(path);
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_expr(&mut self, mut expression: &Expr) {
        // A long sum leans left, so that side is walked in a loop.
        while let Expr::Binary(binary) = expression {
            self.visit_expr(&binary.right);
            expression = &binary.left;
        }
        match expression {
            Expr::Path(it) if it.qself.is_none() => {
                let mut names = it.path.segments.iter().map(|segment| &segment.ident);
                let is_constant = names.position(is_type_name) == Some(it.path.segments.len() - 1);
                let is_variable =
                    it.path.get_ident().is_some_and(|name| !self.free.contains(&name.to_string()));
                if is_constant {
                    self.note_constant(&it.path);
                    // A struct without fields.
                    if !is_variable
                        && describe_path(&it.path)
                            .rsplit(':')
                            .next()
                            .is_some_and(|it| it.contains(char::is_lowercase))
                        && !matches!(
                            meaning(&it.path, Namespace::Types),
                            Meaning::Nothing | Meaning::Unknown
                        )
                    {
                        self.note(&it.path);
                    }
                } else if !is_variable {
                    self.note(&it.path);
                }
            }
            Expr::Call(call) => {
                // A tuple struct.
                if let Expr::Path(it) = &*call.func
                    && it.qself.is_none()
                    && is_type_name(&it.path.segments[it.path.segments.len() - 1].ident)
                {
                    self.note(&it.path);
                }
            }
            Expr::Cast(cast) => {
                if let Expr::Path(it) = super::types::unwrapped(&cast.expr)
                    && it.qself.is_none()
                    && it.path.segments.len() > 1
                {
                    self.note_constant(&it.path);
                }
            }
            Expr::Struct(it) if it.qself.is_none() => self.note(&it.path),
            _ => {}
        }
        visit::visit_expr(self, expression);
    }

    fn visit_type_path(&mut self, ty: &syn::TypePath) {
        if ty.qself.is_none() {
            self.note(&ty.path);
        }
        if ty.path.get_ident().is_some_and(|name| !name.to_string().contains(char::is_lowercase)) {
            self.note_constant(&ty.path);
        }
        self.uses_nalgebra |= ty
            .path
            .segments
            .last()
            .is_some_and(|last| is_vector_or_matrix(last) && !last.arguments.is_none());
        visit::visit_type_path(self, ty);
    }

    fn visit_pat_struct(&mut self, pattern: &syn::PatStruct) {
        self.note(&pattern.path);
        visit::visit_pat_struct(self, pattern);
    }

    fn visit_pat_tuple_struct(&mut self, pattern: &syn::PatTupleStruct) {
        self.note(&pattern.path);
        visit::visit_pat_tuple_struct(self, pattern);
    }

    fn visit_generics(&mut self, generics: &syn::Generics) {
        self.generics.extend(generics.type_params().map(|it| it.ident.clone()));
        self.generics.extend(generics.const_params().map(|it| it.ident.clone()));
        let clauses = generics.where_clause.iter().flat_map(|it| &it.predicates);
        let of_clauses = clauses.filter_map(|it| {
            if let syn::WherePredicate::Type(it) = it { Some(&it.bounds) } else { None }
        });
        for bound in generics.type_params().map(|it| &it.bounds).chain(of_clauses).flatten() {
            self.visit_type_param_bound(bound);
        }
    }

    fn visit_block(&mut self, block: &Block) {
        let outer = self.items.len();
        for statement in &block.stmts {
            let Stmt::Item(item) = statement else { continue };
            self.items.push(item.clone());
        }
        for item in &self.items[outer..] {
            let Item::Use(import) = item else { continue };
            for (_, glob) in imported(import).into_iter().filter(|(name, _)| name.is_none()) {
                let glob = spelt_out(&glob, self.items.iter().rev());
                self.globs.extend(glob.map(|glob| (describe_path(&glob), glob)));
            }
        }
        visit::visit_block(self, block);
        self.items.truncate(outer);
    }

    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.function(&function.sig, Some(&function.block));
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.function(&method.sig, Some(&method.block));
    }

    fn visit_trait_bound(&mut self, bound: &syn::TraitBound) {
        let is_own = match meaning(&bound.path, Namespace::Types) {
            Meaning::Outside(path) => matches!(&*path[0], "crate" | "super"),
            meaning => matches!(meaning, Meaning::Item(_)),
        };
        is_own.then(|| self.note(&bound.path));
        visit::visit_trait_bound(self, bound);
    }

    fn visit_item_impl(&mut self, block: &syn::ItemImpl) {
        let of_trait = block.trait_.as_ref().map(|it| &it.1);
        // The standard library's traits are not marked, and a derive macro may have their names.
        let is_standard = |path: &&Path| match meaning(path, Namespace::Types) {
            Meaning::Outside(path) => UNMARKED.contains(&&*path[0]),
            meaning => meaning == Meaning::Nothing,
        };
        of_trait.filter(|path| !is_standard(path)).into_iter().for_each(|path| self.note(path));
        visit::visit_item_impl(self, block);
    }

    /// The macro does not look into these.
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
    fn visit_item_trait(&mut self, _: &syn::ItemTrait) {}
    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    /// The macros that are read take expressions between commas and semicolons.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let mut expressions = Vec::new();
        let _ = call.parse_body_with(|input: ParseStream| {
            while !input.is_empty() {
                expressions.push(input.parse::<Expr>()?);
                input.parse::<Option<Token![,]>>()?;
                input.parse::<Option<Token![;]>>()?;
            }
            Ok(())
        });
        expressions.iter().for_each(|expression| self.visit_expr(expression));
    }
}

/// Whether the code means the same in any module, since it names nothing but its `variables` and
/// the standard library.
pub fn is_portable(code: &TokenStream, variables: &[Ident]) -> bool {
    struct Check(bool);
    impl Visit<'_> for Check {
        fn visit_path(&mut self, path: &Path) {
            let first = path.segments[0].ident.to_string();
            let is_standard =
                path.leading_colon.is_some() && matches!(&*first, "core" | "std" | "iode");
            let is_variable = path.segments.len() == 1 && !is_type_name(&path.segments[0].ident);
            self.0 &= is_standard
                || is_variable
                || is_primitive(&first)
                || matches!(&*first, "Some" | "None" | "Vec" | "__iode");
            visit::visit_path(self, path);
        }

        fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
            self.0 &= binding.ident == "None" || !is_type_name(&binding.ident);
            visit::visit_pat_ident(self, binding);
        }

        fn visit_macro(&mut self, call: &syn::Macro) {
            self.0 &= call.path.leading_colon.is_some() && call.tokens.is_empty();
        }
    }
    let Ok(block) = syn::parse2::<Expr>(quote::quote!({ #code; })) else { return false };
    let mut check = Check(
        Mentions::of(&block)
            .names
            .values()
            .all(|name| variables.contains(name) || name == "Some" || name == "None"),
    );
    check.visit_expr(&block);
    check.0
}
