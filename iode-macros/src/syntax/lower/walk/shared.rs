//! Copies the graph of a differentiable function in at a call.

use crate::graph::{Id, Op, Sort};
use crate::syntax::library::{self, Entry};
use crate::syntax::lower::data::{Equality, Flow, Lowering, Value, refuse};
use crate::syntax::template::{Layout, Step, Template};
use crate::syntax::{Code, counted, describe};
use quote::ToTokens;
use syn::Path;
use syn::spanned::Spanned;

impl Lowering {
    /// The result of calling `callee`, if that is a differentiable function and the arguments
    /// depend on a variable or a parameter.
    pub fn shared_call(
        &mut self,
        callee: &Value,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let Value::Foreign(node) = self.plain(callee.clone()) else { return Ok(None) };
        let flows = arguments.iter().any(|it| self.has(it, &|facts| facts.flows));
        if !flows && !arguments.iter().any(|it| self.has(it, &|facts| facts.parametric)) {
            return Ok(None);
        }
        let Code::Written(written) = &self.foreign.codes[self.code_of(node)].code else {
            return Ok(None);
        };
        let path = syn::parse2::<Path>(written.source.clone()).ok();
        let Some(path) = path.filter(|_| written.captures.is_empty()) else { return Ok(None) };
        match library::look_up(path, self.scope.blocks().flat_map(|block| &block.list)) {
            Entry::Differentiable(template) => self.instantiate(&template, arguments, at).map(Some),
            // This run only gathers the functions to ask for, so any value will do.
            Entry::Missing if flows => Ok(Some(Value::Foreign(node))),
            Entry::Missing | Entry::Ordinary => Ok(None),
        }
    }

    fn has(&self, value: &Value, fact: &dyn Fn(crate::graph::Facts) -> bool) -> bool {
        match self.plain(value.clone()) {
            Value::Real(node) | Value::Condition(node) | Value::Foreign(node) => {
                fact(self.graph[node].facts)
            }
            Value::List(_, items) => items.iter().any(|item| self.has(item, fact)),
            long @ Value::Sequence(_) => self.facts_of_long(&long).is_some_and(fact),
            _ => false,
        }
    }

    /// Adds the nodes of an argument to the numbers or to the others.
    fn hand_over(
        &mut self,
        value: Value,
        layout: &Layout,
        [numbers, others]: [&mut Vec<Id>; 2],
        at: &dyn ToTokens,
    ) -> Flow<()> {
        match layout {
            Layout::Number => numbers.push(self.real(value, at)?),
            Layout::Borrowed(inner) if **inner == Layout::Number => {
                numbers.push(self.operand(value, at)?)
            }
            Layout::Borrowed(inner) => self.hand_over(value, inner, [numbers, others], at)?,
            Layout::List(kind, parts) => {
                for (item, part) in
                    self.elements(value, *kind, parts.len(), at)?.into_iter().zip(parts)
                {
                    self.hand_over(item, part, [numbers, others], at)?;
                }
            }
            _ => match self.reify(&value) {
                Some(node) => others.push(node),
                None => {
                    return refuse(
                        at,
                        "cannot differentiate by an argument of this function; declare it as `f64`, or as an array, tuple, vector or matrix of fixed size",
                    );
                }
            },
        }
        Ok(())
    }

    fn instantiate(
        &mut self,
        template: &Template,
        arguments: &[Value],
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        if arguments.len() != template.arguments.len() {
            return refuse(
                at,
                format!("give this function {}", counted(template.arguments.len(), "argument")),
            );
        }
        let (mut numbers, mut others) = (Vec::new(), Vec::new());
        for (argument, layout) in arguments.iter().zip(&template.arguments) {
            self.hand_over(argument.clone(), layout, [&mut numbers, &mut others], at)?;
        }
        let (entered, span) = (self.guard(), at.span());
        let mut nodes: Vec<Id> = Vec::with_capacity(template.lines.len());
        for line in &template.lines {
            let mut operands: Vec<Id> = line.operands.iter().map(|&i| nodes[i]).collect();
            let mut foreign = |this: &mut Self, code, sort| {
                if operands[1..]
                    .iter()
                    .any(|&it| this.graph[it].sort == Sort::Opaque && this.is_guarded(it))
                {
                    operands[0] = this.graph.and(operands[0], entered);
                }
                let node = this.node(code, operands[0], &operands[1..], || span);
                this.resorted(node, sort)
            };
            let node = match line.step {
                Step::Entered => entered,
                Step::Number(i) => numbers[i],
                Step::Other(i) => others[i],
                Step::Piece(key, number, sort) => {
                    foreign(self, Code::Piece(key, number, line.text.clone()), sort)
                }
                Step::Element(i, sort) => foreign(self, Code::Element(i), sort),
                Step::Coefficient(entry) => foreign(self, Code::Coefficient(entry), Sort::Real),
                Step::Op(Op::Position) => self.position(operands[0], operands[1], at)?,
                Step::Op(op) => self.graph.build(op, &operands),
            };
            if matches!(line.step, Step::Op(_)) && !line.text.is_empty() {
                self.texts.entry(node).or_insert_with(|| line.text.clone());
            }
            nodes.push(node);
        }
        self.step()?;
        let mut outputs = template.outputs.iter().map(|&i| nodes[i]);
        let mut next = || outputs.next().unwrap_or(entered);
        Ok(assemble(&template.result, &mut |leaf| match leaf {
            Layout::Equality => Value::Equality(Equality {
                left: next(),
                right: next(),
                text: describe(&at).into(),
            }),
            Layout::Condition => Value::Condition(next()),
            _ => Value::Real(next()),
        }))
    }
}

/// The value with this layout. `next` gives its numbers and other leaves in turn.
pub fn assemble(layout: &Layout, next: &mut dyn FnMut(&Layout) -> Value) -> Value {
    match layout {
        Layout::List(kind, parts) => Value::list(*kind, parts.iter().map(|it| assemble(it, next))),
        Layout::Borrowed(inner) => assemble(inner, next).shared(),
        leaf => next(leaf),
    }
}
