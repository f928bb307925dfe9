//! The loops and stores around the graph of an equation that is not unrolled.
//!
//! Values pass from one round of a loop to the next, and out of it, only through arrays. So each
//! stored value is a small expression in loads, which is differentiated by those. Guards, indices
//! and counts depend on none of `t`, `y` and `z`: a branch on those has become a select.

use super::{Facts, Graph, Id, Sort};
use proc_macro2::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Storage {
    /// One of the function's arguments, counted from the state.
    Argument(usize),
    /// The struct's field of this name.
    Parameter(String),
    /// A parameter of this name inside a marked struct. A load has the number's address for an index.
    Part(String),
    /// Numbers in memory that is kept between evaluations.
    Scratch,
    /// One number.
    Number,
    /// One value of unknown type, in an `Option`.
    Opaque,
    /// The count of a loop's rounds so far.
    Round,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    pub storage: Storage,
    /// Those of all that it may hold.
    pub facts: Facts,
}

impl Array {
    /// Whether a load from it must keep its place among the statements.
    pub fn changes(&self) -> bool {
        !matches!(self.storage, Storage::Argument(_) | Storage::Parameter(_) | Storage::Part(_))
    }
}

/// An array between two stores. An opaque load from scratch memory is a copy of all of it.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub array: usize,
    pub sort: Sort,
    pub facts: Facts,
}

/// What a store sets.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    /// The one value of a variable.
    Variable,
    Element(Id),
    /// All elements, after making the array this long.
    All(Id),
    /// None, but the array is made at least this long.
    Room(Id),
}

#[derive(Clone, Debug)]
pub enum Statement {
    Load(Id),
    Store(Store),
    Loop(Loop),
    /// Leaves the innermost loop if the condition holds.
    Break(Id),
}

#[derive(Clone, Debug)]
pub struct Store {
    pub guard: Id,
    pub array: usize,
    pub extent: Extent,
    pub value: Id,
}

#[derive(Clone, Debug)]
pub struct Loop {
    /// The condition that it has a first round.
    pub entry: Id,
    /// The load of its `Storage::Round`.
    pub round: Id,
    /// None if only a `Break` ends it.
    pub count: Option<Id>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub struct Program {
    pub arrays: Vec<Array>,
    pub statements: Vec<Statement>,
    /// The array that ends up with one number for each row.
    pub result: usize,
    pub outputs: Option<StoredOutputs>,
}

/// The array that ends up with one number for each `#[output]`.
#[derive(Clone)]
pub struct StoredOutputs {
    pub array: usize,
    pub names: Vec<String>,
}

/// A `#[when]`, which is a loop of one round in the program of the events.
#[derive(Clone)]
pub struct EventSite {
    /// Its position among the marks.
    pub number: usize,
    /// That of its loop.
    pub round: Id,
    /// The variable that gets its condition, as 0 or 1.
    pub condition: usize,
    /// The array that has the state, for it to change, and the entries that it is known to.
    pub state: usize,
    pub assigned: Vec<usize>,
    /// The unknowns that its condition compares by `==`, as far as is known.
    pub equated: Vec<usize>,
    /// The source of its condition, and the place of its assignments.
    pub text: String,
    pub span: Span,
}

impl Program {
    /// The arrays that the runtime reads: that of the rows, and that of any outputs.
    pub fn results(&self) -> impl Iterator<Item = usize> {
        [self.result].into_iter().chain(self.outputs.as_ref().map(|outputs| outputs.array))
    }
}

impl Extent {
    pub fn node(self) -> Option<Id> {
        match self {
            Self::Variable => None,
            Self::Element(node) | Self::All(node) | Self::Room(node) => Some(node),
        }
    }
}

impl Store {
    pub fn nodes(&self) -> impl Iterator<Item = Id> {
        [self.guard, self.value].into_iter().chain(self.extent.node())
    }
}

impl Loop {
    /// Whether the array was there before any round began, as what one hands to the next is.
    pub fn outlasts_round(&self, graph: &Graph, array: usize) -> bool {
        graph.array_of(self.round).is_some_and(|counter| array < counter)
    }

    /// The nodes that decide how often it runs.
    pub fn controls(&self) -> impl Iterator<Item = Id> {
        let breaks = self.body.iter().filter_map(|statement| match statement {
            Statement::Break(condition) => Some(*condition),
            _ => None,
        });
        [self.entry].into_iter().chain(self.count).chain(breaks)
    }
}

/// Calls `visit` with each statement, a loop before its body, and with the loops around it.
pub fn walk<'a>(statements: &'a [Statement], visit: &mut dyn FnMut(&'a Statement, &[&'a Loop])) {
    fn within<'a>(
        statements: &'a [Statement],
        around: &mut Vec<&'a Loop>,
        visit: &mut dyn FnMut(&'a Statement, &[&'a Loop]),
    ) {
        for statement in statements {
            visit(statement, around);
            if let Statement::Loop(inner) = statement {
                around.push(inner);
                within(&inner.body, around, visit);
                around.pop();
            }
        }
    }
    within(statements, &mut Vec::new(), visit);
}
