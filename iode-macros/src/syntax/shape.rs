//! What the type of a state or of a parameter is made of.

use super::text::describe;
use super::types::{
    Known, Length, is_primitive, is_real, is_signal, list_element, literal_length, recognise,
};
use quote::ToTokens;
use syn::{Error, GenericArgument, Type};

/// The most components that a state or a parameter may be unrolled to.
pub const MAX_COMPONENTS: usize = 2000;

/// The type of a state or of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Array(usize),
    Vector(usize),
    /// Rows and columns. Like a signal, it can only be a parameter.
    Matrix(usize, usize),
    Signal,
    /// An array whose length is very large or cannot be seen.
    Long,
    /// `&[f64]`.
    Slice,
    /// A state that is a struct, a matrix or a nested array, of so many numbers.
    Composite(usize),
    /// A parameter with marked structs in it, and how many numbers it has outside of tables.
    Parts(usize),
    /// A parameter that is an integer or a `bool`.
    Discrete,
    /// A parameter that is a slice or an array of anything but `f64`.
    Table,
    /// A parameter of any other type, which the macro does not look into.
    Opaque,
}

impl Shape {
    pub fn is_composite(self) -> bool {
        matches!(self, Self::Composite(_))
    }

    /// How many numbers it unrolls to.
    pub fn len(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Array(length)
            | Self::Vector(length)
            | Self::Composite(length)
            | Self::Parts(length) => length,
            Self::Matrix(rows, columns) => rows * columns,
            Self::Signal
            | Self::Long
            | Self::Slice
            | Self::Discrete
            | Self::Table
            | Self::Opaque => 0,
        }
    }
}

/// The shapes that a state cannot have.
pub fn parameter_shape(ty: &Type) -> Option<Shape> {
    match recognise(ty) {
        Known::Reference(inner) if is_signal(inner) => Some(Shape::Signal),
        Known::Integer(_) | Known::Bool => Some(Shape::Discrete),
        Known::Array(..) => Some(Shape::Table),
        _ if list_element(ty).is_some() => Some(Shape::Table),
        Known::Matrix(matrix) => {
            matrix.literal_size().map(|[rows, columns]| Shape::Matrix(rows, columns))
        }
        Known::Reference(_) if matches!(ty, Type::Reference(it) if it.mutability.is_some()) => None,
        Known::Reference(inner) if is_opaque(inner) => Some(Shape::Opaque),
        Known::Reference(inner) if !matches!(recognise(inner), Known::Reference(_)) => {
            shape_of(inner).and_then(Result::ok).or_else(|| parameter_shape(inner))
        }
        Known::Reference(_) => None,
        _ => (is_opaque(ty) && !is_signal(ty)).then_some(Shape::Opaque),
    }
}

fn is_opaque(ty: &Type) -> bool {
    let is_named = matches!(ty, Type::Path(_) | Type::Group(_)) && !is_primitive(&describe(ty));
    is_named
        && matches!(
            recognise(ty),
            Known::Other | Known::Struct(..) | Known::Enum(_) | Known::ComplexMatrix(..)
        )
        || matches!(ty, Type::Infer(_) | Type::Tuple(_))
}

/// `None` for a type that is no collection of `f64` at all.
pub fn shape_of(ty: &Type) -> Option<syn::Result<Shape>> {
    let checked = |length: Option<usize>, tokens: &dyn ToTokens| match length {
        Some(length @ 1..=MAX_COMPONENTS) => Ok(length),
        Some(_) => {
            Err(Error::new_spanned(tokens, format!("the size must be from 1 to {MAX_COMPONENTS}")))
        }
        None => Err(Error::new_spanned(
            tokens,
            "the macro cannot see this size; write it as a number, or use an array",
        )),
    };
    match recognise(ty) {
        Known::Real => Some(Ok(Shape::Scalar)),
        Known::Array(element, length) if is_real(element) => Some(match literal_length(length) {
            Some(0) => Err(Error::new_spanned(length, "the size must be at least 1")),
            Some(length @ ..=MAX_COMPONENTS) => Ok(Shape::Array(length)),
            _ => Ok(Shape::Long),
        }),
        _ if list_element(ty).is_some_and(is_real) => Some(Ok(Shape::Slice)),
        Known::Vector(vector) if !vector.has_other_element => match vector.length {
            Length::Named(length) => Some(Ok(Shape::Vector(length))),
            Length::Given(given) => {
                let length = match given {
                    GenericArgument::Const(length) => literal_length(length),
                    _ => None,
                };
                Some(checked(length, given).map(Shape::Vector))
            }
            Length::Inferred => None,
        },
        _ => None,
    }
}
