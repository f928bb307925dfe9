//! The derivative of a program with loops along any direction in `t`, `y`, `z` and the parameters.
//!
//! One pass gives one column of `F_p`, so a long parameter costs only the entries that are asked for.

use super::Switch;
use super::parameters::{hidden, moving_argument};
use crate::derivative::{self, TooLarge};
use crate::graph::{Graph, Id, Program, Statement, walk};
use std::collections::{BTreeSet, HashMap};

pub struct Tangents {
    /// The derivative of each stored value.
    pub stored: HashMap<Id, Id>,
    /// That of each switch's argument.
    pub arguments: Vec<Id>,
    /// The parameters, and the loads from long ones, that pass through code that is not looked into.
    pub hidden: BTreeSet<Id>,
}

impl Tangents {
    pub fn new(
        graph: &mut Graph,
        program: &Program,
        switches: &[Switch],
    ) -> Result<Self, TooLarge> {
        let mut contents = vec![Vec::new(); program.arrays.len()];
        walk(&program.statements, &mut |statement, _| {
            if let Statement::Store(store) = statement {
                contents[store.array].push(store.value);
            }
        });
        let arguments: Vec<Id> = switches.iter().map(|it| moving_argument(graph, it)).collect();
        let results = program.results().flat_map(|array| &contents[array]);
        let hidden = hidden(graph, &Vec::from_iter(results.chain(&arguments).copied()), &contents);
        let values = contents.concat();
        let mut rates = derivative::along_seeds(graph, &[&values[..], &arguments].concat())?;
        let arguments = rates.split_off(values.len());
        Ok(Self { stored: values.into_iter().zip(rates).collect(), arguments, hidden })
    }
}
