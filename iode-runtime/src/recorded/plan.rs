//! Turns a tape into the patterns of the Jacobians and a plan to fill them.
//!
//! Each streamed partial is added to one *slot*. Where it goes unchanged into one row, as in a
//! stencil or a running sum, that is the Jacobian's own entry. Any other lands in a spare slot, and
//! a list of products applies the chain rule afterwards: forward through values that read few
//! inputs, and backward from each row through the others.

use super::tape::{Partial, Tape};
use crate::error::Error;
use crate::memory;
use crate::numeric::chain;
use std::collections::BTreeMap;

/// The most inputs that a value's gradient is kept for.
const NARROW: usize = 32;
/// The products that a plan may have, besides [`PRODUCTS_PER_EDGE`].
pub const MAX_PRODUCTS: usize = 1 << 24;
const PRODUCTS_PER_EDGE: usize = 32;
/// What an entry of the Jacobians takes, with the solver's copies and analyses of it.
const BYTES_PER_ENTRY: usize = 56;
/// Up to this many unknowns even a dense matrix is cheap enough to keep.
const DENSE_IS_CHEAP: usize = 1000;
/// With fewer unknowns than this for each hub, a border is no cheaper than a dense matrix.
const UNKNOWNS_PER_HUB: usize = 8;

// While planning, a slot's top bits say which part it is in; one of `F_y` has none.
const IN_BORDER: u32 = 1 << 29;
const IN_F_Z: u32 = 1 << 30;
const SPARE: u32 = 1 << 31;
const ONE: u32 = SPARE;
const MINUS_ONE: u32 = SPARE + 1;
/// Takes the partials that lead nowhere.
const WASTE: u32 = SPARE + 2;

pub type Pattern = Vec<(usize, usize)>;

/// What becomes of hubs that would fill the Jacobians.
#[derive(Clone, Copy, PartialEq)]
enum Hubs {
    Filled,
    /// They count as further unknowns; see `Structure::border_pattern`.
    Bordered,
    Ignored,
}

/// The slots are the entries of `F_y` and its border, and then the *rest*: those of `F_z` and the
/// spare ones.
pub struct Plan {
    /// The slot of each partial in the stream.
    slots: Vec<u32>,
    /// A slot, and the two in the rest whose product is added to it.
    products: Vec<[u32; 3]>,
    /// What the rest begins with; zeros follow.
    initial: Vec<f64>,
    pub rest: usize,
    /// Whether values that couple very many unknowns are left out of `F_y` itself.
    pub approximate: bool,
}

/// The error for Jacobians that would be too dense, as this row shows.
type TooDense<'a> = &'a dyn Fn(usize) -> Error;

/// Where a body sends its partial derivatives.
#[derive(Debug)]
pub struct Stream<'a> {
    slots: &'a [u32],
    f_y: &'a mut [f64],
    rest: &'a mut [f64],
}

impl Stream<'_> {
    /// Takes those of one statement.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, partials: [f64; N]) {
        let (slots, later) = self.slots.split_at(N);
        self.slots = later;
        for k in 0..N {
            *self.slot(slots[k]) += partials[k];
        }
    }

    #[inline(always)]
    fn slot(&mut self, slot: u32) -> &mut f64 {
        match (slot as usize).checked_sub(self.f_y.len()) {
            None => &mut self.f_y[slot as usize],
            Some(position) => &mut self.rest[position],
        }
    }
}

impl Plan {
    /// The plan, and the patterns of `F_y`, `F_z` and the border. Only the hubs of an `explicit`
    /// equation are sure not to read the slope.
    pub fn new(
        tape: &Tape,
        explicit: bool,
        too_dense: TooDense<'_>,
    ) -> Result<(Self, [Pattern; 3]), Error> {
        let with = |treatment| Self::with(tape, treatment, too_dense);
        if explicit {
            with(Hubs::Bordered).or_else(|_| with(Hubs::Ignored))
        } else {
            with(Hubs::Filled)
        }
    }

    fn with(
        tape: &Tape,
        treatment: Hubs,
        too_dense: TooDense<'_>,
    ) -> Result<(Self, [Pattern; 3]), Error> {
        let mut planner = Planner::new(tape);
        let (rows, mut granted) = (tape.rows(), 0);
        for vertex in 0..rows.start {
            if planner.roles[vertex] == Role::Wide {
                planner.prepare(vertex);
                memory::EQUATION.grow(&mut granted, planner.bytes())?;
            }
        }
        let budget = MAX_PRODUCTS + PRODUCTS_PER_EDGE * tape.sources.len();
        let (n, mut hubs) =
            (tape.unknowns, planner.find_hubs(treatment, budget).map_err(too_dense)?);
        let approximate = !hubs.is_empty();
        if treatment == Hubs::Ignored || UNKNOWNS_PER_HUB * hubs.len() > n {
            hubs.drain(..).for_each(|hub| planner.roles[hub] = Role::Ignored);
        }
        for (k, &hub) in hubs.iter().enumerate() {
            planner.roles[hub] = Role::Hub((2 * n + k) as u32);
        }
        let mut patterns = [(); 3].map(|()| Pattern::new());
        for (row, vertex) in rows.chain(hubs).enumerate() {
            planner.expand(vertex);
            if row >= n {
                planner.terms.push(((n + row) as u32, Term::Product(ONE, MINUS_ONE)));
            }
            planner.place_terms(|input| {
                let column = if input < n { input } else { input - n };
                let part = if row >= n { 2 } else { (input / n).min(2) };
                patterns[part].push((row, column));
                (patterns[part].len() - 1) as u32 + [0, IN_F_Z, IN_BORDER][part]
            });
            let entries = patterns.iter().map(Vec::len).sum::<usize>();
            if planner.products.len() > budget
                || entries.max(planner.products.len()) > IN_BORDER as usize
            {
                return Err(too_dense(row));
            }
            memory::EQUATION.grow(&mut granted, planner.bytes() + BYTES_PER_ENTRY * entries)?;
        }
        patterns.iter_mut().for_each(Vec::shrink_to_fit);
        Ok((planner.finish(patterns.each_ref().map(Vec::len), approximate), patterns))
    }

    /// Fills `f_y`, and `rest`, which begins with `F_z`, from what `stream` gives. No product reads
    /// `F_z`, so its entries may be `unwanted`; they then mean nothing afterwards.
    pub fn run(
        &self,
        f_y: &mut [f64],
        rest: &mut [f64],
        unwanted: usize,
        stream: impl FnOnce(Stream<'_>),
    ) {
        f_y.fill(0.0);
        let (constants, zeros) = rest.split_at_mut(self.initial.len());
        constants[unwanted..].copy_from_slice(&self.initial[unwanted..]);
        zeros.fill(0.0);
        stream(Stream { slots: &self.slots, f_y, rest });
        let mut all = Stream { slots: &[], f_y, rest };
        for &[slot, a, b] in &self.products {
            let product = chain(all.rest[a as usize], all.rest[b as usize]);
            *all.slot(slot) += product;
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It reaches no row, or is taken for a constant.
    Ignored,
    /// It is only added to one other vertex, whose edges its own count as.
    Merged,
    /// Its gradient is this part of `Planner::gradients`.
    Narrow(u32, u32),
    Wide,
    /// It counts as this input, after the slopes.
    Hub(u32),
}

/// One contribution to an entry of a gradient.
#[derive(Clone, Copy)]
enum Term {
    Streamed(u32),
    Product(u32, u32),
}

struct Planner<'a> {
    tape: &'a Tape,
    roles: Vec<Role>,
    /// The slot of each edge.
    slots: Vec<u32>,
    products: Vec<[u32; 3]>,
    next_spare: u32,
    /// Inputs, each with the slot of a derivative by it.
    gradients: Vec<(u32, u32)>,
    /// Those of the vertex at hand, each with its input.
    terms: Vec<(u32, Term)>,
    /// The edges of the vertex at hand, each with its source.
    edges: Vec<(usize, usize)>,
    pending: Vec<usize>,
}

impl<'a> Planner<'a> {
    fn new(tape: &'a Tape) -> Self {
        let mut roles = vec![Role::Ignored; tape.vertices()];
        roles[tape.rows()].fill(Role::Wide);
        for vertex in (0..roles.len()).rev() {
            if roles[vertex] == Role::Ignored {
                continue;
            }
            for (edge, source) in tape.edges(vertex) {
                let Some(inner) = tape.vertex_of(source) else { continue };
                let merges =
                    roles[inner] == Role::Ignored && tape.partials[edge] == Partial::Carried;
                roles[inner] = if merges { Role::Merged } else { Role::Wide };
            }
        }
        let slots = tape.partials.iter().map(|partial| match partial {
            Partial::Carried => ONE,
            Partial::Subtracted => MINUS_ONE,
            _ => WASTE,
        });
        let (products, gradients, terms, edges, pending) = Default::default();
        let (slots, next_spare) = (slots.collect(), WASTE + 1);
        Self { tape, roles, slots, products, next_spare, gradients, terms, edges, pending }
    }

    /// What its lists take once they have doubled, and the spare slots.
    fn bytes(&self) -> usize {
        2 * (size_of_val(&*self.products) + size_of_val(&*self.gradients))
            + 8 * (self.next_spare - SPARE) as usize
    }

    fn spare(&mut self) -> u32 {
        self.next_spare += 1;
        self.next_spare - 1
    }

    /// The slot that holds an edge's partial by itself.
    fn slot_of(&mut self, edge: usize) -> u32 {
        if self.slots[edge] == WASTE {
            self.slots[edge] = self.spare();
        }
        self.slots[edge]
    }

    fn role_of(&self, source: usize) -> Option<Role> {
        self.tape.vertex_of(source).map(|vertex| self.roles[vertex])
    }

    /// Lists the edges of a vertex and of those merged into it.
    fn gather(&mut self, vertex: usize) {
        self.edges.clear();
        self.pending.push(vertex);
        while let Some(vertex) = self.pending.pop() {
            for (edge, source) in self.tape.edges(vertex) {
                match self.role_of(source) {
                    Some(Role::Merged) => self.pending.extend(self.tape.vertex_of(source)),
                    Some(Role::Ignored) => {}
                    _ => self.edges.push((edge, source)),
                }
            }
        }
    }

    /// Works out the gradient of a vertex, if it is narrow.
    fn prepare(&mut self, vertex: usize) {
        self.gather(vertex);
        let mut inputs = [0; NARROW];
        let mut count = 0;
        for &(_, source) in &self.edges {
            let own = [(source as u32, ONE)];
            let gradient = match self.role_of(source) {
                None => &own[..],
                Some(Role::Narrow(from, to)) => &self.gradients[from as usize..to as usize],
                Some(_) => return,
            };
            for &(input, _) in gradient {
                if !inputs[..count].contains(&input) {
                    let Some(free) = inputs.get_mut(count) else { return };
                    (*free, count) = (input, count + 1);
                }
            }
        }
        self.expand(vertex);
        let (from, mut gradients, mut next) =
            (self.gradients.len() as u32, std::mem::take(&mut self.gradients), self.next_spare);
        self.place_terms(|input| {
            gradients.push((input as u32, next));
            next += 1;
            next - 1
        });
        self.roles[vertex] = Role::Narrow(from, gradients.len() as u32);
        (self.gradients, self.next_spare) = (gradients, next);
    }

    /// A *hub*, such as a global sum, reads many values and is read by many rows, so it fills a
    /// whole block of the Jacobians. Lists those that are to be kept from that, in order.
    /// The error is a row that they would make too dense.
    fn find_hubs(&mut self, treatment: Hubs, budget: usize) -> Result<Vec<usize>, usize> {
        let (tape, rows) = (self.tape, self.tape.rows());
        if tape.unknowns <= DENSE_IS_CHEAP || !self.roles[..rows.start].contains(&Role::Wide) {
            return Ok(Vec::new());
        }
        // A running maximum or product reads few values at a time, but many in all.
        let (mut breadths, mut readers) =
            (vec![0_usize; tape.vertices()], vec![0; tape.vertices()]);
        for vertex in 0..rows.end {
            if self.roles[vertex] != Role::Wide {
                continue;
            }
            self.gather(vertex);
            for inner in self.edges.iter().map(|edge| tape.vertex_of(edge.1)) {
                let breadth = inner.map_or(1, |inner| breadths[inner].max(1));
                breadths[vertex] = tape.unknowns.min(breadths[vertex] + breadth);
                inner.into_iter().for_each(|inner| readers[inner] += 1);
            }
        }
        // For each vertex, the ways that lead from it to a row, and one such row.
        let mut reach = vec![(0, 0); tape.vertices()];
        rows.clone().enumerate().for_each(|(row, vertex)| reach[vertex] = (1, row));
        let (mut hubs, mut filled) = (Vec::new(), 0_usize);
        for vertex in (0..rows.end).rev() {
            if self.roles[vertex] != Role::Wide {
                continue;
            }
            self.gather(vertex);
            let (ways, row) = reach[vertex];
            let inputs =
                self.edges.len().max(if readers[vertex] > NARROW { breadths[vertex] } else { 0 });
            if ways.min(inputs) > NARROW {
                hubs.push(vertex);
                filled = filled.saturating_add(ways.saturating_mul(inputs));
            }
            for inner in self.edges.iter().filter_map(|edge| tape.vertex_of(edge.1)) {
                reach[inner] = ((reach[inner].0 + ways).min(tape.unknowns), row);
            }
        }
        if treatment != Hubs::Filled && filled > DENSE_IS_CHEAP * DENSE_IS_CHEAP {
            hubs.reverse();
            return Ok(hubs);
        }
        if filled > budget { Err(reach[hubs[0]].1) } else { Ok(Vec::new()) }
    }

    /// Lists the terms of a vertex's gradient.
    fn expand(&mut self, root: usize) {
        self.terms.clear();
        // The wide vertices still to be passed, each with the slot of the root's derivative by it.
        let mut waiting = BTreeMap::new();
        let mut next = Some((root, ONE));
        while let Some((vertex, factor)) = next {
            self.gather(vertex);
            for position in 0..self.edges.len() {
                let (edge, source) = self.edges[position];
                let (source, role) = match self.role_of(source) {
                    Some(Role::Hub(input)) => (input as usize, None),
                    role => (source, role),
                };
                if role.is_none() && vertex == root && self.tape.partials[edge].is_streamed() {
                    self.terms.push((source as u32, Term::Streamed(edge as u32)));
                    continue;
                }
                let mut partial = self.slot_of(edge);
                match role {
                    None => self.terms.push((source as u32, Term::Product(factor, partial))),
                    Some(Role::Narrow(from, to)) => {
                        if factor != ONE {
                            let product = self.spare();
                            self.products.push([product, factor, partial]);
                            partial = product;
                        }
                        let gradient = self.gradients[from as usize..to as usize].iter();
                        self.terms.extend(gradient.map(|it| (it.0, Term::Product(partial, it.1))));
                    }
                    Some(_) => {
                        let inner = source - 2 * self.tape.unknowns;
                        let slot = *waiting.entry(inner).or_insert_with(|| self.spare());
                        self.products.push([slot, factor, partial]);
                    }
                }
            }
            next = waiting.pop_last();
        }
    }

    /// Sends the terms to their slots, which `slot_for` gives for each input in rising order.
    fn place_terms(&mut self, mut slot_for: impl FnMut(usize) -> u32) {
        self.terms.sort_unstable_by_key(|term| term.0);
        for terms in self.terms.chunk_by(|a, b| a.0 == b.0) {
            let slot = slot_for(terms[0].0 as usize);
            for (_, term) in terms {
                match *term {
                    Term::Streamed(edge) => self.slots[edge as usize] = slot,
                    Term::Product(a, b) => self.products.push([slot, a, b]),
                }
            }
        }
    }

    fn finish(self, [in_f_y, in_f_z, in_border]: [usize; 3], approximate: bool) -> Plan {
        let Self { tape, mut slots, mut products, next_spare, .. } = self;
        let in_rest =
            |slot: u32| if slot >= SPARE { slot - SPARE + in_f_z as u32 } else { slot - IN_F_Z };
        let overall = |slot: u32| match slot {
            ..IN_BORDER => slot,
            IN_BORDER..IN_F_Z => slot - IN_BORDER + in_f_y as u32,
            _ => in_rest(slot) + (in_f_y + in_border) as u32,
        };
        let mut initial = vec![0.0; in_f_z];
        initial.extend([1.0, -1.0]);
        products.retain_mut(|product| {
            let [slot, a, b] = *product;
            let is_constant = (IN_F_Z..SPARE).contains(&slot) && a.max(b) <= MINUS_ONE;
            if is_constant {
                initial[in_rest(slot) as usize] += if a == b { 1.0 } else { -1.0 };
            }
            *product = [overall(slot), in_rest(a), in_rest(b)];
            !is_constant
        });
        let mut partials = tape.partials.iter();
        slots.retain_mut(|slot| {
            *slot = overall(*slot);
            partials.next().is_some_and(|partial| partial.is_streamed())
        });
        products.shrink_to_fit();
        slots.shrink_to_fit();
        Plan { slots, products, initial, rest: in_rest(next_spare) as usize, approximate }
    }
}
