//! Thins out the looks at the cells of a grid, which a front sends into decay one after the other.
//!
//! Cells whose rows of the Jacobian have one stencil obey one law. Where the first few have held no
//! seed the later ones seldom do, and a look at each would cost more than all the steps.

use std::hash::{DefaultHasher, Hash, Hasher};

/// So many cells of a stencil are always looked at; then those whose count is a power of it.
const THINNING: usize = 4;
/// A grid has some dozens of stencils, so few of them share one of these.
const BUCKETS: usize = 1024;

#[derive(Default)]
pub struct Stencils {
    /// By the hash of a stencil: how many of its cells have decayed, and the last that was looked at.
    decays: Vec<Option<(usize, usize)>>,
}

impl Stencils {
    /// Counts these decays, and tells whether one of them is to be looked at.
    pub fn admit(&mut self, pattern: &[(usize, usize)], rows: impl Iterator<Item = usize>) -> bool {
        self.decays.resize(BUCKETS, None);
        let mut is_admitted = false;
        for i in rows {
            let mut hasher = DefaultHasher::new();
            let entries = &pattern[pattern.partition_point(|entry| entry.0 < i)..];
            for (_, j) in entries.iter().take_while(|entry| entry.0 == i) {
                j.wrapping_sub(i).hash(&mut hasher);
            }
            let (count, last) =
                self.decays[hasher.finish() as usize % BUCKETS].get_or_insert((1, i));
            *count += usize::from(*last != i);
            if *last == i || *count <= THINNING || THINNING.pow(count.ilog(THINNING)) == *count {
                (*last, is_admitted) = (i, true);
            }
        }
        is_admitted
    }
}
