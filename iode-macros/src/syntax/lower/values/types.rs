//! Sees through the names in a type: aliases, generic parameters, `Self` and structs.

use crate::syntax::describe_path;
use crate::syntax::layout::{Inside, Layout, Record};
use crate::syntax::lower::data::{Declared, Generic, Home, Lowering, Reenter, Scope, Value};
use crate::syntax::prelude::key_of;
use crate::syntax::types::{
    ENUM, Known, Length, STRUCT, VectorType, generic_arguments, is_named, is_primitive,
    list_element, literal_length, recognise,
};
use proc_macro2::Literal;
use quote::format_ident;
use std::rc::Rc;
use syn::{Expr, GenericArgument, Item, Path, PathArguments, Type, parse_quote};

/// Types whose values are lent to outside code and not cloned for it.
const LARGE: [&str; 12] = [
    "String", "Vec", "Signal", "Surface", "Box", "Arc", "Rc", "HashMap", "BTreeMap", "VecDeque",
    "DMatrix", "DVector",
];

/// How deep types may nest, which only a struct with a table of its own type reaches.
const MAX_NESTING: usize = 16;

/// The struct with this key, as a resolved type.
pub fn spelt_struct(key: u64) -> Type {
    let (spelling, key) = (format_ident!("{STRUCT}"), Literal::u64_unsuffixed(key));
    parse_quote!(#spelling<#key>)
}

fn literal(length: usize) -> Expr {
    Expr::Lit(syn::ExprLit {
        attrs: Vec::new(),
        lit: syn::Lit::new(Literal::usize_unsuffixed(length)),
    })
}

/// The types and the lengths that a type is made of.
fn parts(ty: &mut Type) -> (Vec<&mut Type>, Vec<&mut Expr>) {
    match ty {
        Type::Group(it) => (vec![&mut it.elem], Vec::new()),
        Type::Paren(it) => (vec![&mut it.elem], Vec::new()),
        Type::Reference(it) => {
            it.lifetime = None;
            (vec![&mut it.elem], Vec::new())
        }
        Type::Slice(it) => (vec![&mut it.elem], Vec::new()),
        Type::Array(it) => (vec![&mut it.elem], vec![&mut it.len]),
        Type::Tuple(it) => (it.elems.iter_mut().collect(), Vec::new()),
        Type::Path(it) => {
            let (mut types, mut lengths) = (Vec::new(), Vec::new());
            if let Some(PathArguments::AngleBracketed(list)) =
                it.path.segments.last_mut().map(|last| &mut last.arguments)
            {
                for argument in &mut list.args {
                    match argument {
                        GenericArgument::Type(ty) => types.push(ty),
                        GenericArgument::Const(length) => lengths.push(length),
                        _ => {}
                    }
                }
            }
            (types, lengths)
        }
        _ => Default::default(),
    }
}

/// The resolved type with `_` for each part that has no meaning outside its scope. Structs keep
/// their spelling if they are `kept`.
pub fn exported(mut ty: Type, kept: bool) -> Type {
    let list = matches!(&ty, Type::Path(_)).then(|| list_element(&ty).cloned()).flatten();
    let absolute = match recognise(&ty) {
        Known::ComplexMatrix(..) if kept => None,
        Known::ComplexMatrix(..) => Some(None),
        Known::Other if kept && ["DVector", "Option"].iter().any(|name| is_named(&ty, name)) => {
            None
        }
        Known::Matrix(matrix) => Some(matrix.literal_size()),
        Known::Vector(vector) if !vector.has_other_element => {
            Some(vector.length.literal().map(|rows| [rows, 1]))
        }
        Known::Struct(..) | Known::Enum(_) if kept => None,
        Known::Other if list.is_some() => {
            let element = list.map(|element| exported(element, kept));
            return parse_quote!(::std::vec::Vec<#element>);
        }
        Known::Other if is_primitive(&crate::syntax::describe(&ty)) => None,
        Known::Struct(..) | Known::Enum(_) | Known::Vector(_) | Known::Other => Some(None),
        _ => None,
    };
    match absolute {
        Some(Some(size)) => {
            let [rows, columns] = size.map(literal);
            return match size[1] {
                1 => parse_quote!(::iode::nalgebra::SVector<f64, #rows>),
                _ => parse_quote!(::iode::nalgebra::SMatrix<f64, #rows, #columns>),
            };
        }
        Some(None) => return parse_quote!(_),
        None => {}
    }
    let (types, lengths) = parts(&mut ty);
    types.into_iter().for_each(|part| *part = exported(part.clone(), kept));
    lengths
        .into_iter()
        .filter(|it| !matches!(it, Expr::Lit(_)))
        .for_each(|it| *it = parse_quote!(_));
    ty
}

impl Lowering {
    /// The type with its known lengths as literals, and its structs spelt so that `recognise` knows them.
    pub fn resolved(&mut self, ty: &Type) -> Type {
        if let Type::Path(path) = ty
            && path.qself.is_none()
        {
            if path.path.is_ident("f64") {
                return ty.clone();
            } else if self.scope.home() == Home::Prelude
                && path.path.get_ident().is_some_and(|name| name.to_string().len() == 1)
                && self.scope.generic(&describe_path(&path.path)).is_none()
            {
                return parse_quote!(_);
            } else if self.is_users_namesake(&path.path) {
                return ty.clone();
            } else if let Some(named) = self.named_type(&path.path) {
                return named;
            }
            self.check_type_name(&path.path);
            self.known.primitives.extend(
                path.path.get_ident().map(ToString::to_string).filter(|name| is_primitive(name)),
            );
        }
        let mut ty = ty.clone();
        self.resolve_arguments(&mut ty);
        let (types, lengths) = parts(&mut ty);
        types.into_iter().for_each(|part| *part = self.resolved(part));
        for length in lengths.into_iter().filter(|it| !matches!(it, Expr::Lit(_) | Expr::Infer(_)))
        {
            if let Some(known) = self.known_length(length) {
                *length = literal(known);
            }
        }
        ty
    }

    fn known_length(&mut self, length: &Expr) -> Option<usize> {
        match self.evaluate(length) {
            Ok(Value::Integer(integer)) => integer.value.try_into().ok(),
            _ => None,
        }
    }

    /// Marks the generic arguments that are constants as such.
    fn resolve_arguments(&mut self, ty: &mut Type) {
        let Type::Path(path) = ty else { return };
        let Some(PathArguments::AngleBracketed(list)) =
            path.path.segments.last_mut().map(|last| &mut last.arguments)
        else {
            return;
        };
        for argument in &mut list.args {
            if let GenericArgument::Type(Type::Path(name)) = argument
                && let Some(name) = name.path.get_ident()
                && (matches!(self.scope.generic(&name.to_string()), Some(Generic::Const(_)))
                    || self.scope.item(name).is_some()
                    || self.guessed_integer(&name.clone().into(), false).is_some())
            {
                *argument = GenericArgument::Const(parse_quote!(#name));
            }
        }
    }

    /// The type that the path names, if that is a generic parameter, an alias, a struct or an enum.
    pub fn named_type(&mut self, path: &Path) -> Option<Type> {
        if let Some(Generic::Type(ty)) = self.scope.generic(&describe_path(path)) {
            return Some(*ty);
        }
        if let Some(last) = path.segments.last().filter(|last| last.ident == "Unit")
            && let [GenericArgument::Type(inner)] = &self.generic_arguments(last)[..]
            && let Known::Vector(VectorType { length: Length::Named(length @ (2 | 3)), .. }) =
                recognise(inner)
        {
            return Some(spelt_struct(key_of(&format!("UnitVector{length}"))));
        }
        let (declared, 0) = self.declared(path)? else { return None };
        let mut arguments = self.generic_arguments(path.segments.last()?);
        if declared.items.home == Home::Prelude {
            // `Complex<f32>` is not the prelude's.
            let is_real = |it: &GenericArgument| matches!(it, GenericArgument::Type(ty) if matches!(recognise(ty), Known::Real | Known::Inferred));
            arguments.retain(|it| !is_real(it));
            if arguments.iter().any(|it| matches!(it, GenericArgument::Type(_))) {
                return None;
            }
            self.check_type_name(path);
        }
        let spelling = match declared.item() {
            Item::Struct(_) => STRUCT,
            Item::Enum(_) => ENUM,
            Item::Type(alias) if self.depth < 4 * MAX_NESTING => {
                let scope = self.scope_with(&declared, &arguments.iter().collect::<Vec<_>>());
                self.depth += 1;
                let ty = self.within(scope, |this| Ok(this.resolved(&alias.ty))).ok();
                self.depth -= 1;
                return ty.map(|ty| exported(ty, true));
            }
            _ => return None,
        };
        let (spelling, key) =
            (format_ident!("{spelling}"), Literal::u64_unsuffixed(self.key_of(&declared)));
        // Parsed again, the name of a constant would be a type.
        let mut list: syn::AngleBracketedGenericArguments = parse_quote!(<#key>);
        list.args.extend(arguments);
        let segment =
            syn::PathSegment { ident: spelling, arguments: PathArguments::AngleBracketed(list) };
        Some(Type::Path(syn::TypePath { qself: None, path: segment.into() }))
    }

    /// The segment's types and constants, resolved.
    pub fn generic_arguments(&mut self, segment: &syn::PathSegment) -> Vec<GenericArgument> {
        let given = generic_arguments(segment)
            .into_iter()
            .filter(|it| !matches!(it, GenericArgument::Lifetime(_)));
        let given: Vec<_> = given.collect();
        if given.is_empty() {
            return Vec::new();
        }
        let Type::Path(all) = self.resolved(&parse_quote!(__IodeGiven<#(#given),*>)) else {
            return Vec::new();
        };
        generic_arguments(&all.path.segments[0]).into_iter().cloned().collect()
    }

    /// A resolved argument as what it is to a generic parameter in another scope.
    pub fn generic(&mut self, argument: &GenericArgument) -> Generic {
        match argument {
            GenericArgument::Const(length) => Generic::Const(match self.evaluate(length) {
                Ok(length) if !matches!(argument, GenericArgument::Const(Expr::Infer(_))) => length,
                _ => Value::Unset,
            }),
            GenericArgument::Type(ty) => Generic::Type(Box::new(exported(ty.clone(), true))),
            _ => Generic::Const(Value::Unset),
        }
    }

    /// The scope inside a struct or an alias that has these generic arguments.
    pub fn scope_with(&mut self, declared: &Declared, arguments: &[&GenericArgument]) -> Scope {
        let (scope, given): (_, Vec<_>) =
            (declared.scope(), arguments.iter().map(|it| self.generic(it)).collect());
        if let Some(items) = &scope.items {
            for ((_, generic), given) in items.generics.borrow_mut().iter_mut().zip(given) {
                if std::mem::discriminant(generic) == std::mem::discriminant(&given) {
                    *generic = given;
                }
            }
        }
        scope
    }

    pub fn layout(&mut self, ty: &Type) -> Layout {
        let resolved = self.resolved(ty);
        self.layout_of_resolved(&resolved, 0)
    }

    pub fn layout_of_resolved(&mut self, ty: &Type, nesting: usize) -> Layout {
        let other = || {
            let is_large = matches!(ty, Type::Array(_)) || LARGE.iter().any(|it| is_named(ty, it));
            Layout::Other { is_large, inside: Inside::Unknown }
        };
        let list = |this: &mut Self, element: &Type, length: Option<usize>| match (
            this.layout_of_resolved(element, nesting + 1),
            length,
        ) {
            (item, Some(length)) if item.has_parts() || length <= 64 => {
                Layout::Array(length, item.into())
            }
            (item, _) => Layout::Table(item.into()),
        };
        match recognise(ty) {
            _ if nesting > MAX_NESTING => other(),
            Known::Real => Layout::Number,
            Known::Bool => Layout::Truth,
            Known::Integer(ty) => Layout::Integer(ty),
            Known::Array(element, length) => list(self, element, literal_length(length)),
            Known::Slice(element) => list(self, element, None),
            Known::Vector(it) if !it.has_other_element => {
                it.length.literal().map_or_else(other, |rows| Layout::Matrix(rows, 1))
            }
            Known::Matrix(it) => it
                .literal_size()
                .map_or_else(other, |[rows, columns]| Layout::Matrix(rows, columns)),
            Known::Enum(key) => Layout::Enum(key),
            Known::Struct(key, arguments) => self.layout_of_struct(key, &arguments, nesting),
            Known::ComplexMatrix(it, element) => {
                it.literal_size().map_or_else(other, |[rows, columns]| {
                    Layout::Grid(rows, columns, self.layout_of_resolved(element, nesting).into())
                })
            }
            _ => match (list_element(ty).filter(|_| !matches!(ty, Type::Reference(_))), other()) {
                (Some(element), _) => list(self, element, None),
                (_, Layout::Other { is_large, .. }) => {
                    Layout::Other { is_large, inside: self.inside_of(ty, nesting + 1) }
                }
                (_, other) => other,
            },
        }
    }

    fn inside_of(&mut self, ty: &Type, nesting: usize) -> Inside {
        let mut part = |ty: &Type| self.layout_of_resolved(ty, nesting);
        let last = match (ty, recognise(ty)) {
            (_, Known::Reference(target)) => return Inside::Pointer(part(target).into()),
            (_, Known::Tuple(parts)) => {
                return Inside::Tuple(parts.into_iter().map(part).collect());
            }
            (Type::TraitObject(_), _) => return Inside::Object,
            (Type::Path(it), _) => &it.path.segments[it.path.segments.len() - 1],
            _ => return Inside::Unknown,
        };
        match (&*last.ident.to_string(), &generic_arguments(last)[..]) {
            ("Box" | "Rc" | "Arc" | "LazyLock", [GenericArgument::Type(it)]) => {
                Inside::Pointer(part(it).into())
            }
            ("Option", [GenericArgument::Type(it)]) => Inside::Optional(part(it).into()),
            ("HashMap" | "BTreeMap", [_, GenericArgument::Type(it), ..]) => {
                Inside::Map(part(it).into())
            }
            ("DVector", _) => Inside::Vector,
            ("DMatrix", _) => Inside::Matrix,
            _ => Inside::Unknown,
        }
    }

    /// The fields of a variant, laid out as those of a struct.
    pub fn layout_of_variant(&mut self, key: u64, name: &str) -> Layout {
        let declared = self.type_of_key(key);
        let fields = self.within(declared.scope(), |this| {
            let variants = declared.variants().into_iter().filter(|it| it.ident == name);
            let fields = variants.flat_map(|it| it.fields.members().zip(&it.fields));
            Ok(fields
                .map(|(member, field)| (crate::syntax::describe(&member), this.layout(&field.ty)))
                .collect())
        });
        Layout::Struct(Rc::new(Record { key, is_flat: false, fields: fields.unwrap_or_default() }))
    }

    pub fn layout_of_struct(
        &mut self,
        key: u64,
        arguments: &[&GenericArgument],
        nesting: usize,
    ) -> Layout {
        let declared = self.type_of_key(key);
        let scope = self.scope_with(&declared, arguments);
        let fields = self.within(scope, |this| {
            let fields = declared.fields().into_iter().map(|(name, ty)| {
                let ty = this.resolved(ty);
                (name, this.layout_of_resolved(&ty, nesting + 1))
            });
            Ok(fields.collect())
        });
        let is_flat = declared.items.home == Home::Prelude;
        Layout::Struct(Rc::new(Record { key, is_flat, fields: fields.unwrap_or_default() }))
    }

    /// nalgebra's `Complex` and its kin take a number type, so without one the type is another.
    fn is_users_namesake(&mut self, path: &Path) -> bool {
        self.scope.home() != Home::Prelude
            && path.segments.iter().all(|it| it.arguments.is_none() && it.ident != "nalgebra")
            && self.declared(path).is_some_and(|(declared, _)| declared.items.home == Home::Prelude)
    }
}
