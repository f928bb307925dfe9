//! Why an evaluation may give no value.

use quote::ToTokens;
use std::fmt::Display;
use syn::{Error, Ident};

/// How a refusal ends if a function on dual numbers would serve.
pub const WAY_OUT: &str =
    "move this into a `#[iode::differentiable]` function that is generic over `T: RealField`";

pub type Flow<T> = Result<T, Stop>;

pub enum Stop {
    /// Control went elsewhere, by `return`, `break` or `continue`.
    Left,
    /// The macro cannot read this. Code around it may still pass through as written.
    Refused(Refusal),
    /// Likewise, but only the outermost call around it may still pass through.
    Abandoned(Error),
    /// The body has unrolled past the limit.
    TooLarge,
}

#[derive(Clone)]
pub struct Refusal {
    pub cause: Cause,
    pub error: Error,
    /// The code that it is about, for `explain()`.
    pub code: String,
}

/// What a refusal says about reading the body again with its loops kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A length or a count is not known while compiling, which loops do not need.
    UnknownLength,
    /// The body unrolls past the limit.
    TooLarge,
    /// The user has made a mistake, which loops would only put off until run time.
    Mistake,
    /// The macro does not know this construct.
    Unreadable,
}

impl Cause {
    pub fn refuse<T>(self, at: &(impl ToTokens + ?Sized), message: impl Display) -> Flow<T> {
        let (error, code) = (Error::new_spanned(at, message), crate::syntax::describe(&at));
        Err(Stop::Refused(Refusal { cause: self, error, code }))
    }

    pub fn of(self, error: Error) -> Refusal {
        Refusal { cause: self, error, code: String::new() }
    }
}

impl Stop {
    pub fn into_refusal(self, function: &Ident) -> Refusal {
        match self {
            Self::Refused(refusal) => refusal,
            Self::Abandoned(error) => Cause::Unreadable.of(error),
            Self::Left | Self::TooLarge => Cause::TooLarge.of(too_large(function)),
        }
    }
}

pub fn refuse<T>(at: &(impl ToTokens + ?Sized), message: impl Display) -> Flow<T> {
    Cause::Unreadable.refuse(at, message)
}

/// Refuses sizes or indices that do not fit.
pub fn misfit<T>(at: &(impl ToTokens + ?Sized), message: String) -> Flow<T> {
    Cause::Mistake.refuse(at, message)
}

pub fn unknown_length<T>(at: &dyn ToTokens) -> Flow<T> {
    Cause::UnknownLength.refuse(
        at,
        "the macro must know how long this is; bind it with a type such as `[f64; 3]`, or index it in a loop with literal bounds",
    )
}

pub fn too_large(function: &Ident) -> Error {
    let message = format!(
        "this equation and its derivatives unroll to more than {} operations; \
         shorten its loops, or move what does not depend on the state into a function outside",
        crate::graph::MAX_NODES
    );
    Error::new_spanned(function, message)
}
