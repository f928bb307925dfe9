//! Rust code that the graph carries without looking into it.

use proc_macro2::{Span, TokenStream};
use syn::{BinOp, Ident, Pat, Type};

/// The code of one kind of `Op::Foreign` node.
pub struct Foreign {
    pub code: Code,
    /// Where the compiler should report a mistake in it.
    pub span: Span,
    /// The same for the same code, in every expansion. A type that is put on it makes no difference.
    pub fingerprint: u64,
    /// What `explain()` calls a piece.
    pub label: Option<String>,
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
    /// The item at position `b` of anything that can be iterated over.
    Nth,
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
    Access(Access),
    /// A reference to the field for this parameter.
    Parameter(Ident),
    /// An entry of the polynomial of a signal, in the segment that the second operand gives.
    Coefficient(usize),
    /// The runtime's function of this name, of a table, the other operands and this number.
    Table(&'static str, usize),
    /// Outside code of a marked item, at its definition: that item's key, and a number.
    Piece(u64, usize),
    /// A loop that runs until it converges.
    Iteration(crate::graph::Iteration),
    /// A count or a flag within one round of such a loop.
    StandIn,
    /// The array of the numbers that a generic function gives, or of their derivatives.
    Run(Run),
    /// The other code, which gives an `f64` or a reference to one.
    Number(usize),
    /// The other code, with the type that the user gave it.
    Typed(usize, Type),
}

/// A way into a value of a marked type. Its first operand is a reference, and so is what it gives.
#[derive(Clone, Debug)]
pub enum Access {
    /// The value behind any references, which must be of the marked type with this key.
    As(u64),
    /// Likewise, for nalgebra's type of this name.
    AsNalgebra(String),
    Field(String),
    /// The element at position `b`.
    Item,
    /// The number that the other operands lead to.
    Number,
    /// The length of the table that they lead to.
    Length,
    /// `a`, to be read as a whole. The other operands are the parameters in it.
    Whole,
    /// `a`, which need not be a reference, as an argument of a marked function.
    Argument,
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
    /// The marked item that it is written in, unless that is the equation.
    pub home: Option<u64>,
    /// What is compiled in place of a name that may not exist.
    pub stand_in: Option<Ident>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A field or an element, which must not be moved out of what holds it.
    Place,
    /// A closure, which is repeated where it is used, since that is what gives it its types.
    Closure,
}

/// A call of a function that is generic over its number.
pub struct Run {
    pub name: String,
    /// It reads its numbers from `__iode_x`, and its other operands, which come first, as `__iode_own_0` and so on.
    pub call: TokenStream,
    pub others: usize,
    /// How many numbers it takes.
    pub inputs: usize,
    /// The way to each number in what it gives, such as `.1[0]`.
    pub results: Vec<TokenStream>,
}
