//! What a type is made of, with aliases and marked structs looked into.

use super::types::IntegerType;
use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub enum Layout {
    Number,
    Truth,
    Integer(IntegerType),
    Array(usize, Rc<Layout>),
    /// A slice, a `Vec`, or an array whose length the macro cannot see.
    Table(Rc<Layout>),
    /// Rows and columns.
    Matrix(usize, usize),
    /// Likewise, of complex numbers.
    Grid(usize, usize, Rc<Layout>),
    Struct(Rc<Record>),
    /// A marked enum, by its key.
    Enum(u64),
    /// Any other type, and whether a clone of it would be costly.
    Other {
        is_large: bool,
        inside: Inside,
    },
}

/// What is in a type whose numbers are neither components nor columns.
#[derive(Clone, PartialEq)]
pub enum Inside {
    Unknown,
    /// A reference, a `Box`, an `Rc` or an `Arc`.
    Pointer(Rc<Layout>),
    Optional(Rc<Layout>),
    /// The values of a map.
    Map(Rc<Layout>),
    Tuple(Vec<Layout>),
    /// This and the next are nalgebra's, of a size that is known only at run time.
    Vector,
    Matrix,
    /// A `dyn` trait.
    Object,
}

#[derive(PartialEq)]
pub struct Record {
    pub key: u64,
    /// Whether it is one of nalgebra's types, whose numbers are reached by one position.
    pub is_flat: bool,
    pub fields: Vec<(String, Layout)>,
}

/// One number in a value of fixed layout.
pub struct Leaf {
    /// Such as `.position[2]`.
    pub name: String,
    /// What the runtime's `Parts` find it by.
    pub steps: Vec<usize>,
}

impl Layout {
    /// How many numbers it has outside of tables.
    pub fn len(&self) -> usize {
        match self {
            Self::Number => 1,
            Self::Array(length, item) => length.saturating_mul(item.len()),
            Self::Matrix(rows, columns) => rows * columns,
            Self::Grid(rows, columns, item) => rows * columns * item.len(),
            Self::Struct(record) => {
                record.fields.iter().map(|field| field.1.len()).fold(0, usize::saturating_add)
            }
            _ => 0,
        }
    }

    /// Whether `test` holds for it or for any of its parts.
    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Array(_, item) | Self::Table(item) | Self::Grid(.., item) => item.any(test),
                Self::Struct(record) => record.fields.iter().any(|field| field.1.any(test)),
                _ => false,
            }
    }

    /// Whether it implements the runtime's `Parts`.
    pub fn has_parts(&self) -> bool {
        match self {
            Self::Array(_, item) | Self::Table(item) => item.has_parts(),
            _ => matches!(self, Self::Number | Self::Matrix(..) | Self::Grid(..) | Self::Struct(_)),
        }
    }

    /// Whether a run-time number of its parts have numbers.
    pub fn has_table(&self) -> bool {
        self.any(&|part| matches!(part, Self::Table(item) if item.has_parts()))
    }

    pub fn has_marked_struct(&self) -> bool {
        self.any(&|part| matches!(part, Self::Struct(record) if !record.is_flat))
    }

    /// The first part that is no number, by its name, if there is one.
    pub fn misfit_for_state(&self) -> Option<String> {
        match self {
            Self::Number | Self::Matrix(..) | Self::Grid(..) => None,
            Self::Array(_, item) => item.misfit_for_state(),
            Self::Struct(record) => record
                .fields
                .iter()
                .find_map(|(name, field)| Some(format!(".{name}{}", field.misfit_for_state()?))),
            _ => Some(String::new()),
        }
    }

    /// The numbers outside of tables, in order.
    pub fn leaves(&self) -> Vec<Leaf> {
        let within = |name: &str, step: usize, inner: Vec<Leaf>| {
            let prefixed = |leaf: Leaf| Leaf {
                name: format!("{name}{}", leaf.name),
                steps: [&[step], &leaf.steps[..]].concat(),
            };
            inner.into_iter().map(prefixed).collect::<Vec<_>>()
        };
        let mut leaves: Vec<Leaf> = match self {
            Self::Number => vec![Leaf { name: String::new(), steps: Vec::new() }],
            Self::Array(length, item) if item.len() > 0 => {
                (0..*length).flat_map(|i| within(&format!("[{i}]"), i, item.leaves())).collect()
            }
            Self::Matrix(rows, columns) => (0..rows * columns)
                .map(|k| {
                    let name = if *columns == 1 {
                        format!("[{k}]")
                    } else {
                        format!("[({}, {})]", k % rows, k / rows)
                    };
                    Leaf { name, steps: vec![k] }
                })
                .collect(),
            Self::Grid(rows, columns, item) => (Self::Matrix(*rows, *columns).leaves().into_iter())
                .flat_map(|entry| within(&entry.name, entry.steps[0], item.leaves()))
                .collect(),
            Self::Struct(record) => (record.fields.iter().enumerate())
                .flat_map(|(i, (name, field))| within(&format!(".{name}"), i, field.leaves()))
                .collect(),
            _ => Vec::new(),
        };
        if matches!(self, Self::Struct(record) if record.is_flat) {
            leaves.iter_mut().zip(0..).for_each(|(leaf, k)| leaf.steps = vec![k]);
        }
        leaves
    }
}
