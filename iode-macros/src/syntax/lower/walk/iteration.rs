//! Loops that run until they converge.
//!
//! One round is read with stand-ins for the variables that it changes. If that shows a fixed point,
//! the loop becomes one node, and its last round is read again to see where control goes.

use crate::graph::{Id, Op, Sort, Statement};
use crate::syntax::Code;
use crate::syntax::lower::data::{Binding, Flow, Jump, Lowering, Reenter, Stop, Value};
use crate::syntax::lower::values::fields::variables;
use crate::syntax::lower::values::fixed_point::Recurrence;
use crate::syntax::mentions::Mentions;
use crate::syntax::types::{literal_length, unwrapped};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Block, Expr, ExprForLoop, ExprRange, Label, RangeLimits, parse_quote_spanned};

/// A `for` of no more rounds than this is not counting on convergence, and is unrolled.
const FEW_ROUNDS: usize = 4;

impl Lowering {
    /// A `for` over a range, if it leaves early once it has converged.
    pub fn counted_iteration(&mut self, each: &ExprForLoop) -> Flow<Option<Value>> {
        let ExprForLoop { label, pat, expr, body, for_token, .. } = each;
        let Expr::Range(ExprRange { start: Some(start), end: Some(end), limits, .. }) =
            unwrapped(expr)
        else {
            return Ok(None);
        };
        if literal_length(end).is_some_and(|end| end <= FEW_ROUNDS)
            || !may_leave(body)
            || self.changed_cells(body).is_empty()
        {
            return Ok(None);
        }
        // The count has a type of its own, so that the bounds may be any outside code.
        let (span, closed) = (for_token.span, i64::from(matches!(limits, RangeLimits::Closed(_))));
        let count = parse_quote_spanned!(span=> (#end) as i64 - (#start) as i64 + #closed);
        let body: Block = parse_quote_spanned!(span=> {
            if __iode_round >= __iode_count { break; }
            __iode_round += 1;
            #body
        });
        // A body that reads the count has no fixed point.
        let mentioned = mentions_in(&body).names;
        let counts = variables(pat).iter().any(|it| mentioned.contains_key(&it.ident.to_string()));
        if counts {
            return Ok(None);
        }
        self.scoped(|this| {
            let Ok(count) = this.evaluate(&count) else { return Ok(None) };
            let first = this.evaluate(&parse_quote_spanned!(span=> 0_i64))?;
            this.declare(&parse_quote_spanned!(span=> __iode_count), count, false);
            this.declare(&parse_quote_spanned!(span=> __iode_round), first, true);
            this.iteration(label.as_ref(), &body, for_token)
        })
    }

    /// A `while` or a `loop`, if it converges.
    pub fn open_iteration(
        &mut self,
        label: Option<&Label>,
        condition: Option<&Expr>,
        body: &Block,
        keyword: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        match condition {
            _ if self.changed_cells(body).is_empty() => Ok(None),
            Some(Expr::Let(_)) => Ok(None),
            Some(condition) => {
                let tested =
                    parse_quote_spanned!(keyword.span()=> { if !(#condition) { break; } #body });
                self.iteration(label, &tested, keyword)
            }
            None => self.iteration(label, body, keyword),
        }
    }

    /// The variables that the block assigns to, if a number is among them.
    fn changed_cells(&mut self, body: &Block) -> Vec<usize> {
        let cell = |name: &String| match self.scope.variable(name) {
            // What has no value yet gets one in each round before it is read.
            Some(&Binding::Cell(cell)) if !matches!(self.cells[cell], Value::Unset) => Some(cell),
            _ => None,
        };
        let cells: Vec<usize> = mentions_in(body).changed.iter().filter_map(cell).collect();
        let leaves = self.leaves(&cells).unwrap_or_default();
        if leaves.iter().any(|&id| self.graph[id].sort == Sort::Real) { cells } else { Vec::new() }
    }

    /// The value of `loop #body`, if that converges.
    fn iteration(
        &mut self,
        label: Option<&Label>,
        body: &Block,
        at: &dyn ToTokens,
    ) -> Flow<Option<Value>> {
        let cells = self.changed_cells(body);
        let Some(point) =
            self.recurrence(label, body, &cells, at).and_then(|it| self.fixed_point(it))
        else {
            return Ok(None);
        };
        let (values, exits) = self.iterate(&point, at)?;
        self.replace_leaves(&cells, &mut values.into_iter());

        let entry = self.path;
        let result = self.region(Jump::Break, label, at, |this| {
            let earlier: Vec<usize> = this.targets.iter().map(|it| it.arrivals.len()).collect();
            match this.round(label, body, at) {
                Ok(_) | Err(Stop::Left) => {}
                Err(stop) => return Err(stop),
            }
            // The tests of the tolerance would be switches on rounding errors.
            let targets = this.targets.iter_mut().zip(earlier);
            for (arrival, taken) in
                targets.flat_map(|(it, earlier)| &mut it.arrivals[earlier..]).zip(exits)
            {
                arrival.path = this.graph.and(entry, taken);
                arrival.condition = arrival.path;
            }
            Err(Stop::Left)
        });
        result.map(Some)
    }

    /// Reads one round, and leaves no trace of that.
    fn recurrence(
        &mut self,
        label: Option<&Label>,
        body: &Block,
        cells: &[usize],
        at: &dyn ToTokens,
    ) -> Option<Recurrence> {
        let first = self.leaves(cells)?;
        let stand_ins: Vec<Id> = first.iter().map(|&id| self.stand_in(id)).collect();
        let saved = (self.cells.clone(), self.entered, self.path);
        let memory = (self.memory.block.len(), self.memory.sites.clone());
        let earlier: Vec<usize> =
            self.targets.iter().map(|it| it.arrivals.len()).chain([0]).collect();
        (self.entered, self.path) = (self.guard(), self.graph.truth(true));
        self.replace_leaves(cells, &mut stand_ins.iter().copied());

        let mut found = None;
        _ = self.region(Jump::Break, label, at, |this| {
            let is_read = this.round(label, body, at).is_ok();
            let targets = this.targets.iter_mut().zip(&earlier);
            let exits = targets
                .flat_map(|(it, &earlier)| it.arrivals.drain(earlier..))
                .map(|it| it.path)
                .collect();
            let mut others =
                this.cells.iter().zip(&saved.0).enumerate().filter(|it| !cells.contains(&it.0));
            let is_confined =
                others.all(|(_, (new, old))| new.is_same(old) || matches!(old, Value::Unset));
            let only_loads =
                this.memory.block[memory.0..].iter().all(|it| matches!(it, Statement::Load(_)));
            if let Some(next) = this
                .leaves(cells)
                .filter(|next| is_read && is_confined && only_loads && next.len() == first.len())
            {
                let variables =
                    (0..first.len()).map(|k| [stand_ins[k], first[k], next[k]]).collect();
                found = Some(Recurrence { variables, goes_on: this.path, exits });
            }
            Err(Stop::Left)
        });
        (self.cells, self.entered, self.path) = saved;
        // Loads that the rounds share stay, as the loop's node reads them.
        let varying = self.graph.readers(stand_ins, &self.loads_from(memory.0));
        if found.is_none() || self.loads_from(memory.0).iter().any(|load| varying.contains(load)) {
            self.memory.block.truncate(memory.0);
            (self.memory.sites, found) = (memory.1, None);
        }
        found
    }

    fn loads_from(&self, first: usize) -> Vec<Id> {
        let load = |it: &Statement| if let Statement::Load(id) = it { Some(*id) } else { None };
        self.memory.block[first..].iter().filter_map(load).collect()
    }

    /// A new node of the same sort.
    fn stand_in(&mut self, like: Id) -> Id {
        let (number, sort) = (self.graph.len(), self.graph[like].sort);
        let variable = self.graph.variable(0, usize::MAX - number);
        if sort == Sort::Real {
            // Unlike the variable itself, this has a name in emitted code.
            let one = self.graph.number(1.0);
            return self.graph.intern(Op::Supplied, &[variable, variable, one]);
        }
        // How far the rounds have come depends on the state.
        let active = self.graph.compare(Op::Equal, variable, variable);
        let node = self.harmless(Code::StandIn, &[active], proc_macro2::Span::call_site);
        self.resorted(node, sort)
    }

    /// The nodes of these variables, unless one is made of anything but numbers, counts and conditions.
    fn leaves(&mut self, cells: &[usize]) -> Option<Vec<Id>> {
        let mut pending: Vec<Value> =
            cells.iter().rev().map(|&cell| self.cells[cell].clone()).collect();
        let mut leaves = Vec::new();
        while let Some(value) = pending.pop() {
            match value {
                Value::List(_, parts) => pending.extend(parts.iter().rev().cloned()),
                Value::Real(node) | Value::Condition(node) => leaves.push(node),
                Value::Integer(_) | Value::Foreign(_) => leaves.push(self.reify(&value)?),
                _ => return None,
            }
        }
        Some(leaves)
    }

    fn replace_leaves(&mut self, cells: &[usize], nodes: &mut dyn Iterator<Item = Id>) {
        for &cell in cells {
            self.cells[cell] = self.with_leaves(&self.cells[cell], nodes);
        }
    }

    /// The value with these nodes in place of its own.
    pub fn with_leaves(&self, value: &Value, nodes: &mut dyn Iterator<Item = Id>) -> Value {
        if let Value::List(kind, parts) = value {
            return Value::list(
                *kind,
                Vec::from_iter(parts.iter().map(|part| self.with_leaves(part, nodes))),
            );
        }
        nodes.next().map_or(Value::Unset, |node| match self.graph[node].sort {
            Sort::Real => Value::Real(node),
            Sort::Condition => Value::Condition(node),
            Sort::Opaque => Value::Foreign(node),
        })
    }
}

/// Whether the block has a `break` or a `return` anywhere.
fn may_leave(block: &Block) -> bool {
    struct Search(bool);

    impl syn::visit::Visit<'_> for Search {
        fn visit_expr_break(&mut self, _: &syn::ExprBreak) {
            self.0 = true;
        }
        fn visit_expr_return(&mut self, _: &syn::ExprReturn) {
            self.0 = true;
        }
    }

    let mut search = Search(false);
    syn::visit::Visit::visit_block(&mut search, block);
    search.0
}

pub fn mentions_in(block: &Block) -> Mentions {
    Mentions::of(&Expr::Block(syn::ExprBlock {
        attrs: Vec::new(),
        label: None,
        block: block.clone(),
    }))
}
