//! What the user calls the time and the components of a solution.

use crate::equation::{Names, Structure};
use std::fmt;

/// A solve only stores a pointer here. The names are made when they are asked for.
#[derive(Clone)]
pub enum Labels {
    Of(&'static Structure),
    /// The names of the time and of some outputs.
    Named(&'static str, &'static [&'static str]),
    /// For a record whose entries are not the user's unknowns.
    Unnamed,
    /// The names of the time and the components in a stored solution.
    #[cfg(feature = "serde")]
    Read(std::sync::Arc<(String, Vec<String>)>),
}

impl Labels {
    pub fn time(&self) -> &str {
        match self {
            Self::Of(structure) => structure.time,
            Self::Named(time, _) => time,
            Self::Unnamed => "t",
            #[cfg(feature = "serde")]
            Self::Read(names) => &names.0,
        }
    }

    /// Those of one of the outputs that these are for.
    pub fn of_one(&self, position: usize) -> Self {
        match self {
            Self::Named(time, names) => Self::Named(time, &names[position..=position]),
            #[cfg(feature = "serde")]
            Self::Read(names) => {
                Self::Read((names.0.clone(), vec![names.1[position].clone()]).into())
            }
            Self::Of(_) | Self::Unnamed => Self::Unnamed,
        }
    }

    /// The name at `position` in a state of `n` numbers.
    pub fn component(&self, position: usize, n: usize) -> String {
        match self {
            Self::Of(structure) => match structure.variables {
                Names::Listed(names) => names[position].to_owned(),
                // An outline does not know the size.
                Names::Numbered(_, name) => name(position, n),
            },
            Self::Named(_, names) => names[position].to_owned(),
            Self::Unnamed => format!("y[{position}]"),
            #[cfg(feature = "serde")]
            Self::Read(names) => names.1[position].clone(),
        }
    }
}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Labels").field("time", &self.time()).finish_non_exhaustive()
    }
}
