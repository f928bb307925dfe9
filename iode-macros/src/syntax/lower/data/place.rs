//! Where an assignment goes.

use std::ops::Range;

/// A variable that can be assigned to, or a part of one.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    pub cell: usize,
    pub positions: Vec<usize>,
    /// Some of the elements of the list there, if it is a slice or a view of that.
    pub window: Option<Window>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Window {
    /// Those of a view of a matrix.
    pub rows: Option<usize>,
    pub positions: Vec<usize>,
}

impl Place {
    pub fn whole(cell: usize) -> Self {
        Self { cell, positions: Vec::new(), window: None }
    }

    fn in_list(&self, position: usize) -> usize {
        self.window.as_ref().map_or(position, |window| window.positions[position])
    }

    pub fn part(&self, position: usize) -> Self {
        let positions = [&self.positions[..], &[self.in_list(position)]].concat();
        Self { cell: self.cell, positions, window: None }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        self.view(None, range)
    }

    pub fn view(&self, rows: Option<usize>, positions: impl IntoIterator<Item = usize>) -> Self {
        let positions = positions.into_iter().map(|position| self.in_list(position)).collect();
        Self { window: Some(Window { rows, positions }), ..self.clone() }
    }
}
