//! Where an assignment goes.

use std::ops::Range;

/// A variable that can be assigned to, or a part of one.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    pub cell: usize,
    pub positions: Vec<usize>,
    /// The elements of the array there, if it is a slice of that.
    pub window: Option<Range<usize>>,
}

impl Place {
    pub fn whole(cell: usize) -> Self {
        Self { cell, positions: Vec::new(), window: None }
    }

    fn start(&self) -> usize {
        self.window.as_ref().map_or(0, |window| window.start)
    }

    pub fn part(&self, position: usize) -> Self {
        let positions = [&self.positions[..], &[self.start() + position]].concat();
        Self { cell: self.cell, positions, window: None }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        Self { window: Some(self.start() + range.start..self.start() + range.end), ..self.clone() }
    }
}
