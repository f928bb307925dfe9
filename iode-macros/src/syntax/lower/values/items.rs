//! Finds the item that a path names: in a block, in the library, or in the prelude.

use crate::syntax::describe_path;
use crate::syntax::generic::mentions;
use crate::syntax::lower::data::{Declared, Generic, Home, Items, Lowering, Scope, Value, hash};
use crate::syntax::paths::{importable, name_of, spelt_out};
use crate::syntax::prelude::{FILES, key_of};
use quote::ToTokens;
use std::rc::Rc;
use syn::{Block, GenericParam, Ident, ImplItem, Item, ItemImpl, Path, Signature, parse_quote};

impl Declared {
    pub fn item(&self) -> &Item {
        &self.items.list[self.position]
    }

    /// The `impl` block that it is, or is a member of.
    pub fn impl_block(&self) -> Option<&ItemImpl> {
        if let Item::Impl(block) = self.item() { Some(block) } else { None }
    }

    pub fn member(&self) -> Option<&ImplItem> {
        self.impl_block()?.items.get(self.member?)
    }

    pub fn function(&self) -> Option<(&Signature, &Block)> {
        match (self.item(), self.member()) {
            (Item::Fn(function), _) => Some((&function.sig, &function.block)),
            (_, Some(ImplItem::Fn(method))) => Some((&method.sig, &method.block)),
            _ => None,
        }
    }

    pub fn variants(&self) -> Vec<&syn::Variant> {
        if let Item::Enum(it) = self.item() { it.variants.iter().collect() } else { Vec::new() }
    }

    /// Whether the type is known to derive this trait.
    pub fn derives(&self, name: &str) -> bool {
        let attributes = match self.item() {
            Item::Struct(it) => &it.attrs,
            Item::Enum(it) => &it.attrs,
            _ => return false,
        };
        let is_meant = |it: &syn::Attribute| {
            it.path().is_ident(name) || it.path().is_ident("derive") && mentions(it, name)
        };
        self.items.home == Home::Prelude || attributes.iter().any(is_meant)
    }

    /// The names of a struct's fields, which for a tuple struct are numbers.
    pub fn fields(&self) -> Vec<(String, &syn::Type)> {
        let Item::Struct(item) = self.item() else { return Vec::new() };
        let name = |member: syn::Member| member.to_token_stream().to_string().replace("r#", "");
        item.fields.members().map(name).zip(item.fields.iter().map(|field| &field.ty)).collect()
    }

    /// Those of the item, and then those of the member.
    pub fn generics(&self) -> impl Iterator<Item = &GenericParam> {
        let of_item = match self.item() {
            Item::Struct(it) => Some(&it.generics),
            Item::Enum(it) => Some(&it.generics),
            Item::Type(it) => Some(&it.generics),
            Item::Impl(it) => Some(&it.generics),
            _ => None,
        };
        let of_function = self.function().map(|(header, _)| &header.generics);
        of_item.into_iter().chain(of_function).flat_map(|generics| &generics.params)
    }

    /// The scope inside it, in which nothing is known of its generic parameters.
    pub fn scope(&self) -> Scope {
        let generics = self.generics().filter_map(|parameter| match parameter {
            GenericParam::Const(it) => Some((it.ident.to_string(), Generic::Const(Value::Unset))),
            GenericParam::Type(it) => Some((it.ident.to_string(), Generic::Type(parse_quote!(_)))),
            GenericParam::Lifetime(_) => None,
        });
        let own_type = self.impl_block().map(|block| {
            let mut ty = (*block.self_ty).clone();
            if let syn::Type::Path(it) = &mut ty
                && !block.generics.params.is_empty()
            {
                it.path.segments.iter_mut().for_each(|it| it.arguments = Default::default());
            }
            ty.into_token_stream()
        });
        let (home, outer, generics) =
            (self.items.home, Some(self.items.clone()), generics.collect::<Vec<_>>().into());
        Scope::with_items(Some(Rc::new(Items {
            home,
            outer,
            generics,
            own_type,
            ..Items::default()
        })))
    }
}

fn find(items: &Rc<Items>, name: &Ident, is_wanted: fn(&Item) -> bool) -> Option<Declared> {
    let position =
        items.list.iter().position(|item| is_wanted(item) && name_of(item) == Some(name))?;
    Some(Declared { items: items.clone(), position, member: None })
}

fn is_prelude_struct(name: &Ident) -> bool {
    FILES.iter().flat_map(|file| file.structs).any(|it| name == it)
}

fn is_type(item: &Item) -> bool {
    matches!(item, Item::Struct(_) | Item::Enum(_) | Item::Type(_))
}

impl Lowering {
    pub fn marked(&mut self, key: u64) -> Option<Declared> {
        if !self.known.marked.contains_key(&key) {
            let list = vec![self.library.items.get(&key)?.item()?.clone()];
            self.known
                .marked
                .insert(key, Rc::new(Items { home: Home::Marked(key), list, ..Items::default() }));
        }
        Some(Declared { items: self.known.marked[&key].clone(), position: 0, member: None })
    }

    pub fn prelude_file(&mut self, position: usize) -> Rc<Items> {
        let parse = || {
            let list = FILES[position].items();
            Rc::new(Items { home: Home::Prelude, list, ..Items::default() })
        };
        self.known.prelude.entry(position).or_insert_with(parse).clone()
    }

    fn prelude_struct(&mut self, name: &Ident) -> Option<Declared> {
        let file = FILES.iter().position(|file| file.structs.iter().any(|it| name == it))?;
        find(&self.prelude_file(file), name, is_type)
    }

    /// The function or type that the path starts with, and how many segments follow that.
    pub fn declared(&mut self, path: &Path) -> Option<(Declared, usize)> {
        let (first, rest) = (&path.segments[0].ident, path.segments.len() - 1);
        let is_wanted: fn(&Item) -> bool =
            if rest == 0 { |it| is_type(it) || matches!(it, Item::Fn(_)) } else { is_type };
        if path.leading_colon.is_none()
            && let Some(local) = self.scope.blocks().find_map(|items| find(items, first, is_wanted))
        {
            return Some((local, rest));
        }
        let path = spelt_out(path, self.scope.blocks().flat_map(|block| &block.list))?;
        if self.scope.home() != Home::Prelude
            && let Some((start, rest)) = importable(&path)
            && let Some(key) = self.library.follow(self.scope.marked_home(), &describe_path(&start))
        {
            return Some((self.marked(key)?, rest));
        }
        let (home, is_qualified) =
            (self.scope.home(), path.segments.iter().any(|it| it.ident == "nalgebra"));
        let is_nalgebras = |name: &Ident| {
            is_prelude_struct(name)
                && (home == Home::Prelude || is_qualified || !self.is_users_type(name))
        };
        let mut segments = path.segments.iter().rev().take(2).enumerate();
        let (rest, segment) = segments.find(|(_, segment)| {
            // Few types of the user's are generic over their number.
            if !segment.arguments.is_none() && is_prelude_struct(&segment.ident) {
                self.library.is_bold.set(true);
            }
            is_nalgebras(&segment.ident)
        })?;
        Some((self.prelude_struct(&segment.ident)?, rest))
    }

    /// The key of a struct or an enum.
    pub fn key_of(&mut self, declared: &Declared) -> u64 {
        let key = match declared.items.home {
            Home::Marked(key) if declared.items.outer.is_none() => key,
            Home::Prelude => key_of(&name_of(declared.item()).to_token_stream().to_string()),
            _ => hash(&declared.item().to_token_stream().to_string()),
        };
        self.known.types.insert(key, declared.clone());
        key
    }

    /// The struct or enum with this key, which another reader may have handed out.
    pub fn type_of_key(&mut self, key: u64) -> Declared {
        if let Some(known) = self.known.types.get(&key) {
            return known.clone();
        }
        let name = FILES.iter().flat_map(|file| file.structs).find(|name| key_of(name) == key);
        let found = match name {
            Some(name) => self.prelude_struct(&quote::format_ident!("{name}")),
            None => self.marked(key),
        };
        self.known.types.entry(key).or_insert(found.expect("a key is that of a type")).clone()
    }

    pub fn type_name(&mut self, key: u64) -> String {
        name_of(self.type_of_key(key).item()).to_token_stream().to_string()
    }

    /// Whether the present code is that of the item that is being expanded.
    pub fn is_expanding(&self) -> bool {
        match self.scope.home() {
            Home::Marked(key) => {
                self.library.links.is_some() && self.library.items[&key].links == self.library.links
            }
            home => home == Home::Equation,
        }
    }
}
