//! The hash-consed expression graph that every stage after the syntax works on.
//!
//! A node's operands always have smaller ids than the node, so each pass is a plain loop.

mod build;
mod certainty;
mod functions;
mod iteration;
mod program;

pub use certainty::Certainty;
pub use functions::{Enclosure, Function, Site, Smoothness};
pub use iode_structure::SwitchKind;
pub use iteration::Iteration;
pub use program::{
    Array, EventSite, Extent, Loop, Program, Source, Statement, Storage, Store, StoredOutputs, walk,
};

use std::collections::HashMap;

/// The most nodes that an equation and its derivatives may have.
pub const MAX_NODES: usize = 200_000;

/// The user's function as a graph. In a second-order equation of `m` rows, `dy` and `y''` are the
/// unknowns from `m` on and their slopes.
pub struct Rows {
    pub graph: Graph,
    pub rows: Vec<Id>,
    /// The name and the value of each `#[output]`.
    pub outputs: Vec<(String, Id)>,
    /// Whether the rows equal zero, and not the highest derivatives.
    pub residual: bool,
    pub second_order: bool,
    /// The source of each node that may become a switch.
    pub texts: HashMap<Id, String>,
}

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub usize);

/// What a node computes from its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// An `f64`, by its bits.
    Number(u64),
    Truth(bool),
    Time,
    /// A derivative of one unknown: order 0 is `y`, order 1 is `z`.
    Variable {
        order: usize,
        index: usize,
    },
    /// One number among the parameters, flattened in order of declaration.
    Parameter(usize),
    /// The rate of that parameter, or of the time, in a direction that is given at run time.
    Seed(Option<usize>),
    /// `[guard, index]`, or `[guard]` for a variable: a derivative of what an array of a
    /// [`Program`] holds. Order 0 is the value.
    Load {
        site: usize,
        order: usize,
    },
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    /// The product of the chain rule, in which zero times anything is zero.
    Chain,
    Call(Function),
    /// `[condition, then, otherwise]`.
    Select,
    Less,
    LessEqual,
    Equal,
    SignPositive,
    Not,
    And,
    Or,
    /// `[free value, argument]`: the solver's mode, or the free value if it gives none.
    Switch(SwitchKind),
    /// `[switch, free, held]`: one value, spelled differently while the switch is held.
    Either,
    /// `[signal, x]`: a rising function of `x` whose floor numbers the signal's segments.
    Position,
    /// The same for the stretches of segments that the state may run through without a stop.
    Stretch,
    /// `[signal, stretch, x]`: the number of the segment of `x`, or of the nearest in the stretch.
    Segment,
    /// `[value, argument, partial, argument, partial..]`: a value with derivatives given by hand.
    /// The partials are NaN where the value is that of a function which can be run on dual numbers.
    Supplied,
    /// Stands for a derivative that nobody has given.
    Unknown,
    /// `[guard, operands..]`: Rust code that the graph does not look into, run only if the guard
    /// holds. Its operands are piecewise constant, unless it is a part of a `Supplied`.
    Foreign {
        code: usize,
        sort: Sort,
    },
}

/// A node's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Real,
    Condition,
    /// Known to the compiler alone.
    Opaque,
}

/// Which of `t`, `y` and `z` something depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    pub time: bool,
    pub state: bool,
    pub slope: bool,
}

impl Inputs {
    pub fn any(self) -> bool {
        self.time || self.state || self.slope
    }

    pub fn time_alone(self) -> bool {
        self.time && !self.state && !self.slope
    }

    fn union(self, other: Self) -> Self {
        Self {
            time: self.time || other.time,
            state: self.state || other.state,
            slope: self.slope || other.slope,
        }
    }
}

/// What is known of a node's value without evaluating it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// The inputs that affect it in any way.
    pub reads: Inputs,
    /// A parameter affects it.
    pub parametric: bool,
    /// It needs a derivative that nobody has given.
    pub unknown: bool,
    /// It changes continuously with some input. If not, it is piecewise constant.
    pub flows: bool,
    /// It may jump although every switch is held.
    pub jumps: bool,
    /// It may be infinite or NaN at moderate, finite inputs.
    pub unbounded: bool,
    /// It contains an exponential, so it may come close to overflow.
    pub steep: bool,
}

impl Facts {
    pub fn union(self, other: Self) -> Self {
        Self {
            reads: self.reads.union(other.reads),
            parametric: self.parametric || other.parametric,
            unknown: self.unknown || other.unknown,
            flows: self.flows || other.flows,
            jumps: self.jumps || other.jumps,
            unbounded: self.unbounded || other.unbounded,
            steep: self.steep || other.steep,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub operands: Vec<Id>,
    pub sort: Sort,
    pub facts: Facts,
}

/// Expressions in which equal subexpressions are one node.
#[derive(Clone, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    known: HashMap<(Op, Vec<Id>), Id>,
    /// The table that `Op::Load` points into.
    pub sites: Vec<Source>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_too_large(&self) -> bool {
        self.len() > MAX_NODES
    }

    /// The node for `op`, without any simplification.
    pub fn intern(&mut self, op: Op, operands: &[Id]) -> Id {
        let fresh = Id(self.nodes.len());
        let id = *self.known.entry((op, operands.to_vec())).or_insert(fresh);
        if id == fresh {
            let (sort, facts) = (self.sort_of(op, operands), self.facts_of(op, operands));
            self.nodes.push(Node { op, operands: operands.to_vec(), sort, facts });
        }
        id
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        match self[id].op {
            Op::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn as_truth(&self, id: Id) -> Option<bool> {
        match self[id].op {
            Op::Truth(truth) => Some(truth),
            _ => None,
        }
    }

    /// The switch of a boundary, if the node is a half of the clamp there.
    pub fn clamping_switch(&self, id: Id) -> Option<Id> {
        let is_half = matches!(self[id].op, Op::Call(Function::AtLeast | Function::AtMost));
        let bound = &self[*self[id].operands.get(1).filter(|_| is_half)?];
        let switch = *bound.operands.first().filter(|_| bound.op == Op::Select)?;
        (self[switch].op == Op::Switch(SwitchKind::Boundary)).then_some(switch)
    }

    /// The array that the node loads from.
    pub fn array_of(&self, id: Id) -> Option<usize> {
        match self[id].op {
            Op::Load { site, .. } => Some(self.sites[site].array),
            _ => None,
        }
    }

    /// The loads from the same place as this one, by rising order.
    pub fn layers_of(&self, id: Id) -> impl Iterator<Item = Id> {
        (0..).map_while(move |order| match self[id].op {
            Op::Load { site, .. } => {
                self.known.get(&(Op::Load { site, order }, self[id].operands.clone())).copied()
            }
            _ => None,
        })
    }

    /// The nodes that `roots` are computed from, themselves included, operands first.
    pub fn cone(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; self.len()];
        for root in roots {
            needed[root.0] = true;
        }
        let mut cone = Vec::new();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if needed[index] {
                cone.push(Id(index));
                for operand in &node.operands {
                    needed[operand.0] = true;
                }
            }
        }
        cone.reverse();
        cone
    }

    fn sort_of(&self, op: Op, operands: &[Id]) -> Sort {
        match op {
            Op::Truth(_) | Op::Not | Op::And | Op::Or => Sort::Condition,
            Op::Less | Op::LessEqual | Op::Equal | Op::SignPositive => Sort::Condition,
            Op::Switch(_) => self[operands[0]].sort,
            Op::Foreign { sort, .. } => sort,
            Op::Load { site, .. } => self.sites[site].sort,
            _ => Sort::Real,
        }
    }

    fn facts_of(&self, op: Op, operands: &[Id]) -> Facts {
        let mut facts =
            operands.iter().fold(Facts::default(), |facts, &it| facts.union(self[it].facts));
        let stepped = Facts { flows: false, jumps: facts.jumps || facts.flows, ..facts };
        match op {
            Op::Number(bits) => facts.unbounded = !f64::from_bits(bits).is_finite(),
            Op::Time => (facts.reads.time, facts.flows) = (true, true),
            Op::Variable { order: 0, .. } => (facts.reads.state, facts.flows) = (true, true),
            Op::Variable { .. } => (facts.reads.slope, facts.flows) = (true, true),
            Op::Load { site, order } => {
                facts = facts.union(self.sites[site].facts);
                facts.unbounded |= order > 0;
            }
            Op::Unknown => facts.unknown = true,
            Op::Parameter(_) => facts.parametric = true,
            // So that a seed of zero absorbs whatever it is multiplied by.
            Op::Seed(_) => facts.unbounded = true,
            Op::Foreign { .. } => facts.unbounded |= facts.flows,
            Op::Div => facts.unbounded |= self[operands[1]].facts.reads.any(),
            Op::Less | Op::LessEqual | Op::Equal | Op::SignPositive => {
                facts = Facts { unbounded: false, steep: false, ..stepped };
            }
            Op::Call(function) => {
                let row = function.row();
                let is_polynomial = function == Function::Powi
                    && self.as_number(operands[1]).is_some_and(|n| (0.0..=16.0).contains(&n));
                if matches!(row.smoothness, Smoothness::Step) {
                    facts = stepped;
                }
                facts.unbounded |= facts.reads.any() && !row.finite && !is_polynomial;
                facts.steep |= facts.flows && function.is_exponential();
            }
            Op::Segment => facts = Facts { reads: facts.reads, jumps: true, ..Facts::default() },
            Op::Switch(_) => facts = Facts { reads: facts.reads, ..Facts::default() },
            Op::Either => facts = Facts { reads: facts.reads, ..self[operands[2]].facts },
            _ => {}
        }
        facts
    }
}
