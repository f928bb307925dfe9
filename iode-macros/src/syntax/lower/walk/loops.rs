//! `for`, `while` and `loop`.

use crate::graph::Statement;
use crate::syntax::lower::data::{Cause, Flow, Jump, Lowering, MAX_ROUNDS, Reenter, Value, refuse};
use crate::syntax::lower::values::rounds::ENDLESS;
use quote::ToTokens;
use syn::{Block, Expr, ExprForLoop, Label};

impl Lowering {
    pub fn for_loop(&mut self, each: &ExprForLoop) -> Flow<Value> {
        let source = self.evaluate(&each.expr)?;
        if self.memory.is_on {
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

    /// `while` and `loop`, which unroll if it is known in which round they end.
    pub fn repeat(
        &mut self,
        label: Option<&Label>,
        condition: Option<&Expr>,
        body: &Block,
        keyword: &dyn ToTokens,
    ) -> Flow<Value> {
        const ADVICE: &str = "the macro must know when this loop ends; write `for` over a range \
                              with literal bounds, which may `break` early";
        if self.memory.is_on {
            return self.long_repeat_while(label, condition, body, keyword);
        }
        self.region(Jump::Break, label, keyword, |this| {
            let entry = this.path;
            for _ in 0..MAX_ROUNDS {
                if let Some(condition) = condition {
                    let node = this.evaluate_condition(condition)?;
                    match this.graph.as_truth(node) {
                        Some(true) => {}
                        Some(false) => return Ok(Value::unit()),
                        None => return Cause::UnknownLength.refuse(condition, ADVICE),
                    }
                }
                this.round(label, body, keyword)?;
                if condition.is_none() && this.path != entry {
                    break;
                }
            }
            Cause::UnknownLength.refuse(keyword, ADVICE)
        })
    }

    fn round(&mut self, label: Option<&Label>, body: &Block, at: &dyn ToTokens) -> Flow<Value> {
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
}
