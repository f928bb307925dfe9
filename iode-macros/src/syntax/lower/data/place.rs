//! Where an assignment goes.

/// A variable that can be assigned to, or a part of one.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    pub cell: usize,
    pub positions: Vec<usize>,
}

impl Place {
    pub fn whole(cell: usize) -> Self {
        Self { cell, positions: Vec::new() }
    }

    pub fn part(&self, position: usize) -> Self {
        Self { cell: self.cell, positions: [&self.positions[..], &[position]].concat() }
    }
}
