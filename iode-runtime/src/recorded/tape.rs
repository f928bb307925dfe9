//! What each executed statement reads: a graph with one vertex for each value that is stored.

use super::check::{Fault, fault};
use crate::memory;

/// Enough for all pairs of 9,000 unknowns. Slots are `u32`s with three bits to spare.
const MAX_EDGES: usize = 1 << 28;
/// The bytes that an edge and a vertex take, here and while the plan is made.
const BYTES: [usize; 2] = [16, 48];

/// What is known of the derivative of a stored value by one that it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Partial {
    /// It is 1, and left out of the stream.
    Carried,
    /// It is -1, and left out of the stream.
    Subtracted,
    /// It is 1 whatever the parameters.
    One,
    /// It is -1 whatever the parameters.
    MinusOne,
    /// It depends on none of `t`, `y` and `z`.
    Constant,
    /// It does not depend on `z`.
    Varying,
    /// Nothing.
    Nonlinear,
}

impl Partial {
    /// One whose value is written in the source.
    #[inline]
    pub fn literal(value: f64) -> Self {
        match value {
            1.0 => Self::One,
            -1.0 => Self::MinusOne,
            _ => Self::Constant,
        }
    }

    pub(super) fn is_streamed(self) -> bool {
        self > Self::Subtracted
    }
}

/// The record of one run of a body.
///
/// What is read is named by a *source*: the `n` states come first, then the `n` slopes, and then the
/// vertices in order.
#[derive(Debug, Default)]
pub struct Tape {
    pub(super) unknowns: usize,
    /// The first source of each of the function's arguments.
    arguments: [usize; 3],
    /// The source that each element of each array holds.
    cells: Vec<Vec<u32>>,
    /// Where the edges of each vertex begin, and where the last one's end.
    starts: Vec<u32>,
    pub(super) sources: Vec<u32>,
    pub(super) partials: Vec<Partial>,
    /// How often each switch in the source was executed.
    pub(super) executions: Vec<usize>,
    /// Whether a branch or a switch reads `z`.
    pub branches_on_slope: bool,
    granted: usize,
}

/// What the rows' dependence on `z` and the Jacobians have turned out to be.
pub struct Facts {
    pub linear_in_z: bool,
    pub constant_f_z: bool,
    pub constant_jacobians: bool,
    /// If each row has its own slope alone, with a factor of 1 or -1, whether that is 1.
    pub adds_own_slope: Option<Vec<bool>>,
}

impl Tape {
    /// The source of a value whose derivatives are all zero.
    pub const NOTHING: u32 = u32::MAX;

    pub(super) fn new(unknowns: usize, arguments: [usize; 3], arrays: usize) -> Self {
        let (cells, starts) = (vec![Vec::new(); arrays], vec![0]);
        Self { unknowns, arguments, cells, starts, ..Self::default() }
    }

    /// The source that is an element of an argument.
    #[inline]
    pub fn input(&self, argument: usize, index: usize) -> u32 {
        (self.arguments[argument] + index) as u32
    }

    /// The source that an element of an array holds.
    #[inline]
    pub fn read(&self, array: usize, index: usize) -> u32 {
        self.cells[array][index]
    }

    /// Notes that the next value to be stored reads `source`.
    #[inline]
    pub fn edge(&mut self, source: u32, partial: Partial) {
        if source != Self::NOTHING || partial.is_streamed() {
            self.sources.push(source);
            self.partials.push(partial);
        }
    }

    /// The source for the value whose edges have just been noted.
    ///
    /// # Errors
    /// If the tape is full.
    #[inline]
    pub fn vertex(&mut self) -> Result<u32, Fault> {
        if self.sources.len() > MAX_EDGES {
            let detail = format!("the equation has more than {MAX_EDGES} partial derivatives");
            return fault(detail, "check the bounds of its loops");
        }
        if self.starts.last() == Some(&(self.sources.len() as u32)) {
            return Ok(Self::NOTHING);
        }
        let bytes = BYTES[0] * self.sources.len() + BYTES[1] * self.starts.len();
        memory::EQUATION.grow(&mut self.granted, bytes).map_err(Fault)?;
        self.close_vertex();
        Ok((2 * self.unknowns + self.vertices() - 1) as u32)
    }

    pub(super) fn close_vertex(&mut self) {
        self.starts.push(self.sources.len() as u32);
    }

    /// Sets one element of an array.
    #[inline]
    pub fn store(&mut self, array: usize, index: usize, source: u32) {
        self.cells[array][index] = source;
    }

    /// Makes an array hold `length` copies of a value.
    pub fn refill(&mut self, array: usize, length: usize, source: u32) {
        self.cells[array].clear();
        self.cells[array].resize(length, source);
    }

    /// Makes an array at least this long.
    pub fn extend(&mut self, array: usize, length: usize) {
        let cells = &mut self.cells[array];
        cells.resize(length.max(cells.len()), Self::NOTHING);
    }

    /// Notes how often the next switch in the source was executed.
    pub fn switch(&mut self, executions: usize) {
        self.executions.push(executions);
    }

    /// The elements of all arrays.
    pub(super) fn elements(&self) -> usize {
        self.cells.iter().map(Vec::len).sum()
    }

    /// Ends the run, and gives the sources of the result.
    pub(super) fn take_result(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.cells).swap_remove(0)
    }

    pub(super) fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    /// The vertices of the rows of `F`, which are the last.
    pub(super) fn rows(&self) -> std::ops::Range<usize> {
        self.vertices() - self.unknowns..self.vertices()
    }

    /// Each edge of a vertex that leads somewhere, with its source.
    pub(super) fn edges(&self, vertex: usize) -> impl Iterator<Item = (usize, usize)> {
        let edges = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
        edges.filter(|&e| self.sources[e] != Self::NOTHING).map(|e| (e, self.sources[e] as usize))
    }

    /// The vertex that a source is, unless it is an input.
    pub(super) fn vertex_of(&self, source: usize) -> Option<usize> {
        source.checked_sub(2 * self.unknowns)
    }

    pub(super) fn facts(&self) -> Facts {
        /// How a value depends on the slopes.
        #[derive(Clone, Copy, PartialEq)]
        enum Slopes {
            None,
            /// It is one of them, or its negative, plus something free of them.
            Single(u32, bool),
            Other,
        }
        let n = self.unknowns;
        // For each vertex, that, and the worst partials on its ways to a slope and to any input.
        let mut known = Vec::with_capacity(self.vertices());
        for vertex in 0..self.vertices() {
            let (mut slopes, mut by_slope, mut by_any) = (Slopes::None, Partial::One, Partial::One);
            for (edge, source) in self.edges(vertex) {
                let inner = match self.vertex_of(source) {
                    Some(vertex) => known[vertex],
                    None if source < n => (Slopes::None, Partial::One, Partial::One),
                    None => (Slopes::Single((source - n) as u32, true), Partial::One, Partial::One),
                };
                let partial = self.partials[edge];
                by_any = by_any.max(inner.2).max(partial);
                if inner.0 != Slopes::None {
                    by_slope = by_slope.max(inner.1).max(partial);
                    slopes = match (slopes, inner.0) {
                        (Slopes::None, Slopes::Single(j, adds)) if partial < Partial::Constant => {
                            Slopes::Single(
                                j,
                                adds == matches!(partial, Partial::Carried | Partial::One),
                            )
                        }
                        _ => Slopes::Other,
                    };
                }
            }
            known.push((slopes, by_slope, by_any));
        }
        let rows = &known[self.rows()];
        let own = rows.iter().zip(0..).map(|(row, i)| match row.0 {
            Slopes::Single(j, adds) if j == i => Some(adds),
            _ => None,
        });
        Facts {
            linear_in_z: !self.branches_on_slope
                && rows.iter().all(|row| row.1 <= Partial::Varying),
            constant_f_z: rows.iter().all(|row| row.1 <= Partial::Constant),
            constant_jacobians: rows.iter().all(|row| row.2 <= Partial::Constant),
            adds_own_slope: own.collect(),
        }
    }
}
