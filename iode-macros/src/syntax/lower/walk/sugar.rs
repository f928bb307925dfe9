//! Syntax that is short for other syntax: `while let`, chains of `let`, `?` and `matches!`.

use crate::syntax::lower::data::{Flow, Jump, Lowering, Reenter, Stop, Value, refuse};
use syn::parse::ParseStream;
use syn::{BinOp, Expr, ExprTry, Macro, Pat, Token, parse_quote};

/// The conditions between the `&&`s.
fn links(mut condition: &Expr) -> Vec<&Expr> {
    let mut links = Vec::new();
    while let Expr::Binary(both @ syn::ExprBinary { op: BinOp::And(_), .. }) = condition {
        links.push(&*both.right);
        condition = &both.left;
    }
    links.push(condition);
    links.reverse();
    links
}

pub fn has_let_to_spell_out(expression: &Expr) -> bool {
    let (links, least) = match expression {
        Expr::If(branch) => (links(&branch.cond), 2),
        Expr::While(repeat) => (links(&repeat.cond), 1),
        _ => return false,
    };
    links.len() >= least && links.iter().any(|link| matches!(link, Expr::Let(_)))
}

/// The same with each `let` by itself in an `if`.
pub fn spelt_out(expression: &Expr) -> Expr {
    match expression {
        Expr::While(syn::ExprWhile { label, while_token, cond, body, .. }) => {
            syn::parse_quote_spanned!(while_token.span=> #label loop { if #cond #body else { break } })
        }
        Expr::If(syn::ExprIf { cond, then_branch, else_branch, .. }) => {
            let otherwise =
                else_branch.as_ref().map(|(keyword, branch)| quote::quote!(#keyword #branch));
            let nested = |inner: Expr, link: &Expr| parse_quote!(if #link { #inner } #otherwise);
            links(cond).into_iter().rev().fold(parse_quote!(#then_branch), nested)
        }
        other => other.clone(),
    }
}

impl Lowering {
    pub fn question_mark(&mut self, attempt: &ExprTry, whole: &Expr) -> Flow<Value> {
        let option = self.evaluate(&attempt.expr)?;
        if !matches!(self.plain(option.clone()), Value::Optional(..) | Value::Foreign(_)) {
            return refuse(
                &attempt.question_token,
                "cannot differentiate `?` on this; only an `Option` can hold the state",
            );
        }
        let (present, content) = self.opened(option, whole)?;
        self.either(present, whole, |this, is_present| match is_present {
            true => Ok(content.clone()),
            false => this.jump(Jump::Return, None, Some(&parse_quote!(None)), whole),
        })
    }

    pub fn matches_macro(&mut self, call: &Macro) -> Flow<Value> {
        let parser = |input: ParseStream| {
            let (subject, _) = (input.parse::<Expr>()?, input.parse::<Token![,]>()?);
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let guard = input
                .parse::<Option<Token![if]>>()?
                .map(|_| input.parse::<Expr>())
                .transpose()?
                .into_iter();
            input.parse::<Option<Token![,]>>()?;
            Ok(parse_quote!(match #subject { #pattern #(if #guard)* => true, _ => false }))
        };
        let choice: Expr = call.parse_body_with(parser).map_err(Stop::Abandoned)?;
        self.evaluate(&choice)
    }
}
