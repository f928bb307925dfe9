//! What emitted code needs of a function's body, beside its graph.

use crate::syntax::Foreign;
use proc_macro2::TokenStream;

/// The function's body.
#[derive(Default)]
pub struct Body {
    /// The table that `Op::Foreign` points into.
    pub foreign: Vec<Foreign>,
    /// The items of its outermost block, which foreign code may name.
    pub items: TokenStream,
    /// Statements that compile only if what the macro has guessed from names is right.
    pub checks: TokenStream,
    /// The source of each row that was written as an equality.
    pub equalities: Vec<String>,
    /// An index into the state whose value the macro does not know, so that it seems to read all of it.
    pub hiding_index: Option<String>,
}
