//! The derivatives of what a loop converges to, which are those of the implicit function `c = G(c, x)`.

use crate::derivative::{self, By};
use crate::graph::{Function, Id, Iteration, Op, Sort};
use crate::syntax::Code;
use crate::syntax::lower::data::{Callable, Flow, Kind, Lowering, Reenter, Scope, Value};
use quote::ToTokens;
use std::collections::HashMap;
use std::rc::Rc;
use syn::spanned::Spanned;

/// Each step of the chord method makes one more derivative exact, and constraints take up to three.
const CHORD_STEPS: usize = 3;
/// A loop that ends by its count has converged if a further round moves it by less than this share.
const SETTLED: f64 = 1e-6;
/// Beyond this sensitivity to its own residual, a variable does not converge but accumulates.
const MAX_AMPLIFICATION: f64 = 1e8;

/// One round of a loop, in terms of stand-ins for the variables that it changes.
pub struct Recurrence {
    /// The stand-in, the first value and the next value of each.
    pub variables: Vec<[Id; 3]>,
    pub goes_on: Id,
    /// The condition for each way out.
    pub exits: Vec<Id>,
}

/// A recurrence that converges.
pub struct FixedPoint {
    round: Recurrence,
    /// The next values, without the guards that the round has not ended before them.
    updates: Vec<Id>,
    /// The positions of the numbers that feed back, and `∂G/∂c` for those, column by column.
    unknowns: Vec<usize>,
    jacobian: Vec<Id>,
    /// That a test of a tolerance is met.
    converged: Id,
}

impl Lowering {
    /// The recurrence as a fixed point, if it ends by a tolerance and is smooth in what it carries.
    pub fn fixed_point(&mut self, round: Recurrence) -> Option<FixedPoint> {
        let graph = &mut self.graph;
        let next: HashMap<Id, Id> = round.variables.iter().map(|it| (it[0], it[2])).collect();
        let unguarded =
            graph.assuming(round.goes_on, &Vec::from_iter(round.variables.iter().map(|it| it[2])));
        let is_number = |&k: &usize| graph[round.variables[k][0]].sort == Sort::Real;
        let (positions, others): (Vec<usize>, Vec<usize>) =
            (0..unguarded.len()).partition(is_number);
        let [numbers, others] = [&positions, &others]
            .map(|all| Vec::from_iter(all.iter().map(|&k| round.variables[k])));
        let updates: Vec<Id> = positions.iter().map(|&k| unguarded[k]).collect();
        let controls: Vec<Id> = others.iter().map(|it| it[2]).chain([round.goes_on]).collect();
        let moving =
            graph.readers(numbers.iter().map(|it| it[0]), &[&updates[..], &controls].concat());
        let tests = |roots: &[Id]| {
            let is_test =
                |id: &Id| matches!(graph[*id].op, Op::Less | Op::LessEqual) && moving.contains(id);
            let tests = graph.cone(roots).into_iter().filter(is_test);
            Vec::from_iter(tests.map(|id| (id, graph.tolerance_test(id, &next))))
        };
        let ending: Vec<_> =
            tests(&controls).into_iter().filter_map(|(id, holds)| Some((id, holds?))).collect();
        if ending.is_empty() || !tests(&updates).is_empty() {
            return None;
        }

        let gradients = derivative::partials(graph, &updates).ok()?;
        let by = |it: &[Id; 3]| match graph[graph[it[0]].operands[0]].op {
            Op::Variable { index, .. } => By::State(index),
            _ => unreachable!("a number's stand-in holds a variable"),
        };
        let own: Vec<By> = numbers.iter().map(by).collect();
        let fed_back = Vec::from_iter(
            (0..own.len()).filter(|&j| gradients.iter().any(|row| row.contains_key(&own[j]))),
        );
        // A sum or a count has no fixed point, and one that its start alone decides has no equation.
        let accumulates = |&j: &usize| {
            gradients[j].get(&own[j]).is_some_and(|&it| graph.as_number(it) == Some(1.0))
        };
        let is_driven = gradients.iter().flat_map(|row| row.keys()).any(|by| !own.contains(by));
        let counts = graph.readers(others.iter().map(|it| it[0]), &updates);
        let reads_count = |&update: &Id| counts.contains(&update);
        if fed_back.is_empty()
            || fed_back.iter().any(accumulates)
            || !is_driven
            || updates.iter().any(reads_count)
        {
            return None;
        }

        let zero = graph.number(0.0);
        let entries = fed_back.iter().flat_map(|&j| fed_back.iter().map(move |&i| (i, j)));
        let jacobian =
            entries.map(|(i, j)| gradients[i].get(&own[j]).copied().unwrap_or(zero)).collect();
        let converged = ending.into_iter().fold(graph.truth(false), |any, (test, holds)| {
            let met = if holds { test } else { graph.not(test) };
            graph.or(any, met)
        });
        let unknowns = fed_back.iter().map(|&j| positions[j]).collect();
        Some(FixedPoint { round, updates: unguarded, unknowns, jacobian, converged })
    }

    /// The variables at the start of the last round, and the condition that it takes each way out.
    pub fn iterate(&mut self, point: &FixedPoint, at: &dyn ToTokens) -> Flow<(Vec<Id>, Vec<Id>)> {
        let Recurrence { variables, goes_on, exits } = &point.round;
        let reports = [&exits[..], &[self.is_settled(point)]].concat();
        let pairs = variables.iter().map(|it| (it[0], it[2])).collect();
        let iteration = Iteration::new(&self.graph, pairs, *goes_on, reports);
        let operands: Vec<Id> =
            variables.iter().map(|it| it[1]).chain(iteration.inputs.clone()).collect();
        let guard = self.guard();
        let call = self.node(Code::Iteration(iteration), guard, &operands, || at.span());
        let sorts: Vec<Sort> = variables
            .iter()
            .map(|it| self.graph[it[0]].sort)
            .chain(vec![Sort::Condition; exits.len() + 1])
            .collect();
        let part = |(i, sort)| {
            let part =
                self.node(Code::Field(i), self.graph[call].operands[0], &[call], || at.span());
            self.resorted(part, sort)
        };
        let mut found: Vec<Id> = sorts.into_iter().enumerate().map(part).collect();
        let (is_settled, taken) = (found.remove(found.len() - 1), found.split_off(variables.len()));

        // The loop's result depends on its operands only by way of the terms given here.
        let zero = self.graph.number(0.0);
        let detached: Vec<Id> = operands
            .iter()
            .filter(|&&it| self.graph[it].sort == Sort::Real)
            .flat_map(|&it| [it, zero])
            .collect();
        let with = |this: &mut Self, k: usize, terms: &[Id]| match this.graph[found[k]].sort {
            Sort::Real => {
                this.graph.intern(Op::Supplied, &[&found[k..=k], &detached, terms].concat())
            }
            _ => found[k],
        };
        let at_values = |this: &mut Self, roots: &[Id], values: &[Id]| {
            this.graph.substituted(
                roots,
                variables.iter().map(|it| it[0]).zip(values.iter().copied()).collect(),
            )
        };
        let mut values: Vec<Id> = (0..variables.len()).map(|k| with(self, k, &[])).collect();
        let jacobian = at_values(self, &point.jacobian, &values);
        let inverse = self.resolvent(&jacobian, is_settled, at)?;
        let (updates, one) = (&point.updates, self.graph.number(1.0));
        for _ in 0..CHORD_STEPS {
            let next = at_values(self, updates, &values);
            let residuals: Vec<Id> =
                point.unknowns.iter().map(|&k| self.graph.sub(next[k], values[k])).collect();
            for (i, &k) in point.unknowns.iter().enumerate() {
                let row = inverse[i..].iter().step_by(residuals.len());
                let terms =
                    residuals.iter().zip(row).flat_map(|(&residual, &factor)| [residual, factor]);
                values[k] = with(self, k, &Vec::from_iter(terms.chain([values[k], one])));
            }
        }
        let next = at_values(self, updates, &values);
        for k in (0..variables.len()).filter(|k| !point.unknowns.contains(k)) {
            values[k] = with(self, k, &[next[k], one]);
        }
        Ok((values, taken))
    }

    /// The condition, within a round, that the variables are at the fixed point.
    fn is_settled(&mut self, point: &FixedPoint) -> Id {
        let graph = &mut self.graph;
        let is_still = point.unknowns.iter().fold(graph.truth(true), |all, &k| {
            let [value, _, next] = point.round.variables[k];
            let sizes = [graph.sub(next, value), graph.scale(SETTLED, value)];
            let [change, limit] = sizes.map(|it| graph.call(Function::Abs, &[it]));
            let is_small = graph.compare(Op::LessEqual, change, limit);
            graph.and(all, is_small)
        });
        graph.or(point.converged, is_still)
    }

    /// `(I - jacobian)⁻¹`, or NaN where the loop has not ended at an isolated fixed point.
    fn resolvent(&mut self, jacobian: &[Id], mut is_valid: Id, at: &dyn ToTokens) -> Flow<Vec<Id>> {
        let n = jacobian.len().isqrt();
        let shifted = jacobian.iter().enumerate().map(|(k, &entry)| {
            let identity = self.graph.number(f64::from(k % (n + 1) == 0));
            Value::Real(self.graph.sub(identity, entry))
        });
        let shifted = Value::list(
            if n == 1 { Kind::Vector } else { Kind::Matrix(n) },
            Vec::from_iter(shifted),
        );
        let invert = syn::parse_quote_spanned!(at.span()=> |matrix| matrix.try_inverse().unwrap());
        let invert = Value::Callable(Rc::new(Callable::Closure(invert, Scope::default())));
        let inverse = self.invoke(&invert, vec![shifted], at)?;
        let inverse = self.matrix(&inverse, [n, n], at)?.entries;
        let (limit, nan) =
            (self.graph.number(MAX_AMPLIFICATION.powi(2)), self.graph.number(f64::NAN));
        for &diagonal in inverse.iter().step_by(n + 1) {
            let square = self.graph.mul(diagonal, diagonal);
            let is_moderate = self.graph.exceeds(limit, square);
            is_valid = self.graph.and(is_valid, is_moderate);
        }
        Ok(inverse.into_iter().map(|entry| self.graph.select(is_valid, entry, nan)).collect())
    }
}
