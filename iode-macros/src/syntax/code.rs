//! Rust code that the graph carries without looking into it.

use proc_macro2::{Span, TokenStream};
use syn::{BinOp, Ident, Pat, Type};

/// The code of one kind of `Op::Foreign` node.
pub struct Foreign {
    pub code: Code,
    /// Where the compiler should report a mistake in it.
    pub span: Span,
}

/// What a foreign node does with its operands.
pub enum Code {
    Written(Written),
    /// An integer literal, with its suffix if its type is known.
    Integer(i128, &'static str),
    Binary(BinOp),
    /// Arithmetic on integers, which a recording checks, with its source.
    Checked(BinOp, String),
    /// `a`, which a recording checks against `b` by the runtime's `Requirement` of this name.
    Required(&'static str, String),
    /// A function of the runtime's `index` module.
    Index(&'static str),
    /// `a`.
    Same,
    /// What the `Option` `a` holds.
    Present,
    /// `a.len()`.
    Length,
    /// `a[b]`.
    At,
    /// `&a[b..][..c]`.
    Part,
    Cast(Type),
    Matches(Pat),
    /// `if a { b } else { c }`.
    Choose,
    /// `a.then(|| b)`.
    Optional,
    /// `a[i]`.
    Element(usize),
    /// `a.i`.
    Field(usize),
    /// The item at this position of anything that can be iterated over.
    Nth(usize),
    /// `a.iter()`.
    Iter,
    /// `&a`.
    Borrow,
    /// `a(b, ..)`.
    Call,
    /// `*a`.
    Dereference,
    Array,
    Tuple,
    Vector,
    /// A matrix with this many rows, column by column.
    Matrix(usize),
    /// A reference to the field for this parameter.
    Parameter(Ident),
    /// An entry of the polynomial of a signal, in the segment that the second operand gives.
    Coefficient(usize),
    /// The runtime's function of this name, of a table, the other operands and this number.
    Table(&'static str, usize),
    /// Outside code in a differentiable function: that function's key, a number, and a label.
    Piece(u64, usize, String),
    /// The other code, which gives an `f64` or a reference to one.
    Number(usize),
    /// The other code, with the type that the user gave it.
    Typed(usize, Type),
}

/// A piece of the user's code, copied as it stands.
pub struct Written {
    pub source: TokenStream,
    /// The items of the inner blocks around it, outermost first.
    pub items: Vec<TokenStream>,
    /// The variables that it reads, one for each operand.
    pub captures: Vec<Ident>,
    /// For a statement, the variables that it sets. Its value is the tuple of them.
    pub results: Option<Vec<Ident>>,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A field or an element, which must not be moved out of what holds it.
    Place,
    /// A closure, which is repeated where it is used, since that is what gives it its types.
    Closure,
}
