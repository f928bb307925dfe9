//! Chooses pivots from the pattern alone, while compiling.
//!
//! They lie on a transversal of Pryce's leading terms, which dominate as the step shrinks, in
//! Markowitz's order, which keeps the fill small.

use crate::structure::{Structure, slice};

/// The most unknowns, so that a row's pattern is one `u32`.
pub const MOST: usize = 32;
/// In `sources`, for an entry that a Jacobian does not have.
pub const ABSENT: u16 = u16::MAX;
const UNMATCHED: usize = usize::MAX;

/// Rows and columns are numbered by the turn of their pivot, but for the values of `rows` and
/// `columns`. Each pattern has a bit for each column, or in `below` for each row.
pub struct Pivots {
    /// 0 if there is no plan.
    pub count: usize,
    /// The equation and the unknown of each pivot.
    pub rows: [usize; MOST],
    pub columns: [usize; MOST],
    /// The factors' entries beside each pivot.
    pub left: [u32; MOST],
    pub right: [u32; MOST],
    pub below: [u32; MOST],
    /// Where each entry stands among the values of `F_y` and of `F_z`.
    pub sources: [[[u16; 2]; MOST]; MOST],
}

/// The position of each bit that is set, from the lowest.
macro_rules! each_bit {
    ($bit:ident in $mask:expr => $body:block) => {
        let mut rest: u32 = $mask;
        while rest != 0 {
            let $bit = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            $body
        }
    };
}
pub(crate) use each_bit;

impl Pivots {
    const NONE: Self = Self {
        count: 0,
        rows: [0; MOST],
        columns: [0; MOST],
        left: [0; MOST],
        right: [0; MOST],
        below: [0; MOST],
        sources: [[[ABSENT; 2]; MOST]; MOST],
    };

    pub const fn of(structure: &Structure) -> Self {
        let n = structure.variables.len();
        if n == 0 || n > MOST || slice(&structure.variable_offsets).len() != n {
            return Self::NONE;
        }
        let all = u32::MAX >> (MOST - n);
        let Some(row_of) = transversal(structure, all) else { return Self::NONE };
        let mut pivots = Self { count: n, ..Self::NONE };
        let (mut row_turns, mut column_turns) = ([0; MOST], [0; MOST]);
        let (mut filled, mut open) = (pattern(structure, false), all);
        each_bit!(turn in all => {
            let column = cheapest(&filled, &row_of, open);
            let row = row_of[column];
            (pivots.rows[turn], pivots.columns[turn]) = (row, column);
            (row_turns[row], column_turns[column]) = (turn, turn);
            open &= !(1 << column);
            each_bit!(other in open => {
                if filled[row_of[other]] >> column & 1 == 1 {
                    filled[row_of[other]] |= filled[row] & open;
                }
            });
        });
        each_bit!(i in all => {
            each_bit!(column in filled[pivots.rows[i]] => {
                let j = column_turns[column];
                if j < i {
                    pivots.left[i] |= 1 << j;
                    pivots.below[j] |= 1 << i;
                } else if j > i {
                    pivots.right[i] |= 1 << j;
                }
            });
        });
        each_bit!(term in 0b11 => {
            let (entries, mut source) = (entries(structure, term), 0);
            while source < entries.len() {
                let (row, column) = entries[source];
                pivots.sources[row_turns[row]][column_turns[column]][term] = source as u16;
                source += 1;
            }
        });
        pivots
    }
}

/// Those of `F_y` for the `term` 0, and of `F_z` for 1.
const fn entries(structure: &Structure, term: usize) -> &[(usize, usize)] {
    slice(if term == 0 { &structure.f_y_pattern } else { &structure.f_z_pattern })
}

/// The columns of each row of `F_y + F_z`, or only those of its `leading` terms.
const fn pattern(structure: &Structure, leading: bool) -> [u32; MOST] {
    let (c, d) = (slice(&structure.equation_offsets), slice(&structure.variable_offsets));
    let mut rows = [0; MOST];
    each_bit!(term in 0b11 => {
        let mut rest = entries(structure, term);
        while let [(row, column), others @ ..] = rest {
            if !leading || d[*column] == c[*row] + term {
                rows[*row] |= 1 << *column;
            }
            rest = others;
        }
    });
    rows
}

/// A row for each column. The diagonal comes first, as that is where users put the main terms.
const fn transversal(structure: &Structure, all: u32) -> Option<[usize; MOST]> {
    let (leading, mut row_of, mut unmatched) = (pattern(structure, true), [UNMATCHED; MOST], 0);
    each_bit!(row in all => {
        if leading[row] >> row & 1 == 1 { row_of[row] = row } else { unmatched |= 1 << row }
    });
    each_bit!(row in unmatched => {
        if !augment(&leading, &mut row_of, row, &mut 0) {
            return None;
        }
    });
    Some(row_of)
}

const fn augment(rows: &[u32], row_of: &mut [usize], row: usize, visited: &mut u32) -> bool {
    each_bit!(column in rows[row] => {
        if *visited >> column & 1 == 0 {
            *visited |= 1 << column;
            if row_of[column] == UNMATCHED || augment(rows, row_of, row_of[column], visited) {
                row_of[column] = row;
                return true;
            }
        }
    });
    false
}

/// The `open` column whose pivot takes the fewest products to eliminate.
const fn cheapest(filled: &[u32], row_of: &[usize], open: u32) -> usize {
    let (mut best, mut least) = (0, u32::MAX);
    each_bit!(column in open => {
        let mut height = 0;
        each_bit!(other in open => { height += filled[row_of[other]] >> column & 1 });
        let products = (height - 1) * ((filled[row_of[column]] & open).count_ones() - 1);
        if products < least {
            (best, least) = (column, products);
        }
    });
    best
}
