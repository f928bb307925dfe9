//! Prepares a program with loops for emission: its switches, and the derivatives of each store.

use super::tangents::Tangents;
use super::{Switch, liveness, switches};
use crate::derivative::{self, TooLarge};
use crate::graph::{Certainty, Graph, Id, Loop, Op, Program, Sort, Statement, Store, walk};
use std::collections::{HashMap, HashSet};

/// The most nodes of a program. Each pass over it is one function, and a very long one crashes the
/// compiler.
pub const MAX_LOOPED_NODES: usize = 3000;

/// The derivative of a stored value by one of the loads in it.
pub struct Edge {
    pub load: Id,
    pub partial: Id,
    /// The passive condition that the value depends on the load at all.
    pub present: Id,
}

/// All that is emitted of an equation with loops.
pub struct Looped {
    pub graph: Graph,
    pub program: Program,
    pub switches: Vec<Switch>,
    /// Those of each stored value that flows.
    pub edges: HashMap<Id, Vec<Edge>>,
    /// The derivatives of each of those along a direction, from the first on.
    pub rates: HashMap<Id, Vec<Id>>,
    /// How many those are.
    pub depth: usize,
    pub tangents: Tangents,
    /// How many nodes the function itself takes.
    pub size: usize,
    pub autonomous: bool,
    /// Whether a branch or a switch reads `z`.
    pub branches_on_slope: bool,
    /// The innermost loop, by its `round`, that each load from changing memory is in.
    pub homes: HashMap<Id, Id>,
}

/// The nodes, arrays and loops that one pass over a program needs.
#[derive(Default)]
pub struct Needs {
    pub nodes: HashSet<Id>,
    pub arrays: HashSet<usize>,
    pub loops: HashSet<Id>,
}

impl Needs {
    /// Adds the roots and all that they read. A load is followed to its array if `follows` says so.
    pub fn add(
        &mut self,
        graph: &Graph,
        roots: impl IntoIterator<Item = Id>,
        follows: &dyn Fn(Id) -> bool,
    ) {
        let mut pending: Vec<Id> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if self.nodes.insert(id) {
                pending.extend(&graph[id].operands);
                self.arrays.extend(graph.array_of(id).filter(|_| follows(id)));
            }
        }
    }

    pub fn add_loops(&mut self, graph: &Graph, loops: &[&Loop], follows: &dyn Fn(Id) -> bool) {
        for inner in loops {
            if self.loops.insert(inner.round) {
                self.add(graph, inner.controls(), follows);
            }
        }
    }

    /// Adds what `roots` gives for each store, until that changes nothing.
    pub fn settle(
        &mut self,
        graph: &Graph,
        program: &Program,
        follows: &dyn Fn(Id) -> bool,
        roots: &dyn Fn(&Self, &Store) -> Option<Vec<Id>>,
    ) {
        loop {
            let before = self.arrays.len();
            walk(&program.statements, &mut |statement, around| {
                if let Statement::Store(store) = statement
                    && let Some(roots) = roots(self, store)
                {
                    self.add(graph, roots, follows);
                    self.add_loops(graph, around, follows);
                }
            });
            if self.arrays.len() == before {
                return;
            }
        }
    }
}

impl Looped {
    /// `depth` is the number of derivatives along a direction that are wanted.
    pub fn analyse(
        mut graph: Graph,
        mut program: Program,
        texts: &HashMap<Id, String>,
        depth: usize,
    ) -> Result<Self, TooLarge> {
        let mut needs = Needs { arrays: HashSet::from([program.result]), ..Needs::default() };
        let of_live = |needs: &Needs, store: &Store| {
            needs.arrays.contains(&store.array).then(|| store.nodes().collect())
        };
        needs.settle(&graph, &program, &|_| true, &of_live);
        let solved = needs.nodes.clone();
        needs.arrays.extend(program.results());
        needs.settle(&graph, &program, &|_| true, &of_live);
        if needs.nodes.len() > MAX_LOOPED_NODES {
            return Err(TooLarge);
        }
        prune(&mut program.statements, &needs);

        let mut roots = Vec::new();
        change_active(&mut program.statements, &mut |id| roots.push(*id));
        let mut switches =
            switches::hold(&mut graph, &mut roots, texts, &|id| solved.contains(&id));
        let mut rewritten = roots.iter();
        change_active(&mut program.statements, &mut |id| *id = *rewritten.next().unwrap_or(id));
        liveness::gate_program(&mut graph, &mut switches, &program);
        let cone = graph.cone(&roots);
        let autonomous = cone.iter().all(|&id| graph[id].op != Op::Time);
        let branches_on_slope = cone.iter().any(|&id| {
            let node = &graph[id];
            node.facts.reads.slope
                && (node.sort == Sort::Condition || matches!(node.op, Op::Switch(_)))
        });

        let (mut values, mut homes) = (Vec::new(), HashMap::new());
        walk(&program.statements, &mut |statement, around| match statement {
            Statement::Store(store) if graph[store.value].facts.flows => values.push(store.value),
            Statement::Load(id) => homes.extend(around.last().map(|inner| (*id, inner.round))),
            _ => {}
        });
        let edges = values.iter().copied().zip(edges(&mut graph, &values)?).collect();
        let (mut rates, mut layer) = (HashMap::<Id, Vec<Id>>::new(), values.clone());
        for order in 0..depth {
            layer = derivative::along_solution(&mut graph, &layer)?;
            for (&value, &rate) in values.iter().zip(&layer) {
                let known = rates.entry(value).or_default();
                known.resize(order + 1, rate);
            }
        }
        let tangents = Tangents::new(&mut graph, &program, &switches)?;
        Ok(Self {
            tangents,
            graph,
            program,
            switches,
            edges,
            rates,
            depth,
            size: needs.nodes.len(),
            autonomous,
            branches_on_slope,
            homes,
        })
    }
}

fn edges(graph: &mut Graph, values: &[Id]) -> Result<Vec<Vec<Edge>>, TooLarge> {
    let gradients = derivative::by_loads(graph, values)?;
    let partials: Vec<Id> = gradients.iter().flatten().map(|entry| entry.1).collect();
    let mut present = Certainty::default().present(graph, &partials).into_iter();
    let mut edges = |gradient: Vec<(Id, Id)>| {
        gradient
            .into_iter()
            .zip(&mut present)
            .map(|((load, partial), present)| Edge { load, partial, present })
            .collect()
    };
    Ok(gradients.into_iter().map(&mut edges).collect())
}

fn prune(statements: &mut Vec<Statement>, needs: &Needs) {
    statements.retain_mut(|statement| match statement {
        Statement::Load(id) => needs.nodes.contains(id),
        Statement::Store(store) => needs.arrays.contains(&store.array),
        Statement::Loop(inner) => {
            prune(&mut inner.body, needs);
            needs.loops.contains(&inner.round)
        }
        Statement::Break(_) => true,
    });
}

/// Visits each node in the statements that may depend on `t`, `y` or `z`.
fn change_active(statements: &mut [Statement], change: &mut dyn FnMut(&mut Id)) {
    for statement in statements {
        match statement {
            Statement::Load(id) => change(id),
            Statement::Store(store) => {
                [&mut store.guard, &mut store.value].into_iter().for_each(&mut *change)
            }
            Statement::Loop(inner) => change_active(&mut inner.body, change),
            Statement::Break(_) => {}
        }
    }
}
