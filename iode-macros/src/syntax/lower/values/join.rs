//! `return`, `break` and `continue`, and the points where the ways that control can take join again.

use crate::graph::Id;
use crate::syntax::lower::data::{Arrival, Flow, Jump, Lowering, Stop, Target, Value};
use quote::ToTokens;
use syn::Label;

impl Lowering {
    pub fn function_body(
        &mut self,
        at: &dyn ToTokens,
        body: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let outer = (self.entered, self.path);
        (self.entered, self.path) = (self.graph.and(outer.0, outer.1), self.graph.truth(true));
        let result = self.region(Jump::Return, None, at, body);
        (self.entered, self.path) = outer;
        result
    }

    /// Runs `body`, whose end is also reached by this kind of jump.
    pub fn region(
        &mut self,
        jump: Jump,
        label: Option<&Label>,
        at: &dyn ToTokens,
        body: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let (entry, jumps) = (self.path, self.pending_jumps());
        let label = label.map(|label| label.name.to_string());
        self.targets.push(Target { jump, label, arrivals: Vec::new() });
        let outcome = body(self);
        let mut arrivals = self.targets.pop().map_or(Vec::new(), |target| target.arrivals);
        match outcome {
            Ok(value) if arrivals.is_empty() => return Ok(value),
            Ok(value) => arrivals.push(self.arrival(value)),
            Err(Stop::Left) => {}
            Err(stop) => return Err(stop),
        }
        self.join(arrivals, (self.pending_jumps() == jumps).then_some(entry), at)
    }

    pub fn arrival(&self, value: Value) -> Arrival {
        Arrival { condition: self.path, path: self.path, value, cells: self.cells.clone() }
    }

    pub fn pending_jumps(&self) -> usize {
        self.targets.iter().map(|target| target.arrivals.len()).sum()
    }

    /// Goes on from all of `arrivals`. `entry` is their joint path if no way has led elsewhere.
    pub fn join(
        &mut self,
        mut arrivals: Vec<Arrival>,
        entry: Option<Id>,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let live = self.cells.len();
        let mut joint = arrivals.pop().ok_or(Stop::Left)?;
        joint.cells.truncate(live);
        while let Some(earlier) = arrivals.pop() {
            joint.path = match entry {
                Some(entry) if arrivals.is_empty() => entry,
                _ => self.graph.or(earlier.path, joint.path),
            };
            self.path = joint.path;
            joint.value = self.merge(earlier.condition, earlier.value, joint.value, at)?;
            for (cell, then) in joint.cells.iter_mut().zip(earlier.cells) {
                *cell = self.merge(earlier.condition, then, cell.clone(), at)?;
            }
        }
        (self.path, self.cells) = (entry.unwrap_or(joint.path), joint.cells);
        Ok(joint.value)
    }
}
