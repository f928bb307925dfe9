//! Recognises types by how they are written, which is all that a macro has to go by.

use super::prelude::key_of;
use syn::{Expr, GenericArgument, Lit, Pat, PathArguments, PathSegment, Type};

/// A primitive integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntegerType {
    pub name: &'static str,
    pub bits: u32,
}

impl IntegerType {
    pub fn named(name: &str) -> Option<Self> {
        const TYPES: [(&str, &str, u32); 5] = [
            ("u8", "i8", 8),
            ("u16", "i16", 16),
            ("u32", "i32", 32),
            ("u64", "i64", 64),
            ("usize", "isize", 64),
        ];
        TYPES.into_iter().find_map(|(unsigned, signed, bits)| {
            [unsigned, signed]
                .into_iter()
                .find(|known| *known == name)
                .map(|name| Self { name, bits })
        })
    }

    pub fn min(self) -> i128 {
        if self.name.starts_with('i') { -(1 << (self.bits - 1)) } else { 0 }
    }

    pub fn max(self) -> i128 {
        self.min() + (1 << self.bits) - 1
    }

    /// `value as Self`.
    pub fn wrap(self, value: i128) -> i128 {
        (value - self.min()).rem_euclid(1 << self.bits) + self.min()
    }
}

/// A type, as far as it can be told.
pub enum Known<'a> {
    Real,
    Bool,
    Integer(IntegerType),
    Array(&'a Type, &'a Expr),
    Slice(&'a Type),
    /// A fixed-size nalgebra vector.
    Vector(VectorType<'a>),
    /// A fixed-size nalgebra matrix of `f64`.
    Matrix(MatrixType<'a>),
    /// A fixed-size vector or matrix of nalgebra's complex numbers, as `resolved` spells them.
    ComplexMatrix(MatrixType<'a>, &'a Type),
    Tuple(Vec<&'a Type>),
    Reference(&'a Type),
    /// A struct that the macro looks into, as `resolved` spells it: its key and generic arguments.
    Struct(u64, Vec<&'a GenericArgument>),
    /// Likewise a marked enum.
    Enum(u64),
    Inferred,
    Other,
}

pub const STRUCT: &str = "__IodeStruct";
pub const ENUM: &str = "__IodeEnum";

/// `Vector3<f64>` or `SVector<f64, 3>`, whose arguments may be left out in an expression.
pub struct VectorType<'a> {
    pub length: Length<'a>,
    pub has_other_element: bool,
}

/// `Matrix2<f64>`, `Matrix2x3<f64>`, `RowVector3<f64>` or `SMatrix<f64, 2, 3>`: rows and columns.
pub struct MatrixType<'a>(pub [Length<'a>; 2]);

impl<'a> MatrixType<'a> {
    fn named(name: &str, arguments: &[&'a GenericArgument]) -> Option<Self> {
        let given = |i: usize| arguments.get(i).map_or(Length::Inferred, |it| Length::Given(it));
        let named =
            |digit: &str| digit.parse().ok().filter(|n| (1..=6).contains(n)).map(Length::Named);
        Some(Self(match (name, name.strip_prefix("Matrix")) {
            ("SMatrix", _) => [given(1), given(2)],
            ("RowSVector", _) => [Length::Named(1), given(1)],
            (_, Some(size)) => {
                let (rows, columns) = size.split_once('x').unwrap_or((size, size));
                [named(rows)?, named(columns)?]
            }
            _ => [Length::Named(1), named(name.strip_prefix("RowVector")?)?],
        }))
    }

    pub fn literal_size(&self) -> Option<[usize; 2]> {
        let [rows, columns] = self.0.each_ref().map(Length::literal);
        Some([rows?, columns?]).filter(|size| size.iter().all(|n| (1..=100).contains(n)))
    }
}

pub enum Length<'a> {
    Named(usize),
    Given(&'a GenericArgument),
    Inferred,
}

impl Length<'_> {
    pub fn literal(&self) -> Option<usize> {
        match self {
            Self::Named(length) => Some(*length),
            Self::Given(GenericArgument::Const(length)) => literal_length(length),
            _ => None,
        }
    }
}

pub fn recognise(ty: &Type) -> Known<'_> {
    match ty {
        Type::Group(group) => recognise(&group.elem),
        Type::Paren(paren) => recognise(&paren.elem),
        Type::Array(array) => Known::Array(&array.elem, &array.len),
        Type::Slice(slice) => Known::Slice(&slice.elem),
        Type::Tuple(tuple) => Known::Tuple(tuple.elems.iter().collect()),
        Type::Reference(reference) => Known::Reference(&reference.elem),
        Type::Infer(_) => Known::Inferred,
        Type::Path(path) if path.qself.is_none() => {
            path.path.segments.last().map_or(Known::Other, recognise_name)
        }
        _ => Known::Other,
    }
}

/// The type that a path ending in `segment` names.
pub fn recognise_name(segment: &PathSegment) -> Known<'_> {
    let name = segment.ident.to_string();
    let arguments = generic_arguments(segment);
    if let (STRUCT | ENUM, [GenericArgument::Const(key), rest @ ..]) = (&*name, &arguments[..])
        && let Expr::Lit(syn::ExprLit { lit: Lit::Int(key), .. }) = key
        && let Ok(key) = key.base10_parse()
    {
        return if name == ENUM { Known::Enum(key) } else { Known::Struct(key, rest.to_vec()) };
    }
    let has_other_element = arguments.first().is_some_and(|element| match element {
        GenericArgument::Type(ty) => !matches!(recognise(ty), Known::Real | Known::Inferred),
        _ => true,
    });
    let complex = match arguments.first() {
        Some(GenericArgument::Type(ty)) if has_other_element => Some(ty).filter(
            |ty| matches!(recognise(ty), Known::Struct(key, _) if key == key_of("Complex")),
        ),
        _ => None,
    };
    match (MatrixType::named(&name, &arguments), complex) {
        (Some(matrix), Some(element)) => return Known::ComplexMatrix(matrix, element),
        (Some(matrix), _) if !has_other_element => return Known::Matrix(matrix),
        _ => {}
    }
    let length = match (name.as_str(), name.strip_prefix("Vector").map(str::parse)) {
        ("f64", _) => return Known::Real,
        ("bool", _) => return Known::Bool,
        ("SVector", _) => arguments.get(1).map_or(Length::Inferred, |given| Length::Given(given)),
        (_, Some(Ok(length @ 1..=6))) => Length::Named(length),
        _ => return IntegerType::named(&name).map_or(Known::Other, Known::Integer),
    };
    match complex {
        Some(element) => Known::ComplexMatrix(MatrixType([length, Length::Named(1)]), element),
        None => Known::Vector(VectorType { length, has_other_element }),
    }
}

pub fn generic_arguments(segment: &PathSegment) -> Vec<&GenericArgument> {
    match &segment.arguments {
        PathArguments::AngleBracketed(list) => list.args.iter().collect(),
        _ => Vec::new(),
    }
}

pub fn is_real(ty: &Type) -> bool {
    matches!(recognise(ty), Known::Real)
}

pub fn is_primitive(name: &str) -> bool {
    IntegerType::named(name).is_some()
        || ["f32", "f64", "u128", "i128", "bool", "char", "str"].contains(&name)
}

pub fn is_signal(ty: &Type) -> bool {
    match ty {
        Type::Group(group) => is_signal(&group.elem),
        Type::Path(path) => path.path.segments.last().is_some_and(|last| last.ident == "Signal"),
        _ => false,
    }
}

/// Whether every part of the type is one that the macro can compute with.
pub fn is_transparent(ty: &Type) -> bool {
    match recognise(ty) {
        Known::Array(inner, _) | Known::Slice(inner) | Known::Reference(inner) => {
            is_transparent(inner)
        }
        Known::Tuple(parts) => parts.into_iter().all(is_transparent),
        Known::Vector(vector) => !vector.has_other_element,
        Known::Other | Known::Enum(_) => false,
        _ => true,
    }
}

/// The expression without the brackets, visible or not, around it.
pub fn unwrapped(mut expression: &Expr) -> &Expr {
    loop {
        expression = match expression {
            Expr::Group(group) => &group.expr,
            Expr::Paren(paren) => &paren.expr,
            _ => return expression,
        };
    }
}

pub fn literal_length(length: &Expr) -> Option<usize> {
    match unwrapped(length) {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => literal.base10_parse().ok(),
        _ => None,
    }
}

/// The `T` of `Vec<T>`, `&Vec<T>` or `&[T]`.
pub fn list_element(ty: &Type) -> Option<&Type> {
    match (ty, recognise(ty)) {
        (Type::Group(group), _) => list_element(&group.elem),
        (Type::Reference(reference), _) if reference.mutability.is_some() => None,
        (_, Known::Reference(inner)) => list_element(inner),
        (_, Known::Slice(element)) => Some(element),
        (Type::Path(path), _) => {
            let last = path.path.segments.last().filter(|last| last.ident == "Vec")?;
            match generic_arguments(last)[..] {
                [GenericArgument::Type(element)] => Some(element),
                _ => None,
            }
        }
        _ => None,
    }
}

/// Whether the type may be made of numbers and conditions alone.
pub fn holds_numbers(ty: &Type) -> bool {
    match recognise(ty) {
        Known::Real | Known::Bool | Known::Inferred | Known::Struct(..) => true,
        Known::Array(inner, _) | Known::Reference(inner) => holds_numbers(inner),
        Known::Tuple(parts) => parts.into_iter().all(holds_numbers),
        Known::Vector(_) | Known::Matrix(_) | Known::ComplexMatrix(..) => is_transparent(ty),
        _ => list_element(ty).is_some_and(holds_numbers),
    }
}

/// Whether this is `..` or `name @ ..`.
pub fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Rest(_) => true,
        Pat::Ident(binding) => binding.subpat.as_ref().is_some_and(|(_, inner)| is_rest(inner)),
        _ => false,
    }
}

/// Whether evaluating it a second time changes nothing.
pub fn is_place(expression: &Expr) -> bool {
    match unwrapped(expression) {
        Expr::Path(_) => true,
        Expr::Field(field) => is_place(&field.base),
        Expr::Index(index) => is_place(&index.expr),
        Expr::Unary(unary) => is_place(&unary.expr),
        _ => false,
    }
}

/// Whether the type's path ends in this name.
pub fn is_named(ty: &Type, name: &str) -> bool {
    matches!(ty, Type::Path(it) if it.path.segments.last().is_some_and(|last| last.ident == name))
}
