//! `for`, `while` and `loop`.

use super::iteration::mentions_in;
use crate::graph::{Id, Statement};
use crate::syntax::describe;
use crate::syntax::lower::data::{Cause, Flow, Jump, Lowering, MAX_ROUNDS, Reenter, Value, refuse};
use crate::syntax::lower::values::rounds::ENDLESS;
use crate::syntax::mentions::Mentions;
use crate::syntax::types::unwrapped;
use quote::{ToTokens, format_ident, quote};
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprBinary, ExprForLoop, Label, Stmt, parse_quote_spanned};

/// The most rounds that are unrolled of a loop that the state may end. Each adds a switch.
const MAX_SEARCHED: usize = 64;

impl Lowering {
    pub fn for_loop(&mut self, each: &ExprForLoop) -> Flow<Value> {
        if let Some(result) = self.counted_iteration(each)? {
            return Ok(result);
        }
        let source = self.evaluate(&each.expr)?;
        if self.memory.is_on || matches!(self.plain(source.clone()), Value::Sequence(_)) {
            return self.long_for(source, each);
        } else if let Value::Foreign(_) = source {
            self.check_source(&each.expr)?;
        }
        let items = self.items(source, &each.expr)?;
        let label = each.label.as_ref();
        self.region(Jump::Break, label, &each.for_token, |this| {
            for item in items {
                this.scoped(|this| {
                    this.bind(&each.pat, item)?;
                    this.round(label, &each.body, &each.for_token)
                })?;
            }
            Ok(Value::unit())
        })
    }

    /// `while` and `loop`, which converge, or else unroll if it is known by which round they end.
    pub fn repeat(
        &mut self,
        label: Option<&Label>,
        condition: Option<&Expr>,
        body: &Block,
        keyword: &dyn ToTokens,
    ) -> Flow<Value> {
        if let Some(at_once) = condition.and_then(|condition| self.as_remainder(condition, body)) {
            return self.statements(&at_once);
        } else if let Some(result) = self.open_iteration(label, condition, body, keyword)? {
            return Ok(result);
        } else if self.memory.is_on {
            return self.long_repeat_while(label, condition, body, keyword);
        }
        self.region(Jump::Break, label, keyword, |this| {
            let (entry, mut undecided) = (this.path, 0);
            for _ in 0..MAX_ROUNDS {
                let holds = condition.map(|it| this.evaluate_condition(it)).transpose()?;
                match holds.map(|holds| (holds, this.graph.as_truth(holds))) {
                    Some((_, Some(false))) => return Ok(Value::unit()),
                    Some((holds, None)) => this.go_on_if(holds, keyword)?,
                    _ => {}
                }
                this.round(label, body, keyword)?;
                if this.path != entry && holds.is_none_or(|it| this.graph.as_truth(it).is_none()) {
                    undecided += 1;
                    if undecided > MAX_SEARCHED || this.waits_on_outside(entry) {
                        break;
                    }
                }
            }
            Cause::UnknownLength.refuse(keyword, ENDLESS)
        })
    }

    /// `while angle > limit { angle -= turn }` or its mirror image, with all the turns taken at once.
    fn as_remainder(&mut self, condition: &Expr, body: &Block) -> Option<Block> {
        let (Expr::Binary(test), [Stmt::Expr(Expr::Binary(step), _)]) =
            (unwrapped(condition), &body.stmts[..])
        else {
            return None;
        };
        let (angle, limit, turn, op) = (&test.left, &test.right, &step.right, &step.op);
        let name = describe(angle);
        let is_varying = self.binding_of(angle).is_some_and(
            |it| matches!(self.value_of(it), Value::Real(it) if self.graph[it].facts.flows),
        );
        if !is_varying
            || describe(&step.left) != name
            || [limit, turn].iter().any(|it| Mentions::of(it).names.contains_key(&name))
        {
            return None;
        }
        let (excess, is_strict) = match (&test.op, op) {
            (BinOp::Gt(_) | BinOp::Ge(_), BinOp::SubAssign(_)) => {
                (quote!(#angle - (#limit)), matches!(test.op, BinOp::Gt(_)))
            }
            (BinOp::Lt(_) | BinOp::Le(_), BinOp::AddAssign(_)) => {
                (quote!((#limit) - #angle), matches!(test.op, BinOp::Lt(_)))
            }
            _ => return None,
        };
        let rounding = if is_strict { quote!(.ceil()) } else { quote!(.floor() + 1.0) };
        Some(parse_quote_spanned!(condition.span()=> {
            if #condition {
                let __iode_turn: f64 = #turn;
                // Otherwise the loop would never end.
                #angle #op if __iode_turn > 0.0 { __iode_turn * (((#excess) / __iode_turn) #rounding) } else { f64::NAN };
            }
        }))
    }

    fn go_on_if(&mut self, holds: Id, keyword: &dyn ToTokens) -> Flow<()> {
        let leave: Expr = parse_quote_spanned!(keyword.span()=> break);
        let outcome = self.either(holds, keyword, |this, holds| {
            if holds { Ok(Value::unit()) } else { this.evaluate(&leave) }
        });
        outcome.map(drop)
    }

    /// Whether the path from `entry` has a condition that does not depend on `t`, `y` or `z`. Such
    /// a loop is better kept as one.
    fn waits_on_outside(&mut self, entry: Id) -> bool {
        let certainty = &mut self.memory.certainty;
        certainty.possible(&mut self.graph, self.path) != certainty.possible(&mut self.graph, entry)
    }

    pub fn round(&mut self, label: Option<&Label>, body: &Block, at: &dyn ToTokens) -> Flow<Value> {
        self.step()?;
        self.region(Jump::Continue, label, at, |this| this.statements(body))
    }

    fn long_for(&mut self, source: Value, each: &ExprForLoop) -> Flow<Value> {
        let (label, keyword) = (each.label.as_ref(), &each.for_token);
        self.region(Jump::Break, label, keyword, |this| {
            this.for_each(source, &each.expr, &mut |this, item| {
                this.bind(&each.pat, item)?;
                this.round(label, &each.body, keyword).map(drop)
            })?;
            Ok(Value::unit())
        })
    }

    /// `while` and `loop`.
    fn long_repeat_while(
        &mut self,
        label: Option<&Label>,
        condition: Option<&Expr>,
        body: &Block,
        keyword: &dyn ToTokens,
    ) -> Flow<Value> {
        if let Some(search) = condition.and_then(|condition| self.as_full_search(condition, body)) {
            return self.statements(&search);
        }
        self.region(Jump::Break, label, keyword, |this| {
            this.run_loop(None, keyword, &mut |this, _| {
                if let Some(condition) = condition {
                    let holds = this.evaluate_condition(condition)?;
                    if !this.graph.is_passive(holds) {
                        return refuse(condition, ENDLESS);
                    }
                    let ends = this.graph.not(holds);
                    this.memory.block.push(Statement::Break(ends));
                }
                this.round(label, body, keyword).map(drop)
            })?;
            Ok(Value::unit())
        })
    }

    /// `while within && short { step }`, where `short` alone reads the time or the state, as a loop
    /// that takes every step `within` allows and keeps those that were due.
    fn as_full_search(&self, condition: &Expr, body: &Block) -> Option<Block> {
        let is_active = |mentions: &Mentions| {
            let mut variables = mentions.read.iter().filter_map(|name| self.scope.variable(name));
            variables.any(|binding| match self.plain(self.value_of(binding)) {
                Value::Real(node) | Value::Foreign(node) | Value::Condition(node) => {
                    !self.graph.is_passive(node)
                }
                Value::List(_, items) => items.iter().any(|item| !self.is_passive(item)),
                other => other.view().is_some_and(|view| self.flows(view.array)),
            })
        };
        let (mut tests, mut rest) = (Vec::new(), unwrapped(condition));
        while let Expr::Binary(ExprBinary { left, op: BinOp::And(_), right, .. }) = rest {
            tests.insert(0, &**right);
            rest = unwrapped(left);
        }
        tests.insert(0, rest);
        let (short, within): (Vec<&Expr>, Vec<&Expr>) =
            tests.into_iter().partition(|test| is_active(&Mentions::of(test)));
        let step = mentions_in(body);
        if short.is_empty() || within.is_empty() || step.escapes || is_active(&step) {
            return None;
        }
        let kept: Vec<_> = step.changed.iter().filter_map(|name| step.names.get(name)).collect();
        let ahead: Vec<_> = (0..kept.len()).map(|k| format_ident!("__iode_ahead_{k}")).collect();
        Some(parse_quote_spanned!(condition.span()=> {
            let (mut __iode_is_due, #(mut #ahead,)*) = (true, #(#kept,)*);
            while { #(let #kept = #ahead;)* #(#within)&&* } {
                {
                    #(let mut #kept = #ahead;)*
                    __iode_is_due = __iode_is_due && #(#short)&&*;
                    #body
                    #(#ahead = #kept;)*
                }
                if __iode_is_due {
                    #(#kept = #ahead;)*
                }
            }
        }))
    }
}
