//! The symbolic half of the multifrontal method: which unknowns are eliminated together, in what
//! order, and where each entry goes (Liu, SIAM Review 34, 1992).

use super::graph::{Lists, NONE, inverted};
use super::minimum_degree::{dense_above, minimum_degree};
use crate::error::Error;
use crate::memory;

/// A front is a dense matrix on a run of pivots and their border, the later unknowns that they
/// touch. Fronts come after their children, so what they hand on can wait on a stack.
pub struct Tree {
    /// The matrix's row and column at each place of the order.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// Whether each column, or the row that is paired with it, is dense.
    pub dense: Vec<bool>,
    pub fronts: Vec<Front>,
    /// The places in each front's border, rising.
    pub borders: Lists,
    /// For each item of `borders`, its index within the parent front.
    pub in_parent: Vec<u32>,
    pub entries: Lists<Entry>,
}

#[derive(Clone, Copy, Default)]
pub struct Front {
    /// The place of its first pivot.
    pub first: usize,
    pub pivots: usize,
    pub children: usize,
}

/// A value of the Jacobians, and its row and column within a front.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub source: u32,
    pub row: u32,
    pub column: u32,
}

impl Tree {
    /// Node `j` of `graph` is column `j` with the row `row_of[j]`. `entries` are (source, node of
    /// the row, column).
    pub fn new(
        graph: &Lists,
        row_of: &[u32],
        entries: impl Iterator<Item = (usize, usize, usize)> + Clone,
    ) -> Result<Self, Error> {
        let order = minimum_degree(graph);
        let columns = children_first(&order, &parents(graph, &order));
        let places = inverted(&columns);
        let (fronts, borders) = fronts(graph, &columns, &places)?;
        let mut front_at = Vec::with_capacity(columns.len());
        for (index, front) in fronts.iter().enumerate() {
            front_at.resize(front.first + front.pivots, index);
        }
        let entries = entries.map(|(source, row, column)| {
            let (row, column) = (places[row], places[column]);
            (front_at[row.min(column) as usize], Entry { source: source as u32, row, column })
        });
        let most = dense_above(columns.len());
        let mut tree = Self {
            dense: (0..columns.len()).map(|node| graph.of(node).len() > most).collect(),
            rows: columns.iter().map(|&column| row_of[column as usize]).collect(),
            entries: Lists::grouped(fronts.len(), entries),
            in_parent: vec![0; borders.items.len()],
            columns,
            fronts,
            borders,
        };
        tree.localize();
        Ok(tree)
    }

    /// The places of a front: its pivots, then its border.
    #[inline]
    pub fn places(&self, index: usize) -> impl Iterator<Item = usize> {
        let Front { first, pivots, .. } = self.fronts[index];
        (first..first + pivots).chain(self.borders.of(index).iter().map(|&place| place as usize))
    }

    /// Turns places in the order into indices within fronts.
    fn localize(&mut self) {
        let (mut local, mut waiting) = (vec![0; self.columns.len()], Vec::<usize>::new());
        for (index, front) in self.fronts.iter().enumerate() {
            self.places(index).enumerate().for_each(|(at, place)| local[place] = at as u32);
            for child in waiting.drain(waiting.len() - front.children..) {
                for item in self.borders.starts[child]..self.borders.starts[child + 1] {
                    self.in_parent[item] = local[self.borders.items[item] as usize];
                }
            }
            waiting.push(index);
            let Lists { starts, items } = &mut self.entries;
            for entry in &mut items[starts[index]..starts[index + 1]] {
                (entry.row, entry.column) =
                    (local[entry.row as usize], local[entry.column as usize]);
            }
        }
    }

    pub fn sizes(&self) -> Sizes {
        let (mut sizes, mut heights) = (Sizes::default(), vec![0]);
        for (index, front) in self.fronts.iter().enumerate() {
            let border = self.borders.of(index).len();
            let size = border + front.pivots;
            sizes.listed += size;
            sizes.panels += front.pivots * size;
            sizes.upper += front.pivots * border;
            sizes.widest = sizes.widest.max(size);
            sizes.products += ((size as f64).powi(3) - (border as f64).powi(3)) / 3.0;
            heights.truncate(heights.len() - front.children);
            let height = heights[heights.len() - 1] + border * border;
            heights.push(height);
            sizes.stack = sizes.stack.max(height);
        }
        sizes
    }
}

/// What a factorisation takes if no pivot is put off.
#[derive(Default)]
pub struct Sizes {
    /// The rows of all fronts, the values in their pivot columns, and in the rest of their pivot rows.
    pub listed: usize,
    pub panels: usize,
    pub upper: usize,
    /// The rows of the largest front, and the most values that wait for their parents.
    pub widest: usize,
    pub stack: usize,
    pub products: f64,
}

impl Sizes {
    /// Fails if factors with values of this `size` would not fit in memory, with a quarter to spare.
    pub fn afford(&self, size: usize) -> Result<(), Error> {
        memory::FACTORS
            .afford(self.panels + self.upper + self.widest.pow(2) + self.stack, size + size / 4)
    }
}

/// The elimination tree: for each place, the first later one that its elimination touches.
fn parents(graph: &Lists, order: &[u32]) -> Vec<u32> {
    let places = inverted(order);
    let (mut parents, mut shortcuts) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (place, &node) in (0..).zip(order) {
        for &neighbour in graph.of(node as usize) {
            let mut below = places[neighbour as usize];
            while below < place {
                let above = std::mem::replace(&mut shortcuts[below as usize], place);
                if above == NONE {
                    parents[below as usize] = place;
                }
                below = above;
            }
        }
    }
    parents
}

/// An order with the same fill in which each subtree is one run.
fn children_first(order: &[u32], parents: &[u32]) -> Vec<u32> {
    let n = order.len();
    let above = |place: usize| (parents[place] as usize).min(n);
    let mut sizes = vec![1; n + 1];
    (0..n).for_each(|place| sizes[above(place)] += sizes[place]);
    // Each subtree takes the end of the room that its parent has left.
    let (mut ends, mut sorted) = (vec![n; n + 1], vec![0; n]);
    for place in (0..n).rev() {
        ends[place] = ends[above(place)] - 1;
        ends[above(place)] -= sizes[place];
        sorted[ends[place]] = order[place];
    }
    sorted
}

/// Groups the places into fronts, and finds their borders.
fn fronts(graph: &Lists, order: &[u32], places: &[u32]) -> Result<(Vec<Front>, Lists), Error> {
    let (mut fill, mut granted) = (0, 0);
    let (mut fronts, mut borders) = (Vec::new(), Lists::new());
    // The front being built, and its border with the pivots that it has since taken from that.
    let (mut open, mut border, mut zeros) = (Front::default(), Vec::new(), 0);
    let mut in_border = vec![false; order.len()];
    let (mut waiting, mut added) = (Vec::<usize>::new(), Vec::new());
    let mut close = |open: Front, border: &mut Vec<u32>, borders: &mut Lists| {
        border.retain(|&place| place as usize >= open.first + open.pivots);
        border.sort_unstable();
        borders.push(border.iter().copied());
        fronts.push(open);
        fronts.len() - 1
    };
    for (place, &node) in order.iter().enumerate() {
        let continues = in_border[place];
        if !continues && place > 0 {
            waiting.push(close(open, &mut border, &mut borders));
            border.drain(..).for_each(|place| in_border[place as usize] = false);
            (open, zeros) = (Front { first: place, pivots: 0, children: 0 }, 0);
        }
        let is_child = |child: &&usize| borders.of(**child).first() == Some(&(place as u32));
        let children = waiting.iter().rev().take_while(is_child).count();
        let inherited =
            waiting.drain(waiting.len() - children..).flat_map(|child| borders.of(child));
        let own = graph.of(node as usize).iter().map(|&other| &places[other as usize]);
        added.extend(own.chain(inherited).copied().filter(|&other| {
            other as usize > place && !std::mem::replace(&mut in_border[other as usize], true)
        }));
        // A few stored zeros cost less than another front.
        zeros += open.pivots * added.len();
        if continues && !added.is_empty() && zeros > 4 + open.pivots * border.len() / 16 {
            close(open, &mut border, &mut borders);
            (open, zeros) = (Front { first: place, pivots: 0, children: 1 }, 0);
        }
        border.append(&mut added);
        open.pivots += 1;
        open.children += children;
        fill += 2 * (border.len() + 1 - open.pivots.min(border.len()));
        memory::FACTORS.grow(&mut granted, fill * size_of::<f64>())?;
    }
    close(open, &mut border, &mut borders);
    Ok((fronts, borders))
}
