//! Picks the kind of factors from the pattern, and does the analysis that all factorisations share.

use super::band::BandLayout;
use super::graph::{Lists, NONE, inverted, narrow_order, undirected};
use super::matching::matching;
use super::tree::Tree;
use crate::error::Error;
use crate::linear::factors::dense_cost;
use crate::linear::{Heap, Jacobians, Terms};
use crate::structure::Structure;

/// Up to this size the dense loops win whatever the pattern, as they read no indices.
const ALWAYS_DENSE: usize = 8;
/// Up to this size they win if a third of the entries are there.
const DENSE_IF_FULL: usize = 48;
/// Beyond this many diagonals on each side, fronts are faster than a band.
const WIDEST_BAND: usize = 10;

pub enum Plan {
    Dense,
    Band(BandLayout),
    Frontal(Tree),
    /// No values could make the matrix regular.
    Singular,
    TooLarge(Error),
}

/// The entries that `terms` take in, as (source, row, column). The sources count through the
/// patterns of `F_y`, of its border and of `F_z`.
pub fn entries(
    structure: &Structure,
    terms: Terms,
) -> impl Iterator<Item = (usize, usize, usize)> + Clone {
    let (of_y, n) = (structure.f_y_len(), terms.size(structure));
    let Structure { f_y_pattern, border_pattern, f_z_pattern, .. } = structure;
    let all = f_y_pattern.iter().chain(&**border_pattern).chain(&**f_z_pattern).enumerate();
    all.map(|(source, &(row, column))| (source, row, column)).filter(move |&(source, i, j)| {
        i.max(j) < n && terms.include(structure, source >= of_y, i, j)
    })
}

impl Plan {
    /// The values only break ties: a plan serves for any others.
    pub fn new(structure: &Structure, terms: Terms, jacobians: &Jacobians<Heap>) -> Self {
        let (n, entries) = (terms.size(structure), entries(structure, terms));
        if n <= ALWAYS_DENSE || (n <= DENSE_IF_FULL && 3 * entries.clone().count() >= n * n) {
            return Self::Dense;
        }
        let row_of = diagonal_rows(n, entries.clone(), jacobians);
        if row_of.contains(&NONE) {
            return Self::Singular;
        }
        let node_of = inverted(&row_of);
        let by_node = entries.clone().map(|(source, row, j)| (source, node_of[row] as usize, j));
        let band = |columns: Vec<u32>, width| {
            let rows = columns.iter().map(|&column| row_of[column as usize]).collect();
            let sources = jacobians.f_y.len() + jacobians.f_z.len();
            Self::Band(BandLayout::new((rows, columns), width, sources, entries.clone()))
        };
        let fits = |width| width <= WIDEST_BAND && (n + width) * (3 * width + 1) < NONE as usize;

        let given = by_node.clone().map(|(_, i, j)| i.abs_diff(j)).max().unwrap_or(0);
        if given <= 2 && fits(given) {
            return band((0..n as u32).collect(), given);
        }
        let graph = undirected(n, by_node.clone().map(|(_, i, j)| (i, j)));
        let (order, width) = narrowest(&graph, given);
        if fits(width) {
            band(order, width)
        } else {
            Tree::new(&graph, &row_of, by_node).map_or_else(Self::TooLarge, Self::Frontal)
        }
    }

    /// Fails if factors with values of this `size` would not fit in memory.
    pub fn afford(&self, n: usize, size: usize) -> Result<(), Error> {
        match self {
            Self::Dense | Self::Singular => Ok(()),
            Self::Band(layout) => crate::memory::FACTORS.afford(n * (3 * layout.width + 1), size),
            Self::Frontal(tree) => tree.sizes().afford(size),
            Self::TooLarge(error) => Err(error.clone()),
        }
    }

    /// About how many solves take as long as one factorisation.
    pub fn cost(&self, n: usize) -> f64 {
        match self {
            Self::Dense | Self::Singular | Self::TooLarge(_) => dense_cost(n),
            Self::Band(layout) => 3.0 + 0.5 * layout.width as f64,
            Self::Frontal(tree) => {
                // The products of a factorisation stay in the cache, which those of a solve do not.
                let sizes = tree.sizes();
                6.0 + 0.4 * sizes.products / (sizes.panels + sizes.upper) as f64
            }
        }
    }
}

/// The row to pair with each column. Equations may be written in any order, and a constraint need
/// not hold the unknown of its own number.
fn diagonal_rows(
    n: usize,
    entries: impl Iterator<Item = (usize, usize, usize)> + Clone,
    jacobians: &Jacobians<Heap>,
) -> Vec<u32> {
    let mut row_of = vec![NONE; n];
    entries.clone().filter(|(_, i, j)| i == j).for_each(|(_, i, j)| row_of[j] = i as u32);
    if !row_of.contains(&NONE) {
        return row_of;
    }
    // Short steps make the entries of `F_z` the largest, so they rank above all of `F_y`.
    let weight = |source: usize| match source.checked_sub(jacobians.f_y.len()) {
        Some(source) => jacobians.f_z[source].abs(),
        None => -1.0 / jacobians.f_y[source].abs(),
    };
    matching((n, n), entries.map(|(source, i, j)| (i, j, weight(source))))
}

/// A renumbering and its width, if that is much below the `given` width; else the order as it is.
fn narrowest(graph: &Lists, given: usize) -> (Vec<u32>, usize) {
    let n = graph.count();
    if (0..n).all(|node| graph.of(node).len() <= 2 * WIDEST_BAND) {
        let order = narrow_order(graph);
        let places = inverted(&order);
        let reach = |node: usize| {
            graph.of(node).iter().map(|&to| places[to as usize].abs_diff(places[node])).max()
        };
        let width = (0..n).filter_map(reach).max().unwrap_or(0) as usize;
        if width + 1 < given {
            return (order, width);
        }
    }
    ((0..n as u32).collect(), given)
}
