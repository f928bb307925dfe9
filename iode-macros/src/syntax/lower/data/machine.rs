//! The evaluator's state, and the values that it holds. They are one file because a lazy iterator
//! is a value that runs the evaluator.

use super::integer::Integer;
use super::outcome::{Flow, refuse};
use super::place::Place;
use super::table::Table;
use crate::graph::{Array, Certainty, Graph, Id, Statement};
use crate::syntax::constants::Constants;
use crate::syntax::layout::Layout;
use crate::syntax::library::Library;
use proc_macro2::TokenStream;
use quote::ToTokens;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use syn::Expr;
use syn::Type;
use syn::{ExprClosure, ExprPath, Item};

/// The cell that holds the condition under which the function has panicked.
pub const PANICKED: usize = 0;

pub struct Lowering {
    pub graph: Graph,
    pub foreign: Table,
    pub texts: HashMap<Id, String>,
    /// What some foreign nodes are if they are of type `f64`.
    pub as_numbers: HashMap<Id, Id>,
    pub scope: Scope,
    /// The values of the variables that can be assigned to. The first is `PANICKED`.
    pub cells: Vec<Value>,
    /// The condition under which control gets here from the start of the current function.
    pub path: Id,
    /// The condition under which the current function is called.
    pub entered: Id,
    /// The functions, loops and labelled blocks that control can leave, innermost last.
    pub targets: Vec<Target>,
    /// The lengths that the nearest type annotation gives an array and those nested in it.
    pub expected: Vec<Option<usize>>,
    pub steps: usize,
    pub depth: usize,
    pub memory: Memory,
    pub library: Rc<Library>,
    pub known: Catalogue,
    /// The name and the value of each output so far.
    pub outputs: Vec<(String, Id)>,
}

/// What has been looked up so far.
#[derive(Default)]
pub struct Catalogue {
    /// Each marked item as a block of its own.
    pub marked: HashMap<u64, Rc<Items>>,
    /// What a trait provides for each marked `impl` block of it, by the block's key.
    pub provided: HashMap<u64, Option<Rc<Items>>>,
    /// The files of the prelude, by their position.
    pub prelude: BTreeMap<usize, Rc<Items>>,
    /// The structs and enums, by key.
    pub types: BTreeMap<u64, Declared>,
    /// The pieces whose last step has this fingerprint: their item's key, and their number.
    pub pieces: HashMap<u64, Vec<(u64, usize)>>,
    /// A reference to the Rust value of a struct, by the address of its fields. Those are held here,
    /// so that an assignment makes new ones.
    pub origins: HashMap<*const Vec<Value>, (Value, Id)>,
    /// The values that the equation's outside constants are taken to have.
    pub constants: Constants,
    /// Whether a marked item is being read at its definition, where a trait stands for any type that has it.
    pub is_definition: bool,
    /// See `Body::hiding_index`.
    pub hiding_index: Option<String>,
    /// The primitive types that have been met.
    pub primitives: HashSet<String>,
    /// The error for each result that would be another if a literal were inferred to be of this type.
    pub doubts: Vec<(&'static str, syn::Error)>,
    /// The checks of what has been guessed from names, by their home and their text.
    pub checks: BTreeMap<(Option<u64>, String), TokenStream>,
    pub events: EventNotes,
}

/// What reading a `#[when]` needs to know, and what it has found.
#[derive(Default)]
pub struct EventNotes {
    /// The names that the header gives to the state, and its other names, each with what it is.
    pub state: Vec<syn::Ident>,
    pub others: Vec<(syn::Ident, &'static str)>,
    /// The length of each argument.
    pub size: Option<Value>,
    pub sites: Vec<crate::graph::EventSite>,
}

/// The way back up to the walk, for a layer that meets an operand or a closure.
pub trait Reenter {
    /// The expression's value, or the expression as written if the macro cannot read it.
    fn evaluate(&mut self, expression: &Expr) -> Flow<Value>;

    fn invoke(&mut self, callee: &Value, arguments: Vec<Value>, at: &dyn ToTokens) -> Flow<Value>;
}

#[derive(Clone)]
pub enum Value {
    Real(Id),
    Condition(Id),
    /// `==` between numbers, which is an equation if it is returned and else a condition.
    Equality(Equality),
    Integer(Integer),
    List(Kind, Rc<Vec<Value>>),
    /// An array or an iterator that is not unrolled.
    Sequence(Rc<Sequence>),
    /// `&mut element`, of an array that is not unrolled.
    Slot(Rc<Slot>),
    /// A value of unknown type, which does not change continuously with `t`, `y` or `z`.
    Foreign(Id),
    Callable(Rc<Callable>),
    /// An `Option`: the condition that it is `Some`, and what it then holds.
    Optional(Id, Rc<Value>),
    /// `&value`. Foreign code is the only reader that can tell it from the value.
    Shared(Rc<Value>),
    /// `&mut place`.
    Mutable(Place),
    /// A variable that is declared and not yet assigned.
    Unset,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Array,
    Tuple,
    Vector,
    /// A matrix with this many rows, column by column.
    Matrix(usize),
    Iterator,
    /// The struct with this key, field by field.
    Struct(u64),
    /// Holds a value that `into` has been called on, until it is known what type that is to give.
    Converting,
}

#[derive(Clone)]
pub struct Equality {
    pub left: Id,
    pub right: Id,
    pub text: Rc<str>,
}

impl Value {
    pub fn list(kind: Kind, items: impl IntoIterator<Item = Value>) -> Self {
        Self::List(kind, Rc::new(items.into_iter().collect()))
    }

    pub fn unit() -> Self {
        Self::list(Kind::Tuple, [])
    }

    pub fn shared(self) -> Self {
        Self::Shared(Rc::new(self))
    }

    pub fn index(value: usize) -> Self {
        Self::Integer(Integer::index(value))
    }

    /// What it is, for messages.
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Real(_) => "a number",
            Self::Condition(_) | Self::Equality(_) => "a condition",
            Self::Integer(_) => "an integer",
            Self::List(Kind::Array, _) => "an array",
            Self::List(Kind::Tuple, items) if items.is_empty() => "nothing",
            Self::List(Kind::Tuple, _) => "a tuple",
            Self::List(Kind::Vector, _) => "a vector",
            Self::List(Kind::Matrix(_), _) => "a matrix",
            Self::List(Kind::Iterator, _) => "an iterator",
            Self::List(Kind::Struct(_), _) => "a struct",
            Self::List(Kind::Converting, _) => "a conversion to a type that the macro cannot see",
            Self::Foreign(_) => "a value from outside",
            Self::Callable(_) => "a function",
            Self::Optional(..) => "an `Option`",
            Self::Sequence(_) => "a slice or an iterator",
            Self::Shared(_) | Self::Mutable(_) | Self::Slot(_) => "a reference",
            Self::Unset => "a variable without a value",
        }
    }
}

pub fn mismatch<T>(at: &dyn ToTokens, expected: &str, found: &Value) -> Flow<T> {
    refuse(at, format!("this is {}; write {expected} here", found.noun()))
}

/// An item, by its position in its block, or a member of one that is an `impl` block.
#[derive(Clone)]
pub struct Declared {
    pub items: Rc<Items>,
    pub position: usize,
    pub member: Option<usize>,
}

/// The functions that a path may name, and what it says of their generic parameters.
#[derive(Clone, Default)]
pub struct Overloads {
    pub functions: Vec<Declared>,
    pub owner: Option<Type>,
    pub turbofish: Vec<Generic>,
}

#[derive(Clone)]
pub enum Generic {
    /// `Unset` while it is not known.
    Const(Value),
    Type(Box<Type>),
}

/// Where code is written, which is where the names in it are looked up.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Home {
    #[default]
    Equation,
    Marked(u64),
    Prelude,
}

#[allow(clippy::large_enum_variant, reason = "it is always behind an `Rc`")]
pub enum Callable {
    Closure(ExprClosure, Scope),
    Function(ExprPath, Overloads, Scope),
    /// The tuple struct with this key.
    Constructor(ExprPath, u64, Scope),
    /// The variant at this position in the enum with this key.
    Variant(ExprPath, (u64, usize), Scope),
    /// The first where the condition holds, and else the second.
    Choice(Id, [Value; 2]),
    /// A function of which nothing is known but that it gives a number.
    Unknown,
    /// A method as a path, such as `f64::sin`.
    Method(ExprPath),
}

#[derive(Clone)]
pub enum Binding {
    Fixed(Value),
    /// A position in `Lowering::cells`.
    Cell(usize),
}

/// The names that the code being evaluated can see.
#[derive(Clone, Default)]
pub struct Scope {
    pub variables: HashMap<String, Vec<Binding>>,
    /// The variables in order of declaration.
    pub declared: Vec<String>,
    pub items: Option<Rc<Items>>,
}

/// The items of one block, or the generic parameters of one call.
#[derive(Default)]
pub struct Items {
    pub home: Home,
    /// These include `Self`, and its associated types as `Self::Output`.
    pub generics: RefCell<Vec<(String, Generic)>>,
    /// What code that passes through has in place of `Self`.
    pub own_type: Option<TokenStream>,
    pub outer: Option<Rc<Items>>,
    pub list: Vec<Item>,
    /// The constants that have been evaluated, with `None` for those that cannot be.
    pub constants: RefCell<HashMap<String, Option<Value>>>,
}

/// Somewhere that control can jump to.
pub struct Target {
    pub jump: Jump,
    pub label: Option<String>,
    pub arrivals: Vec<Arrival>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jump {
    Return,
    Break,
    Continue,
    /// An iterator is asked for no more items.
    Satisfied,
}

/// One of the ways by which control reaches a point where ways join.
pub struct Arrival {
    /// Tells it from the later arrivals.
    pub condition: Id,
    pub path: Id,
    pub value: Value,
    pub cells: Vec<Value>,
}

/// An array or an iterator that is not unrolled.
pub enum Sequence {
    View(View),
    Indexed(Indexed),
    /// An iterator whose items can only be walked through.
    Nested(Walk),
    /// One of the last two, whose closures change variables. Just those items must be run that Rust
    /// runs, and in its order.
    Effectful(Rc<Sequence>),
}

/// A run of elements in an array.
#[derive(Clone)]
pub struct View {
    pub array: usize,
    /// In numbers.
    pub offset: Value,
    /// In elements.
    pub length: Value,
    /// None for that of the whole array.
    pub element: Option<Element>,
    /// It is a `&mut [T]`.
    pub is_mutable: bool,
    /// It is a `[T; N]`, which a binding copies.
    pub is_copy: bool,
    /// It is nalgebra's `DVector`.
    pub is_vector: bool,
    /// No variable holds it yet.
    pub is_fresh: bool,
}

impl View {
    pub fn whole(array: usize, length: Value) -> Self {
        let offset = Value::index(0);
        Self {
            array,
            offset,
            length,
            element: None,
            is_mutable: false,
            is_copy: false,
            is_vector: false,
            is_fresh: false,
        }
    }
}

impl From<View> for Value {
    fn from(view: View) -> Self {
        Self::Sequence(Rc::new(Sequence::View(view)))
    }
}

/// How one element of an array is laid out as numbers.
#[derive(Clone)]
pub enum Element {
    Real,
    /// A number that is 0 if the condition holds. For an equality it is `lhs - rhs`.
    Truth,
    List(Kind, Vec<Element>),
    /// A long array like this one.
    Row(Box<View>),
    /// An element of a parameter's table, which is not in memory. It counts as one number.
    Part(Rc<(Layout, Outside)>),
}

/// A part of a Rust value that the macro reads field by field.
#[derive(Clone)]
pub struct Outside {
    /// A reference to it.
    pub part: Id,
    /// A reference to the whole, and the steps from there. These need no type to be visible.
    pub root: Id,
    pub steps: Vec<Value>,
    /// Its path as a parameter, or that of the table that it is in.
    pub name: String,
    pub is_in_table: bool,
}

/// The place of one element, which is also the value of a mutable reference to it.
#[derive(Clone)]
pub struct Slot {
    pub array: usize,
    pub offset: Value,
    pub element: Element,
}

pub type ItemAt = dyn Fn(&mut Lowering, &Value) -> Flow<Value>;

/// Runs a round for each item.
pub type Walk = Box<dyn Fn(&mut Lowering, &mut Round<'_>) -> Flow<()>>;

/// An iterator whose item at any position can be had.
#[derive(Clone)]
pub struct Indexed {
    /// None if it is endless.
    pub length: Option<Value>,
    pub item: Rc<ItemAt>,
}

/// What is done with each item of an iterator, or with each count of a loop's rounds.
pub type Round<'a> = dyn FnMut(&mut Lowering, Value) -> Flow<()> + 'a;

/// The program so far.
#[derive(Default)]
pub struct Memory {
    /// Whether loops stay loops at all.
    pub is_on: bool,
    /// Whether, if not, a new `Vec` is unrolled. Else it passes through, and cannot take the state.
    pub unrolls_vectors: bool,
    pub arrays: Vec<Allocation>,
    /// The statements of the innermost open loop.
    pub block: Vec<Statement>,
    /// The site of each array that has not been stored to since it was last loaded from.
    pub sites: HashMap<usize, usize>,
    /// For each length that depends on `t`, `y` or `z`, one that does not and is no less.
    pub bounds: HashMap<Id, Value>,
    /// The foreign nodes that are known to be integers.
    pub integers: HashSet<Id>,
    /// The length that the nearest type annotation gives a long array.
    pub expected: Option<Value>,
    pub certainty: Certainty,
    /// How many cells were declared outside the innermost open loop.
    pub outer_cells: usize,
}

pub struct Allocation {
    pub array: Array,
    /// None until something is stored.
    pub element: Option<Element>,
    /// The part of the guard at its allocation that depends on `t`, `y` or `z`.
    pub born: Id,
}

impl Lowering {
    pub fn new(library: &Rc<Library>, expected_length: usize) -> Self {
        let (mut graph, mut known) = (Graph::default(), Catalogue::default());
        for (&key, item) in &library.items {
            for (number, piece) in item.pieces().iter().enumerate() {
                let last = piece.steps[piece.steps.len() - 1].code;
                known.pieces.entry(last).or_default().push((key, number));
            }
        }
        let (always, never) = (graph.truth(true), graph.truth(false));
        Self {
            graph,
            foreign: Table::default(),
            texts: HashMap::new(),
            as_numbers: HashMap::new(),
            scope: Scope::default(),
            cells: vec![Value::Condition(never)],
            path: always,
            entered: always,
            targets: Vec::new(),
            expected: vec![Some(expected_length)],
            steps: 0,
            depth: 0,
            memory: Memory::default(),
            library: library.clone(),
            known,
            outputs: Vec::new(),
        }
    }
}
