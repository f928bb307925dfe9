//! Blocks, statements and branches.

use crate::graph::Id;
use crate::syntax::lower::data::{Binding, Flow, Lowering, Reenter, Stop, Value, refuse};
use crate::syntax::lower::values::fields::{has_fields, variables};
use crate::syntax::mentions::Mentions;
use crate::syntax::types::is_rest;
use quote::ToTokens;
use syn::{Arm, Block, Expr, ExprIf, Local, Pat, Stmt};

impl Lowering {
    pub fn block(&mut self, block: &Block) -> Flow<Value> {
        self.scoped(|this| {
            this.declare_items(block);
            match block.stmts.split_last() {
                Some((tail, leading)) => {
                    leading.iter().try_for_each(|statement| this.statement(statement))?;
                    this.tail(tail)
                }
                None => Ok(Value::unit()),
            }
        })
    }

    fn tail(&mut self, statement: &Stmt) -> Flow<Value> {
        match statement {
            Stmt::Expr(Expr::ForLoop(_) | Expr::While(_), _) => {}
            Stmt::Expr(expression, None) => return self.evaluate(expression),
            Stmt::Macro(call) if call.semi_token.is_none() => {
                return self.evaluate(&Expr::Macro(syn::ExprMacro {
                    attrs: Vec::new(),
                    mac: call.mac.clone(),
                }));
            }
            _ => {}
        }
        // What never returns has any type.
        let diverges = matches!(statement, Stmt::Macro(call) if is_panic(&call.mac));
        self.statement(statement).map(|()| if diverges { Value::Unset } else { Value::unit() })
    }

    /// A block whose value is known to be `()`, so that its last expression is a statement too.
    pub fn statements(&mut self, block: &Block) -> Flow<Value> {
        self.scoped(|this| {
            this.declare_items(block);
            block.stmts.iter().try_for_each(|statement| this.statement(statement))?;
            Ok(Value::unit())
        })
    }

    fn statement(&mut self, statement: &Stmt) -> Flow<()> {
        // An assignment fails before it writes, and a copy would make each write clone its array.
        let is_assignment = matches!(statement, Stmt::Expr(Expr::Assign(_) | Expr::Binary(_), _));
        let before = (self.path, (!is_assignment).then(|| self.cells.clone()));
        let outcome = match statement {
            Stmt::Local(Local { pat: Pat::Wild(_), init: Some(init), .. }) => {
                self.discard(&init.expr)
            }
            Stmt::Local(local) => self.local(local),
            Stmt::Expr(expression, _) => self.discard(expression),
            Stmt::Macro(call) => self.macro_call(&call.mac).map(drop),
            Stmt::Item(_) => Ok(()),
        };
        if let Err(Stop::Refused(_)) = outcome {
            self.path = before.0;
            if let Some(cells) = before.1 {
                self.cells = cells;
            }
            if self.pass_statement(statement)? {
                return Ok(());
            }
        }
        outcome
    }

    /// Evaluates an expression for its effect. That of foreign code is lost unless the whole
    /// statement passes through, so this refuses if it might have one.
    fn discard(&mut self, expression: &Expr) -> Flow<()> {
        let Value::Foreign(_) = self.evaluate_strictly(expression)? else { return Ok(()) };
        let is_assignable =
            |name: &String| matches!(self.scope.variable(name), Some(Binding::Cell(_)));
        if Mentions::of(expression).names.keys().any(is_assignable) {
            return refuse(
                expression,
                "the macro cannot see what this changes; write it as an assignment",
            );
        }
        Ok(())
    }

    fn local(&mut self, local: &Local) -> Flow<()> {
        let Some(init) = &local.init else { return self.bind(&local.pat, Value::Unset) };
        let value = match &local.pat {
            Pat::Type(typed) => self.evaluate_as(&init.expr, &typed.ty)?,
            Pat::Slice(parts) => {
                self.expecting(vec![Some(parts.elems.len())], |this| this.evaluate(&init.expr))?
            }
            _ => self.evaluate(&init.expr)?,
        };
        let Some((keyword, otherwise)) = &init.diverge else { return self.bind(&local.pat, value) };
        if !self.checks_length(&local.pat, &value, otherwise) {
            let fits = self.scoped(|this| this.test(&local.pat, value.clone()))?;
            self.either(fits, keyword, |this, fits| {
                if fits { Ok(Value::unit()) } else { this.evaluate(otherwise) }
            })?;
        }
        self.bind_tested(&local.pat, value)
    }

    /// Whether the pattern only takes a slice apart, and the code panics `otherwise`. Binding it
    /// makes a wrong length an error.
    fn checks_length(&self, pattern: &Pat, subject: &Value, otherwise: &Expr) -> bool {
        let is_known = !matches!(self.plain(subject.clone()), Value::Foreign(_));
        is_known && only_names_parts(pattern) && panics(otherwise)
    }

    pub fn branch(&mut self, branch: &ExprIf) -> Flow<Value> {
        let (condition, binding) = match &*branch.cond {
            Expr::Let(binding) => {
                let subject = self.evaluate(&binding.expr)?;
                let fits = self.scoped(|this| this.test(&binding.pat, subject.clone()))?;
                (fits, Some((&binding.pat, subject)))
            }
            condition => (self.evaluate_condition(condition)?, None),
        };
        self.either(condition, &branch.if_token, |this, taken| match &branch.else_branch {
            otherwise if taken => this.scoped(|this| {
                binding
                    .clone()
                    .map_or(Ok(()), |(pattern, value)| this.bind_tested(pattern, value))?;
                match otherwise {
                    None => this.statements(&branch.then_branch),
                    Some(_) => this.block(&branch.then_branch),
                }
            }),
            Some((_, otherwise)) => this.evaluate(otherwise),
            None => Ok(Value::unit()),
        })
    }

    pub fn match_arms(&mut self, subject: &Value, arms: &[Arm], at: &dyn ToTokens) -> Flow<Value> {
        let Some((arm, rest)) = arms.split_first() else { return Ok(Value::unit()) };
        if let Pat::Or(choices) = &arm.pat
            && !variables(&arm.pat).is_empty()
        {
            let each = choices.cases.iter().map(|pat| Arm { pat: pat.clone(), ..arm.clone() });
            return self.match_arms(subject, &Vec::from_iter(each.chain(rest.iter().cloned())), at);
        }
        let mut condition = self.graph.truth(true);
        let is_certain = match rest {
            [last] => arm.guard.is_none() && self.checks_length(&arm.pat, subject, &last.body),
            // Both arms of a branch on the state are run, and must not take apart the wrong variant.
            [] => {
                !matches!(&arm.pat, Pat::Tuple(it) if self.memory.is_on && it.elems.iter().any(has_fields))
            }
            _ => false,
        };
        if !is_certain {
            condition = self.scoped(|this| {
                let fits = this.test(&arm.pat, subject.clone())?;
                let Some((_, guard)) = &arm.guard else { return Ok(fits) };
                let passes = this.short_circuit(true, fits, guard)?;
                this.condition(passes, guard)
            })?;
        }
        self.either(condition, at, |this, taken| {
            if !taken && rest.is_empty() {
                return Err(Stop::Left);
            } else if !taken {
                return this.match_arms(subject, rest, at);
            }
            this.scoped(|this| {
                this.bind_tested(&arm.pat, subject.clone()).and_then(|()| this.evaluate(&arm.body))
            })
        })
    }

    /// `left && right`, or `left || right` if `needs` is false.
    pub fn short_circuit(&mut self, needs: bool, left: Id, right: &Expr) -> Flow<Value> {
        let second = self.either(left, right, |this, taken| {
            if taken == needs {
                this.evaluate_condition(right).map(Value::Condition)
            } else {
                Ok(Value::Unset)
            }
        })?;
        Ok(Value::Condition(match second {
            Value::Condition(right) if needs => self.graph.and(left, right),
            Value::Condition(right) => self.graph.or(left, right),
            _ => left,
        }))
    }
}

/// Whether this is a pattern for a slice that fits any of the right length.
fn only_names_parts(pattern: &Pat) -> bool {
    let is_name = |part: &Pat| {
        is_rest(part)
            || matches!(part, Pat::Wild(_))
            || matches!(part, Pat::Ident(it) if it.subpat.is_none() && !variables(part).is_empty())
    };
    match pattern {
        Pat::Reference(inner) => only_names_parts(&inner.pat),
        Pat::Slice(slice) => slice.elems.iter().all(is_name),
        _ => false,
    }
}

fn is_panic(call: &syn::Macro) -> bool {
    call.path.is_ident("panic") || call.path.is_ident("unreachable")
}

fn panics(expression: &Expr) -> bool {
    match expression {
        Expr::Macro(call) => is_panic(&call.mac),
        Expr::Block(inner) => match &inner.block.stmts[..] {
            [Stmt::Macro(call)] => is_panic(&call.mac),
            [Stmt::Expr(only, _)] => panics(only),
            _ => false,
        },
        _ => false,
    }
}
